//! `graunt predict`

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::arguments::{Grouping, Numbers, StoredFit, setting};
use super::output::{self, Cell, Table};
use crate::error::{Error, Result};
use crate::{Fit, Frame, Prediction, Quantity, Query};

const MOST_GRID_ROWS: usize = 10_000_000;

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
    /// Give the whole cohort each level of this factor or cluster in turn
    #[arg(long, value_name = "COL", conflicts_with_all = ["newdata", "grid", "versus", "all_cause"])]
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
    /// Let the treatment effect wane between these two times
    #[arg(long, value_name = "START,END")]
    wane: Option<Numbers>,
    /// The untreated setting that the effect wanes to [default: that of --versus]
    #[arg(long, value_name = "COL=VALUE,...", requires = "wane")]
    wane_to: Vec<String>,
    #[command(flatten)]
    shared: Shared,
}

/// What `predict` and `scenario` both take.
#[derive(clap::Args)]
pub(super) struct Shared {
    /// Take all-cause survival inside crude probabilities from this fit
    #[arg(long, value_name = "DIR")]
    all_cause: Option<PathBuf>,
    /// For life expectancy lost: count the life left to someone alive at the time
    #[arg(long)]
    conditional_expectancy: bool,
    /// The most draws to use [default: all, unless the cohort is very large]
    #[arg(long, value_name = "N")]
    draws: Option<usize>,
    /// Write every draw of the result to this CSV file
    #[arg(long, value_name = "FILE")]
    export_draws: Option<PathBuf>,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Shared {
    pub fn query(&self, quantity: Quantity, times: Vec<f64>, grouping: &Grouping) -> Result<Query> {
        let mut query = Query::new(quantity, times);
        (query.by, query.standard) = (grouping.by.clone(), grouping.standard()?);
        (query.conditional_expectancy, query.draws) = (self.conditional_expectancy, self.draws);
        Ok(query)
    }

    pub fn all_cause(&self) -> Result<Option<Fit>> {
        Ok(self
            .all_cause
            .as_ref()
            .map(Fit::open)
            .transpose()?
            .inspect(output::warnings))
    }

    pub fn show(&self, prediction: &Prediction, time: &str) -> Result<()> {
        output::notices(&prediction.notices);
        if let Some(path) = &self.export_draws {
            export(prediction, time, path)?;
        }
        Table::of_prediction(prediction, time).print(self.csv)
    }
}

fn export(prediction: &Prediction, time: &str, path: &Path) -> Result<()> {
    let mut table = Table::new(
        prediction
            .by
            .iter()
            .map(String::as_str)
            .chain([time, "draw", "value"]),
    );
    for estimate in &prediction.estimates {
        for (number, &value) in (1..).zip(&estimate.draws) {
            let labels = estimate.labels.iter().cloned().map(Cell::Text);
            table.push(labels.chain([
                Cell::Exact(estimate.time),
                Cell::Exact(f64::from(number)),
                value.into(),
            ]));
        }
    }
    table.save(path)
}

impl Args {
    fn query(&self) -> Result<Query> {
        if self.probabilities.is_some() && self.quantity != Quantity::Quantile {
            return Err(Error::input(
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
        let mut query = self.shared.query(self.quantity, times.0, &self.grouping)?;
        (query.set, query.versus) = (
            setting("--set", &self.set)?,
            setting("--versus", &self.versus)?,
        );
        (query.net, query.given, query.discount) = (self.net, self.given, self.discount);
        query.average_over.clone_from(&self.average_over);
        if let Some(Numbers(times)) = &self.wane {
            let untreated = if self.wane_to.is_empty() {
                query.versus.clone()
            } else {
                setting("--wane-to", &self.wane_to)?
            };
            let times = <[f64; 2]>::try_from(&times[..])
                .ok()
                .filter(|_| !untreated.is_empty());
            let remedy = "write --wane 60,120 --wane-to treat=Control, say";
            query.waning = Some((
                times.ok_or_else(|| {
                    Error::input(
                        "--wane",
                        "it needs two times and an untreated setting",
                        remedy,
                    )
                })?,
                untreated,
            ));
        }
        Ok(query)
    }

    fn grid(&self, fit: &Fit) -> Result<Frame> {
        let axis = |text: &String| match text
            .split_once('=')
            .map(|(name, values)| (name.trim(), values, values.parse()))
        {
            Some((name, values, Ok(Numbers(numbers)))) if values.contains(':') => Ok((
                name.to_owned(),
                numbers.iter().map(f64::to_string).collect(),
            )),
            Some((name, values, _)) => Ok((
                name.to_owned(),
                values
                    .split(',')
                    .map(|value| value.trim().to_owned())
                    .collect(),
            )),
            None => match fit.design().levels(text) {
                Some(levels) => Ok((text.clone(), levels.to_vec())),
                None => Err(Error::input(
                    "--grid",
                    format!("`{text}` is not a factor of the model"),
                    format!("give its values, as in {text}=15:99"),
                )),
            },
        };
        let axes = self
            .grid
            .iter()
            .map(axis)
            .collect::<Result<Vec<(String, Vec<String>)>>>()?;
        if axes.iter().fold(1_usize, |rows, (_, values)| {
            rows.saturating_mul(values.len())
        }) > MOST_GRID_ROWS
        {
            return Err(Error::input(
                "--grid",
                format!("it has more than the limit of {MOST_GRID_ROWS} rows"),
                "use wider steps",
            ));
        }
        Ok(Frame::grid(&axes))
    }

    pub fn run(self) -> Result<()> {
        let (query, fit, all_cause) = (self.query()?, self.fit.open()?, self.shared.all_cause()?);
        let others = all_cause.iter().flat_map(|fit| fit.design().covariates());
        let people = match &self.newdata {
            Some(path) => Some(fit.read_people(
                path,
                &query.by.iter().cloned().chain(others).collect::<Vec<_>>(),
            )?),
            None if self.grid.is_empty() => None,
            None => Some(self.grid(&fit)?),
        };
        let prediction = match (people, &self.each) {
            (Some(people), _) => fit.predict_for_with(&people, &query, all_cause.as_ref())?,
            (None, Some(column)) => fit.predict_each_level(column, &query)?,
            (None, None) => fit.predict_with(&query, all_cause.as_ref())?,
        };
        let of_shares = matches!(self.quantity, Quantity::Median | Quantity::Quantile);
        self.shared
            .show(&prediction, if of_shares { "probability" } else { "time" })
    }
}
