//! Loss systems in integer units: the stochastic knapsack.
//!
//! Requests of class k each need b_k of the C units. A request that finds too few units free is
//! blocked and lost. Nothing here knows about PONs.
//!
//! ```
//! use dycappon::knapsack::{Class, Knapsack};
//!
//! let classes = [Class::new(1, 11.3), Class::new(3, 6.1), Class::new(12, 3.3)];
//! let blocking = Knapsack::new(76, classes)?.blocking()?;
//! approx::assert_relative_eq!(blocking.probabilities()[2], 0.3051228660221, max_relative = 1e-12);
//! # Ok::<(), dycappon::Error>(())
//! ```
//!
//! # Assumptions
//!
//! Requests arrive as Poisson streams and all classes share all units. The results are then exact,
//! and depend on the holding times only through their means.
//!
//! # Method, range and cost
//!
//! The Kaufman-Roberts recursion takes time in proportion to capacity × classes. It only adds and
//! multiplies positive numbers, under a scale that moves with them, so any finite load works and a
//! probability of 1e-300 is as accurate as one of 0.1. Below the float's range a probability reads
//! 0, and [`Blocking::ln_probabilities`] still holds it. `docs/knapsack.md` has the measured errors.
//!
//! Results have the same bits in single and batch calls, and whichever vector instructions the
//! processor has.

mod batch;
mod blocking;
mod curve;
mod kernel;
mod method;
mod model;
mod occupancy;
mod recursion;
mod wide;
mod workspace;

pub use blocking::{Blocking, erlang_b};
pub use method::Method;
pub use model::{Class, Knapsack};
pub use occupancy::Occupancy;
pub use workspace::Workspace;

/// The largest capacity, in units. Blocking alone needs memory only for the largest class.
pub const MAX_CAPACITY: usize = 100_000_000;

/// The largest capacity for a whole distribution, which takes 24 bytes a unit in `f64`.
pub const MAX_DISTRIBUTION_CAPACITY: usize = 10_000_000;

/// The most classes.
pub const MAX_CLASSES: usize = 1_000;

/// The largest product of capacity and classes: a few seconds of work.
pub const MAX_WORK: u64 = 2_000_000_000;

/// The largest product of capacity and classes for [`Knapsack::blocking_by_capacity`].
pub const MAX_CURVE_WORK: u64 = 100_000_000;
