//! An allocator that counts, and refuses what would take all tests together past a cap.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const CAP: usize = 2 << 30;

static HELD: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static BYTES: Cell<usize> = const { Cell::new(0) };
    pub static LARGEST_GRANTED: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Watcher;

// SAFETY: it refuses a request or passes it on to the system's allocator.
unsafe impl GlobalAlloc for Watcher {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() > LARGEST_GRANTED.get().min(CAP.saturating_sub(HELD.load(Relaxed))) {
            return std::ptr::null_mut();
        }
        HELD.fetch_add(layout.size(), Relaxed);
        BYTES.set(BYTES.get() + layout.size());
        // SAFETY: the caller's promises carry over.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises carry over.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watcher = Watcher;

/// All that this thread asks for during `work`.
pub fn bytes_allocated<T>(work: impl FnOnce() -> T) -> usize {
    let before = BYTES.get();
    std::hint::black_box(work());
    BYTES.get() - before
}
