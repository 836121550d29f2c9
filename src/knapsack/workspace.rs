//! Memory that outlives a call.

use num_traits::Float;

use super::kernel::Kernel;
use super::recursion::Recursion;
use super::{Blocking, Occupancy};

/// Load vectors a pass: enough independent work to hide the latency of each step.
pub(super) const LANES: usize = 16;

/// Memory for a loop to reuse. It grows to the largest problem seen, and then calls allocate nothing.
/// That holds for Poisson classes, without reserves or with [`Method::Roberts`](super::Method).
///
/// One workspace serves any knapsack, and no result depends on what it was used for before.
///
/// ```
/// use dycappon::knapsack::{Class, Knapsack, Workspace};
///
/// let mut knapsack = Knapsack::new(100, [Class::new(1, 0.0)])?;
/// let mut workspace = Workspace::new();
/// let mut most = 0;
/// for erlangs in 1..=100 {
///     knapsack.set_erlangs(&[f64::from(erlangs)])?;
///     if knapsack.blocking_in(&mut workspace)?.probabilities()[0] <= 0.01 {
///         most = erlangs;
///     }
/// }
/// assert_eq!(most, 84);
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Workspace<F = f64> {
    pub(super) kernel: Kernel<F, 1>,
    pub(super) batch_kernel: Option<Box<Kernel<F, LANES>>>,
    pub(super) recursion: Recursion<F>,
    pub(crate) blocking: Blocking<F>,
    pub(crate) occupancy: Occupancy<F>,
}

impl<F: Float> Workspace<F> {
    /// An empty workspace. This does not allocate.
    pub fn new() -> Self {
        Self {
            kernel: Kernel::default(),
            batch_kernel: None,
            recursion: Recursion::default(),
            blocking: Blocking::empty(),
            occupancy: Occupancy::empty(),
        }
    }
}

impl<F: Float> Default for Workspace<F> {
    fn default() -> Self {
        Self::new()
    }
}
