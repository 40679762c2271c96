//! OpenDocument workbooks.

use std::io::Cursor;

use calamine::{Dimensions, Ods, OdsError, Reader};
use quick_xml::events::Event;

use super::{BYTES_PER_CELL, Draft, attribute, count, events, tags, worksheets};
use crate::formats::sheets::grid::{Allowance, Grid};
use crate::formats::upload::File;
use crate::formats::{past_limit, unreadable};
use offing_model::mistake::Mistake;

pub const CONTENT: &str = "content.xml";

/// `parts` are the files in its archive.
pub fn read(file: &File, parts: &[File], allowance: &mut Allowance) -> Result<Vec<Grid>, Mistake> {
    let damaged = |cause: OdsError| unreadable(format!("{} cannot be read as an .ods workbook: {cause}", file.name));
    if unfolded_size(parts) > allowance.limit() as u64 {
        return Err(past_limit(&format!("the cells of {} come to", file.name), allowance.limit()));
    }
    let mut workbook = Ods::new(Cursor::new(&file.bytes)).map_err(damaged)?;
    let sheets = worksheets(file, workbook.sheets_metadata())?;
    let mut drafts = Vec::new();
    for sheet in &sheets {
        let range = workbook.worksheet_range(&sheet.name).map_err(damaged)?;
        drafts.push_mut(Draft::default()).put_all(&range, 0.0, allowance)?;
    }
    survey(parts, &mut drafts);
    drafts.into_iter().zip(&sheets).map(|(draft, sheet)| draft.finish(sheet, allowance)).collect()
}

/// The bytes that the sheets take once their runs of rows and cells are written out, from the first cell to the last
/// that is filled. A few tags can stand for a billion cells.
fn unfolded_size(parts: &[File]) -> u64 {
    let (mut size, mut area, mut width) = (0u64, 0u64, 0u64);
    let (mut bottom, mut right, mut rows, mut copies) = (0u64, 0u64, 1u64, 1u64);
    for event in events(parts, CONTENT) {
        let mut bytes = 0;
        match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                let repeats = |name: &str| attribute(tag, name).map_or(1, |count| count.parse().unwrap_or(u64::MAX));
                match tag.local_name().as_ref() {
                    "table" => (size, area, width, bottom) = (size.saturating_add(area), 0, 0, 0),
                    "table-row" => {
                        rows = repeats("number-rows-repeated").max(1);
                        (bottom, right) = (bottom.saturating_add(rows), 0);
                    }
                    "table-cell" | "covered-table-cell" => {
                        let columns = repeats("number-columns-repeated").max(1);
                        (right, copies) = (right.saturating_add(columns), rows.saturating_mul(columns));
                        if tag.contains("value") || tag.contains("formula") {
                            (width, bytes) = (width.max(right), tag.len() as u64);
                            area = bottom.saturating_mul(width).saturating_mul(BYTES_PER_CELL as u64);
                        }
                    }
                    "s" => size = size.saturating_add(repeats("c").saturating_mul(copies)),
                    _ => bytes = 1,
                }
            }
            Event::Text(text) => bytes = text.len() as u64,
            Event::CData(text) => bytes = text.len() as u64,
            Event::End(tag) if tag.local_name().as_ref() == "table-row" => copies = 1,
            _ => bytes = 1,
        }
        size = size.saturating_add(bytes.saturating_mul(copies - 1));
        if matches!(event, Event::Empty(tag) if tag.local_name().as_ref().ends_with("table-cell")) {
            copies = 1;
        }
    }
    size.saturating_add(area)
}

/// Adds what is hidden, merged, or shown as a percentage or as money. One tag may stand for a run of rows or cells.
fn survey(parts: &[File], drafts: &mut [Draft]) {
    let (mut drafts, mut draft) = (drafts.iter_mut(), None::<&mut Draft>);
    let (mut rows, mut columns, mut cells) = (0..0, 0..0, 0..0);
    for tag in tags(parts, CONTENT) {
        let next = |run: &std::ops::Range<u32>, name: &str| {
            run.end..run.end.saturating_add(count(&tag, name).unwrap_or(1).max(1))
        };
        let is_hidden = || attribute(&tag, "visibility").is_some_and(|visibility| visibility != "visible");
        match (tag.local_name().as_ref(), &mut draft) {
            ("table", _) => (draft, rows, columns) = (drafts.next(), 0..0, 0..0),
            ("table-column", Some(draft)) => {
                columns = next(&columns, "number-columns-repeated");
                draft.hidden_columns.extend(is_hidden().then_some((columns.start, columns.end - 1)));
            }
            ("table-row", Some(draft)) => {
                (rows, cells) = (next(&rows, "number-rows-repeated"), 0..0);
                draft.hidden_rows.extend(is_hidden().then_some((rows.start, rows.end - 1)));
            }
            ("table-cell" | "covered-table-cell", Some(draft)) => {
                cells = next(&cells, "number-columns-repeated");
                let (start, span) =
                    ((rows.start, cells.start), |name| count(&tag, name).unwrap_or(1).saturating_sub(1));
                let end = (
                    start.0.saturating_add(span("number-rows-spanned")),
                    start.1.saturating_add(span("number-columns-spanned")),
                );
                draft.merged.extend((end != start).then_some(Dimensions { start, end }));
                draft.formats.extend(attribute(&tag, "currency"));
                if attribute(&tag, "value-type").is_some_and(|sort| sort == "percentage") {
                    rows.clone().for_each(|row| cells.clone().for_each(|column| draft.show_as_percent((row, column))));
                }
            }
            _ => {}
        }
    }
}
