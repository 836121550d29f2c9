//! What must hold of any scenario with groups, whatever its figures are.

use dycappon::packet::Refined;
use dycappon::plan::{Check, Figure};
use dycappon::scenario::Scenario;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::*;

const GPON: &str = include_str!("../../../examples/scenarios/gpon.toml");
const LINK_RATE: f64 = 1.24416e9;
/// How far a mean or a speed may move for no cause, and a 99th percentile.
const MEANS: f64 = 0.02;
const TAILS: f64 = 0.05;

#[derive(Debug, Clone)]
struct Group {
    /// An even number.
    onus: u32,
    rate: f64,
    /// The peak rate, and the bytes of a burst.
    bursts: Option<(f64, f64)>,
    cap: Option<f64>,
    buffer: f64,
    is_elastic: bool,
}

#[derive(Debug, Clone)]
struct Pon {
    groups: Vec<Group>,
    others: String,
}

impl Pon {
    fn scenario(&self) -> Scenario {
        let group = |Group { onus, rate, bursts, cap, buffer, is_elastic }: &Group| {
            let bursts = bursts
                .map(|(peak, size)| format!(", peak_rate='{peak} b/s', burst_size='{size} B'"));
            let cap = cap.map(|cap| format!(", max_rate='{cap} b/s'"));
            let more = [bursts, cap].map(Option::unwrap_or_default).concat();
            format!(
                "{{onus={onus}, rate_per_onu='{rate} b/s', buffer='{buffer} B', elastic={is_elastic}{more}}}"
            )
        };
        let groups: Vec<String> = self.groups.iter().map(group).collect();
        changed(GPON, &format!("packets.groups=[{}]; {}", groups.join(","), self.others)).unwrap()
    }

    fn refined(&self) -> Refined {
        self.scenario().analyze().unwrap().refined
    }

    fn with(&self, change: impl FnOnce(&mut Vec<Group>)) -> Self {
        let mut changed = self.clone();
        change(&mut changed.groups);
        changed
    }
}

fn by_ratio(low: f64, high: f64) -> impl Strategy<Value = f64> {
    (low.ln()..high.ln()).prop_map(f64::exp)
}

/// Up to three groups that load a GPON by 10% to 60%. Two in three have circuits on demand beside them.
fn pons() -> impl Strategy<Value = Pon> {
    let bursts = prop::option::weighted(0.8, (by_ratio(1e8, 1e9), by_ratio(2e5, 2e7)));
    let cap = prop::option::weighted(0.4, by_ratio(1e8, 8e8));
    let group = (2..12_u32, 0.3..1.0, bursts, cap, by_ratio(2e5, 2e6), any::<bool>());
    let circuits = select(vec!["", "50 ms", "4 h"]).prop_map(|time| match time {
        "" => String::new(),
        _ => format!("circuits={{limit='500M', holding_time='{time}', classes=[{{rate='100M', erlangs=1.5}}]}}"),
    });
    let excess = select(vec!["max-min", "max-min", "equitable"]);
    (vec(group, 1..4), 0.1..0.6, circuits, excess).prop_map(|(groups, load, circuits, excess)| {
        let total: f64 = groups.iter().map(|group| 2.0 * f64::from(group.0) * group.1).sum();
        let group = |(pairs, weight, bursts, cap, buffer, is_elastic): (u32, f64, _, _, _, _)| {
            let rate = f64::min(load * LINK_RATE * weight / total, 5e7);
            Group { onus: 2 * pairs, rate, bursts, cap, buffer, is_elastic }
        };
        Pon {
            groups: groups.into_iter().map(group).collect(),
            others: format!("cycle.excess={excess}; {circuits}"),
        }
    })
}

/// How much worse each of the first `groups` fares `after` a change, over what is allowed: in its mean
/// delay, its speed and its 99th percentile.
fn harms(before: &Refined, after: &Refined, groups: usize) -> Vec<f64> {
    let of_group = |at: usize| {
        let [before, after] = [before, after].map(|model| &model.groups[at]);
        let slower = before
            .speed
            .zip(after.speed)
            .map_or(1.0, |(before, after)| before.as_bps() / after.as_bps());
        [
            (secs(after.mean_delay) / secs(before.mean_delay) - 1.0) / MEANS,
            (slower - 1.0) / MEANS,
            (secs(after.p99_delay) / secs(before.p99_delay) - 1.0) / TAILS,
        ]
    };
    (0..groups).flat_map(of_group).collect()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_same_traffic_has_the_same_figures(pon in pons()) {
        let split = pon.with(|groups| {
            groups[0].onus /= 2;
            groups.push(groups[0].clone());
        });
        let nudged = split.with(|groups| groups[0].rate *= 1.0 + 1e-6);
        let before = pon.refined();
        for same in [split, nudged] {
            let harms = harms(&before, &same.refined(), pon.groups.len());
            prop_assert!(harms.iter().all(|harm| harm.abs() < 1.0), "{harms:?}");
        }
    }

    #[test]
    fn more_traffic_never_helps(pon in pons(), growth in 1.0..1.2) {
        let before = pon.refined();
        for more in [
            pon.with(|groups| groups[0].onus += 1),
            pon.with(|groups| groups.iter_mut().for_each(|group| group.rate *= growth)),
        ] {
            let harms = harms(&before, &more.refined(), pon.groups.len());
            prop_assert!(harms.iter().all(|&harm| harm > -1.0), "{harms:?}");
        }
    }

    #[test]
    fn no_rate_passes_what_holds_it(pon in pons(), growth in 1.0..2.0) {
        let pon = pon.with(|groups| groups.iter_mut().for_each(|group| group.rate *= growth));
        let (model, mut total) = (pon.refined(), 0.0);
        for (group, figures) in pon.groups.iter().zip(&model.groups) {
            let peak = group.bursts.map_or(group.rate, |(peak, _)| peak);
            let (most, carried) = (peak.min(group.cap.unwrap_or(LINK_RATE)), figures.carried_rate.unwrap().as_bps());
            let speed = figures.speed.map_or(carried, |speed| speed.as_bps());
            prop_assert!(carried <= group.rate.min(speed) * (1.0 + 1e-9) && speed <= most * (1.0 + 1e-9), "{figures:?}");
            total += f64::from(group.onus) * carried;
        }
        prop_assert!(total <= LINK_RATE);
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn no_headroom_passes_the_links_capacity(pon in pons()) {
        let scenario = pon.with(|groups| groups[0].bursts = Some((2e8, 1e6))).scenario();
        let verdict = Check::new().run(&scenario.clone().with_target(Figure::Speed, 1e5).unwrap()).unwrap();
        let load = scenario.analyze().unwrap().refined.load.unwrap();
        prop_assert!((1.0..=1.0 / load).contains(&verdict.headroom.unwrap()), "{verdict:?}");
    }
}

#[test]
fn the_speed_of_brief_bursts_does_not_waver_with_their_load() {
    let speed = |step: u32| {
        let group =
            format!("onus=5, rate_per_onu='{}M', peak_rate='7G', burst_size='200 kB'", 24 + step);
        let scenario = crate::scenario_file::paper_with(&format!(
            "-circuits; -link.onus; -packets.load; packets.groups=[{{{group}}}]"
        ));
        scenario.analyze().unwrap().refined.groups[0].speed.unwrap().as_bps()
    };
    let speeds: Vec<f64> = (0..12).map(speed).collect();
    assert!(speeds.windows(2).all(|pair| pair[1] < 1.01 * pair[0]), "{speeds:?}");
}
