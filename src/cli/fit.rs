//! `graunt fit`

use std::path::{Path, PathBuf};

use super::arguments::{ModelFile, Numbers};
use super::output::{self, Cell, Table};
use super::progress::Bars;
use crate::error::{Error, Result};
use crate::{Backend, Fit, FitOptions, Method, ParameterSummary, Quantity, Query};

/// Cluster effects beyond this many are left to `summary.csv`.
const MOST_EFFECTS_SHOWN: usize = 12;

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
    /// The number of chains
    #[arg(long, value_name = "N", default_value_t = FitOptions::default().chains)]
    chains: usize,
    /// The draws to keep from each chain
    #[arg(long, value_name = "N", default_value_t = FitOptions::default().draws)]
    draws: usize,
    /// Sample until every parameter has this effective sample size
    #[arg(long, value_name = "N", conflicts_with = "draws")]
    target_ess: Option<f64>,
    /// The warm-up draws of each chain [default: chosen from the posterior's shape]
    #[arg(long, value_name = "N")]
    warmup: Option<usize>,
    /// The acceptance rate to aim for; a higher one gives shorter steps
    #[arg(long, value_name = "RATE")]
    target_accept: Option<f64>,
    /// The seed
    #[arg(long, value_name = "N", default_value_t = FitOptions::default().seed)]
    seed: u64,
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
    fn options(&self) -> Result<FitOptions> {
        if self.device.is_some() && self.backend != Backend::Wgpu {
            return Err(Error::input(
                "--device",
                "it picks a GPU adapter",
                "add --backend wgpu",
            ));
        }
        Ok(FitOptions {
            method: self.method,
            backend: self.backend,
            device: self.device.map(engine::gpu).transpose()?,
            chains: self.chains,
            draws: self.draws,
            warmup: self.warmup,
            seed: self.seed,
            target_accept: self.target_accept,
            target_ess: self.target_ess,
            first_chain: self.first_chain,
            bootstrap: self.bootstrap,
            journal: Some(self.out.clone()),
            resume: self.resume,
        })
    }

    pub fn run(self) -> Result<()> {
        let mut analysis = self.model.read()?;
        if self.complete_cases {
            analysis.data.complete_cases = true;
            analysis.model = analysis.model.without_missing()?;
        }
        Fit::check_destination(&self.out)?;
        let fit = analysis.fit_watched(&self.options()?, &Bars::catching_interrupts())?;
        let replaces_whole_fit = fit.record().interrupted
            && Fit::read_record(&self.out).is_ok_and(|old| !old.interrupted);
        let folder = if replaces_whole_fit {
            self.out.join("partial")
        } else {
            self.out
        };
        fit.save(&folder)?;
        describe(&fit, &folder, self.csv)?;
        if fit.record().interrupted {
            return Err(Error::Failed(
                "interrupted. Run the same command with --resume to finish the fit".into(),
            ));
        }
        let Some(Numbers(times)) = self.times else {
            return Ok(());
        };
        let quantity = if fit.design().is_excess() {
            Quantity::NetSurvival
        } else {
            Quantity::Survival
        };
        let prediction = fit.predict(&Query::new(quantity, times))?;
        output::notices(&prediction.notices);
        output::print(format!("\n{quantity}\n").as_bytes())?;
        Table::of_prediction(&prediction, "time").print(false)
    }
}

/// Prints a fit's priors, summary, diagnostics and warnings.
pub(super) fn describe(fit: &Fit, folder: &Path, csv: bool) -> Result<()> {
    let (record, design) = (fit.record(), fit.design());
    if !design.knots().is_empty() {
        let knots: Vec<String> = design
            .knots()
            .iter()
            .map(|knot| format!("{knot:.5e}").parse().unwrap_or(*knot).to_string())
            .collect();
        output::notice(&format!(
            "Knots, in {}: {}",
            design.unit().name(),
            knots.join(", ")
        ));
    }
    if let Some(width) = fit
        .priors()
        .iter()
        .map(|(name, _)| name.chars().count())
        .max()
    {
        output::notice("Priors:");
        fit.priors()
            .iter()
            .for_each(|(name, prior)| output::notice(&format!("  {name:width$}  {prior}")));
    }

    let many = |column: &String| {
        !csv && design
            .levels(column)
            .is_some_and(|levels| levels.len() > MOST_EFFECTS_SHOWN)
    };
    let hidden: Vec<String> = design
        .cluster_columns()
        .into_iter()
        .filter(many)
        .map(|column| format!("{column}["))
        .collect();
    let is_shown = |parameter: &&ParameterSummary| {
        !hidden.iter().any(|start| {
            parameter
                .name
                .rsplit('~')
                .next()
                .is_some_and(|name| name.starts_with(start))
        })
    };
    let columns = if csv || record.method.is_mcmc() {
        10
    } else {
        6
    };
    let mut table = Table::new(ParameterSummary::COLUMNS.into_iter().take(columns));
    for parameter in fit.summary().iter().filter(is_shown) {
        let cell = |(column, number): (usize, Option<f64>)| match (column, number) {
            (6 | 7, Some(size)) if !csv => Cell::Exact(size.round()),
            (8, Some(rhat)) if !csv => Cell::Text(format!("{rhat:.3}")),
            _ => number.into(),
        };
        table.push(
            std::iter::once(parameter.name.as_str().into())
                .chain(parameter.numbers().into_iter().enumerate().map(cell))
                .take(columns),
        );
    }
    table.print(csv)?;

    let mut facts = vec![
        format!("{} patients", record.patients),
        format!("{} events", record.events),
    ];
    facts.extend(record.divergences.map(|count| {
        format!(
            "{} × {} draws, {count} divergences",
            record.chains.len(),
            record.draws
        )
    }));
    facts.extend(
        record
            .log_likelihood
            .zip(record.aic)
            .map(|(maximum, aic)| format!("log-likelihood {maximum:.3}, AIC {aic:.1}")),
    );
    facts.extend(
        record
            .deviance
            .get("data")
            .and_then(|deviance| deviance.dic)
            .map(|dic| format!("DIC {dic:.1}")),
    );
    output::notice(&format!(
        "{}; {:.1} s on {}.",
        facts.join(", "),
        record.seconds,
        record.backend
    ));
    let more = if hidden.is_empty() {
        ""
    } else {
        "; its summary.csv lists every cluster's effect"
    };
    output::notice(&format!("The fit is in {}{more}.", folder.display()));
    output::warnings(fit);
    Ok(())
}
