//! What may be tuned. None of it changes what is proven, only how soon. Times are seconds of work on the effort clock.

use super::exact::Pricing;
use offing_engine::kernel;

pub struct Parameters {
    /// `heuristic` ends after this many rounds in a row that find nothing better.
    pub patience: usize,
    /// The annealing steps of the first round, for each job. Each round has a quarter more.
    pub first_steps: u64,
    /// The first and last temperatures of a cool and a hot descent, in costs of a trip.
    pub cool: (f64, f64),
    pub hot: (f64, f64),
    /// The most jobs that a move picks one by one, to remove or to try again, and how many near ones it picks from.
    pub most_picked: usize,
    pub neighbours: usize,
    /// The chance that a rebuild overlooks a trip, so that it does not always make the same choice.
    pub blink: f64,
    /// The most tours that one descent keeps for recombination, and that one solver leaves for the other.
    pub most_seen: usize,
    pub most_passed_on: usize,

    /// The most steps of the quick bound, and the most pairs of a job and a shift that they look at in all.
    pub quick_steps: usize,
    pub quick_work: usize,
    /// The pricer's tables grow with the square of the jobs, and the master's with its rows.
    pub most_jobs: usize,
    pub most_rows: usize,
    /// The most jobs of the relaxation over legs, and the most pairs of a job and a shift.
    pub most_legged: (usize, usize),
    /// Past this many arcs, HiGHS would run out of memory before it found anything.
    pub most_arcs: usize,

    /// The walks for each shift in the two stages of heuristic pricing, and the most jobs that a rebuild tries.
    pub walks: [usize; 2],
    pub most_tried: usize,
    /// The tours that a pass keeps for each shift. The next duals will want some of them.
    pub wanted: usize,
    pub cuts_a_round: usize,
    /// An exact pass that has found tours gives up its proof after this long.
    pub pass_patience_s: f64,
    /// The two exact searches take turns, the first of this length, until one of them finishes.
    pub first_turn_s: f64,
    /// Packings branch on the furthest jobs first if the miles to them differ by this share of a trip's worth, and the
    /// relaxation on the number of trips if one costs this share of the gap.
    pub telling_share: f64,
    /// The most that one entry of the timetable search's completion bounds may take, in nodes.
    pub completion_work: u64,
    /// Duals move a little from one pass to the next, so a set's orders are sought this much further than needed.
    pub margin_nm: f64,
    /// The labels of a set that are extended depth first.
    pub depth_first_labels: usize,
    /// The memory of the sequencer: the sets whose orders are kept, and the labels of one set.
    pub most_fronts: usize,
    pub label_bytes: usize,
    /// The most sets that are enumerated for a shift, and the bytes of all lists.
    pub most_listed: usize,
    pub list_bytes: usize,
    /// The share of the exact tree's time past which no further list is made.
    pub listing_share: f64,
    /// The share of a tree's time that annealing its rounded solutions may take: in the search, and in the proof.
    pub rounding_shares: (f64, f64),

    /// What a bounding pass may forgive, as shares of a trip's worth, and the share of the time that such passes take.
    pub ladder: [f64; 11],
    pub bounding_share: f64,
    /// What a brief look for columns of the relaxation forgives, and how long it may take for each shift.
    pub glance_slack: f64,
    pub glance_s: f64,
    /// What the first stage after that may take over all shifts. Each further one has four times as long.
    pub first_relaxed_s: f64,
    /// Until exact pricing has converged, its tree and the relaxation's take turns, the first of this length.
    pub first_slice_s: f64,
    /// The relaxation's turn as a share of the other's: where exact pricing is far out of reach, usually, and once it
    /// has no more to give.
    pub relaxed_shares: [f64; 3],
    /// On one thread, a proof that has converged in its first turn goes on for this long before the search has a share.
    pub head_start_s: f64,
}

pub const PARAMETERS: Parameters = Parameters {
    patience: 8,
    first_steps: 50,
    cool: (0.25, 0.015),
    hot: (1.5, 0.04),
    most_picked: 12,
    neighbours: 40,
    blink: 0.04,
    most_seen: 40_000,
    most_passed_on: 5_000,

    quick_steps: 200,
    quick_work: 30_000_000,
    most_jobs: 1_000,
    most_rows: 30_000,
    most_legged: (300, 20_000),
    most_arcs: 400_000,

    walks: [2, 10],
    most_tried: 40,
    wanted: 8,
    cuts_a_round: 20,
    pass_patience_s: 0.03,
    first_turn_s: 0.03,
    telling_share: 0.15,
    completion_work: 2_000_000,
    margin_nm: 0.5,
    depth_first_labels: 100,
    most_fronts: 600_000,
    label_bytes: 150 << 20,
    most_listed: 300_000,
    list_bytes: 400 << 20,
    listing_share: 0.25,
    rounding_shares: (0.5, 0.12),

    ladder: [3.0, 1.2, 0.7, 0.45, 0.3, 0.2, 0.13, 0.08, 0.04, 0.015, 0.0],
    bounding_share: 0.3,
    glance_slack: 0.05,
    glance_s: 5e-4,
    first_relaxed_s: 0.02,
    first_slice_s: 0.3,
    relaxed_shares: [3.0, 1.5, 0.1],
    head_start_s: 3.0,
};

impl Parameters {
    /// The steps of a descent that only mends or polishes.
    pub fn brief_steps(&self, jobs: usize) -> u64 {
        jobs as u64 * self.first_steps.min(jobs as u64)
    }

    pub fn legs_tree(&self) -> kernel::Parameters {
        kernel::Parameters {
            is_relaxation: true,
            smoothing: 0.0,
            near: 0.01,
            columns_a_round: 400,
            pool: 0,
            root_rounds: 200,
            node_rounds: 100,
            least_progress: 0.001,
            stalls: 6,
            trials: 10,
            plunge: 0.0,
            diving_share: 0.0,
            memory_bytes: 100 << 20,
            ..kernel::Parameters::default()
        }
    }

    pub fn tree(&self, pricing: Pricing) -> kernel::Parameters {
        let exact = kernel::Parameters {
            stages: self.walks.len() + 1,
            memory_bytes: 500 << 20,
            columns_a_round: 200,
            node_rounds: 1,
            projected_rows: 40,
            ..kernel::Parameters::default()
        };
        let plain =
            kernel::Parameters { is_relaxation: true, root_rounds: 0, node_rounds: 0, memory_bytes: 50 << 20, ..exact };
        match pricing {
            Pricing::Exact => exact,
            Pricing::Relaxed => kernel::Parameters { stages: 8, diving_share: 0.0, ..plain },
            Pricing::Heuristic => kernel::Parameters { stages: 1, trials: 2, diving_share: 0.6, ..plain },
        }
    }
}
