//! `graunt counts`

use std::path::{Path, PathBuf};

use models::cohort::{Background, BackgroundSpec, Covariate, Frame};
use survival::life_table::{self, Count, LifeTable, Person, Subgroup, Weighting};
use survival::time::TimeUnit;

use super::arguments::Numbers;
use super::format::{FileFormat, amounts, first_column};
use super::output::{self, Cell, Table};
use crate::error::{Error, Result};
use crate::model_file;

/// The mean of each quarter of a standard normal distribution.
const QUARTERS: [f64; 4] = [-1.2711, -0.3247, 0.3247, 1.2711];

/// Build survivor counts for an [[external]] table, as CSV with times in years
///
/// The counts are those of a general population with a trial's ages and sexes or, with --sites, of
/// a registry's cancer sites weighted as in the trial.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The life table
    #[arg(value_name = "LIFE_TABLE", required_unless_present = "sites")]
    life_table: Option<PathBuf>,
    /// The ends of the intervals, in years: 5:26 gives yearly conditional survival from 5 to 26,
    /// and 0,40 gives survival to 40
    #[arg(
        long,
        value_name = "T,...",
        required_unless_present = "sites",
        conflicts_with = "sites"
    )]
    times: Option<Numbers>,
    /// The number of people at time 0, which sets how much the counts weigh as evidence
    #[arg(
        long,
        value_name = "N",
        required_unless_present = "sites",
        conflicts_with = "sites"
    )]
    size: Option<f64>,
    /// A registry's results: columns weight, start, stop and n, and one of r, survival and
    /// relative_survival, with a row for each site and interval. Relative survival needs the life table
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    #[command(flatten)]
    mix: Mix,
    /// Keep the mix's shares fixed, as Guyot 2016 does [default: follow its survivors]
    #[arg(long)]
    fixed_shares: bool,
    /// Set a key of [background] for the life table, such as scale=per-1000
    #[arg(long = "with", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// Write the counts to this file [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    format: FileFormat,
}

/// The people whom the general population is to match.
#[derive(clap::Args)]
struct Mix {
    /// Their age at time 0: a mean, or several ages with equal shares
    #[arg(long, value_name = "YEARS,...")]
    age: Option<Numbers>,
    /// The standard deviation of age, which splits each age into four quarters
    #[arg(long, value_name = "YEARS", requires = "age")]
    age_sd: Option<f64>,
    /// The shares of a life table's strata, such as sex=male:0.8,female:0.2
    #[arg(long, value_name = "COL=LEVEL:SHARE,...")]
    share: Vec<String>,
    /// A file of people: columns age, any weight, and each column of --by
    #[arg(long, value_name = "FILE", conflicts_with_all = ["age", "share"])]
    mix: Option<PathBuf>,
    /// The columns of --mix by which the life table is divided
    #[arg(long, value_name = "COL,...", value_delimiter = ',', requires = "mix")]
    by: Vec<String>,
    /// The calendar year of time 0, whose rates hold throughout
    #[arg(long, value_parser = clap::value_parser!(i32).range(1800..2200))]
    year: Option<i32>,
    /// Let the calendar advance from --year, and the rates with it
    #[arg(long, requires = "year")]
    advance: bool,
}

/// A life table with the mix placed in it.
struct Population {
    table: LifeTable,
    mix: Vec<(Person, f64)>,
    weighting: Weighting,
}

impl Population {
    fn count(&self, size: f64, interval: (f64, f64)) -> Result<Count> {
        self.table
            .matched_count(&self.mix, size, interval, self.weighting)
            .map_err(refuse)
    }
}

fn refuse(error: life_table::Error) -> Error {
    Error::input("counts", error, "")
}

impl Args {
    pub fn run(self) -> Result<()> {
        let population = self
            .life_table
            .as_ref()
            .map(|path| self.population(path))
            .transpose()?;
        let counts = match (&self.sites, &population, self.times.as_ref().zip(self.size)) {
            (Some(path), ..) => site_counts(&self.format.read(path)?, population.as_ref())?,
            (None, Some(population), Some((times, size))) if times.0.len() > 1 => {
                let count = |ends: &[f64]| Ok((population.count(size, (ends[0], ends[1]))?, None));
                times.0.windows(2).map(count).collect::<Result<_>>()?
            }
            _ => {
                return Err(Error::input(
                    "--times",
                    "an interval needs two times",
                    "write --times 0,40 or --times 5:26, say",
                ));
            }
        };
        let has_expected = counts.iter().any(|(_, expected)| expected.is_some());
        let mut table = Table::new(
            ["start", "stop", "n", "r"]
                .into_iter()
                .chain(has_expected.then_some("expected")),
        );
        for (count, expected) in counts {
            table.push(
                [count.start, count.stop, count.n, count.r]
                    .into_iter()
                    .chain(expected)
                    .map(Cell::Exact),
            );
        }
        self.out
            .map_or_else(|| table.print(true), |path| table.save(&path))
    }

    fn population(&self, path: &Path) -> Result<Population> {
        let (mut frame, by) = match &self.mix.mix {
            Some(file) => (
                people_in(&self.format.read(file)?, &self.mix.by)?,
                self.mix.by.clone(),
            ),
            None => self.mix.described()?,
        };
        let mut keys = toml::Table::new();
        self.overrides.iter().try_for_each(|assignment| {
            model_file::override_key(
                &mut keys,
                assignment.strip_prefix("background.").unwrap_or(assignment),
            )
        })?;
        let mut spec: BackgroundSpec = model_file::deserialise(keys, Path::new("--with"))?;
        (spec.life_table, spec.by) = (Some(path.to_owned()), by);
        let background = Background::read(&spec)?;
        output::notices(background.notices());

        let years = background.table().years();
        let year = match (self.mix.year, years) {
            (Some(year), [first, .., last]) if !(*first..=*last).contains(&year) => {
                output::notice(&format!(
                    "The life table runs from {first} to {last}: {year} takes the rates of the nearer end."
                ));
                year
            }
            (Some(year), _) => year,
            (None, [first, .., last]) => {
                return Err(Error::input(
                    path.display(),
                    format!("the life table runs from {first} to {last}"),
                    "choose one with --year",
                ));
            }
            (None, _) => 2000,
        };
        frame.set("diagnosis", &format!("{year}.5"));
        let expected = background.expected(&frame, TimeUnit::Years)?;
        let weight = |row: usize| frame.weights().map_or(1.0, |weights| weights[row]);
        Ok(Population {
            table: if self.mix.advance {
                background.table().clone()
            } else {
                background.table().period(year)
            },
            mix: expected
                .people()
                .iter()
                .enumerate()
                .map(|(row, &person)| (person, weight(row)))
                .collect(),
            weighting: if self.fixed_shares {
                Weighting::Fixed
            } else {
                Weighting::Survivors
            },
        })
    }
}

impl Mix {
    /// Every combination of age and strata, taken as independent, and the strata's names.
    fn described(&self) -> Result<(Frame, Vec<String>)> {
        const MOST_COMBINATIONS: usize = 1_000_000;
        let Some(Numbers(ages)) = &self.age else {
            return Err(Error::input(
                "counts",
                "the life table needs the people's ages",
                "give --age or --mix",
            ));
        };
        let offsets = self.age_sd.map_or(vec![0.0], |sd| {
            QUARTERS.map(|quarter| quarter * sd).to_vec()
        });
        let ages: Vec<String> = ages
            .iter()
            .flat_map(|age| offsets.iter().map(move |offset| (age + offset).to_string()))
            .collect();
        let mut weights = vec![1.0; ages.len()];
        let mut axes = vec![("age".to_owned(), ages)];
        for text in &self.share {
            let (name, levels, shares) = shares(text).ok_or_else(|| {
                Error::input(
                    "--share",
                    format!("{text:?} does not give a column's levels and their shares"),
                    "write --share sex=male:0.8,female:0.2, say",
                )
            })?;
            if weights.len() * shares.len() > MOST_COMBINATIONS {
                return Err(Error::input(
                    "--share",
                    format!("the mix has more than {MOST_COMBINATIONS} combinations"),
                    "",
                ));
            }
            weights = weights
                .iter()
                .flat_map(|weight| shares.iter().map(move |share| weight * share))
                .collect();
            axes.push((name, levels));
        }
        let mut frame = Frame::grid(&axes);
        frame.set_weights(Some(weights));
        Ok((
            frame,
            axes.into_iter().skip(1).map(|(name, _)| name).collect(),
        ))
    }
}

/// Reads `COL=LEVEL:SHARE,...`. A lone level needs no share.
fn shares(text: &str) -> Option<(String, Vec<String>, Vec<f64>)> {
    let (name, list) = text.split_once('=')?;
    let read = |item: &str| {
        let (level, share) = item
            .rsplit_once(':')
            .or((item == list).then_some((item, "1")))?;
        Some((level.trim().to_owned(), share.trim().parse::<f64>().ok()?))
    };
    let (levels, shares) = list.split(',').map(read).collect::<Option<_>>()?;
    Some((name.trim().to_owned(), levels, shares))
}

fn people_in(table: &tables::Table, by: &[String]) -> Result<Frame> {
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
            return Err(table
                .cell_error(row, name, "the value is missing", "")
                .into());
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
fn site_counts(
    table: &tables::Table,
    population: Option<&Population>,
) -> Result<Vec<(Count, Option<f64>)>> {
    let outcome = first_column(table, &["r", "survival", "relative_survival"]);
    if outcome == "relative_survival" && population.is_none() {
        return Err(table
            .error(
                "relative survival needs the general population's",
                "give the life table, with --age or --mix",
            )
            .into());
    }
    let column = |name| amounts(table, name);
    let (start, stop, at_risk, weight, value) = (
        column("start")?,
        column("stop")?,
        column("n")?,
        column("weight")?,
        column(outcome)?,
    );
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
            return Err(table
                .rows_error(
                    rows,
                    "stop",
                    "the interval does not end after it starts",
                    "",
                )
                .into());
        }
        if rows.len() < sites {
            output::notice(&format!(
                "From {from} to {to} years there are only {} of the {sites} sites: they share the weight.",
                rows.len()
            ));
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
