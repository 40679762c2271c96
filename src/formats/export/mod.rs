//! A result as a file for another tool.

mod geojson;
mod ics;
mod svg;
mod tables;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sheets::{csv, xlsx};
use crate::planners::Plan;
use offing_model::mistake::{Code, Mistake};
use offing_model::outcome::Outcome;

/// The file of a result. It takes a schedule, and `geojson` takes sites on the globe.
pub fn render(plan: &Plan, outcome: &Outcome, format: Format) -> Result<Vec<u8>, Mistake> {
    let Some(schedule) = &outcome.schedule else {
        return Err(Mistake::new(Code::MissingField, "/schedule", "the result has no schedule to export"));
    };
    match format {
        Format::Csv => csv::write(&tables::stops(plan, outcome)?),
        Format::Xlsx => xlsx::write(&tables::workbook(plan, outcome, schedule)?),
        Format::Geojson => Ok(geojson::map(plan, schedule)?.to_string().into_bytes()),
        Format::Ics => Ok(ics::calendar(plan, schedule).into_bytes()),
        Format::Svg => Ok(svg::picture(plan, outcome).into_bytes()),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ExportFormat)]
pub enum Format {
    /// A row for each stop.
    Csv,
    /// A workbook: summary, trips, stops and the kind's own tables.
    Xlsx,
    /// Sites as points and trips as lines.
    Geojson,
    /// A calendar with an event for each trip.
    Ics,
    /// The Gantt chart as a picture.
    Svg,
}

impl Format {
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Csv => "text/csv; charset=utf-8",
            Self::Xlsx => xlsx::CONTENT_TYPE,
            Self::Geojson => "application/geo+json",
            Self::Ics => "text/calendar; charset=utf-8",
            Self::Svg => "image/svg+xml",
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Xlsx => "xlsx",
            Self::Geojson => "geojson",
            Self::Ics => "ics",
            Self::Svg => "svg",
        }
    }
}
