//! Why a plan has no schedule, in a planner's words.

use serde::Serialize;

use super::board::Board;
use super::heuristic;
use super::instance::{Instance, Shift};
use offing_engine::run::Run;
use offing_model::calendar::clock_text;
use offing_model::outcome::Reason;

const MOST_REASONS: usize = 50;

/// The limit that stands in the way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Limit {
    Closed,
    Window,
    Seats,
    Trips,
    TripLength,
    Beds,
    Fleet,
}

/// What can be proven by counting, for one platform or one day at a time.
pub fn by_counting(board: &Board) -> Vec<Reason> {
    let instance = &board.instance;
    let mut waiting = vec![0_i64; instance.sites()];
    let mut reasons = Vec::new();
    for (day, needs) in instance.days.iter().map(|day| &day.needs).enumerate() {
        let known = reasons.len();
        for site in instance.platforms() {
            let need = &needs[site];
            waiting[site] += i64::from(need.request);
            let most = most_carried(instance, day, site, i64::from(need.deliver).max(waiting[site]));
            waiting[site] = (waiting[site] - most).max(0);
            if most < need.deliver.into() {
                let (limit, cause) = obstacle(board, day, site, most);
                reasons.push(at(
                    board,
                    limit,
                    day,
                    site,
                    &format!("needs {} delivered on {}, but {cause}", need.deliver, date(board, day)),
                ));
            } else if waiting[site] > need.beds.into() {
                let beds = board.problem.plan.platforms[site].beds as i64;
                let (people, cause) = (waiting[site] + beds - i64::from(need.beds), obstacle(board, day, site, most).1);
                let cause =
                    if waiting[site] == 0 { "they must stay for a fixed trip that fetches them later" } else { &cause };
                let what = format!(
                    "has {beds} beds, but at least {people} are left waiting at the end of {}: {cause}",
                    date(board, day)
                );
                reasons.push(at(board, Limit::Beds, day, site, &what));
                // The days that follow would only say the same again.
                waiting[site] = 0;
            }
        }
        if reasons.len() == known {
            reasons.extend(too_few_trips(board, day));
        }
        if reasons.len() >= MOST_REASONS {
            break;
        }
    }
    reasons.truncate(MOST_REASONS);
    reasons
}

/// For a plan that a search has proven impossible: where the nearest schedule fails, and the limit whose lifting mends that.
pub fn after_proof(board: &Board, run: &Run) -> Vec<Reason> {
    let run = &run.for_at_most((0.5 * run.remaining_s()).min(5.0));
    let stranded = heuristic::stranded(&board.instance, run);
    let lifted: Vec<_> = [Limit::Trips, Limit::Window, Limit::TripLength, Limit::Seats]
        .map(|limit| (limit, heuristic::stranded(&without(&board.instance, limit), run)))
        .into_iter()
        .filter(|_| !run.stopped())
        .collect();
    let reasons = stranded.iter().take(MOST_REASONS).map(|(day, site, undelivered, bedless)| {
        let mending: Vec<Limit> = lifted.iter().filter(|(_, left)| left.iter().all(|left| left.0 != *day)).map(|(limit, _)| *limit).collect();
        let limit = if *undelivered == 0 { Limit::Beds } else { mending.first().copied().unwrap_or(Limit::Fleet) };
        let short = if *undelivered > 0 { format!("{undelivered} undelivered") } else { format!("{bedless} waiting with no bed") };
        let remedies: Vec<&str> = mending.into_iter().chain([Limit::Fleet]).map(remedy).collect();
        let (date, remedies) = (date(board, *day), remedies.join(", or "));
        let what = format!("cannot be served on {date} along with the other platforms: the nearest schedule leaves {short} there. Try {remedies}");
        at(board, limit, *day, *site, &what)
    });
    let reasons: Vec<Reason> = reasons.collect();
    if reasons.is_empty() {
        vec![Reason::new(Limit::Fleet, "/vessels", "the fleet cannot meet all the deliveries and keep within the beds")]
    } else {
        reasons
    }
}

fn remedy(limit: Limit) -> &'static str {
    match limit {
        Limit::Trips => "more trips a day",
        Limit::Window => "wider windows",
        Limit::TripLength => "a longer max_trip_h",
        Limit::Seats => "more seats",
        _ => "another vessel",
    }
}

fn without(instance: &Instance, limit: Limit) -> Instance {
    let mut lifted = instance.clone();
    for day in &mut lifted.days {
        for need in day.needs.iter_mut().skip(1).filter(|need| limit == Limit::Window && need.opens <= need.closes) {
            (need.opens, need.closes) = (need.opens - 25.0, need.closes + 25.0);
        }
        for vessel in day.shifts.iter_mut().map(|shift| &mut shift.vessel) {
            match limit {
                Limit::Trips => vessel.max_trips_per_day += 100,
                Limit::TripLength => vessel.max_trip_h += 25.0,
                Limit::Seats => vessel.seats *= 100,
                _ => {}
            }
        }
    }
    lifted
}

/// The most people that the fleet can take one way at a platform on a day. It stops counting at `enough`.
fn most_carried(instance: &Instance, day: usize, site: usize, enough: i64) -> i64 {
    let mut most = 0;
    for shift in &instance.days[day].shifts {
        if most >= enough {
            break;
        }
        most += (shift.members.len()
            * shift.vessel.seats.min(instance.most_moved(day, shift, site).unwrap_or(0) as usize))
            as i64;
    }
    most
}

/// Why no more than `most` can be moved there.
fn obstacle(board: &Board, day: usize, site: usize, most: i64) -> (Limit, String) {
    let (instance, asked) = (&board.instance, board.problem.plan.transfer(site, day));
    let shifts = instance.days[day].shifts.iter().filter(|shift| !shift.barred.contains(&site));
    let seats: usize = shifts.clone().map(|shift| shift.members.len() * shift.vessel.seats).sum();
    let longer_trips_help = shifts.clone().any(|shift| {
        let mut longer = shift.clone();
        longer.vessel.max_trip_h += 25.0;
        let carried = |shift: &Shift| instance.most_moved(day, shift, site).unwrap_or(0).min(shift.vessel.seats as u32);
        carried(&longer) > carried(shift)
    });
    let who = if most == 0 { "nobody".to_owned() } else { format!("no more than {most}") };
    if asked.closed {
        (Limit::Closed, "it is closed".into())
    } else if seats == 0 {
        (Limit::Fleet, "no vessel is free to go there".into())
    } else if seats as i64 == most {
        (
            Limit::Seats,
            format!("the vessels that can go have {seats} seats in all, and each may stop there only once a day"),
        )
    } else if longer_trips_help {
        (Limit::TripLength, format!("{who} can be moved on a trip that keeps within max_trip_h"))
    } else {
        let (opens, closes) = (clock_text(asked.window.0), clock_text(asked.window.1));
        (
            Limit::Window,
            format!(
                "{who} can be moved by vessels that start there between {opens} and {closes} and are home before the base closes"
            ),
        )
    }
}

fn too_few_trips(board: &Board, day: usize) -> Option<Reason> {
    let (instance, today) = (&board.instance, &board.instance.days[day]);
    let seats: usize = today
        .shifts
        .iter()
        .map(|shift| shift.members.len() * shift.vessel.seats * shift.vessel.max_trips_per_day)
        .sum();
    let out: usize = today.needs.iter().map(|need| need.deliver as usize).sum();
    let home: usize = today.needs.iter().map(|need| (need.request as i32 - need.beds).max(0) as usize).sum();
    let (people, what) = if out >= home { (out, "be delivered") } else { (home, "be picked up for lack of beds") };
    let busiest = instance
        .platforms()
        .filter(|_| people > seats)
        .max_by_key(|site| if out >= home { today.needs[*site].deliver } else { today.needs[*site].request })?;
    let what = format!(
        "and the other platforms have {people} who must {what} on {}, but all the trips that the fleet may make have {seats} seats",
        date(board, day)
    );
    Some(at(board, Limit::Trips, day, busiest, &what))
}

fn date(board: &Board, day: usize) -> String {
    format!("day {} ({})", day + 1, board.problem.setting.calendar.date(day))
}

/// `what` follows the platform's id.
fn at(board: &Board, limit: Limit, day: usize, site: usize, what: &str) -> Reason {
    Reason::new(
        limit,
        board.problem.plan.pointer(site, day),
        format!("{} {what}", board.problem.setting.sites.id(site)),
    )
}
