//! What may be tuned. None of it changes what is proven, only how soon. Times are seconds of work on the effort clock.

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
    /// The most that one entry of the timetable search's completion bounds may take, in nodes.
    pub completion_work: u64,
    /// Duals move a little from one pass to the next, so a set's orders are sought this much further than needed.
    pub margin_nm: f64,
    /// The memory of the sequencer: the sets whose orders are kept, and the labels of one set.
    pub most_fronts: usize,
    pub most_labels: usize,
    /// The most sets that are enumerated for a shift, and the bytes of all lists.
    pub most_listed: usize,
    pub list_bytes: usize,

    /// What each stage of relaxed pricing forgives, as a share of a trip's worth.
    pub slacks: [f64; 4],
    /// A relaxed pass over one shift may take this long, plus this share of the time so far.
    pub relaxed_pass_s: f64,
    pub relaxed_pass_share: f64,
    /// Until exact pricing has converged, its tree and the relaxation's take turns, the first of this length.
    pub first_slice_s: f64,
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
    most_arcs: 400_000,

    walks: [2, 10],
    most_tried: 40,
    wanted: 8,
    cuts_a_round: 20,
    pass_patience_s: 0.03,
    first_turn_s: 0.03,
    completion_work: 2_000_000,
    margin_nm: 0.5,
    most_fronts: 600_000,
    most_labels: 2_000_000,
    most_listed: 300_000,
    list_bytes: 400 << 20,

    slacks: [0.1, 0.04, 0.015, 0.005],
    relaxed_pass_s: 0.01,
    relaxed_pass_share: 0.01,
    first_slice_s: 0.4,
};

impl Parameters {
    pub fn exact_tree(&self) -> kernel::Parameters {
        let (stages, memory_bytes) = (self.walks.len() + 1, 500 << 20);
        kernel::Parameters {
            stages,
            memory_bytes,
            columns_a_round: 200,
            node_rounds: 1,
            ..kernel::Parameters::default()
        }
    }

    pub fn relaxed_tree(&self) -> kernel::Parameters {
        let plain = kernel::Parameters { root_rounds: 0, node_rounds: 0, diving_share: 0.0, ..self.exact_tree() };
        kernel::Parameters { stages: self.slacks.len(), is_relaxation: true, memory_bytes: 100 << 20, ..plain }
    }

    pub fn recombining_tree(&self) -> kernel::Parameters {
        kernel::Parameters { root_rounds: 2, trials: 2, diving_share: 0.5, memory_bytes: 50 << 20, ..self.exact_tree() }
    }
}
