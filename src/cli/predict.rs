//! `graunt predict`

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::arguments::{Grouping, Numbers, StoredFit, Waning, bad_flag, setting};
use super::terminal::{Result, Terminal};
use crate::api::predict;
use crate::{Extrapolation, Quantity, Query};

/// Predict from a stored fit, averaging over the cohort, new data or a grid
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// What to predict
    #[arg(value_parser = PossibleValuesParser::new(Quantity::names()).try_map(|name| name.parse::<Quantity>()))]
    quantity: Quantity,
    /// Times since diagnosis, in the model's unit; 0:5:0.5 is a range
    #[arg(long, value_name = "T,...")]
    times: Option<Numbers>,
    /// For quantile: the shares who have died
    #[arg(long, value_name = "P,...", conflicts_with = "times")]
    probabilities: Option<Numbers>,
    #[command(flatten)]
    grouping: Grouping,
    /// Give everyone these values first
    #[arg(long, value_name = "COL=VALUE,...")]
    set: Vec<String>,
    /// Subtract the result with these values instead (for hazard-ratio, divide by it)
    #[arg(long, value_name = "COL=VALUE,...")]
    versus: Vec<String>,
    /// Average over the people in this file
    #[arg(long, value_name = "FILE")]
    newdata: Option<PathBuf>,
    /// Average over every combination of values: age=15:99, sex=male,female, or a factor's name
    #[arg(long, value_name = "COL[=VALUES]", conflicts_with = "newdata")]
    grid: Vec<String>,
    /// Give everyone each level of this factor or cluster in turn
    #[arg(long, value_name = "COL", conflicts_with = "all_cause")]
    each: Option<String>,
    /// Average over the distribution of these random effects
    #[arg(long, value_name = "COL,...", value_delimiter = ',')]
    average_over: Vec<String>,
    /// Leave other causes of death out of a survival, hazard, mean or quantile
    #[arg(long)]
    net: bool,
    /// For conditional-survival: among those alive at this time [default: a year earlier]
    #[arg(long, value_name = "T")]
    given: Option<f64>,
    /// For means: a yearly discount rate, such as 0.035
    #[arg(long, value_name = "RATE", default_value_t)]
    discount: f64,
    #[command(flatten)]
    waning: Waning,
    /// Multiply the hazard under --set by a ratio from elsewhere, with its 95% limits
    #[arg(long, value_name = "HR[,LOWER,UPPER]")]
    hazard_ratio: Option<Numbers>,
    /// Divide by the result under --versus, and do not subtract it
    #[arg(long)]
    ratio: bool,
    /// What the modelled hazard does after follow-up ends
    #[arg(long, value_enum, default_value_t)]
    extrapolation: Extrapolation,
    /// When that begins [default: the end of follow-up]
    #[arg(long, value_name = "T")]
    extrapolate_from: Option<f64>,
    /// The fits of all other causes, if this one is of one cause
    #[arg(long, value_name = "DIR,...", value_delimiter = ',')]
    competing: Vec<PathBuf>,
    /// A reference life table, in place of the one that was fitted
    #[arg(long, value_name = "FILE")]
    background: Option<PathBuf>,
    /// Draw the result to this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    shared: Shared,
}

/// What `predict` and `scenario` both take.
#[derive(clap::Args)]
pub(super) struct Shared {
    /// Take all-cause survival inside crude probabilities from this fit
    #[arg(long, value_name = "DIR")]
    pub all_cause: Option<PathBuf>,
    /// For life expectancy lost: count the life left to someone alive at the time
    #[arg(long)]
    conditional_expectancy: bool,
    /// The most draws to use [default: all]
    #[arg(long, value_name = "N")]
    draws: Option<usize>,
    /// Evaluate every patient at every draw and time, in place of a checked regression
    #[arg(long)]
    exact: bool,
    /// Write every draw of the result to this CSV file
    #[arg(long, value_name = "FILE")]
    pub export_draws: Option<PathBuf>,
    /// Keep each patient's own background mortality when age, sex or another column of the life table is changed
    #[arg(long)]
    own_background: bool,
    /// Give intervals for these very patients, and not for the population that they stand for
    #[arg(long)]
    fixed_case_mix: bool,
    /// The probability of the intervals [default: 0.95]
    #[arg(long, value_name = "P")]
    level: Option<f64>,
    /// Print CSV at full precision
    #[arg(long)]
    pub csv: bool,
}

impl Shared {
    pub fn query(&self, quantity: Quantity, times: Vec<f64>, grouping: &Grouping) -> Query {
        let mut query = Query::new(quantity, times);
        query.by = grouping.by();
        (query.conditional_expectancy, query.draws) = (self.conditional_expectancy, self.draws);
        (query.exact, query.fixed_case_mix) = (self.exact, self.fixed_case_mix);
        (query.level, query.own_background) =
            (self.level.unwrap_or(query.level), self.own_background);
        query
    }
}

/// Reads `COL`, `COL=VALUE,...` or `COL=FROM:TO:STEP`.
pub(super) fn axis(text: &str) -> (String, Vec<String>) {
    let Some((name, values)) = text.split_once('=') else {
        return (text.to_owned(), Vec::new());
    };
    let values = match values.parse() {
        Ok(Numbers(numbers)) if values.contains(':') => {
            numbers.iter().map(f64::to_string).collect()
        }
        _ => values
            .split(',')
            .map(|value| value.trim().to_owned())
            .collect(),
    };
    (name.trim().to_owned(), values)
}

impl Args {
    fn query(&self) -> Result<Query> {
        if self.probabilities.is_some() && self.quantity != Quantity::Quantile {
            return Err(bad_flag(
                "--probabilities",
                "they are for quantile",
                "use --times",
            ));
        }
        let times = self
            .times
            .clone()
            .or(self.probabilities.clone())
            .unwrap_or_default();
        let mut query = self.shared.query(self.quantity, times.0, &self.grouping);
        (query.set, query.versus) = (
            setting("--set", &self.set)?,
            setting("--versus", &self.versus)?,
        );
        (query.net, query.given, query.discount) = (self.net, self.given, self.discount);
        (query.ratio, query.extrapolation, query.extrapolate_from) =
            (self.ratio, self.extrapolation, self.extrapolate_from);
        query.hazard_ratio = match self.hazard_ratio.as_ref().map(|numbers| &numbers.0[..]) {
            None => None,
            Some(&[ratio]) => Some([ratio; 3]),
            Some(&[ratio, lower, upper]) => Some([ratio, lower, upper]),
            Some(_) => {
                return Err(bad_flag(
                    "--hazard-ratio",
                    "it takes one number or three",
                    "write --hazard-ratio 0.7,0.55,0.89, say",
                ));
            }
        };
        query.average_over.clone_from(&self.average_over);
        query.waning = self.waning.towards(&query.versus)?;
        Ok(query)
    }

    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = predict::Request {
            query: self.query()?,
            fit: self.fit.input(),
            standard: self.grouping.standard(),
            newdata: self.newdata.map(Into::into),
            grid: self.grid.iter().map(|text| axis(text)).collect(),
            each: self.each,
            all_cause: self.shared.all_cause.map(Into::into),
            export_draws: self.shared.export_draws,
            competing: self.competing.into_iter().map(Into::into).collect(),
            background: self.background.map(Into::into),
            plot: self.plot,
        };
        terminal.table(&terminal.run(&request)?.output.table(), self.shared.csv)
    }
}
