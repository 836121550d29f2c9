//! Programs written for each release. `README.md` here says why they are never edited.

#[cfg(all(feature = "cli", feature = "approx", feature = "proptest"))]
#[rustfmt::skip]
#[allow(clippy::all, deprecated)]
mod v0_1;
