//! Input after the reader: defaults filled in, times in hours, ids as indices.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::calendar::clock_text;
use super::mistake::{Code, Mistakes};

/// A value as its [`Shape`](super::shape::Shape) reads it.
///
/// Rules run even when the input has mistakes, so that one answer lists them all. A value with a
/// mistake therefore reads as NaN, 0, nothing or empty, and code that reads a plan must not panic on that.
#[derive(Clone, Debug, Default)]
pub enum Node {
    /// Left out, with no default.
    #[default]
    Absent,
    /// Its mistake has been reported.
    Bad,
    Flag(bool),
    /// A number, a whole number, or a clock time or moment in hours.
    Number(f64),
    /// Text, an id or a choice.
    Text(String),
    /// A day from 0, or what a `Ref` points at: a row, or for bases and platforms the site (bases come first).
    Index(usize),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
    Record(Record),
}

impl Node {
    /// Whether the input has it, rightly or wrongly.
    pub fn is_given(&self) -> bool {
        !matches!(self, Self::Absent)
    }

    /// `None` if left out. NaN after a mistake, so that no comparison with it reports a second one.
    pub fn optional_number(&self) -> Option<f64> {
        match self {
            Self::Absent => None,
            Self::Number(number) => Some(*number),
            _ => Some(f64::NAN),
        }
    }

    pub fn number(&self) -> f64 {
        self.optional_number().unwrap_or(f64::NAN)
    }

    pub fn whole(&self) -> usize {
        self.number() as usize
    }

    pub fn flag(&self) -> bool {
        matches!(self, Self::Flag(true))
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn index(&self) -> Option<usize> {
        if let Self::Index(index) = self { Some(*index) } else { None }
    }

    pub fn items(&self) -> &[Node] {
        if let Self::List(items) = self { items } else { &[] }
    }

    pub fn entries(&self) -> &[(Node, Node)] {
        if let Self::Map(entries) = self { entries } else { &[] }
    }

    pub fn record(&self) -> &Record {
        static UNREAD: Record = Record { pointer: String::new(), fields: Vec::new() };
        if let Self::Record(record) = self { record } else { &UNREAD }
    }
}

/// A row or a block, which knows where it stands in the input.
#[derive(Clone, Debug)]
pub struct Record {
    pub pointer: String,
    pub(super) fields: Vec<(&'static str, Node)>,
}

impl Record {
    pub fn get(&self, name: &str) -> &Node {
        match self.fields.iter().find(|(field, _)| *field == name) {
            Some((_, node)) => node,
            None => {
                assert!(self.fields.is_empty(), "the form has no field {name} at {}", self.pointer);
                &Node::Bad
            }
        }
    }

    pub fn number(&self, name: &str) -> f64 {
        self.get(name).number()
    }

    pub fn optional_number(&self, name: &str) -> Option<f64> {
        self.get(name).optional_number()
    }

    pub fn whole(&self, name: &str) -> usize {
        self.get(name).whole()
    }

    pub fn flag(&self, name: &str) -> bool {
        self.get(name).flag()
    }

    pub fn text(&self, name: &str) -> &str {
        self.get(name).text().unwrap_or_default()
    }

    pub fn index(&self, name: &str) -> Option<usize> {
        self.get(name).index()
    }

    pub fn block(&self, name: &str) -> &Record {
        self.get(name).record()
    }

    /// One record for each row of the input, those with mistakes too.
    pub fn rows(&self, name: &str) -> impl ExactSizeIterator<Item = &Record> + Clone {
        self.get(name).items().iter().map(Node::record)
    }

    /// The pointer to one of its fields.
    pub fn at(&self, name: &str) -> String {
        format!("{}/{name}", self.pointer)
    }

    /// Reports an optional field that this record does need. `when` completes "… is required".
    pub fn require(&self, name: &str, when: &str, mistakes: &mut Mistakes) -> &Node {
        let node = self.get(name);
        if !node.is_given() {
            mistakes.error(Code::MissingField, self.at(name), format!("{name} is required {when}"));
        }
        node
    }

    /// The clock times `opens` and `closes`, each `inherited` if left out. Reports a window that closes before it opens.
    pub fn window(&self, inherited: (f64, f64), mistakes: &mut Mistakes) -> (f64, f64) {
        let (own_opens, own_closes) = (self.optional_number("opens"), self.optional_number("closes"));
        let (opens, closes) = (own_opens.unwrap_or(inherited.0), own_closes.unwrap_or(inherited.1));
        if opens > closes && own_opens.or(own_closes).is_some() {
            let place = self.at(if own_closes.is_some() { "closes" } else { "opens" });
            let detail = format!("it closes at {}, before it opens at {}", clock_text(closes), clock_text(opens));
            mistakes.error(Code::WindowReversed, place, detail);
        }
        (opens, closes)
    }

    /// The moments `from` and `until`, which never comes if it is left out. Reports an `until` that is not after `from`.
    pub fn period(&self, mistakes: &mut Mistakes) -> (f64, f64) {
        let (from, until) = (self.number("from"), self.optional_number("until").unwrap_or(f64::INFINITY));
        if until <= from {
            mistakes.error(Code::WindowReversed, self.at("until"), "until must be after from");
        }
        (from, until)
    }

    /// Reports each row of the table `name` whose key an earlier row has. `what` names the key: "platform and day".
    pub fn unique_rows<K: Hash + Eq>(
        &self,
        name: &str,
        what: &str,
        key: impl Fn(&Record) -> Option<K>,
        mistakes: &mut Mistakes,
    ) {
        let mut seen = FxHashMap::default();
        for row in self.rows(name) {
            let Some(key) = key(row) else { continue };
            let first: &str = seen.entry(key).or_insert(row.pointer.as_str());
            if first != row.pointer {
                mistakes.error(Code::DuplicateRow, &row.pointer, format!("the row at {first} has the same {what}"));
            }
        }
    }
}
