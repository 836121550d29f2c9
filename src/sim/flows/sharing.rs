//! The rate of each busy queue: what its PON gives it, cut to a max-min share of each link that it crosses.

use std::ops::Range;

use super::Layout;
use super::polled::Polled;
use super::system::Source;
use crate::Result;
use crate::packet::Direction;
use crate::sim::Random;
use crate::sim::settings::MakeRule;

/// What a busy queue wants.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Asking {
    Peak,
    /// It has a backlog, and takes all that it can get.
    All,
    Test,
}

pub(super) const ASKINGS: [Asking; 3] = [Asking::Peak, Asking::All, Asking::Test];

impl Asking {
    /// The bit/s at which its `source` has data. A test without a cap has its plan.
    pub fn rate(self, source: &Source) -> f64 {
        match self {
            Self::Peak => source.peak,
            Self::All => f64::INFINITY,
            Self::Test => {
                source.plan.filter(|_| source.max_rate.is_none()).unwrap_or(f64::INFINITY)
            }
        }
    }
}

/// A downstream or an uplink.
struct SharedLink {
    link: usize,
    /// What permanent lines and multicast leave of it, and the mean that its `sources` offer.
    rate: f64,
    load: f64,
    sources: Vec<usize>,
}

/// Each list has an entry for each source and way of asking.
pub(super) struct Sharing<'a> {
    /// Each link's sources.
    by_link: Vec<Range<usize>>,
    /// Upstream, each PON with its link's index.
    polled: Vec<(usize, Polled<'a>)>,
    /// From the one with the fewest sources. In a tree, cutting them in that order gives max-min over all.
    shared: Vec<SharedLink>,
    /// What each queue gets on an idle downstream.
    most: Vec<f64>,
    queues: Vec<f64>,
    rates: Vec<f64>,
    /// The busy entries of one link.
    busy: Vec<usize>,
}

fn entries(sources: Range<usize>) -> Range<usize> {
    sources.start * ASKINGS.len()..sources.end * ASKINGS.len()
}

impl<'a> Sharing<'a> {
    pub fn new(
        layout: &'a Layout<'a>,
        direction: Direction,
        sources: &[Source],
        rule: Option<&'a MakeRule>,
        random: &mut Random,
    ) -> Self {
        let first = |link: usize| sources.partition_point(|source| source.link < link);
        let by_link: Vec<Range<usize>> =
            (0..layout.links.len()).map(|link| first(link)..first(link + 1)).collect();
        let (mut polled, mut users) = (Vec::new(), vec![Vec::new(); layout.links.len()]);
        // Each link's rate, and what multicast and packets without a group take of it.
        let mut rates: Vec<_> = layout.links.iter().map(|link| (link.rate, 0.0_f64, 0.0)).collect();
        for (at, link) in layout.links.iter().enumerate() {
            let Some((scenario, packets)) =
                link.scenario.and_then(|own| Some((own, own.packets.as_ref()?)))
            else {
                continue;
            };
            let downstream = packets.downstream.as_ref().filter(|_| direction == Direction::Down);
            rates[at].0 = downstream.map(|own| own.rate);
            for &crossed in [at].iter().chain(link.uplinks) {
                users[crossed].extend(by_link[at].clone());
                let (_, multicast, others) = &mut rates[crossed];
                *multicast = multicast.max(downstream.map_or(0.0, |own| own.multicast));
                *others += downstream.map_or(0.0, |own| own.other_packets);
            }
            if direction == Direction::Up {
                polled.push((
                    at,
                    Polled::new(
                        scenario,
                        packets,
                        &sources[by_link[at].clone()],
                        rule,
                        random.fork(),
                    ),
                ));
            }
        }
        let shared = |(link, users): (usize, Vec<usize>)| {
            let (rate, multicast, others) = rates[link];
            let rate = rate? - multicast - others - layout.links[link].permanent_rate as f64;
            Some(SharedLink {
                link,
                rate,
                load: users.iter().map(|&at| sources[at].onus * sources[at].mean).sum(),
                sources: users,
            })
        };
        let mut shared: Vec<SharedLink> =
            users.into_iter().enumerate().filter_map(shared).collect();
        shared.sort_by_key(|link| link.sources.len());
        let most = |source: &Source| {
            ASKINGS.map(|asking| asking.rate(source).min(source.max_rate.unwrap_or(f64::INFINITY)))
        };
        let most: Vec<f64> = sources.iter().flat_map(most).collect();
        Self {
            by_link,
            polled,
            shared,
            queues: vec![0.0; most.len()],
            rates: most.clone(),
            most,
            busy: Vec::new(),
        }
    }

    pub fn sources_of(&self, link: usize) -> Range<usize> {
        self.by_link[link].clone()
    }

    /// The rate and the load of each link that a `source` crosses, in bit/s.
    pub fn loads_of(&self, source: usize) -> impl Iterator<Item = [f64; 2]> {
        let polled =
            self.polled.iter().filter(move |(link, _)| self.by_link[*link].contains(&source));
        let shared = self
            .shared
            .iter()
            .filter(move |link| link.rate > 0.0 && link.sources.binary_search(&source).is_ok());
        polled.map(|(_, pon)| pon.rate_and_load()).chain(shared.map(|link| [link.rate, link.load]))
    }

    /// In the last state that was shared.
    pub fn rate(&self, source: usize, asking: Asking) -> f64 {
        self.rates[source * ASKINGS.len() + asking as usize]
    }

    /// Finds the rates of the `busy` queues, beside each link's count and bit/s of `circuits`. It returns its work.
    pub fn share(
        &mut self,
        busy: impl Iterator<Item = (usize, Asking, f64)>,
        circuits: &[(usize, u64)],
    ) -> Result<f64> {
        let Self { by_link, polled, shared, most, queues, rates, busy: order } = self;
        queues.fill(0.0);
        busy.for_each(|(source, asking, count)| {
            queues[source * ASKINGS.len() + asking as usize] += count
        });
        rates.copy_from_slice(most);
        let mut work = queues.len() as f64;
        for (link, pon) in polled {
            let own = entries(by_link[*link].clone());
            work += pon.share(&queues[own.clone()], circuits[*link], &mut rates[own])?;
        }
        for link in shared {
            order.clear();
            order.extend(
                link.sources
                    .iter()
                    .flat_map(|&source| entries(source..source + 1))
                    .filter(|&at| queues[at] > 0.0),
            );
            order.sort_by(|&a, &b| rates[a].total_cmp(&rates[b]));
            // From the most modest up, each takes what it asks for, or an equal share of what is left.
            let mut left = link.rate - circuits[link.link].1 as f64;
            let mut waiting: f64 = order.iter().map(|&at| queues[at]).sum();
            for &at in &*order {
                rates[at] = rates[at].min(left.max(0.0) / waiting);
                (left, waiting) = (left - queues[at] * rates[at], waiting - queues[at]);
            }
        }
        Ok(work)
    }
}
