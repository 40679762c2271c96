//! A sheet on its way to a file, and the cells that files hold.

use jiff::civil::{Date, DateTime};

use offing_model::calendar::clock_text;
use offing_model::shape::Shape;

/// What a spreadsheet takes for the beginning of a formula.
pub const FORMULA_SIGNS: [char; 4] = ['=', '+', '-', '@'];

#[derive(Clone, Debug)]
pub struct Table {
    pub name: String,
    pub columns: Vec<Column>,
    /// Each has a cell for every column.
    pub rows: Vec<Vec<Cell>>,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub shape: Shape,
    pub is_required: bool,
    /// What a workbook shows to someone who fills the column in.
    pub help: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Cell {
    #[default]
    Empty,
    Text(String),
    Number(f64),
    /// A number that a workbook shows as a percentage: 0.05 for 5%.
    Percent(f64),
    Flag(bool),
    Date(Date),
    /// A date and time on the local clock.
    Moment(DateTime),
    /// A time of day or a duration, in hours.
    Clock(f64),
    /// What a formula that failed shows, such as `#REF!`.
    Error(String),
}

impl Table {
    /// Leaves only the columns that say something. A table with no rows keeps them all.
    pub fn drop_empty_columns(&mut self) {
        let is_used = |column: usize| self.rows.is_empty() || self.rows.iter().any(|row| row[column] != Cell::Empty);
        let used: Vec<bool> = (0..self.columns.len()).map(is_used).collect();
        keep(&mut self.columns, &used);
        self.rows.iter_mut().for_each(|row| keep(row, &used));
    }
}

fn keep<T>(items: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    items.retain(|_| kept.next() == Some(&true));
}

impl Cell {
    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(literal(text)) } else { None }
    }

    pub fn of_text(text: &str) -> Self {
        if trim(text).is_empty() { Self::Empty } else { Self::Text(text.to_owned()) }
    }

    /// A date, if the time is 00:00.
    pub fn of_date_time(moment: DateTime) -> Self {
        if moment == DateTime::from(moment.date()) { Self::Date(moment.date()) } else { Self::Moment(moment) }
    }
}

impl Column {
    pub fn plain(name: &str) -> Self {
        Self { name: name.to_owned(), shape: Shape::Derived, is_required: false, help: String::new() }
    }
}

/// A cell as text, with dates and times as a plan writes them.
impl std::fmt::Display for Cell {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Text(text) | Self::Error(text) => f.write_str(text),
            Self::Number(number) | Self::Percent(number) => write!(f, "{number}"),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Date(date) => write!(f, "{date}"),
            Self::Moment(moment) if moment.second() == 0 && moment.subsec_nanosecond() == 0 => {
                write!(f, "{}", moment.strftime("%Y-%m-%dT%H:%M"))
            }
            Self::Moment(moment) => write!(f, "{moment}"),
            Self::Clock(hours) => f.write_str(&clock_text(*hours)),
        }
    }
}

/// Whether text needs an apostrophe before it to come back from a spreadsheet as it is:
/// it would be run as a formula, be trimmed, or count as an empty cell.
pub fn needs_apostrophe(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(FORMULA_SIGNS) || text.is_empty() || trim(text) != text
}

/// What a cell's text stands for: it undoes [`needs_apostrophe`], and trims all other text.
pub fn literal(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| needs_apostrophe(rest)).unwrap_or_else(|| trim(text))
}

/// Text without the spaces, visible or not, that typing and pasting leave round it.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200b}'..='\u{200f}' | '\u{feff}'))
}
