//! Users' text within a message.

/// Quotes users' text, shortened and with control characters spelt out.
pub fn quote(text: &str) -> String {
    const SHOWN: usize = 60;
    let mut quoted = String::from('"');
    for letter in text.chars().take(SHOWN) {
        match letter.is_control() {
            true => quoted.extend(letter.escape_default()),
            false => quoted.push(letter),
        }
    }
    quoted + text.chars().nth(SHOWN).map_or("\"", |_| "...\"")
}

/// Joins the first few items, and counts the rest.
pub fn first_few(mut items: impl Iterator<Item = String>, shown: usize) -> String {
    let text = Vec::from_iter(items.by_ref().take(shown)).join(", ");
    match items.count() {
        0 => text,
        more => format!("{text} and {more} more"),
    }
}

/// Quotes the first few of some names.
pub fn quote_list<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    first_few(names.into_iter().map(|name| quote(name.as_ref())), 30)
}
