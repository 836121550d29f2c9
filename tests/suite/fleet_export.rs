//! From an operator's export to a budget: names in keys, technologies, remedies and what comes due.

use std::ops::ControlFlow;

use dycappon::plan::{Check, Fleet, Plan, Remedy, Verdict};
use dycappon::scenario::{Draft, Figure, Preset, Scenario, Value};
use serde_json::json;

use crate::check_command::saved;
use crate::command::{assert_bad_input, run};
use crate::support::*;

const HOMES: &str = include_str!("../../examples/fleet/homes.toml");
/// One circuit fits, so a fifth are refused at 0.25 erlangs: the headroom is 0.25 over the erlangs.
const LEASES: &str = "technology = 'gpon'
    link = {distance='20 km', onus=8}
    circuits = {limit='100M', classes=[{name='lease', rate='100M', erlangs=0.1, holding_time='1 h'}]}
    targets = {max_blocking='20%'}";

fn number(scenario: &Scenario, key: &str) -> f64 {
    let Some(Value::Number(number)) = scenario.get(key).unwrap() else { panic!("{key}") };
    number
}

fn verdicts(check: Check, fleet: &Fleet) -> Vec<dycappon::Result<Verdict>> {
    check.run_fleet(fleet, |_| ControlFlow::Continue(())).unwrap()
}

#[test]
fn a_key_can_name_its_item() {
    let mut draft: Draft = q(HOMES);
    for (at, name) in ["1.5 Gb/s", "1", "100"].into_iter().enumerate() {
        let group = format!("{{name='{name}', onus=0, rate_per_onu=0}}");
        draft.set(&format!("packets.groups[{}]", at + 2), &group).unwrap();
    }
    for (named, indexed) in [
        ("packets.groups.fast.onus", "packets.groups[1].onus"),
        ("Packets.Groups[FAST].downstream.max_rate", "packets.groups[1].downstream.max_rate"),
        ("packets.groups.\"1.5 Gb/s\".onus", "packets.groups[2].onus"),
        ("packets.groups.100.onus", "packets.groups[4].onus"),
        ("packets.groups.1.onus", "packets.groups.1.onus"),
        ("packets.groups.basic", "packets.groups[0]"),
    ] {
        assert_eq!(draft.indexed(named).unwrap(), indexed);
    }
    draft.set("packets.groups.fast.onus", "11").unwrap();
    assert_eq!(number(&draft.to_scenario().unwrap(), "packets.groups[1].onus"), 11.0);
    assert_refused(draft.set("packets.groups.slow.onus", "1"), "packets.groups.slow.onus", &[]);
    assert_eq!(
        q::<Draft>(LEASES).indexed("circuits.classes.lease.rate").unwrap(),
        "circuits.classes[0].rate"
    );
}

#[test]
fn a_technology_is_under_a_files_keys_and_over_them_when_it_is_set() {
    let own = HOMES.replace("[packets]", "[cycle]\nduration = '500 us'\n[packets]");
    let (gpon, xgs): (Scenario, Scenario) = (q(&own), q(Preset::XgsPon.text()));
    assert_eq!(["link.rate", "cycle.duration"].map(|key| number(&gpon, key)), [1.24416e9, 500e-6]);
    assert!(!gpon.to_toml().contains("technology"));

    let upgraded = changed(&own, "technology=XGS PON").unwrap();
    for key in ["link.rate", "cycle", "packets.overhead", "packets.fragment", "downstream.rate"] {
        assert_eq!(upgraded.get(key).unwrap(), xgs.get(key).unwrap(), "{key}");
    }
    assert_eq!(upgraded.packets().unwrap().groups(), gpon.packets().unwrap().groups());
    let epon = changed(&own, "technology=10gepon").unwrap();
    assert_eq!(
        epon.get("cycle").unwrap(),
        q::<Scenario>(Preset::Epon10G.text()).get("cycle").unwrap()
    );
    assert_refused(changed(&own, "technology=docsis"), "technology", &[]);
}

#[test]
fn a_limit_that_is_left_out_follows_the_lines() {
    let lines =
        changed(HOMES, "circuits={overhead=0.1, permanent=[{rate='100M', count=2}]}").unwrap();
    assert_eq!(lines.circuits().unwrap().limit(), q("220M"));
    let lines =
        changed(HOMES, "targets={}; packets.rate=0; circuits.permanent=[{rate='100M'}]").unwrap();
    let plan = Plan::new(&lines, q("circuits.permanent[0].count")).target(Figure::Load, 0.5);
    assert_eq!(plan.run().unwrap().feasible[0][1], 6.0);
    assert_refused(LEASES.replace("limit='100M', ", "").parse::<Scenario>(), "circuits.limit", &[]);
}

#[test]
fn a_split_halves_counts_upwards_and_each_onu_keeps_its_rate() {
    let keys = "packets.groups.fast.onus=9; packets.rate=84M; downstream.packet_rate=336M; \
        circuits={limit='300M', permanent=[{rate='10M', count=3}], classes=[{rate='50M', erlangs=3, sources=9, holding_time='1 h'}]}";
    let half = q::<Remedy>("Split").apply(&changed(HOMES, keys).unwrap()).unwrap();
    for (key, value) in [
        ("link.onus", 17.0),
        ("packets.rate", 44e6),
        ("downstream.packet_rate", 176e6),
        ("circuits.permanent[0].count", 2.0),
        ("circuits.classes[0].erlangs", 1.5),
        ("circuits.classes[0].sources", 5.0),
    ] {
        assert_close(number(&half, key), value, 1e-12);
    }
}

#[test]
fn rows_come_due_by_their_own_growth_and_remedies_cure_them() {
    let mut fleet =
        Fleet::new(&q(LEASES), &["circuits.classes.lease.erlangs", "Growth (%)"]).unwrap();
    // Headrooms of 0.4, 0.8, 1.25 twice, 2.5 twice, and 25.
    for row in [
        ["0.625", ""],
        ["0.3125", "0"],
        ["0.2", ""],
        ["0.2", ""],
        ["0.1", ""],
        ["0.1", "-3"],
        ["0.01", "100"],
    ] {
        fleet.add(&row).unwrap();
    }
    fleet.add(&["0.1", "fast"]).unwrap();
    for remedy in ["split", "circuits.limit=5G"] {
        fleet.add_remedy(q(remedy)).unwrap();
    }
    assert!(fleet.add_remedy(q("circuits.limt=1G")).is_err());

    let check = Check::new().growth(0.5).horizon(3);
    let (rows, mut due) = (verdicts(check, &fleet), check.due(2));
    for year in &mut due {
        rows.iter().flatten().for_each(|row| year.count(row));
    }
    let counts: Vec<_> = due.iter().map(|due| (due.rows, due.cured[0], due.cured[1])).collect();
    assert_eq!(counts, [(2, 1, 0), (4, 3, 0), (4, 3, 0), (5, 2, 0)]);
    let remedies = |row: usize| &rows[row].as_ref().unwrap().remedies;
    assert_close(remedies(2)[0].years.unwrap(), 2.5_f64.ln() / 1.5_f64.ln(), 0.01);
    assert!(remedies(2)[1].error.is_some() && remedies(5).is_empty() && remedies(6).is_empty());
    assert_eq!(fleet.column_at_fault(7, rows[7].as_ref().unwrap_err()), Some(1));
}

#[test]
fn each_row_is_as_its_scenario_alone_and_a_bad_cell_spoils_no_other() {
    let keys = ["packets.groups.fast.onus", "downstream.packet_rate", "technology"];
    let rows = [
        ["20", "1.4G", ""],
        ["8", "3G", "GPON"],
        ["40", "3G", "xgspon"],
        ["8", "1G", "cable"],
        ["20", "1.4G", ""],
    ];
    let (mut fleet, remedies) = (Fleet::new(&q(HOMES), &keys).unwrap(), [q::<Remedy>("split")]);
    rows.iter().for_each(|row| fleet.add(row).unwrap());
    fleet.add_remedy(remedies[0].clone()).unwrap();
    let check = Check::new().growth(0.2);
    let all = verdicts(check, &fleet);
    for row in [0, 2, 4] {
        let cells = keys.iter().zip(rows[row]).filter(|(_, cell)| !cell.is_empty());
        let changes: Vec<String> = cells.map(|(key, cell)| format!("{key}={cell}")).collect();
        assert_eq!(
            all[row],
            check.run_with_remedies(&changed(HOMES, &changes.join(";")).unwrap(), &remedies)
        );
    }
    assert!(all[0].as_ref().is_ok_and(|row| !row.pass && row.remedies[0].pass));
    let at_fault = |row: usize| fleet.column_at_fault(row, all[row].as_ref().unwrap_err());
    assert_eq!([1, 3].map(at_fault), [Some(1), Some(2)]);
}

#[test]
fn the_command_reads_an_exports_own_headings() {
    let export = "Weekly report\n\nPort;Name;Distance;Leases_Erl;Cap (Mb/s);Trend %\na;x;far;0,5;100;10\nb;y;near;0,2;100;50\n";
    let check =
        format!("check {} --fleet {}", saved("leases.toml", LEASES), saved("export.csv", export));
    let columns = "--column port=name --column Distance= --column Leases_Erl=circuits.classes.lease.erlangs --column Cap=circuits.limit";
    let svg = saved("due.svg", "");
    let output = run(&format!(
        "{check} {columns} --growth 50% --horizon 1 --remedy split --svg {svg} --json"
    ));
    let answer: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        answer["due"],
        json!([{"year": 0, "rows": 1, "cured": [1]}, {"year": 1, "rows": 2, "cured": [1]}])
    );
    assert_eq!(
        (&answer["rows"][1]["name"], &answer["read"]["Cap (Mb/s)"]),
        (&json!("b"), &json!("circuits.limit"))
    );
    assert_eq!(answer["carried"], json!(["Name (column 2)", "Distance", "Trend %"]));
    assert!(std::fs::read_to_string(svg).unwrap().contains("with split"));

    let csv = String::from_utf8(run(&format!("{check} {columns} --csv -")).stdout).unwrap();
    let last: Vec<&str> = csv.lines().filter_map(|line| line.rsplit(',').next()).collect();
    assert_eq!(last[0], "blocking of lease (%)");
    assert_close(last[1].parse().unwrap(), 100.0 / 3.0, 1e-9);
    assert_bad_input(&format!("{check} --column OLT=name"), "\"Leases_Erl\"");
    assert_bad_input(&format!("{check} --column Port=circuits.limt"), "circuits.limit");
}
