//! Finds a posterior that has no finite mass, which no number of draws can mend.

use feedback::{Code, Diagnostic};

use super::tails::most_changed;
use crate::diagnostics::summarise;
use crate::optimise::{Evaluator, Limits, fit_nested};
use crate::{Chain, Error, Target};

/// A coordinate whose draws span less than this has not run away. For a block's scale it is eleven
/// powers of ten, which is about as far as the change of variables can follow.
const LONGEST_SPAN: f64 = 25.0;
/// Nor has one with so many effective draws.
const SETTLED_ESS: f64 = 100.0;
/// Beyond these a coordinate has lost the digits of the others, and a value will soon overflow.
const LARGEST_COORDINATE: f64 = 1e12;
const LARGEST_VALUE: f64 = 1e100;
const MOST_PROBED: usize = 3;
/// A profile is probed so many times as far out as the farthest draw.
const FAR: f64 = 64.0;
const PROFILE: Limits = Limits {
    iterations: 100,
    tolerance: 0.05,
};

/// One coordinate's draws.
struct Reach<'a> {
    coordinate: usize,
    span: f64,
    /// The draw in which it is farthest from the target's start, and that distance with its sign.
    draw: &'a [f64],
    distance: f64,
}

/// A warning if some coordinate has run away, and nothing would bring it back.
pub(crate) fn improper(
    target: &dyn Target,
    evaluator: &mut Evaluator,
    chains: &[Chain],
) -> Result<Option<Diagnostic>, Error> {
    let (start, dimension) = (target.initial(), target.dimension());
    let draws = || {
        chains
            .iter()
            .flat_map(|chain| chain.positions.chunks(dimension))
    };
    let mut ends = vec![[f64::INFINITY, f64::NEG_INFINITY]; dimension];
    for draw in draws() {
        for ([lowest, highest], &value) in ends.iter_mut().zip(draw) {
            (*lowest, *highest) = (lowest.min(value), highest.max(value));
        }
    }
    let reach = |coordinate: usize| {
        let ([lowest, highest], distance) = (ends[coordinate], |draw: &[f64]| {
            draw[coordinate] - start[coordinate]
        });
        let is_far = highest - lowest > LONGEST_SPAN || highest.max(-lowest) > LARGEST_COORDINATE;
        let draw = is_far
            .then(|| draws().max_by(|a, b| distance(a).abs().total_cmp(&distance(b).abs())))??;
        Some(Reach {
            coordinate,
            span: highest - lowest,
            draw,
            distance: distance(draw),
        })
    };
    let mut suspects = Vec::from_iter((0..dimension).filter_map(reach));
    if suspects.is_empty() {
        return Ok(None);
    }
    suspects.sort_by(|a, b| b.distance.abs().total_cmp(&a.distance.abs()));
    let blocks = target.gaussian_blocks();
    let is_scale = |suspect: &&Reach| {
        blocks
            .iter()
            .any(|block| block.scales.contains(&suspect.coordinate))
    };
    if let Some(scale) = suspects
        .iter()
        .filter(is_scale)
        .find(|scale| spans_powers(scale, &blocks))
    {
        return Ok(Some(warning(target, scale)));
    }
    let is_unsettled = |suspect: &&Reach| {
        let series = |chain: &Chain| {
            Vec::from_iter(
                chain
                    .positions
                    .chunks(dimension)
                    .map(|draw| draw[suspect.coordinate]),
            )
        };
        let series = Vec::from_iter(chains.iter().map(series));
        summarise(&Vec::from_iter(series.iter().map(Vec::as_slice)))
            .ess_bulk
            .max(0.0)
            < SETTLED_ESS
    };
    for suspect in suspects.iter().filter(is_unsettled).take(MOST_PROBED) {
        let mut nearer = suspect.draw.to_vec();
        nearer[suspect.coordinate] = start[suspect.coordinate];
        let overflows = |position: &[f64]| {
            target
                .constrain(position)
                .iter()
                .any(|value| value.abs() > LARGEST_VALUE)
        };
        if suspect.distance.abs() > LARGEST_COORDINATE
            || (overflows(suspect.draw) && !overflows(&nearer))
            || is_flat_beyond(evaluator, suspect, &start)?
        {
            return Ok(Some(warning(target, suspect)));
        }
    }
    Ok(None)
}

/// Whether some block's weights change over the span of a scale as they would over that of a log sd.
fn spans_powers(scale: &Reach, blocks: &[crate::GaussianBlock]) -> bool {
    blocks.iter().any(|block| {
        let weights = |back: f64| {
            let value =
                |&at: &usize| scale.draw[at] - if at == scale.coordinate { back } else { 0.0 };
            (block.weights)(&Vec::from_iter(block.scales.iter().map(value)))
        };
        let mut pairs = weights(0.0)
            .into_iter()
            .zip(weights(scale.span.copysign(scale.distance)));
        pairs.any(|(far, near)| (far / near).ln().abs() > 2.0 * LONGEST_SPAN)
    })
}

/// Whether the coordinate's profile falls no faster than the inverse of the distance.
fn is_flat_beyond(
    evaluator: &mut Evaluator,
    suspect: &Reach,
    start: &[f64],
) -> Result<bool, Error> {
    let at = suspect.coordinate;
    let mut profile = |from: &[f64], multiple: f64| {
        let held = [(at, start[at] + multiple * suspect.distance)];
        let top = fit_nested(evaluator, from, &held, &<[f64]>::to_vec, PROFILE)?;
        Ok::<_, Error>(top.map_or(f64::NEG_INFINITY, |top| top.value))
    };
    // Others may have run away with it, along a ridge.
    let scaled = |(value, start): (&f64, &f64)| match (value - start).abs() > LONGEST_SPAN {
        true => start + FAR * (value - start),
        false => *value,
    };
    let along_ridge = Vec::from_iter(suspect.draw.iter().zip(start).map(scaled));
    let far = profile(&along_ridge, FAR)?.max(profile(suspect.draw, FAR)?);
    Ok(profile(suspect.draw, 1.0)? - far < 1.05 * FAR.ln())
}

fn warning(target: &dyn Target, suspect: &Reach) -> Diagnostic {
    let mut nearer = suspect.draw.to_vec();
    nearer[suspect.coordinate] = 0.0;
    let problem = format!(
        "The posterior is improper, or nearly so: neither the data nor the priors bound {}, so the draws mean nothing",
        most_changed(target, suspect.draw, &nearer)
    );
    Diagnostic::warning(Code::Improper, problem)
        .with_remedy("give it a proper prior, or drop a term that repeats another")
}
