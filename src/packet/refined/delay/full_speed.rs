//! Equation 45: the probability that a cycle grants the cap, or all that is asked with nothing held back.

use crate::numerics::normal;
use crate::packet::refined::backlog::{Backlog, Mass};
use crate::packet::refined::pon::Pon;
use crate::packet::refined::service::Service;

/// The part of a round, at each end of a backlog, in which its requests still go whole.
const WHOLE_ROUNDS: f64 = 0.25;

pub(super) struct FullSpeed<'a> {
    backlog: &'a Backlog<'a>,
    /// For each lump: without a backlog, and with one.
    terms: Vec<[Terms; 2]>,
}

/// What does not depend on the level of the backlog.
struct Terms {
    service: Service,
    /// A buffer that limits the service is full from this level, which is far below the mean H.
    full_from: Option<f64>,
    /// The probability that a cycle brings less than it sends, so that a full buffer holds nothing back.
    is_quiet: f64,
    /// The probability that a full buffer asks for the cap.
    asks_for_cap: f64,
}

impl Terms {
    fn new(pon: &Pon, backlog: &Backlog<'_>, lump: usize, service: Service) -> Self {
        let class = backlog.class;
        let deviation = backlog.noises[lump].hidden_variance.sqrt().max(f64::MIN_POSITIVE);
        // What a full buffer asks for varies with the packets that came in during its last grant. A cap
        // below the ceiling leaves more of the buffer to ask for.
        let beyond_ceiling = class.cap_sent - service.ceiling;
        let beyond_request = beyond_ceiling.min(beyond_ceiling * class.buffer / service.ceiling);
        Self {
            service,
            full_from: (service.ceiling < class.peak.min(service.by_link))
                .then(|| backlog.room_in(pon, lump)),
            is_quiet: normal::tail((class.peak - service.rate) / deviation),
            asks_for_cap: normal::tail(beyond_request / deviation / class.peak.min(1.0).sqrt()),
        }
    }
}

impl<'a> FullSpeed<'a> {
    pub fn new(pon: &Pon, backlog: &'a Backlog<'a>) -> Self {
        let lumps = backlog.tagged.lumps.iter().enumerate();
        let terms = lumps.map(|(at, lump)| {
            let if_empty = if lump.is_short(backlog.class) { lump.behind } else { lump.alone };
            [if_empty, lump.behind].map(|service| Terms::new(pon, backlog, at, service))
        });
        Self { backlog, terms: terms.collect() }
    }

    pub fn probability(&self, mass: &Mass) -> f64 {
        let Terms { service, full_from, is_quiet, asks_for_cap } =
            &self.terms[mass.lump][usize::from(mass.level > 0.0)];
        let (noise, is_on) = (&self.backlog.noises[mass.lump], f64::from(mass.is_on));
        let part_above = |by: f64| (by / mass.width.max(f64::MIN_POSITIVE) + 0.5).clamp(0.0, 1.0);
        let is_full = match full_from.filter(|_| mass.is_on && mass.on_grid > 0.0 && !mass.is_full)
        {
            Some(level) => part_above(mass.on_grid - level),
            None => f64::from(mass.is_full),
        };
        let is_cut = part_above(mass.level - self.granted_whole(mass, service.offer))
            .max(noise.is_any(noise.above_empty * is_on))
            .max(is_full);
        let is_unhindered = 1.0 - noise.hindered * is_on;
        let is_free = is_full * is_quiet.min(is_unhindered) + (1.0 - is_full) * is_unhindered;
        (1.0 - is_cut) * is_free
            + is_cut * service.has_room * (asks_for_cap + (1.0 - asks_for_cap) * is_free)
    }

    /// The backlog up to which a cycle with this `offer` sends all that was asked. The last grant of a
    /// backlog is whole, and so is the first report of a burst. Short rounds leave time for more.
    fn granted_whole(&self, mass: &Mass, offer: f64) -> f64 {
        let interval = self.backlog.pipelines[mass.lump].interval;
        let inflow = self.backlog.class.peak * f64::from(mass.is_on);
        let change =
            if inflow > offer { (inflow - offer) * offer / inflow } else { offer - inflow };
        WHOLE_ROUNDS * interval * change + (1.0 - interval) * offer
    }
}
