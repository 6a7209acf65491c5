//! Finds what the data cannot estimate, and names it.

use std::collections::HashMap;

use feedback::{Code, Diagnostic};
use tables::MISSING;

use crate::cohort::Cohort;
use crate::design::{Design, Encoded, Rows, Unknowns};
use crate::error::{Result, listed, refuse};

/// With fewer events than this for each coefficient, priors shape the result.
const EVENTS_PER_COEFFICIENT: f64 = 5.0;
const ROWS_AT_ONCE: usize = 1 << 14;

/// Returns warnings. Without priors to lean on, the same faults are errors.
pub(crate) fn check(
    design: &Design,
    unknowns: &Unknowns,
    data: &Encoded,
    cohort: &Cohort,
    bayesian: bool,
) -> Result<Vec<Diagnostic>> {
    if design.family.uses_log_time() {
        cohort.require_positive_times()?;
    }
    let mut faults = collinear(design, unknowns, data);
    faults.extend(eventless_levels(design, data, cohort));
    if let (false, Some((problem, remedy))) = (bayesian, faults.first()) {
        return Err(refuse(
            "model.formula",
            format!("{problem}, so there is no maximum"),
            remedy,
        ));
    }
    let warning = |(problem, remedy): &(String, &str)| {
        Diagnostic::warning(
            Code::Unidentified,
            format!("In this model {problem}, so the prior decides there"),
        )
        .with_remedy(remedy)
    };
    let mut warnings: Vec<Diagnostic> = faults.iter().map(warning).collect();

    // A penalty shrinks its coefficients to what the events support, so they count as its scales
    // and, in the baseline, one trend.
    let penalised = (unknowns.groups.iter()).filter(|group| group.variation.is_penalty());
    let (mut count, mut effective) = (unknowns.free.len(), unknowns.free.len());
    for group in penalised {
        count += group.slots.len();
        effective += group.scales.len() + usize::from(group.name == "baseline");
    }
    if cohort.events() < EVENTS_PER_COEFFICIENT * effective as f64 {
        let consequence = if bayesian {
            "the prior carries much of the result"
        } else {
            "the estimates are unstable"
        };
        let events = match cohort.events().round() {
            1.0 => "is only 1 event".to_owned(),
            events => format!("are only {events} events"),
        };
        let plural = if count == 1 { "" } else { "s" };
        let problem = format!("There {events} for {count} coefficient{plural}, so {consequence}");
        warnings.push(
            Diagnostic::warning(Code::FewEvents, problem).with_remedy("use fewer knots or terms"),
        );
    }
    Ok(warnings)
}

type Fault = (String, &'static str);

fn eventless_levels(design: &Design, data: &Encoded, cohort: &Cohort) -> Option<Fault> {
    let mut names = Vec::new();
    for variable in design.variables_of(std::iter::once(&design.hazard)) {
        let Some(levels) = design.levels.get(&variable) else {
            continue;
        };
        let mut has_event = vec![false; levels.len()];
        for (&code, _) in data
            .codes(&variable)
            .iter()
            .zip(&cohort.event)
            .filter(|(code, event)| **event && **code != MISSING)
        {
            has_event[code as usize] = true;
        }
        let empty = levels
            .iter()
            .zip(has_event)
            .filter(|(_, has_event)| !has_event);
        names.extend(empty.map(|(level, _)| format!("{variable}[{level}]")));
    }
    (!names.is_empty()).then(|| {
        (
            format!("there are no events in {}", listed(&names)),
            "merge such a level with another",
        )
    })
}

/// Unpenalised columns that are combinations of earlier ones, by Cholesky elimination of XᵀX.
fn collinear(design: &Design, unknowns: &Unknowns, data: &Encoded) -> Vec<Fault> {
    let free: HashMap<usize, &str> = unknowns
        .free
        .iter()
        .map(|free| (free.slot, &*free.name))
        .collect();
    let (mut features, mut names) = (Vec::new(), Vec::new());
    for feature in &design.hazard.features {
        if let Some(first) = feature.constant.filter(|first| free.contains_key(first)) {
            features.push((feature, names.len()));
            names.extend((first..first + feature.cells()).map(|slot| free[&slot]));
        }
    }
    let mut gram = linalg::Matrix::zeros(names.len(), names.len());
    let complete: Vec<u32> = (0..data.frame.rows() as u32)
        .filter(|&row| data.gaps(design, row as usize) == 0)
        .collect();
    let mut entries = Vec::new();
    for rows in complete.chunks(ROWS_AT_ONCE) {
        let columns: Vec<_> = features
            .iter()
            .map(|(feature, first)| (feature.evaluate(Rows::new(data, rows)), first))
            .collect();
        for row in 0..rows.len() {
            entries.clear();
            let present = columns.iter().filter(|((cells, _), _)| cells[row] > 0);
            entries.extend(
                present.map(|((cells, values), first)| {
                    (*first + cells[row] as usize - 1, values[row])
                }),
            );
            for (at, &(i, x)) in entries.iter().enumerate() {
                entries[..=at]
                    .iter()
                    .for_each(|&(j, y)| gram[(i, j)] += x * y);
            }
        }
    }

    let (mut faults, factor) = (Vec::new(), gram.semidefinite_cholesky(1e-10));
    let length = |column: usize| gram[(column, column)].sqrt();
    for i in (0..names.len()).filter(|&i| factor[(i, i)] == 0.0) {
        let mut shares = factor.row(i)[..i].to_vec();
        for j in (0..i).rev().filter(|&j| factor[(j, j)] > 0.0) {
            shares[j] /= factor[(j, j)];
            (0..j).for_each(|k| shares[k] -= shares[j] * factor[(j, k)]);
        }
        let partners: Vec<&str> = (0..i)
            .filter(|&j| shares[j].abs() * length(j) > 1e-4 * length(i))
            .map(|j| names[j])
            .collect();
        faults.push(match partners.is_empty() {
            true => (
                format!("no patient has {}", names[i]),
                "merge levels, or remove the interaction",
            ),
            false => (
                format!("{} is collinear with {}", names[i], listed(&partners)),
                "remove one of them",
            ),
        });
    }
    faults.truncate(5);
    faults
}
