//! The schemas of results, evaluations and comparisons. What each kind adds to them is in [`super::kinds`].

use serde_json::{Value, json};

use super::forms::{is_required, schema};
use super::kinds::{self, Additions};
use super::parts::{Part, by_name, choice, instant, list, merged, number, object, optional, or_null, required};
use super::parts::{text, whole};
use super::{Schemas, capitalised, named};
use offing_model::shape::{Field, Shape};

pub(super) fn add(schemas: &mut Schemas) {
    let (mut results, mut all) = (Vec::new(), AllKinds::default());
    for kind in crate::planners::kinds() {
        let (name, form, own) = (capitalised(kind.name), (kind.form)(), kinds::additions(kind.name, schemas));
        let mut add = |suffix: &str, schema: Value| schemas.add(&format!("{name}{suffix}"), schema);

        let timed_stop =
            written(form.stop_fields(), &own, &["arrive", "start", "end", "nm", "sail_h"], own.in_every_stop);
        let timed_trip = written(form.trip_fields(), &own, &["depart", "turnaround_h"], own.in_every_trip);
        let stop = add("Stop", object(STOP, timed_stop));
        let trip = add("Trip", trip(timed_trip, stop));
        let schedule = add("Schedule", schedule(trip));
        let breakdown = add("Breakdown", breakdown(own.breakdown.clone()));
        let figures = add("Figures", figures(own.figures.clone()));
        let nearest = add("Nearest", nearest(schedule.clone(), breakdown.clone()));
        let found = [
            optional("breakdown", breakdown, "Only with a schedule."),
            optional("schedule", schedule, "The best so far, if there is any."),
            optional("nearest", nearest, "Only where there is no schedule."),
        ];
        let parts = [verdict(kind.name), found.into(), report(figures, own.report.clone())].concat();
        results.push((kind.name, add("Result", object("A schedule, and what is proven of it.", parts))));

        all.stops.push(given(form.stop_fields(), &own));
        all.trips.push(given(form.trip_fields(), &own));
        all.breakdowns.push(own.breakdown);
        all.figures.push(own.figures);
        all.reports.push(own.report);
    }
    schemas.add_tagged("Result", "What a solve has found and proven.", "kind", results);
    all.add(schemas);
    add_comparison(schemas);
    add_stored(schemas);
}

const STOP: &str = "A call, or the arrival at a base.";

/// The fields of every kind, for the documents that do not name theirs: a planner's own schedule, and its evaluation.
#[derive(Default)]
struct AllKinds {
    stops: Vec<Vec<Part>>,
    trips: Vec<Vec<Part>>,
    breakdowns: Vec<Vec<Part>>,
    figures: Vec<Vec<Part>>,
    reports: Vec<Vec<Part>>,
}

impl AllKinds {
    fn add(self, schemas: &mut Schemas) {
        let stop = schemas.add("Stop", object(STOP, merged(&self.stops)));
        let trip = schemas.add("Trip", trip(merged(&self.trips), stop));
        let schedule = schemas.add("Schedule", schedule(trip));
        let figures = schemas.add("Figures", figures(merged(&self.figures)));
        let parts = vec![
            required("valid", json!({"type": "boolean"}), "Whether it keeps every rule."),
            required("violations", list(named("Reason")), "The rules that it breaks."),
            required("objective", or_null(number()), "Null where the trips are too malformed to cost."),
            required("breakdown", breakdown(merged(&self.breakdowns)), "The terms of the objective."),
            required("schedule", schedule, "With every time filled in."),
            optional("warnings", list(named("Mistake")), "What a posted sheet may have meant otherwise."),
        ];
        let description = "The checker's verdict, with what a result of the plan's kind reports.";
        schemas.add("Evaluation", object(description, [parts, report(figures, merged(&self.reports))].concat()));
    }
}

/// A trip's or a stop's fields as a planner may give them.
fn given(fields: Vec<Field>, own: &Additions) -> Vec<Part> {
    let part = |field: &Field| {
        let derived =
            || own.derived.iter().find(|(name, _)| *name == field.name).map_or_else(number, |own| own.1.clone());
        let schema = match field.shape {
            Shape::Derived => derived(),
            _ if field.name == "stops" => Value::Null,
            _ => schema(&field.shape),
        };
        Part { name: field.name, schema, doc: field.doc, is_required: is_required(field) }
    };
    fields.iter().map(part).collect()
}

/// The same fields as the checker writes them: it fills in those that are named, and gives days by number.
fn written(fields: Vec<Field>, own: &Additions, shared: &[&str], the_kinds: &[&str]) -> Vec<Part> {
    let mut parts = given(fields, own);
    for part in &mut parts {
        part.is_required |= shared.contains(&part.name) || the_kinds.contains(&part.name);
        if part.schema == schema(&Shape::Day) {
            (part.schema, part.doc) = (whole(), "The day, from 1. What was sailed before the first has none.");
        }
    }
    parts
}

fn trip(parts: Vec<Part>, stop: Value) -> Value {
    let with_stops = |part: Part| if part.name == "stops" { Part { schema: list(stop.clone()), ..part } } else { part };
    object("From a base to a base.", parts.into_iter().map(with_stops))
}

fn schedule(trip: Value) -> Value {
    object("The trips of all vessels.", [required("trips", list(trip), "In a result, by departure.")])
}

fn breakdown(terms: Vec<Part>) -> Value {
    let mut breakdown = object("The terms of the objective, which sum to it.", terms);
    breakdown["additionalProperties"] = number();
    breakdown
}

fn figures(own: Vec<Part>) -> Value {
    let shared = [
        required("trips", whole(), "How many trips sail."),
        required("vessels_used", whole(), "How many vessels sail."),
        required("sailed_nm", number(), "The miles of all trips."),
        required("hours_at_sea", number(), "From each departure to its return."),
    ];
    object("A schedule in a few numbers.", shared.into_iter().chain(own))
}

fn nearest(schedule: Value, breakdown: Value) -> Value {
    let parts = [
        required("schedule", schedule, "It keeps every rule but the demands in `unmet`."),
        required("unmet", list(named("Reason")), "Each points to a row of the plan."),
        required("objective", or_null(number()), "That of the trips which it does sail."),
        required("breakdown", breakdown, "The terms of that objective."),
    ];
    object("The schedule that comes nearest to a plan for which there is none.", parts)
}

fn verdict(kind: &str) -> Vec<Part> {
    vec![
        required("kind", choice(&[kind]), "The plan's kind."),
        optional("name", text(), "The plan's name."),
        optional("reference", text(), "The plan's reference."),
        optional("currency", text(), "The plan's currency."),
        required("status", named("Status"), "What is known of the best schedule."),
        required("sense", named("Sense"), "Whether the objective is a cost or a profit."),
        required("objective", or_null(number()), "Null without a schedule."),
        required("bound", or_null(number()), "No schedule is better than this."),
        required(
            "gap",
            or_null(number()),
            "The distance from the objective to the bound, as a share of the objective.",
        ),
        optional(
            "objective_with_changes",
            or_null(number()),
            "The objective with `solve.change_cost` for each altered trip.",
        ),
        optional("reasons", list(named("Reason")), "Why no schedule exists."),
        required("stats", named("Stats"), "How the solve went."),
    ]
}

fn report(figures: Value, own: Vec<Part>) -> Vec<Part> {
    let shared = [
        optional("figures", figures, "Only with a schedule."),
        optional("changes", list(named("Change")), "How the schedule differs from the plan's `start_from`."),
        optional("bound_scope", text(), "What the bound speaks of, where that is not simply the objective."),
    ];
    shared.into_iter().chain(own).collect()
}

fn add_comparison(schemas: &mut Schemas) {
    let change = [
        required("change", choice(&["added", "removed", "retimed", "amended", "reassigned"]), "What became of it."),
        required("vessel", text(), "The vessel that sails it, or was to."),
        required("trip", or_null(whole()), "Its index in the schedule, unless it was removed."),
        required("detail", text(), "The same in words."),
    ];
    let change = schemas.add("Change", object("How a trip differs from the old schedule's.", change));
    let sides = [("this", "In this job."), ("other", "In the other."), ("difference", "This less other.")];
    let sides = sides.map(|(name, doc)| required(name, number(), doc));
    let difference = schemas.add("Difference", object("A number in two schedules.", sides));
    let comparison = [
        required("objective", difference.clone(), "The objective."),
        required("breakdown", by_name(difference.clone()), "Each term of the objective."),
        required("figures", by_name(difference), "Each figure."),
        required("changes", list(change), "They take the other as the old schedule."),
    ];
    schemas.add("Comparison", object("Two schedules side by side.", comparison));
}

/// A stored plan, and the two ways in which a job is sent unasked.
fn add_stored(schemas: &mut Schemas) {
    let plan = [
        required("id", text(), "The plan's key."),
        required("kind", text(), "The plan's kind."),
        optional("name", or_null(text()), "The plan's name."),
        optional("reference", or_null(text()), "The plan's reference."),
        optional("sweep_id", or_null(text()), "The sweep of which it is a run."),
        required("created_at", instant(), "When it was stored."),
        required("plan", named("Plan"), "As it was posted."),
    ];
    schemas.add("StoredPlan", object("A stored plan never changes.", plan));
    let job = json!({"type": "string", "contentMediaType": "application/json", "contentSchema": named("Job")});
    schemas.add("JobEvent", object("A server-sent event.", [required("data", job, "The job, as JSON.")]));
    let webhook = [
        required("type", choice(&["job.succeeded", "job.failed", "job.cancelled"]), "How the job ended."),
        required("timestamp", instant(), "When it ended."),
        required("data", named("Job"), "The job."),
    ];
    schemas.add("Webhook", object("What each webhook endpoint is sent when a job ends.", webhook));
}
