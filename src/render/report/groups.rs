//! A table of survival by each factor: crude, and standardised for age.

use models::cohort::{AGE, Cohort, Standard};

use super::{survival_name, with_interval};
use crate::error::Result;
use crate::fit::Watched;
use crate::render::page::Page;
use crate::render::plot::duration;
use crate::{Estimate, Quantity, Query, TimeUnit};

/// Enough for limits to the three digits that are shown.
const DRAWS: usize = 1000;

/// Without age in the model, standardising would change nothing.
pub(super) fn has_standard(fit: &Watched) -> bool {
    let data = &fit.analysis().data;
    let has_age = fit
        .design()
        .covariates()
        .iter()
        .any(|name| name.eq_ignore_ascii_case(AGE));
    fit.design().excess && has_age && (data.age.is_some() || data.birth.is_some())
}

pub(super) fn table(
    page: &mut Page,
    fit: &Watched,
    cohort: &Cohort,
    factors: &[String],
) -> Result<()> {
    let design = fit.design();
    let time = TimeUnit::Years
        .convert(5.0, design.unit)
        .min(design.last_time);
    let standard = has_standard(fit)
        .then(|| Standard::named_or_file("icss1"))
        .transpose()?;
    let shown = |estimate: Option<&Estimate>| match estimate
        .filter(|estimate| !estimate.draws.is_empty())
    {
        Some(estimate) => with_interval(estimate, 0.01),
        None => "an age group is empty".into(),
    };
    let mut rows = Vec::new();
    for factor in [None].into_iter().chain(factors.iter().map(Some)) {
        let mut query = Query::new(Quantity::NetSurvival, [time]);
        (query.by, query.draws) = (factor.cloned().into_iter().collect(), Some(DRAWS));
        let crude = fit.predict(&query)?.estimates;
        query.standard.clone_from(&standard);
        let standardised = (standard
            .is_some()
            .then(|| fit.predict(&query).ok())
            .flatten())
        .map(|prediction| prediction.estimates);
        let mut heading = factor.map_or("All".into(), |factor| fit.label(factor));
        for (at, estimate) in crude.iter().enumerate() {
            let level = factor.map(|factor| fit.level_name(factor, &estimate.labels[0]));
            let mut row = vec![
                std::mem::take(&mut heading),
                level.unwrap_or_default(),
                shown(Some(estimate)),
            ];
            row.extend(
                standard
                    .as_ref()
                    .map(|_| shown(standardised.as_ref().map(|all| &all[at]))),
            );
            rows.push(row);
        }
    }
    let caption = format!(
        "{} at {} in each group of {}, with 95% intervals.",
        survival_name(fit),
        duration(time, design.unit),
        cohort.describe_case_mix()
    );
    let headings = [
        "Variable",
        "Value",
        "At their own ages (%)",
        "At the ages of ICSS 1 (%)",
    ];
    if rows.len() > 1 || standard.is_some() {
        page.table(
            &caption,
            &headings[..3 + usize::from(standard.is_some())],
            2,
            rows,
        );
    }
    Ok(())
}
