//! The ways to solve a knapsack.

use crate::words::words;

/// How a result was computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// No approximation beyond rounding.
    Exact,
}

words!(Method, "method", { Exact => "exact" });
