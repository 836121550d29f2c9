//! u(G) = G − m(G): the end of a full grant that whole packets leave unused, as a quick table.

use super::packing::Packing;
use crate::packet::refined::settings::{END_POINTS_A_PACKET, END_TABLE_PACKETS};

/// Amounts are on any one scale.
#[derive(Debug, Clone)]
pub(crate) struct UnusedEnds {
    /// From a grant of 0, at equal steps. It is empty if no grant is that small.
    table: Vec<f64>,
    step: f64,
    /// ū: where the grant ends at a random byte.
    pub mean: f64,
    /// u_min: where the grant suits the sizes best.
    pub least: f64,
}

impl UnusedEnds {
    /// A byte counts as `scale`.
    pub fn new(packing: &mut Packing, scale: f64) -> Self {
        let step = packing.largest / END_POINTS_A_PACKET as f64;
        let points =
            ((packing.reach() / step) as usize).min(END_TABLE_PACKETS * END_POINTS_A_PACKET);
        let unused = |at: usize| scale * (at as f64 * step - packing.carried(at as f64 * step));
        let table: Vec<f64> = (0..points).map(unused).collect();
        let mean = scale * packing.mean_unused;
        let least_if_large = mean - scale * packing.step / 2.0;
        let unjammed = table.iter().skip(END_POINTS_A_PACKET).copied();
        let least = unjammed.fold(least_if_large, f64::min).max(0.0);
        Self { table, step: scale * step, mean, least }
    }

    pub fn at(&self, grant: f64) -> f64 {
        let at = (grant / self.step) as usize;
        // What is carried rises in jumps, so it is held from the point below.
        self.table.get(at).map_or(self.mean, |unused| unused + grant - at as f64 * self.step)
    }
}
