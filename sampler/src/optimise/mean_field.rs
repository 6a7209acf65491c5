//! The independent normals that are nearest a posterior (Kucukelbir and others 2017).
//!
//! They seek mass and not height, and so keep out of the neck of a funnel, where a mode lies.

use linalg::add_scaled;

use super::Evaluator;
use crate::Error;
use crate::random::{Stream, standard_normals};

/// Steps of Adam (Kingma and Ba 2015), each from a pair of opposite draws.
const STEPS: usize = 800;
const FIRST_SD: f64 = 0.1;
/// The rate falls evenly in its logarithm from the first to the last.
const RATES: [f64; 2] = [0.3, 0.02];
/// The shares of a new gradient in its running mean, and in its running square.
const MEMORIES: [f64; 2] = [0.2, 0.05];

/// The means and the standard deviations, from a `start`.
pub(crate) fn mean_field(evaluator: &mut Evaluator, start: &[f64]) -> Result<[Vec<f64>; 2], Error> {
    let size = start.len();
    let (mut means, mut sds) = (start.to_vec(), vec![FIRST_SD; size]);
    let (mut running, mut squares) = (vec![0.0; 2 * size], vec![0.0; 2 * size]);
    let (mut rng, mut gradient) = (Stream::Search.open(), vec![0.0; size]);
    for step in 0..STEPS {
        let noise = Vec::from_iter(
            standard_normals(&mut rng, size)
                .iter()
                .zip(&sds)
                .map(|(normal, sd)| normal * sd),
        );
        // In the means, and then in the logarithms of the standard deviations, to which the entropy adds one.
        let (mut slopes, mut is_inside) = ([vec![0.0; size], vec![1.0; size]].concat(), true);
        for side in [1.0, -1.0] {
            is_inside &= evaluator
                .evaluate(&linalg::moved(&means, side, &noise), &mut gradient)?
                .is_some();
            add_scaled(&mut slopes, 0.5, &gradient);
            for at in 0..size {
                slopes[size + at] += 0.5 * side * noise[at] * gradient[at];
            }
        }
        if !is_inside || !linalg::dot(&slopes, &slopes).is_finite() {
            sds.iter_mut().for_each(|sd| *sd *= 0.9);
            continue;
        }
        let rate = RATES[0] * (RATES[1] / RATES[0]).powf(step as f64 / STEPS as f64);
        for (at, slope) in slopes.into_iter().enumerate() {
            // One wild gradient would otherwise stall its coordinate for hundreds of steps.
            let limit = if squares[at] > 0.0 {
                10.0 * f64::sqrt(squares[at])
            } else {
                f64::INFINITY
            };
            let slope = slope.clamp(-limit, limit);
            running[at] += MEMORIES[0] * (slope - running[at]);
            squares[at] += MEMORIES[1] * (slope * slope - squares[at]);
            let change = rate * running[at] / (squares[at].sqrt() + f64::MIN_POSITIVE);
            match at.checked_sub(size) {
                None => means[at] += change * sds[at].sqrt(),
                Some(at) => sds[at] *= (0.5 * change).exp(),
            }
        }
    }
    Ok([means, sds])
}
