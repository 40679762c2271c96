//! A plan or a schedule from the files that a user hands in.

use rustc_hash::FxHashSet;
use serde_json::Value;

use super::content::Content;
use super::sheets::grid::{Allowance, Grid};
use super::sheets::places::Places;
use super::sheets::{assemble, csv, identify};
use super::{rounding, unreadable};
use crate::planners::{self, Plan};
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::outcome::Evaluation;

pub use super::content::{is_geojson, is_litter};
pub use super::sheets::assemble::Destination;
pub use super::sheets::identify::names_a_part;

#[derive(Clone, Debug)]
pub struct File {
    /// What messages call it. For a CSV file it also says which table that is.
    pub name: String,
    pub bytes: Vec<u8>,
}

/// A plan or a schedule as JSON, not yet validated, which remembers the cells that it came from.
#[derive(Debug, Default)]
pub struct Upload {
    pub json: Value,
    /// The cells that cannot be read. They keep their text.
    pub errors: Vec<Mistake>,
    /// What was passed over, or may have been meant otherwise.
    pub warnings: Vec<Mistake>,
    pub(super) places: Places,
    pub(super) is_from_sheets: bool,
}

/// The errors in an input, and the warnings, which often explain them.
#[derive(Debug, Default, PartialEq)]
pub struct Refusal {
    pub errors: Vec<Mistake>,
    pub warnings: Vec<Mistake>,
}

impl From<Vec<Mistake>> for Refusal {
    fn from(errors: Vec<Mistake>) -> Self {
        Self { errors, warnings: Vec::new() }
    }
}

impl From<Mistake> for Refusal {
    fn from(error: Mistake) -> Self {
        vec![error].into()
    }
}

/// Reads a plan from one JSON file, a workbook, a zip of tables or several tables.
/// Nothing may unpack to more than `limit` bytes.
pub fn plan(files: &[File], limit: usize) -> Result<Upload, Refusal> {
    Ok(match Content::of(files, limit, identify::is_part_of_plan)? {
        Content::Json(json) => Upload { json, ..Upload::default() },
        Content::Sheets(grids) => assemble::plan(grids, limit)?,
    })
}

/// Reads a schedule for `plan` from JSON, or from a table of stops such as the `csv` and `xlsx` exports hold.
pub fn schedule(files: &[File], plan: &Plan, limit: usize) -> Result<Upload, Refusal> {
    Ok(match Content::of(files, limit, Grid::is_table)? {
        Content::Json(json) => Upload { json, ..Upload::default() },
        Content::Sheets(grids) => assemble::schedule(&grids, plan, limit)?,
    })
}

/// Reads some tables of a plan, each under its name.
pub fn tables(files: &[File], destination: &Destination, limit: usize) -> Result<Upload, Refusal> {
    match Content::of(files, limit, |_| true)? {
        Content::Json(_) => {
            Err(unreadable("a table must be CSV, a workbook or GeoJSON, and this is other JSON").into())
        }
        Content::Sheets(grids) => Ok(assemble::tables(grids, destination, limit)?),
    }
}

/// Reads cells that tabs part, as a spreadsheet copies them. The flag says that they had a header, in place of `columns`.
pub fn pasted(
    file: &File,
    columns: &[&str],
    destination: &Destination,
    limit: usize,
) -> Result<(Upload, bool), Refusal> {
    let grid = csv::separated(&file.name, &csv::decoded(&file.name, &file.bytes)?, b'\t', &mut Allowance::new(limit))?;
    Ok(assemble::pasted(grid, columns, destination, limit)?)
}

impl Upload {
    /// Validates the plan. Mistakes and warnings name their sheet, row and column.
    pub fn validate(&self) -> Result<Plan, Refusal> {
        let mut mistakes = Mistakes::default();
        let plan = match planners::kind_named(&self.json["kind"]) {
            Ok(kind) => kind.read_into(&self.json, &mut mistakes),
            Err(_) => Some(planners::read(&self.json)?),
        };
        let inland = crate::coast::inland_warnings(&self.json);
        let Some(mut plan) = plan.filter(|_| self.errors.is_empty()) else {
            return Err(self.refusal(mistakes.errors, [mistakes.warnings, inland].concat()));
        };
        plan.warnings.extend(inland);
        plan.warnings = [self.warnings.clone(), self.locate(plan.warnings)].concat();
        Ok(plan)
    }

    /// Checks the schedule, at its best times if it is to `retime`. Mistakes and violations name their sheet and row.
    pub fn evaluate(&mut self, plan: &Plan, retime: bool) -> Result<Evaluation, Refusal> {
        let evaluation = if retime { plan.retime(&self.json) } else { plan.evaluate(&self.json) };
        let mut evaluation = evaluation.map_err(|errors| self.refusal(errors, Vec::new()))?;
        if !self.errors.is_empty() {
            return Err(self.refusal(Vec::new(), Vec::new()));
        }
        if self.is_from_sheets
            && !retime
            && let Some((exact, step)) = rounding::undo(plan, &self.json, &evaluation)
        {
            let detail = format!("the times are rounded to {step}, so the exact ones next to them are checked");
            self.warnings.push(Mistake::new(Code::UnusualValue, "/trips", detail));
            evaluation = exact;
        }
        evaluation.violations.iter_mut().for_each(|reason| self.places.prefix(&reason.pointer, &mut reason.detail));
        Ok(evaluation)
    }

    /// What the cells have wrong, and what validation adds in other places.
    fn refusal(&self, mut errors: Vec<Mistake>, warnings: Vec<Mistake>) -> Refusal {
        let reported: FxHashSet<&str> = self.errors.iter().map(|mistake| &*mistake.pointer).collect();
        errors.retain(|mistake| !reported.contains(&*mistake.pointer));
        Refusal {
            errors: [self.errors.clone(), self.locate(errors)].concat(),
            warnings: [self.warnings.clone(), self.locate(warnings)].concat(),
        }
    }

    /// Puts the sheet, row and column before each detail. The pointers stay.
    fn locate(&self, mut mistakes: Vec<Mistake>) -> Vec<Mistake> {
        mistakes.iter_mut().for_each(|mistake| self.places.prefix(&mistake.pointer, &mut mistake.detail));
        mistakes
    }
}
