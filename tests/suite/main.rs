//! The integration tests, as one program so that they link once.

#[cfg(feature = "capi")]
mod capi;
mod circuit;
#[cfg(feature = "cli")]
mod command;
mod cycle;
mod knapsack;
mod knapsack_properties;
mod oracle;
mod packet;
#[cfg(feature = "serde")]
mod scenario_file;
mod support;
mod units;
