//! Lower bounds that need no master problem.

mod q_routes;

use self::q_routes::Ascent;
use super::instance::{Day, Instance, Need, Way};
use super::parameters::PARAMETERS;
use offing_engine::run::Run;
use offing_engine::watch::Phase;
use offing_model::sites::Matrix;

/// Raises the run's bound by q-routes, with each day on its own. Gives whether any day has such a bound.
pub fn climb(instance: &Instance, run: &Run) -> bool {
    let _phase = run.phase_for_all(Phase::Bounding);
    if instance.has_short_cuts && instance.sites() > PARAMETERS.sites_searched_for_short_cuts {
        return false;
    }
    let shortest = || Matrix::from_fn(instance.sites(), |from, to| instance.nm(from, to)).shortest_paths();
    let nm = instance.has_short_cuts.then(shortest);
    let days =
        instance.days.iter().enumerate().map(|(index, day)| (deliveries(instance, day), Ascent::new(instance, index)));
    let mut days: Vec<(f64, Option<Ascent>)> = days.collect();
    for _ in 0..PARAMETERS.q_route_steps {
        for (bound, ascent) in
            days.iter_mut().filter_map(|(bound, ascent)| Some((bound, ascent.as_mut()?))).take_while(|_| !run.stopped())
        {
            ascent.step(nm.as_ref());
            *bound = bound.max(ascent.best * (1.0 - 1e-9));
        }
        run.prove_bound(instance.fixed_cost + days.iter().map(|(bound, _)| bound).sum::<f64>());
    }
    days.iter().any(|(_, ascent)| ascent.is_some())
}

/// It takes next to no time, on a plan of any size.
pub fn quick_bound(instance: &Instance) -> f64 {
    let nights: f64 = Way::BOTH.into_iter().map(|way| nights(instance, way) * instance.night_cost(way)).sum();
    instance.fixed_cost + instance.days.iter().map(|day| deliveries(instance, day)).sum::<f64>() + nights
}

/// Those who must go out on the day itself.
fn due(need: &Need) -> u32 {
    need.demands[Way::Out].urgent()
}

/// Each part of what a day's deliveries cost, at the rate of the vessel that is cheapest in it.
fn deliveries(instance: &Instance, day: &Day) -> f64 {
    let people: f64 = day.needs.iter().map(|need| f64::from(due(need))).sum();
    if people == 0.0 || day.shifts.is_empty() || day.shifts.iter().any(|shift| shift.underway.is_some()) {
        return 0.0;
    }
    let (mut per_seat_nm, mut per_nm, mut per_leg, mut per_service_h) =
        (f64::INFINITY, f64::INFINITY, f64::INFINITY, f64::INFINITY);
    let (mut per_seat_day, mut per_day, mut seats) = (f64::INFINITY, f64::INFINITY, 0.0_f64);
    for vessel in day.shifts.iter().map(|shift| &shift.vessel) {
        let (own_seats, own_per_nm) = (vessel.seats as f64, vessel.sailing_cost_per_h / vessel.speed_kn);
        (per_nm, per_seat_nm) = (per_nm.min(own_per_nm), per_seat_nm.min(own_per_nm / own_seats));
        (per_day, per_seat_day) = (
            per_day.min(vessel.day_rate),
            per_seat_day.min(vessel.day_rate / (own_seats * vessel.max_trips_per_day as f64)),
        );
        per_leg = per_leg.min(vessel.sailing_cost_per_h * instance.rules.positioning_h);
        per_service_h = per_service_h.min(vessel.service_cost_per_h);
        seats = seats.max(own_seats);
    }
    // A trip is at least as long as the way to each of its passengers' platforms and back.
    let (mut seat_nm, mut farthest_nm, mut stops) = (0.0, 0.0_f64, per_leg * (people / seats).ceil());
    for (site, need) in day.needs.iter().enumerate().filter(|(_, need)| due(need) > 0) {
        let (out, home) = instance.radial_nm[site];
        seat_nm += f64::from(due(need)) * (out + home);
        farthest_nm = farthest_nm.max(out + home);
        stops += per_leg + per_service_h * instance.service_h(site, due(need));
    }
    per_day.max(per_seat_day * people) + (per_seat_nm * seat_nm).max(per_nm * farthest_nm) + stops
}

/// The nights of those whom no vessel can reach yet.
fn nights(instance: &Instance, way: Way) -> f64 {
    let (mut waiting, mut nights) = (vec![0.0; instance.sites()], 0.0);
    for (index, day) in instance.days.iter().enumerate() {
        for (site, waiting) in waiting.iter_mut().enumerate() {
            *waiting += f64::from(day.needs[site].demands[way].request);
            if *waiting > 0.0 && instance.can_stop(index, site) {
                *waiting = 0.0;
            }
            nights += *waiting;
        }
    }
    nights
}
