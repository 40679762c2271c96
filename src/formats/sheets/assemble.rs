//! Puts the JSON of a plan or a schedule together from sheets.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Map, Value, json};

use super::dates::Order;
use super::entries::{Listing, Settings};
use super::grid::{Allowance, Grid, Origin, Row};
use super::identify::{kind, sort_out};
use super::layout::{self, SAILED, TRIP, nested_table, row_fields};
use super::names::{Path, Step, letters};
use super::numbers::Mark;
use super::places::Places;
use super::table::{Cell, literal};
use super::values::Habits;
use crate::formats::upload::Upload;
use crate::planners::Plan;
use offing_model::calendar::parse_date;
use offing_model::mistake::{Code, Mistake, Mistakes, child, quoted, suggestion};
use offing_model::shape::{Field, Presence, Shape};

const MOST_UNKNOWN_SETTINGS: usize = 100;

/// The error holds the cells that cannot be read, and all else that is wrong with the plan.
pub fn plan(grids: &[Grid], limit: usize) -> Result<Upload, Vec<Mistake>> {
    let (main, kind) = kind(grids).map_err(|mistake| vec![mistake])?;
    let (tables, single) = layout::parts(&(kind.form)());
    let mut assembly = Assembly::new(grids, limit);
    let others = grids.iter().filter(|grid| !std::ptr::eq(*grid, main.grid));
    let (mut listings, blocks) = sort_out(others, &tables, &single, &mut assembly.mistakes);
    for (field, listing) in &mut listings {
        listing.inspect(row_fields(&field.shape).unwrap_or_default(), &child("", field.name), &mut assembly.mistakes);
    }
    let steps = listings.iter().flat_map(|(_, listing)| &listing.columns).flat_map(|heading| &heading.path.steps[1..]);
    assembly.keys.extend(
        steps.filter_map(|step| if let Step::Key(key) = step { Some((loosely(key), key.clone())) } else { None }),
    );
    for origin in listings.iter().map(|(_, listing)| listing.grid.origin) {
        let alike = listings.iter().filter(|(_, listing)| listing.grid.origin == origin);
        assembly.decimals.entry(origin).or_insert_with(|| decimal(alike.flat_map(|(_, listing)| listing.cells())));
    }

    let mut plan = json!({});
    let mut fill = || {
        assembly.settings(&main, None, &single, &mut plan)?;
        for (block, settings) in &blocks {
            assembly.settings(settings, Some(block), &single, &mut plan)?;
        }
        for field in &tables {
            let Some((_, listing)) = listings.iter().find(|(own, _)| own.name == field.name) else { continue };
            let records = assembly.table(listing, field)?;
            if !records.is_empty() || matches!(field.presence, Presence::Required) {
                plan[field.name] = records.into();
            }
        }
        Ok(())
    };
    fill().map_err(|mistake| vec![mistake])?;
    plan["kind"] = kind.name.into();
    // A required block that is left out would hide which of its fields is missing.
    for field in single.iter().filter(|field| plan.get(field.name).is_none()).collect::<Vec<_>>() {
        if let (Shape::Record(_), Presence::Required) = (&field.shape, &field.presence) {
            plan[field.name] = json!({});
        }
    }
    assembly.finish(plan, |upload| upload.validate().err())
}

/// Takes the sheet with the most columns of a trip and its stops.
pub fn schedule(grids: &[Grid], plan: &Plan, limit: usize) -> Result<Upload, Vec<Mistake>> {
    let field = Field::required("trips", (plan.kind.form)().trips(), "");
    let fields = row_fields(&field.shape).unwrap_or_default();
    let listings = grids.iter().filter_map(|grid| Listing::find(grid, fields));
    let mut listing = listings.max_by_key(|listing| listing.columns.len()).ok_or_else(|| {
        vec![Mistake::new(Code::MissingField, "/trips", "no sheet has the columns trip, vessel, from and site")]
    })?;
    let mut assembly = Assembly::new(grids, limit);
    assembly.start = Some(plan.setting().calendar.date(0));
    listing.inspect(fields, "/trips", &mut assembly.mistakes);
    let trips = assembly.table(&listing, &field).map_err(|mistake| vec![mistake])?;
    assembly.finish(json!({"trips": trips}), |_| None)
}

/// The texts of the cells whose shape `counts`.
fn texts<'a>(
    cells: impl Iterator<Item = (&'a Cell, &'a Shape)>,
    counts: fn(&Shape) -> bool,
) -> impl Iterator<Item = &'a str> {
    cells.filter(move |(_, shape)| counts(shape)).filter_map(|(cell, _)| cell.text())
}

fn decimal<'a>(cells: impl Iterator<Item = (&'a Cell, &'a Shape)>) -> Option<Mark> {
    let is_amount = |shape: &Shape| {
        matches!(shape, Shape::Number { .. } | Shape::Whole { .. } | Shape::Either { .. } | Shape::Moment)
    };
    Mark::shown_by(texts(cells, is_amount))
}

struct Assembly<'a> {
    grids: &'a [Grid],
    allowance: Allowance,
    mistakes: Mistakes,
    places: Places,
    /// The decimal mark of all the tables that were saved alike, for one that shows none of its own.
    decimals: FxHashMap<Origin, Option<Mark>>,
    start: Option<jiff::civil::Date>,
    /// Each text as it is written, by its lower case and by its letters alone.
    spellings: OnceCell<FxHashMap<String, &'a str>>,
    /// The user's own keys that headers have, however they are spelt. `Load Deck m2` must meet `capacity.deck_m2`.
    keys: FxHashMap<String, String>,
}

/// The columns of a sheet that belong to its records, or those that belong to their stops.
struct Columns<'a> {
    grid: &'a Grid,
    habits: Habits,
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
    fn new(grids: &'a [Grid], limit: usize) -> Self {
        let (mistakes, places, decimals, spellings, keys) = Default::default();
        Self { grids, allowance: Allowance::new(limit), mistakes, places, decimals, start: None, spellings, keys }
    }

    /// `validate` is asked for the other mistakes, once a cell has one.
    fn finish(self, json: Value, validate: impl Fn(&Upload) -> Option<Vec<Mistake>>) -> Result<Upload, Vec<Mistake>> {
        let Mistakes { mut errors, warnings, .. } = self.mistakes;
        let upload = Upload { json, warnings, places: self.places };
        if errors.is_empty() {
            return Ok(upload);
        }
        let reported: FxHashSet<String> = errors.iter().map(|mistake| mistake.pointer.clone()).collect();
        errors.extend(validate(&upload).into_iter().flatten().filter(|mistake| !reported.contains(&mistake.pointer)));
        Err(errors)
    }

    fn habits<'b, I: Iterator<Item = (&'b Cell, &'b Shape)>>(&self, grid: &Grid, cells: impl Fn() -> I) -> Habits {
        let is_date = |shape: &Shape| matches!(shape, Shape::Date | Shape::Day | Shape::Moment);
        let usual_decimal = match grid.origin {
            Origin::Csv(b',') => Some(Mark::Point),
            Origin::Csv(b';') => Some(Mark::Comma),
            _ => None,
        };
        Habits {
            decimal: decimal(cells()).or(self.decimals.get(&grid.origin).copied().flatten()),
            usual_decimal,
            order: Order::shown_by(texts(cells(), is_date)),
            start: self.start,
        }
    }

    /// Reads the main settings, or those of a sheet that holds one `block`.
    fn settings(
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
        let entries: Vec<_> = settings.entries().map(|(row, name, cell)| (row, find(&name), name, cell)).collect();
        let cells = || entries.iter().filter_map(|(_, path, _, cell)| Some(((*cell)?, path.as_ref()?.shape)));
        let mut habits = self.habits(settings.grid, cells);
        let sheet = self.places.add_sheet(settings.grid.label(), [(String::new(), settings.value_column)].into_iter());
        for (row, path, cell) in entries.iter().filter_map(|(row, path, _, cell)| Some((row, path.as_ref()?, cell))) {
            self.places.add_row(path.pointer(), sheet, Some(row.number));
            settings.inspect(row, &path.pointer(), &mut self.mistakes);
            if let Some(cell) = cell {
                self.put(plan, "", path, cell, &habits, || settings.grid.place(row.number, settings.value_column))?;
            }
            self.start = plan["start"].as_str().and_then(parse_date);
            habits.start = self.start;
        }
        let unknown = entries.iter().filter(|(_, path, _, cell)| path.is_none() && cell.is_some());
        for (row, _, name, _) in unknown.take(MOST_UNKNOWN_SETTINGS) {
            let known = layout::settings("", fields, &Map::new()).rows;
            let hint = suggestion(name, known.iter().filter_map(|row| row[0].text()));
            let detail =
                format!("{}, row {}: there is no field {}{hint}", settings.grid.label(), row.number, quoted(name));
            self.mistakes.error(Code::UnknownField, child("", name), detail);
        }
        Ok(())
    }

    /// A record for each row, or for each set of rows that are the stops of one trip.
    fn table(&mut self, listing: &Listing, field: &Field) -> Result<Vec<Value>, Mistake> {
        let (grid, pointer) = (listing.grid, child("", field.name));
        let stops = row_fields(&field.shape).and_then(nested_table).map(|(name, _)| name);
        if stops.is_some() && listing.trip.is_none() && !listing.rows.is_empty() {
            let detail = format!("{}: a column \"{TRIP}\" must say which rows make one trip", grid.label());
            self.mistakes.error(Code::MissingField, pointer, detail);
            return Ok(Vec::new());
        }
        let [own, nested] = [false, true].map(|is_nested| self.columns(listing, is_nested));
        self.places.add_row(pointer.clone(), own.sheet, None);
        let (mut records, mut trips, mut index) = (Vec::new(), FxHashMap::default(), 0);
        for row in listing.rows.iter().filter(|row| own.is_filled(row) || nested.is_filled(row)) {
            index = match listing.trip.map(|column| row.get(column)) {
                Some(Some(trip)) => *trips.entry(literal(&trip.to_string()).to_owned()).or_insert(records.len()),
                Some(None) => index,
                None => records.len(),
            };
            if index == records.len() {
                records.push(json!({}));
            }
            self.record(&mut records[index], format!("{pointer}/{index}"), row, &own)?;
            if let Some(stops) = stops.filter(|_| nested.is_filled(row)) {
                let (mut stop, earlier) = (json!({}), records[index][stops].as_array().map_or(0, Vec::len));
                self.record(&mut stop, format!("{pointer}/{index}/{stops}/{earlier}"), row, &nested)?;
                if let Some(slot) = slot(&mut records[index], &[Step::Key(stops.to_owned()), Step::Index(earlier)]) {
                    *slot = stop;
                }
            }
        }
        if let Some(stops) = stops.filter(|_| field.name == SAILED) {
            records.iter_mut().filter(|trip| trip[stops].is_null()).for_each(|trip| trip[stops] = json!([]));
        }
        Ok(records)
    }

    fn columns<'b>(&mut self, listing: &Listing<'b>, is_nested: bool) -> Columns<'b> {
        let headings = listing.columns.iter().filter(|heading| heading.is_nested == is_nested);
        let paths: FxHashMap<_, _> = headings.map(|heading| (heading.column, self.respelt(&heading.path))).collect();
        let pointers = paths.iter().map(|(column, path)| (path.pointer(), *column));
        let sheet = self.places.add_sheet(listing.grid.label(), pointers);
        Columns { grid: listing.grid, habits: self.habits(listing.grid, || listing.cells()), paths, sheet }
    }

    fn record(&mut self, record: &mut Value, pointer: String, row: &Row, columns: &Columns) -> Result<(), Mistake> {
        for (column, cell) in &row.cells {
            if let Some(path) = columns.paths.get(column) {
                self.put(record, &pointer, path, cell, &columns.habits, || columns.grid.place(row.number, *column))?;
            }
        }
        self.places.add_row(pointer, columns.sheet, Some(row.number));
        Ok(())
    }

    /// The path with a key such as the `WELDER` of `TEAM.WELDER` spelt as other headers spell it, or else the cells.
    fn respelt<'b>(&mut self, path: &Path<'b>) -> Path<'b> {
        let mut path = path.clone();
        for step in &mut path.steps {
            let Step::Recased(key) = step else { continue };
            let spellings = self.spellings.get_or_init(|| {
                let texts = self.grids.iter().flat_map(|grid| &grid.rows).flat_map(Row::texts);
                let spellings = texts.map(|(_, text)| ((letters(text), text), (text.to_lowercase(), text)));
                let (mut loose, close): (FxHashMap<_, _>, FxHashMap<_, _>) = spellings.unzip();
                loose.extend(close);
                loose
            });
            let spelling = [key.to_lowercase(), letters(key)].iter().find_map(|key| spellings.get(key).copied());
            *step =
                Step::Key(self.keys.entry(loosely(key)).or_insert_with(|| spelling.unwrap_or(key).to_owned()).clone());
        }
        path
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
        let mut report = |code, cause: &str| {
            self.mistakes.error(
                code,
                format!("{pointer}{}", path.pointer()),
                format!("{}: {} {cause}", place(), path.field),
            );
        };
        let value = habits.value(cell, path.shape, path.measure()).unwrap_or_else(|(code, cause)| {
            report(code, &cause);
            cell.to_string().into()
        });
        match slot(record, &path.steps) {
            Some(slot) if slot.is_null() || *slot == value => *slot = value,
            _ => report(Code::Inconsistent, "already has another value, from an earlier row or column"),
        }
        Ok(())
    }
}

/// A key without its case and what joins its words. `C` and `C++` still differ.
fn loosely(key: &str) -> String {
    key.to_lowercase().replace([' ', '_', '-', '(', ')'], "").replace('²', "2").replace('³', "3")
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
