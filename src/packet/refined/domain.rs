//! Where the refined model is rough. Each rule names a way in which the protocol is no fluid.
//!
//! `docs/delay-model.md` lists them under "Assumptions".

use std::fmt::Display;

use super::capacity::{Capacities, GrantCapacity};
use super::diagnose::Solved;
use super::settings::{
    BUSY_SPLIT_LOAD, FELT_STEP, FEW_GRANTS_IN_BUFFER, FEW_ONUS, FEW_PACKETS_IN_BUFFER,
    FEW_PACKETS_IN_CYCLE, FEW_PACKETS_IN_SHARED_ROUNDS, FEW_PACKETS_IN_UNSHARED_GRANTS,
    FEW_PACKETS_IN_UNSHARED_ROUNDS, FEW_SPARE_PACKETS, MOST_MEASURED_LOSS, MOST_NOISE_DELAY,
    NEAR_LIMIT, NOTICED_LOSS, NOTICED_STATES, PACKETS_BELOW_LIMIT, SELDOM_CUT_DEVIATIONS,
    SMALL_SPLIT_SHARE, SPARE_OF_TWO_PATTERNS, USUAL_STATES,
};
use crate::circuit::HoldingLaw;
use crate::cycle::{Excess, Rounds};
use crate::knapsack::Method;
use crate::units::{DataSize, Fraction};
use crate::{Diagnostic, DiagnosticKind};

pub(super) fn rough(field: &str, cause: impl Display) -> Diagnostic {
    let text = format_args!("the refined model is rough here: {cause}; check with simulate");
    DiagnosticKind::Rough.about(field, text)
}

impl Solved<'_> {
    pub(super) fn outside_domain(&self) -> impl Iterator<Item = Diagnostic> {
        let of_rounds = || {
            self.small_last_rounds().or_else(|| self.noisy_rounds()).or_else(|| self.two_patterns())
        };
        let others = [
            self.within_unused_ends().or_else(|| self.near_limit()),
            self.much_split_packets(),
            self.small_buffers().or_else(|| self.filling_in_grant()).or_else(|| self.changed_mix()),
            if self.has_further_rounds() && self.refined.mean_delay.is_some() {
                of_rounds()
            } else {
                None
            },
            self.hidden_step().filter(|_| self.small_unshared_grants().is_none()),
        ];
        others.into_iter().flatten().chain(self.outside_any_domain())
    }

    /// The rules that hold whether or not the ONUs are alike.
    pub(super) fn outside_any_domain(&self) -> impl Iterator<Item = Diagnostic> {
        let all = [
            self.self_similar(),
            self.small_unshared_grants(),
            self.other_holding_law(),
            self.approximate_reserves(),
        ];
        all.into_iter().flatten()
    }

    fn self_similar(&self) -> Option<Diagnostic> {
        let cause = "it assumes Poisson arrivals, and its delays ignore packets.arrivals";
        self.packets.on_off.map(|_| rough("packets.arrivals", cause))
    }

    fn onus(&self) -> f64 {
        self.circuits.cycle.link().onus().into()
    }

    fn largest_packet(&self) -> f64 {
        self.packets.sizes.largest().as_bytes()
    }

    /// These bytes as a share of a cycle.
    fn in_cycles(&self, bytes: f64) -> f64 {
        let cycle = &self.circuits.cycle;
        cycle.sending_time(8.0 * bytes) / cycle.duration().as_secs()
    }

    /// The mean size of the packet that a byte is in, as a share of a cycle.
    fn size_around_a_byte(&self) -> f64 {
        let (mean, std) =
            (self.packets.sizes.mean().as_bytes(), self.packets.sizes.std().as_bytes());
        self.in_cycles(mean + std * std / mean)
    }

    fn has_further_rounds(&self) -> bool {
        match self.circuits.cycle.layout().rounds {
            Rounds::One => false,
            Rounds::WhileTheyFit => true,
        }
    }

    /// The mean of a `value` over the circuits' law.
    fn mean(&self, value: impl Fn(GrantCapacity) -> f64) -> f64 {
        let each = self.law.levels.iter().zip(self.capacities.by_level(&self.circuits.cycle));
        each.map(|(level, capacity)| level.share * value(capacity)).sum()
    }

    /// Whether the circuits usually leave a capacity of which this `holds`.
    fn is_usual(&self, holds: impl Fn(GrantCapacity) -> bool) -> bool {
        self.mean(|capacity| f64::from(holds(capacity))) > USUAL_STATES
    }

    /// A request that is granted whole wastes nothing, and one that is cut short wastes its end. Where
    /// the ONUs affect each other's grants, the capacity thus falls as the backlog grows. A load between
    /// its two values can run well for a long time, and then collapse for good. That also holds of a load
    /// which leaves each ONU less to share than the step between sizes, since so little carries nothing.
    fn within_unused_ends(&self) -> Option<Diagnostic> {
        let are_coupled = self.has_further_rounds()
            || (self.circuits.cycle.excess().is_shared() && self.onus() > 1.0);
        let below = PACKETS_BELOW_LIMIT * self.onus() * self.in_cycles(self.largest_packet());
        let step = self.onus() * self.in_cycles(self.capacities.packing.step);
        let is_within = |throughput: f64, budget: f64| {
            let is_seldom_cut = self.is_seldom_cut_short(budget) && budget - step > throughput;
            let below = if is_seldom_cut { below.min(NEAR_LIMIT * throughput) } else { below };
            ((throughput - below).min(budget - step)..budget).contains(&self.packets.load)
        };
        let is_so = || {
            // Small buffers keep requests short, so an overloaded link can be in that range too.
            let carried = self.packets.load * (1.0 - self.refined.loss.unwrap_or(1.0));
            is_within(self.max_load(), self.mean(|capacity| capacity.budget))
                || carried > (1.0 + NEAR_LIMIT) * self.max_load()
                || self.is_usual(|capacity| is_within(capacity.throughput, capacity.budget))
        };
        let cause = "what is carried is within a packet a grant of the limit, so it matters how many grants \
                     are cut short; queues can stay short for long, and then fill for good";
        (are_coupled && !self.packets.are_split && is_so())
            .then(|| rough(self.packets.load_key(), cause))
    }

    /// Max-min grants every request whole, unless all of them together are over the `budget`.
    fn is_seldom_cut_short(&self, budget: f64) -> bool {
        let deviation = (self.packets.load * self.size_around_a_byte()).sqrt();
        self.circuits.cycle.excess() == Excess::MaxMin
            && !self.has_further_rounds()
            && self.packets.load + SELDOM_CUT_DEVIATIONS * deviation < budget
    }

    /// A packet then takes several grants, and the ONUs that have one share the link as a processor
    /// does. Their queues differ more than equation 19 allows for.
    fn much_split_packets(&self) -> Option<Diagnostic> {
        let (packet, load) = (self.in_cycles(self.largest_packet()), self.packets.load);
        let is_small = self.max_load() < SMALL_SPLIT_SHARE * self.onus() * packet;
        let is_busy = self.max_load() < FEW_PACKETS_IN_CYCLE * packet
            || load > BUSY_SPLIT_LOAD * self.max_load()
                && self.max_load() - load < FEW_SPARE_PACKETS * packet;
        let cause =
            "an ONU's share is a small part of a packet, and a cycle has few packets to spare";
        (self.packets.are_split && is_small && is_busy && self.refined.mean_delay.is_some())
            .then(|| rough("cycle.duration", cause))
    }

    fn near_limit(&self) -> Option<Diagnostic> {
        let is_near = (self.packets.load - self.max_load()).abs() < NEAR_LIMIT * self.max_load();
        (is_near && self.refined.mean_delay.is_some()).then(|| {
            let near = Fraction::new(NEAR_LIMIT);
            let cause =
                format!("the load is within {near} of the limit, where any error is magnified");
            rough(self.packets.load_key(), cause)
        })
    }

    /// Whether a request fits then depends on the very packets in it, and not on their mean and variance.
    fn small_unshared_grants(&self) -> Option<Diagnostic> {
        let grant = self.capacities.least_grant;
        let is_small = grant < FEW_PACKETS_IN_UNSHARED_GRANTS * self.largest_packet();
        let is_unshared = !self.circuits.cycle.excess().is_shared() || self.onus() == 1.0;
        (is_small && is_unshared && !self.has_further_rounds()).then(|| {
            let grant = DataSize::from_bytes(grant);
            rough(
                "cycle.duration",
                format_args!("an ONU's grant can be {grant:.4}, near the size of one packet"),
            )
        })
    }

    /// Equation 13 averages over the ONUs with circuits, as if their number changed every cycle. It stays
    /// for as long as the circuits do, so a backlog builds if one more guard time costs each grant a packet.
    fn hidden_step(&self) -> Option<Diagnostic> {
        let Capacities { throughputs, hidden_steps, .. } = &self.capacities;
        let spare = |throughput: f64| (throughput - self.packets.load).abs();
        let (mut mean_step, mut felt_share) = (0.0, 0.0);
        for ((level, &throughput), &step) in
            self.law.levels.iter().zip(throughputs).zip(hidden_steps)
        {
            mean_step += level.share * step;
            felt_share += level.share * f64::from(step > FELT_STEP * spare(throughput));
        }
        let cause = "a guard time more or less decides whether each grant holds another packet";
        (felt_share > NOTICED_STATES || mean_step > FELT_STEP * spare(self.max_load()))
            .then(|| rough("cycle.duration", cause))
    }

    fn small_buffers(&self) -> Option<Diagnostic> {
        (self.packets.buffer()?.as_bytes() < FEW_PACKETS_IN_BUFFER * self.largest_packet()).then(
            || {
                rough(
                    &self.buffer_key(),
                    format_args!("{} holds only a few packets", self.buffer_key()),
                )
            },
        )
    }

    /// Equation 25 drops packets only between grants, which are taken to be brief.
    fn filling_in_grant(&self) -> Option<Diagnostic> {
        let buffers = self.onus() * self.in_cycles(self.packets.buffer()?.as_bytes());
        let is_short = buffers < FEW_GRANTS_IN_BUFFER * self.max_load();
        let cause = "with so few ONUs, a small buffer drains and fills again within one grant";
        (self.onus() <= FEW_ONUS && is_short && self.refined.loss? > NOTICED_LOSS)
            .then(|| rough(&self.buffer_key(), cause))
    }

    fn changed_mix(&self) -> Option<Diagnostic> {
        (self.refined.loss? > MOST_MEASURED_LOSS).then(|| {
            rough("packets.sizes", "most of the load is dropped, which changes the mix of sizes")
        })
    }

    /// Each round shares what is left of the cycle, so the last ones grant less than a packet. Those
    /// grants are wasted, and the mean rounds cannot tell whose they are.
    fn small_last_rounds(&self) -> Option<Diagnostic> {
        let is_unshared = !self.circuits.cycle.excess().is_shared() && self.onus() > 1.0;
        let few =
            if is_unshared { FEW_PACKETS_IN_UNSHARED_ROUNDS } else { FEW_PACKETS_IN_SHARED_ROUNDS };
        // A shared excess makes up for them, unless many ONUs want it.
        let are_felt = is_unshared || self.packets.load > self.max_load() / 2.0;
        let grant = self.capacities.least_grant;
        (are_felt && grant < few * self.largest_packet()).then(|| {
            let grant = DataSize::from_bytes(grant);
            let cause = format!(
                "an ONU's grant can be {grant:.4}, so further rounds often grant less than a packet"
            );
            rough("cycle.polling", cause)
        })
    }

    /// The rounds are played at their means. That fails where the chance bunching of packets makes much
    /// of the delay, which an M/G/1 queue of the same capacity shows.
    fn noisy_rounds(&self) -> Option<Diagnostic> {
        let (load, spare) = (self.packets.load, self.max_load() - self.packets.load);
        let queueing = load * self.size_around_a_byte() / (2.0 * spare);
        let delay = self.refined.mean_delay?.as_secs() / self.circuits.cycle.duration().as_secs();
        let cause = "its rounds carry few packets, so their lengths vary more than it allows for";
        (queueing > MOST_NOISE_DELAY * delay).then(|| rough("cycle.polling", cause))
    }

    /// Where a cycle cannot spare a whole further round, every other one still can. Which of the two
    /// patterns lasts depends on how it began.
    fn two_patterns(&self) -> Option<Diagnostic> {
        let cycle = &self.circuits.cycle;
        let further_round =
            (cycle.round_trip() + cycle.reports_time()) / cycle.duration().as_secs();
        let [least, most] = SPARE_OF_TWO_PATTERNS.map(|rounds| rounds * further_round);
        let cause = "a second round only just fails to fit, so cycles can settle into either of two patterns";
        self.is_usual(|capacity| (least..most).contains(&(capacity.budget - self.packets.load)))
            .then(|| rough("cycle.polling", cause))
    }

    fn other_holding_law(&self) -> Option<Diagnostic> {
        let cause = "its spells of overload are those of exponential holding times";
        (self.overload() > 0.0 && self.circuits.holding_law != HoldingLaw::Exponential)
            .then(|| rough("circuits.holding_law", cause))
    }

    fn approximate_reserves(&self) -> Option<Diagnostic> {
        (self.overload() > 0.0 && self.law.method != Method::Exact)
            .then(|| rough("circuits.method", "it has solved the reserves by Roberts' recursion"))
    }
}
