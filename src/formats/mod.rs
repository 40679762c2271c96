//! Plans and results as files: JSON, spreadsheets, forecasts, Gantt charts, maps and calendars.

pub mod archive;
mod content;
pub mod download;
pub mod export;
pub mod forecast;
pub mod gantt;
pub mod json;
mod rounding;
mod sheets;
pub mod shown;
#[cfg(test)]
mod tests;
mod text;
pub mod upload;
mod words;

use offing_model::mistake::{Code, Mistake};

/// `what` completes "… more than the limit".
fn past_limit(what: &str, limit: usize) -> Mistake {
    let size = if limit.is_multiple_of(1 << 20) { format!("{} MiB", limit >> 20) } else { format!("{limit} bytes") };
    Mistake::new(Code::TooLarge, "", format!("{what} more than the limit of {size}"))
}

fn unreadable(detail: impl Into<String>) -> Mistake {
    Mistake::new(Code::Unreadable, "", detail)
}
