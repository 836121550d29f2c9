//! Tests under a cap on memory. They are a program of their own, since they replace the allocator.

mod allocation;
#[cfg(feature = "serde")]
mod extremes;
mod watcher;
