//! The keys of `[targets]`: one for each figure that takes a target, one for other quantiles, and one for
//! the speed tests in each direction.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::LazyLock;

use super::schema::{Key, Keys, Kind, Span};
use super::setting::{FOR_ALL, Setting};
use super::stored::Stored;
use crate::packet::Direction;
use crate::scenario::targets::{QUANTILE_KEY, TEST_KEYS, Target, Targets};
use crate::scenario::{Figure, Statistic, Test};
use crate::units::Dimension;
use crate::{Error, Result};

const MOST_KEYS: usize = Figure::LISTED.len();
const LONGEST_NAME: usize = 48;

fn figures() -> impl Iterator<Item = Figure> {
    Figure::all().filter(|figure| figure.sense().is_some() && !figure.is_of_tests())
}

/// Padded with spaces. Strings would stay on the heap of a host that has unloaded the library.
static NAMES: LazyLock<[[u8; LONGEST_NAME]; MOST_KEYS]> = LazyLock::new(|| {
    let mut names = [[b' '; LONGEST_NAME]; MOST_KEYS];
    for (name, key) in names.iter_mut().zip(figures().filter_map(Figure::target_key)) {
        name.iter_mut().zip(key.bytes()).for_each(|(place, letter)| *place = letter);
    }
    names
});

static KEYS: LazyLock<[Option<Key>; MOST_KEYS]> = LazyLock::new(|| {
    let key = |(figure, name): (Figure, &'static [u8; LONGEST_NAME])| {
        let kind = match figure.of_one(0) {
            Some(_) => Kind::Labelled(Some(figure.dimension())),
            None => Kind::measuring(figure.dimension()),
        };
        Key {
            name: str::from_utf8(name).unwrap_or_default().trim_end(),
            kind,
            alternatives: &[],
            span: Span::Usual,
        }
    };
    // A test's bound is a rate or a share, so it is kept as text.
    let shared =
        [(QUANTILE_KEY, Some(Dimension::Time)), (TEST_KEYS[0], None), (TEST_KEYS[1], None)];
    let shared = shared.map(|(name, dimension)| Key {
        name,
        kind: Kind::Labelled(dimension),
        alternatives: &[],
        span: Span::Usual,
    });
    let mut keys = figures().zip(&*NAMES).map(key).chain(shared);
    std::array::from_fn(|_| keys.next())
});

const TABLE: Keys = Keys(|index| KEYS.get(index)?.as_ref());

impl Stored for Targets {
    const KIND: Kind = Kind::Table(TABLE);

    fn read(setting: &Setting, _: &dyn Display) -> Result<Self> {
        let named = |label: &str| (label != FOR_ALL).then(|| label.to_owned());
        let labelled = |key: &str| setting.get(key).map_or(Vec::new(), Setting::labelled_numbers);
        let mut targets = Vec::new();
        for (figure, key) in figures().zip(TABLE.iter()) {
            let target = |(label, bound)| Target { figure, name: named(label), bound };
            targets.extend(labelled(key.name).into_iter().map(target));
        }
        for (label, bound) in labelled(QUANTILE_KEY) {
            let (name, share) = label.rsplit_once('=').unwrap_or((FOR_ALL, label));
            let share = Dimension::Share.parse(share).map_err(|_| {
                let reason = "a time has no share of the packets; write it like \"99.9%=10 ms\"";
                Error::invalid(format_args!("targets.{QUANTILE_KEY}"), reason)
            })?;
            targets.push(Target { figure: Figure::DelayQuantile(share), name: named(name), bound });
        }
        for (direction, key) in Direction::BOTH.into_iter().zip(TEST_KEYS) {
            for (label, bound) in setting.get(key).map_or(Vec::new(), Setting::by_label) {
                let (name, share) = label.rsplit_once('=').unwrap_or((FOR_ALL, label));
                let promise = Figure::of_promise(
                    direction == Direction::Down,
                    share,
                    bound.text().unwrap_or_default(),
                );
                let (figure, bound) =
                    promise.map_err(|error| error.at(format_args!("targets.{key}")))?;
                targets.push(Target { figure, name: named(name), bound });
            }
        }
        Ok(Self(targets))
    }

    fn write(&self) -> Option<Setting> {
        let mut table: BTreeMap<&'static str, BTreeMap<String, Setting>> = BTreeMap::new();
        for Target { figure, name, bound } in &self.0 {
            let own_key = figure.target_key();
            let key = TABLE.iter().find(|key| Some(key.name) == own_key.as_deref())?;
            let share = figure.unlisted_share().or(figure.test().and_then(Test::share));
            let bound = match (figure.is_of_tests(), figure.dimension()) {
                (false, _) => Setting::Number(*bound),
                (true, Dimension::Share) => Setting::Text(share_label(*bound)),
                (true, dimension) => Setting::Text(dimension.format_exactly(*bound)),
            };
            let label = match (name, share.map(share_label)) {
                (Some(name), Some(share)) => format!("{name}={share}"),
                (name, share) => share.or(name.clone()).unwrap_or(FOR_ALL.to_owned()),
            };
            table.entry(key.name).or_default().insert(label, bound);
        }
        let keys = table.into_iter().map(|(key, bounds)| (key, Setting::of_labels(bounds)));
        (!self.0.is_empty()).then(|| Setting::Table(keys.collect()))
    }
}

impl Figure {
    /// The figure and the bound of a promise that a `share` of the speed tests reach a `bound`, such as `"80%"` and
    /// `"450 Mb/s"`. The bound may be a share of the plan too.
    ///
    /// # Errors
    ///
    /// Either is not of its kind.
    pub fn of_promise(is_downstream: bool, share: &str, bound: &str) -> Result<(Self, f64)> {
        let form =
            "write the share of the tests and what they must reach, like 80%=80% or 95%=450 Mb/s";
        let share = Dimension::Share
            .parse(share)
            .map_err(|_| Error::invalid("share of the tests", form))?;
        let (statistic, bound) = match (Dimension::Share.parse(bound), Dimension::Rate.parse(bound))
        {
            (Ok(of_plan), _) if bound.contains('%') || of_plan <= 1.0 => {
                (Statistic::OfPlan(share), of_plan)
            }
            (_, rate) => (
                Statistic::Rate(share),
                rate.map_err(|error| {
                    Error::invalid("bound", format_args!("{}; {form}", error.reason()))
                })?,
            ),
        };
        Ok((
            Test { direction: Direction::BOTH[usize::from(is_downstream)], statistic }.figures(0)
                [0],
            bound,
        ))
    }
}

/// It reads back as the same bits.
fn share_label(share: f64) -> String {
    let percent = Dimension::Share.format(share, 12);
    if Dimension::Share.parse(&percent) == Ok(share) { percent } else { format!("{share:?}") }
}
