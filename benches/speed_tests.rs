//! The cost of speed tests, as ratios within one run: `cargo bench --all-features --bench speed_tests`.

mod harness;

use std::hint::black_box;

use dycappon::network::{Link, Network};
use dycappon::scenario::{Draft, Figure, Preset, Scenario};
use dycappon::units::BitRate;
use harness::{race, report};

/// The `preset` with so many times its ONUs, and this `demand` times its traffic in each direction.
fn scenario(preset: Preset, onus: f64, demand: f64) -> dycappon::Result<Scenario> {
    let (mut draft, given): (Draft, Scenario) = (preset.text().parse()?, preset.text().parse()?);
    for (at, group) in given.packets().into_iter().flat_map(|packets| packets.groups()).enumerate()
    {
        let down = group.downstream().map_or(0.0, |own| own.rate_per_onu().as_bps());
        let keys = [
            ("onus", f64::from(group.onus()) * onus),
            ("rate_per_onu", group.rate_per_onu().as_bps() * demand / onus),
            ("downstream.rate_per_onu", down * demand / onus),
        ];
        keys.into_iter().try_for_each(|(key, value)| {
            draft.set_number(&format!("packets.groups[{at}].{key}"), value)
        })?;
    }
    // Ten times the offices could not all be assured their rate.
    if onus > 1.0 {
        draft.remove("packets.groups[2].assured_rate")?;
    }
    draft.to_scenario()
}

/// No two PONs have the same demand, and their downloads fill 70% of the uplink.
fn olt(pons: u32) -> dycappon::Result<(Network, Vec<Scenario>)> {
    let each = |pon: u32| scenario(Preset::Gpon, 1.0, 1.0 + 3.0 * f64::from(pon) / f64::from(pons));
    let all: Vec<Scenario> = (0..pons).map(each).collect::<dycappon::Result<_>>()?;
    let [lines, downloads] =
        [100.0, 2.5 * 181.0].map(|mbps| BitRate::from_mbps(mbps * f64::from(pons)));
    let links =
        all.iter().enumerate().map(|(at, pon)| Link::pon(at.to_string(), pon.clone(), ["uplink"]));
    let uplink = Link::new("uplink", lines)
        .with_rate(BitRate::from_bps(lines.as_bps() + downloads.as_bps() / 0.7));
    Ok((Network::new(links.chain([uplink]), [])?, all))
}

fn main() -> dycappon::Result<()> {
    let others: Vec<Figure> =
        Figure::all().filter(|figure| !figure.is_of_tests() && !figure.is_downstream()).collect();
    let analyze = |scenario: &Scenario| assert!(black_box(scenario.analyze()).is_ok());
    for (preset, demand) in [
        (Preset::Gpon, 1.0),
        (Preset::Gpon, 8.0),
        (Preset::XgsPon, 1.0),
        (Preset::XgsPon, 8.0),
        (Preset::Epon10G, 1.0),
    ] {
        let own = scenario(preset, 1.0, demand)?;
        let [with, without] = race([&mut || analyze(&own), &mut || {
            assert!(black_box(own.analyze_for(&others)).is_ok())
        }]);
        report(
            &format!("{preset} at {demand} times its demand: the tests / the rest"),
            with - without,
            without,
            "target: at most 2",
        );
    }

    let [few, many] = [1.0, 10.0].map(|onus| scenario(Preset::Gpon, onus, 4.0));
    let (few, many) = (few?, many?);
    let [many, few] = race([&mut || analyze(&many), &mut || analyze(&few)]);
    report("320 ONUs / 32", many, few, "target: at most 12");

    let ((small, pons), (large, _), (tiny, _)) = (olt(64)?, olt(60)?, olt(6)?);
    let solve = |network: &Network| assert!(black_box(network.analyze()).is_ok());
    let [together, alone] = race([&mut || solve(&small), &mut || pons.iter().for_each(analyze)]);
    report("an OLT of 64 uneven PONs / those alone", together, alone, "target: at most 2");
    let [large, tiny] = race([&mut || solve(&large), &mut || solve(&tiny)]);
    report("60 PONs / 6", large, tiny, "target: at most 12");
    Ok(())
}
