//! What each column of a data file holds, and which role its name suggests.

use survival::time::{Date, TimeUnit};
use tables::{MISSING, Table};

use super::listing::Listing;

/// Numbers with no more distinct values than this may be codes.
const FEW: usize = 12;

pub(super) enum Content {
    Dates,
    /// Written as dates, but not readable until the user says more.
    UnclearDates(String),
    Numbers {
        low: f64,
        high: f64,
    },
    Text,
}

pub(super) struct Column {
    pub name: String,
    pub content: Content,
    /// Each value with its count, if there are few.
    pub levels: Vec<(String, usize)>,
    pub missing: usize,
    /// How it reads as ages or times, if it does.
    pub listing: Option<Listing>,
    /// The latest of its dates.
    pub last_date: Option<Date>,
    /// The lower-case words of the name.
    pub words: Vec<String>,
}

impl Column {
    pub fn of(table: &Table, name: &str) -> Self {
        let categories = table.categories(name, &[]).ok();
        let numeric = table.is_numeric(name).unwrap_or(false);
        let mut missing = categories.as_ref().map_or(0, |found| {
            found.codes.iter().filter(|&&code| code == MISSING).count()
        });
        let like_a_date = |level: &String| {
            level.len() >= 6
                && level
                    .split(['/', '-', '.'])
                    .filter(|part| part.parse::<u16>().is_ok())
                    .count()
                    == 3
        };
        let mut last_date = None;
        let content = if numeric {
            table.numbers(name, &[]).map_or(Content::Text, |numbers| {
                missing = numbers.iter().filter(|number| number.is_nan()).count();
                let bound =
                    |pick: fn(f64, f64) -> f64| numbers.iter().copied().fold(f64::NAN, pick);
                Content::Numbers {
                    low: bound(f64::min),
                    high: bound(f64::max),
                }
            })
        } else {
            match table.dates(name, &[]) {
                Ok(days) => {
                    last_date = days
                        .into_iter()
                        .filter(|day| !day.is_nan())
                        .reduce(f64::max)
                        .map(Date::from_days);
                    Content::Dates
                }
                Err(error)
                    if categories
                        .as_ref()
                        .is_some_and(|found| found.levels.iter().any(like_a_date)) =>
                {
                    Content::UnclearDates(error.to_string())
                }
                Err(_) => Content::Text,
            }
        };
        let (mut listing, mut levels) = (None, Vec::new());
        if let (Some(found), Content::Text | Content::Numbers { .. }) = (categories, &content) {
            if numeric || found.label_codes.iter().all(Option::is_none) {
                listing = Listing::of(table, name, &found);
            }
            if found.levels.len() <= FEW {
                levels.extend(found.levels.into_iter().map(|level| (level, 0)));
                let known = found.codes.iter().filter(|&&code| code != MISSING);
                known.for_each(|&code| levels[code as usize].1 += 1);
            }
        }
        let words = name
            .to_lowercase()
            .split(|letter: char| !letter.is_alphanumeric())
            .map(str::to_owned)
            .collect();
        Self {
            name: name.to_owned(),
            content,
            levels,
            missing,
            listing,
            last_date,
            words,
        }
    }

    pub fn is_date(&self) -> bool {
        matches!(self.content, Content::Dates | Content::UnclearDates(_))
    }

    pub fn is_year(&self) -> bool {
        matches!(self.content, Content::Numbers { low, high } if low >= 1800.0 && high < 2200.0)
    }

    pub fn is_duration(&self) -> bool {
        matches!(self.content, Content::Numbers { .. }) && !self.is_year()
    }

    /// Whether it could hold ages or times, as numbers or as a listing prints them.
    pub fn holds_spans(&self) -> bool {
        self.is_duration() || (self.listing.is_some() && !self.is_year())
    }

    pub fn has_bands(&self) -> bool {
        self.listing
            .as_ref()
            .is_some_and(|listing| listing.has_bands)
    }

    /// Whether its name has these words, in this order and together.
    pub fn has_words(&self, phrase: &[&str]) -> bool {
        self.words
            .windows(phrase.len())
            .any(|words| words == phrase)
    }

    /// The label of death, where the labels are alive and dead and so leave no doubt.
    pub fn label_of_death(&self) -> Option<&str> {
        let labelled = |word: &str| {
            self.levels
                .iter()
                .find(|(level, _)| level.eq_ignore_ascii_case(word))
        };
        let has_no_other = self.levels.len() == 1 + usize::from(labelled("alive").is_some());
        labelled("dead")
            .filter(|_| has_no_other)
            .map(|(level, _)| level.as_str())
    }

    /// Whether a word of the name is a hint, or starts or ends with one of three letters or more.
    pub fn is_called(&self, hints: &[&str]) -> bool {
        let fits = |word: &String, hint: &str| {
            word == hint
                || (hint.len() >= 3 && word.starts_with(hint))
                || (hint.len() >= 4 && word.ends_with(hint))
        };
        hints
            .iter()
            .any(|hint| self.words.iter().any(|word| fits(word, hint)))
    }

    /// The unit of a duration, and whether its name says so. Otherwise its size suggests one, given
    /// the most years that it is likely to span.
    pub fn unit(&self, most_years: f64) -> (TimeUnit, bool) {
        if let Some(unit) = self.listing.as_ref().and_then(|listing| listing.unit) {
            return (unit, true);
        }
        let named = [
            (TimeUnit::Days, &["day", "days", "dd"][..]),
            (TimeUnit::Weeks, &["week", "weeks", "wk", "wks"]),
            (TimeUnit::Months, &["month", "months", "mm", "mo", "mos"]),
            (TimeUnit::Years, &["year", "years", "yy", "yr", "yrs"]),
        ];
        if let Some((unit, _)) = named.iter().find(|(_, hints)| self.is_called(hints)) {
            return (*unit, true);
        }
        let highest = match self.content {
            Content::Numbers { high, .. } => Some(high),
            _ => self.listing.as_ref().map(|listing| listing.highest),
        };
        match highest {
            Some(high) if high > 12.0 * most_years => (TimeUnit::Days, false),
            Some(high) if high > most_years => (TimeUnit::Months, false),
            _ => (TimeUnit::Years, false),
        }
    }

    pub fn describe(&self) -> String {
        let levels: Vec<String> = self
            .levels
            .iter()
            .map(|(level, count)| format!("{level:?} ({count})"))
            .collect();
        let content = match &self.content {
            Content::Dates => "dates".to_owned(),
            Content::UnclearDates(problem) => format!("CHECK {problem}"),
            _ if !levels.is_empty() => levels.join(", "),
            Content::Numbers { low, .. } if low.is_nan() => "empty".to_owned(),
            Content::Numbers { low, high } => format!(
                "numbers from {} to {}",
                (low * 1e3).round() / 1e3,
                (high * 1e3).round() / 1e3
            ),
            Content::Text if self.listing.is_some() => {
                "numbers with units, bands or words".to_owned()
            }
            Content::Text => "text with many values".to_owned(),
        };
        if self.missing == 0 {
            content
        } else {
            format!("{content}; {} missing", self.missing)
        }
    }
}

/// The columns that have yet to be given a role.
pub(super) struct Unclaimed<'a>(pub Vec<&'a Column>);

impl<'a> Unclaimed<'a> {
    /// Takes the suitable column that fits the earliest hint.
    pub fn claim(
        &mut self,
        hints: &[&str],
        suitable: impl Fn(&Column) -> bool,
    ) -> Option<&'a Column> {
        let fitting = |hint: &&str| {
            self.0
                .iter()
                .position(|column| column.is_called(&[hint]) && suitable(column))
        };
        hints
            .iter()
            .find_map(fitting)
            .map(|position| self.0.remove(position))
    }
}
