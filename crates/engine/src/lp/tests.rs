use rand::RngExt;

use super::*;
use crate::Rng;
use crate::highs::{Lp, LpEnd};

const PENALTY: f64 = 1e4;

/// The optimum of the same elastic program, by HiGHS.
fn reference(simplex: &Simplex, run: &Run) -> f64 {
    let mut lp = Lp::new();
    for row in 0..simplex.rows() {
        let (lower, upper) = simplex.row_bounds(row);
        lp.add_row(lower, upper, &[]);
        [1.0, -1.0].into_iter().for_each(|sign| _ = lp.add_column(PENALTY, 0.0, f64::INFINITY, &[(row, sign)]));
    }
    for (index, own) in simplex.columns().iter().enumerate() {
        lp.add_column(own.cost, own.lower, own.upper, &Vec::from_iter(simplex.entries().get(index)));
    }
    let LpEnd::Optimal(solution) = lp.solve(run) else { panic!("an elastic program has an optimum") };
    solution.objective
}

fn random_row(rng: &mut Rng) -> (f64, f64, f64) {
    let (lower, upper) =
        crate::one_of(&[(1.0, 1.0), (1.0, 1.0), (1.0, f64::INFINITY), (f64::NEG_INFINITY, 2.0), (0.0, 3.0)], rng);
    (lower, upper, PENALTY)
}

/// Mostly ones and few different costs, so that the program is as degenerate as a master.
fn add_random_column(simplex: &mut Simplex, rng: &mut Rng) {
    let mut rows: Vec<usize> = (0..rng.random_range(1..9)).map(|_| rng.random_range(0..simplex.rows())).collect();
    rows.sort_unstable();
    rows.dedup();
    let (cost, upper) = crate::one_of(&[(10.0, f64::INFINITY), (12.0, f64::INFINITY), (7.3, 1.0), (-2.0, 2.0)], rng);
    let entries = rows.into_iter().map(|row| (row, crate::one_of(&[1.0, 1.0, 1.0, 1.0, 1.0, 2.0, -1.0, 0.3], rng)));
    simplex.add_column(cost, 0.0, upper, Vec::from_iter(entries));
}

fn change(simplex: &mut Simplex, rng: &mut Rng) {
    let (rows, columns) = (simplex.rows(), simplex.columns().len());
    match rng.random_range(0..6) {
        0 => {
            simplex.add_rows(&[random_row(rng)], |_, entries| entries.extend(rng.random_bool(0.1).then_some((0, 1.0))))
        }
        1 => simplex.retain_rows(&Vec::from_iter((0..rows).map(|row| row == 0 || rng.random_bool(0.95)))),
        2 => {
            let keep = simplex.columns().iter().map(|own| own.is_basic || own.value != 0.0 || rng.random_bool(0.8));
            simplex.retain_columns(&Vec::from_iter(keep));
        }
        3 => {
            let basis = simplex.basis();
            simplex.forget_basis();
            simplex.set_basis(&basis);
        }
        _ => {
            for _ in 0..columns / 10 {
                let (lower, upper) = crate::one_of(&[(0.0, 0.0), (0.0, 0.0), (0.0, 1.0), (1.0, 1.0)], rng);
                simplex.set_bounds(rng.random_range(0..columns), lower, upper);
            }
        }
    }
    (0..rng.random_range(0..2) * rows).for_each(|_| add_random_column(simplex, rng));
}

#[test]
fn it_agrees_with_highs_through_every_sort_of_change() {
    let run = Run::for_tests();
    for seed in 0..150 {
        let (rng, mut simplex) = (&mut run.rng(seed), Simplex::default());
        simplex.add_rows(&Vec::from_iter((0..1 + seed % 90).map(|_| random_row(rng))), |_, _| {});
        for step in 0..10 {
            change(&mut simplex, rng);
            assert_eq!(simplex.solve(f64::INFINITY, 20_000, &run), End::Optimal, "seed {seed}, step {step}");
            let expected = reference(&simplex, &run);
            assert!((simplex.objective() - expected).abs() < 1e-6 * (1.0 + expected.abs()), "seed {seed}, step {step}");
        }
    }
}

#[test]
fn costs_far_above_the_duals_do_not_round_the_entering_variable_away() {
    for size in (1..200).map(|step| 0.37 * f64::from(step)) {
        let mut simplex = Simplex::default();
        simplex.add_rows(&[(1.0, 1.0, 1e13)], |_, _| {});
        simplex.add_column(1e9 + 0.1, 0.0, f64::INFINITY, [(0, size)]);
        assert_eq!(simplex.solve(f64::INFINITY, 99, &Run::for_tests()), End::Optimal, "{size}");
    }
}

#[test]
fn dual_pivots_stop_at_the_cutoff() {
    let (run, mut simplex) = (Run::for_tests(), Simplex::default());
    simplex.add_rows(&[(1.0, 1.0, PENALTY); 4], |_, _| {});
    (0..4).for_each(|row| simplex.add_column(10.0, 0.0, f64::INFINITY, [(row, 1.0)]));
    assert_eq!((simplex.solve(15.0, 99, &run), simplex.objective()), (End::Beyond, 20.0));
    assert_eq!(
        (simplex.solve(99.0, 99, &run), simplex.objective(), simplex.breaks_rows()),
        (End::Optimal, 40.0, false)
    );
}
