//! Writes workbooks that are pleasant to read and to fill in.

use jiff::civil::{DateTime, date};
use rust_xlsxwriter::{DataValidation, Format, FormatAlign, Workbook, Worksheet, XlsxError};

use super::table::{Cell, Column, FORMULA_SIGNS, Table, needs_apostrophe, trim};
use offing_model::mistake::{Code, Mistake};
use offing_model::shape::Shape;

pub const CONTENT_TYPE: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
/// The day from which a spreadsheet counts.
pub const DAY_ZERO: DateTime = date(1899, 12, 30).at(0, 0, 0, 0);
const LAST_ROW: u32 = 1_048_575;
const LONGEST_HELP: usize = 255;
const LONGEST_NAME: usize = 31;

/// A sheet for each table. Text is stored as text, so none of it is ever a formula.
pub fn write(tables: &[Table]) -> Result<Vec<u8>, Mistake> {
    let (mut workbook, styles) = (Workbook::new(), Styles::new());
    let written = tables.iter().try_for_each(|table| fill(workbook.add_worksheet(), table, &styles));
    written
        .and_then(|()| workbook.save_to_buffer())
        .map_err(|cause| Mistake::new(Code::TooLarge, "", format!("this does not fit in a workbook: {cause}")))
}

struct Styles {
    required: Format,
    optional: Format,
    text: Format,
    date: Format,
    moment: Format,
    clock: Format,
    exact_clock: Format,
}

impl Styles {
    fn new() -> Self {
        let header = Format::new().set_bold().set_align(FormatAlign::VerticalCenter);
        let shown_as = |pattern: &str| Format::new().set_num_format(pattern);
        Self {
            required: header.clone().set_background_color(0x12528C).set_font_color(0xFFFFFF),
            optional: header.set_background_color(0xDCE8F4).set_font_color(0x14283C),
            text: shown_as("@"),
            date: shown_as("yyyy-mm-dd"),
            moment: shown_as("yyyy-mm-dd hh:mm"),
            clock: shown_as("[hh]:mm"),
            exact_clock: shown_as("[hh]:mm:ss"),
        }
    }
}

fn fill(sheet: &mut Worksheet, table: &Table, styles: &Styles) -> Result<(), XlsxError> {
    sheet.set_name(table.name.chars().take(LONGEST_NAME).collect::<String>())?;
    sheet.set_freeze_panes(1, 0)?.set_row_height(0, 22)?;
    for (index, column) in table.columns.iter().enumerate() {
        let place = u16::try_from(index).map_err(|_| XlsxError::RowColumnLimitError)?;
        let style = if column.is_required { &styles.required } else { &styles.optional };
        sheet.write_string_with_format(0, place, &column.name, style)?;
        let letters = table.rows.iter().take(200).map(|row| row[index].to_string().chars().count()).max();
        sheet.set_column_width(place, (letters.unwrap_or(0).max(column.name.len()) + 3).clamp(9, 110) as f64)?;
        guide(sheet, place, column, styles)?;
    }
    for (cells, row) in table.rows.iter().zip(1..) {
        for (index, cell) in cells.iter().enumerate() {
            put(sheet, row, index as u16, cell, styles)?;
        }
    }
    Ok(())
}

/// Shows a column's meaning while a cell of it is selected, and offers its choices.
fn guide(sheet: &mut Worksheet, place: u16, column: &Column, styles: &Styles) -> Result<(), XlsxError> {
    if matches!(column.shape, Shape::Id | Shape::Text | Shape::Ref(_)) {
        // Or else an id such as 007 or 3-4 turns into a number or a date as it is typed.
        sheet.set_column_format(place, &styles.text)?;
    }
    if column.help.is_empty() {
        return Ok(());
    }
    let guide = match column.shape {
        Shape::Choice(choices) => DataValidation::new().allow_list_strings(choices)?,
        Shape::Flag => DataValidation::new().allow_list_strings(&["TRUE", "FALSE"])?,
        _ => DataValidation::new().allow_any_value(),
    };
    let guide = guide.set_input_message(column.help.chars().take(LONGEST_HELP).collect::<String>())?;
    sheet.add_data_validation(1, place, LAST_ROW, place, &guide)?;
    Ok(())
}

fn put(sheet: &mut Worksheet, row: u32, column: u16, cell: &Cell, styles: &Styles) -> Result<(), XlsxError> {
    let serial = |moment: DateTime| DAY_ZERO.duration_until(moment).as_secs_f64() / 86_400.0;
    match cell {
        Cell::Empty => return Ok(()),
        Cell::Text(text) | Cell::Error(text) => {
            // What looks like a formula needs no apostrophe here: the text format keeps it text, even when edited.
            let is_safe = !needs_apostrophe(text) || (text.starts_with(FORMULA_SIGNS) && trim(text) == text);
            let text = if is_safe { text.clone() } else { format!("'{text}") };
            sheet.write_string_with_format(row, column, text, &styles.text)
        }
        Cell::Number(number) | Cell::Percent(number) => sheet.write_number(row, column, *number),
        Cell::Flag(flag) => sheet.write_boolean(row, column, *flag),
        Cell::Date(date) => sheet.write_number_with_format(row, column, serial((*date).into()), &styles.date),
        Cell::Moment(moment) => sheet.write_number_with_format(row, column, serial(*moment), &styles.moment),
        Cell::Clock(hours) => {
            let style = if cell.to_string().len() > "00:00".len() { &styles.exact_clock } else { &styles.clock };
            sheet.write_number_with_format(row, column, hours / 24.0, style)
        }
    }?;
    Ok(())
}
