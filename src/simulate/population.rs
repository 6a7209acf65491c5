//! The calendar and the synthetic life table, with other-cause deaths along age and calendar time.

use std::fmt::Write;

const FIRST_YEAR: usize = 2010;
/// Patients are diagnosed in the first eight years and followed to the end of the ninth.
const YEARS: usize = 9;
const AGES: usize = 111;
pub(super) const SEXES: [&str; 2] = ["female", "male"];
pub(super) const DAYS_PER_YEAR: f64 = 365.25;

/// Who a patient is, as far as the life table cares.
#[derive(Clone, Copy, Debug)]
pub(super) struct Person {
    /// An index into `SEXES`.
    pub sex: usize,
    pub age: f64,
    /// The day of diagnosis, counted from 1 January of the first year.
    pub day: usize,
}

pub(super) struct Population {
    /// Yearly death rates, by sex, then year, then completed age.
    rates: Vec<f64>,
    /// The first day of each year, and of the year after the last.
    new_years: Vec<usize>,
    dates: Vec<String>,
}

impl Population {
    /// Gompertz–Makeham rates that fall by 1.5% a year.
    pub(super) fn new() -> Self {
        let mut rates = Vec::new();
        for level in [-11.6, -11.2] {
            for year in 0..YEARS {
                for age in 0..AGES {
                    let ageing = (level + 0.105 * (age as f64 + 0.5)).exp();
                    let rate = (0.0004 + ageing) * 0.985_f64.powi(year as i32);
                    rates.push((rate * 1e6).round() / 1e6);
                }
            }
        }
        let (mut new_years, mut dates) = (vec![0], Vec::new());
        for year in FIRST_YEAR..FIRST_YEAR + YEARS {
            let february = if year.is_multiple_of(4) { 29 } else { 28 };
            let months = [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
            for (month, length) in (1..).zip(months) {
                dates.extend((1..=length).map(|day| format!("{year}-{month:02}-{day:02}")));
            }
            new_years.push(dates.len());
        }
        Self {
            rates,
            new_years,
            dates,
        }
    }

    /// The number of days on which a patient can be diagnosed.
    pub(super) fn diagnosis_days(&self) -> usize {
        self.new_years[YEARS - 1]
    }

    pub(super) fn date(&self, day: usize) -> &str {
        &self.dates[day]
    }

    /// Years from `day` to the last day of follow-up.
    pub(super) fn years_to_close(&self, day: usize) -> f64 {
        (self.dates.len() - 1 - day) as f64 / DAYS_PER_YEAR
    }

    fn rate(&self, sex: usize, year: usize, age: usize) -> f64 {
        self.rates[(sex * YEARS + year.min(YEARS - 1)) * AGES + age.min(AGES - 1)]
    }

    fn year_of(&self, day: f64) -> usize {
        self.new_years[1..].partition_point(|&start| start as f64 <= day)
    }

    pub(super) fn rate_after(&self, person: Person, years: f64) -> f64 {
        let year = self.year_of(person.day as f64 + years * DAYS_PER_YEAR);
        self.rate(person.sex, year, (person.age + years) as usize)
    }

    /// The cells that a person passes through, without end, as (start, stop, rate).
    fn path(&self, person: Person) -> impl Iterator<Item = (f64, f64, f64)> {
        let (mut year, mut age) = (self.year_of(person.day as f64), person.age as usize);
        let mut start = 0.0;
        std::iter::repeat_with(move || {
            let birthday = (age + 1) as f64 - person.age;
            let new_year = (self.new_years.get(year + 1)).map_or(f64::INFINITY, |day| {
                (day - person.day) as f64 / DAYS_PER_YEAR
            });
            let cell = (
                start,
                birthday.min(new_year),
                self.rate(person.sex, year, age),
            );
            if birthday < new_year {
                age += 1;
            } else {
                year += 1;
            }
            start = cell.1;
            cell
        })
    }

    /// When the cumulative hazard reaches `target`: later than `limit` if not by then.
    pub(super) fn time_to_reach(&self, person: Person, mut target: f64, limit: f64) -> f64 {
        for (start, stop, rate) in self.path(person).take_while(|cell| cell.0 < limit) {
            if target <= rate * (stop - start) {
                return start + target / rate;
            }
            target -= rate * (stop - start);
        }
        f64::INFINITY
    }

    pub(super) fn survival(&self, person: Person, time: f64) -> f64 {
        let cells = self.path(person).take_while(|cell| cell.0 < time);
        let cumulative: f64 = cells
            .map(|(start, stop, rate)| rate * (stop.min(time) - start))
            .sum();
        (-cumulative).exp()
    }

    pub(super) fn to_csv(&self) -> String {
        let mut text = String::from("age,year,sex,rate\n");
        for (sex, label) in SEXES.iter().enumerate() {
            for year in 0..YEARS {
                for age in 0..AGES {
                    let rate = self.rate(sex, year, age);
                    // Writing to a String cannot fail.
                    let _ = writeln!(text, "{age},{},{label},{rate:.6}", FIRST_YEAR + year);
                }
            }
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_changes_rate_at_birthdays_and_new_years() {
        let population = Population::new();
        let person = Person {
            sex: 1,
            age: 79.75,
            day: 912,
        };
        assert_eq!(population.date(person.day), "2012-07-01");
        let new_year = 184.0 / DAYS_PER_YEAR;
        let cumulative = 0.25 * population.rate(1, 2, 79)
            + (new_year - 0.25) * population.rate(1, 2, 80)
            + (1.0 - new_year) * population.rate(1, 3, 80);
        assert!((population.survival(person, 1.0) - (-cumulative).exp()).abs() < 1e-14);
        assert!((population.time_to_reach(person, cumulative, 8.0) - 1.0).abs() < 1e-12);
        assert!(population.time_to_reach(person, cumulative, 0.4) > 0.4);
        assert_eq!(
            population.rate_after(person, 1.0),
            population.rate(1, 3, 80)
        );
    }
}
