//! The `partition` task.

use feedback::{Code, Diagnostic, Progress};
use models::predict::{Partition, Quantity, Question};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::predict::{DrawOptions, Output};
use super::work::{Work, task};
use crate::error::{Result, require};
use crate::fit::Fit;
use crate::options::{self, Adapter, FitInput, Query, unused};

const WITHOUT: [&str; 4] = [
    "quantity",
    "probabilities",
    "given",
    "conditional_expectancy",
];

/// Gives the time before and after progression, from a fit of each endpoint: partitioned survival.
///
/// With `times`, it gives the share in each state then.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The fit of progression-free survival.
    #[schemars(extend("usage" = "operand"))]
    pub progression_free: FitInput,
    /// The fit of overall survival.
    #[schemars(extend("usage" = "operand"))]
    pub overall: FitInput,
    /// The time up to which each state's time is added up, in the models' unit.
    #[schemars(extend("usage" = "needed"))]
    pub horizon: Option<f64>,
    /// The groups, settings, discount and waning.
    #[serde(flatten)]
    pub query: Query,
    /// What is done with the draws.
    #[serde(flatten)]
    pub draws: DrawOptions,
    /// What adds up the predictions.
    #[serde(flatten)]
    pub adapter: Adapter,
}

task!(Output, without WITHOUT);

struct Checked<'a> {
    /// Progression-free and then overall, each with the question as it reads for that fit.
    fits: [(Fit, Question); 2],
    horizon: f64,
    draws: &'a DrawOptions,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let (horizon, is_area) = (options::horizon(self.horizon)?, self.query.times.is_empty());
        let mut query = self.query.about(Quantity::Survival, &WITHOUT)?;
        unused(
            [("discount", query.discount.is_some() && !is_area)],
            "it is for the time in each state, and not for shares at some times",
        )?;
        if is_area {
            (query.quantity, query.times) = (Some(Quantity::RestrictedMean), vec![horizon]);
        }
        let open = |input| -> Result<_> {
            let fit = work.fit_on(input, self.adapter)?;
            work.question(&query, &fit).map(|question| (fit, question))
        };
        let fits = [open(&self.progression_free)?, open(&self.overall)?];
        let [(free, _), (overall, _)] = &fits;
        let kind = |fit: &Fit| (fit.design().unit, fit.record().log_likelihood.is_some());
        let problem = "the fits differ in their unit of time, or only one is by maximum likelihood";
        require(
            kind(free) == kind(overall),
            "overall",
            problem,
            "fit both in the same way",
        )?;
        let [first, second] = [free, overall].map(|fit| fit.record().patients);
        if first != second {
            let warning = Diagnostic::warning(
                Code::Incomparable,
                format!("The fits are of {first} and {second} patients"),
            );
            work.diagnostic(&warning.with_remedy("check that both are of the same population"));
        }
        work.may_write(&self.draws.export_draws)?;
        Ok(Checked {
            fits,
            horizon,
            draws: &self.draws,
        })
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let [free @ (first, asked), overall] = &self.fits;
        let partition = Partition::new(self.horizon, asked, first.estimation());
        let curve = |(fit, question): &(Fit, Question), is_versus: bool| -> Result<_> {
            let curve = fit
                .watched(work)
                .predict(&partition.of_curve(question, is_versus))?;
            work.say_all(&curve.diagnostics);
            Ok(curve)
        };
        let settings = [false, true]
            .into_iter()
            .take(1 + asked.contrast.iter().len());
        let curves =
            settings.map(|is_versus| Ok([curve(free, is_versus)?, curve(overall, is_versus)?]));
        self.draws.output(
            partition.states(&curves.collect::<Result<Vec<_>>>()?, asked)?,
            work,
        )
    }
}
