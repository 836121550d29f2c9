//! A plan's answer in words.

use dycappon::plan::{Bound, Feasibility, Figure, Resolution, Target};

use super::front::Front;
use crate::Report;
use crate::table::{Table, measure, percent, printable};

/// More intervals of one target are only counted.
const SHOWN: usize = 2;

#[derive(Debug, serde::Serialize)]
#[serde(transparent)]
pub struct Answer {
    pub answer: Feasibility,
}

impl Report for Answer {
    fn table(&self) -> String {
        let Feasibility { variable, range, held_fixed, targets, .. } = &self.answer;
        let fixed: String = held_fixed.iter().map(|what| format!("  {what}\n")).collect();
        let heading =
            format!("Varying {variable} from {}, and holding fixed\n{fixed}", self.span(range));
        let verdict =
            if self.answer.feasible.is_empty() { self.conflict() } else { self.feasible() };
        let front = self
            .answer
            .front_figures
            .map(|figures| Front { answer: &self.answer, figures }.table());
        let parts = [verdict, self.each_alone()].into_iter().filter(|_| !targets.is_empty());
        let caveat = self.has_packet_figures().then(|| {
            "Figures of packets come from the refined model, an approximation: simulate your choice.\n".into()
        });
        [heading].into_iter().chain(parts).chain(front).chain(caveat).collect::<Vec<_>>().join("\n")
    }

    fn warnings(&self) -> &[String] {
        &self.answer.warnings
    }
}

impl Answer {
    fn has_packet_figures(&self) -> bool {
        let targets = self.answer.targets.iter().map(|target| target.figure);
        targets.chain(self.answer.front_figures.into_iter().flatten()).any(|figure| {
            use Figure::{DelayQuantile, Loss, MeanDelay, OverloadProbability};
            matches!(figure, MeanDelay | DelayQuantile(_) | OverloadProbability | Loss)
        })
    }

    /// With every digit, since a rounded end could lie outside.
    fn value(&self, value: f64) -> String {
        self.answer.variable.dimension().format(value, 15)
    }

    fn span(&self, &[low, high]: &[f64; 2]) -> String {
        format!("{} to {}", self.value(low), self.value(high))
    }

    fn name(&self, figure: Figure) -> String {
        match figure {
            Figure::ClassBlocking(at) => {
                format!("blocking of {}", printable(&self.answer.class_names[at]))
            }
            _ => figure.to_string().replace('_', " "),
        }
    }

    fn feasible(&self) -> String {
        let cause = |bound: Bound| match bound {
            Bound::Target(figure) => self.name(figure),
            Bound::Scenario => "the valid scenarios".into(),
            _ => "the range".into(),
        };
        let mut table = Table::default();
        table.row("from", ["to", "bound below by", "above by"]);
        for (&[low, high], &[below, above]) in self.answer.feasible.iter().zip(&self.answer.binding)
        {
            table.row(&self.value(low), [self.value(high), cause(below), cause(above)]);
        }
        format!("Feasible\n{}", table.render())
    }

    fn conflict(&self) -> String {
        let Feasibility { conflict, nearest, targets, .. } = &self.answer;
        let names: Vec<String> = conflict.iter().map(|&figure| self.name(figure)).collect();
        let is_alone = targets.iter().any(|target| target.feasible.is_empty());
        let cause = if is_alone { "No value meets" } else { "These targets conflict:" };
        let text = format!(
            "Nothing is feasible. {cause} {}.\n",
            names.join(if is_alone { ", or " } else { ", and " })
        );
        let Some(nearest) = nearest else {
            return text + "At every value the packets are unstable, or a class never fits.\n";
        };
        let mut table = Table::default();
        table.row("target", ["at most", "there"]);
        for (target, &there) in targets.iter().zip(&nearest.figures) {
            let cells =
                [Some(target.at_most), there].map(|x| measure(target.figure.dimension(), x));
            table.row(&self.name(target.figure), cells);
        }
        format!("{text}The nearest value is {}:\n{}", self.value(nearest.value), table.render())
    }

    fn each_alone(&self) -> String {
        let mut table = Table::default();
        table.row("target", ["at most", "least", "met from", "search"]);
        for Target { figure, at_most, feasible, least, resolution, .. } in &self.answer.targets {
            let mut spans: Vec<String> =
                feasible.iter().take(SHOWN).map(|ends| self.span(ends)).collect();
            spans.extend(
                (feasible.len() > SHOWN).then(|| format!("{} more", feasible.len() - SHOWN)),
            );
            let search = match *resolution {
                Resolution::Step(step) => format!("steps of {}", self.value(step)),
                Resolution::Relative(share) => format!("steps of {}", percent(share)),
                _ => "exact".into(),
            };
            let [most, least] = [Some(*at_most), *least].map(|x| measure(figure.dimension(), x));
            let spans = if spans.is_empty() { "nowhere".into() } else { spans.join(", ") };
            table.row(&self.name(*figure), [most, least, spans, search]);
        }
        format!("Each target alone\n{}", table.render())
    }
}
