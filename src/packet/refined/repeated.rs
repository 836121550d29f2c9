//! Cycles with several rounds.
//!
//! The rounds of one cycle set those of the next, and often alternate between patterns. That is fast
//! beside the backlog, so the mean rounds are followed for some cycles at a fixed backlog, and averaged.

use std::array::from_fn;
use std::sync::LazyLock;

use super::delays::Part;
use super::polling::Outcome;
use super::round::{Network, Room};

/// ONUs early and late in a round see different intervals, so they are followed in groups.
const GROUPS: usize = 3;
const SETTLING_CYCLES: usize = 3;
const CYCLES: usize = 12;
/// Cycles with many rounds are all alike, so fewer are needed.
const ENOUGH_ROUNDS: usize = 64;
/// At heavier loads, the end of the cycle bounds a round's length.
const MOST_FEEDBACK: f64 = 0.9;

/// Points with mean 0 and variance 1 that fill their range evenly. They blur the edge at which a
/// further round fits, as the randomness of arrivals does.
static SCORES: LazyLock<[f64; 64]> = LazyLock::new(|| {
    let turn = |at: usize, ratio: f64| (at as f64 * ratio.sqrt() * std::f64::consts::TAU).sin();
    from_fn(|at| turn(at, 2.0) + turn(at, 3.0))
});

/// What each group of ONUs carries from round to round. Times count from the cycle's start.
struct Groups {
    reported_at: [f64; GROUPS],
    requests: [f64; GROUPS],
    rounds: usize,
}

/// Sums over rounds. The delay's moments are weighted by what is sent.
#[derive(Default, Clone, Copy)]
struct Sums {
    sent: f64,
    lost: f64,
    leaving: f64,
    delay: f64,
    squared_delay: f64,
    squared_span: f64,
}

impl Sums {
    fn add(&mut self, more: &Self, times: f64) {
        self.sent += more.sent * times;
        self.lost += more.lost * times;
        self.leaving += more.leaving * times;
        self.delay += more.delay * times;
        self.squared_delay += more.squared_delay * times;
        self.squared_span += more.squared_span * times;
    }

    /// The delays of these rounds, which send this share of `all`.
    fn part(&self, all: &Self) -> Part {
        let sent = self.sent.max(f64::MIN_POSITIVE);
        let mean = self.delay / sent;
        Part {
            weight: self.sent / all.sent.max(f64::MIN_POSITIVE),
            mean,
            span: (self.squared_span / sent).sqrt(),
            variance: (self.squared_delay / sent - mean * mean).max(0.0),
        }
    }
}

impl Network {
    /// `None` if there is no further round at this backlog.
    pub fn repeated(&self, room: &Room, backlog: f64) -> Option<Outcome> {
        let request = backlog - self.unreported(room);
        let noise = self.noise(self.load, self.onus)[1].sqrt();
        let granted = (request - 2.0 * noise).clamp(0.0, room.budget);
        if granted + self.round_trip + self.reports >= room.budget {
            return None;
        }
        let reported_at = from_fn(|group| {
            let place = (group as f64 + 0.5) / GROUPS as f64 - 0.5;
            self.report_time(room) - 1.0 + place * (self.load.min(room.budget) + self.reports)
        });
        let mut groups = Groups { reported_at, requests: [request; GROUPS], rounds: 0 };
        let (mut apart, mut cycles, mut cut_short) = ([Sums::default(); 2], 0.0, 0.0);
        for cycle in 0..SETTLING_CYCLES + CYCLES {
            let unsent = |at: usize| groups.requests[at] - self.load * groups.reported_at[at];
            let missing = backlog - (0..GROUPS).map(unsent).sum::<f64>() / GROUPS as f64;
            // Pulling only halfway lets the backlog swing with the pattern, as it really does.
            let gain = if cycle == 0 { 1.0 } else { 0.5 };
            groups.requests = groups.requests.map(|request| request + gain * missing);
            let (mut rounds, chance_of_leftover) = self.rounds(room, &mut groups);
            rounds[0].leaving -= (1.0 - gain) * missing;
            let is_enough = cycle > 0 && groups.rounds >= ENOUGH_ROUNDS;
            if cycle >= SETTLING_CYCLES || is_enough {
                apart.iter_mut().zip(&rounds).for_each(|(sum, one)| sum.add(one, 1.0));
                (cycles, cut_short) = (cycles + 1.0, cut_short + chance_of_leftover);
            }
            if is_enough {
                break;
            }
        }
        let [mut sums, later] = apart;
        sums.add(&later, 1.0);
        let whole = sums.part(&sums);
        Some(Outcome {
            sent: sums.sent / cycles,
            lost: sums.lost / cycles,
            variance: noise * noise * cut_short / cycles,
            leaving: sums.leaving / cycles,
            leftover: 0.0,
            delay: whole.mean,
            span: whole.span,
            delay_variance: whole.variance,
            rounds: (later.sent > 0.0).then(|| apart.map(|rounds| rounds.part(&sums))),
        })
    }

    /// One cycle's first round and its others, and 1 if the budget cut the last one short.
    fn rounds(&self, room: &Room, groups: &mut Groups) -> ([Sums; 2], f64) {
        let (mut both, mut start, mut last_length) = ([Sums::default(); 2], room.start, 0.0);
        let mut full_unused = room.budget - room.capacity;
        loop {
            let budget = (1.0 - start - self.reports).max(0.0);
            let (round, granted) = self.round(groups, start, budget, full_unused.min(budget));
            let length = granted + self.reports + self.round_trip;
            // Rounds that have settled repeat until near the end of the cycle.
            let is_settled = groups.rounds > ENOUGH_ROUNDS / 2
                && round.sent > 0.0
                && (length / last_length - 1.0).abs() < 1e-3;
            let repeats = if is_settled { (budget / length - 3.0).floor().max(0.0) } else { 0.0 };
            // Each of them takes just what came since the last.
            let alike = if repeats > 0.0 {
                repeats * self.load * length / (round.sent + round.lost)
            } else {
                0.0
            };
            let sums = &mut both[usize::from(last_length > 0.0)];
            sums.add(&round, 1.0 + alike);
            sums.leaving += (round.sent + round.lost) * length * alike * (1.0 + repeats) / 2.0;
            groups.reported_at = groups.reported_at.map(|time| time + repeats * length);
            (start, last_length) = (start + (1.0 + repeats) * length, length);
            if start + self.reports >= 1.0 {
                groups.reported_at = groups.reported_at.map(|time| time - 1.0);
                return (both, f64::from(granted > 0.9 * budget));
            }
            full_unused = self.ends.at(1.0 - start - self.reports);
        }
    }

    /// One round, with what it grants.
    fn round(&self, groups: &mut Groups, start: f64, budget: f64, full_unused: f64) -> (Sums, f64) {
        let asked = groups.requests.map(|request| request.max(0.0));
        let mean = asked.iter().sum::<f64>() / GROUPS as f64;
        let fresh = mean.min(self.load);
        let spread = self.unevenness(fresh, mean - fresh, 0.0, self.onus);
        let is_blurred = groups.rounds < ENOUGH_ROUNDS / 2 || budget < 2.0 * fresh;
        let score = if is_blurred { SCORES[groups.rounds % SCORES.len()] } else { 0.0 };
        // A round's length L is its overhead and the last round's arrivals, so its variance is theirs
        // over 1 − π². A packet arrives in a round by its length, waits for the rest, and then the next.
        let load = self.load.min(MOST_FEEDBACK);
        let per_length = if is_blurred { 0.0 } else { load * self.packet[1] / (1.0 - load * load) };
        let (longer, variance) =
            ((0.5 + load) * per_length, (4.0 / 3.0 + load) * per_length * fresh / load);
        let blur = score * self.noise(fresh, self.onus)[1].sqrt().min(fresh / 2.0);
        let blurred = asked.map(|request| (request + blur).max(0.0));
        let served = self.serve(blurred, spread, budget, full_unused);
        groups.rounds += 1;

        let (mut sums, mut time) = (Sums::default(), start);
        for group in 0..GROUPS {
            let (granted, reported_at) = (served[group].granted, groups.reported_at[group]);
            let sent = (asked[group] - (blurred[group] - served[group].sent)).max(0.0);
            let length = (granted + self.reports) / GROUPS as f64;
            let middle = time + (length - self.reports / self.onus) / 2.0;
            let half_grant = granted / (2.0 * self.onus);
            let since = self.load * (middle - half_grant - reported_at).max(0.0);
            let lost = self.overflow(asked[group] + since, fresh + since).excess.min(since);
            let delay = middle + longer - reported_at + (asked[group] - sent / 2.0) / self.load;
            let one = Sums {
                sent,
                lost,
                leaving: sent * (middle + longer)
                    + lost * (middle - half_grant - lost / (2.0 * self.load)),
                delay: sent * delay,
                squared_delay: sent * (delay * delay + variance),
                squared_span: sent * (sent / self.load).powi(2),
            };
            sums.add(&one, 1.0 / GROUPS as f64);
            groups.reported_at[group] = middle + half_grant;
            groups.requests[group] += self.load * (middle + half_grant - reported_at) - sent - lost;
            time += length;
        }
        (sums, time - start - self.reports)
    }
}
