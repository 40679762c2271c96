//! A bound that takes each platform on its own, for plans whose day graphs are too coarse to keep time.
//!
//! A call pays the charter of its service, and each tonne its share of the shortest round trip of a full ship. Which
//! days get a call, and by what ship, is then a facility location problem, whose dual is raised greedily (Erlenkotter 1978).

use crate::instance::Instance;
use crate::parameters::PROOF;
use crate::parcels::Parcels;
use crate::ship::Ship;
use offing_engine::effort;
use offing_engine::paths::shortest_from_bases;
use offing_engine::run::Run;

/// What one ship's call at a platform costs at the least.
#[derive(Clone, Copy)]
struct Tariff {
    per_call: f64,
    per_t: f64,
}

pub struct Lots {
    /// The settled cost and all prices.
    pub bound: f64,
    /// By parcel.
    pub prices: Vec<f64>,
}

/// `None` with a trip under way, or if the run stops.
pub fn prove(instance: &Instance, parcels: &Parcels, run: &Run) -> Option<Lots> {
    if instance.has_ships_at_sea() {
        return None;
    }
    let out_nm = shortest_from_bases(instance.bases, instance.sites, |from, to| instance.nm.get(from, to));
    let home_nm = shortest_from_bases(instance.bases, instance.sites, |from, to| instance.nm.get(to, from));
    let mut prices = Vec::with_capacity(parcels.len());
    for site in (0..instance.sites).filter(|site| !parcels.at[*site].is_empty()) {
        let tariffs = tariffs(instance, site, out_nm[site] + home_nm[site]);
        prices.extend(ascend(instance, parcels, site, &tariffs, run)?);
    }
    let bound = parcels.settled_cost + (1.0 - 1e-9) * prices.iter().sum::<f64>();
    run.prove_bound(bound);
    run.log(|| format!("lot sizing  bound {bound:.2} best {:.2}", run.best_cost()));
    Some(Lots { bound, prices })
}

/// Those that no other ship beats on both counts. Each hour bears its share of the charter.
fn tariffs(instance: &Instance, site: usize, round_nm: f64) -> Vec<Tariff> {
    let day_h = instance.timetables.iter().map(|own| own.length_h).fold(0.0, f64::max) + 1e-3;
    let slots = &instance.timetable(0).slots;
    let turnaround_h = slots[..instance.bases].iter().map(|slot| slot.turnaround_h).fold(f64::MAX, f64::min);
    let tariff = |ship: &Ship| {
        let per_h = if ship.paid_day().is_some() { 0.0 } else { ship.day_rate / day_h };
        let trip = ship.cost_per_nm * round_nm + per_h * (turnaround_h + round_nm * ship.h_per_nm);
        Tariff { per_call: per_h * slots[site].service_h, per_t: trip / (ship.capacity_t * (1.0 + 1e-7) + 1e-4) }
    };
    let mut tariffs = Vec::from_iter(instance.ships.iter().filter(|ship| ship.access.allows(site)).map(tariff));
    tariffs.sort_by(|a, b| a.per_call.total_cmp(&b.per_call).then(a.per_t.total_cmp(&b.per_t)));
    tariffs.dedup_by(|later, kept| later.per_t >= kept.per_t);
    tariffs
}

/// All of a site's prices rise together, each until a call that it would gain by is paid for.
fn ascend(instance: &Instance, parcels: &Parcels, site: usize, tariffs: &[Tariff], run: &Run) -> Option<Vec<f64>> {
    let (own, days) = (parcels.at[site].clone(), instance.first_day..instance.days);
    let (tonnes, unmet) = (&parcels.tonnes[own.clone()], &parcels.unmet[own]);
    // By day and tariff: what is still unpaid of a call.
    let mut unpaid = Vec::from_iter(days.clone().flat_map(|_| tariffs.iter().map(|tariff| tariff.per_call)));
    let (mut prices, mut rising) = (Vec::new(), Vec::new());
    for (parcel, (tonnes, unmet)) in tonnes.iter().zip(unmet).enumerate() {
        let by_day = days.clone().map(|day| parcels.costs(site, day)[parcel]);
        let costs = by_day.flat_map(|cost| tariffs.iter().map(move |tariff| cost + tonnes * tariff.per_t));
        let calls = Vec::from_iter(costs.enumerate().filter(|(_, cost)| cost < unmet));
        prices.push(calls.iter().map(|(_, cost)| *cost).fold(*unmet, f64::min));
        rising.push((parcel, calls));
    }
    effort::spend(8 * unpaid.len() * prices.len());
    // Prices move by the tonne. A small part by cost lets those of weightless parcels move too.
    let [all_t, all_unmet] = [tonnes, unmet].map(|figures| figures.iter().sum::<f64>().max(1e-9));
    let dearest = tariffs.last().map_or(0.0, |tariff| tariff.per_call);
    let mut step = PROOF.lot_step * dearest * days.len() as f64;
    for _ in 0..PROOF.lot_passes {
        rising.retain(|(parcel, calls)| {
            let old = prices[*parcel];
            let hoped = old + step * (tonnes[*parcel] / all_t + 0.02 * unmet[*parcel] / all_unmet);
            let limits =
                calls.iter().filter(|(_, cost)| *cost < hoped).map(|(call, cost)| cost.max(old) + unpaid[*call]);
            let new = limits.fold(hoped.min(unmet[*parcel]), f64::min);
            for (call, cost) in calls.iter().filter(|(_, cost)| *cost < new) {
                unpaid[*call] = (unpaid[*call] - (new - cost.max(old))).max(0.0);
            }
            effort::spend(20 + 2 * calls.len());
            prices[*parcel] = new;
            new == hoped
        });
        step *= PROOF.lot_growth;
        if run.stopped() {
            return None;
        }
    }
    Some(prices)
}
