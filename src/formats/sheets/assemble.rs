//! Puts the JSON of a plan, of a schedule or of some tables together from sheets.

use jiff::civil::Date;
use serde_json::json;

use super::assembly::Assembly;
use super::grid::{Allowance, Grid, Origin, Row};
use super::habits::Horizon;
use super::header::Header;
use super::identify::{Listings, kind, sort_out, take_named};
use super::layout;
use super::listing::Listing;
use super::matrix;
use super::table::Cell;
use crate::formats::upload::Upload;
use crate::planners::{Kind, Plan};
use offing_model::mistake::{Code, Mistake, quoted, suggestion};
use offing_model::shape::{Field, MOST_ROWS, Presence, Shape};

/// The error is that there is no plan to be found, or one that is too large.
pub fn plan(grids: Vec<Grid>, limit: usize) -> Result<Upload, Mistake> {
    let grids = unfolded(grids, limit)?;
    let (main, kind) = kind(&grids)?;
    let (tables, single) = layout::parts(&(kind.form)());
    let mut assembly = Assembly::new(&grids, limit);
    let others = grids.iter().filter(|grid| !std::ptr::eq(*grid, main.grid));
    let (mut listings, blocks) = sort_out(others, &tables, &single, &mut assembly.mistakes);
    listings.iter_mut().for_each(|(_, listing)| listing.inspect(&mut assembly.mistakes));
    assembly.survey(&listings);

    let mut plan = json!({});
    assembly.settings(&main, None, &single, &mut plan)?;
    for (block, settings) in &blocks {
        assembly.settings(settings, Some(block), &single, &mut plan)?;
    }
    for field in &tables {
        let Some((_, listing)) = listings.iter().find(|(own, _)| own.name == field.name) else { continue };
        let records = assembly.table(listing)?;
        if !records.is_empty() || matches!(field.presence, Presence::Required) {
            plan[field.name] = records.into();
        }
    }
    plan["kind"] = kind.name.into();
    // A required block that is left out would hide which of its fields is missing.
    for field in single.iter().filter(|field| plan.get(field.name).is_none()).collect::<Vec<_>>() {
        if let (Shape::Record(_), Presence::Required) = (&field.shape, &field.presence) {
            plan[field.name] = json!({});
        }
    }
    let currency = plan["currency"].as_str().map(str::to_owned);
    Ok(assembly.finish(plan, currency.as_deref()))
}

/// Takes the sheet with the most columns of a trip and its stops.
pub fn schedule(grids: &[Grid], plan: &Plan, limit: usize) -> Result<Upload, Mistake> {
    let field = Field::required("trips", (plan.kind.form)().trips(), "");
    let listings = grids.iter().filter_map(|grid| Listing::find(grid, &field));
    let mut listing = listings.max_by_key(|listing| listing.header.columns.len()).ok_or_else(|| {
        Mistake::new(Code::MissingField, "/trips", "no sheet has the columns trip, vessel, from and site")
    })?;
    let (mut assembly, calendar) = (Assembly::new(grids, limit), &plan.setting().calendar);
    assembly.horizon = Horizon { start: Some(calendar.date(0)), days: Some(calendar.days() as u16) };
    assembly.is_schedule = true;
    assembly.keys.learn(plan.setting().context.ids.get("products").into_iter().flat_map(|ids| ids.keys()));
    listing.inspect(&mut assembly.mistakes);
    let trips = assembly.table(&listing)?;
    Ok(assembly.finish(json!({"trips": trips}), None))
}

/// What is known of the plan that some tables are meant for.
pub struct Destination<'a> {
    pub kind: Kind,
    /// The one table that the files hold.
    pub table: Option<&'a str>,
    pub start: Option<Date>,
    pub currency: Option<&'a str>,
}

impl Destination<'_> {
    fn tables(&self) -> Result<Vec<Field>, Mistake> {
        let (mut tables, _) = layout::parts(&(self.kind.form)());
        let Some(name) = self.table else { return Ok(tables) };
        let hint = suggestion(name, tables.iter().map(|table| table.name));
        tables.retain(|table| table.name == name);
        let detail = format!("a {} plan has no table {}{hint}", self.kind.name, quoted(name));
        if tables.is_empty() { Err(Mistake::new(Code::UnknownValue, "/table", detail)) } else { Ok(tables) }
    }
}

/// Some tables of a plan, each under its name.
pub fn tables(grids: Vec<Grid>, destination: &Destination, limit: usize) -> Result<Upload, Mistake> {
    let (mut grids, tables) = (grids, destination.tables()?);
    if let ([grid], Some(table)) = (&mut grids[..], destination.table) {
        grid.file = if grid.origin == Origin::Workbook { std::mem::take(&mut grid.file) } else { table.to_owned() };
    }
    let grids = unfolded(grids, limit)?;
    let (mut assembly, mut listings) = (Assembly::new(&grids, limit), Listings::new());
    let mut filled = grids.iter().filter(|grid| !grid.rows.is_empty());
    match (destination.table.and(filled.next()), filled.next()) {
        (Some(grid), None) => take_named(grid, &tables[0], &mut listings, &mut assembly.mistakes),
        _ => listings = sort_out(grids.iter(), &tables, &[], &mut assembly.mistakes).0,
    }
    assembly.horizon.start = destination.start;
    listings.iter_mut().for_each(|(_, listing)| listing.inspect(&mut assembly.mistakes));
    assembly.survey(&listings);
    let mut json = json!({});
    for (table, listing) in &listings {
        json[table.name] = assembly.table(listing)?.into();
    }
    Ok(assembly.finish(json, destination.currency))
}

/// Cells that were pasted under `columns`, and whether they turned out to have a header of their own.
/// Without one, an empty line is an empty row.
pub fn pasted(
    mut grid: Grid,
    columns: &[&str],
    destination: &Destination,
    limit: usize,
) -> Result<(Upload, bool), Mistake> {
    let tables = destination.tables()?;
    let [table] = &tables[..] else {
        return Err(Mistake::new(Code::MissingField, "/table", "table is required with columns"));
    };
    let is_header = |row: &Row| {
        let known = Header::of(row, None, table).columns.len();
        let is_own_name =
            row.texts().any(|(_, name)| columns.first().is_some_and(|own| name.eq_ignore_ascii_case(own)));
        (known > 1 && 2 * known > row.cells.len()) || (known == 1 && row.cells.len() == 1 && is_own_name)
    };
    if grid.rows.len() > 1 && is_header(&grid.rows[0]) {
        return Ok((self::tables(vec![grid], destination, limit)?, true));
    }
    if let [Row { number: 1, cells }] = &grid.rows[..]
        && cells.len() == 1
    {
        // One typed cell has its decimals as the API writes them.
        grid.origin = Origin::Csv(b',');
    }
    let mut rows = vec![Row::of(0, columns.iter().map(|name| Cell::of_text(name)))];
    for row in std::mem::take(&mut grid.rows) {
        if row.number as usize > MOST_ROWS {
            return Err(Mistake::new(Code::TooLarge, "", format!("there are more than {MOST_ROWS} rows")));
        }
        rows.extend((rows.len() as u32..row.number).map(|number| Row::of(number, [])));
        rows.push(row);
    }
    let grids = [Grid { rows, ..grid }];
    let (mut assembly, listing) = (Assembly::new(&grids, limit), Listing::under(&grids[0], 0, table));
    (assembly.horizon.start, assembly.keeps_empty_rows) = (destination.start, true);
    listing.report_columns(&mut assembly.mistakes);
    let json = json!({table.name: assembly.table(&listing)?});
    Ok((assembly.finish(json, destination.currency), false))
}

fn unfolded(grids: Vec<Grid>, limit: usize) -> Result<Vec<Grid>, Mistake> {
    let mut allowance = Allowance::new(limit);
    grids.into_iter().map(|grid| Ok(matrix::unfold(&grid, &mut allowance)?.unwrap_or(grid))).collect()
}
