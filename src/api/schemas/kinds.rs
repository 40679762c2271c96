//! What each kind's checker and report add to a result.

use serde_json::{Value, json};

use super::Schemas;
use super::parts::{Part, by_name, choice, list, number, object, optional, or_null, required, text, whole};

#[derive(Default)]
pub(super) struct Additions {
    /// The types of the derived fields of its trips and stops, but for those that are numbers.
    pub derived: Vec<(&'static str, Value)>,
    /// The fields of its own that no trip of a result lacks.
    pub in_every_trip: &'static [&'static str],
    pub in_every_stop: &'static [&'static str],
    pub breakdown: Vec<Part>,
    pub figures: Vec<Part>,
    /// At the top of a result. Most are left out where it has no schedule.
    pub report: Vec<Part>,
}

pub(super) fn additions(kind: &str, schemas: &mut Schemas) -> Additions {
    match kind {
        "cargo_orders" => cargo_orders(schemas),
        "crew_transfer" => crew_transfer(schemas),
        "maintenance" => maintenance(schemas),
        "replenishment" => replenishment(schemas),
        "weekly_supply" => weekly_supply(schemas),
        _ => Additions::default(),
    }
}

pub(super) fn weekday() -> Value {
    choice(&["mon", "tue", "wed", "thu", "fri", "sat", "sun"])
}

/// The rows of a table of what is not done. `what` is the field that names the order or the task.
fn left_out(what: Part, more: Option<Part>) -> Value {
    let why = [
        required("platform", text(), "Where it is."),
        required("reason", text(), "A code, from those on its kind's page."),
        required("detail", text(), "The reason in words."),
    ];
    object("What the schedule leaves out, and why.", [what].into_iter().chain(why).chain(more))
}

fn cargo_orders(schemas: &mut Schemas) -> Additions {
    let penalty = required("penalty", number(), "What leaving it out costs.");
    let left_out = schemas.add("LeftOutOrder", left_out(required("order", text(), "The order."), Some(penalty)));
    let fuel = [
        required("fuel_t", number(), "The fuel that is expected to be burnt."),
        required("co2_t", number(), "The CO2 from that fuel."),
    ];
    let mut figures = vec![
        required("orders_served", whole(), "How many orders are served."),
        required("orders_left_out", whole(), "How many are not."),
        required("cargo_t", number(), "The expected weight of those served."),
        required("capacity_used", number(), "The mean share of a trip's scarcest capacity that its fullest leg takes."),
    ];
    figures.extend(fuel.clone());
    let mut report = vec![
        optional("left_out", list(left_out), "The orders that are not served."),
        optional("scenarios", list(number()), "The probability of each scenario of demand."),
        optional("scenario_t", by_name(list(number())), "Each order's weight in each scenario."),
        optional("overload_chance", number(), "The share of fresh draws of demand that would overload some trip."),
        optional("overload_draws", whole(), "How many draws that share is of."),
    ];
    report.extend(fuel.map(|part| Part { is_required: false, ..part }));
    Additions {
        derived: vec![("direction", choice(&["deliver", "collect"])), ("load", by_name(number()))],
        in_every_trip: &["fuel_t", "co2_t"],
        in_every_stop: &["load_t", "max_load_t"],
        breakdown: vec![
            required("operating", number(), "The cost of miles, trips and hire."),
            required("fuel", number(), "The expected cost of fuel."),
            optional("left_out", number(), "The penalties of the orders that are not served."),
        ],
        figures,
        report,
    }
}

fn crew_transfer(schemas: &mut Schemas) -> Additions {
    let day = required("day", whole(), "The day, from 1.");
    let people = [day.clone(), required("platform", text(), "The platform."), required("people", whole(), "How many.")];
    let people = list(schemas.add("Backlog", object("People who are not yet moved at the end of a day.", people)));
    let breakdown = vec![
        required("charter", number(), "The day rates of the vessels that sail."),
        required("sailing", number(), "The cost of sailing."),
        required("service", number(), "The cost of transfers."),
        required("waiting", number(), "The cost of people left on platforms."),
        optional("late", number(), "The cost of people left ashore, with `rules.late_cost_per_day`."),
    ];
    let moved = [
        required("delivered", whole(), "People put on platforms."),
        required("picked_up", whole(), "People taken off them."),
    ];
    let mut row = vec![
        day,
        required("date", json!({"type": "string", "format": "date"}), "Its date."),
        required("vessels", whole(), "How many vessels sail."),
        required("trips", whole(), "How many trips they make."),
        required("left_waiting", whole(), "People left on platforms at its end."),
        optional("left_ashore", whole(), "People left ashore at its end, with `rules.late_cost_per_day`."),
        required("total", number(), "The sum of its costs."),
    ];
    row.extend(moved.iter().chain(&breakdown).cloned());
    let row = schemas.add("CrewTransferDay", object("One day's work and costs.", row));
    let mut figures = vec![
        required("vessel_days", whole(), "The days on which a vessel sails, over all vessels."),
        required("vessel_use", number(), "Their share of all vessel-days."),
        required("seat_use", number(), "The share of the seats that are taken, over all hours under way."),
        required("mean_waiting", number(), "The mean number left on platforms at the end of a day."),
        optional("mean_ashore", number(), "The mean number left ashore, with `rules.late_cost_per_day`."),
    ];
    figures.extend(moved);
    Additions {
        derived: ["aboard", "outbound", "homebound"].map(|name| (name, whole())).into(),
        in_every_trip: &[],
        in_every_stop: &["aboard"],
        breakdown,
        figures,
        report: vec![
            optional("waiting", people.clone(), "Those still to be fetched."),
            optional("ashore", people, "Those still to go out, with `rules.late_cost_per_day`."),
            optional("costs_by_day", list(row), "A row for each day."),
        ],
    }
}

fn maintenance(schemas: &mut Schemas) -> Additions {
    let left_out = schemas.add("LeftOutTask", left_out(required("task", text(), "The task."), None));
    Additions {
        in_every_trip: &["technicians"],
        breakdown: vec![
            required("revenue", number(), "What the tasks earn."),
            required("sailing", number(), "The cost of sailing, as a negative number."),
            optional("technicians", number(), "Their day rates, as a negative number, in a plan that has any."),
        ],
        figures: vec![
            required("tasks_done", whole(), "How many tasks are done."),
            required("vessel_use", number(), "The share of the open vessel-days that are sailed."),
            required("seat_use", number(), "The share of the trips' seats that are taken."),
            required("technician_use", number(), "The share of the technician-days that are spent at sea."),
        ],
        report: vec![
            optional("tasks_done", whole(), "How many tasks are done."),
            optional("sailed_nm", number(), "The miles of all trips."),
            optional("left_out", list(left_out), "The tasks that are not done."),
        ],
        ..Additions::default()
    }
}

fn replenishment(schemas: &mut Schemas) -> Additions {
    let stock = [
        required("platform", text(), "The platform."),
        required("product", text(), "The product."),
        required("delivered", number(), "The units that it gets."),
        required("days_short", whole(), "The days at whose end it is below 0."),
        required("levels", list(number()), "Its level at the end of each day."),
    ];
    let stock = schemas.add("StockLevels", object("How one stock fares.", stock));
    Additions {
        derived: vec![("load", by_name(number()))],
        in_every_trip: &["refuel", "load", "load_t"],
        in_every_stop: &[],
        breakdown: vec![
            required("sailing", number(), "The cost of sailing."),
            required("charter", number(), "The day rates of the vessels that are away."),
            required("holding", number(), "The cost of stock on the platforms."),
            required("shortage", number(), "The cost of stock below 0."),
        ],
        figures: vec![
            required("delivered_t", number(), "The weight of all that is unloaded."),
            required("capacity_used", number(), "Its share of the trips' capacity."),
            required("stock_days_short", whole(), "The days that stocks end below 0, over all stocks."),
            required("fuel_burnt_t", number(), "The fuel of all trips."),
        ],
        report: vec![
            optional("stocks", list(stock), "A row for each stock."),
            optional("fuel_burnt_t", number(), "The fuel of all trips."),
        ],
    }
}

fn weekly_supply(schemas: &mut Schemas) -> Additions {
    let usage = [
        required("voyage_days", whole(), "The whole days that voyages take up."),
        required("idle_days", whole(), "The chartered days that are left."),
        required("deck_use", number(), "The share of the deck that is in use at departure."),
    ];
    let charter = [required("vessel", text(), "The vessel."), required("voyages", whole(), "How many it sails.")];
    let charter = schemas.add("Charter", object("A vessel's week.", charter.into_iter().chain(usage.clone())));
    let visits = [
        required("platform", text(), "The platform."),
        required("departure_days", list(weekday()), "When its voyages leave."),
        required("service_days", list(weekday()), "When each of them serves it."),
        required("longest_gap_h", or_null(number()), "The most hours from one service to the next."),
    ];
    let visits = schemas.add("PlatformVisits", object("A platform's week.", visits));
    let shortfall =
        optional("expected_shortfall_m2", number(), "What weather leaves undelivered, where that is priced.");
    let mut figures = vec![
        required("visits", whole(), "How many calls are made."),
        required("vessel_use", number(), "The share of the chartered days that voyages take up."),
        required("waiting_h", number(), "The hours of waiting at platforms."),
        shortfall.clone(),
    ];
    figures.extend(usage);
    Additions {
        derived: vec![("weekday", weekday())],
        in_every_trip: &["day", "weekday", "voyage_days", "load_m2", "spare_h"],
        in_every_stop: &[],
        breakdown: vec![
            required("charter", number(), "The week rates of the vessels that sail."),
            required("sailing", number(), "The cost of the hours under way."),
            required("service", number(), "The cost of the hours of service."),
            required("waiting", number(), "The cost of the hours of waiting."),
            required("bonus", number(), "What light weeks earn, as a negative number."),
            required("shortfall", number(), "The price of what weather leaves undelivered."),
        ],
        figures,
        report: vec![
            optional("fleet", list(charter), "The vessels to charter."),
            optional("visits", list(visits), "A row for each platform."),
            shortfall,
        ],
    }
}
