//! One subscriber's packets, saved in the ways that people save them. Each must give the frames of the wire.

use std::io::Write;

use flate2::write::GzEncoder;
use serde_json::Value;

use crate::check_command::saved;
use crate::command::{assert_bad_input, json};
use crate::trace_command::{BIG, LITTLE, Writer};
use crate::traces::PON;

const ETHERNET: u64 = 1;
/// The TCP payloads of the upstream packets, which are a millisecond apart.
const PAYLOADS: [usize; 4] = [0, 1400, 3, 1400];

#[derive(Clone, Copy, Default)]
struct Way {
    is_v6: bool,
    tags: usize,
    has_pppoe: bool,
}

/// What was captured of a packet, and its whole length.
type Captured = (Vec<u8>, usize);

impl Way {
    /// IP and TCP, between two hosts. Those below 100 are at home.
    fn ip(self, hosts: [u8; 2], number: usize, payload: usize) -> Vec<u8> {
        let (number, payload) = (number as u64, payload as u64);
        let address = |host: u8| match self.is_v6 {
            true => [&[0x20, 1, 0xd, 0xb8, host / 100][..], &[0; 10], &[host]].concat(),
            false => vec![10, host / 100, 0, host],
        };
        let start = match self.is_v6 {
            true => BIG.numbers(&[(6 << 28, 4), (20 + payload, 2), (6, 1), (64, 1)]),
            false => BIG.numbers(&[
                (0x4500, 2),
                (40 + payload, 2),
                (number, 2),
                (0, 2),
                (0x4006, 2),
                (0, 2),
            ]),
        };
        let tcp = BIG.numbers(&[(443, 4), (number, 4), (0, 4), (0x5010, 2), (0, 6)]);
        [start, hosts.map(address).concat(), tcp].concat()
    }

    /// From the EtherType on.
    fn typed(self, ip: &[u8]) -> Vec<u8> {
        let (of_ethernet, of_ppp) = if self.is_v6 { (0x86dd, 0x57) } else { (0x800, 0x21) };
        let kind = match self.has_pppoe {
            true => BIG.numbers(&[(0x8864, 2), (0x1100, 2), (0, 4), (of_ppp, 2)]),
            false => BIG.numbers(&[(of_ethernet, 2)]),
        };
        [&[0x81, 0, 0, 7].repeat(self.tags), &kind, ip].concat()
    }

    fn captured(self, link: u64, hosts: [u8; 2], number: usize, payload: usize) -> Captured {
        let ip = self.ip(hosts, number, payload);
        let typed = self.typed(&ip);
        let seen = match link {
            ETHERNET => [&[2; 12], &typed[..]].concat(),
            113 => [&[0; 14], &typed[..]].concat(),
            276 => [&typed[..2], &[0; 18], &typed[2..]].concat(),
            _ => ip,
        };
        let length = seen.len() + payload;
        (seen, length)
    }

    fn upstream(self, link: u64) -> Vec<Captured> {
        (0..4).map(|at| self.captured(link, [1, 200], at, PAYLOADS[at])).collect()
    }

    /// The count and the mean bits of the frames that have these TCP `payloads`.
    fn wire(self, payloads: &[usize]) -> [f64; 2] {
        let headers =
            14 + 4 * self.tags + 8 * usize::from(self.has_pppoe) + if self.is_v6 { 60 } else { 40 };
        let bytes: usize = payloads.iter().map(|payload| (headers + payload + 4).max(64)).sum();
        [payloads.len() as f64, 8.0 * bytes as f64 / payloads.len() as f64]
    }
}

fn pcap(link: u64, packets: &[Captured]) -> Vec<u8> {
    let record = |(at, (seen, length)): (usize, &Captured)| {
        let numbers = [0, 1000 * at, seen.len(), *length].map(|number| (number as u64, 4));
        [LITTLE.numbers(&numbers), seen.clone()].concat()
    };
    let header = LITTLE.numbers(&[(0xa1b2_c3d4, 4), (2, 2), (4, 2), (0, 8), (96, 4), (link, 4)]);
    [header, packets.iter().enumerate().flat_map(record).collect()].concat()
}

/// Each packet comes after its interface, of which there are two.
fn pcapng(writer: Writer, packets: &[(u64, Captured)]) -> Vec<u8> {
    let block = |(at, (interface, (seen, length))): (usize, &(u64, Captured))| {
        let head = [*interface, 0, 1000 * at as u64, seen.len() as u64, *length as u64]
            .map(|number| (number, 4));
        let data = seen.iter().map(|&byte| (byte.into(), 1));
        writer.block(
            6,
            &head
                .into_iter()
                .chain(data)
                .chain([(0, seen.len().wrapping_neg() % 4)])
                .collect::<Vec<_>>(),
        )
    };
    let interfaces = writer.block(1, &[(ETHERNET, 2), (0, 2), (96, 4)]).repeat(2);
    [writer.section(), interfaces, packets.iter().enumerate().flat_map(block).collect()].concat()
}

fn fit(name: &str, file: impl AsRef<[u8]>, flags: &str) -> Value {
    json(format!("fit {} {flags}", saved(name, file)).trim_end())
}

fn frames(fit: &Value) -> [f64; 2] {
    ["count", "mean_size"].map(|key| fit[key].as_f64().unwrap())
}

fn count_of(kind: &str, fit: &Value) -> usize {
    fit["diagnostics"].as_array().unwrap().iter().filter(|one| one["kind"] == kind).count()
}

fn ways() -> impl Iterator<Item = Way> {
    (0..12).map(|at| Way { is_v6: at % 2 == 1, has_pppoe: at / 2 % 2 == 1, tags: at / 4 })
}

#[test]
fn every_link_type_gives_padded_frames_with_their_checksum() {
    for way in ways() {
        let is_bare = way.tags == 0 && !way.has_pppoe;
        for link in [ETHERNET, 113, 276, 101].into_iter().filter(|&link| link != 101 || is_bare) {
            let found = fit("links", pcap(link, &way.upstream(link)), "");
            assert_eq!((frames(&found), count_of("approximate", &found)), (way.wire(&PAYLOADS), 0));
        }
    }
    let way = Way::default();
    let mut whole = way.upstream(ETHERNET);
    whole.iter_mut().for_each(|(_, length)| *length = (*length).max(60) + 4);
    assert_eq!(frames(&fit("links", pcap(ETHERNET, &whole), "")), way.wire(&PAYLOADS));
    assert_bad_input(&format!("fit {}", saved("links", pcap(127, &whole))), "link type, 127");
}

#[test]
fn what_offload_joined_is_cut_into_frames_again() {
    for way in ways() {
        let most = 1500 - 8 * usize::from(way.has_pppoe) - if way.is_v6 { 60 } else { 40 };
        let packet = |payload| way.captured(ETHERNET, [1, 200], payload, payload);
        let file = pcap(ETHERNET, &[most, 2 * most, 2 * most + 1].map(packet));
        let found = fit("offload", &file, "");
        assert_eq!(frames(&found), way.wire(&[most, most, most, most, most, 1]));
        assert!(count_of("approximate", &found) > 0);
        assert_eq!(
            frames(&fit("offload", &file, "--mtu 9000")),
            way.wire(&[most, 2 * most, 2 * most + 1])
        );
    }
}

#[test]
fn both_directions_need_the_subscribers_address() {
    for (way, [address, prefix]) in [
        (Way::default(), ["10.0.0.1", "10.0.0.0/24"]),
        (Way { is_v6: true, tags: 2, has_pppoe: true }, ["2001:db8::1", "2001:db8::/40"]),
    ] {
        let others = [[200, 1], [2, 1]].map(|hosts| way.captured(ETHERNET, hosts, 9, 1000));
        let file = pcap(ETHERNET, &[&way.upstream(ETHERNET)[..], &others].concat());
        let path = saved("two-way", &file);
        assert_bad_input(&format!("fit {path}"), address);
        assert_bad_input(&format!("fit {path} --from 192.0.2.1"), address);
        for flag in [address, prefix] {
            assert_eq!(
                frames(&fit("two-way", &file, &format!("--from {flag}"))),
                way.wire(&PAYLOADS)
            );
        }
        assert_eq!(fit("two-way", &file, "--from any")["count"], 6);
        let scenario = saved("two-way.toml", PON.replace("rate =", "onus = 1, rate ="));
        assert_eq!(
            json(&format!("simulate {scenario} --trace {path} --from {address}"))["packets"]["count"],
            4
        );
    }
}

#[test]
fn a_home_with_both_ip_versions_needs_an_address_in_each() {
    let both = [false, true].map(|is_v6| Way { is_v6, ..Way::default() }.upstream(ETHERNET));
    let (file, alone) = (pcap(ETHERNET, &both.concat()), pcap(ETHERNET, &both[0]));
    let cautions = |file: &[u8]| count_of("rough", &fit("versions", file, "--from 10.0.0.1"));
    assert_eq!(cautions(&file), cautions(&alone) + 1);
    assert_eq!(fit("versions", &file, "--from 10.0.0.1 --from 2001:db8::1")["count"], 8);
}

#[test]
fn a_packet_on_two_interfaces_counts_once_and_one_that_is_sent_again_twice() {
    let way = Way::default();
    let sent = [way.upstream(ETHERNET), way.upstream(ETHERNET)].concat();
    let twice: Vec<_> = sent.iter().flat_map(|one| [(0, one.clone()), (1, one.clone())]).collect();
    let found = fit("twice", pcapng(LITTLE, &twice), "");
    assert_eq!(
        (frames(&found), count_of("approximate", &found)),
        (way.wire(&PAYLOADS.repeat(2)), 1)
    );
    // `tcpdump -i any` has one interface, and tells the host's own in each header.
    for (link, place) in [(113, 1), (276, 7)] {
        let mut passed_on = way.upstream(link);
        passed_on.iter_mut().for_each(|(seen, _)| seen[place] = 4);
        let file = pcap(link, &[way.upstream(link), passed_on].concat());
        assert_eq!(frames(&fit("twice", file, "")), way.wire(&PAYLOADS));
    }
}

#[test]
fn a_cut_off_record_and_dropped_packets_are_pointed_out() {
    let packets = (0..200).map(|at| (0, Way::default().captured(ETHERNET, [1, 200], at, 100)));
    let packets: Vec<_> = packets.collect();
    for writer in [LITTLE, BIG] {
        let file = pcapng(writer, &packets);
        let found = |file: &[u8]| {
            let found = fit("dropped", file, "");
            [
                found["count"].as_u64().unwrap() as usize,
                count_of("approximate", &found),
                count_of("rough", &found),
            ]
        };
        let dropped = |count: u64| {
            let statistics = writer.block(5, &[(0, 4), (0, 8), (5, 2), (8, 2), (count, 8), (0, 4)]);
            found(&[&file[..], &statistics].concat())
        };
        let [_, notes, cautions] = found(&file);
        assert_eq!(found(&file[..file.len() - 9]), [199, notes + 1, cautions]);
        assert_eq!(dropped(0), [200, notes, cautions]);
        assert_eq!(dropped(2), [200, notes + 1, cautions]);
        assert_eq!(dropped(3), [200, notes, cautions + 1]);
    }
}

#[test]
fn every_kind_of_list_gives_the_same_trace() {
    let clean = "time,size\n0,1518\n0.25,64\n1.5,594\n";
    let mut packed = GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(clean.as_bytes()).unwrap();
    let lists = [
        "Timestamp,Bytes\n2026-09-21 23:59:59.5,1518\n2026-09-21 23:59:59.75,64\n2026-09-22 00:00:01,594\n",
        "time,size\n2026-10-25T02:59:59+02:00,1518\n2026-10-25T00:59:59.25Z,64\n2026-10-25T02:00:00.5+01:00,594\n",
        "Time;Length\n23:59:59,500;1518\n23:59:59,750;64\n00:00:01,000;594\n",
        "time_ms,size_bytes,time_to_live\n0,1518,64\n250,64,64\n1500,594,64\n",
        "gap,size\n7,1518\n0.25,64\n1.25,594\n",
        "frame.time_delta\tframe.len\n0\t1518\n0.25\t64\n1.25\t594\n",
        "  time   size\r\n  0.00   1518 \r\n  0.25     64\r\n  1.50    594\r\n",
        "  0.00   1518 \n  0.25     64\n  1.50    594\n",
        "0;1518\n0,25;64\n1,5;594\n",
        "0\t1518\n0.25\t64\n1.5\t594",
    ];
    for (at, list) in lists.map(Vec::from).into_iter().chain(packed.finish()).enumerate() {
        assert_eq!(fit("lists", list, ""), fit("lists", clean, ""), "list {at}");
    }
    let exported = "No.,Time,Source,Destination,Length\n1,0,10.0.0.1,10.2.0.1,1518\n2,0.1,10.2.0.1,10.0.0.1,900\n\
                    3,0.2,Acme_00:00:01,Broadcast,42\n4,0.25,10.0.0.1,10.2.0.1,64\n5,1.5,10.0.0.1,10.2.0.9,594\n";
    assert_bad_input(&format!("fit {}", saved("lists", exported)), "--from");
    assert_eq!(fit("lists", exported, "--from 10.0.0.1"), fit("lists", clean, ""));
    assert_bad_input(&format!("fit {} --from 10.0.0.1", saved("lists", clean)), "addresses");
}

#[test]
fn gaps_that_are_headed_as_times_are_refused_and_two_joined_lists_are_not() {
    let list = |time: fn(u32) -> u32| {
        (0..200).fold("time,size\n".to_owned(), |list, at| list + &format!("{},64\n", time(at)))
    };
    assert_bad_input(&format!("fit {}", saved("gaps", list(|at| at * 37 % 11))), "gap");
    assert_eq!(fit("gaps", list(|at| at % 50), "")["count"], 200);
}
