//! Mistakes and warnings in input, each with a stable code and the place where it stands.

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Past this many, further mistakes are not listed, so that an answer stays small.
const MOST_LISTED: usize = 10_000;

/// One thing wrong, or probably wrong, in the input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Mistake {
    pub code: Code,
    /// A JSON pointer to the place.
    pub pointer: String,
    /// The cause, in a planner's words.
    pub detail: String,
}

/// What sort of mistake or warning it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Code {
    /// A file that cannot be read as JSON, CSV or a workbook.
    Unreadable,
    /// A value that can be read in two ways.
    Ambiguous,
    UnknownField,
    MissingField,
    WrongType,
    OutOfRange,
    UnknownValue,
    DuplicateId,
    DuplicateRow,
    UnknownSite,
    UnknownVessel,
    UnknownId,
    BadTime,
    OutsideHorizon,
    WindowReversed,
    ImpossiblePosition,
    MissingDistance,
    WrongLength,
    /// Values that are each in range but contradict one another.
    Inconsistent,
    TooLarge,
    FixedTripInvalid,
    /// An event of a replan that cannot have happened, such as an overrun of a finished task.
    ImpossibleEvent,
    /// The kind of plan cannot do what is asked.
    NotForThisKind,
    IdempotencyKeyReused,
    /// Warning: latitude and longitude look exchanged.
    SwappedPosition,
    /// Warning: a site lies implausibly far from every base.
    FarFromBase,
    /// Warning: a value that is allowed but is more often a slip, such as a wrong unit.
    UnusualValue,
    /// Warning: a row or value that cannot affect the schedule.
    NoEffect,
    /// Warning: a demand that no vessel can meet.
    CannotBeServed,
}

impl Mistake {
    pub fn new(code: Code, pointer: impl Into<String>, detail: impl Into<String>) -> Self {
        Self { code, pointer: pointer.into(), detail: detail.into() }
    }
}

/// Collects all mistakes in one pass. Only the first at each place is kept, so one slip reads as one mistake.
#[derive(Debug, Default)]
pub struct Mistakes {
    pub errors: Vec<Mistake>,
    pub warnings: Vec<Mistake>,
    places: FxHashSet<String>,
}

impl Mistakes {
    pub fn error(&mut self, code: Code, pointer: impl Into<String>, detail: impl Into<String>) {
        let pointer = pointer.into();
        if self.is_full() || !self.places.insert(pointer.clone()) {
            return;
        }
        self.errors.push(Mistake::new(code, pointer, detail));
        if self.errors.len() == MOST_LISTED {
            let detail = format!("only the first {MOST_LISTED} mistakes are listed");
            self.errors.push(Mistake::new(Code::TooLarge, "", detail));
        }
    }

    pub fn warn(&mut self, code: Code, pointer: impl Into<String>, detail: impl Into<String>) {
        if self.warnings.len() < MOST_LISTED {
            self.warnings.push(Mistake::new(code, pointer, detail));
        }
    }

    pub fn is_clean(&self) -> bool {
        self.errors.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() >= MOST_LISTED
    }

    /// `value`, unless there was an error.
    pub fn or<T>(self, value: T) -> Result<T, Vec<Mistake>> {
        if self.is_clean() { Ok(value) } else { Err(self.errors) }
    }
}

/// The pointer to `key` within the object at `pointer`.
pub fn child(pointer: &str, key: &str) -> String {
    format!("{pointer}/{}", key.replace('~', "~0").replace('/', "~1"))
}

/// A user's text in quotes, cut to a length that suits a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((cut, _)) => format!("\"{}…\"", &text[..cut]),
        None => format!("\"{text}\""),
    }
}

/// `. Did you mean "x"?` for the known name nearest to `text`, or nothing when none is near.
pub fn suggestion<'a>(text: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let text: String = text.chars().take(60).flat_map(char::to_lowercase).collect();
    known
        .into_iter()
        .map(|name| (strsim::jaro_winkler(&text, &name.to_lowercase()), name))
        .filter(|(likeness, _)| *likeness >= 0.7)
        .max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(a.1)))
        .map_or_else(String::new, |(_, name)| format!(". Did you mean {}?", quoted(name)))
}
