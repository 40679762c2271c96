//! The closures and rough seas of a `cargo_orders` plan.

use serde::Serialize;
use serde_json::Map;
use utoipa::ToSchema;

use super::draft::{Draft, Key};
use super::limits::Group;
use super::options::numbers;
use super::outlook::{MOST_WRITTEN, Outlook, Written, at_most};
use super::periods::{self, Period};
use offing_model::mistake::{Code, Mistake, Mistakes};

/// A period with no service, for the weather or for want of data.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = ForecastClosure)]
pub struct Closure {
    /// Every platform, if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub platform: Option<String>,
    /// Every vessel, if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vessel: Option<String>,
    pub from: String,
    pub until: String,
    pub limit_m: f64,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = ForecastRoughSea)]
pub struct RoughSea {
    pub from: String,
    pub until: String,
    pub speed_loss_kn: f64,
}

/// The platform and the vessels for which a limit holds. `None` is all of them.
type Scope<'a> = (Option<usize>, Option<&'a str>, f64);

/// Up to the end of the horizon, or to `return_by` if that is later.
pub fn horizon(outlook: &Outlook) -> Period {
    let calendar = &outlook.setting.calendar;
    let return_by = outlook.plan.block("rules").optional_number("return_by").unwrap_or(0.0);
    outlook.since..periods::instant(calendar, calendar.end().max(return_by))
}

pub fn write(outlook: &Outlook, draft: &mut Draft, mistakes: &mut Mistakes) -> Result<Written, Mistake> {
    let (closures, rough_seas) = (closures(outlook, draft)?, rough_seas(outlook, draft, mistakes)?);
    Ok(Written { closures, rough_seas, ..Written::default() })
}

fn closures(outlook: &Outlook, draft: &mut Draft) -> Result<Vec<Closure>, Mistake> {
    let (setting, horizon) = (outlook.setting, horizon(outlook));
    let groups = outlook.limits.groups(setting, outlook.plan, |_| false);
    let scopes = if outlook.local.is_empty() { scopes(outlook, &groups) } else { local_scopes(outlook, &groups)? };
    at_most(MOST_WRITTEN, scopes.len(), "platforms times vessels")?;
    let (mut closures, mut for_all) = (Vec::new(), Vec::<Period>::new());
    for (site, vessel, limit_m) in scopes {
        let mut closed = periods::without(&horizon, &outlook.workable(site, &horizon, limit_m, &horizon));
        let is_widest = vessel.is_none() && (site.is_none() || !outlook.local.is_empty());
        if is_widest {
            for_all.clear();
        }
        closed.retain(|own| {
            !for_all.binary_search_by_key(&own.start, |all| all.start).is_ok_and(|at| for_all[at] == *own)
        });
        at_most(MOST_WRITTEN, closures.len() + closed.len(), "the number of closures")?;
        for period in &closed {
            let (platform, vessel) = (site.map(|site| setting.sites.id(site).to_owned()), vessel.map(str::to_owned));
            let [from, until] = [period.start, period.end].map(|at| periods::timestamp(&setting.calendar, at));
            closures.push(Closure { platform: platform.clone(), vessel: vessel.clone(), from, until, limit_m });
            draft.add(Key { table: "closures", platform, vessel, day: None, period: Some(period.clone()) }, Map::new());
        }
        if is_widest {
            for_all = closed;
        }
    }
    Ok(closures)
}

/// As few scopes as say the limit of every pair. The first is the whole field, at the highest limit of any pair.
fn scopes<'a>(outlook: &Outlook, groups: &[Group<'a>]) -> Vec<Scope<'a>> {
    let (limits, sites) = (&outlook.limits, || outlook.setting.sites.platforms());
    let pairs = sites().flat_map(|site| groups.iter().map(move |group| limits.of_pair(group, site)));
    let Some(highest) = pairs.reduce(f64::max) else { return Vec::new() };
    let mut scopes: Vec<Scope> =
        sites().filter_map(|site| Some((Some(site), None, limits.of_platform(site)?))).collect();
    scopes.extend(groups.iter().filter_map(|group| Some((None, Some(group.id), limits.of_vessels(group)?))));

    let mut plain_sites: Vec<_> = sites().filter(|site| limits.of_platform(*site).is_none()).map(Some).collect();
    let plain_groups = groups.iter().filter(|group| limits.of_vessels(group).is_none());
    let mut plain_groups: Vec<_> = plain_groups.map(|group| Some(group.id)).collect();
    if plain_sites.len() == sites().count() {
        plain_sites = vec![None];
    }
    if plain_groups.len() == groups.len() {
        plain_groups = vec![None];
    }
    scopes.extend(plain_sites.iter().flat_map(|site| plain_groups.iter().map(|id| (*site, *id, limits.usual_m))));
    scopes.retain(|(.., limit_m)| *limit_m < highest);
    scopes.insert(0, (None, None, highest));
    scopes
}

/// Where platforms have seas of their own: each at its highest limit, and then with the vessels that have a lower one.
fn local_scopes<'a>(outlook: &Outlook, groups: &[Group<'a>]) -> Result<Vec<Scope<'a>>, Mistake> {
    let (mut scopes, sites) = (Vec::new(), outlook.setting.sites.platforms());
    at_most(MOST_WRITTEN, sites.len() * groups.len(), "platforms times vessels")?;
    for site in sites {
        let own = groups.iter().map(|group| (Some(site), Some(group.id), outlook.limits.of_pair(group, site)));
        let Some(highest) = own.clone().map(|(.., limit_m)| limit_m).reduce(f64::max) else { break };
        scopes.push((Some(site), None, highest));
        scopes.extend(own.filter(|(.., limit_m)| *limit_m < highest));
    }
    Ok(scopes)
}

/// Rows of `rough_seas` may not overlap, so those that the plan has stand, and the forecast's go round them.
fn rough_seas(outlook: &Outlook, draft: &mut Draft, mistakes: &mut Mistakes) -> Result<Vec<RoughSea>, Mistake> {
    let calendar = &outlook.setting.calendar;
    let given = outlook.plan.rows("rough_seas").map(|row| {
        // Rounded outwards, so that a row which ends within a second is not overlapped.
        let until = periods::instant(calendar, row.number("until") + 0.999 / 3600.0);
        (periods::instant(calendar, row.number("from"))..until, row)
    });
    let mut given: Vec<_> = given.collect();
    given.sort_by_key(|(period, _)| period.start);
    let taken = periods::joined(given.iter().map(|(period, _)| period.clone()));
    let losses = speed_losses(outlook)?;
    for (period, row) in &given {
        let first = losses.partition_point(|(own, _)| own.end <= period.start);
        let during = losses[first..].iter().take_while(|(own, _)| own.start < period.end);
        let (worst, own) = (during.map(|(_, loss)| *loss).fold(0.0, f64::max), row.number("speed_loss_kn"));
        if worst > own {
            let detail =
                format!("this row's loss of {own} kn stands, though the forecast has up to {worst} kn within it");
            mistakes.warn(Code::UnusualValue, format!("/plan{}", row.at("speed_loss_kn")), detail);
        }
    }
    let mut written = Vec::new();
    for (period, speed_loss_kn) in losses {
        for part in periods::without(&period, &taken) {
            let [from, until] = [part.start, part.end].map(|at| periods::timestamp(calendar, at));
            written.push(RoughSea { from, until, speed_loss_kn });
            let values = Map::from_iter([("speed_loss_kn".into(), speed_loss_kn.into())]);
            draft.add(Key { table: "rough_seas", period: Some(part), ..Key::default() }, values);
        }
    }
    Ok(written)
}

/// The periods in which vessels lose speed. The time between two readings has the sea state of the higher.
fn speed_losses(outlook: &Outlook) -> Result<Vec<(Period, f64)>, Mistake> {
    let options = outlook.options;
    let (limits, losses) = (numbers(options, "state_limits_m"), numbers(options, "speed_loss_kn"));
    if !limits.is_sorted_by(|a, b| a < b) {
        return Err(Mistake::new(Code::Inconsistent, options.at("state_limits_m"), "state_limits_m must rise"));
    }
    if losses.len() != limits.len() + 1 {
        let detail =
            format!("state_limits_m makes {0} sea states, so speed_loss_kn must have {0} entries", limits.len() + 1);
        return Err(Mistake::new(Code::WrongLength, options.at("speed_loss_kn"), detail));
    }
    let mut spells: Vec<(Period, f64)> = Vec::new();
    for stretch in outlook.series.within(&horizon(outlook)) {
        let loss = losses[limits.partition_point(|limit| *limit < stretch.highest_m())];
        match spells.last_mut().filter(|(last, own)| last.end == stretch.period.start && *own == loss) {
            Some((last, _)) => last.end = stretch.period.end,
            None => spells.push((stretch.period, loss)),
        }
    }
    spells.retain(|(_, loss)| *loss > 0.0);
    Ok(spells)
}
