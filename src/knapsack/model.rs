//! The description of a loss system, and its validation.

use std::cmp::Reverse;
use std::fmt::Display;

use num_traits::Float;

use super::recursion::{Layout, Term};
use super::wide::{float, radix};
use super::{MAX_CAPACITY, MAX_CLASSES, MAX_WORK};
use crate::units::Number;
use crate::{Error, Result};

/// A kind of request. [`Knapsack::new`] checks it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Class<F = f64> {
    pub(super) size: usize,
    pub(super) erlangs: F,
}

impl<F: Float> Class<F> {
    /// Requests for `size` units each (b_k). `erlangs` (a_k) is the mean number that would be in
    /// service if none were blocked: the request rate times the mean holding time.
    pub fn new(size: usize, erlangs: F) -> Self {
        Self { size, erlangs }
    }

    /// The units that one request needs.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The offered load.
    pub fn erlangs(&self) -> F {
        self.erlangs
    }
}

/// A capacity and the classes that share it. Once built it is valid.
#[derive(Debug, Clone, PartialEq)]
pub struct Knapsack<F = f64> {
    pub(super) classes: Vec<Class<F>>,
    pub(super) layout: Layout,
}

impl<F: Float> Knapsack<F> {
    /// A class larger than `capacity` is allowed, and always blocked.
    ///
    /// # Errors
    ///
    /// There are no classes, a size is 0, a load is negative or not finite, or the system is past
    /// [`MAX_CAPACITY`], [`MAX_CLASSES`] or [`MAX_WORK`].
    pub fn new(capacity: usize, classes: impl IntoIterator<Item = Class<F>>) -> Result<Self> {
        let mut classes: Vec<_> = classes.into_iter().take(MAX_CLASSES + 1).collect();
        if classes.is_empty() {
            let reason = format_args!("the list is empty; it must have 1 to {MAX_CLASSES} classes");
            return Err(Error::invalid("classes", reason));
        }
        if classes.len() > MAX_CLASSES {
            let reason = format_args!("there are more than {MAX_CLASSES}; merge those of one size");
            return Err(Error::limit("classes", reason));
        }
        if radix::<F>() < float(1_u64 << 32) {
            return Err(Error::invalid(
                "classes",
                "the float type needs at least the range of f32",
            ));
        }
        for (index, class) in classes.iter_mut().enumerate() {
            if class.size == 0 {
                return Err(Error::range(format_args!("classes[{index}].size"), 0, "at least 1"));
            }
            check_erlangs(format_args!("classes[{index}].erlangs"), class.erlangs)?;
            class.erlangs = without_sign(class.erlangs);
        }
        let layout = Layout { capacity: 0, terms: Vec::with_capacity(classes.len()) };
        let mut knapsack = Self { classes, layout };
        knapsack.set_capacity(capacity)?;
        Ok(knapsack)
    }

    /// The number of units, C.
    pub fn capacity(&self) -> usize {
        self.layout.capacity
    }

    /// The classes, in the order of every result.
    pub fn classes(&self) -> &[Class<F>] {
        &self.classes
    }

    /// Changes the capacity without allocating.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new). Nothing is changed then.
    pub fn set_capacity(&mut self, capacity: usize) -> Result<()> {
        self.check_size(capacity, MAX_CAPACITY, MAX_WORK)?;
        let countable = F::one() / F::epsilon();
        if float::<F>(capacity) > countable {
            let most = number(countable);
            let reason = format_args!("{capacity} is more than this float type's {most}; use f64");
            return Err(Error::limit("capacity", reason));
        }
        let terms = self.classes.iter().enumerate().map(|(class, c)| Term { class, size: c.size });
        self.layout.capacity = capacity;
        self.layout.terms.clear();
        self.layout.terms.extend(terms.filter(|term| term.size <= capacity));
        self.layout.terms.sort_unstable_by_key(|term| (Reverse(term.size), term.class));
        Ok(())
    }

    /// Changes every class's load without allocating.
    ///
    /// # Errors
    ///
    /// There is not one load a class, or one is negative or not finite. Nothing is changed then.
    pub fn set_erlangs(&mut self, erlangs: &[F]) -> Result<()> {
        let (given, classes) = (erlangs.len(), self.classes.len());
        if given != classes {
            let reason =
                format_args!("there are {given} loads; there must be {classes}, one a class");
            return Err(Error::invalid("erlangs", reason));
        }
        self.check_loads(erlangs)?;
        for (class, &erlangs) in self.classes.iter_mut().zip(erlangs) {
            class.erlangs = without_sign(erlangs);
        }
        Ok(())
    }

    /// Checks load vectors that follow each other in `erlangs`.
    pub(super) fn check_loads(&self, erlangs: &[F]) -> Result<()> {
        let mut loads = erlangs.iter().enumerate();
        loads.try_for_each(|(index, &load)| check_erlangs(format_args!("erlangs[{index}]"), load))
    }

    pub(super) fn check_size(&self, capacity: usize, most: usize, most_work: u64) -> Result<()> {
        let classes = self.classes.len();
        let most_for_classes = (most_work / classes as u64).min(most as u64);
        if capacity as u64 <= most_for_classes {
            return Ok(());
        }
        let with = if most_for_classes < most as u64 {
            format!(" with {classes} classes")
        } else {
            String::new()
        };
        let reason = format_args!(
            "{capacity} units is too many; this call takes 0 to {most_for_classes}{with}, \
             so count in a coarser unit"
        );
        Err(Error::limit("capacity", reason))
    }
}

pub(super) fn number<F: Float>(value: F) -> Number {
    Number(value.to_f64().unwrap_or(f64::NAN))
}

/// Turns −0 into 0.
fn without_sign<F: Float>(value: F) -> F {
    value + F::zero()
}

#[inline(always)]
pub(super) fn check_erlangs<F: Float>(field: impl Display, erlangs: F) -> Result<()> {
    if erlangs.is_finite() && erlangs >= F::zero() {
        return Ok(());
    }
    Err(Error::range(field, number(erlangs), "finite and at least 0"))
}
