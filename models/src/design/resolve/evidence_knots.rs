//! Knots that let the hazard change after the data end.
//!
//! Without them an M-spline claims to know that the hazard stays level. And one straight piece must serve
//! both the data and any evidence about later times, which then bends the data's own curves.

use std::collections::BTreeMap;

use feedback::{Code, Diagnostic};
use survival::hazard::Family;
use survival::spline::NaturalSpline;

use crate::spec::{ExternalKind, ExternalSpec, ModelSpec};

/// Evidence counts as later than the data past this multiple of the last event time.
const MARGIN: f64 = 1.2;
/// Where new knots stand on the log scale from the last event to the end of the evidence. Most are
/// early, since hazards change soonest after a trial ends.
const PLACES: [f64; 2] = [0.5, 0.15];
/// An M-spline has no trend to carry on, and levels off at its end. So its knots are spread over
/// time itself, where they can follow the rise of old age.
const EVEN_PLACES: [f64; 5] = [0.45, 0.1, 0.85, 0.25, 0.65];

/// A penalised M-spline has so many more knots, from the last event on, each at this multiple of the one before.
const ONWARD_KNOTS: i32 = 5;
const ONWARD_STEP: f64 = 1.6;
/// Knots whose ratio is less than this are too alike to keep both.
const LEAST_STEP: f64 = 1.1;

/// Lets an M-spline's hazard wander on under its prior, long past the last event.
pub(crate) fn go_on(family: &mut Family) {
    if let Family::MSpline(spline) = family {
        let onward = |step: i32| spline.upper * ONWARD_STEP.powi(step);
        let knots = (0..ONWARD_KNOTS).map(onward).collect::<Vec<_>>();
        let upper = onward(ONWARD_KNOTS);
        spline.knots.extend(knots);
        spline.upper = upper;
    }
}

/// The last time of which a source tells. A bound only limits the curve, and a ratio cannot place a
/// baseline without a prior's help.
fn end_of(source: &ExternalSpec, bayesian: bool) -> f64 {
    let times = match source.kind {
        ExternalKind::ConditionalSurvival => source.rows.iter().map(|row| row.stop).collect(),
        ExternalKind::HazardRatio if bayesian => source.times.clone(),
        ExternalKind::HazardRatio | ExternalKind::SurvivalBound => Vec::new(),
    };
    times.into_iter().fold(0.0, f64::max)
}

/// The levels of a `column` that all later evidence is about. `None` if some of it is about every level.
pub(crate) fn informed_levels<'a>(
    sources: &'a [ExternalSpec],
    column: &str,
    last_event: f64,
    bayesian: bool,
) -> Option<Vec<&'a String>> {
    let level = |setting: &'a BTreeMap<String, String>| {
        Some(
            setting
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(column))?
                .1,
        )
    };
    let later = (sources.iter()).filter(|source| end_of(source, bayesian) > MARGIN * last_event);
    let settings = later.flat_map(|source| {
        let versus = (source.kind == ExternalKind::HazardRatio).then_some(&source.versus);
        std::iter::once(&source.setting).chain(versus)
    });
    settings.map(level).collect()
}

/// Gives default knots the evidence's span, and warns if the user's own lack it.
pub(crate) fn cover(
    family: &mut Family,
    spec: &ModelSpec,
    sources: &[ExternalSpec],
    last_event: f64,
    bayesian: bool,
) -> Option<Diagnostic> {
    let end = (sources.iter().map(|source| end_of(source, bayesian))).fold(0.0, f64::max);
    if end <= MARGIN * last_event || family.knots().is_empty() {
        return None;
    }
    if spec.knot_times().is_none() {
        let counts = sources
            .iter()
            .filter(|source| source.kind == ExternalKind::ConditionalSurvival);
        let rows: Vec<[f64; 2]> = counts
            .flat_map(|source| &source.rows)
            .map(|row| [row.start, row.stop])
            .collect();
        let places = match family {
            Family::MSpline(_) => EVEN_PLACES
                .map(|place| last_event + place * (end - last_event))
                .to_vec(),
            _ => PLACES
                .map(|place| last_event * (end / last_event).powf(place))
                .to_vec(),
        };
        extend(
            family,
            spec.boundary.is_none(),
            &new_knots(&rows, &places, [last_event, end]),
            end,
        );
    }
    let last_knot = family.knots().into_iter().fold(0.0, f64::max);
    let is_inside = |knot: &f64| (last_event / MARGIN..).contains(knot);
    let is_covered = match family {
        Family::Rcs { .. } | Family::RoystonParmar { .. } | Family::MSpline(_) => {
            last_knot > MARGIN * last_event
        }
        Family::ThinPlate { .. } | Family::Piecewise { .. } | Family::Parametric(_) => {
            is_inside(&last_knot)
        }
    };
    (!is_covered).then(|| {
        let problem = format!(
            "No knot lies between the last event, at {last_event:.2}, and the end of the external evidence, at {end:.2}, so that evidence can distort the fit to the data"
        );
        Diagnostic::warning(Code::NoKnotInEvidence, problem)
            .with_remedy("add knots there, or leave out model.knots and model.boundary")
    })
}

/// The last event time, and as many later places as leave the end of a count in every piece.
fn new_knots(rows: &[[f64; 2]], places: &[f64], [from, to]: [f64; 2]) -> Vec<f64> {
    let is_informed =
        |start: f64, stop: f64| rows.iter().any(|row| start < row[1] && row[1] <= stop);
    let mut knots = vec![from];
    for &knot in places {
        let next = knots.partition_point(|known| *known < knot);
        if is_informed(knots[next - 1], knot)
            && is_informed(knot, knots.get(next).copied().unwrap_or(to))
        {
            knots.insert(next, knot);
        }
    }
    knots
}

fn extend(family: &mut Family, may_widen: bool, later: &[f64], end: f64) {
    let widen = |spline: &mut NaturalSpline, scaled: fn(f64) -> f64| {
        if may_widen {
            spline.upper = scaled(end);
        }
        let last = spline.knots.last().copied().unwrap_or(spline.lower);
        let upper = spline.upper;
        // A cubic piece bends by itself, so it needs one knot fewer.
        let places = [later.first(), later.get(1..).and_then(<[f64]>::last)];
        spline.knots.extend(
            places
                .into_iter()
                .flatten()
                .map(|&time| scaled(time))
                .filter(|knot| last < *knot && *knot < upper),
        );
    };
    match family {
        Family::ThinPlate { knots } | Family::Piecewise { knots } => knots.extend(later),
        Family::Rcs {
            spline,
            log_time: false,
            ..
        } => widen(spline, std::convert::identity),
        Family::Rcs { spline, .. } | Family::RoystonParmar { spline, .. } => widen(spline, f64::ln),
        Family::MSpline(spline) => {
            if may_widen {
                spline.upper = spline.upper.max(end);
            }
            for &knot in later.iter().filter(|knot| **knot < spline.upper) {
                let is_near =
                    |known: &f64| *known >= later[0] && (known / knot).ln().abs() < LEAST_STEP.ln();
                if !spline.knots.iter().any(is_near) {
                    let at = spline.knots.partition_point(|known| *known < knot);
                    spline.knots.insert(at, knot);
                }
            }
        }
        Family::Parametric(_) => {}
    }
}
