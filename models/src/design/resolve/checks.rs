//! Finds what the data cannot estimate, and names it.

use linalg::rows;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use feedback::{Code, Diagnostic};

use crate::cohort::Cohort;
use crate::design::{Design, Encoded, Rows, Unknowns};
use crate::error::{Result, listed, refuse};

/// With fewer events than this for each coefficient, priors shape the result.
const EVENTS_PER_COEFFICIENT: f64 = 5.0;
/// The most numbers that the blocks' parts of XᵀX hold together.
const MOST_ENTRIES: usize = 1 << 24;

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
        let codes = data.codes(&variable);
        let mut eventless = BTreeSet::from_iter(0..levels.len() as u32);
        let mut events = (0..codes.len()).filter(|&row| cohort.event[row]);
        while let Some(row) = events.next().filter(|_| !eventless.is_empty()) {
            eventless.remove(&codes[row]);
        }
        names.extend(
            eventless
                .iter()
                .map(|&code| format!("{variable}[{}]", levels[code as usize])),
        );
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
    let zeros = || linalg::Matrix::zeros(names.len(), names.len());
    let of_block =
        |block: &Range<usize>| {
            let complete = block.clone().filter(|&row| data.gaps(design, row) == 0);
            let rows = &Vec::from_iter(complete.map(|row| row as u32));
            let (mut gram, mut entries) = (zeros(), Vec::new());
            let columns: Vec<_> = features
                .iter()
                .map(|(feature, first)| (feature.evaluate(Rows::new(data, rows)), first))
                .collect();
            for row in 0..rows.len() {
                entries.clear();
                let present = columns.iter().filter(|((cells, _), _)| cells[row] > 0);
                entries.extend(present.map(|((cells, values), first)| {
                    (*first + cells[row] as usize - 1, values[row])
                }));
                for (at, &(i, x)) in entries.iter().enumerate() {
                    entries[..=at]
                        .iter()
                        .for_each(|&(j, y)| gram[(i, j)] += x * y);
                }
            }
            gram
        };
    let (mut gram, blocks): (_, Vec<_>) = (zeros(), rows::blocks(data.frame.rows()).collect());
    for blocks in blocks.chunks((MOST_ENTRIES / names.len().pow(2).max(1)).max(1)) {
        for part in blocks.par_iter().map(of_block).collect::<Vec<_>>() {
            (0..names.len()).for_each(|i| linalg::add_scaled(gram.row_mut(i), 1.0, part.row(i)));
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
