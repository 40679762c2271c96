//! Bounds that take no search.

use super::fleet::Class;
use super::instance::Instance;
use super::plan::{Vessel, WeeklySupply};
use offing_model::setting::Setting;

/// No schedule costs less.
pub fn floor(instance: &Instance) -> f64 {
    let by_shares = SHARES.map(|share| {
        let voyage_cost = |site: usize, class: &Class| share(instance, site, class).cost;
        let with_days = |site: usize, class: &Class| {
            let (own, charter) = (share(instance, site, class), class.charter(1));
            own.cost + charter.max(0.0) * own.hours / (24.0 * class.days_left() as f64)
        };
        let earned = instance.classes.iter().map(|class| class.members.len() as f64 * class.charter(1).min(0.0));
        (charters(instance) + least_in_all(instance, voyage_cost))
            .max(earned.sum::<f64>() + least_in_all(instance, with_days))
    });
    by_shares[0].max(by_shares[1])
}

/// Every schedule costs less.
pub fn ceiling(instance: &Instance) -> f64 {
    let weeks = instance.classes.iter().map(|class| class.members.len() as f64 * most_for_a_week(&class.terms));
    1.01 * (weeks.sum::<f64>() + instance.plan.robustness.shortfall_cost_per_m2 * instance.cargo_m2()) + 1.0
}

/// No vessel's week costs more.
pub fn dearest_week(instance: &Instance) -> f64 {
    let week = |class: &Class| {
        let carried_m2 = instance.cargo_m2().min(class.terms.deck_m2);
        most_for_a_week(&class.terms) + instance.plan.robustness.shortfall_cost_per_m2 * carried_m2
    };
    instance.classes.iter().map(week).fold(instance.plan.robustness.light_week_bonus, f64::max)
}

/// More than the costs of any two schedules differ by.
pub fn cost_range(plan: &WeeklySupply, setting: &Setting) -> f64 {
    let week = |row: usize| most_for_a_week(&plan.vessels[row]) + plan.robustness.light_week_bonus;
    let cargo_m2: f64 = plan.platforms.iter().map(|platform| platform.visit_m2 * platform.visits as f64).sum();
    let weeks: f64 = setting.fleet.iter().map(|vessel| week(vessel.row)).sum();
    1.01 * (weeks + plan.robustness.shortfall_cost_per_m2 * cargo_m2) + 1.0
}

fn most_for_a_week(Vessel { week_rate, rates, .. }: &Vessel) -> f64 {
    week_rate + 168.0 * rates.sailing_per_h.max(rates.service_per_h).max(rates.waiting_per_h)
}

/// The fewest vessels that have the deck, the voyages and the days for the week, or `None` if all of them do not.
pub fn fewest_vessels(instance: &Instance) -> Option<usize> {
    let fewest = |needed: f64, given: &dyn Fn(&Class) -> f64| {
        let each = instance.classes.iter().flat_map(|class| vec![given(class); class.members.len()]);
        let mut each = Vec::from_iter(each);
        each.sort_by(|a, b| b.total_cmp(a));
        (0..=each.len()).find(|count| each[..*count].iter().sum::<f64>() >= needed * (1.0 - 1e-9) - 1e-3)
    };
    let by_deck = fewest(instance.cargo_m2(), &|class| class.most_voyages as f64 * class.terms.deck_m2)?;
    let by_voyages = fewest(fewest_voyages(instance) as f64, &|class| class.most_voyages as f64)?;
    Some(by_deck.max(by_voyages).max(fewest(fewest_days(instance), &|class| class.days_left() as f64)?))
}

pub fn fewest_voyages(instance: &Instance) -> usize {
    let busiest = instance.needs.iter().map(|need| need.visits).max().unwrap_or(0);
    busiest.max(instance.visits().div_ceil(instance.plan.rules.max_stops.max(1)))
}

/// The vessel-days that the week takes at least.
pub fn fewest_days(instance: &Instance) -> f64 {
    let hours = SHARES.map(|share| least_in_all(instance, |site, class| share(instance, site, class).hours));
    hours[0].max(hours[1]) / 24.0
}

/// A visit's part of a voyage: of the hours for which that takes up its vessel, and of its cost.
///
/// A voyage is at least as long as the way to its furthest stop and back, and so as any weighted mean of the ways to
/// its stops. The weights may be the shares of the deck, or those of the stops allowed.
pub struct Share {
    pub hours: f64,
    pub cost: f64,
}

pub const SHARES: [fn(&Instance, usize, &Class) -> Share; 2] = [
    |instance, site, class| Share::new(instance, site, class, instance.needs[site].m2 / (class.terms.deck_m2 + 1e-6)),
    |instance, site, class| Share::new(instance, site, class, 1.0 / instance.plan.rules.max_stops.max(1) as f64),
];

impl Share {
    fn new(instance: &Instance, site: usize, class: &Class, weight: f64) -> Self {
        let (plan, rates, service_h) = (instance.plan, &class.terms.rates, instance.needs[site].service_h);
        let sailing_h = instance.miles.round_trip(site) / rates.speed_kn;
        Self {
            hours: service_h + weight * (sailing_h + plan.turnaround_h + plan.robustness.slack_h),
            cost: rates.service_per_h * service_h + rates.sailing_per_h * weight * sailing_h,
        }
    }
}

/// The sum over all visits of a figure, each with the class that makes it least.
fn least_in_all(instance: &Instance, figure: impl Fn(usize, &Class) -> f64) -> f64 {
    let of_site = |&site: &usize| {
        let serving = instance.classes.iter().filter(|class| class.serves(site, instance.needs[site].m2));
        instance.needs[site].visits as f64 * serving.map(|class| figure(site, class)).reduce(f64::min).unwrap_or(0.0)
    };
    instance.wanting.iter().map(of_site).sum()
}

/// The cheapest fleet of at least the fewest vessels, with the need for deck priced out.
fn charters(instance: &Instance) -> f64 {
    let fewest = fewest_vessels(instance).unwrap_or(0);
    let at_price = |per_m2: f64| {
        let net = |class: &Class| {
            let nets = (1..=class.most_voyages)
                .map(|voyages| class.charter(voyages) - per_m2 * voyages as f64 * class.terms.deck_m2);
            vec![nets.fold(f64::INFINITY, f64::min); class.members.len()]
        };
        let mut nets: Vec<f64> = instance.classes.iter().flat_map(net).collect();
        nets.sort_by(f64::total_cmp);
        let chosen = nets.iter().enumerate().filter(|(rank, net)| *rank < fewest || **net < 0.0);
        per_m2 * (instance.cargo_m2() - 1e-3) + chosen.map(|(_, net)| net).sum::<f64>()
    };
    let dearest =
        instance.classes.iter().map(|class| class.terms.week_rate / class.terms.deck_m2.max(1.0)).fold(0.0, f64::max);
    // The bound is concave in the price.
    let (mut low, mut high) = (0.0, 4.0 * dearest);
    for _ in 0..40 {
        let (a, b) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        (low, high) = if at_price(a) < at_price(b) { (a, high) } else { (low, b) };
    }
    at_price(low)
}
