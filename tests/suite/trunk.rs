//! One class whose load is known in another way than as offered.

use dycappon::knapsack::LoadKind::{Attempted, Carried, FirstAttempts, Offered};
use dycappon::knapsack::{Class, Knapsack, LoadKind, TrunkGroup, erlang_b};
use proptest::prelude::*;

use crate::support::*;

fn solved(lines: usize, class: Class, kind: LoadKind) -> Knapsack {
    TrunkGroup::new(lines, class, kind).unwrap().to_knapsack().unwrap()
}

fn blocking(lines: usize, class: Class, kind: LoadKind) -> f64 {
    solved(lines, class, kind).blocking().unwrap().probabilities()[0]
}

/// The figures are those of Gnumeric's OFFTRAF. Nine digits of the carried load fix six of the offered.
#[test]
fn offered_follows_from_carried() {
    let offered = solved(1000, Class::new(1, 999.750_078), Carried).classes()[0].erlangs();
    assert_close(offered, 4998.75, 2e-6);
    // One line carries a / (1 + a).
    for carried in [1e-200, 0.3, 1.0 - 1e-6] {
        assert_close(
            solved(1, Class::new(1, carried), Carried).classes()[0].erlangs(),
            carried / (1.0 - carried),
            1e-9,
        );
    }
}

#[test]
fn retries_need_more_lines() {
    let lines = |kind| TrunkGroup::new(0, Class::new(1, 28.0), kind).unwrap().least_capacity(0.05);
    assert_eq!([Offered, FirstAttempts(0.5)].map(lines), [Ok(34), Ok(35)]);
    // The usual iteration: all attempts are the first ones, and half of those refused.
    let all = (0..200).fold(28.0, |all, _| 28.0 + 0.5 * all * erlang_b(35, all).unwrap());
    assert_close(
        blocking(35, Class::new(1, 28.0), FirstAttempts(0.5)),
        erlang_b(35, all).unwrap(),
        1e-12,
    );
}

/// The figures for attempted erlangs are from fast-engset.
#[test]
fn the_two_conventions_of_engset_differ() {
    let class = Class::new(1, 8.0).with_sources(20);
    assert_close(blocking(5, class, Attempted), 0.471_479_132_0, 2e-10);
    assert_close(blocking(5, class, Offered), 0.5727, 1e-4);
    let lines = |kind| {
        TrunkGroup::new(0, Class::new(1, 35.0).with_sources(100), kind).unwrap().least_capacity(0.1)
    };
    assert_eq!([Attempted, Offered].map(lines), [Ok(36), Ok(38)]);
}

fn kind() -> impl Strategy<Value = LoadKind> {
    prop_oneof![Just(Offered), Just(Carried), Just(Attempted), (0.0..1.0).prop_map(FirstAttempts)]
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn each_inverse_is_the_edge_of_what_meets_the_target(
        (size, erlangs, population) in (1..4_usize, 0.2..9.0_f64, 0..3_usize),
        kind in kind(),
        target in 0.001..0.3_f64,
    ) {
        let class = Class::new(size, erlangs);
        let class = [class, class.with_sources(40), class.with_peakedness(1.7)][population];
        let meets = |lines: usize, class: Class| {
            let link = TrunkGroup::new(lines, class, kind).unwrap().to_knapsack();
            link.is_ok_and(|link| link.blocking().unwrap().probabilities()[0] <= target)
        };
        let lines = TrunkGroup::new(0, class, kind)?.least_capacity(target)?;
        prop_assert!(meets(lines, class) && !meets(lines - 1, class));

        let group = TrunkGroup::new(lines, class, kind)?;
        let most = group.most_erlangs(target)?.unwrap();
        prop_assert!(meets(lines, class.with_erlangs(most * 0.999_999)) && !meets(lines, class.with_erlangs(most * 1.000_001)));
        if class.sources().is_some() {
            let of = |sources: usize| class.with_sources(sources).with_erlangs(erlangs / 40.0 * sources as f64);
            let most = group.most_sources(target)?;
            prop_assert!(meets(lines, of(most)) && !meets(lines, of(most + 1)));
        }
    }
}

#[test]
fn what_cannot_be_is_refused() {
    let group = |erlangs: f64, kind| TrunkGroup::new(10, Class::new(1, erlangs), kind);
    for (kind, field) in
        [(Carried, "classes[0].carried"), (FirstAttempts(1.0), "classes[0].erlangs")]
    {
        assert_refused(group(10.0, kind).unwrap().to_knapsack(), field, &["at most 10 can"]);
    }
    assert_refused(group(1.0, FirstAttempts(1.5)), "classes[0].retry", &["from 0 to 1"]);
    assert_refused(group(f64::NAN, Attempted), "classes[0].erlangs", &[]);
    assert_refused(group(1.0, Carried).unwrap().least_capacity(1.0), "max_blocking", &["below 1"]);
    assert_refused(
        group(1.0, Offered).unwrap().most_sources(0.1),
        "classes[0].sources",
        &["missing"],
    );
    let eager = TrunkGroup::new(2, Class::new(1, 5.0).with_sources(4), Attempted).unwrap();
    assert_close(
        eager.to_knapsack().unwrap().blocking().unwrap().carried_erlangs()[0],
        5.0 * (1.0 - blocking(2, Class::new(1, 5.0).with_sources(4), Attempted)),
        1e-12,
    );
}
