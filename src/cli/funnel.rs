//! `graunt funnel`

use std::path::PathBuf;

use spatial::{Map, ReadOptions};

use super::arguments::StoredFit;
use super::output::{self, Cell, Table};
use crate::error::{Error, Result};
use crate::{Fit, Standings};

/// Compare areas or hospitals at one case mix: a table, a funnel plot and a map
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// The column of areas or hospitals [default: the model's only random or spatial term]
    #[arg(long, value_name = "COL")]
    by: Option<String>,
    /// Time since diagnosis, in the model's unit [default: five years, or the end of follow-up]
    #[arg(long, value_name = "T", alias = "times")]
    time: Option<f64>,
    /// The folder for the table and the pictures [default: the fit's]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// GeoJSON polygons to draw the map on [default: the spatial term's]
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// The GeoJSON property that names the areas
    #[arg(long, value_name = "PROPERTY", requires = "map")]
    id: Option<String>,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let mut fit = self.fit.open()?;
        let column = self.column(&fit)?;
        let map = self.outlines(&fit, &column)?;
        fit.keep_cohort(&[])?;
        let standings = fit.standings(&column, self.time)?;
        output::notices(&standings.notices);
        let map = map.map(|map| standings.map(&map)).transpose()?;

        let folder = self.out.as_ref().unwrap_or(&self.fit.folder);
        let name = column.replace(
            |letter: char| !letter.is_alphanumeric() && letter != '_',
            "-",
        );
        let table = table(&standings);
        let mut written = vec![folder.join(format!("funnel-{name}.csv"))];
        table.save(&written[0])?;
        for (kind, svg) in [("funnel", standings.funnel())]
            .into_iter()
            .chain(map.map(|svg| ("map", svg)))
        {
            let path = folder.join(format!("{kind}-{name}.svg"));
            output::save(&path, svg.as_bytes())?;
            written.push(path);
        }
        written
            .iter()
            .for_each(|path| output::notice(&format!("Wrote {}", path.display())));
        table.print(self.csv)
    }

    fn column(&self, fit: &Fit) -> Result<String> {
        match (&self.by, &fit.design().cluster_columns()[..]) {
            (Some(column), _) | (None, [column]) => Ok(column.clone()),
            (None, []) => Err(Error::input(
                "--by",
                "the model has no random or spatial term",
                "name one of its factors",
            )),
            (None, columns) => Err(Error::input(
                "--by",
                "it is needed",
                format!("use one of: {}", columns.join(", ")),
            )),
        }
    }

    fn outlines(&self, fit: &Fit, column: &str) -> Result<Option<Map>> {
        let Some(path) = &self.map else {
            return Ok(fit.outlines(column).unwrap_or_else(|error| {
                output::notice(&format!("No map is drawn; give one with --map. ({error})"));
                None
            }));
        };
        let map = Map::read(
            path,
            &ReadOptions {
                id: self.id.clone(),
                ..ReadOptions::default()
            },
        )?;
        map.map(Some).ok_or_else(|| {
            Error::input(
                path.display(),
                "it holds no polygons",
                "give --map a GeoJSON file",
            )
        })
    }
}

fn table(standings: &Standings) -> Table {
    let headings =
        "patients time mean sd lower upper overall p_below rank rank_lower rank_upper outside";
    let mut table = Table::new(
        [standings.column.as_str()]
            .into_iter()
            .chain(headings.split(' ')),
    );
    for level in &standings.levels {
        let (survival, [best, worst]) = (&level.survival, level.rank_interval);
        let mut row = vec![
            level.label.as_str().into(),
            Cell::Exact(level.patients),
            Cell::Exact(standings.time),
        ];
        row.extend(
            [
                survival.mean,
                survival.sd,
                survival.lower,
                survival.upper,
                standings.overall,
                level.probability_below,
            ]
            .map(Cell::Number),
        );
        row.extend([level.rank, best, worst].map(|rank| Cell::Exact(rank as f64)));
        row.push(standings.signal(level).into());
        table.push(row);
    }
    table
}
