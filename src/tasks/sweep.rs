//! The `sweep` task.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;

use feedback::{option, text};
use models::spec::{ExternalKind, Knots};
use survival::hazard::Waning;

pub use super::many::Output;
pub use super::trial::Questions;
use super::trial::{Candidate, Plan, Setup, report};
use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::{Result, require};
use crate::model_file::overridden;
use crate::options::after_zero;

const FILES: [&str; 2] = ["sweep.csv", "sweep.html"];
const MOST_VARIANTS: usize = 100;
/// As many as a figure tells apart.
const IN_A_FIGURE: usize = 8;

/// Repeats a trial's model under other knots, other ends of its effect, or other values of a key.
///
/// Each value makes one model, which differs from the trial's in that alone.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The trial, and its model.
    #[serde(flatten)]
    pub trial: Questions,
    /// Numbers of interior knots, at their default places.
    pub knots: Vec<usize>,
    /// Times at which the effect ends. A belief about the hazard ratio then starts there; without
    /// one, every arm has the reference's hazard from then on.
    pub effect_ends: Vec<f64>,
    /// Changes to the model file, each of which makes one more model, such as `model.knots=[24, 120]`.
    #[schemars(extend("format" = "assignments"))]
    pub vary: Vec<String>,
}

task!(Output);

struct Checked<'a> {
    plan: Plan<'a>,
    candidates: Vec<Candidate>,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let plan = self.trial.resolve(work)?;
        let model = &plan.analysis.model;
        if let Some(arm) = plan.arm() {
            let is_covariate = model.request()?.covariates.iter().any(|name| name == arm);
            require(
                is_covariate,
                "arm",
                format!("`{arm}` is not in the model"),
                "add it to model.formula",
            )?;
        }
        after_zero("effect_ends", &self.effect_ends)?;
        let remedy = text!["name their column with ", option("arm")];
        require(
            plan.arm().is_some() || self.effect_ends.is_empty(),
            "effect_ends",
            "it needs arms",
            remedy,
        )?;
        crate::options::knots(&self.knots, model)?;
        let candidates = self.candidates(&plan)?;
        plan.patients()?;
        work.outputs(plan.out, FILES)?;
        Ok(Checked { plan, candidates })
    }

    fn candidates(&self, plan: &Plan) -> Result<Vec<Candidate>> {
        let analysis = &plan.analysis;
        let variant = |name: String, analysis: Analysis| Candidate {
            name,
            group: "Variants".into(),
            analysis,
            waning: plan.waning,
        };
        let mut candidates = vec![variant("as-written".into(), analysis.clone())];
        for &count in &self.knots {
            let mut changed = analysis.clone();
            (changed.model.knots, changed.model.boundary) = (Some(Knots::Count(count)), None);
            candidates.push(variant(format!("knots-{count}"), changed));
        }
        for &end in &self.effect_ends {
            let mut candidate = variant(format!("effect-ends-{end}"), analysis.clone());
            let unit = analysis.model.unit;
            let sources = candidate.analysis.external.iter_mut();
            let beliefs =
                Vec::from_iter(sources.filter(|source| source.kind == ExternalKind::HazardRatio));
            if beliefs.is_empty() {
                candidate.waning = Waning::new(end, end);
            }
            for belief in beliefs {
                belief.start_at(unit.convert(end, belief.unit.unwrap_or(unit)));
            }
            candidates.push(candidate);
        }
        let patients = |analysis: &Analysis| -> Result<_> {
            Ok((
                analysis.data.clone(),
                analysis.background.clone(),
                analysis.model.unit,
                analysis.model.request()?.covariates,
            ))
        };
        for (number, key) in (1..).zip(&self.vary) {
            let changed: Analysis =
                overridden(analysis, std::slice::from_ref(key), option("vary"))?;
            let problem = format!("{key} changes the patients, their columns or the unit of time");
            let remedy = text![
                "fit that model by itself, and use ",
                feedback::task("compare")
            ];
            require(
                patients(&changed)? == patients(analysis)?,
                "vary",
                problem,
                remedy,
            )?;
            let name = format!("{number}: {}", String::from_iter(key.chars().take(60)));
            candidates.push(variant(name, changed));
        }
        let mut names = HashSet::new();
        candidates.retain(|candidate| names.insert(candidate.name.clone()));
        let remedy = text![
            "give ",
            option("knots"),
            ", ",
            option("effect_ends"),
            " or ",
            option("vary")
        ];
        let problem = format!("a sweep needs from 1 to {MOST_VARIANTS} variants");
        require(
            (2..=MOST_VARIANTS + 1).contains(&candidates.len()),
            "vary",
            problem,
            remedy,
        )?;
        if candidates.len() > IN_A_FIGURE {
            for (at, candidate) in candidates.iter_mut().enumerate() {
                candidate.group = format!("Variants, part {}", at / IN_A_FIGURE + 1);
            }
        }
        Ok(candidates)
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let setup = Setup::new(&self.plan, &self.plan.analysis, Vec::new(), work)?;
        let entries = Vec::from_iter(
            setup
                .run(&self.candidates, work)?
                .into_iter()
                .map(|pair| pair.0),
        );
        report(&entries, work);
        let comparison = setup.comparison("Sensitivity of the model", &entries, work)?;
        let (table, brief, html) = (comparison.table(), comparison.brief(), comparison.page());
        let csv = table.to_csv();
        let contents = [csv.as_bytes(), html.as_bytes()];
        work.write_in(
            self.plan.out,
            FILES.map(String::from).into_iter().zip(contents),
        )?;
        Ok(Output { table, brief, html })
    }
}
