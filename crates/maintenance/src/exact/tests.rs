//! Exact pricing against every order of stops, under random prices, cuts and decisions.
//! Whole solves would hide a tour that pricing misses, since the search finds the best schedule anyway.

use std::time::Instant;

use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::{Value, json};

use super::branch::{Decisions, Question};
use super::listing::{Listing, Meter};
use super::pricing::{Pricer, Query};
use super::relaxation::{Prices, Relaxation};
use crate::generate::generate;
use crate::instance::Instance;
use crate::route::{Route, Stops, Tour};
use offing_engine::Rng;
use offing_engine::highs::LpSolution;
use offing_engine::run::Run;
use offing_model::mistake::Mistakes;
use offing_planner::Size;
use offing_planner::problem::Problem;

#[test]
fn pricing_misses_no_tour_of_an_awkward_plan() {
    (0..200).for_each(|seed| assert_exact(&generate(Size::Tiny, seed), seed));
}

#[test]
fn pricing_misses_no_tour_of_several_rounds() {
    for seed in 0..20 {
        let mut plan = generate(Size::Paper, seed);
        plan["tasks"].as_array_mut().unwrap().truncate(8);
        plan["vessels"].as_array_mut().unwrap().truncate(1);
        (plan["vessel_days"], plan["vessels"][0]["seats"]) = (json!([]), json!(8 + seed % 7));
        plan["rules"] = json!({"safety_distance_nm": 2 + seed % 4, "transfer_min": seed % 3 * 5});
        assert_exact(&plan, seed);
    }
}

fn assert_exact(plan: &Value, seed: u64) {
    let problem = Problem::read(plan, &mut Mistakes::default());
    let Some(instance) = Instance::<8>::new(&problem).ok().filter(|instance| instance.jobs.len() > 1) else { return };
    let run = Run::new(&problem.setting.options, Instant::now());
    let (pricer, rng, mut tours) = (Pricer::new(&instance), &mut run.rng(seed), Vec::new());
    every_tour(&instance, &Stops::new(), 0, &mut tours);
    for round in 0..12 {
        let (prices, decisions) = (random_prices(&instance, &tours, rng), random_decisions(&instance, round % 4, rng));
        let admitted = tours.iter().filter_map(|tour| decisions.admit(&instance, tour.clone()));
        let costed: Vec<(f64, Tour<8>)> = admitted.map(|tour| (prices.reduced_cost(&instance, &tour), tour)).collect();
        let least = costed.iter().map(|(cost, _)| *cost).fold(0.0, f64::min);
        let query = Query { pricer: &pricer, shift: 0, prices: &prices, decisions: &decisions, run: &run };
        assert!(query.search(0.0, 0.2).floor.unwrap() <= least + 1e-6, "seed {seed}, round {round}");
        assert!((query.search(0.0, 0.0).floor.unwrap() - least).abs() < 1e-6, "seed {seed}, round {round}");

        let limit = rng.random_range(0.0..500.0) + least / 2.0;
        let listing = Listing::new(query.list(limit, least, 100_000).unwrap(), &Meter::default());
        for (_, tour) in costed.iter().filter(|(cost, _)| *cost < limit - 1e-6) {
            let is_listed = listing.sketches().any(|sketch| sketch.key == tour.key && sketch.crew.within(tour.crew));
            assert!(is_listed, "seed {seed}, round {round}: {tour:?}");
        }
        assert!((query.look_through(&listing, 0.0).floor.unwrap() - least).abs() < 1e-6, "seed {seed}, round {round}");
    }
}

/// The first shift's tours that add jobs from `first` on to `stops`.
fn every_tour(instance: &Instance<8>, stops: &Stops, first: usize, tours: &mut Vec<Tour<8>>) {
    for job in first..instance.jobs.len() {
        for (drop_off, pick_up) in (0..=stops.len()).flat_map(|last| (0..=last).map(move |first| (first, last))) {
            let mut longer = stops.clone();
            longer.insert(pick_up, job as u16);
            longer.insert(drop_off, job as u16);
            let (before, during) = (&stops[..drop_off], &stops[drop_off..pick_up]);
            let still_out = before.iter().filter(|other| stops[drop_off..].contains(other));
            if still_out
                .chain(during)
                .all(|other| instance.near(instance.jobs[job].place, instance.jobs[usize::from(*other)].place))
            {
                let route = Route::new(instance, 0, longer.clone());
                if route.is_some() || instance.plan.has_listed_legs {
                    every_tour(instance, &longer, job + 1, tours);
                }
                tours.extend(route.map(|route| route.tour));
            }
        }
    }
}

fn random_prices(instance: &Instance<8>, tours: &[Tour<8>], rng: &mut Rng) -> Prices<8> {
    let mut relaxation = Relaxation::new(instance);
    let mut solution = LpSolution { objective: 0.0, values: Vec::new(), reduced_costs: Vec::new(), duals: Vec::new() };
    let used: Vec<_> = (0..6).filter_map(|_| Some((tours.choose(rng)?.clone(), 0.5))).collect();
    relaxation.cut(&solution, &used);
    let scale = instance.shifts[0].cost_per_nm.max(1.0) * (instance.jobs[0].out_nm + 1.0);
    let others = (instance.jobs.len()..relaxation.master.lp.rows()).map(|_| scale * rng.random_range(-0.1..0.05));
    let others: Vec<f64> = others.collect();
    let jobs = (0..instance.jobs.len())
        .map(|job| scale * rng.random_range(-0.3..2.0) - instance.revenue(job, instance.shifts[0].day));
    solution.duals = jobs.chain(others).collect();
    relaxation.book.prices(instance, &solution)
}

fn random_decisions(instance: &Instance<8>, count: usize, rng: &mut Rng) -> Decisions {
    let decisions = (0..count).map(|_| {
        let job = rng.random_range(1..instance.jobs.len());
        let question = match rng.random_range(0..5) {
            0 => Question::DoneOn { job, from: 0, to: 1 },
            1 | 2 => Question::Together(rng.random_range(0..job), job),
            _ => Question::MoreCrew { job, skill: 0, than: rng.random_range(1..6) },
        };
        (question, rng.random())
    });
    Decisions(decisions.collect())
}
