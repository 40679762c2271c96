//! A day that has begun, as the solvers see it: teams that are out become fetches, and vessels at sea shifts of their own.

use super::Trip;
use super::check::day_of;
use super::crew::Crew;
use super::instance::Instance;
use super::openings::access;
use super::plan::{BASE, Maintenance, Transfer};
use super::shift::{Shift, Start};
use offing_model::schedule::TimedTrip;
use offing_planner::departed::{Departed, Open};
use offing_planner::problem::Problem;

/// A team whose drop-off is fact.
#[derive(Clone, Copy)]
pub struct Dropped {
    pub day: usize,
    pub ready: f64,
    /// No trip of the least schedule fetches it, and its day is not over.
    pub is_waiting: bool,
    /// The vessel that lies alongside and has to stay.
    pub held: Option<usize>,
}

/// For each task, its team if its drop-off is fact. `least` is the least schedule.
pub fn dropped(problem: &Problem<Maintenance>, least: &[Trip]) -> Vec<Option<Dropped>> {
    let (Problem { plan, setting, .. }, mut teams) = (problem, vec![None; problem.plan.tasks.len()]);
    for (departed, sailed) in problem.departed.iter().zip(&setting.past.trips) {
        let day = day_of(setting, &departed.trip);
        let is_waiting = sailed.trip.depart >= 0.0 && !setting.past.is_over(setting.calendar.midnight(day + 1));
        for (position, (fact, stop)) in sailed.trip.stops.iter().zip(&departed.trip.stops).enumerate() {
            let Some(Transfer { task, is_pick_up: false }) = stop.detail else { continue };
            let is_alongside = position + 1 == departed.facts && sailed.bound_for.is_none();
            let held = (plan.tasks[task].stays && is_alongside).then_some(sailed.vessel);
            teams[task].get_or_insert(Dropped { day, ready: fact.end + plan.tasks[task].work_h, is_waiting, held });
        }
    }
    for fetched in least.iter().flat_map(|trip| &trip.stops).filter_map(|stop| stop.detail).filter(|own| own.is_pick_up)
    {
        teams[fetched.task].iter_mut().for_each(|team: &mut Dropped| team.is_waiting = false);
    }
    teams
}

impl<const K: usize> Instance<'_, K> {
    /// The shift of a vessel at sea, unless all that it can do is to sail home. `timed` is its trip if it does that.
    pub fn shift_under_way(
        &self,
        problem: &Problem<Maintenance>,
        (departed, open): (&Departed<Maintenance>, Open),
        timed: &TimedTrip,
    ) -> Option<Shift<K>> {
        let (Problem { plan, setting, .. }, vessel) = (problem, departed.trip.vessel);
        let day = day_of(setting, &departed.trip);
        let terms = plan.terms(setting, vessel, day);
        let hours = terms.closes.min(open.due) - open.free;
        if hours < 0.0 || terms.opens == terms.closes || timed.depart < 0.0 {
            return None;
        }
        let carried = timed.more["technicians"].as_object()?;
        let of_skill =
            |skill: usize| carried.get(&plan.skills[skill].name).and_then(|heads| heads.as_u64()).unwrap_or(0) as usize;
        let mut crew = Crew::<K>::of((0..plan.skills_needed).map(|skill| (skill, of_skill(skill))));
        let (mut out, mut working, mut gained) = (Vec::new(), Crew::NOBODY, 0);
        for Transfer { task, is_pick_up } in departed.trip.stops.iter().filter_map(|stop| stop.detail) {
            let team = Crew::of(plan.tasks[task].team.iter().copied());
            gained += if is_pick_up { team.heads() } else { -team.heads() };
            if let Some(own) = out.iter().position(|other| *other == task) {
                out.swap_remove(own);
                working = working - team;
            }
            if !is_pick_up {
                out.push(task);
                working = working + team;
                crew = crew.max(working);
            }
        }
        let heads = carried.values().filter_map(|heads| heads.as_u64()).sum::<u64>() as i32;
        let free_seats = (terms.seats as i32).max(heads + gained.max(0)) - heads - gained;

        let facts = problem.departed.iter().flat_map(|other| &other.trip.stops).filter_map(|stop| stop.detail);
        let fetched: Vec<usize> = facts.filter(|own| own.is_pick_up).map(|own| own.task).collect();
        out.retain(|task| !fetched.contains(task));
        let (place, last) =
            (self.place_of(open.site), departed.trip.stops[..departed.facts].last().and_then(|stop| stop.detail));
        let stays_with = last.filter(|own| !own.is_pick_up && plan.tasks[own.task].stays && !open.is_arriving);
        let start = Start {
            place,
            home_nm: self.nm.get(place, BASE),
            reach_nm: Some(self.shortest_from(place)),
            crew,
            working,
            out: out.iter().filter_map(|task| Some(self.job_of(*task)? as u16)).collect(),
            left_at: out
                .iter()
                .filter(|task| self.job_of(**task).is_none())
                .map(|task| self.place_of(plan.tasks[*task].site))
                .collect(),
            stays_for: stays_with.map_or(Some(None), |own| Some(Some(self.job_of(own.task)? as u16)))?,
        };
        Some(Shift {
            day,
            vessels: vec![vessel],
            sharing: self.shifts.len()..self.shifts.len() + 1,
            opens: open.free,
            hours,
            hours_per_nm: 1.0 / terms.speed_kn,
            cost_per_nm: terms.cost_per_nm,
            seats: crew.heads() + free_seats,
            payload_t: f64::INFINITY,
            technicians: crew,
            has_free_crew: true,
            access: access(setting, vessel, day),
            start,
        })
    }

    /// The shortest way to each place.
    fn shortest_from(&self, first: usize) -> Vec<f64> {
        let swapped = |place: usize| {
            if place == first {
                BASE
            } else if place == BASE {
                first
            } else {
                place
            }
        };
        let mut reach_nm = self.shortest(|from, to| self.nm.get(swapped(from), swapped(to)));
        reach_nm.swap(BASE, first);
        reach_nm
    }
}
