//! The sections that say what was fitted to what.

use models::cohort::{Cohort, LevelTotal};

use super::page::Page;
use crate::fit::Watched;
use crate::paths::file_name;
use crate::render::plot::{duration, number, rounded};
use crate::{ExternalKind, Method};

/// A factor with more levels than this is only counted.
const MOST_LEVELS: usize = 20;

pub(super) fn opening(page: &mut Page, fit: &Watched) {
    let record = fit.record();
    let (method, intervals) = record.method.in_words();
    page.paragraph(&format!(
        "{} patients with {} events, fitted by {method} in graunt {} (seed {}). Results are {intervals}.",
        number(record.patients, 1.0),
        number(record.events, 1.0),
        record.version,
        record.seed
    ));
}

pub(super) fn data(page: &mut Page, fit: &Watched, cohort: &Cohort) {
    page.heading("Data");
    page.paragraph(&format!(
        "Follow-up lasts up to {}, and adds up to {} person-{}.",
        duration(fit.design().last_time(), cohort.unit),
        number(cohort.person_time(), 1.0),
        cohort.unit
    ));
    let mut rows = vec![vec![
        "All".into(),
        String::new(),
        number(cohort.patients(), 1.0),
        number(cohort.events(), 1.0),
    ]];
    for name in fit.design().covariates() {
        let Ok(covariate) = cohort.frame.get(&name) else {
            continue;
        };
        if fit.design().levels(&name).is_none()
            && let Some([lower, median, upper]) = cohort.quantiles(covariate, [0.25, 0.5, 0.75])
        {
            let summary = format!("median {median} (quartiles {lower} to {upper})");
            rows.push(vec![name, summary, String::new(), String::new()]);
            continue;
        }
        let totals = cohort.level_totals(covariate);
        if totals.len() > MOST_LEVELS || fit.design().cluster_columns().contains(&name) {
            rows.push(vec![
                name,
                format!("{} levels", totals.len()),
                String::new(),
                String::new(),
            ]);
            continue;
        }
        let mut heading = name;
        for LevelTotal {
            level,
            patients,
            events,
        } in totals
        {
            let patients = format!(
                "{} ({}%)",
                number(patients, 1.0),
                number(100.0 * patients / cohort.patients(), 0.1)
            );
            rows.push(vec![
                std::mem::take(&mut heading),
                level.unwrap_or("(missing)".into()),
                patients,
                number(events, 1.0),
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

pub(super) fn model(page: &mut Page, fit: &Watched) {
    page.heading("Model");
    let (analysis, design) = (fit.analysis(), fit.design());
    let spec = &analysis.model;
    let without_folders = |formula: &str| {
        let maps = design
            .cluster_columns()
            .into_iter()
            .filter_map(|column| spec.map(&column));
        maps.fold(formula.to_owned(), |text, (file, _)| {
            text.replace(&*file.to_string_lossy(), &file_name(&file))
        })
    };
    let mut rows = Vec::new();
    let mut row = |name: &str, value: String| {
        rows.extend((!value.is_empty()).then(|| vec![name.to_owned(), value]))
    };
    let baseline = serde_json::to_value(spec.baseline).unwrap_or_default();
    row("Baseline", baseline.as_str().unwrap_or_default().to_owned());
    row(
        &format!("Knots ({})", design.unit()),
        design
            .knots()
            .into_iter()
            .map(rounded)
            .collect::<Vec<_>>()
            .join(", "),
    );
    row("Formula", without_folders(&spec.formula));
    row("Shape by", spec.shape.clone().unwrap_or_default());
    row(
        "Log odds of cure",
        without_folders(spec.cure.as_deref().unwrap_or_default()),
    );
    spec.missing
        .iter()
        .for_each(|(name, formula)| row(&format!("Missing {name}"), without_folders(formula)));
    let background = analysis
        .background
        .as_ref()
        .map(|background| match &background.life_table {
            Some(_) => {
                let files: Vec<_> = background.life_tables().map(file_name).collect();
                format!("the life table {}", files.join(", "))
            }
            None => format!(
                "the column {}",
                background.rate.as_deref().unwrap_or_default()
            ),
        });
    row(
        "Background mortality",
        background.unwrap_or("none: the model is of all causes".into()),
    );
    for source in design.sources() {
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

    let priors = fit
        .priors()
        .iter()
        .map(|(parameters, prior)| vec![parameters.clone(), prior.clone()]);
    page.table("Priors.", &["Parameters", "Prior"], 2, priors.collect());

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
        deviances.collect(),
    );
}
