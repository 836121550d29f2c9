//! Time and memory at ten times the usual size: `cargo bench --all-features --bench growth`.

mod harness;
mod paper;
#[path = "../tests/capped/watcher.rs"]
mod watcher;

use std::hint::black_box;

use dycappon::plan::{Figure, Plan, Variable};
use dycappon::scenario::{Draft, Scenario};
use dycappon::sim::Simulation;
use dycappon::units::Seconds;
use harness::{race, report};
use paper::{REAL_RATES, paper_draft, paper_with};

type Job = Box<dyn Fn()>;

fn analysis(scenario: Scenario) -> Job {
    Box::new(move || assert!(black_box(scenario.analyze()).is_ok()))
}

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    format!("[{}]", (1..=count).map(item).collect::<Vec<_>>().join(",\n"))
}

fn sizes(count: usize) -> String {
    list(count, |at| format!("{{size='{} B'}}", 63 + at % 1455))
}

/// The same packets for each ONU and cycle.
fn with_onus(times: usize) -> dycappon::Result<Scenario> {
    paper_with(&[
        ("link.onus", &(32 * times).to_string()),
        ("cycle.duration", &format!("{} ms", 2 * times)),
    ])
}

/// Groups of two ONUs with bursts, no two alike, which together offer half the link.
fn with_groups(count: usize) -> dycappon::Result<Scenario> {
    let group = |at: usize| {
        let (mean, peak) = (2500.0 / count as f64, 500 + 2000 * at / count);
        format!(
            "{{onus=2, rate_per_onu='{mean} Mb/s', peak_rate='{peak} Mb/s', burst_size='{} MB', \
             buffer='1 MB', elastic=true}}",
            1 + at % 7
        )
    };
    let link = "link = {rate='10G', distance='20 km'}
        cycle = {duration='2 ms', guard_time='0.3 us', report_size='64 B', excess='max-min'}";
    format!("{link}\npackets = {{sizes=[{{size='1500 B'}}], groups={}}}", list(count, group))
        .parse()
}

fn simulation(scenario: &Scenario, cycles: usize) -> Job {
    let duration = Seconds::from_secs(scenario.cycle().duration().as_secs() * cycles as f64);
    let simulation =
        Simulation::new(scenario).duration(duration).warm_up(Seconds::ZERO).replications(1);
    Box::new(move || assert!(black_box(simulation.run()).is_ok()))
}

/// Each job at `times` its usual size.
fn jobs(times: usize) -> dycappon::Result<Vec<(&'static str, Job)>> {
    let limit = format!("{} Mb/s", 400 * times);
    let classes = list(10 * times, |at| format!("{{rate='{} Mb/s'}}", 4 * (1 + at % 10)));
    let text = format!("packets.sizes = {}", sizes(1000 * times));
    let plan = Plan::new(&paper_draft(&[])?.to_scenario()?, Variable::PacketLoad).threads(1);
    let plan = plan.at_most(Figure::MeanDelay, 1.0).steps(20 * times as u32);
    Ok(vec![
        (
            "analysis, 10^5 to 10^6 units",
            analysis(paper_with(&[REAL_RATES[0], REAL_RATES[1], ("circuits.limit", &limit)])?),
        ),
        ("analysis, 10 to 100 classes", analysis(paper_with(&[("circuits.classes", &classes)])?)),
        ("analysis, 32 to 320 ONUs", analysis(with_onus(times)?)),
        ("analysis, 12 to 120 groups", analysis(with_groups(12 * times)?)),
        (
            "analysis, 100 to 1,000 packet sizes",
            analysis(paper_with(&[("packets.sizes", &sizes(100 * times))])?),
        ),
        (
            "reading 1,000 to 10,000 lines",
            Box::new(move || assert!(black_box(text.parse::<Draft>()).is_ok())),
        ),
        ("simulation, 100 to 1,000 cycles", simulation(&with_onus(1)?, 100 * times)),
        ("simulation, 32 to 320 ONUs", simulation(&with_onus(times)?, 100)),
        ("plan, 20 to 200 steps", Box::new(move || assert!(black_box(plan.run()).is_ok()))),
    ])
}

fn main() -> dycappon::Result<()> {
    for ((name, usual), (_, larger)) in jobs(1)?.into_iter().zip(jobs(10)?) {
        let [few, many] = [&usual, &larger].map(|job| watcher::bytes_allocated(job) as f64);
        let [short, long] = race([&mut || usual(), &mut || larger()]);
        report(name, long, short, &format!("bytes allocated: {:.2}", many / few));
    }
    Ok(())
}
