//! The section on the study's design: whose follow-up counts, and how the files were read.

use feedback::Diagnostic;
use models::cohort::Cohort;
use models::spec::{DataSpec, Filter, WeightKind};

use crate::fit::Fit;

use crate::views::page::Page;
use crate::views::plot::duration;

pub(super) fn design(page: &mut Page, fit: &Fit, cohort: Option<&Cohort>) {
    page.heading("Design");
    let data = &fit.analysis().data;
    let follow_up = match (&data.time, &data.exit, &data.diagnosis) {
        (Some(time), ..) => Some(format!(
            "the column {}, in {} from diagnosis",
            time.column, time.unit
        )),
        (_, Some(exit), Some(diagnosis)) => {
            Some(format!("from the date in {diagnosis} to that in {exit}"))
        }
        _ => None,
    };
    let event = format!(
        "{} is {}; any other value is censoring",
        data.event.column,
        data.event.values.join(" or ")
    );
    let parts = [
        ("Follow-up", follow_up),
        ("Event", Some(event)),
        (
            "Period analysis",
            data.period
                .as_ref()
                .map(|[first, last]| format!("only follow-up from {first} to {last} counts")),
        ),
        (
            "Hybrid",
            data.hybrid
                .map(|year| format!("patients diagnosed from {year} count from diagnosis")),
        ),
        (
            "Delayed entry",
            data.entry
                .as_ref()
                .map(|entry| format!("the column {}, in {}", entry.column, entry.unit)),
        ),
        (
            "Censored at",
            data.max_follow_up
                .map(|time| duration(time, fit.design().unit)),
        ),
        ("Rows kept", filters(data)),
        (
            "Missing values",
            data.complete_cases
                .then(|| "only complete cases are used".to_owned()),
        ),
        (
            "Weights",
            data.weight.as_ref().map(|column| match data.weight_kind {
                Some(WeightKind::Sampling) => format!("the column {column}, as sampling weights"),
                _ => format!("the column {column}, as frequencies"),
            }),
        ),
        (
            "One person's rows",
            data.id
                .as_ref()
                .map(|column| format!("those with the same {column}")),
        ),
        ("Averages are over", cohort.map(Cohort::describe_case_mix)),
    ];
    let rows = parts
        .into_iter()
        .filter_map(|(name, value)| Some(vec![name.to_owned(), value?]));
    page.table("The design.", &["Part", "Choice"], 2, rows.collect());
    page.list(
        "How the files were read, and the model was fitted:",
        &notices(fit, cohort),
    );
}

fn filters(data: &DataSpec) -> Option<String> {
    let filter = |(column, filter): (&String, &Filter)| match filter {
        Filter::Values(values) => format!("{column} is {}", values.join(" or ")),
        Filter::Range(range) => format!("{column} is {range}"),
    };
    (!data.keep.is_empty()).then(|| Vec::from_iter(data.keep.iter().map(filter)).join("; "))
}

/// A fit of format 1 kept no notices, so reading its patients again must give them.
fn notices(fit: &Fit, cohort: Option<&Cohort>) -> Vec<Diagnostic> {
    let mut notices = fit.record().diagnostics.clone();
    notices.retain(|found| !found.is_warning());
    if let Some(cohort) = cohort.filter(|_| notices.is_empty()) {
        notices.clone_from(&cohort.diagnostics);
        notices
            .iter_mut()
            .for_each(|notice| fit.analysis().hide_folders(notice));
    }
    notices
}
