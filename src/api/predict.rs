//! Predicts from a fit, averaging over its cohort, new data or a grid.

use std::path::{Path, PathBuf};

use feedback::{Code, option, option_set, text};
use models::cohort::{Background, Frame};
use models::predict::{Prediction, Quantity, Query};
use models::spec::InMemory;
use serde::{Deserialize, Serialize};
use tables::Table;

use super::input::{FitInput, Input};
use super::work::{Work, task};
use crate::error::{Result, bad_option};
use crate::fit::Fit;
use crate::render::prediction::Picture;
use crate::render::table::{Cell, ResultTable};

const MOST_GRID_ROWS: usize = 10_000_000;

/// What to predict, and for whom.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    pub fit: FitInput,
    /// The question.
    pub query: Query,
    /// Standardise by age: `icss1`, `icss2`, `icss3` or `icss-prostate`, or a table of weights.
    pub standard: Option<Input<Table>>,
    /// Average over these people.
    pub newdata: Option<Input<Table>>,
    /// Average over every combination of these columns' values. A factor without values takes all its levels.
    pub grid: Vec<(String, Vec<String>)>,
    /// Give everyone each level of this factor or cluster in turn.
    pub each: Option<String>,
    /// Take all-cause survival inside crude probabilities from this fit.
    pub all_cause: Option<FitInput>,
    /// Write every draw of the result to this CSV file.
    pub export_draws: Option<PathBuf>,
    /// The fits of all other causes, if this one is of one cause.
    pub competing: Vec<FitInput>,
    /// A reference life table, in place of the one that was fitted.
    pub background: Option<Input<Table>>,
    /// Draw the result to this SVG file.
    pub plot: Option<PathBuf>,
}

/// A prediction.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// What was predicted. A scenario's measures are among its labels.
    pub quantity: Quantity,
    /// The estimates, with their draws.
    pub prediction: Prediction,
}

impl Output {
    pub(super) fn new(quantity: Quantity, prediction: Prediction, work: &Work) -> Self {
        work.say_all(&prediction.diagnostics);
        Self {
            quantity,
            prediction,
        }
    }

    /// The estimates as the command's table.
    pub fn table(&self) -> ResultTable {
        ResultTable::of_prediction(&self.prediction, self.quantity.heading())
    }

    /// Every draw of every estimate, one to a row.
    pub fn draws(&self) -> ResultTable {
        let by = self.prediction.by.iter().map(String::as_str);
        let mut table = ResultTable::new(by.chain([self.quantity.heading(), "draw", "value"]));
        for estimate in &self.prediction.estimates {
            for (number, &value) in (1..).zip(&estimate.draws) {
                let labels = estimate.labels.iter().cloned().map(Cell::Text);
                table.push(labels.chain([
                    Cell::Exact(estimate.time),
                    Cell::Exact(f64::from(number)),
                    value.into(),
                ]));
            }
        }
        table
    }

    pub(super) fn export(&self, path: Option<&Path>, work: &Work) -> Result<()> {
        path.map_or(Ok(()), |path| {
            work.write(Some(path), &self.draws().to_csv())
        })
    }
}

task!(Request => Output);

impl Request {
    fn perform(&self, work: &Work) -> Result<Output> {
        if self.newdata.is_some() && !self.grid.is_empty() {
            return Err(bad_option(
                "newdata",
                text!["it cannot be used with ", option("grid")],
                "keep one",
            ));
        }
        let fit = work.fit(&self.fit)?;
        let all_cause = self
            .all_cause
            .as_ref()
            .map(|fit| work.fit(fit))
            .transpose()?;
        let competing = self
            .competing
            .iter()
            .map(|fit| work.fit(fit))
            .collect::<Result<Vec<_>>>()?;
        let (competing, reference) = (
            Vec::from_iter(competing.iter().map(Fit::estimation)),
            self.reference(&fit, work)?,
        );
        let fit = fit
            .watched(work)
            .with_all_cause(all_cause.as_ref())
            .with_competing(&competing)
            .with_reference(reference.as_ref());
        let mut query = self.query.clone();
        query.standard = work.standard(self.standard.as_ref())?.or(query.standard);
        let people = match &self.newdata {
            Some(input) => {
                let extra = [query.by.clone(), fit.other_covariates()].concat();
                let table = work.load("newdata", input, |path| {
                    fit.read_table_of_people(path, &extra)
                })?;
                work.say_all(&table.diagnostics());
                Some(fit.people_in(&table, &extra)?)
            }
            None if self.grid.is_empty() => None,
            None => Some(grid(&self.grid, &fit, &query, work)?),
        };
        work.may_write(self.export_draws.iter().chain(&self.plot))?;
        let prediction = match (people, &self.each) {
            (people, Some(column)) => fit.predict_each_level(column, people.as_ref(), &query)?,
            (Some(people), None) => fit.predict_for(&people, &query)?,
            (None, None) => fit.predict(&query)?,
        };
        if self.plot.is_some() {
            work.write(
                self.plot.as_ref(),
                &Picture::of(&fit, &query, &prediction.by, &prediction.estimates).svg()?,
            )?;
        }
        let output = Output::new(query.quantity, prediction, work);
        output.export(self.export_draws.as_deref(), work)?;
        Ok(output)
    }

    fn reference(&self, fit: &Fit, work: &Work) -> Result<Option<Background>> {
        let Some(input) = &self.background else {
            return Ok(None);
        };
        let fitted = fit
            .analysis()
            .background
            .as_ref()
            .filter(|_| self.query.needs_background(fit.design()));
        let unused = || {
            bad_option(
                "background",
                "this result does not depend on a life table",
                "ask an excess hazard model for survival, crude-cancer or the like",
            )
        };
        let (file, life_table) = match input {
            Input::Path(path) => (path.clone(), None),
            Input::Memory(table) => (table.source().into(), Some(table.clone())),
        };
        work.needs(input.path());
        let words = format!(
            "Other causes of death follow the reference life table {}, and not the patients' own",
            file.display()
        );
        let reference = Background::reference(
            fitted.ok_or_else(unused)?,
            file,
            &InMemory {
                life_table,
                ..InMemory::default()
            },
        )?;
        work.say_all(reference.diagnostics());
        work.say(Code::MovedBackground, words);
        Ok(Some(reference))
    }
}

/// Every combination of some columns' values, at the mean date of diagnosis unless one is given.
pub(super) fn grid(
    axes: &[(String, Vec<String>)],
    fit: &Fit,
    query: &Query,
    work: &Work,
) -> Result<Frame> {
    let mut axes = axes.to_vec();
    if let Some(date) = &fit.analysis().data.diagnosis
        && !(query.sets(date) || axes.iter().any(|(name, _)| name == date))
        && let Some(mean) = fit.design().mean_of(date)
    {
        let words =
            format!("The date of diagnosis, {date}, is taken at the patients' mean of {mean:.1}");
        work.say(Code::Population, words);
        axes.push((date.clone(), vec![mean.to_string()]));
    }
    for (name, values) in axes.iter_mut().filter(|(_, values)| values.is_empty()) {
        let levels = fit.design().levels(name).ok_or_else(|| {
            let remedy = text![
                "give its values, as in ",
                option_set("grid", format!("{name}=15:99"))
            ];
            bad_option(
                "grid",
                format!("`{name}` is not a factor of the model"),
                remedy,
            )
        })?;
        *values = levels.to_vec();
    }
    let rows = axes.iter().fold(1_usize, |rows, (_, values)| {
        rows.saturating_mul(values.len())
    });
    if rows > MOST_GRID_ROWS {
        return Err(bad_option(
            "grid",
            format!("it has more than the limit of {MOST_GRID_ROWS} rows"),
            "use wider steps",
        ));
    }
    Ok(Frame::grid(&axes))
}
