//! Several fits of one trial on shared axes, over what was observed.

use super::{Figure, FittedCurves, time_grid};
use crate::Quantity;
use crate::error::{Result, bad_option};
use crate::render::plot::{Axis, Curves, Interval, Series};

/// Black is kept for what was observed.
const MOST_FITS: usize = 9;
/// More bands than this hide each other.
const MOST_BANDS: usize = 2;

/// For each group: survival, conditional survival and the hazard. Then any hazard ratios.
pub(crate) fn overlay(fits: &[(String, FittedCurves)]) -> Result<Vec<Figure>> {
    let first = &fits[0].1;
    if fits.len() > MOST_FITS
        || fits.iter().any(|(_, own)| {
            own.groups != first.groups || own.fit.design().unit != first.fit.design().unit
        })
    {
        let problem =
            format!("a figure holds up to {MOST_FITS} fits, with the same groups and unit of time");
        return Err(bad_option("others", problem, "draw them apart"));
    }
    // Each fit's series, for each group or pair of groups.
    let of_all = |series: &dyn Fn(&FittedCurves) -> Result<Vec<Series>>| {
        fits.iter()
            .map(|(_, own)| series(own))
            .collect::<Result<Vec<_>>>()
    };
    let named = |all: &[Vec<Series>], place: usize| -> Vec<Series> {
        let own = all
            .iter()
            .zip(fits)
            .enumerate()
            .filter_map(|(at, (series, (name, _)))| {
                let mut series = Series {
                    label: name.clone(),
                    colour: at + usize::from(at >= Series::BLACK),
                    ..series.get(place)?.clone()
                };
                series
                    .points
                    .iter_mut()
                    .filter(|_| fits.len() > MOST_BANDS)
                    .for_each(|point| point.1 = Interval::exact(point.1.value()));
                Some(series)
            });
        own.collect()
    };
    let survival = of_all(&|own| own.survival_curves(Quantity::Survival))?;
    let conditional = of_all(&|own| own.conditional_curves())?;
    let hazard = of_all(&|own| own.fitted(Quantity::Hazard, time_grid(own.until)))?;
    let (mut figures, arms) = (Vec::new(), first.cohort.split(&first.by)?);
    let mut draw =
        |name: &str, place: usize, whom: &str, y: Axis, series: Vec<Series>, caption: &str| {
            let curves = Curves {
                reference: (name == "hazard-ratio").then_some(1.0),
                ..Curves::new(Axis::time(first.fit.design().unit), y, series)
            };
            let own = arms
                .iter()
                .position(|arm| name == "survival" && arm.0 == first.groups[place]);
            let tallies = Vec::from_iter(
                first
                    .at_risk(&arms)
                    .into_iter()
                    .enumerate()
                    .filter(|(at, _)| Some(*at) == own)
                    .map(|(_, tally)| tally),
            );
            figures.push(Figure {
                name: format!("overlay-{name}-{}", place + 1),
                svg: curves.svg_above(&tallies),
                caption: format!("{whom}{caption}"),
            });
        };
    for (group, labels) in first.groups.iter().enumerate() {
        let whom = labels
            .first()
            .map_or(String::new(), |_| format!("{}. ", first.name(labels)));
        let mut series = named(&survival, group);
        series.extend(first.kaplan_meier(group)?);
        draw(
            "survival",
            group,
            &whom,
            Axis::probability("Survival"),
            series,
            "Survival under each fit, over the Kaplan–Meier estimate.",
        );

        let mut series = named(&conditional, group);
        series.extend(first.observed_conditional(group, "Trial".into(), Series::BLACK)?);
        for source in fits
            .iter()
            .flat_map(|(_, own)| own.external_conditional(Some(labels)))
        {
            if series.iter().all(|known| known.label != source.label) {
                series.push(Series {
                    colour: series.len() + usize::from(series.len() >= Series::BLACK),
                    ..source
                });
            }
        }
        let caption = "Survival among those alive a year earlier. Points are what each source observed, with 95% intervals.";
        draw(
            "conditional-survival",
            group,
            &whom,
            Axis::new("One-year conditional survival")
                .percent()
                .including(1.0),
            series,
            caption,
        );
        let y = Axis::rate("Hazard", first.cohort.unit).including(0.0);
        draw(
            "hazard",
            group,
            &whom,
            y,
            named(&hazard, group),
            "The hazard of death from any cause, under each fit.",
        );
    }
    let ratios = of_all(&|own| own.ratios_against_reference())?;
    for (place, own) in ratios[0].iter().enumerate() {
        draw(
            "hazard-ratio",
            place,
            &format!("{}. ", own.label),
            Axis::new("Hazard ratio").log(),
            named(&ratios, place),
            "The ratio of the modelled hazards, under each fit.",
        );
    }
    Ok(figures)
}
