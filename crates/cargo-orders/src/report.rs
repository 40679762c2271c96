//! What a result adds for its planner, and how a schedule fares on fresh demand.

use rand::SeedableRng;
use serde_json::{Map, Value, json};

use super::check::{LOAD_TOLERANCE_T, Manifest, idle_fuel_t, leg_fuel_t, leg_miles, speed_of};
use super::plan::CargoPlan;
use super::{CargoTrip, demand};
use offing_engine::Rng;
use offing_engine::anneal::roulette;
use offing_model::ledger::{Ledger, Put};
use offing_model::past::Sailed;
use offing_model::setting::Setting;
use offing_planner::problem::is_same_time;

/// The normal score of a 95% confidence interval.
const Z: f64 = 1.959_964;

pub fn report(plan: &CargoPlan, setting: &Setting, trips: Option<&[CargoTrip]>, ledger: &mut Ledger) {
    let scenarios = plan.scenarios();
    if let Some(trips) = trips {
        let manifests = trips.iter().enumerate().map(|(index, trip)| Manifest::new(plan, trip, ledger.sailed(index)));
        let trips = &manifests.collect::<Vec<_>>();
        report_loads_and_fuel(plan, trips, ledger);
        report_figures(plan, setting, trips, ledger);
        if !plan.has_given_scenarios && plan.has_spread() {
            report_overload(plan, setting, trips, ledger);
        }
    }
    let weights = plan.orders.iter().zip(&scenarios.weights_t).map(|(order, row)| (order.id.clone(), json!(row)));
    ledger.report.put("scenarios", &scenarios.probabilities);
    ledger.report.insert("scenario_t".into(), Value::Object(weights.collect::<Map<_, _>>()));
}

/// `capacity_used` is the mean over the trips of the share that is taken, on the fullest leg, of what is scarcest.
fn report_figures(plan: &CargoPlan, setting: &Setting, trips: &[Manifest], ledger: &mut Ledger) {
    let scenarios = plan.scenarios();
    let mean_t = |order: usize| scenarios.expected(&scenarios.weights_t[order]);
    let used = trips.iter().map(|manifest| {
        let ship = &plan.ships[setting.fleet[manifest.trip.vessel].row];
        let share = |room: f64, amount: &dyn Fn(usize) -> f64| {
            if room > 0.0 { manifest.leg_loads(amount).fold(0.0, f64::max) / room } else { 0.0 }
        };
        let by_name =
            ship.capacity.iter().enumerate().map(|(name, room)| share(*room, &|order| plan.orders[order].load[name]));
        by_name.fold(share(ship.capacity_t, &mean_t), f64::max)
    });
    let served: Vec<usize> =
        trips.iter().flat_map(|manifest| &manifest.trip.stops).filter_map(|stop| stop.detail).collect();
    ledger.figures.put("orders_served", served.len());
    ledger.figures.put("orders_left_out", plan.orders.len().saturating_sub(served.len()));
    ledger.figures.put("cargo_t", served.into_iter().map(mean_t).fold(0.0, |sum, weight_t| sum + weight_t));
    ledger.figures.put("capacity_used", used.fold(0.0, |sum, share| sum + share) / trips.len().max(1) as f64);
    for name in ["fuel_t", "co2_t"] {
        ledger.figures.put(name, &ledger.report[name]);
    }
}

fn report_loads_and_fuel(plan: &CargoPlan, trips: &[Manifest], ledger: &mut Ledger) {
    let (scenarios, mut total_t) = (plan.scenarios(), 0.0);
    for (trip, timed) in trips.iter().zip(&mut ledger.trips) {
        let fuel_t = timed.more["fuel_t"].as_f64().unwrap_or(0.0);
        timed.more.put("co2_t", fuel_t * plan.co2_t_per_fuel_t);
        total_t += fuel_t;
        let mut legs = vec![(0.0, 0.0); timed.stops.len()];
        for (scenario, probability) in scenarios.probabilities.iter().enumerate() {
            for (leg, load_t) in legs.iter_mut().zip(trip.leg_loads(|order| scenarios.weights_t[order][scenario])) {
                *leg = (leg.0 + probability * load_t, load_t.max(leg.1));
            }
        }
        for ((stop, timed), (expected_t, most_t)) in trip.trip.stops.iter().zip(&mut timed.stops).zip(legs) {
            if let Some(order) = stop.detail {
                timed.more.put("direction", if plan.orders[order].is_delivery { "deliver" } else { "collect" });
            }
            timed.more.put("load_t", (expected_t * 1e6_f64).round() / 1e6);
            timed.more.put("max_load_t", (most_t * 1e6_f64).round() / 1e6);
        }
        for (index, name) in plan.load_names.iter().enumerate() {
            for (timed, amount) in timed.stops.iter_mut().zip(trip.leg_loads(|order| plan.orders[order].load[index])) {
                timed.more.entry("load").or_insert_with(|| json!({}))[name] = json!((amount * 1e6).round() / 1e6);
            }
        }
    }
    ledger.report.put("fuel_t", total_t);
    ledger.report.put("co2_t", total_t * plan.co2_t_per_fuel_t);
}

/// Every result shown gets this, so large plans get fewer draws.
fn report_overload(plan: &CargoPlan, setting: &Setting, trips: &[Manifest], ledger: &mut Ledger) {
    let stops: usize = trips.iter().map(|manifest| manifest.trip.stops.len()).sum();
    let draws = (400_000 / plan.orders.len().max(stops)).clamp(100, 4_000);
    let (mut overloads, mut any) = (vec![0.0; trips.len()], 0.0);
    fresh_demand(plan, draws, plan.uncertainty.seed, |weights_t| {
        let mut is_any = false;
        for (trip, count) in trips.iter().zip(&mut overloads) {
            if excess_t(plan, setting, trip, weights_t) > 0.0 {
                (*count, is_any) = (*count + 1.0, true);
            }
        }
        any += f64::from(is_any);
    });
    for (timed, count) in ledger.trips.iter_mut().zip(overloads) {
        timed.more.put("overload_chance", count / draws as f64);
    }
    ledger.report.put("overload_chance", any / draws as f64);
    ledger.report.put("overload_draws", draws);
}

pub fn simulate(plan: &CargoPlan, setting: &Setting, trips: &[CargoTrip], draws: usize, seed: u64) -> Value {
    let (draws, mut whole) = (draws.max(1), Tally::default());
    let mut tallies = vec![Tally::default(); trips.len()];
    let miles: Vec<Vec<f64>> = trips.iter().map(|trip| leg_miles(setting, trip).collect()).collect();
    let idle_t = |(trip, miles): (&CargoTrip, &Vec<f64>)| {
        let ship = &plan.ships[setting.fleet[trip.vessel].row];
        let hours = trip.stops.last().and_then(|stop| Some(stop.arrive? - trip.depart?)).unwrap_or(0.0);
        let service_h = trip.stops.iter().filter_map(|stop| stop.detail.and(Some(stop.end? - stop.start?))).sum();
        idle_fuel_t(ship, hours, service_h, miles.iter().sum::<f64>() / speed_of(ship, trip))
    };
    let manifests: Vec<Manifest> = trips.iter().map(|trip| Manifest::new(plan, trip, sailed(setting, trip))).collect();
    let idle_t: Vec<f64> = trips.iter().zip(&miles).map(idle_t).collect();
    fresh_demand(plan, draws, seed, |weights_t| {
        let mut sums = (0.0, 0.0);
        for (((trip, tally), miles), idle_t) in manifests.iter().zip(&mut tallies).zip(&miles).zip(&idle_t) {
            let ship = &plan.ships[setting.fleet[trip.trip.vessel].row];
            let legs = trip.leg_loads(|order| weights_t[order]).zip(miles);
            let speed_kn = speed_of(ship, trip.trip);
            let fuel_t = idle_t + legs.map(|(load_t, nm)| leg_fuel_t(ship, speed_kn, *nm, load_t)).sum::<f64>();
            let excess_t = excess_t(plan, setting, trip, weights_t);
            tally.add(excess_t, fuel_t);
            sums = (sums.0 + excess_t, sums.1 + fuel_t);
        }
        whole.add(sums.0, sums.1);
    });
    let trips = trips.iter().zip(&tallies).enumerate().map(|(index, (trip, tally))| {
        let orders: Vec<&str> = trip.stops.iter().filter_map(|stop| Some(&*plan.orders[stop.detail?].id)).collect();
        tally.described(plan, json!({"trip": index, "vessel": setting.fleet[trip.vessel].id, "orders": orders}))
    });
    let source = if plan.has_spread() { "distributions" } else { "scenarios" };
    let mut answer = whole.described(plan, json!({"draws": draws, "seed": seed, "drawn_from": source}));
    answer["trips"] = trips.collect();
    answer
}

/// The row of `sailed` that a timed trip continues.
fn sailed<'a>(setting: &'a Setting, trip: &CargoTrip) -> Option<&'a Sailed> {
    let has_left = |row: &&Sailed| trip.depart.is_some_and(|depart| is_same_time(depart, row.trip.depart));
    setting.past.trips.iter().filter(has_left).rfind(|row| row.vessel == trip.vessel)
}

/// Draws from the orders' distributions or, where none has a spread, from the scenarios.
fn fresh_demand(plan: &CargoPlan, draws: usize, seed: u64, mut see: impl FnMut(&[f64])) {
    // The complement keeps these draws apart from the scenarios of the same seed.
    let mut rng = Rng::seed_from_u64(!seed);
    if plan.has_spread() {
        return demand::draw(&plan.orders, &plan.uncertainty.correlation, draws, &mut rng, see);
    }
    for _ in 0..draws {
        let scenario = roulette(&plan.scenarios().probabilities, &mut rng);
        see(&plan.scenarios().weights_t.iter().map(|row| row[scenario]).collect::<Vec<_>>());
    }
}

/// The tonnes over capacity on the heaviest leg.
fn excess_t(plan: &CargoPlan, setting: &Setting, trip: &Manifest, weights_t: &[f64]) -> f64 {
    let peak_t = trip.leg_loads(|order| weights_t[order]).fold(0.0, f64::max);
    let excess_t = peak_t - plan.ships[setting.fleet[trip.trip.vessel].row].capacity_t;
    if excess_t > LOAD_TOLERANCE_T { excess_t } else { 0.0 }
}

#[derive(Clone, Default)]
struct Tally {
    overloads: f64,
    excess_t: Moments,
    fuel_t: Moments,
}

impl Tally {
    fn add(&mut self, excess_t: f64, fuel_t: f64) {
        self.overloads += f64::from(excess_t > 0.0);
        self.excess_t.add(excess_t);
        self.fuel_t.add(fuel_t);
    }

    fn described(&self, plan: &CargoPlan, mut holder: Value) -> Value {
        // Wilson's interval stays honest when overloads are rare or never seen.
        let (seen, draws) = (self.overloads, self.fuel_t.count);
        let centre = (seen + Z * Z / 2.0) / (draws + Z * Z);
        let half = Z * (seen * (draws - seen) / draws + Z * Z / 4.0).sqrt() / (draws + Z * Z);
        let chance = seen / draws;
        let (low, high) = ((centre - half).clamp(0.0, chance), (centre + half).clamp(chance, 1.0));
        holder["overload_chance"] = json!({"mean": chance, "low": low, "high": high});
        holder["excess_t"] = self.excess_t.estimate(1.0);
        holder["fuel_t"] = self.fuel_t.estimate(1.0);
        holder["co2_t"] = self.fuel_t.estimate(plan.co2_t_per_fuel_t);
        holder
    }
}

/// Welford's running mean and sum of squared deviations.
#[derive(Clone, Default)]
struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        let step = value - self.mean;
        self.count += 1.0;
        self.mean += step / self.count;
        self.squares += step * (value - self.mean);
    }

    fn estimate(&self, scale: f64) -> Value {
        let half = Z * (self.squares / (self.count - 1.0).max(1.0) / self.count).sqrt();
        json!({"mean": scale * self.mean, "low": scale * (self.mean - half).max(0.0), "high": scale * (self.mean + half)})
    }
}
