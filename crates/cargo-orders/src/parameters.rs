//! What may be tuned. None of it changes what is valid or what is proven, only how soon a good answer comes.

use crate::exact::Proof;

pub struct Parameters {
    pub search: Search,
    pub proof: Proof,
    /// A flow model with more coefficients than about this would pass the memory limit.
    pub milp_entries: usize,
}

pub struct Search {
    /// Moves for each job: in the first descent, in the longest, and in the first that routes are combined after.
    pub first_steps: u64,
    pub most_steps: u64,
    pub combining_steps: u64,
    /// Combining gets up to this share of the time that descents have taken.
    pub combining_share: f64,
    /// Each descent is this much longer than the last. Full holds call for long ones, and the rest gain more by many.
    pub growth: f64,
    pub tight_growth: f64,
    /// A stalled search shares most turns among so many children, and starts the others from nothing.
    pub breeding_chance: f64,
    pub children: u64,
    /// The chance that a descent starts from the proof's fractional solution, and then that on full holds it keeps to
    /// that solution's numbers of trips.
    pub rounding_chance: f64,
    pub quota_chance: f64,
    /// `heuristic` ends after this many moves for each job that gain less than the `notable` share.
    pub stalling_steps: u64,
    pub notable: f64,
    /// The most effort of the search that goes before a proof.
    pub warm_up_s: f64,

    /// Temperatures, as shares of the mean cost of a job beyond what no schedule avoids.
    pub hot: f64,
    pub warm: f64,
    pub rounded_heat: f64,
    pub cold: f64,
    /// A descent from the best schedule starts at between this share of `hot` and all of it.
    pub coolest_share: f64,
    /// The routes of drafts within this share of the best cost are pooled.
    pub pooled_within: f64,
    /// How many of the best descents' ends are kept as parents. Those that differ in fewer than `least_difference`
    /// of their legs take one place between them.
    pub parents: usize,
    pub least_difference: f64,

    /// A region has up to about this many jobs, and at least this many vessels.
    pub region_jobs: usize,
    pub region_vessels: usize,
    /// The chance that a large plan's turn goes region by region, each with this many times the moves for a job.
    pub regional_chance: f64,
    pub regional_steps: u64,

    /// How many neighbours of a job a ruin looks at, and the most stops that it cuts from one trip.
    pub neighbours: usize,
    pub longest_string: usize,
    /// The chance that a ruin is so many times as large.
    pub large_ruin_chance: f64,
    pub large_ruin: usize,
    /// The chance that a ruin takes the rest of a platform's one call with a part of it.
    pub whole_call_chance: f64,
    /// The chance of passing over a position, so that the same jobs do not always go back the same way.
    pub blink: f32,
    /// The chance that the first job gets a trip to itself, though it would fit on another.
    pub fresh_start_chance: f64,
    /// The chance that the jobs of a place go back together, where they need not.
    pub joint_call_chance: f64,
    /// The chance that the first jobs are placed even above their penalties, since they may pay only with others.
    pub eager_chance: f64,
    /// How many of the jobs that were loose before a move it tries to place.
    pub retried_jobs: usize,
    /// A job is brought by way of others if its direct round trip is this many times as long as the shortest.
    pub remoteness: f64,
    /// Where insertions are only estimated, the best are timed in full: at most so many, and once one fits,
    /// so many whatever their estimates.
    pub timed_insertions: usize,
    pub fitting_insertions: usize,
    /// The most trips of one job or one call that are kept ready.
    pub lone_trips: usize,
    /// After this much effort, the reasons for orders left out rest on the best few estimates only.
    pub thorough_reasons_s: f64,

    /// A descent of fewer moves has no time to shed an overload, so it allows none. Nor has one of fewer than the
    /// second figure times the square of its jobs.
    pub least_overloading_moves: u64,
    pub overloading_moves_by_pair: f64,
    /// Capacity binds if the best schedule's trips are, on average, fuller than this in what is scarcest.
    pub tight: f64,
    /// Any overload counts this share of the capacity more, or the search would never bother to shed the last of it.
    pub overload_onset: f64,
    /// The price of an overload changes this many times in a descent, and aims for this share of drafts with none.
    pub price_stages: u64,
    pub feasible_share: f64,
    /// Prices, in the best schedule's cost for each tonne: the first, give or take a factor of two, and the highest.
    pub first_price: f64,
    pub highest_price: f64,
    /// An overloaded draft earns another descent if it beats the best schedule at this price.
    pub hopeful_price: f64,

    /// A search that has no proof beside it, as for the nearest schedule, ends after this many moves without a gain,
    /// times the cube of the jobs.
    pub patience: u64,
}

pub const PARAMETERS: Parameters = Parameters {
    search: Search {
        first_steps: 8,
        most_steps: 1_280,
        combining_steps: 160,
        combining_share: 0.5,
        growth: 1.12,
        tight_growth: 1.2,
        breeding_chance: 0.5,
        children: 3,
        rounding_chance: 0.45,
        quota_chance: 0.7,
        stalling_steps: 15_000,
        notable: 1e-3,
        warm_up_s: 0.2,
        hot: 3.0,
        coolest_share: 0.15,
        warm: 0.4,
        rounded_heat: 0.7,
        cold: 0.04,
        pooled_within: 0.03,
        parents: 8,
        least_difference: 0.15,
        region_jobs: 150,
        region_vessels: 5,
        regional_chance: 0.85,
        regional_steps: 2,
        neighbours: 100,
        longest_string: 10,
        large_ruin_chance: 0.1,
        large_ruin: 3,
        whole_call_chance: 0.85,
        blink: 0.02,
        fresh_start_chance: 0.05,
        joint_call_chance: 0.2,
        eager_chance: 0.25,
        retried_jobs: 16,
        remoteness: 1.5,
        timed_insertions: 8,
        fitting_insertions: 2,
        lone_trips: 200_000,
        thorough_reasons_s: 0.3,
        least_overloading_moves: 2_000,
        overloading_moves_by_pair: 0.5,
        tight: 0.88,
        overload_onset: 0.02,
        price_stages: 32,
        feasible_share: 0.1,
        first_price: 3.0,
        highest_price: 30.0,
        hopeful_price: 2.0,
        patience: 8,
    },
    proof: Proof::TUNED,
    milp_entries: 3_000_000,
};

pub const SEARCH: &Search = &PARAMETERS.search;
pub const PROOF: &Proof = &PARAMETERS.proof;
