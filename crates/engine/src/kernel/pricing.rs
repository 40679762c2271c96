//! One call of the pricer, the pool or a list, and the columns that enter and leave the master.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::decomposition::{Decomposition, Request};
use super::generation::Progress;
use super::lagrangian::{Certificate, lagrangian};
use super::master::Master;
use super::node::Active;
use super::worker::Worker;
use crate::run::Run;
use crate::watch::Count;

/// The duals that are priced.
#[derive(Clone, Copy)]
pub enum At<'a> {
    /// The LP's, with this weight on the centre. Only columns that would improve the LP enter it.
    Smoothed(f64),
    /// Duals that all columns of the master allow, so that any which they price below 0 is news to it.
    /// They are worth so much that pricing may miss columns down to minus the second figure.
    Projected(&'a [f64], f64),
    /// Duals that are priced for their bound. They leave the centre alone.
    Bounding(&'a [f64]),
}

impl<D: Decomposition> Worker<'_, D> {
    pub(super) fn price_list(&self, node: &mut Active<D>, is_proof: bool, progress: &mut Progress, run: &Run) {
        let (kernel, Some(list)) = (self.kernel, &node.domain.list) else { return };
        let (duals, tolerance) = (node.master.smoothed(0.0), self.tolerance(&node.master));
        let (blocks, most) = (kernel.program.blocks.len(), kernel.parameters.columns_a_round);
        let scan = list.scan(kernel.decomposition, &node.master.view(&duals), blocks, tolerance, most);
        if is_proof {
            self.certify(node, duals.clone(), (&scan.least, None), progress);
        }
        if node.bound < node.cutoff(kernel, run) {
            self.admit(&mut node.master, scan.columns, &duals, progress, run);
        }
    }

    pub(super) fn price_pool(&self, node: &mut Active<D>, duals: &[f64], progress: &mut Progress, run: &Run) {
        let (kernel, view, tolerance) = (self.kernel, node.master.view(duals), self.tolerance(&node.master));
        let most = kernel.parameters.columns_a_round;
        let columns = self.pool.improving(kernel.decomposition, &node.domain.rules, &view, tolerance, most);
        self.admit(&mut node.master, columns, duals, progress, run);
    }

    pub(super) fn price_stage(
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
            At::Bounding(duals) => (duals.to_vec(), node.master.smoothed(0.0), 0.0),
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
        let estimate = lagrangian(program, master, &duals, (&here, None)).0;
        let is_uphill = matches!(at, At::Smoothed(_)) && lagrangian(program, master, &own, (&there, None)).0 > estimate;

        if let Some(least) = priced.least.as_ref().filter(|_| is_proof) {
            self.certify(node, duals.clone(), (least, priced.least_sum), progress);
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
        let is_better = estimate > progress.centre_value || stage > progress.centre_stage || !progress.has_columns;
        if is_better && !matches!(at, At::Bounding(_)) {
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

    fn certify(&self, node: &mut Active<D>, duals: Vec<f64>, least: (&[f64], Option<f64>), progress: &mut Progress) {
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
