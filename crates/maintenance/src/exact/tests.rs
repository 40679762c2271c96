//! Pricing against every order of stops, under random duals, cuts and decisions.
//! Whole solves would hide a tour that pricing misses, since the search finds the best schedule anyway.

use std::sync::Arc;

use rand::RngExt;
use rand::seq::index::sample;
use serde_json::{Value, json};

use super::branching::{Question, Rules};
use super::enumeration::{Meter, SetList};
use super::legs::Legs;
use super::master::{Master, Prices, Row};
use super::query::Query;
use super::tables::{Strategy, Tables};
use super::{Model, Pricing, Tours};
use crate::bound::Guess;
use crate::generate::{generate, with_field_rules};
use crate::incumbent::Incumbent;
use crate::instance::Instance;
use crate::route::{Route, Stops, Tour};
use crate::tests::brute_force::best_objective;
use crate::{KIND, Trip};
use offing_engine::Rng;
use offing_engine::run::Run;
use offing_engine::sink::{Sink, Verdict};
use offing_model::mistake::Mistakes;
use offing_planner::Size;
use offing_planner::problem::Problem;

#[test]
fn pricing_misses_no_tour_of_an_awkward_plan() {
    assert!((0..200).map(|seed| assert_exact(&generate(Size::Tiny, seed), seed)).sum::<usize>() > 500);
}

#[test]
fn pricing_misses_no_tour_of_several_rounds() {
    for seed in 0..16 {
        let mut plan = generate(Size::Paper, seed);
        plan["tasks"].as_array_mut().unwrap().truncate(8);
        plan["vessels"].as_array_mut().unwrap().truncate(1);
        (plan["vessel_days"], plan["vessels"][0]["seats"]) = (json!([]), json!(8 + seed % 7));
        plan["rules"] = json!({"safety_distance_nm": 2 + seed % 4, "transfer_min": seed % 3 * 10});
        assert_exact(&with_field_rules(plan, (seed % 2) as f64 * 0.7, &mut Run::for_tests().rng(seed)), seed);
    }
}

#[test]
fn pricing_misses_no_tour_of_a_day_that_has_begun() {
    let mut rounds = 0;
    for seed in 0..300 {
        let plan = generate(Size::Tiny, seed);
        let Some(schedule) = KIND.solve(&plan, "auto").schedule.filter(|own| !own.trips.is_empty()) else { continue };
        let first = &schedule.trips[0];
        let events = if seed % 2 == 0 { json!([]) } else { json!([{"type": "breakdown", "vessel": first.vessel}]) };
        let request =
            json!({"at": first.depart + 0.4 * (first.home() - first.depart), "keep": "stops", "events": events});
        rounds += assert_exact(&KIND.replan(&plan, &schedule, &request, &|plan, _| Ok(plan.clone())).unwrap(), seed);
    }
    assert!(rounds > 300, "{rounds}");
}

/// Small plans are proven before the relaxations have a turn, so whole solves would not show a false bound of their trees.
#[test]
fn the_trees_of_the_relaxations_never_cut_off_the_best_schedule() {
    let tiny = (0..150).map(|seed| generate(Size::Tiny, seed)).filter_map(|plan| Some((best_objective(&plan)?, plan)));
    // With more tasks, where the exact tree gives the optimum, sets need several trips and second visits.
    let larger = (0..16).filter_map(|seed| {
        let mut plan = generate(Size::Everyday, seed);
        plan["tasks"].as_array_mut()?.truncate(8);
        let best = KIND.read(&plan).is_ok().then(|| KIND.solve(&plan, "exact").objective)??;
        Some((best, plan))
    });
    let mut near = [0; 2];
    for (best, plan) in tiny.chain(larger) {
        for (is_by_legs, near) in [false, true].into_iter().zip(&mut near) {
            let (problem, run) = (Problem::read(&plan, &mut Mistakes::default()), &Run::for_tests());
            let instance = Instance::<8>::new(&problem, f64::INFINITY);
            // No schedule counts, so that none caps the bound.
            let sink = Sink::new(run.clone(), |_: &Vec<Trip>| Err::<Verdict, _>(String::new()));
            let incumbent = Incumbent::new(&instance, &problem, &sink);
            let model = Model::new(&incumbent, &Guess::default(), run).unwrap();
            let (tours, legs) = (Tours::new(&model, Pricing::Relaxed), Legs::new(&model, run));
            match legs.as_ref().filter(|_| is_by_legs) {
                Some(legs) => legs.tree().work(&run.for_work(0.05)),
                None => tours.tree().work(&run.for_work(0.02)),
            }
            assert!(run.bound() <= 1e-4 - best, "{} against {best}\n{plan}", run.bound());
            *near += usize::from(best != 0.0 && run.bound() > -best - 0.02 * best.abs());
        }
    }
    assert!(near.iter().all(|near| *near > 20), "{near:?}");
}

/// Gives how many of its rounds had a tour of negative reduced cost.
fn assert_exact(plan: &Value, seed: u64) -> usize {
    let problem = Problem::read(plan, &mut Mistakes::default());
    let instance = &Instance::<8>::new(&problem, f64::INFINITY);
    if instance.jobs.len() < 2 || instance.shifts.is_empty() {
        return 0;
    }
    let (run, master, tables) = (&Run::for_tests(), Master::new(instance, &Guess::default()), Tables::new(instance));
    let (rng, mut tours, mut rounds) = (&mut run.rng(seed), Vec::new(), 0);
    let shift = rng.random_range(0..instance.shifts.len().min(2));
    every_tour(instance, shift, &Stops::new(), 0, &mut tours);
    for round in 0..12 {
        let (prices, mut rules) =
            (random_prices(instance, &master, shift, rng), random_rules(instance, round % 4, rng));
        let admitted = tours.iter().filter_map(|tour| rules.admit(instance, tour.clone()));
        let costed: Vec<(f64, Tour<8>)> = admitted.map(|tour| (prices.reduced_cost(instance, &tour), tour)).collect();
        let least = costed.iter().map(|(cost, _)| *cost).fold(0.0, f64::min);
        let query = Query::new(instance, &tables, &prices, &rules, shift);
        let place = format!("seed {seed}, round {round}\n{plan}");
        assert!(
            [0.0, 0.2].iter().all(|slack| query.relaxed(0.0, *slack, run).least.unwrap() <= least + 1e-6),
            "{place}"
        );

        let (reach, mut list) = (rng.random_range(0.0..500.0), None);
        for strategy in [Strategy::Timetables, Strategy::Packings].into_iter().filter(|own| query.can_use(*own)) {
            tables.winners.lock()[shift] = (strategy, f64::INFINITY);
            assert!(query.forgiving(0.0, 0.3, run).least.unwrap() <= least + 1e-6, "{strategy:?}, {place}");
            assert!((query.exact(0.0, None, run).least.unwrap() - least).abs() < 1e-6, "{strategy:?}, {place}");
            let list = list.insert(SetList::new(
                query.enumerate(strategy, reach, least, 100_000, run).unwrap(),
                &Meter::default(),
            ));
            for (_, tour) in costed.iter().filter(|(cost, _)| *cost < reach - 1e-6) {
                let is_free = instance.shifts[shift].has_free_crew;
                let is_listed = list.sets().any(|set| set.key == tour.key && (is_free || set.crew.within(tour.crew)));
                assert!(is_listed, "{strategy:?} misses {tour:?}, {place}");
            }
        }
        rules.lists = Arc::from(vec![list; instance.shifts.len()]);
        let listed = Query::new(instance, &tables, &prices, &rules, shift).exact(0.0, None, run);
        assert!((listed.least.unwrap() - least).abs() < 1e-6, "{place}");
        rounds += usize::from(least < 0.0);
    }
    rounds
}

/// The shift's tours that add jobs from `first` on to `stops`.
fn every_tour(instance: &Instance<8>, shift: usize, stops: &Stops, first: usize, tours: &mut Vec<Tour<8>>) {
    for job in first..instance.jobs.len() {
        let is_fetch = instance.jobs[job].ready.is_some();
        let places = (0..=stops.len()).flat_map(|last| (0..=last).map(move |first| (first, last)));
        for (drop_off, pick_up) in places.filter(|(first, last)| !is_fetch || first == last) {
            let mut longer = stops.clone();
            longer.insert(pick_up, job as u16);
            if !is_fetch {
                longer.insert(drop_off, job as u16);
            }
            let route = Route::new(instance, shift, longer.clone());
            if route.is_some() || instance.plan.has_listed_legs || instance.has_begun() {
                every_tour(instance, shift, &longer, job + 1, tours);
            }
            tours.extend(route.map(|route| route.tour));
        }
    }
}

fn random_prices(instance: &Instance<8>, master: &Master, shift: usize, rng: &mut Rng) -> Prices<8> {
    let (terms, jobs) = (&instance.shifts[shift], instance.jobs.len());
    let scale = terms.cost_per_nm.max(1.0) * (instance.jobs[0].out_nm + 1.0);
    let rows = Vec::from_iter(master.program.rows.iter().enumerate().map(|(row, own)| match own.lower {
        _ if row < jobs => scale * rng.random_range(-0.3..2.0) - instance.revenue(row, terms.day),
        f64::NEG_INFINITY => scale * rng.random_range(-0.1..0.0),
        _ => scale * rng.random_range(-0.1..0.05),
    }));
    let triple = |rng: &mut Rng| Row::Triple(sample(rng, jobs, 3).into_vec().try_into().unwrap());
    let cuts: Vec<Row> = (0..if jobs > 2 { 3 } else { 0 }).map(|_| triple(rng)).collect();
    master.prices(instance, &rows, &Vec::from_iter(cuts.iter().map(|row| (row, scale * rng.random_range(-0.3..0.0)))))
}

fn random_rules(instance: &Instance<8>, count: usize, rng: &mut Rng) -> Rules<8> {
    let answers = (0..count).map(|_| {
        let job = rng.random_range(1..instance.jobs.len());
        let question = match rng.random_range(0..5) {
            0 => Question::DoneOn { job, from: 0, to: 1 },
            1 | 2 => Question::Together(rng.random_range(0..job), job),
            _ => Question::MoreCrew { job, skill: 0, than: rng.random_range(1..6) },
        };
        (question, rng.random())
    });
    Rules { answers: answers.collect(), ..Rules::default() }
}
