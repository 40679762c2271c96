//! Series of waves and wind, and what they write into a plan: windows, barred days, closures and weather chains.

pub mod barring;
pub mod chain;
pub mod closures;
pub mod draft;
pub mod limits;
pub mod options;
pub mod outlook;
pub mod periods;
pub mod record;
pub mod series;
pub mod windows;
