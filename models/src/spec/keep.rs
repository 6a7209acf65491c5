//! The entries of `keep`: a list of values, or a range.

use std::fmt;

use serde::de::{self, MapAccess, SeqAccess, Visitor, value};
use serde::{Deserialize, Deserializer, Serialize};
use survival::time::Date;
use tables::{Error, Result};

use crate::label;

/// The numbers or dates from one to another, both included. Either end may be left open.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct KeepRange {
    /// The least: a number, or a date as YYYY-MM-DD.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    /// The greatest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<String>,
}

impl KeepRange {
    /// A range with both ends.
    pub fn new(from: impl ToString, to: impl ToString) -> Self {
        Self {
            from: Some(from.to_string()),
            to: Some(to.to_string()),
        }
    }

    /// Narrows the range to the numbers, or decimal years, from one up to but not including another.
    #[doc(hidden)]
    pub fn narrow(
        &mut self,
        column: &str,
        [from, to]: [Option<f64>; 2],
        is_date: bool,
    ) -> Result<()> {
        let [least, most] = if is_date {
            self.as_days(column)?
        } else {
            self.as_numbers(column)?
        };
        let place = |value: f64| {
            if is_date {
                Date::from_decimal_year(value).days()
            } else {
                value
            }
        };
        if let Some(from) = from.filter(|&from| place(from) > least) {
            self.from = Some(from.to_string());
        }
        if let Some(to) = to.filter(|&to| place(to) <= most) {
            // A whole year is included to its end.
            self.to = Some(
                if is_date && to.fract() == 0.0 {
                    to - 1.0
                } else {
                    to.next_down()
                }
                .to_string(),
            );
        }
        Ok(())
    }

    /// Whether an end is written as a date.
    pub(crate) fn has_date(&self) -> bool {
        let mut ends = self.from.iter().chain(&self.to);
        ends.any(|end| end.parse::<f64>().is_err() && end.parse::<Date>().is_ok())
    }

    pub(crate) fn as_numbers(&self, column: &str) -> Result<[f64; 2]> {
        let number = |end: &str| end.parse().ok().filter(|number: &f64| !number.is_nan());
        self.ends(column, "a number", number, number)
    }

    /// The first and last moment, in days since 1970. A day or a whole year is included to its end.
    pub(crate) fn as_days(&self, column: &str) -> Result<[f64; 2]> {
        let moment = |end: &str, whole_units_on: i32| match end.parse::<f64>() {
            Ok(year) if !(1800.0..2200.0).contains(&year) => None,
            Ok(year) if year.fract() != 0.0 => Some(Date::from_decimal_year(year).days()),
            Ok(year) => Some(Date::new_year(year as i32 + whole_units_on).days()),
            Err(_) => Some(end.parse::<Date>().ok()?.days() + f64::from(whole_units_on)),
        };
        let last = |end: &str| {
            let is_instant = end.parse::<f64>().is_ok_and(|year| year.fract() != 0.0);
            moment(end, 1).map(|days| if is_instant { days } else { days.next_down() })
        };
        self.ends(
            column,
            "a year or a date such as 2005-12-31",
            |end| moment(end, 0),
            last,
        )
    }

    fn ends(
        &self,
        column: &str,
        kind: &str,
        first: impl Fn(&str) -> Option<f64>,
        last: impl Fn(&str) -> Option<f64>,
    ) -> Result<[f64; 2]> {
        let fault =
            |problem: String, remedy| Error::new(format!("data.keep.{column}"), problem, remedy);
        let read = |end: &Option<String>, read: &dyn Fn(&str) -> Option<f64>, open: f64| match end {
            None => Ok(open),
            Some(end) => {
                read(end.trim()).ok_or_else(|| fault(format!("{end:?} is not {kind}"), ""))
            }
        };
        let ends = [
            read(&self.from, &first, f64::NEG_INFINITY)?,
            read(&self.to, &last, f64::INFINITY)?,
        ];
        if ends[0] > ends[1] {
            return Err(fault(
                format!("nothing lies {self}"),
                "give the least as `from`",
            ));
        }
        Ok(ends)
    }
}

impl fmt::Display for KeepRange {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (&self.from, &self.to) {
            (Some(from), Some(to)) => write!(out, "from {from} to {to}"),
            (Some(from), None) => write!(out, "from {from} on"),
            (None, Some(to)) => write!(out, "up to {to}"),
            (None, None) => out.write_str("known"),
        }
    }
}

/// The rows to use, by their value in one column.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Filter {
    /// Those that have one of these values.
    Values(Vec<String>),
    /// Those within a range.
    Range(KeepRange),
}

impl<'de> Deserialize<'de> for Filter {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(FilterVisitor)
    }
}

/// An untagged enum would hide which key of a range is at fault.
struct FilterVisitor;

#[derive(Deserialize)]
struct End(#[serde(deserialize_with = "label::one")] String);

macro_rules! single_values {
    ($($method:ident: $type:ty),+) => {
        $(fn $method<E>(self, value: $type) -> Result<Filter, E> {
            Ok(Filter::Values(vec![value.to_string()]))
        })+
    };
}

impl<'de> Visitor<'de> for FilterVisitor {
    type Value = Filter;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a list of values, or a range such as { from = 15, to = 99 }")
    }

    single_values!(visit_str: &str, visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64);

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Filter, A::Error> {
        label::several(value::SeqAccessDeserializer::new(items)).map(Filter::Values)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Filter, A::Error> {
        let mut range = KeepRange::default();
        while let Some(key) = entries.next_key::<String>()? {
            let end = match key.as_str() {
                "from" => &mut range.from,
                "to" => &mut range.to,
                // TOML hands over an unquoted date as a table with one private key.
                _ if key.starts_with('$') => {
                    return Ok(Filter::Values(vec![entries.next_value()?]));
                }
                _ => return Err(de::Error::unknown_field(&key, &["from", "to"])),
            };
            *end = entries.next_value::<Option<End>>()?.map(|end| end.0);
        }
        if range == KeepRange::default() {
            return Err(de::Error::custom("a range needs `from`, `to` or both"));
        }
        Ok(Filter::Range(range))
    }
}
