//! Users' text: cleaned for matching, and quoted for messages.

use std::borrow::Cow;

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
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}

/// Joins Latin letters to the accents that macOS stores after them, so that they match typed text.
pub(crate) fn compose(text: &str) -> Cow<'_, str> {
    const ACCENTS: [(char, &str, &str); 14] = [
        ('\u{300}', "AEIOUaeiou", "ÀÈÌÒÙàèìòù"),
        (
            '\u{301}',
            "ACEILNORSUYZaceilnorsuyz",
            "ÁĆÉÍĹŃÓŔŚÚÝŹáćéíĺńóŕśúýź",
        ),
        (
            '\u{302}',
            "ACEGHIJOSUWYaceghijosuwy",
            "ÂĈÊĜĤÎĴÔŜÛŴŶâĉêĝĥîĵôŝûŵŷ",
        ),
        ('\u{303}', "AINOUainou", "ÃĨÑÕŨãĩñõũ"),
        ('\u{304}', "AEIOUaeiou", "ĀĒĪŌŪāēīōū"),
        ('\u{306}', "AEGIOUaegiou", "ĂĔĞĬŎŬăĕğĭŏŭ"),
        ('\u{307}', "CEGIZcegz", "ĊĖĠİŻċėġż"),
        ('\u{308}', "AEIOUYaeiouy", "ÄËÏÖÜŸäëïöüÿ"),
        ('\u{30a}', "AUau", "ÅŮåů"),
        ('\u{30b}', "OUou", "ŐŰőű"),
        ('\u{30c}', "CDELNRSTZcdelnrstz", "ČĎĚĽŇŘŠŤŽčďěľňřšťž"),
        ('\u{326}', "STst", "ȘȚșț"),
        ('\u{327}', "CGKLNRSTcgklnrst", "ÇĢĶĻŅŖŞŢçģķļņŗşţ"),
        ('\u{328}', "AEIUaeiu", "ĄĘĮŲąęįų"),
    ];
    if text.is_ascii() {
        return Cow::Borrowed(text);
    }
    let mut composed = String::with_capacity(text.len());
    for letter in text.chars() {
        let accent = ACCENTS.iter().find(|(accent, ..)| *accent == letter);
        let joined = accent.and_then(|(_, plain, accented)| {
            accented
                .chars()
                .nth(plain.find(composed.chars().next_back()?)?)
        });
        if joined.is_some() {
            composed.pop();
        }
        composed.push(joined.unwrap_or(letter));
    }
    Cow::Owned(composed)
}

/// The form in which two names are compared: lower case, with `_` for each run of spaces.
pub(crate) fn fold(name: &str) -> String {
    let words: Vec<&str> = trim(name).split_whitespace().collect();
    compose(&words.join("_")).to_lowercase()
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
