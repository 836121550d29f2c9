//! `dycappon fit`, `simulate --trace` and the plots of delay. The captures are written here, byte by byte.

use serde_json::Value;

use crate::check_command::saved;
use crate::command::{assert_bad_input, json, run, text};
use crate::support::*;
use crate::traces::PON;

const EPOCH: u64 = 1_800_000_000;
/// Microseconds after it, and bytes without the checksum. Each is a multiple of 1/64 s.
const PACKETS: [(u64, u32); 4] = [(0, 1514), (31_250, 60), (15_625, 590), (1_000_000, 1514)];
const CSV: &str = "time,size\n0,1518\n0.03125,64\n0.015625,594\n1,1518\n";

/// The bytes of a capture in one order.
#[derive(Clone, Copy)]
pub struct Writer {
    is_big_endian: bool,
}

impl Writer {
    /// Each is a number, and its width in bytes.
    pub fn numbers(self, all: &[(u64, usize)]) -> Vec<u8> {
        let bytes = |&(number, width): &(u64, usize)| match self.is_big_endian {
            true => number.to_be_bytes()[8 - width..].to_vec(),
            false => number.to_le_bytes()[..width].to_vec(),
        };
        all.iter().flat_map(bytes).collect()
    }

    /// Only four bytes of each packet are captured.
    fn pcap(self, ticks_a_microsecond: u64) -> Vec<u8> {
        let magic = if ticks_a_microsecond == 1 { 0xa1b2_c3d4 } else { 0xa1b2_3c4d };
        let header = self.numbers(&[(magic, 4), (2, 2), (4, 2), (0, 8), (4, 4), (1, 4)]);
        let packet = |(time, bytes): (u64, u32)| {
            let fraction = time % 1_000_000 * ticks_a_microsecond;
            self.numbers(&[
                (EPOCH + time / 1_000_000, 4),
                (fraction, 4),
                (4, 4),
                (bytes.into(), 4),
                (0, 4),
            ])
        };
        [header, PACKETS.map(packet).concat()].concat()
    }

    pub fn block(self, kind: u64, body: &[(u64, usize)]) -> Vec<u8> {
        let length = (12 + self.numbers(body).len() as u64, 4);
        self.numbers(&[&[(kind, 4), length], body, &[length]].concat())
    }

    pub fn section(self) -> Vec<u8> {
        self.block(0x0a0d_0d0a, &[(0x1a2b_3c4d, 4), (1, 2), (0, 2), (u64::MAX, 8)])
    }

    /// Its address has the wrong length, which is nothing to a reader of times.
    fn interface(self, resolution: u64, offset: u64) -> Vec<u8> {
        let options = [
            (6, 2),
            (1, 2),
            (0, 4),
            (9, 2),
            (1, 2),
            (resolution, 1),
            (0, 3),
            (14, 2),
            (8, 2),
            (offset, 8),
        ];
        self.block(1, &[&[(1, 2), (0, 2), (4, 4)], &options[..], &[(0, 4)]].concat())
    }

    fn packet(self, interface: u64, ticks: u64, bytes: u32) -> Vec<u8> {
        let time = [(ticks >> 32, 4), (ticks & 0xffff_ffff, 4)];
        self.block(6, &[(interface, 4), time[0], time[1], (4, 4), (bytes.into(), 4), (0, 4)])
    }

    /// Each packet has a clock of its own, and the last two a section in the other order.
    fn pcapng(self) -> Vec<u8> {
        let other = Self { is_big_endian: !self.is_big_endian };
        let [first, second, third, fourth] = PACKETS;
        [
            self.section(),
            self.interface(6, 0),
            self.interface(9, 0),
            self.packet(0, EPOCH * 1_000_000 + first.0, first.1),
            self.block(0x4242, &[(7, 4)]),
            self.packet(1, (EPOCH * 1_000_000 + second.0) * 1000, second.1),
            other.section(),
            other.interface(0x80 + 6, 0),
            other.interface(12, EPOCH),
            other.packet(0, EPOCH * 64 + third.0 / 15_625, third.1),
            other.packet(1, fourth.0 * 1_000_000, fourth.1),
        ]
        .concat()
    }
}

pub const LITTLE: Writer = Writer { is_big_endian: false };
pub const BIG: Writer = Writer { is_big_endian: true };

fn fit(name: &str, bytes: impl AsRef<[u8]>) -> Value {
    json(&format!("fit {}", saved(name, bytes)))
}

#[test]
fn every_format_gives_the_same_trace() {
    let clean = fit("same", CSV);
    assert_eq!([&clean["count"], &clean["duration"], &clean["rate"]], [4.0, 1.0, 8.0 * 3694.0]);
    assert_eq!(clean["mean_size"], 8.0 * 3694.0 / 4.0);
    let lists = [
        "Capture of port 3\r\n\r\n Size ;TIME\r\n1518;1800000000,000000\r\n64;1800000000,031250\r\n;\r\n594;1800000000,015625\r\n1518;1800000001",
        "\u{feff}time (ms)\tsize (bits)\n-20\t12144\n11.25\t512\n-4.375\t4752\n980\t12144\n",
        "time,size\n0 s,1518 B\n31.25 ms,64 bytes\n1.5625e-2,594.0\n1e0,1.518kB\n",
        "\"No.\",\"Time\",\"Length\",\"Info\"\n1,0,1518,\"a, b\"\n2,.03125,64,\n3,0.015625,594,\n4,1.,1518,\n",
    ];
    let captures = [LITTLE, BIG].map(|writer| [writer.pcap(1), writer.pcap(1000), writer.pcapng()]);
    for (at, file) in captures.concat().into_iter().chain(lists.map(Vec::from)).enumerate() {
        assert_eq!(fit("same", file), clean, "file {at}");
    }
}

#[test]
fn times_since_1970_keep_their_nanoseconds() {
    assert_eq!(
        fit("fine", "time,size\n1800000000.000000001,64\n1.800000000000000004e+09,64\n")["duration"],
        3e-9
    );
    let packets = [1, 4].map(|tick| BIG.packet(0, EPOCH * 1_000_000_000 + tick, 64)).concat();
    assert_eq!(
        fit("fine", [BIG.section(), BIG.interface(9, 0), packets].concat())["duration"],
        3e-9
    );
}

#[test]
fn a_trace_that_cannot_be_read_says_why() {
    let (pcap, start) = (LITTLE.pcap(1), [LITTLE.section(), LITTLE.interface(6, 0)].concat());
    let after = |block: Vec<u8>| [start.clone(), LITTLE.packet(0, 1, 64), block].concat();
    let cases: [(Vec<u8>, &str); 18] = [
        (vec![], "it is empty"),
        (pcap[..24].into(), "no packets"),
        (pcap[..10].into(), "truncated"),
        (pcap[..30].into(), "truncated"),
        (start.clone(), "no packets"),
        (after(LITTLE.packet(0, 2, u32::MAX)), "packet 2 is damaged"),
        (after(LITTLE.block(3, &[(4, 4), (0, 4)])), "packet 2 has no time"),
        (after(LITTLE.packet(1, 2, 64)), "packet 2 has no time"),
        (after(LITTLE.block(2, &[(0, 8), (0, 8), (0, 4)])), "obsolete"),
        (after(LITTLE.packet(0, 1, 64)), "same time"),
        (b"\x1f\x8b\x08\0\0".into(), "gzip"),
        ("bits,when\n512,0\n512,1\n".into(), "no row has the headings time and size"),
        ("time,size\n0,64\n,64\n".into(), "line 3, column 1 (time): the packet has no time"),
        ("time,size\n0,64\n12:60:01,64\n".into(), "is no time"),
        ("time,size\n0,64\nNaN,64\n".into(), "is no time"),
        ("time,size\n1800000000000,64\n".into(), "too large for seconds"),
        ("time,size\n0,64\n1,64.5\n".into(), "line 3: size: 64.5 B is out of range"),
        ("time,size,ONU ID\n0,64,1\n".into(), "did you mean onu?"),
    ];
    for (file, phrase) in cases {
        assert_bad_input(&format!("fit {}", saved("unread", file)), phrase);
    }
}

#[test]
fn no_damaged_capture_crashes_it() {
    let capture = BIG.pcapng();
    for at in (0..capture.len()).step_by(7) {
        let mut damaged = capture.clone();
        damaged[at] ^= 0xd5;
        let output = run(&format!("fit {}", saved("damaged", damaged)));
        assert!(matches!(output.status.code(), Some(0 | 2)), "byte {at}: {output:?}");
    }
}

#[test]
fn what_fit_prints_completes_a_scenario_that_plays_the_trace() {
    let trace = saved("played.pcap", BIG.pcap(1));
    let scenario =
        saved("fitted.toml", PON.to_owned() + &text(&format!("fit {trace} --overhead 20B")));
    let scenario = format!("{scenario} --set packets.groups[0].onus=3");
    let load = json(&format!("analyze {scenario}"))["refined"]["load"].as_f64().unwrap();
    assert_close(load, 3.0 * 8.0 * (3694.0 + 80.0) / 2e8, 1e-3);
    let played = json(&format!("simulate {scenario} --trace {trace}"));
    assert_eq!([&played["packets"]["offered"], &played["packets"]["count"]], [12, 12]);
    assert_bad_input(
        &format!("simulate {scenario} --trace {trace} --save {trace}"),
        "is the trace",
    );
}

/// The limit is on address space, of which the command needs about half for any trace.
#[cfg(target_os = "linux")]
#[test]
fn a_trace_longer_than_memory_is_played() {
    use std::io::Write;
    use std::process::{Command, Stdio};

    let (scenario, packets) =
        (saved("long.toml", PON.replace("rate =", "onus = 1, rate =")), 4_000_000_u32);
    let script = "ulimit -v 64000 && exec \"$0\" simulate \"$1\" --trace - --threads 1 --json";
    let mut command = Command::new("sh");
    command.args(["-c", script, env!("CARGO_BIN_EXE_dycappon"), &scenario]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let record = |at: u32| [at / 100_000, at % 100_000 * 10, 0, 64].map(u32::to_le_bytes);
    let records: Vec<[[u8; 4]; 4]> = (0..packets).map(record).collect();
    let file = [&LITTLE.pcap(1)[..24], records.as_flattened().as_flattened()].concat();
    child.stdin.take().unwrap().write_all(&file).unwrap();
    let printed: Value = serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(printed["packets"]["count"], packets);
}

#[test]
fn the_delays_distribution_is_plotted_for_each_group() {
    let (svg, homes) = (saved("delay.svg", ""), "examples/scenarios/homes.toml");
    let plot = |arguments: &str| {
        text(&format!("{arguments} --svg {svg}"));
        std::fs::read_to_string(&svg).unwrap()
    };
    let has = |plot: &str, words: &[&str]| {
        words.iter().map(|word| plot.contains(word)).collect::<Vec<_>>()
    };
    let words =
        ["delay of basic", "delay of fast", "refined model", "simulation", "1e-6", "no delay"];
    let short = "--duration 1s --warm-up 0.1s --replications 2";
    assert_eq!(
        has(&plot(&format!("analyze {homes}")), &words),
        [true, true, true, false, true, false]
    );
    assert_eq!(
        has(&plot(&format!("simulate {homes} {short}")), &words),
        [true, true, true, true, true, false]
    );
    assert!(plot("analyze - --set packets.load=0.9").contains("refined model: no delay"));
    assert_bad_input(&format!("analyze - --unset packets --svg {svg}"), "no packets");
}

#[test]
fn a_sweep_shows_any_quantile_of_the_model_and_the_simulator() {
    let (short, load) = ("--duration 50ms --warm-up 20ms --replications 2", "packets.load=0.3");
    let row =
        &json(&format!("sweep - --vary {load} --show p99.9_delay --simulate {short}"))["rows"][0];
    for (key, command) in
        [("refined", "analyze -".to_owned()), ("simulated", format!("simulate - {short}"))]
    {
        let alone = json(&format!("{command} --set {load} --quantile 99.9%"));
        assert_eq!(row["quantiles"][format!("{key}.p99.9_delay")], alone["quantiles"][0]["delay"]);
    }
}
