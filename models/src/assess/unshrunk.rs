//! What each cluster's own patients say of it, for a funnel plot.
//!
//! Shrunk estimates vary less than their errors, so an outlier stays inside limits that are drawn from those.
//! Here each cluster's score U and information I are taken with no cluster effects at all. Then 1 + U / I is a
//! ratio of observed to expected deaths, and its power of 2/3 is close to normal even for a few deaths.

use std::collections::HashMap;

use crate::cohort::Cohort;
use crate::design::{Cluster, Draws};
use crate::error::Result;
use crate::fit::Estimation;
use crate::likelihood::row_by_row;

/// The step in an effect by which derivatives are found.
const STEP: f64 = 1e-3;

/// Sums over a cluster's patients.
#[derive(Clone, Copy, Default)]
struct Sums {
    score: f64,
    /// The deaths that the modelled hazard expects, with the weights and with their squares.
    expected: f64,
    spread: f64,
}

/// Each cluster's distance from the overall value, and its standard deviation if the cluster were like the rest.
/// They are on the scale of the `deviations`: each cluster's draws, less the overall value's. A plain factor has none.
pub(super) fn unshrunk(
    fit: &Estimation,
    cohort: &Cohort,
    column: &str,
    deviations: &[Vec<f64>],
    are_effects: bool,
) -> Result<Option<Vec<[f64; 2]>>> {
    let design = &fit.design;
    let named = design.hazard_clusters().find(|term| term.name() == column);
    let is_innermost = |term: &&Cluster| term.variables.last().is_some_and(|last| last == column);
    let Some(term) = named
        .or_else(|| design.clusters.iter().find(is_innermost))
        .filter(|term| term.labels.len() == deviations.len())
    else {
        return Ok(None);
    };
    // A cluster's survival holds the effects of those that it is nested in.
    let is_part = |other: &&Cluster| {
        if are_effects {
            *other == term
        } else {
            term.variables.starts_with(&other.variables)
        }
    };
    let at = |effect: f64| {
        let mut draw = fit.draws.centre();
        (design.clusters.iter().filter(is_part)).for_each(|other| draw[other.slots()].fill(0.0));
        draw[term.slots()].fill(effect);
        draw
    };
    let [null, around] =
        [at(0.0), [-STEP, 0.0, STEP].map(at).concat()].map(|draws| Draws::new(design.slots, draws));
    let derivatives = |at: &[f64]| {
        [
            (at[2] - at[0]) / (2.0 * STEP),
            (2.0 * at[1] - at[0] - at[2]) / (STEP * STEP),
        ]
    };
    let derivatives = row_by_row(design, cohort, &around, &(), derivatives)?;
    let expected = row_by_row(
        design,
        &cohort.censored_at(f64::INFINITY),
        &null,
        &(),
        |at| (-at[0]).max(0.0),
    )?;

    let (groups, weights) = (
        cohort.frame.groups(&term.variables)?,
        cohort.likelihood_weights(),
    );
    let (mut sums, mut information) = (vec![Sums::default(); groups.labels.len()], 0.0);
    for (row, [score, curvature]) in derivatives.into_iter().enumerate() {
        let (sums, weight) = (&mut sums[groups.codes[row] as usize], weights[row]);
        sums.score += weight * score;
        sums.expected += weight * expected[row];
        sums.spread += weight * weight / cohort.weight_of(row) * expected[row];
        information += weight * curvature;
    }
    // One cluster's own curvature is too noisy, so each has its share of everyone's.
    let [score, expected] = [|sums: &Sums| sums.score, |sums: &Sums| sums.expected]
        .map(|part| sums.iter().map(part).sum::<f64>());
    let scale = if are_effects {
        1.0
    } else {
        slope(
            fit,
            term,
            &Vec::from_iter(design.clusters.iter().filter(is_part)),
            deviations,
        )
    };
    let by_label: HashMap<_, _> = (groups.labels.iter().map(|labels| labels.join(":")))
        .zip(sums)
        .collect();
    let point = |label: &String| {
        let sums = by_label.get(label).copied().unwrap_or_default();
        let share = sums.expected / expected;
        let ratio = (1.0 + sums.score / (share * information)) / (1.0 + score / information);
        let variance =
            (1.0 - share) * sums.spread / sums.expected / (share * (information + score));
        [
            scale * 1.5 * (ratio.max(0.0).powf(2.0 / 3.0) - 1.0),
            scale.abs() * variance.sqrt(),
        ]
        .map(|value| if share > 0.0 { value } else { f64::NAN })
    };
    Ok(Some(term.labels.iter().map(point).collect()))
}

/// The change in survival with the effect of a `term` and the `parts` around it, by least squares over clusters and draws.
fn slope(fit: &Estimation, term: &Cluster, parts: &[&Cluster], deviations: &[Vec<f64>]) -> f64 {
    let slots =
        |label: &String| Vec::from_iter(parts.iter().filter_map(|part| part.slot_holding(label)));
    let slots = Vec::from_iter(term.labels.iter().map(slots));
    let (mut product, mut square) = (0.0, 0.0);
    for (at, draw) in fit.kept_draws().enumerate().take(deviations[0].len()) {
        let effects = Vec::from_iter(
            slots
                .iter()
                .map(|slots| slots.iter().map(|&slot| draw[slot]).sum::<f64>()),
        );
        let mean = linalg::mean(&effects);
        for (effect, deviations) in effects.iter().zip(deviations) {
            product += (effect - mean) * deviations[at];
            square += (effect - mean).powi(2);
        }
    }
    product / square
}
