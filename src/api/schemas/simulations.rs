//! The schemas of simulations, for the kinds that have something random.

use serde_json::Value;

use super::kinds::weekday;
use super::parts::{Part, choice, instant, list, number, object, required, text, whole};
use super::{Schemas, capitalised, named};

pub(super) fn add(schemas: &mut Schemas) {
    let ends = [("mean", "Over the draws."), ("low", "The interval's lower end."), ("high", "Its upper end.")];
    let ends = ends.map(|(name, doc)| required(name, number(), doc));
    schemas.add("Estimate", object("A mean, with its 95% confidence interval.", ends));
    let kinds =
        [("weekly_supply", weekly_supply(schemas)), ("cargo_orders", cargo_orders(schemas))].map(|(kind, own)| {
            let shared = [
                required("id", text(), "The simulation's key."),
                required("job_id", text(), "The job whose schedule it sails."),
                required("created_at", instant(), "When it was stored."),
                required("kind", choice(&[kind]), "The plan's kind."),
                required("draws", whole(), "How many draws were made."),
                required("seed", whole(), "Their seed."),
            ];
            let simulation = object("A schedule in fresh draws.", shared.into_iter().chain(own));
            (kind, schemas.add(&format!("{}Simulation", capitalised(kind)), simulation))
        });
    schemas.add_tagged("Simulation", "How a schedule fares in random weather or demand.", "kind", kinds.into());
}

fn estimate(name: &'static str, doc: &'static str) -> Part {
    required(name, named("Estimate"), doc)
}

/// How one trip fares.
fn trip(own: impl IntoIterator<Item = Part>) -> Value {
    let which = [required("trip", whole(), "Its index in the schedule."), required("vessel", text(), "Its vessel.")];
    object("How one trip fares.", which.into_iter().chain(own))
}

fn weekly_supply(schemas: &mut Schemas) -> Vec<Part> {
    let losses = [
        estimate("undelivered_m2", "The deck cargo that weather leaves undelivered in a week."),
        estimate("extra_cost", "The cost of delivering it otherwise."),
        required("chance_of_shortfall", number(), "The share of the weeks in which there is any."),
    ];
    let voyage = [
        required("day", whole(), "The day of departure, where 1 is Monday."),
        required("weekday", weekday(), "That day by name."),
        required("idle_days", whole(), "The spare days before its vessel leaves again."),
    ];
    let voyage = schemas.add("SimulatedVoyage", trip(voyage.into_iter().chain(losses.clone())));
    let platform = [required("platform", text(), "The platform.")].into_iter().chain(losses.clone());
    let platform = schemas.add("SimulatedPlatform", object("How one platform fares.", platform));
    let own = [
        required("confidence", number(), "The level of the intervals."),
        required("extra_cost_per_m2", number(), "The price of what is undelivered."),
        required("planned_cost", number(), "The cost of the week in calm weather."),
        estimate("total_cost", "That with the extra cost."),
        required("voyages", list(voyage), "A row for each trip."),
        required("platforms", list(platform), "A row for each platform."),
    ];
    losses.into_iter().chain(own).collect()
}

fn cargo_orders(schemas: &mut Schemas) -> Vec<Part> {
    let loads = [
        estimate("overload_chance", "The share of the draws with an overload."),
        estimate("excess_t", "The tonnes over capacity on a trip's heaviest leg."),
        estimate("fuel_t", "The fuel that is burnt."),
        estimate("co2_t", "The CO2 from that fuel."),
    ];
    let orders = required("orders", list(text()), "The orders that it serves.");
    let trip = schemas.add("SimulatedTrip", trip([orders].into_iter().chain(loads.clone())));
    let own = [
        required("drawn_from", choice(&["distributions", "scenarios"]), "The scenarios, if no order has a spread."),
        required("trips", list(trip), "A row for each trip."),
    ];
    loads.into_iter().chain(own).collect()
}
