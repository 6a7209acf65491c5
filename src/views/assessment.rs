//! A fit's residuals as figures with plain readings, and as one page.

use feedback::Spelling;
use models::assess::{Count, Disclosure, Finding, Suspicion};

use super::Figure;
use super::page::Page;
use super::plot::{Axis, Curves, Forest, Interval, Mark, Series, stacked};
use crate::fit::Fit;
use crate::paths::stem;
use crate::table::{Cell, ResultTable};

const GROUPS_IN_PANEL: usize = 4;

fn figure_name(kind: &str, column: &str) -> String {
    [kind, &stem(column)].join(if column.is_empty() { "" } else { "-" })
}

pub(crate) fn name(suspicion: Suspicion) -> &'static str {
    match suspicion {
        Suspicion::Baseline => "baseline",
        Suspicion::Proportionality => "proportionality",
        Suspicion::Linearity => "linearity",
        Suspicion::LifeTable => "life-table",
    }
}

/// What a test says, and what to do about it.
pub(crate) fn reading(finding: &Finding) -> (String, String) {
    let column = &finding.column;
    match (finding.suspicion, finding.is_suspect) {
        (Suspicion::Baseline, false) => ("The baseline follows the deaths over time".into(), String::new()),
        (Suspicion::Baseline, true) => ("The baseline does not follow the deaths over time".into(), "use more knots, or a more flexible baseline".into()),
        (Suspicion::Proportionality, false) => (format!("No sign that the effect of {column} changes over follow-up more than the model allows"), String::new()),
        (Suspicion::Proportionality, true) => (format!("The effect of {column} changes over follow-up, and the model misses that"), format!("write tv({column}), with a spline baseline")),
        (Suspicion::Linearity, false) => (format!("No sign of a curve in {column} that the model lacks"), String::new()),
        (Suspicion::Linearity, true) => (format!("The effect of {column} follows a curve that the model lacks"), format!("write s({column}), or give it more knots")),
        (Suspicion::LifeTable, false) => ("No sign that other causes of death differ from the life table's".into(), String::new()),
        (Suspicion::LifeTable, true) => (
            "Deaths follow the life table's rates more or less closely than they should".into(),
            "check that the life table is of these people, and that the model lets the effect of age curve and change".into(),
        ),
    }
}

pub(crate) fn of_finding(fit: &Fit, finding: &Finding) -> Figure {
    let (column, martingale) = (fit.label(&finding.column), "Mean martingale residual");
    let (x, y, shows) = match finding.suspicion {
        Suspicion::Baseline => (
            Axis::time(fit.design().unit),
            "Log hazard that the model lacks".into(),
            "In each interval, how far the log hazard is from the model's",
        ),
        Suspicion::Proportionality => (
            Axis::time(fit.design().unit),
            format!("Effect of {column} that the model lacks"),
            "In each interval, how far the log hazard ratio is from the model's",
        ),
        Suspicion::Linearity => (
            Axis::new(column),
            martingale.into(),
            "Deaths less those expected, for each patient, in groups of equal size",
        ),
        Suspicion::LifeTable => (
            Axis::new("Age at diagnosis"),
            martingale.into(),
            "Deaths from all causes less those expected, for each patient",
        ),
    };
    let mark = [Mark::Points, Mark::Line][usize::from(finding.series.len() > 1)];
    let series = (finding.series.iter().enumerate()).map(|(colour, (level, bands))| {
        let points = bands.iter().map(|band| (band.at, band.values.into()));
        Series::new(fit.level_name(&finding.column, level), colour, mark, points)
    });
    let curves = Curves::new(x, Axis::new(y), series.collect()).against(0.0);
    let (reading, p) = (reading(finding).0, p_value(finding.p));
    let caption = format!("{shows}, with 95% intervals. {reading} (p = {p}).");
    let name = figure_name(name(finding.suspicion), &finding.column);
    Figure::new(name, curves.svg(), caption)
}

pub(crate) fn of_levels(fit: &Fit, column: &str, levels: &[(String, [f64; 3])]) -> Figure {
    let row =
        |(level, values): &(String, _)| (fit.level_label(column, level), Interval::from(*values));
    let axis = Axis::new("Mean martingale residual");
    let forest = Forest::new(axis, Some(0.0), levels.iter().map(row));
    let by = fit.label(column);
    let caption = format!(
        "Deaths less those expected, for each patient, by {by}. Each interval should hold 0."
    );
    Figure::new(figure_name("residuals", column), forest.svg(), caption)
}

/// Observed over expected deaths, and the posterior predictive curves.
pub(crate) fn of_counts(
    fit: &Fit,
    by: &[String],
    counts: &[Count],
    are_shares: bool,
) -> [Figure; 2] {
    type Point<'a> = &'a dyn Fn(&Count) -> (f64, Interval);
    let groups = Vec::from_iter(counts.chunk_by(|a, b| a.labels == b.labels));
    let draw = |y: Axis, reference: Option<f64>, marks: &[(Mark, Point)]| {
        let panel = |groups: &[&[Count]]| {
            let mut series = Vec::new();
            for (colour, counts) in groups.iter().enumerate() {
                let labels = by.iter().zip(&counts[0].labels);
                let labels = labels.map(|(column, level)| fit.level_label(column, level));
                let mut label = Vec::from_iter(labels).join(", ");
                series.extend(marks.iter().map(|&(mark, point)| {
                    Series::new(
                        std::mem::take(&mut label),
                        colour,
                        mark,
                        counts.iter().map(point),
                    )
                }));
            }
            let curves = Curves::new(Axis::time(fit.design().unit), y.clone(), series);
            curves.against(reference).svg()
        };
        stacked(Vec::from_iter(groups.chunks(GROUPS_IN_PANEL).map(panel)))
    };
    let outside = |of: fn(&Count) -> ([f64; 3], f64)| {
        let misses =
            |([_, lower, upper], value): &([f64; 3], f64)| !(lower..=upper).contains(&value);
        let missed = counts.iter().map(of).filter(misses).count();
        format!("{missed} of {}", counts.len())
    };
    let (deaths, survival) = match are_shares {
        true => ("deaths from the cancer", "Net survival"),
        false => ("deaths", "Survival"),
    };
    let ratio = |count: &Count| (count.span[0].midpoint(count.span[1]), count.ratio.into());
    let mark = [Mark::Line, Mark::Points][usize::from(by.is_empty())];
    let axis = Axis::new("Observed over expected").log();
    let caption = format!(
        "Observed over expected {deaths} in each interval. {} of the 95% intervals miss 1, where chance explains one in 20.",
        outside(|count| (count.ratio, 1.0))
    );
    let ratios = Figure::new("deaths", draw(axis, Some(1.0), &[(mark, &ratio)]), caption);

    let replicated = |count: &Count| (count.span[1], Interval::from(count.replicated));
    let observed = |count: &Count| (count.span[1], Interval::exact(count.survival));
    let axis = Axis::new(survival).percent().including(1.0);
    let svg = draw(
        axis,
        None,
        &[(Mark::Line, &replicated), (Mark::Points, &observed)],
    );
    let caption = format!(
        "{survival} in the data, as points, and in data replicated from the model, as 95% bands. {} points lie outside their band; a run of them shows a misfit.",
        outside(|count| (count.replicated, count.survival))
    );
    [ratios, Figure::new("predictive", svg, caption)]
}

pub(crate) fn page(findings: &[Finding], figures: &[Figure], spelling: Spelling) -> String {
    let mut page = Page::new(spelling, Disclosure::default());
    let suspects = Vec::from_iter(
        findings
            .iter()
            .filter(|finding| finding.is_suspect)
            .map(reading),
    );
    if suspects.is_empty() {
        page.verdict(true, "No test finds a fault in the model.");
    }
    suspects
        .iter()
        .for_each(|(problem, remedy)| page.verdict(false, &format!("{problem}: {remedy}.")));
    let row = |finding: &Finding| {
        vec![
            reading(finding).0,
            format!("{:.1}", finding.statistic),
            finding.freedom.to_string(),
            p_value(finding.p),
        ]
    };
    let caption = "Score tests. A fault is declared at 2%, shared by all the tests.";
    page.table(
        caption,
        &["Reading", "χ²", "Degrees of freedom", "p"],
        1,
        findings.iter().map(row),
    );
    page.figures(figures);
    page.finish("How well the model fits")
}

fn p_value(p: f64) -> String {
    if p < 0.001 {
        format!("{p:.0e}")
    } else {
        format!("{p:.3}")
    }
}

pub(crate) fn tests(findings: &[Finding]) -> ResultTable {
    let mut table =
        ResultTable::new(["test", "column", "statistic", "df", "p", "fault", "reading"]);
    for finding in findings {
        table.push([
            name(finding.suspicion).into(),
            finding.column.as_str().into(),
            finding.statistic.into(),
            Cell::Exact(finding.freedom as f64),
            finding.p.into(),
            if finding.is_suspect { "yes" } else { "no" }.into(),
            reading(finding).0.into(),
        ]);
    }
    table
}

pub(crate) fn deaths(by: &[String], counts: &[Count]) -> ResultTable {
    let headings = "from to observed expected ratio lower upper survival replicated replicated_lower replicated_upper";
    let mut table = ResultTable::new(by.iter().map(String::as_str).chain(headings.split(' ')));
    for count in counts {
        let numbers = [
            &count.span[1..],
            &count.deaths,
            &count.ratio,
            &[count.survival],
            &count.replicated,
        ]
        .concat();
        table.push_estimate(&count.labels, count.span[0], numbers);
    }
    table
}
