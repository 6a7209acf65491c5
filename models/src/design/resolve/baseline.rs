//! Resolves the baseline: its family and its boundary.

use feedback::{Code, Diagnostic};
use rayon::prelude::*;
use survival::hazard::{Family, LevelledSpline, Parametric};
use survival::spline::NaturalSpline;

use super::knots;
use super::knots::Events;
use super::moments::Sample;
use crate::cohort::Cohort;
use crate::error::{Result, refuse};
use crate::spec::{Baseline, ModelSpec, Tail, TimeScale};

const DEFAULT_NODES: usize = 8;
const MAX_NODES: usize = 64;

/// The positive event times; an event known only to an interval gives both ends.
pub(crate) fn event_times(cohort: &Cohort) -> Result<Sample> {
    let weight = |row: usize| cohort.frame.weight(row);
    let events = linalg::rows::each(cohort.exit.len()).filter(|&row| cohort.event[row]);
    let ends = events.flat_map_iter(|row| {
        let after = cohort
            .event_after
            .as_ref()
            .map_or(f64::NAN, |after| after[row]);
        [(after, weight(row)), (cohort.exit[row], weight(row))]
    });
    Sample::new(ends.filter(|(time, _)| *time > 0.0).collect()).ok_or_else(|| {
        refuse(
            "data.event",
            "no event happens after time 0 and within follow-up, so no hazard can be estimated",
            "check the event's values, `keep` and `max_follow_up`",
        )
    })
}

pub(crate) fn family(
    spec: &ModelSpec,
    events: Events,
    notices: &mut Vec<Diagnostic>,
) -> Result<Family> {
    let parametric = Family::Parametric;
    let family = match spec.baseline {
        Baseline::ThinPlate => Family::ThinPlate {
            knots: knots::interior(spec, events, None)?,
        },
        Baseline::Piecewise => Family::Piecewise {
            knots: knots::interior(spec, events, None)?,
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
        Baseline::MSpline => Family::MSpline(levelled(spec, events)?),
        Baseline::Gompertz => parametric(Parametric::Gompertz {
            unit: events.times.quantile(0.5),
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
            spec.knot_count() > Some(0) && family.knots().is_empty(),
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

fn levelled(spec: &ModelSpec, events: Events) -> Result<LevelledSpline> {
    let [lower, upper] = spec.boundary.unwrap_or([0.0, events.times.range()[1]]);
    if !(lower == 0.0 && upper > 0.0 && upper.is_finite()) {
        return Err(refuse(
            "model.boundary",
            format!("[{lower}, {upper}] cannot be the boundary of an m-spline"),
            "give 0, and the time from which the hazard is level",
        ));
    }
    Ok(LevelledSpline {
        knots: knots::interior(spec, events, Some([lower, upper]))?,
        upper,
    })
}

fn natural(spec: &ModelSpec, events: Events, log_time: bool) -> Result<NaturalSpline> {
    let [first, last] = events.times.range();
    // One death minutes after diagnosis would leave the log hazard's left tail without data, and
    // free to steepen until it has no integral.
    let early = events.times.quantile(0.01);
    let is_usable = spec.baseline == Baseline::Rcs
        && log_time
        && early < last
        && spec
            .knot_times()
            .into_iter()
            .flatten()
            .all(|knot| *knot > early);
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
    let knots = knots::interior(spec, events, Some([lower, upper]))?;
    Ok(NaturalSpline::new(
        knots.into_iter().map(scaled).collect(),
        scaled(lower),
        scaled(upper),
    ))
}
