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
        let finite = |values: &[f64]| {
            values
                .iter()
                .fold(true, |all, value| all & value.is_finite())
        };
        if self.observer.should_stop() {
            return Err(Error::Interrupted);
        }
        if !finite(position) {
            return Ok(None);
        }
        self.gradients += 1;
        let mut value = self.density.evaluate(position, gradient)?;
        for wall in &self.walls {
            value += wall.barrier(position, gradient);
        }
        Ok((value.is_finite() && finite(gradient)).then_some(value))
    }

    /// The log-density alone, or `None` if it is not finite.
    pub(crate) fn value(&mut self, position: &[f64]) -> Result<Option<f64>, Error> {
        if self.observer.should_stop() {
            return Err(Error::Interrupted);
        }
        if !position.iter().all(|value| value.is_finite()) {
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
}
