//! What can be tuned in this kind. None of it changes what is proven, only how soon and how far.

use offing_engine::kernel;

pub struct Parameters {
    /// With more sites than this, listed distances are not searched for short cuts: any platform may be one.
    pub sites_searched_for_short_cuts: usize,

    /// The search's steps for each platform and day with people to move: in the first descent, and in the longest.
    pub quick_effort: u64,
    pub thorough_effort: u64,
    /// The same for the descents from each solution of the master.
    pub hinted_effort: u64,
    /// The temperatures of a descent, as shares of the cost of a trip.
    pub hot: f64,
    pub cold: f64,
    /// A sweep cuts a long horizon into no more parts than this.
    pub sweep_parts: usize,
    /// A search with no proof beside it ends after this many sweeps in a row that find nothing better.
    pub patience: usize,
    /// The same for the descents towards the nearest schedule.
    pub nearest_patience: usize,
    /// The most platforms that a move takes out by nearness or at random.
    pub most_ruined: usize,
    /// The chance of passing over a place that would be the best so far (Christiaens and Vanden Berghe 2020).
    pub blink: f64,
    /// The most steps in looking for a way to a platform by way of others.
    pub detour_steps: usize,

    /// The search lends the proof a bound from q-routes if the gap is wider than `near_gap` after this much of its work.
    pub patience_for_a_bound_s: f64,
    pub near_gap: f64,
    /// The subgradient steps, how their length falls after each that gains nothing, and the most cells in one of a day.
    pub q_route_steps: usize,
    pub q_route_decay: f64,
    pub q_route_work: usize,
    /// After this much more of its work it lends one from ng-routes, while the gap is wider than `ng_route_gap`.
    pub patience_for_ng_routes_s: f64,
    pub ng_route_gap: f64,
    /// Column generation over ng-routes takes a day's bound to within each of these shares in turn, in so many rounds.
    pub cover_gaps: [f64; 2],
    pub cover_rounds: usize,
    /// The share of the way to the program's duals that each round goes.
    pub cover_stride: f64,
    /// The cap on those duals, as a multiple of the highest from q-routes.
    pub cover_penalty: f64,
    /// The moments of a day at which it counts the vessels in use.
    pub checkpoints: usize,
    /// It keeps so many labels for each node and load, until the trips found leave less than this share of the value.
    pub narrow_width: usize,
    pub widening_share: f64,
    /// From then on it keeps all, and gives a day up that takes more than this: for one node and load, or in all.
    pub most_width: usize,
    pub most_ng_labels: usize,

    /// The most parts into which a cut on long trips divides a vessel's hours.
    pub most_parts: u32,
    /// A day is priced by subsets while its platforms are closed for less than this share of it.
    pub loose_share: f64,
    /// The most cells in one day's table of shortest tours, and in those of all days. Each takes 8 bytes.
    pub tour_cells_a_day: usize,
    pub tour_cells: usize,
    /// The most cells in the tables of all networks together, and the most seats that may matter in one.
    pub network_cells: usize,
    pub most_seats: u32,
    /// The most columns that one network gives in a round.
    pub columns_a_network: usize,
    /// Once there is a column, only those within this share of the best are sought.
    pub ambition: f64,
    /// The steps after which pricing ends if it has a column: in the quick stage, and in the exact one.
    pub quick_steps: usize,
    pub exact_steps: usize,
    /// The quick stage's steps from each first stop, and for the head counts of one order of stops.
    pub quick_steps_a_first_stop: usize,
    pub quick_steps_a_loading: usize,
    /// At a fractional node, pricing may leave the bound short by this share of the gap, taken as at most `widest_gap`.
    pub share_of_gap: f64,
    pub widest_gap: f64,
    /// A round for a bound forgives this share of the way from the run's bound to the master's value.
    pub forgiven_share: f64,
    /// A seat multiplier is dropped once it has this many completion labels, or `few_labels` more than `labels_ratio`
    /// times those of the leanest.
    pub most_labels: usize,
    pub few_labels: usize,
    pub labels_ratio: usize,
    /// The most steps in sharing a day's trips among its vessels.
    pub packing_steps: usize,
    /// A loose day goes over to whole days once windows keep this many more trips at sea than there are vessels.
    pub least_crowding: f64,
    /// The earlier stages leave this many times as much: to whole days, and to single trips, whose exact stage leaves none.
    pub haste: f64,
    pub trip_haste: f64,
    /// The first cap on the dual of a person on a day that is not loose, as a multiple of a guess at it.
    pub first_cap: f64,
    /// The steps of local search from each route that the master uses.
    pub local_steps: usize,
    /// The most routes of the first descent that the master starts with.
    pub most_seeds: usize,

    /// The rounds of cuts before the first branch on charters.
    pub early_cut_rounds: usize,
    /// A cut broken by less is not worth its row.
    pub least_violation: f64,
    /// The most cuts of each family, on each day, in one round.
    pub cuts_a_family: usize,
    /// Up to this many demands, every set of them is tried for a capacity cut.
    pub demands_enumerated: usize,
    /// Capacity cuts are sought for the seats of this many sizes of vessel.
    pub sizes_cut: usize,
    /// The most days over which a cut adds up requests.
    pub longest_backlog: usize,

    /// A larger compact model would not fit in memory.
    pub milp_arcs: usize,
    /// Up to this size, HiGHS stands in for pricing that cannot take a plan.
    pub stand_in_arcs: usize,
}

pub const PARAMETERS: Parameters = Parameters {
    sites_searched_for_short_cuts: 300,
    quick_effort: 8,
    thorough_effort: 2_000,
    hinted_effort: 150,
    hot: 0.08,
    cold: 0.004,
    sweep_parts: 16,
    patience: 5,
    nearest_patience: 3,
    most_ruined: 10,
    blink: 0.03,
    detour_steps: 200,
    patience_for_a_bound_s: 0.1,
    near_gap: 0.15,
    q_route_steps: 100,
    q_route_decay: 0.85,
    q_route_work: 20_000_000,
    patience_for_ng_routes_s: 2.0,
    ng_route_gap: 0.08,
    cover_rounds: 200,
    cover_gaps: [0.035, 0.004],
    cover_stride: 0.3,
    cover_penalty: 3.0,
    checkpoints: 23,
    narrow_width: 6,
    widening_share: 0.005,
    most_width: 2_000,
    most_ng_labels: 2_000_000,
    early_cut_rounds: 1,
    most_parts: 3,
    loose_share: 0.55,
    tour_cells_a_day: 5 << 20,
    tour_cells: 48 << 20,
    network_cells: 10_000_000,
    most_seats: 150,
    columns_a_network: 15,
    ambition: 0.7,
    quick_steps: 40_000,
    exact_steps: 1_500_000,
    quick_steps_a_first_stop: 5_000,
    quick_steps_a_loading: 5_000,
    share_of_gap: 0.15,
    widest_gap: 0.02,
    forgiven_share: 0.4,
    most_labels: 20_000,
    few_labels: 300,
    labels_ratio: 4,
    packing_steps: 20_000,
    least_crowding: 0.5,
    haste: 2.0,
    trip_haste: 1.0,
    first_cap: 1.6,
    local_steps: 12,
    most_seeds: 5_000,
    least_violation: 0.08,
    cuts_a_family: 4,
    demands_enumerated: 10,
    sizes_cut: 4,
    longest_backlog: 4,
    milp_arcs: 150_000,
    stand_in_arcs: 5_000,
};

impl Parameters {
    pub fn kernel(&self) -> kernel::Parameters {
        kernel::Parameters {
            stages: 3,
            bounding_stage: Some(3),
            columns_a_round: 200,
            pool: 5_000,
            smoothing: 0.0,
            trials: 4,
            diving_share: 0.03,
            ..kernel::Parameters::default()
        }
    }
}
