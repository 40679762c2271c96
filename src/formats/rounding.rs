//! Finds the exact times of a schedule that a spreadsheet has saved to the second or to the minute.
//!
//! A vessel that sails at full speed seems to arrive too soon once its times are rounded. So the checker times the
//! same stops itself, and its times stand if each is less than one step of the rounding from the file's.

use rustc_hash::FxHashSet;
use serde_json::Value;

use crate::planners::Plan;
use offing_model::outcome::Evaluation;
use offing_model::schedule::TimedTrip;

const STOP_TIMES: [&str; 3] = ["arrive", "start", "end"];
/// Each round checks the whole schedule, and keeps one more wait of each vessel. This bounds rounds times moments.
const MOST_WORK: usize = 1_000_000;
/// Well above the noise of a spreadsheet's serial numbers.
const NOISE_S: f64 = 0.01;

/// A time that the file gives.
struct Given {
    trip: usize,
    /// Its place among the trip's [`times`].
    index: usize,
    pointer: String,
    hours: f64,
}

/// The verdict on the exact times and the name of the step, where they break fewer rules than those `as_given`.
pub fn undo(plan: &Plan, schedule: &Value, as_given: &Evaluation) -> Option<(Evaluation, &'static str)> {
    if as_given.violations.len() <= as_given.unmet.len() {
        return None;
    }
    let given = given(schedule, &as_given.schedule.trips)?;
    let is_minute = |time: &Given| ((time.hours * 60.0).round() - time.hours * 60.0).abs() * 60.0 < NOISE_S;
    let (step_s, step) = if given.iter().all(is_minute) { (60.0, "minutes") } else { (1.0, "seconds") };
    let step_h = (step_s - NOISE_S) / 3600.0;
    let is_near = |exact: &Evaluation| given.iter().all(|time| time.lag(exact).is_some_and(|lag| lag.abs() < step_h));
    let is_better = |exact: &Evaluation| is_near(exact) && exact.violations.len() < as_given.violations.len();
    let cheapest = plan.retime(schedule).ok().filter(is_better);
    let exact = cheapest.or_else(|| with_waits(plan, schedule, &given, step_h).filter(is_better))?;
    Some((exact, step))
}

fn times(trip: &TimedTrip) -> impl Iterator<Item = f64> {
    [trip.depart].into_iter().chain(trip.stops.iter().flat_map(|stop| [stop.arrive, stop.start, stop.end]))
}

/// In order of time within each vessel. `None` unless all are timestamps, since hours are written in full.
fn given(schedule: &Value, trips: &[TimedTrip]) -> Option<Vec<Given>> {
    let (mut given, mut order) = (Vec::new(), (0..trips.len()).collect::<Vec<_>>());
    order.sort_by(|a, b| trips[*a].depart.total_cmp(&trips[*b].depart));
    for trip in order {
        for (index, hours) in times(&trips[trip]).enumerate() {
            let pointer = match index.checked_sub(1) {
                Some(index) => format!("/trips/{trip}/stops/{}/{}", index / 3, STOP_TIMES[index % 3]),
                None => format!("/trips/{trip}/depart"),
            };
            if let Some(value) = schedule.pointer(&pointer) {
                value.as_str()?;
                given.push(Given { trip, index, pointer, hours });
            }
        }
    }
    (!given.is_empty()).then_some(given)
}

impl Given {
    /// How much later it is than in `exact`.
    fn lag(&self, exact: &Evaluation) -> Option<f64> {
        let trip = exact.schedule.trips.get(self.trip)?;
        let Some(index) = self.index.checked_sub(1) else { return Some(self.hours - trip.depart) };
        let stop = trip.stops.get(index / 3)?;
        Some(self.hours - [stop.arrive, stop.start, stop.end][index % 3])
    }
}

/// Everything as early as the rules allow, but for the times before which a vessel plainly waits.
fn with_waits(plan: &Plan, schedule: &Value, given: &[Given], step_h: f64) -> Option<Evaluation> {
    let mut open = schedule.clone();
    for time in given {
        *open.pointer_mut(&time.pointer)? = Value::Null;
    }
    for _ in 0..=(MOST_WORK / given.len()).min(given.len()) {
        let (earliest, mut vessels) = (plan.evaluate(&open).ok()?, FxHashSet::default());
        for time in given.iter().filter(|time| time.lag(&earliest).is_some_and(|lag| lag >= step_h)) {
            if vessels.insert(&earliest.schedule.trips[time.trip].vessel) {
                *open.pointer_mut(&time.pointer)? = time.hours.into();
            }
        }
        if vessels.is_empty() {
            return Some(earliest);
        }
    }
    None
}
