//! What the words of a life table's names, titles and labels say.

use super::bands::Period;
use super::scale::Quantity;

pub(super) const FEMALE: &str = "Female";
pub(super) const MALE: &str = "Male";
pub(super) const BOTH_SEXES: &str = "Total";

/// In order of preference: a rate needs no conversion.
pub(super) const MEASURES: [(Quantity, &[&str]); 5] = [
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

/// The same measures spelt out, as the CDC, the WHO and Eurostat do. The first that occurs holds.
const PHRASES: [(Quantity, &str); 11] = [
    (Quantity::DeathInBand, "dyingbetweenagesxandxn"),
    (Quantity::Death, "probabilityofdying"),
    (Quantity::Death, "probabilitiesofdying"),
    (Quantity::Death, "probabilityofdeath"),
    (Quantity::Death, "probabilitiesofdeath"),
    (Quantity::Death, "deathprobabilit"),
    (Quantity::Death, "probdeath"),
    (Quantity::Survival, "probabilityofsurviv"),
    (Quantity::Survival, "probsurv"),
    (Quantity::Rate, "deathrate"),
    (Quantity::Rate, "mortalityrate"),
];

pub(super) fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric())
        .map(str::to_lowercase)
}

/// A name's letters and digits, without the number of a repeat: `_Age` and `age (2)` give `age`.
pub(super) fn plain(name: &str) -> String {
    let repeat = name
        .strip_suffix(')')
        .and_then(|name| name.rsplit_once(" ("));
    let repeat = repeat.filter(|(_, number)| number.parse::<u8>().is_ok());
    words(repeat.map_or(name, |(name, _)| name)).collect()
}

/// The symbol with which a long label starts or ends: `nMx - death rate`, `Death rate (Mx)`.
pub(super) fn symbol(label: &str) -> &str {
    let bracketed = || Some(label.strip_suffix(')')?.rsplit_once('(')?.1);
    let leading = label.split_once(" - ").map(|(symbol, _)| symbol);
    leading.or_else(bracketed).unwrap_or(label).trim()
}

/// The measure that this is the usual name of.
pub(super) fn quantity_named(name: &str) -> Option<Quantity> {
    let name = plain(name);
    let found = MEASURES.iter().find(|(_, names)| names.contains(&&*name));
    found.map(|&(quantity, _)| quantity)
}

/// The measure that a label stands for: by its name, by its symbol, or spelt out.
pub(super) fn quantity_of(label: &str) -> Option<Quantity> {
    let letters = plain(label);
    // "Number dying between ages x and x+n" is a count.
    let is_count = letters.contains("number");
    let spelt = PHRASES.iter().find(|(_, phrase)| letters.contains(phrase));
    quantity_named(label)
        .or_else(|| quantity_named(symbol(label)))
        .or(spelt.filter(|_| !is_count).map(|&(quantity, _)| quantity))
}

/// Whether a column is one of the usual measures of mortality, and so not a stratum.
pub(super) fn is_measure(name: &str) -> bool {
    quantity_of(name).is_some() || ["ax", "lx", "dx", "tx", "ex", "total"].contains(&&*plain(name))
}

pub(super) fn sexes_in(text: &str) -> impl Iterator<Item = &'static str> {
    words(text).filter_map(|word| match word.as_str() {
        "female" | "females" | "women" => Some(FEMALE),
        "male" | "males" | "men" => Some(MALE),
        _ => None,
    })
}

/// The sex that a text names, if it names one only.
pub(super) fn sex_of(text: &str) -> Option<&'static str> {
    let mut sexes = sexes_in(text);
    sexes
        .next()
        .filter(|&first| sexes.all(|other| other == first))
}

pub(super) fn names_both_sexes(text: &str) -> bool {
    words(text).any(|word| ["total", "both", "persons"].contains(&&*word))
}

/// The last year, or range of years, in a text: `United States, 2010`, `X2005`, `lt_2010-2012.csv`.
pub(super) fn period_in(text: &str) -> Option<Period> {
    let is_dash = |letter: char| matches!(letter, '-' | '–');
    text.rsplit(|letter: char| !letter.is_ascii_digit() && !is_dash(letter))
        .find_map(|part| Period::parse(part.trim_matches(is_dash)))
}
