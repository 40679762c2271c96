//! What can be tuned in the proof. None of it changes what is proven, only how soon.

use super::pricing::{BOUNDING_STAGE, HASTY_STAGES, STAGES};
use offing_engine::kernel::Parameters;

pub struct Proof {
    /// The most legs of all networks together. Larger plans get the quick bound only.
    pub most_legs: usize,

    /// The most bytes of the relaxation's labels, and of elementary ones, on all threads together.
    pub label_bytes: usize,
    pub path_bytes: usize,

    /// Trips are short if a hold takes no more than this many jobs of one direction.
    pub short_trip: f64,
    /// A resource is carried from the start if it allows at most this many times the stops that the tightest does.
    pub binding_within: f64,
    /// Time leads the labelling if the windows take less than this share of the period.
    pub narrow_windows: f64,
    /// A trip sails about this many times the way to the nearest other place, for each call.
    pub usual_detour: f64,

    /// A job's first ng-neighbourhood has at least this many jobs and places. It grows to at most this many jobs.
    pub first_neighbours: usize,
    pub first_places: usize,
    pub most_neighbours: usize,
    /// Neighbourhoods stop growing once exact pricing takes this long.
    pub slow_pricing_s: f64,
    /// The buckets of the leading resource in exact pricing.
    pub buckets: usize,
    /// The most labels that are tried for partial dominance over a new one.
    pub rivals: usize,
    /// How far the midpoint moves when one half has e times the labels of the other.
    pub midpoint_step: f64,
    pub heuristics: [Heuristic; HASTY_STAGES],
    /// A network whose exact pass takes many labels is first tried with this many in each bucket of a stop.
    pub narrow_width: usize,
    pub many_labels: usize,
    /// One with few is priced for its bound, though another has given columns.
    pub few_labels: usize,
    /// Tours bound the labels where there are at most this many places, and at least this many more jobs.
    pub most_toured: usize,
    pub least_toured_jobs: usize,
    /// Trips are labelled call by call if a place has this many more jobs than one, on average, and at most so many
    /// ways to make a call.
    pub least_shared: f64,
    pub most_calls: usize,
    /// For each stage of that, and the bounding one: the work of its completion bounds, and the widths of its beams.
    pub by_calls: [(usize, &'static [usize]); STAGES + 1],
    /// The most deadlines that those bounds tell apart.
    pub deadlines: usize,
    /// How often neighbourhoods may grow between two exact pricings.
    pub hasty_growths: usize,
    /// A gap is wide if it is over this share of a trip's cost. Listing then gets only this many times an exact pricing.
    pub wide_gap: f64,
    pub wide_pricings: f64,
    /// Call by call, a list is tried only if pricing is this quick, or else the gap is this many times narrower.
    pub quick_pricing_s: f64,
    pub narrower: f64,
    /// Call by call, the exact stage of a node that can be split ends after this share of the time so far.
    pub pricing_share: f64,
    /// If no exact pricing has been finished in this time, nodes that are to be split on their fleet go without it.
    pub patience_s: f64,
    /// If the first is not finished in this time, the flow relaxation gives a first bound, in at most the second.
    pub flow_due_s: f64,
    pub flow_s: f64,
    /// It also does if the heuristics have not let exact pricing begin by this time.
    pub flow_at_latest_s: f64,
    /// The widths of the beam in elementary labelling.
    pub beams: [usize; 5],
    /// The heuristics choose a stop's legs among so many of the shortest.
    pub shortlist: usize,
    /// The core has the legs of so many routes from each of so many whole passes, if their reduced costs are under this
    /// share of a job's mean price.
    pub core_routes: usize,
    pub core_passes: usize,
    pub core_reach: f64,
    /// It also has so many of the shortest legs to each stop, and is labelled in so many buckets.
    pub core_nearest: usize,
    pub core_buckets: usize,
    /// The most networks that a heuristic tries in a round, once one has given columns.
    pub networks_a_round: usize,
    /// The most of the search's routes that the master starts with.
    pub most_seeds: usize,
    /// The routes that one pass gives, and about how many columns of a round may share a job.
    pub harvest: usize,
    pub columns_of_a_job: usize,
    /// The labels of one stop give at most this many times an even share of a pass's routes.
    pub stop_share: usize,

    /// Like vessels' trips are counted before any cut is sought if the emptiest costs this share of a usual one.
    pub dear_trip: f64,
    /// Breaches smaller than this do too little for the bound to be worth a cut.
    pub least_breach: f64,
    /// A capacity cut that is broken by this much goes in however little the last ones paid.
    pub gross_breach: f64,
    pub rank_ones_a_round: usize,
    /// A node with a list may hold this many more of them than labels can bear.
    pub more_listed_cuts: usize,
    /// Legs are fixed again once the gap has fallen to this share, in at most this many times an exact pricing.
    pub fixing_step: f64,
    pub fixing_pricings: f64,
    pub candidates_of_a_sort: usize,
    /// The most steps in looking for any order of some trips, and for the cheapest.
    pub sequencing_steps: usize,
    pub timing_steps: usize,
}

/// A stage of heuristic labelling.
#[derive(Clone, Copy)]
pub struct Heuristic {
    pub buckets: usize,
    /// The labels in each bucket of a stop, and the legs from each stop.
    pub width: usize,
    pub legs: usize,
}

impl Proof {
    pub const TUNED: Self = Self {
        most_legs: 20_000_000,
        label_bytes: 600 << 20,
        path_bytes: 400 << 20,
        narrow_width: 4,
        many_labels: 30_000,
        few_labels: 2_000,
        most_toured: 14,
        least_toured_jobs: 3,
        least_shared: 0.5,
        most_calls: 2_000,
        by_calls: [
            (2_000, &[40]),
            (8_000, &[400]),
            (32_000, &[3_000]),
            (128_000, &[20_000, 150_000, 1_000_000]),
            (16_000, &[1_000, 8_000, 60_000, 400_000]),
        ],
        deadlines: 3,
        hasty_growths: 3,
        wide_gap: 0.06,
        wide_pricings: 1.0,
        quick_pricing_s: 0.05,
        narrower: 4.0,
        pricing_share: 0.25,
        patience_s: 0.7,
        flow_due_s: 0.04,
        flow_s: 1.5,
        flow_at_latest_s: 2.5,
        most_seeds: 1000,
        short_trip: 11.0,
        binding_within: 1.15,
        narrow_windows: 0.5,
        usual_detour: 1.5,
        first_neighbours: 8,
        first_places: 4,
        most_neighbours: 32,
        slow_pricing_s: 0.3,
        buckets: 100,
        rivals: 12,
        midpoint_step: 0.04,
        heuristics: [Heuristic { buckets: 30, width: 1, legs: 12 }, Heuristic { buckets: 80, width: 4, legs: 30 }],
        beams: [100, 1_000, 10_000, 80_000, 400_000],
        shortlist: 40,
        core_routes: 2_000,
        core_passes: 8,
        core_reach: 0.5,
        core_nearest: 8,
        core_buckets: 40,
        networks_a_round: 4,
        harvest: 200,
        stop_share: 4,
        columns_of_a_job: 5,
        dear_trip: 0.25,
        least_breach: 0.03,
        gross_breach: 0.25,
        rank_ones_a_round: 30,
        more_listed_cuts: 64,
        fixing_step: 0.7,
        fixing_pricings: 8.0,
        candidates_of_a_sort: 4,
        sequencing_steps: 50_000,
        timing_steps: 3_000,
    };

    pub fn kernel(&self) -> Parameters {
        Parameters {
            stages: STAGES,
            bounding_stage: Some(BOUNDING_STAGE),
            bounding_stride: 0.7,
            ascent_rows: 150,
            projected_rows: 400,
            trusts_projection: true,
            near: 0.15,
            trunk_rounds: 40,
            hasty_rounds: 3,
            list_limit: 100_000,
            splits_by_cost: true,
            diving_share: 0.05,
            memory_bytes: 400 << 20,
            ..Parameters::default()
        }
    }
}
