//! The sections of results: a trial's arms, survival, covariates, and areas or hospitals.

use models::assess::Standing;
use models::cohort::Cohort;
use models::predict::Estimate;
use survival::nonparametric::quantile;

use crate::findings::report::{Arms, Clusters, Effects, Group, Landmarks, Survival, has_standard};
use crate::fit::Fit;
use crate::views::page::{Page, count};
use crate::views::plot::{duration, number, rounded, with_limits};
use crate::views::{Figure, curves, effects, survival_name};

/// A longer table of areas or hospitals keeps its two ends.
const MOST_CLUSTERS: usize = 60;

/// `0.512 (0.498 to 0.527)`, in multiples of `unit`.
fn with_interval(estimate: &Estimate, unit: f64) -> String {
    let [mean, lower, upper] =
        [estimate.mean, estimate.lower, estimate.upper].map(|value| rounded(value / unit));
    format!("{mean} ({lower} to {upper})")
}

/// Each arm's median, and the gain.
pub(super) fn arms(page: &mut Page, fit: &Fit, arms: &Arms) {
    let Arms {
        column: arm,
        outcomes,
        observed,
    } = arms;
    let (horizon, unit, has_observed) =
        (outcomes[0].mean.time, fit.design().unit, observed.is_some());
    let (mut medians, mut means) = (Vec::new(), Vec::new());
    for outcome in outcomes {
        let curve = (observed.iter().flat_map(|observed| &observed.groups))
            .find(|group| group.0[0] == outcome.arm);
        let name = fit.level_name(arm, &outcome.arm);
        let gain = outcome.gain.as_ref().map(|gain| with_interval(gain, 1.0));
        let mut row = vec![
            name.clone(),
            with_limits([
                outcome.median.median,
                outcome.median.lower,
                outcome.median.upper,
            ]),
        ];
        row.extend(curve.map(|curve| with_limits(quantile(&curve.1, 0.5))));
        medians.push(row);
        means.push(vec![
            name,
            with_interval(&outcome.mean, 1.0),
            gain.unwrap_or_default(),
        ]);
    }
    let label = fit.label(arm);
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
}

pub(super) fn survival(page: &mut Page, fit: &Fit, cohort: &Cohort, survival: &Survival) {
    let design = fit.design();
    if design.end_of_evidence() > design.last_time {
        page.paragraph(&format!(
            "Follow-up ends at {}. Later results are extrapolated from the model and the external evidence.",
            duration(design.last_time, design.unit)
        ));
    }
    if let Some(found) = page.or_omit("the table of survival", &survival.landmarks) {
        landmarks(page, fit, survival, found);
    }
    if let Some(found) = page.or_omit("the curves", &survival.curves) {
        page.figures(&curves::figures(found));
        found
            .warnings
            .iter()
            .for_each(|warning| page.warning(warning));
    }
    if let Some(found) = page.or_omit("the table of groups", &survival.groups) {
        groups(page, fit, cohort, found);
    }
    for (factor, found) in &survival.by_factor {
        let found = page.or_omit(&format!("survival by {factor}"), found);
        page.figures(&found.map(curves::figures).unwrap_or_default());
    }
}

fn landmarks(page: &mut Page, fit: &Fit, survival: &Survival, found: &Landmarks) {
    let (unit, name) = (fit.design().unit, survival_name(fit));
    let row = |(row, at): (usize, &Estimate)| {
        let mean = found.means.get(row).map(|mean| with_interval(mean, 1.0));
        let figures = [duration(at.time, unit), with_interval(at, 0.01)];
        at.labels
            .iter()
            .cloned()
            .chain(figures)
            .chain(mean)
            .collect()
    };
    let mut headings = [
        &survival.by[..],
        &["Time".to_owned(), format!("{name} (%)")],
    ]
    .concat();
    headings.extend(
        found
            .means
            .first()
            .map(|_| format!("Restricted mean ({unit})")),
    );
    let caption = format!(
        "{name} averaged over {}, with 95% intervals.",
        survival.population
    );
    let rows = found.survival.iter().enumerate().map(row);
    page.table(&caption, &headings, survival.by.len() + 1, rows);
}

/// Survival by each factor: crude, and standardised for age.
fn groups(page: &mut Page, fit: &Fit, cohort: &Cohort, groups: &[Group]) {
    let shown = |estimate: Option<&Estimate>| {
        let estimate = estimate.filter(|estimate| !estimate.draws.is_empty());
        estimate.map_or("an age group is empty".into(), |estimate| {
            with_interval(estimate, 0.01)
        })
    };
    let (mut rows, has_standard) = (Vec::new(), has_standard(fit));
    for Group {
        factor,
        crude,
        standardised,
    } in groups
    {
        let mut heading = factor.as_ref().map_or("All".into(), |name| fit.label(name));
        for (at, estimate) in crude.iter().enumerate() {
            let level = (factor.as_ref()).map(|name| fit.level_name(name, &estimate.labels[0]));
            let row = [
                std::mem::take(&mut heading),
                level.unwrap_or_default(),
                shown(Some(estimate)),
            ];
            rows.push(Vec::from_iter(
                row.into_iter()
                    .chain(has_standard.then(|| shown(standardised.get(at)))),
            ));
        }
    }
    let name = survival_name(fit);
    let time = duration(fit.landmark(), fit.design().unit);
    let caption = format!(
        "{name} at {time} in each group of {}, with 95% intervals.",
        cohort.describe_case_mix()
    );
    let headings = [
        "Variable",
        "Value",
        "At their own ages (%)",
        "At the ages of ICSS 1 (%)",
    ];
    if rows.len() > 1 || has_standard {
        page.table(
            &caption,
            &headings[..3 + usize::from(has_standard)],
            2,
            rows,
        );
    }
}

pub(super) fn effects(page: &mut Page, fit: &Fit, found: &Effects) {
    if found.ratios.as_ref().is_ok_and(|ratios| ratios.count == 0) {
        return;
    }
    page.heading("Effects of covariates");
    let value = |(name, value): &(String, String)| {
        format!("{} {}", fit.label(name), fit.level_name(name, value))
    };
    if found.typical.len() > 1 {
        let values = Vec::from_iter(found.typical.iter().map(value)).join("; ");
        page.paragraph(&format!(
            "Each comparison changes one thing about a typical patient: {values}."
        ));
    }
    let ratios = (found.ratios.as_ref().map_err(Clone::clone))
        .and_then(|ratios| effects::figures(fit, ratios));
    let ratios = page.or_omit("the hazard ratios", &ratios);
    let surface = page.or_omit("the hazard by age and time", &found.surface);
    page.figures(ratios.into_iter().flatten());
    page.figures(
        &surface
            .and_then(Option::as_ref)
            .map(|own| effects::surface(fit, own)),
    );
}

pub(super) fn clusters(page: &mut Page, fit: &Fit, found: &Clusters) {
    let column = &found.column;
    page.heading(&format!("Differences by {}", fit.label(column)));
    let Some(standings) = page.or_omit("this comparison", &found.standings) else {
        return;
    };
    let measure = format!(
        "{} at {}",
        survival_name(fit),
        duration(standings.time, fit.design().unit)
    );
    let population = &standings.population;
    let caption = format!(
        "{measure} if {population} all belonged to each {column}. Each point rests on that {column}'s own patients, \
         as its limits do. The estimates in the table and on the map are shrunk towards the overall value."
    );
    page.figure(&Figure::new("funnel", standings.funnel(), caption));
    if let Some(Some(outlines)) = page.or_omit("the map", &found.outlines)
        && let Some(svg) = page.or_omit("the map", &standings.map(outlines))
    {
        page.figure(&Figure::new(
            "map",
            svg.clone(),
            format!("{measure}, standardised to one case mix."),
        ));
    }

    let mut levels = Vec::from_iter(&standings.levels);
    levels.sort_by(|a, b| b.survival.mean.total_cmp(&a.survival.mean));
    let mut caption = format!(
        "{measure} by {column}, standardised to one case mix, with 95% intervals. Rank 1 is the highest."
    );
    if levels.len() > MOST_CLUSTERS {
        caption += &format!(
            " Only the highest and lowest {} of {} are listed.",
            MOST_CLUSTERS / 2,
            levels.len()
        );
        levels.drain(MOST_CLUSTERS / 2..levels.len() - MOST_CLUSTERS / 2);
    }
    let row = |level: &Standing| {
        let [best, worst] = level.rank_interval;
        let probability = match level.probability_below {
            ..0.01 => "< 0.01".to_owned(),
            ..=0.99 => number(level.probability_below, 0.01),
            _ => "> 0.99".to_owned(),
        };
        let rank = format!("{} ({best} to {worst})", level.rank);
        vec![
            level.label.clone(),
            count(Some(level.patients)),
            with_interval(&level.survival, 0.01),
            probability,
            rank,
            level.signal(standings.overall),
        ]
    };
    let headings = [
        column,
        "Patients",
        "Survival (%)",
        "Probability below overall",
        "Rank",
        "Outside limits",
    ];
    page.table(&caption, &headings, 1, levels.into_iter().map(row));
}
