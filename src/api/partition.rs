//! Partitioned survival: the time spent before and after progression, from a fit of each endpoint.

use feedback::{Code, Diagnostic, Progress};
use models::predict::{Partition, Quantity, Query};
use serde::{Deserialize, Serialize};
use survival::time::TimeUnit;

use super::input::FitInput;
use super::options::is_time;
use super::predict::Output;
use super::work::{Work, task};
use crate::error::{Result, bad_option};
use crate::fit::Fit;

/// The two fits, and what to ask of them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The fit of progression-free survival.
    pub progression_free: FitInput,
    /// The fit of overall survival.
    pub overall: FitInput,
    /// The time up to which each state's time is added up.
    pub horizon: f64,
    /// The groups, settings, discount and waning; its quantity is not used. With `times`, the result
    /// is the share in each state then.
    pub query: Query,
    /// Write every draw of the result to this CSV file.
    pub export_draws: Option<std::path::PathBuf>,
}

task!(Request => Output);

impl Request {
    fn check(&self, [free, overall]: &[Fit; 2], work: &Work) -> Result<()> {
        if !is_time(&self.horizon) {
            return Err(bad_option(
                "horizon",
                format!("{} is not a time after 0", self.horizon),
                "give it in the models' unit",
            ));
        }
        if !(0.0..1.0).contains(&self.query.discount)
            || self.query.discount > 0.0 && !self.query.times.is_empty()
        {
            return Err(bad_option(
                "discount",
                "it is a yearly rate, for the time in each state",
                "write 0.035 for 3.5%, and give no times",
            ));
        }
        let kind = |fit: &Fit| (fit.design().unit, fit.record().log_likelihood.is_some());
        if kind(free) != kind(overall) {
            return Err(bad_option(
                "overall",
                "the fits differ in their unit of time, or only one is by maximum likelihood",
                "fit both in the same way",
            ));
        }
        if free.record().patients != overall.record().patients {
            let problem = format!(
                "The fits are of {} and {} patients",
                free.record().patients,
                overall.record().patients
            );
            work.diagnostic(
                &Diagnostic::warning(Code::Incomparable, problem)
                    .with_remedy("check that both are of the same population"),
            );
        }
        Ok(())
    }

    fn perform(&self, work: &Work) -> Result<Output> {
        let (fits, asked) = (
            [work.fit(&self.progression_free)?, work.fit(&self.overall)?],
            &self.query,
        );
        self.check(&fits, work)?;
        work.may_write(&self.export_draws)?;
        let rate = asked.discount.ln_1p() / TimeUnit::Years.convert(1.0, fits[0].design().unit);
        let partition = Partition::new(
            self.horizon,
            rate,
            &asked.times,
            fits[0].record().log_likelihood.is_some(),
        );
        let mut query = asked.clone();
        (query.quantity, query.times, query.discount) =
            (Quantity::Survival, partition.times(), 0.0);
        let versus = std::mem::take(&mut query.versus);
        let mut settings = Vec::new();
        for is_first in [true, false]
            .into_iter()
            .take(if versus.is_empty() { 1 } else { 2 })
        {
            if !is_first {
                query.set.extend(versus.iter().cloned());
                query.hazard_ratio = None;
            }
            let curves = [
                fits[0].watched(work).predict(&query)?,
                fits[1].watched(work).predict(&query)?,
            ];
            work.say_all(curves.iter().flat_map(|curve| &curve.diagnostics));
            settings.push(curves);
        }
        let quantity = if asked.times.is_empty() {
            Quantity::RestrictedMean
        } else {
            Quantity::Survival
        };
        let output = Output::new(quantity, partition.states(&settings, asked)?, work);
        output.export(self.export_draws.as_deref(), work)?;
        Ok(output)
    }
}
