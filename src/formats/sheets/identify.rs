//! Tells which sheet is which part of a plan.

use super::entries::{Listing, Settings};
use super::grid::{Grid, Origin};
use super::layout::{SAILED, SETTINGS, row_fields};
use super::names::{Path, letters, slip_for};
use crate::planners::{self, Kind, kinds};
use offing_model::mistake::{Code, Mistake, Mistakes, child, quoted};
use offing_model::shape::Field;

/// Any sheet with a column of platforms or of vessels would fit these, and would then stop the work there.
/// So only its name makes a sheet one of them.
pub const RESTRICTIONS: [&str; 3] = ["barred", "unavailable", "closures"];

/// Whether a sheet holds a plan's settings.
pub fn has_kind(grid: &Grid) -> bool {
    main_settings(grid).is_some()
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
        let detail =
            format!("there must be a sheet or file \"{SETTINGS}\" with columns field and value, and a row for kind");
        return Err(Mistake::new(Code::MissingField, "/kind", detail));
    };
    let name = cell.to_string();
    let kind = kinds()
        .find(|kind| letters(kind.name) == letters(&name))
        .map_or_else(|| planners::kind_named(&name.into()), Ok);
    let place = main.grid.place(row.number, main.value_column);
    Ok((main, kind.map_err(|mistake| Mistake { detail: format!("{place}: {}", mistake.detail), ..mistake })?))
}

/// A file's name without its folder and extension.
fn stem(name: &str) -> &str {
    let name = name.rsplit(['/', '\\']).next().unwrap_or(name);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

type Listings<'a> = Vec<(&'a Field, Listing<'a>)>;

/// Tells which table or block each sheet is: by its name, or else by its columns.
pub fn sort_out<'a>(
    grids: impl Iterator<Item = &'a Grid>,
    tables: &'a [Field],
    single: &'a [Field],
    mistakes: &mut Mistakes,
) -> (Listings<'a>, Vec<(&'a Field, Settings<'a>)>) {
    let (mut listings, mut blocks, mut unnamed) = (Listings::new(), Vec::new(), Vec::new());
    for grid in grids {
        let is_named = |field: &&Field| letters(field.name) == letters(stem(&grid.name));
        if grid.rows.is_empty() {
            // A workbook often has spare sheets, but an empty file is more often an export that failed.
            if grid.origin != Origin::Workbook {
                mistakes.warn(Code::NoEffect, "", format!("{} is empty", grid.label()));
            }
        } else if let Some(table) = tables.iter().find(is_named) {
            take_named(grid, table, &mut listings, mistakes);
        } else if let Some(block) = single.iter().find(is_named)
            && let Some(settings) = Settings::find(grid, |name| Path::of(block).within(name, false).is_some())
        {
            blocks.push((block, settings));
        } else if !stem(&grid.name).starts_with('#') {
            unnamed.push(grid);
        }
    }
    unnamed.into_iter().for_each(|grid| take_unnamed(grid, tables, &mut listings, mistakes));
    (listings, blocks)
}

fn fields_of(table: &Field) -> &[Field] {
    row_fields(&table.shape).unwrap_or_default()
}

fn take_named<'a>(grid: &'a Grid, table: &'a Field, listings: &mut Listings<'a>, mistakes: &mut Mistakes) {
    let (label, pointer) = (grid.label(), child("", table.name));
    if let Some((_, earlier)) = listings.iter().find(|(own, _)| own.name == table.name) {
        let detail = format!("{} and {label} are both {}", earlier.grid.label(), table.name);
        mistakes.error(Code::Ambiguous, pointer, detail);
    } else if let Some(listing) = Listing::find(grid, fields_of(table)) {
        listings.push((table, listing));
    } else {
        let first = fields_of(table).first().map_or("", |field| field.name);
        let detail = format!("{label}: no row is a header, with names such as {first}");
        mistakes.error(Code::MissingField, pointer, detail);
    }
}

/// Takes a sheet for the table that has no rows yet and that its name and columns fit best.
fn take_unnamed<'a>(grid: &'a Grid, tables: &'a [Field], listings: &mut Listings<'a>, mistakes: &mut Mistakes) {
    let (name, label) = (letters(stem(&grid.name)), grid.label());
    let is_filled =
        |table: &Field| listings.iter().any(|(own, listing)| own.name == table.name && !listing.rows.is_empty());
    let open: Vec<&Field> = tables.iter().filter(|table| !is_filled(table)).collect();
    let slip = slip_for(&name, open.iter().map(|table| table.name).filter(|table| *table != SAILED));
    // "Available" is no slip for `unavailable`.
    let slip = slip.filter(|meant| !RESTRICTIONS.contains(meant) || name.get(..2) == meant.get(..2));
    let is_hinted = |table: &Field| slip == Some(table.name) || name.contains(&letters(table.name));
    let fitting = open.iter().filter(|table| is_hinted(table) || !RESTRICTIONS.contains(&table.name));
    let fitting = fitting.filter_map(|table| Some((*table, Listing::find(grid, fields_of(table))?)));
    let mut fitting: Listings = fitting.filter(|(table, listing)| listing.is_complete(fields_of(table))).collect();
    let merit = |(table, listing): &(&Field, Listing)| (is_hinted(table), listing.columns.len());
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
