//! The voyage-based model, as rows and columns.
//!
//! Columns are a voyage on a day, a platform's pattern of departure days, a kind of vessel's week, and upgrades,
//! which let a voyage take a place with a larger deck or more days than it needs. The rows are:
//!
//! - cover: the voyages that leave for a platform on a day equal its patterns with that day;
//! - each platform takes one pattern;
//! - places: the voyages of a day, deck and length fit in the places that the weeks and upgrades provide;
//! - counts of vessels, by kind and in all, and of voyages, by day and in all;
//! - where visit days must differ, at most one service at a platform on a weekday.

use std::ops::Range;

use crate::fleet::{Lengths, voyages_in};
use crate::instance::{Charter, Departure, Instance};
use crate::voyages::{Profile, Voyage, call_stride};
use crate::week::{Days, each, has};
use offing_engine::simplex::{Entry, Scratch, Simplex, Tolerance, Unit};

/// Past this, a dense inverse is too slow to be of use.
const MOST_ROWS: usize = 1_500;

pub struct Layout<'a> {
    pub instance: &'a Instance<'a>,
    pub profiles: Vec<Profile>,
    pub fleet_row: usize,
    pub kind_rows: Vec<usize>,
    pub voyages_row: usize,
    pub day_rows: [usize; 7],
    /// By site and day.
    cover_rows: Vec<[Option<usize>; 7]>,
    /// By site: the first of seven rows, one for each weekday of service.
    service_rows: Vec<Option<usize>>,
    /// By deck, day and length.
    place_rows: Vec<[[Option<usize>; 8]; 7]>,
    /// By site, in the order of its patterns.
    pub pattern_columns: Vec<Range<usize>>,
    /// Each column with its kind and week.
    pub week_columns: Vec<(usize, usize, Lengths)>,
    pub first_voyage_column: usize,
    /// The most by which a cost is lowered to break ties between pivots. Lower costs keep every bound true.
    pub noise: f64,
}

/// What the duals pay for a voyage, by day of departure.
pub struct Prices {
    /// By call.
    pub calls: Vec<[f64; 8]>,
    /// By deck and length.
    pub places: Vec<[[f64; 8]; 8]>,
}

impl Prices {
    #[inline]
    pub fn reduced_costs(&self, voyage: &Voyage) -> [f64; 8] {
        let place = &self.places[usize::from(voyage.deck)][usize::from(voyage.length) % 8];
        let mut reduced = place.map(|price| voyage.cost - price);
        for call in &voyage.calls {
            reduced.iter_mut().zip(&self.calls[usize::from(*call)]).for_each(|(sum, price)| *sum -= price);
        }
        reduced
    }
}

impl<'a> Layout<'a> {
    /// The layout and the program without voyages, unless it is too large. `scale` is the size of the objective.
    pub fn new(instance: &'a Instance, scale: f64) -> Option<(Self, Simplex<Unit>)> {
        let mut bounds = Vec::new();
        let mut row = |lower: f64, upper: usize| {
            bounds.push((lower, upper as f64));
            bounds.len() - 1
        };
        let profiles = Profile::all(instance);
        let shortest = instance.plan.rules.min_voyage_days;
        let mut place_rows = Vec::new();
        for profile in &profiles {
            let vessels: usize = profile.kinds.iter().map(|kind| instance.kinds[*kind].vessels.len()).sum();
            let unused = if profile.must_fill { 0.0 } else { vessels as f64 };
            place_rows.extend(profile.decks.iter().map(|_| {
                instance.longest.map(|longest| {
                    std::array::from_fn(|length| (shortest..=longest.into()).contains(&length).then(|| row(-unused, 0)))
                })
            }));
        }
        let distinct = instance.plan.rules.distinct_visit_days;
        let service_rows = instance.needs.iter().map(|need| {
            let rows =
                || std::array::from_fn::<_, 7, _>(|day| row(0.0, usize::from(!has(need.fixed_service_days, day))));
            (distinct && need.visits > 0).then(rows).map(|rows| rows[0])
        });
        let mut layout = Self {
            service_rows: service_rows.collect(),
            cover_rows: instance
                .needs
                .iter()
                .map(|need| std::array::from_fn(|day| has(need.days, day).then(|| row(0.0, 0))))
                .collect(),
            fleet_row: row(0.0, instance.setting.fleet.len()),
            kind_rows: instance.kinds.iter().map(|kind| row(0.0, kind.vessels.len())).collect(),
            voyages_row: row(0.0, instance.departures.iter().sum()),
            day_rows: instance.departures.map(|most| row(0.0, most)),
            instance,
            profiles,
            place_rows,
            pattern_columns: vec![0..0; instance.needs.len()],
            week_columns: Vec::new(),
            first_voyage_column: 0,
            noise: 1e-10 * scale.abs().max(1.0),
        };
        let pattern_rows: Vec<usize> = instance.wanting.iter().map(|_| row(1.0, 1)).collect();
        if bounds.len() > MOST_ROWS {
            return None;
        }
        let mut lp = Simplex::new(&bounds, Tolerance { cost: 0.05 * layout.noise, value: 3e-7 }, &mut Scratch::new());
        layout.add_patterns(&pattern_rows, &mut lp);
        layout.add_weeks(&mut lp);
        layout.add_upgrades(&mut lp);
        layout.first_voyage_column = lp.variables().len();
        Some((layout, lp))
    }

    fn add_patterns(&mut self, pattern_rows: &[usize], lp: &mut Simplex<Unit>) {
        for (site, row) in self.instance.wanting.iter().zip(pattern_rows) {
            let first = lp.variables().len();
            for days in &self.instance.needs[*site].patterns {
                let cover = each(*days).filter_map(|day| self.cover_rows[*site][day]).map(Unit::minus);
                lp.add(self.jittered(0.0, lp.variables().len()), 1.0, cover.chain([Unit::plus(*row)]));
            }
            self.pattern_columns[*site] = first..lp.variables().len();
        }
    }

    fn add_weeks(&mut self, lp: &mut Simplex<Unit>) {
        for (index, kind) in self.instance.kinds.iter().enumerate() {
            let rows = self.place_rows[self.deck_of(index).1];
            for week in &kind.weeks {
                let places = (0..7).filter_map(|day| rows[day][usize::from(week[day])]).map(Unit::minus);
                let entries = places.chain([Unit::plus(self.fleet_row), Unit::plus(self.kind_rows[index])]);
                let cost = self.jittered(kind.charter(voyages_in(week)), lp.variables().len());
                self.week_columns.push((lp.add(cost, kind.vessels.len() as f64, entries), index, *week));
            }
        }
    }

    fn add_upgrades(&self, lp: &mut Simplex<Unit>) {
        for profile in self.profiles.iter().filter(|profile| !profile.must_fill) {
            let decks = &self.place_rows[profile.first_deck..][..profile.decks.len()];
            for (deck, day, length) in (0..decks.len() * 56).map(|index| (index / 56, index / 8 % 7, index % 8)) {
                let Some(row) = decks[deck][day][length] else { continue };
                let larger = decks.get(deck + 1).map(|rows| rows[day][length]);
                for better in [larger, decks[deck][day].get(length + 1).copied()].into_iter().flatten().flatten() {
                    let cost = self.jittered(0.0, lp.variables().len());
                    lp.add(cost, self.instance.departures[day] as f64, [Unit::minus(row), Unit::plus(better)]);
                }
            }
        }
    }

    fn deck_of(&self, kind: usize) -> (&Profile, usize) {
        let profile = self.profiles.iter().find(|profile| profile.kinds.contains(&kind)).unwrap_or(&self.profiles[0]);
        (
            profile,
            profile.first_deck + profile.decks.partition_point(|deck| *deck < self.instance.kinds[kind].terms.deck_m2),
        )
    }

    pub fn jittered(&self, cost: f64, key: usize) -> f64 {
        let mixed = (key as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let mixed = (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        cost - self.noise * (mixed >> 40) as f64 / f64::from(1 << 24)
    }

    fn call_rows(&self, call: usize, day: usize) -> impl Iterator<Item = usize> {
        let stride = call_stride(self.instance);
        let service = self.service_rows[call / stride].map(|first| first + (day + call % stride) % 7);
        self.cover_rows[call / stride][day].into_iter().chain(service)
    }

    fn voyage_rows(&self, deck: usize, length: usize, day: usize) -> impl Iterator<Item = usize> {
        self.place_rows[deck][day][length].into_iter().chain([self.day_rows[day], self.voyages_row])
    }

    pub fn entries(&self, voyage: &Voyage, day: usize) -> impl Iterator<Item = Unit> {
        let calls = voyage.calls.iter().flat_map(move |call| self.call_rows(usize::from(*call), day));
        calls.chain(self.voyage_rows(voyage.deck.into(), voyage.length.into(), day)).map(Unit::plus)
    }

    pub fn prices(&self, duals: &[f64]) -> Prices {
        let by_day = |price: &dyn Fn(usize) -> f64| std::array::from_fn(|day| if day < 7 { price(day) } else { 0.0 });
        let call = |call: usize| by_day(&|day| self.call_rows(call, day).map(|row| duals[row]).sum());
        let lengths = self.instance.plan.rules.min_voyage_days..=self.instance.longest_voyage().into();
        let place = |deck: usize, length: usize| match lengths.contains(&length) {
            true => by_day(&|day| self.voyage_rows(deck, length, day).map(|row| duals[row]).sum()),
            false => [f64::NEG_INFINITY; 8],
        };
        Prices {
            calls: (0..self.instance.needs.len() * call_stride(self.instance)).map(call).collect(),
            places: (0..self.place_rows.len()).map(|deck| std::array::from_fn(|length| place(deck, length))).collect(),
        }
    }

    /// By call: the days that the platform's patterns still allow.
    pub fn open_days(&self, lp: &Simplex<Unit>) -> Vec<Days> {
        let by_site = self.instance.needs.iter().zip(&self.pattern_columns).map(|(need, columns)| {
            let patterns = need.patterns.iter().zip(&lp.variables()[columns.clone()]);
            patterns.filter(|(_, column)| column.upper > 0.0).fold(0, |open, (days, _)| open | days)
        });
        by_site.flat_map(|days| std::iter::repeat_n(days, call_stride(self.instance))).collect()
    }

    /// Gives each voyage of a whole solution a place in the weeks chosen.
    pub fn charters(&self, lp: &Simplex<Unit>, voyages: &[(&Voyage, usize)]) -> Option<Vec<Charter>> {
        let chosen = self.week_columns.iter().flat_map(|(column, kind, week)| {
            std::iter::repeat_n((*kind, *week), lp.variables()[*column].value.round() as usize)
        });
        let weeks: Vec<(usize, Lengths)> = chosen.collect();
        let mut charters: Vec<Charter> =
            weeks.iter().map(|(kind, _)| Charter { kind: *kind, departures: Vec::new() }).collect();
        for day in 0..7 {
            let mut leaving: Vec<&Voyage> =
                voyages.iter().filter(|(_, own)| *own == day).map(|(voyage, _)| *voyage).collect();
            // Those that need the largest decks choose first, and each takes the shortest place that fits.
            leaving.sort_by_key(|voyage| std::cmp::Reverse((voyage.deck, voyage.length)));
            let mut free: Vec<usize> = (0..weeks.len()).collect();
            for voyage in leaving {
                let fits = |ship: usize| {
                    let (profile, deck) = self.deck_of(weeks[ship].0);
                    (profile.first_deck..=deck).contains(&voyage.deck.into()) && weeks[ship].1[day] >= voyage.length
                };
                let place = (0..free.len())
                    .filter(|place| fits(free[*place]))
                    .min_by_key(|place| weeks[free[*place]].1[day])?;
                charters[free.remove(place)].departures.push(Departure { day, stops: voyage.stops(self.instance) });
            }
        }
        charters.retain(|charter| !charter.departures.is_empty());
        Some(charters)
    }
}
