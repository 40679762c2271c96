//! What a planner says about a wave series: how to read it, and the limits to hold it against.

use serde_json::{Value, json};

use offing_model::mistake::{Mistake, Mistakes};
use offing_model::record::{Node, Record};
use offing_model::setting::Setting;
use offing_model::shape::{Field, Shape, list, map, number, whole};

const HEIGHT: Shape = number(0.0, 30.0);

pub fn fields() -> Vec<Field> {
    let limits = |table| map(Shape::Ref(table), HEIGHT);
    vec![
        Field::optional(
            "limit_m",
            HEIGHT,
            "The highest waves in which to work, where neither vessel nor platform has a limit.",
        ),
        Field::default("vessels", limits("vessels"), json!({}), "The limit of each row of vessels, in metres."),
        Field::default("platforms", limits("platforms"), json!({}), "The limit of each platform, in metres."),
        Field::default("fuel_surcharge", Shape::Flag, false, "Raises the cost of a mile with the day's waves."),
        Field::default(
            "state_limits_m",
            list(HEIGHT, 100),
            json!([2.5, 3.5, 4.5]),
            "The highest waves of each sea state but the last.",
        ),
        Field::optional(
            "months",
            list(whole(1, 12), 12),
            "The months from which the chain is counted. All, if left out.",
        ),
        Field::optional("column", Shape::Text, "The header of the wave heights, where it is not evident."),
        Field::optional("time_zone", Shape::Zone, "The zone of times with no offset. The file's own, or else UTC."),
        Field::optional("date_order", Shape::Choice(&["day_first", "month_first"]), "How to read 03/04/2027."),
        Field::default(
            "missing_values",
            list(number(-1e9, 1e9), 20),
            json!([]),
            "Further codes for a missing value, such as 0.",
        ),
    ]
}

/// The options as a record of [`fields`]. Pointers to their mistakes begin with `/options`.
pub fn read(options: &Value, setting: &Setting) -> Result<Record, Vec<Mistake>> {
    let mut mistakes = Mistakes::default();
    let node = setting.context.read(options, &Shape::Record(fields()), "/options", "options", &mut mistakes);
    mistakes.or(node.record().clone())
}

pub fn numbers(options: &Record, name: &str) -> Vec<f64> {
    options.get(name).items().iter().map(Node::number).collect()
}
