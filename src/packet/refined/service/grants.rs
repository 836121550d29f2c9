//! The scheduler's excess rule, applied to the spread of the requests.

use std::array::from_fn;

use super::pon::ScaledPon;
use super::spread::{Spread, Tail};
use crate::cycle::Excess;
use crate::packet::refined::settings::{MAX_MIN_PASSES, PACKETS_TO_RANDOM_END};

/// A further pass would share less than this part of the budget.
const NEGLIGIBLE_SPARE: f64 = 1e-6;

/// The time that a round has for grants.
#[derive(Debug, Clone, Copy)]
pub(super) struct Budget {
    /// B. On the scale of one ONU, it is also the equal share.
    pub time: f64,
    /// What a full queue leaves unused of that share.
    pub unused_end: f64,
}

/// Means over some ONUs.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Served {
    /// g.
    pub granted: f64,
    /// y. It is less, since a grant that is cut short ends within a packet.
    pub sent: f64,
}

impl ScaledPon {
    /// Shares a `budget` among `N` equal blocks of ONUs, whose requests have these means and this spread.
    pub(super) fn serve<const N: usize>(
        &self,
        requests: [f64; N],
        spread: Spread,
        budget: Budget,
    ) -> [Served; N] {
        let average = |values: [f64; N]| values.iter().sum::<f64>() / N as f64;
        let asked = average(requests);
        let passes = match self.excess {
            Excess::None => 0,
            Excess::Equitable => 1,
            Excess::MaxMin if asked <= budget.time => {
                return requests.map(|request| Served { granted: request, sent: request });
            }
            Excess::MaxMin => MAX_MIN_PASSES,
        };
        // Equation 21: the cap L on a grant starts at the equal share, and each pass raises it.
        let beyond = |cap: f64| requests.map(|request| spread.beyond(cap - request));
        let (mut cap, mut refused) = (budget.time, beyond(budget.time));
        for _ in 0..passes {
            let spare = budget.time - asked + average(refused.map(|tail| tail.excess));
            let wanting_more = average(refused.map(|tail| tail.chance));
            if wanting_more <= 0.0 || spare <= NEGLIGIBLE_SPARE * budget.time {
                break;
            }
            cap += spare / wanting_more;
            refused = beyond(cap);
        }

        // Equation 22. A request is negative at a node of the grid that lies below what is unreported.
        let carried = self.carried_at_cap(cap, budget);
        let whole = self.largest_whole_request(cap, carried);
        let cut_short: [Tail; N] = if whole < cap { beyond(whole) } else { refused };
        from_fn(|block| {
            let (request, cut) = (requests[block], cut_short[block]);
            let granted = (request - refused[block].excess).max(request.min(0.0));
            let sent = request - cut.excess - (whole - carried) * cut.chance;
            Served { granted, sent: sent.max(granted.min(0.0)) }
        })
    }

    /// m(L): what a full queue gets through a grant at the `cap`. The unused end of an equal share is
    /// known. Once the excess adds a few packets to it, the grant ends at a random byte.
    fn carried_at_cap(&self, cap: f64, budget: Budget) -> f64 {
        let ends = &self.unused_ends;
        let known =
            (1.0 - (cap - budget.time) / (PACKETS_TO_RANDOM_END * self.largest_packet)).max(0.0);
        let known_end = ends.at(cap) + budget.unused_end - ends.at(budget.time);
        (cap - known * known_end - (1.0 - known) * ends.mean).clamp(0.0, cap)
    }

    /// F: the largest request that goes whole in a `grant` of which a full queue gets `carried`.
    /// Packets of few sizes add up to few totals, so it can be well below the grant.
    pub(super) fn largest_whole_request(&self, grant: f64, carried: f64) -> f64 {
        grant.min(carried + 2.0 * self.unused_ends.least)
    }
}
