//! The open rest of a trip that had left at the last replan.

use super::calendar::leg;
use super::{BASE, Class, Instance, Job};
use crate::CargoTrip;
use crate::plan::CargoPlan;
use crate::ready_time::Side;
use crate::sailing::Sailing;
use offing_engine::EPSILON;
use offing_engine::paths::shortest_from_bases;
use offing_model::schedule::TimedTrip;
use offing_model::sites::Matrix;
use offing_planner::problem::Problem;

/// Each is a group of its own, with one class, one vessel and one trip. These groups come first.
///
/// Its routes cost the difference from sailing straight home, which is what it does with no route. The vessel's later
/// trips, and other trips with cargo that it has aboard, wait for its return.
pub struct UnderWay {
    /// Its index among the problem's departed trips.
    pub departed: usize,
    pub vessel: usize,
    pub speed_kn: f64,
    /// Where and when the rest begins. To go on at once is always best.
    pub place: usize,
    pub free: f64,
    /// It is back by then, unless it has no job.
    pub due: f64,
    /// What it has aboard there, for each of a job's `amounts`, and the expected weight of that.
    pub aboard: Vec<f64>,
    pub aboard_t: f64,
    /// The miles straight home.
    pub home_nm: f64,
    /// Its return with no job, and a moment before which it cannot be back.
    pub straight_home: f64,
    pub soonest_home: f64,
    /// The shortest ways from its place.
    pub onward_nm: Vec<f64>,
    /// Its last service was at its place, so that more there are part of the same call.
    pub is_in_call: bool,
}

/// The trips under way. `least` is the problem's least schedule, and `timed` the same with its times.
pub fn trips_under_way(
    problem: &Problem<CargoPlan>,
    least: &[CargoTrip],
    timed: &[TimedTrip],
    sites: &[usize],
    nm: &Matrix,
) -> Vec<UnderWay> {
    let (plan, scenarios) = (&problem.plan, problem.plan.scenarios());
    let trips = problem.under_way().zip(&timed[problem.fixed.len()..]).map(|((departed, open), own)| {
        let (vessel, facts) = (departed.trip.vessel, &departed.trip.stops[..departed.facts]);
        let served = || facts.iter().filter_map(|stop| stop.detail);
        let mut deliveries = plan.loaded[departed.row].clone();
        deliveries.retain(|order| served().all(|done| done != *order));
        let mut aboard = vec![0.0; scenarios.probabilities.len() + plan.load_names.len()];
        for order in served().filter(|order| !plan.orders[*order].is_delivery).chain(deliveries.iter().copied()) {
            let amounts = scenarios.weights_t[order].iter().chain(&plan.orders[order].load);
            aboard.iter_mut().zip(amounts).for_each(|(sum, amount)| *sum += amount);
        }
        let waits = |trip: &CargoTrip| {
            trip.vessel == vessel
                || trip.stops.iter().any(|stop| stop.detail.is_some_and(|order| deliveries.contains(&order)))
        };
        let is_later = |trip: &CargoTrip| problem.departed.iter().all(|other| other.rest_of(trip).is_none());
        let later_trips = least.iter().zip(timed).filter(|(trip, _)| waits(trip) && is_later(trip));
        let limits = [open.due, plan.return_by, own.depart + plan.ships[problem.setting.fleet[vessel].row].max_trip_h];
        let due =
            later_trips.map(|(_, timed)| timed.depart - timed.turnaround_h).chain(limits).fold(f64::INFINITY, f64::min);
        let place = sites.partition_point(|site| *site < open.site);
        let swapped = |other: usize| {
            if other == place {
                0
            } else if other == 0 {
                place
            } else {
                other
            }
        };
        let mut onward_nm = shortest_from_bases(1, sites.len(), |from, to| nm.get(swapped(from), swapped(to)));
        onward_nm.swap(0, place);
        let speed_kn = own.more["speed_kn"].as_f64().unwrap_or(f64::NAN);
        let arrival =
            |nm: f64| if nm > 0.0 { leg(&plan.rough_seas, speed_kn, nm, open.free, Side::At).end } else { open.free };
        UnderWay {
            departed: departed.row,
            vessel,
            speed_kn,
            place,
            free: open.free,
            due,
            aboard_t: scenarios.expected(&aboard),
            aboard,
            home_nm: nm.get(place, BASE),
            straight_home: arrival(nm.get(place, BASE)),
            soonest_home: arrival(onward_nm[BASE]),
            onward_nm,
            is_in_call: facts.last().is_some_and(|stop| stop.site == open.site && stop.detail.is_some()),
        }
    });
    trips.collect()
}

/// A delivery that has left the base is ready for another trip only once it is back.
pub fn hold_back(
    problem: &Problem<CargoPlan>,
    least: &[CargoTrip],
    timed: &[TimedTrip],
    under_way: &[UnderWay],
    jobs: &mut [Job],
) {
    for departed in &problem.departed {
        let group = under_way.iter().position(|trip| trip.departed == departed.row);
        let home =
            || least.iter().position(|trip| departed.rest_of(trip).is_some()).map_or(0.0, |index| timed[index].home());
        let back = group.map_or_else(home, |group| under_way[group].soonest_home);
        for order in &problem.plan.loaded[departed.row] {
            if let Ok(job) = jobs.binary_search_by_key(order, |job| job.order) {
                (jobs[job].ready, jobs[job].aboard) = (jobs[job].ready.max(back), jobs[job].aboard.or(group));
            }
        }
    }
}

impl Instance<'_> {
    /// The trips under way, by their groups.
    pub fn under_way(&self) -> impl Iterator<Item = &UnderWay> {
        self.classes.iter().map_while(|class| class.under_way.as_deref())
    }

    pub fn is_under_way(&self) -> bool {
        self.under_way().next().is_some()
    }

    /// The one way in which a trip under way serves these jobs and goes home, unless that breaks a rule.
    pub(super) fn rest(&self, index: usize, trip: &UnderWay, jobs: &[usize]) -> Option<Sailing> {
        let class = &self.classes[index];
        self.may_call_in_turn(class, jobs).then_some(())?;
        let (mut place, mut now, mut is_in_call) = (trip.place, trip.free, true);
        let mut aboard = smallvec::SmallVec::<[f64; 16]>::from_slice(&trip.aboard);
        let mut cost = class.per_trip;
        for job in jobs.iter().map(|job| Some(&self.jobs[*job])).chain([None]) {
            let to = job.map_or(BASE, |job| job.place);
            let nm = self.nm.get(std::mem::replace(&mut place, to), to);
            if nm > 0.0 {
                now = leg(&self.problem.plan.rough_seas, class.speed_kn, nm, now, Side::At).end;
                let loaded = aboard
                    .iter()
                    .zip(self.probabilities)
                    .map(|(load_t, p)| p * (class.fuel(*load_t) - class.fuel(0.0)));
                cost += nm * (class.per_nm + if class.burn > 0.0 { loaded.sum() } else { 0.0 });
            }
            let Some(job) = job else { break };
            is_in_call &= to == trip.place;
            (is_in_call || !job.has_had_its_call).then_some(())?;
            now = self.start_window(class, job, now)?.0 + job.span.busy_h;
            cost += class.per_service_h * job.span.busy_h;
            self.stow(trip, job, &mut aboard)?;
        }
        let cost = cost + class.per_h * (now - trip.free);
        let sailing = Sailing { class: index, begin: [trip.free; 2], end: [now; 2], cost: [cost; 2] };
        (jobs.is_empty() || now <= trip.due + EPSILON).then_some(sailing)
    }

    /// `None` if the job adds to an amount for which there is no room.
    pub fn stow(&self, trip: &UnderWay, job: &Job, aboard: &mut [f64]) -> Option<()> {
        let ship = &self.problem.plan.ships[self.problem.setting.fleet[trip.vessel].row];
        let rooms = self.probabilities.iter().map(|_| &ship.capacity_t).chain(&ship.capacity);
        aboard.iter_mut().zip(&job.amounts).zip(rooms).try_for_each(|((sum, amount), room)| {
            *sum += if job.is_delivery { -amount } else { *amount };
            (job.is_delivery || *amount == 0.0 || *sum <= room + EPSILON).then_some(())
        })
    }

    /// The moment before which a trip of the class with these jobs cannot begin its time in port, for the sake of
    /// trips under way. `returns` has the return of each.
    #[inline]
    pub fn awaited(&self, class: &Class, jobs: &[usize], returns: &[f64]) -> f64 {
        if returns.is_empty() || class.under_way.is_some() {
            return f64::NEG_INFINITY;
        }
        let awaited = jobs.iter().filter_map(|job| self.jobs[*job].aboard).chain(class.follows);
        awaited.map(|group| returns[group]).fold(f64::NEG_INFINITY, f64::max)
    }
}
