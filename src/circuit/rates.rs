//! Real rates as whole bit/s, and as knapsack units.

use super::{CircuitTraffic, PermanentLines};
use crate::knapsack::MAX_DISTRIBUTION_CAPACITY;
use crate::units::check::{RATES, gcd, snap, whole_bps, within};
use crate::units::{BitRate, Number};
use crate::{Diagnostic, DiagnosticKind, Error, Result};

const LARGEST_OVERHEAD: f64 = 5.0;

/// The largest product of knapsack units and classes: a few seconds of analysis.
pub const MAX_WORK: u64 = 200_000_000;

pub(super) fn bit_rate(bps: u64) -> BitRate {
    BitRate::from_bps(bps as f64)
}

impl CircuitTraffic {
    fn framed(&self, bps: f64) -> Result<u64> {
        let range = Number(0.0)..=Number(LARGEST_OVERHEAD);
        let overhead = within("circuits.overhead", Number(self.overhead), range)?.0;
        Ok(snap(bps + bps * overhead).ceil() as u64)
    }

    /// Each class's rate on the link, in bit/s.
    pub(super) fn class_rates(&self, diagnostics: &mut Vec<Diagnostic>) -> Result<Vec<u64>> {
        let step =
            self.resolution.map(|step| whole_bps("circuits.resolution", step, "")).transpose()?;
        let mut rates = Vec::with_capacity(self.classes.len());
        let mut most_added: f64 = 0.0;
        for (index, class) in self.classes.iter().enumerate() {
            let field = format_args!("circuits.classes[{index}].rate");
            let bps = match step {
                Some(_) => within(field, class.rate, RATES)?.as_bps(),
                None => {
                    whole_bps(field, class.rate, ", or be rounded by circuits.resolution")? as f64
                }
            };
            let exact = self.framed(bps)?;
            let rate = exact.next_multiple_of(step.unwrap_or(1));
            most_added = most_added.max((rate - exact) as f64 / exact as f64);
            rates.push(rate);
        }
        if most_added > 0.0 {
            let text = format!(
                "circuits.resolution raised class rates by up to {:.2}%; every figure is that of \
                 the rounded rates",
                Number(100.0 * most_added)
            );
            diagnostics.push(DiagnosticKind::Approximate.about("circuits.resolution", text));
        }
        Ok(rates)
    }

    /// Each class's reserve in bit/s. Circuits take whole bit/s, so rounding up changes nothing.
    pub(super) fn reserves(&self) -> Result<Vec<u64>> {
        let reserves = self.classes.iter().enumerate().map(|(index, class)| {
            let field = format_args!("circuits.classes[{index}].reserve");
            let reserve = within(field, class.reserve, BitRate::ZERO..=*RATES.end())?;
            Ok(snap(reserve.as_bps()).ceil() as u64)
        });
        reserves.collect()
    }

    /// Each kind of permanent line's rate on the link in bit/s, and its count.
    pub(super) fn permanent_lines(&self, limit: u64) -> Result<Vec<(u64, u64)>> {
        self.framed(0.0)?;
        let (mut total, mut lines) = (0_u128, Vec::new());
        for (index, &PermanentLines { rate, count, .. }) in self.permanent.iter().enumerate() {
            let bps = whole_bps(format_args!("circuits.permanent[{index}].rate"), rate, "")?;
            let bps = self.framed(bps as f64)?;
            total += u128::from(bps) * u128::from(count);
            lines.push((bps, u64::from(count)));
        }
        if total > u128::from(limit) {
            let (total, limit) = (BitRate::from_bps(total as f64), bit_rate(limit));
            let reason = format!("the lines take {total}, more than circuits.limit of {limit}");
            return Err(Error::invalid("circuits.permanent", reason));
        }
        Ok(lines)
    }
}

/// The knapsack's unit: the greatest common divisor of the `fitting` rates. A class that
/// never fits has no say in it.
pub(super) fn unit(rates: &[u64], fitting: impl Iterator<Item = u64>, room: u64) -> Result<u64> {
    let unit = fitting.reduce(gcd).or(rates.iter().copied().max()).unwrap_or(1);
    let most = (MAX_WORK / rates.len().max(1) as u64).min(MAX_DISTRIBUTION_CAPACITY as u64);
    if rates.is_empty() || room / unit <= most {
        return Ok(unit);
    }
    let coarser = 10_u64.pow(room.div_ceil(most).saturating_sub(1).max(1).ilog10() + 1);
    let reason = format!(
        "the class rates' common divisor is {}, which cuts {} into {} units, and the most is \
         {most}; set circuits.resolution to {} or more to round the rates up",
        bit_rate(unit),
        bit_rate(room),
        room / unit,
        bit_rate(coarser),
    );
    Err(Error::limit("circuits.resolution", reason))
}
