//! Random scenarios and networks, as JSON.

use dycappon::scenario::Scenario;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use serde_json::{Value, json};

/// With the bytes of the largest bursts that it draws.
pub struct Dice(Xoshiro256PlusPlus, f64);

impl Dice {
    pub fn new(seed: u64, largest_burst: f64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed), largest_burst)
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.0.next_u64() >> 11) as f64 / 2_f64.powi(53)
    }

    fn by_ratio(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.between(0.0, all.len() as f64) as usize]
    }
}

/// A scenario, with what its packets offer upstream and downstream in bit/s, and its bursts a second.
pub struct Pon {
    pub scenario: Value,
    pub offered: [f64; 2],
    pub bursts: f64,
}

fn rate(bps: f64) -> Value {
    json!(format!("{bps:.0} b/s"))
}

/// One direction of a group, of which each ONU has this `mean`. It adds its `bursts` a second.
fn source(dice: &mut Dice, link: f64, mean: f64, bursts: &mut f64) -> Value {
    let plan = (link * dice.by_ratio(0.04, 1.0)).max(2.0 * mean);
    let mut source = json!({"rate_per_onu": rate(mean)});
    let (is_steady, has_cap) = (dice.chance(0.1), dice.chance(0.7));
    if has_cap {
        source["max_rate"] = rate(plan);
    }
    if !is_steady {
        let bytes = dice.by_ratio(1e5, dice.1);
        source["peak_rate"] = rate(if has_cap { plan * dice.by_ratio(1.0, 5.0) } else { plan });
        source["burst_size"] = json!(format!("{bytes:.0} B"));
        *bursts += mean / 8.0 / bytes;
    }
    source
}

/// Its packets take up to this `load` of about what the link has for them. Those that are refused are drawn again.
pub fn pon(dice: &mut Dice, load: f64, has_circuits: bool) -> Pon {
    loop {
        let pon = any_pon(dice, load, has_circuits);
        if pon.scenario.to_string().parse::<Scenario>().is_ok() {
            return pon;
        }
    }
}

fn any_pon(dice: &mut Dice, load: f64, has_circuits: bool) -> Pon {
    let (up, down) =
        dice.pick(&[(1e9, 0.978e9), (1.244e9, 2.47e9), (2.328e9, 8.63e9), (8.669e9, 8.63e9)]);
    let polling = dice.pick(&[
        "pipelined",
        "pipelined",
        "pipelined",
        "single",
        "single",
        "repeated",
        "late-reports",
    ]);
    let is_framed = polling == "pipelined";
    let (cycle, guard) =
        if is_framed { (125e-6, 0.1e-6) } else { (dice.pick(&[1e-3, 2e-3]), 1e-6) };
    let excess = dice.pick(&["max-min", "max-min", "max-min", "max-min", "equitable", "none"]);
    let (count, onus) =
        (dice.pick(&[1, 2, 2, 3, 3, 4]), dice.by_ratio(8.0, if up > 2e9 { 128.0 } else { 64.0 }));
    let weights: Vec<[f64; 3]> =
        (0..count).map(|_| [(); 3].map(|()| dice.by_ratio(1.0, 6.0))).collect();
    let share = |group: usize, at: usize| {
        weights[group][at] / weights.iter().map(|own| own[at]).sum::<f64>()
    };
    let limit = if has_circuits {
        (f64::min(up, down) * dice.between(0.1, 0.4) / 1e7).round() * 1e7
    } else {
        0.0
    };
    let overheads = 2.5 * onus * guard / cycle + if is_framed { 0.0 } else { 0.2e-3 / cycle };
    let room = [up * (1.0 - overheads) * if excess == "none" { 0.3 } else { 1.0 }, down];
    let offered = room.map(|room| (room - 0.6 * limit).max(0.3 * room) * dice.between(0.05, load));

    let (mut groups, mut bursts) = (Vec::new(), 0.0);
    for at in 0..count {
        let (onus, mut own_bursts) = ((onus * share(at, 0)).ceil(), 0.0);
        let mut group = source(dice, up, offered[0] * share(at, 1) / onus, &mut own_bursts);
        group["downstream"] = source(dice, down, offered[1] * share(at, 2) / onus, &mut own_bursts);
        group["onus"] = json!(onus);
        group["elastic"] = json!(dice.chance(0.8));
        group["buffer"] = json!(format!("{:.0} B", dice.by_ratio(1e5, 4e6)));
        if dice.chance(0.15) {
            group["assured_rate"] = rate(f64::min(0.02 * up, 0.05 * room[0] / onus));
        }
        bursts += onus * own_bursts;
        groups.push(group);
    }
    let sizes = json!([{"size": "64 B", "weight": 4}, {"size": "594 B", "weight": 1}, {"size": "1518 B", "weight": 5}]);
    let mut scenario = json!({
        "link": {"rate": rate(up), "distance": "20 km"},
        "cycle": {"duration": format!("{cycle} s"), "guard_time": format!("{guard} s"), "report_size": "4 B", "polling": polling, "excess": excess},
        "packets": {"sizes": sizes, "fragment": is_framed, "groups": groups},
        "downstream": {"rate": rate(down)},
        "speed_test": {"duration": dice.pick(&["1 s", "10 s", "10 s", "30 s"])},
    });
    if has_circuits {
        let (circuits, holding_time) =
            (dice.pick(&[2.0, 5.0, 10.0]), format!("{:.1} s", dice.by_ratio(1.0, 1e4)));
        let class = json!({"rate": rate(limit / circuits), "erlangs": circuits * dice.between(0.2, 0.8), "holding_time": holding_time});
        scenario["circuits"] = json!({"limit": rate(limit), "classes": [class]});
    }
    Pon { scenario, offered, bursts }
}

pub fn scenario(dice: &mut Dice) -> Pon {
    let has_circuits = dice.chance(0.3);
    pon(dice, 0.9, has_circuits)
}

/// Two to six uneven PONs behind one uplink, which the busier direction fills by 30% to 90%, or by less if it also has
/// circuits. Half have those, on some of their PONs and in transit.
pub fn network(dice: &mut Dice) -> Pon {
    let has_circuits = dice.chance(0.5);
    let one = |dice: &mut Dice| {
        let has_own = has_circuits && dice.chance(0.5);
        pon(dice, 0.5, has_own)
    };
    let pons: Vec<Pon> = (0..dice.pick(&[2, 3, 4, 6])).map(|_| one(dice)).collect();
    let offered = [0, 1].map(|way| pons.iter().map(|pon| pon.offered[way]).sum::<f64>());
    let link = |(at, pon): (usize, &Pon)| json!({"name": format!("pon {at}"), "scenario": pon.scenario, "uplinks": ["uplink"]});
    let for_packets = offered[0].max(offered[1]) / dice.between(0.3, 0.9);
    let limit = f64::from(has_circuits) * (for_packets * dice.between(0.2, 1.0) / 1e8).ceil() * 1e8;
    let uplink =
        json!({"name": "uplink", "rate": rate(for_packets + 0.9 * limit), "limit": rate(limit)});
    let circuits = dice.pick(&[2.0, 5.0, 20.0]);
    let transit = json!({"links": ["uplink"], "rate": rate(limit / circuits), "erlangs": circuits * dice.between(0.1, 0.6)});
    let links: Vec<Value> = pons.iter().enumerate().map(link).chain([uplink]).collect();
    Pon {
        scenario: json!({"links": links, "routes": Vec::from_iter(has_circuits.then_some(transit))}),
        offered,
        bursts: pons.iter().map(|pon| pon.bursts).sum::<f64>() * pons.len() as f64,
    }
}
