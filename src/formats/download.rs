//! A plan as a file to fill in and hand back.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::archive;
use super::sheets::{csv, layout, xlsx};
use super::upload::File;
use offing_model::mistake::{Code, Mistake};

/// The file of a valid plan. Reading it gives the same plan.
pub fn plan(plan: &Value, format: PlanFormat) -> Result<Vec<u8>, Mistake> {
    match format {
        PlanFormat::Json => Ok(format!("{plan:#}\n").into_bytes()),
        PlanFormat::Xlsx => xlsx::write(&layout::plan(plan)?),
        PlanFormat::Csv => archive::pack(&csv_files(plan)?)
            .map_err(|cause| Mistake::new(Code::TooLarge, "", format!("the plan does not fit in an archive: {cause}"))),
    }
}

/// A file for each of the plan's sheets.
pub fn csv_files(plan: &Value) -> Result<Vec<File>, Mistake> {
    let tables = layout::plan(plan)?;
    tables.iter().map(|table| Ok(File { name: format!("{}.csv", table.name), bytes: csv::write(table)? })).collect()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum PlanFormat {
    #[default]
    Json,
    /// A workbook with a sheet for each table.
    Xlsx,
    /// A zip archive with a CSV file for each table.
    Csv,
}

impl PlanFormat {
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Xlsx => xlsx::CONTENT_TYPE,
            Self::Csv => "application/zip",
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Xlsx => "xlsx",
            Self::Csv => "zip",
        }
    }
}
