//! What joins a kind of plan to the service. A kind implements [`planner::Planner`], and is served as a [`Plan`].

mod change_cost;
pub mod changes;
pub mod compare;
pub mod departed;
mod figures;
pub mod fleet;
pub mod live;
mod nearest;
pub mod patch;
mod plan;
pub mod planner;
pub mod problem;
mod results;
mod retime;
mod solve;
#[cfg(feature = "testing")]
pub mod testing;

pub use plan::{Kind, Plan};
pub use planner::{Example, Size};
