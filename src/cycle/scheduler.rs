//! The OLT's scheduler: reports in, gates out.

use std::fmt;

use super::partition::{Partition, Pending};
use super::{CircuitId, CircuitUse, Cycle, Gates, Grant, GrantRule, Report, Reports, Request};
use crate::error::{filled, make_room};
use crate::units::check::{snap, within};
use crate::units::{BitRate, DataSize, Seconds};
use crate::{Error, Result};

/// The DyCaPPON protocol at the OLT. It has no clock and no I/O, and once its lists have grown to
/// the number of circuits it allocates nothing. `docs/protocol.md` has the rules.
///
/// Each call of [`poll`](Self::poll) takes the reports of one round and schedules the next.
///
/// ```
/// use dycappon::cycle::{Cycle, Link, Report, Request, Scheduler};
/// use dycappon::units::Seconds;
///
/// let link = Link::new("1 Gb/s".parse()?, 4, "100 us".parse()?)?;
/// let cycle = Cycle::new(link, "2 ms".parse()?, "1 us".parse()?, "64 B".parse()?)?;
/// let mut olt = Scheduler::new(cycle, "400 Mb/s".parse()?)?;
///
/// let call = Request::new(2, "100 Mb/s".parse()?, Seconds::ZERO).with_duration("1 s".parse()?);
/// let gates = olt.poll(&[Report::new(0, "3000 B".parse()?)], &[call])?;
/// assert_eq!(gates.grants[0].size.as_bytes(), 3000.0);
/// assert!(gates.decisions[0].circuit.is_some() && gates.circuits.is_empty());
///
/// assert_eq!(olt.poll(&[], &[])?.circuits[0].length.to_string(), "200 us");
/// # Ok::<(), dycappon::Error>(())
/// ```
#[doc(alias("DBA", "dynamic bandwidth allocation", "OLT", "MPCP"))]
pub struct Scheduler {
    cycle: Cycle,
    rule: Box<dyn GrantRule>,
    partition: Partition,
    pending: Vec<Pending>,
    /// Each ONU's request and grant, in bytes.
    asked: Vec<u64>,
    granted: Vec<u64>,
    gates: Gates,
    next_cycle: u64,
    /// When the next round starts, if it lies in the current cycle.
    further_round: Option<f64>,
    used: CircuitUse,
    circuits_change: bool,
}

/// Marks an ONU whose report has not been seen. No request is this large.
const SILENT: u64 = u64::MAX;

impl Scheduler {
    /// A scheduler with no circuits, which sizes grants by the cycle's [`Excess`](super::Excess).
    ///
    /// # Errors
    ///
    /// The limit is negative or above the link's rate.
    pub fn new(cycle: Cycle, circuit_limit: BitRate) -> Result<Self> {
        let (link, limit) = (cycle.link(), checked_limit(&cycle, circuit_limit)?);
        let (onus, mut gates) = (link.onus() as usize, Gates::default());
        make_room(&mut gates.grants, onus)?;
        Ok(Self {
            cycle,
            rule: Box::new(cycle.excess()),
            partition: Partition::new(link.onus(), limit)?,
            pending: Vec::new(),
            asked: filled(onus, 0)?,
            granted: filled(onus, 0)?,
            gates,
            next_cycle: 0,
            further_round: None,
            used: CircuitUse::default(),
            circuits_change: false,
        })
    }

    /// Sizes grants by `rule` from the next round on.
    pub fn set_grant_rule(&mut self, rule: Box<dyn GrantRule>) {
        self.rule = rule;
    }

    /// Changes the limit for all requests that are still to be decided. Circuits that were admitted
    /// stay, even above it.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn set_circuit_limit(&mut self, circuit_limit: BitRate) -> Result<()> {
        self.partition.limit = checked_limit(&self.cycle, circuit_limit)?;
        Ok(())
    }

    /// Schedules the next round from the last round's reports, and the requests that they carried.
    ///
    /// Both may come in any order. An ONU with no report is taken to have an empty queue. Requests
    /// wait for the next round that opens a cycle, which may be this one. One is also refused if it
    /// would leave no time for the reports.
    ///
    /// # Errors
    ///
    /// An ONU is unknown or reports twice, a value is out of range, or the grant rule overspends.
    /// The scheduler is then as it was.
    pub fn poll(&mut self, reports: &[Report], requests: &[Request]) -> Result<&Gates> {
        self.read_reports(reports)?;
        let waiting = self.pending.len();
        let start = self.read_requests(requests).and_then(|()| self.size_grants());
        let start = start.inspect_err(|_| self.pending.truncate(waiting))?;

        self.gates.decisions.clear();
        self.gates.ended.clear();
        match self.further_round {
            Some(_) => self.gates.round += 1,
            None => self.open_cycle(),
        }
        self.place_grants(start);
        Ok(&self.gates)
    }

    /// Ends a circuit. It keeps the windows that the last gates gave it, in this cycle and the next.
    ///
    /// # Errors
    ///
    /// The circuit has already ended or been released.
    pub fn release(&mut self, circuit: CircuitId) -> Result<()> {
        if self.partition.release(circuit) {
            return Ok(());
        }
        Err(Error::invalid("circuit", format_args!("{} is not an open circuit", circuit.0)))
    }

    /// Whether [`poll`](Self::poll) would take this as the request at `index`.
    #[cfg(feature = "capi")]
    pub(crate) fn check_request(&self, request: &Request, index: usize) -> Result<()> {
        Pending::new(&self.cycle, request, index, 0).map(drop)
    }

    /// The last round's gates.
    pub(crate) fn gates(&self) -> &Gates {
        &self.gates
    }

    /// What circuits take of the current cycle.
    pub(crate) fn used(&self) -> CircuitUse {
        self.used
    }

    /// Whether the next cycle's circuits differ from this one's.
    pub(crate) fn circuits_change(&self) -> bool {
        self.circuits_change
    }

    /// Passes over up to `most` cycles that would repeat the last one if nothing were reported.
    pub(crate) fn skip(&mut self, most: u64) -> u64 {
        if self.circuits_change || !self.pending.is_empty() {
            return 0;
        }
        let cycles = most.min(self.partition.unchanged_until.saturating_sub(self.next_cycle));
        self.next_cycle += cycles;
        cycles
    }

    fn read_reports(&mut self, reports: &[Report]) -> Result<()> {
        self.asked.fill(SILENT);
        let last_onu = self.cycle.link().onus() - 1;
        for (index, &Report { onu, queue }) in reports.iter().enumerate() {
            let onu = within(format_args!("reports[{index}].onu"), onu, 0..=last_onu)?;
            let sizes = DataSize::ZERO..=DataSize::from_bytes(1e18);
            let bytes = within(format_args!("reports[{index}].queue"), queue, sizes)?.as_bytes();
            let whole = bytes as i64;
            let whole = (whole + i64::from((whole as f64) < bytes)) as u64;
            if std::mem::replace(&mut self.asked[onu as usize], whole) != SILENT {
                let reason =
                    format_args!("ONU {onu} has reported already; keep one report a round");
                return Err(Error::invalid(format_args!("reports[{index}].onu"), reason));
            }
        }
        self.asked.iter_mut().for_each(|asked| *asked = if *asked == SILENT { 0 } else { *asked });
        Ok(())
    }

    /// Also claims all the memory that the round needs, so that nothing can fail halfway.
    fn read_requests(&mut self, requests: &[Request]) -> Result<()> {
        if requests.is_empty() {
            return Ok(());
        }
        let pending = self.pending.len() + requests.len();
        let circuits = self.partition.make_room(pending)?;
        make_room(&mut self.pending, pending)?;
        make_room(&mut self.gates.decisions, pending)?;
        make_room(&mut self.gates.circuits, circuits)?;
        make_room(&mut self.gates.next_circuits, circuits)?;
        make_room(&mut self.gates.ended, circuits)?;
        for (index, request) in requests.iter().enumerate() {
            self.pending.push(Pending::new(&self.cycle, request, index, self.pending.len())?);
        }
        Ok(())
    }

    /// Returns when the round starts.
    fn size_grants(&mut self) -> Result<f64> {
        let CircuitUse { rate, bursts } = self.partition.used;
        let first = || self.cycle.packet_start(rate as f64, bursts.into());
        let start = self.further_round.unwrap_or_else(first);
        let budget = self.cycle.budget_bytes(start);
        self.granted.fill(0);
        self.rule.size_grants(&self.asked, budget, &mut self.granted);
        let spent = self.granted.iter().fold(0_u64, |sum, &grant| sum.saturating_add(grant));
        if spent > budget {
            let reason = format_args!("it granted {spent} bytes, more than the budget of {budget}");
            return Err(Error::invalid("grant_rule", reason));
        }
        Ok(start)
    }

    fn open_cycle(&mut self) {
        let Self { cycle, partition, gates, .. } = self;
        (gates.cycle, gates.round) = (self.next_cycle, 0);
        self.next_cycle += 1;
        if self.circuits_change {
            gates.circuits.clone_from(&gates.next_circuits);
        }
        self.used = partition.used;
        self.circuits_change =
            partition.plan(cycle, self.next_cycle, &mut self.pending, &mut gates.decisions);
        if self.circuits_change {
            let newest = gates.circuits.iter().map(|window| window.circuit).max();
            partition.lay_out(cycle, &mut gates.next_circuits);
            // Circuits keep their order, so one pass finds those that are gone.
            let next = gates.next_circuits.iter().map(|window| window.circuit);
            let mut staying = next.filter(|&circuit| Some(circuit) <= newest).peekable();
            gates.ended.extend(
                gates
                    .circuits
                    .iter()
                    .filter(|window| staying.next_if_eq(&window.circuit).is_none()),
            );
        }
    }

    fn place_grants(&mut self, round_start: f64) {
        let cycle = &self.cycle;
        let (byte_time, between) = (cycle.sending_time(8.0), cycle.gap_between_grants());
        let (reports, report_slot) = (cycle.layout().reports, cycle.report_slot());
        let last_reports = cycle.duration().as_secs() - cycle.reports_time();
        let mut bytes_ahead = 0.0;
        self.gates.grants.clear();
        self.gates.grants.extend((0_u32..).zip(&self.granted).map(|(onu, &bytes)| {
            let (onus_ahead, bytes) = (f64::from(onu), bytes as i64 as f64);
            let start = round_start + bytes_ahead * byte_time + onus_ahead * between;
            let length = bytes * byte_time;
            let report_start = match reports {
                Reports::AfterEachGrant => start + length,
                Reports::AtEndOfCycle => last_reports + onus_ahead * report_slot,
            };
            bytes_ahead += bytes;
            let [start, length, report_start] =
                [start, length, report_start].map(Seconds::from_secs);
            Grant { start, length, size: DataSize::from_bytes(bytes), report_start }
        }));

        let end = round_start + bytes_ahead * byte_time + cycle.reports_time();
        self.further_round = cycle.round_after(end);
        self.gates.ends_cycle = self.further_round.is_none();
        self.gates.next_poll =
            if self.gates.ends_cycle { cycle.duration() } else { Seconds::from_secs(end) };
    }
}

/// In whole bit/s.
fn checked_limit(cycle: &Cycle, limit: BitRate) -> Result<u64> {
    Ok(snap(within("circuits.limit", limit, BitRate::ZERO..=cycle.link().rate())?.as_bps()) as u64)
}

impl fmt::Debug for Scheduler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cycle, gates, .. } = self;
        f.debug_struct("Scheduler")
            .field("cycle", cycle)
            .field("gates", gates)
            .finish_non_exhaustive()
    }
}
