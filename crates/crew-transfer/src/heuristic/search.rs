//! Ruin and recreate (Schrimpf, Schneider, Stamm-Wilbrandt and Dueck 2000). A move takes stops out of one day and puts
//! their people back greedily. Whatever that changes in the backlogs is then carried through the days that follow.

use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::roster::Roster;
use super::ruin::{RUINS, Ruin};
use super::tour::{Errand, Tour};
use crate::instance::{Instance, Way};
use crate::parameters::PARAMETERS;
use crate::route::{Call, Route};
use offing_engine::anneal::Neighbourhood;
use offing_engine::run::Run;
use offing_engine::{Rng, effort, one_of};

/// What is taken to be unmet on a day on which a trip would have to leave before its people are back.
const TOO_HOPEFUL: u64 = 1 << 20;

#[derive(Clone)]
pub struct State {
    /// Shared between copies, since a move touches few days.
    pub rosters: Vec<Arc<Roster>>,
    /// By day: the cost, and what is left unmet.
    tallies: Vec<(f64, u64)>,
}

impl State {
    pub fn is_valid(&self) -> bool {
        self.tallies.iter().all(|(_, unmet)| *unmet == 0)
    }

    /// Without the fixed trips.
    pub fn cost(&self) -> f64 {
        self.tallies.iter().map(|(cost, _)| cost).sum()
    }

    pub fn routes(&self) -> impl Iterator<Item = &Route> {
        self.rosters.iter().flat_map(|roster| roster.routes())
    }
}

/// What the search counts as unmet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unmet {
    /// Each person who is undelivered or has no bed, which leads towards a schedule that leaves none.
    People,
    /// Each demand that is not met in full, as the nearest schedule does.
    Demands,
}

/// The guesses by which one move weighs its choices. They are drawn afresh for each.
#[derive(Clone, Copy)]
struct Guesses {
    /// How many times its cost until the next delivery a wait is taken to cost.
    impatience: f64,
    /// The cost of a second stop, as a share of a trip's.
    second_stop: f64,
    opening_share: f64,
    /// Leave those who may wait until all the others are placed.
    urgent_first: bool,
    /// The chance of not trying to meet a demand that is unmet, and a platform at which none is tried.
    resignation: f64,
    forgone: Option<usize>,
    /// A platform at which nobody is to be left waiting, since a later day may have no room for them.
    cleared: Option<usize>,
}

/// What lies ahead for those who are left at a platform on a day.
#[derive(Clone, Copy)]
struct Prospect {
    /// The days until a delivery brings a vessel anyway.
    days: u16,
    /// The most who can be left without overfilling the beds before the platform is next open.
    beds: u16,
}

pub struct Search<'a> {
    pub instance: &'a Instance,
    /// The days that moves begin on.
    focus: Range<usize>,
    /// The cost of a typical trip to one platform.
    pub trip_cost: f64,
    counts: Unmet,
    /// The cost of each person or demand that is unmet.
    penalty: f64,
    /// No vessel's service costs less for each person.
    cost_per_person: f64,
    /// By day and site.
    prospects: Vec<Vec<Prospect>>,
    on_best: Box<dyn FnMut(&State) + 'a>,
    /// The platforms whose people are to be placed.
    pub loose: Vec<usize>,
    /// The routes that moves have made, if they are wanted.
    pub met: Option<Vec<Route>>,
}

impl<'a> Search<'a> {
    pub fn new(instance: &'a Instance, focus: Range<usize>, counts: Unmet, on_best: impl FnMut(&State) + 'a) -> Self {
        let mean_nm = instance.radial_nm.iter().map(|(out, home)| out + home).sum::<f64>()
            / instance.platforms().len().max(1) as f64;
        let (mut cheapest, mut dearest, mut per_service_h) = (f64::INFINITY, 0.0_f64, f64::MAX);
        for vessel in instance.days.iter().flat_map(|day| &day.shifts).map(|shift| &shift.vessel) {
            let trip = vessel.day_rate
                + vessel.sailing_cost_per_h * mean_nm / vessel.speed_kn
                + 0.5 * vessel.service_cost_per_h;
            cheapest = if trip > 0.0 { cheapest.min(trip) } else { cheapest };
            dearest = dearest.max(vessel.day_rate + 25.0 * vessel.sailing_cost_per_h.max(vessel.service_cost_per_h));
            per_service_h = per_service_h.min(vessel.service_cost_per_h);
        }
        let night = instance.night_cost(Way::Out).max(instance.night_cost(Way::Home));
        effort::spend(1_000 + 30 * instance.days.len() * instance.sites());
        Self {
            instance,
            focus,
            trip_cost: if cheapest.is_finite() { cheapest } else { night.max(1.0) },
            counts,
            penalty: match counts {
                Unmet::People => 1.0 + 2.0 * dearest + 20.0 * night * instance.days.len() as f64,
                Unmet::Demands => instance.ceiling(),
            },
            cost_per_person: if instance.rules.whole_lifts { 0.0 } else { per_service_h * instance.person_h() },
            prospects: prospects(instance),
            on_best: Box::new(on_best),
            loose: Vec::new(),
            met: None,
        }
    }

    /// How many platforms and days in focus have people to move.
    pub fn errands(&self) -> u64 {
        let needs = self.instance.days[self.focus.clone()].iter().flat_map(|day| &day.needs);
        needs.filter(|need| need.may_have_people() && need.is_listed).count() as u64
    }

    /// Keeps what still fits of `routes`, and places everyone else greedily, as far as the run allows.
    pub fn build(&mut self, routes: Vec<Route>, rng: &mut Rng, run: &Run) -> State {
        let instance = self.instance;
        let blank = Roster { tours: Vec::new(), left: vec![[0; 2]; instance.sites()] };
        let mut state = State {
            rosters: std::iter::repeat_n(Arc::new(blank), instance.days.len()).collect(),
            tallies: vec![(0.0, u64::MAX >> 16); instance.days.len()],
        };
        for route in routes {
            Arc::make_mut(&mut state.rosters[route.day]).tours.push(Tour::new(instance, route));
        }
        for (day, roster) in state.rosters.iter_mut().enumerate() {
            for route in Vec::from_iter(roster.idle(instance, day).filter(|route| !route.calls.is_empty())) {
                Arc::make_mut(roster).tours.push(Tour::new(instance, route));
            }
        }
        let guesses = Guesses {
            impatience: 2.0,
            second_stop: 1.0,
            opening_share: 1.0,
            urgent_first: false,
            resignation: 0.0,
            forgone: None,
            cleared: None,
        };
        for day in (0..instance.days.len()).take_while(|_| !run.stopped()) {
            self.loose = instance.platforms().collect();
            self.recreate(&mut state, day, guesses, rng);
        }
        state
    }

    /// Serves the loose platforms on a day, and leaves loose those whose backlogs have changed.
    fn recreate(&mut self, state: &mut State, day: usize, guesses: Guesses, rng: &mut Rng) {
        let (instance, needs) = (self.instance, &self.instance.days[day].needs);
        let (past, rest) = state.rosters.split_at_mut(day);
        let roster = Arc::make_mut(&mut rest[0]);
        let everyone = |site: usize| {
            let yesterday =
                |way| past.last().filter(|_| instance.carries_over(way)).map_or(0, |own| own.left[site][way]);
            Call::new(site, Way::BOTH.map(|way| needs[site].demands[way].request + yesterday(way)))
        };
        effort::spend(400 + 12 * instance.sites() + 120 * self.loose.len() + 150 * roster.tours.len());
        self.loose.sort_unstable();
        self.loose.dedup();
        let mut wanted: Vec<Call> = self.loose.iter().map(|site| everyone(*site)).collect();
        roster.subtract_served(instance, &mut wanted);
        self.order(&mut wanted, day, rng);

        let favoured = (rng.random_range(0..instance.days[day].shifts.len().max(1)), guesses.opening_share);
        let is_resigned = guesses.resignation > 0.0 && rng.random_bool(guesses.resignation);
        for optional in [false, true] {
            for wanted in wanted.iter_mut().filter(|wanted| wanted.people() > 0) {
                let (site, Prospect { days, beds }) = (wanted.site, self.prospects[day][wanted.site]);
                let beds = if guesses.cleared == Some(site) { 0 } else { beds };
                let room = [needs[site].demands[Way::Out].room.max(0) as u32, beds.into()];
                let is_forgone =
                    |way: Way| guesses.forgone == Some(site) || (is_resigned && roster.left[site][way] > room[way]);
                let urgent =
                    Way::BOTH.map(|way| if is_forgone(way) { 0 } else { wanted.moved(way).saturating_sub(room[way]) });
                let cost_per_wait =
                    Way::BOTH.map(|way| guesses.impatience * f64::from(days) * instance.night_cost(way));
                let sought = Way::BOTH.map(|way| {
                    let may_wait = (guesses.urgent_first && !optional) || cost_per_wait[way] < self.cost_per_person;
                    if may_wait || !instance.carries_over(way) { urgent[way] } else { wanted.moved(way) }
                });
                let cost_of_second_stop = guesses.second_stop * self.trip_cost;
                let errand = Errand { site, wanted: sought, urgent, cost_per_wait, cost_of_second_stop, favoured };
                let left = roster.serve(instance, day, errand, optional, rng);
                *wanted = Call::new(site, Way::BOTH.map(|way| wanted.moved(way) - sought[way] + left[way]));
            }
        }
        self.loose.clear();
        for call in wanted {
            let old = std::mem::replace(&mut roster.left[call.site], [call.deliver, call.pick_up]);
            if Way::BOTH.into_iter().any(|way| old[way] != call.moved(way) && instance.carries_over(way)) {
                self.loose.push(call.site);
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
        let (mut cost, mut unmet) = (roster.tours.iter().map(|tour| tour.cost).sum::<f64>(), 0);
        for (need, left) in self.instance.days[day].needs.iter().zip(&roster.left) {
            for way in Way::BOTH {
                let excess = (i64::from(left[way]) - i64::from(need.demands[way].room)).max(0) as u64;
                cost += self.instance.night_cost(way) * f64::from(left[way]);
                unmet += if self.counts == Unmet::People { excess } else { u64::from(excess > 0 && need.is_listed) };
            }
        }
        let is_hopeful = self.instance.days[day].has_people_at_sea
            && !self.instance.can_sail_together(&Vec::from_iter(roster.routes()));
        (cost, if is_hopeful { TOO_HOPEFUL } else { unmet })
    }

    fn guess(&self, seed: usize, has_unmet: bool, rng: &mut Rng) -> Guesses {
        let may_give_up = self.counts == Unmet::Demands;
        Guesses {
            impatience: one_of(&[0.3, 1.0, 1.0, 1.0, 2.0, 6.0], rng),
            second_stop: rng.random_range(0.1..1.1_f64).powi(2),
            opening_share: one_of(&[1.0, 1.0, 1.0, 0.6, 0.3, 0.05], rng),
            urgent_first: rng.random_bool(0.15),
            resignation: if may_give_up { 0.5 } else { 0.0 },
            forgone: (may_give_up && rng.random_bool(0.3)).then_some(seed),
            cleared: (has_unmet && rng.random_bool(0.3)).then_some(seed),
        }
    }
}

impl Neighbourhood for Search<'_> {
    type State = State;

    fn moves(&self) -> usize {
        RUINS.len()
    }

    fn cost(&self, state: &State) -> f64 {
        state.tallies.iter().map(|(cost, unmet)| cost + self.penalty * *unmet as f64).sum()
    }

    fn apply(&mut self, which: usize, state: &mut State, threshold: f64, rng: &mut Rng) -> bool {
        let (how, days) = (RUINS[which], state.rosters.len());
        let mut first = rng.random_range(self.focus.clone());
        let unmet = (first..days).chain(0..first).find(|day| state.tallies[*day].1 > 0);
        if let Some(day) = unmet.filter(|_| rng.random_bool(0.5)) {
            first = day - usize::from(day > 0 && rng.random_bool(0.2));
        }
        let seed = rng.random_range(self.instance.platforms());
        let mut guesses = self.guess(seed, unmet.is_some(), rng);
        effort::spend(600 + 30 * days + 20 * self.instance.sites());
        self.loose.clear();
        for day in first..days {
            let ruined = day == first || (day == first + 1 && matches!(how, Ruin::TwoDays));
            if ruined {
                let roster = Arc::make_mut(&mut state.rosters[day]);
                let unserved = self.instance.platforms().filter(|site| roster.left[*site] != [0; 2]);
                self.loose.extend(unserved.cycle().skip(seed).take(PARAMETERS.most_ruined));
                self.ruin(how, roster, day, seed, rng);
            } else if self.loose.is_empty() {
                break;
            }
            self.recreate(state, day, guesses, rng);
            (guesses.forgone, guesses.cleared) = (None, None);
            if let Some(met) = self.met.as_mut().filter(|met| met.len() < PARAMETERS.most_seeds) {
                met.extend(state.rosters[day].routes().cloned());
            }
            // The days to come seldom win back more than a trip, unless they have people stranded or waiting.
            let gains_later = state.tallies[day + 1..].iter().any(|(_, unmet)| *unmet > 0)
                || self
                    .loose
                    .iter()
                    .any(|site| state.rosters.get(day + 1).is_some_and(|next| next.left[*site] != [0; 2]));
            if !gains_later && self.cost(state) > threshold + self.trip_cost {
                return false;
            }
        }
        true
    }

    fn improved(&mut self, best: &State) {
        (self.on_best)(best);
    }
}

fn prospects(instance: &Instance) -> Vec<Vec<Prospect>> {
    let mut ahead = vec![(1, i64::from(u16::MAX)); instance.sites()];
    let days = instance.days.iter().enumerate().rev().map(|(index, day)| {
        let sites = day.needs.iter().zip(&mut ahead).enumerate().map(|(site, (need, ahead))| {
            let [out, home] = need.demands;
            let (days, beds) = (ahead.0, ahead.1.min(home.room.into()).max(0));
            let is_open = !need.may_have_people() || instance.can_stop(index, site);
            *ahead = (
                if out.request > 0 && is_open { 1 } else { days + 1 },
                if is_open { u16::MAX.into() } else { beds - i64::from(home.request) },
            );
            Prospect { days, beds: beds as u16 }
        });
        sites.collect()
    });
    let mut days: Vec<_> = days.collect();
    days.reverse();
    days
}
