//! Ruin and recreate. A move takes stops out of one day and puts their people back greedily.
//! Whatever that changes in the backlog is then carried through the days that follow.

use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::roster::{Errand, Roster, Tour};
use crate::instance::Instance;
use crate::plan::BASE;
use crate::route::{Call, Calls, Route};
use offing_engine::Rng;
use offing_engine::anneal::Neighbourhood;
use offing_engine::run::Run;

/// The most platforms that a move takes out by nearness or at random.
const MOST_RUINED: usize = 10;

#[derive(Clone)]
pub struct State {
    /// Shared between copies, since a move touches few days.
    pub rosters: Vec<Arc<Roster>>,
    /// By day: the cost, and the people left undelivered or without a bed.
    tallies: Vec<(f64, u64)>,
}

impl State {
    pub fn is_valid(&self) -> bool {
        self.tallies.iter().all(|(_, stranded)| *stranded == 0)
    }

    /// Without the fixed trips.
    pub fn cost(&self) -> f64 {
        self.tallies.iter().map(|(cost, _)| cost).sum()
    }

    pub fn routes(&self) -> impl Iterator<Item = &Route> {
        self.rosters.iter().flat_map(|roster| roster.routes())
    }
}

#[derive(Clone, Copy)]
enum Ruin {
    Related,
    Scattered,
    Trips,
    Strings,
    /// Gives a trip to another vessel, and lets that take over stops nearby.
    Handover,
    /// Related platforms on two days running.
    TwoDays,
}

const RUINS: [Ruin; 6] = [Ruin::Related, Ruin::Scattered, Ruin::Trips, Ruin::Strings, Ruin::Handover, Ruin::TwoDays];

/// The guesses by which one move weighs its choices. They are drawn afresh for each.
#[derive(Clone, Copy)]
struct Mood {
    /// How many times its cost until the next delivery a wait is taken to cost.
    impatience: f64,
    /// The cost of a second stop, as a share of a trip's.
    second_stop: f64,
    opening_share: f64,
    /// Leave the pick-ups that may wait until all deliveries are placed.
    deliveries_first: bool,
}

pub struct Search<'a> {
    instance: &'a Instance,
    /// The days that moves begin on.
    focus: Range<usize>,
    /// The cost of a typical trip to one platform.
    pub trip_cost: f64,
    /// The cost of each person stranded.
    penalty: f64,
    /// By day and site: the days until a delivery brings a vessel anyway, and the most who can be left without
    /// overfilling the beds before the platform is next open.
    outlook: Vec<Vec<(u16, u16)>>,
    on_best: Box<dyn FnMut(&State) + 'a>,
    /// The platforms whose people are to be placed.
    loose: Vec<usize>,
}

impl<'a> Search<'a> {
    pub fn new(instance: &'a Instance, focus: Range<usize>, on_best: impl FnMut(&State) + 'a) -> Self {
        let mean_nm = instance.radial_nm.iter().map(|(out, home)| out + home).sum::<f64>()
            / instance.platforms().len().max(1) as f64;
        let (mut cheapest, mut dearest) = (f64::INFINITY, 0.0_f64);
        for vessel in instance.days.iter().flat_map(|day| &day.shifts).map(|shift| &shift.vessel) {
            let trip = vessel.day_rate
                + vessel.sailing_cost_per_h * mean_nm / vessel.speed_kn
                + 0.5 * vessel.service_cost_per_h;
            cheapest = if trip > 0.0 { cheapest.min(trip) } else { cheapest };
            dearest = dearest.max(vessel.day_rate + 25.0 * vessel.sailing_cost_per_h.max(vessel.service_cost_per_h));
        }
        let waiting = instance.rules.waiting_cost_per_day;
        Self {
            instance,
            focus,
            trip_cost: if cheapest.is_finite() { cheapest } else { waiting.max(1.0) },
            penalty: 1.0 + 2.0 * dearest + 20.0 * waiting * instance.days.len() as f64,
            outlook: outlook(instance),
            on_best: Box::new(on_best),
            loose: Vec::new(),
        }
    }

    /// How many platforms and days in focus have people to move.
    pub fn errands(&self) -> u64 {
        let needs = self.instance.days[self.focus.clone()].iter().flat_map(|day| &day.needs);
        needs.filter(|need| need.deliver + need.request > 0).count() as u64
    }

    /// Keeps what still fits of `routes`, and places everyone else greedily, as far as the run allows.
    pub fn build(&mut self, routes: Vec<Route>, rng: &mut Rng, run: &Run) -> State {
        let instance = self.instance;
        let blank =
            Roster { tours: Vec::new(), waiting: vec![0; instance.sites()], undelivered: vec![0; instance.sites()] };
        let mut state = State {
            rosters: std::iter::repeat_n(Arc::new(blank), instance.days.len()).collect(),
            tallies: vec![(0.0, u64::MAX >> 16); instance.days.len()],
        };
        for route in routes {
            Arc::make_mut(&mut state.rosters[route.day]).tours.push(Tour::new(instance, route));
        }
        let mood = Mood { impatience: 2.0, second_stop: 1.0, opening_share: 1.0, deliveries_first: false };
        for day in (0..instance.days.len()).take_while(|_| !run.stopped()) {
            self.loose = instance.platforms().collect();
            self.recreate(&mut state, day, mood, rng);
        }
        state
    }

    /// Takes stops out of a day, and adds their platforms to those that are loose.
    fn ruin(&mut self, how: Ruin, roster: &mut Roster, day: usize, seed: usize, rng: &mut Rng) {
        let instance = self.instance;
        let count = rng.random_range(1..=MOST_RUINED.min(instance.platforms().len()));
        let mut sites = match how {
            Ruin::Related | Ruin::TwoDays => self.related(day, seed, count, rng),
            Ruin::Scattered => (0..count).map(|_| rng.random_range(instance.platforms())).collect(),
            Ruin::Trips | Ruin::Strings => {
                let seeds = self.related(day, seed, count.min(5), rng);
                return self.cut_strings(roster, &seeds, matches!(how, Ruin::Trips), rng);
            }
            Ruin::Handover => {
                self.hand_over(roster, day, rng);
                self.related(day, seed, count / 2, rng)
            }
        };
        let lost = roster.edit(instance, |calls| {
            let before = calls.len();
            calls.retain(|call| !sites.contains(&call.site));
            calls.len() < before
        });
        sites.extend(lost.iter().map(|call| call.site));
        self.loose.append(&mut sites);
    }

    /// The platforms nearest to `seed` in miles and in their windows.
    fn related(&self, day: usize, seed: usize, count: usize, rng: &mut Rng) -> Vec<usize> {
        let (needs, knots) = (&self.instance.days[day].needs, rng.random_range(0.0..8.0));
        let apart = |site: usize| self.instance.nm(seed, site) + knots * (needs[site].opens - needs[seed].opens).abs();
        let busy = self.instance.platforms().filter(|site| needs[*site].deliver + needs[*site].most_waiting > 0);
        let mut sites: Vec<(f64, usize)> = busy.map(|site| (apart(site), site)).collect();
        if count < sites.len() {
            sites.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
        }
        sites.into_iter().take(count).map(|(_, site)| site).collect()
    }

    /// Takes a run of stops, or the whole trip, from round the first of `seeds` on each of a few tours.
    fn cut_strings(&mut self, roster: &mut Roster, seeds: &[usize], whole: bool, rng: &mut Rng) {
        let mut left = rng.random_range(1..=if whole { 2 } else { 3 });
        roster.tours.shuffle(rng);
        let lost = roster.edit(self.instance, |calls| {
            let Some(at) = calls.iter().position(|call| seeds.contains(&call.site)).filter(|_| left > 0) else {
                return false;
            };
            let first = calls[..at].iter().rposition(|call| call.site == BASE).map_or(0, |home| home + 1);
            let last = at + calls[at..].iter().take_while(|call| call.site != BASE).count();
            let string =
                if whole { first..last } else { rng.random_range(first..=at)..rng.random_range(at + 1..=last) };
            self.loose.extend(calls.drain(string).map(|call| call.site));
            left -= 1;
            true
        });
        self.loose.extend(lost.iter().map(|call| call.site));
        self.loose.extend(seeds);
    }

    fn hand_over(&mut self, roster: &mut Roster, day: usize, rng: &mut Rng) {
        if roster.tours.is_empty() {
            return;
        }
        let old = roster.tours.swap_remove(rng.random_range(0..roster.tours.len())).route;
        let avoided = (self.instance.days[day].shifts.len() > 1 && rng.random_bool(0.5)).then_some(old.shift);
        for trip in old.trips() {
            if !roster.add_trip(self.instance, day, trip, avoided) {
                self.loose.extend(trip.iter().map(|call| call.site).filter(|site| *site != BASE));
            }
        }
    }

    /// Serves the loose platforms on a day, and leaves loose those whose backlog has changed.
    fn recreate(&mut self, state: &mut State, day: usize, mood: Mood, rng: &mut Rng) {
        let (instance, needs) = (self.instance, &self.instance.days[day].needs);
        let (past, rest) = state.rosters.split_at_mut(day);
        let roster = Arc::make_mut(&mut rest[0]);
        let everyone = |site: usize| Call {
            site,
            deliver: needs[site].deliver,
            pick_up: needs[site].request + past.last().map_or(0, |yesterday| yesterday.waiting[site]),
        };
        self.loose.sort_unstable();
        self.loose.dedup();
        let mut wanted: Vec<Call> = self.loose.iter().map(|site| everyone(*site)).collect();
        subtract_served(instance, roster, &mut wanted);
        self.order(&mut wanted, day, rng);

        let favoured = (rng.random_range(0..instance.days[day].shifts.len().max(1)), mood.opening_share);
        for optional in [false, true] {
            for wanted in &mut wanted {
                let (days, room) = self.outlook[day][wanted.site];
                let may_wait = if mood.deliveries_first && !optional { wanted.pick_up.min(room.into()) } else { 0 };
                let errand = Errand {
                    wanted: Call { pick_up: wanted.pick_up - may_wait, ..*wanted },
                    urgent: wanted.pick_up.saturating_sub(room.into()),
                    cost_per_wait: mood.impatience * f64::from(days) * instance.rules.waiting_cost_per_day,
                    cost_of_second_stop: mood.second_stop * self.trip_cost,
                    favoured,
                };
                let left = serve(instance, roster, day, errand, optional, rng);
                *wanted = Call { pick_up: left.pick_up + may_wait, ..left };
            }
        }
        self.loose.clear();
        for Call { site, deliver, pick_up } in wanted {
            roster.undelivered[site] = deliver;
            if std::mem::replace(&mut roster.waiting[site], pick_up) != pick_up {
                self.loose.push(site);
            }
        }
        if instance.has_short_cuts {
            roster.tours.iter_mut().for_each(|tour| tour.take_short_cut(instance, rng));
        }
        state.tallies[day] = self.tally(roster, day);
    }

    fn order(&self, wanted: &mut [Call], day: usize, rng: &mut Rng) {
        let needs = &self.instance.days[day].needs;
        wanted.shuffle(rng);
        match rng.random_range(0..8) {
            0 | 1 => wanted.sort_by_key(|call| std::cmp::Reverse(call.deliver.max(call.pick_up))),
            2 => wanted.sort_by(|a, b| needs[a.site].closes.total_cmp(&needs[b.site].closes)),
            3 => wanted.sort_by(|a, b| needs[b.site].opens.total_cmp(&needs[a.site].opens)),
            _ => {}
        }
    }

    fn tally(&self, roster: &Roster, day: usize) -> (f64, u64) {
        let total = |people: &[u32]| people.iter().map(|people| u64::from(*people)).sum::<u64>();
        let needs = self.instance.days[day].needs.iter();
        let bedless: i64 =
            needs.zip(&roster.waiting).map(|(need, waiting)| (i64::from(*waiting) - i64::from(need.beds)).max(0)).sum();
        let sailing: f64 = roster.tours.iter().map(|tour| tour.cost).sum();
        (
            sailing + self.instance.rules.waiting_cost_per_day * total(&roster.waiting) as f64,
            total(&roster.undelivered) + bedless as u64,
        )
    }

    fn penalised(&self, (cost, stranded): (f64, u64)) -> f64 {
        cost + self.penalty * stranded as f64
    }
}

impl Neighbourhood for Search<'_> {
    type State = State;

    fn moves(&self) -> usize {
        RUINS.len()
    }

    fn cost(&self, state: &State) -> f64 {
        state.tallies.iter().map(|tally| self.penalised(*tally)).sum()
    }

    fn apply(&mut self, which: usize, state: &mut State, threshold: f64, rng: &mut Rng) -> bool {
        let (how, days) = (RUINS[which], state.rosters.len());
        let stranded = state.tallies.iter().position(|(_, stranded)| *stranded > 0).filter(|_| rng.random_bool(0.5));
        let first = stranded
            .map_or(rng.random_range(self.focus.clone()), |day| day - usize::from(day > 0 && rng.random_bool(0.2)));
        let seed = rng.random_range(self.instance.platforms());
        let mood = Mood {
            impatience: [0.3, 1.0, 1.0, 1.0, 2.0, 6.0][rng.random_range(0..6)],
            second_stop: rng.random_range(0.1..1.1_f64).powi(2),
            opening_share: [1.0, 1.0, 1.0, 0.6, 0.3, 0.05][rng.random_range(0..6)],
            deliveries_first: rng.random_bool(0.15),
        };
        self.loose.clear();
        for day in first..days {
            let ruined = day == first || (day == first + 1 && matches!(how, Ruin::TwoDays));
            if ruined {
                let roster = Arc::make_mut(&mut state.rosters[day]);
                let unserved =
                    self.instance.platforms().filter(|site| roster.undelivered[*site] + roster.waiting[*site] > 0);
                self.loose.extend(unserved.cycle().skip(seed).take(MOST_RUINED));
                self.ruin(how, roster, day, seed, rng);
            } else if self.loose.is_empty() {
                break;
            }
            self.recreate(state, day, mood, rng);
            // The days to come seldom win back more than a trip, unless they have people stranded or waiting.
            let fetches_later = state.tallies[day + 1..].iter().any(|(_, stranded)| *stranded > 0)
                || self.loose.iter().any(|site| state.rosters.get(day + 1).is_some_and(|next| next.waiting[*site] > 0));
            if !fetches_later && self.cost(state) > threshold + self.trip_cost {
                return false;
            }
        }
        true
    }

    fn improved(&mut self, best: &State) {
        (self.on_best)(best);
    }
}

/// Takes from `wanted`, which is sorted by site, those whom the tours already move. Stops that move too many are cut down.
fn subtract_served(instance: &Instance, roster: &mut Roster, wanted: &mut [Call]) {
    let mut emptied = Calls::new();
    for tour in &mut roster.tours {
        let mut cut = false;
        for call in &mut tour.route.calls {
            let Ok(index) = wanted.binary_search_by_key(&call.site, |wanted| wanted.site) else { continue };
            let left = &mut wanted[index];
            let kept =
                Call { deliver: call.deliver.min(left.deliver), pick_up: call.pick_up.min(left.pick_up), ..*call };
            (left.deliver, left.pick_up) = (left.deliver - kept.deliver, left.pick_up - kept.pick_up);
            cut |= std::mem::replace(call, kept) != kept;
            emptied.extend((kept.people() == 0 && !instance.short_cut[kept.site]).then_some(kept));
        }
        if cut || !emptied.is_empty() {
            tour.route.calls.retain(|call| !emptied.contains(call));
            tour.route.drop_empty_trips();
            tour.refresh(instance);
            emptied.clear();
        }
    }
    roster.tours.retain(|tour| !tour.route.calls.is_empty());
}

/// Moves an errand's people, and gives those who are left. Only if `optional` is a stop made for people who may wait.
fn serve(
    instance: &Instance,
    roster: &mut Roster,
    day: usize,
    mut errand: Errand,
    optional: bool,
    rng: &mut Rng,
) -> Call {
    let mut tours =
        0..if optional || roster.stops().any(|call| call.site == errand.wanted.site) { roster.tours.len() } else { 0 };
    while errand.wanted.people() > 0 {
        let moved = tours.find_map(|index| roster.tours[index].top_up(instance, errand.wanted)).or_else(|| {
            let worth = match errand.wanted.deliver + errand.urgent {
                0 if !optional => return None,
                0 => errand.cost_per_wait * f64::from(errand.wanted.pick_up),
                _ => f64::INFINITY,
            };
            roster.add_stop(instance, day, &errand, worth, rng)
        });
        let Some(moved) = moved else { break };
        errand.wanted.deliver -= moved.deliver;
        errand.wanted.pick_up -= moved.pick_up;
        errand.urgent = errand.urgent.saturating_sub(moved.pick_up);
    }
    errand.wanted
}

fn outlook(instance: &Instance) -> Vec<Vec<(u16, u16)>> {
    let mut ahead = vec![(1, i64::from(u16::MAX)); instance.sites()];
    let days = instance.days.iter().enumerate().rev().map(|(index, day)| {
        let sites = day.needs.iter().zip(&mut ahead).enumerate().map(|(site, (need, ahead))| {
            let (days, room) = (ahead.0, ahead.1.min(need.beds.into()).max(0));
            let is_open = need.most_waiting == 0 || instance.can_stop(index, site);
            *ahead = (
                if need.deliver > 0 { 1 } else { days + 1 },
                if is_open { u16::MAX.into() } else { room - i64::from(need.request) },
            );
            (days, room as u16)
        });
        sites.collect()
    });
    let mut days: Vec<_> = days.collect();
    days.reverse();
    days
}
