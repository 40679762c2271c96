//! Seeded random plans, saved in seeded random ways.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use serde_json::Value;

use super::{essence, read};
use crate::formats::sheets::layout;
use crate::formats::sheets::table::{Cell, Table};
use crate::formats::tests::{encoded, seeded};
use crate::formats::upload::File;
use crate::planners::{Size, kinds};
use offing_model::mistake::Code;

/// A field's unit, another one, and how many of that make one of it.
const OTHER_UNITS: [(&str, &str, f64); 4] =
    [("_nm", "km", 1.852), ("_kn", "km/h", 1.852), ("_t", "kg", 1000.0), ("_h", "min", 60.0)];

/// Files with semicolons come from one spreadsheet, whose decimal mark is `local`.
fn saved(table: &Table, local: &str, rng: &mut impl RngExt) -> File {
    let separator = *[",", ";", "\t", "|"].choose(rng).unwrap();
    let (mark, is_quoted) = (
        if separator == ";" {
            local
        } else if separator != "," && rng.random() {
            ","
        } else {
            "."
        },
        rng.random_bool(0.3),
    );
    let date = *["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y"].choose(rng).unwrap();
    let mut order: Vec<usize> = (0..table.columns.len()).collect();
    order.shuffle(rng);
    let mut columns = Vec::new();
    for index in order {
        let name = &table.columns[index].name;
        let other = OTHER_UNITS.iter().find_map(|(own, unit, factor)| Some((name.strip_suffix(own)?, unit, *factor)));
        columns.push(
            match other.filter(|(stem, ..)| {
                !name.contains('.') && !stem.contains("per") && *stem != "capacity" && rng.random()
            }) {
                Some((stem, unit, factor)) => (index, format!("{} ({unit})", stem.replace('_', " ")), factor),
                None if name.contains('.') || rng.random() => (index, name.clone(), 1.0),
                None => (index, name.to_uppercase().replace('_', " "), 1.0),
            },
        );
    }
    let text = |cell: &Cell, factor: f64| match cell {
        Cell::Number(number) => (number * factor).to_string().replace('.', mark),
        Cell::Date(own) => own.strftime(date).to_string(),
        _ => cell.to_string(),
    };
    let line = |texts: Vec<String>| {
        let quoted = |text: &String| {
            if is_quoted || text.contains([',', ';']) {
                format!("\"{}\"", text.replace('"', "\"\""))
            } else {
                text.clone()
            }
        };
        texts.iter().map(quoted).collect::<Vec<_>>().join(separator)
    };
    let mut lines = vec![line(columns.iter().map(|(_, name, _)| name.clone()).collect())];
    lines.extend(
        table
            .rows
            .iter()
            .map(|row| line(columns.iter().map(|(index, _, factor)| text(&row[*index], *factor)).collect())),
    );
    for extra in ["", "-----", &separator.repeat(3)] {
        lines.insert(rng.random_range(0..=lines.len()), extra.to_owned());
    }
    lines.splice(..0, rng.random::<bool>().then(|| "Week 12".to_owned()));
    File {
        name: format!("{}.csv", table.name),
        bytes: encoded(&lines.join(["\n", "\r\n", "\r"].choose(rng).unwrap()), rng),
    }
}

fn is_close(one: &Value, other: &Value) -> bool {
    match (one, other) {
        (Value::Number(_), Value::Number(_)) => {
            one.as_f64().zip(other.as_f64()).is_some_and(|(a, b)| (a - b).abs() <= 1e-9 * a.abs())
        }
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_close(a, b)),
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(name, value)| is_close(value, &other[name]))
        }
        _ => one == other,
    }
}

#[test]
fn a_plan_is_read_as_it_was_or_asked_about_however_it_is_saved() {
    let (mut tried, mut asked) = (0, 0);
    for (kind, seed) in kinds().flat_map(|kind| (0..20).map(move |seed| (kind, seed))) {
        let (plan, mut rng) = ((kind.generate)(Size::Tiny, seed), seeded(seed));
        let tables = layout::plan(&plan).unwrap();
        let files: Vec<File> = tables
            .iter()
            .filter(|table| !table.rows.is_empty() || plan[&table.name].is_array())
            .map(|table| saved(table, [",", "."][seed as usize % 2], &mut rng))
            .collect();
        tried += 1;
        match read(&files) {
            Ok((_, warnings)) if warnings.iter().any(|warning| warning.code == Code::Ambiguous) => asked += 1,
            Ok((read, _)) => {
                assert!(is_close(&essence(&plan), &essence(&read)), "{} {seed}\n{plan}\n{read}", kind.name)
            }
            Err(refusal) => {
                assert_eq!(refusal.errors[0].code, Code::Ambiguous, "{} {seed} {refusal:#?}", kind.name);
                asked += 1;
            }
        }
    }
    assert!(3 * asked < tried, "{asked} of {tried}");
}
