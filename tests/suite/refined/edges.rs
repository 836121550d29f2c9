//! Scenarios on an edge, where a definition or a coarse grid most easily gives a wrong figure.

use dycappon::packet::GroupFigures;
use dycappon::plan::{Check, Figure};
use dycappon::scenario::Scenario;

use crate::scenario_file::paper_with;
use crate::support::*;

const GPON: &str = include_str!("../../../examples/scenarios/gpon.toml");
const EPON: &str = include_str!("../../../examples/scenarios/10g-epon.toml");
const HOMES: &str = "onus=32, peak_rate='1G', elastic=true, buffer='1 MB'";

fn group(scenario: dycappon::Result<Scenario>, at: usize) -> GroupFigures {
    scenario.unwrap().analyze().unwrap().refined.groups.swap_remove(at)
}

#[track_caller]
fn assert_rises(values: &[f64], ratios: std::ops::Range<f64>) {
    assert!(values.windows(2).all(|pair| ratios.contains(&(pair[1] / pair[0]))), "{values:?}");
}

#[test]
fn a_burst_that_fits_in_the_buffer_is_no_faster_than_its_cap() {
    let capped = "rate_per_onu='1M', max_rate='100M', burst_size='200 kB'";
    let homes = group(changed(GPON, &format!("packets.groups=[{{{HOMES}, {capped}}}]")), 0);
    assert!((95e6..100e6).contains(&homes.speed.unwrap().as_bps()), "{homes:?}");
}

#[test]
fn elastic_demand_cannot_grow_past_the_link() {
    let busy = "rate_per_onu='28M', max_rate='500M', burst_size='20 MB'";
    let scenario = changed(GPON, &format!("packets.groups=[{{{HOMES}, {busy}}}]")).unwrap();
    let verdict = Check::new().run(&scenario.with_target(Figure::Speed, 50e6).unwrap()).unwrap();
    assert!((1.15..1.25).contains(&verdict.headroom.unwrap()), "{verdict:?}");
}

/// A steady group that overloads the link only while rare circuits and bursts meet. Any ONU may have circuits.
fn beside_rare_overload(onus: u32, holding_time: &str) -> GroupFigures {
    let bursts = "peak_rate='100M', burst_size='5 MB', buffer='500 kB', elastic=true";
    let changes = format!(
        "circuits.classes[0].holding_time={holding_time}; packets.groups=\
         [{{onus={onus}, rate_per_onu='6.5M', {bursts}}}, {{onus=24, rate_per_onu='150M'}}]"
    );
    group(changed(&EPON.replacen("onus = 8 ", "#", 1), &changes), 1)
}

#[test]
fn a_rare_overload_is_not_averaged_away() {
    let all: Vec<_> = (15..=18).map(|onus| beside_rare_overload(onus, "4 h")).collect();
    assert_rises(&all.iter().map(|one| secs(one.mean_delay)).collect::<Vec<_>>(), 0.98..1.15);
    assert_rises(&all.iter().map(|one| one.loss.unwrap()).collect::<Vec<_>>(), 1.0..2.0);
    // From simulating each state of the circuits. A loss this small is known only roughly.
    assert_close(secs(all[1].mean_delay), 2.03e-3, 0.1);
    assert_close(all[1].loss.unwrap(), 2.4e-4, 0.3);
    let for_months = beside_rare_overload(16, "90 d");
    assert_close(secs(for_months.p99_delay), secs(all[1].p99_delay), 1e-3);
}

#[test]
fn more_onus_raise_another_groups_tail() {
    let tail = |onus: u32| {
        let changes = format!(
            "circuits={{limit='2.61G', holding_time='60 s', classes=[{{rate='440M', erlangs=2}}]}}; \
             packets.groups=[\
             {{onus=16, rate_per_onu='150M', peak_rate='1G', burst_size='500 kB', elastic=true}}, \
             {{onus=16, rate_per_onu='17M', peak_rate='1G', max_rate='100M', burst_size='500 kB', elastic=true}}, \
             {{onus={onus}, rate_per_onu='160M', peak_rate='2.5G', max_rate='1G', burst_size='10 MB', \
             buffer='500 kB', elastic=true}}]"
        );
        secs(group(changed(EPON, &changes), 0).p99_delay)
    };
    assert_rises(&[3, 4, 5, 6].map(tail), 1.0..1.4);
}

#[test]
fn the_tail_is_smooth_where_six_peaks_just_fill_the_link() {
    let tail = |megabits: u32| {
        let changes = format!(
            "link.rate={megabits}M; packets.groups=[{{onus=16, rate_per_onu='27M', peak_rate='200M', \
             burst_size='20 MB', buffer='200 kB', elastic=true}}]"
        );
        secs(group(changed(GPON, &changes), 0).p99_delay)
    };
    assert_rises(&[1322, 1324, 1326, 1328].map(tail), 0.98..1.01);
}

#[test]
fn one_bit_a_second_changes_nothing() {
    let mean = |rate: u32| {
        let changes = format!(
            "-packets.load; cycle.polling=repeated; packets.groups=\
             [{{onus=16, rate_per_onu='93.75M'}}, {{onus=16, rate_per_onu='{rate} b/s'}}]"
        );
        secs(paper_with(&changes).analyze().unwrap().refined.mean_delay)
    };
    assert_close(mean(93_750_001), mean(93_750_000), 1e-4);
}

/// The expected figures are from a long simulation.
#[test]
fn an_equitable_part_does_not_vary_with_the_packets_of_those_who_take_one() {
    let text = "link = {rate='10G', onus=45, distance='12.81 km'}
        cycle = {duration='500 us', guard_time='0.37 us', report_size='4 B', polling='pipelined'}
        [packets]
        fragment = true
        sizes = [{size='64 B', weight=60}, {size='300 B', weight=4}, {size='580 B', weight=11}, {size='1518 B', weight=25}]
        groups = [
            {onus=29, rate_per_onu='44.23M', max_rate='219.7M', peak_rate='894M', burst_size='902765 B', buffer='695712 B'},
            {onus=16, rate_per_onu='221.24M', assured_rate='16.68M', buffer='402797 B'},
        ]";
    assert_close(group(text.parse(), 0).speed.unwrap().as_bps(), 210.8e6, 0.05);
}

#[test]
fn a_grant_that_varies_much_overflows_a_small_room_no_more_than_a_walk_does() {
    let text = "link = {rate='2.5G', distance='23.64 km'}
        cycle = {duration='1.483 ms', guard_time='0.97 us', report_size='64 B', polling='late-reports'}
        [packets]
        sizes = [{size='64 B'}, {size='1518 B'}]
        groups = [
            {onus=59, rate_per_onu='5.615M', buffer='2 MB'},
            {onus=24, rate_per_onu='4.685M', peak_rate='415.4M', burst_size='269096 B', buffer='117655 B'},
        ]";
    assert_close(group(text.parse(), 1).loss.unwrap(), 0.0311, 0.2);
}

#[test]
fn a_buffer_that_nearly_carries_the_peak_holds_nothing_back_in_half_the_cycles() {
    let text = "link = {rate='1G', distance='2.36 km'}
        cycle = {duration='2.371 ms', guard_time='0.74 us', report_size='64 B', excess='max-min'}
        [packets]
        sizes = [{size='64 B'}, {size='1518 B'}]
        groups = [
            {onus=12, rate_per_onu='4.579M', peak_rate='143.1M', burst_size='2 MB', buffer='76285 B', elastic=true},
            {onus=7, rate_per_onu='4.12M', peak_rate='134.5M', burst_size='4.64 MB', buffer='438628 B'},
        ]";
    assert!((group(text.parse(), 0).full_speed.unwrap() - 0.534).abs() < 0.1);
}

/// While most bursts meet, a grant holds two packets and the steady group needs more. It waits 3.7 ms.
#[test]
fn a_rare_overload_that_whole_packets_decide_draws_a_caution() {
    let text = "link = {rate='1G', distance='20.68 km'}
        circuits = {limit='326.6M', permanent=[{rate='21.77M', count=15}]}
        [cycle]
        duration = '674 us'
        guard_time = '0.21 us'
        report_size = '64 B'
        response_time = '100 us'
        polling = 'late-reports'
        excess = 'max-min'
        [packets]
        sizes = [{size='1500 B'}]
        groups = [
            {onus=6, rate_per_onu='19.68M', peak_rate='40.49M', burst_size='7.5 MB', buffer='345 kB', elastic=true},
            {onus=2, rate_per_onu='64.78M', max_rate='74.89M', peak_rate='517.5M', burst_size='1.14 MB', buffer='137 kB'},
            {onus=5, rate_per_onu='37.64M'},
        ]";
    assert!(is_rough(&q::<Scenario>(text).analyze().unwrap().refined));
    assert!(!is_rough(&changed(text, "packets.fragment=true").unwrap().analyze().unwrap().refined));
}

/// A simulation gives 1.03 ms, and 0.60 ms without the cap.
#[test]
fn a_queue_borrows_from_its_pool_only_up_to_its_cap() {
    let text = "link = {rate='1G', distance='15.39 km'}
        circuits = {limit='249.5M', permanent=[{rate='49.89M', count=5}]}
        cycle = {duration='125 us', guard_time='0.78 us', report_size='4 B', response_time='16 us', polling='pipelined', excess='max-min'}
        [packets]
        fragment = true
        sizes = [{size='64 B'}, {size='1518 B'}]
        groups = [{onus=8, rate_per_onu='76.856M', max_rate='88.969M', distance='12.33 km', buffer='110 kB'}]";
    assert_close(secs(group(text.parse(), 0).mean_delay), 1.03e-3, 0.1);
}

/// The first group overloads for 13% of the time. Simulating each state of the circuits gives the other's loss.
#[test]
fn a_lighter_groups_rarer_overload_is_not_averaged_away() {
    let text = "link = {rate='1G', distance='13.2 km'}
        cycle = {duration='2.992 ms', guard_time='1.42 us', report_size='64 B', excess='none'}
        [circuits]
        limit = '563.05M'
        holding_time = '11 h'
        classes = [{rate='7M', erlangs=15.5528, reserve='63M'}, {rate='70M', erlangs=1.3808}]
        [packets]
        sizes = [{size='64 B', weight=60}, {size='300 B', weight=4}, {size='580 B', weight=11}, {size='1518 B', weight=25}]
        groups = [
            {onus=20, rate_per_onu='9.751M', peak_rate='142.7M', burst_size='1.737 MB', buffer='1.33 MB', elastic=true},
            {onus=36, rate_per_onu='6.448M', buffer='1.874 MB'},
        ]";
    assert_close(group(text.parse(), 1).loss.unwrap(), 3.7e-4, 0.3);
}
