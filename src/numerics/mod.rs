//! Roots, fixed points, dense Markov chains and common distributions. It knows nothing of PONs.

pub mod anderson;
pub mod average;
pub mod lattice;
pub mod layers;
pub mod markov;
pub mod normal;
pub mod partition;
pub mod roots;
