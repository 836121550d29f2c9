//! The ways to solve a knapsack.

use crate::words::words;

/// How a result was computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// No approximation beyond rounding. Unequal reserves need the full Markov chain, which takes
    /// holding times to be exponential.
    Exact,
    /// Roberts' recursion, **an approximation** for unequal reserves. It ignores holding times.
    /// `docs/knapsack.md` measures its error.
    Roberts,
}

words!(Method, "method", { Exact => "exact", Roberts => "roberts" });
