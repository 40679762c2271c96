//! What a single trip costs in the relaxations of a day. Their nodes are the base, and then the platforms with requests.

use crate::instance::{Instance, Way};
use crate::plan::BASE;
use crate::shift::Shift;
use offing_engine::EPSILON;
use offing_model::sites::Matrix;

/// One shift's costs, by node.
pub struct Costs {
    pub size: usize,
    /// By from and to. A leg that no window allows costs infinitely much.
    pub legs: Vec<f64>,
    pub legs_h: Vec<f64>,
    pub setups: Vec<f64>,
    pub per_person: f64,
    pub most_people: Vec<usize>,
    pub capacity: usize,
}

impl Costs {
    /// `nm` has the shortest ways between sites, if those are not the direct ones.
    pub fn new(
        instance: &Instance,
        day: usize,
        shift: &Shift,
        sites: &[usize],
        nm: Option<&Matrix>,
        charter_per_h: f64,
    ) -> Self {
        let (needs, vessel, size) = (&instance.days[day].needs, &shift.vessel, sites.len());
        let (per_sailing_h, per_service_h) =
            (vessel.sailing_cost_per_h + charter_per_h, vessel.service_cost_per_h + charter_per_h);
        let ends = || sites.iter().flat_map(|from| sites.iter().map(|to| (*from, *to)));
        let legs_nm = ends().map(|(from, to)| nm.map_or_else(|| instance.nm(from, to), |nm| nm.get(from, to)));
        let legs_h = Vec::from_iter(legs_nm.map(|nm| nm / vessel.speed_kn + instance.rules.positioning_h));
        let leg = |((from, to), leg_h): ((usize, usize), &f64)| {
            let is_in_time = needs[from].opens + instance.setup_h[from] + leg_h <= needs[to].closes + EPSILON;
            let turnaround = if from == BASE { charter_per_h * instance.turnaround_h } else { 0.0 };
            if from != to && is_in_time { per_sailing_h * leg_h + turnaround } else { f64::INFINITY }
        };
        let most_people = |site: &usize| {
            let asked: u32 = needs[*site].demands.iter().map(|demand| demand.request.min(vessel.seats as u32)).sum();
            asked.min(instance.most_moved(day, shift, *site).unwrap_or(0)) as usize
        };
        Self {
            size,
            legs: ends().zip(&legs_h).map(leg).collect(),
            legs_h,
            setups: sites.iter().map(|site| per_service_h * instance.setup_h[*site]).collect(),
            per_person: per_service_h * instance.person_h(),
            most_people: sites.iter().map(most_people).collect(),
            capacity: capacity(instance, day, shift),
        }
    }
}

/// The seats that matter, of both ways together.
pub fn capacity(instance: &Instance, day: usize, shift: &Shift) -> usize {
    let needs = &instance.days[day].needs;
    let asked = |way: Way| needs.iter().map(|need| need.demands[way].request as usize).sum::<usize>();
    Way::BOTH.into_iter().map(|way| asked(way).min(shift.vessel.seats)).sum()
}
