//! The bulk as one slab, and its masses, which come from the flows across the seams inside it.

use ndarray::Axis;

use super::slab::{Ends, Slab};
use super::{Cell, Moves, not_converged};
use crate::Result;
use crate::numerics::markov::{Matrix, Vector, flow, plus_flow, plus_product, product};

/// An endless bulk is doubled until it is crossed with less than this probability.
const UNREACHED_CROSSING: f64 = 1e-17;
const MOST_DOUBLINGS: usize = 150;
/// A cell that is 10^5 times as rare may be about three times as uneven.
const RARITY_EXPONENT: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
pub(super) enum Length {
    Doubled(usize),
    Endless,
}

pub(super) struct Stretch {
    /// The states that can rise, and those that can fall.
    entering: Ends<Vec<usize>>,
    /// Each state's mean time at a level, if the state did not change.
    stays: Vector,
    /// Those of 1, 2, 4… levels. The last is the whole.
    slabs: Vec<Slab>,
    /// The seam between two of each.
    seams: Vec<Ends<Matrix>>,
    is_endless: bool,
}

/// What becomes of a flow that enters the bulk from below.
pub(super) struct Passage {
    /// How often it rises out of the top, in each state.
    to_top: Matrix,
    /// The probabilities of falling back in each state, after rising past each end.
    returns: Ends<Matrix>,
}

/// The bulk's cells, and the flows that leave it in each state.
pub(super) struct Filled {
    pub cells: Vec<Cell>,
    pub out_of_bottom: Vector,
    pub out_of_top: Vector,
}

/// The flows between two neighbouring levels.
struct Seam {
    up: Vector,
    down: Vector,
}

/// A part of the stretch.
#[derive(Clone, Copy)]
struct Run<'a> {
    ends: Ends<&'a Seam>,
    doublings: usize,
    /// From the bottom of the stretch.
    first_step: f64,
}

impl Stretch {
    pub fn new(rates: &Matrix, moves: &Moves, length: Length) -> Result<Self> {
        let moving =
            |rates: &Vector| (0..rates.len()).filter(|&state| rates[state] > 0.0).collect();
        let entering = Ends { bottom: moving(&moves.up), top: moving(&moves.down) };
        let (mut slabs, mut seams) = (vec![Slab::level(rates, moves, &entering)], Vec::new());
        let is_endless = matches!(length, Length::Endless);
        while match length {
            Length::Doubled(times) => seams.len() < times,
            Length::Endless => slabs[seams.len()]
                .through
                .bottom
                .iter()
                .any(|&probability| probability > UNREACHED_CROSSING),
        } {
            if seams.len() == MOST_DOUBLINGS {
                return Err(not_converged());
            }
            let (slab, seam) = slabs[seams.len()].doubled();
            if is_endless {
                slabs[seams.len()].forget_probabilities();
            }
            slabs.push(slab);
            seams.push(seam);
        }
        Ok(Self { entering, stays: 1.0 / (&moves.up + &moves.down), slabs, seams, is_endless })
    }

    /// `beyond` has the probabilities of falling back after rising past the top, if there is one.
    pub fn passage(&self, beyond: Option<Matrix>) -> Passage {
        let (whole, Ends { bottom: rising, top: falling }) =
            (&self.slabs[self.seams.len()], &self.entering);
        let Some(beyond) = beyond else {
            let returns = Ends {
                bottom: whole.back.bottom.clone(),
                top: Matrix::zeros(whole.back.bottom.dim()),
            };
            return Passage { to_top: whole.through.bottom.clone(), returns };
        };
        let top = Matrix::from_shape_fn(whole.back.bottom.dim(), |(i, j)| {
            beyond[[rising[i], falling[j]]]
        });
        let to_top =
            product(&whole.through.bottom, &whole.rises(&top, Vector::zeros(rising.len())));
        let bottom =
            plus_product(whole.back.bottom.clone(), &to_top, &product(&top, &whole.through.top));
        Passage { to_top, returns: Ends { bottom, top } }
    }

    /// The probabilities of falling back out of the bottom, with a row and a column for every state.
    pub fn returns(&self, passage: &Passage) -> Matrix {
        let mut all = Matrix::zeros((self.stays.len(), self.stays.len()));
        for ((from, to), &probability) in passage.returns.bottom.indexed_iter() {
            all[[self.entering.bottom[from], self.entering.top[to]]] = probability;
        }
        all
    }

    /// Its cells, measured in steps from its lowest level, given the flow `rising` into that. A cell's
    /// density varies by at most the ratio `flatness`, or more if it is rare.
    pub fn fill(&self, passage: &Passage, rising: &Vector, flatness: f64) -> Filled {
        let into_bottom = rising.select(Axis(0), &self.entering.bottom);
        let seam = |up: Vector, returns: &Matrix| Seam { down: flow(&up, returns), up };
        let top = seam(flow(&into_bottom, &passage.to_top), &passage.returns.top);
        let bottom = seam(into_bottom, &passage.returns.bottom);
        let whole = Run {
            ends: Ends { bottom: &bottom, top: &top },
            doublings: self.seams.len(),
            first_step: 0.0,
        };
        let (mass, mut cells) = (whole.total(&self.slabs[whole.doublings].time), Vec::new());
        let allowed = |part: f64| match part / mass {
            share if share > UNREACHED_CROSSING => flatness.powf(share.powf(-RARITY_EXPONENT)),
            _ => f64::INFINITY,
        };
        self.split(whole, &allowed, &mut cells);
        Filled {
            cells,
            out_of_bottom: self.by_state(&Vector::zeros(bottom.up.len()), &bottom.down),
            out_of_top: self.by_state(&top.up, &Vector::zeros(top.down.len())),
        }
    }

    /// The sum of a value for each state that can rise, and one for each that can fall.
    fn by_state(&self, up: &Vector, down: &Vector) -> Vector {
        let mut all = Vector::zeros(self.stays.len());
        let each = self.entering.bottom.iter().zip(up).chain(self.entering.top.iter().zip(down));
        each.for_each(|(&state, value)| all[state] += value);
        all
    }

    /// About the mass of a level beside the `seam`.
    fn density(&self, seam: &Seam) -> f64 {
        self.by_state(&seam.up, &seam.down).dot(&self.stays)
    }

    /// Halves a run until its density varies by no more than is `allowed` for its mass.
    fn split(&self, run: Run<'_>, allowed: &impl Fn(f64) -> f64, cells: &mut Vec<Cell>) {
        let (Slab { time, moment, levels, .. }, Ends { bottom, top }) =
            (&self.slabs[run.doublings], run.ends);
        let mass = run.total(time);
        if mass <= 0.0 {
            return;
        }
        // A state's mass is what flows out of each level, times its stay there.
        let cell = |up: &Vector, down: &Vector| {
            let shape = self.by_state(up, down) * &self.stays;
            let (level, scale) = (run.first_step + run.total(moment) / mass, mass / shape.sum());
            scale.is_finite().then(|| Cell { level, width: *levels, masses: shape * scale })
        };
        let Some(doublings) = run.doublings.checked_sub(1) else {
            return cells.extend(cell(&top.up, &bottom.down));
        };
        let (half, seam) = (&self.slabs[doublings], &self.seams[doublings]);
        let up = plus_flow(flow(&bottom.up, &seam.bottom), &top.down, &seam.top);
        let down = if self.is_endless {
            // All that lies above any seam is the same as the whole.
            flow(&up, &self.slabs[self.seams.len()].back.bottom)
        } else {
            plus_flow(flow(&top.down, &half.through.top), &up, &half.back.bottom)
        };
        let middle = Seam { up, down };

        let (density, ratio) = (self.density(&middle), allowed(mass));
        let is_flat = |end: &Seam| (1.0 / ratio..=ratio).contains(&(self.density(end) / density));
        if ratio.is_infinite() || is_flat(bottom) && is_flat(top) {
            // Simpson's rule, for the seams inside the run.
            let at_ends = (levels / 6.0 - 0.5).max(0.0);
            let at_middle = levels - 1.0 - 2.0 * at_ends;
            let up = (&bottom.up + &top.up) * at_ends + middle.up * at_middle + &top.up;
            let down =
                (&bottom.down + &top.down) * at_ends + middle.down * at_middle + &bottom.down;
            return cells.extend(cell(&up, &down));
        }
        let part = |ends, first_step| Run { ends, doublings, first_step };
        self.split(part(Ends { bottom, top: &middle }, run.first_step), allowed, cells);
        self.split(
            part(Ends { bottom: &middle, top }, run.first_step + half.levels),
            allowed,
            cells,
        );
    }
}

impl Run<'_> {
    /// The sum over all that enters the run, if a unit at each end adds this much.
    fn total(&self, each: &Ends<Vector>) -> f64 {
        each.bottom.dot(&self.ends.bottom.up) + each.top.dot(&self.ends.top.down)
    }
}
