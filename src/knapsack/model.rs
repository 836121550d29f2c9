//! The description of a loss system, and its validation.

use std::fmt;

use num_traits::Float;

use super::class::{number, without_sign};
use super::recursion::Layout;
use super::wide::{float, radix};
use super::{Class, MAX_CAPACITY, MAX_CLASSES, MAX_WORK, Method};
use crate::{Error, Result};

/// A capacity and the classes that share it. Once built it is valid.
#[derive(Clone, PartialEq)]
#[doc(alias("Kaufman-Roberts", "multi-rate loss", "EMLM", "multi-rate Erlang"))]
pub struct Knapsack<F = f64> {
    pub(super) classes: Vec<Class<F>>,
    pub(super) layout: Layout,
    pub(super) method: Option<Method>,
}

/// Only what was given, so that a failing test's case is easy to read.
impl<F: fmt::Debug> fmt::Debug for Knapsack<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Knapsack");
        fields.field("capacity", &self.layout.capacity).field("classes", &self.classes);
        fields.field("method", &self.method).finish()
    }
}

impl<F: Float> Knapsack<F> {
    /// A class whose size and reserve exceed `capacity` is allowed, and always blocked.
    ///
    /// # Errors
    ///
    /// There are no classes, a class has a value out of range or no more sources than erlangs, or
    /// the system is past [`MAX_CAPACITY`], [`MAX_CLASSES`] or [`MAX_WORK`].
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
            *class = class.checked(index)?;
        }
        let mut knapsack = Self { layout: Layout::with_room(classes.len()), classes, method: None };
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
    #[inline]
    pub fn set_capacity(&mut self, capacity: usize) -> Result<()> {
        self.check_size(capacity, MAX_CAPACITY, MAX_WORK)?;
        let countable = F::one() / F::epsilon();
        if float::<F>(capacity) > countable {
            let most = number(countable);
            let reason = format_args!("{capacity} is more than this float type's {most}; use f64");
            return Err(Error::limit("capacity", reason));
        }
        self.layout.arrange(capacity, &self.classes);
        Ok(())
    }

    /// Replaces the class at `index`.
    ///
    /// # Errors
    ///
    /// There is no such class, or as for [`new`](Self::new). Nothing is changed then.
    pub fn set_class(&mut self, index: usize, class: Class<F>) -> Result<()> {
        let classes = self.classes.len();
        let missing = || Error::range("class_index", index, format_args!("below {classes}"));
        let slot = self.classes.get_mut(index).ok_or_else(missing)?;
        *slot = class.checked(index)?;
        self.layout.arrange(self.layout.capacity, &self.classes);
        Ok(())
    }

    /// Changes every class's load without allocating. Sources and a peakedness above 1 stay fixed.
    ///
    /// # Errors
    ///
    /// There is not one load a class, or one is out of range. Nothing is changed then.
    pub fn set_erlangs(&mut self, erlangs: &[F]) -> Result<()> {
        self.check_one_a_class("erlangs", "loads", erlangs.len())?;
        self.check_loads(erlangs)?;
        for (class, &erlangs) in self.classes.iter_mut().zip(erlangs) {
            class.erlangs = without_sign(erlangs);
        }
        Ok(())
    }

    pub(super) fn in_f64(&self) -> Knapsack {
        let classes = self.classes.iter().map(Class::in_f64).collect();
        Knapsack { classes, layout: self.layout.clone(), method: self.method }
    }

    /// Checks load vectors that follow each other in `erlangs`.
    pub(super) fn check_loads(&self, erlangs: &[F]) -> Result<()> {
        let mut loads = erlangs.iter().zip(self.classes.iter().cycle()).enumerate();
        loads.try_for_each(|(at, (&load, class))| {
            class.check_load(format_args!("erlangs[{at}]"), load)
        })
    }

    #[inline(always)]
    pub(super) fn check_one_a_class(&self, field: &str, items: &str, given: usize) -> Result<()> {
        let classes = self.classes.len();
        if given == classes {
            return Ok(());
        }
        let reason =
            format_args!("there are {given} {items}; there must be {classes}, one a class");
        Err(Error::invalid(field, reason))
    }

    #[inline(always)]
    pub(super) fn is_poisson(&self) -> bool {
        self.classes.iter().all(Class::is_poisson)
    }

    pub(super) fn has_reserves(&self) -> bool {
        self.classes.iter().any(|class| class.reserve > 0)
    }

    pub(super) fn need_complete_sharing(&self, subject: &str, way_out: &str) -> Result<()> {
        let Some(index) = self.classes.iter().position(|class| class.reserve > 0) else {
            return Ok(());
        };
        let reason = format_args!("{subject} exact only without reserves; {way_out}");
        Err(Error::invalid(format_args!("classes[{index}].reserve"), reason))
    }

    #[inline(always)]
    pub(super) fn check_size(&self, capacity: usize, most: usize, most_work: u64) -> Result<()> {
        let work = (capacity as u64).saturating_mul(self.classes.len() as u64);
        if capacity <= most && work <= most_work {
            Ok(())
        } else {
            Err(self.too_large(capacity, most, most_work))
        }
    }

    #[cold]
    fn too_large(&self, capacity: usize, most: usize, most_work: u64) -> Error {
        let classes = self.classes.len();
        let most_for_classes = (most_work / classes as u64).min(most as u64);
        let with = if most_for_classes < most as u64 {
            format!(" with {classes} classes")
        } else {
            String::new()
        };
        let reason = format_args!(
            "{capacity} units is too many; this call takes 0 to {most_for_classes}{with}, \
             so count in a coarser unit"
        );
        Error::limit("capacity", reason)
    }
}
