//! Reconstructed rows against the points that they came from.

use survival::nonparametric::Digitised;

use super::plot::{Axis, Curves, Mark, Series};

pub(crate) struct Arm {
    pub name: String,
    pub points: Digitised,
    /// The Kaplan–Meier curve of its rows.
    pub steps: Vec<(f64, f64)>,
}

pub(crate) fn figure(arms: &[Arm]) -> String {
    let series = arms.iter().enumerate().flat_map(|(colour, arm)| {
        let label = |what: &str| format!("{} {what}", arm.name).trim().to_owned();
        [
            Series::exact(
                label("digitised"),
                colour,
                Mark::Points,
                arm.points.given.iter().copied(),
            ),
            Series::exact(
                label("reconstructed"),
                if arms.len() == 1 {
                    Series::BLACK
                } else {
                    colour
                },
                Mark::Steps,
                arm.steps.iter().copied(),
            ),
        ]
    });
    Curves::new(
        Axis::new("Time").including(0.0),
        Axis::probability("Survival"),
        series.collect(),
    )
    .svg()
}
