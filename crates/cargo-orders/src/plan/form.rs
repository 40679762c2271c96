//! The fields of a plan, of its trips and of their stops, with their limits.

use serde_json::json;

use offing_model::form::Form;
use offing_model::shape::{
    COST, Field, HOURS, MOST_ROWS, ROW_OR_VESSEL, SPEED, Shape, list, map, number, table, whole,
};

const MOST_ORDERS: usize = 5_000;
const MOST_SCENARIOS: usize = 1_000;
const MOST_SAMPLES: i64 = 5_000;
const MOST_SPEEDS: usize = 20;
const MOST_PERIODS: usize = 20_000;
const TONNES: Shape = number(0.0, 1e6);
const FUEL: Shape = number(0.0, 1e4);

pub fn form() -> Form {
    let vessel = vec![
        Field::required("capacity_t", TONNES, "The most cargo aboard on any leg, in any scenario."),
        Field::default("cost_per_h", COST, 0, "The cost of each hour from departure to return."),
        Field::default("cost_per_nm", COST, 0, "The cost of each mile."),
        Field::optional("max_trips", whole(0, 100_000), "The most trips that one vessel makes."),
        Field::default("fuel_t_per_day", FUEL, 0, "Fuel burnt fully loaded at design speed."),
        Field::optional("design_speed_kn", SPEED, "The speed at which fuel_t_per_day holds, if not speed_kn."),
        Field::optional("lightship_t", TONNES, "The empty vessel's weight, required when it burns fuel."),
        Field::default("capacity", amounts(), json!({}), "Room by name, such as deck_m2. A name left out is 0."),
        Field::default("hire_cost", COST, 0, "Paid once if the vessel sails at all."),
        Field::default("cost_per_trip", COST, 0, "The cost of each trip, such as port dues."),
        Field::optional("max_trip_h", HOURS, "The longest trip, from departure to return."),
        Field::optional("speeds_kn", list(SPEED, MOST_SPEEDS), "The speeds that a trip may sail at, if not speed_kn."),
        Field::default(
            "waiting_fuel_t_per_day",
            FUEL,
            0,
            "Fuel burnt waiting at sea, and in hours lost to rough seas.",
        ),
        Field::default("service_fuel_t_per_day", FUEL, 0, "Fuel burnt during service at a platform."),
    ];
    let platform = vec![
        Field::default("opens", Shape::Clock, "00:00", "Each day, no service starts before this."),
        Field::default("closes", Shape::Clock, "24:00", "Each day, every service ends by this."),
        Field::default("one_call", Shape::Flag, false, "Its orders are served one after another, on one trip."),
    ];
    let period = || {
        [
            Field::required("from", Shape::Moment, "When it begins."),
            Field::required("until", Shape::Moment, "When it ends."),
        ]
    };
    let closure = [
        Field::optional("platform", Shape::Ref("platforms"), "Where it holds. Everywhere, if left out."),
        Field::optional("vessel", Shape::Ref(ROW_OR_VESSEL), "A row of vessels, or one vessel. All, if left out."),
    ];
    let rough_sea =
        [Field::required("speed_loss_kn", number(0.0, 500.0), "What every vessel loses, down to a standstill.")];
    let closures = table([&period()[..], &closure].concat(), MOST_PERIODS);
    let rough_seas = table([&period()[..], &rough_sea].concat(), MOST_PERIODS);
    let uncertainty = vec![
        Field::default("samples", whole(1, MOST_SAMPLES), 1000, "How many scenarios are drawn."),
        Field::default("keep", whole(1, MOST_SCENARIOS as i64), 10, "How many of them the reduction keeps."),
        Field::default("correlation", number(0.0, 1.0), 0, "The correlation between the weights of any two orders."),
        Field::default("seed", whole(0, (1 << 53) - 1), 0, "The seed of the drawn scenarios."),
        Field::optional("probabilities", list(number(0.0, 1.0), MOST_SCENARIOS), "Those of the orders' drawn_t."),
    ];
    let correlation = vec![
        Field::required("order", Shape::Ref("orders"), "One order."),
        Field::required("with", Shape::Ref("orders"), "Another order."),
        Field::required("correlation", number(-1.0, 1.0), "Replaces uncertainty.correlation for the pair."),
    ];
    let rules = vec![
        Field::optional("handling_t_per_h", number(0.001, 1e6), "The crane's pace, which lengthens each service."),
        Field::default("fuel_cost_per_t", COST, 0, "The price of a tonne of fuel."),
        Field::optional("alpha", number(0.0, 1.0), "The weight of operating cost. Fuel cost gets 1 − alpha."),
        Field::optional("return_by", Shape::Moment, "When every trip is back, if not the end of the horizon."),
        Field::default("co2_t_per_fuel_t", number(0.0, 10.0), 3.206, "CO2 from a tonne of fuel, for the report."),
    ];
    Form {
        base: vec![Field::default("turnaround_h", HOURS, 0, "Hours at the base before every departure.")],
        platform,
        vessel,
        plan: vec![
            Field::required("orders", table(order_fields(), MOST_ORDERS), "The cargo to deliver and to collect."),
            Field::optional("scenarios", list(number(0.0, 1.0), MOST_SCENARIOS), "Probabilities that sum to 1."),
            Field::default("uncertainty", Shape::Record(uncertainty), json!({}), "How scenarios are drawn."),
            Field::default("correlations", table(correlation, MOST_ROWS), json!([]), "Pairs of related orders."),
            Field::default("closures", closures, json!([]), "Periods that no service overlaps."),
            Field::default("rough_seas", rough_seas, json!([]), "Periods of slower sailing. They do not overlap."),
            Field::default("rules", Shape::Record(rules), json!({}), "Handling, fuel and the end of the work."),
        ],
        trip: vec![
            Field::optional("speed_kn", SPEED, "One of the vessel's speeds_kn. Its speed_kn, if left out."),
            Field::derived("fuel_t", "The fuel that it is expected to burn."),
            Field::derived("co2_t", "The CO2 from that fuel."),
            Field::derived("overload_chance", "The share of fresh draws of demand that would overload it."),
        ],
        stop: vec![
            Field::optional("order", Shape::Ref("orders"), "The order served at a platform."),
            Field::derived("direction", "Whether that order is delivered or collected."),
            Field::derived("load_t", "The expected load on the leg that ends here."),
            Field::derived("max_load_t", "The load on that leg in its heaviest scenario."),
            Field::derived("load", "The amounts by name on that leg."),
            Field::derived("leg_speed_kn", "The speed on that leg, if it was sailed before the trip's speed changed."),
        ],
        ..Form::default()
    }
}

fn order_fields() -> Vec<Field> {
    let distributions = Shape::Choice(&["normal", "erlang", "weibull"]);
    vec![
        Field::required("id", Shape::Id, "The order's key."),
        Field::required("platform", Shape::Ref("platforms"), "Where it is served."),
        Field::required("direction", Shape::Choice(&["deliver", "collect"]), "Out from the base, or home to it."),
        Field::optional("weight_t", TONNES, "The expected weight. It is required, unless load is given: then it is 0."),
        Field::optional("load", amounts(), "The room that it takes by name, such as deck_m2 or diesel_m3."),
        Field::optional("penalty", COST, "The cost of leaving it out. Without one it must be served."),
        Field::default("ready", Shape::Moment, 0, "Its trip's time in port starts at this moment or later."),
        Field::default("earliest", Shape::Moment, 0, "Service starts at this moment or later."),
        Field::optional("latest", Shape::Moment, "Service starts at this moment or earlier."),
        Field::default("service_h", HOURS, 0, "Hours at the platform, besides handling."),
        Field::default("loading_h", HOURS, 0, "Hours that it adds at the base before its trip leaves."),
        Field::optional("scenario_t", list(TONNES, MOST_SCENARIOS), "Its weight in each of the given scenarios."),
        Field::default("spread", number(0.0, 3.0), 0, "The standard deviation of its weight over the mean."),
        Field::default("distribution", distributions, "normal", "The distribution of its weight."),
        Field::optional(
            "drawn_t",
            list(number(0.0, 1e9), MOST_SCENARIOS),
            "Its weights as drawn before a replan, which it keeps.",
        ),
    ]
}

fn amounts() -> Shape {
    map(Shape::Id, number(0.0, 1e6))
}
