//! Puts cells into records, and keeps track of where each came from and of what is wrong with it.

use rustc_hash::FxHashMap;
use serde_json::{Map, Value, json};

use super::currency::{Currency, Mentions};
use super::grid::{Allowance, Grid, Origin, Row};
use super::habits::{Cells, Decimals, Habits, Horizon};
use super::identify::Listings;
use super::keys::Keys;
use super::layout::{self, SAILED, TRIP, nested_table};
use super::listing::Listing;
use super::names::{Path, Step};
use super::places::Places;
use super::positions::{self, AXES};
use super::settings::Settings;
use super::table::{Cell, literal};
use super::units::is_money;
use super::values::{Reading, number};
use crate::formats::upload::Upload;
use offing_model::calendar::parse_date;
use offing_model::mistake::{Code, Mistake, Mistakes, child, quoted, suggestion};
use offing_model::shape::Field;

const MOST_UNKNOWN_SETTINGS: usize = 100;
/// For each field.
const MOST_DOUBTS: usize = 20;

pub struct Assembly<'a> {
    pub mistakes: Mistakes,
    pub horizon: Horizon,
    /// Its moments lie within the horizon.
    pub is_schedule: bool,
    pub keeps_empty_rows: bool,
    pub keys: Keys<'a>,
    allowance: Allowance,
    places: Places,
    currencies: Mentions,
    doubts: FxHashMap<&'static str, usize>,
    /// The decimal marks of all the tables that were saved alike, for one that shows none of its own.
    decimals: FxHashMap<Origin, Decimals>,
}

/// The columns of a sheet that belong to its records, or those that belong to their stops.
struct Columns<'a> {
    grid: &'a Grid,
    habits: &'a Habits,
    paths: FxHashMap<u32, Path<'a>>,
    /// Their key in [`Places`].
    sheet: usize,
}

impl Columns<'_> {
    fn is_filled(&self, row: &Row) -> bool {
        row.cells.iter().any(|(column, _)| self.paths.contains_key(column))
    }
}

impl<'a> Assembly<'a> {
    pub fn new(grids: &'a [Grid], limit: usize) -> Self {
        let (mistakes, horizon, is_schedule, keeps_empty_rows) = Default::default();
        let (places, currencies, doubts, decimals) = Default::default();
        let (keys, allowance) = (Keys::of(grids), Allowance::new(limit));
        Self { mistakes, horizon, is_schedule, keeps_empty_rows, keys, allowance, places, currencies, doubts, decimals }
    }

    /// Learns what all the tables together show of how each is written.
    pub fn survey(&mut self, listings: &Listings) {
        let headings = listings.iter().flat_map(|(_, listing)| &listing.header.columns);
        let steps = headings.flat_map(|heading| &heading.path.steps[1..]);
        self.keys.learn(steps.filter_map(|step| if let Step::Key(key) = step { Some(key) } else { None }));
        for origin in listings.iter().map(|(_, listing)| listing.grid.origin) {
            let alike = listings.iter().filter(|(_, listing)| listing.grid.origin == origin);
            let cells = || alike.flat_map(|(_, listing)| listing.cells()).collect();
            self.decimals.entry(origin).or_insert_with(|| Decimals::shown_by(&cells()));
        }
    }

    /// `currency` is the plan's own.
    pub fn finish(mut self, json: Value, currency: Option<&str>) -> Upload {
        for (mention, detail) in self.currencies.conflicts(currency) {
            if mention.is_sure {
                self.mistakes.error(Code::Inconsistent, &mention.pointer, detail);
            } else {
                self.mistakes.warn(Code::Inconsistent, &mention.pointer, detail);
            }
        }
        let Mistakes { errors, warnings, .. } = self.mistakes;
        Upload { json, errors, warnings, places: self.places, is_from_sheets: true }
    }

    fn habits(&self, grid: &Grid, cells: &Cells) -> Habits {
        let alike = self.decimals.get(&grid.origin).copied().unwrap_or_default();
        Habits::of(cells, grid.origin, alike, self.horizon, self.is_schedule)
    }

    /// Reads the main settings, or those of a sheet that holds one `block`.
    pub fn settings(
        &mut self,
        settings: &Settings,
        block: Option<&Field>,
        fields: &[Field],
        plan: &mut Value,
    ) -> Result<(), Mistake> {
        let find = |name: &str| match block {
            Some(block) => Path::of(block).within(name, false),
            None => Path::find_setting(name, fields),
        };
        let (grid, label) = (settings.grid, settings.grid.label());
        let entries: Vec<_> =
            settings.entries().map(|(row, name, cell)| (row, settings.noted(row, find(&name)), name, cell)).collect();
        let cells = entries.iter().filter_map(|(_, path, _, cell)| Some(((*cell)?, path.as_ref()?)));
        let mut habits = self.habits(grid, &cells.collect());
        let sheet = self.places.add_sheet(grid.label(), [(String::new(), settings.value_column)].into_iter());
        for (row, path, cell) in entries.iter().filter_map(|(row, path, _, cell)| Some((row, path.as_ref()?, cell))) {
            self.places.add_row(path.pointer(), sheet, Some(row.number));
            settings.inspect(row, path, &mut self.mistakes);
            if let Some(cell) = cell {
                self.put(plan, "", path, cell, &habits, || grid.place(row.number, settings.value_column))?;
            }
            let days = plan["days"].as_u64().and_then(|days| days.try_into().ok());
            self.horizon = Horizon { start: plan["start"].as_str().and_then(parse_date), days };
            habits.horizon = self.horizon;
        }
        grid.notes.iter().for_each(|note| self.mistakes.warn(Code::UnusualValue, "", format!("{label}: {note}")));
        let unknown = entries.iter().filter(|(_, path, _, cell)| path.is_none() && cell.is_some());
        for (row, _, name, _) in unknown.take(MOST_UNKNOWN_SETTINGS) {
            let known = layout::settings("", fields, &Map::new()).rows;
            let hint = suggestion(name, known.iter().filter_map(|row| row[0].text()));
            let detail = format!("{label}, row {}: there is no field {}{hint}", row.number, quoted(name));
            self.mistakes.error(Code::UnknownField, child("", name), detail);
        }
        Ok(())
    }

    /// A record for each row, or for each set of rows that are the stops of one trip.
    pub fn table(&mut self, listing: &Listing) -> Result<Vec<Value>, Mistake> {
        let (grid, pointer) = (listing.grid, child("", listing.table.name));
        let stops = nested_table(listing.fields()).map(|(name, _)| name);
        if stops.is_some() && listing.trip.is_none() && !listing.rows.is_empty() {
            let detail = format!("{}: a column \"{TRIP}\" must say which rows make one trip", grid.label());
            self.mistakes.error(Code::MissingField, pointer, detail);
            return Ok(Vec::new());
        }
        self.note_currencies(listing, &pointer);
        let habits = self.habits(grid, &listing.cells().collect());
        let [own, nested] = [false, true].map(|is_nested| self.columns(listing, &habits, is_nested));
        self.places.add_row(pointer.clone(), own.sheet, None);
        let (mut records, mut trips, mut index) = (Vec::new(), FxHashMap::default(), 0);
        let keeps_empty_rows = self.keeps_empty_rows;
        for row in listing.rows.iter().filter(|row| own.is_filled(row) || nested.is_filled(row) || keeps_empty_rows) {
            index = match listing.trip.map(|column| row.get(column)) {
                Some(Some(trip)) => *trips.entry(literal(&trip.to_string()).to_owned()).or_insert(records.len()),
                Some(None) => index,
                None => records.len(),
            };
            if index == records.len() {
                records.push(json!({}));
            }
            self.record(&mut records[index], format!("{pointer}/{index}"), row, &own)?;
            self.position(&mut records[index], &format!("{pointer}/{index}"), row, listing);
            if let Some(stops) = stops.filter(|_| nested.is_filled(row)) {
                let (mut stop, earlier) = (json!({}), records[index][stops].as_array().map_or(0, Vec::len));
                self.record(&mut stop, format!("{pointer}/{index}/{stops}/{earlier}"), row, &nested)?;
                if let Some(slot) = slot(&mut records[index], &[Step::Key(stops.to_owned()), Step::Index(earlier)]) {
                    *slot = stop;
                }
            }
        }
        if let Some(stops) = stops.filter(|_| listing.table.name == SAILED) {
            records.iter_mut().filter(|trip| trip[stops].is_null()).for_each(|trip| trip[stops] = json!([]));
        }
        Ok(records)
    }

    /// Those that the titles and number formats of a sheet with costs name.
    fn note_currencies(&mut self, listing: &Listing, pointer: &str) {
        if listing.header.columns.iter().any(|heading| is_money(heading.path.field)) {
            let titles = listing.titles.iter().flat_map(Row::texts).map(|(_, title)| (title, "a title"));
            let formats = listing.grid.formats.iter().map(|format| (format.as_str(), "a number format"));
            for (text, source) in titles.chain(formats) {
                let at = || (pointer.to_owned(), format!("{}: {source} names", listing.grid.label()));
                if let Some(currency) = Currency::within(text) {
                    self.currencies.add(&currency, false, at);
                }
            }
        }
    }

    fn columns<'b>(&mut self, listing: &Listing<'b>, habits: &'b Habits, is_nested: bool) -> Columns<'b> {
        let headings = listing.header.columns.iter().filter(|heading| heading.is_nested == is_nested);
        let paths: FxHashMap<_, _> =
            headings.map(|heading| (heading.column, self.keys.respelt(&heading.path, self.is_schedule))).collect();
        let pointers = paths.iter().map(|(column, path)| (path.pointer(), *column));
        let sheet = self.places.add_sheet(listing.grid.label(), pointers);
        Columns { grid: listing.grid, habits, paths, sheet }
    }

    fn record(&mut self, record: &mut Value, pointer: String, row: &Row, columns: &Columns) -> Result<(), Mistake> {
        for (column, cell) in &row.cells {
            if let Some(path) = columns.paths.get(column) {
                self.put(record, &pointer, path, cell, columns.habits, || columns.grid.place(row.number, *column))?;
            }
        }
        self.places.add_row(pointer, columns.sheet, Some(row.number));
        Ok(())
    }

    /// Adds to a site what the columns beside its degrees say, or the column that has both its latitude and longitude.
    fn position(&mut self, site: &mut Value, pointer: &str, row: &Row, listing: &Listing) {
        let mut report = |field: &str, (column, cause): (u32, &str)| {
            let detail = format!("{}: {field} {cause}", listing.grid.place(row.number, column));
            self.mistakes.error(Code::ImpossiblePosition, child(pointer, field), detail);
        };
        let columns = &listing.header.position;
        for (index, (axis, field)) in columns.axes.iter().zip(AXES).enumerate() {
            match axis.as_ref().zip(site[field].as_f64()).map(|(axis, degrees)| axis.complete(index, degrees, row)) {
                Some(Ok(degrees)) => site[field] = number(degrees),
                Some(Err(fault)) => report(field, fault),
                None => {}
            }
        }
        if let Some(((column, is_lon_first), cell)) = columns.pair.and_then(|pair| Some((pair, row.get(pair.0)?))) {
            match positions::pair(cell, is_lon_first) {
                Some(both) => AXES.iter().zip(both).for_each(|(field, degrees)| site[field] = number(degrees)),
                None => report("lat", (column, "and lon cannot be told apart. Write them like 57.5, -1.25")),
            }
        }
    }

    /// Puts a cell's value into the record at `pointer`. The error is that the plan has grown too large.
    fn put(
        &mut self,
        record: &mut Value,
        pointer: &str,
        path: &Path,
        cell: &Cell,
        habits: &Habits,
        place: impl Fn() -> String,
    ) -> Result<(), Mistake> {
        let step_size = |step: &Step| match step {
            Step::Key(key) | Step::Recased(key) => key.len(),
            Step::Index(index) if *index > length_at(record, &path.steps) => 4 * index,
            Step::Index(_) => 0,
        };
        self.allowance.spend(path.steps.iter().map(step_size).sum())?;
        let (pointer, about) =
            (|| format!("{pointer}{}", path.pointer()), |cause: &str| format!("{}: {} {cause}", place(), path.field));
        let mut reading = Reading::new(habits, &path.notation);
        let value = reading.value(cell, path.shape, path.measure()).unwrap_or_else(|(code, cause)| {
            self.mistakes.error(code, pointer(), about(&cause));
            cell.to_string().into()
        });
        if let Some(currency) = reading.currency.as_ref().or(path.notation.currency.as_ref()) {
            self.currencies.add(currency, true, || (pointer(), about("is in")));
        }
        if let Some((code, cause)) = reading.doubt {
            let count = self.doubts.entry(path.field).or_default();
            *count += 1;
            match (*count).cmp(&MOST_DOUBTS) {
                std::cmp::Ordering::Less => self.mistakes.warn(code, pointer(), about(&cause)),
                std::cmp::Ordering::Equal => {
                    self.mistakes.warn(code, pointer(), about(&format!("{cause}. Further such cells are not listed")))
                }
                std::cmp::Ordering::Greater => {}
            }
        }
        if value.is_null() {
            return Ok(());
        }
        match slot(record, &path.steps) {
            Some(slot) if slot.is_null() || *slot == value => *slot = value,
            _ => self.mistakes.error(
                Code::Inconsistent,
                pointer(),
                about("already has another value, from an earlier row or column"),
            ),
        }
        Ok(())
    }
}

/// The length of the first list on the way. A value further out fills the list with empty places.
fn length_at(record: &Value, steps: &[Step]) -> usize {
    let keys = steps.iter().map_while(|step| if let Step::Key(key) = step { Some(key) } else { None });
    keys.fold(record, |value, key| &value[key]).as_array().map_or(0, Vec::len)
}

/// The place for a value, made if need be. There is none where a single value is in the way.
fn slot<'a>(record: &'a mut Value, steps: &[Step]) -> Option<&'a mut Value> {
    steps.iter().try_fold(record, |value, step| match step {
        Step::Key(key) | Step::Recased(key) => (value.is_null() || value.is_object()).then(|| &mut value[key]),
        Step::Index(index) => {
            if value.is_null() {
                *value = json!([]);
            }
            let items = value.as_array_mut()?;
            items.resize(items.len().max(index + 1), Value::Null);
            items.get_mut(*index)
        }
    })
}
