//! Users' text: cleaned for matching, quoted for messages and guarded for spreadsheets.

use std::borrow::Cow;

/// Makes users' text safe as a cell of a CSV file: text that a spreadsheet would run as a formula
/// gets a leading apostrophe. Plain signed numbers stay as they are.
pub fn safe_cell(text: &str) -> Cow<'_, str> {
    let start = text.trim_start();
    let formula = text.starts_with(['\t', '\r', '\n'])
        || start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if formula && !text.parse::<f64>().is_ok_and(f64::is_finite) {
        Cow::Owned(format!("'{text}"))
    } else {
        Cow::Borrowed(text)
    }
}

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

/// Removes the spaces and invisible marks around a cell.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}

/// The form in which two names are compared: lower case, with `_` for each run of spaces.
pub(crate) fn fold(name: &str) -> String {
    let words: Vec<&str> = trim(name).split_whitespace().collect();
    words.join("_").to_lowercase()
}

/// Quotes users' text for a message, shortened and with control characters spelt out.
pub(crate) fn quote(text: &str) -> String {
    const SHOWN: usize = 60;
    let mut quoted = String::from('"');
    for (index, letter) in text.chars().enumerate() {
        if index == SHOWN {
            quoted.push_str("...");
            break;
        } else if letter.is_control() {
            quoted.extend(letter.escape_default());
        } else {
            quoted.push(letter);
        }
    }
    quoted + "\""
}

/// Quotes the first few of a list of names.
pub(crate) fn quote_list(names: &[String]) -> String {
    const SHOWN: usize = 30;
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| quote(name)).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
