//! A survival model as the sampler sees it.

use engine::{Backend, Posterior};
use feedback::Progress;
use sampler::{Density, DensityError, GaussianBlock, LargeData, SearchHints, Target};

use crate::error::Result;
use crate::likelihood::SurvivalModel;

/// A posterior with its model's hints. Its values are the reported parameters, so that the sampler
/// judges what the user will read.
pub(super) struct SurvivalTarget<'a> {
    model: &'a SurvivalModel,
    posterior: &'a Posterior,
    cheaper: Option<Cheaper>,
    /// Whose request to stop makes the density fail.
    stopper: Option<&'a dyn Progress>,
}

/// A cohort that costs less than so many plain rows is sampled as quickly by itself.
const SMALLEST_COST: usize = 2000;

/// Forms of a large cohort's model that guide its sampling.
struct Cheaper {
    /// It has no patient's row.
    coarse: Posterior,
    coarse_cost: usize,
    /// Where modes are sought, if the coarse form will not do.
    subsample: Option<Posterior>,
    is_wholly_tabled: bool,
}

impl Cheaper {
    fn of(model: &SurvivalModel) -> Result<Option<Self>> {
        if model.cost() < SMALLEST_COST {
            return Ok(None);
        }
        let coarse = model.coarsened();
        let is_wholly_tabled = coarse.is_wholly_tabled();
        let subsample = (!is_wholly_tabled).then(|| model.subsampled()).flatten();
        if subsample.is_none() && coarse.cost() == 0 {
            return Ok(None);
        }
        Ok(Some(Self {
            coarse: coarse.posterior(Backend::Fused)?,
            coarse_cost: coarse.cost(),
            subsample: subsample
                .map(|model| model.posterior(Backend::Fused))
                .transpose()?,
            is_wholly_tabled,
        }))
    }
}

impl<'a> SurvivalTarget<'a> {
    pub(super) fn new(model: &'a SurvivalModel, posterior: &'a Posterior) -> Result<Self> {
        Ok(Self {
            model,
            posterior,
            cheaper: Cheaper::of(model)?,
            stopper: None,
        })
    }

    /// Lets a caller stop the searches that take no observer.
    pub(super) fn stopped_by(self, progress: &'a dyn Progress) -> Self {
        Self {
            stopper: Some(progress),
            ..self
        }
    }

    fn stoppable<'d>(&'d self, density: Box<dyn Density + 'd>) -> Box<dyn Density + 'd> {
        match self.stopper {
            Some(progress) => Box::new(Stoppable { density, progress }),
            None => density,
        }
    }
}

/// A density that fails once the caller has asked to stop.
struct Stoppable<'a> {
    density: Box<dyn Density + 'a>,
    progress: &'a dyn Progress,
}

impl Stoppable<'_> {
    fn go_on(&self) -> std::result::Result<(), DensityError> {
        match self.progress.should_stop() {
            true => Err(DensityError::new("interrupted")),
            false => Ok(()),
        }
    }
}

impl Density for Stoppable<'_> {
    fn evaluate(
        &mut self,
        position: &[f64],
        gradient: &mut [f64],
    ) -> std::result::Result<f64, DensityError> {
        self.go_on()?;
        self.density.evaluate(position, gradient)
    }

    fn value(&mut self, position: &[f64]) -> std::result::Result<f64, DensityError> {
        self.go_on()?;
        self.density.value(position)
    }

    fn evaluate_each(
        &mut self,
        positions: &[&[f64]],
        gradients: &mut [&mut [f64]],
    ) -> std::result::Result<Vec<f64>, DensityError> {
        self.go_on()?;
        self.density.evaluate_each(positions, gradients)
    }

    fn value_each(&mut self, positions: &[&[f64]]) -> std::result::Result<Vec<f64>, DensityError> {
        self.go_on()?;
        self.density.value_each(positions)
    }

    fn batch_size(&self) -> usize {
        self.density.batch_size()
    }
}

impl Target for SurvivalTarget<'_> {
    fn dimension(&self) -> usize {
        self.posterior.dimension()
    }

    fn density(&self) -> Box<dyn Density + '_> {
        self.stoppable(self.posterior.density())
    }

    fn exact_density(&self) -> Box<dyn Density + '_> {
        self.stoppable(self.posterior.exact_density())
    }

    fn initial(&self) -> Vec<f64> {
        self.posterior.initial()
    }

    fn names(&self) -> Vec<String> {
        self.model.design().names()
    }

    fn constrain(&self, position: &[f64]) -> Vec<f64> {
        self.model.reported(&self.posterior.constrain(position))
    }

    fn gaussian_blocks(&self) -> Vec<GaussianBlock> {
        self.posterior.gaussian_blocks()
    }

    fn meetings(&self, first: usize, second: usize) -> Option<Vec<(usize, usize)>> {
        self.model.meetings(first, second)
    }

    fn search_hints(&self) -> SearchHints<'_> {
        let mut hints = self.posterior.search_hints();
        hints.nested = self.model.nested_models();
        hints.loadings = self.model.loadings();
        hints.large_data = self.cheaper.as_ref().map(|cheaper| {
            let searched: &dyn Target = match &cheaper.subsample {
                Some(subsample) => subsample,
                None if cheaper.is_wholly_tabled => &cheaper.coarse,
                None => self,
            };
            let mut data = LargeData::new(self.model.cost(), searched, &cheaper.coarse);
            data.prior_rows = cheaper.coarse_cost;
            data
        });
        hints.single_peak = self.model.has_single_peak();
        hints
    }

    fn batches_chains(&self) -> bool {
        self.posterior.batches_chains()
    }
}
