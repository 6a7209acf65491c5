//! What every fit checks of itself, against things that do not share its assumptions.

use std::time::Instant;

use feedback::{Code, Diagnostic, Progress, text};

use super::conflict::misfits;
use super::nonparametric::compare_with_estimates;
use crate::cohort::Cohort;
use crate::error::Result;
use crate::fit::Estimation;
use crate::predict::{Fitted, Subjects};

/// Curves are checked on a sample of this many rows, whose error is far below any that matters.
const MOST_ROWS: usize = 50_000;
/// The shape of the average curve needs fewer still.
const MOST_ROWS_FOR_TAILS: usize = 2_000;

/// Adds to a whole fit's record what its checks find, and tells `progress`.
pub fn check_fit(fit: &mut Estimation, cohort: &Cohort, progress: &dyn Progress) {
    if fit.record.interrupted {
        return;
    }
    let start = Instant::now();
    let case_mix = cohort.case_mix();
    let (tails, curves) = rayon::join(
        || {
            Fitted::new(fit).check_tails(&Subjects::cohort(
                &case_mix.subsample(MOST_ROWS_FOR_TAILS, &[]),
            ))
        },
        || compare_with_estimates(fit, &cohort.subsample(MOST_ROWS, &[])),
    );
    let or_reason = |check: Result<Vec<Diagnostic>>| {
        check.unwrap_or_else(|cause| {
            vec![Diagnostic::notice(
                Code::ModelCheck,
                text!["A check of the fit could not be made: ", cause.problem],
            )]
        })
    };
    let found = [curves, Ok(misfits(fit)), tails].map(or_reason).concat();
    found
        .iter()
        .for_each(|diagnostic| progress.diagnostic(diagnostic));
    fit.record.note(found);
    fit.record.seconds += start.elapsed().as_secs_f64();
}
