//! How a fit knows its patients and its life table again.
//!
//! Files are known by their bytes. A table in memory has none, so then the values that were used decide.

use crate::LifeTableFile;
use std::collections::BTreeMap;

use models::cohort::{Background, Cohort};
use models::spec::{BackgroundSpec, InMemory};

use crate::analysis::Analysis;
use crate::error::{Result, reading};
use crate::store::checksum;

pub(super) type Checksums = BTreeMap<String, String>;

const DATA_FILE: &str = "data file";
/// Format 1 has this alone for the data. It may differ between processors.
const DATA_AND_RATES: &str = "data";
const LIFE_TABLE: &str = "life table";
/// Stands between the checksums of a life table's files.
const BETWEEN_FILES: &str = "+";
const FOLLOW_UP: &str = "follow-up";
const RATES: &str = "rates";
/// Comes before a covariate's name.
const COLUMN: &str = "column ";
/// Stands in place of the checksum of a file.
const IN_MEMORY: &str = "in memory";

fn hex(hash: u64) -> String {
    format!("{hash:016x}")
}

fn of_life_table(spec: &BackgroundSpec, memory: &InMemory) -> Result<String> {
    if memory.life_table.is_some() {
        return Ok(IN_MEMORY.to_owned());
    }
    let of_file = |LifeTableFile { file: path, .. }: &LifeTableFile| {
        Ok(checksum(
            &std::fs::read(path).map_err(|cause| reading(path, cause))?,
        ))
    };
    let sums = spec
        .life_table
        .iter()
        .map(of_file)
        .collect::<Result<Vec<_>>>()?;
    Ok(sums.join(BETWEEN_FILES))
}

pub(super) fn of(analysis: &Analysis, memory: &InMemory, cohort: &Cohort) -> Result<Checksums> {
    let file = memory
        .data
        .as_ref()
        .map_or(hex(cohort.fingerprint), |_| IN_MEMORY.to_owned());
    let mut checksums = Checksums::from([
        (DATA_FILE.into(), file),
        (
            DATA_AND_RATES.into(),
            hex(cohort.fingerprint ^ cohort.rates_fingerprint),
        ),
        (FOLLOW_UP.into(), hex(cohort.digest_of_follow_up())),
    ]);
    let columns = cohort.digests_of_columns().into_iter();
    checksums.extend(columns.map(|(name, hash)| (format!("{COLUMN}{name}"), hex(hash))));
    let table = cohort.background.as_ref().or(cohort.floor.as_ref());
    if let Some((spec, table)) = analysis.background.as_ref().zip(table) {
        checksums.insert(LIFE_TABLE.into(), of_life_table(spec, memory)?);
        checksums.insert(RATES.into(), hex(table.digest()));
    }
    Ok(checksums)
}

/// Those that are the same on every processor.
pub(super) fn portable(checksums: &Checksums) -> Checksums {
    let mut portable = checksums.clone();
    portable.remove(DATA_AND_RATES);
    portable
}

fn is_in_memory(checksums: &Checksums, input: &str) -> bool {
    checksums.get(input).is_some_and(|sum| sum == IN_MEMORY)
}

pub(super) fn patients_were_in_memory(checksums: &Checksums) -> bool {
    is_in_memory(checksums, DATA_FILE)
}

pub(super) fn life_table_was_in_memory(checksums: &Checksums) -> bool {
    is_in_memory(checksums, LIFE_TABLE)
}

/// What differs between the patients of two analyses, if anything does.
pub(super) fn change_in_patients(first: &Checksums, second: &Checksums) -> Option<String> {
    let both_have = |name: &str| first.contains_key(name) && second.contains_key(name);
    let differs = |name: &str| first.get(name) != second.get(name);
    let are_files = !patients_were_in_memory(first) && !patients_were_in_memory(second);
    if are_files || !both_have(FOLLOW_UP) {
        let whole = if are_files && both_have(DATA_FILE) {
            DATA_FILE
        } else {
            DATA_AND_RATES
        };
        return differs(whole).then(|| "it has changed since the fit".into());
    }
    let is_changed = |name: &&String| name.starts_with(COLUMN) && both_have(name) && differs(name);
    let part = match differs(FOLLOW_UP) {
        true => "follow-up",
        false => first.keys().find(is_changed)?,
    };
    Some(format!(
        "it does not hold the fit's patients, since its {part} has changed"
    ))
}

/// Which file of a life table differs between two analyses, if any does.
fn change_in_life_table(first: &Checksums, second: &Checksums) -> Option<usize> {
    if life_table_was_in_memory(first) || life_table_was_in_memory(second) {
        return (first.get(RATES) != second.get(RATES)).then_some(0);
    }
    let [first, second] =
        [first, second].map(|sums| sums.get(LIFE_TABLE).map_or("", String::as_str));
    let mut pairs = first.split(BETWEEN_FILES).zip(second.split(BETWEEN_FILES));
    (first != second).then(|| {
        pairs
            .position(|(first, second)| first != second)
            .unwrap_or(0)
    })
}

/// Which file of the life table is not the one that was fitted, if any.
pub(super) fn changed_life_table(
    fitted: &Checksums,
    spec: &BackgroundSpec,
    memory: &InMemory,
) -> Result<Option<usize>> {
    let mut now = Checksums::from([(LIFE_TABLE.into(), of_life_table(spec, memory)?)]);
    if let Some(table) = memory
        .life_table
        .as_ref()
        .filter(|_| !fitted.contains_key(RATES))
    {
        // Format 1 knows a life table only by the bytes of its file.
        now.insert(LIFE_TABLE.into(), hex(table.fingerprint()));
    } else if memory.life_table.is_some() || life_table_was_in_memory(fitted) {
        now.insert(RATES.into(), hex(Background::read(spec, memory)?.digest()));
    }
    Ok(change_in_life_table(fitted, &now))
}

pub(super) fn are_same(first: &Checksums, second: &Checksums) -> bool {
    change_in_patients(first, second).is_none() && change_in_life_table(first, second).is_none()
}

/// Whether two fits are of the same times and events and, if they `need_rates`, of the same life table.
pub(super) fn are_of_one_outcome(first: &Checksums, second: &Checksums, need_rates: bool) -> bool {
    let is_same = |name: &str| Some(first.get(name)? == second.get(name)?);
    let patients =
        is_same(FOLLOW_UP).unwrap_or_else(|| change_in_patients(first, second).is_none());
    patients
        && (!need_rates
            || is_same(RATES).unwrap_or_else(|| change_in_life_table(first, second).is_none()))
}
