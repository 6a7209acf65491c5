//! One stratum: its own model, its fit, and what went wrong with either.

use std::collections::BTreeMap;
use std::path::Path;

use feedback::{Code, Diagnostic, Progress, text};
use models::assess::{Flag, Line, Rules};
use models::cohort::Cohort;
use models::fit::FitOptions;
use models::spec::InMemory;

use crate::analysis::Analysis;
use crate::error::Result;
use crate::fit::Prepared;
use crate::store;
use crate::tasks::many::{Silent, ends_the_run, stored_or_new};
use crate::tasks::work::Work;
use crate::views::bulletin::Worked;

/// The most letters of a stratum's labels in its folder's name.
const LONGEST_NAME: usize = 60;

pub(super) struct Stratum {
    pub labels: Vec<String>,
    pub analysis: Analysis,
    /// Whether its design is known to leave nobody.
    pub is_empty: bool,
}

impl Stratum {
    /// A name that is safe on any system. The checksum tells apart labels that differ in case or punctuation.
    fn folder_name(&self) -> String {
        let words = self.labels.join("_").replace(
            |letter: char| !letter.is_ascii_alphanumeric() && letter != '_',
            "-",
        );
        let sum = store::checksum(self.labels.join("\n").as_bytes());
        format!("{}_{}", &words[..words.len().min(LONGEST_NAME)], &sum[..8])
            .trim_start_matches(['_', '-'])
            .to_owned()
    }

    pub fn work_out(
        &self,
        memory: &InMemory,
        rules: Rules,
        options: &FitOptions,
        fits: Option<&Path>,
        progress: &dyn Progress,
    ) -> Result<Worked> {
        let lines = vec![Line::default(); rules.times.len()];
        let mut worked = Worked {
            labels: self.labels.clone(),
            lines,
            diagnostics: Vec::new(),
            folder: None,
        };
        let outcome = match self.is_empty {
            true => Err(Diagnostic::error(Code::RowsLeftOut, "no patients are left")),
            false => self.fill(&mut worked, memory, rules, options, fits, &Silent(progress)),
        };
        if let Err(error) = outcome {
            if ends_the_run(&error) {
                return Err(error);
            }
            let flag = if error.code == Code::RowsLeftOut {
                Flag::NoPatients
            } else {
                Flag::NoModel
            };
            for line in &mut worked.lines {
                line.flags.insert(0, flag);
                line.counts = if flag == Flag::NoPatients {
                    [Some(0.0); 3]
                } else {
                    line.counts
                };
            }
            worked
                .diagnostics
                .extend((flag == Flag::NoModel).then_some(error));
        }
        Ok(worked)
    }

    fn fill(
        &self,
        worked: &mut Worked,
        memory: &InMemory,
        rules: Rules,
        options: &FitOptions,
        fits: Option<&Path>,
        progress: &dyn Progress,
    ) -> Result<()> {
        let whole = Prepared::new(&self.analysis, memory)?;
        worked.lines = rules.estimate(whole.cohort())?;
        if let Some(gap) = rules
            .times
            .last()
            .and_then(|&last| whole.cohort().gap_in_period(0.0, last))
        {
            let error = gap.error(self.analysis.model.unit);
            worked
                .diagnostics
                .push(Diagnostic::warning(error.code, error.problem).with_remedy(error.remedy));
            if gap.from < rules.times[0] {
                return Ok(());
            }
        }
        let analysis = self.reduced(whole.cohort(), &mut worked.diagnostics)?;
        let prepared = whole.for_model(&analysis);
        let job = prepared.job(options, progress)?;
        let fit = match fits.map(|fits| fits.join(self.folder_name())) {
            Some(folder) => {
                let fit = stored_or_new(&prepared, &job, &folder, &mut worked.diagnostics)?;
                worked.folder = Some(self.folder_name());
                fit
            }
            None => prepared.run(&job, None)?,
        };
        worked.diagnostics.extend(fit.warnings());
        rules.model(fit.estimation(), prepared.cohort(), &mut worked.lines)
    }

    /// The analysis without each column that has one value here, or a reference level that is absent.
    fn reduced(&self, cohort: &Cohort, diagnostics: &mut Vec<Diagnostic>) -> Result<Analysis> {
        let (mut analysis, frame) = (self.analysis.clone(), &cohort.frame);
        let is_categorical = |name: &str| cohort.is_categorical(name);
        for column in self.analysis.model.request()?.covariates {
            let covariate = frame.get(&column)?;
            let mut values = (0..frame.rows()).filter_map(|row| covariate.label(row));
            let first = values.next();
            if values.all(|value| Some(value) == first) {
                analysis.model = analysis.model.without_column(&column, &is_categorical)?;
                diagnostics.push(Diagnostic::notice(
                    Code::Stratum,
                    format!("`{column}` has one value, so it is dropped from the model"),
                ));
            }
        }
        analysis
            .data
            .reference
            .retain(|column, level| !frame.has(column) || frame.level(column, level).is_some());
        Ok(analysis)
    }
}

/// Says once what many strata share, and warns of each fault. It fails if nothing at all could be estimated.
pub(super) fn report(results: &[Worked], work: &Work) -> Result<()> {
    let is_blank =
        |worked: &Worked| worked.lines[0].counts[0].is_none_or(|patients| patients == 0.0);
    if results.iter().all(is_blank) {
        let first = results
            .iter()
            .flat_map(|worked| &worked.diagnostics)
            .next()
            .cloned();
        return Err(first.unwrap_or(
            Diagnostic::error(Code::RowsLeftOut, "no stratum has any patients")
                .with_remedy("check the periods and the design"),
        ));
    }
    let mut shared = BTreeMap::<String, (Code, usize)>::new();
    for (worked, found) in results
        .iter()
        .flat_map(|worked| worked.diagnostics.iter().map(move |found| (worked, found)))
    {
        if matches!(found.code, Code::Stratum | Code::Resuming) {
            shared
                .entry(found.spelt(work.context.spelling))
                .or_insert((found.code, 0))
                .1 += 1;
        } else {
            let failed = if found.is_warning() {
                ""
            } else {
                "there is no model: "
            };
            let problem = text!["In ", worked.name(), ": ", failed, found.account()];
            work.say_all([
                &Diagnostic::warning(found.code, problem).with_remedy(found.remedy.clone())
            ]);
        }
    }
    (shared.into_iter()).for_each(|(words, (code, count))| {
        work.say(
            code,
            format!("In {count} of {} strata {words}", results.len()),
        )
    });
    Ok(())
}
