//! Where an ONU's packets come from, and how they enter its buffer.

use super::bursts::{Bursting, Sending};
use super::draws::Draws;
use super::playback::Playback;
use super::queue::{Queue, Vacancies};
use super::random::Random;
use super::tally::PacketTally;
use super::traces::Seen;
use crate::circuit::HoldingLaw;
use crate::error::reserve;
use crate::packet::OnOff;
use crate::units::check::whole_bytes;
use crate::units::{DataSize, Seconds};
use crate::{Error, Result};

/// A packet from a [`Source`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Packet {
    arrival: Seconds,
    size: DataSize,
}

impl Packet {
    /// Time counts from the start of the warm-up. The size is whole bytes, and the scenario's
    /// `packets.overhead` is added to it.
    pub fn new(arrival: Seconds, size: DataSize) -> Self {
        Self { arrival, size }
    }

    /// When it reaches its ONU.
    pub fn arrival(&self) -> Seconds {
        self.arrival
    }

    /// Its size, without the overhead.
    pub fn size(&self) -> DataSize {
        self.size
    }
}

/// One ONU's packets, in place of the scenario's. Any iterator of [`Packet`]s is one.
pub trait Source {
    /// The next packet, which must not arrive before the last one. `None` ends the stream.
    fn next_packet(&mut self) -> Option<Packet>;

    /// Hears of each packet that is sent, oldest first, warm-up included.
    fn delivered(&mut self, _arrival: Seconds, _delay: Seconds) {}
}

impl<I: Iterator<Item = Packet>> Source for I {
    fn next_packet(&mut self) -> Option<Packet> {
        self.next()
    }
}

/// What every ONU's arrivals share.
pub(super) struct Intake {
    pub draws: Draws,
    pub switches: Random,
    pub overhead: f64,
    pub tally: PacketTally,
    /// One queue has passed the limit on the backlog.
    pub overflow: bool,
}

pub(super) enum Arrivals {
    Poisson(Poisson),
    OnOff(Box<Switching>),
    Bursts(Box<Bursting>),
    Given(Box<Given>),
}

impl Arrivals {
    /// Random packets have been arriving for this long before time 0.
    pub fn begin_early(&mut self, head_start: f64) {
        match self {
            Self::Poisson(stream) => stream.next -= head_start,
            Self::OnOff(sources) => sources.stream.next -= head_start,
            Self::Bursts(source) => source.begin_early(head_start),
            Self::Given(_) => {}
        }
    }

    /// Queues the packets that arrive by `until`, and drops those that would take the queue past
    /// `room` bytes.
    #[inline(always)]
    pub fn admit(
        &mut self,
        until: f64,
        room: f64,
        queue: &mut Queue,
        intake: &mut Intake,
    ) -> Result<()> {
        match self {
            Self::Poisson(stream) => stream.admit(until, room, queue, intake),
            Self::OnOff(sources) => sources.admit(until, room, queue, intake),
            Self::Bursts(source) => source.admit(until, room, Sending::NOTHING, queue, intake),
            Self::Given(given) => given.admit(until, room, queue, intake),
        }
    }

    /// The same while the queue is `sending`, so that each packet that leaves makes room.
    #[inline(always)]
    pub fn admit_while(
        &mut self,
        sending: Sending,
        buffer: f64,
        queue: &mut Queue,
        intake: &mut Intake,
    ) -> Result<()> {
        let end = sending.end();
        loop {
            let now = match self {
                Self::Poisson(stream) => stream.next,
                Self::OnOff(sources) => sources.stream.next.min(sources.next_switch),
                Self::Bursts(source) => return source.admit(end, buffer, sending, queue, intake),
                Self::Given(given) => given.next,
            };
            if now >= end {
                return Ok(());
            }
            let gone = queue.fitting((now - sending.start) / sending.byte_time).1;
            self.admit(now, buffer + gone, queue, intake)?;
        }
    }
}

pub(super) struct Poisson {
    pub next: f64,
    mean_gap: f64,
}

impl Poisson {
    pub fn new(now: f64, packets_a_second: f64, random: &mut Random) -> Self {
        let mean_gap = packets_a_second.recip();
        Self { next: now + mean_gap * random.exponential(), mean_gap }
    }

    /// A Poisson stream has no memory, so its next packet can be drawn anew.
    pub fn restart(&mut self, now: f64, random: &mut Random) {
        self.next = now + self.mean_gap * random.exponential();
    }

    #[inline(always)]
    fn admit(
        &mut self,
        until: f64,
        room: f64,
        queue: &mut Queue,
        intake: &mut Intake,
    ) -> Result<()> {
        self.admit_runs::<true>(until, room, queue, intake).map(drop)
    }

    /// It stops at the first packet that does not fit, and returns its size. That one is left to
    /// [`place`](Self::place).
    #[inline(always)]
    pub fn admit_while_fitting(
        &mut self,
        until: f64,
        room: f64,
        queue: &mut Queue,
        intake: &mut Intake,
    ) -> Result<Option<f64>> {
        self.admit_runs::<false>(until, room, queue, intake)
    }

    /// Queues or drops the packet that is due, and moves on to the next.
    pub fn place(
        &mut self,
        size: f64,
        fits: bool,
        queue: &mut Queue,
        intake: &mut Intake,
    ) -> Result<()> {
        let tally = &mut intake.tally;
        if !fits {
            (tally.dropped, tally.dropped_bytes) = (tally.dropped + 1, tally.dropped_bytes + size);
        } else if let Some(free) = queue.vacancies()? {
            let received = free.received + size;
            (free.arrivals[0], free.totals[0]) = (self.next, received);
            queue.fill(1, received);
        } else {
            (self.next, intake.overflow) = (f64::INFINITY, true);
            return Ok(());
        }
        (tally.offered, tally.offered_bytes) = (tally.offered + 1, tally.offered_bytes + size);
        self.next += intake.draws.unused().0[0] * self.mean_gap;
        intake.draws.consume(1);
        Ok(())
    }

    #[inline(always)]
    fn admit_runs<const DROPS: bool>(
        &mut self,
        until: f64,
        room: f64,
        queue: &mut Queue,
        intake: &mut Intake,
    ) -> Result<Option<f64>> {
        while self.next <= until {
            let Some(Vacancies { arrivals, totals, received: before, sent }) = queue.vacancies()?
            else {
                (self.next, intake.overflow) = (f64::INFINITY, true);
                break;
            };
            let (gaps, sizes) = intake.draws.unused();
            let most = gaps.len().min(arrivals.len());
            let (gaps, sizes, arrivals, totals) =
                (&gaps[..most], &sizes[..most], &mut arrivals[..most], &mut totals[..most]);
            let (mut time, mut received, mut drawn, full) = (self.next, before, 0, sent + room);
            while drawn < most && time <= until && received + sizes[drawn] <= full {
                received += sizes[drawn];
                (arrivals[drawn], totals[drawn]) = (time, received);
                time += gaps[drawn] * self.mean_gap;
                drawn += 1;
            }
            queue.fill(drawn, received);
            let mut dropped = 0.0;
            let unplaced = (!DROPS && drawn < most && time <= until).then(|| sizes[drawn]);
            while DROPS && drawn < most && time <= until && received + sizes[drawn] > full {
                dropped += sizes[drawn];
                intake.tally.dropped += 1;
                time += gaps[drawn] * self.mean_gap;
                drawn += 1;
            }
            self.next = time;
            intake.draws.consume(drawn);
            intake.tally.offered += drawn as u64;
            intake.tally.offered_bytes += received - before + dropped;
            intake.tally.dropped_bytes += dropped;
            if unplaced.is_some() {
                intake.draws.consume(1);
                return Ok(unplaced);
            }
        }
        Ok(None)
    }
}

/// A Poisson stream whose rate follows the number of sources that are on.
pub(super) struct Switching {
    stream: Poisson,
    /// Whether each source is on, and until when.
    sources: Vec<(bool, f64)>,
    next_switch: f64,
    law: HoldingLaw,
    /// The mean times off and on.
    means: [f64; 2],
    rate_when_on: f64,
}

impl Switching {
    pub fn new(on_off: &OnOff, packets_a_second: f64, random: &mut Random) -> Result<Self> {
        let means = [on_off.off_time, on_off.on_time].map(Seconds::as_secs);
        let (law, share_on) =
            (HoldingLaw::Pareto(3.0 - 2.0 * on_off.hurst), means[1] / (means[0] + means[1]));
        let mut sources = Vec::new();
        reserve(&mut sources, on_off.sources as usize)?;
        sources.extend((0..on_off.sources).map(|_| {
            let on = random.uniform() < share_on;
            (on, means[usize::from(on)] * random.time_left(law))
        }));
        let rate_when_on = packets_a_second / (share_on * f64::from(on_off.sources));
        let stream = Poisson { next: 0.0, mean_gap: 0.0 };
        let mut switching = Self { stream, sources, next_switch: 0.0, law, means, rate_when_on };
        switching.switch(random);
        Ok(switching)
    }

    fn switch(&mut self, random: &mut Random) {
        let (now, mut active) = (std::mem::replace(&mut self.next_switch, f64::INFINITY), 0.0);
        for (on, until) in &mut self.sources {
            if *until <= now {
                *on = !*on;
                *until =
                    (now + self.means[usize::from(*on)] * random.time(self.law)).max(now.next_up());
            }
            active += f64::from(*on);
            self.next_switch = self.next_switch.min(*until);
        }
        self.stream = Poisson::new(now, active * self.rate_when_on, random);
    }

    fn admit(
        &mut self,
        until: f64,
        room: f64,
        queue: &mut Queue,
        intake: &mut Intake,
    ) -> Result<()> {
        loop {
            self.stream.admit(until.min(self.next_switch), room, queue, intake)?;
            if self.next_switch > until {
                return Ok(());
            }
            self.switch(&mut intake.switches);
        }
    }
}

/// Where the packets come from that are not drawn.
pub(super) enum Feed {
    Own(Box<dyn Source>),
    Recorded(Playback),
}

pub(super) struct Given {
    pub feed: Feed,
    pub seen: Seen,
    onu: u32,
    next: f64,
    bytes: f64,
}

impl Given {
    pub fn new(feed: Feed, onu: u32) -> Result<Self> {
        let mut given = Self { feed, seen: Seen::default(), onu, next: 0.0, bytes: 0.0 };
        given.advance()?;
        Ok(given)
    }

    fn advance(&mut self) -> Result<()> {
        let packet = match &mut self.feed {
            Feed::Own(source) => source.next_packet(),
            Feed::Recorded(playback) => playback.next()?,
        };
        let Some(Packet { arrival, size }) = packet else {
            (self.next, self.seen.has_ended) = (f64::INFINITY, true);
            return Ok(());
        };
        let (onu, last) = (self.onu, Seconds::from_secs(self.next));
        if !(last..=Seconds::from_secs(f64::MAX)).contains(&arrival) {
            let valid = format_args!("finite, and not before {last}");
            return Err(Error::range(format_args!("sources[{onu}].arrival"), arrival, valid));
        }
        self.bytes = whole_bytes(format_args!("sources[{onu}].size"), size, 1.0)?.as_bytes();
        self.next = arrival.as_secs();
        self.seen.add(self.next, self.bytes);
        Ok(())
    }

    fn admit(
        &mut self,
        until: f64,
        room: f64,
        queue: &mut Queue,
        intake: &mut Intake,
    ) -> Result<()> {
        let (tally, most) = (&mut intake.tally, 2 * super::MAX_BACKLOG as u64);
        let dropped_before = tally.dropped;
        while self.next <= until {
            // A source whose time stands still must not run for ever, even into a full buffer.
            // Once one queue has overflowed, the others need not take as much memory to show it.
            let is_bounded = tally.dropped - dropped_before < most && !intake.overflow;
            let Some(free) = queue.vacancies()?.filter(|_| is_bounded) else {
                (self.next, intake.overflow) = (f64::INFINITY, true);
                break;
            };
            let bytes = self.bytes + intake.overhead;
            let received = free.received + bytes;
            (tally.offered, tally.offered_bytes) = (tally.offered + 1, tally.offered_bytes + bytes);
            if received <= free.sent + room {
                (free.arrivals[0], free.totals[0]) = (self.next, received);
                queue.fill(1, received);
            } else {
                (tally.dropped, tally.dropped_bytes) =
                    (tally.dropped + 1, tally.dropped_bytes + bytes);
            }
            self.advance()?;
        }
        Ok(())
    }
}
