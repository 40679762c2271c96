//! The tables in which a plan notes what forecasts said, and what they wrote into it. No solver or checker reads them.
//!
//! They name rows by what they hold, with dates and timestamps, so they stay true when rows move or the plan rolls on.
//! A note that matches no row has no effect.

use super::shape::{COST, Field, MOST_ROWS, Shape, number, table};

pub const NAME: &str = "forecast_rows";
pub const WAVES: &str = "forecast_waves";
pub const LIMITS: &str = "forecast_limits";

pub fn fields() -> [Field; 3] {
    let waves = vec![
        Field::required("from", Shape::Moment, "When the period begins."),
        Field::required("until", Shape::Moment, "When it ends."),
        Field::required("height_m", number(0.0, 100.0), "Its highest significant wave height."),
        Field::default("windy", Shape::Flag, false, "Whether the wind is above its limit."),
    ];
    let limits = vec![
        Field::optional("vessel", Shape::Text, "The vessel, or row of vessels, whose limit it is."),
        Field::optional("platform", Shape::Text, "The platform whose limit it is."),
        Field::required("limit_m", number(0.0, 100.0), "The highest waves in which to work."),
    ];
    [
        notes(),
        Field::optional(WAVES, table(waves, MOST_ROWS), "The sea that forecasts gave. It is only for charts."),
        Field::optional(LIMITS, table(limits, MOST_ROWS), "The latest forecast's limits. They are only for charts."),
    ]
}

fn notes() -> Field {
    let values = || {
        Shape::Record(vec![
            Field::optional("opens", Shape::Clock, "As in the row."),
            Field::optional("closes", Shape::Clock, "As in the row."),
            Field::optional("closed", Shape::Flag, "As in the row."),
            Field::optional("cost_per_nm", COST, "As in the row."),
            Field::optional("speed_loss_kn", number(0.0, 500.0), "As in the row."),
        ])
    };
    let tables = Shape::Choice(&["transfers", "vessel_days", "barred", "closures", "rough_seas"]);
    let note = vec![
        Field::required("table", tables, "The table of the row."),
        Field::optional("platform", Shape::Text, "The platform that the row names."),
        Field::optional("vessel", Shape::Text, "The vessel that the row names."),
        Field::optional("date", Shape::Date, "The date of the row's day."),
        Field::optional("from", Shape::Moment, "When the row's period begins."),
        Field::optional("until", Shape::Moment, "When it ends."),
        Field::optional("wrote", values(), "The values that the forecast set."),
        Field::optional("replaced", values(), "The planner's own values, where it had any."),
    ];
    Field::optional(NAME, table(note, MOST_ROWS), "What forecasts wrote, so that a later one can take it back.")
}
