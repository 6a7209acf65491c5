//! The `draws` task.

use feedback::{Code, text};
use models::assess::{pointwise, thinned};
use models::fit::ParameterSummary;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::assess::MOST_VALUES;
use super::work::{Work, task};
use crate::error::{Result, bad_option};
use crate::fit::Fit;
use crate::options::FitInput;
use crate::store::{STAT_NAMES, stat_numbers};

/// Hands a fit's draws to other programs, with the sampler's statistics and the log-likelihoods.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    #[serde(flatten)]
    pub fit: FitInput,
    /// Also give each person's log-likelihood. All draws are then thinned, to keep within 50 million values.
    pub log_likelihood: bool,
}

/// The draws. Each list holds one chain after another.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// The number of chains, which are of one length.
    pub chains: usize,
    /// Each parameter's draws.
    pub parameters: Vec<(String, Vec<f64>)>,
    /// The sampler's statistics, named as in `draws.csv`. There are none without MCMC.
    pub statistics: Vec<(String, Vec<f64>)>,
    /// Each person's first row in the data, and their log-likelihoods. A row that stands for several
    /// people comes once for each.
    pub people: Vec<(usize, Vec<f64>)>,
}

task!(Output);

struct Checked {
    fit: Fit,
    has_likelihoods: bool,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked> {
        Ok(Checked {
            fit: work.fit(&self.fit)?,
            has_likelihoods: self.log_likelihood,
        })
    }
}

impl Checked {
    fn run(self, work: &Work) -> Result<Output> {
        let mut fit = self.fit;
        let (kept, people) = match self.has_likelihoods {
            true => likelihoods(&mut fit, work)?,
            false => (thinned(fit.estimation(), usize::MAX), Vec::new()),
        };
        let estimation = fit.estimation();
        let parameter = |(at, summary): (usize, &ParameterSummary)| {
            let all = estimation.chains_of(at).concat();
            (
                summary.name.clone(),
                kept.iter().map(|&draw| all[draw]).collect(),
            )
        };
        let rows = kept.iter().filter_map(|&draw| estimation.stats.get(draw));
        let rows = Vec::from_iter(rows.map(stat_numbers));
        let statistic =
            |(at, name): (usize, &str)| (name.to_owned(), rows.iter().map(|row| row[at]).collect());
        let names = STAT_NAMES.into_iter().filter(|_| !rows.is_empty());
        Ok(Output {
            chains: estimation.kept_draws().count() / fit.record().draws.max(1),
            parameters: fit.summary().iter().enumerate().map(parameter).collect(),
            statistics: names.enumerate().map(statistic).collect(),
            people,
        })
    }
}

/// The draws that are kept, and [`Output::people`].
type Likelihoods = (Vec<usize>, Vec<(usize, Vec<f64>)>);

fn likelihoods(fit: &mut Fit, work: &Work) -> Result<Likelihoods> {
    let cohort = fit.keep_cohort(&[])?;
    let size = cohort.exit.len().max(fit.record().patients as usize);
    let kept = thinned(fit.estimation(), MOST_VALUES / size);
    let all = fit.estimation().kept_draws().count();
    if kept.len() < all {
        let words = format!(
            "With the log-likelihoods of so many people, {} of the {all} draws are kept",
            kept.len()
        );
        work.say(Code::ThinnedDraws, words);
    }
    let mut people = Vec::new();
    for (row, frequency, values) in pointwise(fit.estimation(), &cohort, &kept, work)? {
        if frequency.fract() != 0.0 {
            return Err(bad_option(
                "log_likelihood",
                format!("row {row} stands for {frequency} people, and they cannot be listed"),
                text!["use ", feedback::task("compare"), ", which weighs them"],
            ));
        }
        people.extend(std::iter::repeat_n((row, values), frequency as usize));
    }
    Ok((kept, people))
}
