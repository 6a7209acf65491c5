//! The data's own column of ages, where a formula uses it under that name and not as `age`.
//!
//! The life table reads `age`, so a setting of either must reach both.

use crate::cohort::{AGE, Covariate, Frame};
use crate::spec::TimeColumn;

#[derive(Debug)]
pub(crate) struct AgeColumn {
    name: String,
    scale: Scale,
}

#[derive(Debug)]
enum Scale {
    /// age = (value + offset) × years
    Linear { offset: f64, years: f64 },
    /// The age that each band stands for.
    Bands(Vec<(String, f64)>),
}

impl Scale {
    fn of(values: &Covariate, ages: &[f64]) -> Option<Self> {
        match values {
            Covariate::Numeric(values) => {
                // From the data, since a column of durations has a unit of its own.
                let pairs = values.iter().copied().zip(ages.iter().copied());
                let known = pairs.filter(|pair| pair.1.is_finite());
                let by_age = |a: &(f64, f64), b: &(f64, f64)| a.1.total_cmp(&b.1);
                let (high, low) = (known.clone().max_by(by_age)?, known.min_by(by_age)?);
                let low = if low == high { (0.0, 0.0) } else { low };
                let years = (high.1 - low.1) / (high.0 - low.0);
                let offset = high.1 / years - high.0;
                years.is_finite().then_some(Self::Linear { offset, years })
            }
            Covariate::Categorical { levels, codes } => {
                let mut of_level = vec![f64::NAN; levels.len()];
                for (&code, &age) in codes.iter().zip(ages) {
                    if let Some(level_age) = of_level.get_mut(code as usize) {
                        *level_age = age;
                    }
                }
                Some(Self::Bands(levels.iter().cloned().zip(of_level).collect()))
            }
        }
    }
}

impl Frame {
    /// Ties the column that `age` came from to it, if the frame holds that column too.
    pub(crate) fn tie_age_to(&mut self, source: &TimeColumn) {
        if !source.column().eq_ignore_ascii_case(AGE)
            && let (Ok(values), Ok(Covariate::Numeric(ages))) =
                (self.get(source.column()), self.get(AGE))
            && let Some(scale) = Scale::of(values, ages)
        {
            let name = source.column().to_owned();
            self.age_column = Some(AgeColumn { name, scale }.into());
        }
    }

    /// Whether to set one column changes a `key` of the life table.
    pub(crate) fn setting_moves(&self, column: &str, key: &str) -> bool {
        let source = self.age_column.iter().filter(|_| key == AGE);
        let mut names = source.map(|tied| tied.name.as_str()).chain([key]);
        names.any(|name| name.eq_ignore_ascii_case(column))
    }

    /// [Sets](Self::set) each column. Age under one of its two names also sets the other.
    pub(crate) fn set_all<'a>(&mut self, setting: impl Iterator<Item = (&'a str, &'a str)>) {
        let names: Vec<&str> = (setting.inspect(|(name, value)| self.set(name, value)))
            .map(|(name, _)| name)
            .collect();
        let Some(tied) = self.age_column.clone().filter(|_| self.rows() > 0) else {
            return;
        };
        let is_set = |column| names.iter().any(|name| name.eq_ignore_ascii_case(column));
        let first = |column| self.numbers(column).ok().map(|values| values[0]);
        let implied = match (&tied.scale, is_set(&tied.name), is_set(AGE)) {
            (Scale::Linear { offset, years }, true, false) => {
                first(&tied.name).map(|value| (AGE, (value + offset) * years))
            }
            (Scale::Linear { offset, years }, false, true) => {
                first(AGE).map(|age| (tied.name.as_str(), age / years - offset))
            }
            (Scale::Bands(ages), true, false) => {
                let band = self.get(&tied.name).ok().and_then(|bands| bands.label(0));
                let found = ages
                    .iter()
                    .find(|(label, _)| band.as_deref() == Some(label));
                found.map(|&(_, age)| (AGE, age))
            }
            _ => None,
        };
        if let Some((column, value)) = implied {
            self.set(column, &value.to_string());
        }
    }
}
