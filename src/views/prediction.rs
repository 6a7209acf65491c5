//! Any prediction as a picture: curves over time, slices along a number, a surface over both, or a forest.

use models::predict::{Estimate, Quantity, Question};

use super::plot::{
    Axis, Canvas, Curves, Forest, HeatMap, Interval, Mark, Series, duration, stacked,
};
use crate::error::{Result, bad_option};
use crate::fit::Fit;

const CURVES_IN_PANEL: usize = 6;
/// A number with more values than this is an axis, and not a set of groups.
const FEW_VALUES: usize = 6;
const MOST_PANELS: usize = 24;
const MOST_ROWS: usize = 400;

pub(crate) struct Picture<'a> {
    pub fit: &'a Fit,
    pub question: &'a Question,
    pub by: &'a [String],
    pub estimates: &'a [Estimate],
}

/// Estimates in groups by a `key`, in the order of their first members.
fn grouped<'e>(
    estimates: impl IntoIterator<Item = &'e Estimate>,
    key: impl Fn(&Estimate) -> String,
) -> Vec<(String, Vec<&'e Estimate>)> {
    let (mut groups, mut places) = (Vec::new(), std::collections::HashMap::new());
    for estimate in estimates {
        let place = *places.entry(key(estimate)).or_insert_with_key(|key| {
            groups.push((key.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(estimate);
    }
    groups
}

impl<'a> Picture<'a> {
    pub fn svg(&self) -> Result<String> {
        let (times, along) = (self.question.measure.times.len(), self.numeric_column());
        let value = |column: usize| {
            move |estimate: &Estimate| estimate.labels[column].parse().unwrap_or(f64::NAN)
        };
        let panels = match along {
            Some(column) if times > FEW_VALUES => self.surfaces(column, value(column)),
            Some(column) => self.curves(
                Axis::new(self.fit.label(&self.by[column])),
                value(column),
                |at| self.name(at, along, true),
            ),
            None if times > 1 => self.curves(
                self.time_axis(),
                |at| at.time,
                |at| self.name(at, None, false),
            ),
            None => self.forest(),
        };
        if panels.len() > MOST_PANELS || panels.is_empty() {
            return Err(bad_option(
                "plot",
                "there are too many groups for one picture",
                "ask for fewer",
            ));
        }
        Ok(stacked(panels).to_string())
    }

    fn numeric_column(&self) -> Option<usize> {
        (0..self.by.len()).find(|&column| {
            let values = grouped(self.estimates, |estimate| estimate.labels[column].clone());
            let is_level = self.fit.design().levels(&self.by[column]).is_some();
            !is_level
                && values.len() > FEW_VALUES
                && values.iter().all(|(label, _)| label.parse::<f64>().is_ok())
        })
    }

    /// An estimate's group in words, `without` one column.
    fn name(&self, estimate: &Estimate, without: Option<usize>, with_time: bool) -> String {
        let labels = (self.by.iter().zip(&estimate.labels).enumerate())
            .filter(|(column, _)| Some(*column) != without);
        let labels = labels.map(|(_, (column, label))| self.fit.level_label(column, label));
        let time = (with_time && !self.question.measure.times.is_empty()).then(|| {
            match self.question.measure.quantity {
                Quantity::Quantile => format!("share {}", estimate.time),
                _ => format!("at {}", duration(estimate.time, self.fit.design().unit)),
            }
        });
        Vec::from_iter(labels.chain(time)).join(", ")
    }

    fn time_axis(&self) -> Axis {
        match self.question.measure.quantity {
            Quantity::Quantile => Axis::new("Share who have died"),
            _ => Axis::time(self.fit.design().unit),
        }
    }

    fn axis(&self) -> Axis {
        let (question, quantity) = (self.question, self.question.measure.quantity);
        let name = quantity.to_string().replace('-', " ");
        let name = match (quantity, &question.contrast) {
            (Quantity::HazardRatio | Quantity::AvoidableDeaths, _) | (_, None) => {
                name[..1].to_uppercase() + &name[1..]
            }
            _ if question.is_ratio() => format!("Ratio of {name}"),
            _ => format!("Difference in {name}"),
        };
        match (
            question.is_ratio(),
            question.measure.quantity.is_probability(),
        ) {
            (true, _) => Axis::new(name).log(),
            (_, true) => Axis::new(name).percent().including(0.0),
            _ => Axis::new(name),
        }
    }

    fn reference(&self) -> Option<f64> {
        (self.question.contrast.is_some()).then(|| f64::from(self.question.is_ratio()))
    }

    /// A few draws can decide the mean of a hazard or a ratio.
    fn centre(&self, estimate: &Estimate) -> f64 {
        if self.question.is_ratio() || self.question.measure.quantity.is_hazard() {
            estimate.median
        } else {
            estimate.mean
        }
    }

    fn interval(&self, estimate: &Estimate) -> Interval {
        Interval::new(self.centre(estimate), estimate.lower, estimate.upper)
    }

    /// The axis, made to hold every estimate so that panels share it.
    fn shared_axis(&self) -> Axis {
        (self.axis()).spanning(self.estimates.iter().map(|at| self.centre(at)))
    }

    fn curves(
        &self,
        x: Axis,
        place: impl Fn(&Estimate) -> f64,
        name: impl Fn(&Estimate) -> String,
    ) -> Vec<Canvas> {
        let panel = |groups: &[(String, Vec<&Estimate>)]| {
            let series = groups.iter().enumerate().map(|(colour, (label, members))| {
                let mut points =
                    Vec::from_iter(members.iter().map(|at| (place(at), self.interval(at))));
                points.sort_by(|a, b| a.0.total_cmp(&b.0));
                Series::new(label.clone(), colour, Mark::Line, points)
            });
            let curves = Curves::new(x.clone(), self.shared_axis(), series.collect());
            curves.against(self.reference()).svg()
        };
        grouped(self.estimates, name)
            .chunks(CURVES_IN_PANEL)
            .take(MOST_PANELS + 1)
            .map(panel)
            .collect()
    }

    fn surfaces(&self, column: usize, value: impl Fn(&Estimate) -> f64) -> Vec<Canvas> {
        let surface = |(title, mut members): (String, Vec<&Estimate>)| {
            members.sort_by(|a, b| {
                value(a)
                    .total_cmp(&value(b))
                    .then(a.time.total_cmp(&b.time))
            });
            let times = self.question.measure.times.len();
            let row = |row: &[&Estimate]| {
                (
                    value(row[0]),
                    row.iter().map(|at| self.centre(at)).collect(),
                )
            };
            HeatMap {
                title,
                x: self.time_axis(),
                y: Axis::new(self.fit.label(&self.by[column])),
                scale: self.shared_axis(),
                columns: members[..times].iter().map(|at| at.time).collect(),
                rows: members.chunks(times).map(row).collect(),
            }
            .svg()
        };
        let groups = grouped(self.estimates, |at| self.name(at, Some(column), false));
        groups
            .into_iter()
            .take(MOST_PANELS + 1)
            .map(surface)
            .collect()
    }

    fn forest(&self) -> Vec<Canvas> {
        let rows = (self.estimates.iter()).map(|at| (self.name(at, None, true), self.interval(at)));
        let forest = || Forest::new(self.axis(), self.reference(), rows).svg();
        Vec::from_iter((self.estimates.len() <= MOST_ROWS).then(forest))
    }
}
