//! The input: how it is read, and the rules that the form cannot state.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::form::PICK_UP;
use super::live::Loaded;
use offing_model::calendar::parse_date;
use offing_model::mistake::{Code, Mistakes, quoted};
use offing_model::record::{Node, Record};
use offing_model::setting::Setting;

pub const MOST_SKILLS: usize = 128;
pub const BASE: usize = 0;

pub struct Maintenance {
    pub tasks: Vec<Task>,
    /// All tasks, each later than the one that it comes `after`.
    pub in_order: Vec<usize>,
    /// Those that some team needs come first.
    pub skills: Vec<Skill>,
    pub skills_needed: usize,
    pub safety_distance_nm: f64,
    pub transfer_h: f64,
    /// Some legs come from `distances`, so the triangle inequality may fail.
    pub has_listed_legs: bool,
    /// For each row of `sailed`.
    pub loaded: Vec<Loaded>,
    /// For each row of `vessels`, with clock times.
    usual_terms: Vec<Terms>,
    /// By row of `vessels` and day, with clock times.
    row_terms: FxHashMap<(usize, usize), Terms>,
    /// By vessel and day, with clock times.
    own_terms: FxHashMap<(usize, usize), Terms>,
    skill_by_name: FxHashMap<String, usize>,
}

pub struct Task {
    pub id: String,
    pub site: usize,
    pub work_h: f64,
    /// Skills, each with a head count above 0.
    pub team: Vec<(usize, usize)>,
    pub required: bool,
    /// Those of the plan from its first day to its last. There may be none.
    pub days: Range<usize>,
    pub after: Option<usize>,
    pub stays: bool,
    pub parts_t: f64,
    pub loss_per_day: f64,
    /// One for each day, or one for all.
    revenues: Vec<f64>,
}

#[derive(Default)]
pub struct Skill {
    pub name: String,
    usual: Roster,
    by_day: FxHashMap<usize, Roster>,
}

/// A row of `technicians`.
#[derive(Clone, Copy, Default)]
pub struct Roster {
    pub available: usize,
    pub day_rate: f64,
}

/// What a vessel offers on one day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Terms {
    pub opens: f64,
    pub closes: f64,
    pub speed_kn: f64,
    pub cost_per_nm: f64,
    pub seats: usize,
    /// Infinite where there is no limit.
    pub payload_t: f64,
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

pub fn read(setting: &Setting, root: &Record, mistakes: &mut Mistakes) -> Maintenance {
    let mut plan = Maintenance {
        tasks: Vec::new(),
        in_order: Vec::new(),
        skills: Vec::new(),
        skills_needed: 0,
        safety_distance_nm: root.block("rules").number("safety_distance_nm"),
        transfer_h: root.block("rules").number("transfer_min") / 60.0,
        has_listed_legs: root.rows("distances").len() > 0,
        loaded: Vec::new(),
        usual_terms: Vec::new(),
        row_terms: FxHashMap::default(),
        own_terms: FxHashMap::default(),
        skill_by_name: FxHashMap::default(),
    };
    plan.read_terms(setting, root, mistakes);
    plan.tasks = root.rows("tasks").map(|row| plan.read_task(row, setting, mistakes)).collect();
    plan.order_tasks(mistakes);
    plan.skills_needed = plan.skills.len();
    if plan.skills_needed > MOST_SKILLS {
        let detail = format!("the teams need {} skills, and the limit is {MOST_SKILLS}", plan.skills_needed);
        mistakes.error(Code::TooLarge, "/tasks", detail);
    }
    plan.read_technicians(root, mistakes);
    if mistakes.is_clean() {
        super::slips::warn(&plan, setting, root, mistakes);
    }
    plan
}

impl Maintenance {
    /// A vessel's terms, with `opens` and `closes` as moments.
    pub fn terms(&self, setting: &Setting, vessel: usize, day: usize) -> Terms {
        let terms = *self.own_terms.get(&(vessel, day)).unwrap_or(self.terms_of_row(setting.fleet[vessel].row, day));
        Terms { opens: setting.calendar.at(day, terms.opens), closes: setting.calendar.at(day, terms.closes), ..terms }
    }

    pub fn skill(&self, name: &str) -> Option<&Skill> {
        self.skill_by_name.get(name).map(|index| &self.skills[*index])
    }

    /// Every vessel's terms on any day, with clock times.
    pub fn all_terms(&self, setting: &Setting) -> impl Iterator<Item = &Terms> {
        let usual = setting.fleet.iter().map(|vessel| &self.usual_terms[vessel.row]);
        usual.chain(self.row_terms.values()).chain(self.own_terms.values())
    }

    /// More than the objectives of any two schedules differ by.
    pub fn widest_margin(&self, setting: &Setting) -> f64 {
        let revenue: f64 = self.tasks.iter().map(|task| task.revenues.iter().copied().fold(0.0, f64::max)).sum();
        let day_rate = |skill: usize| self.skills[skill].rosters().map(|own| own.day_rate).fold(0.0, f64::max);
        let teams = self.tasks.iter().flat_map(|task| &task.team);
        let wages: f64 = teams.map(|(skill, heads)| day_rate(*skill) * *heads as f64).sum();
        let whole_day = |terms: &Terms| 25.0 * terms.speed_kn * terms.cost_per_nm;
        let trips = (setting.fleet.len() * setting.calendar.days()).min(self.tasks.len());
        revenue + wages + trips as f64 * self.all_terms(setting).map(whole_day).fold(0.0, f64::max) + 1.0
    }

    fn terms_of_row(&self, row: usize, day: usize) -> &Terms {
        self.row_terms.get(&(row, day)).unwrap_or(&self.usual_terms[row])
    }

    fn read_terms(&mut self, setting: &Setting, root: &Record, mistakes: &mut Mistakes) {
        let unknown = (f64::NAN, f64::NAN);
        let base = root.rows("bases").next().map_or(unknown, |base| base.window(unknown, mistakes));
        let (opens, closes) = if base.0 > base.1 { unknown } else { base };
        self.usual_terms = Vec::from_iter(root.rows("vessels").map(|row| Terms {
            opens,
            closes,
            speed_kn: row.number("speed_kn"),
            cost_per_nm: row.number("cost_per_nm"),
            seats: row.whole("seats"),
            payload_t: row.optional_number("payload_t").unwrap_or(f64::INFINITY),
        }));
        let key = |row: &Record| row.index("vessel").zip(row.index("day"));
        root.unique_rows("vessel_days", "vessel and day", key, mistakes);
        // One vessel's row stands over its whole row's, so those come first.
        let one_vessel =
            |row: &Record| setting.named(row).filter(|named| !named.is_row).map(|named| named.vessels.start);
        for row in root.rows("vessel_days").filter(|row| one_vessel(row).is_none()) {
            match key(row).and_then(|key| Some((key, self.usual_terms.get(key.0)?))) {
                Some((key, usual)) => drop(self.row_terms.insert(key, usual.under(row, mistakes))),
                None => drop(row.window((opens, closes), mistakes)),
            }
        }
        for row in root.rows("vessel_days") {
            let Some((vessel, day)) = one_vessel(row).zip(row.index("day")) else { continue };
            if let Some(own) = setting.fleet.get(vessel).filter(|own| own.row < self.usual_terms.len()) {
                self.own_terms.insert((vessel, day), self.terms_of_row(own.row, day).under(row, mistakes));
            }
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
        let days = open_days(row, &id, setting, mistakes);
        Task {
            id,
            site: row.index("platform").unwrap_or(BASE),
            work_h: row.number("work_h"),
            team: head_counts(row.get("team")).map(|(name, heads)| (self.intern(name), heads)).collect(),
            required: row.flag("required"),
            days,
            after: row.index("after"),
            stays: row.flag("stays"),
            parts_t: row.number("parts_t"),
            loss_per_day: row.number("loss_per_day"),
            revenues,
        }
    }

    /// Follows each chain of `after` to its head, and reports those that have none.
    fn order_tasks(&mut self, mistakes: &mut Mistakes) {
        let mut met_from = vec![None; self.tasks.len()];
        for last in 0..self.tasks.len() {
            let (chain, mut next) = (self.in_order.len(), Some(last));
            while let Some(task) = next.filter(|task| met_from.get(*task) == Some(&None)) {
                (met_from[task], next) = (Some(last), self.tasks[task].after);
                self.in_order.push(task);
            }
            self.in_order[chain..].reverse();
            if let Some(task) = next.filter(|task| met_from.get(*task) == Some(&Some(last))) {
                let Task { id, after, .. } = &self.tasks[task];
                let other = after.filter(|other| *other != task).map(|other| quoted(&self.tasks[other].id));
                let way = other.map_or(String::new(), |other| format!(", by way of {other}"));
                mistakes.error(
                    Code::Inconsistent,
                    format!("/tasks/{task}/after"),
                    format!("{id}: it comes after itself{way}"),
                );
            }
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
            let roster = Roster { available: row.whole("available"), day_rate: row.number("day_rate") };
            match row.index("day") {
                Some(day) => drop(self.skills[skill].by_day.insert(day, roster)),
                None => self.skills[skill].usual = roster,
            }
        }
    }

    fn intern(&mut self, name: &str) -> usize {
        *self.skill_by_name.entry(name.to_owned()).or_insert_with(|| {
            self.skills.push(Skill { name: name.to_owned(), ..Skill::default() });
            self.skills.len() - 1
        })
    }
}

impl Terms {
    /// These terms, but for what a row of `vessel_days` gives.
    fn under(&self, row: &Record, mistakes: &mut Mistakes) -> Self {
        let inherited = if self.opens > self.closes { (f64::NAN, f64::NAN) } else { (self.opens, self.closes) };
        let (opens, closes) = row.window(inherited, mistakes);
        let speed_kn = row.optional_number("speed_kn").unwrap_or(self.speed_kn);
        let cost_per_nm = row.optional_number("cost_per_nm").unwrap_or(self.cost_per_nm);
        Self { opens, closes, speed_kn, cost_per_nm, ..*self }
    }
}

impl Task {
    pub fn revenue(&self, day: usize) -> f64 {
        (self.full_revenue(day) - self.loss_per_day * day as f64).max(0.0)
    }

    /// Before lost output. Past the end of a list, its last figure holds.
    pub fn full_revenue(&self, day: usize) -> f64 {
        self.revenues[day.min(self.revenues.len() - 1)]
    }

    pub fn heads(&self) -> usize {
        self.team.iter().map(|(_, heads)| heads).sum()
    }
}

impl Skill {
    pub fn on(&self, day: usize) -> Roster {
        *self.by_day.get(&day).unwrap_or(&self.usual)
    }

    pub fn rosters(&self) -> impl Iterator<Item = &Roster> {
        self.by_day.values().chain([&self.usual])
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

/// The days of the plan that a task's first and last days and dates leave.
fn open_days(row: &Record, id: &str, setting: &Setting, mistakes: &mut Mistakes) -> Range<usize> {
    let limits = |day: &'static str, date: &'static str| {
        let dated = row.get(date).text().and_then(parse_date).filter(|_| setting.known_days().is_some());
        let dated = dated.map(|own| (setting.calendar.day_number(own) as i64 - 1, date));
        row.index(day).map(|own| (own as i64, day)).into_iter().chain(dated)
    };
    let (first, last) = (limits("first_day", "first_date").max(), limits("last_day", "last_date").min());
    if let Some(((_, first), (_, last))) = first.zip(last).filter(|(first, last)| last.0 < first.0) {
        mistakes.error(Code::WindowReversed, row.at(last), format!("{id}: its {last} is before its {first}"));
    }
    let days = setting.calendar.days() as i64;
    let (first, end) = (first.map_or(0, |own| own.0), last.map_or(days, |own| own.0 + 1));
    first.clamp(0, days) as usize..end.clamp(0, days) as usize
}

fn head_counts(team: &Node) -> impl Iterator<Item = (&str, usize)> {
    team.entries().iter().filter_map(|(skill, heads)| Some((skill.text()?, heads.whole()))).filter(|entry| entry.1 > 0)
}
