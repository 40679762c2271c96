//! Sails a finished schedule through random weeks.

use rand::SeedableRng;
use serde_json::{Value, json};

use super::check::check;
use super::plan::{WeeklySupply, WeeklyTrip};
use super::weather::Passage;
use super::week::WEEKDAYS;
use offing_engine::Rng;
use offing_model::ledger::Ledger;
use offing_model::setting::Setting;

/// Standard errors on each side of a 95% confidence interval.
const Z_95: f64 = 1.959_964;
/// Keeps these weeks apart from the draws that the schedule was chosen on, even under the same seed.
const FRESH: u64 = 0x5EA5_7A7E_D1CE_0001;

/// All voyages of a week meet the same weather, and each has until its vessel's next departure.
pub fn simulate(plan: &WeeklySupply, setting: &Setting, trips: &[WeeklyTrip], draws: usize, seed: u64) -> Value {
    let days: Vec<usize> = trips.iter().map(|trip| trip.detail.day.unwrap_or(0)).collect();
    let gaps: Vec<usize> = (0..trips.len()).map(|index| days_to_next(trips, &days, index)).collect();
    let passages: Vec<_> = trips.iter().zip(&gaps).map(|(trip, gap)| passage(plan, setting, trip, *gap)).collect();
    let first_day = days.iter().copied().min().unwrap_or(0);

    let mut rng = Rng::seed_from_u64(seed ^ FRESH);
    let mut week = Losses::default();
    let mut by_voyage = vec![Losses::default(); trips.len()];
    let mut by_platform = vec![Losses::default(); plan.platforms.len()];
    let mut missed_m2 = vec![0.0; plan.platforms.len()];
    for _ in 0..draws {
        let states = plan.robustness.weather.draw(2.0 * 168.0, &mut rng);
        for ((passage, day), losses) in passages.iter().zip(&days).zip(&mut by_voyage) {
            let dropped = passage.dropped(&states, 24.0 * (day - first_day) as f64);
            dropped.iter().for_each(|site| missed_m2[site - 1] += plan.platform(*site).visit_m2);
            losses.add(dropped.iter().map(|site| plan.platform(*site).visit_m2).sum());
        }
        week.add(missed_m2.iter().sum());
        by_platform.iter_mut().zip(&mut missed_m2).for_each(|(losses, m2)| losses.add(std::mem::take(m2)));
    }

    let (price, planned) = (extra_cost_per_m2(plan, setting), planned_cost(plan, setting, trips));
    let voyages = trips.iter().enumerate().map(|(index, trip)| {
        let (vessel, day) = (&setting.fleet[trip.vessel].id, days[index]);
        let idle_days = gaps[index].saturating_sub(trip.detail.voyage_days.unwrap_or(0));
        let head =
            json!({"trip": index, "vessel": vessel, "day": day + 1, "weekday": WEEKDAYS[day], "idle_days": idle_days});
        by_voyage[index].after(head, price)
    });
    let platforms = setting.sites.platforms().zip(&by_platform);
    let platforms = platforms.map(|(site, losses)| losses.after(json!({"platform": setting.sites.id(site)}), price));
    let head =
        json!({"draws": draws, "seed": seed, "confidence": 0.95, "extra_cost_per_m2": price, "planned_cost": planned});
    let mut answer = week.after(head, price);
    answer["total_cost"] = week.estimate(planned, price);
    answer["voyages"] = voyages.collect();
    answer["platforms"] = platforms.collect();
    answer
}

/// A trip as the weather sees it, with `days` until its vessel must leave again.
fn passage<'a>(plan: &'a WeeklySupply, setting: &Setting, trip: &WeeklyTrip, days: usize) -> Passage<'a> {
    let sites: Vec<usize> = trip.calls().iter().map(|stop| stop.site).collect();
    Passage::new(plan, setting.fleet[trip.vessel].speed_kn, &sites, days, |from, to| setting.sites.nm(from, to))
}

fn days_to_next(trips: &[WeeklyTrip], days: &[usize], index: usize) -> usize {
    let own = trips.iter().zip(days).filter(|(other, _)| other.vessel == trips[index].vessel);
    own.map(|(_, day)| (day + 6 - days[index]) % 7 + 1).min().unwrap_or(7)
}

/// The money that the schedule costs in calm weather. The bonus and the shortfall only steer the solver.
fn planned_cost(plan: &WeeklySupply, setting: &Setting, trips: &[WeeklyTrip]) -> f64 {
    let mut ledger = Ledger::new(setting, trips.len());
    check(plan, setting, trips, &mut ledger);
    let breakdown = ledger.close().breakdown;
    ["charter", "sailing", "service", "waiting"].iter().filter_map(|term| breakdown[*term].as_f64()).sum()
}

/// The plan's own price, or else what a square metre costs on a three-day charter of the vessels on offer.
fn extra_cost_per_m2(plan: &WeeklySupply, setting: &Setting) -> f64 {
    let vessels = setting.fleet.iter().map(|vessel| &plan.vessels[vessel.row]);
    let (rates, decks) = vessels.fold((0.0, 0.0), |(rates, decks), own| (rates + own.week_rate, decks + own.deck_m2));
    let shortfall = plan.prices_shortfall().then_some(plan.robustness.shortfall_cost_per_m2);
    plan.robustness.extra_cost_per_m2.or(shortfall).unwrap_or(if decks > 0.0 { 3.0 / 7.0 * rates / decks } else { 0.0 })
}

/// The undelivered m² of the weeks so far, with Welford's running variance.
#[derive(Clone, Copy, Default)]
struct Losses {
    weeks: f64,
    weeks_short: f64,
    mean: f64,
    squares: f64,
}

impl Losses {
    fn add(&mut self, m2: f64) {
        self.weeks += 1.0;
        self.weeks_short += f64::from(m2 > 0.0);
        let surprise = m2 - self.mean;
        self.mean += surprise / self.weeks;
        self.squares += surprise * (m2 - self.mean);
    }

    /// The mean of `base + price × m²`, and its confidence interval.
    fn estimate(&self, base: f64, price: f64) -> Value {
        let margin = Z_95 * (self.squares / (self.weeks * (self.weeks - 1.0)).max(1.0)).sqrt();
        let [mean, low, high] = [0.0, -margin, margin].map(|shift| base + price * (self.mean + shift).max(0.0));
        json!({"mean": mean, "low": low, "high": high})
    }

    fn after(&self, mut head: Value, price: f64) -> Value {
        head["undelivered_m2"] = self.estimate(0.0, 1.0);
        head["extra_cost"] = self.estimate(0.0, price);
        head["chance_of_shortfall"] = json!(self.weeks_short / self.weeks.max(1.0));
        head
    }
}
