//! A knapsack's capacity and classes from the command line.

use std::collections::BTreeMap;
use std::str::FromStr;

use dycappon::knapsack::Class;
use dycappon::units::Fraction;

use crate::Failure;

/// A whole number, which may be written like `1e6`.
struct Whole(usize);

impl FromStr for Whole {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let from_float = || text.parse::<f64>().ok().filter(|&x| (x as usize) as f64 == x);
        text.parse().ok().or_else(|| Some(from_float()? as usize)).map(Self).ok_or(())
    }
}

pub fn capacity(text: &str) -> Result<usize, String> {
    let most = dycappon::knapsack::MAX_CAPACITY;
    text.parse()
        .map(|Whole(units)| units)
        .map_err(|()| format!("it must be a whole number from 0 to {most}"))
}

const KEYS: [&str; 7] =
    ["size", "erlangs", "reserve", "sources", "peakedness", "holding_time", "max_blocking"];

/// The `key=value` pairs of one `--class`.
struct Pairs<'a> {
    index: usize,
    values: BTreeMap<&'a str, &'a str>,
}

impl<'a> Pairs<'a> {
    fn new(index: usize, text: &'a str) -> Result<Self, Failure> {
        let mut pairs = Self { index, values: BTreeMap::new() };
        for pair in text.split(',').map(str::trim).filter(|pair| !pair.is_empty()) {
            let Some((key, value)) = pair.split_once('=') else {
                let reason = "is not KEY=VALUE; write size=3,erlangs=6.1, with a decimal point";
                return Err(format!("classes[{index}]: {pair:?} {reason}").into());
            };
            let key = key.trim();
            if !KEYS.contains(&key) {
                let nearest =
                    KEYS.into_iter().min_by_key(|known| strsim::damerau_levenshtein(key, known));
                let (nearest, known) = (nearest.unwrap_or_default(), KEYS.join(", "));
                let reason =
                    format!("the key is unknown; did you mean {nearest}? Known here: {known}");
                return Err(pairs.failure(key, &reason));
            }
            if pairs.values.insert(key, value.trim()).is_some() {
                return Err(pairs.failure(key, "the key is given twice; keep one"));
            }
        }
        Ok(pairs)
    }

    fn failure(&self, key: &str, reason: &str) -> Failure {
        format!("classes[{}].{key}: {reason}", self.index).into()
    }

    fn get<T: FromStr>(&self, key: &str, valid: &str) -> Result<Option<T>, Failure> {
        let wrong = |text| self.failure(key, &format!("{text:?} is not valid; it must be {valid}"));
        self.values.get(key).map(|text| text.parse().map_err(|_| wrong(text))).transpose()
    }

    fn need<T: FromStr>(&self, key: &str, valid: &str) -> Result<T, Failure> {
        self.get(key, valid)?
            .ok_or_else(|| self.failure(key, &format!("it is missing; it must be {valid}")))
    }
}

/// A class, and its own target if it has one.
pub fn class(index: usize, text: &str) -> Result<(Class, Option<Fraction>), Failure> {
    let pairs = Pairs::new(index, text)?;
    let Whole(size) = pairs.need("size", "a whole number, at least 1")?;
    let mut class = Class::new(size, pairs.need("erlangs", "a finite number, at least 0")?);
    if let Some(Whole(reserve)) = pairs.get("reserve", "a whole number, at least 0")? {
        class = class.with_reserve(reserve);
    }
    if let Some(time) =
        pairs.get("holding_time", "a number above 0, on one scale for all classes")?
    {
        class = class.with_holding_time(time);
    }
    let sources = pairs.get("sources", "a whole number, at least 1")?;
    class = match (sources, pairs.get("peakedness", "a number above 0")?) {
        (Some(_), Some(_)) => {
            return Err(pairs.failure("peakedness", "it takes the place of sources; keep one"));
        }
        (Some(Whole(sources)), None) => class.with_sources(sources),
        (None, Some(peakedness)) => class.with_peakedness(peakedness),
        (None, None) => class,
    };
    Ok((class, pairs.get("max_blocking", "a share, like 0.01 or 1%")?))
}
