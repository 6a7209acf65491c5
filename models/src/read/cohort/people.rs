//! People to predict for, from a file or a table.

use std::path::Path;
use survival::time::TimeUnit;

use tables::{Format, Result, Table};

use super::columns::{Columns, Kind};
use crate::cohort::{AGE, Frame};
use crate::spec::{BackgroundSpec, DataSpec};

impl Frame {
    /// Reads people to predict for, who need no outcome.
    ///
    /// Age is where `spec` has it, or else in a column `age`, in years. A column that the file
    /// lacks is left out, since it may yet be [`set`](Self::set).
    pub fn read(
        path: impl AsRef<Path>,
        spec: &DataSpec,
        background: Option<&BackgroundSpec>,
        columns: &[String],
    ) -> Result<Self> {
        let table = read_people(path.as_ref(), spec, background, columns)?;
        people_in(&table, spec, background, columns)
    }
}

fn wanted<'a>(
    background: Option<&'a BackgroundSpec>,
    columns: &'a [String],
) -> impl Iterator<Item = &'a str> {
    let strata = background.into_iter().flat_map(|background| &background.by);
    columns.iter().chain(strata).map(String::as_str)
}

/// Reads the columns that [`people_in`] can use.
pub fn read_people(
    path: &Path,
    spec: &DataSpec,
    background: Option<&BackgroundSpec>,
    columns: &[String],
) -> Result<Table> {
    let wanted: Vec<&str> = spec
        .columns()
        .chain([AGE])
        .chain(wanted(background, columns))
        .collect();
    // The rest of the format describes the cohort's own file.
    let mut format = Format::default();
    format.dates.clone_from(&spec.format.dates);
    let format = if path == spec.file {
        &spec.format
    } else {
        &format
    };
    Table::read_columns(path, format, &wanted)
}

/// The people of a table, as [`Frame::read`] describes.
pub fn people_in(
    table: &Table,
    spec: &DataSpec,
    background: Option<&BackgroundSpec>,
    columns: &[String],
) -> Result<Frame> {
    let names = wanted(background, columns);
    if table.rows() == 0 {
        return Err(table.error("there are no rows", ""));
    }
    let spec = &spec.as_written();
    let columns = Columns {
        table,
        whole: table,
        spec,
    };
    let present = |name: &&str| table.has(name);

    let diagnosis = spec
        .diagnosis
        .as_deref()
        .filter(present)
        .map(|name| columns.dates(name))
        .transpose()?;
    let (mut age, mut spec) = (None, spec.clone());
    if let Some(column) = columns.spec.age_column().filter(present) {
        // People to predict for may have exact ages, though the cohort's are completed years.
        if let Some(age) = &mut spec.age {
            age.completed = Some(
                age.is_completed()
                    && (columns.is_whole(column)
                        || columns.whole_unit(age) == Some(TimeUnit::Years)),
            );
        }
        let columns = Columns {
            spec: &spec,
            ..columns
        };
        age = (columns.age(diagnosis.as_ref(), &mut Vec::new())?).map(|ages| (ages, column));
    }
    if age.is_none() && spec.age_column().is_some() && table.has(AGE) {
        age = Some((columns.numbers(AGE)?, AGE));
    }
    if let Some((ages, column)) = &age {
        columns.check_ages(ages, 0..table.rows(), column)?;
    }
    let mut frame = columns.frame(
        age.map(|(ages, _)| ages),
        diagnosis.as_ref().map(|dates| &dates.days[..]),
    );
    for name in names.filter(present) {
        columns.load(&mut frame, name, Kind::Either)?;
    }
    spec.age.iter().for_each(|age| frame.tie_age_to(age));
    if let Some(name) = spec.weight.as_deref().filter(present) {
        let weights = columns.numbers(name)?;
        let unusable =
            (0..weights.len()).filter(|&row| weights[row].is_nan() || weights[row] < 0.0);
        let remedy = "give the number of people that the row stands for";
        columns.refuse(unusable, name, "the weight is missing or negative", remedy)?;
        frame.set_weights(Some(weights));
    }
    Ok(frame)
}
