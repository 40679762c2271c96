//! Why a plan has no schedule. Backlogs are allowed, so the one cause is a stock that starts too full.

use serde::Serialize;

use super::check::overfull_level;
use super::plan::Replenishment;
use offing_model::outcome::Reason;
use offing_model::setting::Setting;

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Cause {
    StartsAboveMax,
}

/// Empty when the plan is feasible, in which case the fixed trips alone are a schedule.
pub fn reasons(plan: &Replenishment, setting: &Setting) -> Vec<Reason> {
    let overfull = plan.stocks.iter().enumerate().filter_map(|(index, stock)| {
        let (max, level) = (stock.max?, overfull_level(stock, setting)?);
        let detail = format!(
            "{} starts at {} and is still at {level} when day 1 ends, above its max of {max}, \
                 even if nothing is delivered. Lower initial or raise max",
            plan.stock_name(setting, stock),
            stock.initial
        );
        Some(Reason::new(Cause::StartsAboveMax, format!("/stocks/{index}/initial"), detail))
    });
    overfull.collect()
}
