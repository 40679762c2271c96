//! Column generation: solve the master, smooth its duals, price, and take the Lagrangian bound.
//!
//! Smoothing follows Wentges (1997), and its weight adapts as in Pessoa, Sadykov, Uchoa and Vanderbeck (2018).

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::decomposition::{Decomposition, Request};
use super::master::Master;
use super::node::Active;
use super::program::Program;
use super::projection::project;
use super::worker::Worker;
use crate::lp::End;
use crate::run::Run;
use crate::watch::{Count, Phase};

/// Past this many times its first value, a higher penalty would only bring rounding error.
const HIGHEST_PENALTY: f64 = 1e9;
/// The root's first bound is asked for after this much work, and bounds take about this share of the time from then on.
const FIRST_BOUND_S: f64 = 0.05;
const BOUNDING_SHARE: f64 = 0.25;
/// Projected duals that are to close a node are worth at most this share more than its cutoff.
const HIGHEST_MARGIN: f64 = 0.03;

/// How far pricing has to go.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub enum Demand {
    /// At most this many rounds of the first stage, as in dives and trials.
    Rounds(usize),
    /// Until the heuristic stages find nothing.
    Heuristic,
    /// Until the bound is near the LP's value.
    Near,
    /// Until no stage finds anything.
    Complete,
}

/// A Lagrangian bound, and the duals that prove it.
pub struct Certificate {
    pub duals: Vec<f64>,
    /// A schedule costs at least this, plus the reduced cost of any one of its columns.
    pub floor: f64,
    /// The same bound without the counting rows' part, from which whole rows and variables are narrowed.
    pub plain_floor: f64,
}

pub enum Converged {
    /// The bound has reached the cutoff, or in a dive the LP's value has.
    Beyond,
    /// The run stopped, or the LP could not be solved.
    Unfinished,
    /// The LP is optimal and breaks no row. `met` is how far pricing went.
    Solved { met: Demand, certificate: Option<Certificate> },
}

/// The state of one convergence.
struct Progress {
    smoothing: f64,
    /// The Lagrangian value of the centre, as far as the stage that priced it could tell.
    centre_value: f64,
    centre_stage: usize,
    certificate: Option<Certificate>,
    /// The LP has changed since the last solve.
    has_columns: bool,
    rounds: usize,
    /// Projected duals have not yet failed.
    may_project: bool,
}

/// The duals that are priced.
#[derive(Clone, Copy)]
enum At<'a> {
    /// The LP's, with this weight on the centre. Only columns that would improve the LP enter it.
    Smoothed(f64),
    /// Duals that all columns of the master allow, so that any which they price below 0 is news to it.
    /// They are worth so much that pricing may miss columns down to minus the second figure.
    Projected(&'a [f64], f64),
}

impl<D: Decomposition> Worker<'_, D> {
    pub fn converge(&mut self, node: &mut Active<D>, demand: Demand, proven: &dyn Fn(f64), run: &Run) -> Converged {
        let (kernel, is_proof) = (self.kernel, !matches!(demand, Demand::Rounds(_)));
        let is_listed = node.domain.list.is_some();
        let progress = &mut Progress {
            smoothing: if is_proof && !is_listed { kernel.parameters.smoothing } else { 0.0 },
            centre_value: f64::NEG_INFINITY,
            centre_stage: 0,
            certificate: None,
            has_columns: false,
            rounds: 0,
            may_project: is_proof,
        };
        // Pricing from a list is cheap, so it is worth a look as soon as dual pivots pass the cutoff.
        let mut may_cut_off = is_listed;
        loop {
            let cutoff = node.cutoff(kernel, run);
            let margin = if may_cut_off { 1e3 * node.master.lp.tolerance() } else { f64::INFINITY };
            let end = node.master.solve(cutoff - kernel.program.offset + margin, run);
            if end == End::Unfinished || run.stopped() {
                return Converged::Unfinished;
            }
            (progress.rounds, progress.has_columns) = (progress.rounds + 1, false);
            let (before, value) = (node.bound, node.value(kernel));
            let met = self.price_round(node, demand, end, progress, run);
            if is_proof {
                self.log_round(node, value, progress.rounds, progress.smoothing, run);
            }
            if node.bound > before {
                proven(node.claim(kernel));
            }
            if node.bound >= node.cutoff(kernel, run) {
                return Converged::Beyond;
            }
            if run.stopped() {
                return Converged::Unfinished;
            }
            let master = &mut node.master;
            if progress.has_columns {
                continue;
            } else if end == End::Beyond {
                may_cut_off = false;
            } else if master.is_capped {
                master.set_penalty(master.penalty);
            } else if !is_proof && (master.lp.breaks_rows() || value >= cutoff) {
                return Converged::Beyond;
            } else if !master.lp.breaks_rows() {
                return Converged::Solved { met, certificate: progress.certificate.take() };
            } else if master.penalty < HIGHEST_PENALTY * kernel.program.penalty.max(1.0) {
                master.set_penalty(10.0 * master.penalty);
            } else {
                return Converged::Unfinished;
            }
        }
    }

    /// Goes through the list, or the pool and the stages, until one gives columns. Gives how far that went.
    fn price_round(
        &mut self,
        node: &mut Active<D>,
        demand: Demand,
        end: End,
        progress: &mut Progress,
        run: &Run,
    ) -> Demand {
        let (_phase, kernel) = (run.phase(Phase::Pricing), self.kernel);
        let (parameters, value) = (&kernel.parameters, node.value(kernel));
        if end == End::Optimal {
            self.thin_out(node, 2.0 + 0.01 * progress.rounds as f64);
        }
        if node.domain.list.is_some() {
            self.price_list(node, !matches!(demand, Demand::Rounds(_)), progress, run);
            return Demand::Complete;
        }
        let is_broken = node.master.lp.breaks_rows();
        let heuristics = parameters.stages.saturating_sub(1).max(1);
        let stages = match demand {
            Demand::Rounds(rounds) => usize::from(progress.rounds <= rounds * if is_broken { 3 } else { 1 }),
            _ if node.master.is_capped => heuristics,
            // Projection needs a value past the cutoff, which a higher penalty gives at no cost in exact pricing.
            _ if is_broken
                && parameters.projected_rows > 0
                && run.best_cost().is_finite()
                && value < node.cutoff(kernel, run) =>
            {
                heuristics
            }
            // A solution that breaks rows is of no use, and a value past the cutoff may well close the node.
            Demand::Heuristic if !is_broken && value < node.cutoff(kernel, run) => heuristics,
            _ => parameters.stages,
        };
        let may_be_near = matches!(demand, Demand::Heuristic | Demand::Near) && !is_broken && !node.master.is_capped;
        let is_near = |node: &Active<D>, progress: &Progress| {
            let room = parameters.near * (node.cutoff(kernel, run) - value).min(node.gap(kernel, run));
            may_be_near && progress.certificate.as_ref().is_some_and(|own| value - own.floor < room)
        };
        if is_near(node, progress) {
            return Demand::Near;
        }
        let is_sound = end == End::Optimal && !node.master.is_capped && !node.master.centre.is_empty();
        if let Some((duals, forgiven)) =
            (progress.may_project && is_sound).then(|| self.projected(node, demand, run)).flatten()
        {
            let at = At::Projected(&duals, forgiven);
            self.bound_early(node, Some(at), progress, run);
            if !progress.has_columns {
                self.price_pool(node, &duals, progress, run);
            }
            for stage in 0..=stages {
                if progress.has_columns || node.bound >= node.cutoff(kernel, run) || run.stopped() {
                    return demand;
                } else if is_near(node, progress) {
                    return Demand::Near;
                } else if stage < stages {
                    self.price_stage(node, stage, at, true, progress, run);
                }
            }
            if stages < parameters.stages {
                return demand;
            }
            // A pricer that could prove nothing here will do no better at wilder duals.
            if progress.certificate.is_none() {
                return Demand::Complete;
            }
            // What is left to prove takes the LP's own duals.
            progress.may_project = false;
        }
        if !matches!(demand, Demand::Rounds(_)) {
            self.bound_early(node, None, progress, run);
        }
        if stages > 0 && !progress.has_columns {
            self.price_pool(node, &node.master.smoothed(0.0), progress, run);
        }
        for stage in 0..stages {
            while !progress.has_columns && node.bound < node.cutoff(kernel, run) && !run.stopped() {
                let smoothing = if node.master.centre.is_empty() { 0.0 } else { progress.smoothing };
                self.price_stage(
                    node,
                    stage,
                    At::Smoothed(smoothing),
                    !matches!(demand, Demand::Rounds(_)),
                    progress,
                    run,
                );
                if !progress.has_columns && is_near(node, progress) {
                    return Demand::Near;
                }
                if smoothing == 0.0 {
                    break;
                }
                if !progress.has_columns {
                    // A misprice: the columns that the centre favours are of no use to the LP.
                    progress.smoothing = if smoothing > 0.6 { 2.0 * smoothing - 1.0 } else { 0.0 };
                }
            }
        }
        if stages == parameters.stages && !matches!(demand, Demand::Rounds(_)) { Demand::Complete } else { demand }
    }

    /// The duals nearest to the centre that are worth just enough to close the node, or else to be near the LP's value.
    /// With them comes the reduced cost that each column of a schedule may then fall short by.
    fn projected(&self, node: &Active<D>, demand: Demand, run: &Run) -> Option<(Vec<f64>, f64)> {
        let (_phase, kernel, master) = (run.phase(Phase::Master), self.kernel, &node.master);
        let (cutoff, room) = (node.cutoff(kernel, run), kernel.parameters.near * node.gap(kernel, run));
        let (slack, spare) = match node.value(kernel) - cutoff {
            excess if excess > 0.0 => {
                let margin = (0.5 * excess).min(HIGHEST_MARGIN * cutoff.abs());
                (excess - margin, 0.9 * margin)
            }
            _ if demand == Demand::Complete || master.lp.breaks_rows() => return None,
            _ => (0.3 * room, 0.4 * room),
        };
        let (program, tolerance) = (&kernel.program, self.tolerance(master));
        (master.lp.rows() <= kernel.parameters.projected_rows && slack > 100.0 * tolerance).then_some(())?;
        let most = |row: &usize| master.lp.row_bounds(*row).1;
        let columns = program.total_row.iter().map(most).fold(program.blocks.iter().map(most).sum(), f64::min);
        let duals = project(
            &master.lp,
            master.first_column(),
            &master.centre,
            master.lp.objective() - slack,
            0.25 * tolerance,
        )?;
        Some((master.signed(duals), spare / columns.max(1.0)))
    }

    /// At the root, calls the bounding stage whenever the other stages have had their share of the time.
    fn bound_early(&mut self, node: &mut Active<D>, projected: Option<At>, progress: &mut Progress, run: &Run) {
        let (spent_s, stage) = (run.clock_s() - self.began_s, self.kernel.parameters.bounding_stage);
        let is_due = spent_s >= self.next_bound_s.max(FIRST_BOUND_S);
        if let Some(stage) = stage.filter(|_| node.domain.depth == 0 && is_due) {
            let smoothing = if node.master.centre.is_empty() { 0.0 } else { progress.smoothing };
            let at = projected.unwrap_or(At::Smoothed(smoothing));
            self.price_stage(node, stage, at, true, progress, &run.for_work(2.0 * BOUNDING_SHARE * spent_s));
            let took_s = run.clock_s() - self.began_s - spent_s;
            self.next_bound_s = spent_s + (took_s / BOUNDING_SHARE).max(0.2 * spent_s);
        }
    }

    fn price_list(&self, node: &mut Active<D>, is_proof: bool, progress: &mut Progress, run: &Run) {
        let (kernel, Some(list)) = (self.kernel, &node.domain.list) else { return };
        let (duals, tolerance) = (node.master.smoothed(0.0), self.tolerance(&node.master));
        let (blocks, most) = (kernel.program.blocks.len(), kernel.parameters.columns_a_round);
        let scan = list.scan(kernel.decomposition, &node.master.view(&duals), blocks, tolerance, most);
        if is_proof {
            self.certify(node, duals.clone(), &scan.least, progress);
        }
        if node.bound < node.cutoff(kernel, run) {
            self.admit(&mut node.master, scan.columns, &duals, progress, run);
        }
    }

    fn price_pool(&self, node: &mut Active<D>, duals: &[f64], progress: &mut Progress, run: &Run) {
        let (kernel, view, tolerance) = (self.kernel, node.master.view(duals), self.tolerance(&node.master));
        let most = kernel.parameters.columns_a_round;
        let columns = self.pool.improving(kernel.decomposition, &node.domain.rules, &view, tolerance, most);
        self.admit(&mut node.master, columns, duals, progress, run);
    }

    fn price_stage(
        &mut self,
        node: &mut Active<D>,
        stage: usize,
        at: At,
        is_proof: bool,
        progress: &mut Progress,
        run: &Run,
    ) {
        let (duals, own, forgiven) = match at {
            At::Smoothed(smoothing) => (node.master.smoothed(smoothing), node.master.smoothed(0.0), 0.0),
            At::Projected(duals, forgiven) => (duals.to_vec(), duals.to_vec(), forgiven),
        };
        let (kernel, began_s) = (self.kernel, run.clock_s());
        let (decomposition, program, master) = (kernel.decomposition, &kernel.program, &node.master);
        let (view, point) = (master.view(&duals), master.point(program, false, node.domain.depth));
        let tolerance = self.tolerance(master);
        let request = Request {
            duals: &view,
            rules: &node.domain.rules,
            stage,
            tolerance: tolerance.max(forgiven),
            point: &point,
            run,
        };
        let priced = decomposition.price(&mut self.pricer, &request);
        if stage + 1 == kernel.parameters.stages {
            self.exact_pricing_s = run.clock_s() - began_s;
        }
        self.last_stage = stage;

        // Each block's best column, at the duals priced and at the LP's own.
        let mut best = vec![(0.0, 0.0); program.blocks.len()];
        let mut found = Vec::with_capacity(priced.columns.len());
        for column in priced.columns {
            debug_assert!(decomposition.allows(&node.domain.rules, &column), "the pricer broke the node's rules");
            let (entries, block) = (master.entries(decomposition, &column), decomposition.block(&column));
            let at = |duals: &[f64]| decomposition.cost(&column) - dot(&entries, duals);
            let costs = (at(&duals), at(&own));
            debug_assert!(
                priced.least.as_ref().is_none_or(|least| least[block] <= costs.0 + 1e4 * tolerance),
                "a column at {} undercuts the least reduced cost",
                costs.0
            );
            best[block] = if costs.0 < best[block].0 { costs } else { best[block] };
            found.push((costs.0, Arc::new(column), entries));
        }
        let (here, there): (Vec<f64>, Vec<f64>) = best.into_iter().unzip();
        let estimate = lagrangian(program, master, &duals, &here).0;
        let is_uphill = lagrangian(program, master, &own, &there).0 > estimate;

        if let Some(least) = priced.least.as_ref().filter(|_| is_proof) {
            self.certify(node, duals.clone(), least, progress);
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut room = kernel.parameters.columns_a_round;
        for (_, column, entries) in found {
            if room > 0 && decomposition.cost(&column) - dot(&entries, &own) < -0.75 * tolerance {
                node.master.add_column(decomposition, column, entries);
                (room, progress.has_columns) = (room - 1, true);
                run.count(Count::Columns, 1);
            } else if kernel.parameters.pool > 0 {
                self.pool.keep(decomposition, column, kernel.parameters.pool);
            }
        }
        if estimate > progress.centre_value || stage > progress.centre_stage || !progress.has_columns {
            (node.master.centre, progress.centre_value, progress.centre_stage) = (duals, estimate, stage);
        }
        if let At::Smoothed(smoothing) = at
            && progress.has_columns
            && is_proof
            && kernel.parameters.smoothing > 0.0
        {
            progress.smoothing = match progress.smoothing {
                _ if smoothing == 0.0 && estimate >= progress.centre_value => progress.smoothing,
                own if is_uphill && smoothing > 0.0 => (own - 0.1).max(0.0),
                own => (own + 0.1 * (1.0 - own)).clamp(0.3, 0.95),
            };
        }
    }

    /// Adds those of the columns that `duals` price below 0.
    fn admit(
        &self,
        master: &mut Master<D>,
        columns: Vec<Arc<D::Column>>,
        duals: &[f64],
        progress: &mut Progress,
        run: &Run,
    ) {
        let (decomposition, tolerance) = (self.kernel.decomposition, self.tolerance(master));
        for column in columns {
            let entries = master.entries(decomposition, &column);
            if decomposition.cost(&column) - dot(&entries, duals) < -0.75 * tolerance {
                master.add_column(decomposition, column, entries);
                progress.has_columns = true;
                run.count(Count::Columns, u64::from(self.kernel.is_proof));
            }
        }
    }

    fn certify(&self, node: &mut Active<D>, duals: Vec<f64>, least: &[f64], progress: &mut Progress) {
        let (bound, floor, plain_floor) = lagrangian(&self.kernel.program, &node.master, &duals, least);
        node.bound = node.bound.max(bound);
        if floor.is_finite() && progress.certificate.as_ref().is_none_or(|best| floor > best.floor) {
            progress.certificate = Some(Certificate { duals, floor, plain_floor });
        }
    }

    /// Cuts the master back once it has `slack` times the columns that it should.
    pub fn thin_out(&mut self, node: &mut Active<D>, slack: f64) {
        let parameters = &self.kernel.parameters;
        let kept = parameters.columns_a_round as f64 + parameters.columns_per_row * node.master.lp.rows() as f64;
        if node.master.columns.len() as f64 > slack * kept {
            let gone = node.master.thin_out(kept as usize, f64::INFINITY);
            for column in gone.into_iter().filter(|_| node.domain.list.is_none() && parameters.pool > 0) {
                self.pool.keep(self.kernel.decomposition, column, parameters.pool);
            }
        }
    }

    /// Gives a listed node's master the columns that its children are most likely to need, which saves them pricing.
    pub fn top_up(&self, node: &mut Active<D>) {
        let (decomposition, Active { domain, master, .. }) = (self.kernel.decomposition, node);
        let wanted = (self.kernel.parameters.stock_per_row * master.lp.rows() as f64) as usize;
        let Some(list) = domain.list.as_ref().filter(|_| wanted > 0) else { return };
        let held: FxHashSet<_> = master.columns.iter().map(Arc::as_ptr).collect();
        let cheapest = list.cheapest(decomposition, &master.view(&master.smoothed(0.0)), wanted);
        for column in cheapest.into_iter().filter(|column| !held.contains(&Arc::as_ptr(column))) {
            let entries = master.entries(decomposition, &column);
            master.add_column(decomposition, column, entries);
        }
    }

    /// Well above the simplex's own, so that a column which the master has is never taken for a new one.
    pub fn tolerance(&self, master: &Master<D>) -> f64 {
        4.0 * master.lp.tolerance()
    }
}

fn dot(entries: &[(usize, f64)], duals: &[f64]) -> f64 {
    entries.iter().map(|(row, value)| value * duals[*row]).sum()
}

/// The Lagrangian bound of `duals`, where no column of each block has a reduced cost under `least`,
/// and then a [`Certificate`]'s two floors.
fn lagrangian<D: Decomposition>(
    program: &Program,
    master: &Master<D>,
    duals: &[f64],
    least: &[f64],
) -> (f64, f64, f64) {
    let lp = &master.lp;
    // The least that `rate` times a sum between two bounds can be.
    let lowest = |rate: f64, (lower, upper): (f64, f64)| match if rate > 0.0 { lower } else { upper } {
        side if rate == 0.0 || side == 0.0 => 0.0,
        side => rate * side,
    };
    let rows: f64 = duals.iter().enumerate().map(|(row, dual)| lowest(*dual, lp.row_bounds(row))).sum();
    let variables = lp.columns()[..master.first_column()].iter().enumerate();
    let variables =
        variables.map(|(index, own)| lowest(own.cost - lp.entries().dot(index, duals), (own.lower, own.upper)));
    let base = program.offset + rows + variables.sum::<f64>();

    // A counting row is kept as a constraint, so its dual is taken out again.
    let term = |row: usize, least: f64| {
        lowest(duals[row] + least.min(1e30), lp.row_bounds(row)) - lowest(duals[row], lp.row_bounds(row))
    };
    let blocks = program.blocks.iter().zip(least);
    let (by_block, largest) = blocks
        .clone()
        .map(|(row, least)| term(*row, *least))
        .fold((0.0, 0.0), |(sum, most), own| (sum + own, own.max(most)));
    let worst = least.iter().fold(0.0, |worst, own| own.min(worst));
    let in_all = program.total_row.map_or(f64::NEG_INFINITY, |row| term(row, worst));
    let plain: f64 = blocks.map(|(row, least)| lowest(least.min(0.0), lp.row_bounds(*row))).sum();
    let floor = if largest > 0.0 { (by_block - largest).max(plain) } else { by_block };
    (base + by_block.max(in_all), base + floor.max(in_all), base + plain)
}
