//! When the mean ONU sends and reports, in a cycle of one round.

use super::grants::Served;
use super::outcome::{DelayLaw, Queue};
use super::pon::ScaledPon;
use crate::cycle::Reports;
use crate::packet::refined::capacity::GrantCapacity;
use crate::packet::refined::settings::LEAST_ACCEPTED_SHARE;

impl ScaledPon {
    /// t_send of equation 16: the middle of its grant, if all ONUs are `granted` this much together.
    pub(super) fn middle_of_grant(&self, capacity: &GrantCapacity, granted: f64) -> f64 {
        capacity.first_grant + (granted + self.gaps * (1.0 - 1.0 / self.onus)) / 2.0
    }

    /// Half the length of its grant.
    pub(super) fn half_grant(&self, granted: f64) -> f64 {
        granted / (2.0 * self.onus)
    }

    /// t_report of equation 16: when its report begins, in a cycle that grants what is fresh.
    pub(super) fn report_time(&self, capacity: &GrantCapacity) -> f64 {
        match self.layout.reports {
            Reports::AfterEachGrant => {
                let granted = self.fresh().min(capacity.budget);
                self.middle_of_grant(capacity, granted) + self.half_grant(granted)
            }
            Reports::AtEndOfCycle => 1.0 - self.reports * (1.0 + 1.0 / self.onus) / 2.0,
        }
    }

    /// The part of the backlog that came after the last reports.
    pub fn unreported(&self, capacity: &GrantCapacity) -> f64 {
        self.load * (1.0 - self.report_time(capacity))
    }

    /// r of equation 17.
    pub(super) fn request(&self, capacity: &GrantCapacity, backlog: f64) -> f64 {
        backlog - self.unreported(capacity)
    }

    /// The rate at which the queue took in what it holds turns an amount into an age.
    pub(super) fn queue(&self, request: f64, sent: f64, dropped: f64) -> Queue {
        let accepted = (self.load - dropped).max(sent.min(self.load));
        Queue {
            amount: request - sent / 2.0,
            accepted_rate: accepted.max(LEAST_ACCEPTED_SHARE * self.load),
        }
    }

    /// Equation 28: the delay of what is sent.
    pub(super) fn delay(
        &self,
        capacity: &GrantCapacity,
        queue: Queue,
        Served { granted, sent }: Served,
    ) -> DelayLaw {
        let accepted = queue.accepted_rate;
        let age_as_cycle_opens = 1.0 - self.report_time(capacity) + queue.amount / accepted;
        DelayLaw {
            mean: self.middle_of_grant(capacity, granted) + age_as_cycle_opens,
            // The packets arrived over y / α, and leave over g / J.
            span: (sent / accepted - granted / self.onus).abs(),
            variance: self.variance_of_lags(granted),
        }
    }

    /// How the time from report to grant differs between ONUs. With late reports, the last waits longest.
    pub(super) fn variance_of_lags(&self, granted: f64) -> f64 {
        let first_to_last = match self.layout.reports {
            Reports::AfterEachGrant => 0.0,
            Reports::AtEndOfCycle => granted + self.gaps - self.reports,
        };
        first_to_last * first_to_last * (1.0 - self.onus.powi(-2)) / 12.0
    }
}
