//! A bulletin as a table, a workbook and a page with trends.

use std::collections::BTreeSet;

use feedback::{Code, Diagnostic, Spelling};
use models::assess::{Disclosure, Flag, Line, Rules};
use models::cohort::column_of;
use models::fit::Method;

use super::page::{Page, count};
use super::plot::{Axis, Curves, Forest, Interval, Mark, Series, duration, number};
use super::report::Figure;
use super::table::{Cell, ResultTable};
use super::workbook::workbook;
use crate::analysis::Analysis;
use crate::error::Result;

const KINDS: [&str; 3] = ["", "_standardised", "_conditional"];
const CURVES_IN_FIGURE: usize = 8;

/// One stratum's results.
pub(crate) struct Worked {
    pub labels: Vec<String>,
    /// One for each time.
    pub lines: Vec<Line>,
    pub diagnostics: Vec<Diagnostic>,
    /// The name of its fit's folder.
    pub folder: Option<String>,
}

impl Worked {
    pub fn name(&self) -> String {
        if self.labels.is_empty() {
            "the cohort".into()
        } else {
            self.labels.join(", ")
        }
    }
}

pub(crate) struct Bulletin<'a> {
    pub analysis: &'a Analysis,
    pub descriptions: &'a [(String, String)],
    pub columns: &'a [String],
    /// In a sentence.
    pub design: String,
    pub method: Method,
    pub rules: Rules<'a>,
    pub disclosure: Disclosure,
    pub strata: &'a [Worked],
    pub spelling: Spelling,
}

fn is_reliable(line: &Line) -> bool {
    !line.flags.iter().any(|flag| flag.describe().1)
}

fn flags(line: &Line) -> String {
    Vec::from_iter(line.flags.iter().map(|flag| flag.describe().0)).join(" ")
}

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
    /// The estimator's column and name, and what it estimates.
    fn names(&self) -> [&'static str; 3] {
        match self.analysis.background {
            Some(_) => ["pohar_perme", "Pohar Perme", "Net survival"],
            None => ["kaplan_meier", "Kaplan–Meier", "Survival"],
        }
    }

    /// The kinds of estimate that there are.
    fn kinds(&self) -> Vec<usize> {
        if self.rules.standard.is_some() {
            vec![0, 1, 2]
        } else {
            vec![0, 2]
        }
    }

    /// The kind that is compared between strata.
    fn main_kind(&self) -> usize {
        usize::from(self.rules.standard.is_some())
    }

    pub fn table(&self) -> ResultTable {
        self.tabulate(&self.kinds(), &["", "_lower", "_upper"])
    }

    pub fn brief(&self) -> ResultTable {
        self.tabulate(&[self.main_kind()], &[""])
    }

    fn tabulate(&self, kinds: &[usize], parts: &[&str]) -> ResultTable {
        let mut header = [
            self.columns,
            &["time", "patients", "deaths", "at_risk"].map(String::from),
        ]
        .concat();
        for (&kind, source) in kinds
            .iter()
            .flat_map(|kind| [self.names()[0], "model"].map(|source| (kind, source)))
        {
            header.extend(
                parts
                    .iter()
                    .map(|part| format!("{source}{}{part}", KINDS[kind])),
            );
        }
        let mut table = ResultTable::new(
            header
                .into_iter()
                .chain(["reliable".into(), "flags".into()]),
        );
        for stratum in self.strata {
            for (line, &time) in stratum.lines.iter().zip(self.rules.times) {
                let mut row =
                    Vec::from_iter(stratum.labels.iter().map(|label| Cell::from(&**label)));
                row.extend([Some(time)].into_iter().chain(line.counts).map(Cell::exact));
                for values in kinds
                    .iter()
                    .flat_map(|&kind| [line.estimated[kind], line.modelled[kind]])
                {
                    row.extend(
                        (0..parts.len()).map(|part| Cell::from(values.map(|values| values[part]))),
                    );
                }
                table.push(row.into_iter().chain([
                    if is_reliable(line) { "yes" } else { "no" }.into(),
                    flags(line).into(),
                ]));
            }
        }
        table
    }

    /// How it was made, and the meaning of each flag in use.
    fn notes(&self) -> Vec<(&'static str, String)> {
        let (model, rules, [_, estimator, measure]) =
            (&self.analysis.model, self.rules, self.names());
        let formula = if model.formula.is_empty() {
            "1"
        } else {
            &model.formula
        };
        let formula =
            models::spec::move_maps(formula, &|path| crate::paths::file_name(path).into());
        let mut notes = vec![
            ("Design", self.design.clone()),
            ("Estimates", format!("{measure}, by the {estimator} estimator and by a model, with {}% intervals.", (1e6 * rules.level).round() / 1e4)),
            ("Model", format!("{formula}, fitted in each stratum by {} in graunt {}.", self.method.in_words().0, env!("CARGO_PKG_VERSION"))),
            ("Counts", "Deaths are from any cause, up to the time. Those at risk are under observation at the time.".into()),
            ("Conditional", format!("Among those alive at {}, at their own ages.", duration(rules.given, model.unit))),
        ];
        notes.extend(rules.standard.map(|standard| {
            (
                "Standardised",
                format!(
                    "To the ages of {}, unless a stratum's notes name another standard.",
                    crate::paths::file_name(standard.name().as_ref())
                ),
            )
        }));
        let least = self.disclosure.least;
        notes.extend((least > 0.0).then(|| ("Suppression", format!("Counts and differences of counts from 1 to under {least} are hidden, with enough others that no total gives them away."))));
        let used: BTreeSet<Flag> = self
            .strata
            .iter()
            .flat_map(|stratum| &stratum.lines)
            .flat_map(|line| line.flags.clone())
            .collect();
        notes.extend(
            used.into_iter()
                .map(Flag::describe)
                .map(|(name, spoils, meaning)| {
                    (
                        name,
                        format!(
                            "{meaning}{}",
                            if spoils {
                                " The line is unreliable."
                            } else {
                                ""
                            }
                        ),
                    )
                }),
        );
        notes
    }

    fn remarks(&self, stratum: &Worked) -> impl Iterator<Item = String> {
        let lasting = stratum
            .diagnostics
            .iter()
            .filter(|found| found.code != Code::Resuming)
            .cloned();
        let lasting = Vec::from_iter(lasting.map(|mut found| {
            self.analysis.hide_folders(&mut found);
            self.disclosure.words(&found, self.spelling)
        }));
        lasting.into_iter()
    }

    pub fn workbook(&self) -> Result<Vec<u8>> {
        let mut notes = ResultTable::new(["topic", "note"]);
        self.notes()
            .into_iter()
            .for_each(|(topic, note)| notes.push([topic.into(), note.into()]));
        let mut fits = ResultTable::new(
            self.columns
                .iter()
                .map(String::as_str)
                .chain(["fit", "notes"]),
        );
        for stratum in self.strata {
            let own = [
                stratum.folder.clone().unwrap_or_default(),
                Vec::from_iter(self.remarks(stratum)).join(". "),
            ];
            fits.push(stratum.labels.iter().cloned().chain(own).map(Cell::from));
        }
        workbook(&[("Bulletin", self.table()), ("Notes", notes), ("Fits", fits)])
    }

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
                self.names()[2]
            } else {
                &title
            });
            self.figures(section, first, calendar)
                .iter()
                .for_each(|figure| page.figure(figure));
            self.tables(&mut page, section, first);
        }
        page.heading("Notes");
        let notes = self
            .notes()
            .into_iter()
            .map(|(topic, note)| vec![topic.to_owned(), note]);
        page.table(
            "How the bulletin was made.",
            &["Topic", "Note"],
            2,
            notes.collect(),
        );
        let remarks = self.strata.iter().flat_map(|stratum| {
            self.remarks(stratum)
                .map(|remark| vec![stratum.name(), remark])
        });
        page.table(
            "Notes on single strata.",
            &["Stratum", "Note"],
            2,
            remarks.collect(),
        );
        page.finish(&format!("{}: a bulletin", self.names()[2]))
            .0
            .html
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
                    .chain([self.names()[1], "Model"]),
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
                    self.names()[2],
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
        let measure = format!("{}{}", self.names()[2], [", crude", ", standardised"][kind]);
        let interval = |values: Option<[f64; 3]>| {
            values.map_or(Interval::exact(f64::NAN), |[value, lower, upper]| {
                Interval::new(value, lower, upper)
            })
        };
        let Some(calendar) = calendar else {
            let rows = section.iter().map(|stratum| {
                (
                    self.name(stratum, first..self.columns.len()),
                    interval(stratum.lines[times.len() - 1].modelled[kind]),
                )
            });
            let svg = Forest {
                title: String::new(),
                x: Axis::new(&measure).percent(),
                reference: None,
                rows: rows.collect(),
            }
            .svg();
            return vec![Figure {
                name: "strata".into(),
                svg,
                caption: format!(
                    "{measure}, at {}, from the model.",
                    duration(times[times.len() - 1], unit)
                ),
            }];
        };
        let name = |stratum: &Worked| {
            self.name(
                stratum,
                (first..self.columns.len()).filter(|&column| column != calendar),
            )
        };
        let (mut seen, mut curves) = (BTreeSet::new(), Vec::new());
        for (group, (at, &time)) in section
            .iter()
            .map(name)
            .filter(|group| seen.insert(group.clone()))
            .flat_map(|group| {
                times
                    .iter()
                    .enumerate()
                    .map(move |time| (group.clone(), time))
            })
        {
            let own = || {
                section
                    .iter()
                    .filter(|stratum| name(stratum) == group)
                    .map(|stratum| {
                        (
                            middle_year(&stratum.labels[calendar]).unwrap_or(f64::NAN),
                            &stratum.lines[at],
                        )
                    })
            };
            let (colour, label) = (
                curves.len() % CURVES_IN_FIGURE,
                [group.clone(), duration(time, unit)].join(if group.is_empty() {
                    ""
                } else {
                    ", "
                }),
            );
            let estimated = own().map(|(year, line)| {
                (
                    year,
                    Interval::exact(line.estimated[kind].map_or(f64::NAN, |values| values[0])),
                )
            });
            curves.push([
                Series {
                    label,
                    colour,
                    mark: Mark::Line,
                    points: own()
                        .map(|(year, line)| (year, interval(line.modelled[kind])))
                        .collect(),
                },
                Series {
                    label: String::new(),
                    colour,
                    mark: Mark::Points,
                    points: estimated.collect(),
                },
            ]);
        }
        let figure = |curves: &[[Series; 2]]| {
            let years = curves
                .iter()
                .flat_map(|[line, _]| &line.points)
                .flat_map(|point| [point.0 - 0.5, point.0 + 0.5]);
            let (x, y) = (
                years.fold(Axis::new("Middle of the period").years(), Axis::including),
                Axis::new(&measure).percent().including(0.0).including(1.0),
            );
            Figure {
                name: "trend".into(),
                svg: Curves {
                    title: String::new(),
                    x,
                    y,
                    series: curves.concat(),
                    reference: None,
                }
                .svg(),
                caption: format!(
                    "{measure}. Lines and bands are the model's, and points the {} estimates.",
                    self.names()[1]
                ),
            }
        };
        curves.chunks(CURVES_IN_FIGURE).map(figure).collect()
    }
}
