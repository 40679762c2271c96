//! The Markov chain of sea states, and what a voyage leaves undelivered in one draw of it.
//!
//! The solvers and the simulation sail through it here. The checker shares only the draws.

use std::sync::{Arc, OnceLock};

use rand::SeedableRng;

use super::plan::{Platform, WeeklySupply};
use offing_engine::anneal::roulette;
use offing_engine::{EPSILON, Rng};
use offing_model::mistake::{Code, Mistakes};
use offing_model::record::{Node, Record};

/// Chances rounded for print need not sum to exactly 1.
const CHANCE_TOLERANCE: f64 = 0.011;
const MOST_DRAWN_STATES: f64 = 2e7;
const WEEK_H: f64 = 168.0;

#[derive(Clone, Debug)]
pub struct Weather {
    pub step_h: f64,
    pub speed_loss_kn: Vec<f64>,
    /// The hours of service that get done in an hour.
    pub lifting: Vec<f64>,
    initial: Vec<f64>,
    transitions: Vec<Vec<f64>>,
    simulations: usize,
    seed: u64,
    /// The plan's own draws, made when first needed.
    draws: Arc<OnceLock<Vec<Vec<u8>>>>,
}

impl Weather {
    pub fn read(robustness: &Record, mistakes: &mut Mistakes) -> Self {
        let chain = robustness.block("weather");
        check_chain(chain, mistakes);
        if robustness.number("simulations") * WEEK_H / chain.number("step_h") > MOST_DRAWN_STATES {
            let detail = "there are too many simulations for so short a step_h";
            mistakes.error(Code::TooLarge, robustness.at("simulations"), detail);
        }
        let numbers = |node: &Node| node.items().iter().map(Node::number).collect();
        let pace = |state: &Record| state.optional_number("service_factor").map_or(0.0, f64::recip);
        Self {
            step_h: chain.number("step_h"),
            speed_loss_kn: chain.rows("states").map(|state| state.number("speed_loss_kn")).collect(),
            lifting: chain.rows("states").map(pace).collect(),
            initial: numbers(chain.get("initial")),
            transitions: chain.get("transitions").items().iter().map(numbers).collect(),
            simulations: robustness.whole("simulations"),
            seed: robustness.number("seed") as u64,
            draws: Arc::default(),
        }
    }

    /// The states of one run of the chain that covers `hours`.
    pub fn draw(&self, hours: f64, rng: &mut Rng) -> Vec<u8> {
        let mut chances = &self.initial;
        let next = |_| {
            let state = roulette(chances, rng);
            chances = &self.transitions[state];
            state as u8
        };
        (0..=(hours / self.step_h) as usize).map(next).collect()
    }

    /// The draws behind the shortfall cost. They depend on the plan alone.
    pub fn draws(&self) -> &[Vec<u8>] {
        self.draws.get_or_init(|| {
            let mut rng = Rng::seed_from_u64(self.seed);
            (0..self.simulations).map(|_| self.draw(WEEK_H, &mut rng)).collect()
        })
    }
}

fn check_chain(chain: &Record, mistakes: &mut Mistakes) {
    let Node::List(states) = chain.get("states") else { return };
    if states.is_empty() {
        return mistakes.error(Code::WrongLength, chain.at("states"), "the weather needs at least one state");
    }
    let mut has_all_states = |node: &Node, pointer: String, name: &str, is_chances: bool| {
        let Node::List(items) = node else { return false };
        let sum: f64 = items.iter().map(Node::number).sum();
        if items.len() != states.len() {
            let detail = format!("{name} has {} entries, but there are {} states", items.len(), states.len());
            mistakes.error(Code::WrongLength, pointer, detail);
        } else if is_chances && (sum - 1.0).abs() > CHANCE_TOLERANCE {
            mistakes.error(Code::Inconsistent, pointer, format!("the chances in {name} sum to {sum:.3}, not to 1"));
        }
        items.len() == states.len()
    };
    has_all_states(chain.get("initial"), chain.at("initial"), "initial", true);
    if has_all_states(chain.get("transitions"), chain.at("transitions"), "transitions", false) {
        for (index, row) in chain.get("transitions").items().iter().enumerate() {
            has_all_states(row, format!("{}/{index}", chain.at("transitions")), "this row of transitions", true);
        }
    }
}

/// One voyage, ready to be sailed through many draws.
pub struct Passage<'a> {
    plan: &'a WeeklySupply,
    knots: Vec<f64>,
    /// The hours after departure by which it must be back.
    limit_h: f64,
    /// Its sites, in the order in which a late voyage drops them.
    pub drop_order: Vec<usize>,
    /// What is left to sail after each number of drops.
    rounds: Vec<Round<'a>>,
}

struct Round<'a> {
    /// The miles to each platform.
    calls: Vec<(f64, &'a Platform)>,
    home_nm: f64,
}

impl<'a> Passage<'a> {
    /// `days` is how long the vessel has until it must leave again.
    pub fn new(
        plan: &'a WeeklySupply,
        speed_kn: f64,
        sites: &[usize],
        days: usize,
        nm: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut drop_order = sites.to_vec();
        drop_order.sort_by(|a, b| plan.platform(*a).visit_m2.total_cmp(&plan.platform(*b).visit_m2));
        let mut left = sites.to_vec();
        let rounds = drop_order.iter().map(|dropped| {
            let mut at = 0;
            let calls = left.iter().map(|site| (nm(std::mem::replace(&mut at, *site), *site), plan.platform(*site)));
            let round = Round { calls: calls.collect(), home_nm: nm(at, 0) };
            left.retain(|site| site != dropped);
            round
        });
        Self {
            plan,
            knots: plan.robustness.weather.speed_loss_kn.iter().map(|loss| (speed_kn - loss).max(0.0)).collect(),
            limit_h: (24.0 * days as f64).min(WEEK_H) - plan.turnaround_h,
            rounds: rounds.collect(),
            drop_order,
        }
    }

    /// The mean over the plan's own draws.
    pub fn expected_shortfall_m2(&self) -> f64 {
        let draws = self.plan.robustness.weather.draws();
        let dropped = draws.iter().flat_map(|states| self.dropped(states, 0.0));
        dropped.fold(0.0, |sum, site| sum + self.plan.platform(*site).visit_m2) / draws.len() as f64
    }

    /// The sites that it drops when it leaves `depart` hours into the run of `states`, a whole number of days.
    pub fn dropped(&self, states: &[u8], depart: f64) -> &[usize] {
        let sea = Sea { states, step_h: self.plan.robustness.weather.step_h, due: depart + self.limit_h + EPSILON };
        let late = self.rounds.iter().take_while(|round| self.sail(round, &sea, depart).is_none());
        &self.drop_order[..late.count()]
    }

    /// When it is back, unless that is too late.
    fn sail(&self, round: &Round, sea: &Sea, depart: f64) -> Option<f64> {
        let mut now = depart;
        for (nm, platform) in &round.calls {
            now = self.serve(platform, sea, sea.finish(&self.knots, now, *nm)?)?;
        }
        sea.finish(&self.knots, now, round.home_nm)
    }

    fn serve(&self, platform: &Platform, sea: &Sea, arrive: f64) -> Option<f64> {
        let lifting = &self.plan.robustness.weather.lifting;
        let Some((opens, closes)) = platform.hours else { return sea.finish(lifting, arrive, platform.service_h) };
        let mut midnight = 24.0 * ((arrive + self.plan.departs) / 24.0).floor() - self.plan.departs;
        loop {
            let end = sea.finish(lifting, arrive.max(midnight + opens), platform.service_h)?;
            if end <= midnight + closes + EPSILON {
                return Some(end);
            }
            midnight += 24.0;
        }
    }
}

struct Sea<'a> {
    states: &'a [u8],
    step_h: f64,
    due: f64,
}

impl Sea<'_> {
    /// When `work` that begins `now` is done at each state's pace, unless that is past the due time.
    fn finish(&self, paces: &[f64], mut now: f64, mut work: f64) -> Option<f64> {
        let mut step = (now / self.step_h) as usize;
        while work > 0.0 && now <= self.due {
            let pace = paces[usize::from(*self.states.get(step)?)];
            step += 1;
            let left_h = step as f64 * self.step_h - now;
            if pace > 0.0 && work <= pace * (left_h + EPSILON) {
                now += work / pace;
                break;
            }
            (work, now) = (work - pace * left_h, now + left_h);
        }
        (now <= self.due).then_some(now)
    }
}
