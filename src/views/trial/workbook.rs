//! What a decision model in a spreadsheet needs.

use models::assess::{Outcome, StandardForm};

use super::{AVERAGE, Comparison};
use crate::error::{Result, bad_option};
use crate::table::{Cell, ResultTable};
use crate::views::workbook::workbook;

/// The most numbers in the sheet of draws, which a spreadsheet can still open.
const MOST_DRAWN: usize = 12_000_000;

const GUIDE: [&str; 6] = [
    "parameters: on the unconstrained scale, under the names of flexsurv. Where the scale is log or logit, the estimate is that transform of the parameter.",
    "covariance and cholesky: each model's matrix, in the order of its parameters. The estimates plus the Cholesky factor times standard normal numbers are a probabilistic draw.",
    "formulas: survival at a time t above 0, from the estimates as they are listed. Any other covariate is at 0 or its reference level: add its coefficient times its value to rate, scale, meanlog, mu or gamma0. A formula leaves out waning and population mortality, and is not held level where a spline would make it rise.",
    "survival: by cycle, averaged over the patients, with any waning and population mortality, and never discounted. Under a posterior it is the mean of the curves, which differs a little from the curve of the mean parameters.",
    "draws: whole curves by cycle, one to a row. The arms of one draw belong together.",
    "Under a posterior, or with a spline whose hazard nears zero, those draws are safer than normal ones from the Cholesky factor.",
];

impl Comparison<'_> {
    fn forms(&self) -> impl Iterator<Item = (&str, &StandardForm)> {
        self.entries
            .iter()
            .filter_map(|entry| Some((&*entry.name, entry.form.as_ref()?)))
    }

    /// A row for each parameter of each model, which `cells` continues.
    fn by_parameter(
        &self,
        headings: Vec<String>,
        cells: impl Fn(&StandardForm, usize) -> Vec<Cell>,
    ) -> ResultTable {
        let mut table = ResultTable::new(
            ["model", "arm", "parameter"]
                .map(str::to_owned)
                .into_iter()
                .chain(headings),
        );
        for (model, form) in self.forms() {
            for (at, parameter) in form.parameters.iter().enumerate() {
                table.push(
                    [model, &parameter.arm, &parameter.name]
                        .map(Cell::from)
                        .into_iter()
                        .chain(cells(form, at)),
                );
            }
        }
        table
    }

    fn matrices(&self, row_of: fn(&StandardForm, usize) -> &[f64]) -> ResultTable {
        let widest = self
            .forms()
            .map(|(_, form)| form.parameters.len())
            .max()
            .unwrap_or(0);
        self.by_parameter(
            (1..=widest).map(|column| column.to_string()).collect(),
            |form, row| row_of(form, row).iter().copied().map(Cell::Exact).collect(),
        )
    }

    fn outcomes(&self) -> impl Iterator<Item = (&str, &Outcome)> + Clone {
        self.entries
            .iter()
            .flat_map(|entry| entry.outcomes.iter().map(|outcome| (&*entry.name, outcome)))
    }

    fn survival(&self) -> ResultTable {
        let names = self.outcomes().map(|(model, outcome)| {
            if outcome.arm.is_empty() {
                model.to_owned()
            } else {
                format!("{model}: {}", outcome.arm)
            }
        });
        let mut table = ResultTable::new(["cycle".into(), "time".into()].into_iter().chain(names));
        for (cycle, &time) in self.trial.times.cycles.iter().enumerate() {
            let values = self
                .outcomes()
                .map(|(_, outcome)| outcome.survival.cycles[cycle].mean);
            table.push(
                [cycle as f64, time]
                    .into_iter()
                    .chain(values)
                    .map(Cell::Exact),
            );
        }
        table
    }

    fn draws(&self, models: &[String]) -> Result<ResultTable> {
        let chosen = self.outcomes().filter(|(model, _)| {
            models.iter().any(|name| name == model) || models.is_empty() && *model == AVERAGE
        });
        if chosen
            .clone()
            .flat_map(|(_, outcome)| &outcome.survival.cycles)
            .map(|at| at.draws.len())
            .sum::<usize>()
            > MOST_DRAWN
        {
            return Err(bad_option(
                "draws_of",
                format!("the sheet would hold more than {MOST_DRAWN} numbers"),
                "ask for fewer models, or a longer cycle",
            ));
        }
        let cycles = (0..self.trial.times.cycles.len()).map(|cycle| format!("cycle {cycle}"));
        let mut table = ResultTable::new(
            ["model", "arm", "draw"]
                .map(str::to_owned)
                .into_iter()
                .chain(cycles),
        );
        for (model, outcome) in chosen {
            for draw in 0..outcome.survival.cycles[0].draws.len() {
                // Eight decimals halve the file.
                let values = outcome
                    .survival
                    .cycles
                    .iter()
                    .map(|at| Cell::Exact((at.draws[draw] * 1e8).round() / 1e8));
                table.push(
                    [
                        model.into(),
                        outcome.arm.as_str().into(),
                        Cell::Exact(draw as f64 + 1.0),
                    ]
                    .into_iter()
                    .chain(values),
                );
            }
        }
        Ok(table)
    }

    /// With the draws of these `models`, or else of the average.
    pub fn workbook(&self, models: &[String]) -> Result<Vec<u8>> {
        let parameters = self.by_parameter(
            ["scale", "estimate", "se"].map(str::to_owned).into(),
            |form, at| {
                vec![
                    form.parameters[at].scale.into(),
                    Cell::Exact(form.estimates[at]),
                    Cell::Exact(form.covariance[(at, at)].sqrt()),
                ]
            },
        );
        let mut formulas = ResultTable::new(["model", "arm", "formula"]);
        let mut notes = ResultTable::new(["notes"]);
        for (model, form) in self.forms() {
            form.formulas
                .iter()
                .for_each(|(arm, formula)| formulas.push([model, arm, formula].map(Cell::from)));
        }
        self.notes()
            .into_iter()
            .chain(GUIDE.map(str::to_owned))
            .for_each(|note| notes.push([note.into()]));
        workbook(&[
            ("results", self.table()),
            ("parameters", parameters),
            (
                "covariance",
                self.matrices(|form, at| form.covariance.row(at)),
            ),
            ("cholesky", self.matrices(|form, at| form.cholesky.row(at))),
            ("formulas", formulas),
            ("survival", self.survival()),
            ("draws", self.draws(models)?),
            ("notes", notes),
        ])
    }
}
