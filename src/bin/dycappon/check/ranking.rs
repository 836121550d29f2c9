//! A check's rows for people to read, with the most pressing first.

use dycappon::plan::{Bound, Figure, Standing, Verdict};
use dycappon::scenario::{Origin, Sense};
use dycappon::units::{Dimension, Fraction};

use super::answer::{Answer, Example, Pon};
use crate::diagnostics::{below, caution_kinds};
use crate::table::{Table, measure, printable, result};
use crate::{Report, targets};

impl Report for Answer {
    fn text(&self) -> String {
        let each_target = match &self.rows[..] {
            [Pon { verdict: Ok(only), .. }] => Some(each_target(only)),
            _ => None,
        };
        let invalid = |row: &Pon| {
            Some(format!(
                "  {}: {}\n",
                printable(&row.name),
                printable(row.verdict.as_ref().err()?)
            ))
        };
        let invalid: String = self.rows.iter().filter_map(invalid).collect();
        let invalid = (!invalid.is_empty()).then(|| format!("Invalid rows\n{invalid}"));
        let parts = [Some(self.ranking()), each_target, invalid, Some(self.key())];
        let examples = self.examples().into_iter().map(|example| self.example(&example));
        parts.into_iter().flatten().chain(examples).collect::<Vec<_>>().join("\n")
            + &below(&self.of_file)
    }
}

impl Answer {
    fn verdicts(&self) -> impl Iterator<Item = (&Pon, &Verdict)> {
        self.rows.iter().filter_map(|row| Some((row, row.verdict.as_ref().ok()?)))
    }

    fn ranking(&self) -> String {
        let mut ranked: Vec<(&Pon, &Verdict)> = self.verdicts().collect();
        // Those that miss have less than 1, and all others at least that.
        let room = |verdict: &Verdict| verdict.headroom.unwrap_or(f64::INFINITY);
        ranked.sort_by(|a, b| room(a.1).total_cmp(&room(b.1)));
        let has_cautions =
            ranked.iter().any(|(row, _)| !caution_kinds(row.diagnostics()).is_empty());
        let headings = ["verdict", "headroom"].into_iter().chain(self.growth.map(|_| "years"));
        let headings = headings
            .chain(["bound by", "today", "target"])
            .chain(has_cautions.then_some("cautions"));
        let mut table = Table::default();
        table.row("name", headings.chain(self.carried.iter().map(String::as_str)));
        for &(row, verdict) in &ranked {
            let years = verdict.years.map_or("-".into(), |years| format!("{years:.1}"));
            let cells = [if verdict.pass { "pass" } else { "MISS" }.into(), headroom(verdict)];
            let cells = cells.into_iter().chain(self.growth.map(|_| years)).chain(binding(verdict));
            let cautions = has_cautions.then(|| caution_kinds(row.diagnostics()));
            table.row(&row.name, cells.chain(cautions).chain(row.carried.iter().cloned()));
        }
        let missing = ranked.iter().filter(|(_, verdict)| !verdict.pass).count();
        let invalid = match self.rows.len() - ranked.len() {
            0 => String::new(),
            count => format!(", {count} invalid"),
        };
        format!(
            "Targets: {missing} miss, {} pass{invalid}\n{}",
            ranked.len() - missing,
            table.render()
        )
    }

    fn key(&self) -> String {
        let years = self.growth.map_or(String::new(), |growth| {
            format!(" Years are at a growth of {} a year.", Fraction::new(growth))
        });
        let mut figures = self.verdicts().flat_map(|(_, verdict)| &verdict.targets);
        let model = match figures.any(|target| target.figure.origin() == Origin::Refined) {
            true => {
                "Figures of packets come from the refined model, an approximation; simulate a close call.\n"
            }
            false => "",
        };
        format!("Headroom is the factor by which all demand can grow.{years}\n{model}")
    }

    fn example(&self, &Example { diagnostic, name, rows }: &Example<'_>) -> String {
        let place = match rows {
            _ if self.rows.len() == 1 => String::new(),
            1 => format!("{} in {name}: ", diagnostic.kind()),
            _ => format!("{} in {rows} rows, such as {name}: ", diagnostic.kind()),
        };
        format!("{}: {}\n", diagnostic.severity(), printable(&format!("{place}{diagnostic}")))
    }
}

/// A row that only just misses must not read as 1.
fn headroom(verdict: &Verdict) -> String {
    let shown =
        verdict.headroom.map(|factor| if verdict.pass { factor } else { factor.min(0.999) });
    shown.map_or("no end".into(), |factor| Dimension::Number.format(factor, 3))
}

fn in_words(figure: Figure, verdict: &Verdict) -> String {
    targets::in_words(figure, &verdict.class_names, &verdict.group_names)
}

/// Its figure, and its target.
fn standing(&Standing { figure, bound, value, .. }: &Standing) -> [String; 2] {
    let side = if figure.sense() == Some(Sense::AtLeast) { ">=" } else { "<=" };
    let bound = format!("{side} {}", measure(figure.dimension(), Some(bound)));
    [result(figure.origin(), figure.dimension(), value), bound]
}

fn binding(verdict: &Verdict) -> [String; 3] {
    let is_binding = |target: &&Standing| verdict.binding == Some(Bound::Target(target.figure));
    let Some(target) = verdict.targets.iter().find(is_binding) else {
        return [verdict.binding.map_or("-", |_| "the valid scenarios"), "-", "-"]
            .map(str::to_owned);
    };
    let others = match verdict.missed.len() {
        0 | 1 => String::new(),
        count => format!(", and {} more", count - 1),
    };
    let [today, bound] = standing(target);
    [in_words(target.figure, verdict) + &others, today, bound]
}

fn each_target(verdict: &Verdict) -> String {
    let mut table = Table::default();
    table.row("figure", ["today", "target", ""]);
    for target in &verdict.targets {
        let mark = if verdict.missed.contains(&target.figure) { "MISS" } else { "" };
        table.row(
            &in_words(target.figure, verdict),
            standing(target).into_iter().chain([mark.into()]),
        );
    }
    format!("Each target; one for delay also bounds the loss\n{}", table.render())
}
