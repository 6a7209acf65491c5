//! Effects that only their block's scale bounds, such as that of one of a few hospitals in which nobody died.

use linalg::median;

use super::Geometry;
use super::conditional::Conditional;
use super::expansion::Expansion;
use super::marginal::{map_scales, move_scales};
use super::pattern::Pattern;
use super::profiles::TAIL;
use super::search::TRIAL_DRAWS;
use super::weights::scales_of;
use crate::optimise::{Evaluator, Limits, Objective, climb};
use crate::{Error, GaussianBlock};

/// A scale is tried so many standard deviations out, if that divides a weight by more than the second number.
const WIDE_SCALE: f64 = 3.5;
const LEAST_WIDENING: f64 = 3.0;
/// An effect whose density then falls by less than this has no bound but that scale.
const LEAST_FALL: f64 = 1.0;
/// A funnel is expanded at this multiple of the scores at which it was found. The log weights may then
/// vary by so much more.
const FURTHER: f64 = 1.3;
const WIDENING_ALLOWANCE: f64 = 2.0;

impl Geometry {
    /// Normals in which scales of the `chosen` small blocks are far out, if that opens a far longer tail for
    /// some effect than its normal has. The expansion credits a level without events with a precision
    /// that it loses as its effect falls. Long steps then never enter that tail, and mix well without it.
    pub(super) fn funnels(
        &self,
        evaluator: &mut Evaluator,
        chosen: impl Fn(&GaussianBlock) -> bool,
    ) -> Result<Option<Vec<f64>>, Error> {
        let mut found: Option<Vec<f64>> = None;
        let layout = &self.layout;
        for block in layout.blocks.iter().filter(|block| chosen(block)) {
            let places = block
                .coefficients
                .clone()
                .filter_map(|at| layout.places[at]);
            let places = Vec::from_iter(places.filter(|&place| place < layout.head_size()));
            for wide in self
                .wide_scales(block)
                .into_iter()
                .filter(|_| !places.is_empty())
            {
                let mut probes = vec![wide; 1 + 2 * places.len()];
                for (pair, &place) in probes[1..].chunks_mut(2).zip(&places) {
                    (pair[0][place], pair[1][place]) = (TAIL, -TAIL);
                }
                if let [Some(middle), tails @ ..] = &self.heights(evaluator, &probes)?[..]
                    && tails
                        .iter()
                        .flatten()
                        .any(|height| middle - height < LEAST_FALL)
                {
                    let all = found.get_or_insert_with(|| vec![0.0; self.dimension()]);
                    for (all, &score) in all
                        .iter_mut()
                        .zip(&probes[0])
                        .filter(|(_, score)| **score != 0.0)
                    {
                        *all = score;
                    }
                }
            }
        }
        Ok(found)
    }

    /// Normals in which one scale of the `block` is far out, on a side that much weakens its prior.
    fn wide_scales(&self, block: &GaussianBlock) -> Vec<Vec<f64>> {
        let (layout, origin) = (&self.layout, vec![0.0; self.dimension()]);
        let weights = |normals: &Vec<f64>| {
            let (positions, _) = self.place_each(std::slice::from_ref(normals));
            (block.weights)(&scales_of(&block.scales, &positions[0]))
        };
        let (usual, mut found) = (weights(&origin), Vec::new());
        for (index, _) in layout
            .scales
            .iter()
            .enumerate()
            .filter(|(_, at)| block.scales.contains(at))
        {
            for score in [WIDE_SCALE, -WIDE_SCALE] {
                let mut normals = origin.clone();
                normals[layout.order.len() + index] = score;
                if weights(&normals)
                    .iter()
                    .zip(&usual)
                    .any(|(wide, usual)| LEAST_WIDENING * wide < *usual)
                {
                    found.push(normals);
                }
            }
        }
        found
    }

    /// The same, but expanded where the effects that have no bound have run far out, under the scales of
    /// the `wide` normals. Those effects are then non-centred, and nothing follows them into their tails.
    pub(super) fn widened(
        mut self,
        evaluator: &mut Evaluator,
        pattern: &Pattern,
        wide: &[f64],
        spread: f64,
    ) -> Result<Self, Error> {
        let wider = Vec::from_iter(wide.iter().map(|score| FURTHER * score));
        let start = self.place_each(&[wider]).0.remove(0);
        let layout = &self.layout;
        let expand = |evaluator: &mut Evaluator| {
            let start = evaluator.at(start)?.ok_or(Error::NoStart)?;
            let limits = Limits {
                iterations: 200,
                tolerance: 1e-3,
            };
            let far = climb(evaluator, start, &|gradient| self.solve(gradient), limits)?.point;
            let expansion = Expansion::measure(evaluator, layout, pattern, &far, None)?;
            let mut point = evaluator.at(self.mode.clone())?.ok_or(Error::NoStart)?;
            let mut conditional =
                Conditional::new(layout, &expansion, layout.weights(&point.position))?;
            move_scales(evaluator, layout, &expansion, &mut conditional, &mut point)?;
            let (_, scales) = map_scales(evaluator, layout, &conditional, &point)?;
            Ok((conditional, scales))
        };
        let (mut conditional, mut scales) = match expand(evaluator) {
            Err(Error::Numerical(_) | Error::NoStart) => return Ok(self),
            expanded => expanded?,
        };
        let mut swap = |geometry: &mut Self| {
            std::mem::swap(&mut geometry.conditional, &mut conditional);
            std::mem::swap(&mut geometry.scales, &mut scales);
        };
        swap(&mut self);
        // A few draws meet the wall on the other side, and the rest show whether the bulk is still followed.
        let weights = self.log_weights(evaluator, TRIAL_DRAWS)?;
        let middle = median(weights.iter().copied()).unwrap_or(0.0);
        let deviation =
            median(weights.iter().map(|weight| (weight - middle).abs())).unwrap_or(f64::INFINITY);
        if deviation > spread + WIDENING_ALLOWANCE {
            swap(&mut self);
        }
        Ok(self)
    }
}
