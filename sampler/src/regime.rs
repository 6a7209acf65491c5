//! Which of the sampler's ways of moving a run used.

use serde::{Deserialize, Serialize};

/// How a run's chains moved at its end. The posterior is exact under each, so this explains only the cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Regime {
    /// The modes that were kept.
    pub modes: usize,
    /// Whether pilot chains fitted the metric, before the chains started.
    pub pilot_chains: bool,
    /// The regions that have a metric of their own, if there are several.
    pub regions: usize,
    /// Whether some effects were partly non-centred.
    pub noncentred: bool,
    /// Whether the long tails of some coordinates were drawn in.
    pub long_tails: bool,
    /// Whether a surrogate proposed the draws, for the posterior to accept.
    pub delayed_acceptance: bool,
    /// Whether some chain's trajectories passed outside the support.
    pub through_edges: bool,
    /// Whether some chain had diverged, and so could halve its steps further.
    pub stiff: bool,
    /// Whether some chain mixed trajectories with single steps of a quarter turn.
    pub quarter_turns: bool,
    /// Whether every draw of some chain was a single step.
    pub single_steps: bool,
    /// How often the chains warmed up again.
    pub readaptations: usize,
}

/// A regime that a test imposes, whatever the posterior calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(test), expect(dead_code))]
pub(crate) enum Forced {
    /// Neither pilot chains nor a surrogate.
    Plain,
    /// A surrogate, however poor.
    DelayedAcceptance,
    PilotChains,
    Regions,
    ThroughEdges,
    Stiff,
    QuarterTurns,
    SingleSteps,
    Readaptation,
}
