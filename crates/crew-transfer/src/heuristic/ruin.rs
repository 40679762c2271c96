//! The ways in which a move takes stops out of a day.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::roster::Roster;
use super::search::Search;
use super::tour::Tour;
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use crate::route::Route;
use offing_engine::Rng;

#[derive(Clone, Copy)]
pub enum Ruin {
    Related,
    Scattered,
    Trips,
    Strings,
    /// Gives a trip to another vessel, and lets that take over stops nearby.
    Handover,
    /// Related platforms on two days running.
    TwoDays,
}

pub const RUINS: [Ruin; 6] =
    [Ruin::Related, Ruin::Scattered, Ruin::Trips, Ruin::Strings, Ruin::Handover, Ruin::TwoDays];

impl Search<'_> {
    /// Takes stops out of a day, and adds their platforms to those that are loose.
    pub fn ruin(&mut self, how: Ruin, roster: &mut Roster, day: usize, seed: usize, rng: &mut Rng) {
        let instance = self.instance;
        let count = rng.random_range(1..=PARAMETERS.most_ruined.min(instance.platforms().len()));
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
        let busy = self.instance.platforms().filter(|site| needs[*site].may_have_people());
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
        roster.tours.extend(old.rest().map(|rest| Tour::new(self.instance, Route { calls: rest.into(), ..old })));
        for trip in old.fresh_trips() {
            if !roster.add_trip(self.instance, day, trip, avoided) {
                self.loose.extend(trip.iter().map(|call| call.site).filter(|site| *site != BASE));
            }
        }
    }
}
