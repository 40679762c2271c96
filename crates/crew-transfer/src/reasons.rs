//! Why a plan has no schedule, in a planner's words.

use serde::Serialize;

use super::heuristic;
use super::incumbent::Incumbent;
use super::instance::{Instance, Need, Way};
use super::plan::BASE;
use super::shift::Shift;
use offing_engine::run::Run;
use offing_model::calendar::clock_text;
use offing_model::outcome::Reason;
use offing_planner::fleet::Access;

const MOST_REASONS: usize = 50;

/// The limit that stands in the way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Limit {
    Closed,
    Barred,
    Unavailable,
    Window,
    Seats,
    Trips,
    TripLength,
    Beds,
    Fleet,
}

/// What can be proven by counting, for one platform or one day at a time.
pub fn by_counting(incumbent: &Incumbent) -> Vec<Reason> {
    let instance = &incumbent.instance;
    let mut waiting = vec![0_i64; instance.sites()];
    let mut reasons = Vec::new();
    for (day, needs) in instance.days.iter().map(|day| &day.needs).enumerate() {
        let known = reasons.len();
        for site in instance.platforms() {
            let [out, home] = needs[site].demands;
            waiting[site] += i64::from(home.request);
            let most = most_carried(instance, day, site, i64::from(out.urgent()).max(waiting[site]));
            waiting[site] = (waiting[site] - most).max(0);
            if most < out.urgent().into() {
                let (limit, cause) = obstacle(incumbent, day, site, most);
                reasons.push(at(
                    incumbent,
                    limit,
                    day,
                    site,
                    &format!("needs {} delivered on {}, but {cause}", out.urgent(), date(incumbent, day)),
                ));
            } else if waiting[site] > home.room.into() {
                let beds = incumbent.problem.plan.platforms[site].beds as i64;
                let (people, cause) =
                    (waiting[site] + beds - i64::from(home.room), obstacle(incumbent, day, site, most).1);
                let cause =
                    if waiting[site] == 0 { "they must stay for a fixed trip that fetches them later" } else { &cause };
                let what = format!(
                    "has {beds} beds, but at least {people} are left waiting at the end of {}: {cause}",
                    date(incumbent, day)
                );
                reasons.push(at(incumbent, Limit::Beds, day, site, &what));
                // The days that follow would only say the same again.
                waiting[site] = 0;
            }
        }
        if reasons.len() == known {
            reasons.extend(too_few_trips(incumbent, day));
        }
        if reasons.len() >= MOST_REASONS {
            break;
        }
    }
    reasons.truncate(MOST_REASONS);
    reasons
}

/// For a plan that a search has proven impossible: where the nearest schedule fails, and the limit whose lifting mends that.
pub fn after_proof(incumbent: &Incumbent, run: &Run) -> Vec<Reason> {
    let run = &run.for_at_most((0.5 * run.remaining_s()).min(5.0));
    let stranded = heuristic::stranded(&incumbent.instance, run);
    let restrictions = &incumbent.problem.setting.restrictions;
    let lifted: Vec<_> =
        [(Limit::Barred, restrictions.barred.len()), (Limit::Unavailable, restrictions.unavailable.len())]
            .into_iter()
            .filter_map(|(limit, rows)| (rows > 0).then_some(limit))
            .chain([Limit::Trips, Limit::Window, Limit::TripLength, Limit::Seats])
            .map(|limit| (limit, heuristic::stranded(&without(incumbent, limit), run)))
            .filter(|_| !run.stopped())
            .collect();
    let reasons = stranded.iter().take(MOST_REASONS).map(|(day, site, undelivered, bedless)| {
        let mending: Vec<Limit> = lifted.iter().filter(|(_, left)| left.iter().all(|left| left.0 != *day)).map(|(limit, _)| *limit).collect();
        let limit = if *undelivered == 0 { Limit::Beds } else { mending.first().copied().unwrap_or(Limit::Fleet) };
        let short = if *undelivered > 0 { format!("{undelivered} undelivered") } else { format!("{bedless} waiting with no bed") };
        let remedies: Vec<&str> = mending.into_iter().chain([Limit::Fleet]).map(remedy).collect();
        let (date, remedies) = (date(incumbent, *day), remedies.join(", or "));
        let what = format!("cannot be served on {date} along with the other platforms: the nearest schedule leaves {short} there. Try {remedies}");
        at(incumbent, limit, *day, *site, &what)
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
        Limit::Barred => "fewer rows in barred",
        Limit::Unavailable => "fewer hours in unavailable",
        Limit::Trips => "more trips a day",
        Limit::Window => "wider windows",
        Limit::TripLength => "a longer max_trip_h",
        Limit::Seats => "more seats",
        _ => "another vessel",
    }
}

fn without(Incumbent { problem, instance, .. }: &Incumbent, limit: Limit) -> Instance {
    let mut lifted = instance.clone();
    for (index, day) in lifted.days.iter_mut().enumerate() {
        if limit == Limit::Unavailable {
            day.shifts = instance.shifts_without_outages(problem, index);
        }
        for need in day.needs.iter_mut().skip(1).filter(|need| limit == Limit::Window && need.opens <= need.closes) {
            (need.opens, need.closes) = (need.opens - 25.0, need.closes + 25.0);
        }
        for Shift { vessel, access, .. } in &mut day.shifts {
            match limit {
                Limit::Barred => *access = Access::default(),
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
        most += (shift.members.len() * shift.seats().min(instance.most_moved(day, shift, site).unwrap_or(0)) as usize)
            as i64;
    }
    most
}

/// Why no more than `most` can be moved there.
fn obstacle(incumbent: &Incumbent, day: usize, site: usize, most: i64) -> (Limit, String) {
    let (instance, asked) = (&incumbent.instance, incumbent.problem.plan.transfer(site, day));
    let (setting, base) = (&incumbent.problem.setting, &instance.days[day].needs[BASE]);
    let shifts = instance.days[day].shifts.iter().filter(|shift| shift.may_stop(site));
    let barring = (0..setting.fleet.len()).find_map(|vessel| setting.restrictions.barring(vessel, site, Some(day)));
    let outage = (0..setting.fleet.len())
        .filter(|vessel| setting.restrictions.barring(*vessel, site, Some(day)).is_none())
        .find_map(|vessel| setting.restrictions.outage_during(vessel, base.opens, base.closes));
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
    } else if let Some(barring) = barring.filter(|_| seats as i64 == most) {
        (Limit::Barred, format!("{who} can be moved by the vessels that /barred/{} leaves to go there", barring.row))
    } else if let Some(outage) = outage.filter(|_| !longer_trips_help && outages_matter(incumbent, day, site, most)) {
        (Limit::Unavailable, format!("{who} can be moved in the time that /unavailable/{} leaves", outage.row))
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

/// Whether more than `most` could be moved there if every vessel were in service all day.
fn outages_matter(incumbent: &Incumbent, day: usize, site: usize, most: i64) -> bool {
    let Incumbent { problem, instance, .. } = incumbent;
    let shifts = instance.shifts_without_outages(problem, day);
    let carried = |shift: &Shift| shift.seats().min(instance.most_moved(day, shift, site).unwrap_or(0)) as usize;
    shifts.iter().map(|shift| shift.members.len() * carried(shift)).sum::<usize>() as i64 > most
}

fn too_few_trips(incumbent: &Incumbent, day: usize) -> Option<Reason> {
    let (instance, today) = (&incumbent.instance, &incumbent.instance.days[day]);
    let seats: usize = today
        .shifts
        .iter()
        .map(|shift| shift.members.len() * shift.seats() as usize * shift.vessel.max_trips_per_day)
        .sum();
    let urgent = |need: &Need, way: Way| need.demands[way].urgent() as usize;
    let [out, home] = Way::BOTH.map(|way| today.needs.iter().map(|need| urgent(need, way)).sum::<usize>());
    let (people, what) = if out >= home { (out, "be delivered") } else { (home, "be picked up for lack of beds") };
    let busiest = instance
        .platforms()
        .filter(|_| people > seats)
        .max_by_key(|site| urgent(&today.needs[*site], if out >= home { Way::Out } else { Way::Home }))?;
    let what = format!(
        "and the other platforms have {people} who must {what} on {}, but all the trips that the fleet may make have {seats} seats",
        date(incumbent, day)
    );
    Some(at(incumbent, Limit::Trips, day, busiest, &what))
}

fn date(incumbent: &Incumbent, day: usize) -> String {
    format!("day {} ({})", day + 1, incumbent.problem.setting.calendar.date(day))
}

/// `what` follows the platform's id.
fn at(incumbent: &Incumbent, limit: Limit, day: usize, site: usize, what: &str) -> Reason {
    Reason::new(
        limit,
        incumbent.problem.plan.pointer(site, day),
        format!("{} {what}", incumbent.problem.setting.sites.id(site)),
    )
}
