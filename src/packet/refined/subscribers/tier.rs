//! The groups in the model's units: time in cycles, and data in what the link sends in a cycle.

use super::lumps::{Point, partition};
use crate::cycle::{Allowance, Cycle};
use crate::packet::refined::capacity::Packing;
use crate::packet::refined::settings::{LIGHTEST_LOAD, WEIGHT_TIERS};
use crate::packet::{Packets, QueueClass};

/// Rates and times are kept within these, so that their products stay in range.
const FASTEST: f64 = 1e9;
const TIMES: [f64; 2] = [1e-9, 1e15];

/// ONUs that are alike. Amounts are those of one.
#[derive(Debug, Clone)]
pub(super) struct Tier {
    /// The index of its group, or of the weight of its busiest ONU.
    pub index: usize,
    /// N.
    pub onus: f64,
    /// m.
    pub mean: f64,
    /// p. Without bursts it is the mean.
    pub peak: f64,
    pub switching: Option<Switching>,
    /// K.
    pub buffer: Option<f64>,
    pub terms: Terms,
    /// In seconds.
    pub flight: f64,
    pub is_elastic: bool,
    /// Its queue grows without end, so it always wants more.
    pub is_saturated: bool,
    pub place: Place,
}

/// What an ONU is granted before the excess rule shares the rest, and the most that it is granted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Terms {
    /// a.
    pub assured: f64,
    /// M.
    pub most: f64,
    /// What a full queue gets through that.
    pub most_sent: f64,
}

impl Terms {
    pub const USUAL: Self = Self { assured: 0.0, most: f64::INFINITY, most_sent: f64::INFINITY };

    fn new(Allowance { assured, most }: Allowance, packets: &Packets, cycle: &Cycle) -> Self {
        let scaled = |bytes: f64| cycle.sending_time(8.0 * bytes) / cycle.duration().as_secs();
        let (assured, most) = (scaled(assured as f64), most as f64);
        // A cap above the link's rate never binds.
        if scaled(most) >= 1.0 {
            return Self { assured, ..Self::USUAL };
        }
        let sent = match packets.are_split {
            true => most,
            false => Packing::new(&packets.sizes, most, most).carried(most),
        };
        Self { assured, most: scaled(most), most_sent: scaled(sent) }
    }
}

/// The mean times of a burst, T_on, and between two, T_off.
#[derive(Debug, Clone, Copy)]
pub(super) struct Switching {
    pub on_time: f64,
    pub off_time: f64,
}

/// Where an ONU lies in the order of polling: means over the tier, as shares of the whole.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Place {
    /// Of the load, and of the ONUs.
    pub load_ahead: f64,
    pub onus_ahead: f64,
    /// Of the first of those, between the tier's ONUs.
    pub variance: f64,
}

impl Tier {
    /// One for each group that has ONUs, or for each range of weights.
    pub fn all(packets: &Packets, cycle: &Cycle) -> Vec<Self> {
        let (mut tiers, order): (Vec<Self>, Vec<(usize, f64)>) = match packets.has_groups {
            false => {
                let total = packets.load * cycle.link().rate().as_bps();
                let each = |own: &QueueClass| vec![own.rate / total; own.onus as usize];
                of_weights(
                    &packets.classes.iter().flat_map(each).collect::<Vec<_>>(),
                    packets,
                    cycle,
                )
            }
            true => {
                let groups = packets.groups().iter().enumerate().filter(|(_, own)| own.onus > 0);
                let tier = |(at, (index, group)): (usize, (usize, &QueueClass))| {
                    (Self::new(index, group, packets, cycle), (at, f64::from(group.onus)))
                };
                groups.enumerate().map(tier).unzip()
            }
        };
        set_places(&mut tiers, &order);
        tiers
    }

    fn new(index: usize, group: &QueueClass, packets: &Packets, cycle: &Cycle) -> Self {
        let (link, duration) = (cycle.link(), cycle.duration().as_secs());
        // A tier that sends nothing has the figures of a single packet or burst.
        let lightest = LIGHTEST_LOAD / f64::from(link.onus());
        let share = |rate: f64| (rate / link.rate().as_bps()).clamp(lightest, FASTEST);
        let mean = share(group.rate);
        let peak = group.bursts.map_or(mean, |bursts| share(bursts.peak));
        let switching = group.bursts.filter(|_| peak > mean).map(|bursts| {
            let on_time = (bursts.on_time / duration).clamp(TIMES[0], TIMES[1]);
            Switching { on_time, off_time: on_time * (peak - mean) / mean }
        });
        Self {
            index,
            onus: group.onus.into(),
            mean,
            peak,
            switching,
            buffer: group.buffer.map(|buffer| cycle.sending_time(buffer.as_bits()) / duration),
            terms: Terms::new(group.allowance, packets, cycle),
            flight: group.propagation_delay,
            is_elastic: group.is_elastic,
            is_saturated: false,
            place: Place::default(),
        }
    }

    /// The same tier with a queue that never empties.
    pub fn saturated(&self) -> Self {
        Self { switching: None, peak: self.mean, is_saturated: true, ..self.clone() }
    }

    /// The most that it can keep up, on a link that is otherwise idle and with an endless buffer.
    pub fn top_rate(&self) -> f64 {
        self.peak.min(self.terms.most_sent)
    }

    /// Whether it overloads no later than the `other`, as far as its own keys tell.
    pub fn is_as_busy_as(&self, other: &Self) -> bool {
        self.mean >= other.mean && self.terms == other.terms
    }

    /// The rate at which a burst ends if nothing holds it back. It is 0 without bursts.
    pub fn ending(&self) -> f64 {
        self.switching.map_or(0.0, |own| 1.0 / own.on_time)
    }
}

/// Tiers of ONUs with nearly the same share of the load, and each ONU's tier in the order of polling.
fn of_weights(shares: &[f64], packets: &Packets, cycle: &Cycle) -> (Vec<Tier>, Vec<(usize, f64)>) {
    let busiest = shares.iter().copied().fold(0.0, f64::max);
    // The busiest stand alone, since they set the stability limit.
    let point = |&share: &f64| Point {
        importance: share.max(f64::MIN_POSITIVE),
        place: [share.sqrt(), 0.0],
        side: u8::from(share == busiest),
    };
    let (tier_of, count) = partition(&shares.iter().map(point).collect::<Vec<_>>(), WEIGHT_TIERS);
    let tier = |tier: usize| {
        let members = || (0..shares.len()).filter(|&onu| tier_of[onu] == tier);
        let (onus, share) = (members().count(), members().map(|onu| shares[onu]).sum::<f64>());
        let rate = packets.load * cycle.link().rate().as_bps() * share / onus as f64;
        let first = members().rev().max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap_or(0);
        Tier::new(
            first,
            &QueueClass { onus: onus as u32, rate, ..packets.classes[0].clone() },
            packets,
            cycle,
        )
    };
    ((0..count).map(tier).collect(), tier_of.iter().map(|&tier| (tier, 1.0)).collect())
}

/// `order` has the runs of ONUs as they are polled: each one's tier, and its length.
fn set_places(tiers: &mut [Tier], order: &[(usize, f64)]) {
    let load: f64 = tiers.iter().map(|tier| tier.onus * tier.mean).sum();
    let onus: f64 = tiers.iter().map(|tier| tier.onus).sum();
    let (mut load_ahead, mut onus_ahead) = (0.0, 0.0);
    for &(at, length) in order {
        let tier = &mut tiers[at];
        let (each, part) = (tier.mean / load, length / tier.onus);
        let middle = load_ahead + each * (length - 1.0) / 2.0;
        tier.place.load_ahead += part * middle;
        tier.place.onus_ahead += part * (onus_ahead + (length - 1.0) / 2.0) / onus;
        tier.place.variance +=
            part * (middle * middle + each * each * (length * length - 1.0) / 12.0);
        (load_ahead, onus_ahead) = (load_ahead + each * length, onus_ahead + length);
    }
    for Tier { place, .. } in tiers {
        place.variance = (place.variance - place.load_ahead.powi(2)).max(0.0);
    }
}
