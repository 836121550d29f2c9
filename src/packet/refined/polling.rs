//! What one cycle does to the backlog: all that has arrived as it opens, and has not been sent.

use super::delays::Part;
use super::round::{Network, Room, Served};
use super::spread::Spread;
use crate::cycle::Polling;

/// The means of one cycle, in the units of [`Network`].
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Outcome {
    pub sent: f64,
    pub lost: f64,
    /// The variance of the next backlog.
    pub variance: f64,
    /// What is sent or lost, times the time at which that happens.
    pub leaving: f64,
    /// What was reported and not sent.
    pub leftover: f64,
    /// The delay of what is sent, without the flight: its mean, the time over which those packets
    /// arrived, and its variance beyond that.
    pub delay: f64,
    pub span: f64,
    pub delay_variance: f64,
    /// With several rounds, that delay for the first and for the others. Only the first waits for the
    /// circuits, so one law for both would have too short a tail.
    pub rounds: Option<[Part; 2]>,
}

impl Network {
    /// What lies between one ONU's grant and the next, over all ONUs.
    fn between(&self) -> f64 {
        if self.polling == Polling::LateReports { self.guards } else { self.reports }
    }

    /// The mean time of a report, with one round a cycle and nothing left over.
    pub fn report_time(&self, room: &Room) -> f64 {
        if self.polling == Polling::LateReports {
            return 1.0 - self.reports * (1.0 + 1.0 / self.onus) / 2.0;
        }
        let granted = self.load.min(room.budget).min(self.buffer.unwrap_or(f64::INFINITY) / 2.0);
        self.middle(room, granted) + granted / (2.0 * self.onus)
    }

    /// The mean time at which a byte is sent.
    fn middle(&self, room: &Room, granted: f64) -> f64 {
        room.start + (granted + self.between() * (1.0 - 1.0 / self.onus)) / 2.0
    }

    /// The part of the backlog that came after the last reports.
    pub fn unreported(&self, room: &Room) -> f64 {
        self.load * (1.0 - self.report_time(room))
    }

    pub fn cycle(&self, room: &Room, backlog: f64) -> Outcome {
        let repeated = self.polling == Polling::Repeated;
        let rounds = repeated.then(|| self.repeated(room, backlog)).flatten();
        rounds.unwrap_or_else(|| self.one_round(room, backlog))
    }

    /// A cycle in which every queue is longer than its grant, and none overflows. The delay and the
    /// leftover grow in step with the backlog, and are given as if that were 0.
    pub fn saturated(&self, room: &Room) -> Outcome {
        let served = Served { granted: room.budget, sent: room.capacity };
        let variance = self.noise(self.load, self.pool())[1];
        Outcome { variance, ..self.timed(room, 0.0, served, 0.0) }
    }

    fn one_round(&self, room: &Room, backlog: f64) -> Outcome {
        let request = backlog - self.unreported(room);
        let fresh = self.load.min(self.buffer.unwrap_or(f64::INFINITY) / 2.0);
        let older = (request - self.load).max(0.0);
        let spread = self.unevenness(fresh, older, self.load - room.capacity, self.pool());

        // The pool's total request is random too. Service has a corner where that stops fitting, so
        // each side is served at its own mean.
        let noise @ [_, variance, _] = self.noise(fresh, self.pool());
        let corner =
            if self.pool() > 1.0 { room.budget } else { self.fitting(room.budget, room.capacity) };
        let over = Spread::new(noise).beyond(corner - request);
        let under = over.excess + corner - request;
        let sides =
            [(over.chance, over.excess), (1.0 - over.chance, -under)].map(|(chance, beyond)| {
                if chance < 1e-12 {
                    return (0.0, 0.0, Served { granted: 0.0, sent: 0.0 });
                }
                let request = corner + beyond / chance;
                let [served] =
                    self.serve([request], spread, room.budget, room.budget - room.capacity);
                (chance, request - served.sent, served)
            });
        let mean = |of: fn(f64, Served) -> f64| -> f64 {
            sides.iter().map(|&(chance, left, served)| chance * of(left, served)).sum()
        };
        // Taken from the request, so that rounding cannot make up a leftover.
        let sent = request - mean(|left, _| left);
        let served = Served { granted: mean(|_, served| served.granted), sent };
        let apart = over.chance * (1.0 - over.chance) * (sides[0].1 - sides[1].1).powi(2);
        // As for a normal law, the variance of what lies beyond the corner, less that between sides.
        let beyond = over.chance * variance - over.excess * under;
        let within = beyond - over.excess.powi(2) * (1.0 / over.chance.max(1e-12) - 1.0);

        let since = 1.0 + self.middle(room, served.granted)
            - served.granted / (2.0 * self.onus)
            - self.report_time(room);
        let peak = request + self.load * since;
        let full = self.overflow(peak, fresh * (1.0 + since));
        let lost = full.excess.max(self.uneven_overflow(older, peak));
        let variance = (apart + within.max(0.0)) * (1.0 - full.chance);
        let outcome = Outcome { variance, ..self.timed(room, backlog, served, lost) };
        if self.polling != Polling::LateReports {
            return outcome;
        }
        // A queue can fill again between its grant and its report.
        let refill = self.load * (1.0 - since);
        let later = self.overflow(peak - lost - sent + refill, refill).excess.min(refill);
        let drop_time = self.report_time(room) - later / (2.0 * self.load);
        Outcome { lost: lost + later, leaving: outcome.leaving + later * drop_time, ..outcome }
    }

    fn timed(&self, room: &Room, backlog: f64, served: Served, lost: f64) -> Outcome {
        let Served { granted, sent } = served;
        let middle = self.middle(room, granted);
        // Drops come just before a grant, when the buffer is fullest.
        let drop_time = middle - (granted / self.onus + lost / self.load) / 2.0;
        let taken = (self.load - lost).max(sent.min(self.load)).max(1e-3 * self.load);
        let unreported = self.unreported(room);
        let waiting = 1.0 - self.report_time(room) + (backlog - unreported - sent / 2.0) / taken;
        // With late reports, each ONU waits longer than the one before it.
        let late = self.polling == Polling::LateReports;
        let skew = if late { granted + self.guards - self.reports } else { 0.0 };
        Outcome {
            sent,
            lost,
            variance: 0.0,
            leaving: sent * middle + lost * drop_time,
            leftover: backlog - unreported - sent,
            delay: middle + waiting,
            span: (sent / taken - granted / self.onus).abs(),
            delay_variance: skew * skew * (1.0 - self.onus.powi(-2)) / 12.0,
            rounds: None,
        }
    }
}
