//! The keys of `[targets]`: one for each figure that takes a target, and one for other quantiles.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::LazyLock;

use super::schema::{Key, Keys, Kind, Span};
use super::setting::{FOR_ALL, Setting};
use super::stored::Stored;
use crate::scenario::Figure;
use crate::scenario::targets::{QUANTILE_KEY, Target, Targets};
use crate::units::Dimension;
use crate::{Error, Result};

const MOST_KEYS: usize = Figure::LISTED.len();
const LONGEST_NAME: usize = 48;

fn figures() -> impl Iterator<Item = Figure> {
    Figure::all().filter(|figure| figure.sense().is_some())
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
            Some(_) => Kind::Labelled(figure.dimension()),
            None => Kind::measuring(figure.dimension()),
        };
        Key {
            name: str::from_utf8(name).unwrap_or_default().trim_end(),
            kind,
            alternatives: &[],
            span: Span::Usual,
        }
    };
    let quantiles = Key {
        name: QUANTILE_KEY,
        kind: Kind::Labelled(Dimension::Time),
        alternatives: &[],
        span: Span::Usual,
    };
    let mut keys = figures().zip(&*NAMES).map(key).chain([quantiles]);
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
        Ok(Self(targets))
    }

    fn write(&self) -> Option<Setting> {
        let mut table: BTreeMap<&'static str, BTreeMap<String, Setting>> = BTreeMap::new();
        for Target { figure, name, bound } in &self.0 {
            let own_key = figure.target_key();
            let key = TABLE.iter().find(|key| Some(key.name) == own_key.as_deref())?;
            let label = match (name, figure.unlisted_share().map(share_label)) {
                (Some(name), Some(share)) => format!("{name}={share}"),
                (name, share) => share.or(name.clone()).unwrap_or(FOR_ALL.to_owned()),
            };
            table.entry(key.name).or_default().insert(label, Setting::Number(*bound));
        }
        let keys = table.into_iter().map(|(key, bounds)| (key, Setting::of_labels(bounds)));
        (!self.0.is_empty()).then(|| Setting::Table(keys.collect()))
    }
}

/// It reads back as the same bits.
fn share_label(share: f64) -> String {
    let percent = Dimension::Share.format(share, 12);
    if Dimension::Share.parse(&percent) == Ok(share) { percent } else { format!("{share:?}") }
}
