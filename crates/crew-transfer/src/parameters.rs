//! What can be tuned in this kind. None of it changes what is proven, only how soon and how far.

use offing_engine::kernel;

pub struct Parameters {
    /// With more sites than this, listed distances are not searched for short cuts: any platform may be one.
    pub sites_searched_for_short_cuts: usize,

    /// The search's steps for each platform and day with people to move: in the first descent, and in the longest.
    pub quick_effort: u64,
    pub thorough_effort: u64,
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
    /// A seat multiplier is dropped once it has this many completion labels, or `few_labels` more than `labels_ratio`
    /// times those of the leanest.
    pub most_labels: usize,
    pub few_labels: usize,
    pub labels_ratio: usize,
    /// The most steps in sharing a day's trips among its vessels.
    pub packing_steps: usize,
    /// A loose day goes over to whole days once windows keep this many more trips at sea than there are vessels.
    pub least_crowding: f64,
    /// The quick stage leaves this many times as much to whole days, and this share of the excess to single trips.
    pub haste: f64,
    pub trip_haste: f64,
    /// The first caps on the duals of people, as multiples of a guess, on other days and on loose ones. 0 is no cap.
    pub cap: f64,
    pub loose_cap: f64,
    /// The most routes of the first descent that the master starts with.
    pub most_seeds: usize,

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
    hot: 0.08,
    cold: 0.004,
    sweep_parts: 16,
    patience: 5,
    nearest_patience: 3,
    most_ruined: 10,
    blink: 0.03,
    detour_steps: 200,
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
    most_labels: 20_000,
    few_labels: 300,
    labels_ratio: 4,
    packing_steps: 20_000,
    least_crowding: 0.5,
    haste: 1.0,
    trip_haste: 0.0,
    cap: 1.0,
    loose_cap: 0.0,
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
            stages: 2,
            bounding_stage: Some(1),
            columns_a_round: 200,
            pool: 5_000,
            smoothing: 0.5,
            near: 0.1,
            columns_per_row: 3.0,
            least_progress: 0.03,
            priced_trials: 0,
            reliable: 2.0,
            plunge: 0.3,
            node_rounds: 1,
            trials: 4,
            diving_share: 0.03,
            ..kernel::Parameters::default()
        }
    }
}
