//! Which of a life table's columns hold its ages, years, strata and rates.

use tables::{Result, Table, nearest};

use super::Options;
use super::scale::{Quantity, RateScale};

const AGE: [&str; 8] = [
    "age", "x", "agex", "ageyears", "agegroup", "agegrp", "ageband", "agestart",
];
const YEAR: [&str; 6] = ["year", "calendaryear", "period", "yr", "years", "calyear"];
const SEX: [&str; 6] = ["sex", "gender", "sexe", "sexo", "sesso", "geschlecht"];
/// In order of preference: a rate needs no conversion.
const RATES: [(Quantity, &[&str]); 5] = [
    (
        Quantity::Rate,
        &[
            "rate",
            "mx",
            "nmx",
            "hazard",
            "haz",
            "deathrate",
            "mortalityrate",
            "mortrate",
            "mortality",
            "rates",
        ],
    ),
    (Quantity::Death, &["qx"]),
    (Quantity::DeathInBand, &["nqx"]),
    (Quantity::Survival, &["px", "surv", "survival", "survprob"]),
    (Quantity::Probability, &["prob", "probability"]),
];
const FEMALE: [&str; 3] = ["female", "females", "women"];
const MALE: [&str; 3] = ["male", "males", "men"];

/// Where a stratum's levels come from.
pub(super) enum Source {
    Column(String),
    /// The name of the rate column, or a title.
    Sex,
}

/// A column of rates, and the sex that it is for if only its name or a title tells.
pub(super) struct RateColumn {
    pub name: String,
    pub sex: Option<&'static str>,
}

pub(super) struct Layout {
    pub age: String,
    pub year: Option<String>,
    /// One for each name in `by`.
    pub strata: Vec<Source>,
    pub rates: Vec<RateColumn>,
    pub quantity: Quantity,
}

impl Layout {
    pub fn find(table: &Table, by: &[String], options: &Options) -> Result<Self> {
        let stated = |key: &str| match options.columns.get(key) {
            // The error lists the columns and suggests the nearest.
            Some(name) => table.is_numeric(name).map(|_| Some(name.clone())),
            None => Ok(None),
        };
        let first = |names: &[&str]| named(table, names).into_iter().next();
        let age = stated("age")?
            .or_else(|| first(&AGE))
            .ok_or_else(|| absent(table, "ages", "age"))?;
        let year = stated("year")?.or_else(|| first(&YEAR));

        let (rates, quantity) = match stated("rate")? {
            Some(name) => {
                let known = RATES
                    .iter()
                    .find(|(_, names)| names.contains(&plain(&name).as_str()));
                let sex = sex_of(&name).or_else(|| sex_in_titles(table));
                (
                    vec![RateColumn { name, sex }],
                    known.map_or(Quantity::Rate, |&(quantity, _)| quantity),
                )
            }
            None => rate_columns(table, options.scale)?,
        };
        let mut layout = Self {
            age,
            year,
            strata: Vec::new(),
            rates,
            quantity,
        };

        for name in by {
            let own = plain(name);
            let is_sex = SEX.iter().any(|word| own.contains(word));
            let column = stated(name)?
                .or_else(|| table.has(name).then(|| name.clone()))
                .or_else(|| if is_sex { first(&SEX) } else { first(&[&own]) });
            let sex_is_free = layout.rates[0].sex.is_some() && !layout.splits_by_sex();
            layout.strata.push(match column {
                Some(column) => Source::Column(column),
                None if sex_is_free && is_sex => Source::Sex,
                None => {
                    return Err(absent(
                        table,
                        &format!("{name:?}, which is in background.by"),
                        name,
                    ));
                }
            });
        }
        if layout.rates.len() > 1 && !layout.splits_by_sex() {
            let name = first(&["total", "both", "persons"]).ok_or_else(|| {
                table.error("there is a column of rates for each sex", "add \"sex\" to background.by, or choose one column with background.columns.rate")
            })?;
            layout.rates = vec![RateColumn { name, sex: None }];
        }
        Ok(layout)
    }

    pub fn splits_by_sex(&self) -> bool {
        self.strata
            .iter()
            .any(|source| matches!(source, Source::Sex))
    }

    /// Whether a column is one of those that place a row in the table or give its rate.
    pub fn uses(&self, name: &str) -> bool {
        let columns = self.strata.iter().filter_map(|source| match source {
            Source::Column(column) => Some(column),
            Source::Sex => None,
        });
        let rates = self.rates.iter().map(|rate| &rate.name);
        columns
            .chain(rates)
            .chain([&self.age])
            .chain(&self.year)
            .any(|used| plain(used) == plain(name))
    }
}

/// Whether a column is one of the usual measures of mortality, and so not a stratum.
pub(super) fn is_measure(name: &str) -> bool {
    let name = plain(name);
    RATES
        .iter()
        .any(|(_, names)| names.contains(&name.as_str()))
        || ["ax", "lx", "dx", "tx", "ex", "total"].contains(&name.as_str())
}

/// Refuses a key of `columns` that names nothing.
pub(super) fn check_keys(table: &Table, by: &[String], options: &Options) -> Result<()> {
    let known: Vec<&str> = ["age", "year", "rate"]
        .into_iter()
        .chain(by.iter().map(String::as_str))
        .collect();
    let Some(key) = options
        .columns
        .keys()
        .find(|key| !known.contains(&key.as_str()))
    else {
        return Ok(());
    };
    let remedy = match nearest(key, &known) {
        Some(guess) => format!("did you mean {guess:?}?"),
        None => "the keys are age, year, rate and the names in background.by".to_owned(),
    };
    Err(table.error(
        format!("background.columns has the unknown key {key:?}"),
        remedy,
    ))
}

/// One column of rates, or one for each sex: under the sex's name, or side by side under a title.
fn rate_columns(table: &Table, scale: Option<RateScale>) -> Result<(Vec<RateColumn>, Quantity)> {
    let mut found: Vec<_> = RATES
        .iter()
        .map(|&(quantity, names)| (named(table, names), quantity))
        .collect();
    found.retain(|(names, _)| !names.is_empty());
    found.sort_by_key(|&(_, quantity)| scale.is_some_and(|scale| !quantity.may_be(scale)));
    let Some((names, quantity)) = found.into_iter().next() else {
        let sexed = |name: &String| {
            Some(RateColumn {
                name: name.clone(),
                sex: Some(sex_of(name)?),
            })
        };
        let columns: Vec<RateColumn> = table.names().iter().filter_map(sexed).collect();
        return match columns[..] {
            [ref one, ref other] if one.sex != other.sex => {
                let stem = words(&one.name).find_map(|word| {
                    RATES
                        .iter()
                        .find(|(_, names)| names.contains(&word.as_str()))
                });
                Ok((
                    columns,
                    stem.map_or(Quantity::Rate, |&(quantity, _)| quantity),
                ))
            }
            _ => Err(absent(table, "death rates", "rate")),
        };
    };
    let sexes: Vec<Option<&str>> = match names.len() {
        1 => vec![sex_in_titles(table)],
        _ => table
            .titles()
            .last()
            .into_iter()
            .flat_map(|title| sexes_in(title))
            .map(Some)
            .collect(),
    };
    if sexes.len() != names.len() {
        return Err(table.error(
            format!("the rates could be in any of the columns {names:?}"),
            format!(
                "choose one with background.columns = {{ rate = {:?} }}",
                names[0]
            ),
        ));
    }
    Ok((
        names
            .into_iter()
            .zip(sexes)
            .map(|(name, sex)| RateColumn { name, sex })
            .collect(),
        quantity,
    ))
}

/// The columns that have the first of these names to occur.
fn named(table: &Table, names: &[&str]) -> Vec<String> {
    let all = |wanted: &&str| {
        table
            .names()
            .iter()
            .filter(|name| plain(name) == *wanted)
            .cloned()
            .collect()
    };
    names
        .iter()
        .map(all)
        .find(|found: &Vec<String>| !found.is_empty())
        .unwrap_or_default()
}

/// A name's letters and digits, without the number of a repeat: `_Age` and `age (2)` give `age`.
fn plain(name: &str) -> String {
    let repeat = name
        .strip_suffix(')')
        .and_then(|name| name.rsplit_once(" ("));
    let repeat = repeat.filter(|(_, number)| number.parse::<u8>().is_ok());
    words(repeat.map_or(name, |(name, _)| name)).collect()
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric())
        .map(str::to_lowercase)
}

fn sexes_in(text: &str) -> impl Iterator<Item = &'static str> {
    words(text).filter_map(|word| match word.as_str() {
        word if FEMALE.contains(&word) => Some("Female"),
        word if MALE.contains(&word) => Some("Male"),
        _ => None,
    })
}

/// The sex that a text names, if it names one only.
fn sex_of(text: &str) -> Option<&'static str> {
    let mut sexes = sexes_in(text);
    sexes
        .next()
        .filter(|&first| sexes.all(|other| other == first))
}

fn sex_in_titles(table: &Table) -> Option<&'static str> {
    sex_of(&table.titles().join(" "))
}

fn absent(table: &Table, what: &str, key: &str) -> tables::Error {
    let shown = &table.names()[..table.names().len().min(30)];
    let guess = nearest(key, table.names()).unwrap_or("name");
    table.error(
        format!("the life table has no column for {what}; its columns are {shown:?}"),
        format!("name it with background.columns = {{ {key} = {guess:?} }}"),
    )
}
