//! What joins a kind of plan to the service. A kind implements [`planner::Planner`], and is served as a [`Plan`].

pub mod changes;
pub mod fleet;
mod nearest;
mod plan;
pub mod planner;
pub mod problem;
mod results;
mod solve;
#[cfg(feature = "testing")]
pub mod testing;

pub use plan::{Kind, Plan};
pub use planner::{Example, Size};
