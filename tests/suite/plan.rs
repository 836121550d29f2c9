//! Plans, against scans that know nothing of the search.

mod safety;

use std::ops::ControlFlow;

use dycappon::ErrorKind;
use dycappon::circuit::LineAnalysis;
use dycappon::plan::{Bound, Feasibility, Figure, Plan, Resolution, Variable};
use dycappon::scenario::{Analysis, Draft};
use dycappon::sim::Simulation;
use dycappon::units::Seconds;
use proptest::prelude::*;

use crate::scenario_file::{paper_draft, paper_with};
use crate::support::*;

type Targets = [(Figure, f64)];

fn plan(draft: &Draft, variable: &str, targets: &Targets) -> Plan {
    let plan = Plan::new(&draft.to_scenario().unwrap(), q(variable));
    targets.iter().fold(plan, |plan, &(figure, most)| plan.at_most(figure, most))
}

fn figure_of(analysis: &Analysis, figure: Figure) -> Option<f64> {
    let Analysis { circuits, refined, .. } = analysis;
    let worst = |times: &[Option<Seconds>], of_line: fn(&LineAnalysis) -> Option<Seconds>| {
        let mut all = times.iter().copied().chain(circuits.permanent.iter().map(of_line));
        all.try_fold(0.0, |most, time| Some(time?.as_secs().max(most)))
    };
    match figure {
        Figure::Blocking => circuits.blocking.iter().copied().reduce(f64::max),
        Figure::ClassBlocking(class) => Some(circuits.blocking[class]),
        Figure::MeanBlocking => circuits.mean_blocking,
        Figure::MeanDelay => refined.mean_delay.map(Seconds::as_secs),
        Figure::DelayQuantile(share) => {
            refined.delay_quantile(share).unwrap().map(Seconds::as_secs)
        }
        Figure::OverloadProbability => refined.overload_probability,
        Figure::Loss => refined.loss,
        Figure::CircuitDelay => worst(&circuits.delay, |line| line.delay),
        _ => worst(&circuits.max_jitter, |line| line.max_jitter),
    }
}

/// With the loss that the delays imply.
fn with_loss(targets: &Targets) -> Vec<(Figure, f64)> {
    let implied = targets.iter().filter_map(|&(figure, _)| match figure {
        Figure::MeanDelay => Some(0.01),
        Figure::DelayQuantile(share) => Some(1.0 - share),
        _ => None,
    });
    let has_own = targets.iter().any(|target| target.0 == Figure::Loss);
    let loss = implied.reduce(f64::min).filter(|_| !has_own).map(|most| (Figure::Loss, most));
    targets.iter().copied().chain(loss).collect()
}

fn analysis_at(draft: &Draft, key: &str, value: f64) -> Option<Analysis> {
    let mut draft = draft.clone();
    draft.set_number(key, value).ok()?;
    Some(draft.to_scenario().ok()?.analyze().unwrap())
}

fn is_feasible(draft: &Draft, key: &str, value: f64, targets: &Targets) -> bool {
    analysis_at(draft, key, value).is_some_and(|analysis| {
        let meets = |&(figure, most): &(Figure, f64)| {
            figure_of(&analysis, figure).is_some_and(|figure| figure <= most * (1.0 + 1e-12))
        };
        targets.iter().all(meets)
    })
}

/// Each end is feasible, and what lies `beyond` it is not.
#[track_caller]
fn assert_sharp(
    draft: &Draft,
    answer: &Feasibility,
    targets: &Targets,
    beyond: impl Fn(f64) -> f64,
) {
    let key = answer.variable.to_string();
    for (ends, bounds) in answer.feasible.iter().zip(&answer.binding) {
        for ((&end, bound), sign) in ends.iter().zip(bounds).zip([-1.0, 1.0]) {
            assert!(is_feasible(draft, &key, end, targets), "{end}: {answer:?}");
            let outside = end + sign * beyond(end);
            match *bound {
                Bound::Target(figure) => {
                    let own: Vec<_> =
                        targets.iter().copied().filter(|target| target.0 == figure).collect();
                    assert!(!is_feasible(draft, &key, outside, &own), "{outside}: {answer:?}");
                }
                Bound::Scenario => assert_eq!(analysis_at(draft, &key, outside), None),
                _ => assert!(answer.range.contains(&end)),
            }
        }
    }
}

const HOLE: &str = "-packets; -circuits.load; \
    circuits.classes=[{rate='100M',erlangs=1},{rate='1G',erlangs=5}]";

#[test]
fn room_for_one_more_large_circuit_makes_a_hole() {
    let (draft, targets) = (paper_draft(HOLE), [(Figure::ClassBlocking(0), 0.01)]);
    let answer = plan(&draft, "circuits.limit", &targets).between(0.0, 2e9).run().unwrap();
    // Erlang B of 1 erlang is 1.5% on four units and 0.3% on five. A large circuit takes ten.
    assert_eq!(answer.feasible, [[5e8, 1e9 - 1.0], [15e8, 2e9 - 1.0]]);
    assert_eq!(answer.targets[0].resolution, Resolution::Exact);
    assert_sharp(&draft, &answer, &targets, |_| 1.0);
}

#[test]
fn blocking_is_exact_over_a_million_units_at_any_steps() {
    let draft = paper_draft(&format!("{HOLE}; circuits.classes[0].rate=100.004M"));
    let targets = [(Figure::ClassBlocking(0), 0.01)];
    let answer = plan(&draft, "circuits.limit", &targets).between(0.0, 2e9).steps(1).run().unwrap();
    assert_eq!(answer.feasible, [[500.02e6, 1e9 - 1.0], [1500.02e6, 2e9 - 1.0]]);
}

fn small_case() -> impl Strategy<Value = (String, Vec<(Figure, f64)>)> {
    let class = (
        1..8_u32,
        0.05..4.0_f64,
        prop_oneof![3 => Just(""), 1 => Just(",sources=6"), 1 => Just(",reserve='300M'")],
    );
    let classes = prop::collection::vec(class, 1..4).prop_map(|classes| {
        let class = |(size, erlangs, more): &(u32, f64, &str)| {
            format!("{{rate='{}M',erlangs={erlangs}{more}}}", 200 * size)
        };
        classes.iter().map(class).collect::<Vec<_>>().join(",")
    });
    let rest = prop::sample::select(
        &["", "packets.buffer=200kB", "circuits.permanent=[{rate='130M',count=2}]"][..],
    );
    let share = || (-4.0..-0.1_f64).prop_map(|power| 10_f64.powf(power));
    let target = prop_oneof![
        (Just(Figure::Blocking), share()),
        (Just(Figure::ClassBlocking(0)), share()),
        (Just(Figure::MeanBlocking), share()),
        (Just(Figure::OverloadProbability), share()),
        (Just(Figure::Loss), share()),
        (Just(Figure::MeanDelay), 3e-3..2e-2),
        (Just(Figure::DelayQuantile(0.9)), 3.5e-3..2e-2),
        (Just(Figure::CircuitDelay), 2e-3..3e-3),
        (Just(Figure::Jitter), 2e-4..2e-3),
    ];
    let changes = (classes, 0.1..0.6, rest).prop_map(|(classes, load, rest)| {
        format!("-circuits.load; circuits.classes=[{classes}]; packets.load={load}; {rest}")
    });
    (changes, prop::collection::vec(target, 1..4))
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn over_the_limit_a_plan_equals_a_scan((changes, targets) in small_case()) {
        let draft = paper_draft(&changes);
        let answer = plan(&draft, "circuits.limit", &targets).run().unwrap();
        let targets = with_loss(&targets);
        for limit in (0..100).map(|step| f64::from(step) * 1e8 + 7e7) {
            prop_assert_eq!(answer.contains(limit), is_feasible(&draft, "circuits.limit", limit, &targets), "{}", limit);
        }
        assert_sharp(&draft, &answer, &targets, |_| 1.0);
        prop_assert_eq!(answer.feasible.is_empty(), !answer.conflict.is_empty());
    }

    #[test]
    fn over_other_keys_a_plan_equals_a_scan(
        (changes, targets) in small_case(),
        (key, low, high) in prop::sample::select(&[
            ("packets.load", 0.0, 0.9),
            ("cycle.duration", 4e-4, 8e-3),
            ("link.onus", 1.0, 161.0),
            ("link.rate", 3e9, 2e10),
        ][..]),
    ) {
        let rate = if key == "link.rate" { "packets.rate=3G" } else { "" };
        let draft = paper_draft(&format!("{changes}; {rate}"));
        let answer = plan(&draft, key, &targets).between(low, high).run().unwrap();
        let targets = with_loss(&targets);
        for value in (0..=32).map(|step| low + (high - low) * f64::from(step) / 32.0) {
            prop_assert_eq!(answer.contains(value), is_feasible(&draft, key, value, &targets), "{}", value);
        }
        assert_sharp(&draft, &answer, &targets, |end| if key == "link.onus" { 1.0 } else { 1.1e-5 * end + 1e-9 });
    }
}

#[test]
fn the_most_circuit_load_is_that_of_erlangs_formula() {
    // Two circuits block a fifth of the requests at one erlang, which is a tenth of the link.
    let one = "-packets; circuits.limit=2G; circuits.classes=[{rate='1G'}]";
    for demand in ["", "circuits.request_rate=7", "-circuits.load; circuits.classes[0].erlangs=3"] {
        let draft = paper_draft(&format!("{one}; {demand}"));
        let answer = plan(&draft, "circuits.load", &[(Figure::Blocking, 0.2)]).run().unwrap();
        assert_eq!(answer.feasible, [[0.0, 0.1]], "{demand}");
    }
}

#[test]
fn a_faster_link_brings_no_demand_and_more_onus_bring_only_their_own() {
    let targets = [(Figure::MeanDelay, 4e-3), (Figure::Blocking, 0.01)];
    let feasible =
        |changes: &str, key: &str| plan(&paper_draft(changes), key, &targets).run().unwrap();
    let requests = 1e9 * 98.0 / (53.56 * 52e6 + 28.88 * 156e6 + 15.56 * 624e6) / 0.5;
    let in_shares = feasible("", "link.rate");
    let in_rates =
        feasible(&format!("packets.rate=7G; circuits.request_rate={requests}"), "link.rate");
    assert_eq!(in_shares.feasible, in_rates.feasible);
    assert_eq!(in_shares.binding, [[Bound::Target(Figure::MeanDelay), Bound::Range]]);
    assert!(in_shares.held_fixed.concat().contains("packets, 7 Gb/s in all"));

    let [shared, each] =
        ["packets.rate=3.2G", "packets.rate_per_onu=100M"].map(|rate| feasible(rate, "link.onus"));
    assert!(each.feasible[0][1] < 64.0 && shared.feasible[0][1] > 128.0);
    assert!(each.held_fixed.concat().contains("100 Mb/s an ONU"));
    assert_sharp(&paper_draft("packets.rate_per_onu=100M"), &each, &targets, |_| 1.0);
}

#[test]
fn a_dip_between_the_steps_of_the_scan_is_found() {
    let (draft, front) = (paper_draft(""), Figure::MeanDelay);
    let least =
        plan(&draft, "cycle.duration", &[(front, 0.0)]).run().unwrap().targets[0].least.unwrap();
    let targets = [(front, least * 1.0001)];
    let answer = plan(&draft, "cycle.duration", &targets).steps(12).run().unwrap();
    assert_eq!(answer.binding, [[Bound::Target(front); 2]]);
    assert!(answer.feasible[0][1] / answer.feasible[0][0] < 1.1);
    assert!(matches!(answer.targets[0].resolution, Resolution::Relative(gap) if gap > 0.5));
    assert_sharp(&draft, &answer, &targets, |end| 1.1e-5 * end);
}

#[test]
fn a_conflict_names_only_its_targets_and_the_nearest_value() {
    let targets =
        [(Figure::Blocking, 0.01), (Figure::CircuitDelay, 0.01), (Figure::MeanDelay, 4e-3)];
    let (draft, key) = (paper_draft(""), "circuits.limit");
    let answer = plan(&draft, key, &targets).run().unwrap();
    assert_eq!(answer.conflict, [Figure::Blocking, Figure::MeanDelay]);
    let miss = |limit: f64| {
        let analysis = analysis_at(&draft, key, limit).unwrap();
        let miss = |&(figure, most): &(Figure, f64)| {
            figure_of(&analysis, figure).map_or(f64::MAX, |x| x / most)
        };
        targets.iter().map(miss).fold(0.0, f64::max)
    };
    let best =
        (0..160).map(|units| f64::from(units) * 52e6).min_by(|&a, &b| miss(a).total_cmp(&miss(b)));
    assert_eq!(answer.nearest.map(|nearest| nearest.value), best);

    let answer = plan(&paper_draft("packets.load=0.95"), key, &targets).run().unwrap();
    assert_eq!((answer.conflict, answer.nearest), (vec![Figure::MeanDelay, Figure::Loss], None));
}

#[test]
fn the_front_has_just_the_limits_that_no_other_beats() {
    let (draft, figures) =
        (paper_draft("circuits.load=0.3"), [Figure::Blocking, Figure::MeanDelay]);
    let answer = plan(&draft, "circuits.limit", &[]).front(figures[0], figures[1]).run().unwrap();
    let point = |limit: f64| {
        let analysis = analysis_at(&draft, "circuits.limit", limit)?;
        Some([limit, figure_of(&analysis, figures[0])?, figure_of(&analysis, figures[1])?])
    };
    let all: Vec<[f64; 3]> = (0..200).filter_map(|units| point(f64::from(units) * 52e6)).collect();
    let is_beaten = |a: &[f64; 3]| all.iter().any(|b| b[0] != a[0] && b[1] <= a[1] && b[2] <= a[2]);
    let expected: Vec<f64> =
        all.iter().filter(|point| !is_beaten(point)).map(|point| point[0]).collect();
    assert!(expected.len() > 3 && expected.len() < all.len());
    assert_eq!(answer.front.iter().map(|point| point.value).collect::<Vec<_>>(), expected);
}

#[test]
fn the_simulator_confirms_our_design_and_not_the_published_formulas() {
    let (draft, key) = (
        paper_draft(
            "circuits.holding_time=1s; link.rate=2.5G; circuits.limit=1G; \
        circuits.classes=[{rate='100M'}]; circuits.load=0.16; packets.load=0.6; \
        packets.sizes=[{size='1500B'}]",
        ),
        "circuits.limit",
    );
    let (most_blocking, most_delay) = (0.25, 5e-3);
    let targets = [(Figure::Blocking, most_blocking), (Figure::MeanDelay, most_delay)];
    let ours = plan(&draft, key, &targets).run().unwrap().feasible[0][1];
    let by_paper = |&limit: &f64| {
        let delay =
            analysis_at(&draft, key, limit).and_then(|analysis| analysis.published.mean_delay);
        delay.is_some_and(|delay| delay.as_secs() <= most_delay)
    };
    let papers = (0..25).map(|units| f64::from(units) * 1e8).rfind(by_paper).unwrap();
    let [ours, papers] = [ours, papers].map(|limit| {
        let mut draft = draft.clone();
        draft.set_number(key, limit).unwrap();
        let run = Simulation::new(&draft.to_scenario().unwrap())
            .duration(q("300 s"))
            .run()
            .unwrap()
            .summary();
        println!("{limit}: {:?}, {:?}", run.circuits.mean_blocking, run.packets.mean_delay);
        [run.circuits.mean_blocking.unwrap(), run.packets.mean_delay.unwrap()]
    });
    assert!(
        ours[0].value + ours[0].ci95 < most_blocking && ours[1].value + ours[1].ci95 < most_delay
    );
    assert!(papers[1].value - papers[1].ci95 > 2.0 * most_delay);
}

#[test]
fn the_answer_does_not_depend_on_threads_and_can_be_cancelled() {
    let plan = plan(&paper_draft(""), "packets.load", &[(Figure::DelayQuantile(0.99), 0.01)]);
    assert_eq!(plan.clone().threads(1).run(), plan.clone().threads(3).run());
    let mut seen = Vec::new();
    let cancelled = plan.threads(1).run_with(|share| {
        seen.push(share);
        if share > 0.5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert_eq!(cancelled.unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(seen.is_sorted() && seen.len() > 10);
}

#[test]
fn a_design_that_meets_blocking_but_starves_packets_draws_a_warning() {
    let answer =
        plan(&paper_draft("circuits.load=0.3"), "circuits.limit", &[(Figure::Blocking, 0.1)]).run();
    assert_finds(&answer.unwrap().diagnostics, dycappon::DiagnosticKind::Unstable, "packets.load");
}

#[test]
fn figures_print_as_they_parse() {
    for name in
        ["blocking", "blocking[12]", "mean_blocking", "p99.9_delay", "p50_delay", "loss", "jitter"]
    {
        assert_eq!(q::<Figure>(name).to_string(), name);
    }
    assert_eq!(q::<Figure>("P99-Delay"), Figure::DelayQuantile(0.99));
    for name in ["blocking[-1]", "p-5_delay", "p_delay", ""] {
        assert_refused(name.parse::<Figure>(), "figure", &["must be one of"]);
    }
}

#[test]
fn bad_questions_are_refused() {
    let ask = |changes, variable| {
        Plan::new(&paper_with(changes), variable).at_most(Figure::Blocking, 0.1)
    };
    let limit = || ask("", Variable::CircuitLimit);
    let weights = format!("packets.onu_weights=[1{}]", ",1".repeat(31));
    for (plan, field, phrase) in [
        (limit().at_most(Figure::Loss, 5.0), "loss", "500% is out of range"),
        (limit().at_most(Figure::Jitter, f64::NAN), "jitter", "out of range"),
        (limit().at_most(Figure::ClassBlocking(3), 0.1), "blocking[3]", "from 0 to 2"),
        (limit().at_most(Figure::DelayQuantile(1.0), 0.1), "quantile", "out of range"),
        (limit().between(2e9, 1e9), "range", "lower end first"),
        (limit().between(9e9, 2e10), "range", "the largest limit that fits"),
        (limit().between(0.0, f64::INFINITY), "range", "finite"),
        (limit().steps(0), "steps", "from 1 to 10000"),
        (ask("-packets", Variable::PacketLoad), "packets.load", "no packets"),
        (ask("-packets", Variable::Onus).at_most(Figure::Loss, 0.1), "loss", "no packets"),
        (ask("-circuits", Variable::LinkRate), "blocking", "no classes"),
        (ask(&weights, Variable::Onus), "link.onus", "onu_weights"),
    ] {
        assert_refused(plan.run(), field, &[phrase]);
    }
}
