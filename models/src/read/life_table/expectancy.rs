//! Whether a table's rates are the mortality of human beings.

use std::fmt;

use survival::life_table::LifeTable;

/// Adult death rates double every eight years or so.
const AGEING: f64 = 0.09;
/// The rate at age 60 of a typical population, whose life expectancy at birth is 78.
const TYPICAL_AT_60: f64 = 0.01;

/// The rate of accidents and other deaths that do not come with age.
const AT_ANY_AGE: f64 = 2e-4;

/// A table is judged over these years if no patients give theirs, and in at most so many of them.
const USUAL_YEARS: [i32; 2] = [1990, 2020];
const MOST_YEARS: usize = 40;

/// The first and last year of the patients, if they are known.
type Years = Option<[i32; 2]>;

/// Whether life expectancy is ordinary, and the rates rise to the end of life as no count of deaths does.
pub(super) fn is_human(table: &LifeTable, years: Years) -> bool {
    let rises = |(_, stratum): &(&[u32], _)| {
        let rates = table.rates(*stratum, years.unwrap_or(USUAL_YEARS)[1]);
        let highest = rates.iter().copied().fold(0.0, f64::max);
        (rates.iter().rfind(|rate| !rate.is_nan())).is_some_and(|last| *last > highest / 2.0)
    };
    Expectancy::of(table, years).is_some_and(Expectancy::is_ordinary)
        && table.strata().iter().all(rises)
}

/// A typical population's yearly rate at an age, to within a small multiple.
pub(crate) fn typical_rate(age: f64) -> f64 {
    AT_ANY_AGE + TYPICAL_AT_60 * (AGEING * (age - 60.0)).exp()
}

/// Life expectancy at one of a table's ages: each stratum's median over the years, at its extremes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Expectancy {
    pub age: f64,
    pub shortest: f64,
    pub longest: f64,
}

impl Expectancy {
    /// At the first age; `None` if no rate is above zero.
    pub fn of(table: &LifeTable, years: Years) -> Option<Self> {
        Self::at(table, years, 0)
    }

    fn at(table: &LifeTable, years: Years, band: usize) -> Option<Self> {
        let ages = &table.ages()[band..];
        let [first, last] = years.unwrap_or(USUAL_YEARS);
        let years =
            Vec::from_iter((first..=last).step_by(1 + (last - first) as usize / MOST_YEARS));
        let median = |&(_, stratum): &(&[u32], _)| {
            let schedules = years.iter().map(|&year| table.rates(stratum, year));
            linalg::median(schedules.filter_map(|rates| years_left(ages, &rates[band..])))
        };
        let medians: Vec<f64> = table.strata().iter().filter_map(median).collect();
        Some(Self {
            age: *ages.first()?,
            shortest: medians.iter().copied().reduce(f64::min)?,
            longest: medians.iter().copied().reduce(f64::max)?,
        })
    }

    /// An age and an expectancy that no population has had: at birth under 16 or over 101, or at
    /// 60 under 5.
    pub fn absurd(table: &LifeTable, years: Years) -> Option<(f64, f64)> {
        let first = Self::of(table, years)?;
        if first.shortest < first.typical(1.0) / 5.0 {
            return Some((first.age, first.shortest));
        }
        if first.longest > first.typical(0.12) {
            return Some((first.age, first.longest));
        }
        let old = Self::in_old_age(table, years)?;
        (old.shortest < old.typical(15.0)).then_some((old.age, old.shortest))
    }

    /// At 60, or the first listed age after it. Populations differ far less there than at birth.
    fn in_old_age(table: &LifeTable, years: Years) -> Option<Self> {
        Self::at(
            table,
            years,
            table.ages().partition_point(|&age| age < 60.0),
        )
    }

    /// The expectancy in old age, if it is unlike any population's: at 60, under 10 or over 35.
    pub fn doubtful(table: &LifeTable, years: Years) -> Option<Self> {
        Self::in_old_age(table, years)
            .filter(|old| old.shortest < old.typical(4.3) || old.longest > old.typical(0.22))
    }

    /// Whether it is ordinary enough to prove a scale: at birth, 64 to 91.
    pub fn is_ordinary(self) -> bool {
        self.shortest >= self.typical(3.5) && self.longest <= self.typical(0.3)
    }

    /// The expectancy of a population with this multiple of the typical rates.
    fn typical(self, multiple: f64) -> f64 {
        ageing_from(multiple * TYPICAL_AT_60 * (AGEING * (self.age - 60.0)).exp())
    }
}

impl fmt::Display for Expectancy {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [shortest, longest] = [self.shortest, self.longest].map(|years| format!("{years:.1}"));
        write!(out, "life expectancy at age {} is {shortest}", self.age)?;
        if longest != shortest {
            write!(out, " to {longest}")?;
        }
        out.write_str(" years")
    }
}

/// A gap takes the rate of the nearest band before it, and past the last age people age as usual,
/// so that a table of children alone is judged fairly.
fn years_left(ages: &[f64], rates: &[f64]) -> Option<f64> {
    let last = rates.iter().rposition(|&rate| rate > 0.0)?;
    let (mut years, mut alive, mut rate) = (0.0, 1.0, 0.0);
    for (band, &listed) in ages[..=last].windows(2).zip(rates) {
        rate = if listed.is_nan() { rate } else { listed };
        let width = band[1] - band[0];
        years += alive
            * if rate > 0.0 {
                -(-rate * width).exp_m1() / rate
            } else {
                width
            };
        alive *= (-rate * width).exp();
    }
    Some(years + alive * ageing_from(rates[last]))
}

/// Life expectancy under Gompertz's law from this rate, summed over short steps.
fn ageing_from(mut rate: f64) -> f64 {
    const STEP: f64 = 0.5;
    let growth = (AGEING * STEP).exp();
    let (mut years, mut alive) = (0.0, 1.0);
    rate = rate.max(1e-30) * growth.sqrt();
    while alive > 1e-4 {
        let dying = -(-rate * STEP).exp_m1();
        years += alive * dying / rate;
        alive *= 1.0 - dying;
        rate *= growth;
    }
    years
}
