//! The gain of a second thread, beside what the machine gives to runs that share nothing.

use crate::harness::{race, report};

/// `one` and `two` do the same work, on that many threads.
pub fn report_gain(one: impl Fn() + Sync, two: impl Fn()) {
    let mut side_by_side = || {
        std::thread::scope(|scope| {
            scope.spawn(&one);
            one();
        });
    };
    let [alone, shared, apart] = race([&mut || one(), &mut || two(), &mut side_by_side]);
    report("one thread / two threads", alone, shared, "target: at least 1.8");
    report("one thread / half of two separate runs at once", alone, apart / 2.0, "for comparison");
}
