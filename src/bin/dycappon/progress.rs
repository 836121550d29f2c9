//! A progress bar, which shows only on a terminal. Work that has one stops when it is interrupted.

use std::ops::ControlFlow;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::signals;

const STEPS: f64 = 1000.0;

/// It is cleared when it is dropped.
#[derive(Debug)]
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Self {
        signals::defer_interrupts();
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left");
        let bar = ProgressBar::new(STEPS as u64).with_finish(ProgressFinish::AndClear);
        Self(bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())))
    }

    pub fn show(&self, share: f64) -> ControlFlow<()> {
        self.0.set_position((share * STEPS) as u64);
        if signals::is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Takes the bar away while `print` writes to the same terminal.
    pub fn around<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }
}

/// A callback for the library.
pub fn bar() -> impl FnMut(f64) -> ControlFlow<()> {
    let bar = Bar::new();
    move |share| bar.show(share)
}
