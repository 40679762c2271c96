//! How a finished schedule fares in fresh draws of weather or demand.

use serde_json::{Value, json};

use crate::planners::{Plan, kinds};
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::reader::Context;
use offing_model::schedule::Schedule;
use offing_model::shape::{Field, Shape, whole};

pub fn request_fields() -> Vec<Field> {
    vec![
        Field::default("draws", whole(2, 200_000), 10_000, "How many weeks of weather, or sets of demands, to draw."),
        Field::default("seed", whole(0, (1 << 53) - 1), 0, "The seed of the draws."),
    ]
}

/// The request's `draws` and `seed`, and then the kind's own figures.
pub fn run(plan: &Plan, schedule: &Schedule, request: &Value) -> Result<Value, Vec<Mistake>> {
    let mut mistakes = Mistakes::default();
    let node = Context::default().read(request, &Shape::Record(request_fields()), "", "the request", &mut mistakes);
    let (draws, seed) = mistakes.or((node.record().whole("draws"), node.record().whole("seed") as u64))?;
    let Some(figures) = plan.simulate(schedule, draws, seed) else {
        let able: Vec<&str> = kinds().filter(|kind| kind.simulates).map(|kind| kind.name).collect();
        let detail =
            format!("a {} plan has nothing random to simulate. Only {} plans do", plan.kind.name, able.join(" and "));
        return Err(vec![Mistake::new(Code::Inconsistent, "", detail)]);
    };
    let mut simulation = json!({"kind": plan.kind.name, "draws": draws, "seed": seed});
    json_patch::merge(&mut simulation, &figures);
    Ok(simulation)
}
