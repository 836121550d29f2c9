//! A cycle of several rounds.
//!
//! The rounds of one cycle set those of the next, and often alternate between patterns. That is fast
//! beside the backlog, so the mean rounds are played for some cycles at a fixed backlog, and averaged.
//! ONUs early and late in a round see different intervals, so they are followed in blocks.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use super::grants::Budget;
use super::outcome::{DelayLaw, Outcome, RoundDelays};
use super::pon::ScaledPon;
use crate::packet::refined::capacity::GrantCapacity;
use crate::packet::refined::settings::{
    AVERAGED_CYCLES, BACKLOG_PULL, DITHERED_LAST_ROUNDS, ENOUGH_ROUNDS, FURTHER_ROUND_DEVIATIONS,
    LAST_ROUNDS_PLAYED, MOST_DITHER, MOST_ROUND_FEEDBACK, ONU_BLOCKS, SETTLED_ROUND_CHANGE,
    SETTLING_CYCLES,
};

/// A fixed stand-in for random scores, with mean 0 and variance 1: two sine waves whose periods never
/// meet. Added to the requests, it blurs the edge at which a further round fits, as real arrivals do.
static DITHER: LazyLock<[f64; ENOUGH_ROUNDS]> = LazyLock::new(|| {
    let wave = |round: usize, frequency: f64| (round as f64 * frequency * TAU).sin();
    from_fn(|round| wave(round, 2_f64.sqrt()) + wave(round, 3_f64.sqrt()))
});

/// What each block of ONUs carries from round to round.
#[derive(Clone, Copy)]
struct Blocks {
    /// From the start of the current cycle.
    reported_at: [f64; ONU_BLOCKS],
    requests: [f64; ONU_BLOCKS],
    rounds_played: usize,
}

/// Sums over rounds. Those of the delay are weighted by what is sent.
#[derive(Default, Clone, Copy)]
struct Sums {
    sent: f64,
    dropped: f64,
    leaving_moment: f64,
    delay: f64,
    squared_delay: f64,
    squared_span: f64,
}

impl Sums {
    fn add(&mut self, more: &Self, times: f64) {
        self.sent += more.sent * times;
        self.dropped += more.dropped * times;
        self.leaving_moment += more.leaving_moment * times;
        self.delay += more.delay * times;
        self.squared_delay += more.squared_delay * times;
        self.squared_span += more.squared_span * times;
    }

    /// The delays of these rounds, which are some of `all`.
    fn delays(&self, all: &Self) -> RoundDelays {
        let sent = self.sent.max(f64::MIN_POSITIVE);
        let (mean, span) = (self.delay / sent, (self.squared_span / sent).sqrt());
        let variance = (self.squared_delay / sent - mean * mean).max(0.0);
        let share = self.sent / all.sent.max(f64::MIN_POSITIVE);
        RoundDelays { share, delay: DelayLaw { mean, span, variance } }
    }
}

/// Sums over cycles.
#[derive(Default)]
struct Played {
    first_rounds: Sums,
    later_rounds: Sums,
}

impl ScaledPon {
    /// From 0, where no further round fits at this `backlog`, to 1, where it often does.
    pub(super) fn played_share(&self, capacity: &GrantCapacity, backlog: f64) -> f64 {
        let longest_first_round = capacity.budget - self.round_trip - self.reports;
        if longest_first_round <= 0.0 {
            return 0.0;
        }
        // A full buffer still holds the last request as it takes in the next.
        let most = self
            .buffer
            .map_or(f64::INFINITY, |buffer| (buffer - capacity.budget).max(buffer / 2.0));
        let too_long = (self.request(capacity, backlog).min(most) - longest_first_round)
            / self.deviation_in_all();
        let [often, never] = FURTHER_ROUND_DEVIATIONS;
        ((never - too_long) / (never - often)).clamp(0.0, 1.0)
    }

    pub(super) fn repeated_rounds(&self, capacity: &GrantCapacity, backlog: f64) -> Outcome {
        let (Played { first_rounds, later_rounds }, cycles) = self.play(capacity, backlog);
        let mut all = first_rounds;
        all.add(&later_rounds, 1.0);
        let by_round = || [first_rounds, later_rounds].map(|rounds| rounds.delays(&all));
        Outcome {
            sent: all.sent / cycles,
            dropped: all.dropped / cycles,
            variance: 0.0,
            leaving_moment: all.leaving_moment / cycles,
            leftover: 0.0,
            delay: all.delays(&all).delay,
            queue: self.queue(0.0, 0.0, all.dropped / cycles),
            by_round: (later_rounds.sent > 0.0).then(by_round),
            played_share: 1.0,
        }
    }

    /// Plays cycles while it holds the `backlog`. It returns their sums once settled, and their number.
    fn play(&self, capacity: &GrantCapacity, backlog: f64) -> (Played, f64) {
        // The cycle before is taken to have had one round.
        let last_round = self.load.min(capacity.budget) + self.reports;
        let place = |block: usize| (block as f64 + 0.5) / ONU_BLOCKS as f64 - 0.5;
        let mut blocks = Blocks {
            reported_at: from_fn(|block| {
                self.report_time(capacity) - 1.0 + place(block) * last_round
            }),
            requests: [self.request(capacity, backlog); ONU_BLOCKS],
            rounds_played: 0,
        };
        let (mut sums, mut cycles) = (Played::default(), 0.0);
        for cycle in 0..SETTLING_CYCLES + AVERAGED_CYCLES {
            let unsent =
                |block: usize| blocks.requests[block] - self.load * blocks.reported_at[block];
            let missing = backlog - (0..ONU_BLOCKS).map(unsent).sum::<f64>() / ONU_BLOCKS as f64;
            let pull = if cycle == 0 { 1.0 } else { BACKLOG_PULL };
            blocks.requests = blocks.requests.map(|request| request + pull * missing);
            let mut played = self.play_cycle(capacity, &mut blocks);
            // Equation 34 takes the cycle to open with `backlog`, but it opened with this much less.
            played.first_rounds.leaving_moment -= (1.0 - pull) * missing;
            let is_enough = cycle > 0 && blocks.rounds_played >= ENOUGH_ROUNDS;
            if cycle >= SETTLING_CYCLES || is_enough {
                sums.first_rounds.add(&played.first_rounds, 1.0);
                sums.later_rounds.add(&played.later_rounds, 1.0);
                cycles += 1.0;
            }
            if is_enough {
                break;
            }
        }
        (sums, cycles)
    }

    fn play_cycle(&self, capacity: &GrantCapacity, blocks: &mut Blocks) -> Played {
        let (mut played, mut start, mut last_length) =
            (Played::default(), capacity.first_grant, None);
        let mut unused_end = capacity.budget - capacity.throughput;
        loop {
            let time = (1.0 - start - self.reports).max(0.0);
            let budget = Budget { time, unused_end: unused_end.min(time) };
            let (round, granted) = self.play_round(blocks, start, budget);
            let length = granted + self.reports + self.round_trip;

            // Once rounds have settled, copies of this one stand for all but the cycle's last few.
            let is_like = |last: f64| (length / last - 1.0).abs() < SETTLED_ROUND_CHANGE;
            let has_settled = blocks.rounds_played > ENOUGH_ROUNDS / 2
                && round.sent > 0.0
                && last_length.is_some_and(is_like);
            let skipped =
                (time / length - LAST_ROUNDS_PLAYED).floor().max(0.0) * f64::from(has_settled);
            // Each of them takes just what arrived in the one before.
            let leaving = round.sent + round.dropped;
            let copies = if skipped > 0.0 { skipped * self.load * length / leaving } else { 0.0 };
            let sums = match last_length {
                None => &mut played.first_rounds,
                Some(_) => &mut played.later_rounds,
            };
            sums.add(&round, 1.0 + copies);
            sums.leaving_moment += leaving * length * copies * (1.0 + skipped) / 2.0;
            blocks.reported_at = blocks.reported_at.map(|time| time + skipped * length);

            (start, last_length) = (start + (1.0 + skipped) * length, Some(length));
            let blur = self.deviation_in_all().min(self.round_trip + self.reports);
            let chance = 0.5 + (1.0 - start - self.reports) / blur;
            if chance < 1.0 {
                if chance > 0.0 {
                    self.play_doubtful_round(blocks, start, chance, &mut played.later_rounds);
                }
                blocks.reported_at = blocks.reported_at.map(|time| time - 1.0);
                return played;
            }
            unused_end = self.unused_ends.at(1.0 - start - self.reports);
        }
    }

    /// A last round that starts so near the end of the cycle that it fits only with this `chance`.
    fn play_doubtful_round(&self, blocks: &mut Blocks, start: f64, chance: f64, sums: &mut Sums) {
        let (mut after, time) = (*blocks, (1.0 - start - self.reports).max(0.0));
        let budget = Budget { time, unused_end: self.unused_ends.at(time).min(time) };
        sums.add(&self.play_round(&mut after, start, budget).0, chance);
        let mix = |own: [f64; ONU_BLOCKS], other: [f64; ONU_BLOCKS]| {
            from_fn(|at| own[at] + chance * (other[at] - own[at]))
        };
        blocks.reported_at = mix(blocks.reported_at, after.reported_at);
        blocks.requests = mix(blocks.requests, after.requests);
        blocks.rounds_played += 1;
    }

    /// One round, with what it grants in all.
    fn play_round(&self, blocks: &mut Blocks, start: f64, budget: Budget) -> (Sums, f64) {
        let asked = blocks.requests.map(|request| request.max(0.0));
        let mean = asked.iter().sum::<f64>() / ONU_BLOCKS as f64;
        let fresh = mean.min(self.load);
        let spread = self.request_spread(fresh, mean - fresh, 0.0, self.onus);
        // The first rounds, and those near the end of a cycle, get their noise from the dither. The
        // many in between get it from a formula, so that they can settle.
        let is_dithered =
            blocks.rounds_played < ENOUGH_ROUNDS / 2 || budget.time < DITHERED_LAST_ROUNDS * fresh;
        let (dither, noise) = if is_dithered {
            let deviation =
                self.arrivals(fresh, self.onus).variance.sqrt().min(MOST_DITHER * fresh);
            (DITHER[blocks.rounds_played % DITHER.len()] * deviation, RoundNoise::default())
        } else {
            (0.0, self.round_noise(fresh))
        };
        let dithered = asked.map(|request| (request + dither).max(0.0));
        let served = self.serve(dithered, spread, budget);
        blocks.rounds_played += 1;

        let (mut sums, mut time) = (Sums::default(), start);
        for block in 0..ONU_BLOCKS {
            let (granted, reported_at) = (served[block].granted, blocks.reported_at[block]);
            // The dither moves the times and the leftover, but adds no data.
            let sent = (asked[block] - (dithered[block] - served[block].sent)).max(0.0);
            let (length, half_grant) =
                ((granted + self.reports) / ONU_BLOCKS as f64, self.half_grant(granted));
            let sent_at = time + (length - self.reports / self.onus) / 2.0;
            let since_report = self.load * (sent_at - half_grant - reported_at).max(0.0);
            let overflow = self.overflow(asked[block] + since_report, fresh + since_report);
            let dropped = overflow.excess.min(since_report);
            let dropped_at = sent_at - half_grant - dropped / (2.0 * self.load);
            // As in equation 28.
            let delay =
                sent_at + noise.added_delay - reported_at + (asked[block] - sent / 2.0) / self.load;
            let own = Sums {
                sent,
                dropped,
                leaving_moment: sent * (sent_at + noise.added_delay) + dropped * dropped_at,
                delay: sent * delay,
                squared_delay: sent * (delay * delay + noise.added_variance),
                squared_span: sent * (sent / self.load).powi(2),
            };
            sums.add(&own, 1.0 / ONU_BLOCKS as f64);
            // Equation 29.
            blocks.reported_at[block] = sent_at + half_grant;
            blocks.requests[block] +=
                self.load * (sent_at + half_grant - reported_at) - sent - dropped;
            time += length;
        }
        (sums, time - start - self.reports)
    }

    /// Equation 30, for rounds that each carry `fresh`.
    pub(super) fn round_noise(&self, fresh: f64) -> RoundNoise {
        let load = self.load.min(MOST_ROUND_FEEDBACK);
        let variance_over_length = load * self.sizes.mean_by_byte / (1.0 - load * load);
        RoundNoise {
            added_delay: (0.5 + load) * variance_over_length,
            added_variance: (4.0 / 3.0 + load) * variance_over_length * fresh / load,
        }
    }
}

/// What rounds of random length add to the delay, and to its variance.
#[derive(Default)]
pub(super) struct RoundNoise {
    pub added_delay: f64,
    pub added_variance: f64,
}
