//! The `scenario` task.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use models::predict::{Hazard, Prediction, Quantity, Question, Role, Scenarios};

use super::predict::{DrawOptions, Fits, Output};
use super::work::{Work, task};
use crate::error::Result;
use crate::fit::Fit;
use crate::model_file;
use crate::options::{Adapter, FitInput, Input, Query, unused};
use crate::views::scenario::{extra_deaths, net_survival};

const WITHOUT: [&str; 8] = [
    "quantity",
    "probabilities",
    "versus",
    "ratio",
    "net",
    "given",
    "discount",
    "hazard_ratio",
];

/// Counts the extra deaths and years lost if patients moved between routes or stages.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    #[serde(flatten)]
    pub fit: FitInput,
    /// The scenarios.
    #[schemars(extend("usage" = "operand"))]
    pub scenarios: Input<Scenarios>,
    /// The times, groups and draws.
    #[serde(flatten)]
    pub query: Query,
    /// Move patients at random with this seed, in place of the exact expectation.
    pub random: Option<u64>,
    /// Take all-cause survival inside crude probabilities from this fit.
    pub all_cause: Option<FitInput>,
    /// Draw the extra deaths to this SVG file.
    #[schemars(extend("format" = "file"))]
    pub plot: Option<PathBuf>,
    /// Draw each scenario's net survival to this SVG file.
    #[schemars(extend("format" = "file"))]
    pub plot_survival: Option<PathBuf>,
    /// What is done with the draws.
    #[serde(flatten)]
    pub draws: DrawOptions,
    /// What adds up the predictions.
    #[serde(flatten)]
    pub adapter: Adapter,
}

task!(Output, without WITHOUT);

struct Checked<'a> {
    fits: Fits,
    scenarios: Scenarios,
    question: Question,
    plot: Option<&'a Path>,
    plot_survival: Option<&'a Path>,
    draws: &'a DrawOptions,
}

/// Every measure is reported, so a query's quantity is not used.
fn question(query: &Query, fit: &Fit) -> Result<Question> {
    let mut query = query.about(Quantity::Deaths, &WITHOUT[1..])?;
    let is_conditional = std::mem::take(&mut query.conditional_expectancy);
    let has_table = (fit.analysis().background.iter())
        .any(|table| !(table.floor || table.life_table.is_empty()));
    unused(
        [("conditional_expectancy", is_conditional && !has_table)],
        "without a life table there is no life expectancy",
    )?;
    let mut question = query.resolve(fit)?;
    question.measure.conditional_expectancy = is_conditional;
    Ok(question)
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let read =
            |path: &Path| model_file::deserialise(model_file::read_table(path)?, path.display());
        let mut scenarios = Arc::unwrap_or_clone(work.load("scenarios", &self.scenarios, read)?);
        scenarios.seed = self.random.or(scenarios.seed);
        let fit = work.fit_on(&self.fit, self.adapter)?;
        work.needs(self.query.standard.iter().filter_map(Input::path));
        let question = question(&self.query, &fit)?;
        let fits = Fits::open(fit, self.all_cause.as_ref(), &[], work)?;
        work.may_write(
            [&self.plot, &self.plot_survival, &self.draws.export_draws]
                .into_iter()
                .flatten(),
        )?;
        let (plot, plot_survival) = (self.plot.as_deref(), self.plot_survival.as_deref());
        Ok(Checked {
            fits,
            scenarios,
            question,
            plot,
            plot_survival,
            draws: &self.draws,
        })
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let (fit, times) = (&self.fits.own, &self.question.measure.times);
        let prediction =
            (self.fits).ask(work, |fit| fit.scenarios(&self.scenarios, &self.question))?;
        if self.plot.is_some() {
            work.write(self.plot, &extra_deaths(fit, &prediction, times))?;
        }
        if self.plot_survival.is_some() {
            work.write(self.plot_survival, &net_survival(fit, &prediction, times)?)?;
        }
        self.draws.output(prediction, work)
    }
}

impl Fit {
    /// Compares scenarios with the cohort as it is, at the query's times and in its groups.
    ///
    /// Each estimate is labelled with its scenario, its group and its measure. With `all_cause`,
    /// survival inside the crude probabilities comes from that fit.
    pub fn scenarios(
        &self,
        scenarios: &Scenarios,
        query: &Query,
        all_cause: Option<&Self>,
    ) -> Result<Prediction> {
        let overall = all_cause.map(|fit| Hazard {
            fit: fit.estimation(),
            role: Role::AllCauses,
        });
        let mut fit = self.watched(&());
        fit.others = overall.as_slice();
        fit.scenarios(scenarios, &question(query, self)?)
    }
}
