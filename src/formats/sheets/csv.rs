//! CSV files.

use std::borrow::Cow;

use super::grid::{Allowance, Grid, Origin, Row};
use super::table::{Cell, Table, needs_apostrophe, trim};
use crate::formats::{text, unreadable};
use offing_model::mistake::{Code, Mistake};

/// The likeliest first, where a file fits two equally well.
const SEPARATORS: [u8; 4] = *b"\t;,|";
const ROWS_SAMPLED: usize = 200;

/// Reads a file in any common encoding, with any common separator and line end.
pub fn read(name: &str, bytes: &[u8], allowance: &mut Allowance) -> Result<Grid, Mistake> {
    let text = decoded(name, bytes)?;
    match separator(&text) {
        None if is_aligned(&text) => spaced(name, &text, allowance),
        separator => separated(name, &text, separator.unwrap_or(b','), allowance),
    }
}

pub fn decoded<'a>(name: &str, bytes: &'a [u8]) -> Result<Cow<'a, str>, Mistake> {
    let text = text::western(bytes).map_err(|cause| unreadable(format!("{name} {cause}")))?;
    // A table that a terminal drew.
    Ok(if text.contains('│') && text.contains('─') { text.replace('│', "|").into() } else { text })
}

pub fn separated(name: &str, text: &str, separator: u8, allowance: &mut Allowance) -> Result<Grid, Mistake> {
    let records = tidy(text, separator)
        .map_err(|row| unreadable(format!("{name}, row {row}: a quotation mark opens a value, and none closes it")))?;
    let mut rows = Vec::new();
    for (record, number) in reader(&records, separator).records().zip(1..) {
        let record = record.map_err(|cause| unreadable(format!("{name}, row {number}: {cause}")))?;
        let mut cells = Vec::new();
        for (field, column) in record.iter().zip(0..).filter(|(field, _)| !trim(field).is_empty()) {
            allowance.spend(field.len())?;
            // Some programs keep the zeros of an id by writing it as `="007"`.
            let field = field.strip_prefix("=\"").and_then(|text| text.strip_suffix('"')).unwrap_or(field);
            cells.push((column, Cell::Text(field.to_owned())));
        }
        // A table pasted from a chat may come with its code fence.
        let is_fence = cells.len() == 1 && record[0].starts_with("```");
        if !cells.is_empty() && !is_fence && !is_rule(record.as_slice()) {
            rows.push(Row { number, cells });
        }
    }
    Ok(Grid::new(name.to_owned(), Origin::Csv(separator), rows))
}

/// Reads columns that only spaces part, as in a buoy's or a model's text file.
pub fn spaced(name: &str, text: &str, allowance: &mut Allowance) -> Result<Grid, Mistake> {
    let mut rows = Vec::new();
    for (line, number) in lines(text).zip(1..).filter(|(line, _)| !is_rule(line)) {
        let mut values = Vec::<String>::new();
        for word in line.split_whitespace().map(|word| word.trim_matches('"')) {
            allowance.spend(word.len())?;
            match values.last_mut().filter(|last| belongs_to(word, last)) {
                Some(last) => *last += &format!(" {word}"),
                None if word == "#" || word == "%" => {}
                None => values.push(word.to_owned()),
            }
        }
        rows.extend(
            Some(Row::of(number, values.iter().map(|value| Cell::of_text(value)))).filter(|row| !row.cells.is_empty()),
        );
    }
    Ok(Grid::new(name.to_owned(), Origin::Csv(b' '), rows))
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(if text.contains('\n') { '\n' } else { '\r' })
}

/// A unit belongs to its header, and a time to its date.
fn belongs_to(word: &str, last: &str) -> bool {
    let last = &last.as_bytes()[last.len().saturating_sub(40)..];
    let has = |signs: &[u8]| last.iter().filter(|byte| signs.contains(byte)).count();
    let is_date = has(b"-/.") == 2 && has(b": ") == 0 && last[0].is_ascii_digit();
    (word.starts_with(['(', '[']) && has(b"([") == 0)
        || has(b"([") > has(b")]")
        || (is_date && word.contains(':'))
        || (last.eq_ignore_ascii_case(b"date") && word.to_lowercase().starts_with("time"))
}

/// Whether most lines have the same number of words, three or more. Two may be a name.
fn is_aligned(text: &str) -> bool {
    let counts = lines(text)
        .map(|line| line.split_whitespace().filter(|word| !word.starts_with(['(', '['])).count())
        .filter(|count| *count > 0);
    let mut counts: Vec<usize> = counts.take(ROWS_SAMPLED).collect();
    counts.sort_unstable();
    counts.chunk_by(|a, b| a == b).any(|alike| alike[0] >= 3 && alike.len() > 1 && 4 * alike.len() >= 3 * counts.len())
}

/// A line that a printed list or a Markdown table draws between its rows.
fn is_rule(line: &str) -> bool {
    let is_drawn = |c: char| c.is_whitespace() || "-=_+|:".contains(c) || ('─'..='╿').contains(&c);
    line.chars().all(is_drawn) && (line.contains(['─', '═']) || ["--", "==", "__"].iter().any(|run| line.contains(run)))
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

/// What a `sep=` line says, or else the separator that cuts the most clean values.
/// A comma within a value proves nothing, since it may be a decimal comma.
fn separator(text: &str) -> Option<u8> {
    if let [b's', b'e', b'p', b'=', separator, b'\r' | b'\n', ..] = text.as_bytes() {
        return Some(*separator).filter(u8::is_ascii);
    }
    let clean_values = |separator: &u8| {
        let mut reader = reader(text, *separator);
        let records = reader.records().take(ROWS_SAMPLED).flatten().filter(|record| record.len() > 1);
        records.map(|record| record.iter().filter(|field| !field.contains(['\t', ';'])).count()).sum::<usize>()
    };
    SEPARATORS.into_iter().rev().max_by_key(clean_values).filter(|best| clean_values(best) > 0)
}

/// Mends what the csv crate would silently misread or miscount: a space before an opening quote, and an
/// empty line, which it does not count as a row. The error is the row of a quote that is never closed.
fn tidy(text: &str, separator: u8) -> Result<String, usize> {
    let (mut tidied, mut rows) = (String::with_capacity(text.len()), 1usize);
    let (mut line_start, mut field_start, mut is_blank) = (0, 0, true);
    let mut rest = text;
    while let Some(c) = rest.chars().next() {
        let mut length = c.len_utf8();
        if c == '"' && is_blank {
            length = quoted_length(rest).ok_or(rows)?;
            tidied.truncate(field_start);
        } else if matches!(c, '\r' | '\n') {
            length += usize::from(rest.starts_with("\r\n"));
            tidied.extend((tidied.len() == line_start).then_some(' '));
            (line_start, rows) = (tidied.len() + length, rows + 1);
        }
        tidied.push_str(&rest[..length]);
        rest = &rest[length..];
        if c == char::from(separator) || matches!(c, '\r' | '\n') {
            (field_start, is_blank) = (tidied.len(), true);
        } else {
            is_blank &= c == ' ';
        }
    }
    Ok(tidied)
}

/// The length of the quoted value with which `text` begins, both quotes included.
fn quoted_length(text: &str) -> Option<usize> {
    let mut length = 0;
    while text[length..].starts_with('"') {
        length += text[length + 1..].find('"')? + 2;
    }
    Some(length)
}

/// RFC 4180 in UTF-8. Excel needs a byte-order mark to see that, which only a file with more than ASCII gets.
pub fn write(table: &Table) -> Result<Vec<u8>, Mistake> {
    let guarded = |text: &str| if needs_apostrophe(text) { format!("'{text}") } else { text.to_owned() };
    let field = |cell: &Cell| if let Cell::Text(text) = cell { guarded(text) } else { cell.to_string() };
    let unwritable =
        |cause: &dyn std::fmt::Display| Mistake::new(Code::TooLarge, "", format!("{}: {cause}", table.name));
    let mut writer = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    writer
        .write_record(table.columns.iter().map(|column| guarded(&column.name)))
        .map_err(|cause| unwritable(&cause))?;
    for row in &table.rows {
        writer.write_record(row.iter().map(field)).map_err(|cause| unwritable(&cause))?;
    }
    let bytes = writer.into_inner().map_err(|cause| unwritable(&cause))?;
    Ok(if bytes.is_ascii() { bytes } else { ["\u{feff}".as_bytes(), &bytes].concat() })
}
