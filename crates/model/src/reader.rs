//! Holds JSON against its shape, and reports every mistake on the way.

use std::fmt::Write;

use jiff::{civil::Date, tz::TimeZone};
use rustc_hash::FxHashMap;
use serde_json::{Map, Value};

use super::calendar::{Calendar, parse_clock, parse_date};
use super::mistake::{Code, Mistakes, child, quoted, suggestion};
use super::record::{Node, Record};
use super::shape::{FLEET, Field, Presence, ROW_OR_VESSEL, SITES, Shape};

const LONGEST_TEXT: usize = 500;
/// Looking for the nearest id costs a pass over its table, so only the first mistakes get one.
const MOST_SUGGESTIONS: usize = 100;

/// What days, moments and ids are read against.
#[derive(Clone, Debug, Default)]
pub struct Context {
    /// `None` when the plan's own start, zone or length has a mistake.
    pub calendar: Option<Calendar>,
    /// Each table's ids. A table that could not be read has no entry.
    pub ids: FxHashMap<&'static str, FxHashMap<String, usize>>,
}

type Fault = (Code, String);

impl Context {
    /// Reads `value`, which stands at `pointer` and is called `name` in messages.
    pub fn read(&self, value: &Value, shape: &Shape, pointer: &str, name: &str, mistakes: &mut Mistakes) -> Node {
        Reader { context: self, mistakes, pointer: pointer.to_owned(), row: None }.node(value, shape, name)
    }
}

/// The text of an id, which may be written as a whole number.
pub fn id_text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string()),
        _ => None,
    }
}

struct Reader<'a> {
    context: &'a Context,
    mistakes: &'a mut Mistakes,
    pointer: String,
    /// The id of the row being read.
    row: Option<String>,
}

impl Reader<'_> {
    fn node(&mut self, value: &Value, shape: &Shape, name: &str) -> Node {
        if self.mistakes.is_full() {
            return Node::Bad;
        }
        self.try_node(value, shape, name).unwrap_or_else(|(code, cause)| {
            let code =
                if code == Code::OutOfRange && matches!(name, "lat" | "lon") { Code::ImpossiblePosition } else { code };
            self.report(code, self.pointer.clone(), &format!("{name} {cause}"));
            Node::Bad
        })
    }

    fn report(&mut self, code: Code, pointer: String, cause: &str) {
        let detail = self.row.as_ref().map_or_else(|| cause.to_owned(), |id| format!("{id}: {cause}"));
        self.mistakes.error(code, pointer, detail);
    }

    fn below(&mut self, step: impl std::fmt::Display, value: &Value, shape: &Shape, name: &str) -> Node {
        let length = self.pointer.len();
        let _ = write!(self.pointer, "/{step}");
        let node = self.node(value, shape, name);
        self.pointer.truncate(length);
        node
    }

    fn try_node(&mut self, value: &Value, shape: &Shape, name: &str) -> Result<Node, Fault> {
        let wrong = |wanted: &str| (Code::WrongType, format!("must be {wanted}, not {}", described(value)));
        let text = |wanted: &str| value.as_str().ok_or_else(|| wrong(wanted));
        let calendar = self.context.calendar.as_ref();
        Ok(match shape {
            Shape::Derived => Node::Absent,
            Shape::Flag => Node::Flag(value.as_bool().ok_or_else(|| wrong("true or false"))?),
            Shape::Text => Node::Text(plain(id_text(value).ok_or_else(|| wrong("text"))?)?),
            Shape::Id => match id_text(value).ok_or_else(|| wrong("text"))? {
                id if id.trim().is_empty() => return Err((Code::MissingField, "is empty".into())),
                id => Node::Text(plain(id)?),
            },
            Shape::Choice(choices) => Node::Text(choice(text("text")?, choices)?),
            Shape::Number { min, max } => within(value.as_f64().ok_or_else(|| wrong("a number"))?, *min, *max)?,
            Shape::Whole { min, max } => {
                let number = value.as_f64().filter(|number| number.fract() == 0.0);
                within(number.ok_or_else(|| wrong("a whole number"))?, *min as f64, *max as f64)?
            }
            Shape::Date => Node::Text(date(text("a date such as \"2027-03-04\"")?)?.to_string()),
            Shape::Zone => Node::Text(zone(text("a time zone such as \"Europe/Oslo\"")?)?),
            Shape::Clock => Node::Number(clock(text("a clock time such as \"07:30\"")?)?),
            Shape::Day => match value.as_f64().filter(|number| number.fract() == 0.0) {
                Some(number) => day(calendar, number, value)?,
                None => {
                    let date = date(text("a day's number or a date")?)?;
                    day(calendar, calendar.map_or(1.0, |calendar| calendar.day_number(date)), value)?
                }
            },
            Shape::Moment => match (value.as_f64(), calendar) {
                (Some(hours), _) => within(hours, -1e6, 1e6)?,
                (None, Some(calendar)) => Node::Number(calendar.parse_moment(text("hours or a timestamp")?)?),
                (None, None) => Node::Bad,
            },
            Shape::Ref(table) => self.reference(&id_text(value).ok_or_else(|| wrong("an id"))?, table)?,
            Shape::Either { single, many } => {
                self.try_node(value, if value.is_array() || value.is_object() { many } else { single }, name)?
            }
            Shape::List { item, most } => {
                let items = value.as_array().ok_or_else(|| wrong("a list"))?;
                if items.len() > *most {
                    return Err((Code::TooLarge, format!("has {} entries, and the limit is {most}", items.len())));
                }
                let name = format!("an entry of {name}");
                Node::List(items.iter().enumerate().map(|(i, value)| self.below(i, value, item, &name)).collect())
            }
            Shape::Map { key, value: shape } => {
                self.map(value.as_object().ok_or_else(|| wrong("an object"))?, key, shape, name)
            }
            Shape::Record(fields) => self.record(value.as_object().ok_or_else(|| wrong("an object"))?, fields),
        })
    }

    fn map(&mut self, object: &Map<String, Value>, key: &Shape, shape: &Shape, name: &str) -> Node {
        let entries = object.iter().map(|(text, value)| {
            let step = &child("", text)[1..];
            let key = self.below(step, &Value::from(text.as_str()), key, &format!("a key of {name}"));
            (key, self.below(step, value, shape, &format!("{name} for {}", quoted(text))))
        });
        Node::Map(entries.collect())
    }

    fn record(&mut self, object: &Map<String, Value>, fields: &[Field]) -> Node {
        let id = object.get("id").and_then(id_text).filter(|id| (1..=60).contains(&id.len()));
        let outer = id.map(|id| self.row.replace(id));
        for key in object.keys().filter(|key| fields.iter().all(|field| field.name != *key)) {
            if self.mistakes.is_full() {
                break;
            }
            let hint = suggestion(key, fields.iter().map(|field| field.name));
            self.report(
                Code::UnknownField,
                child(&self.pointer, key),
                &format!("there is no field {}{hint}", quoted(key)),
            );
        }
        let fields = fields.iter().map(|field| {
            let node = match (object.get(field.name).filter(|value| !value.is_null()), &field.presence) {
                (Some(value), _) | (None, Presence::Default(value)) => {
                    self.below(field.name, value, &field.shape, field.name)
                }
                (None, Presence::Optional) => Node::Absent,
                (None, Presence::Required) => {
                    self.report(
                        Code::MissingField,
                        child(&self.pointer, field.name),
                        &format!("{} is required", field.name),
                    );
                    Node::Bad
                }
            };
            (field.name, node)
        });
        let fields = fields.collect();
        if let Some(outer) = outer {
            self.row = outer;
        }
        Node::Record(Record { pointer: self.pointer.clone(), fields })
    }

    fn reference(&self, id: &str, table: &str) -> Result<Node, Fault> {
        let Some(ids) = self.context.ids.get(table) else { return Ok(Node::Bad) };
        if let Some(index) = ids.get(id) {
            return Ok(Node::Index(*index));
        }
        let (code, table) = match table {
            SITES | "bases" | "platforms" => (Code::UnknownSite, table),
            FLEET | ROW_OR_VESSEL | "vessels" => (Code::UnknownVessel, "vessels"),
            _ => (Code::UnknownId, table),
        };
        let near = self.mistakes.errors.len() < MOST_SUGGESTIONS;
        let hint = if near { suggestion(id, ids.keys().map(String::as_str)) } else { String::new() };
        Err((code, format!("is {}, which is not among the {table}{hint}", quoted(id))))
    }
}

fn described(value: &Value) -> String {
    match value {
        Value::String(text) => format!("the text {}", quoted(text)),
        Value::Array(_) => "a list".into(),
        Value::Object(_) => "an object".into(),
        other => other.to_string(),
    }
}

fn plain(text: String) -> Result<String, Fault> {
    if text.chars().count() > LONGEST_TEXT {
        Err((Code::TooLarge, format!("is longer than {LONGEST_TEXT} characters")))
    } else if text.chars().any(|c| c.is_control() && !matches!(c, '\n' | '\r' | '\t')) {
        Err((Code::WrongType, "holds a control character".into()))
    } else {
        Ok(text)
    }
}

fn choice(text: &str, choices: &[&str]) -> Result<String, Fault> {
    if choices.contains(&text) {
        return Ok(text.to_owned());
    }
    Err((Code::UnknownValue, format!("is {}, but must be one of {}", quoted(text), choices.join(", "))))
}

fn within(number: f64, min: f64, max: f64) -> Result<Node, Fault> {
    if (min..=max).contains(&number) {
        return Ok(Node::Number(number));
    }
    let shown = if number.abs() < 1e15 { number.to_string() } else { format!("{number:e}") };
    Err((Code::OutOfRange, format!("is {shown}, but must be between {min} and {max}")))
}

fn date(text: &str) -> Result<Date, Fault> {
    parse_date(text).ok_or_else(|| {
        (Code::BadTime, format!("is {}, which is not a date (YYYY-MM-DD) from 1900 to 2999", quoted(text)))
    })
}

fn clock(text: &str) -> Result<f64, Fault> {
    parse_clock(text)
        .ok_or_else(|| (Code::BadTime, format!("is {}, which is not a clock time from 00:00 to 24:00", quoted(text))))
}

fn zone(text: &str) -> Result<String, Fault> {
    if TimeZone::get(text).is_ok_and(|zone| !zone.is_unknown()) {
        return Ok(text.to_owned());
    }
    let zones: Vec<String> = jiff::tz::db().available().map(|name| name.to_string()).collect();
    let hint = suggestion(text, zones.iter().map(String::as_str));
    Err((Code::UnknownValue, format!("is {}, which is not an IANA time zone{hint}", quoted(text))))
}

fn day(calendar: Option<&Calendar>, number: f64, written: &Value) -> Result<Node, Fault> {
    let Some(calendar) = calendar else { return Ok(Node::Bad) };
    let days = calendar.days();
    if (1.0..=days as f64).contains(&number) {
        return Ok(Node::Index(number as usize - 1));
    }
    let (first, last) = (calendar.date(0), calendar.date(days - 1));
    Err((Code::OutsideHorizon, format!("is {written}, outside the horizon of days 1 to {days} ({first} to {last})")))
}
