//! Targets from the command line. Each figure that takes a target has a flag.

use clap::{Arg, ArgAction, ArgMatches, Command};
use dycappon::scenario::{Figure, Scenario};
use dycappon::units::{Dimension, Fraction, Seconds};

use crate::Failure;
use crate::table::printable;

const QUANTILE_FLAG: &str = "max-quantile-delay";

/// The flags that were given, in the order of the figures.
#[derive(Debug)]
pub struct Targets {
    given: Vec<(Figure, Vec<Bound>)>,
}

/// One flag's value.
#[derive(Debug, Clone)]
struct Bound {
    /// The class or group that it is for, unless it is for all.
    name: Option<String>,
    value: f64,
}

/// Such as `max-mean-delay`. There is none for a figure that takes no target.
fn flag(figure: Figure) -> Option<String> {
    Some(figure.target_key()?.replace('_', "-"))
}

/// What a name stands for in a target for this `figure`.
fn kind(figure: Figure) -> &'static str {
    if figure.of_class(0).is_some() { "class" } else { "group" }
}

fn argument(figure: Figure, flag: String) -> Arg {
    let (dimension, takes_names) =
        (figure.dimension(), figure.of_class(0).or(figure.of_group(0)).is_some());
    let unit = format!("{dimension:?}").to_uppercase();
    let parse = move |text: &str| {
        let named = text.rsplit_once('=').filter(|_| takes_names);
        let value = dimension.parse(named.map_or(text, |(_, value)| value));
        value.map(|value| Bound { name: named.map(|(name, _)| name.to_owned()), value })
    };
    let help = figure.description().trim_end_matches('.').replace('`', "");
    let argument = Arg::new(&flag).long(flag).value_parser(parse).allow_hyphen_values(true);
    if !takes_names {
        return argument.value_name(unit).help(help);
    }
    let kind = kind(figure);
    let help =
        format!("{help}. It binds every {kind}, or with a name that {kind} in place of that");
    argument.value_name(format!("[NAME=]{unit}")).help(help).action(ArgAction::Append)
}

fn quantile_target(text: &str) -> Result<(Figure, Vec<Bound>), Failure> {
    let (rest, time) = text.rsplit_once('=').ok_or("write SHARE=TIME, like 99.9%=10ms")?;
    let (name, share) =
        rest.rsplit_once('=').map_or((None, rest), |(name, share)| (Some(name), share));
    let bound = Bound { name: name.map(str::to_owned), value: time.parse::<Seconds>()?.as_secs() };
    Ok((Figure::DelayQuantile(share.parse::<Fraction>()?.get()), vec![bound]))
}

impl clap::Args for Targets {
    fn augment_args(command: Command) -> Command {
        let quantile = Arg::new(QUANTILE_FLAG).long(QUANTILE_FLAG).value_name("[NAME=]SHARE=TIME");
        let quantile = quantile.help("The delay for any share of the packets, like 99.9%=10ms");
        command
            .args(Figure::all().filter_map(|figure| Some(argument(figure, flag(figure)?))))
            .arg(quantile.value_parser(quantile_target).action(ArgAction::Append))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Targets {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let bounds = |figure| Some((figure, matches.get_many(&flag(figure)?)?.cloned().collect()));
        let quantiles = matches.get_many(QUANTILE_FLAG).into_iter().flatten().cloned();
        Ok(Self { given: Figure::all().filter_map(bounds).chain(quantiles).collect() })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl Targets {
    /// The `scenario`, with these in place of its own targets for the same figures.
    pub fn apply(&self, mut scenario: Scenario) -> Result<Scenario, Failure> {
        let mut all: Vec<(Figure, f64)> = Vec::new();
        for (figure, bounds) in &self.given {
            let blame = |cause| format!("--{}: {cause}", flag(*figure).unwrap_or_default());
            for (own, bound) in each(*figure, bounds, &scenario).map_err(blame)? {
                // Only a quantile can come twice here, and then both must hold.
                match all.iter_mut().find(|known| known.0 == own) {
                    Some(known) => known.1 = known.1.min(bound),
                    None => all.push((own, bound)),
                }
            }
        }
        // One for all would take the place of those before it.
        all.sort_by_key(|&(figure, _)| figure != figure.of_all());
        let place =
            |figure: Figure| self.given.iter().position(|target| target.0 == figure.of_all());
        all.sort_by_key(|&(figure, _)| place(figure));
        for (figure, bound) in all {
            scenario = scenario.with_target(figure, bound)?;
        }
        Ok(scenario)
    }
}

/// The `bounds` of one flag, each with the figure of the class or group that it names.
fn each(
    figure: Figure,
    bounds: &[Bound],
    scenario: &Scenario,
) -> Result<Vec<(Figure, f64)>, String> {
    let mut all: Vec<(Figure, f64)> = Vec::new();
    for Bound { name, value } in bounds {
        let named =
            name.as_ref().map_or(Ok(vec![figure]), |name| scenario.figures_named(figure, name));
        for own in named.map_err(|error| error.reason().to_owned())? {
            if all.iter().any(|known| known.0 == own) {
                let value = Dimension::format(figure.dimension(), *value, 6);
                return Err(format!("{value} is a second target for a {}; keep one", kind(figure)));
            }
            all.push((own, *value));
        }
    }
    Ok(all)
}

/// That of the class or the group that a figure is of, if it is of one alone.
pub fn name_of<'a>(
    figure: Figure,
    classes: &'a [String],
    groups: &'a [String],
) -> Option<&'a String> {
    figure.class().map(|at| &classes[at]).or(figure.group().map(|at| &groups[at]))
}

/// A figure in words, with the name of the class or the group that it is of.
pub fn in_words(figure: Figure, classes: &[String], groups: &[String]) -> String {
    match name_of(figure, classes, groups) {
        Some(name) => format!("{} of {}", figure.of_all().label(), printable(name)),
        None => figure.to_string().replace('_', " "),
    }
}
