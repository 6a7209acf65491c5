//! The sections on whether the fit can be trusted, and on its parameters.

use crate::fit::Fit;
use crate::views::Figure;
use crate::views::page::Page;
use crate::views::plot::{Chains, number, rounded};
use crate::{Method, ParameterSummary, Verdict};

const MOST_PARAMETERS: usize = 150;
const MOST_TRACES: usize = 5;

/// The parameter with the lowest value of a statistic, and that value.
fn lowest(
    fit: &Fit,
    statistic: fn(&ParameterSummary) -> Option<f64>,
) -> Option<(&ParameterSummary, f64)> {
    fit.summary()
        .iter()
        .filter_map(|parameter| Some((parameter, statistic(parameter)?)))
        .min_by(|a, b| a.1.total_cmp(&b.1))
}

fn least_effective(fit: &Fit) -> Option<(&ParameterSummary, f64)> {
    lowest(fit, |parameter| {
        Some(parameter.ess_bulk?.min(parameter.ess_tail?))
    })
}

fn highest_rhat(fit: &Fit) -> Option<(&ParameterSummary, f64)> {
    lowest(fit, |parameter| Some(-parameter.rhat?)).map(|(parameter, value)| (parameter, -value))
}

pub(super) fn verdict(page: &mut Page, fit: &Fit) {
    let record = fit.record();
    let mut text = match (record.converged, record.method) {
        (false, _) if record.interrupted => "This is a partial fit: do not rely on these results.",
        (false, _) => "The fit did not converge: do not rely on these results.",
        (true, Method::Mle) => "The fit converged to a maximum of the likelihood.",
        (true, Method::Laplace) => {
            "The fit converged to the posterior mode. Its intervals are approximate."
        }
        (true, _) => "The fit converged.",
    }
    .to_owned();
    if record.verdict() == Verdict::Doubtful {
        text += " But it has warnings: read them before you rely on these results.";
    }
    if let (Some((_, rhat)), Some((_, size))) = (highest_rhat(fit), least_effective(fit)) {
        text += &format!(
            " Chains: {}, of {} draws each. Largest R-hat: {rhat:.3}. Smallest effective sample size: {}. Divergences: {}.",
            record.chains.len(),
            number(record.draws as f64, 1.0),
            number(size, 1.0),
            record.divergences.unwrap_or(0)
        );
    }
    page.verdict(record.verdict() == Verdict::Sound, &text);
    let warnings = record.diagnostics.iter().filter(|found| found.is_warning());
    warnings.for_each(|warning| page.warning(warning));
}

/// Whether a parameter belongs to a level of one of some columns.
fn is_of_level(name: &str, columns: &[String]) -> bool {
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    columns
        .iter()
        .flat_map(|column| name.match_indices(column))
        .any(|(at, column)| {
            let rest = name[at + column.len()..].trim_start_matches(['`', ')']);
            !name[..at].ends_with(is_in_word) && rest.starts_with(['[', '='])
        })
}

/// The parameters other than the effects of single areas or hospitals, and of `withheld` factors.
fn main_parameters<'a>(
    fit: &'a Fit,
    withheld: &[String],
) -> impl Iterator<Item = &'a ParameterSummary> {
    let columns = [&fit.design().cluster_columns(), withheld].concat();
    (fit.summary().iter()).filter(move |parameter| !is_of_level(&parameter.name, &columns))
}

pub(super) fn parameters(page: &mut Page, fit: &Fit, withheld: &[String]) {
    page.heading("Parameters");
    let columns = if fit.record().method.is_mcmc() { 7 } else { 5 };
    let row = |of: &ParameterSummary| {
        let estimates = [of.mean, of.sd, of.lower, of.upper].map(|value| value.map(rounded));
        let checks =
            [(of.ess_bulk, 1.0), (of.rhat, 0.001)].map(|(value, step)| Some(number(value?, step)));
        let cells = [&[Some(of.name.clone())], &estimates[..], &checks].concat();
        Vec::from_iter(
            cells
                .into_iter()
                .take(columns)
                .map(Option::unwrap_or_default),
        )
    };
    let rows: Vec<_> = main_parameters(fit, withheld)
        .take(MOST_PARAMETERS)
        .map(row)
        .collect();
    let caption = match fit.summary().len() {
        all if all > rows.len() => format!(
            "{} of the {all} parameters; the fit's summary.csv has them all.",
            rows.len()
        ),
        _ => "The model's parameters.".to_owned(),
    };
    let headings = [
        "Parameter",
        "Estimate",
        "SD",
        "2.5%",
        "97.5%",
        "Bulk ESS",
        "R-hat",
    ];
    page.table(&caption, &headings[..columns], 1, rows);
}

pub(super) fn chains(page: &mut Page, fit: &Fit, withheld: &[String]) {
    if !fit.record().method.is_mcmc() {
        return;
    }
    page.heading("Convergence");
    page.paragraph(
        "Each colour is a chain. Chains that have converged overlap without drifting, spread evenly over the ranks, \
         and have the same density. The parameters that mixed worst come first.",
    );
    let worst = [
        (
            least_effective(fit),
            ", which has the smallest effective sample size",
        ),
        (highest_rhat(fit), ", which has the largest R-hat"),
    ];
    let worst = worst
        .into_iter()
        .filter_map(|(found, reason)| Some((found?.0, reason)));
    let scales =
        main_parameters(fit, withheld).filter(|parameter| parameter.name.starts_with("sd("));
    let mut shown = Vec::new();
    for (ParameterSummary { name, .. }, reason) in worst.chain(
        scales
            .chain(main_parameters(fit, withheld))
            .map(|parameter| (parameter, "")),
    ) {
        if shown.len() < MOST_TRACES && !shown.contains(&name) && !is_of_level(name, withheld) {
            shown.push(name);
            let svg = Chains {
                title: name.clone(),
                chains: fit.draws(name).unwrap_or_default(),
            }
            .svg();
            page.figure(&Figure::new(
                "chains",
                svg,
                format!("Trace, ranks and density of {name}{reason}."),
            ));
        }
    }
}
