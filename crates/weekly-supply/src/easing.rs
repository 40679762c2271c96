//! Why no schedule exists, where only a search can tell: each limit without which one does.

use super::WeeklySupply;
use super::heuristic::Search;
use super::instance::Instance;
use super::parameters::PARAMETERS;
use super::plan::WeeklyTrip;
use super::reasons::{Cause, MOST_LISTED, evident};
use super::week::{DAY_NAMES, WEEKDAYS, named};
use offing_engine::run::Run;
use offing_model::outcome::Reason;
use offing_model::restrictions::Barring;
use offing_model::setting::Setting;

/// A plan with one limit eased.
struct Eased {
    plan: WeeklySupply,
    setting: Setting,
    keeps_fixed: bool,
}

type Easing<'a> = (Cause, String, String, Box<dyn Fn(&mut Eased) + 'a>);

/// For a plan that is proven infeasible: each limit without which the search finds a schedule.
pub fn reasons(instance: &Instance, fixed: &[WeeklyTrip], run: &Run) -> Vec<Reason> {
    let run = run.for_at_most((0.3 * run.remaining_s()).min(3.0));
    let helps = |ease: &dyn Fn(&mut Eased)| {
        let mut eased = Eased { plan: instance.plan.clone(), setting: instance.setting.clone(), keeps_fixed: true };
        eased.plan.robustness.shortfall_cost_per_m2 = 0.0;
        ease(&mut eased);
        let instance =
            Instance::new(&eased.plan, &eased.setting, instance.miles, if eased.keeps_fixed { fixed } else { &[] });
        evident(&instance).is_empty()
            && Search::new(&instance, &[], run.rng(0), &|_, _| {}).find_valid(PARAMETERS.easing_tries, &run)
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
        Box::new(|eased| double_fleet(&mut eased.setting)),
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
        let barring = instance.setting.restrictions.barred.iter().find(|own| own.site == row + 1);
        add(
            barring.is_some(),
            Cause::Barred,
            &format!("/barred/{}", barring.map_or(0, |own| own.row)),
            &format!("if no vessel is barred from {id}"),
            Box::new(move |eased| eased.setting.restrictions.barred.retain(|own| own.site != row + 1)),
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

/// Gives each vessel a twin, which is barred where it is.
fn double_fleet(setting: &mut Setting) {
    let count = setting.fleet.len();
    let twins = |own: &Barring| Barring { vessels: own.vessels.start + count..own.vessels.end + count, ..*own };
    let barred = &mut setting.restrictions.barred;
    *barred = barred.iter().flat_map(|own| [own.clone(), twins(own)]).collect();
    setting.fleet.extend_from_within(..);
}
