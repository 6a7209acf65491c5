//! A typical patient's hazard ratios, as a table and as figures.

use feedback::{Code, Diagnostic};
use models::predict::Estimate;

use super::plot::{Axis, Curves, Forest, HeatMap, Interval, Series, duration};
use super::{Figure, hazard_axis, hazard_name};
use crate::error::Result;
use crate::findings::effects::{Comparison, Ratios, Surface};
use crate::fit::Fit;
use crate::table::{Cell, ResultTable};

const MOST_CURVES: usize = 6;

fn label(fit: &Fit, own: &Comparison) -> String {
    let [value, reference] = own
        .labels
        .each_ref()
        .map(|level| fit.level_name(&own.column, level));
    format!("{}: {value} vs {reference}", fit.label(&own.column))
}

/// Its first heading says what the ratios are.
fn changes(estimates: &[Estimate]) -> bool {
    (estimates.iter()).any(|at| (at.median / estimates[0].median - 1.0).abs() > 1e-6)
}

/// Its first heading says what the ratios are. One that changes over follow-up has a row for each of several times.
pub(crate) fn table(fit: &Fit, ratios: &Ratios) -> ResultTable {
    let heading = format!("{} ratio", hazard_name(fit));
    let mut table = ResultTable::new([&heading, "median", "lower", "upper"]);
    let mut push = |label: String, at: Option<&Estimate>| {
        let figures = at.map_or([f64::NAN; 3], |at| [at.median, at.lower, at.upper]);
        table.push([label.into()].into_iter().chain(figures.map(Cell::from)))
    };
    for (comparison, estimates) in &ratios.shown {
        let (label, mut estimates) = (
            label(fit, comparison),
            estimates.clone().unwrap_or_default(),
        );
        if !changes(&estimates) {
            push(label, estimates.first());
            continue;
        }
        estimates.sort_by(|a, b| a.time.total_cmp(&b.time));
        // Of two times that are close, one will do.
        estimates.retain(|at| at.time == ratios.time || (at.time / ratios.time).ln().abs() > 0.4);
        estimates.dedup_by_key(|at| at.time);
        for at in &estimates {
            push(
                format!("{label}, at {}", duration(at.time, fit.design().unit)),
                Some(at),
            );
        }
    }
    if let rest @ 1.. = ratios.count - ratios.shown.len() {
        push(format!("and {rest} more, in the report"), None);
    }
    table
}

/// A forest plot at one time, then curves of the ratios that change with time.
pub(super) fn figures(fit: &Fit, ratios: &Ratios) -> Result<Vec<Figure>> {
    let (mut rows, mut series, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
    for (comparison, estimates) in &ratios.shown {
        let Some(all @ [first, later @ ..]) = estimates.as_deref() else {
            left_out.push(label(fit, comparison));
            continue;
        };
        if changes(all) {
            series.push(Series::of_medians(
                label(fit, comparison),
                series.len() % MOST_CURVES,
                later,
            ));
        }
        rows.push((label(fit, comparison), Interval::of_median(first)));
    }
    let (name, unit) = (format!("{} ratio", hazard_name(fit)), fit.design().unit);
    let when = (series.first()).map_or(String::new(), |_| {
        format!(" at {}", duration(ratios.time, unit))
    });
    let mut caption = format!("{name}s{when}: medians, with 95% intervals.");
    if !left_out.is_empty() {
        let missing = format!(
            "A hazard is zero or overflows, so there is no ratio for {}",
            left_out.join("; ")
        );
        if rows.is_empty() {
            return Err(
                Diagnostic::error(Code::UndefinedDraws, missing).with_remedy("compare survival")
            );
        }
        caption += &format!(" {missing}.");
    }
    if ratios.count > ratios.shown.len() {
        caption += &format!(
            " These are the first {} of {} comparisons.",
            ratios.shown.len(),
            ratios.count
        );
    }
    let forest = Forest::new(Axis::new(&name).log(), Some(1.0), rows);
    let mut figures = vec![Figure::new("hazard-ratios", forest.svg(), caption)];
    for series in series.chunks(MOST_CURVES) {
        let caption = format!("{name}s that change over follow-up, with 95% bands.");
        let svg = Curves::of_ratios(unit, &name, series.to_vec()).svg();
        figures.push(Figure::new("hazard-ratios-over-time", svg, caption));
    }
    Ok(figures)
}

pub(super) fn surface(fit: &Fit, surface: &Surface) -> Figure {
    let map = HeatMap {
        title: String::new(),
        x: Axis::time(fit.design().unit),
        y: Axis::new("Age at diagnosis"),
        scale: hazard_axis(fit).log(),
        columns: surface.times.clone(),
        rows: surface.by_age.clone(),
    };
    let name = hazard_name(fit);
    let caption =
        format!("{name} of the typical patient by age and time, over the central 98% of ages.");
    Figure::new("hazard-surface", map.svg(), caption)
}
