//! Numbered jobs on threads that belong to the call, with progress on the calling thread.
//!
//! These are the standard library's scoped threads. A pool would leave global state in the host.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, mpsc};
use std::thread;
use std::time::Duration;

use crate::units::check::within;
use crate::{Error, ErrorKind, Result};

const MOST_THREADS: usize = 1024;
const REPORT_EVERY: Duration = Duration::from_millis(50);

/// Takes the units of work done since its last call, and fails once the work is cancelled.
pub(crate) type Tick<'a> = &'a mut dyn FnMut(u64) -> Result<()>;

fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "progress", "the callback asked to stop")
}

/// What a caller's callback has answered.
pub(crate) fn go_on(answer: ControlFlow<()>) -> Result<()> {
    answer.continue_value().ok_or_else(cancelled)
}

/// The threads to use: one a core unless `chosen`, and one without the `parallel` feature.
pub(crate) fn threads(chosen: Option<usize>) -> Result<usize> {
    let chosen = chosen.map(|threads| within("threads", threads, 1..=MOST_THREADS)).transpose()?;
    let cores = || thread::available_parallelism().map_or(1, usize::from);
    Ok(if cfg!(feature = "parallel") { chosen.unwrap_or_else(cores) } else { 1 })
}

/// The results of jobs 0 to `count` − 1, in that order.
pub(crate) fn run<T: Send>(
    threads: usize,
    count: usize,
    job: impl Fn(usize, Tick<'_>) -> Result<T> + Sync,
    tick: Tick<'_>,
) -> Result<Vec<T>> {
    let mut results = Vec::new();
    let keep = |result: T| {
        results.push(result);
        Ok(())
    };
    stream(threads, count, count, job, keep, tick)?;
    Ok(results)
}

/// Gives `take` the results of jobs 0 to `count` − 1, in that order and on the calling thread. At most
/// `ahead` results are held. The first error in that order ends it, whatever the threads.
pub(crate) fn stream<T: Send>(
    threads: usize,
    count: usize,
    ahead: usize,
    job: impl Fn(usize, Tick<'_>) -> Result<T> + Sync,
    mut take: impl FnMut(T) -> Result<()>,
    tick: Tick<'_>,
) -> Result<()> {
    let (work, stop) = (AtomicU64::new(0), AtomicBool::new(false));
    let ((order, orders), (report, reports)) = (mpsc::channel::<usize>(), mpsc::channel());
    let orders = Mutex::new(orders);
    let worker = || {
        let mut tick = |units: u64| {
            work.fetch_add(units, Relaxed);
            if stop.load(Relaxed) { Err(cancelled()) } else { Ok(()) }
        };
        let next = || orders.lock().ok()?.recv().ok().filter(|_| !stop.load(Relaxed));
        for index in std::iter::from_fn(next) {
            // A panic in a user's closure must reach the caller, who waits for this result.
            let _ = report.send((index, catch_unwind(AssertUnwindSafe(|| job(index, &mut tick)))));
        }
    };
    thread::scope(|scope| {
        // However this ends, dropping these two sends the workers home.
        let (order, _stop) = (order, Raise(&stop));
        let wanted = Some(threads.min(count)).filter(|&wanted| wanted > 1).unwrap_or(0);
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, worker).ok();
        if (0..wanted).map_while(spawn).count() == 0 {
            return (0..count).try_for_each(|index| take(job(index, tick)?));
        }
        let (mut early, mut unordered) = (BTreeMap::new(), 0..count);
        unordered.by_ref().take(ahead).for_each(|index| _ = order.send(index));
        for index in 0..count {
            let result = loop {
                if let Some(result) = early.remove(&index) {
                    break result;
                }
                early.extend(reports.recv_timeout(REPORT_EVERY));
                tick(work.swap(0, Relaxed))?;
            };
            unordered.next().into_iter().for_each(|index| _ = order.send(index));
            take(result.unwrap_or_else(|panic| resume_unwind(panic))?)?;
        }
        Ok(())
    })
}

struct Raise<'a>(&'a AtomicBool);

impl Drop for Raise<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}
