//! The hazard that a prediction uses: the model's, with any waning, extrapolation and floor.

use engine::{Device, Tensor};
use survival::hazard::{Curve, ENDLESS, Point, Waning, compact};

use super::floor::Raised;
use crate::design::Design;
use crate::predict::Held;
use crate::predict::measure::Value;

/// The curves of some rows: their own, the untreated one for waning, and those of other fits.
pub(crate) struct Curves<'a> {
    pub fitted: (&'a Design, Curve<'a>),
    pub waning: Option<(Waning, Curve<'a>)>,
    pub held: Option<Held>,
    /// Any floor, with the rows that these curves are of.
    pub floor: Option<(&'a Raised<'a>, &'a [u32])>,
    pub others: Vec<(&'a Design, Curve<'a>)>,
    /// Whether the others are of competing causes, and not of all.
    pub compete: bool,
}

impl Curves<'_> {
    fn modelled(&mut self, times: &[f64], device: &Device) -> Point {
        let (design, curve) = &mut self.fitted;
        match &mut self.waning {
            Some((waning, untreated)) => {
                waning.until(&design.family, [curve, untreated], times, device)
            }
            None => curve.over(&design.family.until(times, device)),
        }
    }

    /// The log hazard and the cumulative hazard, on any floor.
    fn floored(&mut self, times: &[f64], device: &Device) -> [Tensor<1>; 2] {
        let extrapolated = self.extrapolated(times, device);
        (self.floor.into_iter()).fold(extrapolated, |curve, (floor, rows)| {
            floor.apply(rows, times, curve, device)
        })
    }

    /// The same under the rule of extrapolation alone.
    pub fn extrapolated(&mut self, times: &[f64], device: &Device) -> [Tensor<1>; 2] {
        let Some(Held { from, is_zero }) = self
            .held
            .filter(|held| times.iter().any(|time| *time > held.from))
        else {
            let point = self.modelled(times, device);
            return [point.log_hazard, point.cumulative];
        };
        let each = |of: &dyn Fn(f64) -> f64| Vec::from_iter(times.iter().map(|&time| of(time)));
        let point = self.modelled(&each(&|time| time.min(from)), device);
        let beyond = compact(&each(&|time| (time - from).max(0.0)), device);
        match is_zero {
            true => [
                point.log_hazard - compact(&each(&|time| ENDLESS * f64::from(time > from)), device),
                point.cumulative,
            ],
            false => [
                point.log_hazard,
                point.cumulative + point.hazard.clamp_max(ENDLESS.sqrt()) * beyond,
            ],
        }
    }

    /// The cumulative hazard of all causes, from the other fits.
    fn overall(&mut self, times: &[f64], device: &Device) -> Tensor<1> {
        let first = match self.compete {
            true => self.floored(times, device)[1].clone(),
            false => engine::column(&[0.0], device),
        };
        (self.others.iter_mut()).fold(first, |sum, (design, curve)| {
            sum + curve.over(&design.family.until(times, device)).cumulative
        })
    }

    /// A value as exp(log factor − cumulative hazard). A factor of 1 is left out.
    pub fn parts(
        &mut self,
        value: Value,
        times: &[f64],
        device: &Device,
    ) -> (Option<Tensor<1>>, Tensor<1>) {
        let zero = || engine::column(&[0.0], device);
        match value {
            Value::One => (None, zero()),
            Value::Survival => (None, self.floored(times, device)[1].clone()),
            Value::Density => {
                let [log_hazard, cumulative] = self.floored(times, device);
                (Some(log_hazard), cumulative)
            }
            Value::Overall => (None, self.overall(times, device)),
            Value::CancerDensity => (
                Some(self.floored(times, device)[0].clone()),
                self.overall(times, device),
            ),
            Value::Cured => match self.fitted.0.family.cure_time() {
                Some(time) => (None, self.modelled(&[time], device).cumulative),
                None => (
                    None,
                    self.fitted.1.cumulative_of_cure().unwrap_or_else(zero),
                ),
            },
        }
    }

    pub fn value(&mut self, value: Value, times: &[f64], device: &Device) -> Tensor<1> {
        match self.parts(value, times, device) {
            (Some(log_factor), cumulative) => (log_factor - cumulative).exp(),
            (None, cumulative) => (-cumulative).exp(),
        }
    }
}
