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
        let available: Heads = puzzle.skills.iter().map(|skill| available(plan, skill, day)).collect();
        for row in rows(plan, "vessels") {
            let (count, id) = (row["count"].as_u64().unwrap_or(1), row["id"].as_str().unwrap());
            for name in (1..=count).map(|n| if count == 1 { id.to_owned() } else { format!("{id}-{n}") }) {
                reached = combine(&reached, &puzzle.options(row, &name, day, &available), &available);
            }
        }
        reached = reached
            .into_iter()
            .fold(Options::new(), |next, ((done, _), net)| raised(next, (done, nobody.clone()), net));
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
    safety_nm: f64,
    transfer_h: f64,
}

struct Voyage<'a> {
    closes: f64,
    speed_kn: f64,
    cost_per_nm: f64,
    seats: u64,
    available: &'a Heads,
    revenues: Vec<f64>,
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
            safety_nm: number(&plan["rules"]["safety_distance_nm"]),
            transfer_h: number(&plan["rules"]["transfer_min"]) / 60.0,
        }
    }

    /// All that one vessel can do on one day.
    fn options(&self, vessel: &Value, name: &str, day: u64, available: &Heads) -> Options {
        let (plan, nobody) = (self.plan, vec![0; self.skills.len()]);
        let special = rows(plan, "vessel_days").iter().find(|row| row["vessel"] == vessel["id"] && row["day"] == day);
        let term = |name: &str| special.into_iter().chain([vessel, &plan["bases"][0]]).find_map(|row| row.get(name));
        let moment = |name, usual| {
            24.0 * (day - 1) as f64 + term(name).map_or(usual, |clock| parse_clock(clock.as_str().unwrap()).unwrap())
        };
        let (opens, closes, cost_per_nm) =
            (moment("opens", 8.0), moment("closes", 20.0), number(term("cost_per_nm").unwrap()));
        let revenues = Vec::from_iter(
            rows(plan, "tasks")
                .iter()
                .map(|task| number(task["revenue"].get(day as usize - 1).unwrap_or(&task["revenue"]))),
        );

        if let Some(trip) = rows(plan, "fixed").iter().find(|trip| trip["vessel"] == name && trip["day"] == day) {
            let does = |task: &usize| rows(trip, "stops").iter().any(|stop| stop["task"] == plan["tasks"][task]["id"]);
            let (tasks, revenue) = (0..revenues.len())
                .filter(does)
                .fold((0, 0.0), |(set, sum), task| (set | 1 << task, sum + revenues[task]));
            let nm: f64 = rows(trip, "stops").iter().map(|stop| number(&stop["nm"])).sum();
            let crew = self.skills.iter().map(|skill| trip["technicians"][skill].as_u64().unwrap_or(0)).collect();
            return Options::from([((tasks, crew), revenue - nm * cost_per_nm)]);
        }
        let (speed_kn, seats) = (number(term("speed_kn").unwrap()), vessel["seats"].as_u64().unwrap());
        let found = Options::from([((0, nobody.clone()), 0.0)]);
        let mut voyage = Voyage { closes, speed_kn, cost_per_nm, seats, available, revenues, found };
        if opens < closes {
            let now = opens.max(number(&plan["not_before"]));
            self.sail(
                &mut voyage,
                &Path { here: self.teams.len(), now, net: 0.0, done: 0, out: Vec::new(), crew: nobody },
            );
        }
        voyage.found
    }

    fn sail(&self, voyage: &mut Voyage, path: &Path) {
        let (base, closes) = (self.teams.len(), voyage.closes + 1e-9);
        if path.now > closes || path.out.iter().any(|(_, ready)| *ready > closes) {
            return;
        }
        if path.out.is_empty() && path.now + self.nm[path.here][base] / voyage.speed_kn <= closes {
            let net = path.net - self.nm[path.here][base] * voyage.cost_per_nm;
            voyage.found = raised(std::mem::take(&mut voyage.found), (path.done, path.crew.clone()), net);
        }
        for task in 0..base {
            let (nm, waiting) = (self.nm[path.here][task], path.out.iter().position(|(out, _)| *out == task));
            let is_safe =
                path.out.iter().all(|(out, _)| self.nm[*out][task].max(self.nm[task][*out]) <= self.safety_nm + 1e-9);
            if waiting.is_none() && (path.done >> task & 1 == 1 || !is_safe) {
                continue;
            }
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
                    (next.now + self.transfer_h, next.net + voyage.revenues[task], next.done | 1 << task);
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

fn available(plan: &Value, skill: &str, day: u64) -> u64 {
    let row = |day: Value| rows(plan, "technicians").iter().find(|row| row["skill"] == skill && row["day"] == day);
    row(day.into()).or(row(Value::Null)).map_or(0, |row| row["available"].as_u64().unwrap())
}

fn rows<'a>(holder: &'a Value, table: &str) -> &'a [Value] {
    holder[table].as_array().map_or(&[], Vec::as_slice)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(0.0)
}
