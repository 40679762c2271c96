//! Branch-and-price over whole itineraries, from a Lagrangian bound that also serves plans too large for it.

mod arc_costs;
mod ascent;
mod branching;
mod completion;
mod day_graph;
mod decomposition;
mod items;
mod leg_flow;
pub mod lot_sizing;
mod measures;
mod pricing;
mod relaxation;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use self::decomposition::Itineraries;
use self::relaxation::Relaxation;
use super::bound;
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::parameters::PROOF;
use super::parcels::{MOST_COSTS, Parcels};
use offing_engine::kernel::Kernel;
use offing_engine::portfolio::wait_until;
use offing_engine::run::Run;
use offing_engine::watch::{Count, Phase};
use offing_model::stats::Reach;

const TOO_SOON: &str = "the time limit is too short to price routes on a plan of this size";

/// Gives `share_out` the work of each proving thread. The first thread lays the ground, and then all work on the tree.
/// With `is_on_probation`, a tree that is slow to pass the Lagrangian bound is given up.
pub fn with_prover(
    incumbent: &Incumbent,
    is_on_probation: bool,
    share_out: impl FnOnce(&(dyn Fn(&Run, usize) + Sync)),
) {
    let (instance, relaxation, itineraries) = (incumbent.instance, OnceLock::new(), OnceLock::new());
    let kernel = OnceLock::new();
    let plant = |run: &Run| {
        let phase = run.phase(Phase::Bounding);
        let (parcels, mut reach) = (Parcels::new(instance, run), Reach::Quick);
        let lots = parcels.as_ref().and_then(|parcels| {
            lot_sizing::prove(instance, parcels, &run.for_at_most(PROOF.lot_share * run.remaining_s()))
        });
        if lots.is_some() {
            reach = Reach::Relaxed;
        }
        if let Some(parcels) = parcels.as_ref().filter(|own| leg_flow::suits(instance, own))
            && instance.calls_in_a_day > PROOF.flow_calls
        {
            leg_flow::prove(instance, parcels, &run.for_at_most(PROOF.flow_share * run.remaining_s()));
            reach = Reach::Relaxed;
        }
        let (built, prices) = relax(instance, parcels, run)
            .map_err(|cause| run.limit_proof(reach, if run.stopped() { TOO_SOON.into() } else { cause }))
            .ok()?;
        let relaxation = relaxation.get_or_init(|| built);
        // On a smaller plan, the ascent and the tree make up for a poor start.
        let large = lots.as_ref().filter(|lots| lots.prices.len() > PROOF.lot_lead_parcels);
        let floor = large.map_or(f64::NEG_INFINITY, |lots| lots.bound - PROOF.lot_lead * run.best_cost());
        let prices = lots.map_or(prices, |lots| lots.prices);
        let Some(duals) = ascent::ascend(relaxation, prices, floor, run) else {
            let cause = format!(
                "{} sites over {} days are too many to price routes by the hour",
                instance.sites, instance.days
            );
            run.limit_proof(reach, cause);
            return None;
        };
        drop(phase);
        let itineraries = itineraries.get_or_init(|| Itineraries { relaxation, incumbent });
        (!run.stopped()).then(|| Kernel::new(itineraries, itineraries.program(duals, run), Vec::new(), PROOF.kernel()))
    };
    share_out(&|run, thread| {
        if thread == 0 {
            kernel.get_or_init(|| plant(run));
        }
        wait_until(run, || kernel.get().is_some());
        let Some(Some(kernel)) = kernel.get() else { return };
        if is_on_probation {
            let before = run.bound();
            kernel.work(&run.for_work(PROOF.probation_s.max(PROOF.probation_share * run.time_limit_s())));
            if !run.stopped() && run.bound() <= before && run.watch().count(Count::Nodes) <= 1 {
                let parcels = relaxation.get().map_or(0, |own| own.parcels.len());
                run.limit_proof(
                    Reach::Relaxed,
                    format!("{parcels} parcels of demand are too many to branch on within the time limit"),
                );
                return;
            }
        }
        kernel.work(run);
    });
}

/// The relaxation, and first prices for its parcels: those of the quick bound.
fn relax<'a>(
    instance: &'a Instance,
    parcels: Option<Parcels>,
    run: &Run,
) -> Result<(Relaxation<'a>, Vec<f64>), String> {
    let parcels =
        parcels.ok_or_else(|| format!("the stocks' days with a demand, times the plan's days, pass {MOST_COSTS}"))?;
    let mut prices = Vec::new();
    bound::least_costs(instance, run, |cost| prices.push(cost));
    prices.resize(parcels.len(), 0.0);
    // Prices that pay for the best schedule make ships sail, and so show where a day graph lets them cheat.
    let (least, unmet) = (prices.iter().sum::<f64>(), parcels.unmet.iter().sum::<f64>());
    let excess = (run.best_cost() - parcels.settled_cost - least).clamp(0.0, unmet);
    let rise = |price: &f64, unmet_cost: &f64| 0.8 * price / least.max(1e-9) + 0.2 * unmet_cost / unmet.max(1e-9);
    let paying =
        prices.iter().zip(&parcels.unmet).map(|(price, cost)| (price + 1.3 * excess * rise(price, cost)).min(*cost));
    let paying = Vec::from_iter(paying);
    Ok((Relaxation::new(instance, parcels, &paying, run)?, prices))
}
