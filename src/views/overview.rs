//! A fit in a few lines and a table.

use models::design::Design;
use models::fit::{ParameterSummary, Verdict};
use models::spec::Baseline;

use crate::fit::Fit;
use crate::table::{Cell, ResultTable};

/// Cluster effects beyond this many are left out of the brief table.
const MOST_EFFECTS_SHOWN: usize = 12;

/// A figure without needless digits.
pub(crate) fn short(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// The knots and the priors.
pub(crate) fn setup(fit: &Fit) -> Vec<String> {
    let mut lines = Vec::from_iter(
        knots(fit.design()).map(|knots| format!("Knots, in {}: {knots}", fit.design().unit)),
    );
    if let Some(width) = fit
        .priors()
        .iter()
        .map(|(name, _)| name.chars().count())
        .max()
    {
        lines.push("Priors:".into());
        lines.extend(
            fit.priors()
                .iter()
                .map(|(name, prior)| format!("  {name:width$}  {prior}")),
        );
    }
    lines
}

/// The rows of `summary.csv`.
pub(crate) fn summary(fit: &Fit) -> ResultTable {
    let mut table = ResultTable::new(ParameterSummary::COLUMNS);
    for parameter in fit.summary() {
        table.push(
            [parameter.name.as_str().into()]
                .into_iter()
                .chain(parameter.numbers().map(Cell::from)),
        );
    }
    table
}

/// The summary for reading: rounded, and without long lists of clusters, the many coefficients of a
/// penalised curve, or empty columns.
pub(crate) fn brief_summary(fit: &Fit) -> ResultTable {
    let design = fit.design();
    let is_long = |column: &String| {
        design
            .levels(column)
            .is_some_and(|levels| levels.len() > MOST_EFFECTS_SHOWN)
    };
    let hidden: Vec<String> = design
        .cluster_columns()
        .into_iter()
        .filter(is_long)
        .map(|column| format!("{column}["))
        .collect();
    let is_of_curve = |name: &str| {
        name.ends_with(']')
            && ["baseline[", "tv(", "te("]
                .iter()
                .any(|start| name.starts_with(start))
    };
    let of_curves = (fit.summary().iter()).filter(|parameter| is_of_curve(&parameter.name));
    let has_many_knots = !design.priors.is_empty() && of_curves.count() > MOST_EFFECTS_SHOWN;
    let is_shown = |parameter: &&ParameterSummary| {
        let name = parameter.name.rsplit('~').next().unwrap_or_default();
        !(hidden.iter().any(|start| name.starts_with(start)) || has_many_knots && is_of_curve(name))
    };
    let columns = if fit.record().method.is_mcmc() { 10 } else { 6 };
    let mut table = ResultTable::new(ParameterSummary::COLUMNS.into_iter().take(columns));
    for parameter in fit.summary().iter().filter(is_shown) {
        let [estimates @ .., bulk, tail, rhat] = parameter.numbers();
        let mut cells = vec![parameter.name.as_str().into()];
        cells.extend(estimates.map(Cell::from));
        cells.extend([bulk, tail].map(|size| Cell::exact(size.map(f64::round))));
        cells.push(rhat.map_or(Cell::Empty, |rhat| format!("{rhat:.3}").into()));
        table.push(cells.into_iter().take(columns));
    }
    table
}

/// Its size, its criteria and its time.
pub(crate) fn facts(fit: &Fit) -> String {
    let record = fit.record();
    let mut facts = vec![
        format!("{:.0} patients", record.patients),
        format!("{:.0} events", record.events),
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
    format!(
        "{}; {:.1} s on {}.",
        facts.join(", "),
        record.seconds,
        (record.gpu.as_ref()).map_or(record.backend.to_string(), |gpu| {
            format!("{}, through {} in {}", gpu.adapter, gpu.api, gpu.precision)
        })
    )
}

pub(crate) fn verdict(fit: &Fit) -> &'static str {
    match fit.record().verdict() {
        Verdict::Sound => {
            "Verdict: sound. The fit converged, and passed its checks against the data."
        }
        Verdict::Doubtful => {
            "Verdict: doubtful. The fit converged, but read what follows before you use it."
        }
        _ => "Verdict: do not rely on this fit.",
    }
}

/// A baseline as the model file names it.
pub(crate) fn baseline_name(baseline: Baseline) -> String {
    serde_json::json!(baseline)
        .as_str()
        .unwrap_or_default()
        .to_owned()
}

/// The baseline's knots as a list, if it has any.
pub(crate) fn knots(design: &Design) -> Option<String> {
    let knots = Vec::from_iter(
        design
            .knots()
            .into_iter()
            .map(|knot| short(knot).to_string()),
    );
    (!knots.is_empty()).then(|| knots.join(", "))
}
