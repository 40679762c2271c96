//! A plan's JSON while a forecast changes it. Each change is noted in `forecast_rows`, so that it can be taken back.
//!
//! A row or a value that the planner has changed since no longer matches its note, and is the planner's own.

use rustc_hash::FxHashMap;
use serde_json::{Map, Value, json};

use super::periods::{self, Period};
use offing_model::calendar::parse_clock;
use offing_model::forecast_rows;
use offing_model::mistake::Mistakes;
use offing_model::reader::id_text;
use offing_model::setting::Setting;
use offing_model::shape::Shape;

/// Their rows are the planner's too, and a forecast sets some values in them.
const DAILY_TABLES: [&str; 2] = ["transfers", "vessel_days"];
/// A forecast adds whole rows to these.
const OTHER_TABLES: [&str; 3] = ["barred", "closures", "rough_seas"];

type Values = Map<String, Value>;

/// What tells a row from the others.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    pub table: &'static str,
    pub platform: Option<String>,
    pub vessel: Option<String>,
    pub day: Option<usize>,
    pub period: Option<Period>,
}

#[derive(Clone)]
struct Note {
    key: Key,
    wrote: Values,
    replaced: Values,
}

pub struct Draft<'a> {
    setting: &'a Setting,
    json: Value,
    /// The places of the rows that each key stands for.
    rows: FxHashMap<Key, Vec<usize>>,
    /// By table and place.
    notes: FxHashMap<(&'static str, usize), Note>,
}

impl<'a> Draft<'a> {
    /// `setting` is that of `json`, which is valid. Notes that match no row are dropped.
    pub fn new(json: Value, setting: &'a Setting) -> Self {
        let mut draft = Self { setting, json, rows: FxHashMap::default(), notes: FxHashMap::default() };
        for table in DAILY_TABLES.into_iter().chain(OTHER_TABLES) {
            for (place, row) in draft.json[table].as_array().into_iter().flatten().enumerate() {
                draft.rows.entry(key_of(setting, table, row, "day")).or_default().push(place);
            }
        }
        let mut unclaimed = draft.rows.clone();
        for note in draft.json[forecast_rows::NAME].as_array().into_iter().flatten() {
            let Some(table) = DAILY_TABLES.into_iter().chain(OTHER_TABLES).find(|table| note["table"] == *table) else {
                continue;
            };
            let key = key_of(setting, table, note, "date");
            // A date that the plan no longer has must not pass for a row that holds on every day.
            let is_current = key.day.is_some() || key.period.is_some();
            let Some(place) = unclaimed.get_mut(&key).filter(|_| is_current).and_then(Vec::pop) else { continue };
            let [mut wrote, mut replaced] =
                ["wrote", "replaced"].map(|name| note[name].as_object().cloned().unwrap_or_default());
            let written = wrote.len();
            wrote.retain(|name, value| is_same(value, &draft.json[table][place][name]));
            replaced.retain(|name, _| wrote.contains_key(name));
            if if DAILY_TABLES.contains(&table) { !wrote.is_empty() } else { wrote.len() == written } {
                draft.notes.insert((table, place), Note { key, wrote, replaced });
            }
        }
        draft
    }

    /// Undoes what forecasts wrote for `period`, and for every day that overlaps it. Gives the number of rows.
    pub fn take_back(&mut self, period: &Period) -> usize {
        let calendar = &self.setting.calendar;
        let midnight = |day: usize| periods::instant(calendar, calendar.midnight(day));
        let overlaps = |key: &Key| {
            let own = key.day.map(|day| midnight(day)..midnight(day + 1)).or(key.period.clone());
            own.is_some_and(|own| !periods::common(&own, period).is_empty())
        };
        let mut undone: Vec<_> = self.notes.extract_if(|_, note| overlaps(&note.key)).collect();
        undone.sort_by_key(|(place, _)| *place);
        for ((table, place), note) in &undone {
            let row = &mut self.json[*table][*place];
            if !DAILY_TABLES.contains(table) || !restore(row, note) {
                *row = Value::Null;
            }
            for rest in note.key.period.iter().flat_map(|own| periods::without(own, std::slice::from_ref(period))) {
                self.add(Key { period: Some(rest), ..note.key.clone() }, note.wrote.clone());
            }
        }
        undone.len()
    }

    /// Adds a row with these further values.
    pub fn add(&mut self, key: Key, wrote: Values) {
        let mut row = self.cells(&key, "day", key.day.map(|day| json!(day + 1)));
        row.extend(wrote.clone());
        let mut rows = if let Value::Array(rows) = self.json[key.table].take() { rows } else { Vec::new() };
        let place = rows.len();
        rows.push(row.into());
        self.json[key.table] = rows.into();
        self.notes.insert((key.table, place), Note { key, wrote, replaced: Values::new() });
    }

    /// Sets values in a row of a daily table, which it adds if need be.
    pub fn set(&mut self, key: Key, values: Values) {
        let Some(&[place]) = self.rows.get(&key).map(Vec::as_slice) else { return self.add(key, values) };
        let row = &mut self.json[key.table][place];
        let fresh = || Note { key: key.clone(), wrote: Values::new(), replaced: Values::new() };
        let note = self.notes.entry((key.table, place)).or_insert_with(fresh);
        for (name, value) in values {
            let before = std::mem::replace(&mut row[&name], value.clone());
            if note.wrote.insert(name.clone(), value).is_none() && !before.is_null() {
                note.replaced.insert(name, before);
            }
        }
    }

    pub fn finish(mut self) -> Value {
        let mut notes: Vec<_> = std::mem::take(&mut self.notes).into_iter().collect();
        notes.sort_by_key(|(place, _)| *place);
        let notes = notes.into_iter().map(|(_, Note { key, wrote, replaced })| {
            let mut note = Values::from_iter([("table".into(), key.table.into())]);
            note.extend(self.cells(
                &key,
                "date",
                key.day.map(|day| self.setting.calendar.date(day).to_string().into()),
            ));
            let values =
                [("wrote", wrote), ("replaced", replaced)].into_iter().filter(|(_, values)| !values.is_empty());
            note.extend(values.map(|(name, values)| (name.into(), values.into())));
            Value::Object(note)
        });
        let notes: Vec<Value> = notes.collect();
        for table in DAILY_TABLES.into_iter().chain(OTHER_TABLES) {
            if let Some(rows) = self.json.get_mut(table).and_then(Value::as_array_mut) {
                rows.retain(|row| !row.is_null());
            }
        }
        if let Some(plan) = self.json.as_object_mut() {
            plan.shift_remove(forecast_rows::NAME);
            plan.extend((!notes.is_empty()).then(|| (forecast_rows::NAME.into(), notes.into())));
        }
        self.json
    }

    /// A key as the fields of a row or of a note, which write the day differently.
    fn cells(&self, key: &Key, day_field: &str, day: Option<Value>) -> Values {
        let stamp = |instant: i64| Value::from(periods::timestamp(&self.setting.calendar, instant));
        let cells = [
            ("platform", key.platform.clone().map(Value::from)),
            ("vessel", key.vessel.clone().map(Value::from)),
            (day_field, day),
            ("from", key.period.as_ref().map(|period| stamp(period.start))),
            ("until", key.period.as_ref().map(|period| stamp(period.end))),
        ];
        cells.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
    }
}

/// A period begins no earlier than hour 0, since a plan that rolls on may cut it there.
fn key_of(setting: &Setting, table: &'static str, row: &Value, day_field: &str) -> Key {
    let read = |name: &str, shape: Shape| {
        let value = row.get(name).filter(|value| !value.is_null())?;
        Some(setting.context.read(value, &shape, "", name, &mut Mistakes::default()))
    };
    let instant = |name: &str| {
        let moment = read(name, Shape::Moment)?.number();
        moment.is_finite().then(|| periods::instant(&setting.calendar, moment.max(0.0)))
    };
    Key {
        table,
        platform: id_text(&row["platform"]),
        vessel: id_text(&row["vessel"]),
        day: read(day_field, Shape::Day).and_then(|day| day.index()),
        period: instant("from").zip(instant("until")).map(|(from, until)| from..until),
    }
}

/// However a spreadsheet has spelt them.
fn is_same(one: &Value, other: &Value) -> bool {
    let amount = |value: &Value| value.as_f64().or_else(|| parse_clock(value.as_str()?));
    one == other || amount(one).is_some_and(|own| amount(other) == Some(own))
}

/// Gives a daily row the planner's values back. False if it then says nothing.
fn restore(row: &mut Value, note: &Note) -> bool {
    let Some(row) = row.as_object_mut() else { return false };
    for name in note.wrote.keys() {
        match note.replaced.get(name) {
            Some(own) => row.insert(name.clone(), own.clone()),
            None => row.shift_remove(name),
        };
    }
    row.keys().any(|name| !["platform", "vessel", "day"].contains(&name.as_str()))
}
