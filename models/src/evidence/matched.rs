//! Builds survivor counts: of a general population like a trial's, or of a registry's sites weighted
//! as in the trial.

use feedback::{Code, Diagnostic, Progress, option, text};
use statrs::distribution::{Continuous, Normal};
use survival::life_table::{self, Count, LifeTable, Person, Subgroup, Weighting};
use survival::normal_limit;
use survival::time::TimeUnit;
use tables::Table;

use crate::cohort::{Background, Covariate, Frame};
use crate::error::{Error, Result};
use crate::plain_columns::{amounts, first_column};

const MOST_COMBINATIONS: usize = 1_000_000;

/// A life table with a mix of people placed in it.
pub struct MatchedPopulation {
    table: LifeTable,
    mix: Vec<(Person, f64)>,
    weighting: Weighting,
}

fn refuse(error: life_table::Error) -> Error {
    Error::new("counts", error, "")
}

impl MatchedPopulation {
    /// Places `people` in the middle of `year`, whose rates hold throughout unless they `advance`.
    pub fn new(
        background: &Background,
        mut people: Frame,
        year: i32,
        advance: bool,
        weighting: Weighting,
    ) -> Result<Self> {
        people.set("diagnosis", &format!("{year}.5"));
        let expected = background.expected(&people, TimeUnit::Years)?;
        let weight = |row: usize| people.weight(row);
        let placed = expected.people().iter().enumerate();
        Ok(Self {
            table: if advance {
                background.table().clone()
            } else {
                background.table().period(year)
            },
            mix: placed.map(|(row, &person)| (person, weight(row))).collect(),
            weighting,
        })
    }

    /// Of `size` people at time 0, those alive at each end of an interval of years.
    pub fn count(&self, size: f64, interval: (f64, f64)) -> Result<Count> {
        self.table
            .matched_count(&self.mix, size, interval, self.weighting)
            .map_err(refuse)
    }
}

/// The mean of each quarter of a standard normal distribution: 4 (φ(a) − φ(b)) over (a, b).
fn quarter_means() -> [f64; 4] {
    let [centre, quartile] = [0.0, normal_limit(0.5)].map(|x| Normal::standard().pdf(x));
    let (inner, outer) = (4.0 * (centre - quartile), 4.0 * quartile);
    [-outer, -inner, inner, outer]
}

/// Every combination of `ages` and the strata's levels, taken as independent. With `age_sd`, each
/// age is split into four quarters.
pub fn described_mix(
    ages: &[f64],
    age_sd: Option<f64>,
    strata: &[(String, Vec<(String, f64)>)],
) -> Result<Frame> {
    let offsets = age_sd.map_or(vec![0.0], |sd| {
        quarter_means().map(|quarter| quarter * sd).to_vec()
    });
    let ages: Vec<String> = ages
        .iter()
        .flat_map(|age| offsets.iter().map(move |offset| (age + offset).to_string()))
        .collect();
    let mut weights = vec![1.0; ages.len()];
    let mut axes = vec![("age".to_owned(), ages)];
    for (name, shares) in strata {
        if weights.len() * shares.len() > MOST_COMBINATIONS {
            return Err(Error::new(
                option("share"),
                text!["the mix has more than ", MOST_COMBINATIONS, " combinations"],
                "",
            ));
        }
        weights = weights
            .iter()
            .flat_map(|weight| shares.iter().map(move |(_, share)| weight * share))
            .collect();
        axes.push((
            name.clone(),
            shares.iter().map(|(level, _)| level.clone()).collect(),
        ));
    }
    let mut frame = Frame::grid(&axes);
    frame.set_weights(Some(weights));
    Ok(frame)
}

/// The people of a table with the columns `age`, any `weight`, and each of `by`.
pub fn listed_mix(table: &Table, by: &[String]) -> Result<Frame> {
    let mut frame = Frame::new(table.rows());
    frame.insert("age", Covariate::Numeric(amounts(table, "age")?));
    frame.set_weights(
        table
            .has("weight")
            .then(|| amounts(table, "weight"))
            .transpose()?,
    );
    for name in by {
        let found = table.categories(name, &[])?;
        if let Some(row) = found.codes.iter().position(|&code| code == tables::MISSING) {
            return Err(table.cell_error(row, name, "the value is missing", ""));
        }
        frame.insert(
            name,
            Covariate::Categorical {
                levels: found.levels,
                codes: found.codes,
            },
        );
    }
    Ok(frame)
}

/// Each interval's site-weighted count, with the population's survival over it where that is known.
pub fn site_counts(
    table: &Table,
    population: Option<&MatchedPopulation>,
    progress: &dyn Progress,
) -> Result<Vec<(Count, Option<f64>)>> {
    let outcome = first_column(table, &["r", "survival", "relative_survival"]);
    if outcome == "relative_survival" && population.is_none() {
        return Err(table.error(
            "relative survival needs the general population's",
            text![
                "give the life table, with ",
                option("age"),
                " or ",
                option("mix")
            ],
        ));
    }
    let column = |name| amounts(table, name);
    let start = column("start")?;
    let stop = column("stop")?;
    let at_risk = column("n")?;
    let weight = column("weight")?;
    let value = column(outcome)?;
    let mut rows: Vec<usize> = (0..table.rows()).collect();
    rows.sort_by(|&a, &b| {
        start[a]
            .total_cmp(&start[b])
            .then(stop[a].total_cmp(&stop[b]))
    });
    let intervals: Vec<&[usize]> = rows
        .chunk_by(|&a, &b| (start[a], stop[a]) == (start[b], stop[b]))
        .collect();
    let sites = intervals.iter().map(|rows| rows.len()).max().unwrap_or(0);

    let mut counts = Vec::new();
    for rows in intervals {
        let (from, to) = (start[rows[0]], stop[rows[0]]);
        if to <= from {
            return Err(table.rows_error(
                rows,
                "stop",
                "the interval does not end after it starts",
                "",
            ));
        }
        if rows.len() < sites {
            progress.diagnostic(&Diagnostic::notice(Code::ExternalRows, format!(
                "From {from} to {to} years there are only {} of the {sites} sites: they share the weight.",
                rows.len()
            )));
        }
        let expected = population
            .map(|population| population.count(1.0, (from, to)))
            .transpose()?
            .map(|count| count.r / count.n);
        let subgroup = |&row: &usize| {
            let survival = match (outcome, expected) {
                ("r", _) => value[row] / at_risk[row],
                ("relative_survival", Some(expected)) => value[row] * expected,
                _ => value[row],
            };
            if at_risk[row] > 0.0 && survival <= 1.0 {
                return Ok(Subgroup::new(weight[row], at_risk[row], survival));
            }
            Err(table.cell_error(
                row,
                outcome,
                "nobody is at risk, or more than everyone survives",
                "give survival as a proportion, not a percentage",
            ))
        };
        let subgroups: Vec<Subgroup> = rows.iter().map(subgroup).collect::<tables::Result<_>>()?;
        counts.push((
            Count::pooled(from, to, &subgroups).map_err(refuse)?,
            expected,
        ));
    }
    Ok(counts)
}
