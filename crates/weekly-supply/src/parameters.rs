//! What can be tuned. None of it changes what is proven, only how soon.

use offing_engine::kernel;

pub struct Parameters {
    /// The most voyages, and the most paths on the way to them, when all are enumerated.
    pub most_voyages: usize,
    pub most_paths: usize,
    /// All voyages are enumerated once labelling has taken this share of what that is expected to take.
    pub enumeration_after: f64,
    /// An enumeration that is expected to take less than this is done at once.
    pub brisk_enumeration_s: f64,
    /// So many equally cheap orders are simulated, to find the one with the least shortfall.
    pub most_ties: usize,
    /// The steps from each first stop in the search for a set's cheapest order: enough for every order of nine stops.
    pub ordering_steps: u64,
    /// The steps from each first stop when pricing has to go through the orders: a quick look, then thorough ones.
    pub pricing_steps: [u64; 3],

    /// The paths that each level keeps in the heuristic stages of labelling.
    pub beam_widths: [usize; 2],
    /// For each stage, the most steps into which a completion bound divides the hours or the deck.
    pub completion_steps: [usize; 3],
    /// A completion bound takes fewer steps if it would need more additions than this for each.
    pub completion_work_per_step: usize,
    /// Exact labelling stops at so many labels, with the bound that it has by then.
    pub most_labels: usize,
    /// The pooled relaxation's memories grow no more once its exact pricing takes this long.
    pub refining_s: f64,
    /// How often they may grow between two bounds.
    pub refinements: usize,
    /// Labelling looks on only for voyages that gain this share of what the best so far does.
    pub greed: f64,
    /// The most columns from one pricing problem, and from all of them in a round.
    pub columns_a_problem: usize,
    pub columns_a_round: usize,
    /// The most subset-row cuts for one day in a round, and by how much each must be broken.
    pub cuts_a_day: usize,
    pub least_breach: f64,
    /// The most visits and pairs that are offered for branching at a node.
    pub candidates: usize,
    /// How many of the tree's latest fleets the search is told of.
    pub promising_fleets: usize,

    /// Descents towards a first schedule before the proof gets its turn, and for each plan with a limit eased.
    pub first_tries: u64,
    pub easing_tries: u64,
    /// Where all voyages are enumerated at once, the tree finds good schedules as soon as the search does. It then
    /// has the threads to itself for this long, or for half the time.
    pub head_start_s: f64,
    /// `heuristic` ends after this many descents in a row without a better schedule.
    pub patience: u64,
    /// The first fleet can do about this many times the week's work, if each voyage has so many hours to spare.
    pub first_room: f64,
    pub spare_h: f64,
    /// Of some neighbouring fleets, a descent takes the one that can do most. A large fleet has many poor neighbours,
    /// so up to one is drawn for every so many vessels.
    pub ships_an_entrant: usize,
    /// A descent's steps for each visit. They grow with the descents that have failed.
    pub steps_a_visit: u64,
    /// A descent adjusts its penalty this many times.
    pub penalty_stages: u64,
    /// Temperatures, as shares of what a visit costs.
    pub hot: f64,
    pub cold: f64,
    /// A descent's first penalty on a unit of excess, and the one above which it warms up, both in visits' costs.
    pub first_penalty: f64,
    pub high_penalty: f64,
    /// Under this penalty, a repair breaks a limit only where it has no other way.
    pub strict_penalty: f64,
    /// The excess of the slightest breach, so that none is nearly free, and that of a missed visit.
    pub least_excess: f64,
    pub missed_visit: f64,
    /// A ruin takes its platforms from so many neighbours.
    pub neighbours: usize,
    /// One slot in this many is overlooked, so that the same ruin need not lead to the same repair.
    pub blink: u32,
    /// Each day's share of the cargo is guessed anew within this much, so that attempts differ.
    pub doubt: f64,
    /// How many simulated shortfalls a thread remembers.
    pub most_remembered: usize,

    /// `milp` does not start on a model with more coefficients.
    pub most_milp_entries: usize,
}

pub const PARAMETERS: Parameters = Parameters {
    most_voyages: 2_000_000,
    most_paths: 12_000_000,
    enumeration_after: 0.25,
    brisk_enumeration_s: 0.6,
    most_ties: 8,
    ordering_steps: 120_000,
    pricing_steps: [300, 10_000, 2_000_000],

    beam_widths: [30, 500],
    completion_steps: [12, 48, 128],
    completion_work_per_step: 100_000,
    most_labels: 500_000,
    refining_s: 0.1,
    refinements: 4,
    greed: 0.5,
    columns_a_problem: 12,
    columns_a_round: 120,
    cuts_a_day: 4,
    least_breach: 0.2,
    candidates: 8,
    promising_fleets: 8,

    first_tries: 6,
    easing_tries: 8,
    head_start_s: 2.0,
    patience: 60,
    first_room: 1.2,
    spare_h: 4.0,
    ships_an_entrant: 3,
    steps_a_visit: 10,
    penalty_stages: 24,
    hot: 0.4,
    cold: 0.025,
    first_penalty: 18.0,
    high_penalty: 30.0,
    strict_penalty: 1e4,
    least_excess: 0.02,
    missed_visit: 3.0,
    neighbours: 24,
    blink: 32,
    doubt: 0.12,
    most_remembered: 500_000,

    most_milp_entries: 8_000_000,
};

impl Parameters {
    /// For the whole model, or for its pooled relaxation.
    pub fn kernel(&self, is_relaxation: bool) -> kernel::Parameters {
        kernel::Parameters {
            stages: self.completion_steps.len(),
            bounding_stage: Some(self.completion_steps.len() - 1),
            columns_a_round: 60,
            stock_per_row: 3.0,
            pool: 5_000,
            root_rounds: 4,
            node_rounds: 0,
            listed_rounds: 1,
            list_limit: if is_relaxation { 0 } else { 20_000 },
            enumeration_share: 0.3,
            splits_by_cost: !is_relaxation,
            trials: 4,
            trial_pivots: 25,
            near: if is_relaxation { 0.02 } else { 0.1 },
            plunge: if is_relaxation { 0.0 } else { 1.0 },
            diving_share: 0.0,
            is_relaxation,
            ..kernel::Parameters::default()
        }
    }
}
