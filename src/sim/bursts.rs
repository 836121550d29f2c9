//! A source that sends in bursts, or waits for room in its buffer, or both.

use std::collections::VecDeque;

use super::arrivals::{Intake, Poisson};
use super::queue::Queue;
use super::random::Random;
use super::tally::PacketTally;
use crate::Result;
use crate::packet::QueueClass;

/// Seconds of arrears that no run makes up for, and beside which a wait keeps its digits.
pub(super) const FAR_BEHIND: f64 = 1e5;

/// The packets at the head of a queue, while they are being sent.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sending {
    /// When the first bit leaves the ONU.
    pub start: f64,
    pub bytes: f64,
    pub byte_time: f64,
}

impl Sending {
    pub const NOTHING: Self = Self { start: 0.0, bytes: 0.0, byte_time: 1.0 };

    pub fn end(&self) -> f64 {
        self.start + self.bytes * self.byte_time
    }

    /// The bytes of the packets whose last bit has left by `now`.
    fn gone_by(&self, now: f64, queue: &Queue) -> f64 {
        queue.fitting(((now - self.start) / self.byte_time).min(self.bytes)).1
    }
}

pub(super) struct Bursting {
    /// At the peak rate. While a packet is `unplaced`, its next arrival is that packet's.
    stream: Poisson,
    is_on: bool,
    next_switch: f64,
    /// The mean times off and on.
    means: [f64; 2],
    is_elastic: bool,
    /// The size of a packet that has come, and is neither queued nor dropped.
    unplaced: Option<f64>,
    /// The seconds for which it has waited, and which it has yet to take off its pauses.
    arrears: f64,
    /// It has waited or lost a packet in this cycle.
    pub was_held_back: bool,
    meter: Meter,
}

/// What one queue's speeds are measured from.
#[derive(Default)]
struct Meter {
    /// Times are counted up to this one.
    counted_to: f64,
    /// In this cycle: the seconds for which the queue was busy, and those without arrears.
    busy_time: f64,
    time_without_arrears: f64,
    /// As the cycle opened, with its last report: whether the queue was busy, and the arrears.
    was_busy: bool,
    earlier_arrears: f64,
    /// Its cap, and what it has been granted in this cycle, in bytes.
    cap: f64,
    granted: f64,
    /// All the bytes that it has sent.
    sent: f64,
    /// What that must come to for each report to be met, from the one that sizes this cycle's grant.
    asked: VecDeque<f64>,
}

impl Bursting {
    /// `mean_bits` is the mean size of a packet, and `lag` that of the cycle.
    pub fn new(class: &QueueClass, mean_bits: f64, lag: u32, random: &mut Random) -> Self {
        let (peak, means) = match class.bursts {
            Some(bursts) => (bursts.peak, [bursts.off_time, bursts.on_time]),
            None => (class.rate, [0.0, f64::INFINITY]),
        };
        let is_on = random.uniform() * peak < class.rate;
        let asked = VecDeque::from(vec![0.0; lag as usize + 1]);
        Self {
            stream: Poisson::new(0.0, peak / mean_bits, random),
            is_on,
            next_switch: means[usize::from(is_on)] * random.exponential(),
            means,
            is_elastic: class.is_elastic,
            unplaced: None,
            arrears: 0.0,
            was_held_back: false,
            meter: Meter { cap: class.allowance.most as f64, asked, ..Meter::default() },
        }
    }

    /// In a burst, with these seconds of `arrears`.
    pub fn start_behind(&mut self, arrears: f64) {
        (self.arrears, self.meter.earlier_arrears) = (arrears, arrears);
        if !self.is_on {
            self.next_switch = 0.0;
        }
    }

    /// It is behind with this `probability`, by an exponential time with this `mean`. Otherwise it pauses.
    pub fn start_with_usual_arrears(&mut self, probability: f64, mean: f64, random: &mut Random) {
        self.is_on = random.uniform() < probability;
        self.next_switch = self.means[usize::from(self.is_on)] * random.exponential();
        if self.is_on {
            self.start_behind(mean * random.exponential());
        }
    }

    pub fn begin_early(&mut self, head_start: f64) {
        self.stream.next -= head_start;
    }

    /// Takes in the packets that come by `until`, while the queue is `sending`.
    pub fn admit(
        &mut self,
        until: f64,
        buffer: f64,
        sending: Sending,
        queue: &mut Queue,
        intake: &mut Intake,
    ) -> Result<()> {
        let mut gone = 0.0;
        loop {
            if let Some(size) = self.unplaced {
                gone = sending.gone_by(self.stream.next, queue);
                let needed = queue.bytes() + size - buffer;
                if self.is_elastic && needed > gone {
                    self.was_held_back = true;
                    let freed = queue.bytes_to_free(needed).filter(|&freed| freed <= sending.bytes);
                    let Some(freed) = freed else { break };
                    self.wait_until(sending.start + freed * sending.byte_time);
                    gone = freed;
                }
                self.was_held_back |= needed > gone;
                let now = self.stream.next;
                self.stream.place(size, needed <= gone, queue, intake)?;
                if !self.has_pauses() {
                    self.stream.next = now + self.shortened(self.stream.next - now);
                }
            }
            self.unplaced = None;
            if self.is_on {
                // Packets whose gaps are shortened are placed one by one.
                let is_catching_up = self.arrears > 0.0 && !self.has_pauses();
                let room = if is_catching_up { 0.0 } else { buffer + gone };
                let end = until.min(self.next_switch);
                self.unplaced = self.stream.admit_while_fitting(end, room, queue, intake)?;
            }
            if self.unplaced.is_none() {
                if self.next_switch > until {
                    break;
                }
                self.count_to(self.next_switch, queue);
                self.switch(&mut intake.switches);
            }
        }
        self.count_to(until, queue);
        Ok(())
    }

    /// Its queue was `granted` these bytes in a round, and `sent` those.
    pub fn count_round(&mut self, granted: f64, sent: f64) {
        self.meter.granted += granted;
        self.meter.sent += sent;
    }

    /// Adds the cycle to the `tally`. Its last report has these `unsent` bytes.
    pub fn close_cycle(&mut self, unsent: f64, tally: &mut PacketTally) {
        let (meter, was_held_back) = (&mut self.meter, std::mem::take(&mut self.was_held_back));
        let got_all = meter.asked.pop_front().is_some_and(|asked| meter.sent >= asked);
        meter.asked.push_back(meter.sent + unsent);
        let got_cap = std::mem::take(&mut meter.granted) >= meter.cap;
        tally.busy_time += std::mem::take(&mut meter.busy_time);
        if std::mem::replace(&mut meter.was_busy, self.is_on || unsent > 0.0) {
            tally.busy_cycles += 1.0;
            tally.full_speed_cycles += f64::from(got_cap || got_all && !was_held_back);
        }
        let growth = self.arrears - std::mem::replace(&mut meter.earlier_arrears, self.arrears);
        let time_without_arrears = std::mem::take(&mut meter.time_without_arrears);
        tally.arrears += if self.is_elastic { growth - time_without_arrears } else { 0.0 };
    }

    /// Without any between bursts, a source makes up for its waits in the gaps between its packets.
    fn has_pauses(&self) -> bool {
        self.means[0] > 0.0
    }

    /// A `pause`, less the arrears that it makes up for.
    fn shortened(&mut self, pause: f64) -> f64 {
        let made_up = pause.min(self.arrears);
        self.arrears -= made_up;
        pause - made_up
    }

    /// The burst's clock stands still while its source waits.
    fn wait_until(&mut self, now: f64) {
        let wait = (now - self.stream.next).max(0.0);
        self.stream.next += wait;
        self.next_switch += wait;
        self.arrears += wait;
    }

    fn switch(&mut self, random: &mut Random) {
        let now = self.next_switch;
        self.is_on = !self.is_on;
        let drawn = self.means[usize::from(self.is_on)] * random.exponential();
        let lasts = if self.is_on { drawn } else { self.shortened(drawn) };
        self.next_switch = (now + lasts).max(now.next_up());
        if self.is_on {
            self.stream.restart(now, random);
        }
    }

    /// The `queue` holds its packets until the grant that sends them has ended.
    fn count_to(&mut self, now: f64, queue: &Queue) {
        let meter = &mut self.meter;
        let passed = (now - meter.counted_to).max(0.0);
        meter.counted_to += passed;
        meter.busy_time += if self.is_on || queue.len() > 0 { passed } else { 0.0 };
        meter.time_without_arrears += if self.arrears > 0.0 { 0.0 } else { passed };
    }
}
