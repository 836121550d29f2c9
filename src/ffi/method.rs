//! The ways to solve unequal reserves.

use crate::knapsack::Method;

/// Exact while the chain for unequal reserves is small, and Roberts' recursion beyond.
pub const DYCAPPON_METHOD_AUTO: i32 = 0;
/// No approximation beyond rounding.
pub const DYCAPPON_METHOD_EXACT: i32 = 1;
/// Roberts' recursion, an approximation for unequal reserves.
pub const DYCAPPON_METHOD_ROBERTS: i32 = 2;

pub(super) fn method_code(method: Method) -> i32 {
    match method {
        Method::Exact => DYCAPPON_METHOD_EXACT,
        Method::Roberts => DYCAPPON_METHOD_ROBERTS,
    }
}
