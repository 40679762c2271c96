#[path = "../src/coast/mod.rs"]
mod coast;
#[path = "../src/formats/mod.rs"]
mod formats;
#[path = "../src/planners/mod.rs"]
mod planners;
#[path = "../src/formats/tests/targets.rs"]
mod targets;
#[path = "../src/weather/mod.rs"]
mod weather;

static READER: std::sync::LazyLock<fn(&[u8])> = std::sync::LazyLock::new(|| match std::env::var("READER").as_deref() {
    Ok("sheets") => targets::sheets,
    Ok("json") => targets::json,
    Ok("series") => targets::series,
    _ => panic!("READER must be sheets, json or series"),
});

/// A panic that no reader catches aborts the process here, which is what libFuzzer looks for.
///
/// # Safety
/// `data` points to `size` bytes.
#[unsafe(export_name = "LLVMFuzzerTestOneInput")]
unsafe extern "C" fn test_one_input(data: *const u8, size: usize) -> i32 {
    READER(if size == 0 { &[] } else { unsafe { std::slice::from_raw_parts(data, size) } });
    0
}
