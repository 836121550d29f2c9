//! A progress bar, which shows only on a terminal.

use std::ops::ControlFlow;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const STEPS: f64 = 1000.0;

/// A callback for the library. The bar is cleared when it is dropped.
pub fn bar() -> impl FnMut(f64) -> ControlFlow<()> {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left");
    let bar = ProgressBar::new(STEPS as u64).with_finish(ProgressFinish::AndClear);
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    move |share| {
        bar.set_position((share * STEPS) as u64);
        ControlFlow::Continue(())
    }
}
