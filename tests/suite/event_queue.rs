//! A plain event-queue simulator of `docs/protocol.md`, which shares no code with the library.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// SI units, with sizes in bytes. `polling` and `excess` are the scenario file's words.
#[derive(Debug, Clone)]
pub struct Network {
    pub rate: f64,
    pub onus: usize,
    pub propagation_delay: f64,
    pub cycle: f64,
    pub guard: f64,
    pub report: f64,
    pub polling: &'static str,
    pub excess: &'static str,
    pub limit: f64,
    /// One for each ONU.
    pub buffers: Vec<Buffer>,
    pub deployed: Deployed,
}

#[derive(Debug, Clone, Default)]
pub struct Deployed {
    pub response: f64,
    pub fragment: bool,
    /// One for each ONU, or none.
    pub terms: Vec<Terms>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Terms {
    pub propagation_delay: f64,
    pub assured_rate: f64,
    pub max_rate: f64,
}

impl Network {
    fn terms(&self, onu: usize) -> Terms {
        let usual = Terms {
            propagation_delay: self.propagation_delay,
            assured_rate: 0.0,
            max_rate: f64::INFINITY,
        };
        self.deployed.terms.get(onu).copied().unwrap_or(usual)
    }

    fn round_trip(&self) -> f64 {
        2.0 * self.propagation_delay + self.deployed.response
    }

    fn lag(&self) -> u64 {
        if self.polling == "pipelined" { (self.round_trip() / self.cycle).ceil() as u64 } else { 0 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Buffer {
    pub bytes: f64,
    /// Its source holds a packet that does not fit, and that source's clock stops.
    pub is_elastic: bool,
}

impl Buffer {
    pub fn dropping(bytes: f64) -> Self {
        Self { bytes, is_elastic: false }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Call {
    pub time: f64,
    pub onu: usize,
    pub rate: f64,
    pub reserve: f64,
    pub duration: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    /// These happen at an ONU.
    Sent(usize),
    Arrival(usize),
    Call(usize),
    Grant(usize, u64),
    Report(usize),
    /// These happen at the OLT. A round's gates are made when the last round's reports are in.
    Round,
    Cycle(u64),
}

#[derive(Default)]
struct Onu {
    /// Arrival and bytes.
    queue: VecDeque<(f64, f64)>,
    bytes: f64,
    next_size: f64,
    waiting_since: Option<f64>,
    /// By this much its source's clock is behind.
    waited: f64,
    grant_left: f64,
    /// Of its first packet.
    bytes_sent: f64,
    calls: Vec<Call>,
    /// Those on their way to the OLT: the unsent bytes, and the calls.
    reports: VecDeque<(f64, Vec<Call>)>,
    /// At the OLT: its last report, and what it was granted in each cycle.
    reported: f64,
    granted: Vec<f64>,
}

pub struct Simulator<'a> {
    net: &'a Network,
    /// Times are not negative, so their bits sort as they do.
    events: BinaryHeap<Reverse<(u64, Event)>>,
    onus: Vec<Onu>,
    asked: Vec<Call>,
    /// First cycle, last cycle and request.
    circuits: Vec<(u64, u64, Call)>,
    /// The cycle that is being granted, and the first that is not run.
    granting: u64,
    cycles: u64,
    pub refused: u64,
    pub dropped: u64,
    /// Each ONU's.
    pub dropped_bytes: Vec<f64>,
}

impl<'a> Simulator<'a> {
    /// `arrive` gives an ONU's next packet by its source's clock, and may shorten the time by which that
    /// clock is behind. `deliver` gets an ONU, an arrival and a delay.
    pub fn run(
        net: &'a Network,
        cycles: u64,
        calls: &[Call],
        mut arrive: impl FnMut(usize, &mut f64) -> (f64, f64),
        mut deliver: impl FnMut(usize, f64, f64),
    ) -> Self {
        let onus = (0..net.onus).map(|_| Onu::default()).collect();
        let (events, asked, circuits) = Default::default();
        let mut sim = Self {
            net,
            events,
            onus,
            asked,
            circuits,
            granting: 0,
            cycles,
            refused: 0,
            dropped: 0,
            dropped_bytes: vec![0.0; net.onus],
        };
        for onu in 0..net.onus {
            sim.expect(onu, &mut arrive);
        }
        calls.iter().enumerate().for_each(|(index, call)| sim.at(call.time, Event::Call(index)));
        for early in 0..net.lag() {
            sim.grant_cycle(early);
        }
        sim.at(0.0, Event::Cycle(0));
        while let Some(Reverse((now, event))) = sim.events.pop() {
            let now = f64::from_bits(now);
            match event {
                Event::Cycle(number) if number == cycles => break,
                Event::Cycle(number) => sim.open_cycle(number),
                Event::Round => {
                    sim.hear_reports();
                    sim.round(now + net.round_trip());
                }
                Event::Call(index) => sim.onus[calls[index].onu].calls.push(calls[index]),
                Event::Arrival(index) => {
                    if sim.take_in(index, now) {
                        sim.expect(index, &mut arrive);
                    }
                }
                Event::Grant(index, bytes) => {
                    sim.onus[index].grant_left = bytes as f64;
                    sim.send(index, now);
                }
                Event::Sent(index) => {
                    let (arrival, size) = sim.onus[index].queue.pop_front().unwrap();
                    sim.onus[index].bytes -= size;
                    deliver(index, arrival, now + net.terms(index).propagation_delay - arrival);
                    if sim.onus[index].waiting_since.is_some() && sim.take_in(index, now) {
                        sim.expect(index, &mut arrive);
                    }
                    sim.send(index, now);
                }
                Event::Report(index) => {
                    let onu = &mut sim.onus[index];
                    onu.reports
                        .push_back((onu.bytes - onu.bytes_sent, std::mem::take(&mut onu.calls)));
                }
            }
        }
        sim
    }

    fn at(&mut self, time: f64, event: Event) {
        self.events.push(Reverse((time.max(0.0).to_bits(), event)));
    }

    fn expect(&mut self, onu: usize, arrive: &mut impl FnMut(usize, &mut f64) -> (f64, f64)) {
        let (time, size) = arrive(onu, &mut self.onus[onu].waited);
        self.onus[onu].next_size = size;
        self.at(time + self.onus[onu].waited, Event::Arrival(onu));
    }

    /// Queues, drops or holds the packet that is due, and says whether its source goes on.
    fn take_in(&mut self, index: usize, now: f64) -> bool {
        let (onu, buffer) = (&mut self.onus[index], self.net.buffers[index]);
        if onu.bytes + onu.next_size <= buffer.bytes {
            onu.queue.push_back((now, onu.next_size));
            onu.bytes += onu.next_size;
            if let Some(since) = onu.waiting_since.take() {
                onu.waited += now - since;
            }
        } else if buffer.is_elastic {
            onu.waiting_since.get_or_insert(now);
        } else {
            self.dropped += 1;
            self.dropped_bytes[index] += onu.next_size;
        }
        onu.waiting_since.is_none()
    }

    fn send(&mut self, index: usize, now: f64) {
        let onu = &mut self.onus[index];
        let Some(rest) = onu.queue.front().map(|packet| packet.1 - onu.bytes_sent) else { return };
        if rest <= onu.grant_left {
            (onu.grant_left, onu.bytes_sent) = (onu.grant_left - rest, 0.0);
            self.at(now + rest * 8.0 / self.net.rate, Event::Sent(index));
        } else if self.net.deployed.fragment {
            onu.bytes_sent += std::mem::take(&mut onu.grant_left);
        }
    }

    fn hear_reports(&mut self) {
        for onu in &mut self.onus {
            let (bytes, mut calls) = onu.reports.pop_front().unwrap();
            onu.reported = bytes;
            self.asked.append(&mut calls);
        }
    }

    fn open_cycle(&mut self, n: u64) {
        let (net, first) = (self.net, n + self.net.lag().max(1));
        if n > 0 {
            self.hear_reports();
        }
        self.circuits.retain(|circuit| circuit.1 >= n);
        self.asked.sort_by(|a, b| a.time.total_cmp(&b.time));
        for call in std::mem::take(&mut self.asked) {
            let then: f64 = self.circuits.iter().filter(|c| c.1 >= first).map(|c| c.2.rate).sum();
            if then + call.rate <= net.limit - call.reserve {
                self.circuits.push((
                    first,
                    first + (call.duration / net.cycle).ceil() as u64 - 1,
                    call,
                ));
            } else {
                self.refused += 1;
            }
        }
        self.at((n + 1) as f64 * net.cycle, Event::Cycle(n + 1));
        for onu in &mut self.onus {
            onu.reported = (onu.reported - onu.granted[n as usize..].iter().sum::<f64>()).max(0.0);
        }
        if n + net.lag() < self.cycles {
            self.grant_cycle(n + net.lag());
        }
    }

    fn grant_cycle(&mut self, n: u64) {
        let net = self.net;
        let current = || self.circuits.iter().filter(|c| (c.0..=c.1).contains(&n)).map(|c| c.2);
        let partition = current().map(|call| call.rate).sum::<f64>() * net.cycle / net.rate;
        let active = (0..net.onus).filter(|&onu| current().any(|call| call.onu == onu)).count();
        let wait = if net.polling == "pipelined" { 0.0 } else { net.round_trip() };
        self.granting = n;
        self.onus.iter_mut().for_each(|onu| onu.granted.push(0.0));
        self.round(n as f64 * net.cycle + partition.max(wait) + active as f64 * net.guard);
    }

    fn round(&mut self, mut time: f64) {
        let (net, late) = (self.net, self.net.polling == "late-reports");
        let (byte, onus) = (8.0 / net.rate, net.onus as f64);
        let (report, end) = (net.report * byte + net.guard, (self.granting + 1) as f64 * net.cycle);
        let budget = end - time - onus * (report + if late { net.guard } else { 0.0 });
        for (index, grant) in self.grants(budget / byte).into_iter().enumerate() {
            let propagation_delay = net.terms(index).propagation_delay;
            self.onus[index].granted[self.granting as usize] += grant;
            self.at(time - propagation_delay, Event::Grant(index, grant as u64));
            time += grant * byte;
            let reports_at = if late { end - (onus - index as f64) * report } else { time };
            // The nudge puts a report after the last packet of a full grant, in spite of rounding.
            self.at(reports_at - propagation_delay + 1e-13, Event::Report(index));
            time += if late { net.guard } else { report };
        }
        if net.polling == "repeated" && end - time > net.round_trip() + onus * report {
            self.at(time, Event::Round);
        }
    }

    fn grants(&self, budget: f64) -> Vec<f64> {
        let (net, each) = (self.net, || self.onus.iter().enumerate());
        let left = |onu: &Onu, rate: f64| {
            ((rate * net.cycle / 8.0 + 1e-5).floor() - onu.granted[self.granting as usize]).max(0.0)
        };
        let asked: Vec<f64> =
            each().map(|(at, onu)| onu.reported.min(left(onu, net.terms(at).max_rate))).collect();
        let assured: Vec<f64> =
            each().map(|(at, onu)| asked[at].min(left(onu, net.terms(at).assured_rate))).collect();
        let first = shared(&assured, budget, "max-min");
        let rest: Vec<f64> = asked.iter().zip(&first).map(|(asked, first)| asked - first).collect();
        let second = shared(&rest, budget - first.iter().sum::<f64>(), net.excess);
        first.iter().zip(second).map(|(first, second)| first + second).collect()
    }
}

fn shared(asked: &[f64], budget: f64, excess: &str) -> Vec<f64> {
    let mut grants: Vec<f64> =
        asked.iter().map(|bytes| bytes.min(budget / asked.len() as f64)).collect();
    let passes = match excess {
        "none" => 0,
        "equitable" => 1,
        _ => asked.len(),
    };
    for _ in 0..passes {
        let excess = budget - grants.iter().sum::<f64>();
        let wanting = grants.iter().zip(asked).filter(|(grant, asked)| grant < asked).count();
        if wanting == 0 {
            break;
        }
        for (grant, &asked) in grants.iter_mut().zip(asked) {
            *grant = asked.min(*grant + excess / wanting as f64);
        }
    }
    grants.iter().map(|grant| (grant + 1e-5).floor()).collect()
}
