//! A square table of distances, with the sites down its side and along its top.

use rustc_hash::FxHashSet;

use super::grid::{Allowance, Grid, HEADER_WITHIN, Row, column_letters};
use super::names::{letters, words};
use super::numbers::Numeral;
use super::table::{Cell, trim};
use offing_model::mistake::Mistake;

const NAMES: [&str; 5] = ["distance", "distanse", "avstand", "afstand", "legs"];
/// Those that are no nautical miles or kilometres are listed so that they are refused.
const UNITS: [&str; 15] = [
    "nm",
    "nmi",
    "nautical",
    "km",
    "kilometres",
    "kilometers",
    "metres",
    "meters",
    "m",
    "miles",
    "mi",
    "hours",
    "h",
    "minutes",
    "min",
];
/// What stands where there is no leg.
const BLANKS: [&str; 5] = ["-", "–", "—", "x", "X"];

/// The table with a row for each leg, if the grid is a square table that says that it holds distances.
pub fn unfold(grid: &Grid, allowance: &mut Allowance) -> Result<Option<Grid>, Mistake> {
    let Some((index, side, shift)) = header(grid) else { return Ok(None) };
    let header = &grid.rows[index];
    let corner = header.get(side).filter(|_| shift == 0).map(Cell::to_string).unwrap_or_default();
    let titles = grid.rows[..index].iter().flat_map(Row::texts).map(|(_, title)| title);
    let said: Vec<String> = [&*corner].into_iter().chain(titles).chain(grid.titles()).flat_map(words).collect();
    let has_columns = ["from", "to"].iter().all(|field| header.texts().any(|(_, name)| letters(name) == *field));
    let says_so = |text: &str| words(text).iter().any(|word| NAMES.iter().any(|name| word.starts_with(name)));
    let is_along_the_top = |site: &Cell| header.cells.iter().any(|(_, own)| own == site);
    let sites = grid.rows[index + 1..].iter().take(HEADER_WITHIN).filter_map(|row| row.get(side));
    let is_meant = grid.titles().any(says_so)
        || (said.iter().any(|word| says_so(word)) && sites.filter(|site| is_along_the_top(site)).count() > 1);
    if has_columns || !is_meant {
        return Ok(None);
    }
    let unit = said.iter().find(|word| UNITS.contains(&word.as_str())).map_or("nm", |unit| unit);
    let ends = if letters(&corner).starts_with("tofrom") { ["to", "from"] } else { ["from", "to"] };
    let names = [ends[0].into(), ends[1].into(), format!("nm ({})", unit.replace("nautical", "nm"))];
    let mut rows = vec![Row::of(header.number, names.map(Cell::Text))];
    let body = &grid.rows[index + 1..];
    let with_legs = body.iter().flat_map(|row| &row.cells).filter(|(_, cell)| is_distance(cell));
    let (with_legs, mut notes) = (with_legs.map(|(column, _)| *column).collect::<FxHashSet<u32>>(), grid.notes.clone());
    let is_remark = |column: &u32| *column > side && !with_legs.contains(column);
    if let Some((column, _)) = body.iter().flat_map(|row| &row.cells).find(|(column, _)| is_remark(column)) {
        notes.push(format!("columns with no distance, such as {}, are not read", column_letters(*column)));
    }
    for row in body {
        let from = row.get(side).cloned().unwrap_or_default();
        for (column, cell) in row.cells.iter().filter(|(column, _)| *column > side && !is_remark(column)) {
            let (to, text) = (header.get(column - shift).cloned().unwrap_or_default(), cell.to_string());
            let [from_id, to_id] = [&from, &to].map(Cell::to_string);
            let is_nil =
                trim(&from_id) == trim(&to_id) && Numeral::parse(&text).and_then(|n| n.value(None)) == Some(0.0);
            if !is_nil && !BLANKS.contains(&trim(&text)) {
                allowance.spend(from_id.len() + to_id.len())?;
                rows.push(Row::of(row.number, [from.clone(), to, cell.clone()]));
            }
        }
    }
    let (name, file) = (grid.name.clone(), grid.file.clone());
    Ok(Some(Grid { file, notes, is_reshaped: true, ..Grid::new(name, grid.origin, rows) }))
}

/// The header's place among the rows, the column of the sites down the side, and by how many columns the header stands
/// too far left, as in a file that leaves out its corner.
fn header(grid: &Grid) -> Option<(usize, u32, u32)> {
    let is_header =
        |rows: &[Row]| rows[0].cells.len() > 1 && rows[1].cells[1..].iter().any(|(_, cell)| is_distance(cell));
    let first = grid.rows.iter().take(HEADER_WITHIN).position(|row| row.cells.len() > 1)?;
    // A row of groups may stand above the sites. The first site may have no legs, in a table that is half filled.
    let is_grouped = grid
        .rows
        .get(first + 1)
        .is_some_and(|row| row.cells.len() > 1 && !row.cells[1..].iter().any(|(_, cell)| is_distance(cell)));
    let index = first + usize::from(is_grouped && grid.rows.get(first + 1..first + 3).is_some_and(is_header));
    let (header, body) = (&grid.rows[index], &grid.rows[index + 1..]);
    let side = body.iter().map(|row| row.cells[0].0).min()?;
    // In a list of legs, the second column holds sites too.
    let seconds = || body.iter().filter_map(|row| row.get(side + 1));
    let is_square = 2 * seconds().filter(|cell| is_distance(cell)).count() >= seconds().count();
    let last = |row: &Row| row.cells[row.cells.len() - 1].0;
    let lacks_corner = header.get(side) == body[0].get(side) && body.iter().any(|row| last(row) > last(header));
    is_square.then_some((index, side, u32::from(lacks_corner)))
}

fn is_distance(cell: &Cell) -> bool {
    let text = cell.to_string();
    BLANKS.contains(&trim(&text)) || trim(&text).starts_with(|c: char| c.is_ascii_digit())
}
