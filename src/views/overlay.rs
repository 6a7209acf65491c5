//! Several fits of one trial on shared axes, over what was observed.

use models::predict::Estimate;

use super::Figure;
use super::curves::conditional_axis;
use super::plot::{Axis, Canvas, Curves, Series};
use crate::error::{Result, require};
use crate::findings::curves::FittedCurves;

/// Black is kept for what was observed.
const MOST_FITS: usize = 9;
/// More bands than this hide each other.
const MOST_BANDS: usize = 2;

/// For each group: survival, conditional survival and the hazard. Then any hazard ratios.
pub(crate) fn figures(fits: &[(&str, FittedCurves)]) -> Result<Vec<Figure>> {
    let (first, unit) = (&fits[0].1, fits[0].1.fit.design().unit);
    let are_alike = (fits.iter())
        .all(|(_, curves)| curves.groups == first.groups && curves.fit.design().unit == unit);
    let problem =
        format!("a figure holds up to {MOST_FITS} fits, with the same groups and unit of time");
    require(
        fits.len() <= MOST_FITS && are_alike,
        "others",
        problem,
        "draw them apart",
    )?;
    type Line = fn(String, usize, &[Estimate]) -> Series;
    let of_each = |line: Line, of: &dyn for<'c> Fn(&'c FittedCurves) -> Option<&'c [Estimate]>| {
        let lines = (fits.iter().enumerate()).filter_map(|(at, (name, curves))| {
            let line = line(name.to_string(), Series::beside_black(at), of(curves)?);
            Some(match fits.len() > MOST_BANDS {
                true => line.without_bands(),
                false => line,
            })
        });
        Vec::from_iter(lines)
    };
    let over_time = |y, series| Curves::new(Axis::time(unit), y, series).svg();
    let mut figures = Vec::new();
    for (group, labels) in first.groups.iter().enumerate() {
        let whom = (labels.first()).map_or(String::new(), |_| format!("{}. ", first.name(labels)));
        let mut add = |name: &str, svg: Canvas, caption: &str| {
            let name = format!("overlay-{name}-{}", group + 1);
            figures.push(Figure::new(name, svg, format!("{whom}{caption}")));
        };
        let mut series = of_each(Series::survival, &|of| Some(&of.survival[0].fitted[group]));
        let observed = first.survival[0].observed_in(labels);
        series.extend(observed.map(|curve| Series::steps("Kaplan–Meier", Series::BLACK, curve)));
        let at_risk = first.at_risk(|shown| shown == labels);
        let svg = Curves::of_survival(unit, series).svg_above(&at_risk);
        let caption = "Survival under each fit, over the Kaplan–Meier estimate.";
        add("survival", svg, caption);

        let mut series = of_each(Series::of_means, &|of| {
            Some(&of.conditional.as_ref()?.fitted[group])
        });
        let observed = first.conditional.as_ref();
        series.extend(observed.and_then(|of| of.through_each_year(labels, "Trial", Series::BLACK)));
        for source in (fits.iter()).flat_map(|(_, of)| of.external_conditional(Some(labels))) {
            if series.iter().all(|known| known.label != source.label) {
                let colour = Series::beside_black(series.len());
                series.push(Series { colour, ..source });
            }
        }
        let caption = "Survival among those alive a year earlier. Points are what each source observed, with 95% intervals.";
        let svg = over_time(conditional_axis(), series);
        add("conditional-survival", svg, caption);

        let series = of_each(Series::of_medians, &|of| Some(&of.hazard.as_ref()?[group]));
        let svg = over_time(Axis::rate("Hazard", unit).including(0.0), series);
        let caption = "The hazard of death from any cause, under each fit.";
        add("hazard", svg, caption);
    }
    for (at, ratio) in first.ratios.iter().enumerate() {
        let series = of_each(Series::of_medians, &|of| {
            Some(&of.ratios.get(at)?.estimates)
        });
        let caption = ratio.label() + ". The ratio of the modelled hazards, under each fit.";
        let svg = Curves::of_ratios(unit, "Hazard ratio", series).svg();
        let name = format!("overlay-hazard-ratio-{}", at + 1);
        figures.push(Figure::new(name, svg, caption));
    }
    Ok(figures)
}
