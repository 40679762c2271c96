//! The `solve` block: how long, how exactly and by which method.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::mistake::{Mistake, Mistakes};
use super::reader::Context;
use super::record::Record;
use super::shape::{COST, Field, Shape, number, whole};

/// How to solve a plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Options {
    pub time_limit_s: f64,
    /// The relative gap within which a schedule counts as optimal.
    pub gap: f64,
    pub method: Method,
    pub seed: u64,
    /// Every core, if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub threads: Option<usize>,
    /// What a replan must gain for each trip of `start_from` that it alters.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub change_cost: f64,
    /// Whether to log each round on standard error. Only the command line sets it.
    #[serde(skip)]
    pub verbose: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// A schedule at once, then better ones, then the proof.
    Auto,
    /// The decomposition alone.
    Exact,
    /// Search alone.
    Heuristic,
    /// The compact model on HiGHS.
    Milp,
}

fn is_zero(amount: &f64) -> bool {
    *amount == 0.0
}

impl Default for Options {
    fn default() -> Self {
        let shape = Shape::Record(Self::fields());
        Self::read(
            Context::default().read(&serde_json::json!({}), &shape, "", "solve", &mut Mistakes::default()).record(),
        )
    }
}

impl Options {
    pub fn fields() -> Vec<Field> {
        vec![
            Field::default("time_limit_s", number(0.01, 86_400.0), 60, "The longest that the solver may run."),
            Field::default(
                "gap",
                number(0.0, 1.0),
                0.0001,
                "The relative gap within which a schedule counts as optimal.",
            ),
            Field::default("method", Shape::Choice(&["auto", "exact", "heuristic", "milp"]), "auto", "The solver."),
            Field::default("seed", whole(0, (1 << 53) - 1), 0, "The seed of all random choices."),
            Field::optional("threads", whole(1, 256), "Threads for the solver."),
            Field::default("change_cost", COST, 0, "What a replan must gain for each trip that it alters."),
        ]
    }

    pub(crate) fn read(block: &Record) -> Self {
        Self {
            time_limit_s: block.number("time_limit_s"),
            gap: block.number("gap"),
            method: serde_json::from_value(block.text("method").into()).unwrap_or(Method::Auto),
            seed: block.number("seed") as u64,
            threads: block.optional_number("threads").map(|threads| threads as usize),
            change_cost: block.number("change_cost"),
            verbose: false,
        }
    }

    /// These options, with those that the `solve` block `changes` names replaced.
    pub fn with(&self, changes: &Value) -> Result<Self, Vec<Mistake>> {
        let mut block = serde_json::json!(self);
        json_patch::merge(&mut block, changes);
        let mut mistakes = Mistakes::default();
        let node = Context::default().read(&block, &Shape::Record(Self::fields()), "", "solve", &mut mistakes);
        mistakes.or(Self::read(node.record()))
    }
}
