//! A scenario's figures with all its demand grown by one factor.

use crate::packet::{Detail, Wanted};
use crate::plan::model::{MISSING, Model, Objective, costs};
use crate::plan::targets::Wish;
use crate::scenario::{Analysis, Origin, Scenario, SolvedCircuits, is_met};
use crate::workers::Tick;
use crate::{Diagnostic, Error, ErrorKind, Result, Severity};

/// The cost of a target that was not looked at, since it is known to be met.
const MET: f64 = -f64::MAX;

#[derive(Debug, Clone)]
pub(super) struct Trial {
    pub factor: f64,
    /// One for each target.
    pub costs: Vec<f64>,
    /// There are some only if the packets were solved.
    pub cautions: Vec<Diagnostic>,
    /// Why a model gave no figures. Every target then counts as missed.
    pub failure: Option<Error>,
}

pub(super) struct Trials<'a> {
    scenario: &'a Scenario,
    pub targets: &'a [Wish],
    pub objectives: Vec<Objective>,
    /// The most that each may cost.
    pub most: Vec<f64>,
    /// Circuits without demand are the same in every trial.
    solved: Option<SolvedCircuits>,
    /// Targets on packets hold for no growth past this load, which is all that today's link can carry.
    most_load: f64,
    tick: Tick<'a>,
}

fn wanted<'a>(objectives: impl Iterator<Item = &'a Objective>) -> Wanted {
    let wanted = objectives.map(Objective::wanted).fold(Wanted::LEAST, Wanted::and);
    // The cautions about delays need all figures.
    if wanted.detail > Detail::Rates { Wanted { detail: Detail::All, ..wanted } } else { wanted }
}

impl<'a> Trials<'a> {
    pub fn new(scenario: &'a Scenario, targets: &'a [Wish], tick: Tick<'a>) -> Result<Self> {
        let objective = |wish: &Wish| {
            Objective::new(wish.figure, scenario).map_err(|error| wish.figure.blame_target(error))
        };
        let objectives: Vec<Objective> = targets.iter().map(objective).collect::<Result<_>>()?;
        let most = targets.iter().zip(&objectives).map(|(wish, one)| wish.most_cost(one));
        let most = most.collect::<Result<_>>()?;
        Ok(Self {
            scenario,
            targets,
            most,
            objectives,
            solved: None,
            most_load: f64::INFINITY,
            tick,
        })
    }

    pub fn today(&mut self) -> Result<(Trial, Analysis)> {
        let wanted = wanted(self.objectives.iter());
        let analysis = self.scenario.analyze_reusing(&mut self.solved, wanted, self.tick)?;
        if self.targets.iter().any(|target| target.figure.origin() == Origin::Refined) {
            self.most_load = analysis.refined.capacity.unwrap_or(f64::INFINITY);
        }
        Ok((self.read(1.0, &analysis), analysis))
    }

    fn read(&self, factor: f64, analysis: &Analysis) -> Trial {
        let costs = self.objectives.iter().map(|objective| objective.cost_in(analysis)).collect();
        let cautions = analysis.own_diagnostics().filter(|one| one.severity() == Severity::Caution);
        Trial { factor, costs, cautions: cautions.cloned().collect(), failure: None }
    }

    /// Permanent lines, peaks and the sizes of bursts stay as they are.
    pub fn grown(&self, factor: f64) -> Result<Scenario> {
        let (cycle, scenario) = (*self.scenario.cycle(), self.scenario);
        let packet_load = scenario.packets.as_ref().map_or(0.0, |packets| packets.load);
        if factor > 1.0 && factor * packet_load > self.most_load {
            return Err(Error::invalid("packets.load", "it is more than the link can carry"));
        }
        let circuits = scenario.circuits().cloned().map(|given| match scenario.circuits.load() {
            0.0 => given,
            load => given.scaled_to_load(factor * load, load),
        });
        let packets = scenario.packets().cloned().map(|given| match packet_load {
            0.0 => given,
            load => given.with_load(factor * load),
        });
        Scenario::new(cycle, circuits, packets.map(|given| given.with_more_downloads(factor)))
    }

    /// It solves only what the targets with these indices need, which are `in_doubt`.
    pub fn at(&mut self, factor: f64, in_doubt: &[usize]) -> Result<Trial> {
        self.solve(factor, in_doubt).or_else(|error| match error.kind() {
            ErrorKind::Invalid | ErrorKind::Limit => {
                let costs = vec![MISSING; self.targets.len()];
                Ok(Trial { factor, costs, cautions: Vec::new(), failure: Some(error) })
            }
            ErrorKind::OutOfMemory | ErrorKind::Cancelled => Err(error),
        })
    }

    fn solve(&mut self, factor: f64, in_doubt: &[usize]) -> Result<Trial> {
        let grown = self.grown(factor)?;
        if in_doubt.iter().any(|&at| self.objectives[at].model() != Model::Blocking) {
            let mut wanted = wanted(in_doubt.iter().map(|&at| &self.objectives[at]));
            if in_doubt.iter().all(|&at| self.targets[at].figure.is_downstream()) {
                wanted.detail = Detail::Downstream;
            }
            let analysis = grown.analyze_reusing(&mut self.solved, wanted, self.tick)?;
            let mut trial = self.read(factor, &analysis);
            for (_, cost) in
                trial.costs.iter_mut().enumerate().filter(|(at, _)| !in_doubt.contains(at))
            {
                *cost = MET;
            }
            return Ok(trial);
        }
        let objectives: Vec<Objective> = in_doubt.iter().map(|&at| self.objectives[at]).collect();
        let mut all = vec![MET; self.targets.len()];
        for (&at, cost) in
            in_doubt.iter().zip(costs(&grown, None, Model::Blocking, &objectives, self.tick)?)
        {
            all[at] = cost;
        }
        Ok(Trial { factor, costs: all, cautions: Vec::new(), failure: None })
    }

    /// The indices of the targets that a `trial` misses.
    pub fn missed(&self, trial: &Trial) -> Vec<usize> {
        (0..self.most.len()).filter(|&at| !is_met(trial.costs[at], self.most[at])).collect()
    }

    /// The logarithm of the times by which a `trial` misses a target. It is not finite if that is unknown.
    pub fn excess(&self, trial: &Trial, target: usize) -> f64 {
        match trial.costs[target] {
            MISSING => f64::INFINITY,
            MET => f64::NEG_INFINITY,
            cost => self.objectives[target].times_missed(cost, self.most[target]).ln(),
        }
    }

    /// The targets whose figure can fall as demand grows: the blocking of any but the widest classes,
    /// and the mean over them. Each wide circuit that is squeezed out leaves room for narrow ones.
    pub fn wavering(&self) -> Vec<usize> {
        let circuits = &self.scenario.circuits;
        let span = |class: usize| circuits.rates[class].saturating_add(circuits.reserves[class]);
        let fitting = || (0..circuits.rates.len()).filter(|&class| circuits.fits(class));
        let widest = fitting().map(span).max().unwrap_or(0);
        // A class is blocked no more than a wider one, so a target that is no stricter adds nothing.
        let of_widest =
            self.targets.iter().filter(|target| target.figure.class().map(span) == Some(widest));
        let covered_from = of_widest.map(|target| target.bound).fold(f64::INFINITY, f64::min);
        let has_narrow = fitting().any(|class| span(class) < widest);
        let wavers = |at: &usize| {
            self.objectives[*at].model() == Model::Blocking
                && self.targets[*at].bound < covered_from
        };
        (0..self.targets.len()).filter(wavers).filter(|_| has_narrow).collect()
    }
}
