//! A run of 2^n equal steps, built by joining two halves and leaving out the level between them:
//! equation 33.

use ndarray::Axis;

use super::law::{Cell, Law, Place, not_converged};
use super::matrix::{Matrix, Vector, add_product, flushed, product, sojourns};
use super::moves::Moves;
use crate::Result;
use crate::packet::refined::settings::{FLAT_CELLS, MOST_DOUBLINGS, UNREACHED_CROSSING};

#[derive(Debug, Clone, Copy)]
pub(super) enum Length {
    Doubled(usize),
    Endless,
}

/// Something that each end of a run has.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ends<T> {
    pub bottom: T,
    pub top: T,
}

pub(super) struct Stretch {
    /// U and D: the rates of crossing from each end to the other.
    crossing: Ends<Matrix>,
    /// A: the rates of going in from each end, and coming back to it.
    returning: Ends<Matrix>,
    /// For runs of 2, 4, 8… steps.
    insides: Vec<Inside>,
}

/// What lies strictly inside a run, for each unit of mass in each state at each of its ends.
struct Inside {
    /// The masses at its middle level.
    middle: Ends<Matrix>,
    mass: Ends<Vector>,
    /// Mass times steps above the bottom.
    moment: Ends<Vector>,
}

impl Stretch {
    pub fn new(rates: &Matrix, Moves { up, down }: &Moves, length: Length) -> Result<Self> {
        let none = || Matrix::zeros(rates.dim());
        let mut stretch = Self {
            crossing: Ends { bottom: Matrix::from_diag(up), top: Matrix::from_diag(down) },
            returning: Ends { bottom: none(), top: none() },
            insides: Vec::new(),
        };
        let unreached = UNREACHED_CROSSING * up.fold(0.0, |most, &rate| rate.max(most));
        while match length {
            Length::Doubled(times) => stretch.insides.len() < times,
            Length::Endless => stretch.crossing.bottom.iter().any(|&rate| rate > unreached),
        } {
            if stretch.insides.len() == MOST_DOUBLINGS {
                return Err(not_converged());
            }
            stretch.double(rates);
        }
        Ok(stretch)
    }

    fn double(&mut self, rates: &Matrix) {
        let Ends { bottom: up, top: down } = &self.crossing;
        // The middle is the top of the lower half, and the bottom of the upper one.
        let within = rates + &self.returning.bottom + &self.returning.top;
        let at_middle = sojourns(within, up.sum_axis(Axis(1)) + down.sum_axis(Axis(1)));
        let middle = Ends {
            bottom: flushed(product(up, &at_middle)),
            top: flushed(product(down, &at_middle)),
        };
        self.returning.bottom += &product(&middle.bottom, down);
        self.returning.top += &product(&middle.top, up);
        self.crossing = Ends {
            bottom: flushed(product(&middle.bottom, up)),
            top: flushed(product(&middle.top, down)),
        };
        self.insides.push(self.inside_of_two(middle));
    }

    /// The inside of two of the longest runs so far, whose `middle` joins them.
    fn inside_of_two(&self, middle: Ends<Matrix>) -> Inside {
        let zeros = || Vector::zeros(middle.top.nrows());
        let none = Ends { bottom: zeros(), top: zeros() };
        let (mass, moment) = self.insides.last().map_or((&none, &none), |h| (&h.mass, &h.moment));
        let half = (self.insides.len() as f64).exp2();
        // A unit of mass at the middle counts itself, and what it puts into both halves.
        let middle_mass = &mass.bottom + &mass.top + 1.0;
        let middle_moment = &moment.bottom + &moment.top + &mass.bottom * half + half;
        Inside {
            mass: Ends {
                bottom: &mass.bottom + middle.bottom.dot(&middle_mass),
                top: &mass.top + middle.top.dot(&middle_mass),
            },
            moment: Ends {
                bottom: &moment.bottom + middle.bottom.dot(&middle_moment),
                top: &moment.top + &mass.top * half + middle.top.dot(&middle_moment),
            },
            middle,
        }
    }

    /// The mean times at each end before the level reaches the next end or node below it. `beyond`
    /// has the rates of rising past the top and coming back, and `down` those of leaving the bottom.
    pub fn sojourns_at_ends(
        &self,
        rates: &Matrix,
        beyond: Option<Matrix>,
        down: &Vector,
    ) -> Ends<Matrix> {
        let within = beyond.into_iter().fold(rates + &self.returning.top, |sum, more| sum + more);
        let top = sojourns(within, self.crossing.top.sum_axis(Axis(1)));
        let back_down = flushed(top.dot(&self.crossing.top));
        let within = rates + &self.returning.bottom + self.crossing.bottom.dot(&back_down);
        Ends { bottom: sojourns(within, down.clone()), top }
    }

    /// The flow into the top from these masses at the bottom.
    pub fn flow_to_top(&self, bottom: &Vector) -> Vector {
        bottom.dot(&self.crossing.bottom)
    }

    /// Adds cells for both ends and all between, given the ends' `masses` and the bottom's `level`.
    pub fn fill(&self, masses: Ends<Vector>, level: f64, step: f64, law: &mut Law) {
        let ends = Ends { bottom: &masses.bottom, top: &masses.top };
        let whole = Run { ends, doublings: self.insides.len(), first_step: 0.0 };
        let whole_mass = self.weigh(whole).mass;
        self.split(whole, whole_mass, &mut |cell| {
            law.cells.push(Cell {
                level: level + cell.level * step,
                width: cell.width * step,
                ..cell
            });
        });
        let level = level + whole.steps() * step;
        law.cells.push(Cell { place: Place::Bulk, level, width: step, masses: masses.top });
    }

    fn inside(&self, run: Run<'_>) -> Option<&Inside> {
        run.doublings.checked_sub(1).map(|at| &self.insides[at])
    }

    /// With the run's bottom, and without its top.
    fn weigh(&self, run: Run<'_>) -> Weight {
        let Ends { bottom, top } = run.ends;
        let Some(inside) = self.inside(run) else {
            return Weight { mass: bottom.sum(), moment: 0.0 };
        };
        let total = |each: &Ends<Vector>| each.bottom.dot(bottom) + each.top.dot(top);
        Weight { mass: bottom.sum() + total(&inside.mass), moment: total(&inside.moment) }
    }

    /// Halves a run until its density is flat, and gives `add` each cell, measured in steps.
    fn split(&self, run: Run<'_>, whole_mass: f64, add: &mut impl FnMut(Cell)) {
        let (Weight { mass, moment }, Ends { bottom, top }) = (self.weigh(run), run.ends);
        if mass <= 0.0 {
            return;
        }
        let cell = |masses: Vector| {
            let level = run.first_step + moment / mass;
            Cell { place: Place::Bulk, level, width: run.steps(), masses }
        };
        let Some(inside) = self.inside(run) else { return add(cell(bottom.clone())) };
        let mut middle = Vector::zeros(bottom.len());
        add_product(&mut middle, bottom, &inside.middle.bottom);
        add_product(&mut middle, top, &inside.middle.top);
        let (density, rule) =
            (middle.sum(), FLAT_CELLS.iter().find(|rule| mass > rule.share * whole_mass));
        let is_flat = |ratio: f64| {
            [bottom, top].iter().all(|end| (1.0 / ratio..=ratio).contains(&(end.sum() / density)))
        };
        if rule.is_none_or(|rule| is_flat(rule.ratio)) {
            // Simpson's rule divides the exact mass among the states.
            let shape = middle * 4.0 + bottom + top;
            let scale = mass / shape.sum();
            return add(cell(shape * scale));
        }
        let half = |ends, first_step| Run { ends, doublings: run.doublings - 1, first_step };
        self.split(half(Ends { bottom, top: &middle }, run.first_step), whole_mass, add);
        let halfway = run.first_step + run.steps() / 2.0;
        self.split(half(Ends { bottom: &middle, top }, halfway), whole_mass, add);
    }
}

/// A part of the stretch, with the masses at its ends.
#[derive(Clone, Copy)]
struct Run<'a> {
    ends: Ends<&'a Vector>,
    doublings: usize,
    /// From the bottom of the stretch.
    first_step: f64,
}

impl Run<'_> {
    fn steps(&self) -> f64 {
        (self.doublings as f64).exp2()
    }
}

struct Weight {
    mass: f64,
    /// Mass times steps above the run's bottom.
    moment: f64,
}
