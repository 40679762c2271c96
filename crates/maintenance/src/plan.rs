//! The input: its form, how it is read, and the rules that the form cannot state.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde_json::json;

use offing_model::form::{Form, MOST_DAYS};
use offing_model::mistake::{Code, Mistakes, child, quoted, suggestion};
use offing_model::record::{Node, Record};
use offing_model::setting::Setting;
use offing_model::shape::{
    COST, Field, HOURS, MILES, MINUTES, MOST_ROWS, PEOPLE, SPEED, Shape, either, list, map, table,
};

pub const MOST_SKILLS: usize = 128;
const MOST_TASKS: usize = 20_000;
pub const BASE: usize = 0;
pub const DROP_OFF: &str = "drop_off";
pub const PICK_UP: &str = "pick_up";

pub struct Maintenance {
    pub tasks: Vec<Task>,
    /// Those that some team needs come first.
    pub skills: Vec<Skill>,
    pub skills_needed: usize,
    pub safety_distance_nm: f64,
    pub transfer_h: f64,
    /// Some legs come from `distances`, so the triangle inequality may fail.
    pub has_listed_legs: bool,
    /// For each row of `vessels`, with clock times.
    usual_terms: Vec<Terms>,
    /// By row of `vessels` and day, with clock times.
    special_terms: FxHashMap<(usize, usize), Terms>,
    skill_by_name: FxHashMap<String, usize>,
}

pub struct Task {
    pub id: String,
    pub site: usize,
    pub work_h: f64,
    /// Skills, each with a head count above 0.
    pub team: Vec<(usize, usize)>,
    pub required: bool,
    /// One for each day, or one for all.
    revenues: Vec<f64>,
}

#[derive(Default)]
pub struct Skill {
    pub name: String,
    usual: usize,
    by_day: FxHashMap<usize, usize>,
}

/// What a vessel offers on one day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Terms {
    pub opens: f64,
    pub closes: f64,
    pub speed_kn: f64,
    pub cost_per_nm: f64,
    pub seats: usize,
}

/// What a trip adds to the shared fields. The checker works out what is left out.
#[derive(Clone, Debug)]
pub struct Manifest {
    pub day: Option<usize>,
    pub technicians: Option<BTreeMap<String, usize>>,
}

/// What happens at a platform stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transfer {
    pub task: usize,
    pub is_pick_up: bool,
}

pub fn form() -> Form {
    let vessel_day = vec![
        Field::required("vessel", Shape::Ref("vessels"), "A row of vessels: all of its vessels, if it has a count."),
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
    ];
    let task = vec![
        Field::required("id", Shape::Id, "The task's key."),
        Field::optional("name", Shape::Text, "A name to show."),
        Field::required("platform", Shape::Ref("platforms"), "The turbine."),
        Field::required("work_h", HOURS, "Hours from the end of the drop-off until the team can be fetched."),
        Field::required("team", map(Shape::Text, PEOPLE), "The head count of each skill."),
        Field::required("revenue", either(COST, list(COST, MOST_DAYS)), "What it earns: one figure, or one a day."),
        Field::default("required", Shape::Flag, false, "Whether it must be done, even at a loss."),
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

pub fn read(setting: &Setting, root: &Record, mistakes: &mut Mistakes) -> Maintenance {
    let mut plan = Maintenance {
        tasks: Vec::new(),
        skills: Vec::new(),
        skills_needed: 0,
        safety_distance_nm: root.block("rules").number("safety_distance_nm"),
        transfer_h: root.block("rules").number("transfer_min") / 60.0,
        has_listed_legs: root.rows("distances").len() > 0,
        usual_terms: Vec::new(),
        special_terms: FxHashMap::default(),
        skill_by_name: FxHashMap::default(),
    };
    plan.read_terms(root, mistakes);
    plan.tasks = root.rows("tasks").map(|row| plan.read_task(row, setting, mistakes)).collect();
    plan.skills_needed = plan.skills.len();
    if plan.skills_needed > MOST_SKILLS {
        let detail = format!("the teams need {} skills, and the limit is {MOST_SKILLS}", plan.skills_needed);
        mistakes.error(Code::TooLarge, "/tasks", detail);
    }
    plan.read_technicians(root, mistakes);
    if mistakes.is_clean() {
        plan.warn_of_slips(setting, root, mistakes);
    }
    plan
}

impl Maintenance {
    /// The terms of a row of `vessels`, with `opens` and `closes` as moments.
    pub fn terms(&self, setting: &Setting, row: usize, day: usize) -> Terms {
        let terms = *self.special_terms.get(&(row, day)).unwrap_or(&self.usual_terms[row]);
        Terms { opens: setting.calendar.at(day, terms.opens), closes: setting.calendar.at(day, terms.closes), ..terms }
    }

    pub fn skill(&self, name: &str) -> Option<&Skill> {
        self.skill_by_name.get(name).map(|index| &self.skills[*index])
    }

    fn read_terms(&mut self, root: &Record, mistakes: &mut Mistakes) {
        let unknown = (f64::NAN, f64::NAN);
        let base = root.rows("bases").next().map_or(unknown, |base| base.window(unknown, mistakes));
        let (opens, closes) = if base.0 > base.1 { unknown } else { base };
        self.usual_terms = Vec::from_iter(root.rows("vessels").map(|row| Terms {
            opens,
            closes,
            speed_kn: row.number("speed_kn"),
            cost_per_nm: row.number("cost_per_nm"),
            seats: row.whole("seats"),
        }));
        let key = |row: &Record| row.index("vessel").zip(row.index("day"));
        root.unique_rows("vessel_days", "vessel and day", key, mistakes);
        for row in root.rows("vessel_days") {
            let (opens, closes) = row.window((opens, closes), mistakes);
            let Some((vessel, day)) = key(row) else { continue };
            let Some(usual) = self.usual_terms.get(vessel) else { continue };
            let speed_kn = row.optional_number("speed_kn").unwrap_or(usual.speed_kn);
            let cost_per_nm = row.optional_number("cost_per_nm").unwrap_or(usual.cost_per_nm);
            self.special_terms.insert((vessel, day), Terms { opens, closes, speed_kn, cost_per_nm, ..*usual });
        }
    }

    fn read_task(&mut self, row: &Record, setting: &Setting, mistakes: &mut Mistakes) -> Task {
        let id = row.text("id").to_owned();
        let revenues = match row.get("revenue") {
            Node::List(items) => {
                if let Some(days) = setting.known_days().filter(|days| *days != items.len()) {
                    let detail = format!("{id}: revenue has {} figures, but the plan has {days} days", items.len());
                    mistakes.error(Code::WrongLength, row.at("revenue"), detail);
                }
                items.iter().map(Node::number).collect()
            }
            single => vec![single.number()],
        };
        Task {
            id,
            site: row.index("platform").unwrap_or(BASE),
            work_h: row.number("work_h"),
            team: head_counts(row.get("team")).map(|(name, heads)| (self.intern(name), heads)).collect(),
            required: row.flag("required"),
            revenues,
        }
    }

    fn read_technicians(&mut self, root: &Record, mistakes: &mut Mistakes) {
        let key = |row: &Record| {
            let has_sound_day = row.index("day").is_some() || !row.get("day").is_given();
            row.get("skill").text().filter(|_| has_sound_day).map(|skill| (skill.to_owned(), row.index("day")))
        };
        root.unique_rows("technicians", "skill and day", key, mistakes);
        for row in root.rows("technicians") {
            let skill = self.intern(row.text("skill"));
            match row.index("day") {
                Some(day) => drop(self.skills[skill].by_day.insert(day, row.whole("available"))),
                None => self.skills[skill].usual = row.whole("available"),
            }
        }
    }

    fn intern(&mut self, name: &str) -> usize {
        *self.skill_by_name.entry(name.to_owned()).or_insert_with(|| {
            self.skills.push(Skill { name: name.to_owned(), ..Skill::default() });
            self.skills.len() - 1
        })
    }

    fn warn_of_slips(&self, setting: &Setting, root: &Record, mistakes: &mut Mistakes) {
        let all_terms = || self.usual_terms.iter().chain(self.special_terms.values());
        let longest_h = all_terms().map(|terms| terms.closes - terms.opens).fold(0.0, f64::max);
        let seats = setting.fleet.iter().map(|vessel| self.usual_terms[vessel.row].seats).max();
        let mut unstaffed: Vec<bool> = self.skills.iter().map(|skill| skill.most() == 0).collect();
        for (task, row) in self.tasks.iter().zip(root.rows("tasks")) {
            let (id, heads) = (&task.id, task.heads());
            for (skill, _) in task.team.iter().filter(|(skill, _)| std::mem::take(&mut unstaffed[*skill])) {
                let name = &self.skills[*skill].name;
                let staffed = self.skills.iter().filter(|skill| skill.most() > 0).map(|skill| skill.name.as_str());
                let detail = format!("{id}: no technician has the skill {}{}", quoted(name), suggestion(name, staffed));
                mistakes.warn(Code::CannotBeServed, child(&row.at("team"), name), detail);
            }
            if heads == 0 {
                mistakes.warn(Code::UnusualValue, row.at("team"), format!("{id}: the team has nobody in it"));
            } else if let Some(seats) = seats.filter(|seats| heads > *seats) {
                let detail = format!("{id}: the team of {heads} does not fit the largest vessel's {seats} seats");
                mistakes.warn(Code::CannotBeServed, row.at("team"), detail);
            }
            if task.work_h > longest_h && seats.is_some() {
                let detail = format!("{id}: {} h of work do not fit in any day. Is that the right unit?", task.work_h);
                mistakes.warn(Code::CannotBeServed, row.at("work_h"), detail);
            }
        }
    }
}

impl Task {
    pub fn revenue(&self, day: usize) -> f64 {
        self.revenues[day.min(self.revenues.len() - 1)]
    }

    pub fn heads(&self) -> usize {
        self.team.iter().map(|(_, heads)| heads).sum()
    }
}

impl Skill {
    pub fn available(&self, day: usize) -> usize {
        *self.by_day.get(&day).unwrap_or(&self.usual)
    }

    fn most(&self) -> usize {
        self.by_day.values().copied().fold(self.usual, usize::max)
    }
}

impl Manifest {
    pub fn read(trip: &Record, mistakes: &mut Mistakes) -> Self {
        let is_timed = |stop: &Record| ["arrive", "start", "end"].iter().any(|time| stop.get(time).is_given());
        if !trip.get("depart").is_given() && !trip.rows("stops").any(is_timed) {
            trip.require("day", "on a trip that has no times", mistakes);
        }
        let aboard = trip.get("technicians");
        let named = head_counts(aboard).map(|(skill, heads)| (skill.to_owned(), heads));
        Self { day: trip.index("day"), technicians: aboard.is_given().then(|| named.collect()) }
    }
}

impl Transfer {
    pub fn read(stop: &Record, mistakes: &mut Mistakes) -> Option<Self> {
        let task = stop.require("task", "at a platform", mistakes).index();
        let action = stop.require("action", "at a platform", mistakes).text();
        Some(Self { task: task?, is_pick_up: action? == PICK_UP })
    }
}

fn head_counts(team: &Node) -> impl Iterator<Item = (&str, usize)> {
    team.entries().iter().filter_map(|(skill, heads)| Some((skill.text()?, heads.whole()))).filter(|entry| entry.1 > 0)
}
