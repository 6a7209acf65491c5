//! Users' text: cleaned for matching, and quoted for messages.

use std::borrow::Cow;

pub(crate) use feedback::{quote, quote_list};
use unicode_normalization::UnicodeNormalization;

/// The candidate that `word` is most likely a misspelling of, if any is close.
pub fn nearest<'a, S>(word: &str, candidates: impl IntoIterator<Item = &'a S>) -> Option<&'a str>
where
    S: AsRef<str> + ?Sized + 'a,
{
    const LONGEST: usize = 100;
    let word = fold(word);
    let length = word.chars().count();
    candidates
        .into_iter()
        .map(AsRef::as_ref)
        .filter(|candidate| length <= LONGEST && candidate.len() <= 4 * LONGEST)
        .filter_map(|candidate| {
            let folded = fold(candidate);
            let distance = strsim::osa_distance(&word, &folded);
            let other = folded.chars().count();
            let misspelt = distance <= (length.max(other) / 3).max(1) && distance < length;
            let shortened =
                length.min(other) >= 3 && (folded.starts_with(&word) || word.starts_with(&folded));
            (misspelt || shortened).then_some((distance, candidate))
        })
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// One of serde's messages as a problem in users' words, and a remedy if a name is misspelt.
pub fn reworded(message: &str) -> (String, String) {
    // serde writes: unknown field `x`, expected one of `a`, `b`
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let remedy = quoted
        .split_first()
        .filter(|_| message.starts_with("unknown"))
        .and_then(|(word, known)| nearest(word, known))
        .map(|word| format!("did you mean `{word}`?"));
    let problem = message
        .replacen("unknown field", "unknown key", 1)
        .replacen("missing field", "missing key", 1)
        .replacen("unknown variant", "unknown value", 1);
    (problem, remedy.unwrap_or_default())
}

/// Removes the spaces and invisible marks around a cell.
#[inline]
pub(crate) fn trim(text: &str) -> &str {
    if let [first, .., last] | [first @ last] = text.as_bytes()
        && first.is_ascii_graphic()
        && last.is_ascii_graphic()
    {
        return text;
    }
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}

/// Joins letters to the accents that macOS stores after them, so that they match typed text.
#[inline]
pub(crate) fn compose(text: &str) -> Cow<'_, str> {
    match text.is_ascii() {
        true => text.into(),
        false => text.nfc().collect(),
    }
}

/// The form in which two names are compared: lower case, with `_` for each run of spaces.
pub(crate) fn fold(name: &str) -> String {
    let words: Vec<&str> = trim(name).split_whitespace().collect();
    compose(&words.join("_")).to_lowercase()
}
