//! Equation 42: a run of 2^n equal levels, seen from outside.
//!
//! Only a state that can rise enters it from below or leaves it at the top, and only one that can fall
//! does the opposite. So its matrices have rows and columns for those states alone.

use ndarray::Axis;

use super::Moves;
use crate::numerics::markov::{Matrix, Vector, plus_product, product, sojourns};

/// Something that each end of a run has.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Ends<T> {
    pub bottom: T,
    pub top: T,
}

pub(super) struct Slab {
    /// The probabilities of leaving at the other end in each state, after entering at this one.
    pub through: Ends<Matrix>,
    /// Those of leaving at the same end.
    pub back: Ends<Matrix>,
    /// The mean time spent inside, after entering at each end.
    pub time: Ends<Vector>,
    /// That time, weighted by the steps above the lowest level.
    pub moment: Ends<Vector>,
    pub levels: f64,
}

impl Slab {
    /// One level. `entering` lists the states that can enter at each end.
    pub fn level(rates: &Matrix, Moves { up, down }: &Moves, entering: &Ends<Vec<usize>>) -> Self {
        let (times, Ends { bottom: rising, top: falling }) =
            (sojourns(rates.clone(), up + down), entering);
        let probabilities = |from: &[usize], to: &[usize], moves: &Vector| {
            let probability = |(i, j): (usize, usize)| times[[from[i], to[j]]] * moves[to[j]];
            Matrix::from_shape_fn((from.len(), to.len()), probability)
        };
        let time = |from: &[usize]| from.iter().map(|&state| times.row(state).sum()).collect();
        Self {
            through: Ends {
                bottom: probabilities(rising, rising, up),
                top: probabilities(falling, falling, down),
            },
            back: Ends {
                bottom: probabilities(rising, falling, down),
                top: probabilities(falling, rising, up),
            },
            time: Ends { bottom: time(rising), top: time(falling) },
            moment: Ends { bottom: Vector::zeros(rising.len()), top: Vector::zeros(falling.len()) },
            levels: 1.0,
        }
    }

    /// Frees the matrices.
    pub fn forget_probabilities(&mut self) {
        (self.through, self.back) = Default::default();
    }

    /// How often the level rises out of the top in each state, counted from one such rise. What
    /// lies above sends it back with the probabilities `returns`, and otherwise it `escapes`.
    pub fn rises(&self, returns: &Matrix, escapes: Vector) -> Matrix {
        let falls_through = returns.dot(&self.through.top.sum_axis(Axis(1)));
        sojourns(product(returns, &self.back.top), escapes + falls_through)
    }

    /// Two of these, one on the other. With it comes how often the level rises across their seam in
    /// each state, after entering at each end.
    pub fn doubled(&self) -> (Self, Ends<Matrix>) {
        let Self { through, back, time, moment, levels } = self;
        let rises = self.rises(&back.bottom, through.bottom.sum_axis(Axis(1)));
        let seam = Ends {
            bottom: product(&through.bottom, &rises),
            top: product(&product(&through.top, &back.top), &rises),
        };
        // Each rise across the seam may go on to the top, or turn and go all the way down.
        let turning = product(&back.bottom, &through.top);

        // A sum along the path, if a visit adds these to it in the lower half and in the upper one.
        let along = |lower: &Ends<Vector>, upper: &Ends<Vector>| {
            let for_each_rise = &upper.bottom + back.bottom.dot(&lower.top);
            Ends {
                bottom: &lower.bottom + seam.bottom.dot(&for_each_rise),
                top: &upper.top + through.top.dot(&lower.top) + seam.top.dot(&for_each_rise),
            }
        };
        let raised = Ends {
            bottom: &moment.bottom + &time.bottom * *levels,
            top: &moment.top + &time.top * *levels,
        };
        let mut both = Self {
            through: Ends {
                bottom: product(&seam.bottom, &through.bottom),
                top: plus_product(product(&through.top, &through.top), &seam.top, &turning),
            },
            back: Ends {
                bottom: plus_product(back.bottom.clone(), &seam.bottom, &turning),
                top: plus_product(back.top.clone(), &seam.top, &through.bottom),
            },
            time: along(time, time),
            moment: along(moment, &raised),
            levels: 2.0 * levels,
        };
        make_whole(&mut both.through.bottom, &mut both.back.bottom);
        make_whole(&mut both.through.top, &mut both.back.top);
        (both, seam)
    }
}

/// Scales each row's probabilities to add up to 1. Their rounding errors would double with the slab.
fn make_whole(through: &mut Matrix, back: &mut Matrix) {
    for (mut through, mut back) in through.rows_mut().into_iter().zip(back.rows_mut()) {
        let scale = 1.0 / (through.sum() + back.sum());
        through *= scale;
        back *= scale;
    }
}
