//! The parts of an analysis as they are serialised: what each was given, then the table's figures.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::{Definition, Origin, Reader, Results, Scope, given_by};
use crate::circuit::CircuitAnalysis;
use crate::packet::{Direction, Published, Refined};

/// Opens an object that has `others` keys beside the figures of `origin`.
fn open<S: Serializer>(
    serializer: S,
    name: &'static str,
    origin: Origin,
    others: usize,
) -> Result<S::SerializeStruct, S::Error> {
    serializer.serialize_struct(name, others + directly_in(origin).count())
}

/// The figures of `origin` that have no object of their own.
fn directly_in(origin: Origin) -> impl Iterator<Item = (Definition, Reader)> {
    given_by(origin).filter(|(definition, _)| {
        definition.part.is_none() && definition.direction == Direction::Up
    })
}

fn add_figures<O: SerializeStruct>(
    object: &mut O,
    origin: Origin,
    results: Results<'_>,
) -> Result<(), O::Error> {
    let classes = results.circuits.map_or(0, |circuits| circuits.names.len());
    for (definition, reader) in directly_in(origin) {
        let read = |class: usize| reader.read(&results, class);
        match definition.scope {
            Scope::Whole | Scope::EachLine | Scope::EachGroup => {
                object.serialize_field(definition.key, &read(0))?
            }
            Scope::OneClass(class) | Scope::OneGroup(class) => {
                object.serialize_field(definition.key, &read(class))?
            }
            Scope::EachClass => {
                object
                    .serialize_field(definition.key, &(0..classes).map(read).collect::<Vec<_>>())?;
            }
        }
    }
    Ok(())
}

impl Serialize for CircuitAnalysis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = open(serializer, "CircuitAnalysis", Origin::Circuits, 6)?;
        object.serialize_field("names", &self.names)?;
        object.serialize_field("class_rates", &self.class_rates)?;
        object.serialize_field("erlangs", &self.erlangs)?;
        add_figures(&mut object, Origin::Circuits, Results::of_circuits(self))?;
        object.serialize_field("permanent", &self.permanent)?;
        object.serialize_field("unit", &self.unit)?;
        object.serialize_field("method", &self.method)?;
        object.end()
    }
}

impl Serialize for Refined {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = open(serializer, "Refined", Origin::Refined, 4)?;
        object.serialize_field("load", &self.load)?;
        add_figures(&mut object, Origin::Refined, Results::of_refined(self))?;
        object.serialize_field("at_limit", &self.at_limit)?;
        object.serialize_field("groups", &self.groups)?;
        let limiting = self.limiting_group.and_then(|index| self.groups.get(index));
        object.serialize_field("limiting_group", &limiting.map(|group| &group.name))?;
        object.end()
    }
}

impl Serialize for Published {
    /// The steps of the paper's formula follow its figures, and so do the notes on it.
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = open(serializer, "Published", Origin::Published, 6)?;
        object.serialize_field("load", &self.load)?;
        add_figures(&mut object, Origin::Published, Results::of_published(self))?;
        object.serialize_field("unused_time", &self.unused_time)?;
        object.serialize_field("components", &self.components)?;
        object.serialize_field("max_load_bound", &self.max_load_bound)?;
        object.serialize_field("mean_delay_bound", &self.mean_delay_bound)?;
        object.serialize_field("diagnostics", &self.diagnostics)?;
        object.end()
    }
}
