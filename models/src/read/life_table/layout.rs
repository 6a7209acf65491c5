//! Which of a life table's columns hold its ages, years, strata and rates.

use tables::{Result, Table, nearest};

use super::bands::{Age, Period};
use super::rates::RateColumn;
use super::scale::Quantity;
use super::words::{BOTH_SEXES, names_both_sexes, plain, sex_of};
use super::{Options, rates};

const AGE: [&str; 8] = [
    "age", "x", "agex", "ageyears", "agegroup", "agegrp", "ageband", "agestart",
];
const YEAR: [&str; 6] = ["year", "calendaryear", "period", "yr", "years", "calyear"];
/// Names that mean the year only if the column holds years.
const PERHAPS_YEAR: [&str; 4] = ["timeperiod", "time", "yearcode", "timedim"];
const SEX: [&str; 6] = ["sex", "gender", "sexe", "sexo", "sesso", "geschlecht"];
/// The keys of `columns`, beside the strata.
const KEYS: [&str; 5] = ["age", "year", "rate", "deaths", "population"];

/// Where a stratum's levels come from.
pub(super) enum Source {
    Column(String),
    /// The name of the rate column, a title, or the name of the sheet or the file.
    Sex,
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
        let stated = |key: &str| stated(table, options, key);
        let first = |names: &[&str]| named(table, names).into_iter().next();
        let age = stated("age")?
            .or_else(|| first(&AGE))
            .or_else(|| {
                labelled(table, |levels| {
                    levels.len() > 2 && levels.iter().all(|level| Age::parse(level).is_some())
                })
            })
            .ok_or_else(|| absent(table, "ages", "age"))?;
        let holds_years = |name: &String| {
            let is_year = |level: &String| Period::parse(level).is_some();
            (table.categories(name, &[])).is_ok_and(|column| column.levels.iter().all(is_year))
        };
        let year = stated("year")?
            .or_else(|| first(&YEAR))
            .or_else(|| first(&PERHAPS_YEAR).filter(holds_years));

        let (mut rates, quantity) = rates::find(table, options, year.is_some())?;
        if rates.iter().all(|rate| rate.sex.is_none()) {
            let sex = sex_of_table(table);
            rates.iter_mut().for_each(|rate| rate.sex = sex);
        }
        let mut layout = Self {
            age,
            year,
            strata: Vec::new(),
            rates,
            quantity,
        };

        for name in by {
            let is_sex = names_sex(name);
            let column = stated(name)?
                .or_else(|| table.has(name).then(|| name.clone()))
                .or_else(|| match is_sex {
                    true => first(&SEX).or_else(|| labelled(table, are_sexes)),
                    false => first(&[&plain(name)]),
                });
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
        layout.choose_sexes(table)?;
        Ok(layout)
    }

    /// Keeps the columns for each sex if the table is divided by sex, or else those for both.
    fn choose_sexes(&mut self, table: &Table) -> Result<()> {
        if self.rates.iter().all(|rate| rate.sex == self.rates[0].sex) {
            return Ok(());
        }
        let wants_both = !self.splits_by_sex();
        self.rates
            .retain(|rate| (rate.sex == Some(BOTH_SEXES)) == wants_both);
        if self.rates.is_empty() {
            let total = named(table, &["total", "both", "persons"])
                .into_iter()
                .next();
            self.rates.push(RateColumn::new(total.ok_or_else(|| {
                table.error(
                    "there is a column of rates for each sex",
                    "add \"sex\" to background.by, or choose one column with background.columns.rate",
                )
            })?));
        }
        Ok(())
    }

    pub fn splits_by_sex(&self) -> bool {
        self.strata
            .iter()
            .any(|source| matches!(source, Source::Sex))
    }

    /// The sex that all the rates are for.
    pub fn only_sex(&self) -> Option<&'static str> {
        let is_only =
            |&sex: &&str| sex != BOTH_SEXES && self.rates.iter().all(|rate| rate.sex == Some(sex));
        self.rates[0].sex.filter(is_only)
    }

    /// Whether the table's own columns give the years.
    pub fn has_years(&self) -> bool {
        self.year.is_some() || self.rates[0].period.is_some()
    }

    /// Whether a column is one of those that place a row in the table or give its rate.
    pub fn uses(&self, name: &str) -> bool {
        let columns = self.strata.iter().filter_map(|source| match source {
            Source::Column(column) => Some(column),
            Source::Sex => None,
        });
        let rates = (self.rates.iter()).flat_map(|rate| rate.population.iter().chain([&rate.name]));
        columns
            .chain(rates)
            .chain([&self.age])
            .chain(&self.year)
            .any(|used| plain(used) == plain(name))
    }
}

pub(super) fn names_sex(name: &str) -> bool {
    let name = plain(name);
    SEX.iter().any(|word| name.contains(word))
}

fn are_sexes(levels: &[String]) -> bool {
    let is_sex = |level: &String| sex_of(level).is_some();
    levels.iter().any(is_sex)
        && levels
            .iter()
            .all(|level| is_sex(level) || names_both_sexes(level))
}

/// The first column of labels whose levels pass a test, for tables whose names are `Dim1` and `Dim2`.
fn labelled(table: &Table, test: fn(&[String]) -> bool) -> Option<String> {
    let passes = |name: &&String| {
        table.is_numeric(name) == Ok(false)
            && (table.categories(name, &[])).is_ok_and(|column| test(&column.levels))
    };
    table.names().iter().find(passes).cloned()
}

/// The file's name, without its folders.
pub(super) fn file_name(table: &Table) -> &str {
    let source = table.source();
    let file = source
        .rsplit_once(", sheet ")
        .filter(|_| table.sheet().is_some());
    let path = file.map_or(source, |(file, _)| file);
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

fn sex_of_table(table: &Table) -> Option<&'static str> {
    sex_of(&table.titles().join(" "))
        .or_else(|| sex_of(table.sheet()?))
        .or_else(|| sex_of(file_name(table)))
}

/// The column that the user names under a key.
pub(super) fn stated(table: &Table, options: &Options, key: &str) -> Result<Option<String>> {
    match options.columns.get(key) {
        // The error lists the columns and suggests the nearest.
        Some(name) => table.is_numeric(name).map(|_| Some(name.clone())),
        None => Ok(None),
    }
}

/// Refuses a key of `columns` that names nothing.
pub(super) fn check_keys(table: &Table, by: &[String], options: &Options) -> Result<()> {
    let known: Vec<&str> = KEYS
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
        None => format!(
            "the keys are {} and the names in background.by",
            KEYS.join(", ")
        ),
    };
    Err(table.error(
        format!("background.columns has the unknown key {key:?}"),
        remedy,
    ))
}

/// The columns that have the first of these names to occur.
pub(super) fn named(table: &Table, names: &[&str]) -> Vec<String> {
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

pub(super) fn absent(table: &Table, what: &str, key: &str) -> tables::Error {
    let shown = &table.names()[..table.names().len().min(30)];
    let guess = nearest(key, table.names()).unwrap_or("name");
    let mut remedy = format!("name it with background.columns = {{ {key} = {guess:?} }}");
    if !KEYS.contains(&key) {
        remedy += &format!(
            ", or state each file's, as in life_table = [{{ file = {:?}, {key} = \"...\" }}, ...]. An entry may also name its `rate` column and its `sheet`",
            file_name(table)
        );
    }
    let problem = format!("the life table has no column for {what}; its columns are {shown:?}");
    table
        .error(problem, remedy)
        .coded(feedback::Code::NoSuchColumn)
}
