//! What a trial's reader looks for first: each arm's median, and the gain.

use models::assess::Trial;
use models::cohort::Cohort;
use survival::nonparametric::{Estimator, quantile};

use super::{FittedCurves, with_interval};
use crate::error::Result;
use crate::fit::Watched;
use crate::render::page::Page;
use crate::render::plot::{duration, rounded};

fn median([value, lower, upper]: [f64; 3]) -> String {
    let figure = |time: f64| {
        if time.is_finite() {
            rounded(time)
        } else {
            "not reached".into()
        }
    };
    format!("{} ({} to {})", figure(value), figure(lower), figure(upper))
}

/// It adds nothing unless the fit has arms, and gives survival from all causes.
pub(super) fn headline(page: &mut Page, fit: &Watched, cohort: &Cohort) -> Result<()> {
    let Some(arm) =
        super::curves::arms(fit).filter(|_| !fit.design().excess || cohort.background.is_some())
    else {
        return Ok(());
    };
    let (horizon, unit) = (
        FittedCurves::new(fit, cohort, None, None)?.until,
        cohort.unit,
    );
    let trial = Trial {
        arm: Some(&arm),
        horizon,
        discount: 0.0,
        waning: None,
        level: survival::LEVEL,
        times: [&[]; 3],
    };
    let (outcomes, _) = trial.outcomes(fit.estimation(), cohort, &())?;
    // An observed median is one patient's time, which a page with suppressed counts must not show.
    let has_observed = cohort.event_after.is_none() && page.disclosure.least == 0.0;
    let observed = has_observed
        .then(|| {
            cohort.estimate(
                Estimator::KaplanMeier,
                &[],
                std::slice::from_ref(&arm),
                None,
            )
        })
        .transpose()?;
    let rows = outcomes.iter().map(|own| {
        let curve = observed
            .iter()
            .flat_map(|observed| &observed.groups)
            .find(|group| group.0[0] == own.arm);
        let mut row = vec![fit.level_name(&arm, &own.arm)];
        row.extend(
            observed
                .as_ref()
                .map(|_| curve.map_or(String::new(), |curve| median(quantile(&curve.1, 0.5)))),
        );
        row.push(median([
            own.median.median,
            own.median.lower,
            own.median.upper,
        ]));
        row.extend([
            with_interval(&own.mean, 1.0),
            own.gain
                .as_ref()
                .map_or(String::new(), |gain| with_interval(gain, 1.0)),
        ]);
        row
    });
    let label = fit.label(&arm);
    let headings = [
        Some(&*label),
        has_observed.then_some("Kaplan–Meier median"),
        Some("Modelled median"),
        Some("Restricted mean"),
        Some("Gain"),
    ];
    let caption = format!(
        "Medians, and means up to {}, in {unit} with 95% intervals. The model gives everyone each value in turn, and a gain is over the first.",
        duration(horizon, unit)
    );
    page.heading("Medians and gain");
    page.table(
        &caption,
        &Vec::from_iter(headings.into_iter().flatten()),
        1,
        rows.collect(),
    );
    Ok(())
}
