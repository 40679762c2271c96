//! Turns a cell into the JSON that its field expects. What fits no reading stays as it is, for validation to name.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use serde_json::{Map, Value};

use super::dates::{self, Order, SERIALS, Stamp, of_serial};
use super::names::{choice, is_unit, letters};
use super::numbers::{Mark, Numeral, degrees};
use super::table::{Cell, literal, trim};
use crate::formats::json;
use offing_model::calendar::{clock_text, parse_clock};
use offing_model::mistake::{Code, quoted};
use offing_model::shape::Shape;

const YES: [&str; 10] = ["true", "yes", "y", "x", "1", "ja", "sann", "wahr", "waar", "vrai"];
const NO: [&str; 11] = ["false", "no", "n", "0", "nei", "nej", "nein", "usann", "falsch", "onwaar", "faux"];
/// How far from the plan's start a number of hours is taken for a date that has lost its format.
const NEAR_START_DAYS: i64 = 800;

/// A code, and a cause that completes a sentence about the field.
pub type Fault = (Code, String);

/// What the other cells show of how a sheet is written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Habits {
    pub decimal: Option<Mark>,
    /// The mark that is decimal when nothing shows otherwise.
    pub usual_decimal: Option<Mark>,
    pub order: Option<Order>,
    pub start: Option<Date>,
}

impl Habits {
    pub fn value(&self, cell: &Cell, shape: &Shape, field: &str) -> Result<Value, Fault> {
        match (cell, shape) {
            (Cell::Error(error), _) => Err((Code::WrongType, format!("is {error}"))),
            (_, Shape::Text | Shape::Id | Shape::Ref(_) | Shape::Zone) => Ok(literal(&cell.to_string()).into()),
            (Cell::Text(text), _) => self.text(trim(literal(text).trim_start_matches('\'')), shape, field),
            (_, Shape::Either { single, .. }) => self.value(cell, single, field),
            (_, Shape::List { item, .. }) => Ok(vec![self.value(cell, item, field)?].into()),
            (Cell::Number(number), _) => self.number(*number, shape),
            (Cell::Clock(hours), _) => clock(*hours, shape, field),
            (Cell::Date(date), Shape::Moment) => Ok(moment((*date).into(), shape)),
            (Cell::Flag(flag), _) => Ok((*flag).into()),
            _ => Ok(cell.to_string().into()),
        }
    }

    fn text(&self, text: &str, shape: &Shape, field: &str) -> Result<Value, Fault> {
        let is_json = text.starts_with(['[', '{']);
        let part = |text: &str, shape: &Shape| self.value(&Cell::Text(text.to_owned()), shape, field);
        let read = match shape {
            Shape::List { .. } | Shape::Map { .. } | Shape::Record(_) | Shape::Either { .. } if is_json => Some(
                json::parse(text.as_bytes())
                    .map_err(|cause| (Code::WrongType, format!("is not JSON: {}", cause.detail)))?,
            ),
            Shape::Derived if is_json => json::parse(text.as_bytes()).ok(),
            Shape::Derived => {
                text.parse().ok().map(Value::Bool).or(self.amount(text, shape, field).ok().flatten().map(number))
            }
            Shape::Either { single, many } => {
                return self.text(text, if parts(text).len() > 1 { many } else { single }, field);
            }
            Shape::List { item, .. } => {
                let parts = if let Shape::Choice(_) = **item { words(text) } else { self.entries(text, item, field)? };
                Some(parts.into_iter().map(|text| part(text, item)).collect::<Result<_, _>>()?)
            }
            Shape::Map { key, value } => self.map(text, key, value, field)?,
            Shape::Choice(choices) => choice(text, choices).map(Value::from),
            Shape::Flag => flag(text),
            Shape::Clock if parse_clock(text).is_some() => Some(text.into()),
            Shape::Clock if let Some(hours) = four_digit_clock(text) => Some(clock_text(hours).into()),
            Shape::Moment if is_iso(text) => Some(text.into()),
            Shape::Date | Shape::Day | Shape::Moment if let Some(stamp) = self.stamp(text)? => {
                Some(stamped(stamp, shape))
            }
            _ if let Some(amount) = self.amount(text, shape, field)? => Some(self.number(amount, shape)?),
            // 5:30 may be minutes and seconds in a column of minutes.
            _ if field.ends_with("_min") => None,
            _ => dates::clock(text).map(|hours| clock(hours, shape, field)).transpose()?,
        };
        Ok(read.unwrap_or_else(|| text.into()))
    }

    /// The entries of a list. `10,12,14` and `10 12` can be nothing but lists, while `10,12` may be one number.
    fn entries<'a>(&self, text: &'a str, item: &Shape, field: &str) -> Result<Vec<&'a str>, Fault> {
        let entries = parts(text);
        if entries.len() > 1 || !matches!(item, Shape::Number { .. }) {
            return Ok(entries);
        }
        let has_decimal_comma = self.decimal.or(self.usual_decimal) == Some(Mark::Comma);
        match self.amount(text, item, field)? {
            Some(amount)
                if amount.fract() != 0.0 && text.contains(',') && !text.contains('.') && !has_decimal_comma =>
            {
                let cause = format!("is {}, which may be one number or two. Part two with a semicolon", quoted(text));
                Err((Code::Ambiguous, cause))
            }
            None if !text.contains(char::is_alphabetic) => {
                let is_joint = |c: char| c == ' ' || c == '/' || (c == ',' && !has_decimal_comma);
                Ok(text.split(is_joint).filter(|entry| !entry.is_empty()).collect())
            }
            _ => Ok(entries),
        }
    }

    /// `welder: 2; fitter: 1`.
    fn map(&self, text: &str, key: &Shape, value: &Shape, field: &str) -> Result<Option<Value>, Fault> {
        let mut map = Map::new();
        for part in parts(text) {
            let Some((name, amount)) = part.rsplit_once([':', '=']) else { return Ok(None) };
            let name = if let Shape::Choice(choices) = key { choice(name, choices).unwrap_or(name) } else { name };
            if map
                .insert(
                    trim(name).to_owned(),
                    self.text(trim(amount), value, if name.contains('_') { trim(name) } else { field })?,
                )
                .is_some()
            {
                return Err((Code::DuplicateId, format!("names {} twice", quoted(trim(name)))));
            }
        }
        Ok(Some(map.into()))
    }

    fn stamp(&self, text: &str) -> Result<Option<Stamp>, Fault> {
        match (Order::BOTH.map(|order| Stamp::parse(text, order)), self.order) {
            ([Some(day_first), Some(month_first)], None) if day_first != month_first => {
                let [one, other] = [day_first, month_first].map(|stamp| stamp.local.date());
                Err((
                    Code::Ambiguous,
                    format!("is {}, which may be {one} or {other}. Write it as one of those", quoted(text)),
                ))
            }
            ([day_first, month_first], Some(Order::MonthFirst)) => Ok(month_first.or(day_first)),
            ([day_first, month_first], _) => Ok(day_first.or(month_first)),
        }
    }

    /// A number, perhaps with the field's own unit beside it, or a position.
    fn amount(&self, text: &str, shape: &Shape, field: &str) -> Result<Option<f64>, Fault> {
        let (range, is_position) = (range(shape), matches!(field, "lat" | "lon"));
        let hemispheres = if field == "lat" { ['N', 'S'] } else { ['E', 'W'] };
        let percent = text.strip_suffix('%').filter(|_| range.1 <= 100.0 && !is_position);
        let Some(numeral) = Numeral::parse(percent.unwrap_or_else(|| without_unit(text, field))) else {
            return Ok(degrees(text, hemispheres).filter(|_| is_position));
        };
        let amount = match numeral {
            Numeral::Either { small, .. } if !(range.0..=range.1).contains(&(1000.0 * small)) => small,
            Numeral::Either { small, mark } => {
                numeral.value(self.decimal.or(self.usual_decimal.filter(|usual| *usual == mark))).ok_or_else(|| {
                    let large = (1000.0 * small).round();
                    let cause = format!("is {}, which may be {small} or {large}", quoted(text));
                    (Code::Ambiguous, format!("{cause}. Add a 0 to the decimals, or leave out the thousands mark"))
                })?
            }
            Numeral::Sure(amount, _) => amount,
        };
        Ok(Some(if percent.is_some() { amount / 100.0 } else { amount }))
    }

    fn number(&self, amount: f64, shape: &Shape) -> Result<Value, Fault> {
        let serial = of_serial(amount).filter(|_| SERIALS.contains(&amount));
        let is_near = |date: Date| {
            self.start.is_some_and(|start| start.duration_until(date).as_hours().abs() < 24 * NEAR_START_DAYS)
        };
        Ok(match (shape, serial) {
            (Shape::Date | Shape::Day, Some(serial)) => moment(serial, shape),
            (Shape::Moment, Some(serial)) if is_near(serial.date()) => moment(serial, shape),
            (Shape::Date | Shape::Day, None) => {
                self.stamp(&amount.to_string())?.map_or(number(amount), |stamp| stamped(stamp, shape))
            }
            (Shape::Flag, _) => flag(&amount.to_string()).unwrap_or(number(amount)),
            (Shape::Clock, _) => clock_of_number(amount)?,
            _ => number(amount),
        })
    }
}

fn is_iso(text: &str) -> bool {
    text.contains('T') && (text.parse::<DateTime>().is_ok() || text.parse::<Timestamp>().is_ok())
}

fn range(shape: &Shape) -> (f64, f64) {
    match *shape {
        Shape::Number { min, max } => (min, max),
        Shape::Whole { min, max } => (min as f64, max as f64),
        _ => (f64::MIN, f64::MAX),
    }
}

/// A whole number is written without a point.
fn number(amount: f64) -> Value {
    if amount.fract() == 0.0 && amount.abs() < 2f64.powi(53) { (amount as i64).into() } else { amount.into() }
}

fn flag(text: &str) -> Option<Value> {
    let word = letters(text);
    [(&YES[..], true), (&NO[..], false)]
        .into_iter()
        .find(|(words, _)| words.contains(&&*word))
        .map(|(_, flag)| flag.into())
}

/// The number in `12 kn`, `€ 500` or `500 NOK`.
fn without_unit<'a>(text: &'a str, field: &str) -> &'a str {
    let is_word = |c: char| !c.is_ascii_digit() && !c.is_whitespace() && !"+-.,()".contains(c);
    let after = text.strip_suffix("m2").or(text.strip_suffix("m3")).unwrap_or_else(|| text.trim_end_matches(is_word));
    let before = text.trim_start_matches(is_word);
    let readings = [(after, &text[after.len()..]), (before, &text[..text.len() - before.len()])];
    readings.into_iter().find(|(_, unit)| !unit.is_empty() && is_unit(unit, field)).map_or(text, |(digits, _)| digits)
}

/// The entries of a list in one cell. A comma parts them only with a space after it, as it may be a decimal comma.
fn parts(text: &str) -> Vec<&str> {
    text.split([';', '|', '\n']).flat_map(|part| part.split(", ")).map(trim).filter(|part| !part.is_empty()).collect()
}

fn words(text: &str) -> Vec<&str> {
    text.split([';', '|', '\n', ',', ' ', '/', '+']).filter(|word| !word.is_empty()).collect()
}

fn stamped(Stamp { local, offset }: Stamp, shape: &Shape) -> Value {
    match offset.and_then(|offset| Some((offset.to_timestamp(local).ok()?, offset))) {
        Some((instant, offset)) if matches!(shape, Shape::Moment) => {
            instant.display_with_offset(offset).to_string().into()
        }
        _ => moment(local, shape),
    }
}

fn moment(local: DateTime, shape: &Shape) -> Value {
    (if matches!(shape, Shape::Moment) { Cell::Moment(local) } else { Cell::of_date_time(local) }).to_string().into()
}

/// A time of day or a duration, as its field wants it.
fn clock(hours: f64, shape: &Shape, field: &str) -> Result<Value, Fault> {
    Ok(match shape {
        Shape::Number { .. } if field.ends_with("_h") && !field.contains("_per_") => number(hours),
        Shape::Number { .. } if field.ends_with("_min") => number((hours * 3600.0).round() / 60.0),
        Shape::Moment => {
            let cause = format!("is {}, which has no date. Add one, or give hours from hour 0", clock_text(hours));
            return Err((Code::Ambiguous, cause));
        }
        _ => clock_text(hours).into(),
    })
}

/// `0730` and `07.30`.
fn four_digit_clock(text: &str) -> Option<f64> {
    let (hours, minutes) = text.split_at_checked(2)?;
    let dotted = minutes
        .strip_prefix('.')
        .filter(|minutes| hours.starts_with('0') || ["00", "15", "30", "45"].contains(minutes));
    parse_clock(&format!("{hours}:{}", dotted.unwrap_or(minutes)))
}

/// A fraction of a day, which is how a spreadsheet holds a time, or whole hours.
fn clock_of_number(amount: f64) -> Result<Value, Fault> {
    if (0.0..1.0).contains(&amount) {
        Ok(clock_text(24.0 * amount).into())
    } else if amount.fract() == 0.0 && (2.0..=24.0).contains(&amount) {
        Ok(clock_text(amount).into())
    } else {
        Err((Code::Ambiguous, format!("is {amount}, which can be more than one time of day. Write it as HH:MM")))
    }
}
