//! Excel's binary workbooks, from before 2007.

use std::io::Cursor;

use calamine::{Reader, Xls, XlsError, XlsOptions};

use super::{BYTES_PER_CELL, Draft, EPOCH_1904_DAYS, worksheets};
use crate::formats::sheets::grid::{Allowance, Grid};
use crate::formats::unreadable;
use crate::formats::upload::File;
use offing_model::mistake::Mistake;

pub fn read(file: &File, allowance: &mut Allowance) -> Result<Vec<Grid>, Mistake> {
    // An xlsx workbook with a password is wrapped in the same container.
    let damaged = |cause: XlsError| {
        unreadable(format!("{} cannot be read as an .xls workbook, or has a password: {cause}", file.name))
    };
    let mut options = XlsOptions::default();
    options.max_cells = allowance.limit() / BYTES_PER_CELL;
    let mut workbook = Xls::new_with_options(Cursor::new(&file.bytes), options).map_err(damaged)?;
    let shift = if workbook.has_1904_epoch() { EPOCH_1904_DAYS } else { 0.0 };
    let grids = worksheets(file, workbook.sheets_metadata())?.into_iter().map(|sheet| {
        let merged = workbook.merge_cells_by_sheet_name(&sheet.name).unwrap_or_default();
        let mut draft = Draft { merged, ..Draft::default() };
        draft.put_all(&workbook.worksheet_range(&sheet.name).map_err(damaged)?, shift, allowance)?;
        draft.finish(&sheet, allowance)
    });
    grids.collect()
}
