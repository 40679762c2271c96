//! Office Open XML workbooks.

use std::io::Cursor;

use calamine::{Data, Reader, Style, Xlsx, XlsxError};
use quick_xml::events::BytesStart;

use super::{Draft, EPOCH_1904_DAYS, UNCALCULATED, attribute, cell, count, tags, worksheets};
use crate::formats::sheets::grid::{Allowance, Grid, column_letters};
use crate::formats::sheets::table::Cell;
use crate::formats::unreadable;
use crate::formats::upload::File;
use offing_model::mistake::Mistake;

const WORKBOOK: &str = "xl/workbook.xml";
/// Excel's own limit.
const LONGEST_FORMAT: usize = 255;

/// `parts` are the files in its archive.
pub fn read(file: &File, parts: &[File], allowance: &mut Allowance) -> Result<Vec<Grid>, Mistake> {
    let damaged = |cause: XlsxError| unreadable(format!("{} cannot be read as an xlsx workbook: {cause}", file.name));
    let mut workbook = Xlsx::new(Cursor::new(&file.bytes)).map_err(damaged)?;
    let shift = if workbook.has_1904_epoch() { EPOCH_1904_DAYS } else { 0.0 };
    let (sheets, mut drafts, mut has_results) = (worksheets(file, workbook.sheets_metadata())?, Vec::new(), false);
    for sheet in &sheets {
        let (mut draft, mut zeros) = (Draft::default(), Vec::new());
        draft.merged = workbook.merge_cells_by_sheet_name(&sheet.name).map_err(damaged)?;
        let mut reader = workbook.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
        while let Some(record) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            let cell = match (Data::from(record.value), record.formula.is_some()) {
                (Data::Empty, true) => Cell::Error(UNCALCULATED.into()),
                (value, is_formula) => {
                    let cell = cell(&value, shift);
                    let is_zero = [Cell::Number(0.0), Cell::Clock(0.0), Cell::Text("0".into())].contains(&cell);
                    zeros.extend((is_formula && is_zero).then_some(record.pos));
                    has_results |= is_formula && !is_zero && cell != Cell::Empty;
                    cell
                }
            };
            draft.put(record.pos, cell, allowance)?;
        }
        drop(reader);
        let (mut reader, mut struck) = (workbook.worksheet_cells_reader(&sheet.name).map_err(damaged)?, None);
        while let Some((row, column, style)) = reader.next_style_id().map_err(damaged)? {
            if let Some(style) = reader.styles().get(style).filter(|_| draft.cells.contains_key(&(row, column))) {
                draft.apply(style, (row, column));
                struck = struck.or(style.font.as_ref().filter(|font| font.strikethrough).map(|_| (row, column)));
            }
        }
        draft.notes.extend(struck.map(|at| format!("struck-out cells, such as {}, are read all the same", name(at))));
        draft.find_hidden(parts, &sheet.name);
        drafts.push((draft, zeros));
    }
    // A library that writes formulas puts 0 for each result, and leaves it to the spreadsheet to calculate them.
    let is_pending = tags(parts, WORKBOOK).any(|tag| is(&tag, "calcPr") && is_set(&tag, "fullCalcOnLoad"));
    let finished = drafts.into_iter().zip(&sheets).map(|((mut draft, zeros), sheet)| {
        match zeros.first().filter(|_| is_pending) {
            Some(at) if has_results => draft.notes.push(format!("{} is 0, but may be {UNCALCULATED}", name(*at))),
            Some(_) => draft.cells.extend(zeros.iter().map(|at| (*at, Cell::Error(UNCALCULATED.into())))),
            None => {}
        }
        draft.finish(sheet, allowance)
    });
    finished.collect()
}

/// "C4".
fn name((row, column): (u32, u32)) -> String {
    format!("{}{}", column_letters(column), row.saturating_add(1))
}

fn is(tag: &BytesStart, name: &str) -> bool {
    tag.local_name().as_ref() == name
}

fn is_set(tag: &BytesStart, name: &str) -> bool {
    attribute(tag, name).is_some_and(|value| value == "1" || value == "true")
}

impl Draft {
    /// What a number format adds to a cell: a percent sign, a currency, or the 00:00 of a moment.
    fn apply(&mut self, style: &Style, place: (u32, u32)) {
        let code = style.number_format.as_ref().map(|format| &format.format_code);
        let Some(code) = code.filter(|code| code.len() <= LONGEST_FORMAT) else { return };
        let unquoted = code.split('"').step_by(2).collect::<String>().replace("\\%", "");
        match self.cells.get_mut(&place) {
            Some(Cell::Number(_)) if unquoted.contains('%') => self.show_as_percent(place),
            Some(Cell::Number(_)) if !self.formats.contains(code) => _ = self.formats.insert(code.clone()),
            Some(cell) if unquoted.contains(['h', 'H']) => {
                if let Cell::Date(date) = *cell {
                    *cell = Cell::Moment(date.into());
                }
            }
            _ => {}
        }
    }

    fn find_hidden(&mut self, parts: &[File], sheet: &str) {
        let named = |tag: &BytesStart| is(tag, "sheet") && attribute(tag, "name").as_deref() == Some(sheet);
        let Some(id) = tags(parts, WORKBOOK).find(named).and_then(|tag| attribute(&tag, "id")) else { return };
        let link = tags(parts, "xl/_rels/workbook.xml.rels").find(|tag| attribute(tag, "Id").as_ref() == Some(&id));
        let Some(target) = link.and_then(|tag| attribute(&tag, "Target")) else { return };
        let mut row = 0u32;
        for tag in tags(parts, &target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), str::to_owned)) {
            if is(&tag, "row") {
                row = count(&tag, "r").unwrap_or(row.saturating_add(1)).max(1);
                self.hidden_rows.extend(is_set(&tag, "hidden").then_some((row - 1, row - 1)));
            } else if is(&tag, "col") && is_set(&tag, "hidden") {
                let [first, last] = ["min", "max"].map(|end| count(&tag, end).unwrap_or(1).saturating_sub(1));
                self.hidden_columns.push((first, last));
            }
        }
    }
}
