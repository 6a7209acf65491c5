//! Several fits of one trial on shared axes, over what was observed.

use super::Figure;
use super::curves::conditional_axis;
use super::plot::{Axis, Curves, Series};
use crate::error::{Result, require};
use crate::findings::curves::FittedCurves;

/// Black is kept for what was observed.
const MOST_FITS: usize = 9;
/// More bands than this hide each other.
const MOST_BANDS: usize = 2;

/// For each group: survival, conditional survival and the hazard. Then any hazard ratios.
pub(crate) fn figures(fits: &[(&str, FittedCurves)]) -> Result<Vec<Figure>> {
    let (first, unit) = (&fits[0].1, fits[0].1.fit.design().unit);
    let are_alike =
        (fits.iter()).all(|(_, own)| own.groups == first.groups && own.fit.design().unit == unit);
    let problem =
        format!("a figure holds up to {MOST_FITS} fits, with the same groups and unit of time");
    require(
        fits.len() <= MOST_FITS && are_alike,
        "others",
        problem,
        "draw them apart",
    )?;
    let of_each = |line: &dyn Fn(&FittedCurves, String, usize) -> Option<Series>| -> Vec<Series> {
        let lines = fits
            .iter()
            .enumerate()
            .filter_map(|(at, (name, own))| line(own, name.to_string(), Series::beside_black(at)));
        lines
            .map(|line| {
                if fits.len() > MOST_BANDS {
                    line.without_bands()
                } else {
                    line
                }
            })
            .collect()
    };
    let (mut figures, over_time) = (Vec::new(), |y, series| {
        Curves::new(Axis::time(unit), y, series)
    });
    for (group, labels) in first.groups.iter().enumerate() {
        let whom = (labels.first()).map_or(String::new(), |_| format!("{}. ", first.name(labels)));
        let mut add = |name: &str, svg: String, caption: &str| {
            figures.push(Figure::new(
                format!("overlay-{name}-{}", group + 1),
                svg,
                format!("{whom}{caption}"),
            ));
        };
        let mut series = of_each(&|own, name, colour| {
            Some(Series::survival(
                name,
                colour,
                &own.survival[0].fitted[group],
            ))
        });
        let observed = first.survival[0].observed_in(labels);
        series.extend(observed.map(|own| Series::steps("Kaplan–Meier", Series::BLACK, own)));
        let svg = Curves::of_survival(unit, series).svg_above(&first.at_risk(|own| own == labels));
        add(
            "survival",
            svg,
            "Survival under each fit, over the Kaplan–Meier estimate.",
        );

        let mut series = of_each(&|own, name, colour| {
            Some(Series::of_means(
                name,
                colour,
                &own.conditional.as_ref()?.fitted[group],
            ))
        });
        series.extend(
            (first.conditional.iter())
                .filter_map(|own| own.through_each_year(labels, "Trial", Series::BLACK)),
        );
        for source in fits
            .iter()
            .flat_map(|(_, own)| own.external_conditional(Some(labels)))
        {
            if series.iter().all(|known| known.label != source.label) {
                let colour = Series::beside_black(series.len());
                series.push(Series { colour, ..source });
            }
        }
        let caption = "Survival among those alive a year earlier. Points are what each source observed, with 95% intervals.";
        add(
            "conditional-survival",
            over_time(conditional_axis(), series).svg(),
            caption,
        );

        let series = of_each(&|own, name, colour| {
            Some(Series::of_medians(
                name,
                colour,
                &own.hazard.as_ref()?[group],
            ))
        });
        let svg = over_time(Axis::rate("Hazard", unit).including(0.0), series).svg();
        add(
            "hazard",
            svg,
            "The hazard of death from any cause, under each fit.",
        );
    }
    for (at, ratio) in first.ratios.iter().enumerate() {
        let series = of_each(&|own, name, colour| {
            Some(Series::of_medians(
                name,
                colour,
                &own.ratios.get(at)?.estimates,
            ))
        });
        let caption = format!(
            "{}. The ratio of the modelled hazards, under each fit.",
            ratio.label()
        );
        let svg = Curves::of_ratios(unit, "Hazard ratio", series).svg();
        figures.push(Figure::new(
            format!("overlay-hazard-ratio-{}", at + 1),
            svg,
            caption,
        ));
    }
    Ok(figures)
}
