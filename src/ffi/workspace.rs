//! A knapsack's results, in memory that the caller keeps.

use super::error::{dycappon_error, guard};
use super::method::method_code;
use super::pointer::{array, check_count, free, item, shared, write, write_array, write_handle};
use super::status::{Failure, Outcome, dycappon_status};
use crate::error::refill;
use crate::knapsack::{Blocking, Knapsack, Occupancy, Workspace};
use crate::{Error, ErrorKind};

/// One a class: the share of its requests that is blocked.
pub const DYCAPPON_KNAPSACK_BLOCKING: i32 = 100;
/// One a class: the logarithm of that, right even where it underflows; -infinity if it is truly 0.
pub const DYCAPPON_KNAPSACK_LN_BLOCKING: i32 = 101;
/// One a class: the mean number in service.
pub const DYCAPPON_KNAPSACK_CARRIED_ERLANGS: i32 = 102;
/// One number: the mean units in use.
pub const DYCAPPON_KNAPSACK_MEAN_OCCUPANCY: i32 = 103;
/// Capacity + 1 numbers: the probability of each occupancy. It needs `_solve_occupancy`.
pub const DYCAPPON_KNAPSACK_OCCUPANCY: i32 = 104;
/// One a class: the share of time that a request would be blocked.
pub const DYCAPPON_KNAPSACK_TIME_BLOCKING: i32 = 105;

/// The results of the last solve, and memory that later ones reuse, so a loop allocates nothing.
#[derive(Debug, Default)]
pub struct dycappon_workspace {
    memory: Workspace,
    /// A batch is solved here and then copied, since the caller's array may be uninitialised.
    batch: Vec<f64>,
    solved: Option<Solved>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Solved {
    Blocking,
    Occupancy,
}

impl dycappon_workspace {
    pub(super) fn solve(&mut self, knapsack: &Knapsack) -> Outcome {
        knapsack.blocking_in(&mut self.memory)?;
        self.solved = Some(Solved::Blocking);
        Ok(())
    }

    pub(super) fn solve_occupancy(&mut self, knapsack: &Knapsack) -> Outcome {
        knapsack.occupancy_in(&mut self.memory).inspect_err(|error| {
            // Growing the memory gives up the old distribution.
            if error.kind() == ErrorKind::OutOfMemory {
                self.solved.take_if(|solved| *solved == Solved::Occupancy);
            }
        })?;
        self.solved = Some(Solved::Occupancy);
        Ok(())
    }

    pub(super) fn solve_batch(&mut self, knapsack: &Knapsack, erlangs: &[f64]) -> Outcome<&[f64]> {
        refill(&mut self.batch, erlangs.len(), 0.0)?;
        knapsack.blocking_batch(erlangs, &mut self.batch, &mut self.memory)?;
        Ok(&self.batch)
    }

    fn blocking(&self) -> Outcome<&Blocking> {
        match self.solved {
            Some(Solved::Blocking) => Ok(&self.memory.blocking),
            Some(Solved::Occupancy) => Ok(self.memory.occupancy.blocking()),
            None => Err(unsolved("dycappon_knapsack_solve")),
        }
    }

    fn occupancy(&self) -> Outcome<&Occupancy> {
        match self.solved {
            Some(Solved::Occupancy) => Ok(&self.memory.occupancy),
            Some(Solved::Blocking) | None => Err(unsolved("dycappon_knapsack_solve_occupancy")),
        }
    }
}

fn unsolved(call: &str) -> Failure {
    Error::invalid("workspace", format_args!("it holds no such result; call {call} first")).into()
}

/// An empty workspace, which serves any knapsack.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_workspace_new(
    out: *mut *mut dycappon_workspace,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || write_handle(out, || Ok(dycappon_workspace::default())))
}

/// Frees a workspace.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_workspace_free(workspace: *mut dycappon_workspace) {
    free(workspace);
}

/// Copies a `DYCAPPON_KNAPSACK_*` figure of the last solve. `count` is that figure's length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_workspace_get(
    workspace: *const dycappon_workspace,
    figure: i32,
    out: *mut f64,
    count: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let workspace = shared("workspace", workspace)?;
        let blocking = workspace.blocking()?;
        let values = match figure {
            DYCAPPON_KNAPSACK_BLOCKING => blocking.probabilities(),
            DYCAPPON_KNAPSACK_TIME_BLOCKING => blocking.time_probabilities(),
            DYCAPPON_KNAPSACK_LN_BLOCKING => blocking.ln_probabilities(),
            DYCAPPON_KNAPSACK_CARRIED_ERLANGS => blocking.carried_erlangs(),
            DYCAPPON_KNAPSACK_MEAN_OCCUPANCY => &[blocking.mean_occupancy()],
            DYCAPPON_KNAPSACK_OCCUPANCY => workspace.occupancy()?.probabilities(),
            _ => return Err(Failure::unknown_figure(figure, "DYCAPPON_KNAPSACK_")),
        };
        write_array(out, count, values)
    })
}

/// The `DYCAPPON_METHOD_*` that made the last solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_workspace_get_method(
    workspace: *const dycappon_workspace,
    out: *mut i32,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write(out, || Ok(method_code(shared("workspace", workspace)?.blocking()?.method())))
    })
}

/// The mean of `values[occupancy]` over the last distribution. `count` is the capacity + 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_workspace_expect(
    workspace: *const dycappon_workspace,
    values: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let occupancy = shared("workspace", workspace)?.occupancy()?;
        check_count(count, occupancy.probabilities().len())?;
        let values = array("values", values, count)?;
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            return Err(
                Error::range(format_args!("values[{index}]"), values[index], "finite").into()
            );
        }
        write(out, || Ok(occupancy.expect(|occupied| values[occupied])))
    })
}

/// The mean number of a class in service while `occupied` units are in use, from the last
/// distribution. It gives `DYCAPPON_NO_VALUE` if the system is never at that occupancy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_workspace_get_mean_in_service(
    workspace: *const dycappon_workspace,
    class_index: usize,
    occupied: usize,
    out: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let occupancy = shared("workspace", workspace)?.occupancy()?;
        item("class_index", occupancy.blocking().probabilities(), class_index)?;
        let never = || Failure::no_value("the system is never at that occupancy");
        write(out, || occupancy.mean_in_service(class_index, occupied).ok_or_else(never))
    })
}
