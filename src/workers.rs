//! Numbered jobs on threads that belong to the call, with progress on the calling thread.
//!
//! These are the standard library's scoped threads. A pool would leave global state in the host.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use crate::units::check::within;
use crate::{Error, ErrorKind, Result};

const MOST_THREADS: usize = 1024;
const REPORT_EVERY: Duration = Duration::from_millis(50);

/// Takes the units of work done since its last call, and fails once the work is cancelled.
pub(crate) type Tick<'a> = &'a mut dyn FnMut(u64) -> Result<()>;

pub(crate) fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "progress", "the callback asked to stop")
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
    if threads.min(count) <= 1 {
        return (0..count).map(|index| job(index, tick)).collect();
    }
    let (next, work, stop) = (AtomicUsize::new(0), AtomicU64::new(0), AtomicBool::new(false));
    let finished = Mutex::new(Vec::new());
    let worker = || {
        let mut tick = |units: u64| {
            work.fetch_add(units, Relaxed);
            if stop.load(Relaxed) { Err(cancelled()) } else { Ok(()) }
        };
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        let indices = indices.take_while(|&index| index < count && !stop.load(Relaxed));
        let results = indices.map(|index| (index, job(index, &mut tick)));
        let mut results: Vec<_> = results
            .inspect(|(_, result)| {
                // Earlier jobs still finish, so the error is the same on any number of threads.
                if result.is_err() {
                    next.store(count, Relaxed);
                }
            })
            .collect();
        finished.lock().unwrap_or_else(|poison| poison.into_inner()).append(&mut results);
    };
    thread::scope(|scope| {
        let _stop_on_any_exit = Raise(&stop);
        let (alive, all_done) = mpsc::channel::<()>();
        let spawn =
            |alive| thread::Builder::new().spawn_scoped(scope, move || (worker(), drop(alive)));
        let started =
            std::iter::repeat_n(alive, threads.min(count)).map_while(|alive| spawn(alive).ok());
        if started.count() == 0 {
            worker();
        }
        while all_done.recv_timeout(REPORT_EVERY) == Err(RecvTimeoutError::Timeout) {
            tick(work.swap(0, Relaxed))?;
        }
        tick(work.swap(0, Relaxed))
    })?;
    let mut results = finished.into_inner().unwrap_or_else(|poison| poison.into_inner());
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

struct Raise<'a>(&'a AtomicBool);

impl Drop for Raise<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}
