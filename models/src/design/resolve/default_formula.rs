//! The formula of a model that states none.

use survival::hazard::Family;

use crate::cohort::{AGE, Cohort};
use crate::formula::quoted;
use crate::spec::Study;

/// A number with fewer distinct values than this has no curve.
const FEWEST_VALUES: usize = 6;

/// The life table's own variables. Deaths from other causes censor the patients by those, so net
/// survival is biased unless the excess hazard depends on them too (Pohar Perme 2012).
pub(crate) fn default_formula(study: Study, cohort: &Cohort, family: &Family) -> String {
    let Some(background) = study.background.filter(|_| cohort.rate.is_some()) else {
        return String::new();
    };
    let frame = &cohort.frame;
    let values = |name: &str| {
        let column = frame
            .get(name)
            .ok()
            .filter(|column| column.missing_rows().is_empty());
        let mut distinct = Vec::new();
        for label in (0..frame.rows()).map_while(|row| column?.label(row)) {
            if !distinct.contains(&label) {
                distinct.push(label);
            }
            if distinct.len() == FEWEST_VALUES {
                break;
            }
        }
        distinct.len()
    };
    let curve = |name: &str| match values(name) {
        ..2 => None,
        2..FEWEST_VALUES => Some(quoted(name)),
        _ => Some(format!("te({})", quoted(name))),
    };
    let age = background.mix.is_empty().then(|| curve(AGE)).flatten();
    let strata = (background.columns_of_patients().iter())
        .filter(|name| values(name) > 1)
        .map(|name| format!("factor({})", quoted(name)));
    let over_time = |term: String| match family.basis(1.0).is_empty() {
        true => term,
        false => format!("tv({term})"),
    };
    // A period analysis takes the hazards of its window for everyone's, with no trend.
    let is_dated = (cohort.background.as_ref()).is_some_and(|table| table.is_dated());
    let year = (study.data.diagnosis.as_deref())
        .filter(|_| is_dated && study.data.period.is_none())
        .and_then(curve);
    Vec::from_iter(age.into_iter().chain(strata).map(over_time).chain(year)).join(" + ")
}
