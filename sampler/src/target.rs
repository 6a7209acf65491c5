//! What the sampler asks of a posterior: a log-density, its gradient and hints about its shape.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::DensityError;

/// An evaluator of a log-density, with its own workspace. Each chain holds one.
pub trait Density: Send {
    /// Returns the log-density at `position` and overwrites `gradient` with its gradient.
    ///
    /// NaN or minus infinity means that the position is outside the support. The result must
    /// depend on `position` alone, or a seed will not reproduce its draws.
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError>;

    /// The log-density alone, which may be cheaper.
    fn value(&mut self, position: &[f64]) -> Result<f64, DensityError> {
        self.evaluate(position, &mut vec![0.0; position.len()])
    }

    /// The same as [`evaluate`](Self::evaluate) at several positions, which a GPU takes in one launch.
    fn evaluate_each(
        &mut self,
        positions: &[&[f64]],
        gradients: &mut [&mut [f64]],
    ) -> Result<Vec<f64>, DensityError> {
        let pairs = positions.iter().zip(gradients);
        (pairs.map(|(position, gradient)| self.evaluate(position, gradient))).collect()
    }

    /// The same as [`value`](Self::value) at several positions.
    fn value_each(&mut self, positions: &[&[f64]]) -> Result<Vec<f64>, DensityError> {
        (positions.iter().map(|position| self.value(position))).collect()
    }

    /// The most positions that it is given at once.
    fn batch_size(&self) -> usize {
        1
    }
}

/// A posterior over unconstrained coordinates, in its ordinary (centred) form.
pub trait Target: Sync {
    /// The number of unconstrained coordinates.
    fn dimension(&self) -> usize;

    /// A new evaluator of the log-density, Jacobians of any constraints included.
    fn density(&self) -> Box<dyn Density + '_>;

    /// An evaluator in full precision, for everything but the chains' trajectories. It differs from
    /// [`density`](Self::density) on a single-precision device, whose noise would spoil the search
    /// for a mode.
    fn exact_density(&self) -> Box<dyn Density + '_> {
        self.density()
    }

    /// Where the search for the mode begins.
    fn initial(&self) -> Vec<f64> {
        vec![0.0; self.dimension()]
    }

    /// The names of the values that [`constrain`](Self::constrain) returns.
    fn names(&self) -> Vec<String>;

    /// The parameters on their natural scales.
    fn constrain(&self, position: &[f64]) -> Vec<f64>;

    /// The groups of coefficients whose prior scale is itself unknown.
    fn gaussian_blocks(&self) -> Vec<GaussianBlock> {
        Vec::new()
    }

    /// The pairs of [levels](GaussianBlock::levels) of two blocks that some data row sees together,
    /// if they are known. Without them, two large blocks take a gradient for each level of the smaller.
    fn meetings(&self, _first: usize, _second: usize) -> Option<Vec<(usize, usize)>> {
        None
    }

    /// What helps the search for other modes.
    fn search_hints(&self) -> SearchHints<'_> {
        SearchHints::default()
    }

    /// Whether every chain needs a thread of its own, so that all run at once.
    ///
    /// This suits a GPU, which takes the positions of all the chains that are waiting in one launch.
    fn batches_chains(&self) -> bool {
        false
    }
}

/// What a [`Target`] knows about its own modes. Start from the default, which knows nothing.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct SearchHints<'a> {
    /// Simpler models within this one, each as coordinates and the values at which they are held.
    /// Their fits are starting points, and no maximum may lie below them.
    pub nested: Vec<Vec<(usize, f64)>>,
    /// Coordinates that multiply the coefficients of a block, as loadings do. Such a product has no joint mode
    /// where the data say little of it, so these are treated as scales, which the coefficients follow.
    pub loadings: Vec<usize>,
    /// Cheaper forms of the model, if its data have many rows.
    pub large_data: Option<LargeData<'a>>,
    /// Whether one peak is expected. If the first is then found to be regular, the search has fewer
    /// dispersed starts, and [`maximise`](crate::maximise) has none.
    pub single_peak: bool,
    /// About how many multiplications a gradient takes, or zero if that is unknown. Among more than
    /// 200 coefficients, curvature is held as a dense matrix only if that has no more entries.
    pub work: usize,
}

/// Cheaper forms of a model of many rows. They decide only the cost of sampling it.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct LargeData<'a> {
    /// The number of rows that a gradient goes through.
    pub rows: usize,
    /// The same model of a few thousand rows, weighted to stand for all. Modes are sought in it.
    pub subsample: &'a dyn Target,
    /// The same model of no rows, or of a coarse summary of them. With a polynomial for what that
    /// leaves of their likelihood, it proposes the draws.
    pub prior: &'a dyn Target,
    /// The number of rows that cost as much as that summary; zero by default.
    pub prior_rows: usize,
}

impl<'a> LargeData<'a> {
    /// With a prior that holds no summary.
    pub fn new(rows: usize, subsample: &'a dyn Target, prior: &'a dyn Target) -> Self {
        Self {
            rows,
            subsample,
            prior,
            prior_rows: 0,
        }
    }
}

impl fmt::Debug for LargeData<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("LargeData");
        fields.field("rows", &self.rows).finish_non_exhaustive()
    }
}

impl SearchHints<'_> {
    pub(crate) fn validate(&self, dimension: usize) -> Result<(), crate::Error> {
        let fits = self.nested.iter().flatten().all(|held| held.0 < dimension)
            && self.loadings.iter().all(|&at| at < dimension)
            && (self.large_data.iter())
                .flat_map(|data| [data.subsample, data.prior])
                .all(|form| form.dimension() == dimension);
        let problem = "the hints for the search do not fit the target's dimension";
        fits.then_some(())
            .ok_or_else(|| crate::Error::Input(problem.into()))
    }
}

impl fmt::Debug for SearchHints<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("SearchHints")
            .field("nested", &self.nested)
            .field("single_peak", &self.single_peak)
            .finish_non_exhaustive()
    }
}

/// The weight of each of a block's structures, given the block's unconstrained scales.
pub type Weights = Arc<dyn Fn(&[f64]) -> Vec<f64> + Send + Sync>;

/// A hint that some coefficients have a zero-mean Gaussian prior of precision
/// `Σ weights[k] · structures[k]`.
///
/// The density must still include that prior. The hint only guides a change of variables, so a
/// wrong one costs time and leaves the posterior as it is.
#[derive(Clone)]
pub struct GaussianBlock {
    /// The coordinates of the coefficients. Blocks may not overlap.
    pub coefficients: Range<usize>,
    /// The coordinates of the unconstrained scales. Blocks may share them.
    pub scales: Vec<usize>,
    /// Symmetric matrices as `(row, column, value)`, both triangles, counted from the block's start.
    pub structures: Vec<Vec<(usize, usize, f64)>>,
    /// The weights, as a function of the values at [`scales`](Self::scales), in that order.
    pub weights: Weights,
    /// A matrix `B` as `(level, coefficient, value)` such that each data row sees one entry of
    /// `Bθ`. The likelihood's curvature in the block is then `BᵀDB` with `D` diagonal, which
    /// takes few gradients to measure.
    pub levels: Option<Vec<(usize, usize, f64)>>,
}

impl fmt::Debug for GaussianBlock {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("GaussianBlock")
            .field("coefficients", &self.coefficients)
            .field("scales", &self.scales)
            .finish_non_exhaustive()
    }
}
