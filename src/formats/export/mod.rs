//! A result as a file for another tool.

mod geojson;
mod ics;
mod svg;
mod tables;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sheets::{csv, xlsx};
use super::shown::Shown;
use offing_model::mistake::Mistake;

/// The file of a result. `geojson` takes sites on the globe.
pub fn render(shown: &Shown, format: Format) -> Result<Vec<u8>, Mistake> {
    match format {
        Format::Csv => csv::write(&tables::stops(shown)?),
        Format::Xlsx => xlsx::write(&tables::workbook(shown)?),
        Format::Geojson => Ok(geojson::map(shown)?.to_string().into_bytes()),
        Format::Ics => Ok(ics::calendar(shown).into_bytes()),
        Format::Svg => Ok(svg::picture(shown).into_bytes()),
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
