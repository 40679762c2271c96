//! Reading the files that commands name, and printing what they give.

use std::io::{IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use serde_json::Value;

use super::Failure;
use crate::formats::upload::{self, File, Refusal};
use crate::formats::{archive, json};
use crate::planners::Plan;
use offing_model::mistake::{Code, Mistake};
use offing_model::outcome::Evaluation;
use offing_model::word;

/// What an archive or a workbook may unpack to.
pub const SIZE_LIMIT: usize = 256 << 20;

/// The bytes of a file, or of standard input for `-`.
pub fn bytes(path: &Path) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let read = if path == Path::new("-") {
        std::io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        std::fs::read(path)
    };
    read.map_err(unreadable(path))
}

pub fn json(path: &Path) -> Result<Value, Failure> {
    json::parse(&bytes(path)?).map_err(|mistake| blame(path)(vec![mistake]))
}

pub fn file(path: &Path) -> Result<File, Failure> {
    let name = path.file_name().filter(|name| *name != "-").map_or("the input".into(), |name| name.to_string_lossy());
    Ok(File { name: name.into_owned(), bytes: bytes(path)? })
}

/// The file at `path`, or the tables in the folder there. It warns of the folder's other files that may hold one.
pub fn file_set(path: &Path) -> Result<Vec<File>, Failure> {
    const TEXTS: [&str; 3] = ["csv", "tsv", "txt"];
    const OTHERS: [&str; 9] = ["xlsx", "xlsm", "xlsb", "xls", "ods", "geojson", "json", "zip", "gz"];
    if !path.is_dir() {
        return Ok(vec![file(path)?]);
    }
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let stem = |path: &Path| path.file_stem().unwrap_or_default().to_ascii_lowercase();
    let is = |path: &Path, sorts: &[&str]| {
        sorts.iter().any(|sort| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(sort)))
    };
    let entries = std::fs::read_dir(path).map_err(unreadable(path))?.flatten().map(|entry| entry.path());
    let mut paths: Vec<PathBuf> = entries.filter(|path| !upload::is_litter(&name(path))).collect();
    paths.sort();
    let (texts, others): (Vec<&PathBuf>, _) = paths.iter().partition(|path| is(path, &TEXTS));
    let mut files = texts.iter().map(|path| file(path)).collect::<Result<Vec<_>, _>>()?;
    // A folder often holds a result or an export too, which must not pass for a part of the plan.
    for other in others.into_iter().filter(|path| is(path, &OTHERS) && path.is_file()) {
        let cause = if texts.iter().any(|text| stem(text) == stem(other)) {
            "a CSV file has its name"
        } else if !upload::names_a_part(&name(other)) {
            "it is not named after a table"
        } else {
            let read = file(other)?;
            if !is(other, &["json"]) || upload::is_geojson(&read) {
                files.push(read);
                continue;
            }
            "it is JSON, and no GeoJSON"
        };
        let warning = Mistake::new(Code::NoEffect, "", format!("{} is not read: {cause}", name(other)));
        tell("warning", &path.display().to_string(), &warning);
    }
    Ok(files)
}

/// Reads and validates a plan in any format, and prints its warnings.
pub fn plan(path: &Path) -> Result<Plan, Failure> {
    Ok(plan_with_json(path)?.1)
}

/// As [`plan`], with the JSON that the files come to.
pub fn plan_with_json(path: &Path) -> Result<(Value, Plan), Failure> {
    let upload = upload::plan(&file_set(path)?, SIZE_LIMIT).map_err(refuse(path))?;
    let plan = upload.validate().map_err(refuse(path))?;
    warn(path, &plan.warnings);
    Ok((upload.json, plan))
}

/// Checks a schedule or a result in JSON, or a table of stops. It gives the file's JSON too.
pub fn evaluation(plan: &Plan, path: &Path) -> Result<(Value, Evaluation), Failure> {
    judged(plan, path, false)
}

/// As [`evaluation`], with the cheapest valid times if it is to `retime`.
pub fn judged(plan: &Plan, path: &Path, retime: bool) -> Result<(Value, Evaluation), Failure> {
    let mut upload = upload::schedule(&file_set(path)?, plan, SIZE_LIMIT).map_err(refuse(path))?;
    let evaluation = upload.evaluate(plan, retime).map_err(refuse(path))?;
    warn(path, &upload.warnings);
    Ok((upload.json, evaluation))
}

fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Failure {
    move |cause| blame(path)(vec![Mistake::new(Code::Unreadable, "", cause.to_string())])
}

pub fn blame(path: &Path) -> impl Fn(Vec<Mistake>) -> Failure {
    move |mistakes| Failure::Input(path.display().to_string(), mistakes)
}

/// As [`blame`], and prints the warnings before the errors.
pub fn refuse(path: &Path) -> impl Fn(Refusal) -> Failure {
    move |refusal| {
        warn(path, &refusal.warnings);
        blame(path)(refusal.errors)
    }
}

pub fn warn(path: &Path, warnings: &[Mistake]) {
    warnings.iter().for_each(|warning| tell("warning", &path.display().to_string(), warning));
}

pub fn tell(level: &str, source: &str, Mistake { code, pointer, detail }: &Mistake) {
    let place = format!("{source} {pointer}");
    eprintln!("{level}[{}]: {}: {detail}", word(code), place.trim_end());
}

pub fn print(document: &impl serde::Serialize) -> Result<(), Failure> {
    let mut text = serde_json::to_vec_pretty(document)?;
    text.push(b'\n');
    Ok(std::io::stdout().write_all(&text)?)
}

/// Writes to a file, or to standard output for none or `-`.
pub fn write(path: Option<&Path>, bytes: &[u8]) -> Result<(), Failure> {
    match path.filter(|path| *path != Path::new("-")) {
        Some(path) => Ok(std::fs::write(path, bytes).with_context(|| format!("cannot write {}", path.display()))?),
        None if archive::is_zip(bytes) && std::io::stdout().is_terminal() => {
            Err(anyhow!("this is not text, so it is not shown. Name a file with --output").into())
        }
        None => Ok(std::io::stdout().write_all(bytes)?),
    }
}
