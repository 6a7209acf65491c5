//! The text of a Stata file, whose encoding the file does not reliably state.
//!
//! Releases before 118 hold their writer's code page, or UTF-8 if R or Python wrote them. Later ones
//! hold UTF-8, except in what was carried over from an older file. So each text is judged alone.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use crate::Table;
use crate::text::quote;

/// The `dta` crate is given this encoding, in which any bytes are valid and can be had back.
pub(super) const LOSSLESS: &Encoding = WINDOWS_1252;

#[derive(Clone)]
pub(super) struct Decoder {
    stated: Option<&'static Encoding>,
    /// Whether the release is one of those that are meant to hold UTF-8.
    is_unicode: bool,
    /// The first text whose encoding was guessed, as it was read.
    first_guess: Option<String>,
}

impl Decoder {
    pub fn new(stated: Option<&'static Encoding>, release: u8) -> Self {
        Self {
            stated,
            is_unicode: release >= 118,
            first_guess: None,
        }
    }

    /// The text that was meant by one that was read as [`LOSSLESS`].
    pub fn decode<'a>(&mut self, raw: &'a str) -> Cow<'a, str> {
        if raw.is_ascii() {
            return raw.into();
        }
        let bytes = LOSSLESS.encode(raw).0;
        let strictly = |encoding: &'static Encoding| {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
            text.map(Cow::into_owned)
        };
        let order = if self.is_unicode {
            [Some(UTF_8), self.stated]
        } else {
            [self.stated, Some(UTF_8)]
        };
        if let Some(text) = order.into_iter().flatten().find_map(strictly) {
            return text.into();
        }
        self.first_guess.get_or_insert_with(|| raw.to_owned());
        raw.into()
    }

    pub fn report(self, table: &mut Table) {
        if let Some(text) = self.first_guess {
            table.notices.push(format!(
                "{}: some text is not UTF-8, so it was read as Windows-1252. If {} looks wrong, state \
                 the file's encoding, such as format = {{ encoding = \"windows-1250\" }}.",
                table.source,
                quote(&text)
            ));
        }
    }
}
