//! Lower bounds that need no master problem.

mod costs;
mod cover;
mod ng_routes;
mod q_routes;

use self::cover::Cover;
use self::q_routes::Ascent;
use super::instance::{Day, Instance, Need, Way};
use super::parameters::PARAMETERS;
use offing_engine::run::Run;
use offing_engine::watch::Phase;
use offing_model::sites::Matrix;

/// The relaxations of a plan's days, each on its own.
pub struct Relaxed<'a> {
    instance: &'a Instance,
    /// The shortest ways between sites, if those are not the direct ones.
    nm: Option<Matrix>,
    /// By day.
    bounds: Vec<f64>,
    ascents: Vec<Ascent<'a>>,
}

impl<'a> Relaxed<'a> {
    /// Raises the run's bound by q-routes. `None` if no day has such a bound.
    pub fn climb(instance: &'a Instance, run: &Run) -> Option<Self> {
        let _phase = run.phase_for_all(Phase::Bounding);
        if instance.has_short_cuts && instance.sites() > PARAMETERS.sites_searched_for_short_cuts {
            return None;
        }
        let shortest = || Matrix::from_fn(instance.sites(), |from, to| instance.nm(from, to)).shortest_paths();
        let nm = instance.has_short_cuts.then(shortest);
        let mut bounds = Vec::from_iter(instance.days.iter().map(|day| deliveries(instance, day)));
        let mut ascents = Vec::from_iter((0..instance.days.len()).filter_map(|day| Ascent::new(instance, day)));
        for _ in 0..PARAMETERS.q_route_steps {
            for ascent in ascents.iter_mut().take_while(|_| !run.stopped()) {
                ascent.step(nm.as_ref());
                raise(instance, &mut bounds, ascent.day, ascent.best, run);
            }
        }
        (!ascents.is_empty()).then_some(Self { instance, nm, bounds, ascents })
    }

    /// Raises it further by ng-routes while that `is_wanted`: first roughly on every day, and then finely.
    pub fn tighten(self, is_wanted: impl Fn() -> bool, run: &Run) {
        let _phase = run.phase_for_all(Phase::Bounding);
        let (Self { instance, nm, mut bounds, ascents }, [rough, fine]) = (self, PARAMETERS.cover_gaps);
        let goes_on = || !run.stopped() && is_wanted();
        let mut reaches = |cover: &mut Cover, gap: f64| {
            for _ in 0..PARAMETERS.cover_rounds {
                if cover.is_within(gap) || !goes_on() || !cover.step(run) {
                    break;
                }
                raise(instance, &mut bounds, cover.day, cover.best, run);
            }
            cover.is_within(gap)
        };
        let covers = ascents.into_iter().take_while(|_| goes_on()).map(|ascent| Cover::new(ascent, nm.as_ref()));
        // Days are much alike, so after one that is out of reach the time is better spent elsewhere.
        let reached = Vec::from_iter(covers.map_while(|mut cover| reaches(&mut cover, rough).then_some(cover)));
        for mut cover in reached {
            reaches(&mut cover, fine);
        }
    }
}

/// Takes in a bound on one day, and proves the sum over all days.
fn raise(instance: &Instance, bounds: &mut [f64], day: usize, bound: f64, run: &Run) {
    bounds[day] = bounds[day].max(bound * (1.0 - 1e-9));
    run.prove_bound(instance.fixed_cost + bounds.iter().sum::<f64>());
}

/// The least that a platform's requests cost if each person who is moved pays `dual`, and how many are then moved.
fn worth(instance: &Instance, day: usize, site: usize, dual: f64) -> (f64, f64) {
    let (mut paid, mut paying) = (0.0, 0.0);
    for (way, demand) in Way::BOTH.into_iter().zip(instance.days[day].needs[site].demands) {
        let (night, urgent) = (instance.night_cost(way), demand.urgent().min(demand.request));
        let moved = f64::from(if dual.is_infinite() {
            0
        } else if dual > night {
            urgent
        } else {
            demand.request
        });
        paid += night * (f64::from(demand.request) - moved) + if moved > 0.0 { dual * moved } else { 0.0 };
        paying += moved;
    }
    (paid, paying)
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
