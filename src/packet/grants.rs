//! Whether the grants that a cycle can give suit its packets, and its subscribers' rates.

use super::traffic::RATES;
use super::{Group, PacketTraffic, Packets, QueueClass, SizeMix, group_key};
use crate::circuit::{Footprint, Taken};
use crate::cycle::{Allowance, Cycle, Gating};
use crate::units::check::within;
use crate::units::{BitRate, DataSize, Number, Seconds};
use crate::{Diagnostic, DiagnosticKind, Error, Result};

/// A gate of IEEE 802.3 gives a grant's length in 16 bits, which count quanta of 16 ns.
const TIME_QUANTUM: f64 = 16e-9;
const MOST_QUANTA: f64 = 65_535.0;

/// The bytes of a cycle for an ONU of the `group` at this `index`. Its cap must hold the `smallest_grant`.
pub(super) fn allowance(
    index: usize,
    group: &Group,
    smallest_grant: DataSize,
    cycle: &Cycle,
) -> Result<Allowance> {
    let checked = |name: &str, rate: Option<BitRate>| {
        rate.map(|rate| within(group_key(index, name), rate, RATES)).transpose()
    };
    let assured_rate = checked("assured_rate", group.assured_rate)?.unwrap_or(BitRate::ZERO);
    let assured = cycle.bytes_at(assured_rate);
    let Some(max_rate) = checked("max_rate", group.max_rate)? else {
        return Ok(Allowance { assured, ..Allowance::USUAL });
    };
    if assured_rate > max_rate {
        let reason = format_args!("{assured_rate} is above the max_rate of {max_rate}");
        return Err(Error::invalid(group_key(index, "assured_rate"), reason));
    }
    let (most, needed) = (cycle.bytes_at(max_rate), smallest_grant.as_bytes().ceil() as u64);
    if most < needed {
        let (what, or_split) = match needed {
            1 => ("anything".to_owned(), ""),
            _ => (format!("a packet of {smallest_grant:.6}"), ", or set packets.fragment = true"),
        };
        let reason = format_args!(
            "{max_rate} is {most} B a cycle, too little to send {what}; raise it to {:.16}{or_split}",
            BitRate::from_bps(cycle.rate_of(needed).as_bps().ceil()),
        );
        return Err(Error::invalid(group_key(index, "max_rate"), reason));
    }
    Ok(Allowance { assured, most })
}

/// Refuses whole packets on a `cycle` that needs them split.
pub(crate) fn check_splitting(cycle: &Cycle, are_split: bool) -> Result<()> {
    match cycle.layout().gating {
        Gating::SentAhead if !are_split => {
            let reason = "it must be true with cycle.polling = pipelined, which counts on each grant \
                          being used to its last byte";
            Err(Error::invalid("packets.fragment", reason))
        }
        Gating::SentAhead | Gating::Awaited => Ok(()),
    }
}

/// Refuses grants that can never work, and cautions if they can jam. The `sizes` have their overhead.
pub(super) fn check_grants(
    traffic: &PacketTraffic,
    sizes: &SizeMix,
    groups: &[QueueClass],
    circuits: &Footprint,
) -> Result<Option<Diagnostic>> {
    check_splitting(&circuits.cycle, traffic.fragment)?;
    let assured = total_assured(groups, circuits)?;
    let Footprint { cycle, least, most, .. } = circuits;
    let (onus, needed) = (cycle.link().onus(), traffic.smallest_grant(sizes));
    let own_bytes = || {
        let of_groups = groups.iter().filter(|group| group.onus > 0);
        of_groups.map(|group| group.allowance.assured as f64).reduce(f64::min).unwrap_or(0.0)
    };
    let grant = |taken: &Taken, sharers: u32, others: f64| {
        let shared = (circuits.grant(taken, 1).as_bytes() - others).max(0.0);
        DataSize::from_bytes(own_bytes() + (shared / f64::from(sharers)).floor())
    };
    let what = match traffic.fragment {
        true => "a byte".to_owned(),
        false => format!("a packet of {needed:.6}"),
    };
    let best = grant(least, if cycle.excess().is_shared() { 1 } else { onus }, own_bytes());
    if needed > best {
        let (field, other_cures) = match (traffic.fragment, sizes.sizes().is_empty()) {
            (true, _) => ("cycle.duration", ""),
            (false, true) => ("packets.mean_size", SPLIT_OR_SHRINK),
            (false, false) => ("packets.sizes", SPLIT_OR_SHRINK),
        };
        let reason = format!(
            "{what} can never be sent, since no grant exceeds {best}; lengthen cycle.duration{other_cures}"
        );
        return Err(Error::invalid(field, reason));
    }
    // A queue stops while its first packet is larger than its grant.
    // Queues with bursts are seldom busy all at once, and the model knows how seldom.
    let steady = groups.iter().filter(|class| class.bursts.is_none()).map(|class| class.onus);
    let sharers = if cycle.excess().is_shared() { steady.sum::<u32>().max(1) } else { onus };
    let worst = grant(most, sharers, assured as f64);
    Ok((needed > worst).then(|| {
        let split = if traffic.fragment { "" } else { ", or set packets.fragment" };
        let lower =
            if assured > 0 { "circuits.limit or the assured rates" } else { "circuits.limit" };
        let text = format!(
            "an ONU's grant can fall to {worst}, below {what}, so full queues can jam; lengthen \
             cycle.duration or lower {lower}{split}"
        );
        DiagnosticKind::Jam.about("cycle.duration", text)
    }))
}

const SPLIT_OR_SHRINK: &str = " or use smaller packets, or set packets.fragment";

/// The bytes of a cycle that all `groups` are assured, which must fit whatever the circuits do.
fn total_assured(groups: &[QueueClass], circuits: &Footprint) -> Result<u64> {
    let Footprint { cycle, most, .. } = circuits;
    let budget = cycle.budget_bytes(most.lead + cycle.guards(most.active_onus));
    let of_group = |group: &QueueClass| group.allowance.assured.saturating_mul(group.onus.into());
    let total = groups.iter().map(of_group).fold(0, u64::saturating_add);
    let Some(largest) = (0..groups.len()).rev().max_by_key(|&at| of_group(&groups[at])) else {
        return Ok(0);
    };
    if total > budget {
        let reason = format_args!(
            "the assured rates add up to {:.6}, and a cycle can leave only {:.6} for packets; lower \
             them{}",
            cycle.rate_of(total),
            cycle.rate_of(budget),
            if most.active_onus > 0.0 { " or circuits.limit" } else { "" },
        );
        return Err(Error::invalid(group_key(largest, "assured_rate"), reason));
    }
    Ok(total)
}

impl Packets {
    /// Only EPON leaves packets whole, so its gates are assumed unless they are split.
    pub(super) fn note_long_grants(&self, circuits: &Footprint) -> Option<Diagnostic> {
        let longest = self.longest_grant(circuits).max(circuits.longest_window);
        (!self.are_split && longest > MOST_QUANTA * TIME_QUANTUM).then(|| {
            let text = format!(
                "a grant can last {:.4}, or {} time quanta, and an EPON gate carries at most 65,535 \
                 ({:.4}). An OLT must split it, at a guard time for each part, which these figures \
                 leave out; shorten cycle.duration, or give groups a max_rate",
                Seconds::from_secs(longest),
                Number((longest / TIME_QUANTUM).ceil()),
                Seconds::from_secs(MOST_QUANTA * TIME_QUANTUM),
            );
            DiagnosticKind::LongGrant.about("cycle.duration", text)
        })
    }

    /// The seconds that an ONU gets from its equal share or, if that is more, from a cycle of its own rate.
    fn longest_grant(&self, circuits: &Footprint) -> f64 {
        let (cycle, link) = (&circuits.cycle, circuits.cycle.link());
        let [budget, equal] = [1, link.onus()].map(|onus| circuits.grant(&circuits.least, onus));
        let grant = |group: &QueueClass| {
            let in_cycle = |rate: f64| cycle.bytes_at(BitRate::from_bps(rate)) as f64;
            let wanted = group.bursts.map_or(in_cycle(group.rate), |bursts| in_cycle(bursts.peak));
            let own_part = equal.as_bytes() + group.allowance.assured as f64;
            let offered = if cycle.excess().is_shared() { wanted.max(own_part) } else { own_part };
            let buffer = group.buffer.map_or(f64::INFINITY, DataSize::as_bytes);
            offered.min(budget.as_bytes()).min(buffer).min(group.allowance.most as f64)
        };
        let sending = self.classes.iter().filter(|class| class.sends());
        cycle.sending_time(8.0 * sending.map(grant).fold(0.0, f64::max))
    }
}
