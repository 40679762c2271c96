//! The patterns of departure days that the model gives each platform.

use crate::instance::Instance;
use crate::week::{ALL_DAYS, Days, turned};

/// By site. The nearest schedule may also leave a platform short.
pub fn patterns(instance: &Instance) -> Vec<Vec<Days>> {
    // Some of a platform's visits are no better than none, unless others need it as a stop on their way.
    let is_of_use = instance.plan.rules.min_stops > 1 || instance.miles.has_shortcuts();
    let with_short = instance.needs.iter().map(|need| {
        let is_short = |days: &Days| (days.count_ones() as usize) < need.visits && days & !need.days == 0;
        let short = (0..=if is_of_use { ALL_DAYS } else { 0 }).filter(is_short);
        need.patterns.iter().copied().chain(short.filter(|_| instance.unmet_cost.is_some())).collect()
    });
    with_short.collect()
}

/// Where all weekdays are alike, a schedule can be turned round the week. One platform then keeps only one of the
/// patterns that turn into each other, which leaves a seventh of the schedules. Gives that platform.
pub fn break_symmetry(instance: &Instance, patterns: &mut [Vec<Days>]) -> Option<usize> {
    let is_even = |own: &Vec<Days>| own.iter().all(|days| own.contains(&turned(*days, 1)));
    let is_symmetric = (1..7).all(|day| instance.departures[day] == instance.departures[0])
        && instance.longest == [instance.longest[0]; 7]
        && instance.needs.iter().all(|need| need.fixed_days == 0)
        && instance.wanting.iter().all(|site| is_even(&patterns[*site]));
    let weight = |site: &usize| instance.needs[*site].visits as f64 * (1.0 + instance.needs[*site].m2);
    let choices = instance.wanting.iter().copied().filter(|site| is_symmetric && instance.needs[*site].visits < 7);
    let site = choices.max_by(|a, b| weight(a).total_cmp(&weight(b)))?;
    patterns[site].retain(|days| (1..7).all(|turn| *days <= turned(*days, turn)));
    Some(site)
}
