//! A bulletin as a page, with trends.

use std::collections::BTreeSet;

use models::cohort::column_of;

use super::{Bulletin, Worked, flags, is_reliable};
use crate::views::Figure;
use crate::views::page::{Page, count};
use crate::views::plot::{Axis, Curves, Forest, Interval, Mark, Series, duration, number};

const CURVES_IN_FIGURE: usize = 8;

/// The middle of a label such as 2010, 2010-2013 or 2010-13.
fn middle_year(label: &str) -> Option<f64> {
    let mut numbers = label
        .split(|letter: char| !letter.is_ascii_digit())
        .filter_map(|digits| digits.parse::<f64>().ok());
    let first = numbers
        .next()
        .filter(|year| (1800.0..2200.0).contains(year))?;
    let last = numbers.next().map_or(first, |last| {
        if last < 100.0 {
            first + (last - first).rem_euclid(100.0)
        } else {
            last
        }
    });
    Some((first + last) / 2.0)
}

impl Bulletin<'_> {
    fn label(&self, column: usize) -> String {
        self.analysis
            .label(&column_of(&self.columns[column]), self.descriptions)
    }

    /// A stratum's labels in some of the columns.
    fn name(&self, stratum: &Worked, columns: impl IntoIterator<Item = usize>) -> String {
        let label = |column: usize| {
            self.analysis.level_label(
                &self.columns[column],
                &stratum.labels[column],
                self.descriptions,
            )
        };
        Vec::from_iter(columns.into_iter().map(label)).join(", ")
    }

    pub fn page(&self) -> String {
        let mut page = Page::new(self.spelling, self.disclosure);
        page.paragraph(&self.design);
        let lines = || self.strata.iter().flat_map(|stratum| &stratum.lines);
        let unreliable = lines().filter(|line| !is_reliable(line)).count();
        page.verdict(
            unreliable == 0,
            &format!(
                "Of {} lines in {} strata, {unreliable} are flagged as unreliable.",
                lines().count(),
                self.strata.len()
            ),
        );
        let is_calendar = |&column: &usize| {
            self.strata
                .iter()
                .all(|stratum| middle_year(&stratum.labels[column]).is_some())
        };
        let calendar = (0..self.columns.len()).rfind(is_calendar);
        // The first column makes the sections, unless nothing would be left within them.
        let first = usize::from(self.columns.len() > 1 && calendar != Some(0));
        for section in self
            .strata
            .chunk_by(|a, b| a.labels[..first] == b.labels[..first])
        {
            let title = self.name(&section[0], 0..first);
            page.heading(if title.is_empty() {
                self.names().measure
            } else {
                &title
            });
            page.figures(&self.figures(section, first, calendar));
            self.tables(&mut page, section, first);
        }
        page.heading("Notes");
        let notes = self
            .notes()
            .into_iter()
            .map(|(topic, note)| vec![topic.to_owned(), note]);
        page.table("How the bulletin was made.", &["Topic", "Note"], 2, notes);
        let remarks = self.strata.iter().flat_map(|stratum| {
            self.remarks(stratum)
                .map(|remark| vec![stratum.name(), remark])
        });
        page.table("Notes on single strata.", &["Stratum", "Note"], 2, remarks);
        page.finish(&format!("{}: a bulletin", self.names().measure))
    }

    fn tables(&self, page: &mut Page, section: &[Worked], first: usize) {
        let percent = |values: Option<[f64; 3]>| {
            let text = values.map(|values| values.map(|value| number(100.0 * value, 0.1)));
            text.map_or("–".into(), |[value, lower, upper]| {
                format!("{value} ({lower} to {upper})")
            })
        };
        let strata =
            Vec::from_iter((first..self.columns.len()).map(|column| self.label(column))).join(", ");
        for kind in self.kinds() {
            let mut rows = Vec::new();
            for stratum in section {
                let mut name = self.name(stratum, first..self.columns.len());
                for (line, &time) in stratum
                    .lines
                    .iter()
                    .zip(self.rules.times)
                    .filter(|(_, time)| kind < 2 || **time > self.rules.given)
                {
                    let mut row = vec![
                        std::mem::take(&mut name),
                        duration(time, self.analysis.model.unit).replace(' ', "\u{a0}"),
                    ];
                    row.extend((kind == 0).then(|| flags(line)));
                    row.extend(line.counts.map(count).into_iter().filter(|_| kind == 0));
                    let mark = if is_reliable(line) { "" } else { " †" };
                    row.extend(
                        [line.estimated[kind], line.modelled[kind]]
                            .map(|values| percent(values) + mark),
                    );
                    rows.push(row);
                }
            }
            let counts = ["Flags", "Patients", "Deaths", "At risk"]
                .into_iter()
                .filter(|_| kind == 0);
            let headings = Vec::from_iter(
                [&strata, "Time"]
                    .into_iter()
                    .chain(counts)
                    .chain([self.names().estimator, "Model"]),
            );
            let how = [
                "at the patients' own ages".into(),
                "standardised for age".into(),
                format!(
                    "among those alive at {}",
                    duration(self.rules.given, self.analysis.model.unit)
                ),
            ];
            page.table(
                &format!(
                    "{} (%), {}. A † marks an unreliable line.",
                    self.names().measure,
                    how[kind]
                ),
                &headings,
                2 + usize::from(kind == 0),
                rows,
            );
        }
    }

    /// Trends over a `calendar` column, or else the strata side by side at the last time.
    fn figures(&self, section: &[Worked], first: usize, calendar: Option<usize>) -> Vec<Figure> {
        let (kind, times, unit) = (self.main_kind(), self.rules.times, self.analysis.model.unit);
        let measure = format!(
            "{}{}",
            self.names().measure,
            [", crude", ", standardised"][kind]
        );
        let interval = |values: Option<[f64; 3]>| Interval::from(values.unwrap_or([f64::NAN; 3]));
        let Some(calendar) = calendar else {
            let rows = section.iter().map(|stratum| {
                (
                    self.name(stratum, first..self.columns.len()),
                    interval(stratum.lines[times.len() - 1].modelled[kind]),
                )
            });
            let svg = Forest::new(Axis::new(&measure).percent(), None, rows).svg();
            let last = duration(times[times.len() - 1], unit);
            let caption = format!("{measure}, at {last}, from the model.");
            return vec![Figure::new("strata", svg, caption)];
        };
        let name = |stratum: &Worked| {
            self.name(
                stratum,
                (first..self.columns.len()).filter(|&column| column != calendar),
            )
        };
        let (mut seen, mut curves) = (BTreeSet::new(), Vec::new());
        let year = |stratum: &Worked| middle_year(&stratum.labels[calendar]).unwrap_or(f64::NAN);
        for group in section
            .iter()
            .map(name)
            .filter(|group| seen.insert(group.clone()))
        {
            let strata = || section.iter().filter(|stratum| name(stratum) == group);
            for (at, &time) in times.iter().enumerate() {
                let lines = || strata().map(|stratum| (year(stratum), &stratum.lines[at]));
                let comma = if group.is_empty() { "" } else { ", " };
                let label = format!("{group}{comma}{}", duration(time, unit));
                let modelled = lines().map(|(year, line)| (year, interval(line.modelled[kind])));
                let estimated = lines().map(|(year, line)| (year, interval(line.estimated[kind])));
                let colour = curves.len() % CURVES_IN_FIGURE;
                curves.push([
                    Series::new(label, colour, Mark::Line, modelled),
                    Series::new("", colour, Mark::Points, estimated).without_bands(),
                ]);
            }
        }
        let estimator = self.names().estimator;
        let caption = format!(
            "{measure}. Lines and bands are the model's, and points the {estimator} estimates."
        );
        let figure = |curves: &[[Series; 2]]| {
            let points = curves.iter().flat_map(|[line, _]| &line.points);
            let years = points.flat_map(|point| [point.0 - 0.5, point.0 + 0.5]);
            let x = Axis::new("Middle of the period").years().spanning(years);
            let curves = Curves::new(x, Axis::probability(&measure), curves.concat());
            Figure::new("trend", curves.svg(), &caption)
        };
        curves.chunks(CURVES_IN_FIGURE).map(figure).collect()
    }
}
