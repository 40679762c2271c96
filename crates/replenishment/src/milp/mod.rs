//! The leg-indexed model of Razi et al. (2024), on HiGHS.
//!
//! A binary says that a ship's r-th leg of a day joins two sites. The legs of a day chain up from where the
//! last day ended. Each has a clock, the load delivered since the last base and the miles since the last
//! refuelling. A leg has one pair of sites, so the clock needs none of the paper's large constants.
//!
//! HiGHS can lose solutions to figures near its tolerances, so those count as 0.
//! That only ever relaxes the model: its bound stays true, and the checker has the last word on its schedules.

mod legs;
mod resources;

use rustc_hash::FxHashMap;

use self::legs::Leg;
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::ship::{Route, Visit};
use offing_engine::highs::{Lp, MipEvent};
use offing_engine::run::Run;
use offing_model::stats::Reach;

/// A larger model would outgrow memory before HiGHS had solved its first LP.
const MOST_COLUMNS: usize = 250_000;
const UNLIMITED: f64 = f64::INFINITY;
/// Hours, miles and tonnes below this count as 0.
const NEGLIGIBLE: f64 = 1e-4;

type Terms = Vec<(usize, f64)>;

pub fn solve(incumbent: &Incumbent, run: &Run) {
    let routes = incumbent.best_routes();
    if let Some(vessel) = forced_home(incumbent.instance) {
        let name = &incumbent.instance.problem.setting.fleet[vessel].id;
        return run.limit_proof(
            Reach::Quick,
            format!("the compact model has no leg for {name}, which cannot get home within the rules"),
        );
    }
    let Some(mut model) = Model::new(incumbent, &routes, |_, _| true, run) else {
        return run.limit_proof(
            Reach::Quick,
            format!("the compact model would have over {MOST_COLUMNS} columns, or take too long to build"),
        );
    };
    let bound = model.solve(&routes, run, |bound| run.prove_bound(bound));
    // Staying in port is a solution, so a claim that there is none is numerical trouble.
    if bound.is_finite() {
        run.prove_bound(bound);
    }
}

/// Hands in the best schedule that differs from `routes` only where `is_free`, given a ship and a day, allows.
pub fn reoptimise(incumbent: &Incumbent, routes: &[Route], is_free: impl Fn(usize, usize) -> bool, run: &Run) {
    if forced_home(incumbent.instance).is_none()
        && let Some(mut model) = Model::new(incumbent, routes, is_free, run)
    {
        model.solve(routes, run, |_| {});
    }
}

fn forced_home(instance: &Instance) -> Option<usize> {
    instance.ships.iter().position(|ship| ship.homecoming.is_some_and(|home| home.is_forced))
}

struct Model<'a> {
    incumbent: &'a Incumbent<'a>,
    instance: &'a Instance<'a>,
    lp: Lp,
    /// By ship, in order of time.
    legs: Vec<Vec<Leg>>,
    /// By store and day, the columns that deliver.
    deliveries: FxHashMap<(usize, usize), Terms>,
}

impl<'a> Model<'a> {
    fn new(
        incumbent: &'a Incumbent,
        routes: &[Route],
        is_free: impl Fn(usize, usize) -> bool,
        run: &Run,
    ) -> Option<Self> {
        let instance = incumbent.instance;
        let stock_columns = Some(2 * instance.stores.len() * instance.days).filter(|own| *own <= MOST_COLUMNS)?;
        let mut model = Self { incumbent, instance, lp: Lp::new(), legs: Vec::new(), deliveries: FxHashMap::default() };
        // A leg that is a millionth chosen must not deliver a millionth of a shipload.
        model.lp.set_option("mip_feasibility_tolerance", 1e-9);
        for (index, route) in routes.iter().enumerate() {
            model.add_ship(&instance.ships[index], route, |day| is_free(index, day), run)?;
        }
        (model.lp.columns() + stock_columns <= MOST_COLUMNS).then(|| {
            model.add_stocks();
            model
        })
    }

    /// Starts from `routes`, hands in what it finds, and gives the model's bound.
    fn solve(&mut self, routes: &[Route], run: &Run, mut proven: impl FnMut(f64)) -> f64 {
        let mut start = Terms::new();
        for (legs, route) in self.legs.iter().zip(routes) {
            let mut visits = route.iter().peekable();
            for leg in legs {
                let site = visits.next_if(|visit| visit.day == leg.day).map(|visit| visit.site);
                let others = leg.choices.iter().filter(|choice| site != Some(choice.to.site));
                start.extend(others.map(|choice| (choice.column, 0.0)));
            }
        }
        let end = self.lp.solve_mip(run, &start, |event| match event {
            MipEvent::Bound(bound) => proven(bound),
            MipEvent::Solution(values) => {
                let visit = |leg: &Leg| {
                    let choice = leg.choices.iter().find(|choice| values[choice.column] > 0.5)?;
                    Some(Visit { refuel: values[leg.refuel] > 0.5, ..choice.to.visit() })
                };
                let routes: Vec<Route> = self.legs.iter().map(|legs| legs.iter().filter_map(visit).collect()).collect();
                self.incumbent.try_offer(&routes);
            }
        });
        end.bound
    }
}
