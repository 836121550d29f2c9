//! Numbered jobs on threads that belong to the call, with progress on the calling thread.
//!
//! A pool would leave global state in the host. So would scoped threads and channels: they give the
//! calling thread a handle that is never freed, which a C program's leak checker reports.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::units::check::within;
use crate::{Error, ErrorKind, Result};

const MOST_THREADS: usize = 1024;
const REPORT_EVERY: Duration = Duration::from_millis(50);

/// Takes the units of work done since its last call, and fails once the work is cancelled.
pub(crate) type Tick<'a> = &'a mut dyn FnMut(u64) -> Result<()>;

/// The tick of work that no one watches.
pub(crate) fn unwatched(_: u64) -> Result<()> {
    Ok(())
}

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

/// Gives the result that has this index.
pub(crate) trait Job<T>: Fn(usize, Tick<'_>) -> Result<T> + Send + Sync + 'static {}

impl<T, F: Fn(usize, Tick<'_>) -> Result<T> + Send + Sync + 'static> Job<T> for F {}

/// The results of jobs 0 to `count` − 1, in that order.
pub(crate) fn run<T: Send + 'static>(
    threads: usize,
    count: usize,
    job: impl Job<T>,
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
pub(crate) fn stream<T: Send + 'static>(
    threads: usize,
    count: usize,
    ahead: usize,
    job: impl Job<T>,
    mut take: impl FnMut(T) -> Result<()>,
    tick: Tick<'_>,
) -> Result<()> {
    let (job, wanted) = (Arc::new(job), threads.min(count));
    let mut team = Team { shared: Arc::new(Shared::new(ahead.min(count))), threads: Vec::new() };
    let spawn = |_| {
        let (shared, job) = (Arc::clone(&team.shared), Arc::clone(&job));
        thread::Builder::new().spawn(move || shared.serve(&*job)).ok()
    };
    team.threads.extend((0..if wanted > 1 { wanted } else { 0 }).map_while(spawn));
    if team.threads.is_empty() {
        return (0..count).try_for_each(|index| take(job(index, tick)?));
    }
    for index in 0..count {
        let result = loop {
            let result = team.shared.collect(index, count.min(index + 1 + ahead));
            tick(team.shared.work.swap(0, Relaxed))?;
            if let Some(result) = result {
                break result;
            }
        };
        take(result.unwrap_or_else(|panic| resume_unwind(panic))?)?;
    }
    Ok(())
}

/// A panic in a user's closure must reach the caller, who waits for that result.
type Outcome<T> = thread::Result<Result<T>>;

struct Shared<T> {
    board: Mutex<Board<T>>,
    has_job: Condvar,
    has_result: Condvar,
    work: AtomicU64,
    stop: AtomicBool,
}

struct Board<T> {
    /// The jobs that may be started.
    open: std::ops::Range<usize>,
    done: BTreeMap<usize, Outcome<T>>,
}

impl<T> Shared<T> {
    fn new(first_jobs: usize) -> Self {
        Self {
            board: Mutex::new(Board { open: 0..first_jobs, done: BTreeMap::new() }),
            has_job: Condvar::new(),
            has_result: Condvar::new(),
            work: AtomicU64::new(0),
            stop: AtomicBool::new(false),
        }
    }

    fn board(&self) -> MutexGuard<'_, Board<T>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn serve(&self, job: &impl Job<T>) {
        let mut tick = |units: u64| {
            self.work.fetch_add(units, Relaxed);
            if self.stop.load(Relaxed) { Err(cancelled()) } else { Ok(()) }
        };
        let next = || {
            let is_idle = |board: &mut Board<T>| board.open.is_empty() && !self.stop.load(Relaxed);
            let mut board = self.has_job.wait_while(self.board(), is_idle).ok()?;
            board.open.next().filter(|_| !self.stop.load(Relaxed))
        };
        for index in std::iter::from_fn(next) {
            let outcome = catch_unwind(AssertUnwindSafe(|| job(index, &mut tick)));
            self.board().done.insert(index, outcome);
            self.has_result.notify_one();
        }
    }

    /// Waits a short while for one result. Once that is there, it opens the jobs below `end`.
    fn collect(&self, index: usize, end: usize) -> Option<Outcome<T>> {
        let is_missing = |board: &mut Board<T>| !board.done.contains_key(&index);
        let waited = self.has_result.wait_timeout_while(self.board(), REPORT_EVERY, is_missing);
        let (mut board, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let outcome = board.done.remove(&index)?;
        board.open.end = end;
        self.has_job.notify_one();
        Some(outcome)
    }
}

/// However a call ends, its threads end before it.
struct Team<T> {
    shared: Arc<Shared<T>>,
    threads: Vec<JoinHandle<()>>,
}

impl<T> Drop for Team<T> {
    fn drop(&mut self) {
        // Under the lock, so that no thread misses it on its way to sleep.
        let board = self.shared.board();
        self.shared.stop.store(true, Relaxed);
        drop(board);
        self.shared.has_job.notify_all();
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }
}
