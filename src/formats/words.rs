//! A schedule in a reader's words.

use rustc_hash::FxHashMap;
use serde_json::{Map, Value};

use crate::planners::Plan;
use offing_model::schedule::{TimedStop, TimedTrip};
use offing_model::setting::Setting;
use offing_model::shape::{Field, Shape};

/// How a plan's sites, vessels and calls are named to a reader.
pub struct Words<'a> {
    sites: FxHashMap<&'a str, &'a str>,
    vessels: FxHashMap<&'a str, &'a str>,
    stop_fields: Vec<Field>,
}

impl<'a> Words<'a> {
    pub fn of(plan: &'a Plan) -> Self {
        let Setting { sites, fleet, .. } = plan.setting();
        let named = |name: &&str| !name.trim().is_empty();
        Self {
            sites: sites.all.iter().filter_map(|site| Some((&*site.id, site.name.as_deref().filter(named)?))).collect(),
            vessels: fleet.iter().map(|vessel| (vessel.id.as_str(), vessel.label.as_str())).collect(),
            stop_fields: (plan.kind.form)().stop,
        }
    }

    pub fn site<'b>(&'b self, id: &'b str) -> &'b str {
        self.sites.get(id).unwrap_or(&id)
    }

    pub fn vessel<'b>(&'b self, id: &'b str) -> &'b str {
        self.vessels.get(id).unwrap_or(&id)
    }

    /// A stop and its work: "P1: deliver 3, pick up 2".
    pub fn call(&self, stop: &TimedStop) -> String {
        let site = self.site(&stop.site);
        if stop.is_idle() {
            return format!("{site}: no work");
        }
        let work: Vec<String> = self.stop_fields.iter().filter_map(|field| deed(field, &stop.more)).collect();
        if work.is_empty() { site.to_owned() } else { format!("{site}: {}", work.join(", ")) }
    }
}

/// The speed and what is aboard on the leg that ends at `stop`: "10 kn, 120 t, 30 deck_m2".
pub fn leg(trip: &TimedTrip, stop: &TimedStop) -> Option<String> {
    let figure = |value: Option<&Value>, unit: &str| Some(format!("{} {unit}", amount(value?)?));
    let own = [("load_t", "t"), ("outbound", "going out"), ("homebound", "coming home")];
    let own = own.into_iter().filter_map(|(name, unit)| figure(stop.more.get(name), unit));
    let named = stop.more.get("load").and_then(Value::as_object).into_iter().flatten();
    let named = named.filter_map(|(name, value)| figure(Some(value), name));
    let parts: Vec<String> = figure(trip.more.get("speed_kn"), "kn").into_iter().chain(own).chain(named).collect();
    (!parts.is_empty()).then(|| parts.join(", "))
}

/// To two decimals, and `None` for 0.
fn amount(value: &Value) -> Option<f64> {
    let rounded = (value.as_f64()? * 100.0).round() / 100.0;
    (rounded != 0.0).then_some(rounded)
}

/// What one of a kind's own fields says of a stop, if anything.
fn deed(field: &Field, values: &Map<String, Value>) -> Option<String> {
    let name = field.name.replace('_', " ");
    match (&field.shape, values.get(field.name)?) {
        (Shape::Derived | Shape::Day, _) => None,
        (Shape::Choice(_), Value::String(choice)) => Some(choice.replace('_', " ")),
        (_, Value::String(id)) => Some(id.clone()),
        (_, Value::Bool(flag)) => flag.then_some(name),
        (_, Value::Object(amounts)) => {
            let parts: Vec<String> =
                amounts.iter().filter_map(|(key, value)| Some(format!("{} {key}", amount(value)?))).collect();
            (!parts.is_empty()).then(|| format!("{name} {}", parts.join(", ")))
        }
        (_, value) => Some(format!("{name} {}", amount(value)?)),
    }
}
