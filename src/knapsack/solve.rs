//! Solving a knapsack, by the method that suits it.

use num_traits::Float;

use super::class::check_erlangs;
use super::recursion::{Layout, Recursion};
use super::small::SmallRun;
use super::solver::Solver;
use super::table::Table;
use super::wide::Wide;
use super::{
    Blocking, Class, Knapsack, MAX_DISTRIBUTION_CAPACITY, MAX_WORK, Method, Occupancy, Workspace,
    chain,
};
use crate::Result;
use crate::error::reserve;

impl<F: Float> Knapsack<F> {
    /// Each class's blocking and carried load. In a loop, use [`blocking_in`](Self::blocking_in).
    ///
    /// # Errors
    ///
    /// Memory cannot be had, or sources or the exact chain for reserves are past a limit.
    pub fn blocking(&self) -> Result<Blocking<F>> {
        let mut blocking = Blocking::with_room(self.classes.len());
        if self.solve_small(&mut blocking).is_some() {
            return Ok(blocking);
        }
        let mut workspace = Workspace { blocking, ..Workspace::new() };
        self.blocking_in(&mut workspace)?;
        Ok(workspace.blocking)
    }

    /// [`blocking`](Self::blocking) in memory that the caller keeps.
    pub fn blocking_in<'w>(&self, workspace: &'w mut Workspace<F>) -> Result<&'w Blocking<F>> {
        self.solve_in(workspace)?;
        Ok(&workspace.blocking)
    }

    /// The recursion at the layout's capacity, reached by the tuned kernel where it can be.
    pub(super) fn run_to_end(&self, layout: &Layout) -> Result<Recursion<F>> {
        let Workspace { mut kernel, mut recursion, .. } = Workspace::new();
        let erlangs = |class: usize| self.classes[class].erlangs;
        kernel.run(layout, |_, class| erlangs(class), |_, _| ())?;
        match kernel.lane(0) {
            Some(tail) => recursion.resume(layout, erlangs, &tail)?,
            None => recursion.run(layout, erlangs, |_| ())?,
        }
        Ok(recursion)
    }

    #[inline(always)]
    fn solve_small(&self, blocking: &mut Blocking<F>) -> Option<Wide<F>> {
        SmallRun::solve(self, |run| blocking.read(self, Method::Exact, run))
    }

    /// Fills the workspace's blocking, and returns the sum of all g(β).
    #[inline(always)]
    pub(super) fn solve_in(&self, workspace: &mut Workspace<F>) -> Result<Wide<F>> {
        let Workspace { kernel, recursion, blocking, .. } = workspace;
        if let Some(total) = self.solve_small(blocking) {
            return Ok(total);
        }
        let (solver, method) = self.solver();
        match solver {
            Solver::Recursion => {}
            Solver::Sources => {
                return Ok(blocking.read_table(self, method, &self.solve_sources()?));
            }
            Solver::Chain => {
                return Ok(blocking.read_table(self, method, &chain::solve(self, 0.0)?.0));
            }
        }
        kernel.run(&self.layout, |_, class| self.classes[class].erlangs, |_, _| ())?;
        if let Some(tail) = kernel.lane(0) {
            return Ok(blocking.read(self, method, &tail));
        }
        recursion.run(&self.layout, |class| self.classes[class].erlangs, |_| ())?;
        Ok(blocking.read(self, method, recursion))
    }

    /// The whole distribution. In a loop, use [`occupancy_in`](Self::occupancy_in).
    ///
    /// # Errors
    ///
    /// The capacity is above [`MAX_DISTRIBUTION_CAPACITY`], or as for [`blocking`](Self::blocking).
    pub fn occupancy(&self) -> Result<Occupancy<F>> {
        let mut workspace = Workspace::new();
        self.occupancy_in(&mut workspace)?;
        Ok(workspace.occupancy)
    }

    /// [`occupancy`](Self::occupancy) in memory that the caller keeps.
    pub fn occupancy_in<'w>(&self, workspace: &'w mut Workspace<F>) -> Result<&'w Occupancy<F>> {
        self.check_size(self.capacity(), MAX_DISTRIBUTION_CAPACITY, MAX_WORK)?;
        let (solver, method) = self.solver();
        let solved = match solver {
            Solver::Recursion => None,
            Solver::Sources => Some(self.solve_sources()?),
            Solver::Chain => Some(chain::solve(self, 0.0)?.0),
        };
        self.fill_occupancy(workspace, method, solved)?;
        Ok(&workspace.occupancy)
    }

    /// It runs the recursion, unless the knapsack is `solved` already.
    pub(super) fn fill_occupancy(
        &self,
        workspace: &mut Workspace<F>,
        method: Method,
        solved: Option<Table<F>>,
    ) -> Result<()> {
        let Workspace { kernel, recursion, occupancy, .. } = workspace;
        let Occupancy { classes, table, probabilities, blocking } = occupancy;
        reserve(probabilities, self.capacity() + 1)?;
        classes.clone_from(&self.classes);

        let total = if let Some(solved) = solved {
            *table = solved;
            blocking.read_table(self, method, table)
        } else {
            let Table { weights, found, in_service } = table;
            (*found, *in_service) = (Vec::new(), Vec::new());
            reserve(weights, self.capacity() + 1)?;
            weights.push(Wide::one());
            let erlangs = |class: usize| self.classes[class].erlangs;
            let record = |mantissa, exponent| weights.push(Wide::scaled(mantissa, exponent));
            kernel.run(&self.layout, |_, class| erlangs(class), record)?;
            if let Some(tail) = kernel.lane(0) {
                blocking.read(self, method, &tail)
            } else {
                weights.truncate(1);
                recursion.run(&self.layout, erlangs, |weight| weights.push(weight))?;
                blocking.read(self, method, recursion)
            }
        };
        probabilities.extend(table.weights.iter().map(|&weight| (weight / total).get()));
        Ok(())
    }
}

/// Erlang's B formula: the blocking of `erlangs` offered to `capacity` units, one a request.
///
/// ```
/// let blocking = dycappon::knapsack::erlang_b(2, 1.0)?;
/// assert_eq!(blocking, 0.5 / (1.0 + 1.0 + 0.5));
/// # Ok::<(), dycappon::Error>(())
/// ```
///
/// # Errors
///
/// As for [`Knapsack::new`].
#[doc(alias("Erlang B", "Erlang loss formula", "grade of service"))]
pub fn erlang_b<F: Float>(capacity: usize, erlangs: F) -> Result<F> {
    check_erlangs("erlangs", erlangs)?;
    Ok(Knapsack::new(capacity, [Class::new(1, erlangs)])?.blocking()?.probabilities()[0])
}
