//! How a schedule differs from the one that its plan started from.

use std::collections::HashMap;

use serde::Serialize;
use serde_json::Value;

use super::problem::{is_same_time, is_same_work};
use offing_model::calendar::Calendar;
use offing_model::form::Form;
use offing_model::schedule::TimedTrip;
use offing_model::setting::Setting;

#[derive(Debug, PartialEq, Serialize)]
pub struct Change {
    change: Sort,
    vessel: String,
    /// Its index in the new schedule, unless it was removed.
    trip: Option<usize>,
    detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Sort {
    Added,
    Removed,
    /// The same vessel and route, at other times.
    Retimed,
    /// The same vessel, route and times, with other loads or tasks.
    Amended,
    /// The same route, on another vessel.
    Reassigned,
}

/// Reads earlier trips as they were written, since they may name things that the plan no longer has.
pub fn earlier_trips(trips: &Value, calendar: &Calendar) -> Vec<TimedTrip> {
    let in_hours = |holder: &mut Value, names: &[&str]| {
        for name in names {
            let written = holder.get(name)?.as_f64().or_else(|| calendar.parse_moment(holder[name].as_str()?).ok());
            holder[name] = written?.into();
        }
        Some(())
    };
    let read = |trip: &Value| {
        let mut trip = trip.clone();
        in_hours(&mut trip, &["depart"])?;
        trip["stops"].as_array_mut()?.iter_mut().try_for_each(|stop| in_hours(stop, &["arrive", "start", "end"]))?;
        serde_json::from_value(trip).ok()
    };
    trips.as_array().into_iter().flatten().filter_map(read).collect()
}

/// Pairs old trips with new ones, the most alike first, and lists all that is not the same.
pub fn between(old: &[TimedTrip], new: &[TimedTrip], form: &Form, setting: &Setting) -> Vec<Change> {
    let (calendar, names) = (&setting.calendar, Names::of(setting));
    let same_route = |a: &TimedTrip, b: &TimedTrip| {
        a.from == b.from && a.stops.iter().map(|stop| &stop.site).eq(b.stops.iter().map(|stop| &stop.site))
    };
    let same_times = |a: &TimedTrip, b: &TimedTrip| {
        is_same_time(a.depart, b.depart) && a.stops.iter().zip(&b.stops).all(|(a, b)| is_same_time(a.start, b.start))
    };
    let (mut old, mut new): (Vec<&TimedTrip>, Vec<(usize, &TimedTrip)>) =
        (old.iter().collect(), new.iter().enumerate().collect());
    let mut changes = Vec::new();
    for sort in [None, Some(Sort::Amended), Some(Sort::Retimed), Some(Sort::Reassigned)] {
        let matches = |was: &TimedTrip, is: &TimedTrip| match sort {
            None => was.vessel == is.vessel && same_times(was, is) && is_same_work(form, was, is),
            Some(Sort::Amended) => was.vessel == is.vessel && same_times(was, is),
            Some(Sort::Retimed) => was.vessel == is.vessel,
            _ => true,
        };
        new.retain(|(index, is)| {
            let shift = |position: &usize| (old[*position].depart - is.depart).abs();
            let alike = (0..old.len()).filter(|position| same_route(old[*position], is) && matches(old[*position], is));
            let Some(was) = alike.min_by(|a, b| shift(a).total_cmp(&shift(b))).map(|position| old.remove(position))
            else {
                return true;
            };
            if let Some(change) = sort {
                let how = match change {
                    Sort::Amended => "with other loads or tasks".to_owned(),
                    Sort::Retimed if is_same_time(was.depart, is.depart) => "with other times at its stops".to_owned(),
                    Sort::Retimed => format!("instead of {}", calendar.when(was.depart)),
                    _ => format!("instead of {} at {}", names.vessel(was), calendar.when(was.depart)),
                };
                let detail = format!("{} sails {}, {how}", names.vessel(is), names.voyage(is, calendar));
                changes.push(Change { change, vessel: is.vessel.clone(), trip: Some(*index), detail });
            }
            false
        });
    }
    let unpaired = old.into_iter().map(|trip| (Sort::Removed, "no longer", None, trip));
    let unpaired = unpaired.chain(new.into_iter().map(|(index, trip)| (Sort::Added, "now", Some(index), trip)));
    let unpaired = Vec::from_iter(unpaired.map(|own| (own, names.voyage(own.3, calendar))));
    changes.extend(unpaired.iter().map(|&((change, adverb, index, trip), ref voyage)| {
        // Stops in a row at one site are named once, so two trips that differ can read the same.
        let has_twin =
            unpaired.iter().any(|(other, its)| other.0 != change && other.3.vessel == trip.vessel && its == voyage);
        let stops = if has_twin { format!(", with {} stops", trip.stops.len()) } else { String::new() };
        let detail = format!("{} {adverb} sails {voyage}{stops}", names.vessel(trip));
        Change { change, vessel: trip.vessel.clone(), trip: index, detail }
    }));
    changes
}

/// What a planner calls vessels and sites, by their ids. One that the plan no longer has keeps its id.
struct Names<'a> {
    vessels: HashMap<&'a str, &'a str>,
    sites: HashMap<&'a str, &'a str>,
}

impl<'a> Names<'a> {
    fn of(setting: &'a Setting) -> Self {
        Self {
            vessels: setting.fleet.iter().map(|vessel| (&*vessel.id, &*vessel.label)).collect(),
            sites: setting.sites.all.iter().filter_map(|site| Some((&*site.id, site.name.as_deref()?))).collect(),
        }
    }

    fn vessel(&self, trip: &'a TimedTrip) -> &'a str {
        self.vessels.get(&*trip.vessel).copied().unwrap_or(&trip.vessel)
    }

    fn voyage(&self, trip: &TimedTrip, calendar: &Calendar) -> String {
        let mut sites: Vec<&str> = trip.stops.iter().map(|stop| stop.site.as_str()).collect();
        sites.dedup();
        sites.insert(0, &trip.from);
        let names: Vec<&str> = sites.into_iter().map(|id| self.sites.get(id).copied().unwrap_or(id)).collect();
        format!("{} at {}", names.join(" → "), calendar.when(trip.depart))
    }
}
