//! `graunt check`

use models::Inference;
use models::cohort::{Cohort, Covariate};
use survival::time::{Date, TimeUnit};

use super::arguments::ModelFile;
use super::output::{self, Cell, Table};
use crate::Analysis;
use crate::error::{Error, Result};

/// The most levels of one column that are listed.
const MOST_LEVELS: usize = 12;

/// Report what a model file reads, without fitting it
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelFile,
    /// Show one patient's path through the life table, by their row in the data file as an editor
    /// or spreadsheet numbers it
    #[arg(long, value_name = "ROW")]
    patient: Option<usize>,
    /// Print the patient's path as CSV at full precision
    #[arg(long, requires = "patient")]
    csv: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let analysis = self.model.read()?;
        let cohort = analysis.cohort(&[])?;
        if let Some(number) = self.patient {
            return show_patient(&cohort, number, self.csv);
        }
        show_cohort(&cohort)?;
        show_columns(&cohort)?;
        show_background(&analysis, &cohort)?;
        show_model(&analysis, &cohort)
    }
}

/// Prints a heading and its indented lines.
fn section(heading: &str, lines: &[String]) -> Result<()> {
    let plain = |line: &String| format!("  {}\n", line.replace(char::is_control, " "));
    output::print(
        format!(
            "{heading}\n{}\n",
            lines.iter().map(plain).collect::<String>()
        )
        .as_bytes(),
    )
}

/// A figure without needless digits.
fn short(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

fn range(values: &[f64]) -> (f64, f64) {
    values
        .iter()
        .fold((f64::NAN, f64::NAN), |(low, high), &value| {
            (low.min(value), high.max(value))
        })
}

fn show_cohort(cohort: &Cohort) -> Result<()> {
    let (unit, (first, last)) = (cohort.unit, range(&cohort.exit));
    let mut lines = vec![
        cohort.frame.source().to_owned(),
        format!(
            "{} patients, {} events and {:.1} person-{unit}",
            cohort.patients(),
            cohort.events(),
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
        let (first, last) = range(years);
        lines.push(format!(
            "Diagnosed from {} to {}",
            Date::from_decimal_year(first),
            Date::from_decimal_year(last)
        ));
    }
    section("Data", &lines)?;
    section("How it was read", &cohort.notices)
}

fn show_columns(cohort: &Cohort) -> Result<()> {
    let frame = &cohort.frame;
    let mut table = Table::new(["column", "values", "patients", "events"]);
    for name in frame.names() {
        let covariate = frame.get(name)?;
        let mut labels = match covariate {
            Covariate::Numeric(values) => {
                let (low, high) = range(values);
                vec![format!("{} to {}", short(low), short(high))]
            }
            Covariate::Categorical { levels, .. } if levels.len() > MOST_LEVELS => {
                vec![format!(
                    "{} levels, {} to {}",
                    levels.len(),
                    levels[0],
                    levels[levels.len() - 1]
                )]
            }
            Covariate::Categorical { levels, .. } => levels.clone(),
        };
        let missing = labels.len();
        labels.push("(missing)".to_owned());
        let mut totals = vec![[0.0; 2]; labels.len()];
        for (row, &event) in cohort.event.iter().enumerate() {
            let line = match covariate {
                _ if covariate.is_missing(row) => missing,
                Covariate::Categorical { levels, codes } if levels.len() <= MOST_LEVELS => {
                    codes[row] as usize
                }
                _ => 0,
            };
            let weight = frame.weights().map_or(1.0, |weights| weights[row]);
            totals[line][0] += weight;
            totals[line][1] += weight * f64::from(event);
        }
        for (label, [patients, events]) in labels
            .into_iter()
            .zip(totals)
            .filter(|(_, totals)| totals[0] > 0.0)
        {
            table.push([
                name.into(),
                label.into(),
                Cell::Exact(patients),
                Cell::Exact(events),
            ]);
        }
    }
    if frame.names().next().is_some() {
        table.print(false)?;
        output::print(b"\n")?;
    }
    Ok(())
}

fn show_background(analysis: &Analysis, cohort: &Cohort) -> Result<()> {
    let Some(rates) = &cohort.rate else {
        return section(
            "Background",
            &["None: the model is of survival from all causes".to_owned()],
        );
    };
    let mut lines = Vec::new();
    if let Some((background, path)) = cohort.background.as_ref().zip(
        analysis
            .background
            .as_ref()
            .and_then(|spec| spec.life_table.as_ref()),
    ) {
        let table = background.table();
        let (youngest, oldest) = range(table.ages());
        lines.push(path.display().to_string());
        lines.push(format!(
            "Ages {youngest} to {oldest} and over, in {} bands",
            table.ages().len()
        ));
        lines.push(match table.years() {
            [first, .., last] => format!(
                "Years {first} to {last}, of which {} are listed",
                table.years().len()
            ),
            _ => "One set of rates for all years".to_owned(),
        });
        lines.extend(table.factors().iter().map(|factor| {
            format!(
                "By {}: {}",
                factor.name,
                factor.levels[..factor.levels.len().min(MOST_LEVELS)].join(", ")
            )
        }));
        let carried = cohort
            .notices
            .iter()
            .any(|notice| notice.contains("outside the life table"));
        lines.push(
            if carried {
                "Some follow-up lies outside it, as noted above"
            } else {
                "It covers all follow-up"
            }
            .to_owned(),
        );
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
    section("Background", &lines)
}

fn show_model(analysis: &Analysis, cohort: &Cohort) -> Result<()> {
    let model = analysis.resolve(cohort, Inference::Bayesian)?;
    let design = model.design();
    let baseline = toml::Value::try_from(analysis.model.baseline)
        .map(|name| name.to_string())
        .unwrap_or_default();
    let mut lines = vec![format!(
        "Baseline {baseline} and formula {:?}: {} parameters",
        analysis.model.formula,
        design.names().len()
    )];
    let knots: Vec<String> = design
        .knots()
        .into_iter()
        .map(|knot| short(knot).to_string())
        .collect();
    lines.extend(
        (!knots.is_empty()).then(|| format!("Knots at {} {}", knots.join(", "), cohort.unit)),
    );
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
    lines.extend(design.sources().iter().map(|source| {
        format!(
            "External evidence {:?}: {} rows",
            source.name,
            source.rows.len() + source.times.len()
        )
    }));
    lines.extend_from_slice(model.notices());
    lines.extend(
        model
            .warnings()
            .iter()
            .map(|warning| format!("Warning: {warning}")),
    );
    section("Model", &lines)?;
    let priors: Vec<String> = design
        .priors()
        .iter()
        .map(|(parameters, prior)| format!("{parameters}: {prior}"))
        .collect();
    section("Priors", &priors)
}

fn show_patient(cohort: &Cohort, number: usize, csv: bool) -> Result<()> {
    let (frame, unit) = (&cohort.frame, cohort.unit);
    let Some(background) = &cohort.background else {
        return Err(Error::input(
            "--patient",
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
        return Err(Error::input(
            frame.source(),
            format!("row {number} is not a patient, or was left out"),
            remedy,
        ));
    };
    let expected = background.expected(&frame.select(&[row]), unit)?;
    let (person, exit) = (expected.people()[0], cohort.exit[row]);
    let dated = frame.diagnosis().is_ok();
    let yearly = |rate: f64| rate * TimeUnit::Years.convert(1.0, unit);

    let mut facts = vec![format!("age {} at diagnosis", short(person.age))];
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
    output::notice(&format!("Row {number}: {}.", facts.join(", ")));

    let mut table = Table::new([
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
            Cell::Exact(segment.year.map_or(f64::NAN, f64::from)),
            yearly(segment.rate).into(),
            hazard.into(),
            (-hazard).exp().into(),
        ]);
    }
    table.print(csv)
}
