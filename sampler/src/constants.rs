//! The constants that choose a regime or tune it. Those of one formula, such as the step of a
//! difference, stand beside that formula.

// The verdict.

pub(crate) const RHAT_LIMIT: f64 = 1.01;
/// The limit even where chance could explain more.
pub(crate) const LOOSEST_RHAT_LIMIT: f64 = 1.03;
/// The share of sound runs that may fail for their R-hats, by Bonferroni's bound.
pub(crate) const FALSE_ALARMS: f64 = 0.02;
pub(crate) const SMALLEST_ESS: f64 = 400.0;
pub(crate) const SMALLEST_EBFMI: f64 = 0.3;
/// The share of divergent draws above which the run is not trusted.
pub(crate) const TOLERATED_DIVERGENCES: f64 = 0.001;

// Which modes are kept.

/// The highest peaks that are weighed. Each costs a curvature.
pub(crate) const MOST_WEIGHED: usize = 12;
/// Fewer are weighed if they would cost more than so many gradients, with their algebra. Sampling
/// several modes takes about as many.
pub(crate) const WEIGHING_WORK: usize = 100_000;
/// A peak this far below the highest, and a further [`DEPTH_PER_COORDINATE`] for each coordinate
/// that was dispersed, could matter only if it were absurdly wide.
pub(crate) const NEGLIGIBLE_DEPTH: f64 = 15.0;
pub(crate) const DEPTH_PER_COORDINATE: f64 = 3.0;
/// A mode with less than this share of the mass moves no 95% limit.
pub(crate) const SMALLEST_SHARE: f64 = 1e-3;
/// Modes this close, in standard deviations, are one.
pub(crate) const SAME_PLACE: f64 = 1.0;
/// The importance draws that weigh a mode.
pub(crate) const WEIGHING_DRAWS: usize = 64;
/// The draws that describe a mode's shape. They cost no gradients.
pub(crate) const CLOUD_DRAWS: usize = 1000;

// When a surrogate is used.

/// A gradient of the surrogate costs about as much as this many rows for each coefficient, and this
/// many for each entry of the head's curvature.
pub(crate) const ROWS_PER_COEFFICIENT: f64 = 6.0;
pub(crate) const ROWS_PER_ENTRY: f64 = 0.12;
/// It must be this many times cheaper than the posterior's to be worth having.
pub(crate) const SMALLEST_SAVING: f64 = 2.0;
/// One more trajectory comes before each exact evaluation for each such multiple, up to a number
/// after which the draws are independent.
pub(crate) const SAVING_PER_TRAJECTORY: f64 = 15.0;
pub(crate) const MOST_TRAJECTORIES: usize = 4;
/// A GPU evaluates the posterior about as fast as this many cores, and the surrogate stays on one.
pub(crate) const GPU_IN_CORES: f64 = 100.0;
/// The standard deviation of its error that is accepted from each expansion. Nine in ten proposals
/// pass at the first, and three in four at the last.
pub(crate) const LARGEST_ERRORS: [f64; 2] = [0.18, 0.45];
/// A larger error three standard deviations out would hold a chain in that tail.
pub(crate) const LARGEST_TAIL_ERROR: f64 = 1.0;
/// No chain goes where the log-density has fallen further than this.
pub(crate) const UNVISITED: f64 = 8.0;
/// An error of this size rejects most proposals.
pub(crate) const WHOLE_ERROR: f64 = 1.0;
/// In standard deviations, along any one coordinate.
pub(crate) const FAR_FROM_SURROGATE: f64 = 4.5;

// Pilot chains.

/// The fewest pilot chains. There is at least one for each mode.
pub(crate) const PILOT_CHAINS: usize = 4;
/// Each pilot chain's draws in each stage. The first stage is on its own, and the second under one pooled
/// metric. If that mixes badly, the others are under the regions fitted so far.
pub(crate) const PILOT_STAGES: [usize; 4] = [120, 180, 250, 350];
/// The first stage has no metric yet, and learns one from short trajectories as well as from long ones.
pub(crate) const FIRST_TREE_DEPTH: u32 = 6;
pub(crate) const SINGLE_METRIC_STAGES: usize = 2;
/// One metric is enough if it gives this many effective draws for each draw, in every coordinate.
pub(crate) const GOOD_MIXING: f64 = 0.35;
/// Among more coordinates than this, regions of a few seldom repay their jumps, so less will do. If
/// as many have long tails, they never do.
pub(crate) const MOST_FOR_REGIONS: usize = 120;
pub(crate) const TOLERABLE_MIXING: f64 = 0.08;

/// Where the mode says little, the pilots' first draws give a new change of variables, with the mean
/// of the curvature at so many of them.
pub(crate) const AVERAGED_CURVATURES: usize = 8;

// Partial non-centring.

/// The values of the centredness that are tried besides one.
pub(crate) const CENTREDNESS_CANDIDATES: [f64; 7] = [3.0, 0.6, 0.3, 0.1, 0.03, 0.01, 0.001];
/// What a candidate must add to the log-likelihood of a draw. Less is noise, or does not matter.
pub(crate) const SMALLEST_GAIN: f64 = 0.02;
/// The most draws that are used.
pub(crate) const MOST_DRAWS_FOR_CENTRING: usize = 1000;

// Long tails.

/// The rates of stretching that are tried, for each standard deviation of the bulk.
pub(crate) const TAIL_RATES: [f64; 7] = [0.0, 0.35, 0.6, 0.9, 1.4, 2.2, 4.0];
/// What a map must add to the log-likelihood of a draw, beyond what chance gives.
pub(crate) const SMALLEST_TAIL_GAIN: f64 = 0.005;
pub(crate) const MOST_DRAWS_FOR_TAILS: usize = 2000;

// The metric of many coordinates.

/// The directions that are tried from those in which the gradients vary most, and the draws.
pub(crate) const MOST_STIFF: usize = 32;
pub(crate) const MOST_WIDE: usize = 8;
/// A direction is kept if it changes a standard deviation by more than this factor.
pub(crate) const SMALLEST_STRETCH: f64 = 1.3;

// Regions.

/// Each region costs a little in every gradient, and needs draws to be fitted and tuned.
pub(crate) const MOST_REGIONS: usize = 8;
/// The dense coordinates of a posterior that has too many for all to be dense.
pub(crate) const CHOSEN_COORDINATES: usize = 16;
/// Outside the dense coordinates a region follows the whole posterior, unless its centre or its log
/// scale differs by more than this. Noise in hundreds of coordinates would stop every jump.
pub(crate) const NOTABLE_DIFFERENCE: f64 = 0.5;
/// The weight, beside fitted regions, of the modes' own. They keep a seldom visited mode in reach.
pub(crate) const RESERVE_WEIGHT: f64 = 0.05;
/// The step from which tuning starts.
pub(crate) const FIRST_STEP: f64 = 0.5;
/// Responsibilities come from Student densities of so many degrees of freedom, since normal ones
/// meet in a wall far from their centres.
pub(crate) const FREEDOM: f64 = 10.0;

// Warm-up.

/// The metric is first fitted after this many draws.
pub(crate) const FIRST_REFIT: usize = 20;
/// It is fitted again whenever the draws have grown by this factor.
pub(crate) const REFIT_GROWTH: f64 = 1.4;
/// The last share of warm-up, in which the metric is held so that the step size can settle.
pub(crate) const FINAL_SHARE: f64 = 0.25;
/// A metric is hemmed in once this many of its trajectories have ended at the edge of the support,
/// if they are more than this share. Each wastes every halving, and the chain hardly moves.
pub(crate) const HEMMED_COUNT: usize = 3;
pub(crate) const HEMMED_SHARE: f64 = 1.0 / 12.0;
/// Divergences in the first draws come from the start, and say nothing of the posterior.
pub(crate) const TRANSIENT_DRAWS: usize = 10;
/// Fewer trajectories than this say too little to overrule the tuned step.
pub(crate) const FEWEST_TO_JUDGE: usize = 30;
/// The curvature counts as uneven if the step is below this share of the longest, and more than
/// this share of trajectories had to halve it.
pub(crate) const UNEVEN_STEP: f64 = 0.8;
pub(crate) const UNEVEN_HALVINGS: f64 = 0.07;
/// Under uneven curvature a step that suits the bulk keeps out of the tails, so it is cut by this
/// factor, and to at most this length.
pub(crate) const CAUTION: f64 = 0.5;
pub(crate) const CAUTIOUS_STEP: f64 = 0.55;
/// The posterior counts as all but normal if the step is above this share of the longest, and the
/// acceptance rate above this.
pub(crate) const NORMAL_STEP: f64 = 0.95;
pub(crate) const NORMAL_ACCEPTANCE: f64 = 0.84;
/// A little over a quarter turn, which takes a standard normal to an independent draw.
pub(crate) const SINGLE_STEP: f64 = 1.8;

// Trajectories.

/// A trajectory has at most two to this power steps.
pub(crate) const MAX_TREE_DEPTH: u32 = 10;
/// With jitter, three of these steps pass the half turn at which a normal's trajectory ends.
pub(crate) const LONGEST_STEP: f64 = 1.25;
/// Steps vary by this share, so that no trajectory is periodic.
pub(crate) const JITTER: f64 = 0.15;
/// The error in energy over one step above which the step is halved.
pub(crate) const LARGEST_ERROR: f64 = 3.0;
/// How often a step may be halved. Meeting the edge of the support uses every halving, and each
/// doubles the cost, so the higher limit is only for chains that have diverged.
pub(crate) const HALVINGS: u32 = 6;
pub(crate) const STIFF_HALVINGS: u32 = 12;
/// The most steps of a trajectory, counting each part of a halved one, so that no draw takes for ever.
pub(crate) const MOST_HALVED_STEPS: u64 = 2 << STIFF_HALVINGS;
/// The jumps tried before each trajectory. Each costs one gradient.
pub(crate) const JUMPS: usize = 8;
/// The share of trajectories that ignore the regions. A region's follow its own curvature but end at
/// its borders; these cross a broad posterior in one sweep.
pub(crate) const WHOLE_SHARE: f64 = 0.7;
/// NUTS turns a normal by nearly a half, which mirrors a draw and so leaves its tails correlated. Where
/// steps are at their longest, so many draws after each of those are one step of a quarter turn.
pub(crate) const QUARTER_TURNS: usize = 2;
pub(crate) const QUARTER_TURN: f64 = 1.5;

// How long a run lasts.

/// The draws between checkpoints. Each segment has its own random stream.
pub(crate) const SEGMENT: usize = 25;
/// A caller who asks for a shorter warm-up than this is spared the pilot chains too.
pub(crate) const SHORTEST_PILOTED_WARMUP: usize = 150;
/// The fewest draws of each chain from which an effective size is estimated.
pub(crate) const FEWEST_DRAWS: f64 = 100.0;
/// Once the target size is met, chains grow to at most this multiple to pass the other checks.
pub(crate) const LONGEST_FOR_CHECKS: usize = 4;
/// A chain makes at most this multiple of the draws that are kept.
pub(crate) const LONGEST_MULTIPLE: usize = 16;
/// No round starts that would bring the extension to more than this multiple of the first draws'
/// gradients, unless a chain's gradients times its coordinates stay below the second number.
pub(crate) const LONGEST_IN_WORK: f64 = 9.0;
pub(crate) const SMALL_WORK: f64 = 2.5e7;
/// Nor one after which the chains would hold more numbers than this: 2 GB of them.
pub(crate) const MOST_VALUES: usize = 250_000_000;
/// A run with this share of the effective size that it needs only lacks draws.
pub(crate) const NEARLY_ENOUGH: f64 = 0.5;
/// Up to this many parameters, an R-hat above its limit is worth more draws even where chance
/// explains it. Among more, some parameter nearly always has one.
pub(crate) const FEW_PARAMETERS: usize = 100;
/// Such an R-hat lengthens a run to at most this multiple.
pub(crate) const LONGEST_FOR_CHANCE: usize = 4;
/// The most draws, in all, to which an adaptation is fitted.
pub(crate) const FITTED_DRAWS: usize = 4000;
/// Above this share of trajectories that ended at the edge of the support, it confines the draws.
pub(crate) const BOUNDED_SHARE: f64 = 0.05;
