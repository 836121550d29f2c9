//! How the command ends when it is interrupted, or runs out of memory.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Once};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGABRT, SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

/// Some tools send one interrupt twice, so only a signal this much later counts as a second.
const SAME_INTERRUPT: Duration = Duration::from_millis(500);

/// The signal that asked the command to stop, or 0.
static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// Rust prints the size of an allocation that fails, and aborts. This ends with `status` instead.
pub fn exit_on_abort(status: u8) {
    // If a handler cannot be set, here or below, the signal just has its usual effect.
    let _ = flag::register_conditional_shutdown(SIGABRT, status.into(), Arc::new(true.into()));
}

/// From now on the first interrupt only asks the command to stop. A second ends it at once.
pub fn defer_interrupts() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let is_second = Arc::new(AtomicBool::new(false));
        // A shell ignores SIGINT for a job in the background. Only this call can tell, by failing.
        let interrupt = ctrlc::try_set_handler(|| ()).is_ok().then_some(SIGINT);
        for signal in interrupt.into_iter().chain([SIGTERM]) {
            let _ = flag::register_conditional_default(signal, Arc::clone(&is_second))
                .and_then(|_| flag::register_usize(signal, Arc::clone(&RECEIVED), signal as usize));
        }
        // The main thread cannot do this, since it may be stuck on a full pipe.
        let _ = thread::Builder::new().stack_size(1 << 16).spawn(move || {
            while !is_interrupted() {
                thread::sleep(SAME_INTERRUPT / 5);
            }
            thread::sleep(SAME_INTERRUPT);
            is_second.store(true, SeqCst);
        });
    });
}

pub fn is_interrupted() -> bool {
    RECEIVED.load(SeqCst) != 0
}

/// Ends by the signal that was deferred, if any, so that a shell stops its loop or script too.
pub fn pass_on_interrupt() {
    if is_interrupted() {
        let _ = low_level::emulate_default_handler(RECEIVED.load(SeqCst) as i32);
    }
}
