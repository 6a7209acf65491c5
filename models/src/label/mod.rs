//! The levels that users' labels mean.

mod written;

use feedback::unguarded;
use std::collections::BTreeMap;

pub(crate) use feedback::{first_few, quote_list as list};
pub(crate) use written::{
    each_by_name, mappings, one, one_by_name, one_or_list, optional, pair, several,
    several_by_name, some,
};

/// The level that `wanted` names: by its exact label, in another case, as the same number, or by
/// the Stata code behind a label. An apostrophe that guards it from spreadsheets is no part of it.
pub(crate) fn find(levels: &[String], codes: &[Option<f64>], wanted: &str) -> Option<usize> {
    let wanted = wanted.trim();
    let number = wanted.parse::<f64>().ok();
    let lower = wanted.to_lowercase();
    let only = |matches: &dyn Fn(usize) -> bool| {
        let mut found = (0..levels.len()).filter(|&index| matches(index));
        found.next().filter(|_| found.next().is_none())
    };
    only(&|index| levels[index] == wanted)
        .or_else(|| only(&|index| levels[index].to_lowercase() == lower))
        .or_else(|| number.and_then(|_| only(&|index| levels[index].parse().ok() == number)))
        .or_else(|| number.and_then(|_| only(&|index| codes.get(index) == Some(&number))))
        .or_else(|| sharing(levels, codes, wanted).next())
        .or_else(|| only(&|index| unguarded(&levels[index]) == unguarded(wanted)))
}

/// The levels of Stata values that have one label, and so are told apart as `Other (1)` and `Other (3)`.
pub(crate) fn sharing<'a>(
    levels: &'a [String],
    codes: &'a [Option<f64>],
    label: &str,
) -> impl Iterator<Item = usize> + use<'a> {
    let lower = label.trim().to_lowercase();
    (0..levels.len().min(codes.len())).filter(move |&index| {
        let bare = codes[index].and_then(|code| levels[index].strip_suffix(&format!(" ({code})")));
        bare.is_some_and(|bare| bare.to_lowercase() == lower)
    })
}

/// Whether a label is digits whose leading zero would be lost as a number.
pub(crate) fn is_padded(label: &str) -> bool {
    label.len() > 1 && label.starts_with('0') && label.bytes().all(|byte| byte.is_ascii_digit())
}

/// The entry of this name, or else of this name in another case.
pub(crate) fn by_name<'a, T>(entries: &'a BTreeMap<String, T>, name: &str) -> Option<&'a T> {
    let alike = || {
        entries
            .iter()
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
    };
    entries
        .get(name)
        .or_else(|| alike().map(|(_, value)| value))
}

/// A column with more distinct values than this may identify patients.
pub(crate) const MOST_SHOWN: usize = 30;

/// The distinct values of a column of patients, or only their number if they are many.
pub(crate) fn values<T: AsRef<str>>(values: impl IntoIterator<Item = T>) -> String {
    match Vec::from_iter(values) {
        none if none.is_empty() => "all missing".into(),
        few if few.len() <= MOST_SHOWN => list(few),
        many => format!("{} different ones", many.len()),
    }
}
