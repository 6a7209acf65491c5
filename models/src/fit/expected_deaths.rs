//! The deaths against the life table's. An excess hazard cannot be negative, so the model has at least those.

use feedback::{Code, Diagnostic};

use crate::cohort::Cohort;
use crate::design::Design;
use crate::error::{Result, refuse};

/// A shortfall is clear past so many standard deviations, as in one cohort of 700 that has no excess.
const CLEAR_SHORTFALL: f64 = 3.0;
/// A shortfall of less than this share of the expected deaths changes no result visibly.
const LEAST_SHORTFALL: f64 = 0.02;
/// Deaths that pass the expected number by fewer standard deviations than this show no excess.
const LEAST_EXCESS: f64 = 1.0;

/// Refuses patients who clearly outlive their life table, unless its multiplier is estimated.
pub(super) fn compare_deaths(design: &Design, cohort: &Cohort) -> Result<Option<Diagnostic>> {
    let Some([expected, observed]) = cohort.expected_and_observed_deaths()? else {
        return Ok(None);
    };
    let weighted = if cohort.is_sample() {
        ", by weight,"
    } else {
        ","
    };
    let words = format!(
        "{observed:.0} deaths{weighted} where the life table expects {expected:.1} from other causes"
    );
    let (excess, sd) = (observed - expected, expected.sqrt());
    if design.multiplier().is_some() || excess >= LEAST_EXCESS * sd {
        return Ok(Some(Diagnostic::notice(
            Code::ExpectedDeaths,
            format!("There were {words}"),
        )));
    }
    let remedy = "if these patients are healthier than the population, write multiplier = \"estimate\" under [background]. \
        Otherwise check that the event is death from any cause, that no deaths were missed, and that the life table is theirs";
    if -excess > (CLEAR_SHORTFALL * sd).max(LEAST_SHORTFALL * expected) {
        let problem = format!(
            "there were {words}. The model cannot go below the life table, so it would understate survival"
        );
        return Err(refuse("[background]", problem, remedy).coded(Code::FewerDeathsThanExpected));
    }
    let problem = format!(
        "There were {words}. That shows no excess, and the model cannot go below the life table, so its excess hazard rests on that bound and on the priors"
    );
    Ok(Some(
        Diagnostic::warning(Code::NoExcessDeaths, problem).with_remedy(remedy),
    ))
}
