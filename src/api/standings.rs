//! Compares areas or hospitals at one case mix: a table, a funnel plot and a map.

use std::path::PathBuf;

use feedback::{Code, Diagnostic, option, text};
use serde::{Deserialize, Serialize};
use spatial::{Map, ReadOptions};

use super::input::{FitInput, Input};
use super::work::{Work, task};
use crate::error::{Result, bad_option, refuse};
use crate::fit::{Basis, Fit, Standings};
use crate::paths::{file_name, stem};
use crate::render::table::{Cell, ResultTable};
use crate::{Setting, Table};

/// What to compare.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    pub fit: FitInput,
    /// The column of areas or hospitals; by default, the model's only random or spatial term.
    pub by: Option<String>,
    /// Time since diagnosis; by default five years, or the end of follow-up if that is sooner.
    pub time: Option<f64>,
    /// The probability of each level's interval; 0.95 by default.
    pub level: Option<f64>,
    /// GeoJSON polygons to draw the map on; by default, the spatial term's.
    pub map: Option<PathBuf>,
    /// The GeoJSON property that names the areas.
    pub id: Option<String>,
    /// The folder for the table and the pictures.
    pub out: Option<PathBuf>,
    /// Values that everyone is given.
    pub set: Setting,
    /// Average over every combination of these columns' values, and not over the cohort.
    pub grid: Vec<(String, Vec<String>)>,
    /// Standardise by age: `icss1`, `icss2`, `icss3` or `icss-prostate`, or a table of weights.
    pub standard: Option<Input<Table>>,
    /// Whether to compare the effects themselves, and not survival.
    pub effects: bool,
    /// Other fits, whose funnels share this one's axes.
    pub beside: Vec<FitInput>,
}

/// The comparison.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// Each level's standing. It draws the [funnel](Standings::funnel).
    pub standings: Standings,
    /// The map as SVG, if there are polygons.
    pub map: Option<String>,
    /// The standings under each of the other fits.
    #[serde(default)]
    pub beside: Vec<Standings>,
    /// The funnel as SVG, with those of the other fits.
    #[serde(default)]
    pub funnel: String,
}

impl Output {
    /// The standings as the command's table.
    pub fn table(&self) -> ResultTable {
        table(&self.standings)
    }
}

task!(Request => Output);

impl Request {
    fn perform(&self, work: &Work) -> Result<Output> {
        let mut fit = work.fit(&self.fit)?;
        let column = self.column(&fit)?;
        let outlines = self.outlines(&fit, &column, work)?;
        let names = [("funnel", "csv"), ("funnel", "svg"), ("map", "svg")]
            .map(|(kind, ending)| format!("{kind}-{}.{ending}", stem(&column)));
        let [csv, funnel, map] = work.outputs(self.out.as_deref(), names)?;
        let standings = self.standings(&mut fit, &column, work)?;
        let beside = self
            .beside
            .iter()
            .map(|other| self.standings(&mut work.fit(other)?, &column, work));
        let beside = beside.collect::<Result<Vec<_>>>()?;
        let output = Output {
            funnel: self.funnel(&standings, &beside),
            map: outlines
                .map(|outlines| standings.choropleth(&outlines))
                .transpose()?,
            standings,
            beside,
        };
        work.write(csv, &output.table().to_csv())?;
        work.write(funnel, &output.funnel)?;
        output
            .map
            .iter()
            .try_for_each(|svg| work.write(map.as_ref(), svg))?;
        Ok(output)
    }

    fn funnel(&self, standings: &Standings, beside: &[Standings]) -> String {
        if beside.is_empty() {
            return standings.funnel();
        }
        let name = |(number, input): (usize, &FitInput)| {
            let folder = || input.fit.path().map(file_name);
            (input.name.clone().or_else(folder)).unwrap_or_else(|| format!("Fit {number}"))
        };
        let names = (1..)
            .zip([&self.fit].into_iter().chain(&self.beside))
            .map(name);
        Standings::funnels(&Vec::from_iter(
            names.zip([standings].into_iter().chain(beside)),
        ))
    }

    fn standings(&self, fit: &mut Fit, column: &str, work: &Work) -> Result<Standings> {
        if self.effects && !(self.set.is_empty() && self.grid.is_empty() && self.standard.is_none())
        {
            return Err(bad_option(
                "effects",
                "they are the same for all patients",
                "leave out the case mix",
            ));
        }
        let mut basis = Basis {
            are_effects: self.effects,
            ..Basis::default()
        };
        (basis.query.set, basis.query.level) =
            (self.set.clone(), self.level.unwrap_or(survival::LEVEL));
        basis.query.standard = work.standard(self.standard.as_ref())?;
        basis.people = (!self.grid.is_empty())
            .then(|| super::predict::grid(&self.grid, fit, &basis.query, work))
            .transpose()?;
        fit.keep_cohort(&[])?;
        let standings = fit.watched(work).standings(column, self.time, &basis)?;
        work.say_all(&standings.diagnostics);
        Ok(standings)
    }

    fn column(&self, fit: &Fit) -> Result<String> {
        match (&self.by, &fit.design().cluster_columns()[..]) {
            (Some(column), _) | (None, [column]) => Ok(column.clone()),
            (None, []) => Err(bad_option(
                "by",
                "the model has no random or spatial term",
                "name one of its factors",
            )),
            (None, columns) => Err(bad_option(
                "by",
                "it is needed",
                format!("use one of: {}", columns.join(", ")),
            )),
        }
    }

    fn outlines(&self, fit: &Fit, column: &str, work: &Work) -> Result<Option<Map>> {
        let Some(path) = &self.map else {
            return Ok(fit.outlines(column).unwrap_or_else(|error| {
                let notice = Diagnostic::notice(Code::Omitted, format!("No map is drawn: {error}"));
                work.say_all([&notice.with_remedy(text!["give one with ", option("map")])]);
                None
            }));
        };
        work.needs([path]);
        let map = Map::read(
            path,
            &ReadOptions {
                id: self.id.clone(),
                ..ReadOptions::default()
            },
        )?;
        map.map(Some).ok_or_else(|| {
            refuse(
                Code::BadMap,
                path.display(),
                "it holds no polygons",
                text!["give ", option("map"), " a GeoJSON file"],
            )
        })
    }
}

fn table(standings: &Standings) -> ResultTable {
    let headings = "patients time mean sd lower upper overall p_below rank rank_lower rank_upper outside median";
    let mut table = ResultTable::new(
        [standings.column.as_str()]
            .into_iter()
            .chain(headings.split(' ')),
    );
    for level in &standings.levels {
        let (survival, [best, worst]) = (&level.survival, level.rank_interval);
        let mut row = vec![
            level.label.as_str().into(),
            Cell::Exact(level.patients),
            Cell::exact((!standings.are_effects).then_some(standings.time)),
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
            .map(Cell::from),
        );
        row.extend([level.rank, best, worst].map(|rank| Cell::Exact(rank as f64)));
        row.extend([
            level.signal(standings.overall).into(),
            survival.median.into(),
        ]);
        table.push(row);
    }
    table
}
