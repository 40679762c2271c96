//! Tries every order of stops on every vessel and day. It reads the JSON itself, for plans in UTC on a plane.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use offing_model::calendar::parse_clock;

/// Head counts, in the order of [`Puzzle::skills`].
type Heads = Vec<u64>;
/// The most that can be netted with each set of tasks and head counts.
type Options = BTreeMap<(u32, Heads), f64>;

pub fn best_objective(plan: &Value) -> Option<f64> {
    let puzzle = Puzzle::new(plan);
    let nobody = vec![0; puzzle.skills.len()];
    let mut reached = Options::from([((0, nobody.clone()), 0.0)]);
    for day in 1..=plan["days"].as_u64().unwrap() {
        let available: Heads =
            puzzle.skills.iter().map(|skill| number(&roster(plan, skill, day)["available"]) as u64).collect();
        // What was done before the day is kept in the upper bits, for the tasks that come after others.
        reached = reached.into_iter().map(|((done, crew), net)| ((done | done << 16, crew), net)).collect();
        for row in rows(plan, "vessels") {
            let (count, id) = (row["count"].as_u64().unwrap_or(1), row["id"].as_str().unwrap());
            for name in (1..=count).map(|n| if count == 1 { id.to_owned() } else { format!("{id}-{n}") }) {
                reached = combine(&reached, &puzzle.options(row, &name, day, &available), &available);
            }
        }
        let tasks = rows(plan, "tasks");
        let is_in_order = |done: u32| {
            let before = |task: &Value| tasks.iter().position(|other| other["id"] == task["after"]);
            let mut made = tasks.iter().enumerate().filter(|(bit, _)| done >> bit & 1 == 1);
            made.all(|(_, task)| before(task).is_none_or(|bit| done >> (16 + bit) & 1 == 1))
        };
        let in_order = reached.into_iter().filter(|((done, _), _)| is_in_order(*done));
        reached =
            in_order.fold(Options::new(), |next, ((done, _), net)| raised(next, (done & 0xffff, nobody.clone()), net));
    }
    let required: u32 =
        rows(plan, "tasks").iter().zip(0..).filter(|(task, _)| task["required"] == true).map(|(_, bit)| 1 << bit).sum();
    reached.into_iter().filter(|((done, _), _)| done & required == required).map(|(_, net)| net).reduce(f64::max)
}

fn combine(reached: &Options, options: &Options, available: &Heads) -> Options {
    let mut next = Options::new();
    for ((done, at_sea), so_far) in reached {
        for ((tasks, crew), net) in options.iter().filter(|((tasks, _), _)| tasks & done == 0) {
            let at_sea: Heads = at_sea.iter().zip(crew).map(|(a, b)| a + b).collect();
            if at_sea.iter().zip(available).all(|(a, b)| a <= b) {
                next = raised(next, (done | tasks, at_sea), so_far + net);
            }
        }
    }
    next
}

fn raised(mut options: Options, key: (u32, Heads), net: f64) -> Options {
    options.entry(key).and_modify(|best| *best = best.max(net)).or_insert(net);
    options
}

struct Puzzle<'a> {
    plan: &'a Value,
    skills: Vec<&'a str>,
    /// Between tasks, with the base last.
    nm: Vec<Vec<f64>>,
    teams: Vec<Heads>,
    work_h: Vec<f64>,
    parts_t: Vec<f64>,
    stays: Vec<bool>,
    safety_nm: f64,
    transfer_h: f64,
}

struct Voyage<'a> {
    closes: f64,
    speed_kn: f64,
    cost_per_nm: f64,
    seats: u64,
    available: &'a Heads,
    payload_t: f64,
    wages: Vec<f64>,
    /// `None` for a task that is not open to it.
    revenues: Vec<Option<f64>>,
    found: Options,
}

#[derive(Clone)]
struct Path {
    here: usize,
    now: f64,
    net: f64,
    done: u32,
    out: Vec<(usize, f64)>,
    crew: Heads,
}

impl<'a> Puzzle<'a> {
    fn new(plan: &'a Value) -> Self {
        let tasks = rows(plan, "tasks");
        let skills: BTreeSet<&str> =
            tasks.iter().flat_map(|task| task["team"].as_object().unwrap().keys()).map(String::as_str).collect();
        let sites: Vec<&Value> = tasks.iter().map(|task| &task["platform"]).chain([&plan["bases"][0]["id"]]).collect();
        Self {
            plan,
            nm: sites.iter().map(|from| sites.iter().map(|to| distance(plan, from, to)).collect()).collect(),
            teams: tasks
                .iter()
                .map(|task| skills.iter().map(|skill| task["team"][skill].as_u64().unwrap_or(0)).collect())
                .collect(),
            skills: skills.into_iter().collect(),
            work_h: tasks.iter().map(|task| number(&task["work_h"])).collect(),
            parts_t: tasks.iter().map(|task| number(&task["parts_t"])).collect(),
            stays: tasks.iter().map(|task| task["stays"] == true).collect(),
            safety_nm: number(&plan["rules"]["safety_distance_nm"]),
            transfer_h: number(&plan["rules"]["transfer_min"]) / 60.0,
        }
    }

    /// All that one vessel can do on one day.
    fn options(&self, vessel: &Value, name: &str, day: u64, available: &Heads) -> Options {
        let (plan, nobody) = (self.plan, vec![0; self.skills.len()]);
        let special = |id: &str| rows(plan, "vessel_days").iter().find(|row| row["vessel"] == id && row["day"] == day);
        let holders = [special(name), special(vessel["id"].as_str().unwrap()), Some(vessel), Some(&plan["bases"][0])];
        let term = |name: &str| holders.iter().flatten().find_map(|row| row.get(name));
        let names_it = |row: &&Value| row["vessel"].is_null() || row["vessel"] == name || row["vessel"] == vessel["id"];
        let moment = |name, usual| {
            24.0 * (day - 1) as f64 + term(name).map_or(usual, |clock| parse_clock(clock.as_str().unwrap()).unwrap())
        };
        let (opens, closes, cost_per_nm) =
            (moment("opens", 8.0), moment("closes", 20.0), number(term("cost_per_nm").unwrap()));
        let revenues = Vec::from_iter(rows(plan, "tasks").iter().map(|task| {
            let mut bars = rows(plan, "barred").iter().filter(names_it);
            let is_barred =
                bars.any(|row| row["platform"] == task["platform"] && (row["day"].is_null() || row["day"] == day));
            let days = task["first_day"].as_u64().unwrap_or(1)..=task["last_day"].as_u64().unwrap_or(day);
            let revenue = number(task["revenue"].get(day as usize - 1).unwrap_or(&task["revenue"]));
            (days.contains(&day) && !is_barred)
                .then_some((revenue - number(&task["loss_per_day"]) * (day - 1) as f64).max(0.0))
        }));
        let wages: Vec<f64> = self.skills.iter().map(|skill| number(&roster(plan, skill, day)["day_rate"])).collect();

        if let Some(trip) = rows(plan, "fixed").iter().find(|trip| trip["vessel"] == name && trip["day"] == day) {
            let does = |task: &usize| rows(trip, "stops").iter().any(|stop| stop["task"] == plan["tasks"][task]["id"]);
            let (tasks, revenue) = (0..revenues.len())
                .filter(does)
                .fold((0, 0.0), |(set, sum), task| (set | 1 << task, sum + revenues[task].unwrap()));
            let nm: f64 = rows(trip, "stops").iter().map(|stop| number(&stop["nm"])).sum();
            let crew: Heads =
                self.skills.iter().map(|skill| trip["technicians"][skill].as_u64().unwrap_or(0)).collect();
            let net = revenue - nm * cost_per_nm - paid(&crew, &wages);
            return Options::from([((tasks, crew), net)]);
        }
        let (speed_kn, seats) = (number(term("speed_kn").unwrap()), vessel["seats"].as_u64().unwrap());
        let found = Options::from([((0, nobody.clone()), 0.0)]);
        let payload_t = vessel["payload_t"].as_f64().unwrap_or(f64::INFINITY);
        let mut voyage = Voyage { closes, speed_kn, cost_per_nm, seats, available, payload_t, wages, revenues, found };
        let outages = rows(plan, "unavailable").iter().filter(names_it);
        let outages = outages.map(|row| (number(&row["from"]), row["until"].as_f64().unwrap_or(f64::INFINITY)));
        let first = opens.max(number(&plan["not_before"]));
        for now in outages.clone().map(|(_, until)| until).chain([first]).filter(|now| *now >= first && opens < closes)
        {
            voyage.closes =
                outages.clone().filter(|(_, until)| *until > now).map(|(from, _)| from).fold(closes, f64::min);
            let path = Path { here: self.teams.len(), now, net: 0.0, done: 0, out: Vec::new(), crew: nobody.clone() };
            self.sail(&mut voyage, &path);
        }
        voyage.found
    }

    fn sail(&self, voyage: &mut Voyage, path: &Path) {
        let (base, closes) = (self.teams.len(), voyage.closes + 1e-9);
        if path.now > closes || path.out.iter().any(|(_, ready)| *ready > closes) {
            return;
        }
        if path.out.is_empty() && path.now + self.nm[path.here][base] / voyage.speed_kn <= closes {
            let net = path.net - self.nm[path.here][base] * voyage.cost_per_nm - paid(&path.crew, &voyage.wages);
            voyage.found = raised(std::mem::take(&mut voyage.found), (path.done, path.crew.clone()), net);
        }
        for task in 0..base {
            let (nm, waiting) = (self.nm[path.here][task], path.out.iter().position(|(out, _)| *out == task));
            let is_safe =
                path.out.iter().all(|(out, _)| self.nm[*out][task].max(self.nm[task][*out]) <= self.safety_nm + 1e-9);
            let parts_t: f64 =
                (0..base).filter(|own| (path.done | 1 << task) >> own & 1 == 1).map(|own| self.parts_t[own]).sum();
            let is_open = path.done >> task & 1 == 0 && is_safe && parts_t <= voyage.payload_t + 1e-9;
            let is_held = path.out.iter().any(|(out, _)| self.stays[*out] && *out != task);
            let Some(revenue) = voyage.revenues[task].filter(|_| !is_held && (waiting.is_some() || is_open)) else {
                continue;
            };
            let mut next = Path {
                here: task,
                now: path.now + nm / voyage.speed_kn,
                net: path.net - nm * voyage.cost_per_nm,
                ..path.clone()
            };
            if let Some(position) = waiting {
                next.now = next.now.max(next.out.remove(position).1) + self.transfer_h;
            } else {
                (next.now, next.net, next.done) =
                    (next.now + self.transfer_h, next.net + revenue, next.done | 1 << task);
                next.out.push((task, next.now + self.work_h[task]));
                for (skill, most) in next.crew.iter_mut().enumerate() {
                    *most = next.out.iter().map(|(out, _)| self.teams[*out][skill]).sum::<u64>().max(*most);
                }
            }
            if next.crew.iter().sum::<u64>() <= voyage.seats
                && next.crew.iter().zip(voyage.available).all(|(a, b)| a <= b)
            {
                self.sail(voyage, &next);
            }
        }
    }
}

fn distance(plan: &Value, from: &Value, to: &Value) -> f64 {
    let listed = |a: &Value, b: &Value| rows(plan, "distances").iter().find(|row| row["from"] == *a && row["to"] == *b);
    let site =
        |id: &Value| rows(plan, "bases").iter().chain(rows(plan, "platforms")).find(|site| site["id"] == *id).unwrap();
    let across = |axis: &str| number(&site(from)[axis]) - number(&site(to)[axis]);
    listed(from, to).or(listed(to, from)).map_or(across("x_nm").hypot(across("y_nm")), |row| number(&row["nm"]))
}

fn roster<'a>(plan: &'a Value, skill: &str, day: u64) -> &'a Value {
    let row = |day: Value| rows(plan, "technicians").iter().find(|row| row["skill"] == skill && row["day"] == day);
    row(day.into()).or(row(Value::Null)).unwrap_or(&Value::Null)
}

fn paid(crew: &Heads, wages: &[f64]) -> f64 {
    crew.iter().zip(wages).map(|(heads, wage)| *heads as f64 * wage).sum()
}

fn rows<'a>(holder: &'a Value, table: &str) -> &'a [Value] {
    holder[table].as_array().map_or(&[], Vec::as_slice)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(0.0)
}
