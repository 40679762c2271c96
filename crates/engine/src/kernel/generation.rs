//! Column generation: solve the master, choose the duals to price at, and go through the stages.
//!
//! Smoothing follows Wentges (1997), and its weight adapts as in Pessoa, Sadykov, Uchoa and Vanderbeck (2018).

use super::decomposition::Decomposition;
use super::lagrangian::Certificate;
use super::node::Active;
use super::pricing::At;
use super::projection::project;
use super::worker::Worker;
use crate::lp::End;
use crate::run::Run;
use crate::watch::Phase;

/// Past this many times its first value, a higher penalty would only bring rounding error.
const HIGHEST_PENALTY: f64 = 1e9;
/// Projected duals that are to close a node are worth at most this share more than its cutoff.
const HIGHEST_MARGIN: f64 = 0.03;
/// The root takes long to converge, so its solution is shared on the way.
const ROUNDS_A_SHARE: usize = 10;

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

pub enum Converged {
    /// The bound has reached the cutoff, or in a dive the LP's value has.
    Beyond,
    /// The run stopped, or the LP could not be solved.
    Unfinished,
    /// The LP is optimal and breaks no row. `met` is how far pricing went.
    Solved { met: Demand, certificate: Option<Certificate> },
}

/// The state of one convergence.
pub struct Progress {
    pub smoothing: f64,
    /// The Lagrangian value of the centre, as far as the stage that priced it could tell.
    pub centre_value: f64,
    pub centre_stage: usize,
    pub certificate: Option<Certificate>,
    /// The LP has changed since the last solve.
    pub has_columns: bool,
    rounds: usize,
    /// Projected duals have not yet failed.
    may_project: bool,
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
            if is_proof && node.domain.depth == 0 && self.seeded_at != Some(run.best_cost()) {
                self.take_seeds(node, run);
            }
            let cutoff = node.cutoff(kernel, run);
            let margin = if may_cut_off { 1e3 * node.master.lp.tolerance() } else { f64::INFINITY };
            let end = node.master.solve(cutoff - kernel.program.offset + margin, run);
            if end == End::Unfinished || run.stopped() {
                return Converged::Unfinished;
            }
            (progress.rounds, progress.has_columns) = (progress.rounds + 1, false);
            if is_proof && kernel.is_proof && node.domain.depth == 0 && progress.rounds.is_multiple_of(ROUNDS_A_SHARE) {
                kernel.decomposition.share(&node.master.point(&kernel.program, is_listed, 0));
            }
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
                1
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
            self.bound_early(node, 1.0, progress, run);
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
            if may_be_near && parameters.trusts_projection {
                return Demand::Near;
            }
            // What is left to prove takes the LP's own duals.
            progress.may_project = false;
        }
        if !matches!(demand, Demand::Rounds(_)) {
            self.bound_early(node, progress.smoothing, progress, run);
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
        let level = master.lp.objective() - slack;
        let duals = project(&master.lp, master.first_column(), &master.centre, level, 0.25 * tolerance)?;
        Some((master.signed(duals), spare / columns.max(1.0)))
    }
}
