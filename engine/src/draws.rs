//! Named draws: the short way from a posterior to a summary.

use std::fmt;

use sampler::diagnostics::{Assessment, Summary, assess};
use sampler::{Run, Settings, Target};

use crate::Posterior;

/// Draws of every parameter on its natural scale. They display as a summary table.
#[derive(Clone, Debug)]
pub struct Draws {
    names: Vec<String>,
    values: Vec<Vec<f64>>,
    summaries: Vec<Summary>,
    assessment: Assessment,
}

impl Posterior {
    /// Runs the sampler to its end. To watch or resume a run, pass the posterior to [`sampler::sample`].
    pub fn sample(&self, settings: &Settings) -> Result<Draws, sampler::Error> {
        Ok(Draws::new(self, &sampler::sample(self, settings, &())?))
    }
}

impl Draws {
    fn new(posterior: &Posterior, run: &Run) -> Self {
        let names = posterior.names();
        let mut values = vec![Vec::new(); names.len()];
        for chain in &run.chains {
            for position in chain.positions.chunks(posterior.dimension().max(1)) {
                for (series, value) in values.iter_mut().zip(posterior.constrain(position)) {
                    series.push(value);
                }
            }
        }
        let summaries = (run.judged.clone()).unwrap_or_else(|| run.summaries(posterior));
        let assessment = assess(&names, &summaries, run, &|position| {
            posterior.constrain(position)
        });
        Self {
            names,
            values,
            summaries,
            assessment,
        }
    }

    /// The name of each element of each parameter.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }

    /// The draws of one element, such as `beta[2]`, one chain after another.
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        Some(&self.values[self.find(name)?])
    }

    /// The summary of one element.
    pub fn summary(&self, name: &str) -> Option<&Summary> {
        Some(&self.summaries[self.find(name)?])
    }

    /// Whether the run can be trusted, and what to do if not.
    pub fn assessment(&self) -> &Assessment {
        &self.assessment
    }
}

impl fmt::Display for Draws {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self
            .names
            .iter()
            .map(|name| name.chars().count())
            .max()
            .unwrap_or(0);
        write!(formatter, "{:width$}", "")?;
        for heading in ["mean", "sd", "2.5%", "97.5%", "bulk ESS", "R-hat"] {
            write!(formatter, " {heading:>10}")?;
        }
        for (name, summary) in self.names.iter().zip(&self.summaries) {
            write!(formatter, "\n{name:width$}")?;
            for value in [summary.mean, summary.sd, summary.q2_5, summary.q97_5] {
                write!(formatter, " {value:>10.4}")?;
            }
            write!(
                formatter,
                " {:>10.0} {:>10.3}",
                summary.ess_bulk, summary.rhat
            )?;
        }
        for warning in &self.assessment.warnings {
            write!(formatter, "\nwarning: {warning}")?;
        }
        Ok(())
    }
}
