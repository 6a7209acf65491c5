//! The section on the study's design: whose follow-up counts, and how the files were read.

use feedback::Diagnostic;
use models::cohort::Cohort;
use models::spec::{DataSpec, Filter, TimeColumn, WeightKind};

use crate::fit::Fit;

use crate::views::page::Page;
use crate::views::plot::duration;

pub(super) fn design(page: &mut Page, fit: &Fit, cohort: Option<&Cohort>) {
    page.heading("Design");
    let data = &fit.analysis().data;
    let follow_up = match (&data.time, &data.exit, &data.diagnosis) {
        (Some(time), ..) => Some(format!(
            "the column {}, in {} from diagnosis",
            time.columns.join(" or else "),
            time.unit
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
    let mut rows = Vec::new();
    let mut row = |name: &str, value: Option<String>| {
        rows.extend(value.map(|value| vec![name.into(), value]))
    };
    row("Follow-up", follow_up);
    row("Event", Some(event));
    let window =
        |[first, last]: &[String; 2]| format!("only follow-up from {first} to {last} counts");
    row("Period analysis", data.period.as_ref().map(window));
    let hybrid = |year| format!("patients diagnosed from {year} count from diagnosis");
    row("Hybrid", data.hybrid.map(hybrid));
    let entry = |entry: &TimeColumn| format!("the column {}, in {}", entry.column(), entry.unit);
    row("Delayed entry", data.entry.as_ref().map(entry));
    let limit = |time| duration(time, fit.design().unit);
    row("Censored at", data.max_follow_up.map(limit));
    row("Rows kept", filters(data));
    let complete = || "only complete cases are used".into();
    row("Missing values", data.complete_cases.then(complete));
    let weights = |column| match data.weight_kind {
        Some(WeightKind::Sampling) => format!("the column {column}, as sampling weights"),
        _ => format!("the column {column}, as frequencies"),
    };
    row("Weights", data.weight.as_ref().map(weights));
    let same = |column| format!("those with the same {column}");
    row("One person's rows", data.id.as_ref().map(same));
    row("Averages are over", cohort.map(Cohort::describe_case_mix));
    page.table("The design.", &["Part", "Choice"], 2, rows);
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
