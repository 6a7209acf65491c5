//! What a trial's reader looks for first: each arm's median, and the gain.

use models::assess::Trial;
use models::cohort::Cohort;
use survival::nonparametric::{Estimator, quantile};

use super::{FittedCurves, with_interval};
use crate::error::Result;
use crate::fit::Watched;
use crate::render::page::Page;
use crate::render::plot::{duration, with_limits};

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
    let (mut medians, mut means) = (Vec::new(), Vec::new());
    for own in &outcomes {
        let curve = (observed.iter().flat_map(|observed| &observed.groups))
            .find(|group| group.0[0] == own.arm);
        let (name, gain) = (
            fit.level_name(&arm, &own.arm),
            own.gain.as_ref().map(|gain| with_interval(gain, 1.0)),
        );
        let mut row = vec![
            name.clone(),
            with_limits([own.median.median, own.median.lower, own.median.upper]),
        ];
        row.extend(curve.map(|curve| with_limits(quantile(&curve.1, 0.5))));
        medians.push(row);
        means.push(vec![
            name,
            with_interval(&own.mean, 1.0),
            gain.unwrap_or_default(),
        ]);
    }
    let label = fit.label(&arm);
    page.heading("Medians and gain");
    let caption = format!(
        "Median survival in {unit}, with 95% intervals. The model gives everyone each value in turn."
    );
    page.table(
        &caption,
        &[&label, "Model", "Kaplan–Meier"][..2 + usize::from(has_observed)],
        1,
        medians,
    );
    let caption = format!(
        "Mean survival up to {}, and its gain over the first row, in {unit}.",
        duration(horizon, unit)
    );
    page.table(&caption, &[&label, "Restricted mean", "Gain"], 1, means);
    Ok(())
}
