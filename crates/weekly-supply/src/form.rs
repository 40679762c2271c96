//! The fields of a weekly supply plan and of its trips.

use serde_json::json;

use super::week::WEEKDAYS;
use offing_model::form::Form;
use offing_model::shape::{COST, Field, HOURS, Shape, either, list, map, number, table, whole};

const WEEKDAY: Shape = Shape::Choice(&WEEKDAYS);
const AREA: Shape = number(0.0, 1e7);
const CHANCE: Shape = number(0.0, 1.0);
const STOPS: Shape = whole(0, 1_000);
const MOST_STATES: usize = 64;

pub fn form() -> Form {
    let departures = json!({"mon": 3, "tue": 3, "wed": 3, "thu": 3, "fri": 3, "sat": 3, "sun": 0});
    Form {
        weekly: true,
        many_bases: false,
        barred_by_day: false,
        base: vec![
            Field::default("departs", Shape::Clock, "16:00", "The time of day at which every voyage leaves."),
            Field::default("turnaround_h", HOURS, 8, "Hours at the base just before each departure."),
            Field::default(
                "departures",
                map(WEEKDAY, whole(0, 10_000)),
                departures,
                "The most departures on each weekday. A weekday left out has none.",
            ),
        ],
        platform: vec![
            Field::required("visits_per_week", whole(1, 7), "How many voyages call there each week."),
            Field::required("deck_m2_per_week", AREA, "The week's cargo, shared evenly among the visits."),
            Field::required("service_h", HOURS, "The hours of one visit."),
            Field::default("opens", Shape::Clock, "00:00", "No service starts before this time of day."),
            Field::default("closes", Shape::Clock, "24:00", "Every service ends by this time of day."),
            Field::default(
                "departure_days",
                list(WEEKDAY, 7),
                json!([]),
                "Weekdays on which a voyage to it must leave.",
            ),
        ],
        vessel: vec![
            Field::required("deck_m2", AREA, "The deck area for cargo."),
            Field::required("week_rate", COST, "The charter for a week, paid if the vessel sails at all."),
            Field::required("sailing_cost_per_h", COST, "The cost of an hour under way."),
            Field::default("service_cost_per_h", COST, 0, "The cost of an hour of service."),
            Field::default("waiting_cost_per_h", COST, 0, "The cost of an hour offshore, waiting for an opening."),
            Field::default("days_available", whole(0, 7), 7, "The most voyage days in its week."),
        ],
        plan: vec![
            Field::default("rules", Shape::Record(rules()), json!({}), "Limits on every voyage."),
            Field::default("robustness", Shape::Record(robustness()), json!({}), "How to allow for weather."),
        ],
        trip: vec![
            Field::optional("day", Shape::Day, "The day of departure, where 1 is Monday."),
            Field::optional("voyage_days", whole(0, 1_000_000), "The whole days for which it takes up the vessel."),
            Field::derived("weekday", "The day of departure by name."),
            Field::derived("load_m2", "The deck area in use at departure."),
            Field::derived("spare_h", "How much later it could return and still keep to its voyage days."),
            Field::derived("expected_shortfall_m2", "What it leaves undelivered, on average over the plan's draws."),
        ],
        stop: vec![Field::derived("deck_m2", "The deck area of the cargo for this visit.")],
    }
}

fn rules() -> Vec<Field> {
    vec![
        Field::default("load_factor", number(0.0, 100.0), 1.2, "Multiplies each visit's cargo, to allow for peaks."),
        Field::default("min_voyage_days", whole(1, 7), 2, "A shorter voyage still takes up this many days."),
        Field::default(
            "max_voyage_days",
            either(whole(1, 366), map(WEEKDAY, whole(0, 366))),
            3,
            "The longest voyage: one number, or one for each of the seven weekdays of departure.",
        ),
        Field::default("min_stops", STOPS, 1, "The fewest platforms on a voyage."),
        Field::default("max_stops", STOPS, 8, "The most platforms on a voyage."),
        Field::default("distinct_visit_days", Shape::Flag, false, "No platform is served twice on one weekday."),
    ]
}

fn robustness() -> Vec<Field> {
    vec![
        Field::default("slack_h", HOURS, 0, "Hours that every voyage must have to spare."),
        Field::default("light_week_bonus", COST, 0, "Subtracted for each chartered vessel with at most two voyages."),
        Field::default("shortfall_cost_per_m2", COST, 0, "Added for each m² that weather is expected to leave aboard."),
        Field::default("simulations", whole(1, 100_000), 100, "The weather draws behind that expectation."),
        Field::default("seed", whole(0, (1 << 53) - 1), 0, "The seed of those draws."),
        Field::optional("extra_cost_per_m2", COST, "The price of undelivered cargo when a schedule is simulated."),
        Field::default("weather", Shape::Record(weather()), json!({}), "A Markov chain of sea states."),
    ]
}

/// The defaults are the North Sea winter of Halvorsen-Weare and Fagerholt.
fn weather() -> Vec<Field> {
    let state = vec![
        Field::required("speed_loss_kn", number(0.0, 500.0), "The knots that every vessel loses."),
        Field::optional("service_factor", number(0.01, 1_000.0), "Multiplies service times. Null stops all lifting."),
    ];
    let states = json!([
        {"speed_loss_kn": 0, "service_factor": 1.0},
        {"speed_loss_kn": 0, "service_factor": 1.2},
        {"speed_loss_kn": 2, "service_factor": 1.3},
        {"speed_loss_kn": 3, "service_factor": null},
    ]);
    let transitions = json!([
        [0.825, 0.169, 0.006, 0.0],
        [0.14, 0.606, 0.207, 0.047],
        [0.005, 0.239, 0.577, 0.179],
        [0.0, 0.006, 0.279, 0.715],
    ]);
    let chances = || list(CHANCE, MOST_STATES);
    vec![
        Field::default("step_h", number(0.1, 10_000.0), 6, "The hours from one change of state to the next."),
        Field::default("states", table(state, MOST_STATES), states, "What each sea state does to a voyage."),
        Field::default("initial", chances(), json!([0.227, 0.271, 0.282, 0.22]), "Each state's chance at departure."),
        Field::default(
            "transitions",
            list(chances(), MOST_STATES),
            transitions,
            "For each state, the chance of each state one step later.",
        ),
    ]
}
