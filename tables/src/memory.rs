//! Tables that come from another part of the program, and not from a file.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use crate::column::Column;
use crate::text::quote;
use crate::values::span::SpanUnit;
use crate::{Result, Table};

/// A column held in memory, for [`Table::from_columns`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Numbers, with NaN where missing.
    Numbers(Vec<f64>),
    /// Texts, read as a file's cells would be.
    Texts(Vec<String>),
    /// Days since 1970-01-01, with NaN where missing.
    Dates(Vec<f64>),
    /// Texts that repeat, each by its position in `levels`. A code past the last level is missing.
    Coded {
        /// The position of each row's text.
        codes: Vec<u32>,
        /// The distinct texts.
        levels: Vec<String>,
        /// Whether these are categories in this order, even if they look like numbers.
        is_factor: bool,
    },
    /// Lengths of time in days, with NaN where missing. They are converted to any other unit that a model states.
    Days(Vec<f64>),
}

impl Values {
    fn add_to(&self, hash: &mut Xxh3) {
        match self {
            Self::Numbers(numbers) | Self::Dates(numbers) | Self::Days(numbers) => {
                numbers.iter().for_each(|x| hash.update(&x.to_le_bytes()))
            }
            Self::Texts(texts) => hash.update(texts.join("\0").as_bytes()),
            Self::Coded { codes, levels, .. } => {
                hash.update(levels.join("\0").as_bytes());
                codes
                    .iter()
                    .for_each(|code| hash.update(&code.to_le_bytes()));
            }
        }
    }

    fn into_column(self) -> Column {
        let mut column = Column::default();
        match self {
            Self::Numbers(numbers) => numbers.into_iter().for_each(|x| column.push_number(x)),
            Self::Texts(texts) => texts.iter().for_each(|text| column.push_text(text)),
            Self::Dates(dates) => dates.into_iter().for_each(|days| column.push_date(days)),
            Self::Coded {
                codes,
                levels,
                is_factor,
            } => column = Column::of_levels(&levels, codes, is_factor),
            Self::Days(days) => {
                days.into_iter().for_each(|x| column.push_number(x));
                column.unit = Some(SpanUnit::Days);
            }
        }
        column.finish();
        column
    }
}

type Fetch = dyn Fn(&[usize]) -> Box<dyn Iterator<Item = Result<Values>>> + Send + Sync;

/// Gives the columns at some positions, one after another.
#[derive(Clone)]
pub(crate) struct Lender(Arc<Fetch>);

// A table was safe to use across a caught panic before it could hold a closure, and never changes one.
impl std::panic::RefUnwindSafe for Lender {}
impl std::panic::UnwindSafe for Lender {}

impl fmt::Debug for Lender {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Lender")
    }
}

impl Table {
    /// Builds a table from columns of one length. `source` names it in errors.
    pub fn from_columns<N: Into<String>>(
        source: &str,
        columns: impl IntoIterator<Item = (N, Values)>,
    ) -> Result<Self> {
        let (names, values): (Vec<String>, Vec<Values>) = columns
            .into_iter()
            .map(|(name, values)| (name.into(), values))
            .unzip();
        let mut hash = Xxh3::new();
        hash.update(names.join("\0").as_bytes());
        let mut table = Self::named(source, names)?;
        for (position, values) in values.into_iter().enumerate() {
            values.add_to(&mut hash);
            table.put(position, values)?;
        }
        table.fingerprint = hash.digest();
        Ok(table)
    }

    /// A table whose columns stay with their owner, until [`having`](Self::having) fetches some. It has no fingerprint.
    #[doc(hidden)]
    pub fn borrowed(source: &str, names: Vec<String>, fetch: Arc<Fetch>) -> Result<Self> {
        Ok(Self {
            lender: Some(Lender(fetch)),
            ..Self::named(source, names)?
        })
    }

    /// The table with at least the `wanted` columns at hand, or else with all of them.
    #[doc(hidden)]
    pub fn having(&self, wanted: Option<&[&str]>) -> Result<Cow<'_, Self>> {
        let Some(Lender(fetch)) = &self.lender else {
            return Ok(Cow::Borrowed(self));
        };
        let mut positions: Vec<usize> = match wanted {
            Some(names) => names.iter().flat_map(|name| self.matches(name)).collect(),
            None => (0..self.names.len()).collect(),
        };
        positions.sort_unstable();
        positions.dedup();
        // Only a column can say how many rows there are.
        if positions.is_empty() && !self.names.is_empty() {
            positions.push(0);
        }
        let mut table = Self {
            lender: None,
            ..self.clone()
        };
        for (&position, values) in positions.iter().zip(fetch(&positions)) {
            table.put(position, values?)?;
        }
        Ok(Cow::Owned(table))
    }

    fn named(source: &str, names: Vec<String>) -> Result<Self> {
        let mut table = Self {
            source: source.to_owned(),
            ..Self::default()
        };
        table.set_names(names, Some(&[]))?;
        Ok(table)
    }

    fn put(&mut self, position: usize, values: Values) -> Result<()> {
        let column = values.into_column();
        if column.len() != self.rows && self.columns.iter().any(Option::is_some) {
            let name = quote(&self.names[position]);
            let problem = format!("column {name} has {} rows, not {}", column.len(), self.rows);
            return Err(self.error(problem, "give every column the same length"));
        }
        self.rows = column.len();
        self.columns[position] = Some(column);
        Ok(())
    }
}
