//! The sections of results: survival, covariates, and areas or hospitals.

use models::cohort::Cohort;

use super::effects::Typical;
use super::{Figure, FittedCurves, survival_name, with_interval};
use crate::error::Result;
use crate::fit::{Basis, Watched};
use crate::render::page::{Page, count};
use crate::render::plot::{duration, number};
use crate::{Estimate, Quantity, Query, Standing, TimeUnit};

/// Factors with up to this many levels get their own survival figure, up to `MOST_FACTORS` of them.
const FEW_LEVELS: usize = 6;
const MOST_FACTORS: usize = 3;
/// A longer table of areas or hospitals keeps its two ends.
const MOST_CLUSTERS: usize = 60;

pub(super) fn survival(page: &mut Page, fit: &Watched, cohort: &Cohort) {
    page.heading(survival_name(fit));
    let design = fit.design();
    if design.excess {
        page.paragraph("Net survival is what survival would be if the cancer were the only possible cause of death.");
    }
    let Some(curves) = page.or_omit("the curves", FittedCurves::new(fit, cohort, None, None))
    else {
        return;
    };
    let curves = curves.within(page.disclosure);
    if curves.until > design.last_time {
        page.paragraph(&format!(
            "Follow-up ends at {}. Later results are extrapolated from the model and the external evidence.",
            duration(design.last_time, design.unit)
        ));
    }
    let table = survival_table(page, fit, &curves);
    page.or_omit("the table of survival", table);
    page.or_omit("the curves", curves.all())
        .iter()
        .flatten()
        .for_each(|figure| page.figure(figure));

    curves
        .warnings()
        .iter()
        .for_each(|warning| page.warning(warning));

    let has_few_levels = |name: &String| {
        design
            .levels(name)
            .is_some_and(|levels| levels.len() <= FEW_LEVELS)
    };
    let factors = design
        .covariates()
        .into_iter()
        .filter(|name| has_few_levels(name) && !curves.by.contains(name));
    let factors = Vec::from_iter(factors.take(MOST_FACTORS));
    let table = super::groups::table(page, fit, cohort, &factors);
    page.or_omit("the table of groups", table);
    for factor in factors {
        let divided = FittedCurves::new(fit, cohort, Some(factor.clone()), None);
        let figure =
            divided.and_then(|curves| curves.within(page.disclosure).survival(design.excess));
        let figure = page.or_omit(&format!("survival by {factor}"), figure);
        figure.iter().for_each(|figure| page.figure(figure));
    }
}

fn survival_table(page: &mut Page, fit: &Watched, curves: &FittedCurves) -> Result<()> {
    let unit = fit.design().unit;
    let landmarks = [1.0, 3.0, 5.0, 10.0, 20.0].map(|years| TimeUnit::Years.convert(years, unit));
    let mut times: Vec<f64> = landmarks
        .into_iter()
        .filter(|&time| time < 0.99 * curves.until)
        .collect();
    times.push(curves.until);
    let predict = |quantity| {
        let mut query = Query::new(quantity, times.clone());
        query.by.clone_from(&curves.by);
        fit.predict(&query).map(|prediction| prediction.estimates)
    };
    let row = |at: &Estimate| {
        [
            &at.labels[..],
            &[duration(at.time, unit), with_interval(at, 0.01)],
        ]
        .concat()
    };
    let quantity = if fit.design().excess {
        Quantity::NetSurvival
    } else {
        Quantity::Survival
    };
    let mut rows: Vec<_> = predict(quantity)?.iter().map(row).collect();
    let mut headings = [
        &curves.by[..],
        &["Time".to_owned(), format!("{} (%)", survival_name(fit))],
    ]
    .concat();
    if !fit.design().excess {
        headings.push(format!("Restricted mean ({unit})"));
        rows.iter_mut()
            .zip(predict(Quantity::RestrictedMean)?)
            .for_each(|(row, mean)| row.push(with_interval(&mean, 1.0)));
    }
    let caption = format!(
        "{} averaged over {}, with 95% intervals.",
        survival_name(fit),
        curves.population()
    );
    page.table(
        &caption,
        &headings.iter().map(String::as_str).collect::<Vec<_>>(),
        curves.by.len() + 1,
        rows,
    );
    Ok(())
}

pub(super) fn effects(page: &mut Page, fit: &Watched, cohort: &Cohort) {
    let Some(typical) = page
        .or_omit("the hazard ratios", Typical::new(fit, cohort))
        .filter(Typical::has_contrasts)
    else {
        return;
    };
    page.heading("Effects of covariates");
    typical
        .description()
        .iter()
        .for_each(|text| page.paragraph(text));
    let ratios = page
        .or_omit("the hazard ratios", typical.hazard_ratios())
        .unwrap_or_default();
    let surface = page
        .or_omit("the hazard by age and time", typical.surface())
        .flatten();
    ratios
        .iter()
        .chain(&surface)
        .for_each(|figure| page.figure(figure));
}

pub(super) fn clusters(page: &mut Page, fit: &Watched) {
    for column in fit.design().cluster_columns() {
        page.heading(&format!("Differences by {}", fit.label(&column)));
        let Some(standings) = page.or_omit(
            "this comparison",
            fit.standings(&column, None, &Basis::default()),
        ) else {
            continue;
        };
        let measure = format!(
            "{} at {}",
            survival_name(fit),
            duration(standings.time, fit.design().unit)
        );
        let population = &standings.population;
        let caption = format!(
            "{measure} if {population} all belonged to each {column}. The estimates are already shrunk towards the overall \
             value, so fewer lie outside the limits than in a funnel plot of raw rates."
        );
        page.figure(&Figure {
            name: "funnel".into(),
            svg: standings.funnel(),
            caption,
        });
        let map = fit
            .outlines(&column)
            .and_then(|map| map.map(|map| standings.choropleth(&map)).transpose());
        if let Some(svg) = page.or_omit("the map", map).flatten() {
            page.figure(&Figure {
                name: "map".into(),
                svg,
                caption: format!("{measure}, standardised to one case mix."),
            });
        }

        let patients = page.disclosure.parts(
            &Vec::from_iter(standings.levels.iter().map(|level| level.patients)),
            |_| false,
        );
        let mut levels = Vec::from_iter(standings.levels.iter().zip(patients));
        levels.sort_by(|a, b| b.0.survival.mean.total_cmp(&a.0.survival.mean));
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
        let row = |(level, patients): (&Standing, Option<f64>)| {
            let [best, worst] = level.rank_interval;
            let probability = match level.probability_below {
                ..0.01 => "< 0.01".to_owned(),
                ..=0.99 => number(level.probability_below, 0.01),
                _ => "> 0.99".to_owned(),
            };
            let rank = format!("{} ({best} to {worst})", level.rank);
            vec![
                level.label.clone(),
                count(patients),
                with_interval(&level.survival, 0.01),
                probability,
                rank,
                level.signal(standings.overall),
            ]
        };
        let headings = [
            &column,
            "Patients",
            "Survival (%)",
            "Probability below overall",
            "Rank",
            "Outside limits",
        ];
        page.table(
            &caption,
            &headings,
            1,
            levels.into_iter().map(row).collect(),
        );
    }
}
