//! The peak and the burst size whose delays come closest to the trace's.

use super::probes::Measured;
use super::source::{Bursts, Source};

/// A trace has bursts if its delay is this many times a Poisson stream's, beyond chance.
const BURSTY: f64 = 1.15;
/// Chance is taken to reach this many standard errors.
pub(super) const CHANCE: f64 = 3.0;
/// No link counts as sharper than this, so that none decides alone.
const LEAST_ERROR: f64 = 0.03;
/// Backlogs under this share of a burst hardly count. They show how packets are spaced within bursts.
const FINE_BACKLOG: f64 = 0.05;
const SCANNED: u32 = 12;
const GOLDEN_STEPS: usize = 20;

/// What the trace has shown.
#[derive(Debug)]
pub(super) struct Evidence<'a> {
    pub measured: &'a [Measured],
    pub poisson: Source<'a>,
    /// Of all senders.
    pub bytes: f64,
    /// In seconds. Packets that share a time only seem to come at once.
    pub resolution: f64,
}

impl Evidence<'_> {
    /// (7): about the relative standard error of a delay on this `link`, if the trace is made of
    /// independent lumps of so many `bytes`.
    pub fn error(&self, link: f64, bytes: f64) -> f64 {
        2.0 * (bytes / self.bytes).sqrt() / (1.0 - self.poisson.mean / link)
    }

    fn has_bursts(&self) -> bool {
        let lump =
            self.poisson.sizes.iter().map(|(bytes, share)| share * bytes * bytes).sum::<f64>()
                / self.poisson.mean_size();
        self.measured.iter().any(|&Measured { link, delay }| {
            let excess = (delay.mean / (self.poisson.delay(link).mean + self.resolution)).ln();
            excess > BURSTY.ln() + CHANCE * self.error(link, lump)
        })
    }

    /// Well below its peak, a source's backlog is about a burst over the link's spare share.
    fn rough_burst(&self) -> f64 {
        let each = |measured: &Measured| measured.delay.mean * (measured.link - self.poisson.mean);
        self.measured.iter().map(each).fold(self.poisson.mean_size(), f64::max)
    }

    /// (8). `rough` is about the size of a burst.
    fn misfit(&self, bursts: Bursts, rough: f64) -> f64 {
        let source = Source { bursts: Some(bursts), ..self.poisson };
        let each = |&Measured { link, delay }: &Measured| {
            let floor = FINE_BACKLOG * rough / link + self.resolution;
            let residual = ((delay.mean + floor) / (source.delay(link).mean + floor)).ln();
            (residual / self.error(link, rough).hypot(LEAST_ERROR)).powi(2)
        };
        self.measured.iter().map(each).sum()
    }

    /// The closest bursts of one kind, and their misfit.
    fn closest(&self, are_paced: bool) -> (Bursts, f64) {
        let (mean, rough) = (self.poisson.mean, self.rough_burst());
        let (slowest, fastest) = self
            .measured
            .iter()
            .fold((f64::MAX, 0.0), |(low, _), measured| (low.min(measured.link), measured.link));
        let sizes = [self.poisson.mean_size().max(rough / 100.0), 1000.0 * rough];
        let best_at = |above_mean: f64| {
            let bursts = |bytes: f64| Bursts { peak: mean + above_mean, bytes, are_paced };
            let (bytes, misfit) = least(sizes, |bytes| self.misfit(bursts(bytes), rough));
            (bursts(bytes), misfit)
        };
        let peaks = [(slowest - mean) / 2.0, fastest];
        best_at(least(peaks, |above_mean| best_at(above_mean).1).0)
    }

    /// There are none if a Poisson stream explains the delays. Paced packets wait less than a group's, which
    /// would pass for a lower peak, so both kinds are tried.
    pub fn bursts(&self) -> Option<Bursts> {
        let both =
            self.has_bursts().then(|| [false, true].map(|are_paced| self.closest(are_paced)))?;
        let (closest, _) = both.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(Bursts { are_paced: false, ..closest })
    }
}

/// The value between two positive ends with the least `cost`, and that cost. It scans in equal ratios, and
/// then narrows the best step by golden sections.
fn least([low, high]: [f64; 2], cost: impl Fn(f64) -> f64) -> (f64, f64) {
    let value = |place: f64| low * (high / low).powf(place.clamp(0.0, 1.0));
    let point = |place: f64| (place, cost(value(place)));
    let step = 1.0 / f64::from(SCANNED);
    let scanned = (0..=SCANNED).map(|at| point(f64::from(at) * step));
    let mut best = scanned
        .fold((0.0, f64::INFINITY), |best, tried| if tried.1 < best.1 { tried } else { best });
    let (mut ends, golden) = ([best.0 - step, best.0 + step], (3.0 - 5_f64.sqrt()) / 2.0);
    for _ in 0..GOLDEN_STEPS {
        let wide = usize::from(ends[1] - best.0 > best.0 - ends[0]);
        let trial = point(best.0 + golden * (ends[wide] - best.0));
        if trial.1 < best.1 {
            (ends[1 - wide], best) = (best.0, trial);
        } else {
            ends[wide] = trial.0;
        }
    }
    (value(best.0), best.1)
}
