//! The panels over which survival is integrated, and one patient's life table as weights on them.

use survival::hazard::LevelScale;

use super::{AtMark, ExpectedCourse, Integrals, PANEL_NODES, Panel, SUMS, Sum, geometric};
use crate::cohort::Expected;
use crate::design::Design;
use crate::error::Result;
use crate::predict::{Fitted, Question, Role};

impl Integrals {
    /// Panels end at knots and marks. They widen geometrically: gently where the hazard may be
    /// steep or singular, and faster where the data have shaped a spline.
    pub(crate) fn lay_panels(&mut self, fitted: Fitted, question: &Question) {
        let design = fitted.design;
        let competing = || {
            fitted
                .other_designs()
                .filter(|_| fitted.has(Role::Competing))
        };
        let designs = || competing().chain([design]);
        let end = self.marks[self.marks.len() - 1];
        let waning = (question.changes.waning.iter()).flat_map(|(waning, _)| waning.times());
        let mut breaks: Vec<f64> = designs()
            .flat_map(Design::knots)
            .chain(question.changes.held.map(|held| held.from))
            .chain(waning)
            .chain(self.marks.clone())
            .collect();
        let spline_hazard = designs().all(|design| {
            !design.knots().is_empty() && design.family.level_scale() == LevelScale::LogHazard
        });
        let first = breaks
            .iter()
            .copied()
            .filter(|time| *time > 0.0)
            .fold(design.typical_time, f64::min);
        let singular = design.family.uses_log_time() || self.separate_overall;
        let earliest = match spline_hazard {
            // A density may be infinite at 0, where survival is only steep.
            _ if fitted.has(Role::Competing) && design.family.uses_log_time() => 1e9,
            false => 1000.0,
            true if singular => 27.0,
            true => 3.0,
        };
        breaks.push(first / earliest);
        breaks.retain(|time| *time > 0.0 && *time <= end);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let mut edges = vec![0.0];
        edges.extend(breaks.first());
        for pair in breaks.windows(2) {
            let coarse = match spline_hazard {
                true => pair[1] <= 1.01 * design.last_time,
                false => pair[1] <= first / 10.0,
            };
            edges.extend(geometric(pair[0], pair[1], if coarse { 3.0 } else { 1.3 }).skip(1));
        }
        self.panels = edges
            .windows(2)
            .map(|ends| Panel {
                start: ends[0],
                stop: ends[1],
                mark: self.mark(ends[1]),
            })
            .collect();
    }

    /// Fills `life` for one row of a life table's match, or for no background mortality.
    pub fn follow(
        &self,
        patient: Option<(&Expected, usize)>,
        life: &mut ExpectedCourse,
    ) -> Result<()> {
        let end = self.marks[self.marks.len() - 1];
        let mut stretches: Vec<(f64, f64)> = match patient {
            Some((expected, row)) if !self.panels.is_empty() => expected
                .path(row, end)?
                .iter()
                .map(|segment| (segment.end, segment.rate))
                .collect(),
            _ => vec![(end, 0.0)],
        };
        if let Some(last) = stretches.last_mut() {
            last.0 = f64::INFINITY;
        }
        life.at_nodes.clear();
        let (mut stretch, mut cumulative) = (0, 0.0);
        for &Panel { start, stop, .. } in &self.panels {
            let mut weights = [[0.0; 3]; PANEL_NODES];
            let mut from = start;
            while from < stop {
                let (to, rate) = (stretches[stretch].0.clamp(from, stop), stretches[stretch].1);
                for (node, weight) in self.rule.points() {
                    let time = from + node * (to - from);
                    let alive = weight * (to - from) * (-cumulative - rate * (time - from)).exp();
                    let discounted = if self.discount > 0.0 {
                        alive * (-self.discount * time).exp()
                    } else {
                        alive
                    };
                    let integrands = [discounted, alive * rate, alive * (1.0 - time * rate)];
                    for (sums, share) in weights
                        .iter_mut()
                        .zip(self.lagrange.weights((time - start) / (stop - start)))
                    {
                        sums.iter_mut()
                            .zip(integrands)
                            .for_each(|(sum, value)| *sum += share * value);
                    }
                }
                cumulative += rate * (to - from);
                stretch += usize::from(stretches[stretch].0 <= to);
                from = to;
            }
            life.at_nodes.extend(weights);
        }

        let mut cumulative = vec![0.0; self.marks.len()];
        if let Some((expected, row)) = patient {
            expected.cumulative_hazard(row, &self.marks, &mut cumulative)?;
        }
        life.at_marks.clear();
        for (mark, &time) in self.marks.iter().enumerate() {
            let alive = (-cumulative[mark]).exp();
            let wanted =
                |sum: Sum| patient.filter(|_| self.places[mark * SUMS + sum as usize].is_some());
            let rate =
                wanted(Sum::Density).map_or(Ok(0.0), |(expected, row)| expected.rate(row, time))?;
            let left = wanted(Sum::LifeLost).map_or(Ok(0.0), |(expected, row)| {
                expected.life_expectancy(row, time)
            })?;
            let left = left
                * if self.conditional_expectancy {
                    1.0
                } else {
                    alive
                };
            life.at_marks.push(AtMark { alive, rate, left });
        }
        Ok(())
    }
}
