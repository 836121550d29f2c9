//! `dycappon blocking`.

use dycappon::knapsack::{Class, Knapsack, Method};
use dycappon::units::Fraction;

use crate::class::{capacity, class};
use crate::diagnostics::Listed;
use crate::table::{Table, number, percent};
use crate::{Failure, Report};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The number of units
    #[arg(long, value_name = "UNITS", allow_hyphen_values = true, value_parser = capacity)]
    capacity: Option<usize>,

    /// A class of requests, like size=3,erlangs=6.1. It may add reserve, sources or peakedness,
    /// holding_time and max_blocking. Repeat it for each class
    #[arg(long = "class", value_name = "KEY=VALUE,...", required = true)]
    classes: Vec<String>,

    /// How to solve unequal reserves [default: exact if its chain is small]
    #[arg(long, value_name = "exact|roberts")]
    method: Option<Method>,

    /// Set the reserves with which all classes are blocked alike
    #[arg(long, alias = "equalise")]
    equalize: bool,

    /// Search for what meets the targets, and report the blocking there
    #[arg(long, value_name = "WHAT")]
    find: Option<Unknown>,

    /// The target of each class that has none of its own, like 1%
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true, requires = "find")]
    max_blocking: Option<Fraction>,

    /// Also give the derivative of each class's blocking by each class's erlangs
    #[arg(long)]
    derivatives: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
enum Unknown {
    /// The least capacity
    Capacity,
    /// The largest multiple of the classes' erlangs
    Load,
}

#[derive(Debug, serde::Serialize)]
pub struct Answer {
    #[serde(skip)]
    classes: Vec<Class>,
    capacity: usize,
    reserves: Vec<usize>,
    /// These do not exist if no load meets the targets.
    erlangs: Option<Vec<f64>>,
    blocking: Option<Vec<f64>>,
    time_blocking: Option<Vec<f64>>,
    ln_blocking: Option<Vec<f64>>,
    carried_erlangs: Option<Vec<f64>>,
    mean_occupancy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    derivatives: Option<Vec<Vec<f64>>>,
    method: Method,
    #[serde(flatten)]
    listed: Listed,
}

impl Arguments {
    pub fn run(self) -> Result<Answer, Failure> {
        let given = self.classes.iter().enumerate().map(|(index, text)| class(index, text));
        let (classes, own_targets): (Vec<_>, Vec<_>) = given.collect::<Result<_, _>>()?;
        let targets = self.targets(&own_targets)?;
        let mut knapsack = self.knapsack(classes)?;
        let mut exists = true;
        match self.find {
            Some(Unknown::Capacity) => knapsack.set_capacity(knapsack.least_capacity(&targets)?)?,
            Some(Unknown::Load) => match knapsack.most_erlangs(&targets)? {
                Some(erlangs) => knapsack.set_erlangs(&erlangs)?,
                None => exists = false,
            },
            None => {}
        }
        let blocking = exists.then(|| knapsack.blocking()).transpose()?;
        let derivatives = (exists && self.derivatives).then(|| knapsack.blocking_derivatives());
        let (classes, blocking) = (knapsack.classes(), blocking.as_ref());
        let rows = |all: Vec<f64>| all.chunks(classes.len()).map(<[f64]>::to_vec).collect();
        Ok(Answer {
            classes: classes.to_vec(),
            capacity: knapsack.capacity(),
            reserves: classes.iter().map(Class::reserve).collect(),
            erlangs: exists.then(|| classes.iter().map(Class::erlangs).collect()),
            blocking: blocking.map(|figures| figures.probabilities().to_vec()),
            time_blocking: blocking.map(|figures| figures.time_probabilities().to_vec()),
            ln_blocking: blocking.map(|figures| figures.ln_probabilities().to_vec()),
            carried_erlangs: blocking.map(|figures| figures.carried_erlangs().to_vec()),
            mean_occupancy: blocking.map(|figures| figures.mean_occupancy()),
            derivatives: derivatives.transpose()?.map(rows),
            method: knapsack.method(),
            listed: Listed::new(knapsack.diagnostics()),
        })
    }

    fn targets(&self, own: &[Option<Fraction>]) -> Result<Vec<f64>, Failure> {
        match (self.find, own.iter().position(Option::is_some), self.max_blocking) {
            (None, Some(index), _) => {
                Err(format!("classes[{index}].max_blocking: a target needs --find").into())
            }
            (Some(_), None, None) => {
                Err("--find: there is no target; give --max-blocking, like 1%".into())
            }
            _ => Ok(own
                .iter()
                .map(|own| own.or(self.max_blocking).map_or(1.0, Fraction::get))
                .collect()),
        }
    }

    fn knapsack(&self, classes: Vec<Class>) -> Result<Knapsack, Failure> {
        let capacity = match (self.capacity, self.find == Some(Unknown::Capacity)) {
            (Some(capacity), false) => capacity,
            // The search ignores it, but reserves are equalised among the classes that fit.
            (None, true) => classes.iter().map(Class::size).max().unwrap_or(0),
            (None, false) => Err("--capacity: it is missing; give it or --find capacity")?,
            (Some(_), true) => Err("--capacity: --find capacity takes its place; keep one")?,
        };
        let mut knapsack = Knapsack::new(capacity, classes)?;
        knapsack.set_method(self.method);
        if self.equalize {
            for (index, reserve) in knapsack.equalizing_reserves().into_iter().enumerate() {
                let class = knapsack.classes()[index];
                if class.reserve() > 0 {
                    Err(format!("classes[{index}].reserve: --equalize takes its place; keep one"))?;
                }
                knapsack.set_class(index, class.with_reserve(reserve))?;
            }
        }
        Ok(knapsack)
    }
}

impl Report for Answer {
    fn text(&self) -> String {
        self.table() + &crate::diagnostics::below(&self.listed.diagnostics)
    }
}

impl Answer {
    fn table(&self) -> String {
        let Self { capacity, method, .. } = self;
        let Some(in_use) = self.mean_occupancy.map(number) else {
            return format!("No load meets the targets on {capacity} units (method: {method})\n");
        };
        let at = |list: &Option<Vec<f64>>, index: usize| list.as_ref().map_or(0.0, |l| l[index]);
        let mut table = Table::default();
        let heads = ["size", "reserve", "erlangs", "blocking", "of time", "ln blocking", "carried"];
        table.row("class", heads);
        for (index, class) in self.classes.iter().enumerate() {
            let cells = [
                class.size().to_string(),
                class.reserve().to_string(),
                number(class.erlangs()),
                percent(at(&self.blocking, index)),
                percent(at(&self.time_blocking, index)),
                number(at(&self.ln_blocking, index)),
                number(at(&self.carried_erlangs, index)),
            ];
            table.row(&index.to_string(), cells);
        }
        let mut text = format!("{capacity} units, {in_use} in use on average (method: {method})\n");
        text += &table.render();
        if let Some(rows) = &self.derivatives {
            let mut table = Table::default();
            table.row("class", (0..rows.len()).map(|by| format!("by {by}")));
            for (index, row) in rows.iter().enumerate() {
                table.row(&index.to_string(), row.iter().copied().map(number));
            }
            text += &format!("\nChange of blocking for an erlang more\n{}", table.render());
        }
        text
    }
}
