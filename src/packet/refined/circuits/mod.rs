//! Step 1: the circuits become a small Markov chain.
//!
//! | file | gives | equations |
//! | --- | --- | --- |
//! | [`whole_cycles`] | the classes as the protocol runs them | 1, 2 |
//! | [`admission`] | the distribution of their total once a cycle's requests are decided | 3 |
//! | [`distribution`] | that distribution as [`Level`]s, with the ONUs that then have circuits | 4, 5 |
//! | [`groups`] | the classes grouped by holding time | 6 |
//! | [`joint`] | the joint distribution of the groups | 7 |
//! | [`tree`], [`bins`] | which points of that distribution share a state | 8 |
//! | [`chain`] | the rates between those states | 9 |

mod admission;
mod bins;
mod chain;
mod distribution;
mod groups;
mod joint;
#[cfg(test)]
mod tests;
mod tree;
mod whole_cycles;

pub(super) use chain::{Chain, ChainStates, Needs};
pub(crate) use distribution::{CircuitDistribution, Level};
