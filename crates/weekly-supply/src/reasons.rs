//! Why no schedule exists, in a planner's words.

use serde::Serialize;

use super::WeeklySupply;
use super::bound::{fewest_vessels, fewest_voyages};
use super::heuristic::Search;
use super::instance::{Instance, SPARE_M2, spread_patterns};
use super::plan::WeeklyTrip;
use super::week::{DAY_NAMES, WEEKDAYS, days_where, has, named, spread_rule};
use offing_engine::EPSILON;
use offing_engine::run::Run;
use offing_model::outcome::Reason;
use offing_model::setting::Setting;

const MOST_LISTED: usize = 50;
/// Descents for each relaxed plan.
const TRIES: u64 = 8;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
enum Cause {
    NoVessel,
    NoDepartureDays,
    ServiceTooLong,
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
    if need.visits == 0 || instance.kinds.is_empty() {
        return None;
    }
    if let Some((opens, closes)) = need.hours.filter(|(opens, closes)| opens + need.service_h > closes + EPSILON) {
        let detail = format!("a service at {id} takes {} h, and it is open for {} h", need.service_h, closes - opens);
        return reason(Cause::ServiceTooLong, "/service_h", detail);
    }
    let carriers = instance.kinds.iter().filter(|kind| need.m2 <= kind.terms.deck_m2 + SPARE_M2);
    let Some(speed_kn) = carriers.map(|kind| kind.terms.rates.speed_kn).reduce(f64::max) else {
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
    let deck_m2 = instance.kinds.iter().map(|kind| kind.terms.deck_m2).reduce(f64::max)? + SPARE_M2;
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
    if instance.kinds.is_empty() {
        let detail = "platforms need visits, but no vessel is on offer with the days free for a voyage";
        return Some(Reason::new(Cause::NoVessel, "/vessels", detail));
    }
    fewest_vessels(instance).is_none().then(|| {
        let voyages = instance.kinds.iter().map(|kind| (kind.vessels.len() * kind.most_voyages(), kind.terms.deck_m2));
        let (count, m2) = voyages.fold((0, 0.0), |(count, m2), (own, deck)| (count + own, m2 + own as f64 * deck));
        let busiest = instance.wanting.iter().copied().max_by_key(|site| instance.needs[*site].visits).unwrap_or(0);
        let detail = format!(
            "the whole fleet can sail {count} voyages with {m2:.0} m² of deck, but the week takes at least {} voyages \
             and {:.0} m² ({} needs {} visits)",
            fewest_voyages(instance),
            instance.cargo_m2(),
            instance.setting.sites.id(busiest),
            instance.needs[busiest].visits,
        );
        Reason::new(Cause::FleetTooSmall, "/vessels", detail)
    })
}

/// A plan with one limit eased.
struct Eased {
    plan: WeeklySupply,
    setting: Setting,
    keeps_fixed: bool,
}

type Easing<'a> = (Cause, String, String, Box<dyn Fn(&mut Eased) + 'a>);

/// For a plan that is proven infeasible: each limit without which the search finds a schedule.
pub fn by_easing(instance: &Instance, fixed: &[WeeklyTrip], run: &Run) -> Vec<Reason> {
    let run = run.for_at_most((0.3 * run.remaining_s()).min(3.0));
    let helps = |ease: &dyn Fn(&mut Eased)| {
        let mut eased = Eased { plan: instance.plan.clone(), setting: instance.setting.clone(), keeps_fixed: true };
        eased.plan.robustness.shortfall_cost_per_m2 = 0.0;
        ease(&mut eased);
        let instance =
            Instance::new(&eased.plan, &eased.setting, instance.miles, if eased.keeps_fixed { fixed } else { &[] });
        evident(&instance).is_empty() && Search::new(&instance, &[], run.rng(0), &|_, _| {}).find_valid(TRIES, &run)
    };
    let helpful = easings(instance, fixed).into_iter().take_while(|_| !run.stopped()).filter(|(.., ease)| helps(ease));
    let mut reasons: Vec<Reason> = helpful
        .map(|(cause, pointer, how, _)| Reason::new(cause, pointer, format!("no schedule exists, but one does {how}")))
        .collect();
    if reasons.is_empty() {
        let detail = "no schedule gives every platform its visits with these vessels, departures and voyage limits, \
                      and easing any one of them was not found to be enough";
        reasons.push(Reason::new(Cause::NoSchedule, "/platforms", detail));
    }
    reasons
}

fn easings<'a>(instance: &'a Instance, fixed: &[WeeklyTrip]) -> Vec<Easing<'a>> {
    let (plan, rules) = (instance.plan, instance.plan.rules);
    let mut all: Vec<Easing> = Vec::new();
    let mut add = |applies: bool, cause, pointer: &str, how: &str, ease| {
        all.extend(applies.then(|| (cause, pointer.to_owned(), how.to_owned(), ease)));
    };
    let is_replanned = !fixed.is_empty() || instance.setting.not_before > 0.0;
    let from_scratch = |eased: &mut Eased| (eased.keeps_fixed, eased.setting.not_before) = (false, 0.0);
    let pointer = if fixed.is_empty() { "/not_before" } else { "/fixed" };
    add(
        is_replanned,
        Cause::LimitTooTight,
        pointer,
        "if the whole week is planned afresh",
        Box::new(from_scratch) as Box<dyn Fn(&mut Eased)>,
    );
    add(
        true,
        Cause::FleetTooSmall,
        "/vessels",
        "with twice the vessels",
        Box::new(|eased| eased.setting.fleet.extend_from_within(..)),
    );
    let mut limit = |applies, pointer: &str, how: &str, ease: fn(&mut WeeklySupply)| {
        add(applies, Cause::LimitTooTight, pointer, how, Box::new(move |eased| ease(&mut eased.plan)));
    };
    limit(rules.distinct_visit_days, "/rules/distinct_visit_days", "without distinct_visit_days", |plan| {
        plan.rules.distinct_visit_days = false
    });
    limit(rules.min_stops > 1, "/rules/min_stops", "without min_stops", |plan| plan.rules.min_stops = 1);
    limit(rules.max_stops < instance.wanting.len(), "/rules/max_stops", "with a higher max_stops", |plan| {
        plan.rules.max_stops *= 2
    });
    limit(plan.robustness.slack_h > 0.0, "/robustness/slack_h", "without slack_h", |plan| {
        plan.robustness.slack_h = 0.0
    });
    limit(true, "/rules/max_voyage_days", "if voyages may take a day longer", |plan| {
        plan.rules.max_voyage_days.iter_mut().for_each(|days| *days += 1)
    });
    let is_part_time = plan.vessels.iter().any(|vessel| vessel.days_available < 7);
    limit(is_part_time, "/vessels", "if every vessel is available for 7 days", |plan| {
        plan.vessels.iter_mut().for_each(|vessel| vessel.days_available = 7)
    });
    for day in 0..7 {
        let (pointer, how) = (
            format!("/bases/0/departures/{}", WEEKDAYS[day]),
            format!("with one more departure on {}", DAY_NAMES[day]),
        );
        add(true, Cause::TooFewDepartures, &pointer, &how, Box::new(move |eased| eased.plan.departures[day] += 1));
    }
    for (row, platform) in plan.platforms.iter().enumerate().take(MOST_LISTED) {
        let id = instance.setting.sites.id(row + 1);
        let (pointer, how) = (
            format!("/platforms/{row}/departure_days"),
            format!("if {id} needs no departure on {}", named(platform.departure_days)),
        );
        add(
            platform.departure_days != 0,
            Cause::LimitTooTight,
            &pointer,
            &how,
            Box::new(move |eased| eased.plan.platforms[row].departure_days = 0),
        );
        let (pointer, how) = (format!("/platforms/{row}/opens"), format!("if {id} never closes"));
        add(
            platform.hours.is_some(),
            Cause::LimitTooTight,
            &pointer,
            &how,
            Box::new(move |eased| eased.plan.platforms[row].hours = None),
        );
    }
    all
}
