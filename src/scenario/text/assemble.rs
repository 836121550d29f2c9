//! From keys and values to a typed scenario.

use std::str::FromStr;

use super::draft::{Draft, Value};
use super::keys::join;
use crate::circuit::{CircuitClass, CircuitTraffic, HoldingLaw};
use crate::cycle::{Cycle, Link};
use crate::packet::{OnOff, PacketTraffic, SizeMix};
use crate::scenario::Scenario;
use crate::units::{BitRate, DataSize, Distance, Seconds};
use crate::words::choose;
use crate::{Error, Result};

impl Draft {
    /// Checks the whole draft.
    ///
    /// # Errors
    ///
    /// A key is missing, or as for [`Scenario::new`].
    pub fn to_scenario(&self) -> Result<Scenario> {
        let root = Table { value: &self.root, path: String::new() };
        let link = link(&root.need("link", Table::table)?)?;
        let cycle =
            cycle(link, &root.need("cycle", Table::table)?)?;
        let circuits = root.table("circuits").map(|table| circuits(&table)).transpose()?;
        let packets = root.table("packets").map(|table| packets(&table)).transpose()?;
        Scenario::new(cycle, circuits, packets)
    }

    /// The label that each class would have in results. The rest of the draft need not be valid.
    pub(crate) fn class_names(&self) -> Vec<Option<String>> {
        let circuits = Table { value: &self.root, path: String::new() }.table("circuits");
        let name = |class: &Table<'_>| {
            let rate = || class.rate("rate").map(|rate| rate.to_string());
            class
                .text("name")
                .filter(|name| !name.trim().is_empty())
                .map(str::to_owned)
                .or_else(rate)
        };
        circuits.map_or(Vec::new(), |circuits| circuits.list("classes").iter().map(name).collect())
    }
}

fn link(table: &Table<'_>) -> Result<Link> {
    let (rate, onus) = (table.need("rate", Table::rate)?, table.need("onus", Table::count)?);
    match (table.time("propagation_delay"), table.number("distance")) {
        (Some(delay), _) => Link::new(rate, onus, delay),
        (None, Some(metres)) => Link::from_distance(rate, onus, Distance::from_metres(metres)),
        (None, None) => {
            Err(Error::invalid("link.propagation_delay", "it is missing; give it or link.distance"))
        }
    }
}

fn cycle(link: Link, table: &Table<'_>) -> Result<Cycle> {
    let cycle = Cycle {
        link,
        duration: table.need("duration", Table::time)?,
        guard_time: table.need("guard_time", Table::time)?,
        report_size: table.need("report_size", Table::size)?,
        polling: table.word("polling")?.unwrap_or_default(),
        excess: table.word("excess")?.unwrap_or_default(),
    };
    cycle.in_range()
}

fn circuits(table: &Table<'_>) -> Result<CircuitTraffic> {
    let mut traffic = CircuitTraffic::new(table.need("limit", Table::rate)?)
        .with(table.number("load"), CircuitTraffic::with_load)
        .with(table.number("request_rate"), CircuitTraffic::with_request_rate)
        .with(table.time("holding_time"), CircuitTraffic::with_holding_time)
        .with(table.count("onus"), CircuitTraffic::with_onus)
        .with(table.number("overhead"), CircuitTraffic::with_overhead)
        .with(table.rate("resolution"), CircuitTraffic::with_resolution)
        .with(table.word("method")?, CircuitTraffic::with_method)
        .with_holding_law(holding_law(table)?);
    for item in table.list("classes") {
        let class = CircuitClass::new(item.need("rate", Table::rate)?)
            .with(item.text("name"), CircuitClass::with_name)
            .with(item.number("weight"), CircuitClass::with_weight)
            .with(item.number("erlangs"), CircuitClass::with_erlangs)
            .with(item.time("holding_time"), CircuitClass::with_holding_time)
            .with(item.rate("reserve"), CircuitClass::with_reserve)
            .with(item.count("sources"), CircuitClass::with_sources);
        traffic = traffic.with_class(class);
    }
    for item in table.list("permanent") {
        traffic = traffic
            .with_permanent(item.need("rate", Table::rate)?, item.count("count").unwrap_or(1));
    }
    Ok(traffic)
}

fn packets(table: &Table<'_>) -> Result<PacketTraffic> {
    Ok(PacketTraffic::new(sizes(table)?)
        .with(table.number("load"), PacketTraffic::with_load)
        .with(table.rate("rate"), PacketTraffic::with_rate)
        .with(table.rate("rate_per_onu"), PacketTraffic::with_rate_per_onu)
        .with(table.size("overhead"), PacketTraffic::with_overhead)
        .with(table.size("buffer"), PacketTraffic::with_buffer)
        .with(table.numbers("onu_weights"), PacketTraffic::with_onu_weights)
        .with(on_off(table)?, PacketTraffic::with_on_off))
}

fn holding_law(table: &Table<'_>) -> Result<HoldingLaw> {
    let pareto = HoldingLaw::Pareto(table.number("holding_shape").unwrap_or(2.5));
    let laws = [
        ("exponential", HoldingLaw::Exponential),
        ("fixed", HoldingLaw::Fixed),
        ("pareto", pareto),
    ];
    let law =
        choose("circuits.holding_law", table.text("holding_law").unwrap_or("exponential"), &laws)?;
    if !matches!(law, HoldingLaw::Pareto(_)) {
        table.refuse(&["holding_shape"], "circuits.holding_law = \"pareto\"")?;
    }
    Ok(law)
}

fn on_off(table: &Table<'_>) -> Result<Option<OnOff>> {
    let kinds = [("poisson", false), ("pareto", true), ("self-similar", true)];
    if !choose("packets.arrivals", table.text("arrivals").unwrap_or("poisson"), &kinds)? {
        table.refuse(
            &["hurst", "sources", "on_time", "off_time"],
            "packets.arrivals = \"pareto\"",
        )?;
        return Ok(None);
    }
    let on_off = OnOff::new(table.number("hurst").unwrap_or(0.8))
        .with(table.count("sources"), OnOff::with_sources)
        .with(table.time("on_time"), OnOff::with_on_time)
        .with(table.time("off_time"), OnOff::with_off_time);
    Ok(Some(on_off))
}

fn sizes(table: &Table<'_>) -> Result<SizeMix> {
    if table.get("mean_size").or(table.get("std_size")).is_some() {
        let mean = table.need("mean_size", Table::size)?;
        return SizeMix::from_moments(mean, table.need("std_size", Table::size)?);
    }
    table.need("sizes", Table::get)?;
    let items = table.list("sizes");
    let weighted = items.iter().any(|item| item.get("weight").is_some());
    let sizes = items.iter().map(|item| {
        let weight = if weighted { item.need("weight", Table::number)? } else { 1.0 };
        Ok((item.need("size", Table::size)?, weight))
    });
    SizeMix::new(sizes.collect::<Result<Vec<_>>>()?)
}

trait Builder: Sized {
    fn with<T>(self, value: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        match value {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl<T> Builder for T {}

/// A table of the draft, which knows its own path for errors.
struct Table<'a> {
    value: &'a Value,
    path: String,
}

impl<'a> Table<'a> {
    fn get(&self, name: &str) -> Option<&'a Value> {
        if let Value::Table(table) = self.value { table.get(name) } else { None }
    }

    fn need<T>(&self, name: &str, get: fn(&Self, &str) -> Option<T>) -> Result<T> {
        get(self, name).ok_or_else(|| Error::invalid(join(&self.path, name), "it is missing"))
    }

    /// Keys that would have no effect must not pass in silence.
    fn refuse(&self, names: &[&str], needed: &str) -> Result<()> {
        let Some(name) = names.iter().find(|name| self.get(name).is_some()) else { return Ok(()) };
        Err(Error::invalid(
            join(&self.path, name),
            format_args!("it has no effect without {needed}"),
        ))
    }

    fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        let Value::List(items) = self.get(name)? else { return None };
        items
            .iter()
            .map(|item| if let &Value::Number(number) = item { Some(number) } else { None })
            .collect()
    }

    fn table(&self, name: &str) -> Option<Self> {
        Some(Self { value: self.get(name)?, path: join(&self.path, name) })
    }

    fn list(&self, name: &str) -> Vec<Self> {
        let Some(Value::List(items)) = self.get(name) else { return Vec::new() };
        let path = |index| join(&self.path, format_args!("{name}[{index}]"));
        items.iter().enumerate().map(|(index, value)| Self { value, path: path(index) }).collect()
    }

    fn text(&self, name: &str) -> Option<&'a str> {
        if let Value::Text(text) = self.get(name)? { Some(text) } else { None }
    }

    fn word<T: FromStr<Err = Error>>(&self, name: &str) -> Result<Option<T>> {
        let word = self.text(name).map(str::parse).transpose();
        word.map_err(|error: Error| error.at(join(&self.path, name)))
    }

    fn number(&self, name: &str) -> Option<f64> {
        if let &Value::Number(number) = self.get(name)? { Some(number) } else { None }
    }

    fn count(&self, name: &str) -> Option<u32> {
        self.number(name).map(|count| count as u32)
    }

    fn rate(&self, name: &str) -> Option<BitRate> {
        self.number(name).map(BitRate::from_bps)
    }

    fn size(&self, name: &str) -> Option<DataSize> {
        self.number(name).map(DataSize::from_bits)
    }

    fn time(&self, name: &str) -> Option<Seconds> {
        self.number(name).map(Seconds::from_secs)
    }
}
