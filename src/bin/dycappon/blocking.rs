//! `dycappon blocking`.

use std::collections::BTreeMap;
use std::str::FromStr;

use dycappon::knapsack::{Class, Knapsack, Method};

use crate::table::{Table, number, percent};
use crate::{Failure, Report};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The number of units
    #[arg(long, value_name = "UNITS", allow_hyphen_values = true, value_parser = capacity)]
    capacity: usize,

    /// A class of requests, like size=3,erlangs=6.1. Repeat it for each class
    #[arg(long = "class", value_name = "KEY=VALUE,...", required = true)]
    classes: Vec<String>,
}

#[derive(Debug, serde::Serialize)]
pub struct Answer {
    #[serde(skip)]
    knapsack: Knapsack,
    blocking: Vec<f64>,
    time_blocking: Vec<f64>,
    ln_blocking: Vec<f64>,
    carried_erlangs: Vec<f64>,
    mean_occupancy: f64,
    method: Method,
    warnings: Vec<String>,
}

impl Arguments {
    pub fn run(self) -> Result<Answer, Failure> {
        let classes = self.classes.iter().enumerate().map(|(index, text)| class(index, text));
        let knapsack = Knapsack::new(self.capacity, classes.collect::<Result<Vec<_>, _>>()?)?;
        let blocking = knapsack.blocking()?;
        let oversized =
            knapsack.classes().iter().enumerate().filter(|(_, c)| c.size() > self.capacity);
        let warnings = oversized
            .map(|(index, _)| format!("classes[{index}] never fits, and is always blocked"));
        Ok(Answer {
            blocking: blocking.probabilities().to_vec(),
            time_blocking: blocking.probabilities().to_vec(),
            ln_blocking: blocking.ln_probabilities().to_vec(),
            carried_erlangs: blocking.carried_erlangs().to_vec(),
            mean_occupancy: blocking.mean_occupancy(),
            method: Method::Exact,
            warnings: warnings.collect(),
            knapsack,
        })
    }
}

/// A whole number, which may be written like `1e6`.
struct Whole(usize);

impl FromStr for Whole {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let from_float = || text.parse::<f64>().ok().filter(|&x| (x as usize) as f64 == x);
        text.parse().ok().or_else(|| Some(from_float()? as usize)).map(Self).ok_or(())
    }
}

fn capacity(text: &str) -> Result<usize, String> {
    let most = dycappon::knapsack::MAX_CAPACITY;
    text.parse()
        .map(|Whole(units)| units)
        .map_err(|()| format!("it must be a whole number from 0 to {most}"))
}

const KEYS: [&str; 2] = ["size", "erlangs"];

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

fn class(index: usize, text: &str) -> Result<Class, Failure> {
    let pairs = Pairs::new(index, text)?;
    let Whole(size) = pairs.need("size", "a whole number, at least 1")?;
    Ok(Class::new(size, pairs.need("erlangs", "a finite number, at least 0")?))
}

impl Report for Answer {
    fn table(&self) -> String {
        let mut table = Table::default();
        table.row("class", ["size", "erlangs", "blocking", "ln blocking", "carried"]);
        for (index, class) in self.knapsack.classes().iter().enumerate() {
            let cells = [
                class.size().to_string(),
                number(class.erlangs()),
                percent(self.blocking[index]),
                number(self.ln_blocking[index]),
                number(self.carried_erlangs[index]),
            ];
            table.row(&index.to_string(), cells);
        }
        let (capacity, in_use) = (self.knapsack.capacity(), number(self.mean_occupancy));
        format!(
            "{capacity} units, {in_use} in use on average (method: {})\n{}",
            self.method,
            table.render()
        )
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
