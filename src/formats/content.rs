//! Opens whatever a user hands in. What a file is comes from its content, never from its name.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde_json::Value;

use super::sheets::grid::{Allowance, Grid};
use super::sheets::workbook::{ods, xls, xlsx};
use super::sheets::{csv, geojson};
use super::upload::File;
use super::{archive, json, past_limit, text, unreadable};
use offing_model::mistake::Mistake;

const GZIP: &[u8] = b"\x1f\x8b";
/// The container of an .xls workbook.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";
/// The bytes that reading one binary file may take, however low the size limit is.
const LEAST_ROOM: u64 = 768 << 20;

pub enum Content {
    Json(Value),
    Sheets(Vec<Grid>),
}

impl Content {
    /// A text file that comes alone is JSON, broken or not, unless it is a table that `stands_alone`.
    /// Nothing may unpack to more than `limit` bytes.
    pub fn of(files: &[File], limit: usize, stands_alone: fn(&Grid) -> bool) -> Result<Self, Mistake> {
        let mut opener = Opener { allowance: Allowance::new(limit), left: limit, grids: Vec::new(), json: None };
        files.iter().try_for_each(|file| opener.open(file, false))?;
        match (opener.json, &opener.grids[..], files) {
            (Some(json), [], _) => Ok(Self::Json(json)),
            (Some(_), ..) => Err(unreadable("a JSON file must come alone, without workbooks or CSV files")),
            (None, [], _) => Err(unreadable("there is no JSON file, workbook or CSV file to read")),
            (None, [grid], [file]) if grid.is_csv() && !is_packed(&file.bytes) && !stands_alone(grid) => {
                let neither = |cause: Mistake| {
                    unreadable(format!("{} holds no table that is known, and {}", file.name, cause.detail))
                };
                json::parse(&file.bytes).map(Self::Json).map_err(neither)
            }
            _ => Ok(Self::Sheets(opener.grids)),
        }
    }
}

struct Opener {
    allowance: Allowance,
    /// What archives may still unpack to.
    left: usize,
    grids: Vec<Grid>,
    json: Option<Value>,
}

impl Opener {
    fn open(&mut self, file: &File, is_inner: bool) -> Result<(), Mistake> {
        refuse_other_formats(file)?;
        if archive::is_zip(&file.bytes) {
            self.unpack(file, is_inner)?;
        } else if file.bytes.starts_with(GZIP) {
            let inner = gunzip(file, self.allowance.limit(), &mut self.left)?;
            if inner.bytes.starts_with(GZIP) || is_inner {
                return Err(nested(file));
            }
            self.open(&inner, true)?;
        } else if file.bytes.starts_with(COMPOUND_FILE) {
            self.workbook(file, |file, allowance| capped(allowance.limit(), || xls::read(file, allowance)))?;
        } else if !is_json(&file.bytes) {
            self.grids.push(csv::read(&file.name, &file.bytes, &mut self.allowance)?);
        } else {
            let json = json::parse(&file.bytes)?;
            if geojson::is_features(&json) {
                self.grids.extend(geojson::read(&file.name, &json, &mut self.allowance)?);
            } else if self.json.replace(json).is_some() {
                return Err(unreadable("there are two JSON files, and only one can be read"));
            }
        }
        Ok(())
    }

    fn unpack(&mut self, file: &File, is_inner: bool) -> Result<(), Mistake> {
        // A workbook is unpacked here too, which proves that it is within the limit before calamine sees it.
        let parts = archive::unpack(file, self.allowance.limit(), &mut self.left)?;
        let has = |name: &str| parts.iter().any(|part| part.name.eq_ignore_ascii_case(name));
        if has("[Content_Types].xml") {
            self.workbook(file, |file, allowance| xlsx::read(file, &parts, allowance))
        } else if has(ods::CONTENT) {
            self.workbook(file, |file, allowance| ods::read(file, &parts, allowance))
        } else if is_inner {
            Err(nested(file))
        } else {
            parts.iter().filter(|part| !is_litter(&part.name)).try_for_each(|part| self.open(part, true))
        }
    }

    /// A workbook with one sheet may go by its own name, as a CSV file does.
    fn workbook(
        &mut self,
        file: &File,
        read: impl FnOnce(&File, &mut Allowance) -> Result<Vec<Grid>, Mistake>,
    ) -> Result<(), Mistake> {
        let mut grids = guarded(file, || read(file, &mut self.allowance))?;
        if let [only] = &mut grids.iter_mut().filter(|grid| !grid.rows.is_empty()).collect::<Vec<_>>()[..] {
            only.file.clone_from(&file.name);
        }
        self.grids.extend(grids);
        Ok(())
    }
}

/// The libraries that read binary formats panic on some damaged files.
pub fn guarded<T>(file: &File, read: impl FnOnce() -> Result<T, Mistake>) -> Result<T, Mistake> {
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(unreadable(format!("{} is damaged", file.name))))
}

/// Some of them also set memory aside by what a file claims. That ends this process, a command or one request's runner,
/// before it can starve the others.
pub fn capped<T>(limit: usize, read: impl FnOnce() -> T) -> T {
    struct Restore(Rlimit);
    impl Drop for Restore {
        fn drop(&mut self) {
            let _ = setrlimit(Resource::Data, self.0);
        }
    }
    let pages =
        std::fs::read_to_string("/proc/self/statm").ok().and_then(|sizes| sizes.split(' ').nth(5)?.parse::<u64>().ok());
    let most = pages.map(|pages| pages * rustix::param::page_size() as u64 + LEAST_ROOM.max(8 * limit as u64));
    // Tests share their process.
    let before = Restore(getrlimit(Resource::Data));
    if let Some(most) = most.filter(|most| !cfg!(test) && before.0.current.is_none_or(|current| *most < current)) {
        let _ = setrlimit(Resource::Data, Rlimit { current: Some(most), ..before.0 });
    }
    read()
}

fn nested(file: &File) -> Mistake {
    unreadable(format!("{} is an archive within an archive. Unpack it first", file.name))
}

fn is_packed(bytes: &[u8]) -> bool {
    archive::is_zip(bytes) || bytes.starts_with(GZIP)
}

/// What a gzip file holds, or else `None`.
pub fn unzipped(file: &File, limit: usize) -> Result<Option<File>, Mistake> {
    file.bytes.starts_with(GZIP).then(|| gunzip(file, limit, &mut { limit })).transpose()
}

fn gunzip(file: &File, limit: usize, left: &mut usize) -> Result<File, Mistake> {
    let (mut bytes, decoder) = (Vec::new(), flate2::read::MultiGzDecoder::new(&file.bytes[..]));
    let read = decoder.take((*left as u64).saturating_add(1)).read_to_end(&mut bytes);
    read.map_err(|cause| unreadable(format!("{} cannot be unpacked: {cause}", file.name)))?;
    *left = left.checked_sub(bytes.len()).ok_or_else(|| past_limit(&format!("{} unpacks to", file.name), limit))?;
    Ok(File { name: file.name.strip_suffix(".gz").unwrap_or(&file.name).to_owned(), bytes })
}

/// Whether a path is a folder, or something that an operating system or an open spreadsheet leaves in one.
pub fn is_litter(path: &str) -> bool {
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default().to_lowercase();
    path.contains("__MACOSX") || name.starts_with(['.', '~']) || ["", "thumbs.db", "desktop.ini"].contains(&&*name)
}

fn refuse_other_formats(file: &File) -> Result<(), Mistake> {
    const FORMATS: [(&[&[u8]], &str); 5] = [
        (&[b"%PDF"], "a PDF, which holds no table that can be read"),
        (
            &[b"<?xml", b"<html", b"<!doctype", b"<table"],
            "XML or a web page. Open it in a spreadsheet, and save it as .xlsx",
        ),
        (
            &[b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!"],
            "compressed in a way that is not read. Unpack it, or use zip or gzip",
        ),
        (&[b"GRIB\0", b"CDF\x01", b"CDF\x02", b"\x89HDF"], "GRIB or NetCDF, which can only be a forecast's series"),
        (&[b"\0\0\x27\x0a"], "a shapefile. Export it as GeoJSON"),
    ];
    let bytes = file.bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&file.bytes).trim_ascii_start();
    let begins = |mark: &&[u8]| bytes.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark));
    match FORMATS.iter().find(|(marks, _)| marks.iter().any(begins)) {
        Some((_, what)) => Err(unreadable(format!("{} is {what}", file.name))),
        None => Ok(()),
    }
}

pub fn is_geojson(file: &File) -> bool {
    json::parse(&file.bytes).is_ok_and(|json| geojson::is_features(&json))
}

/// Whether it is meant as JSON, though it may begin with a comment or a code fence.
pub fn is_json(bytes: &[u8]) -> bool {
    let begins_json = |text: &[u8]| {
        let mut lines = text.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii_start);
        let first = lines.find(|line| !line.is_empty() && !line.starts_with(b"//") && !line.starts_with(b"```"));
        matches!(first, Some([b'{' | b'[', ..]))
    };
    begins_json(bytes) || text::unicode(bytes).is_ok_and(|text| begins_json(text.as_bytes()))
}
