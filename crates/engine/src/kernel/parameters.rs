//! What a kind may tune in the kernel. None of it changes what is proven, only how soon.

#[derive(Clone, Debug)]
pub struct Parameters {
    /// The decomposition is a relaxation that is solved for its bound, so a node that it gives up says nothing of how far
    /// the run's proof can go.
    pub is_relaxation: bool,
    /// How many stages the pricer has, from the quickest heuristic to the exact one.
    pub stages: usize,
    /// The stage to call now and then at the root for a bound, long before the heuristics run dry.
    pub bounding_stage: Option<usize>,
    /// How far its duals go from those of the best bound, which are 0 at first, towards those that are being priced.
    pub bounding_stride: f64,
    /// A root with at least this many rows, and a schedule to go by, is priced at entropic duals before any pivot.
    pub ascent_rows: usize,
    /// The first weight of the stability centre in the duals that are priced. It then adapts. 0 turns smoothing off.
    pub smoothing: f64,
    /// While the master has at most this many rows, the duals that are priced are not smoothed but projected: the
    /// nearest to the centre that its columns allow. It takes far fewer rounds where columns are few and long.
    pub projected_rows: usize,
    /// Where exact pricing could not finish at those duals, it is not tried again at the LP's own, which are wilder.
    pub trusts_projection: bool,
    /// A fractional node stops pricing once all that it could still gain is under this share of its gap.
    pub near: f64,
    /// The most columns that enter the master in a round.
    pub columns_a_round: usize,
    /// The master keeps about this many columns for each row, and thins them out at twice as many.
    pub columns_per_row: f64,
    /// A node with a list hands its children at least this many of the cheapest columns for each row.
    pub stock_per_row: f64,
    /// How many columns a thread remembers beside the master's.
    pub pool: usize,

    /// The most rounds of cuts of each family, at the root, in the nodes that only urgent splits lead to, in other nodes,
    /// and in those with a list of columns.
    pub root_rounds: usize,
    pub trunk_rounds: usize,
    pub node_rounds: usize,
    pub listed_rounds: usize,
    /// Cutting ends after `stalls` rounds that each close less than this share of the node's gap.
    pub least_progress: f64,
    pub stalls: usize,
    /// Once a node has a bound of its own, cuts that burden the pricer are added on heuristic duals, up to this many
    /// rounds between exact pricings. If any are, a node below the root is also split on such duals, where that is urgent.
    pub hasty_rounds: usize,
    /// No more such cuts are added once exact pricing takes this many times as long as it did without any.
    pub most_slowdown: f64,

    /// The most columns in a list. 0 turns enumeration off.
    pub list_limit: usize,
    /// The share of a thread's time that enumerations which fail may take.
    pub enumeration_share: f64,
    /// Whether a node whose columns are too many to list is split into its cheap schedules, which can be, and the rest.
    pub splits_by_cost: bool,

    /// The most candidates that are tried out on the master at a node, and the most pivots for each side.
    pub trials: usize,
    pub trial_pivots: usize,
    /// How many of the best are then tried again with heuristic pricing.
    pub priced_trials: usize,
    /// A candidate whose gains have been seen this often is not tried out again.
    pub reliable: f64,
    /// A thread stays with a child while its bound is within this share of the way from the tree's to the cutoff.
    pub plunge: f64,

    /// The share of a thread's time that dives may take. 0 turns them off.
    pub diving_share: f64,
    /// What open nodes and lists may hold in all. Near it, nodes keep less, and the tree is searched depth first.
    pub memory_bytes: usize,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            is_relaxation: false,
            stages: 1,
            bounding_stage: None,
            bounding_stride: 1.0,
            ascent_rows: usize::MAX,
            smoothing: 0.5,
            projected_rows: 0,
            trusts_projection: false,
            near: 0.1,
            columns_a_round: 100,
            columns_per_row: 3.0,
            stock_per_row: 0.0,
            pool: 10_000,
            root_rounds: 40,
            trunk_rounds: 0,
            node_rounds: 2,
            listed_rounds: 2,
            least_progress: 0.03,
            stalls: 2,
            hasty_rounds: 0,
            most_slowdown: 30.0,
            list_limit: 0,
            enumeration_share: 0.15,
            splits_by_cost: false,
            trials: 6,
            trial_pivots: 60,
            priced_trials: 0,
            reliable: 2.0,
            plunge: 0.3,
            diving_share: 0.1,
            memory_bytes: 700 << 20,
        }
    }
}
