//! The `predict` task.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

use feedback::{Code, option, option_set, text};
use models::cohort::{Background, Frame};
use models::predict::{Hazard, Prediction, Question, Role};
use tables::Table;

use super::work::{Work, task};
use crate::error::{Result, bad_option, require};
use crate::fit::{Fit, Watched};
use crate::options::{Adapter, FitInput, Input, Query, unused};
use crate::table::ResultTable;
use crate::views::View;
use crate::views::prediction::Picture;

const MOST_GRID_ROWS: usize = 10_000_000;

/// Predicts from a fit, averaging within each draw over its patients, new data or a grid.
///
/// It gives a row for each group and time, and not for each patient.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    #[serde(flatten)]
    pub fit: FitInput,
    /// The question.
    #[serde(flatten)]
    pub query: Query,
    /// Average over these people. Name a column in `by` to have a row for each.
    pub newdata: Option<Input<Table>>,
    /// Average over every combination of these columns' values. A factor without values takes all its levels.
    pub grid: Vec<(String, Vec<String>)>,
    /// Give everyone each level of this factor or cluster in turn.
    pub each: Option<String>,
    /// Take all-cause survival inside crude probabilities from this fit.
    pub all_cause: Option<FitInput>,
    /// The fits of all other causes, if this one is of one cause.
    pub competing: Vec<FitInput>,
    /// A reference life table, in place of the one that was fitted.
    pub background: Option<Input<Table>>,
    /// Draw the result to this SVG file.
    #[schemars(extend("format" = "file"))]
    pub plot: Option<PathBuf>,
    /// What is done with the draws.
    #[serde(flatten)]
    pub draws: DrawOptions,
    /// What adds up the predictions.
    #[serde(flatten)]
    pub adapter: Adapter,
}

/// What is done with the draws of a result.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct DrawOptions {
    /// Give a row for each draw, in place of the summary.
    pub each_draw: bool,
    /// Write every draw of the result to this CSV file.
    #[schemars(extend("format" = "file"))]
    pub export_draws: Option<PathBuf>,
}

/// A prediction.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// The estimates, with their draws.
    pub prediction: Prediction,
    each_draw: bool,
}

impl DrawOptions {
    pub(super) fn output(&self, prediction: Prediction, work: &Work) -> Result<Output> {
        work.say_all(&prediction.diagnostics);
        if let Some(path) = &self.export_draws {
            work.write(Some(path), &ResultTable::of_draws(&prediction).to_csv())?;
        }
        Ok(Output {
            prediction,
            each_draw: self.each_draw,
        })
    }
}

impl Output {
    /// The estimates as the command's table, or their draws if those were asked for.
    pub fn table(&self) -> ResultTable {
        match self.each_draw {
            true => ResultTable::of_draws(&self.prediction),
            false => ResultTable::of_prediction(&self.prediction),
        }
    }
}

impl From<Output> for View {
    fn from(output: Output) -> Self {
        output.table().into()
    }
}

task!(Output);

/// A fit, with all that its answers draw on.
pub(super) struct Fits {
    pub own: Fit,
    others: Vec<(Fit, Role)>,
    reference: Option<Background>,
}

impl Fits {
    pub fn open(
        own: Fit,
        all_cause: Option<&FitInput>,
        competing: &[FitInput],
        work: &Work,
    ) -> Result<Self> {
        let overall = all_cause.map(|input| (input, Role::AllCauses));
        let others =
            (overall.into_iter()).chain(competing.iter().map(|input| (input, Role::Competing)));
        let others = others
            .map(|(input, role)| Ok((work.fit(input)?, role)))
            .collect::<Result<Vec<_>>>()?;
        let rivals = others
            .iter()
            .filter(|other| other.1 == Role::Competing)
            .map(|other| &other.0);
        let causes = Vec::from_iter([&own].into_iter().chain(rivals));
        let is_apart = |at: usize| {
            !causes[..at]
                .iter()
                .any(|other| other.shares_events_with(causes[at]))
        };
        let problem = "two of the fits count the same events, which would then be counted twice";
        require(
            (0..causes.len()).all(is_apart),
            "competing",
            problem,
            "give each fit a cause of its own",
        )?;
        Ok(Self {
            own,
            others,
            reference: None,
        })
    }

    pub fn ask<T>(&self, work: &Work, ask: impl FnOnce(Watched) -> Result<T>) -> Result<T> {
        let others = Vec::from_iter((self.others.iter()).map(|(fit, role)| Hazard {
            fit: fit.estimation(),
            role: *role,
        }));
        let mut fit = self.own.watched(work);
        (fit.others, fit.reference) = (&others, self.reference.as_ref());
        ask(fit)
    }
}

struct Checked<'a> {
    fits: Fits,
    question: Question,
    /// In place of the cohort.
    people: Option<Frame>,
    each: Option<&'a str>,
    plot: Option<&'a Path>,
    draws: &'a DrawOptions,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let is_twice = self.newdata.is_some() && !self.grid.is_empty();
        require(
            !is_twice,
            "newdata",
            text!["it cannot be used with ", option("grid")],
            "keep one",
        )?;
        let fit = work.fit_on(&self.fit, self.adapter)?;
        let question = work.question(&self.query, &fit)?;
        if let Some(column) = &self.each {
            check_each(column, &question)?;
            unused(
                [("all_cause", self.all_cause.is_some())],
                text!["it cannot be used with ", option("each")],
            )?;
        }
        let mut fits = Fits::open(fit, self.all_cause.as_ref(), &self.competing, work)?;
        fits.reference = (self.background.as_ref())
            .map(|table| reference(table, &fits.own, &question, work))
            .transpose()?;
        let people = match &self.newdata {
            Some(input) => Some(fits.ask(work, |fit| {
                let extra = [question.population.by.clone(), fit.other_covariates()].concat();
                let read = |path: &Path| fit.read_table_of_people(path, &extra);
                fit.people_in(&*work.table_by("newdata", input, read)?, &extra)
            })?),
            None => grid(&self.grid, &fits.own, &question, work)?,
        };
        work.may_write(self.draws.export_draws.iter().chain(&self.plot))?;
        Ok(Checked {
            fits,
            question,
            people,
            each: self.each.as_deref(),
            plot: self.plot.as_deref(),
            draws: &self.draws,
        })
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let question = &self.question;
        let prediction = (self.fits).ask(work, |fit| {
            fit.answer(question, self.people.as_ref(), self.each)
        })?;
        if self.plot.is_some() {
            let (fit, by, estimates) = (&self.fits.own, &prediction.by, &prediction.estimates);
            let picture = Picture {
                fit,
                question,
                by,
                estimates,
            };
            work.write(self.plot, &picture.svg()?)?;
        }
        self.draws.output(prediction, work)
    }
}

impl Fit {
    /// A quantity averaged over the cohort. A stored fit reads its data file again, and refuses
    /// one that has changed; it needs none if the query sets every covariate.
    pub fn predict(&self, query: &Query) -> Result<Prediction> {
        self.watched(&()).predict(&query.resolve(self)?)
    }

    /// A quantity averaged over other people: see [`Frame::grid`] and [`Fit::read_people`].
    pub fn predict_for(&self, people: &Frame, query: &Query) -> Result<Prediction> {
        self.watched(&())
            .answer(&query.resolve(self)?, Some(people), None)
    }

    /// A quantity over the cohort with everyone given each level of a factor or cluster in turn,
    /// which standardises the levels to one case mix.
    pub fn predict_each_level(&self, column: &str, query: &Query) -> Result<Prediction> {
        let question = query.resolve(self)?;
        check_each(column, &question)?;
        self.watched(&()).answer(&question, None, Some(column))
    }
}

/// Refuses what cannot go with giving everyone each level of a column.
pub(super) fn check_each(column: &str, question: &Question) -> Result<()> {
    unused(
        [("set", question.sets(column))],
        format!("everyone is given each level of `{column}` in turn"),
    )?;
    let remedy = text!["predict with ", option("set"), " and ", option("versus")];
    require(
        question.changes.hazard_ratio.is_none(),
        "hazard_ratio",
        "it acts on one setting",
        remedy,
    )
}

fn reference(
    table: &Input<Table>,
    fit: &Fit,
    question: &Question,
    work: &Work,
) -> Result<Background> {
    let fitted =
        (fit.analysis().background.as_ref()).filter(|_| question.needs_background(fit.design()));
    let remedy = "ask an excess hazard model for survival, crude-cancer or the like";
    let fitted = fitted.ok_or_else(|| {
        bad_option(
            "background",
            "this result does not depend on a life table",
            remedy,
        )
    })?;
    let (file, memory) = table.as_life_table()?;
    work.needs(table.path());
    let words = format!(
        "Other causes of death follow the reference life table {}, and not the patients' own",
        file.display()
    );
    let reference = Background::reference(fitted, file, &memory)?;
    feedback::first_error(reference.diagnostics())?;
    work.say_all(reference.diagnostics());
    work.say(Code::MovedBackground, words);
    Ok(reference)
}

/// Every combination of some columns' values, at the mean date of diagnosis unless one is given.
pub(super) fn grid(
    axes: &[(String, Vec<String>)],
    fit: &Fit,
    question: &Question,
    work: &Work,
) -> Result<Option<Frame>> {
    if axes.is_empty() {
        return Ok(None);
    }
    let mut axes = axes.to_vec();
    if let Some(date) = &fit.analysis().data.diagnosis
        && !(question.sets(date) || axes.iter().any(|(name, _)| name == date))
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
    Ok(Some(Frame::grid(&axes)))
}
