//! How a passive optical network (PON) behaves when it carries reserved-rate circuits beside
//! best-effort packets, under the DyCaPPON protocol (Wei, Aurzada, McGarry and Reisslein,
//! [arXiv:1404.2921](https://arxiv.org/abs/1404.2921)).
//!
//! ```
//! use dycappon::circuit::{CircuitClass, CircuitTraffic};
//! use dycappon::cycle::{Cycle, Link};
//! use dycappon::packet::{PacketTraffic, SizeMix};
//! use dycappon::scenario::Scenario;
//!
//! let link = Link::new("10 Gb/s".parse()?, 32, "96 us".parse()?)?;
//! let cycle = Cycle::new(link, "2 ms".parse()?, "5 us".parse()?, "64 B".parse()?)?;
//! let circuits = CircuitTraffic::new("2 Gb/s".parse()?)
//!     .holding_time("1 h".parse()?)
//!     .class(CircuitClass::new("1 Gb/s".parse()?).erlangs(1.0));
//! let packets = PacketTraffic::new(SizeMix::new([("1518 B".parse()?, 1.0)])?).load(0.5);
//!
//! let analysis = Scenario::new(cycle, Some(circuits), Some(packets))?.analyze()?;
//! assert_eq!(analysis.circuits.blocking, [0.2]);
//! # Ok::<(), dycappon::Error>(())
//! ```
//!
//! Each module uses only those above it, and can be used without those below.
//!
//! | module | job |
//! | --- | --- |
//! | [`units`] | typed quantities that parse and print |
//! | [`knapsack`] | loss systems in integer units |
//! | [`cycle`] | the link, the timing of a polling cycle, and the OLT's scheduler |
//! | [`circuit`] | blocking, occupancy, delay and jitter of circuits |
//! | [`packet`] | packet sizes, and the paper's delay model |
//! | [`scenario`] | one validated network, and its analysis |
//! | [`sim`] | packet-level simulation through that scheduler |
//!
//! No call panics or returns NaN. Bad input gets an [`Error`] that names the field, and a figure
//! that does not exist, such as the delay of an unstable queue, is `None`.
//!
//! # Features
//!
//! All are off by default.
//!
//! | feature | adds |
//! | --- | --- |
//! | `serde` | scenarios from TOML and JSON, changes by key, and `Serialize` for results |
//! | `parallel` | threads for replications |
//! | `approx` | relative comparison of quantities |
//! | `capi` | the C ABI of `include/dycappon.h` |
//! | `cli` | the `dycappon` command |

mod error;
mod words;
mod workers;

pub mod circuit;
pub mod cycle;
pub mod knapsack;
pub mod packet;
pub mod plan;
pub mod scenario;
pub mod sim;
pub mod units;

#[cfg(feature = "capi")]
mod ffi;

pub use error::{Error, ErrorKind, Result};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
