//! Descriptions of input. One description drives validation, the OpenAPI schema and the spreadsheet layout.

use serde_json::Value;

/// What a value must look like.
#[derive(Clone, Debug)]
pub enum Shape {
    Flag,
    Text,
    /// The key of a row, unique in its table. A whole number is read as its digits.
    Id,
    Choice(&'static [&'static str]),
    /// Both ends are allowed.
    Number {
        min: f64,
        max: f64,
    },
    Whole {
        min: i64,
        max: i64,
    },
    Date,
    Zone,
    /// A number from 1, or a date, within the horizon.
    Day,
    /// `"HH:MM"` or `"HH:MM:SS"`.
    Clock,
    /// Hours from hour 0, or a timestamp.
    Moment,
    /// The id of a row in the named top-level table, or in [`SITES`], [`FLEET`] or [`ROW_OR_VESSEL`].
    Ref(&'static str),
    List {
        item: Box<Shape>,
        most: usize,
    },
    /// An object whose keys are `Text`, a `Choice` or a `Ref`.
    Map {
        key: Box<Shape>,
        value: Box<Shape>,
    },
    Record(Vec<Field>),
    /// A single value, or else a list or an object.
    Either {
        single: Box<Shape>,
        many: Box<Shape>,
    },
    /// Accepted and not read, such as what a result adds to a trip.
    Derived,
}

/// Bases and platforms together.
pub const SITES: &str = "sites";
/// Vessels by their names in a schedule, with `count` expanded.
pub const FLEET: &str = "fleet";
/// A row of `vessels`, or one vessel of a row with a count. [`Named`](crate::setting::Named) says which.
pub const ROW_OR_VESSEL: &str = "row or vessel";

pub const MOST_ROWS: usize = 1_000_000;
pub const COST: Shape = number(0.0, 1e9);
pub const HOURS: Shape = number(0.0, 10_000.0);
pub const MINUTES: Shape = number(0.0, 1_440.0);
pub const MILES: Shape = number(0.0, 25_000.0);
pub const SPEED: Shape = number(0.1, 500.0);
pub const PEOPLE: Shape = whole(0, 10_000);

pub const fn number(min: f64, max: f64) -> Shape {
    Shape::Number { min, max }
}

pub const fn whole(min: i64, max: i64) -> Shape {
    Shape::Whole { min, max }
}

pub fn list(item: Shape, most: usize) -> Shape {
    Shape::List { item: Box::new(item), most }
}

/// A list of at most `most` rows.
pub fn table(fields: Vec<Field>, most: usize) -> Shape {
    list(Shape::Record(fields), most)
}

pub fn map(key: Shape, value: Shape) -> Shape {
    Shape::Map { key: Box::new(key), value: Box::new(value) }
}

pub fn either(single: Shape, many: Shape) -> Shape {
    Shape::Either { single: Box::new(single), many: Box::new(many) }
}

/// A named value in a record. `null` counts as left out.
#[derive(Clone, Debug)]
pub struct Field {
    pub name: &'static str,
    pub shape: Shape,
    pub presence: Presence,
    /// One sentence for the API reference.
    pub doc: &'static str,
}

#[derive(Clone, Debug)]
pub enum Presence {
    Required,
    Optional,
    Default(Value),
}

impl Field {
    pub fn required(name: &'static str, shape: Shape, doc: &'static str) -> Self {
        Self { name, shape, presence: Presence::Required, doc }
    }

    pub fn optional(name: &'static str, shape: Shape, doc: &'static str) -> Self {
        Self { name, shape, presence: Presence::Optional, doc }
    }

    pub fn default(name: &'static str, shape: Shape, value: impl Into<Value>, doc: &'static str) -> Self {
        Self { name, shape, presence: Presence::Default(value.into()), doc }
    }

    /// A figure that results carry and that input may repeat to no effect.
    pub fn derived(name: &'static str, doc: &'static str) -> Self {
        Self::optional(name, Shape::Derived, doc)
    }
}
