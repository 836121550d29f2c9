//! A run of 2^n equal steps, built by joining two halves and leaving out the level between them.

use nalgebra::{DMatrix, DVector};

use super::matrix::{flushed, sojourns, sum_of_products};
use super::{Cell, Place, not_converged};
use crate::Result;

/// No stable queue needs as many: it is 10^45 steps.
const MOST_DOUBLINGS: usize = 150;
/// An endless stretch ends once the rate of crossing it has fallen by this much.
const UNREACHED: f64 = 1e-24;
/// A cell is split while its density changes from its middle to an end by more than a ratio. Each
/// ratio holds for cells with over this share of the stretch.
const FLAT: [(f64, f64); 3] = [(1e-4, 1.12), (1e-8, 1.3), (1e-13, 1.7)];

#[derive(Debug, Clone, Copy)]
pub(super) enum Length {
    Doubled(usize),
    Endless,
}

/// What the inside of a run holds, for each unit of mass in each state at its bottom and its top.
struct Inside {
    middle: [DMatrix<f64>; 2],
    mass: [DVector<f64>; 2],
    /// Mass times steps above the bottom.
    moment: [DVector<f64>; 2],
}

pub(super) struct Stretch {
    /// The rates of crossing from the bottom, and from the top.
    crossing: [DMatrix<f64>; 2],
    /// The rates of going in and coming back to the same end.
    returning: [DMatrix<f64>; 2],
    /// For runs of 2, 4, 8… steps.
    insides: Vec<Inside>,
}

/// The mean times at each end before the level falls below it.
pub(super) struct Ends {
    pub bottom: DMatrix<f64>,
    pub top: DMatrix<f64>,
}

impl Stretch {
    pub fn new(
        rates: &DMatrix<f64>,
        up: &DVector<f64>,
        down: &DVector<f64>,
        length: Length,
    ) -> Result<Self> {
        let mut stretch = Self {
            crossing: [up, down].map(DMatrix::from_diagonal),
            returning: [(); 2].map(|()| DMatrix::zeros(up.len(), up.len())),
            insides: Vec::new(),
        };
        while match length {
            Length::Doubled(times) => stretch.insides.len() < times,
            Length::Endless => stretch.crossing[0].max() > UNREACHED * up.max(),
        } {
            if stretch.insides.len() == MOST_DOUBLINGS {
                return Err(not_converged());
            }
            stretch.double(rates);
        }
        Ok(stretch)
    }

    fn double(&mut self, rates: &DMatrix<f64>) {
        let [up, down] = &self.crossing;
        let within = rates + &self.returning[0] + &self.returning[1];
        let times = sojourns(within, up.row_sum_tr() + down.row_sum_tr());
        let middle = [up, down].map(|entering| flushed(&times * entering));
        self.returning[0].gemm(1.0, down, &middle[0], 1.0);
        self.returning[1].gemm(1.0, up, &middle[1], 1.0);
        self.crossing = [flushed(up * &middle[0]), flushed(down * &middle[1])];

        let none = [(); 2].map(|()| DVector::zeros(rates.nrows()));
        let (mass, moment) = self.insides.last().map_or((&none, &none), |h| (&h.mass, &h.moment));
        let half = (self.insides.len() as f64).exp2();
        let middle_mass = (&mass[0] + &mass[1]).add_scalar(1.0);
        let middle_moment = (&moment[0] + &moment[1] + &mass[0] * half).add_scalar(half);
        let moment = [
            &moment[0] + middle[0].tr_mul(&middle_moment),
            &moment[1] + &mass[1] * half + middle[1].tr_mul(&middle_moment),
        ];
        let mass = [0, 1].map(|end| &mass[end] + middle[end].tr_mul(&middle_mass));
        self.insides.push(Inside { middle, mass, moment });
    }

    /// `beyond` has the rates of rising past the top and coming back.
    pub fn ends(
        &self,
        rates: &DMatrix<f64>,
        beyond: Option<DMatrix<f64>>,
        down: &DVector<f64>,
    ) -> Ends {
        let within = beyond.into_iter().fold(rates + &self.returning[1], |sum, more| sum + more);
        let top = sojourns(within, self.crossing[1].row_sum_tr());
        let trips = flushed(&self.crossing[1] * &top);
        let within = rates + &self.returning[0] + trips * &self.crossing[0];
        Ends { bottom: sojourns(within, down.clone()), top }
    }

    /// The flow into the top from these masses at the bottom.
    pub fn crossing(&self, bottom: &DVector<f64>) -> DVector<f64> {
        &self.crossing[0] * bottom
    }

    /// Adds cells for both ends and all between, given the ends' masses and the bottom's level.
    pub fn fill(
        &self,
        bottom: DVector<f64>,
        top: DVector<f64>,
        level: f64,
        step: f64,
        cells: &mut Vec<Cell>,
    ) {
        let depth = self.insides.len();
        let whole = self.weigh([&bottom, &top], depth).0;
        self.split([&bottom, &top], depth, 0.0, whole, &mut |steps, width, masses| {
            let (level, width) = (level + steps * step, width * step);
            cells.push(Cell { place: Place::Bulk, level, width, masses });
        });
        let level = level + (depth as f64).exp2() * step;
        cells.push(Cell { place: Place::Bulk, level, width: step, masses: top });
    }

    /// The mass and the moment of a run of 2^`depth` steps, with its bottom and without its top.
    fn weigh(&self, [bottom, top]: [&DVector<f64>; 2], depth: usize) -> (f64, f64) {
        let Some(inside) = depth.checked_sub(1).map(|at| &self.insides[at]) else {
            return (bottom.sum(), 0.0);
        };
        let of = |each: &[DVector<f64>; 2]| each[0].dot(bottom) + each[1].dot(top);
        (bottom.sum() + of(&inside.mass), of(&inside.moment))
    }

    fn split(
        &self,
        ends @ [bottom, top]: [&DVector<f64>; 2],
        depth: usize,
        start: f64,
        whole: f64,
        add: &mut impl FnMut(f64, f64, DVector<f64>),
    ) {
        let (mass, moment) = self.weigh(ends, depth);
        if mass <= 0.0 {
            return;
        }
        let Some(inside) = depth.checked_sub(1).map(|at| &self.insides[at]) else {
            return add(start, 1.0, bottom.clone());
        };
        let middle = sum_of_products(&inside.middle, ends);
        let (width, density) = ((depth as f64).exp2(), middle.sum());
        let ratio = FLAT.iter().find(|(share, _)| mass > share * whole).map(|&(_, ratio)| ratio);
        let is_flat = |ratio: f64| {
            ends.iter().all(|end| (1.0 / ratio..=ratio).contains(&(end.sum() / density)))
        };
        if ratio.is_none_or(is_flat) {
            let shape = middle * 4.0 + bottom + top;
            let scale = mass / shape.sum();
            return add(start + moment / mass, width, shape * scale);
        }
        self.split([bottom, &middle], depth - 1, start, whole, add);
        self.split([&middle, top], depth - 1, start + width / 2.0, whole, add);
    }
}
