//! How a tier fares, from the law of one ONU's backlog: equations 15 to 17.

use std::collections::BTreeMap;

use super::delay_law::{Arrivals, delays};
use super::noise::Noise;
use super::pon::Pon;
use super::queue::Queue;
use super::tier::Tier;
use super::view::{Outlook, View};
use crate::numerics::markov::{Matrix, Vector, sojourns};
use crate::packet::refined::backlog::Delays;
use crate::packet::refined::fluid::{Cell, Place};
use crate::packet::refined::service::DelayLaw;
use crate::packet::refined::settings::LEAST_CELL_SHARE;

/// Of one ONU, in cycles and without the flight.
pub(super) struct Fare {
    /// There are none if its queue grows without end.
    pub delays: Option<Delays>,
    /// What reaches its buffer in a cycle, and the share of that which is dropped.
    pub offered: f64,
    pub loss: f64,
    /// What it delivers, in bytes of the usual mix that would make as many packets.
    pub packets: f64,
    pub speed: f64,
    pub full_speed: f64,
    pub reach: Reach,
    /// What it would get through if its queue never emptied.
    pub lasting_service: f64,
    /// The share of the time in which its peak is within an unused end of its service.
    pub time_at_edge: f64,
    pub was_helped: bool,
    /// By what share the last pass changed the mean number of its class that is active.
    pub last_change: f64,
}

/// The mean rate that an ONU could keep up while its source is on, which is at most its peak.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reach {
    /// Under the max-min rule, under the cycle's own, and with its buffer too.
    pub by_fair_rule: f64,
    pub by_rule: f64,
    pub by_buffer: f64,
}

/// Equation 15: the mean and the variance of the time for each unit of a backlog, from each state.
struct Passage {
    mean: Vector,
    variance: Vector,
}

impl Passage {
    fn new(view: &View, services: &[f64], backlog: f64) -> Self {
        // The chain is clocked by what is sent, and looks ahead over an exponential amount.
        let slowness: Vector = services.iter().map(|service| 1.0 / service).collect();
        let rates = Matrix::from_shape_fn(view.rates.dim(), |(from, to)| {
            view.rates[[from, to]] * slowness[from]
        });
        let ahead =
            sojourns(rates, Vector::from_elem(services.len(), 2.0 / backlog)) * (2.0 / backlog);
        let mean = ahead.dot(&slowness);
        let variance = (ahead.dot(&(&slowness * &mean)) - &mean * &mean).mapv(|own| own.max(0.0));
        Self { mean, variance }
    }
}

impl Fare {
    /// With what the `view` alone tells, as for a queue that grows without end.
    pub fn saturated(pon: &Pon, tier: &Tier, view: &View) -> Self {
        let mean = |value: &dyn Fn(&Outlook) -> f64| -> f64 {
            view.outlooks.iter().map(|own| own.share * value(own)).sum()
        };
        let is_at_edge = |own: &Outlook| (own.service - tier.peak).abs() < pon.sizes.unused_end();
        Self {
            delays: None,
            offered: tier.mean,
            loss: 0.0,
            packets: 0.0,
            speed: 0.0,
            full_speed: 0.0,
            reach: Reach {
                by_fair_rule: mean(&|own| own.fair_offer.min(tier.peak)),
                by_rule: mean(&|own| own.offer.min(tier.peak)),
                by_buffer: mean(&|own| own.offer.min(own.pipeline.ceiling).min(tier.peak)),
            },
            lasting_service: view.lasting_service(),
            time_at_edge: mean(&|own| is_at_edge(own).into()),
            was_helped: false,
            last_change: 0.0,
        }
    }

    pub fn new(pon: &Pon, tier: &Tier, view: &View, queue: &Queue) -> Self {
        let early = view.early_backlogs(tier);
        let lifetime = |state: usize| 1.0 / (tier.ending() + view.rates.row(state).sum());
        let noise = |(state, outlook)| pon.noise(tier, outlook, lifetime(state));
        let noises: Vec<Noise> = view.outlooks.iter().enumerate().map(noise).collect();
        let (mut passages, mut all) = (BTreeMap::new(), Vec::new());
        let [mut on_time, mut unhindered, mut refused, mut backlog] = [0.0; 4];
        for &Cell { place, level, width, ref masses } in &queue.cells {
            for (index, &mass) in masses.iter().enumerate() {
                let state = index % view.outlooks.len();
                let (outlook, noise) = (&view.outlooks[state], noises[state]);
                // What a short burst has beyond a long one's room is already on its way.
                let level = level.min(outlook.pipeline.room).max(0.0);
                if index < queue.first_on {
                    backlog += mass * level;
                    continue;
                }
                let is_short = queue.services[state] < tier.peak;
                let is_full = place == Place::Node(1) && is_short;
                let taken = if is_full { queue.services[state] } else { tier.peak };
                // However small the buffer is beside a packet, chance takes only part of what would fit.
                let overflow = tier.peak - taken + noise.overflow.min(taken / 2.0);
                on_time += mass;
                refused += mass * overflow;
                unhindered += if is_full { 0.0 } else { mass * (1.0 - noise.chance) };

                let is_held_by_link = outlook.offer < tier.peak.min(outlook.pipeline.ceiling);
                let ahead = match is_full {
                    true => (outlook.pipeline.room - noise.backlog * f64::from(is_held_by_link))
                        .max(0.0),
                    false => level,
                };
                backlog += mass * ahead;
                let accepted = mass * (tier.peak - overflow);
                if accepted <= LEAST_CELL_SHARE * tier.mean.min(queue.services[state]) {
                    continue;
                }
                let mut wait = DelayLaw { mean: 0.0, span: 0.0, variance: 0.0 };
                if ahead > 0.0 {
                    let octave = ahead.log2().round();
                    let passage = || Passage::new(view, &queue.services, octave.exp2());
                    let Passage { mean, variance } =
                        passages.entry(octave as i32).or_insert_with(passage);
                    wait = DelayLaw {
                        mean: ahead * mean[state],
                        span: width.min(ahead) * mean[state],
                        variance: ahead * ahead * variance[state],
                    };
                    wait.variance += wait.mean * outlook.offer_variance / outlook.offer.powi(2);
                }
                let pipeline = &outlook.pipeline;
                let dropped = if tier.is_elastic { 0.0 } else { overflow };
                all.push(Arrivals {
                    accepted,
                    weight: accepted + mass * pon.sizes.small_packets(dropped),
                    state,
                    is_full,
                    wait,
                    head_start: if is_short && !is_full {
                        early * outlook.pipeline.head_start
                    } else {
                        0.0
                    },
                    way: match is_full {
                        true => {
                            [pipeline.delay + pipeline.room.min(0.0) / taken, pipeline.full_span]
                        }
                        false => [pipeline.delay, pipeline.span],
                    },
                    noise_wait: if is_full { 0.0 } else { noise.wait },
                });
            }
        }

        // Equation 16. Little's law gives the mean wait more surely than the passages do.
        let waited: f64 = all.iter().map(|own| own.accepted * own.wait.mean).sum();
        let scale = if waited > 0.0 { backlog.max(0.0) / waited } else { 1.0 };
        // Equation 17.
        let speed = tier.peak - refused / on_time;
        Self {
            offered: on_time * if tier.is_elastic { speed } else { tier.peak },
            loss: if tier.is_elastic { 0.0 } else { refused / (on_time * tier.peak) },
            packets: all.iter().map(|own| own.weight).sum(),
            speed,
            full_speed: unhindered / on_time,
            was_helped: queue.was_helped,
            delays: Some(delays(pon, tier, view, &all, scale).scaled(1.0, pon.sizes.mean)),
            ..Self::saturated(pon, tier, view)
        }
    }
}
