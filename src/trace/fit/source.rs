//! The exact delay of a group's source on a plain link. `docs/traces.md` numbers the equations.

use super::probes::{Delay, TAIL};

/// Newton's method needs about six.
const MOST_STEPS: usize = 100;

/// Rates are in bytes a second.
#[derive(Debug, Clone, Copy)]
pub(super) struct Source<'a> {
    /// Bytes, and their shares of the packets.
    pub sizes: &'a [(f64, f64)],
    pub mean: f64,
    /// A Poisson stream has none.
    pub bursts: Option<Bursts>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Bursts {
    pub peak: f64,
    pub bytes: f64,
    /// Packets follow each other evenly at the peak, as on a port. A group's are a Poisson stream.
    pub are_paced: bool,
}

impl Source<'_> {
    fn mean_of(&self, of_bytes: impl Fn(f64) -> f64) -> f64 {
        self.sizes.iter().map(|&(bytes, share)| share * of_bytes(bytes)).sum()
    }

    pub fn mean_size(&self) -> f64 {
        self.mean_of(|bytes| bytes)
    }

    /// The `link` is faster than its mean.
    pub fn delay(&self, link: f64) -> Delay {
        // Times are counted in the bytes that the link sends in them.
        let size = [1, 2, 3].map(|power| self.mean_of(|bytes| bytes.powi(power)));
        let load = self.mean / link;
        let [wait, wait_squared] = match self.bursts {
            // (6), for a fluid.
            Some(Bursts { peak, bytes, are_paced: true }) => {
                let idle = 1.0 - self.mean / peak;
                let wait = bytes * idle * (1.0 - link / peak).max(0.0) / (1.0 - load);
                [wait, 2.0 * wait * wait]
            }
            Some(bursts) => self.wait_in_bursts(bursts, link, size),
            // (2), by Pollaczek and Khinchine.
            None => {
                let scale = load / size[0] / (1.0 - load);
                let wait = scale * size[1] / 2.0;
                [wait, 2.0 * wait * wait + scale * size[2] / 3.0]
            }
        };
        let squared = wait_squared + 2.0 * wait * size[0] + size[1];
        // (9): the wait is 0, or exponential with this mean.
        let scale = wait_squared / (2.0 * wait);
        let long_wait = if wait > TAIL * scale { scale * (wait / scale / TAIL).ln() } else { 0.0 };
        let p99 = (long_wait + size[1] / size[0]) / link;
        Delay { mean: (wait + size[0]) / link, rms: squared.sqrt() / link, p99 }
    }

    /// (3) to (5). `size` has the first three moments.
    fn wait_in_bursts(
        &self,
        Bursts { peak, bytes, .. }: Bursts,
        link: f64,
        size: [f64; 3],
    ) -> [f64; 2] {
        let (arrivals, stops) = (peak / size[0] / link, peak / bytes / link);
        let starts = stops * self.mean / (peak - self.mean);
        let switches = stops + starts;
        // g is convex, so from above its root Newton's steps fall straight to it.
        let mut root = arrivals + switches;
        for _ in 0..MOST_STEPS {
            let work = arrivals * self.mean_of(|bytes| -(-root * bytes).exp_m1());
            let work_slope = arrivals * self.mean_of(|bytes| bytes * (-root * bytes).exp());
            let g = root - switches - work * (1.0 - starts / root);
            let slope = 1.0 - work_slope * (1.0 - starts / root) - work * starts / (root * root);
            let next = root - g / slope;
            if !(0.0..root).contains(&next) {
                break;
            }
            root = next;
        }
        let scale = switches * (1.0 - self.mean / link);
        let linear = (1.0 - arrivals * (size[0] + starts * size[1] / 2.0)) / scale;
        let quadratic = arrivals * (size[1] / 2.0 + starts * size[2] / 6.0) / scale;
        let wait = (1.0 / root - linear).max(0.0);
        [wait, (2.0 * (quadratic - linear * wait)).max(wait * wait)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::{Purpose, Random};

    /// The mean and the root mean square, from so many packets through one queue.
    fn simulated(source: &Source<'_>, link: f64, packets: u32) -> [f64; 2] {
        let mut random = Random::new(7, 0, Purpose::Packets);
        let Bursts { peak, bytes, .. } =
            source.bursts.unwrap_or(Bursts { peak: source.mean, bytes: 1.0, are_paced: false });
        let (on, mut left) = (bytes / peak, 0.0);
        let (mut backlog, mut sums) = (0.0_f64, [0.0; 2]);
        for _ in 0..packets {
            let mut gap = source.mean_size() / peak * random.exponential();
            left -= gap;
            while left < 0.0 && source.bursts.is_some() {
                gap += on * (peak / source.mean - 1.0) * random.exponential();
                left += on * random.exponential();
            }
            let size = random.pick(source.sizes.iter().map(|size| size.1)).unwrap();
            backlog = (backlog - link * gap).max(0.0) + source.sizes[size].0;
            sums = [sums[0] + backlog, sums[1] + backlog * backlog];
        }
        [sums[0] / f64::from(packets) / link, (sums[1] / f64::from(packets)).sqrt() / link]
    }

    #[test]
    fn the_delays_are_those_of_a_simulated_queue() {
        let sizes = [(64.0, 0.6), (1500.0, 0.4)];
        let bursts = Bursts { peak: 8e6, bytes: 4e3, are_paced: false };
        for (bursts, link) in
            [(None, 2e6), (Some(bursts), 2e6), (Some(bursts), 8e6), (Some(bursts), 1e9)]
        {
            let source = Source { sizes: &sizes, mean: 1e6, bursts };
            let (exact, [mean, rms]) = (source.delay(link), simulated(&source, link, 2_000_000));
            approx::assert_relative_eq!(exact.mean, mean, epsilon = 0.0, max_relative = 0.015);
            approx::assert_relative_eq!(exact.rms, rms, epsilon = 0.0, max_relative = 0.02);
        }
    }

    #[test]
    fn tiny_packets_are_a_fluid() {
        let delay = |are_paced| {
            let bursts = Some(Bursts { peak: 8e6, bytes: 1e9, are_paced });
            Source { sizes: &[(1.0, 1.0)], mean: 1e6, bursts }.delay(3e6)
        };
        approx::assert_relative_eq!(delay(false).mean, delay(true).mean, max_relative = 1e-6);
        approx::assert_relative_eq!(delay(false).rms, delay(true).rms, max_relative = 1e-6);
    }
}
