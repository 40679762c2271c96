//! Ruin and recreate under simulated annealing, after Christiaens and Vanden Berghe's string removals.

mod draft;
mod elite;
mod recreate;
mod ruin;
mod squeeze;

use std::rc::Rc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::FxHashSet;

use self::draft::{Draft, Shift, Spot};
use self::elite::Elite;
use self::ruin::Nearness;
use self::squeeze::{LEAST_SQUEEZE, Leeway};
use super::CargoTrip;
use super::bound::radial_bound;
use super::incumbent::Incumbent;
use super::instance::{Instance, Rota};
use super::voyage::Voyage;
use offing_engine::anneal::{Cooling, Neighbourhood, anneal};
use offing_engine::run::Run;
use offing_engine::{Rng, effort};

/// Temperatures, as shares of the mean cost of a job beyond what no schedule avoids.
const HOT: f64 = 1.6;
const WARM: f64 = 0.4;
const COLD: f64 = 0.04;
/// The routes of drafts within this share of the best cost are pooled.
const POOLED_WITHIN: f64 = 0.03;

pub struct Search<'a> {
    instance: &'a Instance<'a>,
    run: &'a Run,
    incumbent: &'a Incumbent<'a>,
    shifts: Vec<Shift>,
    /// Each job's trips by itself, the cheapest first.
    alone: Vec<Vec<Rc<Voyage>>>,
    /// The cost of leaving each job loose.
    penalties: Vec<f64>,
    neighbours: Vec<[Vec<usize>; 2]>,
    located: Vec<Option<(Spot, usize)>>,
    /// The draft with the fewest loose jobs, and the cheapest of those.
    best: Draft,
    best_cost: f64,
    unavoidable_cost: f64,
    leeway: Leeway,
    elite: Elite,
}

impl<'a> Search<'a> {
    pub fn new(incumbent: &'a Incumbent, run: &'a Run) -> Self {
        let instance = incumbent.instance;
        let (jobs, shifts) = (instance.jobs.len(), draft::shifts(instance));
        let alone: Vec<_> = (0..jobs).map(|job| trips_alone(instance, job)).collect();
        let dearest = alone.iter().flatten().map(|voyage| voyage.cost).fold(1.0, f64::max);
        Self {
            instance,
            run,
            incumbent,
            best: Draft::blank(instance, &shifts),
            best_cost: f64::INFINITY,
            unavoidable_cost: radial_bound(instance) - instance.fixed_cost,
            leeway: Leeway::NONE,
            elite: Elite::default(),
            shifts,
            alone,
            penalties: vec![3.0 * dearest; jobs],
            neighbours: vec![Default::default(); jobs],
            located: vec![None; jobs],
        }
    }

    /// One descent of `steps` moves from the best schedule that anyone has.
    pub fn descend(&mut self, steps: u64, rng: &mut Rng) {
        let kept = match self.incumbent.best() {
            Some(trips) if self.run.best_cost() < self.best_cost => self.draft_of(&trips),
            _ if self.best_cost.is_infinite() => self.draft_of(&self.instance.problem.start_from),
            _ => self.best.clone(),
        };
        let quotas = (kept.loose.is_empty() && rng.random()).then(|| kept.trips_by_class(self.instance));
        self.cool(kept, quotas, HOT * rng.random_range(0.3..1.0), steps, rng);
    }

    /// A descent from nothing. It may end in another valley than the best schedule's, with new routes to combine.
    pub fn restart(&mut self, steps: u64, rng: &mut Rng) {
        self.cool(Draft::blank(self.instance, &self.shifts), None, HOT / 2.0, steps, rng);
    }

    /// A cooler descent from these rotas, with no more trips of each class than `quotas`.
    pub fn polish(&mut self, rotas: &[Rota], quotas: Vec<usize>, steps: u64, rng: &mut Rng) {
        let mut draft = Draft::blank(self.instance, &self.shifts);
        self.leeway.quotas = Some(quotas);
        for (rota, vessel) in rotas.iter().zip(self.incumbent.vessels_for(rotas, |_| None)) {
            for route in &rota.routes {
                self.restore(&mut draft, vessel, &route.jobs);
            }
        }
        let quotas = self.leeway.quotas.take();
        self.cool(draft, quotas, WARM, steps, rng);
    }

    fn cool(&mut self, kept: Draft, quotas: Option<Vec<usize>>, heat: f64, steps: u64, rng: &mut Rng) {
        let squeezes = steps >= LEAST_SQUEEZE && self.best.loose.is_empty() && self.is_tight();
        if squeezes {
            self.leeway = self.first_leeway(quotas, rng);
        }
        let mut start = kept.clone();
        if self.recreate(&mut start, f64::INFINITY, rng).is_none() {
            start = kept;
        }
        self.accepted(&start);
        let placed = self.instance.jobs.len() - start.loose.len();
        let scale = ((start.cost - self.unavoidable_cost).max(0.05 * start.cost) / placed.max(1) as f64).max(1e-9);
        let cooling = Cooling { hot: heat * scale, cold: COLD * scale, steps };
        let end =
            if squeezes { self.squeeze(start, cooling, rng) } else { anneal(self, start, cooling, rng, self.run) };
        self.leeway = Leeway::NONE;
        self.offer_best();
        self.elite.admit(&end, self.instance.jobs.len());
        if !squeezes {
            end.loose.iter().for_each(|job| self.penalties[*job] = (2.0 * self.penalties[*job]).min(1e15));
        } else if steps / 2 >= LEAST_SQUEEZE && self.is_near_miss(&end) && !self.run.stopped() {
            let quotas = end.trips_by_class(self.instance);
            self.cool(end, Some(quotas), rng.random_range(WARM..HOT), steps / 2, rng);
        }
    }

    /// The jobs that the best draft leaves out.
    pub fn left_out(&self) -> Vec<usize> {
        let mut jobs = self.best.loose.clone();
        jobs.sort_unstable();
        jobs
    }

    /// As much of a schedule as fits this plan.
    fn draft_of(&self, trips: &[CargoTrip]) -> Draft {
        let mut draft = Draft::blank(self.instance, &self.shifts);
        let mut trips: Vec<&CargoTrip> = trips.iter().collect();
        trips.sort_by(|a, b| a.depart.unwrap_or(0.0).total_cmp(&b.depart.unwrap_or(0.0)));
        for trip in trips {
            let (mut jobs, mut seen) = (self.instance.jobs_of(trip), FxHashSet::default());
            jobs.retain(|job| draft.loose.contains(job) && seen.insert(*job));
            while !jobs.is_empty() && self.restore(&mut draft, trip.vessel, &jobs).is_none() {
                jobs.pop();
            }
        }
        draft
    }

    /// Gives a vessel a trip of loose jobs, or leaves the draft as it was.
    fn restore(&self, draft: &mut Draft, vessel: usize, jobs: &[usize]) -> Option<()> {
        let own = self.shifts.iter().find(|shift| shift.vessel == vessel)?;
        let voyage = Voyage::new(self.instance, own.class, jobs.to_vec())?;
        let last = |shift: usize| Some((shift, self.openings(draft, shift, &voyage).last()?));
        let spot = own.siblings.clone().find_map(last)?;
        if draft.add(&self.shifts, spot, Rc::new(voyage)).is_none() {
            draft.take(&self.shifts, spot);
            return None;
        }
        draft.loose.retain(|job| !jobs.contains(job));
        Some(())
    }

    fn ruin(&mut self, which: usize, draft: &mut Draft, rng: &mut Rng) -> Option<()> {
        let stuck =
            draft.loose.choose(rng).copied().or_else(|| self.overloaded_job(draft, rng)).filter(|_| rng.random());
        let seed = stuck.unwrap_or_else(|| rng.random_range(0..self.instance.jobs.len()));
        let (seed, nearness, size) = match which {
            0 => (seed, Nearness::Place, 10),
            1 => (seed, Nearness::Time, 10),
            2 => (seed, if rng.random() { Nearness::Place } else { Nearness::Time }, 4),
            3 => (self.dissolve_trip(draft, rng)?, Nearness::Time, 6),
            4 => (self.cross_trips(draft, seed, rng).map(|()| seed)?, Nearness::Place, 6),
            5 => (self.split_trip(draft, rng)?, Nearness::Place, 10),
            6 => (self.reassign_trips(draft, rng)?, Nearness::Time, 4),
            _ => (self.exchange_tails(draft, rng).map(|()| seed)?, Nearness::Time, 4),
        };
        self.cut_strings(draft, seed, nearness, size, rng)
    }

    fn schedule_cost(&self, draft: &Draft) -> f64 {
        self.instance.fixed_cost + draft.voyages().map(|(_, voyage)| voyage.true_cost(self.instance)).sum::<f64>()
    }

    fn offer_best(&self) {
        if self.best.loose.is_empty() && self.best_cost * (1.0 + 1e-9) < self.run.best_cost() {
            self.incumbent.offer(&self.best.rotas(self.instance, &self.shifts));
        }
    }
}

impl Neighbourhood for Search<'_> {
    type State = Draft;

    fn moves(&self) -> usize {
        match &self.instance.classes[..] {
            [only] if only.trips == 1 => 6,
            _ => 8,
        }
    }

    /// Fuel is on the chord here. Only a draft that may be the best is costed exactly.
    fn cost(&self, draft: &Draft) -> f64 {
        draft.cost + self.leeway.fine(draft) + draft.loose.iter().map(|job| self.penalties[*job]).sum::<f64>()
    }

    fn apply(&mut self, which: usize, draft: &mut Draft, threshold: f64, rng: &mut Rng) -> bool {
        effort::spend(2_500 + 50 * self.instance.jobs.len());
        self.ruin(which, draft, rng).and_then(|()| self.recreate(draft, threshold, rng)).is_some()
    }

    fn improved(&mut self, _: &Draft) {
        self.offer_best();
    }

    fn accepted(&mut self, draft: &Draft) {
        let at_least = self.instance.fixed_cost + draft.cost;
        let is_sound = draft.overload_t() == 0.0;
        self.leeway.note(is_sound);
        if is_sound && (draft.loose.len(), at_least) < (self.best.loose.len(), self.best_cost) {
            let cost = self.schedule_cost(draft);
            if (draft.loose.len(), cost) < (self.best.loose.len(), self.best_cost) {
                self.best.clone_from(draft);
                self.best_cost = cost;
            }
        }
        if at_least <= self.run.best_cost() * (1.0 + POOLED_WITHIN) {
            for (_, voyage) in
                draft.voyages().filter(|(_, voyage)| voyage.overload_t == 0.0 && !voyage.is_pooled.replace(true))
            {
                self.incumbent.pool.add(voyage.class, &voyage.jobs, voyage.cost, || voyage.route(self.instance));
            }
        }
    }
}

fn trips_alone(instance: &Instance, job: usize) -> Vec<Rc<Voyage>> {
    // A fleet of many classes would make this table too large, so each job then tries a share of them.
    let (classes, most) = (instance.classes.len(), 200_000 / instance.jobs.len());
    let voyages = (0..classes).filter_map(|step| Voyage::new(instance, (job * most + step) % classes, vec![job]));
    let mut voyages: Vec<_> = voyages.take(most).map(Rc::new).collect();
    voyages.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    voyages
}
