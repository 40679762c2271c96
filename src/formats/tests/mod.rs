//! Seeded random JSON, and seeded damage to the fuzzer's samples of every format.

mod targets;

use std::path::Path;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::json;

pub fn seeded(seed: u64) -> impl RngExt {
    rand::rngs::SmallRng::seed_from_u64(seed)
}

/// The text in UTF-8 or UTF-16, with a byte-order mark or without.
pub fn encoded(text: &str, rng: &mut impl RngExt) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match rng.random_range(0..4) {
        0 => text.into(),
        1 => marked.into(),
        2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    }
}

fn value(depth: usize, rng: &mut impl RngExt) -> Value {
    let text = |rng: &mut _| {
        (0..RngExt::random_range(rng, 0..5))
            .map(|_| *['a', '"', '\\', '\n', 'å', '海', '🌊'].choose(rng).unwrap())
            .collect::<String>()
    };
    match rng.random_range(if depth == 0 { 5..7 } else { 0..if depth < 4 { 7 } else { 5 } }) {
        0 => Value::Null,
        1 => rng.random::<bool>().into(),
        2 => rng.random::<i64>().into(),
        3 => f64::from_bits(rng.random()).into(),
        4 => text(rng).into(),
        5 => (0..rng.random_range(0..4)).map(|_| value(depth + 1, rng)).collect(),
        _ => (0..rng.random_range(0..4)).map(|_| (text(rng), value(depth + 1, rng))).collect(),
    }
}

#[test]
fn json_is_read_as_it_was_written_and_refused_when_it_is_cut_short() {
    for seed in 0..500 {
        let mut rng = seeded(seed);
        let value = value(0, &mut rng);
        let text = if rng.random() { format!("{value:#}") } else { value.to_string() };
        let bytes = encoded(&text, &mut rng);
        assert_eq!(json::parse(&bytes), Ok(value), "{seed}");
        let detail = json::parse(&bytes[..rng.random_range(0..bytes.len())]).unwrap_err().detail;
        assert!(detail.contains(" line "), "{seed}: {detail}");
    }
}

fn damaged(sample: &[u8], rng: &mut impl RngExt) -> Vec<u8> {
    const PIECES: [&str; 14] = ["\"", ",", ";", "\n", "-", "9999", "1e308", "°", "(", "[", "{", ":", "\u{feff}", " "];
    let mut bytes = sample.to_vec();
    for _ in 0..rng.random_range(1..4) {
        let start = rng.random_range(0..=bytes.len());
        let end = bytes.len().min(start + rng.random_range(0..12));
        let from = rng.random_range(0..sample.len());
        let piece = match rng.random_range(0..3) {
            0 => PIECES.choose(rng).unwrap().as_bytes().to_vec(),
            1 => sample[from..sample.len().min(from + 20)].to_vec(),
            _ => (start..end).map(|_| rng.random()).collect(),
        };
        bytes.splice(start..end, piece);
    }
    bytes
}

#[test]
fn a_damaged_file_is_read_or_refused_without_a_panic() {
    for (name, target) in
        [("sheets", targets::sheets as fn(&[u8])), ("json", targets::json), ("series", targets::series)]
    {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/samples").join(name);
        let samples: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        assert!(!samples.is_empty());
        for (path, seed) in samples.iter().flat_map(|path| (0..25).map(move |seed| (path, seed))) {
            let input = damaged(&std::fs::read(path).unwrap(), &mut seeded(seed));
            assert!(std::panic::catch_unwind(|| target(&input)).is_ok(), "{} with seed {seed}", path.display());
        }
    }
}
