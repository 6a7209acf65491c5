//! Numbers as people write them: either decimal mark, and digits in groups of three.

/// A decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Point,
    Comma,
}

impl Mark {
    pub fn letter(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }
}

/// What a text means as a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Spelling {
    /// The same number under either mark: `12`, `1 234`.
    Plain(f64),
    /// A number under one mark only: `0,5`, `1,234.5`.
    Marked(Mark, f64),
    /// A different number under each mark: `1,234`, `1.234`.
    Ambiguous { point: f64, comma: f64 },
    /// Not a number.
    Other,
}

impl Spelling {
    pub fn of(text: &str) -> Self {
        match (parse(text, Mark::Point), parse(text, Mark::Comma)) {
            (Some(point), Some(comma)) if point == comma => Self::Plain(point),
            (Some(point), Some(comma)) => Self::Ambiguous { point, comma },
            (Some(point), None) => Self::Marked(Mark::Point, point),
            (None, Some(comma)) => Self::Marked(Mark::Comma, comma),
            (None, None) => Self::Other,
        }
    }

    /// The mark that this spelling proves.
    pub fn mark(self) -> Option<Mark> {
        match self {
            Self::Marked(mark, _) => Some(mark),
            _ => None,
        }
    }

    /// The number, if it is one under this mark, or under either where the mark is unknown.
    pub fn value(self, mark: Option<Mark>) -> Option<f64> {
        match (self, mark) {
            (Self::Plain(value), _)
            | (Self::Ambiguous { point: value, .. }, Some(Mark::Point))
            | (Self::Ambiguous { comma: value, .. }, Some(Mark::Comma)) => Some(value),
            (Self::Marked(own, value), _) if mark.is_none_or(|mark| mark == own) => Some(value),
            _ => None,
        }
    }
}

/// Reads a finite number with this decimal mark.
fn parse(text: &str, mark: Mark) -> Option<f64> {
    let (sign, digits) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(digits) => (-1.0, digits),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == mark.letter()) {
        return None;
    }
    let direct = (mark == Mark::Point).then(|| digits.parse().ok()).flatten();
    let value: f64 = direct.or_else(|| {
        let end = digits
            .find([mark.letter(), 'e', 'E'])
            .unwrap_or(digits.len());
        let (whole, rest) = digits.split_at(end);
        let mut plain = ungroup(whole)?;
        match rest.strip_prefix(mark.letter()) {
            Some("") => return None,
            Some(fraction) => plain.extend([".", fraction]),
            None => plain.push_str(rest),
        }
        plain.parse().ok()
    })?;
    // Adding zero turns -0 into 0.
    value.is_finite().then_some(sign * value + 0.0)
}

/// Takes the separators out of `1,234,567`, if they stand where they should.
fn ungroup(whole: &str) -> Option<String> {
    const SEPARATORS: [char; 8] = [',', '.', ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
    let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        return Some(whole.to_owned());
    };
    let regular = SEPARATORS.contains(&separator)
        && !whole.starts_with('0')
        && whole.split(separator).enumerate().all(|(index, group)| {
            let shortest = if index == 0 { 1 } else { 3 };
            (shortest..=3).contains(&group.len()) && group.bytes().all(|b| b.is_ascii_digit())
        });
    regular.then(|| whole.replace(separator, ""))
}
