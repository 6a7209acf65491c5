//! The sections that say what was fitted to what.

use models::cohort::Cohort;

use crate::fit::Fit;
use crate::paths::{file_name, without_folders};
use crate::views::overview::baseline_name;
use crate::views::page::{Page, count};
use crate::views::plot::{duration, number, rounded};
use crate::{ExternalKind, Method, Multiplier};

/// A factor with more levels than this is only counted.
const MOST_LEVELS: usize = 20;

/// Patients and events.
fn totals(patients: f64, events: f64) -> [String; 2] {
    [patients, events].map(|total| count(Some(total)))
}

pub(super) fn opening(page: &mut Page, fit: &Fit) {
    let record = fit.record();
    let (method, intervals) = record.method.in_words();
    let [patients, events] = totals(record.patients, record.events);
    page.paragraph(&format!(
        "{} patients with {} events, fitted by {method} in graunt {} (seed {}). Results are {intervals}.",
        patients,
        events,
        record.version,
        record.seed
    ));
}

pub(super) fn data(page: &mut Page, fit: &Fit, cohort: &Cohort) {
    page.heading("Data");
    page.paragraph(&format!(
        "Follow-up lasts up to {}, and adds up to {} person-{}.",
        duration(fit.design().last_time, cohort.unit),
        number(cohort.person_time(), 1.0),
        cohort.unit
    ));
    let mut rows = vec![
        [
            ["All".into(), String::new()],
            totals(cohort.patients(), cohort.events()),
        ]
        .concat(),
    ];
    for name in fit.design().covariates() {
        let Ok(covariate) = cohort.frame.get(&name) else {
            continue;
        };
        let is_number = fit.design().levels(&name).is_none();
        let described = |words| vec![fit.label(&name), words, String::new(), String::new()];
        let quartiles = is_number.then(|| cohort.quantiles(covariate, [0.25, 0.5, 0.75]));
        if let Some([lower, median, upper]) = quartiles.flatten() {
            rows.push(described(format!(
                "median {median} (quartiles {lower} to {upper})"
            )));
            continue;
        }
        let totals = cohort.level_totals(covariate);
        if totals.len() > MOST_LEVELS || fit.design().cluster_columns().contains(&name) {
            rows.push(described(format!("{} levels", totals.len())));
            continue;
        }
        let shown = page.disclosure.levels(&totals);
        let mut heading = fit.label(&name);
        for (total, [patients, events]) in totals.iter().zip(shown) {
            let share = patients.map(|patients| {
                format!(" ({}%)", number(100.0 * patients / cohort.patients(), 0.1))
            });
            let level = total
                .level
                .as_ref()
                .map_or("(missing)".into(), |level| fit.level_name(&name, level));
            rows.push(vec![
                std::mem::take(&mut heading),
                level,
                count(patients) + &share.unwrap_or_default(),
                count(events),
            ]);
        }
    }
    page.table(
        "The patients.",
        &["Variable", "Value", "Patients", "Events"],
        2,
        rows,
    );
}

pub(super) fn model(page: &mut Page, fit: &Fit) {
    page.heading("Model");
    let (analysis, design) = (fit.analysis(), fit.design());
    let spec = &analysis.model;
    let mut rows = Vec::new();
    let mut row = |name: &str, value: String| {
        rows.extend((!value.is_empty()).then(|| vec![name.to_owned(), value]))
    };
    row("Baseline", baseline_name(spec.baseline));
    let knots = Vec::from_iter(design.knots().into_iter().map(rounded));
    row(&format!("Knots ({})", design.unit), knots.join(", "));
    row(
        "Formula",
        match (spec.formula.trim(), design.covariates().join(", ")) {
            ("", columns) if !columns.is_empty() => format!("the default, of {columns}"),
            _ => without_folders(&spec.formula),
        },
    );
    row("Shape by", spec.shape.clone().unwrap_or_default());
    row(
        "Log odds of cure",
        without_folders(spec.cure.as_deref().unwrap_or_default()),
    );
    spec.missing
        .iter()
        .for_each(|(name, formula)| row(&format!("Missing {name}"), without_folders(formula)));
    let background = analysis.background.as_ref().map(|table| {
        let files =
            Vec::from_iter(table.life_table.iter().map(|entry| file_name(&entry.file))).join(", ");
        let mut parts = vec![
            (table.rate.as_ref()).map_or(format!("the life table {files}"), |rate| {
                format!("the column {rate}")
            }),
        ];
        parts.extend(
            table
                .mix
                .first()
                .map(|_| "for a stated mix of people".into()),
        );
        parts.extend(table.multiplier.map(|multiplier| match multiplier {
            Multiplier::Stated(ratio) => format!("times {ratio}"),
            Multiplier::Estimate => "times an estimated multiplier".into(),
        }));
        parts.extend(table.floor.then(|| "as a floor under predictions".into()));
        parts.join(", ")
    });
    row(
        "Background mortality",
        background.unwrap_or("none: the model is of all causes".into()),
    );
    for source in &design.sources {
        let kind = match source.kind {
            ExternalKind::HazardRatio => "a belief about the hazard ratio",
            ExternalKind::SurvivalBound => "counts that bound survival from above",
            _ => "counts of conditional survival",
        };
        let whom: String = source
            .setting
            .iter()
            .map(|(name, value)| format!(", for {name} = {value}"))
            .collect();
        row(
            &format!("External: {}", source.name),
            format!("{kind}{whom}"),
        );
    }
    page.table("The model.", &["Part", "Choice"], 2, rows);

    let deviances = design.source_names().into_iter().filter_map(|name| {
        let deviance = fit.record().deviance.get(&name)?;
        let criterion = deviance.dic.or(fit.record().aic.filter(|_| name == "data"));
        Some(vec![
            name,
            number(deviance.mean, 0.1),
            criterion
                .map(|value| number(value, 0.1))
                .unwrap_or_default(),
        ])
    });
    let headings = match fit.record().method {
        Method::Mle => ["Source", "Deviance", "AIC"],
        _ => ["Source", "Mean deviance", "DIC"],
    };
    page.table(
        "Fit to each source of evidence. Lower is better, among models of the same data.",
        &headings,
        1,
        deviances,
    );
}

pub(super) fn priors(page: &mut Page, fit: &Fit) {
    if !fit.priors().is_empty() {
        page.heading("Priors");
    }
    let priors = fit
        .priors()
        .iter()
        .map(|(parameters, prior)| vec![parameters.clone(), prior.clone()]);
    page.table("Priors.", &["Parameters", "Prior"], 2, priors);
}
