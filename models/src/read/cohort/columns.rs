//! A table's columns, read with the meanings that a [`DataSpec`] gives them.

use crate::cohort::{AGE, Covariate, Frame, LONGEST_LIFE};
use feedback::{Code, Diagnostic};
use linalg::rows;
use survival::time::{DAYS_PER_YEAR, Date, TimeUnit};
use tables::{Categories, Dates, Result, Table};

use crate::label;
use crate::spec::DataSpec;

/// Numbers with no more distinct values than this may be codes.
const MOST_CODES: usize = 12;

/// So many values do not all fall on whole months or years by chance.
pub(super) const FEWEST_ROWS: usize = 20;

/// How to read a column that holds numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// As numbers, naming any stray text.
    Numbers,
    /// As categories.
    Categories,
    /// As numbers if that loses nothing.
    Either,
}

#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    /// The rows that pass `keep`.
    pub table: &'a Table,
    /// All the file's rows.
    pub whole: &'a Table,
    pub spec: &'a DataSpec,
}

impl Columns<'_> {
    pub fn numbers(self, name: &str) -> Result<Vec<f64>> {
        self.table.numbers(name, self.spec.missing_codes(name))
    }

    /// A column of dates. Whole years stand for their middle, unless the spec says otherwise.
    pub fn dates(self, name: &str) -> Result<Dates> {
        let mut dates = self.table.read_dates(name, self.spec.missing_codes(name))?;
        let spec = self.spec;
        let is_meant = match &spec.mid_year {
            Some(listed) => listed
                .iter()
                .any(|listed| listed.eq_ignore_ascii_case(name)),
            None => [&spec.diagnosis, &spec.birth, &spec.exit]
                .into_iter()
                .flatten()
                .any(|key| key.eq_ignore_ascii_case(name)),
        };
        if is_meant && self.are_years(name, &dates) {
            for days in dates.days.iter_mut().filter(|days| !days.is_nan()) {
                *days = Date::from_decimal_year(Date::from_days(*days).decimal_year() + 0.5).days();
            }
            dates.are_mid_years = true;
            let words = format!("Each year in {name:?} stands for its middle");
            dates
                .diagnostics
                .push(Diagnostic::notice(Code::CoarseTimes, words));
        }
        Ok(dates)
    }

    /// Whether only years are known: they are numbers, or many dates that all fall on 1 January.
    fn are_years(self, name: &str, dates: &Dates) -> bool {
        let mut known = dates.days.iter().filter(|days| !days.is_nan());
        let is_new_year = |&days: &f64| Date::from_days(days).decimal_year().fract() == 0.0;
        let (is_whole, first) = (known.clone().all(is_new_year), known.next());
        let are_many = is_whole
            && known.clone().count() >= FEWEST_ROWS
            && known.any(|days| Some(days) != first);
        is_whole && first.is_some() && (are_many || self.table.is_numeric(name) == Ok(true))
    }

    pub fn categories(self, name: &str) -> Result<Categories> {
        self.table.categories(name, self.spec.missing_codes(name))
    }

    /// Age in years, if the spec says where it is.
    pub fn age(
        self,
        diagnosis: Option<&Dates>,
        notices: &mut Vec<Diagnostic>,
    ) -> Result<Option<Vec<f64>>> {
        match (&self.spec.age, self.spec.birth.as_ref().zip(diagnosis)) {
            (Some(age), _) => self.durations(age, TimeUnit::Years, notices).map(Some),
            (_, Some((birth, diagnosis))) => self.ages_from(birth, diagnosis, notices).map(Some),
            _ => Ok(None),
        }
    }

    /// Age in years, from a column of birth dates.
    pub fn ages_from(
        self,
        birth: &str,
        diagnosis: &Dates,
        notices: &mut Vec<Diagnostic>,
    ) -> Result<Vec<f64>> {
        let mut births = self.dates(birth)?;
        notices.append(&mut births.diagnostics);
        self.settle_centuries(birth, &mut births, diagnosis)?;
        let mut ages = days_between(&births, diagnosis);
        ages.iter_mut().for_each(|age| *age /= DAYS_PER_YEAR);
        Ok(ages)
    }

    /// Gives each birth whose year has two digits the last century before its diagnosis.
    fn settle_centuries(self, name: &str, births: &mut Dates, diagnosis: &Dates) -> Result<()> {
        // The youngest and the oldest patients are told apart only by their century.
        const CHILD: f64 = 10.0;
        const OLD: f64 = 85.0;
        if !births.lacks_centuries {
            return Ok(());
        }
        let pairs = births.days.iter_mut().zip(&diagnosis.days);
        let age = |(birth, &diagnosis): (&mut f64, &f64)| {
            if *birth > diagnosis {
                *birth = tables::century_before(*birth);
            }
            (diagnosis - *birth) / DAYS_PER_YEAR
        };
        let ages = Vec::from_iter(pairs.map(age));
        let has_old = ages.iter().any(|age| *age > OLD);
        let doubtful = (0..ages.len()).filter(|&row| has_old && ages[row] < CHILD);
        let problem = "the year has two digits, so this may be a child or someone over 100";
        self.refuse(
            doubtful,
            name,
            problem,
            "save the file with four-digit years",
        )
    }

    /// Refuses impossible ages among the given rows.
    pub fn check_ages(
        self,
        ages: &[f64],
        rows: impl Iterator<Item = usize>,
        column: &str,
    ) -> Result<()> {
        self.refuse(
            rows.filter(|&row| ages[row] < 0.0 || ages[row] > LONGEST_LIFE),
            column,
            &format!("the age at diagnosis is not between 0 and {LONGEST_LIFE} years"),
            "check the unit, correct the value, or list it under `missing` if it stands for an unknown age",
        )
    }

    /// Names the rows, if there are any.
    pub fn refuse(
        self,
        rows: impl Iterator<Item = usize>,
        column: &str,
        problem: &str,
        remedy: &str,
    ) -> Result<()> {
        match &rows.collect::<Vec<_>>()[..] {
            [] => Ok(()),
            rows => Err(self.table.rows_error(rows, column, problem, remedy)),
        }
    }

    /// Whether the rows in use hold numbers. A few codes stay categories if the other rows make them so.
    fn is_numeric(self, name: &str) -> Result<bool> {
        let are_codes = || {
            self.categories(name)
                .is_ok_and(|found| found.levels.len() <= MOST_CODES)
        };
        let is_all = self.table.rows() == self.whole.rows();
        Ok(
            self.table.is_numeric(name)?
                && (is_all || self.whole.is_numeric(name)? || !are_codes()),
        )
    }

    /// Adds a column to a frame of the table's rows, unless it has one of that name.
    pub fn load(self, frame: &mut Frame, name: &str, kind: Kind) -> Result<()> {
        let namesakes = self
            .table
            .names()
            .iter()
            .filter(|known| known.eq_ignore_ascii_case(name))
            .count();
        if frame.names().any(|known| known == name) || (frame.has(name) && namesakes < 2) {
            return Ok(());
        }
        // A column of which only some values have labels is a factor to whoever gives it a reference.
        let is_labelled = |found: Categories| found.label_codes.iter().any(Option::is_some);
        let is_factor =
            self.spec.reference(name).is_some() && self.categories(name).is_ok_and(is_labelled);
        let numbers = match kind {
            _ if is_factor => None,
            Kind::Numbers if self.is_numeric(name)? => Some(self.numbers(name)?),
            Kind::Either if self.is_numeric(name)? => {
                let padded =
                    |found: Categories| found.levels.iter().any(|level| label::is_padded(level));
                let whole =
                    |numbers: &[f64]| !numbers.iter().any(|number| number.fract().abs() > 0.0);
                self.numbers(name)
                    .ok()
                    .filter(|numbers| !(whole(numbers) && self.categories(name).is_ok_and(padded)))
            }
            _ => None,
        };
        match numbers {
            Some(numbers) => frame.insert(name, Covariate::Numeric(numbers)),
            None => {
                let found = self.categories(name)?;
                let label_codes = label_codes(&found);
                frame.put(
                    name,
                    Covariate::Categorical {
                        levels: found.levels,
                        codes: found.codes,
                    },
                    label_codes,
                );
            }
        }
        Ok(())
    }

    /// An error if a column that is read as numbers has a code whose label says that it is no number.
    pub fn coded_unknown(self, name: &str) -> Option<Diagnostic> {
        const UNKNOWN: [&str; 7] = [
            "unknown",
            "missing",
            "not known",
            "not stated",
            "not applicable",
            "don't know",
            "refused",
        ];
        let is_unknown = |label: &str| {
            UNKNOWN
                .iter()
                .any(|word| label.to_lowercase().contains(word))
        };
        let (code, label) = self
            .table
            .labels(name)
            .find(|(_, label)| is_unknown(label))?;
        self.numbers(name)
            .ok()?
            .contains(&f64::from(code))
            .then(|| {
                let problem =
                    format!("{code} has the label {label:?}, and would be read as a number");
                let remedy =
                    format!("list it under [data], as in missing = {{ {name:?} = [{code}] }}");
                self.table.rows_error(&[], name, problem, remedy)
            })
    }

    /// A frame of the table's rows that holds age and the time of diagnosis, where they are known.
    pub fn frame(self, age: Option<Vec<f64>>, diagnosis: Option<&[f64]>) -> Frame {
        let mut frame = Frame::of_rows(self.table);
        if let Some(age) = age {
            frame.insert(AGE, Covariate::Numeric(age));
        }
        frame.take_diagnosis_from(self.spec);
        if let Some((name, days)) = self.spec.diagnosis.as_ref().zip(diagnosis) {
            // Formulas and groups see whole years as they are written.
            let shift = if self.spec.has_mid_years() { 0.5 } else { 0.0 };
            let years = rows::map(days.len(), |row| {
                Date::from_days(days[row]).decimal_year() - shift
            });
            frame.insert(name, Covariate::Numeric(years));
        }
        frame
    }
}

/// Days from one date to another. A date without a day is not before any other of its month.
pub(crate) fn days_between(from: &Dates, to: &Dates) -> Vec<f64> {
    let lacks_days = from.lacks_days || to.lacks_days;
    let month = |days: f64| {
        let date = Date::from_days(days).to_string();
        date.rsplit_once('-').map(|(month, _)| month.to_owned())
    };
    rows::map(from.days.len(), |row| {
        match (from.days[row], to.days[row]) {
            (from, to) if to < from && lacks_days && month(from) == month(to) => 0.0,
            (from, to) => to - from,
        }
    })
}

pub(crate) fn label_codes(found: &Categories) -> Vec<Option<f64>> {
    found
        .label_codes
        .iter()
        .map(|code| code.map(f64::from))
        .collect()
}
