//! Speed tests through the command.

use serde_json::Value;

use crate::check_command::saved;
use crate::command::{assert_bad_input, json, run, scratch, text};
use crate::speed_tests::{PON, number};
use crate::support::*;

#[test]
fn analyze_leads_with_the_tests_and_draws_them() {
    let (file, plot) = (saved("tested.toml", PON), scratch("tests.svg"));
    let printed = text(&format!("analyze {file} --svg {plot}"));
    let rows: Vec<&str> = printed
        .lines()
        .skip(2)
        .take(2)
        .map(|line| line.trim().split("  ").next().unwrap())
        .collect();
    assert_eq!(rows, ["homes, down", "homes, up"]);
    assert!(!printed.contains("Circuits") && !printed.contains("paper's formula"), "{printed}");
    let drawn = std::fs::read_to_string(plot).unwrap();
    assert!(drawn.contains("download speed of homes") && drawn.contains("upload speed of homes"));
}

#[test]
fn the_flags_promise_a_rate_or_a_share_of_the_plan() {
    let file = saved("promised.toml", PON);
    let verdict = json(&format!(
        "check {file} --min-test-speed 80%=80% --min-down-test-speed homes=95%=450M --max-down-load 70%"
    ));
    let targets = verdict["rows"][0]["targets"].as_array().unwrap();
    let listed: Vec<(&str, f64)> = targets
        .iter()
        .map(|one| (one["figure"].as_str().unwrap(), number(&one["bound"])))
        .collect();
    assert_eq!(
        listed,
        [("down_load", 0.7), ("p20_test_share[0]", 0.8), ("p5_down_test_speed[0]", 4.5e8)]
    );
    assert_eq!(
        targets[2]["value"],
        json(&format!("analyze {file}"))["downstream"]["groups"][0]["speed_test"]["p5"]
    );
    assert_eq!(run(&format!("check {file} --min-down-test-speed 99%=99%")).status.code(), Some(3));

    assert_bad_input(&format!("check {file} --min-test-speed 450M"), "like 80%=80%");
    assert_bad_input(
        &format!("check {file} --min-test-speed 80%=80% --min-test-speed 80%=1G"),
        "keep one",
    );
    assert_bad_input("check - --min-down-test-speed 80%=80%", "no downstream");
}

#[test]
fn find_rate_gives_each_pon_the_targets_that_suit_it() {
    let network = "network examples/networks/homes-olt.toml";
    let found = json(&format!("{network} --find-rate uplink --min-down-test-speed fast=80%=80%"));
    let tests = &found["links"][0]["downstream"]["groups"][1]["speed_test"];
    assert_close(number(&tests["p20"]), 8e8, 0.005);
    assert_eq!(
        (&found["links"][0]["missed"], &found["links"][0]["bottlenecks"][1]["downstream"]),
        (&Value::Array(vec![]), &"uplink".into())
    );
    assert!(number(&found["rate"]) > 1e9);

    assert_bad_input(&format!("{network} --find-rate uplink"), "has a target");
    assert_bad_input(
        &format!("{network} --find-rate uplink --min-test-speed slow=80%=80%"),
        "no group is named",
    );
    assert_bad_input(&format!("{network} --max-blocking 1%"), "--find-limit");
}

#[test]
fn fit_gives_a_group_the_other_direction_too() {
    let row = |at: u32| {
        format!("{0},100,10.0.0.2,8.8.8.8\n{0},1500,8.8.8.8,10.0.0.2\n", f64::from(at) / 1000.0)
    };
    let list = saved(
        "two-ways.csv",
        "time,size,source,destination\n".to_owned() + &(0..=1000).map(row).collect::<String>(),
    );
    let fit = json(&format!("fit {list} --from 10.0.0.2"));
    assert_all_close(
        &[number(&fit["rate"]), number(&fit["downstream"]["rate"])],
        &[8.008e5, 1.2012e7],
        1e-9,
    );

    let link = "link = {rate='1G', distance='1 km'}\ncycle = {duration='1 ms', guard_time='1 us', report_size='64 B'}\ndownstream.rate = '1G'";
    let scenario = saved(
        "two-ways.toml",
        format!("{link}{}buffer = '1 MB'", text(&format!("fit {list} --from 10.0.0.2"))),
    );
    assert_close(
        number(&json(&format!("analyze {scenario}"))["downstream"]["load"]),
        0.01201,
        1e-9,
    );
    assert_eq!(json(&format!("fit {list} --from any"))["downstream"], Value::Null);
}
