//! Axes: what a caller asks for, and the range and ticks fitted to the data.

use survival::time::TimeUnit;

use super::number;

/// The label and scale of an axis or a colour bar.
#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub(super) label: String,
    log: bool,
    percent: bool,
    years: bool,
    included: Vec<f64>,
}

impl Axis {
    /// A linear axis that fits the data.
    pub fn new(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            ..Self::default()
        }
    }

    /// Time since diagnosis.
    pub fn time(unit: TimeUnit) -> Self {
        Self::new(format!("Time ({unit})")).including(0.0)
    }

    /// A rate, such as a hazard.
    pub fn rate(name: &str, unit: TimeUnit) -> Self {
        Self::new(format!(
            "{name} (per {})",
            unit.name().trim_end_matches('s')
        ))
    }

    /// A probability, from 0 to 100%.
    pub fn probability(label: impl Into<String>) -> Self {
        Self::new(label).percent().including(0.0).including(1.0)
    }

    /// Uses a logarithmic scale, on which values of zero or less are not drawn.
    #[must_use]
    pub fn log(self) -> Self {
        Self { log: true, ..self }
    }

    /// Shows proportions as percentages.
    #[must_use]
    pub fn percent(self) -> Self {
        Self {
            percent: true,
            ..self
        }
    }

    /// Shows calendar years: whole, and with no separator.
    #[must_use]
    pub fn years(self) -> Self {
        Self {
            years: true,
            ..self
        }
    }

    /// Stretches the axis to hold a value.
    #[must_use]
    pub fn including(mut self, value: f64) -> Self {
        self.included.push(value);
        self
    }

    /// Stretches it to hold all of some values, so that several panels can share it.
    pub fn spanning(self, values: impl Iterator<Item = f64> + Clone) -> Self {
        let finite = values.filter(|value| value.is_finite());
        let ends = [finite.clone().reduce(f64::min), finite.reduce(f64::max)];
        ends.into_iter().flatten().fold(self, Self::including)
    }

    pub(super) fn shows(&self, value: f64) -> bool {
        value.abs() < 1e100 && (!self.log || value > 1e-100)
    }

    fn transform(&self, value: f64) -> f64 {
        if self.log {
            value.max(1e-100).log10()
        } else {
            value
        }
    }

    /// The transformed range of the values that can be shown, never empty.
    fn extent(&self, values: impl IntoIterator<Item = f64>) -> (f64, f64) {
        let shown = values
            .into_iter()
            .chain(self.included.iter().copied())
            .filter(|&value| self.shows(value));
        let ends = shown
            .map(|value| self.transform(value))
            .map(|value| (value, value));
        let (low, high) = ends
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((0.0, 1.0));
        if high - low > 1e-9 * high.abs().max(1e-90) {
            return (low, high);
        }
        let half = if low == 0.0 || self.log {
            0.5
        } else {
            0.1 * low.abs()
        };
        (low - half, high + half)
    }

    /// A scale that runs exactly over the values.
    pub(super) fn tight(&self, values: impl IntoIterator<Item = f64>) -> Scale<'_> {
        let (low, high) = self.extent(values);
        Scale {
            axis: self,
            low,
            high,
        }
    }

    /// A scale with room around the values. It takes in `intervals` only as far as leaves the values
    /// a readable share of it, and does not pad past a value that the caller included.
    pub(super) fn padded(
        &self,
        values: impl IntoIterator<Item = f64>,
        intervals: impl IntoIterator<Item = f64>,
    ) -> Scale<'_> {
        let (mut low, mut high) = self.extent(values);
        let reach = if self.log {
            (high - low).max(1.0)
        } else {
            (high - low).max(high.abs()).max(low.abs())
        };
        let (floor, ceiling) = (low - 1.5 * reach, high + 1.5 * reach);
        for end in intervals.into_iter().filter(|&end| self.shows(end)) {
            let end = self.transform(end).clamp(floor, ceiling);
            (low, high) = (low.min(end), high.max(end));
        }
        let margin = 0.04 * (high - low);
        let pad = |end: f64| {
            if self
                .included
                .iter()
                .any(|&value| self.transform(value) == end)
            {
                0.0
            } else {
                margin
            }
        };
        Scale {
            axis: self,
            low: low - pad(low),
            high: high + pad(high),
        }
    }
}

/// An axis with its range, on the transformed scale.
#[derive(Clone, Copy)]
pub(super) struct Scale<'a> {
    pub axis: &'a Axis,
    low: f64,
    high: f64,
}

impl Scale<'_> {
    /// How far along the axis a value lies, held within 0 and 1.
    pub fn share(&self, value: f64) -> f64 {
        ((self.axis.transform(value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    pub fn value_at(&self, share: f64) -> f64 {
        let position = self.low + share * (self.high - self.low);
        if self.axis.log {
            10f64.powf(position)
        } else {
            position
        }
    }

    pub fn holds(&self, value: f64) -> bool {
        let slack = 1e-9 * (self.high - self.low);
        self.axis.shows(value)
            && (self.low - slack..=self.high + slack).contains(&self.axis.transform(value))
    }

    /// Round values with their labels, at most about `most` of them.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let unit = if self.axis.percent { 100.0 } else { 1.0 };
        let label = |value: f64, step: f64| {
            if self.axis.years {
                return format!("{value:.0}");
            }
            number(value * unit, step * unit) + if self.axis.percent { "%" } else { "" }
        };
        if self.axis.log && self.high - self.low > 0.7 {
            let decades = self.low.floor() as i32..=self.high.ceil() as i32;
            let ladder = |multiples: &[f64]| -> Vec<f64> {
                let values = decades
                    .clone()
                    .flat_map(|power| multiples.iter().map(move |m| m * 10f64.powi(power)));
                values.filter(|&value| self.holds(value)).collect()
            };
            let fine = [ladder(&[1.0, 2.0, 5.0]), ladder(&[1.0, 3.0])]
                .into_iter()
                .find(|ticks| ticks.len() <= most + 1);
            let values = fine.unwrap_or_else(|| ladder(&[1.0]));
            let stride = values.len().div_ceil(most + 1).max(1);
            return values
                .into_iter()
                .step_by(stride)
                .map(|value| (value, label(value, value)))
                .collect();
        }
        let (low, high) = (self.value_at(0.0), self.value_at(1.0));
        let least = ((high - low) / most as f64).max(self.axis.years.into());
        let power = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|m| m * power >= least * 0.999)
            .unwrap_or(10.0)
            * power;
        let values = ((low / step).floor() as i64..=(high / step).ceil() as i64)
            .map(|index| index as f64 * step);
        values
            .filter(|&value| self.holds(value))
            .map(|value| (value, label(value, step)))
            .collect()
    }
}
