//! Why no schedule exists, in a planner's words.

use serde::Serialize;

use super::bound::{fewest_days, fewest_vessels, fewest_voyages};
use super::instance::{Instance, SPARE_M2, spread_patterns};
use super::week::{DAY_NAMES, WEEKDAYS, days_where, has, named, spread_rule};
use offing_engine::EPSILON;
use offing_model::outcome::Reason;

pub const MOST_LISTED: usize = 50;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    NoVessel,
    NoDepartureDays,
    ServiceTooLong,
    Barred,
    CargoTooLarge,
    OutOfReach,
    TooFewDepartures,
    FleetTooSmall,
    StopLimits,
    LimitTooTight,
    NoSchedule,
}

/// The reasons that take no search. The solvers count on there being none.
pub fn evident(instance: &Instance) -> Vec<Reason> {
    let mut reasons: Vec<Reason> = (1..instance.needs.len())
        .filter_map(|site| without_days(instance, site).or_else(|| unservable(instance, site)))
        .collect();
    reasons.truncate(MOST_LISTED);
    if reasons.is_empty() && !instance.wanting.is_empty() {
        reasons.extend(
            stop_limits(instance).or_else(|| too_few_departures(instance)).or_else(|| fleet_too_small(instance)),
        );
    }
    reasons
}

fn without_days(instance: &Instance, site: usize) -> Option<Reason> {
    let (need, platform, id) = (&instance.needs[site], instance.plan.platform(site), instance.setting.sites.id(site));
    if !need.patterns.is_empty() {
        return None;
    }
    let (visits, required) = (platform.visits, platform.departure_days);
    let (rule, open) = (spread_rule(visits), days_where(|day| instance.longest[day] > 0));
    let (field, cause) = if required.count_ones() as usize > visits {
        ("departure_days", format!("must have departures on {}", named(required)))
    } else if spread_patterns(visits, required).next().is_none() {
        ("departure_days", format!("departures on {} break its rule of {rule}", named(required)))
    } else if spread_patterns(visits, required | need.fixed_days).next().is_none() {
        let days = named(required | need.fixed_days);
        ("visits_per_week", format!("its fixed and required departures on {days} break its rule of {rule}"))
    } else if required & !need.fixed_days & !open != 0 {
        ("departure_days", format!("no voyage can leave on {}", named(required & !need.fixed_days & !open)))
    } else {
        ("visits_per_week", format!("needs {rule}, and voyages can leave on {} only", named(open)))
    };
    let detail = format!("{id} takes {visits} visits a week, but {cause}");
    Some(Reason::new(Cause::NoDepartureDays, format!("/platforms/{}/{field}", site - 1), detail))
}

fn unservable(instance: &Instance, site: usize) -> Option<Reason> {
    let (need, id) = (&instance.needs[site], instance.setting.sites.id(site));
    let reason =
        |cause, field: &str, detail| Some(Reason::new(cause, format!("/platforms/{}{field}", site - 1), detail));
    if need.visits == 0 || instance.classes.is_empty() {
        return None;
    }
    if let Some((opens, closes)) = need.hours.filter(|(opens, closes)| opens + need.service_h > closes + EPSILON) {
        let detail = format!("a service at {id} takes {} h, and it is open for {} h", need.service_h, closes - opens);
        return reason(Cause::ServiceTooLong, "/service_h", detail);
    }
    let carriers = instance.classes.iter().filter(|class| class.serves(site, need.m2));
    let voyages: usize = carriers.clone().map(|class| class.members.len() * class.most_voyages).sum();
    let is_barred =
        instance.classes.iter().any(|class| !class.may_call[site] && need.m2 <= class.terms.deck_m2 + SPARE_M2);
    if is_barred && voyages < need.visits {
        let rows = instance.setting.restrictions.barred.iter().filter(|row| row.site == site);
        let rows = Vec::from_iter(rows.take(MOST_LISTED).map(|row| format!("/barred/{}", row.row))).join(", ");
        let detail = match voyages {
            0 => format!("every free vessel that has the deck for {id} is barred from it, by {rows}"),
            _ => format!("{id} needs {} visits, and the vessels that {rows} leave it can make {voyages}", need.visits),
        };
        return reason(Cause::Barred, "", detail);
    }
    let Some(speed_kn) = carriers.map(|class| class.terms.rates.speed_kn).reduce(f64::max) else {
        let detail = format!("a visit to {id} takes {:.1} m² with the load factor, which no free vessel has", need.m2);
        return reason(Cause::CargoTooLarge, "/deck_m2_per_week", detail);
    };
    let hours = instance.start(site, instance.miles.out[site] / speed_kn)
        + need.service_h
        + instance.miles.home[site] / speed_kn;
    let too_short = days_where(|day| hours > instance.hours_in(instance.longest[day]) + EPSILON) & need.days;
    if need.patterns.iter().all(|days| days & too_short != 0) {
        let needed_h = hours + instance.plan.turnaround_h + instance.plan.robustness.slack_h;
        let detail = format!(
            "a voyage to {id} takes at least {needed_h:.1} h with turnaround and slack, which is more than \
             max_voyage_days allows on {}",
            named(too_short)
        );
        return reason(Cause::OutOfReach, "", detail);
    }
    None
}

fn stop_limits(instance: &Instance) -> Option<Reason> {
    let (rules, visits) = (&instance.plan.rules, instance.visits());
    if rules.max_stops == 0 {
        return Some(Reason::new(
            Cause::StopLimits,
            "/rules/max_stops",
            "max_stops is 0, so no voyage can call anywhere",
        ));
    }
    let voyages = fewest_voyages(instance);
    (voyages * rules.min_stops > visits).then(|| {
        let detail =
            format!("{visits} visits on at least {voyages} voyages cannot give each {} stops", rules.min_stops);
        Reason::new(Cause::StopLimits, "/rules/min_stops", detail)
    })
}

/// Holds the visits that must leave on each day, and those of the whole week, against the base's departures.
fn too_few_departures(instance: &Instance) -> Option<Reason> {
    let deck_m2 = instance.classes.iter().map(|class| class.terms.deck_m2).reduce(f64::max)? + SPARE_M2;
    let voyages_for =
        |visits: usize, m2: f64| visits.div_ceil(instance.plan.rules.max_stops).max((m2 / deck_m2).ceil() as usize);
    let on_one_day = (0..7).find_map(|day| {
        let due = instance.wanting.iter().map(|site| &instance.needs[*site]);
        let due = due.filter(|need| need.patterns.iter().all(|days| has(*days, day)));
        let (visits, m2) = (due.clone().count(), due.map(|need| need.m2).sum());
        let (needed, room) = (voyages_for(visits, m2), instance.departures[day]);
        (needed > room).then(|| {
            let detail = format!(
                "{visits} platforms must have a departure on {}, with {m2:.0} m² in all. That takes {needed} voyages, \
                 and only {room} can leave",
                DAY_NAMES[day]
            );
            let is_the_fleet = room == instance.setting.fleet.len() && room < instance.plan.departures[day];
            match is_the_fleet {
                true => Reason::new(Cause::FleetTooSmall, "/vessels", detail),
                false => Reason::new(Cause::TooFewDepartures, format!("/bases/0/departures/{}", WEEKDAYS[day]), detail),
            }
        })
    });
    let (visits, m2) = (instance.visits(), instance.cargo_m2());
    let open = (0..7).filter(|day| instance.departures[*day] > 0);
    let (needed, room) = (voyages_for(visits, m2), open.map(|day| instance.plan.departures[day]).sum::<usize>());
    on_one_day.or_else(|| {
        let detail =
            format!("{visits} visits with {m2:.0} m² take at least {needed} voyages, and the base allows {room}");
        (needed > room).then(|| Reason::new(Cause::TooFewDepartures, "/bases/0/departures", detail))
    })
}

fn fleet_too_small(instance: &Instance) -> Option<Reason> {
    if instance.classes.is_empty() {
        let detail = "platforms need visits, but no vessel is on offer with the days free for a voyage";
        return Some(Reason::new(Cause::NoVessel, "/vessels", detail));
    }
    fewest_vessels(instance).is_none().then(|| {
        let voyages =
            instance.classes.iter().map(|class| (class.members.len() * class.most_voyages, class.terms.deck_m2));
        let (count, m2) = voyages.fold((0, 0.0), |(count, m2), (own, deck)| (count + own, m2 + own as f64 * deck));
        let busiest = instance.wanting.iter().copied().max_by_key(|site| instance.needs[*site].visits).unwrap_or(0);
        let days: usize = instance.classes.iter().map(|class| class.members.len() * class.days_left()).sum();
        let detail = format!(
            "the whole fleet can sail {count} voyages in {days} days with {m2:.0} m² of deck, but the week takes at \
             least {} voyages, {:.1} days and {:.0} m² ({} needs {} visits)",
            fewest_voyages(instance),
            fewest_days(instance),
            instance.cargo_m2(),
            instance.setting.sites.id(busiest),
            instance.needs[busiest].visits,
        );
        Reason::new(Cause::FleetTooSmall, "/vessels", detail)
    })
}
