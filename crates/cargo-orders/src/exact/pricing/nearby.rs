//! Pricing by local search. The short trips that the master lacks are mostly a job or two away from those it has.

use super::super::column::Column;
use super::prices::Prices;
use crate::instance::Instance;
use crate::timing::Period;
use crate::voyage::Voyage;
use offing_engine::effort;

/// How many classes a trip is tried on, its own included.
const CLASSES: usize = 3;

/// The columns that come from dropping a job of `start`, or changing its class, and refilling it.
pub fn nearby(instance: &Instance, start: &Column, prices: &Prices) -> impl Iterator<Item = Column> {
    let drops = (0..start.jobs.len()).map(|dropped| (start.class, Some(dropped)));
    let count = instance.classes.len();
    let classes = (0..count.min(CLASSES)).map(move |step| ((start.class + step) % count, None));
    let changed = drops.chain(classes).filter_map(move |(class, dropped)| {
        let mut jobs = start.jobs.clone();
        dropped.map(|dropped| jobs.remove(dropped));
        let mut voyage = Voyage::new(instance, class, jobs)?;
        while let Some((position, job)) = best_addition(instance, &voyage, &start.jobs, prices) {
            voyage.jobs.insert(position, job);
            voyage.refresh(instance)?;
        }
        let earned =
            prices.trips[instance.classes[class].group] + voyage.jobs.iter().map(|job| prices.jobs[*job]).sum::<f64>();
        let is_new = !voyage.jobs.is_empty() && (class, &voyage.jobs) != (start.class, &start.jobs);
        (is_new && voyage.cost < earned).then_some(voyage)
    });
    changed.flat_map(move |voyage| Vec::from_iter(Column::all(instance, voyage.class, &voyage.jobs)))
}

fn best_addition(instance: &Instance, voyage: &Voyage, barred: &[usize], prices: &Prices) -> Option<(usize, usize)> {
    effort::spend(500 + 20 * prices.jobs.len());
    let (period, mut best, mut most_gain) =
        (Period { from: instance.classes[voyage.class].ready, to: f64::INFINITY }, None, 0.0);
    for (job, price) in prices.jobs.iter().enumerate() {
        if *price > most_gain
            && let Some((position, added)) = voyage.cheapest_insertion(
                instance,
                &instance.jobs[job],
                period,
                price - most_gain,
                f64::INFINITY,
                || false,
            )
            && !(barred.contains(&job) || voyage.jobs.contains(&job))
        {
            (best, most_gain) = (Some((position, job)), price - added);
        }
    }
    best
}
