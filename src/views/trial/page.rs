//! The page: results, then assumptions, then every curve.

use super::table::{figures, median_of};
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
        ranked.sort_by(|a, b| f64::total_cmp(&a.looic.unwrap_or(0.0), &b.looic.unwrap_or(0.0)));
        let headings = ["Model", "AIC", "BIC", "LOO", "Weight"];
        page.table(
            "Fit within follow-up, best first by LOO. Lower is better.",
            &headings[..4 + usize::from(is_stacked)],
            1,
            ranked.into_iter().map(row),
        );
    }

    fn results(&self, page: &mut Page, at: usize) {
        let (arm, unit) = (&self.arms[at], self.cohort.unit);
        let (mut rows, mut landmarks) = (Vec::new(), Vec::new());
        let width = if at == 0 { 3 } else { 4 };
        let mut add = |name: &str, times: [Option<[f64; 3]>; 3], survival: Vec<f64>| {
            let times = times.map(|limits| limits.map(with_limits).unwrap_or_default());
            rows.push([&[name.into()], &times[..width - 1]].concat());
            let shares = survival.into_iter().map(percent);
            landmarks.push(Vec::from_iter([name.into()].into_iter().chain(shares)));
        };
        if let (false, [median, survival @ .., mean, _]) =
            (arm.curve.is_empty(), &self.observed(arm)[..])
        {
            let survival = survival.iter().map(|at| at[0]).collect();
            add("Kaplan–Meier", [Some(*median), Some(*mean), None], survival);
        }
        for entry in self
            .entries
            .iter()
            .filter(|entry| at < entry.outcomes.len())
        {
            let outcome = &entry.outcomes[at];
            let [mean, gain] =
                [Some(&outcome.mean), outcome.gain.as_ref()].map(|at| at.map(Some).map(figures));
            let survival = outcome.survival.landmarks.iter().map(|at| at.mean);
            add(
                &entry.name,
                [Some(median_of(outcome)), mean, gain],
                survival.collect(),
            );
        }
        let name = self.arm_name(arm);
        let patients = arm.patients.patients();
        let events = arm.patients.events();
        let caption =
            format!("{name}: {patients:.0} patients and {events:.0} events. Times are in {unit}.");
        let headings = ["Model", "Median", "Restricted mean", "Gain"];
        page.table(&caption, &headings[..width], 1, rows);
        let mut headings = vec!["Model".to_owned()];
        headings.extend((self.trial.times.landmarks.iter()).map(|&time| duration(time, unit)));
        if headings.len() > 1 {
            page.table(&format!("{name}: survival (%)."), &headings, 1, landmarks);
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
        page.figures(&self.average());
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
        page.table("Cautions.", &["Model", "Caution"], 2, cautions);
        page.heading("Assumptions");
        page.figures(&self.assumptions());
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
            page.figures(&figures);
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
