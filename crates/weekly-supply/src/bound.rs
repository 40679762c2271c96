//! Bounds that take no search.

use super::fleet::Kind;
use super::instance::Instance;

/// No schedule costs less.
pub fn floor(instance: &Instance) -> f64 {
    charters(instance) + voyages(instance)
}

/// Every schedule costs less.
pub fn ceiling(instance: &Instance) -> f64 {
    let week = |kind: &Kind| {
        let rates = kind.terms.rates;
        let dearest_h = rates.sailing_per_h.max(rates.service_per_h).max(rates.waiting_per_h);
        kind.vessels.len() as f64 * (kind.charter(kind.most_voyages()).max(0.0) + 168.0 * dearest_h)
    };
    let shortfall = instance.plan.robustness.shortfall_cost_per_m2 * instance.cargo_m2();
    1.01 * (instance.kinds.iter().map(week).sum::<f64>() + shortfall) + 1.0
}

/// The fewest vessels that have the deck and the voyages for the week, or `None` if all of them do not.
pub fn fewest_vessels(instance: &Instance) -> Option<usize> {
    let fewest = |needed: f64, given: &dyn Fn(&Kind) -> f64| {
        let mut each: Vec<f64> = instance.kinds.iter().flat_map(|kind| vec![given(kind); kind.vessels.len()]).collect();
        each.sort_by(|a, b| b.total_cmp(a));
        (0..=each.len()).find(|count| each[..*count].iter().sum::<f64>() >= needed * (1.0 - 1e-9) - 1e-3)
    };
    let by_deck = fewest(instance.cargo_m2(), &|kind| kind.most_voyages() as f64 * kind.terms.deck_m2)?;
    Some(by_deck.max(fewest(fewest_voyages(instance) as f64, &|kind| kind.most_voyages() as f64)?))
}

pub fn fewest_voyages(instance: &Instance) -> usize {
    let busiest = instance.needs.iter().map(|need| need.visits).max().unwrap_or(0);
    busiest.max(instance.visits().div_ceil(instance.plan.rules.max_stops.max(1)))
}

/// The cheapest fleet of at least the fewest vessels, with the need for deck priced out.
fn charters(instance: &Instance) -> f64 {
    let fewest = fewest_vessels(instance).unwrap_or(0);
    let at_price = |per_m2: f64| {
        let net = |kind: &Kind| {
            let nets = (1..=kind.most_voyages())
                .map(|voyages| kind.charter(voyages) - per_m2 * voyages as f64 * kind.terms.deck_m2);
            vec![nets.fold(f64::INFINITY, f64::min); kind.vessels.len()]
        };
        let mut nets: Vec<f64> = instance.kinds.iter().flat_map(net).collect();
        nets.sort_by(f64::total_cmp);
        let chosen = nets.iter().enumerate().filter(|(rank, net)| *rank < fewest || **net < 0.0);
        per_m2 * (instance.cargo_m2() - 1e-3) + chosen.map(|(_, net)| net).sum::<f64>()
    };
    let dearest =
        instance.kinds.iter().map(|kind| kind.terms.week_rate / kind.terms.deck_m2.max(1.0)).fold(0.0, f64::max);
    // The bound is concave in the price.
    let (mut low, mut high) = (0.0, 4.0 * dearest);
    for _ in 0..40 {
        let (a, b) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        (low, high) = if at_price(a) < at_price(b) { (a, high) } else { (low, b) };
    }
    at_price(low)
}

/// All the service, and for each visit its share of a voyage out to it and back: a voyage is at least as long as
/// the way to its furthest stop, and so as any weighted mean of the ways to its stops.
fn voyages(instance: &Instance) -> f64 {
    let least = |figure: &dyn Fn(&Kind) -> f64| instance.kinds.iter().map(figure).reduce(f64::min).unwrap_or(0.0);
    let per_nm = least(&|kind| kind.terms.rates.sailing_per_h / kind.terms.rates.speed_kn);
    let deck_m2 = 1e-6 - least(&|kind| -kind.terms.deck_m2);
    let over_visits = |figure: &dyn Fn(usize) -> f64| {
        instance.wanting.iter().map(|site| instance.needs[*site].visits as f64 * figure(*site)).sum::<f64>()
    };
    let round_trip = |site: usize| instance.miles.out[site] + instance.miles.home[site];
    let by_deck = over_visits(&|site| round_trip(site) * instance.needs[site].m2 / deck_m2);
    let by_stops = over_visits(&round_trip) / instance.plan.rules.max_stops.max(1) as f64;
    let service_h = over_visits(&|site| instance.needs[site].service_h);
    per_nm * by_deck.max(by_stops) + least(&|kind| kind.terms.rates.service_per_h) * service_h
}
