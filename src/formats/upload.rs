//! Reads whatever a user hands in. What a file is comes from its content, never from its name.

use serde_json::Value;

use super::sheets::grid::{Allowance, Grid};
use super::sheets::places::Places;
use super::sheets::{assemble, csv, identify, workbook};
use super::{archive, json, text, unreadable};
use crate::planners::{self, Plan};
use offing_model::mistake::Mistake;
use offing_model::outcome::Evaluation;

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
    /// The sheets, columns and rows that were passed over.
    pub(super) warnings: Vec<Mistake>,
    pub(super) places: Places,
}

/// Reads a plan from one JSON file, a workbook, a zip of CSV files or several CSV files.
/// Nothing may unpack to more than `limit` bytes.
pub fn plan(files: &[File], limit: usize) -> Result<Upload, Vec<Mistake>> {
    match Content::of(files, limit, identify::has_kind).map_err(|mistake| vec![mistake])? {
        Content::Json(json) => Ok(Upload { json, ..Upload::default() }),
        Content::Sheets(grids) => assemble::plan(&grids, limit),
    }
}

/// Reads a schedule for `plan` from JSON, or from a table of stops such as the `csv` and `xlsx` exports hold.
pub fn schedule(files: &[File], plan: &Plan, limit: usize) -> Result<Upload, Vec<Mistake>> {
    match Content::of(files, limit, Grid::is_table).map_err(|mistake| vec![mistake])? {
        Content::Json(json) => Ok(Upload { json, ..Upload::default() }),
        Content::Sheets(grids) => assemble::schedule(&grids, plan, limit),
    }
}

impl Upload {
    /// Validates the plan. Mistakes and warnings name their sheet, row and column.
    pub fn validate(&self) -> Result<Plan, Vec<Mistake>> {
        let mut plan = planners::read(&self.json).map_err(|mistakes| self.locate(mistakes))?;
        plan.warnings = [self.warnings.clone(), self.locate(plan.warnings)].concat();
        Ok(plan)
    }

    /// Checks the schedule, at its best times if it is to `retime`. Mistakes and violations name their sheet and row.
    pub fn evaluate(&self, plan: &Plan, retime: bool) -> Result<Evaluation, Vec<Mistake>> {
        let evaluation = if retime { plan.retime(&self.json) } else { plan.evaluate(&self.json) };
        let mut evaluation = evaluation.map_err(|mistakes| self.locate(mistakes))?;
        evaluation.violations.iter_mut().for_each(|reason| self.places.prefix(&reason.pointer, &mut reason.detail));
        Ok(evaluation)
    }

    /// Puts the sheet, row and column before each detail. The pointers stay.
    fn locate(&self, mut mistakes: Vec<Mistake>) -> Vec<Mistake> {
        mistakes.iter_mut().for_each(|mistake| self.places.prefix(&mistake.pointer, &mut mistake.detail));
        mistakes
    }
}

pub(super) enum Content {
    Json(Value),
    Sheets(Vec<Grid>),
}

impl Content {
    /// A text file that comes alone is JSON, broken or not, unless it is a table that `stands_alone`.
    pub(super) fn of(files: &[File], limit: usize, stands_alone: fn(&Grid) -> bool) -> Result<Self, Mistake> {
        let mut opener = Opener { allowance: Allowance::new(limit), left: limit, limit, grids: Vec::new(), json: None };
        if let [file] = files
            && !archive::is_zip(&file.bytes)
        {
            refuse_other_formats(file)?;
            let grid = (!is_json(&file.bytes)).then(|| csv::read(&file.name, &file.bytes, &mut opener.allowance));
            return match grid.transpose()?.filter(stands_alone) {
                Some(grid) => Ok(Self::Sheets(vec![grid])),
                None => json::parse(&file.bytes).map(Self::Json),
            };
        }
        files.iter().try_for_each(|file| opener.open(file, false))?;
        match opener.json {
            Some(json) if opener.grids.is_empty() => Ok(Self::Json(json)),
            Some(_) => Err(unreadable("a JSON file must come alone, without workbooks or CSV files")),
            None if opener.grids.is_empty() => Err(unreadable("there is no JSON file, workbook or CSV file to read")),
            None => Ok(Self::Sheets(opener.grids)),
        }
    }
}

struct Opener {
    allowance: Allowance,
    /// What archives may still unpack to.
    left: usize,
    limit: usize,
    grids: Vec<Grid>,
    json: Option<Value>,
}

impl Opener {
    fn open(&mut self, file: &File, is_packed: bool) -> Result<(), Mistake> {
        refuse_other_formats(file)?;
        if archive::is_zip(&file.bytes) {
            return self.unpack(file, is_packed);
        }
        if !is_json(&file.bytes) {
            self.grids.push(csv::read(&file.name, &file.bytes, &mut self.allowance)?);
        } else if self.json.replace(json::parse(&file.bytes)?).is_some() {
            return Err(unreadable("there are two JSON files, and only one can be read"));
        }
        Ok(())
    }

    fn unpack(&mut self, file: &File, is_packed: bool) -> Result<(), Mistake> {
        // A workbook is unpacked here too, which proves that it is within the limit before calamine sees it.
        let entries = archive::unpack(file, self.limit, &mut self.left)?;
        let has = |name: &str| entries.iter().any(|entry| entry.name.eq_ignore_ascii_case(name));
        if has("[Content_Types].xml") {
            self.grids.extend(workbook::read(file, &mut self.allowance)?);
            Ok(())
        } else if has("content.xml") {
            Err(unreadable(format!("{} is an OpenDocument file. Save it as .xlsx", file.name)))
        } else if is_packed {
            Err(unreadable(format!("{} is an archive within an archive. Unpack it first", file.name)))
        } else {
            entries.iter().filter(|entry| !is_litter(&entry.name)).try_for_each(|entry| self.open(entry, true))
        }
    }
}

/// Whether a path is a folder, or something that an operating system or an open spreadsheet leaves in one.
pub fn is_litter(path: &str) -> bool {
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default().to_lowercase();
    path.contains("__MACOSX") || name.starts_with(['.', '~']) || ["", "thumbs.db", "desktop.ini"].contains(&&*name)
}

fn refuse_other_formats(file: &File) -> Result<(), Mistake> {
    let what = match file.bytes[..] {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "an .xls workbook, or has a password. Save it as .xlsx without one",
        [0x1f, 0x8b, ..] => "compressed with gzip. Unpack it, or use zip",
        [b'%', b'P', b'D', b'F', ..] => "a PDF, which holds no table that can be read",
        _ => return Ok(()),
    };
    Err(unreadable(format!("{} is {what}", file.name)))
}

fn is_json(bytes: &[u8]) -> bool {
    let begins_json = |text: &[u8]| matches!(text.trim_ascii_start().first(), Some(b'{' | b'['));
    begins_json(bytes) || text::unicode(bytes).is_ok_and(|text| begins_json(text.as_bytes()))
}
