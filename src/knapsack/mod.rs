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
//! A [`LossNetwork`] has several links, and requests that need their units on more than one.
//!
//! # Assumptions
//!
//! By default requests arrive as Poisson streams, and all classes share all units. A [`Class`] may
//! have finite or peaky sources instead. The results are then exact, and depend on the holding
//! times only through the loads.
//!
//! A class may also have to leave a reserve. Unequal reserves are solved by one of two [`Method`]s,
//! and each result says which.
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
mod chain;
mod class;
mod convolution;
mod curve;
mod derivatives;
mod diagnose;
mod inverse;
mod kernel;
mod marks;
mod method;
mod model;
mod network;
mod occupancy;
mod recursion;
mod small;
mod solve;
mod solver;
mod sources;
mod stream;
mod table;
mod trunk;
mod wide;
mod workspace;

pub use blocking::Blocking;
pub(crate) use chain::ChainDistribution;
pub use class::Class;
pub(crate) use marks::Marked;
pub use method::Method;
pub use model::Knapsack;
pub(crate) use network::LinkDistribution;
pub use network::{
    LossLink, LossNetwork, LossRoute, MAX_HOPS, MAX_LINKS, MAX_ROUTES, MAX_WAVELENGTHS,
    NetworkBlocking, NetworkMethod, Placement,
};
pub use occupancy::Occupancy;
pub use solve::erlang_b;
pub use trunk::{LoadKind, TrunkGroup};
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

/// The most states in the exact chain for reserves.
pub const MAX_STATES: usize = 500_000;

/// The most states for which the exact chain is chosen when no [`Method`] is.
pub const DEFAULT_EXACT_STATES: usize = 20_000;

/// The most numbers held in lists by occupancy or by state, at 16 bytes each. There is one list by
/// occupancy, and another for each class that has finite or peaky sources or is in the exact chain.
pub const MAX_TABLE: usize = 30_000_000;
