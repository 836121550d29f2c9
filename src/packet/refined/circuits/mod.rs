//! Step 1: the circuits become a small Markov chain.
//!
//! | file | gives | equations |
//! | --- | --- | --- |
//! | [`whole_cycles`] | the classes as the protocol runs them | 1, 2 |
//! | [`admission`] | the law of their total once a cycle's requests are decided | 3 |
//! | [`law`] | that law as [`Level`]s, with the ONUs that then have circuits | 4, 5, 15 |
//! | [`groups`] | the classes grouped by holding time | 6 |
//! | [`joint`] | the joint law of the groups | 7 |
//! | [`tree`], [`bins`] | which points of that law share a state | 8 |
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

pub(super) use chain::Chain;
pub(crate) use distribution::{CircuitLaw, Level};
