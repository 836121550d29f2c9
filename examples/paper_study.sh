#!/usr/bin/env bash
# Reruns the paper's study: its two tables and each of its figures, by the paper's formula, by the
# refined model and by simulation. Each becomes a table (.txt) and CSV, and each figure a plot.
#
#     examples/paper_study.sh [FOLDER [SECONDS]]
#
# FOLDER is target/study by default. A point is simulated ten times for SECONDS, 2 by default, and for
# longer where circuits are slow. That takes about seven minutes on two cores. DYCAPPON may name a command
# that is already built.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
out=${1:-$root/target/study}
seconds=${2:-2}
mkdir -p "$out"

dycappon() {
    if [ -n "${DYCAPPON:-}" ]; then
        command "$DYCAPPON" "$@"
    else
        cargo run --quiet --release --manifest-path "$root/Cargo.toml" --features cli -- "$@"
    fi
}

# table NAME MULTIPLE_OF_SECONDS FIGURES FLAGS...
table() {
    local name=$1 duration=$(($2 * seconds)) figures=$3
    shift 3
    echo "$out/$name" >&2
    dycappon sweep "$root/examples/scenarios/paper.toml" --show "$figures" --csv "$out/$name.csv" \
        --simulate --duration "$duration s" "$@" >"$out/$name.txt"
}

figure() {
    table "$@" --svg "$out/$1.svg"
}

table blocking-table 100 blocking,mean_blocking,circuit_rate,packet_window,max_load \
    --set packets.load=0 --vary circuits.holding_time=500ms,20ms \
    --vary circuits.load=0.1,0.4,0.7 --vary circuits.limit=4G,2G
# The last load stands for the paper's limit of endless demand.
table delay-table 10 mean_blocking,mean_delay,max_load \
    --set circuits.limit=2G --vary circuits.load=0.0001,0.05,0.1,0.2,0.4,0.6,1000

# by_load LIMIT HOLDING_TIME MULTIPLE_OF_SECONDS PACKET_LOADS
by_load() {
    figure "delay-by-load-$1-$2" "$3" mean_delay --set circuits.limit="$1" --set circuits.holding_time="$2" \
        --vary circuits.load=0.1,0.4,0.7 --vary packets.load="$4"
}
by_load 2G 20ms 2 0.3,0.6,0.64,0.67,0.69,0.72,0.75,0.77
by_load 2G 500ms 15 0.3,0.6,0.64,0.67,0.69,0.72,0.75,0.77
by_load 4G 20ms 2 0.3,0.44,0.48,0.51,0.54,0.6,0.65,0.7,0.74
by_load 4G 500ms 15 0.3,0.44,0.48,0.51,0.54,0.6,0.65,0.7,0.74

# At 4 Gb/s the paper's packet load of 0.6 is past the stability limit, so this takes 0.5.
figure delay-by-holding-time 20 mean_delay,std_delay --set circuits.load=0.5 --set packets.load=0.5 \
    --vary circuits.limit=2G,4G --vary circuits.holding_time=10ms:3s:log8

# by_limit CIRCUIT_LOAD PACKET_LOAD LIMITS. The two loads add up to 1.05.
by_limit() {
    figure "by-circuit-limit-$1" 1 mean_blocking,mean_delay --set circuits.holding_time=20ms \
        --set circuits.load="$1" --set packets.load="$2" --vary circuits.limit="$3"
}
by_limit 0.25 0.8 0,250M,500M,600M,700M,1G,2G,3G,4G,5G
by_limit 0.45 0.6 0,500M,1G,1.5G,2G,2.5G,2.8G,3G,3.1G,3.2G,4G,5G

figure low-traffic-mode 1 mean_delay --set circuits.limit=2G --set circuits.holding_time=20ms \
    --vary cycle.polling=single,repeated,late-reports --vary packets.load=0.05:0.75:0.05
