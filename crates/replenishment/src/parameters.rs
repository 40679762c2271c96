//! What may be tuned in the search and the proof. None of it changes what is valid or proven, only how soon.

use offing_engine::kernel;

pub struct Parameters {
    pub search: Search,
    pub proof: Proof,
}

pub struct Search {
    /// Steps of annealing for each call of a schedule: in the first descent, and in the first generation.
    pub first_steps: f64,
    pub founder_steps: f64,
    pub child_steps: f64,
    /// The calls of a ship's day for which steps and temperatures are set. Where it makes so many times more, there are
    /// so many times the steps, and temperatures fall by this power of that.
    pub usual_calls: f64,
    pub crowded_cooling: f64,
    /// The longest that the first descent may take.
    pub first_s: f64,
    /// Each generation gets this many times the steps of the last.
    pub growth: f64,
    pub founders: usize,
    /// In the first generation. Their number and their steps share the growth.
    pub children: f64,
    /// `heuristic` ends after this many generations with no new best.
    pub barren_generations: usize,
    /// A founder that will be its thread's last takes this share of the time left. It is the last if that is less than
    /// so many times its own length.
    pub last_founder_share: f64,
    pub last_founder_lead: f64,
    /// A child is annealed over this many days around the cut between its parents.
    pub mended_days: usize,
    /// Temperatures, in the cost of a day's sailing.
    pub hot: f64,
    pub cold: f64,
    /// The share of a descent after which its steps are all but greedy.
    pub quench_from: f64,
    pub population: usize,
    /// Schedules that differ in less than this share of their legs compete for one place.
    pub alike: f64,
    /// The platforms that count as near a site.
    pub neighbours: usize,
    /// A move that pushes more calls than this to a later day is hardly ever kept, and is dear to price.
    pub most_delays: usize,
    /// The pairs of sites that a move may look at, on average, for a way round a leg that is too long.
    pub detour_work: f64,
    /// The dispatcher sends a trip home once it has less than this share of its load left.
    pub leftover: f64,
    /// In the pooled cost of a platform's stocks, steps whose slopes are within this ratio are merged.
    pub slope_ratio: f64,
    /// A product brought more than this many days early is taken to be in the way after the next call too.
    pub near_days: usize,
    /// With more visits than this, each call keeps the tonnes of the pooled flow, so that loading falls apart by platform.
    pub most_joined_visits: usize,
    /// In `auto` the search leaves its threads to the tree after a generation with no new best, within this gap.
    pub resting_gap: f64,
    /// In `auto`, HiGHS joins in from this generation on, for this share of the time left.
    pub reoptimising_generation: usize,
    pub reoptimising_share: f64,
}

pub struct Proof {
    /// The passes that raise a platform's lot-sizing prices, and the most of the time left that all platforms may take.
    pub lot_passes: usize,
    pub lot_share: f64,
    /// The first pass adds this share of a call for each day, and each later one this many times the last.
    pub lot_step: f64,
    pub lot_growth: f64,
    /// With more parcels than this, routes are not priced if their bound at those prices lies this share of the best
    /// cost below that of lot sizing.
    pub lot_lead_parcels: usize,
    pub lot_lead: f64,
    /// The flow over legs is solved where a ship makes more calls than this in a day, up to about so many variables.
    pub flow_calls: f64,
    pub most_flow_variables: usize,
    /// It ends after this share of the time left.
    pub flow_share: f64,
    /// It is cut once the legs that it lacks cost its bound less than this share of the gap.
    pub flow_pricing_share: f64,
    /// It has levelled off once so many rounds close less than this share of the gap.
    pub flow_rounds: usize,
    pub flow_level: f64,
    /// A node of a day graph costs a pass of the dynamic program as much as this many arcs.
    pub node_work: usize,
    /// The arcs that a pass may take for each parcel and day, since it has to sort those anyway, and in any case.
    pub work_per_cost: usize,
    pub least_work: usize,
    /// A day graph may take this many times its budget before its twins are merged.
    pub unmerged_ratio: usize,
    /// Day graphs that merge no states are used at once if they take this many times less than the budget.
    pub exact_graph_ratio: usize,
    /// The ascent's passes between looks at whether its bound is still rising.
    pub ascent_round: usize,
    /// It has levelled off once a round closes less than this share of the gap.
    pub ascent_level: f64,
    /// Passes with no better bound before its stride is shortened.
    pub ascent_patience: usize,
    /// Its most passes for each parcel. Column generation needs no more rounds than that.
    pub ascent_passes: usize,
    /// By stage, the steps of pricing after which it settles for a bound.
    pub pricing_steps: [usize; 2],
    /// The same in the last stage where the solution is whole, so that the node cannot be split.
    pub closing_steps: usize,
    /// The most columns of a class that a round hands in: of routes in use, loaded afresh, and of others.
    pub routes_a_round: usize,
    /// The first price of breaking a row, in costs of the best schedule. Duals are not projected while a row is broken.
    pub penalty: f64,
    /// A fractional node is split once all that it could still gain is under this share of its gap.
    pub near: f64,
    /// The share of that room, or of a value's excess over the cutoff, that pricing may leave unproven.
    pub leniency: f64,
    /// In `auto`, the share of the time limit within which the tree must pass the ascent's bound, or leave the threads
    /// to the search.
    pub probation_share: f64,
    /// The least time that it gets for that.
    pub probation_s: f64,
}

pub const SEARCH: Search = PARAMETERS.search;
pub const PROOF: Proof = PARAMETERS.proof;

const PARAMETERS: Parameters = Parameters {
    search: Search {
        first_steps: 100.0,
        founder_steps: 1_500.0,
        child_steps: 700.0,
        usual_calls: 4.0,
        crowded_cooling: 0.55,
        first_s: 1.0,
        growth: 3.0,
        founders: 2,
        children: 6.0,
        barren_generations: 2,
        last_founder_share: 0.8,
        last_founder_lead: 15.0,
        mended_days: 8,
        hot: 0.15,
        cold: 0.02,
        quench_from: 0.96,
        population: 6,
        alike: 0.12,
        neighbours: 12,
        most_delays: 4,
        detour_work: 400.0,
        leftover: 0.12,
        slope_ratio: 1.3,
        near_days: 3,
        most_joined_visits: 600,
        resting_gap: 0.04,
        reoptimising_generation: 3,
        reoptimising_share: 0.04,
    },
    proof: Proof {
        lot_passes: 40,
        lot_share: 0.5,
        lot_step: 0.03,
        lot_growth: 1.1,
        lot_lead_parcels: 20_000,
        lot_lead: 0.3,
        flow_calls: 5.0,
        most_flow_variables: 60_000,
        flow_pricing_share: 0.05,
        flow_share: 0.85,
        flow_rounds: 12,
        flow_level: 0.01,
        node_work: 10,
        work_per_cost: 6,
        least_work: 3_000_000,
        unmerged_ratio: 5,
        exact_graph_ratio: 8,
        ascent_round: 100,
        ascent_level: 0.003,
        ascent_patience: 10,
        ascent_passes: 3,
        pricing_steps: [2_500, 200_000],
        closing_steps: 5_000_000,
        routes_a_round: 8,
        penalty: 1.0,
        near: 0.18,
        leniency: 0.3,
        probation_share: 0.1,
        probation_s: 1.0,
    },
};

impl Proof {
    /// Columns are long and quick to price, so duals are projected and no column is pooled. The search stands in for dives.
    pub fn kernel(&self) -> kernel::Parameters {
        kernel::Parameters {
            stages: self.pricing_steps.len(),
            smoothing: 0.7,
            projected_rows: 1_000,
            near: self.near,
            columns_per_row: 1.8,
            columns_a_round: 30,
            pool: 0,
            trials: 10,
            plunge: 0.0,
            diving_share: 0.0,
            ..kernel::Parameters::default()
        }
    }
}
