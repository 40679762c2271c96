//! Keeps in a patched plan what its past refers to, so that no patch makes the past an error.

use serde_json::Value;

use super::add_row;
use offing_model::form::Form;
use offing_model::mistake::Mistakes;
use offing_model::past::Sailed;
use offing_model::reader::id_text;
use offing_model::setting::Setting;
use offing_model::shape::Shape;

/// Puts back the sites, orders, tasks and products that the facts name and the patch has removed.
pub fn rows(old: &Value, plan: &mut Value, sailed: &[Sailed], form: &Form) {
    let mut named: Vec<(&str, &str)> = Vec::new();
    for sailed in sailed {
        let sites = sailed.trip.stops.iter().map(|stop| &stop.site).chain(sailed.bound_for.iter().map(|leg| &leg.site));
        named.extend(sites.chain([&sailed.trip.from]).flat_map(|id| [("bases", id.as_str()), ("platforms", id)]));
        for (stop, field) in sailed.trip.stops.iter().flat_map(|stop| form.stop.iter().map(move |field| (stop, field)))
        {
            match (&field.shape, stop.more.get(field.name)) {
                (Shape::Ref(table), Some(Value::String(id))) => named.push((table, id)),
                (Shape::Map { key, .. }, Some(Value::Object(amounts))) => {
                    let Shape::Ref(table) = **key else { continue };
                    named.extend(amounts.keys().map(|id| (table, id.as_str())));
                }
                _ => {}
            }
        }
    }
    named.sort_unstable();
    named.dedup();
    for ids in named.chunk_by(|a, b| a.0 == b.0) {
        let table = ids[0].0;
        let mut kept: Vec<String> = rows_of(plan, table).iter().filter_map(|row| id_text(&row["id"])).collect();
        kept.sort_unstable();
        for row in rows_of(old, table) {
            let Some(id) = id_text(&row["id"]) else { continue };
            if ids.binary_search(&(table, &id)).is_ok() && kept.binary_search(&id).is_err() {
                add_row(plan, table, row.clone());
            }
        }
    }
}

/// What a patch has done to the fleet.
pub struct Fleet {
    /// The name of each old vessel, which a `count` that leaves or reaches 1 changes.
    pub names: Vec<String>,
    /// Vessels that the patch has removed, and that are put back since they or a later one of their row have sailed.
    pub retired: Vec<String>,
}

pub fn fleet(old: &Value, setting: &Setting, plan: &mut Value, sailed: &[Sailed], form: &Form) -> Fleet {
    let (mut names, mut retired) = (Vec::new(), Vec::new());
    let patched = Setting::read(plan, form, &mut Mistakes::default()).0.fleet;
    for vessels in setting.fleet.chunk_by(|a, b| a.row == b.row) {
        let written = &old["vessels"][vessels[0].row];
        let row = rows_of(plan, "vessels").iter().position(|row| id_text(&row["id"]) == id_text(&written["id"]));
        let now: Vec<_> = patched.iter().filter(|vessel| Some(vessel.row) == row).collect();
        let lost = &vessels[now.len().min(vessels.len())..];
        if lost.iter().any(|vessel| sailed.iter().any(|sailed| sailed.trip.vessel == vessel.id)) {
            match row {
                Some(row) => plan["vessels"][row]["count"] = vessels.len().into(),
                None => add_row(plan, "vessels", written.clone()),
            }
            retired.extend(lost.iter().map(|vessel| vessel.id.clone()));
            names.extend(vessels.iter().map(|vessel| vessel.id.clone()));
        } else {
            names.extend(vessels.iter().enumerate().map(|(n, vessel)| now.get(n).unwrap_or(&vessel).id.clone()));
        }
    }
    Fleet { names, retired }
}

impl Fleet {
    pub fn rename(&self, setting: &Setting, vessel: &mut String) {
        if let Some(index) = setting.fleet.iter().position(|old| old.id == *vessel) {
            vessel.clone_from(&self.names[index]);
        }
    }
}

fn rows_of<'a>(plan: &'a Value, table: &str) -> &'a [Value] {
    plan[table].as_array().map_or(&[], Vec::as_slice)
}
