//! Resolves the baseline: its family, its knots and the functions of time that carry the priors.

use feedback::{Code, Diagnostic};
use linalg::dot;
use survival::hazard::{Family, LevelledSpline, Parametric};
use survival::spline::{NaturalSpline, thin_plate_directions, unit_vector};

use super::TimeFunction;
use super::moments::Sample;
use crate::cohort::Cohort;
use crate::error::{Result, refuse};
use crate::spec::{Baseline, ModelSpec, Tail, TimeScale};

const MAX_KNOTS: usize = 50;
const DEFAULT_NODES: usize = 8;
const MAX_NODES: usize = 64;
/// An M-spline's default knots with its penalty, and under maximum likelihood, which has none.
const PENALISED_KNOTS: usize = 6;
const UNPENALISED_KNOTS: usize = 2;
/// Under cure the default knots gain this quantile, as Andersson 2011 advises.
const LATE_KNOT: f64 = 0.95;

/// The positive event times; an event known only to an interval gives both ends.
pub(super) fn event_times(cohort: &Cohort) -> Result<Sample> {
    let weight = |row: usize| cohort.frame.weight(row);
    let events = (0..cohort.exit.len()).filter(|&row| cohort.event[row]);
    let ends = events.flat_map(|row| {
        let after = cohort
            .event_after
            .as_ref()
            .map_or(f64::NAN, |after| after[row]);
        [(after, weight(row)), (cohort.exit[row], weight(row))]
    });
    Sample::new(ends.filter(|(time, _)| *time > 0.0)).ok_or_else(|| {
        refuse(
            "data.event",
            "no event happens after time 0 and within follow-up, so no hazard can be estimated",
            "check the event's values, `keep` and `max_follow_up`",
        )
    })
}

pub(super) fn family(
    spec: &ModelSpec,
    events: &Sample,
    bayesian: bool,
    notices: &mut Vec<Diagnostic>,
) -> Result<Family> {
    let parametric = Family::Parametric;
    let family = match spec.baseline {
        Baseline::ThinPlate => Family::ThinPlate {
            knots: knots(spec, events, 3, None)?,
        },
        Baseline::Piecewise => Family::Piecewise {
            knots: knots(spec, events, 3, None)?,
        },
        Baseline::Rcs => {
            let log_time = spec.scale != Some(TimeScale::Time);
            let nodes = spec.nodes.unwrap_or(DEFAULT_NODES);
            if !(2..=MAX_NODES).contains(&nodes) {
                let remedy = format!("give a number from 2 to {MAX_NODES}");
                return Err(refuse(
                    "model.nodes",
                    format!("{nodes} is out of range"),
                    remedy,
                ));
            }
            Family::Rcs {
                spline: natural(spec, events, log_time)?,
                log_time,
                nodes,
            }
        }
        Baseline::RoystonParmar => Family::RoystonParmar {
            spline: natural(spec, events, true)?,
            flat_tail: spec.tail == Some(Tail::Cure),
            link: spec.link.unwrap_or_default(),
        },
        Baseline::MSpline => Family::MSpline(levelled(spec, events, bayesian)?),
        Baseline::Gompertz => parametric(Parametric::Gompertz {
            unit: events.quantile(0.5),
        }),
        Baseline::Exponential => Family::Piecewise { knots: Vec::new() },
        Baseline::Weibull => parametric(Parametric::Weibull { reference: 1.0 }),
        Baseline::Gamma => parametric(Parametric::Gamma),
        Baseline::LogLogistic => parametric(Parametric::LogLogistic),
        Baseline::LogNormal => parametric(Parametric::LogNormal),
        Baseline::GeneralisedGamma => parametric(Parametric::GeneralisedGamma),
    };
    if spec.tail.is_some() && family.cure_time().is_none() {
        return Err(refuse(
            "model.tail",
            "only royston-parmar has it",
            "use that baseline, or model.cure for a mixture",
        ));
    }
    if spec.mixture.is_some() && spec.cure.is_none() {
        return Err(refuse(
            "model.mixture",
            "the model has no cure fraction",
            "add cure = \"1\", or a formula for it",
        ));
    }
    let is_rcs = spec.baseline == Baseline::Rcs;
    let has_boundary =
        is_rcs || matches!(spec.baseline, Baseline::RoystonParmar | Baseline::MSpline);
    for (key, unused) in [
        (
            "knots",
            spec.knots
                .as_ref()
                .map_or(spec.knot_count, |knots| Some(knots.len()))
                > Some(0)
                && family.knots().is_empty(),
        ),
        ("boundary", spec.boundary.is_some() && !has_boundary),
        (
            "link",
            spec.link.is_some() && spec.baseline != Baseline::RoystonParmar,
        ),
        ("scale", spec.scale.is_some() && !is_rcs),
        ("nodes", spec.nodes.is_some() && !is_rcs),
    ] {
        if unused {
            notices.push(Diagnostic::notice(
                Code::UnusedKey,
                format!("This baseline has no use for model.{key}, so it is ignored."),
            ));
        }
    }
    Ok(family)
}

fn knots(
    spec: &ModelSpec,
    events: &Sample,
    default: usize,
    boundary: Option<[f64; 2]>,
) -> Result<Vec<f64>> {
    let fault = |problem: String, remedy: &str| Err(refuse("model.knots", problem, remedy));
    let count = (spec.knots.as_ref().map(Vec::len))
        .or(spec.knot_count)
        .unwrap_or(default);
    if count > MAX_KNOTS {
        return fault(
            format!("{count} knots exceed the limit of {MAX_KNOTS}"),
            "use fewer",
        );
    }
    let Some(knots) = &spec.knots else {
        let ends = boundary.unwrap_or([0.0, events.range()[1]]);
        let (mut knots, late) = (events.knots(count, ends), events.quantile(LATE_KNOT));
        if spec.tail.is_some() && late < ends[1] && *knots.last().unwrap_or(&ends[0]) < late {
            knots.push(late);
        }
        return Ok(knots);
    };
    let [lower, upper] = boundary.unwrap_or([0.0, f64::INFINITY]);
    if !knots.is_sorted_by(|a, b| a < b) {
        return fault(
            format!("{knots:?} do not increase"),
            "list each interior knot once, in order",
        );
    }
    match knots
        .iter()
        .find(|knot| !(lower < **knot && **knot < upper))
    {
        Some(knot) if boundary.is_some() => fault(
            format!("{knot} is not between the boundary knots {lower} and {upper}"),
            "list interior knots only, or widen model.boundary",
        ),
        Some(knot) => fault(
            format!("{knot} is not a time after 0"),
            "list interior knots only",
        ),
        None => Ok(knots.clone()),
    }
}

fn levelled(spec: &ModelSpec, events: &Sample, bayesian: bool) -> Result<LevelledSpline> {
    let [lower, upper] = spec.boundary.unwrap_or([0.0, events.range()[1]]);
    if !(lower == 0.0 && upper > 0.0 && upper.is_finite()) {
        return Err(refuse(
            "model.boundary",
            format!("[{lower}, {upper}] cannot be the boundary of an m-spline"),
            "give 0, and the time from which the hazard is level",
        ));
    }
    let default = if bayesian {
        PENALISED_KNOTS
    } else {
        UNPENALISED_KNOTS
    };
    Ok(LevelledSpline {
        knots: knots(spec, events, default, Some([lower, upper]))?,
        upper,
    })
}

fn natural(spec: &ModelSpec, events: &Sample, log_time: bool) -> Result<NaturalSpline> {
    let [first, last] = events.range();
    // One death minutes after diagnosis would leave the log hazard's left tail without data, and
    // free to steepen until it has no integral.
    let early = events.quantile(0.01);
    let is_usable = spec.baseline == Baseline::Rcs
        && log_time
        && early < last
        && spec.knots.iter().flatten().all(|knot| *knot > early);
    let [lower, upper] = spec
        .boundary
        .unwrap_or([if is_usable { early } else { first }, last]);
    if !((lower > 0.0 || lower == 0.0 && !log_time) && lower < upper && upper.is_finite()) {
        return Err(refuse(
            "model.boundary",
            format!("[{lower}, {upper}] cannot be boundary knots"),
            "give two increasing times; on log time the first must be above 0",
        ));
    }
    let scaled = |time: f64| if log_time { time.ln() } else { time };
    let knots = knots(spec, events, 2, Some([lower, upper]))?;
    Ok(NaturalSpline::new(
        knots.into_iter().map(scaled).collect(),
        scaled(lower),
        scaled(upper),
    ))
}

/// Combinations of the family's basis on which priors mean the same in any unit of time, or, if
/// `published`, the papers' own. With a `centre` they vanish at that time.
pub(super) fn time_basis(
    family: &Family,
    published: bool,
    first_stretch: f64,
    centre: Option<f64>,
) -> Result<Vec<TimeFunction>> {
    let size = family.basis(1.0).len();
    let combinations: Vec<Vec<f64>> = match family {
        Family::ThinPlate { knots } => {
            let directions = thin_plate_directions(knots, 1, !published).ok_or_else(|| {
                refuse(
                    "model.knots",
                    "some knots almost coincide",
                    "space them out",
                )
            })?;
            let bends = directions
                .into_iter()
                .map(|direction| [vec![0.0], direction].concat());
            // The hazard changes fastest at first, so the first interval sets the scale of time.
            let unit = if published { 1.0 } else { first_stretch };
            let functions = std::iter::once(unit_vector(size, 0)).chain(bends);
            functions
                .map(|weights| weights.iter().map(|w| w / unit).collect())
                .collect()
        }
        Family::RoystonParmar {
            spline,
            flat_tail: true,
            ..
        } if spline.knots.is_empty() => {
            return Err(refuse(
                "model.tail",
                "a spline without an interior knot cannot level off",
                "give the baseline and each tv() a knot",
            ));
        }
        Family::RoystonParmar {
            spline,
            flat_tail: true,
            ..
        } => {
            let functions = spline.orthonormalised(spline.flat_ended());
            functions.into_iter().map(|(weights, _)| weights).collect()
        }
        Family::Rcs { spline, .. } | Family::RoystonParmar { spline, .. } if !published => spline
            .orthonormal()
            .into_iter()
            .map(|(weights, _)| weights)
            .collect(),
        // Each step raises all later weights, so that independent steps make a random walk.
        Family::MSpline(_) => (0..size)
            .map(|step| (0..size).map(|j| f64::from(j >= step)).collect())
            .collect(),
        Family::Rcs { .. }
        | Family::RoystonParmar { .. }
        | Family::Piecewise { .. }
        | Family::Parametric(_) => (0..size).map(|j| unit_vector(size, j)).collect(),
    };
    let function = |weights: Vec<f64>| TimeFunction {
        constant: centre.map_or(0.0, |time| -dot(&weights, &family.basis(time))),
        weights,
    };
    Ok(combinations.into_iter().map(function).collect())
}
