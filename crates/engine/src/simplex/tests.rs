//! Random programs, held against HiGHS as columns come, bounds close in and costs change.

use rand::RngExt;

use super::*;
use crate::highs::{Lp, LpEnd};
use crate::one_of;
use crate::run::Run;

#[test]
fn it_agrees_with_highs_after_every_kind_of_edit() {
    let (run, scratch, mut ends) = (Run::for_tests(), &mut Scratch::new(), [0, 0]);
    for seed in 0..200 {
        let rng = &mut run.rng(seed);
        let bounds: Vec<_> =
            (0..rng.random_range(1..14)).map(|_| one_of(&[(0.0, 2.0), (1.0, 1.0), (1.0, 9.0)], rng)).collect();
        let (mut own, mut highs) =
            (Simplex::<Weighted>::new(&bounds, Tolerance { cost: 1e-9, value: 1e-9 }, scratch), Lp::new());
        bounds.iter().for_each(|(lower, upper)| _ = highs.add_row(*lower, *upper, &[]));
        let mut is_optimal = false;
        for _ in 0..8 {
            for _ in 0..4 {
                let entries = (0..bounds.len()).map(|row| (row, one_of(&[0.0, 0.0, 1.0, 0.5, -1.0, 2.0], rng)));
                let (entries, cost): (Vec<_>, f64) = (entries.collect(), rng.random_range(-2.0..9.0));
                own.add(cost, 1.0, entries.iter().map(|(row, value)| (*row as u16, *value)));
                highs.add_column(cost, 0.0, 1.0, &entries);
            }
            let column = rng.random_range(0..highs.columns());
            match rng.random_range(0..4) {
                0 if is_optimal => own.improve(100, scratch),
                1 => {
                    own.set_bounds(bounds.len() + column, 0.0, 0.0, scratch);
                    highs.set_bounds(column, 0.0, 0.0);
                }
                2 => {
                    own.set_cost([bounds.len() + column].into_iter(), 20.0, scratch);
                    highs.set_cost(column, 20.0);
                }
                _ => own.start_from((column..column + bounds.len()).collect(), scratch),
            }
            is_optimal = own.solve(1e6, 10_000, scratch) == End::Optimal;
            let certified = own.certify(&mut Vec::new(), scratch);
            match highs.solve(&run) {
                LpEnd::Optimal(solution) => {
                    assert!(is_optimal && (certified - solution.objective).abs() < 1e-5, "{seed}")
                }
                _ => assert!(!is_optimal && certified > 1e5, "{seed}"),
            }
            ends[usize::from(is_optimal)] += 1;
        }
    }
    assert!(ends[0] > 100 && ends[1] > 100, "{ends:?}");
}
