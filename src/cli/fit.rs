//! `graunt fit`

use std::path::PathBuf;

use super::arguments::{ModelFile, Numbers};
use super::terminal::{Result, Terminal};
use crate::api::fit;
use crate::{Backend, Diagnostic, FitOptions, Method};

/// Fit a model, and store the fit in a folder
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelFile,
    /// The folder for the fit
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The way of fitting
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// What computes the gradients: fused, flex, ndarray or wgpu
    #[arg(long, value_name = "NAME", default_value_t)]
    backend: Backend,
    /// The wgpu adapter, by its number in `graunt devices`
    #[arg(long, value_name = "N")]
    device: Option<usize>,
    /// The number of chains [default: 4]
    #[arg(long, value_name = "N")]
    chains: Option<usize>,
    /// The draws to keep from each chain [default: 1000]
    #[arg(long, value_name = "N")]
    draws: Option<usize>,
    /// Whether a fit that has not converged samples on [default: true, unless --draws is given]
    #[arg(long, value_name = "BOOL", conflicts_with = "target_ess")]
    extend: Option<bool>,
    /// Sample until every parameter has this effective sample size
    #[arg(long, value_name = "N", conflicts_with = "draws")]
    target_ess: Option<f64>,
    /// The warm-up draws of each chain [default: chosen from the posterior's shape]
    #[arg(long, value_name = "N")]
    warmup: Option<usize>,
    /// The acceptance rate to aim for; a higher one gives shorter steps
    #[arg(long, value_name = "RATE")]
    target_accept: Option<f64>,
    /// The seed [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The number of the first chain, for runs that `graunt merge` will join
    #[arg(long, value_name = "N", default_value_t = FitOptions::default().first_chain)]
    first_chain: usize,
    /// With --method mle, take intervals from this many bootstrap samples
    #[arg(long, value_name = "N")]
    bootstrap: Option<usize>,
    /// Continue the unfinished run in the folder
    #[arg(long)]
    resume: bool,
    /// Leave out patients with a missing value, even where the model file has a regression for it
    #[arg(long)]
    complete_cases: bool,
    /// Also print the cohort's net survival at these times
    #[arg(long, value_name = "T,...")]
    times: Option<Numbers>,
    /// Print the summary as CSV
    #[arg(long, conflicts_with = "times")]
    csv: bool,
}

impl Args {
    fn options(&self) -> FitOptions {
        let mut options = FitOptions::default();
        options.method = self.method;
        options.backend = self.backend;
        options.chains = self.chains.unwrap_or(options.chains);
        // The library cannot tell the default number of draws from the same number asked for.
        let is_stated = self.draws == Some(options.draws);
        options.extend = self.extend.or(is_stated.then_some(false));
        options.draws = self.draws.unwrap_or(options.draws);
        options.warmup = self.warmup;
        options.seed = self.seed.unwrap_or(options.seed);
        options.target_accept = self.target_accept;
        options.target_ess = self.target_ess;
        options.first_chain = self.first_chain;
        options.bootstrap = self.bootstrap;
        options.resume = self.resume;
        options
    }

    fn stated(&self) -> Vec<String> {
        let given = [
            ("chains", self.chains.is_some()),
            ("draws", self.draws.is_some()),
            ("seed", self.seed.is_some()),
        ];
        given
            .into_iter()
            .filter(|(_, is_given)| *is_given)
            .map(|(name, _)| name.to_owned())
            .collect()
    }

    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = fit::Request {
            options: self.options(),
            stated: self.stated(),
            model: self.model.input(),
            device: self.device,
            complete_cases: self.complete_cases,
            out: Some(self.out),
            times: self.times.unwrap_or_default().0,
            effects: !self.csv,
        };
        let output = terminal.run(&request)?.output;
        describe(&output, self.csv, terminal)?;
        if output.fit.record().interrupted {
            return Err(Diagnostic::cancelled()
                .with_remedy("run the same command with --resume to finish the fit"));
        }
        if let Some(effects) = &output.effects {
            terminal.say(&format!(
                "\nFor a typical patient, with 95% intervals:\n{}",
                effects.to_string().trim_end()
            ));
        }
        if let Some(survival) = &output.survival {
            terminal.print(format!("\n{}\n{}", survival.quantity, survival.table()))?;
        }
        terminal.say(&format!("\n{}", output.verdict()));
        Ok(())
    }
}

/// Prints a fit's priors, summary and facts.
pub(super) fn describe(output: &fit::Output, csv: bool, terminal: &Terminal) -> Result<()> {
    output.setup().iter().for_each(|line| terminal.say(line));
    let table = if csv {
        output.summary()
    } else {
        output.brief_summary()
    };
    terminal.table(&table, csv)?;
    terminal.say(&output.facts());
    if let Some(folder) = &output.folder {
        let is_whole = table.rows().len() == output.fit.summary().len();
        let more = if is_whole {
            ""
        } else {
            "; its summary.csv lists every parameter"
        };
        terminal.say(&format!("The fit is in {}{more}.", folder.display()));
    }
    Ok(())
}
