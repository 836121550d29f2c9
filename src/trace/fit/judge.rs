//! How well a fitted source matches its trace, and when not to trust it.

use super::Probe;
use super::probes::{Delay, Measured};
use super::search::{CHANCE, Evidence};
use super::source::Source;
use crate::units::{BitRate, Number, Seconds};
use crate::{Diagnostic, DiagnosticKind};

/// Polling delays every packet by more than this, so it is added to both sides of a comparison.
const POLLING_DELAY: f64 = 0.5e-3;
/// A source whose delays are off by more than this factor, beyond chance, is a poor description.
const POOR: f64 = 1.3;
/// With fewer bursts, or fewer packets of a Poisson stream, the fit's standard error passes 15%.
const FEW: f64 = 200.0;
/// A burst that lasts for fewer steps of the clock seems shorter than it is.
const FEWEST_TICKS: f64 = 10.0;
/// One group does not stand for senders of which one is busier than the first of these times the mean.
/// Chance excuses up to the second, and no more, since a busy sender can pass for one long burst.
const UNEVEN: [f64; 2] = [1.5, 1.75];

pub(super) struct Judge<'a> {
    evidence: &'a Evidence<'a>,
    source: Source<'a>,
    /// One for each link.
    fitted: Vec<Delay>,
}

/// A figure of the delay that is compared, and its name.
type Measure = (fn(Delay) -> f64, &'static str);

const MEASURES: [Measure; 3] = [
    (|delay| delay.mean, "mean"),
    (|delay| delay.rms, "root-mean-square"),
    (|delay| delay.p99, "99th-percentile"),
];

/// Where the source is furthest from the trace.
struct Gap {
    link: usize,
    /// The logarithm of the factor.
    size: f64,
    measure: Measure,
}

impl<'a> Judge<'a> {
    pub fn new(evidence: &'a Evidence<'a>, source: Source<'a>) -> Self {
        let fitted = evidence.measured.iter().map(|measured| source.delay(measured.link)).collect();
        Self { evidence, source, fitted }
    }

    pub fn probes(&self) -> Vec<Probe> {
        let probe = |(own, fitted): (&Measured, &Delay)| Probe {
            link_rate: BitRate::from_bps(8.0 * own.link),
            trace_delay: Seconds::from_secs(own.delay.mean),
            fitted_delay: Seconds::from_secs(fitted.mean),
        };
        self.evidence.measured.iter().zip(&self.fitted).map(probe).collect()
    }

    /// The bytes that come independently of each other.
    fn lump(&self) -> f64 {
        self.source.bursts.map_or(0.0, |bursts| bursts.bytes) + self.source.mean_size()
    }

    /// It is less by so many standard `errors`. A gap must show on two neighbouring links, since at the
    /// peak itself the least change of rate makes one.
    fn widest_gap(&self, errors: f64) -> Gap {
        let floor = POLLING_DELAY + self.evidence.resolution;
        let at = |link: usize, measure: Measure| {
            let own = self.evidence.measured[link];
            let factor = (floor + measure.0(own.delay)) / (floor + measure.0(self.fitted[link]));
            let size = factor.ln().abs() - errors * self.evidence.error(own.link, self.lump());
            Gap { link, size, measure }
        };
        let gap = |link: usize, measure: Measure| {
            let (first, second) = (at(link, measure), at(link + 1, measure));
            if first.size < second.size { first } else { second }
        };
        let gaps = (0..self.fitted.len() - 1).flat_map(|link| MEASURES.map(|one| gap(link, one)));
        let none = Gap { link: 0, size: 0.0, measure: MEASURES[0] };
        gaps.fold(none, |a, b| if b.size > a.size { b } else { a })
    }

    pub fn mismatch(&self) -> f64 {
        self.widest_gap(0.0).size.exp()
    }

    /// Of `senders`, the `busiest` has this mean rate.
    pub fn diagnose(&self, senders: u32, busiest: f64) -> impl Iterator<Item = Diagnostic> {
        [self.poor_match(), self.few_bursts(), self.coarse_clock(), self.uneven(senders, busiest)]
            .into_iter()
            .flatten()
    }

    fn poor_match(&self) -> Option<Diagnostic> {
        let Gap { link, size, measure: (part, name) } = self.widest_gap(CHANCE);
        let part = |delay: Delay| Seconds::from_secs(part(delay));
        let (own, fitted) = (self.evidence.measured[link], part(self.fitted[link]));
        let cause = match part(own.delay) > fitted {
            true => "mix several kinds of bursts, or have a heavy tail, or drift",
            false => "be more regular than chance, or mix several kinds of bursts",
        };
        (size > POOR.ln()).then(|| {
            DiagnosticKind::Rough.about(
                "packets.groups",
                format_args!(
                    "one on/off source is a poor description of this trace: alone on a link of {:.3}, its \
                     packets have a {name} delay of {:.3}, and the fitted ones {fitted:.3}. It may {cause}. \
                     Play it with simulate --trace instead",
                    BitRate::from_bps(8.0 * own.link),
                    part(own.delay),
                ),
            )
        })
    }

    fn few_bursts(&self) -> Option<Diagnostic> {
        let count = self.evidence.bytes / self.lump();
        let what = match self.source.bursts {
            Some(_) => "bursts of the fitted size, so its rate and that size are uncertain",
            None => "packets, too few to tell a Poisson stream from bursts",
        };
        // Beside one time that is far from the others, they are all one burst.
        let stray = if count < 3.0 { ", or look for a stray time in it" } else { "" };
        (count < FEW).then(|| {
            DiagnosticKind::ShortRun.says(format_args!(
                "the trace has only about {:.2} {what}; it needs {FEW}, so capture for longer{stray}",
                Number(count.max(1.0))
            ))
        })
    }

    fn coarse_clock(&self) -> Option<Diagnostic> {
        let (bursts, tick) = (self.source.bursts?, self.evidence.resolution);
        (bursts.bytes / bursts.peak < FEWEST_TICKS * tick).then(|| {
            DiagnosticKind::Rough.about(
                "packets.groups",
                format_args!(
                    "the trace's times come in steps of {:.3}, too coarse to show the rate within its \
                     bursts, so the peak can be far too high; export finer times",
                    Seconds::from_secs(tick)
                ),
            )
        })
    }

    fn uneven(&self, senders: u32, busiest: f64) -> Option<Diagnostic> {
        let ratio = busiest / self.source.mean;
        let error = (2.0 * self.lump() * f64::from(senders) / self.evidence.bytes).sqrt();
        (ratio > (1.0 + CHANCE * error).clamp(UNEVEN[0], UNEVEN[1])).then(|| {
            DiagnosticKind::Rough.about(
                "packets.groups",
                format_args!(
                    "the trace's ONUs are not alike, or each has few bursts: the busiest sends {:.2} times \
                     the mean. Fit each kind alone, or play the trace with simulate --trace",
                    Number(ratio)
                ),
            )
        })
    }
}
