//! The table in which a plan notes what forecasts wrote into it. No solver or checker reads it.
//!
//! It names rows by what they hold, with dates and timestamps, so it stays true when rows move or the plan rolls on.
//! A note that matches no row has no effect.

use super::shape::{COST, Field, MOST_ROWS, Shape, number, table};

pub const NAME: &str = "forecast_rows";

pub fn field() -> Field {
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
