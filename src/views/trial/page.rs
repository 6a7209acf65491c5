//! The page: results, then assumptions, then every curve.

use models::assess::Disclosure;
use rayon::prelude::*;

use super::{Comparison, Entry};
use crate::paths::file_name;
use crate::views::page::Page;
use crate::views::plot::{duration, number, with_limits};

impl Comparison<'_> {
    fn criteria(&self, page: &mut Page) {
        let is_stacked = self.entries.iter().any(|entry| entry.weight.is_some());
        let row = |entry: &Entry| {
            let figure =
                |value: Option<f64>, step| value.map_or(String::new(), |value| number(value, step));
            let criteria = [entry.criteria.aic, entry.criteria.bic, entry.looic]
                .map(|value| figure(value, 0.1));
            [entry.name.clone()]
                .into_iter()
                .chain(criteria)
                .chain(is_stacked.then(|| figure(entry.weight, 0.01)))
                .collect()
        };
        let mut ranked = Vec::from_iter(self.entries.iter().filter(|entry| entry.looic.is_some()));
        ranked.sort_by(|a, b| {
            a.looic
                .partial_cmp(&b.looic)
                .unwrap_or(std::cmp::Ordering::Equal)
        });
        let headings = ["Model", "AIC", "BIC", "LOO", "Weight"];
        page.table(
            "Fit within follow-up, best first by LOO. Lower is better.",
            &headings[..4 + usize::from(is_stacked)],
            1,
            ranked.into_iter().map(row).collect(),
        );
    }

    fn results(&self, page: &mut Page, at: usize) {
        let (arm, unit) = (&self.arms[at], self.cohort.unit);
        let mut rows = Vec::new();
        let mut landmarks = Vec::new();
        if !arm.curve.is_empty() {
            let observed = self.observed(arm);
            let [median, survival @ .., mean, _] = &observed[..] else {
                return;
            };
            rows.push(vec![
                "Kaplan–Meier".into(),
                with_limits(*median),
                with_limits(*mean),
                String::new(),
            ]);
            landmarks.push(
                ["Kaplan–Meier".into()]
                    .into_iter()
                    .chain(survival.iter().map(|at| percent(at[0])))
                    .collect(),
            );
        }
        for (name, own) in self
            .entries
            .iter()
            .filter_map(|entry| Some((&entry.name, entry.outcomes.get(at)?)))
        {
            let [mean, gain] = [Some(&own.mean), own.gain.as_ref()].map(|at| {
                at.map_or(String::new(), |at| {
                    with_limits([at.mean, at.lower, at.upper])
                })
            });
            rows.push(vec![
                name.clone(),
                with_limits([own.median.median, own.median.lower, own.median.upper]),
                mean,
                gain,
            ]);
            landmarks.push(
                [name.clone()]
                    .into_iter()
                    .chain(own.survival.landmarks.iter().map(|at| percent(at.mean)))
                    .collect(),
            );
        }
        let width = if at == 0 { 3 } else { 4 };
        rows.iter_mut().for_each(|row| row.truncate(width));
        let caption = format!(
            "{}: {:.0} patients and {:.0} events. Times are in {unit}.",
            self.arm_name(arm),
            arm.patients.patients(),
            arm.patients.events()
        );
        page.table(
            &caption,
            &["Model", "Median", "Restricted mean", "Gain"][..width],
            1,
            rows,
        );
        let headings = Vec::from_iter(
            ["Model".to_owned()].into_iter().chain(
                self.trial
                    .times
                    .landmarks
                    .iter()
                    .map(|&time| duration(time, unit)),
            ),
        );
        if headings.len() > 1 {
            page.table(
                &format!("{}: survival (%).", self.arm_name(arm)),
                &Vec::from_iter(headings.iter().map(String::as_str)),
                1,
                landmarks,
            );
        }
    }

    pub fn page(&self) -> String {
        let mut page = Page::new(self.spelling, Disclosure::default());
        self.cohort
            .diagnostics
            .iter()
            .filter(|found| found.is_warning())
            .for_each(|warning| page.warning(warning));
        page.paragraph(&self.notes().join(" "));
        self.average().iter().for_each(|figure| page.figure(figure));
        page.heading("Results");
        self.criteria(&mut page);
        (0..self.arms.len()).for_each(|arm| self.results(&mut page, arm));
        let cautions = self
            .entries
            .iter()
            .filter(|entry| !entry.diagnostics.is_empty())
            .map(|entry| {
                let problems = entry
                    .diagnostics
                    .iter()
                    .map(|found| found.clone().with_remedy("").spelt(self.spelling));
                vec![entry.name.clone(), Vec::from_iter(problems).join(" ")]
            });
        page.table("Cautions.", &["Model", "Caution"], 2, cautions.collect());
        page.heading("Assumptions");
        self.assumptions()
            .iter()
            .for_each(|figure| page.figure(figure));
        let mut groups = Vec::from_iter(
            self.entries
                .iter()
                .map(|entry| entry.group.as_str())
                .filter(|group| !group.is_empty()),
        );
        groups.dedup();
        for group in groups {
            page.heading(group);
            let figures: Vec<_> = (0..self.arms.len())
                .into_par_iter()
                .flat_map(|arm| self.curves(group, arm))
                .collect();
            figures.iter().for_each(|figure| page.figure(figure));
        }
        page.finish(&format!(
            "{} of {}",
            self.title,
            file_name(&self.analysis.data.file)
        ))
    }
}

fn percent(share: f64) -> String {
    if share.is_nan() {
        String::new()
    } else {
        number(100.0 * share, 0.1)
    }
}
