//! The fields of a plan and of its trips.

use serde_json::json;

use offing_model::form::{Form, MOST_DAYS};
use offing_model::shape::{
    COST, Field, HOURS, MILES, MINUTES, MOST_ROWS, PEOPLE, ROW_OR_VESSEL, SPEED, Shape, either, list, map, number,
    table,
};

const MOST_TASKS: usize = 20_000;
const TONNES: Shape = number(0.0, 1e6);
pub const DROP_OFF: &str = "drop_off";
pub const PICK_UP: &str = "pick_up";

pub fn form() -> Form {
    let vessel_day = vec![
        Field::required("vessel", Shape::Ref(ROW_OR_VESSEL), "A row of vessels, or one vessel such as CTV-2."),
        Field::required("day", Shape::Day, "The day on which these terms hold."),
        Field::optional("opens", Shape::Clock, "The earliest departure. Equal to closes, it keeps the vessel in port."),
        Field::optional("closes", Shape::Clock, "The latest return."),
        Field::optional("speed_kn", SPEED, "The day's sailing speed."),
        Field::optional("cost_per_nm", COST, "The day's cost of a mile."),
    ];
    let technicians = vec![
        Field::required("skill", Shape::Text, "The skill, as the teams name it."),
        Field::required("available", PEOPLE, "How many can go to sea."),
        Field::optional("day", Shape::Day, "Without it, the row holds on every day that has no row of its own."),
        Field::default("day_rate", COST, 0, "What each one costs who is carried that day."),
    ];
    let task = vec![
        Field::required("id", Shape::Id, "The task's key."),
        Field::optional("name", Shape::Text, "A name to show."),
        Field::required("platform", Shape::Ref("platforms"), "The turbine."),
        Field::required("work_h", HOURS, "Hours from the end of the drop-off until the team can be fetched."),
        Field::required("team", map(Shape::Text, PEOPLE), "The head count of each skill."),
        Field::required("revenue", either(COST, list(COST, MOST_DAYS)), "What it earns: one figure, or one a day."),
        Field::default("required", Shape::Flag, false, "Whether it must be done, even at a loss."),
        Field::optional("first_day", Shape::Day, "It is done on no earlier day."),
        Field::optional("last_day", Shape::Day, "It is done on no later day."),
        Field::optional("first_date", Shape::Date, "As first_day, for a date that may lie outside the plan."),
        Field::optional("last_date", Shape::Date, "As last_day, for a date that may lie outside the plan."),
        Field::optional("after", Shape::Ref("tasks"), "It is done only if this task is done on an earlier day."),
        Field::default("stays", Shape::Flag, false, "Whether the vessel waits alongside until the work is done."),
        Field::default("parts_t", TONNES, 0, "The weight of the parts that its trip takes out."),
        Field::default("loss_per_day", COST, 0, "What it earns less for each day after the first, down to 0."),
    ];
    let rules = vec![
        Field::required("safety_distance_nm", MILES, "The furthest apart that two teams of one vessel may work."),
        Field::default("transfer_min", MINUTES, 0, "Minutes for each drop-off and each pick-up."),
    ];
    Form {
        barred_by_day: true,
        base: vec![
            Field::default("opens", Shape::Clock, "08:00", "The earliest departure."),
            Field::default("closes", Shape::Clock, "20:00", "The latest return."),
        ],
        vessel: vec![
            Field::required("seats", PEOPLE, "How many technicians it can carry."),
            Field::required("cost_per_nm", COST, "The cost of a mile."),
            Field::optional("payload_t", TONNES, "The most parts that a trip takes out. No limit, if left out."),
        ],
        plan: vec![
            Field::default("vessel_days", table(vessel_day, MOST_ROWS), json!([]), "Terms that differ on one day."),
            Field::required("technicians", table(technicians, MOST_ROWS), "Who is available, by skill and day."),
            Field::required("tasks", table(task, MOST_TASKS), "The work on offer."),
            Field::required("rules", Shape::Record(rules), "The rules of the site."),
        ],
        trip: vec![
            Field::optional("day", Shape::Day, "The day of the trip. It may be left out where the trip has a time."),
            Field::optional("technicians", map(Shape::Text, PEOPLE), "Who is aboard. The fewest, if left out."),
        ],
        stop: vec![
            Field::optional("task", Shape::Ref("tasks"), "The task whose team transfers, at a platform."),
            Field::optional("action", Shape::Choice(&[DROP_OFF, PICK_UP]), "Which way it transfers, at a platform."),
            Field::derived("work_h", "At a drop-off, the hours of work that follow it."),
        ],
        ..Form::default()
    }
}
