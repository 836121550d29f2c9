//! The cost of plans and sweeps, as ratios within one run: `cargo bench --all-features --bench plan`.

mod harness;
mod paper;
mod threads;

use std::hint::black_box;
use std::ops::ControlFlow;
use std::process::Command;
use std::time::Instant;

use dycappon::plan::{Axis, Figure, Plan, Sweep, Variable};
use harness::{race, report};
use paper::{REAL_RATES, paper_draft, paper_with};

type Failure = Box<dyn std::error::Error>;

fn run(sweep: &Sweep) {
    let visit = |row| {
        black_box(row);
        ControlFlow::Continue(())
    };
    assert!(sweep.run(visit).is_ok());
}

fn plans() -> Result<(), Failure> {
    let plan = |scenario| {
        Plan::new(scenario, Variable::CircuitLimit).at_most(Figure::MeanDelay, 6e-3).threads(1)
    };
    let (paper, fine) = (paper_with(&[])?, paper_with(&REAL_RATES)?);
    let coarse = plan(&paper);
    let [planned, analysed] =
        race([&mut || _ = black_box(coarse.run()), &mut || _ = black_box(paper.analyze())]);
    report("a plan over the limit / an analysis", planned, analysed, "target: at most 200");

    // A race of these would take minutes.
    let [analysed] = race([&mut || _ = black_box(fine.analyze())]);
    let start = Instant::now();
    black_box(plan(&fine).at_most(Figure::Blocking, 0.05).run()?);
    report(
        "the same with a million units",
        start.elapsed().as_secs_f64(),
        analysed,
        "target: at most 200",
    );
    Ok(())
}

fn sweeps() -> Result<(), Failure> {
    let axis = Axis::new("packets.load", "0.1:0.7:0.001")?;
    let each = axis.values().map(|load| paper_with(&[("packets.load", &axis.format(&load))]));
    let scenarios = each.collect::<Result<Vec<_>, _>>()?;
    let sweep = Sweep::new(&paper_draft(&[])?).vary(axis)?;
    let [one, two] = [1, 2].map(|threads| sweep.clone().threads(threads));
    let mut bare = || scenarios.iter().for_each(|scenario| _ = black_box(scenario.analyze()));
    let [bare, swept] = race([&mut bare, &mut || run(&one)]);
    report("a sweep / its bare analyses", swept, bare, "target: at most 1.2");
    threads::report_gain(|| run(&one), || run(&two));

    for (units, rate) in [(76, "52 Mb/s"), (10_000, "52.4 Mb/s")] {
        let draft = paper_draft(&[("circuits.classes[0].rate", rate)])?;
        let scenario = draft.to_scenario()?;
        let knapsack = scenario.circuits().ok_or("no circuits")?.to_knapsack(scenario.cycle())?;
        let knapsack =
            knapsack.filter(|knapsack| knapsack.capacity() == units).ok_or("other units")?;
        let sweep = Sweep::new(&draft).vary(Axis::new("circuits.load", "0.001:1:0.001")?)?;
        let sweep = sweep.blocking_only().threads(1);
        let mut bare = || (0..1000).for_each(|_| _ = black_box(knapsack.blocking()));
        let [bare, swept] = race([&mut bare, &mut || run(&sweep)]);
        report(&format!("a sweep of blocking / single calls, {units} units"), swept, bare, "");
    }
    Ok(())
}

/// Prints the peak of resident memory in kB. Each sweep has a process of its own, since a peak stays.
fn stream(rows: &str) -> Result<(), Failure> {
    let mut draft = paper_draft(&[])?;
    draft.remove("packets")?;
    run(&Sweep::new(&draft).vary(Axis::new("circuits.load", &format!("0.01:1:log{rows}"))?)?);
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no peak")?;
    println!("{}", peak.trim_end_matches("kB").trim());
    Ok(())
}

fn main() -> Result<(), Failure> {
    if let Ok(rows) = std::env::var("STREAM_ROWS") {
        return stream(&rows);
    }
    plans()?;
    sweeps()?;
    let peak = |rows: &str| -> Result<f64, Failure> {
        let output = Command::new(std::env::current_exe()?).env("STREAM_ROWS", rows).output()?;
        Ok(String::from_utf8(output.stdout)?.trim().parse()?)
    };
    let (many, few) = (peak("1000000")?, peak("100000")?);
    println!(
        "memory for 10^6 rows / 10^5 rows: {many} kB / {few} kB = {:.2}   target: 1",
        many / few
    );
    Ok(())
}
