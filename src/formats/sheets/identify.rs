//! Tells which sheet is which part of a plan.

use super::grid::{Grid, Row, stem};
use super::layout::{self, SAILED, SETTINGS, row_fields};
use super::listing::Listing;
use super::names::{Path, letters, slip_for, words};
use super::settings::Settings;
use crate::planners::{self, Kind, kinds};
use offing_model::mistake::{Code, Mistake, Mistakes, child, quoted};
use offing_model::shape::Field;

/// Any sheet with a column of platforms or of vessels would fit these, and would then stop the work there.
/// So only its name makes a sheet one of them.
pub const RESTRICTIONS: [&str; 3] = ["barred", "unavailable", "closures"];

/// The Norwegian Offshore Directorate's `facility_fixed` is no table of these trips.
const FIXED: &str = "fixed";
/// How much of a sheet is held against every table of every kind, only to word a message.
const GLANCED_ROWS: usize = 10;
const GLANCED_CELLS: usize = 50;
/// Other words that the name of a table's sheet may hold.
const HINTS: [(&str, &[&str]); 4] = [
    ("platforms", &["sites", "turbines", "facilit", "installations", "rigs"]),
    ("bases", &["ports", "harbours", "harbors"]),
    ("vessels", &["fleet", "ships"]),
    ("distances", &["distance"]),
];

/// Whether a sheet holds a plan's settings, or one of its tables.
pub fn is_part_of_plan(grid: &Grid) -> bool {
    main_settings(grid).is_some() || likeliest_table(grid).is_some()
}

fn all_tables() -> Vec<Field> {
    kinds().flat_map(|kind| layout::parts(&(kind.form)()).0).collect()
}

/// Whether a file's name says that it holds a part of some kind of plan.
pub fn names_a_part(name: &str) -> bool {
    letters(stem(name)) == SETTINGS || all_tables().iter().any(|table| hints_at(stem(name), table))
}

fn hints_at(title: &str, table: &Field) -> bool {
    let others = HINTS.iter().filter(|(own, _)| *own == table.name).flat_map(|(_, others)| *others);
    let is_word = |other: &&str| words(title).iter().any(|word| word.starts_with(other));
    (letters(title).contains(&letters(table.name)) && !(table.name == FIXED && letters(title).contains("facilit")))
        || others.into_iter().any(is_word)
}

/// The table that a sheet fits best, in any kind of plan.
fn likeliest_table(grid: &Grid) -> Option<&'static str> {
    let cut = |row: &Row| Row { number: row.number, cells: row.cells.iter().take(GLANCED_CELLS).cloned().collect() };
    let top = Grid::new(String::new(), grid.origin, grid.rows.iter().take(GLANCED_ROWS).map(cut).collect());
    let merit = |table: &Field| {
        let (listing, is_hinted) = (Listing::find(&top, table)?, grid.titles().any(|title| hints_at(title, table)));
        let columns = listing.header.columns.len();
        (is_hinted || columns > 1).then_some((is_hinted, columns, table.name == "platforms", table.name))
    };
    all_tables().iter().filter_map(merit).max().map(|(.., name)| name)
}

fn main_settings(grid: &Grid) -> Option<Settings<'_>> {
    let is_known =
        |name: &str| ["kind", "name", "reference", "currency", "start", "timezone", "days"].contains(&&*letters(name));
    Settings::find(grid, is_known).filter(|settings| settings.get("kind").is_some())
}

pub fn kind(grids: &[Grid]) -> Result<(Settings<'_>, Kind), Mistake> {
    let candidates = grids.iter().rev().filter_map(main_settings);
    let main = candidates.max_by_key(|settings| letters(stem(&settings.grid.name)) == SETTINGS);
    let Some(((row, cell), main)) = main.and_then(|main| Some((main.get("kind")?, main))) else {
        let wanted = format!("a sheet or file \"{SETTINGS}\" with columns field and value, and a row for kind");
        let detail = match grids {
            [grid] if let Some(table) = likeliest_table(grid) => format!(
                "{} holds {table}, which is one table of a plan. Give it with the plan's other tables, and {wanted}",
                grid.label()
            ),
            _ => format!("there must be {wanted}"),
        };
        return Err(Mistake::new(Code::MissingField, "/kind", detail));
    };
    let name = cell.to_string();
    let kind = kinds()
        .find(|kind| letters(kind.name) == letters(&name))
        .map_or_else(|| planners::kind_named(&name.into()), Ok);
    let place = main.grid.place(row.number, main.value_column);
    Ok((main, kind.map_err(|mistake| Mistake { detail: format!("{place}: {}", mistake.detail), ..mistake })?))
}

pub type Listings<'a> = Vec<(&'a Field, Listing<'a>)>;

/// Tells which table or block each sheet is: by its name, or else by its columns. Tables that come with no plan have no
/// `single` values.
pub fn sort_out<'a>(
    grids: impl Iterator<Item = &'a Grid>,
    tables: &'a [Field],
    single: &'a [Field],
    mistakes: &mut Mistakes,
) -> (Listings<'a>, Vec<(&'a Field, Settings<'a>)>) {
    let (mut listings, mut blocks, mut unnamed) = (Listings::new(), Vec::new(), Vec::new());
    for grid in grids {
        let named = |fields: &'a [Field]| {
            grid.titles().find_map(|title| fields.iter().find(|field| letters(field.name) == letters(title)))
        };
        if grid.rows.is_empty() {
            // A workbook often has spare sheets, but an empty file is more often an export that failed.
            if grid.is_csv() {
                mistakes.warn(Code::NoEffect, "", format!("{} is empty", grid.label()));
            }
        } else if let Some(table) = named(tables) {
            take_named(grid, table, &mut listings, mistakes);
        } else if let Some(block) = named(single)
            && let Some(settings) = Settings::find(grid, |name| Path::of(block).within(name, false).is_some())
        {
            blocks.push((block, settings));
        } else if !stem(&grid.name).starts_with('#') {
            unnamed.push(grid);
        }
    }
    // A sheet whose name hints at a table goes before one that only has its columns.
    unnamed.sort_by_key(|grid| !grid.titles().any(|title| tables.iter().any(|table| hints_at(title, table))));
    let is_alone = single.is_empty();
    unnamed.into_iter().for_each(|grid| take_unnamed(grid, tables, is_alone, &mut listings, mistakes));
    (listings, blocks)
}

pub fn take_named<'a>(grid: &'a Grid, table: &'a Field, listings: &mut Listings<'a>, mistakes: &mut Mistakes) {
    let (label, pointer) = (grid.label(), child("", table.name));
    if let Some((_, earlier)) = listings.iter().find(|(own, _)| own.name == table.name) {
        let detail = format!("{} and {label} are both {}", earlier.grid.label(), table.name);
        mistakes.error(Code::Ambiguous, pointer, detail);
    } else if let Some(listing) = Listing::find(grid, table) {
        listings.push((table, listing));
    } else {
        let first = row_fields(&table.shape).unwrap_or_default().first().map_or("", |field| field.name);
        let detail = format!("{label}: no row is a header, with names such as {first}");
        mistakes.error(Code::MissingField, pointer, detail);
    }
}

/// Takes a sheet for the table that has no rows yet and that its name and columns fit best.
fn take_unnamed<'a>(
    grid: &'a Grid,
    tables: &'a [Field],
    is_alone: bool,
    listings: &mut Listings<'a>,
    mistakes: &mut Mistakes,
) {
    let (name, label) = (letters(stem(&grid.name)), grid.label());
    let is_filled =
        |table: &Field| listings.iter().any(|(own, listing)| own.name == table.name && !listing.rows.is_empty());
    let open: Vec<&Field> = tables.iter().filter(|table| !is_filled(table)).collect();
    let slip = slip_for(&name, open.iter().map(|table| table.name).filter(|table| *table != SAILED));
    // "Available" is no slip for `unavailable`.
    let slip = slip.filter(|meant| !RESTRICTIONS.contains(meant) || name.get(..2) == meant.get(..2));
    let is_hinted = |table: &Field| slip == Some(table.name) || grid.titles().any(|title| hints_at(title, table));
    let fitting = open.iter().filter(|table| is_hinted(table) || !RESTRICTIONS.contains(&table.name));
    let fitting = fitting.filter_map(|table| Some((*table, Listing::find(grid, table)?)));
    let mut fitting: Listings = fitting.filter(|(_, listing)| listing.is_complete()).collect();
    // Sites that come with no plan are more often platforms than bases.
    let is_likelier = |table: &Field| table.name == "platforms" && is_alone;
    let merit =
        |(table, listing): &(&Field, Listing)| (is_hinted(table), listing.header.columns.len(), is_likelier(table));
    fitting.sort_by_key(merit);
    match (fitting.pop(), fitting.pop(), slip) {
        (Some(best), Some(next), _) if merit(&best) == merit(&next) => {
            let detail = format!("{label} may be {} or {}. Name it after one of them", next.0.name, best.0.name);
            mistakes.error(Code::Ambiguous, "", detail);
        }
        (Some((table, listing)), ..) => {
            if !is_hinted(table) {
                let detail = format!("{label} is read as {}, for its columns", table.name);
                mistakes.warn(Code::UnusualValue, child("", table.name), detail);
            }
            listings.retain(|(own, _)| own.name != table.name);
            listings.push((table, listing));
        }
        (None, _, Some(meant)) => {
            let detail = format!("{label} is no table of this kind of plan. Did you mean {}?", quoted(meant));
            mistakes.error(Code::UnknownField, child("", stem(&grid.name)), detail);
        }
        (None, _, None) => {
            let detail =
                format!("{label} is not read: it is not named after a table, and its columns do not tell which it is");
            mistakes.warn(Code::UnknownField, "", detail);
        }
    }
}
