//! Scenarios that each rest on one step of the model. The expected figures are from long simulations.

use super::edges::group;
use crate::support::*;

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
    let has_rough_delays = |changes: &str| {
        let mut refined = changed(text, changes).unwrap().analyze().unwrap().refined;
        refined.diagnostics.retain(|one| one.field() != Some("speed_test"));
        is_rough(&refined)
    };
    assert!(has_rough_delays("") && !has_rough_delays("packets.fragment=true"));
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

#[test]
fn a_backlog_in_repeated_rounds_is_not_that_of_a_light_queue() {
    let text = "link = {rate='10G', onus=130, distance='24.13 km'}
        cycle = {duration='0.69 ms', guard_time='1.25 us', report_size='64 B', polling='repeated', excess='equitable'}
        [packets]
        sizes=[{size='1500 B'}]
        groups=[
            {onus=28, rate_per_onu='49.418M', peak_rate='3981.9M', burst_size='6675875 B', buffer='2174050 B', elastic=true},
            {onus=102, rate_per_onu='10.576M', buffer='2642109 B'},
        ]";
    assert_close(secs(group(text.parse(), 1).mean_delay), 1.155e-3, 0.1);
}

#[test]
fn repeated_rounds_stay_short_through_a_brief_overload() {
    let text = "link = {rate='2500M', onus=11, distance='8.14 km'}
        cycle = {duration='1.447 ms', guard_time='0.36 us', report_size='64 B', polling='repeated', excess='max-min'}
        [packets]
        sizes=[{size='1500 B'}]
        groups=[
            {onus=11, rate_per_onu='34.004M', peak_rate='1307.8M', burst_size='165284 B', buffer='329801 B', elastic=true},
        ]";
    assert_close(secs(group(text.parse(), 0).mean_delay), 0.3763e-3, 0.1);
    assert!((group(text.parse(), 0).full_speed.unwrap() - 0.997).abs() < 0.1);
}

#[test]
fn a_second_equitable_round_hands_out_what_the_first_has_left() {
    let text = "link = {rate='2500M', onus=56, distance='8.91 km'}
        cycle = {duration='1.615 ms', guard_time='0.22 us', report_size='64 B', polling='repeated', excess='equitable'}
        [packets]
        sizes=[{size='64 B',weight=7},{size='594 B',weight=4},{size='1518 B',weight=1}]
        groups=[
            {onus=56, rate_per_onu='29.106M', peak_rate='2047.6M', burst_size='683402 B', buffer='3339965 B', elastic=true},
        ]";
    assert_close(group(text.parse(), 0).speed.unwrap().as_bps(), 607.7e6, 0.05);
    assert_close(secs(group(text.parse(), 0).mean_delay), 6.754e-3, 0.1);
}

#[test]
fn queues_far_above_the_equal_share_lend_nothing_under_equitable() {
    let text = "link = {rate='1000M', onus=142, distance='15.68 km'}
        cycle = {duration='1 ms', guard_time='0.76 us', report_size='4 B', polling='pipelined', excess='equitable'}
        [packets]
        fragment=true
        sizes=[{size='64 B',weight=7},{size='594 B',weight=4},{size='1518 B',weight=1}]
        groups=[
            {onus=142, rate_per_onu='4.5691M', distance='7.14 km', peak_rate='30.259M', burst_size='158896 B', buffer='254444 B', elastic=true},
        ]";
    assert!((group(text.parse(), 0).full_speed.unwrap() - 0.6135).abs() < 0.1);
}

#[test]
fn a_capped_packet_takes_several_grants_beside_rare_overloads_too() {
    let text = "link = {rate='1000M', onus=102, distance='24.14 km'}
        cycle = {duration='0.25 ms', guard_time='1.20 us', report_size='4 B', polling='pipelined', excess='max-min'}
        [circuits]
        limit='285.15M'
        classes=[
            {rate='9.6M', erlangs=1.9309, holding_time='4.77 ms'},
            {rate='24M', erlangs=0.8139, holding_time='7.53 ms'},
        ]
        [packets]
        fragment=true
        sizes=[{size='1500 B'}]
        groups=[
            {onus=56, rate_per_onu='1.3577M', distance='2.67 km', peak_rate='309.82M', burst_size='1009110 B', buffer='1388760 B', elastic=true},
            {onus=46, rate_per_onu='2.5767M', distance='10.73 km', max_rate='9.8715M', assured_rate='0.24446M', buffer='653812 B'},
        ]";
    assert_close(secs(group(text.parse(), 1).mean_delay), 1.908e-3, 0.1);
}

#[test]
fn a_full_buffer_takes_small_packets_only_as_large_ones_finish() {
    let text = "link = {rate='2500M', onus=96, distance='18.27 km'}
        cycle = {duration='0.25 ms', guard_time='0.38 us', report_size='4 B', response_time='0.1 ms', polling='pipelined', excess='max-min'}
        [packets]
        fragment=true
        sizes=[{size='64 B',weight=60},{size='300 B',weight=4},{size='580 B',weight=11},{size='1518 B',weight=25}]
        groups=[
            {onus=55, rate_per_onu='5.1729M', distance='17.85 km', max_rate='13.461M', peak_rate='120.99M', burst_size='143512 B', buffer='179158 B', elastic=true},
            {onus=11, rate_per_onu='75.873M', max_rate='82.287M', peak_rate='773.69M', burst_size='160181 B', buffer='113851 B', elastic=true},
            {onus=30, rate_per_onu='9.8842M', distance='15.52 km', max_rate='8.7723M', peak_rate='247.64M', burst_size='364600 B', buffer='88778 B'},
        ]";
    assert_close(secs(group(text.parse(), 2).mean_delay), 54.64e-3, 0.1);
}

#[test]
fn bursts_that_overflow_only_in_clusters_do_so_as_often_as_random_ones() {
    let text = "link = {rate='1000M', onus=14, distance='22.12 km'}
        cycle = {duration='2.346 ms', guard_time='0.23 us', report_size='64 B', polling='late-reports', excess='none'}
        [packets]
        sizes=[{size='64 B'},{size='1518 B'}]
        groups=[
            {onus=14, rate_per_onu='28.946M', peak_rate='81.731M', burst_size='192076 B', buffer='183115 B'},
        ]";
    assert_close(group(text.parse(), 0).loss.unwrap(), 0.01474, 0.2);
}

/// The simulation's interval is 18%. With half as many lumps the mean is a third too low.
#[test]
fn each_state_of_held_circuits_has_enough_lumps() {
    let text = "link = {rate='1000M', onus=10, distance='12.71 km'}
        cycle = {duration='1.835 ms', guard_time='1.19 us', report_size='64 B', excess='max-min'}
        [circuits]
        limit='529.53M'
        classes=[
            {rate='3.1M', erlangs=78.5741, holding_time='1721275 s'},
            {rate='31M', erlangs=9.7270, holding_time='1721275 s'},
        ]
        [packets]
        sizes=[{size='64 B',weight=60},{size='300 B',weight=4},{size='580 B',weight=11},{size='1518 B',weight=25}]
        groups=[
            {onus=4, rate_per_onu='80.7M', peak_rate='145.63M', burst_size='180615 B', buffer='749032 B'},
            {onus=6, rate_per_onu='14.699M', peak_rate='576.08M', burst_size='6214007 B', buffer='401710 B', elastic=true},
        ]";
    assert_close(secs(group(text.parse(), 0).mean_delay), 9.663e-3, 0.18);
}

/// The classes form one holding group up to a ratio of 1.5, and two beyond it. The delay is 18.4 ms.
#[test]
fn the_delay_does_not_jump_where_holding_times_part() {
    let text = "link = {rate='2.5G', onus=1, distance='1.9 km'}
        cycle = {duration='3.973 ms', guard_time='3.95 us', report_size='64 B'}
        packets = {load=0.6873, sizes=[{size='9000 B'}]}
        [circuits]
        limit = '1386M'
        classes = [{rate='13.5M', erlangs=20.96}, {rate='135M', erlangs=2.6465}]
        holding_time = '108.66 ms'";
    for millis in [150, 160, 170, 180, 190, 200, 220] {
        let scenario = changed(text, &format!("circuits.classes[0].holding_time={millis}ms"));
        assert_close(secs(scenario.unwrap().analyze().unwrap().refined.mean_delay), 18.4e-3, 0.1);
    }
}

#[test]
fn a_peak_just_over_what_the_buffer_lets_through_is_not_always_at_full_speed() {
    let text = "link = {rate='10G', distance='6.2 km'}
        cycle = {duration='555 us', guard_time='0.42 us', report_size='64 B', excess='max-min'}
        [packets]
        sizes = [{size='1500 B'}]
        groups = [
            {onus=20, rate_per_onu='34.943M', peak_rate='2996M', burst_size='467047 B', buffer='351220 B', elastic=true},
            {onus=9, rate_per_onu='27.188M', peak_rate='3862.4M', burst_size='850379 B', buffer='83418 B', elastic=true},
            {onus=39, rate_per_onu='11.083M', buffer='91233 B'},
            {onus=20, rate_per_onu='31.359M', buffer='205044 B'},
        ]";
    assert!((group(text.parse(), 0).full_speed.unwrap() - 0.7456).abs() < 0.1);
}
