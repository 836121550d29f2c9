//! The table of figures, as analyses, sweeps and plans read it.

use dycappon::plan::{Bound, Plan, Variable};
use dycappon::scenario::{Figure, Origin, Sense};

use crate::scenario_file::paper_with;
use crate::support::*;
use crate::sweep::{paper_sweep, rows};

#[test]
fn each_figure_is_the_field_of_its_name() {
    let all = paper_with("packets.buffer=1MB; circuits.classes[0].sources=9").analyze().unwrap();
    let (circuits, refined) = (&all.circuits, &all.refined);
    for (name, value) in [
        ("blocking", circuits.blocking[2]),
        ("blocking[0]", circuits.blocking[0]),
        ("mean_blocking", circuits.mean_blocking.unwrap()),
        ("circuit_rate", circuits.rate.as_bps()),
        ("mean_delay", secs(refined.mean_delay)),
        ("std_delay", secs(refined.std_delay)),
        ("p99_delay", secs(refined.delay_quantile(0.99).unwrap())),
        ("p50_delay", secs(refined.delay_quantile(0.5).unwrap())),
        ("loss", refined.loss.unwrap()),
        ("overload_probability", refined.overload_probability.unwrap()),
        ("delay_outside_overload", secs(refined.delay_outside_overload)),
        ("max_load", refined.max_load.unwrap()),
        ("guaranteed_load", refined.guaranteed_load.unwrap()),
        ("packet_window", all.published.packet_window.as_secs()),
        ("overload_duration", secs(refined.overload_duration)),
        ("circuit_delay", secs(circuits.delay[2])),
        ("jitter", secs(circuits.max_jitter[0])),
        ("time_blocking", circuits.time_blocking[2]),
        ("carried_erlangs", circuits.carried_erlangs[0]),
        ("circuit_partition", circuits.partition.as_secs()),
        ("active_onus", circuits.active_onus),
    ] {
        let figure: Figure = q(name);
        assert_eq!((figure.to_string(), all.figure(figure)), (name.to_owned(), Ok(Some(value))));
    }
    assert_refused(all.figure(Figure::ClassBlocking(3)), "blocking[3]", &["from 0 to 2"]);
    assert_refused(all.figure(Figure::DelayQuantile(1.0)), "quantile", &["out of range"]);
    let never_fits = paper_with("circuits.limit=600M; packets.load=0.9").analyze().unwrap();
    for figure in [Figure::CircuitDelay, Figure::MeanDelay] {
        assert_eq!(never_fits.figure(figure), Ok(None));
    }
}

#[test]
fn each_column_is_the_rows_json_at_its_key() {
    let sweep =
        paper_sweep("packets.buffer=1MB; circuits.permanent=[{rate='52M'}]", &["packets.load=0.7"]);
    let sweep = sweep.simulate(|simulation| simulation.duration(q("2 s")).replications(2));
    let (row, columns) = (
        rows(&sweep).remove(0),
        sweep.columns(Figure::all().filter(|one| !one.is_downstream())).unwrap(),
    );
    let json = serde_json::to_value(&row).unwrap();
    for column in &columns {
        let path = format!("/{}", column.key().replace(['.', '['], "/").replace(']', ""));
        let path = path.replace("line_jitter", "line_max_jitter").replace("line_", "permanent/0/");
        let part = if column.figure.origin() == Origin::Circuits { "circuits" } else { "packets" };
        let found = json.pointer(&path.replace("simulated", &format!("simulated/{part}"))).unwrap();
        let (value, ci95) = (found.get("value").unwrap_or(found), found["ci95"].as_f64());
        let read = column.read(&row).map(|read| (read.value, read.ci95));
        assert_eq!(read, Some((value.as_f64().unwrap(), ci95.unwrap_or(0.0))), "{path}");
    }
    assert!(columns.iter().filter(|column| column.origin == Origin::Simulated).count() >= 9);

    let others = [Figure::ClassBlocking(1), Figure::DelayQuantile(0.999)];
    let keys: Vec<String> = sweep.columns(others).unwrap().iter().map(|one| one.key()).collect();
    assert_eq!(
        keys,
        [
            "circuits.blocking[1]",
            "simulated.blocking[1]",
            "refined.p99.9_delay",
            "simulated.p99.9_delay"
        ]
    );
    assert_eq!(sweep.blocking_only().columns([Figure::Loss]), Ok(vec![]));
}

#[test]
fn the_manual_lists_every_figure() {
    for figure in Figure::all() {
        assert!(
            include_str!("../../docs/planning.md").contains(&format!("`{figure}`")),
            "{figure}"
        );
        assert!(
            figure.description().starts_with(char::is_uppercase) && !figure.label().contains('_')
        );
    }
}

#[test]
fn a_figure_of_which_more_is_better_is_held_from_below() {
    let (figure, scenario) = (Figure::GuaranteedLoad, paper_with("circuits.classes=[{rate='1G'}]"));
    let at = |limit: f64| {
        let changes = format!("circuits.classes=[{{rate='1G'}}]; circuits.limit={limit}b/s");
        paper_with(&changes).analyze().unwrap().refined.guaranteed_load.unwrap()
    };
    assert!(figure.sense() == Some(Sense::AtLeast) && at(3e9) > 0.55 && at(4e9) < 0.55);
    let plan = Plan::new(&scenario, Variable::CircuitLimit).between(1e9, 6e9);
    let answer = plan.clone().target(figure, 0.55).front(figure, Figure::Blocking).run().unwrap();
    assert_eq!(
        (answer.feasible[0], answer.binding[0][1]),
        ([1e9, 4e9 - 1.0], Bound::Target(figure))
    );
    let target = &answer.targets[0];
    assert_eq!((target.at_least, target.greatest, target.least), (Some(0.55), Some(at(1e9)), None));
    // Each further circuit lowers both, so every limit is on the front.
    let front: Vec<_> = answer.front.iter().map(|point| point.figures[0]).collect();
    assert_eq!(front, [1e9, 2e9, 3e9, 4e9, 5e9, 6e9].map(|limit| Some(at(limit))));

    // Four circuits block 1/65, and miss the load by a tenth. Three miss the blocking threefold.
    let torn = plan.clone().target(figure, 0.55).at_most(Figure::Blocking, 0.02).run().unwrap();
    let nearest = torn.nearest.unwrap();
    assert_eq!((nearest.value, nearest.figures[0]), (4e9, Some(at(4e9))));

    assert_refused(plan.clone().at_most(figure, 0.5).run(), "guaranteed_load", &["more of it"]);
    assert_refused(plan.at_most(Figure::StdDelay, 1.0).run(), "std_delay", &["mean_delay"]);
}
