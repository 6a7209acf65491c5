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
        let (given, steps) = (arm.points.given.clone(), arm.steps.clone());
        let ink = [colour, Series::BLACK][usize::from(arms.len() == 1)];
        [
            Series::exact(label("digitised"), colour, Mark::Points, given),
            Series::exact(label("reconstructed"), ink, Mark::Steps, steps),
        ]
    });
    let x = Axis::new("Time").including(0.0);
    let y = Axis::probability("Survival");
    Curves::new(x, y, series.collect()).svg().to_string()
}
