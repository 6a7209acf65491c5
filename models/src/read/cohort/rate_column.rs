//! A column of each patient's population rate at exit, and whether it is in the unit that it is read in.

use feedback::{Code, Diagnostic};
use linalg::rows;
use survival::time::{DAYS_PER_YEAR, TimeUnit};
use tables::Result;

use super::columns::Columns;
use super::selection::Selection;
use crate::read::life_table::typical_rate;
use crate::spec::RateScale;

const REMEDY: &str = "give deaths per person-year, or state what the column holds with background.scale, \
                      such as \"per-day\" or \"per-month\"";

/// Only centenarians die at half a death per person-year.
const HIGHEST_USUAL_RATE: f64 = 0.5;
/// Only children die at a lower yearly rate than this.
const LOWEST_USUAL_RATE: f64 = 2e-4;
/// From this age, no population's rates are further than the first multiple from the typical ones.
/// Before it, epidemics and violence take them as far as the second.
const OLD_AGE: f64 = 50.0;
const WIDEST_MULTIPLES: [f64; 2] = [6.0, 30.0];

/// The medians of so many rows are as good as those of all.
const ROWS_JUDGED: usize = 100_000;

pub(crate) struct RateColumn<'a> {
    pub name: &'a str,
    pub values: Vec<f64>,
    pub scale: Option<RateScale>,
}

impl RateColumn<'_> {
    /// The rates per unit of time. `age_at_exit` is in years, and NaN where it is not known.
    pub fn per_unit(
        mut self,
        columns: Columns,
        selection: &mut Selection,
        age_at_exit: impl Fn(usize) -> f64,
        unit: TimeUnit,
    ) -> Result<Vec<f64>> {
        let scale = self.scale.unwrap_or(RateScale::PerYear);
        rows::update(&mut self.values, |_, rate| {
            *rate = match rate.is_nan() {
                true => 0.0,
                false => scale.yearly_rate(*rate, 1.0).unwrap_or(f64::NAN),
            };
        });
        let rates = &self.values;
        let impossible = selection.find(|row| !rates[row].is_finite()).into_iter();
        columns.refuse(impossible, self.name, "this is not a death rate", REMEDY)?;
        let high = selection.find(|row| rates[row] > HIGHEST_USUAL_RATE);
        if 2 * high.len() > selection.count(|_| true) {
            let problem = "most rates are too high to be a population's";
            columns.refuse(high.into_iter(), self.name, problem, REMEDY)?;
        }

        let mut multiple = unit.convert(1.0, TimeUnit::Years);
        if let Some((problem, correction)) =
            self.doubt(&selection.find(|row| rates[row] > 0.0), age_at_exit)
        {
            let place = format!("{}, column {:?}", columns.table.source(), self.name);
            // One rate for everyone is meant as it is.
            let mut known = self.values.iter().filter(|rate| **rate > 0.0);
            let varies = (known.next()).is_some_and(|first| known.any(|rate| rate != first));
            let warning = match self.scale.is_none() && correction == 1.0 && varies {
                true => Diagnostic::error(Code::DoubtfulLifeTable, problem),
                false => Diagnostic::warning(Code::DoubtfulLifeTable, problem),
            };
            selection
                .notices
                .push(warning.at(place).with_remedy(REMEDY));
            multiple *= correction;
        }
        rows::update(&mut self.values, |_, rate| *rate *= multiple);
        Ok(self.values)
    }

    /// What is odd about the yearly rates of these rows, and the multiple that corrects it for certain.
    fn doubt(&self, rows: &[usize], age_at_exit: impl Fn(usize) -> f64) -> Option<(String, f64)> {
        let spaced = || rows.iter().step_by(rows.len().div_ceil(ROWS_JUDGED).max(1));
        let median = |value: &dyn Fn(usize) -> f64| linalg::median(spaced().map(|&row| value(row)));
        let rate = median(&|row| self.values[row])?;
        let Some(age) = median(&age_at_exit) else {
            let problem = format!("the median rate is {rate:.1e} a year, which only children have");
            return (self.scale.is_none() && rate < LOWEST_USUAL_RATE).then_some((problem, 1.0));
        };
        let ratio = median(&|row| self.values[row] / typical_rate(age_at_exit(row)))?;
        let widest = WIDEST_MULTIPLES[usize::from(age < OLD_AGE)];
        let is_usual = |ratio: f64, widest: f64| (1.0 / widest..=widest).contains(&ratio);
        if is_usual(ratio, widest) {
            return None;
        }
        let size = match ratio < 1.0 {
            true => format!("{:.0} times lower", 1.0 / ratio),
            false => format!("{ratio:.0} times higher"),
        };
        let problem =
            format!("the yearly rates are about {size} than is usual at these patients' ages");
        // Rates per month are too near a long-lived population's to be certain of; rates per day are not.
        let are_daily =
            self.scale.is_none() && is_usual(ratio * DAYS_PER_YEAR, WIDEST_MULTIPLES[0] / 1.5);
        Some(match are_daily {
            true => (
                format!("{problem}, so they are read as {}", RateScale::PerDay),
                DAYS_PER_YEAR,
            ),
            false => (problem, 1.0),
        })
    }
}
