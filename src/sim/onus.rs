//! The ONUs' side of a round: take in packets, send what fits, and report.

use multiversion::multiversion;

use super::MAX_BACKLOG;
use super::arrivals::{Arrivals, Given, Intake, Poisson, Switching};
use super::draws::Draws;
use super::engine::Start;
use super::histogram::Counter;
use super::queue::{LANES, Queue};
use super::random::{Purpose, Random};
use super::setup::Setup;
use super::tally::{OnuTally, PacketTally};
use super::traces::Played;
use crate::Result;
use crate::cycle::{Gates, Report};
use crate::error::reserve;
use crate::units::{DataSize, Seconds};

struct Onu {
    arrivals: Arrivals,
    queue: Queue,
    tally: OnuTally,
    /// The last cycle in which it sent a packet or had none.
    last_moved: u64,
    /// The last cycle in which it was granted all that it had reported, or dropped a packet.
    last_bounded: u64,
}

pub(super) struct Onus {
    onus: Vec<Onu>,
    intake: Intake,
    counter: Counter,
    squares: [f64; LANES],
    buffer: f64,
    flight: f64,
    byte_time: f64,
    pub reports: Vec<Report>,
}

impl Onus {
    pub fn new(setup: &Setup, start: Start<'_>) -> Result<Self> {
        let (cycle, packets) = (setup.cycle(), setup.settings.scenario.packets.as_ref());
        let count = cycle.link().onus();
        let stream = |purpose| Random::new(start.seed, start.replication, purpose);
        let (mut switches, mut onus, mut reports) =
            (stream(Purpose::Switches), Vec::new(), Vec::new());
        reserve(&mut onus, count as usize)?;
        reserve(&mut reports, count as usize)?;
        for onu in 0..count {
            let shares = packets.and_then(|packets| packets.onu_shares.as_ref());
            let rate =
                setup.packets_a_second * shares.map_or(1.0 / f64::from(count), |s| s[onu as usize]);
            let mut arrivals =
                match (&setup.settings.sources, packets.and_then(|packets| packets.on_off)) {
                    (Some(make), _) => {
                        Arrivals::Given(Box::new(Given::new(make(start.replication, onu), onu)?))
                    }
                    (None, Some(on_off)) => {
                        Arrivals::OnOff(Box::new(Switching::new(&on_off, rate, &mut switches)?))
                    }
                    (None, None) => Arrivals::Poisson(Poisson::new(0.0, rate, &mut switches)),
                };
            arrivals.begin_early(start.head_start);
            onus.push(Onu {
                arrivals,
                queue: Queue::default(),
                tally: OnuTally::default(),
                last_moved: 0,
                last_bounded: 0,
            });
            reports.push(Report::new(onu, DataSize::ZERO));
        }
        let intake = Intake {
            draws: Draws::new(stream(Purpose::Packets), &setup.sizes),
            switches,
            overhead: packets.map_or(0.0, |packets| packets.overhead.as_bytes()),
            tally: PacketTally::default(),
            overflow: false,
        };
        Ok(Self {
            onus,
            intake,
            squares: [0.0; LANES],
            counter: Counter::new(cycle.duration().as_secs())?,
            buffer: packets
                .and_then(|packets| packets.buffer)
                .map_or(f64::INFINITY, DataSize::as_bytes),
            flight: cycle.link().propagation_delay().as_secs(),
            byte_time: cycle.sending_time(8.0),
            reports,
        })
    }

    /// Plays out a round of the cycle that starts at `cycle_start`, and leaves its reports.
    pub fn play(&mut self, gates: &Gates, cycle_start: f64) -> Result<()> {
        play(self, gates, cycle_start)
    }

    /// The packets that have arrived since the tally was last taken.
    pub fn offered(&self) -> u64 {
        self.intake.tally.offered
    }

    pub fn queued(&self) -> usize {
        self.onus.iter().map(|onu| onu.queue.len()).sum()
    }

    pub fn overflows(&self) -> bool {
        self.intake.overflow || self.queued() > MAX_BACKLOG
    }

    /// The last cycle in which the most stuck ONU sent a packet or had none.
    pub fn last_moved(&self) -> u64 {
        self.onus.iter().map(|onu| onu.last_moved).min().unwrap_or(0)
    }

    /// The last cycle by which every queue had been at one of its ends.
    pub fn last_bounded(&self) -> u64 {
        self.onus.iter().map(|onu| onu.last_bounded).min().unwrap_or(0)
    }

    /// It is infinite if no packet waits.
    pub fn oldest_arrival(&self) -> f64 {
        self.onus.iter().filter_map(|onu| onu.queue.oldest_arrival()).fold(f64::INFINITY, f64::min)
    }

    /// There is none unless packets come from sources.
    pub fn played(&self, packets_in_warm_up: u64) -> Option<Played> {
        let seen = self.onus.iter().filter_map(|onu| match &onu.arrivals {
            Arrivals::Given(given) => Some(&given.seen),
            Arrivals::Poisson(_) | Arrivals::OnOff(_) => None,
        });
        Played::new(&seen.collect::<Vec<_>>(), packets_in_warm_up)
    }

    pub fn take_tally(&mut self) -> Result<PacketTally> {
        let squared_delay = std::mem::take(&mut self.squares).iter().sum();
        Ok(PacketTally {
            squared_delay,
            delays: self.counter.take()?,
            ..std::mem::take(&mut self.intake.tally)
        })
    }

    pub fn take_onu_tallies(&mut self) -> Vec<OnuTally> {
        self.onus.iter_mut().map(|onu| std::mem::take(&mut onu.tally)).collect()
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
fn play(all: &mut Onus, gates: &Gates, cycle_start: f64) -> Result<()> {
    let Onus { onus, intake, counter, squares, reports, .. } = all;
    let (buffer, flight, byte_time) = (all.buffer, all.flight, all.byte_time);
    for (index, ((onu, grant), report)) in
        onus.iter_mut().zip(&gates.grants).zip(reports).enumerate()
    {
        let Onu { arrivals, queue, tally, last_moved, last_bounded } = onu;
        let dropped_before = intake.tally.dropped;
        let (start, granted) = (cycle_start + grant.start.as_secs(), grant.size.as_bytes());
        let leaves = start - flight;
        // Newer packets matter now only if they may fit in the grant, or not fit in the buffer.
        if buffer.is_finite() || granted > queue.bytes() {
            arrivals.admit(leaves, buffer, queue, intake)?;
        }
        let (count, bytes) = queue.fitting(granted);
        while buffer.is_finite() && arrivals.next_event() < leaves + bytes * byte_time {
            let now = arrivals.next_event();
            let gone = queue.fitting((now - leaves) / byte_time).1;
            arrivals.admit(now, buffer + gone, queue, intake)?;
        }
        if count > 0 || queue.len() == 0 {
            *last_moved = gates.cycle;
        }
        if count > 0 {
            if let Arrivals::Given(given) = arrivals {
                for (arrival, delay) in queue.delays(count, start, byte_time) {
                    given.source.delivered(Seconds::from_secs(arrival), Seconds::from_secs(delay));
                }
            }
            let delay = queue.measure(count, start, byte_time, counter, squares);
            (tally.delivered, tally.delay) = (tally.delivered + count as u64, tally.delay + delay);
            intake.tally.delivered += count as u64;
            intake.tally.delivered_bytes += bytes;
            intake.tally.delay += delay;
            queue.remove(count, bytes);
        }
        arrivals.admit(
            cycle_start + grant.report_start.as_secs() - flight,
            buffer,
            queue,
            intake,
        )?;
        if granted >= report.queue.as_bytes() || intake.tally.dropped > dropped_before {
            *last_bounded = gates.cycle;
        }
        *report = Report::new(index as u32, DataSize::from_bytes(queue.bytes()));
    }
    Ok(())
}
