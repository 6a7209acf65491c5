//! Repeats a trial's model under other knots, other ends of its effect, or other values of any key.

use feedback::{option, text};
use models::spec::ExternalKind;
use serde::{Deserialize, Serialize};

use super::options::is_time;
use super::trial::{Candidate, Setup, report};
pub use super::trial::{Output, Questions};
use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::{Result, bad_option};
use crate::model_file::overridden;

const FILES: [&str; 2] = ["sweep.csv", "sweep.html"];
const MOST_VARIANTS: usize = 100;
/// As many as a figure tells apart.
const IN_A_FIGURE: usize = 8;

/// What to vary. Each value makes one model, which differs from the trial's in that alone.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The trial, and its model.
    pub trial: Questions,
    /// Numbers of interior knots, at their default places.
    pub knots: Vec<usize>,
    /// Times at which the effect ends. A belief about the hazard ratio then starts there; without
    /// one, every arm has the reference's hazard from then on.
    pub effect_ends: Vec<f64>,
    /// Changes to the model file, each as `KEY=VALUE`.
    pub vary: Vec<String>,
}

task!(Request => Output);

impl Request {
    fn candidates(&self, analysis: &Analysis) -> Result<Vec<Candidate>> {
        let variant = |name: String, analysis: Analysis| Candidate {
            name,
            group: String::new(),
            analysis,
            waning: self.trial.waning,
        };
        let mut candidates = vec![variant("as-written".into(), analysis.clone())];
        for &count in &self.knots {
            let mut changed = analysis.clone();
            (
                changed.model.knots,
                changed.model.knot_count,
                changed.model.boundary,
            ) = (None, Some(count), None);
            candidates.push(variant(format!("knots-{count}"), changed));
        }
        for &end in &self.effect_ends {
            if !is_time(&end) || self.trial.arm.is_none() {
                return Err(bad_option(
                    "effect_ends",
                    "it needs arms, and times after 0",
                    text!["give both, with ", option("arm")],
                ));
            }
            let mut candidate = variant(format!("effect-ends-{end}"), analysis.clone());
            let mut beliefs = candidate
                .analysis
                .external
                .iter_mut()
                .filter(|source| source.kind == ExternalKind::HazardRatio)
                .peekable();
            candidate.waning = if beliefs.peek().is_some() {
                candidate.waning
            } else {
                Some([end; 2])
            };
            for belief in beliefs {
                belief.start_at(
                    analysis
                        .model
                        .unit
                        .convert(end, belief.unit.unwrap_or(analysis.model.unit)),
                );
            }
            candidates.push(candidate);
        }
        for (number, key) in (1..).zip(&self.vary) {
            let changed: Analysis =
                overridden(analysis, std::slice::from_ref(key), option("vary"))?;
            let patients = |analysis: &Analysis| {
                Ok::<_, feedback::Diagnostic>((
                    analysis.model.unit,
                    analysis.model.request()?.covariates,
                ))
            };
            if (&changed.data, &changed.background) != (&analysis.data, &analysis.background)
                || patients(&changed)? != patients(analysis)?
            {
                let problem =
                    format!("{key} changes the patients, their columns or the unit of time");
                return Err(bad_option(
                    "vary",
                    problem,
                    text![
                        "fit that model by itself, and use ",
                        feedback::task("compare")
                    ],
                ));
            }
            candidates.push(variant(
                format!("{number}: {}", key.chars().take(60).collect::<String>()),
                changed,
            ));
        }
        let mut names = std::collections::HashSet::new();
        candidates.retain(|candidate| names.insert(candidate.name.clone()));
        if !(2..=MOST_VARIANTS + 1).contains(&candidates.len()) {
            let remedy = text![
                "give ",
                option("knots"),
                ", ",
                option("effect_ends"),
                " or ",
                option("vary")
            ];
            return Err(bad_option(
                "vary",
                format!("a sweep needs from 1 to {MOST_VARIANTS} variants"),
                remedy,
            ));
        }
        let count = candidates.len();
        for (figure, own) in candidates.chunks_mut(IN_A_FIGURE).enumerate() {
            let group = if count > IN_A_FIGURE {
                format!("Variants, part {}", figure + 1)
            } else {
                "Variants".into()
            };
            own.iter_mut()
                .for_each(|candidate| candidate.group.clone_from(&group));
        }
        Ok(candidates)
    }

    fn perform(&self, work: &Work) -> Result<Output> {
        let (analysis, memory) = self.trial.read(work)?;
        let [csv, html] = work.outputs(self.trial.out.as_deref(), FILES)?;
        if let Some(arm) = self.trial.arm.as_ref().filter(|arm| {
            analysis
                .model
                .request()
                .is_ok_and(|wanted| !wanted.covariates.contains(arm))
        }) {
            return Err(bad_option(
                "arm",
                format!("`{arm}` is not in the model"),
                "add it to model.formula",
            ));
        }
        let candidates = self.candidates(&analysis)?;
        let setup = Setup::new(&self.trial, &analysis, &memory, Vec::new(), work)?;
        let (entries, fits): (Vec<_>, Vec<_>) = setup.run(&candidates, work)?.into_iter().unzip();
        if !self.knots.is_empty()
            && fits.iter().flatten().any(|(fit, _)| {
                matches!(fit.design().family, survival::hazard::Family::Parametric(_))
            })
            && self.vary.is_empty()
        {
            return Err(bad_option(
                "knots",
                "this baseline has none",
                "use m-spline or royston-parmar",
            ));
        }
        report(&entries, work);
        let comparison = setup.comparison("Sensitivity of the model", &analysis, &entries, work)?;
        let output = Output {
            table: comparison.table(),
            brief: comparison.brief(),
            html: comparison.page(),
        };
        work.write(csv, &output.table.to_csv())?;
        work.write(html, &output.html)?;
        Ok(output)
    }
}
