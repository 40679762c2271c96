//! The search's use of the master: schedules that are put together from the routes that it has met.

use parking_lot::Mutex;

use super::assign::{Assignment, assign};
use super::column::Column;
use super::master::Master;
use super::pricing::Pricing;
use super::rules::Rules;
use super::{Trips, branching};
use crate::incumbent::Incumbent;
use crate::instance::Rota;
use offing_engine::effort;
use offing_engine::kernel::{Kernel, Parameters, Point};
use offing_engine::run::Run;

/// A start for the search in another valley. Moves of a few jobs seldom change how many trips each group makes, and
/// that decides the cost of a tightly packed plan. The master sees those numbers at once.
pub struct Rounding {
    /// They may leave some jobs out.
    pub rotas: Vec<Rota>,
    /// The trips of each group.
    pub quotas: Vec<usize>,
}

/// Hands in any better schedule that it finds among the pooled routes before the run stops. It proves nothing.
pub fn recombine(incumbent: &Incumbent, run: &Run) -> Option<Rounding> {
    let instance = incumbent.instance;
    let columns = Vec::from_iter(incumbent.pool.routes().iter().map(|route| Column::of_route(instance, route)));
    effort::spend(200 * columns.len());
    let master = Master::new(instance, run.best_cost());
    let trips = Trips {
        instance,
        incumbent,
        master,
        pricing: Pricing::default(),
        run: run.clone(),
        has_bound: true.into(),
        usual_trips: 0.0,
        hangs_on_fleet: true,
        rounding: Some(Mutex::default()),
    };
    let parameters =
        Parameters { root_rounds: 5, trials: 3, diving_share: 0.3, memory_bytes: 100 << 20, ..Parameters::default() };
    Kernel::recombining(&trips, trips.master.program.clone(), Rules::default(), parameters, columns).work(run);
    trips.rounding?.into_inner()
}

impl Trips<'_> {
    /// Rounds the first solution whose numbers of trips are whole.
    pub(super) fn round(&self, point: &Point<Self>, rounding: &mut Option<Rounding>) {
        if rounding.is_some() || !branching::on_fleet(self, point).is_empty() {
            return;
        }
        let (instance, groups, mut columns) = (self.instance, &self.master.groups, point.columns.clone());
        let quotas = Vec::from_iter(groups.iter().map(|group| point.activity(group.row).round() as usize));
        let (mut chosen, mut is_served) = (vec![Vec::new(); groups.len()], vec![false; instance.jobs.len()]);
        columns.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (column, _) in columns {
            if chosen[column.group].len() < quotas[column.group] && !column.jobs.iter().any(|job| is_served[*job]) {
                column.jobs.iter().for_each(|job| is_served[*job] = true);
                chosen[column.group].push(column);
            }
        }
        let rotas = chosen.into_iter().enumerate().flat_map(|(group, mut own)| {
            loop {
                let vessels = instance.fastest(group).vessels.len();
                match assign(instance, group, &own, (vessels, vessels), &[]) {
                    Assignment::Done { rotas, .. } => break rotas,
                    Assignment::Clash(clash) => own.retain(|column| !std::ptr::eq(*column, clash[0])),
                    Assignment::Undecided => break Vec::new(),
                }
            }
        });
        *rounding = Some(Rounding { rotas: rotas.collect(), quotas });
    }
}
