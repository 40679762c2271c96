//! Turns a cell into the JSON that its field expects. What fits no reading stays as it is, for validation to name.

mod times;

use serde_json::{Map, Value};

use super::currency::Currency;
use super::habits::{Habits, may_be_two};
use super::names::{choice, letters};
use super::numbers::{Mark, Numeral};
use super::positions::{AXES, degrees};
use super::table::{Cell, literal, trim};
use super::units::{Notation, is_money};
use crate::formats::json;
use offing_model::mistake::{Code, quoted};
use offing_model::shape::Shape;

const YES: [&str; 10] = ["true", "yes", "y", "x", "1", "ja", "sann", "wahr", "waar", "vrai"];
const NO: [&str; 11] = ["false", "no", "n", "0", "nei", "nej", "nein", "usann", "falsch", "onwaar", "faux"];

/// A code, and a cause that completes a sentence about the field.
pub type Fault = (Code, String);

/// The reading of one cell.
pub struct Reading<'a> {
    habits: &'a Habits,
    /// That of its column.
    notation: &'a Notation,
    /// Why the value may not be the one that was meant.
    pub doubt: Option<Fault>,
    /// The one that the cell names.
    pub currency: Option<Currency>,
}

impl<'a> Reading<'a> {
    pub fn new(habits: &'a Habits, notation: &'a Notation) -> Self {
        Self { habits, notation, doubt: None, currency: None }
    }

    /// `null` for a value that stands for none.
    pub fn value(&mut self, cell: &Cell, shape: &Shape, field: &str) -> Result<Value, Fault> {
        match (cell, shape) {
            (Cell::Error(error), _) => Err((Code::WrongType, format!("is {error}"))),
            (_, Shape::Text | Shape::Id | Shape::Ref(_) | Shape::Zone) => Ok(literal(&cell.to_string()).into()),
            (Cell::Text(text), _) => self.text(trim(literal(text).trim_start_matches('\'')), shape, field),
            (_, Shape::Either { single, .. }) => self.value(cell, single, field),
            (_, Shape::List { item, .. }) => Ok(vec![self.value(cell, item, field)?].into()),
            (Cell::Number(amount), _) => {
                let amount = self.converted(*amount);
                self.number(amount, shape, field)
            }
            (Cell::Percent(amount), _) => self.number(*amount, shape, field),
            (Cell::Flag(flag), _) => Ok((*flag).into()),
            _ => self.time(cell, shape, field),
        }
    }

    fn text(&mut self, text: &str, shape: &Shape, field: &str) -> Result<Value, Fault> {
        let is_json = text.starts_with(['[', '{']);
        let read = match shape {
            Shape::List { .. } | Shape::Map { .. } | Shape::Record(_) | Shape::Either { .. } if is_json => {
                if self.notation.scale != 1.0 {
                    return Err((
                        Code::Ambiguous,
                        "is JSON, under a header with another unit. Write it as a list".into(),
                    ));
                }
                let json = json::parse(text.as_bytes());
                Some(json.map_err(|cause| (Code::WrongType, format!("is not JSON: {}", cause.detail)))?)
            }
            Shape::Derived if is_json => json::parse(text.as_bytes()).ok(),
            Shape::Derived => {
                text.parse().ok().map(Value::Bool).or(self.amount(text, shape, field).ok().flatten().map(number))
            }
            Shape::Either { single, many } => {
                let is_many = self.is_many(text, single, field)?;
                return self.text(text, if is_many { many } else { single }, field);
            }
            Shape::List { item, .. } => {
                let parts = if let Shape::Choice(_) = **item { words(text) } else { self.entries(text, item, field)? };
                let values = parts.into_iter().map(|text| self.value(&Cell::Text(text.to_owned()), item, field));
                Some(values.collect::<Result<_, _>>()?)
            }
            Shape::Map { key, value } => self.map(text, key, value, field)?,
            Shape::Choice(choices) => choice(text, choices).map(Value::from),
            Shape::Flag => flag(text),
            _ if let Some(time) = self.written_time(text, shape, field)? => Some(time),
            _ if let Some(amount) = self.amount(text, shape, field)? => Some(self.number(amount, shape, field)?),
            _ => self.duration(text, shape, field)?,
        };
        Ok(read.unwrap_or_else(|| text.into()))
    }

    /// Whether a cell that may hold one number or a list holds a list.
    fn is_many(&mut self, text: &str, single: &Shape, field: &str) -> Result<bool, Fault> {
        if parts(text).len() > 1 {
            return Ok(true);
        }
        let groups: Vec<usize> = text.split(',').map(str::len).collect();
        let doubt = || {
            (
                Code::Ambiguous,
                format!("is {}, which may be one number or a list. Part a list with semicolons", quoted(text)),
            )
        };
        match Numeral::parse(text).filter(|_| matches!(single, Shape::Number { .. })) {
            Some(Numeral::Sure(_, Some(Mark::Comma)))
                if may_be_two(text) && (text.ends_with('0') || !self.has_decimal_comma(field)) =>
            {
                Err(doubt())
            }
            Some(_) if groups.len() > 1 && groups.iter().all(|digits| *digits == 3) && !text.ends_with("000") => {
                self.doubt = Some(doubt());
                Ok(false)
            }
            Some(_) => Ok(false),
            None => Ok(matches!(single, Shape::Number { .. }) && self.entries(text, single, field)?.len() > 1),
        }
    }

    fn has_decimal_comma(&self, field: &str) -> bool {
        self.habits.shown_decimal(field).or(self.habits.usual_decimal) == Some(Mark::Comma)
    }

    /// The entries of a list. `10,12,14` and `10 12` can be nothing but lists, while `10,12` may be one number.
    fn entries<'t>(&mut self, text: &'t str, item: &Shape, field: &str) -> Result<Vec<&'t str>, Fault> {
        let entries = parts(text);
        if entries.len() > 1 || !matches!(item, Shape::Number { .. }) {
            return Ok(entries);
        }
        let has_decimal_comma = self.has_decimal_comma(field);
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
    fn map(&mut self, text: &str, key: &Shape, value: &Shape, field: &str) -> Result<Option<Value>, Fault> {
        let mut map = Map::new();
        for part in parts(text) {
            let Some((name, amount)) = part.rsplit_once([':', '=']) else { return Ok(None) };
            let name =
                trim(if let Shape::Choice(choices) = key { choice(name, choices).unwrap_or(name) } else { name });
            let amount = self.text(trim(amount), value, if name.contains('_') { name } else { field })?;
            if map.insert(name.to_owned(), amount).is_some() {
                return Err((Code::DuplicateId, format!("names {} twice", quoted(name))));
            }
        }
        Ok(Some(map.into()))
    }

    /// A number in the unit of its column. A workbook that does not tell its formats may hold 5% as 0.05.
    fn converted(&mut self, amount: f64) -> f64 {
        if self.notation.scale == 0.01 && amount != 0.0 && amount.abs() < 1.0 {
            self.doubt =
                Some((Code::Ambiguous, format!("is {amount} under a header in per cent, and is read as {amount}%")));
        }
        self.notation.convert(amount)
    }

    /// A number in the field's own unit, whichever stands beside it or above it, or a position.
    fn amount(&mut self, text: &str, shape: &Shape, field: &str) -> Result<Option<f64>, Fault> {
        let (digits, own) = with_unit(text, field, shape);
        let notation = own.as_ref().filter(|own| own.currency.is_none() || own.scale != 1.0).unwrap_or(self.notation);
        let Some(numeral) = Numeral::parse(digits) else {
            let axis = AXES.iter().position(|axis| *axis == field);
            let sign = if text.contains(char::is_alphabetic) { 1.0 } else { self.notation.scale };
            return Ok(axis.and_then(|axis| degrees(text, axis)).map(|degrees| sign * degrees));
        };
        let (min, max) = range(shape);
        let amount = match numeral {
            Numeral::Either { small, .. } if !(min..=max).contains(&notation.convert(1000.0 * small)) => small,
            Numeral::Either { small, mark } => {
                let either = || format!("is {}, which may be {small} or {}", quoted(text), (1000.0 * small).round());
                let advice = "Add a 0 to the decimals, or leave out the thousands mark";
                let decimal = self.habits.decimal(field, mark);
                let amount =
                    numeral.value(decimal).ok_or_else(|| (Code::Ambiguous, format!("{}. {advice}", either())))?;
                // Nobody prices a whole day or a whole job to three decimals.
                let is_price = is_money(field) && !field.contains("cost") && digits.trim_end().ends_with('0');
                if (is_price && amount == small) || decimal.is_some_and(|decimal| self.habits.is_borrowed(decimal)) {
                    self.doubt = Some((Code::Ambiguous, format!("{}, and is read as {amount}. {advice}", either())));
                }
                amount
            }
            Numeral::Sure(amount, _) => amount,
        };
        self.currency = own.as_ref().and_then(|own| own.currency.clone()).or(self.currency.take());
        Ok(Some(if text.ends_with('%') {
            amount / 100.0
        } else if own.is_none() {
            self.converted(amount)
        } else {
            notation.convert(amount)
        }))
    }

    fn number(&mut self, amount: f64, shape: &Shape, field: &str) -> Result<Value, Fault> {
        Ok(match shape {
            Shape::Flag => flag(&amount.to_string()).unwrap_or(number(amount)),
            _ => self.counted_time(amount, shape, field)?.unwrap_or(number(amount)),
        })
    }
}

fn range(shape: &Shape) -> (f64, f64) {
    match *shape {
        Shape::Number { min, max } => (min, max),
        Shape::Whole { min, max } => (min as f64, max as f64),
        _ => (f64::MIN, f64::MAX),
    }
}

/// A whole number is written without a point.
pub fn number(amount: f64) -> Value {
    if amount.fract() == 0.0 && amount.abs() < 2f64.powi(53) { (amount as i64).into() } else { amount.into() }
}

fn flag(text: &str) -> Option<Value> {
    let word = letters(text);
    [(&YES[..], true), (&NO[..], false)]
        .into_iter()
        .find(|(words, _)| words.contains(&&*word))
        .map(|(_, flag)| flag.into())
}

/// The number in `12 km/h`, `€ 500`, `500 NOK/day` or `5%`, and what its unit says.
fn with_unit<'a>(text: &'a str, field: &str, shape: &Shape) -> (&'a str, Option<Notation>) {
    let is_number = |c: char| c.is_numeric() || c.is_whitespace() || "+-\u{2212}.,()'".contains(c);
    let after = text.find(|c| !is_number(c)).filter(|at| *at > 0).map(|at| text.split_at(at));
    let before = text.find(|c: char| c.is_ascii_digit() || c == '-').map(|at| (&text[at..], &text[..at]));
    let has_units = !AXES.contains(&field) && !matches!(shape, Shape::Date | Shape::Day | Shape::Clock);
    let mut readings = after.into_iter().chain(before).filter(|(_, unit)| has_units && !trim(unit).is_empty());
    let reading = readings.find_map(|(digits, unit)| Some((digits, Some(Notation::of(trim(unit), field, shape)?))));
    reading.filter(|(_, unit)| unit.as_ref().is_some_and(|unit| unit.zone.is_none())).unwrap_or((text, None))
}

/// The entries of a list in one cell. A comma parts them only with a space after it, as it may be a decimal comma.
fn parts(text: &str) -> Vec<&str> {
    text.split([';', '|', '\n']).flat_map(|part| part.split(", ")).map(trim).filter(|part| !part.is_empty()).collect()
}

fn words(text: &str) -> Vec<&str> {
    text.split([';', '|', '\n', ',', ' ', '/', '+']).filter(|word| !word.is_empty()).collect()
}
