//! A density that counts its evaluations, and the search for a point inside its support.

use crate::point::Point;
use linalg::{add_scaled, dot, moved};
use rand::RngExt;

use super::Wall;
use crate::random::{Stream, standard_normals};
use crate::{Density, Error, Observer, Target};

/// A function to maximise.
pub(crate) trait Objective {
    /// The point at `position`, or `None` outside the support.
    fn at(&mut self, position: Vec<f64>) -> Result<Option<Point>, Error>;

    /// The same at several positions, which may be cheaper together.
    fn at_each(&mut self, positions: Vec<Vec<f64>>) -> Result<Vec<Option<Point>>, Error> {
        positions
            .into_iter()
            .map(|position| self.at(position))
            .collect()
    }
}

fn are_finite(values: &[f64]) -> bool {
    (values.iter()).fold(true, |all, value| all & value.is_finite())
}

pub(crate) struct Evaluator<'a> {
    density: Box<dyn Density + 'a>,
    observer: &'a dyn Observer,
    pub(crate) gradients: u64,
    /// Their barriers are added to the density. There are none outside the search for a mode.
    pub(crate) walls: Vec<Wall>,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn exact(target: &'a dyn Target, observer: &'a dyn Observer) -> Self {
        Self {
            density: target.exact_density(),
            observer,
            gradients: 0,
            walls: Vec::new(),
        }
    }

    pub(crate) fn for_chain(target: &'a dyn Target, observer: &'a dyn Observer) -> Self {
        Self {
            density: target.density(),
            observer,
            gradients: 0,
            walls: Vec::new(),
        }
    }

    /// An exact evaluator of another target, under the same observer.
    pub(crate) fn of<'t>(&self, target: &'t dyn Target) -> Evaluator<'t>
    where
        'a: 't,
    {
        Evaluator::exact(target, self.observer)
    }

    /// The log-density, or `None` if it or its gradient is not finite.
    pub(crate) fn evaluate(
        &mut self,
        position: &[f64],
        gradient: &mut [f64],
    ) -> Result<Option<f64>, Error> {
        if self.observer.should_stop() {
            return Err(Error::Interrupted);
        }
        if !are_finite(position) {
            return Ok(None);
        }
        self.gradients += 1;
        let value = self.density.evaluate(position, gradient)?;
        Ok(self.within_walls(value, position, gradient))
    }

    fn within_walls(&self, mut value: f64, position: &[f64], gradient: &mut [f64]) -> Option<f64> {
        for wall in &self.walls {
            value += wall.barrier(position, gradient);
        }
        (value.is_finite() && are_finite(gradient)).then_some(value)
    }

    /// Passes those of the `positions` that are finite to `evaluate`, in batches. The others have no result.
    fn in_batches<T>(
        &mut self,
        positions: &[Vec<f64>],
        evaluate: impl Fn(&mut Self, &[&[f64]]) -> Result<Vec<Option<T>>, Error>,
    ) -> Result<Vec<Option<T>>, Error> {
        let finite = Vec::from_iter(
            positions
                .iter()
                .map(Vec::as_slice)
                .filter(|x| are_finite(x)),
        );
        let mut results = Vec::new();
        for batch in finite.chunks(self.density.batch_size()) {
            if self.observer.should_stop() {
                return Err(Error::Interrupted);
            }
            self.gradients += batch.len() as u64;
            results.extend(evaluate(self, batch)?);
        }
        let mut results = results.into_iter();
        let result = |position: &Vec<f64>| are_finite(position).then(|| results.next()?)?;
        Ok(positions.iter().map(result).collect())
    }

    /// The same as [`value`](Self::value) at several positions.
    pub(crate) fn value_each(&mut self, positions: &[Vec<f64>]) -> Result<Vec<Option<f64>>, Error> {
        self.in_batches(positions, |evaluator, batch| {
            let values = evaluator.density.value_each(batch)?.into_iter();
            Ok(values
                .map(|value| value.is_finite().then_some(value))
                .collect())
        })
    }

    /// The log-density alone, or `None` if it is not finite.
    pub(crate) fn value(&mut self, position: &[f64]) -> Result<Option<f64>, Error> {
        if self.observer.should_stop() {
            return Err(Error::Interrupted);
        }
        if !are_finite(position) {
            return Ok(None);
        }
        self.gradients += 1;
        Ok(Some(self.density.value(position)?).filter(|value| value.is_finite()))
    }

    /// The point at `preferred`, or failing that at a random place ever farther from it.
    pub(crate) fn start(&mut self, preferred: &[f64], dimension: usize) -> Result<Point, Error> {
        if preferred.len() != dimension {
            return Err(Error::Input(format!(
                "the starting point has {} coordinates, but the model has {dimension}",
                preferred.len()
            )));
        }
        let mut rng = Stream::Search.open();
        for attempt in 0..400 {
            let radius = if attempt == 0 {
                0.0
            } else {
                0.01 * 1.02_f64.powi(attempt)
            };
            let jitter: Vec<f64> = preferred
                .iter()
                .map(|_| rng.random_range(-1.0..1.0))
                .collect();
            if let Some(point) = self.at(moved(preferred, radius, &jitter))? {
                return Ok(point);
            }
        }
        Err(Error::NoStart)
    }

    /// Frees a climb that is pressed against the edge of the support, by trying random points
    /// between `point` and its Newton step. `colour` turns standard normals into a displacement.
    pub(crate) fn leave_edge(
        &mut self,
        point: Point,
        newton: &[f64],
        colour: &dyn Fn(&[f64]) -> Vec<f64>,
    ) -> Result<Point, Error> {
        let mut rng = Stream::Search.open();
        let mut best = point.clone();
        for attempt in 0..48 {
            let length = 0.5_f64.powi(attempt % 6);
            let noise = colour(&standard_normals(&mut rng, newton.len()));
            let reach = dot(newton, &point.gradient).sqrt().max(1.0);
            let mut position = moved(&point.position, length, newton);
            add_scaled(
                &mut position,
                length * reach / (newton.len() as f64).sqrt(),
                &noise,
            );
            if let Some(tried) = self.at(position)?.filter(|tried| tried.value > best.value) {
                best = tried;
            }
        }
        Ok(best)
    }
}

impl Objective for Evaluator<'_> {
    fn at(&mut self, position: Vec<f64>) -> Result<Option<Point>, Error> {
        Point::evaluated(position, |position, gradient| {
            self.evaluate(position, gradient)
        })
    }

    fn at_each(&mut self, positions: Vec<Vec<f64>>) -> Result<Vec<Option<Point>>, Error> {
        self.in_batches(&positions, |evaluator, batch| {
            let mut gradients = vec![vec![0.0; batch[0].len()]; batch.len()];
            let mut slices = Vec::from_iter(gradients.iter_mut().map(Vec::as_mut_slice));
            let values = evaluator.density.evaluate_each(batch, &mut slices)?;
            let point = |((position, value), mut gradient): ((&&[f64], f64), Vec<f64>)| {
                Some(Point {
                    value: evaluator.within_walls(value, position, &mut gradient)?,
                    position: position.to_vec(),
                    gradient,
                })
            };
            Ok(batch.iter().zip(values).zip(gradients).map(point).collect())
        })
    }
}
