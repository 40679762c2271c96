//! The cuts that tie deliveries to legs.

use std::ops::Range;

use super::{LegFlow, Variable};
use offing_engine::support::Support;

const LEAST_BREACH: f64 = 0.02;
/// Sets are grown over runs of up to so many days, and over all from the first.
const LONGEST_RUN: usize = 4;
/// A parcel of which a set takes more than this share is taken to be due there.
const DUE_SHARE: f64 = 0.75;
/// A last load of less than this share of a hold would make a cut too steep.
const LEAST_REST: f64 = 0.03;

pub(super) enum Cut {
    /// A delivery, or a night, is at most the calls at its site on its day.
    Called(Variable),
    /// Ships enter some platforms, within some days, at least `lower` times, and more by the weight of each parcel that
    /// they deliver there.
    Entered { days: Range<usize>, sites: Vec<usize>, parcels: Vec<(usize, f64)>, lower: f64 },
}

/// What some platforms take within some days.
#[derive(Clone, Copy, Default)]
struct Intake {
    /// The parcel of which they take the largest share.
    surest: (f64, usize),
    all_t: f64,
    /// The parcels that are due there, and what is missing of those.
    due_t: f64,
    missing_t: f64,
}

/// Why a set has to be entered.
#[derive(Clone, Copy)]
enum Cause {
    Parcel(usize),
    Tonnes,
    /// For so many whole loads, of which the last has these tonnes: a mixed-integer rounding.
    Loads(f64, f64),
}

impl Cut {
    pub fn lower(&self) -> f64 {
        if let Self::Entered { lower, .. } = self { *lower } else { 0.0 }
    }

    /// Those between which a leg on the day has the coefficient −1.
    pub fn sites_on(&self, day: usize) -> &[usize] {
        match self {
            Self::Entered { days, sites, .. } if days.contains(&day) => sites,
            _ => &[],
        }
    }

    /// A set's entries are its calls, less the legs within it, and the ships that lie there as its days begin.
    pub fn coefficient(&self, variable: Variable) -> f64 {
        let has = |day: usize, site: usize| self.sites_on(day).binary_search(&site).is_ok();
        match (self, variable) {
            (Self::Called(own), _) if *own == variable => -1.0,
            (Self::Called(Variable::Delivery { day, site, .. } | Variable::Nights { day, site }), _) => {
                f64::from(variable == Variable::Calls { day: *day, site: *site })
            }
            (_, Variable::Calls { day, site }) => f64::from(has(day, site)),
            (_, Variable::Legs { day, ends }) if has(day, ends[0]) && has(day, ends[1]) => -1.0,
            (Self::Entered { days, .. }, Variable::Nights { day, site }) => {
                f64::from(day + 1 == days.start && has(day + 1, site))
            }
            (Self::Entered { days, parcels, .. }, Variable::Delivery { day, parcel, .. }) if days.contains(&day) => {
                parcels.binary_search_by_key(&parcel, |own| own.0).map_or(0.0, |index| -parcels[index].1)
            }
            _ => 0.0,
        }
    }
}

/// Sets are looked at only once few single calls fall short.
pub(super) fn broken(flow: &LegFlow) -> Vec<Cut> {
    let (instance, values) = (flow.instance, flow.lp.columns().iter().map(|column| column.value));
    let used = Vec::from_iter(flow.variables.iter().copied().zip(values).filter(|(_, value)| *value > 1e-7));
    let mut calls = vec![0.0; instance.days * instance.sites];
    for (variable, value) in &used {
        if let Variable::Calls { day, site } = variable {
            calls[flow.site_row(*day, *site)] = *value;
        }
    }
    let is_uncalled = |(variable, value): &&(Variable, f64)| match *variable {
        Variable::Delivery { day, site, .. } | Variable::Nights { day, site } => {
            *value > calls[flow.site_row(day, site)] + 1e-3
        }
        _ => false,
    };
    let mut cuts = Vec::from_iter(used.iter().filter(is_uncalled).map(|(variable, _)| Cut::Called(*variable)));
    if 10 * cuts.len() <= flow.parcels.len() {
        let runs = (instance.first_day..instance.days)
            .flat_map(|first| (first..instance.days).map(move |last| first..last + 1));
        for days in runs.filter(|days| days.len() <= LONGEST_RUN || days.start == instance.first_day) {
            cuts.extend(short_sets(flow, &used, days));
        }
    }
    cuts
}

/// Sets that are entered too seldom within some days. No two have the same seed.
fn short_sets(flow: &LegFlow, used: &[(Variable, f64)], days: Range<usize>) -> Vec<Cut> {
    let &LegFlow { instance, parcels, hold_t, .. } = flow;
    let (mut support, mut shares) = (Support::new(instance.sites), vec![0.0; parcels.len()]);
    for (variable, value) in used.iter().copied() {
        match variable {
            Variable::Legs { day, ends: [a, b] } if days.contains(&day) => {
                support.add((a > 0).then_some(a), Some(b), value)
            }
            Variable::Nights { day, site } if day + 1 == days.start || day + 1 == days.end => {
                support.add(None, Some(site), value)
            }
            Variable::Delivery { day, parcel, .. } if days.contains(&day) => shares[parcel] += value,
            _ => {}
        }
    }
    let intake = |parcel: usize| {
        let (share, tonnes) = (shares[parcel], parcels.tonnes[parcel]);
        let due_t = if share > DUE_SHARE { tonnes } else { 0.0 };
        Intake { surest: (share, parcel), all_t: share * tonnes, due_t, missing_t: (1.0 - share) * due_t }
    };
    let intakes =
        Vec::from_iter(parcels.at.iter().map(|own| own.clone().map(intake).fold(Intake::default(), Intake::and)));
    let (mut is_in_a_set, mut cuts) = (vec![false; instance.sites], Vec::new());
    for seed in instance.bases..instance.sites {
        let (mut sum, mut sites, mut worst) = (Intake::default(), Vec::new(), None::<(f64, usize, Cause, f64)>);
        for (site, entries) in support.grow(seed).take_while(|_| !is_in_a_set[seed] && intakes[seed].surest.0 > 0.0) {
            sum = sum.and(intakes[*sites.push_mut(site)]);
            let (needed, cause) = sum.entries_needed(hold_t);
            // A larger set makes a denser row, so it has to fall shorter by some way.
            if needed - entries > worst.map_or(LEAST_BREACH, |(breach, ..)| 1.5 * breach) {
                worst = Some((needed - entries, sites.len(), cause, sum.due_t));
            }
        }
        let Some((_, size, cause, due_t)) = worst else { continue };
        sites.truncate(size);
        sites.sort_unstable();
        sites.iter().for_each(|site| is_in_a_set[*site] = true);
        let own = sites.iter().flat_map(|site| parcels.at[*site].clone());
        let weighed = |per_t: f64| move |parcel: usize| (parcel, parcels.tonnes[parcel] / per_t);
        let (parcels, lower) = match cause {
            Cause::Parcel(parcel) => (vec![(parcel, 1.0)], 0.0),
            Cause::Tonnes => (own.map(weighed(hold_t)).collect(), 0.0),
            Cause::Loads(loads, rest_t) => (
                own.filter(|parcel| shares[*parcel] > DUE_SHARE).map(weighed(rest_t)).collect(),
                loads - due_t / rest_t - 1e-9,
            ),
        };
        cuts.push(Cut::Entered { days: days.clone(), sites, parcels, lower });
    }
    cuts
}

impl Intake {
    fn and(self, other: Self) -> Self {
        Self {
            surest: if other.surest.0 > self.surest.0 { other.surest } else { self.surest },
            all_t: self.all_t + other.all_t,
            due_t: self.due_t + other.due_t,
            missing_t: self.missing_t + other.missing_t,
        }
    }

    fn entries_needed(self, hold_t: f64) -> (f64, Cause) {
        let loads = (self.due_t / hold_t).ceil();
        let rest_t = self.due_t - (loads - 1.0) * hold_t;
        let whole = if loads > 1.0 && rest_t > LEAST_REST * hold_t { loads - self.missing_t / rest_t } else { 0.0 };
        let others = [(self.all_t / hold_t, Cause::Tonnes), (whole, Cause::Loads(loads, rest_t))];
        others
            .into_iter()
            .fold((self.surest.0, Cause::Parcel(self.surest.1)), |most, own| if own.0 > most.0 { own } else { most })
    }
}
