//! What the fuzzer and the tests of damaged files run. Each takes any bytes, and must end without a panic.

use std::io::{Cursor, Write};

use serde_json::{Value, json};

use crate::formats::upload::{self, File};
use crate::formats::{forecast, json};

/// Small, so that the fuzzer finds what lies beyond it.
const LIMIT: usize = 1 << 20;

/// A plan, or else a schedule of it, from files that are joined as `tail -n +1 *` prints them.
pub fn sheets(input: &[u8]) {
    let files = files(input);
    let (schedules, plans): (Vec<File>, _) = files.into_iter().partition(|file| file.name == "schedule.csv");
    let Ok(plan) = upload::plan(&plans, LIMIT).and_then(|upload| upload.validate()) else { return };
    if let Ok(mut upload) = upload::schedule(&schedules, &plan, LIMIT) {
        let _ = upload.evaluate(&plan, false);
    }
}

/// What is read as JSON is what another parser reads, and is then a plan or is refused as one.
pub fn json(input: &[u8]) {
    if let (Ok(own), Ok(other)) = (json::parse(input), serde_json::from_slice::<Value>(input)) {
        assert_eq!(own, other);
    }
    let _ =
        upload::plan(&[File { name: "plan.json".into(), bytes: input.into() }], LIMIT).map(|upload| upload.validate());
}

/// A series, laid over a plan. Its length chooses the options.
pub fn series(input: &[u8]) {
    let plan = json!({
        "kind": "cargo_orders", "start": "2027-03-28", "days": 2, "time_zone": "Europe/Oslo",
        "bases": [{"id": "port", "lat": 60, "lon": 5}],
        "platforms": [{"id": "A", "lat": 60, "lon": 3}, {"id": "B", "lat": 61, "lon": 2}],
        "vessels": [{"id": "V", "speed_kn": 10, "capacity_t": 100}], "orders": [],
    });
    let options = match input.len() % 8 {
        0 | 1 => json!({"limit_m": 2, "wind_limit_ms": 15}),
        2 => json!({"limit_m": 2, "column": "2", "time_column": "1", "time_zone": "Europe/Oslo"}),
        _ => json!({"limit_m": 2}),
    };
    let _ = forecast::apply(&plan, &File { name: "waves".into(), bytes: input.into() }, &options, LIMIT);
}

/// The parts of a workbook are packed here, since a change to a packed one would only break its checksum.
fn files(input: &[u8]) -> Vec<File> {
    let mut files = Vec::<File>::new();
    for line in input.split_inclusive(|byte| *byte == b'\n') {
        match (line.strip_prefix(b"==> ").and_then(|line| line.strip_suffix(b" <==\n")), files.last_mut()) {
            (Some(name), _) => files.push(File { name: String::from_utf8_lossy(name).into(), bytes: Vec::new() }),
            (None, Some(file)) => file.bytes.extend(line),
            (None, None) => return vec![File { name: "plan".into(), bytes: input.into() }],
        }
    }
    if !files.iter().any(|file| file.name.ends_with(".xml")) {
        return files;
    }
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for file in &files {
        let _ = archive.start_file(&file.name, stored).map(|()| archive.write_all(file.bytes.trim_ascii_end()));
    }
    archive.finish().into_iter().map(|bytes| File { name: "plan".into(), bytes: bytes.into_inner() }).collect()
}
