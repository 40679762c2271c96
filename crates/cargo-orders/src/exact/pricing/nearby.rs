//! Pricing by local search. The routes that the master is missing are mostly a job or two away from those it has.

use std::sync::Arc;

use super::super::prices::Prices;
use crate::instance::{Instance, Route};
use crate::timing::Period;
use crate::voyage::Voyage;
use offing_engine::effort;

/// The routes of negative reduced cost that come from dropping a job of `route`, or changing its class, and refilling it.
pub fn nearby(instance: &Instance, route: &Route, prices: &Prices) -> Vec<Arc<Route>> {
    let drops = (0..route.jobs.len()).map(|dropped| (route.class, Some(dropped)));
    let classes = (0..instance.classes.len().min(3)).map(|step| ((route.class + step) % instance.classes.len(), None));
    let changed = drops.chain(classes).filter_map(|(class, dropped)| {
        let mut jobs = route.jobs.clone();
        dropped.map(|dropped| jobs.remove(dropped));
        let mut voyage = Voyage::new(instance, class, jobs)?;
        while let Some((position, job)) = best_addition(instance, &voyage, &route.jobs, prices) {
            voyage.jobs.insert(position, job);
            voyage.refresh(instance)?;
        }
        let earned = prices.trips[class] + voyage.jobs.iter().map(|job| prices.jobs[*job]).sum::<f64>();
        let is_new = !voyage.jobs.is_empty() && (class, &voyage.jobs) != (route.class, &route.jobs);
        (is_new && voyage.cost < earned).then(|| Arc::new(voyage.route(instance)))
    });
    changed.collect()
}

fn best_addition(instance: &Instance, voyage: &Voyage, barred: &[usize], prices: &Prices) -> Option<(usize, usize)> {
    effort::spend(500 + 20 * prices.jobs.len());
    let (gap, mut best, mut most_gain) =
        (Period { from: instance.classes[voyage.class].ready, to: f64::INFINITY }, None, 0.0);
    for (job, price) in prices.jobs.iter().enumerate() {
        if *price > most_gain
            && let Some((position, added)) =
                voyage
                    .cheapest_insertion(instance, &instance.jobs[job], gap, price - most_gain, f64::INFINITY, || false)
            && !(barred.contains(&job) || voyage.jobs.contains(&job))
        {
            (best, most_gain) = (Some((position, job)), price - added);
        }
    }
    best
}
