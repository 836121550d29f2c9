//! Blocking for many load vectors at once.

use multiversion::multiversion;
use num_traits::Float;

use super::Knapsack;
use super::blocking::blocked_shares;
use super::kernel::Kernel;
use super::recursion::{Layout, Recursion};
use super::solver::Solver;
use super::wide::Wide;
use super::workspace::Workspace;
use crate::error::reserve;
use crate::{Error, Result};

/// Past this window, side-by-side lanes would only wait for memory.
const LARGEST_SHARED_WINDOW: usize = 1 << 17;

impl<F: Float> Knapsack<F> {
    /// Blocking for many load vectors, in place of the knapsack's own loads.
    ///
    /// `erlangs` holds the vectors one after another, each with a load for every class, and
    /// `blocking` is filled in the same layout. The results have the same bits as those of
    /// [`blocking`](Self::blocking), by the same [`method`](Self::method). Poisson classes come
    /// several times faster on the calling thread, unless they need the exact chain.
    ///
    /// ```
    /// use dycappon::knapsack::{Class, Knapsack, Workspace};
    ///
    /// let knapsack = Knapsack::new(30, [Class::new(1, 8.0), Class::new(4, 3.0)])?;
    /// let erlangs = [8.0, 3.0, /**/ 9.0, 3.0, /**/ 9.0, 4.0];
    /// let mut blocking = [0.0; 6];
    /// knapsack.blocking_batch(&erlangs, &mut blocking, &mut Workspace::new())?;
    /// assert_eq!(&blocking[..2], knapsack.blocking()?.probabilities());
    /// # Ok::<(), dycappon::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The lengths do not fit, a load is out of range, or as for [`blocking`](Self::blocking).
    /// `blocking` is left as it was.
    pub fn blocking_batch(
        &self,
        erlangs: &[F],
        blocking: &mut [F],
        workspace: &mut Workspace<F>,
    ) -> Result<()> {
        let (loads, room, classes) = (erlangs.len(), blocking.len(), self.classes.len());
        if loads % classes != 0 {
            let reason = format_args!("there are {loads} loads; there must be {classes} a vector");
            return Err(Error::invalid("erlangs", reason));
        }
        if room != loads {
            let reason = format_args!("there is room for {room} results; there must be {loads}");
            return Err(Error::invalid("blocking", reason));
        }
        self.check_loads(erlangs)?;
        if self.solver().0 != Solver::Recursion {
            return self.run_one_by_one(erlangs, blocking);
        }

        // All memory is claimed before the first result is written.
        let Workspace { kernel, batch_kernel, recursion, .. } = workspace;
        let layout = &self.layout;
        recursion.reserve(layout)?;
        if layout.window > LARGEST_SHARED_WINDOW {
            return self.run_batch(erlangs, blocking, kernel, recursion);
        }
        self.run_batch(erlangs, blocking, batch_kernel.get_or_insert_default(), recursion)
    }

    /// Whether a batch of this knapsack can solve `other`, and sooner than `other` would.
    #[cfg(feature = "serde")]
    pub(crate) fn can_batch(&self, other: &Self) -> bool {
        let shape = |class: &super::Class<F>| (class.size, class.reserve);
        self.capacity() == other.capacity()
            && self.classes.iter().map(shape).eq(other.classes.iter().map(shape))
            && [self, other].iter().all(|knapsack| knapsack.solver().0 == Solver::Recursion)
    }

    fn run_one_by_one(&self, erlangs: &[F], blocking: &mut [F]) -> Result<()> {
        let (mut knapsack, mut results) = (self.clone(), Vec::new());
        reserve(&mut results, blocking.len())?;
        for erlangs in erlangs.chunks(self.classes.len()) {
            knapsack.set_erlangs(erlangs)?;
            results.extend(knapsack.blocking()?.probabilities());
        }
        blocking.copy_from_slice(&results);
        Ok(())
    }

    fn run_batch<const L: usize>(
        &self,
        erlangs: &[F],
        blocking: &mut [F],
        kernel: &mut Kernel<F, L>,
        recursion: &mut Recursion<F>,
    ) -> Result<()> {
        let (layout, classes) = (&self.layout, self.classes.len());
        for (erlangs, blocking) in erlangs.chunks(L * classes).zip(blocking.chunks_mut(L * classes))
        {
            run_lanes(kernel, layout, erlangs, classes)?;
            blocking.fill(F::one());
            let rows = erlangs.chunks_exact(classes).zip(blocking.chunks_exact_mut(classes));
            for (lane, (erlangs, blocking)) in rows.enumerate() {
                let emit = |class: usize, share: Wide<F>| blocking[class] = share.get();
                if let Some(tail) = kernel.lane(lane) {
                    blocked_shares(layout, &tail, emit);
                } else {
                    recursion.run(layout, |class| erlangs[class], |_| ())?;
                    blocked_shares(layout, recursion, emit);
                }
            }
        }
        Ok(())
    }
}

/// Runs up to `L` load vectors. Lanes left over carry no load.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
fn run_lanes<F: Float, const L: usize>(
    kernel: &mut Kernel<F, L>,
    layout: &Layout,
    erlangs: &[F],
    classes: usize,
) -> Result<()> {
    let load = |lane, class| erlangs.get(lane * classes + class).copied().unwrap_or_else(F::zero);
    kernel.run(layout, load, |_, _| ())
}
