//! Evidence from outside the data (Guyot 2016): reading it, and whom it describes.

mod mixture;
mod spec;
mod tensors;

use std::collections::BTreeMap;

use tables::Table;

use crate::cohort::{Cohort, Frame, label};
use crate::design::{Design, Unknowns};
use crate::error::{Error, Result, listed, refuse};
use crate::prior::Distribution;
use mixture::Mixture;
pub use spec::{Counts, ExternalKind, ExternalSpec};
pub(crate) use tensors::LoadedEvidence;
pub use tensors::saturated_deviance;

pub(crate) enum Evidence {
    Counts {
        /// The patients' survival at each row's start, then at each row's stop.
        survival: Box<Mixture>,
        rows: Vec<Counts>,
        /// For a bound, the first slot of the parameters that place the people above the patients.
        gaps: Option<usize>,
    },
    Ratio {
        hazards: Box<[Mixture; 2]>,
        value: f64,
        sd: f64,
    },
}

fn fault(
    spec: &ExternalSpec,
    problem: impl std::fmt::Display,
    remedy: impl std::fmt::Display,
) -> Error {
    refuse(format!("external \"{}\"", spec.name), problem, remedy)
}

impl Evidence {
    pub fn resolve(
        spec: &ExternalSpec,
        design: &mut Design,
        unknowns: &mut Unknowns,
        cohort: &Cohort,
        bayesian: bool,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        check_keys(spec, design, cohort)?;
        let mut spec = spec.clone();
        spec.rows = read_counts(&spec, notices)?;
        let unit = spec.unit.replace(design.unit).unwrap_or(design.unit);
        let times = spec
            .rows
            .iter_mut()
            .flat_map(|row| [&mut row.start, &mut row.stop])
            .chain(&mut spec.times);
        times.for_each(|time| *time = unit.convert(*time, design.unit));
        spec.file = None;

        let evidence = match spec.kind {
            ExternalKind::HazardRatio => Self::ratio(&spec, design, cohort)?,
            ExternalKind::SurvivalBound if !bayesian => {
                return Err(fault(
                    &spec,
                    "a bound is a prior on a gap, which maximum likelihood lacks",
                    "use --method laplace or nuts",
                ));
            }
            ExternalKind::SurvivalBound | ExternalKind::ConditionalSurvival => {
                let given = spec.rows.iter().all(|row| row.expected.is_some());
                if !given && cohort.rate.is_some() && cohort.background.is_none() {
                    return Err(fault(
                        &spec,
                        "the counts are of all deaths, and a rate column cannot give their background survival",
                        "give each row its `expected` survival, or use background.life_table",
                    ));
                }
                let times: Vec<f64> = spec
                    .rows
                    .iter()
                    .map(|row| row.start)
                    .chain(spec.rows.iter().map(|row| row.stop))
                    .collect();
                let background = cohort.background.as_ref().filter(|_| !given);
                let survival = Mixture::new(
                    design,
                    &people(&spec, &spec.setting, cohort)?,
                    background,
                    times,
                )?;
                let gaps = (spec.kind == ExternalKind::SurvivalBound).then(|| {
                    let gap = |row| {
                        unknowns.add_free(
                            format!("gap({})[{row}]", spec.name),
                            Distribution::Flat,
                            0.0,
                        )
                    };
                    (1..=spec.rows.len()).map(gap).min().unwrap_or(0)
                });
                Self::Counts {
                    survival: Box::new(survival),
                    rows: spec.rows.clone(),
                    gaps,
                }
            }
        };
        design.sources.push(spec);
        Ok(evidence)
    }

    fn ratio(spec: &ExternalSpec, design: &Design, cohort: &Cohort) -> Result<Self> {
        let positive = |x: &f64| *x > 0.0 && x.is_finite();
        let (Some(value), Some(sd)) = (spec.value.filter(positive), spec.sd.filter(positive))
        else {
            return Err(fault(
                spec,
                "a hazard ratio needs a `value` and an `sd`, both above 0",
                "write value = 1 and sd = 0.1, say",
            ));
        };
        if spec.times.is_empty() || !spec.times.iter().all(positive) {
            return Err(fault(
                spec,
                "a hazard ratio needs `times` after 0",
                "write times = [6, 7, 8], say",
            ));
        }
        if spec.setting == spec.versus {
            return Err(fault(
                spec,
                "a hazard ratio needs two groups",
                "give `for` and `versus` different values",
            ));
        }
        let hazard = |setting| {
            Mixture::new(
                design,
                &people(spec, setting, cohort)?,
                None,
                spec.times.clone(),
            )
        };
        Ok(Self::Ratio {
            hazards: Box::new([hazard(&spec.setting)?, hazard(&spec.versus)?]),
            value,
            sd,
        })
    }

    pub fn last_time(&self) -> f64 {
        let mixture = match self {
            Self::Counts { survival, .. } => survival,
            Self::Ratio { hazards, .. } => &hazards[0],
        };
        mixture.times.iter().copied().fold(0.0, f64::max)
    }
}

fn check_keys(spec: &ExternalSpec, design: &Design, cohort: &Cohort) -> Result<()> {
    if spec.name.is_empty()
        || spec.name == "data"
        || design.sources.iter().any(|known| known.name == spec.name)
    {
        return Err(fault(
            spec,
            "the name is taken",
            "give each source its own name, other than \"data\"",
        ));
    }
    let of_counts = spec.file.is_some() || !spec.rows.is_empty();
    let of_ratio = !spec.times.is_empty()
        || spec.value.is_some()
        || spec.sd.is_some()
        || !spec.versus.is_empty();
    match (spec.kind == ExternalKind::HazardRatio, of_counts, of_ratio) {
        (true, true, _) => {
            return Err(fault(
                spec,
                "a hazard ratio takes no `file` or `rows`",
                "give `times`, `value` and `sd`",
            ));
        }
        (false, _, true) => {
            return Err(fault(
                spec,
                "counts take no `times`, `value`, `sd` or `versus`",
                "give `file` or `rows`",
            ));
        }
        (false, ..) if spec.file.is_some() != spec.rows.is_empty() => {
            return Err(fault(
                spec,
                "the counts must be given once",
                "give either `file` or `rows`",
            ));
        }
        _ => {}
    }
    let known: Vec<&str> = cohort.frame.names().collect();
    match spec
        .setting
        .keys()
        .chain(spec.versus.keys())
        .find(|name| !cohort.frame.has(name))
    {
        Some(name) => Err(fault(
            spec,
            format!("the model does not use `{name}`"),
            format!("set any of: {}", listed(&known)),
        )),
        None => Ok(()),
    }
}

fn read_counts(spec: &ExternalSpec, notices: &mut Vec<String>) -> Result<Vec<Counts>> {
    let Some(file) = &spec.file else {
        let first_fault = spec
            .rows
            .iter()
            .enumerate()
            .find_map(|(index, row)| Some((index + 1, row.fault()?.1)));
        if let Some((row, problem)) = first_fault {
            return Err(fault(spec, format!("in row {row}, {problem}"), ""));
        }
        if spec
            .rows
            .iter()
            .any(|row| row.expected.is_some() != spec.rows[0].expected.is_some())
        {
            return Err(fault(
                spec,
                "only some rows have `expected`",
                "give it for all rows or for none",
            ));
        }
        return Ok(spec.rows.clone());
    };
    let table = Table::read(file, &spec.format)?;
    notices.extend_from_slice(table.notices());
    let optional = |name| {
        table
            .has(name)
            .then(|| table.numbers(name, &[]))
            .transpose()
    };
    let (start, expected) = (optional("start")?, optional("expected")?);
    let (stop, n, r) = (
        table.numbers("stop", &[])?,
        table.numbers("n", &[])?,
        table.numbers("r", &[])?,
    );
    // A file that holds several groups gives each source the rows of its own.
    let mut kept: Vec<usize> = (0..table.rows()).collect();
    for (name, value) in spec.setting.iter().filter(|(name, _)| table.has(name)) {
        let column = table.categories(name, &[])?;
        let wanted = label::find(&column.levels, &[], value).map(|level| level as u32);
        kept.retain(|&row| Some(column.codes[row]) == wanted);
    }
    if kept.is_empty() {
        return Err(table
            .error(
                format!("no row matches `for` of external \"{}\"", spec.name),
                "check its values",
            )
            .into());
    }
    if kept.len() < table.rows() {
        notices.push(format!(
            "External \"{}\" uses the {} of {} rows that match `for`.",
            spec.name,
            kept.len(),
            table.rows()
        ));
    }
    let counts = |row: usize| {
        let start = start.as_ref().map_or(0.0, |start| start[row]);
        let expected = expected.as_ref().map(|expected| expected[row]);
        let counts = Counts {
            start,
            stop: stop[row],
            n: n[row],
            r: r[row],
            expected,
        };
        match counts.fault() {
            Some((column, problem)) => {
                Err(table.cell_error(row, column, problem, "correct it").into())
            }
            None => Ok(counts),
        }
    };
    kept.into_iter().map(counts).collect()
}

/// The stated mix or else the cohort, with a setting applied.
fn people(
    spec: &ExternalSpec,
    setting: &BTreeMap<String, String>,
    cohort: &Cohort,
) -> Result<Frame> {
    let mut frame = cohort.frame.clone();
    if let Some(first) = spec.mix.first() {
        if spec.mix.iter().any(|row| !row.keys().eq(first.keys())) {
            return Err(fault(
                spec,
                "the rows of `mix` have different keys",
                "give every row the same ones",
            ));
        }
        frame = Frame::new(spec.mix.len());
        for name in first.keys() {
            let values = spec.mix.iter().map(|row| row[name].clone()).collect();
            frame.insert(
                name,
                Frame::grid(&[(name.clone(), values)]).get(name)?.clone(),
            );
        }
        if frame.has("weight") {
            let weights = frame.numbers("weight")?.to_vec();
            if weights.iter().any(|weight| *weight <= 0.0) {
                return Err(fault(
                    spec,
                    "a weight in `mix` is not above 0",
                    "remove that row",
                ));
            }
            frame.set_weights(Some(weights));
        }
    }
    for (name, value) in setting {
        frame.set(name, value);
    }
    Ok(frame)
}
