//! What a planner says about a series of waves and wind: how to read it, and the limits to hold it against.

use serde_json::{Value, json};

use offing_model::mistake::{Mistake, Mistakes};
use offing_model::record::{Node, Record};
use offing_model::setting::Setting;
use offing_model::shape::{Field, ROW_OR_VESSEL, Shape, list, map, number, whole};

/// A limit that no sea passes.
pub const HIGHEST_LIMIT_M: f64 = 30.0;
const HEIGHT: Shape = number(0.0, HIGHEST_LIMIT_M);
pub const HEIGHT_UNITS: [&str; 5] = ["m", "ft", "cm", "dm", "mm"];
pub const WIND_UNITS: [&str; 4] = ["m/s", "kn", "km/h", "mph"];

pub fn fields() -> Vec<Field> {
    let limits = |table| map(Shape::Ref(table), HEIGHT);
    vec![
        Field::optional(
            "limit_m",
            HEIGHT,
            "The highest waves in which to work, where neither vessel nor platform has a limit.",
        ),
        Field::default(
            "vessels",
            limits(ROW_OR_VESSEL),
            json!({}),
            "The limit of a row of vessels or of one, in metres.",
        ),
        Field::default("platforms", limits("platforms"), json!({}), "The limit of each platform, in metres."),
        Field::optional("wind_limit_ms", number(0.0, 100.0), "The strongest wind in which to work, in m/s."),
        Field::default(
            "beyond",
            Shape::Choice(&["close", "keep"]),
            "close",
            "Whether the hours before and after the series are closed, or stay as the plan has them.",
        ),
        Field::default(
            "replace",
            Shape::Flag,
            false,
            "First takes back what earlier forecasts wrote. A replan always does.",
        ),
        Field::default("fuel_surcharge", Shape::Flag, false, "Raises the cost of a mile with the day's waves."),
        Field::default(
            "state_limits_m",
            list(HEIGHT, 100),
            json!([2.5, 3.5, 4.5]),
            "The highest waves of each sea state but the last.",
        ),
        Field::default(
            "speed_loss_kn",
            list(number(0.0, 100.0), 101),
            json!([0, 0, 2, 3]),
            "The knots that a vessel of a cargo_orders plan loses in each sea state.",
        ),
        Field::optional(
            "months",
            list(whole(1, 12), 12),
            "The months from which the chain is counted. All, if left out.",
        ),
        Field::optional(
            "column",
            Shape::Text,
            "The header of the wave heights, where it is not evident. With no header, their column's number from 1.",
        ),
        Field::optional("height_unit", Shape::Choice(&HEIGHT_UNITS), "Their unit, where the file names none. Else m."),
        Field::optional(
            "time_column",
            Shape::Text,
            "The header of the times, or with commas between them those of their parts.",
        ),
        Field::optional("flag_column", Shape::Text, "The header of the quality flags, where it is not evident."),
        Field::default("good_flags", list(Shape::Text, 20), json!([]), "The quality flags of readings that count."),
        Field::optional("wind_column", Shape::Text, "The header of the wind speeds, where it is not evident."),
        Field::optional("wind_unit", Shape::Choice(&WIND_UNITS), "Their unit, where the file names none. Else m/s."),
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
