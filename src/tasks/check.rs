//! The `check` task.

use feedback::{Code, Diagnostic};
use models::cohort::{Cohort, Covariate};
use models::likelihood::{Inference, SurvivalModel};
use models::spec::InMemory;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use survival::time::{Date, TimeUnit};

use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::{Result, bad_option};
use crate::options::ModelInput;
use crate::table::{Cell, ResultTable};
use crate::views::View;
use crate::views::overview::{baseline_name, knots, short};

/// The most levels of one column that are listed.
const MOST_LEVELS: usize = 12;

/// Reports what a model reads, without fitting it.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The model.
    #[serde(flatten)]
    pub model: ModelInput,
    /// Follow one patient through the life table instead, by their row in the data file as an editor
    /// or spreadsheet numbers it.
    pub patient: Option<usize>,
}

/// What was read. How it was read is among the answer's diagnostics.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// The number of patients.
    pub patients: f64,
    /// The number of events.
    pub events: f64,
    /// The patients and events of each column's values, or else the one patient's path.
    pub table: ResultTable,
    /// Headings with their lines: the data, the background, the model and its priors.
    pub sections: Vec<(String, Vec<String>)>,
}

impl From<Output> for View {
    fn from(output: Output) -> Self {
        let section = |(heading, lines): &(String, Vec<String>)| {
            format!("{heading}\n  {}\n", lines.join("\n  "))
        };
        Self {
            text: Some(output.sections.iter().map(section).collect()),
            ..output.table.into()
        }
    }
}

task!(Output);

struct Checked {
    analysis: Analysis,
    memory: InMemory,
    patient: Option<usize>,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked> {
        let (analysis, memory) = work.analysis(&self.model)?;
        Ok(Checked {
            analysis,
            memory,
            patient: self.patient,
        })
    }
}

impl Checked {
    fn run(self, work: &Work) -> Result<Output> {
        let (analysis, memory) = (self.analysis, self.memory);
        let cohort = Cohort::of(analysis.study(&memory), &[])?;
        let (table, sections) = match self.patient {
            Some(number) => (follow_patient(&cohort, number, work)?, Vec::new()),
            None => {
                work.say_all(&cohort.diagnostics);
                let model =
                    SurvivalModel::new(analysis.study(&memory), &cohort, Inference::Bayesian)?;
                work.say_all(model.diagnostics());
                let priors = model
                    .design()
                    .priors
                    .iter()
                    .map(|(parameters, prior)| format!("{parameters}: {prior}"));
                let sections = [
                    ("Data", describe_data(&cohort)),
                    ("Background", describe_background(&cohort)),
                    ("Model", describe_model(&analysis, &model)),
                    ("Priors", priors.collect()),
                ];
                (
                    columns(&cohort)?,
                    sections
                        .map(|(heading, lines)| (heading.to_owned(), lines))
                        .into(),
                )
            }
        };
        Ok(Output {
            patients: cohort.patients(),
            events: cohort.events(),
            table,
            sections,
        })
    }
}

fn range(values: &[f64]) -> (f64, f64) {
    values
        .iter()
        .fold((f64::NAN, f64::NAN), |(low, high), &value| {
            (low.min(value), high.max(value))
        })
}

fn describe_data(cohort: &Cohort) -> Vec<String> {
    let (unit, (first, last)) = (cohort.unit, range(&cohort.exit));
    let mut lines = vec![
        cohort.frame.source().to_owned(),
        format!(
            "{} patients, {} events and {:.1} person-{unit}",
            cohort.patients().round(),
            cohort.events().round(),
            cohort.person_time()
        ),
        format!("Exits from {} to {} {unit}", short(first), short(last)),
    ];
    let counted =
        |test: &dyn Fn(usize) -> bool| (0..cohort.exit.len()).filter(|&row| test(row)).count();
    for (what, count) in [
        (
            "Rows with weights",
            cohort.frame.weights().map_or(0, <[f64]>::len),
        ),
        (
            "Events at time 0",
            counted(&|row| cohort.event[row] && cohort.exit[row] == 0.0),
        ),
        (
            "Delayed entries",
            counted(&|row| cohort.entry.as_ref().is_some_and(|entry| entry[row] > 0.0)),
        ),
        (
            "Events known only to an interval",
            counted(&|row| {
                cohort
                    .event_after
                    .as_ref()
                    .is_some_and(|after| !after[row].is_nan())
            }),
        ),
    ] {
        lines.extend((count > 0).then(|| format!("{what}: {count}")));
    }
    if let Ok(years) = cohort.frame.diagnosis() {
        let (first, last) = range(&years);
        lines.push(format!(
            "Diagnosed from {} to {}",
            Date::from_decimal_year(first),
            Date::from_decimal_year(last)
        ));
    }
    lines
}

fn columns(cohort: &Cohort) -> Result<ResultTable> {
    let mut table = ResultTable::new(["column", "values", "patients", "events"]);
    for name in cohort.frame.names() {
        let covariate = cohort.frame.get(name)?;
        let summary = match covariate {
            Covariate::Numeric(values) => {
                let (low, high) = range(values);
                Some(format!("{} to {}", short(low), short(high)))
            }
            Covariate::Categorical { levels, .. } if levels.len() > MOST_LEVELS => Some(format!(
                "{} levels, {} to {}",
                levels.len(),
                levels[0],
                levels[levels.len() - 1]
            )),
            Covariate::Categorical { .. } => None,
        };
        let summarised = summary.map(|label| Covariate::Categorical {
            levels: vec![label],
            codes: (0..covariate.rows())
                .map(|row| {
                    if covariate.is_missing(row) {
                        tables::MISSING
                    } else {
                        0
                    }
                })
                .collect(),
        });
        for total in cohort.level_totals(summarised.as_ref().unwrap_or(covariate)) {
            let level = total.level.unwrap_or_else(|| "(missing)".into());
            table.push([
                name.into(),
                level.into(),
                Cell::Exact(total.patients),
                Cell::Exact(total.events),
            ]);
        }
    }
    Ok(table)
}

fn describe_background(cohort: &Cohort) -> Vec<String> {
    let Some(rates) = &cohort.rate else {
        return vec!["None: the model is of survival from all causes".to_owned()];
    };
    let mut lines = Vec::new();
    if cohort.background.is_some() {
        let is_outside = cohort
            .diagnostics
            .iter()
            .any(|found| found.code == Code::OutsideLifeTable);
        lines.push(match is_outside {
            true => "Some follow-up lies outside the life table, as noted above".to_owned(),
            false => "The life table covers all follow-up".to_owned(),
        });
    }
    let per_year = TimeUnit::Years.convert(1.0, cohort.unit);
    let at_death: Vec<f64> = rates
        .iter()
        .zip(&cohort.event)
        .filter(|(_, event)| **event)
        .map(|(rate, _)| rate * per_year)
        .collect();
    if !at_death.is_empty() {
        let (low, high) = range(&at_death);
        lines.push(format!(
            "Yearly rates at death from {} to {}",
            short(low),
            short(high)
        ));
    }
    lines
}

fn describe_model(analysis: &Analysis, model: &SurvivalModel) -> Vec<String> {
    let design = model.design();
    let baseline = baseline_name(analysis.model.baseline);
    let mut lines = vec![format!(
        "Baseline {baseline:?} and formula {:?}: {} parameters",
        analysis.model.formula,
        design.names().len()
    )];
    lines.extend(knots(design).map(|knots| format!("Knots at {knots} {}", design.unit)));
    let clusters = design.cluster_columns();
    for column in design
        .covariates()
        .iter()
        .filter(|column| !clusters.contains(column))
    {
        lines.extend(
            design
                .levels(column)
                .and_then(<[String]>::first)
                .map(|level| format!("Reference level of {column}: {level}")),
        );
    }
    lines.extend(design.sources.iter().map(|source| {
        format!(
            "External evidence {:?}: {} rows",
            source.name,
            source.rows.len() + source.times.len()
        )
    }));
    lines
}

fn follow_patient(cohort: &Cohort, number: usize, work: &Work) -> Result<ResultTable> {
    let (frame, unit) = (&cohort.frame, cohort.unit);
    let Some(background) = cohort.background.as_ref().or(cohort.floor.as_ref()) else {
        return Err(bad_option(
            "patient",
            "the model has no life table to follow",
            "give life_table under [background]",
        ));
    };
    let Some(row) = (0..frame.rows()).find(|&row| frame.row_number(row) == number) else {
        let remedy = format!(
            "the patients in use are among rows {} to {}",
            frame.row_number(0),
            frame.row_number(frame.rows() - 1)
        );
        return Err(Diagnostic::new(
            frame.source(),
            format!("row {number} is not a patient, or was left out"),
            remedy,
        ));
    };
    let expected = background.expected(&frame.select(&[row]), unit)?;
    let (person, exit) = (expected.people()[0], cohort.exit[row]);
    let dated = frame.diagnosis().is_ok() && !background.is_of_mix();
    let yearly = |rate: f64| rate * TimeUnit::Years.convert(1.0, unit);

    let mut facts = vec![match background.is_of_mix() {
        true => "the mortality of the stated mix, by years since diagnosis".into(),
        false => format!("age {} at diagnosis", short(person.age)),
    }];
    facts.extend(dated.then(|| format!("diagnosed {}", person.diagnosis)));
    for factor in background.table().factors() {
        facts.extend(
            frame
                .get(&factor.name)?
                .label(row)
                .map(|label| format!("{} {label}", factor.name)),
        );
    }
    facts.extend(
        cohort
            .entry
            .as_ref()
            .map(|entry| format!("entry at {} {unit}", short(entry[row]))),
    );
    facts.push(format!(
        "{} at {} {unit}",
        if cohort.event[row] {
            "event"
        } else {
            "censored"
        },
        short(exit)
    ));
    facts.extend(
        cohort
            .rate
            .as_ref()
            .map(|rates| format!("yearly rate at exit {}", short(yearly(rates[row])))),
    );
    work.say(
        Code::LifeTableReading,
        format!("Row {number}: {}.", facts.join(", ")),
    );

    let mut table = ResultTable::new([
        "start",
        "end",
        "start_date",
        "table_age",
        "table_year",
        "yearly_rate",
        "cumulative_hazard",
        "expected_survival",
    ]);
    let mut hazard = 0.0;
    for segment in expected.path(0, exit)? {
        hazard += segment.rate * (segment.end - segment.start);
        let date = dated.then(|| {
            person
                .diagnosis
                .plus_years(unit.convert(segment.start, TimeUnit::Years))
                .to_string()
        });
        table.push([
            Cell::Exact(segment.start),
            Cell::Exact(segment.end),
            date.unwrap_or_default().into(),
            Cell::Exact(segment.age),
            Cell::exact(segment.year),
            yearly(segment.rate).into(),
            hazard.into(),
            (-hazard).exp().into(),
        ]);
    }
    Ok(table)
}
