//! The `standings` task.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

use feedback::{Code, Diagnostic, option, text};
use models::cohort::Frame;
use models::predict::{Quantity, Question, Setting};
use spatial::{Map, ReadOptions};
use tables::Table;

use super::predict::{check_each, grid};
use super::work::{Work, task};
use crate::error::{Result, bad_option, refuse};
use crate::fit::{Fit, Standings};
use crate::options::{Adapter, FitInput, Input, Query, after_zero, unused};
use crate::paths::{file_name, stem};
use crate::table::ResultTable;
use crate::views::{Figure, View};

/// Compares areas or hospitals at one case mix: a table, a funnel plot and a map.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    #[serde(flatten)]
    pub fit: FitInput,
    /// The column of areas or hospitals; by default, the model's only random or spatial term.
    pub by: Option<String>,
    /// Time since diagnosis, in the model's unit; by default five years, or the end of follow-up.
    pub time: Option<f64>,
    /// For some columns, the value that everyone is given.
    pub set: Setting,
    /// Average over every combination of these columns' values, and not over the cohort.
    pub grid: Vec<(String, Vec<String>)>,
    /// Standardise by age: `icss1`, `icss2`, `icss3`, `icss-prostate`, or a table of weights.
    pub standard: Option<Input<Table>>,
    /// Compare the effects themselves, and not survival.
    pub effects: bool,
    /// The probability of the intervals; 0.95 by default.
    pub level: Option<f64>,
    /// GeoJSON polygons to draw the map on; by default, the spatial term's.
    #[schemars(extend("format" = "file"))]
    pub map: Option<PathBuf>,
    /// The property of `map` that names the areas.
    pub id: Option<String>,
    /// Other fits, whose funnels share this one's axes.
    pub beside: Vec<FitInput>,
    /// The folder for the table and the pictures.
    #[schemars(extend("format" = "folder"))]
    pub out: Option<PathBuf>,
    /// What adds up the predictions.
    #[serde(flatten)]
    pub adapter: Adapter,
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
    pub beside: Vec<Standings>,
    /// The funnel as SVG, with those of the other fits.
    pub funnel: String,
}

impl Output {
    /// The standings as the command's table.
    pub fn table(&self) -> ResultTable {
        self.standings.table()
    }
}

impl From<Output> for View {
    fn from(output: Output) -> Self {
        let (table, column) = (output.table(), &output.standings.column);
        let funnel = format!(
            "Each {column} against its precision. Few should lie outside the limits by chance."
        );
        let map =
            (output.map).map(|svg| Figure::new("map", svg, format!("Each {column} on the map.")));
        let figures = [Figure::new("funnel", output.funnel, funnel)]
            .into_iter()
            .chain(map)
            .collect();
        Self {
            figures,
            ..table.into()
        }
    }
}

task!(Output);

/// One fit, and what its levels are compared on.
struct Basis {
    name: String,
    fit: Fit,
    question: Question,
    /// In place of the cohort.
    people: Option<Frame>,
}

struct Checked<'a> {
    bases: Vec<Basis>,
    column: String,
    outlines: Option<Map>,
    out: Option<&'a Path>,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        after_zero("time", &self.time)?;
        unused(
            [("id", self.id.is_some() && self.map.is_none())],
            text!["it is for ", option("map")],
        )?;
        if self.effects {
            let case_mix = [
                ("time", self.time.is_some()),
                ("set", !self.set.is_empty()),
                ("grid", !self.grid.is_empty()),
                ("standard", self.standard.is_some()),
            ];
            unused(case_mix, "effects are the same for all patients and times")?;
        }
        let inputs = (1..).zip([&self.fit].into_iter().chain(&self.beside));
        let bases = inputs
            .map(|(number, input)| self.basis(input, number, work))
            .collect::<Result<Vec<_>>>()?;
        let column = self.column(&bases[0].fit)?;
        check_each(&column, &bases[0].question)?;
        let outlines = self.outlines(&bases[0].fit, &column, work)?;
        work.outputs(self.out.as_deref(), file_names(&column))?;
        Ok(Checked {
            bases,
            column,
            outlines,
            out: self.out.as_deref(),
        })
    }

    fn basis(&self, input: &FitInput, number: usize, work: &Work) -> Result<Basis> {
        let mut fit = work.fit_on(input, self.adapter)?;
        let mut query = Query::new(Quantity::NetSurvival, [self.time.unwrap_or(fit.landmark())]);
        (query.set, query.standard, query.level) =
            (self.set.clone(), self.standard.clone(), self.level);
        let mut question = work.question(&query, &fit)?;
        question.measure.times.retain(|_| !self.effects);
        let people = grid(&self.grid, &fit, &question, work)?;
        fit.keep_cohort(&[])?;
        let name = input.name.clone().or(input.fit.path().map(file_name));
        Ok(Basis {
            name: name.unwrap_or(format!("Fit {number}")),
            fit,
            question,
            people,
        })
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

fn file_names(column: &str) -> [String; 3] {
    [("funnel", "csv"), ("funnel", "svg"), ("map", "svg")]
        .map(|(kind, ending)| format!("{kind}-{}.{ending}", stem(column)))
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let mut all = Vec::new();
        for Basis {
            name,
            fit,
            question,
            people,
        } in self.bases
        {
            let standings = fit
                .watched(work)
                .standings(&self.column, question, people.as_ref())?;
            work.say_all(&standings.diagnostics);
            all.push((name, standings));
        }
        let funnel = Standings::funnels(&all);
        let standings = all.remove(0).1;
        let map = self
            .outlines
            .map(|outlines| standings.map(&outlines))
            .transpose()?;
        let table = standings.table().to_csv();
        let contents = [&table, &funnel]
            .into_iter()
            .chain(&map)
            .map(String::as_bytes);
        work.write_in(self.out, file_names(&self.column).into_iter().zip(contents))?;
        let beside = all.into_iter().map(|(_, standings)| standings).collect();
        Ok(Output {
            standings,
            map,
            beside,
            funnel,
        })
    }
}

impl Fit {
    /// Compares the levels of a random, spatial or categorical term by net survival at `time`.
    ///
    /// The default time is five years, or the end of follow-up if that is sooner.
    pub fn standings(&self, column: &str, time: Option<f64>) -> Result<Standings> {
        after_zero("time", &time)?;
        let question = Question::new(Quantity::NetSurvival, [time.unwrap_or(self.landmark())]);
        self.watched(&()).standings(column, question, None)
    }
}
