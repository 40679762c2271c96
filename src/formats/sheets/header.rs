//! What the names in a table's header stand for.

use super::grid::Row;
use super::layout::{nested_table, row_fields};
use super::names::{Path, letters, words};
use super::positions::{self, AXES};
use super::units::Notation;
use offing_model::shape::{Field, Shape};

/// What one row of a table may be called.
const THINGS: [(&str, &[&str]); 6] = [
    ("platforms", &["platform", "site", "turbine", "wtg", "facility", "fcl", "installation", "rig", "location"]),
    ("bases", &["base", "port", "harbour", "harbor", "site", "location"]),
    ("vessels", &["vessel", "ship", "boat"]),
    ("orders", &["order"]),
    ("tasks", &["task", "job", "workorder"]),
    ("products", &["product"]),
];
/// What may follow a thing in the header of its ids, the likeliest first.
const ID_ENDINGS: [&str; 7] = ["id", "code", "no", "nr", "number", "", "name"];
const NAMES: [&str; 5] = ["name", "navn", "namn", "naam", "label"];

pub struct Heading<'a> {
    pub column: u32,
    pub path: Path<'a>,
    /// It belongs to the row's stop, and not to its trip.
    pub is_nested: bool,
}

/// A row, read as the header of a table.
pub struct Header<'a> {
    /// In the order of the sheet.
    pub columns: Vec<Heading<'a>>,
    pub position: positions::Columns,
}

impl<'a> Header<'a> {
    /// The row `below` may hold the unit that a name leaves out.
    pub fn of(row: &Row, below: Option<&Row>, table: &'a Field) -> Self {
        let fields = row_fields(&table.shape).unwrap_or_default();
        let heading = |(column, name): (u32, &str)| {
            let with_unit = || {
                let unit = below?.get(column)?.text().filter(|unit| unit.len() <= 20)?;
                let path = Path::find(&format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']'])), fields)?;
                Some(Heading { column, is_nested: false, path }).filter(|heading| heading.path.is_loose)
            };
            heading(column, name, fields).or_else(|| name.contains(char::is_alphabetic).then(with_unit).flatten())
        };
        let mut header = Self { columns: row.texts().filter_map(heading).collect(), position: Default::default() };
        let axes = AXES.map(|axis| fields.iter().find(|field| field.name == axis));
        if let [Some(lat), Some(lon)] = axes {
            header.add_position(row, [lat, lon]);
        }
        if let Some(id) = fields.iter().find(|field| matches!(field.shape, Shape::Id) && !header.has(field.name)) {
            header.add_id(row, table.name, id);
        }
        let exact = header.columns.iter().filter(|heading| !heading.path.is_loose);
        let exact: rustc_hash::FxHashSet<String> = exact.map(|heading| heading.path.pointer()).collect();
        header.columns.retain(|heading| !heading.path.is_loose || !exact.contains(&heading.path.pointer()));
        header.columns.sort_by_key(|heading| heading.column);
        header
    }

    pub fn has(&self, field: &str) -> bool {
        self.columns.iter().any(|heading| heading.path.field == field)
    }

    pub fn get(&self, column: u32) -> Option<&Heading<'a>> {
        self.columns.binary_search_by_key(&column, |heading| heading.column).ok().map(|index| &self.columns[index])
    }

    fn add_position(&mut self, row: &Row, fields: [&'a Field; 2]) {
        self.position = positions::Columns::find(row);
        if self.has("x_nm") && !self.has("lat") {
            self.position = Default::default();
        }
        self.columns.retain(|heading| !self.position.has(heading.column));
        for (axis, field) in self.position.axes.iter().zip(fields) {
            let Some(axis) = axis else { continue };
            // Two columns that are both called `lat` stay, to be refused.
            let is_other = |heading: &Heading| {
                row.get(heading.column)
                    .is_some_and(|name| name.text().is_some_and(|name| !AXES.contains(&&*letters(name))))
            };
            self.columns.retain(|heading| {
                heading.column != axis.degrees && !(heading.path.field == field.name && is_other(heading))
            });
            let path = Path { notation: Notation::scaled(axis.sign), ..Path::of(field) };
            self.columns.push(Heading { column: axis.degrees, path, is_nested: false });
        }
    }

    /// A list with no column `id` goes by `Turbine no`, `Vessel` or `Name`.
    fn add_id(&mut self, row: &Row, table: &str, id: &'a Field) {
        let Some((_, things)) = THINGS.iter().find(|(own, _)| *own == table) else { return };
        let has_position = self.position.is_complete();
        let rank = |header: &str| {
            let name = letters(header);
            let ending = |thing: &&str| ID_ENDINGS.iter().position(|ending| name.strip_prefix(thing) == Some(ending));
            let is_some_id = has_position && words(header).last().is_some_and(|word| word == "id");
            let rank = things.iter().find_map(ending).or(NAMES.contains(&&*name).then_some(ID_ENDINGS.len()));
            rank.or(is_some_id.then_some(usize::MAX))
        };
        if let Some((_, column)) = row.texts().filter_map(|(column, name)| Some((rank(name)?, column))).min() {
            self.columns.retain(|heading| heading.column != column);
            self.columns.push(Heading { column, path: Path { is_loose: true, ..Path::of(id) }, is_nested: false });
        }
    }
}

fn heading<'a>(column: u32, name: &str, fields: &'a [Field]) -> Option<Heading<'a>> {
    let nested = nested_table(fields);
    let own = Path::find(name, fields).filter(|path| nested.is_none_or(|(stops, _)| path.field != stops));
    let of_stop = || {
        let (stops, fields) = nested?;
        let prefixed = name
            .split_once(['.', ' ', '_'])
            .filter(|(prefix, _)| stops.strip_suffix('s').is_some_and(|stop| letters(prefix).starts_with(stop)));
        Path::find(prefixed.map_or(name, |(_, name)| name), fields)
    };
    Some(Heading { column, is_nested: own.is_none(), path: own.or_else(of_stop)? })
}
