//! Ruin and recreate under simulated annealing, after Christiaens and Vanden Berghe's string removals.

mod bundles;
mod draft;
mod elite;
mod left_out;
mod nearest;
mod overload;
mod placer;
mod recreate;
mod region;
mod ruin;

use rand::RngExt;

use self::draft::{Draft, Spot};
use self::elite::Elite;
pub use self::left_out::left_out;
pub use self::nearest::nearest;
use self::overload::Leeway;
use self::placer::{Care, Placer};
use self::region::Scope;
use super::bound::radial_bound;
use super::incumbent::Incumbent;
use super::instance::{BASE, Instance, Rota};
use super::parameters::SEARCH;
use offing_engine::anneal::{Cooling, Neighbourhood, anneal};
use offing_engine::run::Run;
use offing_engine::{Rng, effort};

pub struct Search<'a> {
    instance: &'a Instance<'a>,
    run: &'a Run,
    incumbent: &'a Incumbent<'a>,
    placer: Placer<'a>,
    scope: Scope,
    /// The cost of leaving each job loose. For one that must be served it rises until the job is placed.
    penalties: Vec<f64>,
    /// What the run counts for each such job that is left out: infinity, unless it looks for the nearest schedule.
    unmet_cost: f64,
    /// By job: the room that it takes in all, the way to it if it is remote, and whether no trip can serve it.
    sizes_t: Vec<f64>,
    detours: Vec<Vec<usize>>,
    is_hopeless: Vec<bool>,
    has_optional_jobs: bool,
    /// Whether some place has several jobs, and whether some jobs have to go together.
    has_joint_calls: bool,
    has_ties: bool,
    /// How many jobs go together, on average. A ruin takes so many times more.
    tied_jobs: usize,
    /// Above 1, fewer moves favour a group. That would mostly waste its hire.
    unfavoured: usize,
    /// The most by which placing jobs can lower the cost, as a trip under way sheds its weight or takes a short cut.
    most_gain: f64,
    unavoidable_cost: f64,
    /// Scratch, by job.
    neighbours: Vec<[Vec<usize>; 2]>,
    located: Vec<Option<(Spot, usize)>>,
    is_loose: Vec<bool>,
    /// The draft that leaves out the fewest jobs that must be served, and the cheapest of those, with both figures.
    best: Draft,
    best_rank: (usize, f64),
    elite: Elite,
}

impl<'a> Search<'a> {
    pub fn new(incumbent: &'a Incumbent, run: &'a Run) -> Self {
        let (instance, jobs) = (incumbent.instance, incumbent.instance.jobs.len());
        let placer = Placer::new(instance);
        let detours = bundles::detours(&placer);
        let is_hopeless = instance.jobs.iter().zip(&placer.alone).map(|(job, alone)| {
            alone.is_empty()
                && !(0..instance.groups.len()).any(|group| instance.may_serve(instance.fastest(group), job))
        });
        let by_name = |amounts: &[f64]| {
            amounts
                .iter()
                .zip(&instance.tonnes_per_unit)
                .skip(instance.probabilities.len())
                .map(|(a, t)| a * t)
                .sum::<f64>()
        };
        let ties = instance
            .jobs
            .iter()
            .zip(&detours)
            .map(|(job, way)| if job.one_call { instance.calls[job.place].len() } else { way.len().clamp(1, 2) });
        let bundles: f64 = ties.map(|tied| (tied as f64).recip()).sum();
        let mut search = Self {
            tied_jobs: ((jobs as f64 / bundles).round() as usize).max(1),
            instance,
            run,
            incumbent,
            penalties: Vec::new(),
            unmet_cost: f64::INFINITY,
            sizes_t: instance.jobs.iter().map(|job| job.mean_t + by_name(&job.amounts)).collect(),
            is_hopeless: is_hopeless.collect(),
            has_optional_jobs: instance.jobs.iter().any(|job| job.penalty.is_some()),
            has_joint_calls: instance.calls.iter().any(|jobs| jobs.len() > 1),
            has_ties: instance.jobs.iter().any(|job| job.one_call) || detours.iter().any(|way| !way.is_empty()),
            detours,
            unfavoured: if instance.classes.iter().any(|class| class.hire_cost > 0.0) { 4 } else { 1 },
            most_gain: most_gain(instance),
            unavoidable_cost: radial_bound(instance) - instance.fixed_cost,
            neighbours: vec![Default::default(); jobs],
            located: vec![None; jobs],
            is_loose: vec![false; jobs],
            best: Draft::blank(&placer.fleet),
            best_rank: (usize::MAX, f64::INFINITY),
            elite: Elite::default(),
            scope: Scope { jobs: (0..jobs).collect(), fixed_cost: instance.fixed_cost, scale: None },
            placer,
        };
        search.set_penalties(3.0 * search.dearest_job());
        search
    }

    /// About the most that serving one job can cost, or that leaving one out can.
    fn dearest_job(&self) -> f64 {
        let (instance, alone) = (self.instance, &self.placer.alone);
        let estimates = instance.jobs.iter().zip(alone).flat_map(|(job, alone)| {
            let nm = instance.outward_nm[job.place] + instance.homeward_nm[job.place];
            let round_trips = alone
                .is_empty()
                .then(|| instance.classes.iter().map(move |class| class.per_trip + class.sailing_per_nm() * nm));
            alone.iter().map(|voyage| voyage.cost).chain(round_trips.into_iter().flatten()).chain(job.penalty)
        });
        estimates.fold(1.0, f64::max) + instance.classes.iter().map(|class| class.hire_cost).fold(0.0, f64::max)
    }

    /// A job that can never be served costs the same in every draft, so it counts for nothing.
    fn set_penalties(&mut self, required: f64) {
        let jobs = self.instance.jobs.iter().zip(&self.is_hopeless);
        self.penalties =
            jobs.map(|(job, is_hopeless)| if *is_hopeless { 0.0 } else { job.penalty.unwrap_or(required) }).collect();
    }

    /// One descent of `steps` moves from the best schedule that anyone has.
    pub fn descend(&mut self, steps: u64, rng: &mut Rng) {
        self.cool_from(self.starting_draft(), steps, rng);
    }

    fn starting_draft(&self) -> Draft {
        match self.incumbent.best() {
            _ if self.best_rank.1.is_infinite() && self.unmet_cost.is_finite() => {
                self.placer.draft_of(&self.instance.problem.start_from)
            }
            Some(trips) if self.run.best_cost() < self.best_cost() => self.placer.draft_of(&trips),
            _ if self.best_rank.1.is_infinite() => self.placer.draft_of(&self.instance.problem.start_from),
            _ => self.best.clone(),
        }
    }

    fn cool_from(&mut self, kept: Draft, steps: u64, rng: &mut Rng) {
        let quotas = (self.shortfall(&kept).0 == 0 && rng.random()).then(|| kept.trips_by_group(&self.placer.fleet));
        self.cool(kept, quotas, SEARCH.hot * SEARCH.coolest_share.powf(rng.random()), steps, rng);
    }

    /// A descent from nothing. It may end in another valley than the best schedule's, with new routes to combine.
    pub fn restart(&mut self, steps: u64, rng: &mut Rng) {
        self.cool(Draft::blank(&self.placer.fleet), None, SEARCH.hot / 2.0, steps, rng);
    }

    /// A cooler descent from these rotas, with no more trips of each group than `quotas`.
    pub fn polish(&mut self, rotas: &[Rota], quotas: Vec<usize>, steps: u64, rng: &mut Rng) {
        let mut draft = Draft::blank(&self.placer.fleet);
        self.placer.leeway.quotas = Some(quotas);
        for (rota, vessel) in rotas.iter().zip(self.incumbent.vessels_for(rotas, |_| None)) {
            for route in &rota.routes {
                self.placer.restore(&mut draft, rota.group, vessel, &route.jobs);
            }
        }
        let quotas = self.placer.leeway.quotas.take();
        self.cool(draft, quotas, SEARCH.warm, steps, rng);
    }

    fn cool(&mut self, kept: Draft, quotas: Option<Vec<usize>>, heat: f64, steps: u64, rng: &mut Rng) {
        let least_steps = SEARCH
            .least_overloading_moves
            .max((SEARCH.overloading_moves_by_pair * self.scope.jobs.len().pow(2) as f64) as u64);
        let overloads = steps >= least_steps && self.is_tight() && (self.best_rank.0 == 0 || rng.random());
        if overloads {
            self.placer.leeway = self.first_leeway(quotas, rng);
        }
        self.accepted(&kept);
        let mut start = kept.clone();
        self.placer.care = if self.elite.is_empty() { Care::Hasty } else { Care::Usual };
        if self.recreate(&mut start, 0, f64::INFINITY, rng).is_none() {
            start = kept;
        }
        self.placer.care = Care::Usual;
        self.accepted(&start);
        let scale = self.scope.scale.unwrap_or_else(|| self.cost_scale(&start));
        let cooling = Cooling { hot: heat * scale, cold: SEARCH.cold * scale, steps };
        let end = if overloads {
            self.anneal_with_overloads(start, cooling, rng)
        } else {
            anneal(self, start, cooling, rng, self.run)
        };
        self.placer.leeway = Leeway::NONE;
        self.offer_best();
        if self.shortfall(&end).0 == 0 && end.overload_t() == 0.0 && self.scope.scale.is_none() {
            self.elite.admit(&end, self.cost(&end), self.instance.jobs.len());
        }
        if !overloads {
            for job in end.loose.iter().filter(|job| self.instance.jobs[**job].penalty.is_none()) {
                self.penalties[*job] = (2.0 * self.penalties[*job]).min(1e15);
            }
        } else if steps / 2 >= least_steps && self.is_near_miss(&end) && !self.run.stopped() {
            let quotas = end.trips_by_group(&self.placer.fleet);
            self.cool(end, Some(quotas), rng.random_range(SEARCH.warm..SEARCH.hot), steps / 2, rng);
        }
    }

    /// The mean cost of a job beyond what no schedule avoids. One that may be left out counts as the cheaper of its
    /// penalty and a trip to itself.
    fn cost_scale(&self, draft: &Draft) -> f64 {
        let optional = draft.loose.iter().filter(|job| self.instance.jobs[**job].penalty.is_some());
        let left_out = optional
            .map(|job| self.placer.alone[*job].first().map_or(0.0, |alone| alone.cost.min(self.penalties[*job])));
        let straight_home = self.instance.classes.iter().map(|class| (-class.per_trip).max(0.0));
        let cost = draft.cost() + left_out.chain(straight_home).sum::<f64>();
        let jobs = self.instance.jobs.len() - self.shortfall(draft).0;
        ((cost - self.unavoidable_cost).max(0.05 * cost) / jobs.max(1) as f64).max(1e-9)
    }

    /// The jobs that must be served and that the best draft leaves out.
    pub fn left_out(&self) -> Vec<usize> {
        let mut jobs = self.best.loose.clone();
        jobs.retain(|job| self.instance.jobs[*job].penalty.is_none());
        jobs.sort_unstable();
        jobs
    }

    /// How many of a draft's loose jobs must be served, and the penalties of the others.
    fn shortfall(&self, draft: &Draft) -> (usize, f64) {
        let penalties = draft.loose.iter().map(|job| self.instance.jobs[*job].penalty);
        penalties.fold((0, 0.0), |(unmet, sum), penalty| {
            (unmet + usize::from(penalty.is_none()), sum + penalty.unwrap_or(0.0))
        })
    }

    /// The cost of the best draft, as the run counts it.
    fn best_cost(&self) -> f64 {
        let (unmet, cost) = self.best_rank;
        if unmet == 0 { cost } else { cost + unmet as f64 * self.unmet_cost }
    }

    fn offer_best(&self) {
        if self.best_cost() * (1.0 + 1e-9) < self.run.best_cost() && self.scope.scale.is_none() {
            self.incumbent.offer(&self.best.rotas(&self.placer.fleet));
        }
    }
}

fn most_gain(instance: &Instance) -> f64 {
    let gains = instance.under_way().zip(&instance.classes).map(|(trip, class)| {
        class.sailing_per_nm() * (trip.home_nm - trip.onward_nm[BASE])
            + (class.per_t_nm * trip.aboard_t + class.chord_error) * trip.home_nm
    });
    gains.sum()
}

impl Neighbourhood for Search<'_> {
    type State = Draft;

    fn moves(&self) -> usize {
        match &self.instance.groups[..] {
            [_] if self.instance.classes[0].trips == 1 => 7,
            _ => 9,
        }
    }

    /// Where voyages are plain, fuel is on the chord here. Only a draft that may be the best is costed exactly.
    fn cost(&self, draft: &Draft) -> f64 {
        draft.cost() + self.placer.leeway.price(draft) + draft.loose.iter().map(|job| self.penalties[*job]).sum::<f64>()
    }

    fn apply(&mut self, which: usize, draft: &mut Draft, threshold: f64, rng: &mut Rng) -> bool {
        effort::spend(2_500 + 50 * self.scope.jobs.len());
        let stale = draft.loose.len();
        self.ruin(which, draft, rng).and_then(|()| self.recreate(draft, stale, threshold, rng)).is_some()
    }

    fn improved(&mut self, _: &Draft) {
        self.offer_best();
    }

    fn accepted(&mut self, draft: &Draft) {
        let ((unmet, penalties), is_feasible) = (self.shortfall(draft), draft.overload_t() == 0.0);
        let at_least = self.scope.fixed_cost + penalties + draft.cost();
        self.placer.leeway.note(is_feasible);
        if is_feasible && (unmet, at_least) < self.best_rank {
            let rank = (unmet, self.scope.fixed_cost + penalties + draft.true_cost(self.instance));
            if rank < self.best_rank {
                self.best.clone_from(draft);
                self.best_rank = rank;
            }
        }
        if at_least <= self.run.best_cost() * (1.0 + SEARCH.pooled_within) && self.unmet_cost.is_infinite() {
            for (_, voyage) in
                draft.voyages().filter(|(_, voyage)| voyage.overload_t == 0.0 && !voyage.is_pooled.replace(true))
            {
                self.incumbent.pool.add(voyage.class, &voyage.jobs, voyage.cost, || voyage.route(self.instance));
            }
        }
    }
}
