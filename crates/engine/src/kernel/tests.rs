//! The kernel on a textbook case: partitioning items among the subsets of a random catalogue, some of them optional.

use offing_model::options::Options;
use rand::RngExt;

use super::*;
use crate::portfolio::portfolio;
use crate::sink::{self, Sink};
use crate::{effort, members, triples};

struct Partition {
    items: usize,
    /// Each subset with its cost.
    catalogue: Vec<(u16, f64)>,
    most_subsets: usize,
    /// What leaving out item 0 costs.
    penalty: f64,
    sink: Sink<f64>,
}

/// A cut on three items, or the count of the subsets that have all of some items.
#[derive(PartialEq, Eq, Hash)]
enum Row {
    Triple(u16),
    Holding(u16),
}

impl Partition {
    fn new(seed: u64, run: &Run) -> Self {
        let (rng, items) = (&mut run.rng(seed), 6 + seed as usize % 8);
        let subset =
            |rng: &mut crate::Rng| (0..rng.random_range(1..6)).fold(0, |set, _| set | 1 << rng.random_range(0..items));
        let catalogue = (0..rng.random_range(10..300)).map(|_| (subset(rng), f64::from(rng.random_range(-20..100))));
        let sink = Sink::new(run.clone(), |cost: &f64| Ok(sink::Verdict { cost: *cost, preference: 0 }));
        Self { items, catalogue: catalogue.collect(), most_subsets: 3 + seed as usize % 3, penalty: 30.0, sink }
    }

    fn program(&self) -> Program {
        let mut program = Program { offset: 7.0, penalty: 20.0, ceiling: 1e3, ..Program::default() };
        (0..self.items).for_each(|_| _ = program.add_row(1.0, 1.0));
        program.rows[1].first_cap = Some(5.0);
        (0..2).for_each(|_| _ = program.add_block(0.0, 3.0));
        program.total_row = Some(program.add_count(0.0, self.most_subsets as f64));
        program.add_variable(Variable {
            cost: self.penalty,
            lower: 0.0,
            upper: 1.0,
            is_whole: true,
            entries: vec![(0, 1.0)],
        });
        program
    }

    /// The least cost, by dynamic programming over the items covered and the subsets taken of each block.
    fn brute_force(&self) -> f64 {
        let mut least = vec![[[f64::INFINITY; 5]; 5]; 1 << self.items];
        (least[0][0][0], least[1][0][0]) = (7.0, 7.0 + self.penalty);
        for covered in 0..least.len() - 1 {
            let fitting =
                self.catalogue.iter().enumerate().filter(|(_, (set, _))| {
                    set >> covered.trailing_ones() & 1 == 1 && usize::from(*set) & covered == 0
                });
            for (index, (set, cost)) in fitting {
                for (even, odd) in (0..16).map(|counts| (counts / 4, counts % 4)) {
                    let total = least[covered][even][odd] + cost;
                    let next = &mut least[covered | usize::from(*set)][even + 1 - index % 2][odd + index % 2];
                    *next = next.min(total);
                }
            }
        }
        let counts =
            (0..16).map(|counts| (counts / 4, counts % 4)).filter(|(even, odd)| even + odd <= self.most_subsets);
        counts.map(|(even, odd)| least[least.len() - 1][even][odd]).fold(f64::INFINITY, f64::min)
    }

    fn below(&self, request: &Request<Self>, bar: f64) -> Vec<(usize, f64)> {
        effort::spend(100 * self.catalogue.len());
        let allowed = (0..self.catalogue.len()).filter(|column| self.allows(request.rules, column));
        allowed.map(|column| (column, request.duals.reduced_cost(self, &column))).filter(|own| own.1 < bar).collect()
    }
}

impl Decomposition for Partition {
    type Column = usize;
    type Row = Row;
    /// The columns that are barred.
    type Rules = Vec<usize>;
    type Decision = Vec<usize>;
    type Pricer = ();

    fn pricer(&self) {}

    fn cost(&self, column: &usize) -> f64 {
        self.catalogue[*column].1
    }

    fn block(&self, column: &usize) -> usize {
        column % 2
    }

    fn entries(&self, column: &usize, entries: &mut Vec<(usize, f64)>) {
        let rows = members(self.catalogue[*column].0).chain([self.items + column % 2, self.items + 2]);
        entries.extend(rows.map(|row| (row, 1.0)));
    }

    fn coefficient(&self, row: &Row, column: &usize) -> f64 {
        match (row, self.catalogue[*column].0) {
            (Row::Triple(items), set) => f64::from((set & items).count_ones() / 2),
            (Row::Holding(items), set) => f64::from(set & items == *items),
        }
    }

    fn decide(&self, rules: &mut Vec<usize>, barred: &Vec<usize>) {
        rules.extend(barred);
    }

    fn allows(&self, rules: &Vec<usize>, column: &usize) -> bool {
        !rules.contains(column)
    }

    fn price(&self, (): &mut (), request: &Request<Self>) -> Priced<usize> {
        let mut found = self.below(request, f64::INFINITY);
        let of_block =
            |block| found.iter().filter(|own| own.0 % 2 == block).fold(f64::INFINITY, |least, own| own.1.min(least));
        let least = (request.stage > 0).then(|| vec![of_block(0), of_block(1)]);
        found.retain(|(column, cost)| *cost < -request.tolerance && (request.stage > 0 || column % 3 == 0));
        Priced { columns: found.iter().take(4).map(|own| own.0).collect(), least, least_sum: None }
    }

    fn enumerate(&self, (): &mut (), request: &Request<Self>, reach: f64, limit: usize) -> Option<Vec<usize>> {
        Some(self.below(request, reach).into_iter().map(|own| own.0).collect::<Vec<_>>())
            .filter(|all| all.len() <= limit)
    }

    fn separate(&self, (): &mut (), point: &Point<Self>, family: Family) -> Vec<Cut<Row>> {
        let shares =
            point.columns.iter().map(|(column, value)| triples::share(members(self.catalogue[**column].0), *value));
        let most = if family == Family::NonRobust { 3 } else { 0 };
        let found =
            triples::separate(self.items, shares, triples::Limits { most, most_of_a_job: 2, least_breach: 0.05 });
        let cut = |triple: [usize; 3]| Row::Triple(triple.iter().map(|item| 1 << item).sum());
        found.into_iter().map(|triple| Cut { row: cut(triple), lower: f64::NEG_INFINITY, upper: 1.0 }).collect()
    }

    fn examine(&self, (): &mut (), _: &Vec<usize>, point: &Point<Self>, _: &Run) -> Verdict<Self> {
        if let Some(count) = Candidate::rounding(Quantity::Row(self.items + 2), point.activity(self.items + 2), 1.0) {
            return Verdict::BranchAtOnce(vec![count]);
        }
        let mut candidates = Vec::from_iter(Candidate::rounding(Quantity::Variable(0), point.variable(0), 0.5));
        for (column, value) in point.columns.iter().filter(|(_, value)| crate::fraction(*value) > 1e-6) {
            let set = self.catalogue[**column].0;
            let holding = point.measure(self, &Row::Holding(set));
            candidates.extend(Candidate::rounding(Quantity::Measure(Row::Holding(set).into()), holding, 0.3));
            let rivals =
                (0..self.catalogue.len()).filter(|other| other != *column && self.catalogue[*other].0 & set != 0);
            let sides = [vec![**column], rivals.collect()].map(|barred| vec![Restriction::Rule(barred)]);
            if point.columns.iter().any(|(other, _)| other != column && self.catalogue[**other].0 & set != 0) {
                candidates.push(Candidate::new(column, sides, *value, 0.1));
            }
        }
        if !candidates.is_empty() {
            return Verdict::Branch(candidates);
        }
        self.sink.offer(point.value.round());
        Verdict::Whole
    }
}

/// Each speed-up is on for some seeds and off for others, and none may change the answer.
fn parameters(seed: u64) -> Parameters {
    let is_on = |bit: u32| crate::scramble(seed) >> bit & 1 == 1;
    Parameters {
        stages: 2,
        projected_rows: if is_on(20) { 100 } else { 0 },
        smoothing: if is_on(0) { 0.8 } else { 0.0 },
        list_limit: if is_on(1) { 25 } else { 0 },
        splits_by_cost: is_on(2),
        root_rounds: if is_on(3) { 5 } else { 0 },
        hasty_rounds: 2 * usize::from(is_on(4)),
        trunk_rounds: 6 * usize::from(is_on(2)),
        trials: if is_on(5) { 4 } else { 0 },
        priced_trials: if is_on(6) { 2 } else { 0 },
        diving_share: if is_on(7) { 0.5 } else { 0.0 },
        memory_bytes: if is_on(8) { 8 << 10 } else { 1 << 30 },
        columns_a_round: 3,
        columns_per_row: if is_on(9) { 0.5 } else { 3.0 },
        ..Parameters::default()
    }
}

#[test]
fn any_settings_and_threads_prove_the_optimum_or_that_there_is_none() {
    let mut barren = 0;
    for seed in 0..800 {
        let options =
            Options { gap: 0.0, time_limit_s: 20.0, threads: Some(1 + seed as usize % 3), ..Options::default() };
        let run = &Run::new(&options, std::time::Instant::now());
        let partition = Partition::new(seed, run);
        let kernel = Kernel::new(&partition, partition.program(), Vec::new(), parameters(seed));
        portfolio(
            run,
            |run, _| kernel.work(run),
            |run, _| {
                while !kernel.is_over() && !run.stopped() {
                    effort::spend(10_000)
                }
            },
        );
        let (least, proof) = (partition.brute_force(), run.proof());
        assert_eq!(
            (proof.best, kernel.is_barren(run), &proof.faults[..]),
            (least, least.is_infinite(), &[][..]),
            "seed {seed}"
        );
        assert!(least.is_infinite() || run.is_optimal(&proof), "seed {seed}: {proof:?}");
        barren += usize::from(least.is_infinite());
    }
    assert!((25..600).contains(&barren), "{barren}");
}

#[test]
fn a_tree_that_is_cut_short_has_a_true_bound_and_can_go_on() {
    for seed in 0..200 {
        let run = &Run::for_tests();
        let partition = Partition::new(seed, run);
        let least = partition.brute_force();
        let kernel = Kernel::new(&partition, partition.program(), Vec::new(), parameters(seed));
        for step in (1..).take_while(|_| !kernel.is_over() && !run.stopped()) {
            kernel.work(&run.for_work(1e-4 * f64::from(step)));
            assert!(least.is_infinite() || run.proof().bound <= least + 1e-6, "seed {seed}");
        }
        assert_eq!(run.best_cost(), least, "seed {seed}");
    }
}

#[test]
fn recombining_finds_the_best_of_its_columns_and_proves_nothing() {
    for seed in 0..50 {
        let run = &Run::for_tests();
        let partition = Partition::new(seed, run);
        let columns = (0..partition.catalogue.len()).collect();
        let kernel = Kernel::recombining(&partition, partition.program(), Vec::new(), parameters(seed), columns);
        kernel.work(run);
        let least = partition.brute_force();
        assert_eq!((run.best_cost(), run.proof().bound, kernel.is_barren(run)), (least, f64::NEG_INFINITY, false));
    }
}
