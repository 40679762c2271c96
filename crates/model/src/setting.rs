//! The part of a plan that every kind has: calendar, sites, fleet and options.

use std::ops::Range;

use jiff::tz::TimeZone;
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::calendar::{Calendar, parse_date};
use super::form::{Form, MOST_DAYS, MOST_VESSELS};
use super::mistake::{Code, Mistakes, quoted};
use super::options::Options;
use super::past::Past;
use super::reader::{Context, id_text};
use super::record::{Node, Record};
use super::restrictions::Restrictions;
use super::shape::{FLEET, Field, ROW_OR_VESSEL, SITES, Shape};
use super::sites::Sites;

#[derive(Clone, Debug)]
pub struct Setting {
    pub name: Option<String>,
    pub reference: Option<String>,
    pub currency: Option<String>,
    pub time_zone: String,
    pub calendar: Calendar,
    pub sites: Sites,
    /// One for each vessel, with `count` expanded. Vessels of one row are next to each other.
    pub fleet: Vec<Vessel>,
    pub restrictions: Restrictions,
    pub past: Past,
    /// No trip but a fixed or a sailed one leaves before this. It is 0 until the whole plan has been read.
    pub not_before: f64,
    pub options: Options,
    /// For reading schedules against the plan.
    pub context: Context,
}

#[derive(Clone, Debug)]
pub struct Vessel {
    /// As a schedule names it.
    pub id: String,
    /// For display.
    pub label: String,
    /// Its row in `vessels`.
    pub row: usize,
    pub speed_kn: f64,
}

/// The vessels that a row of some table names.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Named {
    /// Indices into the fleet. A row with a `count` of 0 has none.
    pub vessels: Range<usize>,
    /// It names a row of `vessels`, and not one vessel of a row with a count.
    pub is_row: bool,
}

impl Setting {
    /// Reads the whole plan against its form. The node is the plan's record, for the kind to read on.
    pub fn read(plan: &Value, form: &Form, mistakes: &mut Mistakes) -> (Self, Node) {
        let fields = form.plan_fields();
        let mut context = Context { calendar: calendar(plan, form.weekly), ids: ids(plan, &fields, mistakes) };
        let fleet = fleet(plan, &mut context, mistakes);
        let node = context.read(plan, &Shape::Record(fields), "", "the plan", mistakes);
        let root = node.record();
        for row in root.rows("vessels").filter(|row| row.number("speed_kn") > 60.0) {
            let detail =
                format!("{} sails at {} knots. Is that the right unit?", row.text("id"), row.number("speed_kn"));
            mistakes.warn(Code::UnusualValue, row.at("speed_kn"), detail);
        }
        let text = |name: &str| root.get(name).text().map(str::to_owned);
        let mut setting = Self {
            name: text("name"),
            reference: text("reference"),
            currency: text("currency"),
            time_zone: root.text("time_zone").to_owned(),
            calendar: context.calendar.clone().unwrap_or_else(|| {
                Calendar::new(jiff::civil::date(2000, 1, 3), TimeZone::UTC, horizon(plan, form.weekly).unwrap_or(1))
            }),
            sites: Sites::read(root, form.many_bases, mistakes),
            fleet: if root.rows("vessels").len() == 0 { Vec::new() } else { fleet },
            restrictions: Restrictions::default(),
            past: Past::default(),
            not_before: 0.0,
            options: Options::read(root.block("solve")),
            context,
        };
        setting.restrictions = Restrictions::read(&setting, form, root, mistakes);
        if !form.weekly && mistakes.is_clean() {
            setting.past = Past::read(&setting, root, plan, mistakes);
        }
        (setting, node)
    }

    /// What the field `vessel` of `row` names, where its shape refers to [`ROW_OR_VESSEL`].
    pub fn named(&self, row: &Record) -> Option<Named> {
        let index = row.index("vessel")?;
        Some(match index.checked_sub(MOST_VESSELS) {
            Some(vessel) => Named { vessels: vessel..self.fleet.len().min(vessel + 1), is_row: false },
            None => {
                let before = |row: usize| self.fleet.partition_point(|vessel| vessel.row < row);
                Named { vessels: before(index)..before(index + 1), is_row: true }
            }
        })
    }

    /// The number of days, unless the calendar has a mistake. Rules about the horizon should stay silent without it.
    pub fn known_days(&self) -> Option<usize> {
        self.context.calendar.as_ref().map(Calendar::days)
    }
}

fn horizon(plan: &Value, weekly: bool) -> Option<usize> {
    let days = if weekly { Some(7.0) } else { plan["days"].as_f64() };
    days.filter(|days| days.fract() == 0.0 && (1.0..=MOST_DAYS as f64).contains(days)).map(|days| days as usize)
}

fn calendar(plan: &Value, weekly: bool) -> Option<Calendar> {
    let start = parse_date(plan["start"].as_str()?)?;
    let zone = TimeZone::get(plan["time_zone"].as_str().unwrap_or("UTC")).unwrap_or(TimeZone::UTC);
    Some(if weekly { Calendar::week(start, &zone) } else { Calendar::new(start, zone, horizon(plan, weekly)?) })
}

type Ids = FxHashMap<String, usize>;

/// The ids of every table that has them. They come first, since any row may refer to any other.
fn ids(plan: &Value, fields: &[Field], mistakes: &mut Mistakes) -> FxHashMap<&'static str, Ids> {
    let mut tables = FxHashMap::<&'static str, Ids>::default();
    let mut bases = 0;
    for field in fields {
        let Shape::List { item, most } = &field.shape else { continue };
        let has_ids =
            matches!(&**item, Shape::Record(columns) if columns.iter().any(|column| matches!(column.shape, Shape::Id)));
        let Some(rows) = plan[field.name].as_array().filter(|rows| has_ids && rows.len() <= *most) else { continue };
        let (first, taken) = if field.name == "platforms" { (bases, tables.get("bases")) } else { (0, None) };
        let mut ids = Ids::default();
        for (row, id) in rows.iter().enumerate().filter_map(|(row, value)| Some((row, id_text(&value["id"])?))) {
            let earlier = match ids.get(&id) {
                Some(index) => Some(format!("/{}/{}", field.name, index - first)),
                None => taken.and_then(|taken| taken.get(&id)).map(|index| format!("/bases/{index}")),
            };
            if let Some(earlier) = earlier {
                let detail = format!("{} is already the id of the row at {earlier}", quoted(&id));
                mistakes.error(Code::DuplicateId, format!("/{}/{row}/id", field.name), detail);
            }
            ids.entry(id).or_insert(first + row);
        }
        if field.name == "bases" {
            bases = rows.len();
        }
        tables.insert(field.name, ids);
    }
    if let (Some(bases), Some(platforms)) = (tables.get("bases"), tables.get("platforms")) {
        let sites = bases.iter().chain(platforms).map(|(id, site)| (id.clone(), *site)).collect();
        tables.insert(SITES, sites);
    }
    tables
}

/// Expands `count`. It works on the JSON, since fixed trips name these vessels.
fn fleet(plan: &Value, context: &mut Context, mistakes: &mut Mistakes) -> Vec<Vessel> {
    let Some(rows) = plan["vessels"].as_array().filter(|rows| rows.len() <= MOST_VESSELS) else { return Vec::new() };
    let (mut fleet, mut names) = (Vec::new(), Ids::default());
    for (row, value) in rows.iter().enumerate() {
        let Some(id) = id_text(&value["id"]) else { continue };
        let count = value["count"].as_f64().unwrap_or(1.0) as usize;
        if fleet.len().saturating_add(count) > MOST_VESSELS {
            let detail = format!("with this row the fleet passes the limit of {MOST_VESSELS} vessels");
            mistakes.error(Code::TooLarge, format!("/vessels/{row}/count"), detail);
            return fleet;
        }
        let label = value["name"].as_str().unwrap_or(&id);
        for n in 1..=count {
            let (id, label) =
                if count == 1 { (id.clone(), label.to_owned()) } else { (format!("{id}-{n}"), format!("{label}-{n}")) };
            if names.insert(id.clone(), fleet.len()).is_some() {
                mistakes.error(
                    Code::DuplicateId,
                    format!("/vessels/{row}/id"),
                    format!("two vessels would be called {}", quoted(&id)),
                );
            }
            fleet.push(Vessel { id, label, row, speed_kn: value["speed_kn"].as_f64().unwrap_or(f64::NAN) });
        }
    }
    // Vessels are numbered after the rows. A name that is both means the row.
    let singles = names.iter().map(|(id, vessel)| (id.clone(), MOST_VESSELS + vessel));
    let either = singles.chain(context.ids.get("vessels").into_iter().flatten().map(|(id, row)| (id.clone(), *row)));
    context.ids.insert(ROW_OR_VESSEL, either.collect());
    context.ids.insert(FLEET, names);
    fleet
}
