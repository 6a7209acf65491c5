//! Evidence from outside the data (Guyot 2016): reading it, and whom it describes.

mod matched;
mod mixture;

mod read;
mod tensors;

use std::collections::BTreeMap;

use feedback::{Code, Diagnostic, option_set, text};

use crate::cohort::{Cohort, Frame};
use crate::design::{Design, Unknowns};
use crate::error::Result;
use crate::spec::{Counts, Distribution, ExternalKind, ExternalSpec};
pub use matched::{MatchedPopulation, described_mix, listed_mix, site_counts};
use mixture::Mixture;
pub use read::counts_in;
use read::fault;
pub(crate) use read::read_sources;
pub(crate) use tensors::{LoadedEvidence, saturated_deviance};

pub(crate) enum Evidence {
    Counts {
        /// The patients' survival at each row's start, then at each row's stop.
        survival: Box<Mixture>,
        rows: Vec<Counts>,
        /// For a bound, the first slot of the parameters that place the people above the patients.
        gaps: Option<usize>,
    },
    Ratio {
        hazards: Box<[Mixture; 2]>,
        value: f64,
        sd: f64,
    },
}

impl Evidence {
    /// `spec` is one that [`read_sources`] gave, and `cohort` is the study's case mix.
    pub fn resolve(
        spec: ExternalSpec,
        design: &mut Design,
        unknowns: &mut Unknowns,
        cohort: &Cohort,
        bayesian: bool,
    ) -> Result<Self> {
        let evidence = match spec.kind {
            ExternalKind::HazardRatio => Self::ratio(&spec, design, cohort)?,
            ExternalKind::SurvivalBound if !bayesian => {
                return Err(fault(
                    &spec,
                    "a bound is a prior on a gap, which maximum likelihood lacks",
                    text!["use ", option_set("method", "laplace"), " or nuts"],
                ));
            }
            ExternalKind::SurvivalBound | ExternalKind::ConditionalSurvival => {
                let given = spec.rows.iter().all(|row| row.expected.is_some());
                if !given && cohort.rate.is_some() && cohort.background.is_none() {
                    return Err(fault(
                        &spec,
                        "the counts are of all deaths, and a rate column cannot give their background survival",
                        "give each row its `expected` survival, or use background.life_table",
                    ));
                }
                if !given && design.multiplier().is_some() {
                    return Err(fault(
                        &spec,
                        "the counts are of all deaths, and an estimated multiplier is the patients' own",
                        "give each row its `expected` survival, or state background.multiplier",
                    ));
                }
                let times: Vec<f64> = spec
                    .rows
                    .iter()
                    .map(|row| row.start)
                    .chain(spec.rows.iter().map(|row| row.stop))
                    .collect();
                let background = cohort.background.as_ref().filter(|_| !given);
                let survival = Mixture::new(
                    design,
                    &people(&spec, &spec.setting, design, cohort)?,
                    background,
                    times,
                )?;
                let gaps = (spec.kind == ExternalKind::SurvivalBound).then(|| {
                    let gap = |row| {
                        unknowns.add_free(
                            format!("gap({})[{row}]", spec.name),
                            Distribution::Flat,
                            0.0,
                        )
                    };
                    (1..=spec.rows.len()).map(gap).min().unwrap_or(0)
                });
                Self::Counts {
                    survival: Box::new(survival),
                    rows: spec.rows.clone(),
                    gaps,
                }
            }
        };
        design.sources.push(spec);
        Ok(evidence)
    }

    fn ratio(spec: &ExternalSpec, design: &Design, cohort: &Cohort) -> Result<Self> {
        let positive = |x: &f64| *x > 0.0 && x.is_finite();
        let (Some(value), Some(sd)) = (spec.value.filter(positive), spec.sd.filter(positive))
        else {
            return Err(fault(
                spec,
                "a hazard ratio needs a `value` and an `sd`, both above 0",
                "write value = 1 and sd = 0.1, say",
            ));
        };
        if spec.times.is_empty() || !spec.times.iter().all(positive) {
            return Err(fault(
                spec,
                "a hazard ratio needs `times` after 0",
                "write times = [6, 7, 8], say",
            ));
        }
        if spec.setting == spec.versus {
            return Err(fault(
                spec,
                "a hazard ratio needs two groups",
                "give `for` and `versus` different values",
            ));
        }
        let hazard = |setting| {
            Mixture::new(
                design,
                &people(spec, setting, design, cohort)?,
                None,
                spec.times.clone(),
            )
        };
        Ok(Self::Ratio {
            hazards: Box::new([hazard(&spec.setting)?, hazard(&spec.versus)?]),
            value,
            sd,
        })
    }

    pub fn last_time(&self) -> f64 {
        let mixture = match self {
            Self::Counts { survival, .. } => survival,
            Self::Ratio { hazards, .. } => &hazards[0],
        };
        mixture.times.iter().copied().fold(0.0, f64::max)
    }
}

/// The stated mix or else the cohort, with a setting applied.
fn people(
    spec: &ExternalSpec,
    setting: &BTreeMap<String, String>,
    design: &Design,
    cohort: &Cohort,
) -> Result<Frame> {
    let mut frame = match spec.mix.is_empty() {
        true => cohort.frame.clone(),
        false => Frame::of_mix(&format!("external \"{}\"", spec.name), &spec.mix)?,
    };
    frame.set_all(setting.iter().map(|(name, value)| (&**name, &**value)));
    let has_gaps = |name: &&String| {
        frame
            .get(name)
            .is_ok_and(|column| !column.missing_rows().is_empty())
    };
    match design.covariates().iter().find(has_gaps) {
        Some(name) => Err(fault(
            spec,
            format!("it is averaged over the patients, and some lack their `{name}`"),
            format!("set `{name}` in `for`, or give its shares in `mix`"),
        )),
        None => Ok(frame),
    }
}

/// The error of a source that would be averaged over late entrants, who are hardier than those diagnosed.
pub(crate) fn of_survivors(
    spec: &ExternalSpec,
    design: &Design,
    case_mix: &Cohort,
) -> Option<Diagnostic> {
    let is_open = |name: &String| {
        !spec
            .setting
            .keys()
            .any(|set| set.eq_ignore_ascii_case(name))
    };
    let uses_life_table =
        case_mix.background.is_some() && spec.rows.iter().any(|row| row.expected.is_none());
    let depends_on_patients =
        spec.mix.is_empty() && (uses_life_table || design.covariates().iter().any(is_open));
    (depends_on_patients && case_mix.entry.is_some()).then(|| {
        let problem = format!("External \"{}\" would be averaged over patients who survived to a late entry, and not over all who were diagnosed", spec.name);
        Diagnostic::error(Code::DoubtfulPopulation, problem).with_remedy("state its people with `mix`")
    })
}
