#!/usr/bin/env bash
# Reruns the paper's study: its two tables and each of its figures, by the paper's formula, by the
# refined model and by simulation. Each becomes a table (.txt) and CSV, and each figure a plot.
#
#     examples/paper_study.sh [FOLDER [SECONDS]]
#
# FOLDER is target/study by default. A point is simulated ten times for SECONDS, 20 by default, which
# takes about ten minutes on two cores. DYCAPPON may name a command that is already built.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
out=${1:-$root/target/study}
seconds=${2:-20}
mkdir -p "$out"

dycappon() {
    if [ -n "${DYCAPPON:-}" ]; then
        command "$DYCAPPON" "$@"
    else
        cargo run --quiet --release --manifest-path "$root/Cargo.toml" --features cli -- "$@"
    fi
}

# table NAME FIGURES FLAGS...
table() {
    local name=$1 figures=$2
    shift 2
    echo "$out/$name" >&2
    dycappon sweep "$root/examples/scenarios/paper.toml" --show "$figures" --csv "$out/$name.csv" \
        --simulate --duration "$seconds s" "$@" >"$out/$name.txt"
}

figure() {
    table "$@" --svg "$out/$1.svg"
}

table blocking-table blocking,mean_blocking,circuit_rate,packet_window,max_load \
    --set packets.load=0 --vary circuits.holding_time=500ms,20ms \
    --vary circuits.load=0.1,0.4,0.7 --vary circuits.limit=4G,2G
# The last load stands for the paper's limit of endless demand.
table delay-table mean_blocking,mean_delay,max_load \
    --set circuits.limit=2G --vary circuits.load=0.0001,0.05,0.1,0.2,0.4,0.6,1000

for limit in 2G 4G; do
    for holding in 20ms 500ms; do
        figure "delay-by-load-$limit-$holding" mean_delay \
            --set circuits.limit=$limit --set circuits.holding_time=$holding \
            --vary circuits.load=0.1,0.4,0.7 --vary packets.load=0.1,0.3,0.45,0.5,0.55,0.6,0.65,0.7,0.75
    done
done
# At 4 Gb/s the paper's packet load of 0.6 is past the stability limit, so a lower one stands beside it.
figure delay-by-holding-time mean_delay,std_delay \
    --set circuits.load=0.5 --vary packets.load=0.5,0.6 \
    --vary circuits.limit=2G,4G --vary circuits.holding_time=5ms:2s:log9
# Circuits and packets offer 1.05 in all.
for loads in 0.25,0.8 0.45,0.6; do
    figure "by-circuit-limit-${loads%,*}" mean_blocking,mean_delay \
        --set circuits.load=${loads%,*} --set packets.load=${loads#*,} \
        --set circuits.holding_time=20ms --vary circuits.limit=0:5G:250M
done
figure low-traffic-mode mean_delay \
    --set circuits.limit=2G --set circuits.holding_time=20ms \
    --vary cycle.polling=single,repeated,late-reports --vary packets.load=0.05:0.75:0.05
