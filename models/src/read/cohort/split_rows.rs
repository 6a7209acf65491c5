//! Finds the people whose follow-up comes in several rows.

use std::collections::HashMap;

use feedback::{Code, Diagnostic};
use tables::Result;

use crate::cohort::{AGE, Cohort, Covariate, Episode};
use crate::spec::DataSpec;

/// Times that agree to this share are one moment, written with fewer digits in one place.
const SAME_MOMENT: f64 = 1e-6;
/// Fewer rows than this may continue others by chance.
const FEWEST_CONTINUATIONS: usize = 5;

fn meet(exit: f64, entry: f64) -> bool {
    (exit - entry).abs() <= SAME_MOMENT * exit
}

fn are_alike(covariate: &Covariate, a: usize, b: usize) -> bool {
    match covariate {
        Covariate::Numeric(values) => values[a].total_cmp(&values[b]).is_eq(),
        Covariate::Categorical { codes, .. } => codes[a] == codes[b],
    }
}

impl Cohort {
    /// Gives each row to the person with its id, and joins those that differ only in their times.
    pub(crate) fn join_rows(
        &mut self,
        ids: &[u32],
        spec: &DataSpec,
        has_life_table: bool,
    ) -> Result<()> {
        let mut order: Vec<usize> = (0..ids.len()).collect();
        order.sort_by(|&a, &b| {
            (ids[a].cmp(&ids[b])).then(self.entry_of(a).total_cmp(&self.entry_of(b)))
        });
        let covariates =
            (self.frame.names().map(|name| self.frame.get(name))).collect::<Result<Vec<_>>>()?;

        // The last row of a run says how it ends, and takes the entry of the first.
        let mut runs: Vec<(usize, f64, Episode)> = Vec::new();
        for row in order {
            let earlier = runs.last_mut().filter(|run| ids[run.0] == ids[row]);
            let is_first = earlier.is_none();
            if let Some((before, ..)) = earlier {
                self.check_sequel(*before, row, spec, has_life_table)?;
                if meet(self.exit[*before], self.entry_of(row))
                    && self.frame.weight(*before) == self.frame.weight(row)
                    && covariates
                        .iter()
                        .all(|covariate| are_alike(covariate, *before, row))
                {
                    *before = row;
                    continue;
                }
            }
            let person = runs
                .last()
                .map_or(0, |run| run.2.person + u32::from(is_first));
            runs.push((row, self.entry_of(row), Episode { person, is_first }));
        }

        let people = runs.iter().filter(|run| run.2.is_first).count();
        let mut words = format!("The {} rows are of {people} people", ids.len());
        if runs.len() > people {
            words += &format!(
                ", with {} changes of covariates or breaks in follow-up",
                runs.len() - people
            );
        }
        if people < ids.len() {
            *self = self.select(&Vec::from_iter(runs.iter().map(|run| run.0)));
            self.entry = Some(Vec::from_iter(runs.iter().map(|run| run.1)))
                .filter(|entry| entry.iter().any(|&entry| entry > 0.0));
            self.places = runs.iter().map(|run| run.2.person).collect();
            self.episodes = (runs.len() > people).then(|| runs.iter().map(|run| run.2).collect());
            self.diagnostics
                .push(Diagnostic::notice(Code::JoinedRows, words));
        }
        Ok(())
    }

    /// Refuses a row that cannot follow an earlier one of the same person.
    fn check_sequel(
        &self,
        before: usize,
        row: usize,
        spec: &DataSpec,
        has_life_table: bool,
    ) -> Result<()> {
        let fault = |column: &str, problem: &str, remedy: &str| {
            Err(self
                .frame
                .rows_error(&[before, row], column, problem, remedy))
        };
        let id = spec.id.as_deref().unwrap_or_default();
        let exit = self.exit[before];
        let entry = self.entry_of(row);
        if entry < exit && !meet(exit, entry) || entry == 0.0 {
            let remedy = match spec.entry {
                Some(_) => {
                    "correct the times, which count from diagnosis, or remove the repeated row"
                }
                None => "give the start of each row with `entry`, or keep one row for each person",
            };
            return fault(id, "two rows of one person overlap in time", remedy);
        }
        if self.event[before] {
            return fault(
                id,
                "this person is followed after their event",
                "keep their rows up to the first event",
            );
        }
        if !self.is_sample && self.frame.weight(before) != self.frame.weight(row) {
            return fault(
                spec.weight.as_deref().unwrap_or_default(),
                "the rows of one person have different frequencies",
                "give them the same, or set weight_kind = \"sampling\"",
            );
        }
        let origins = [has_life_table.then_some(AGE), spec.diagnosis.as_deref()];
        for name in origins.into_iter().flatten() {
            if !are_alike(self.frame.get(name)?, before, row) {
                return fault(
                    name,
                    "this differs between the rows of one person",
                    "give its value at diagnosis in every row",
                );
            }
        }
        Ok(())
    }

    /// Without an id, takes rows that start where others are censored to be the same people's, if
    /// chance could not match so many.
    pub(crate) fn look_for_split_rows(&mut self, spec: &DataSpec) {
        let Some(entry) = self.entry.as_ref().filter(|_| spec.entry.is_some()) else {
            return;
        };
        let origins = [
            self.frame.numbers(AGE).ok(),
            self.frame.numbers(self.frame.diagnosis_column()).ok(),
        ];
        let key = |row: usize, time: f64| {
            (
                (time as f32).to_bits(),
                origins.map(|values| values.map(|values| values[row].to_bits())),
            )
        };
        let rows = 0..entry.len();
        let mut censored = HashMap::<_, Vec<usize>>::new();
        for row in rows.clone().rev().filter(|&row| !self.event[row]) {
            censored
                .entry(key(row, self.exit[row]))
                .or_default()
                .push(row);
        }
        let delayed: Vec<usize> = rows.clone().filter(|&row| entry[row] > 0.0).collect();
        let continues = |&row: &usize| Some((censored.get_mut(&key(row, entry[row]))?.pop()?, row));
        let mut links: Vec<(usize, usize)> = delayed.iter().filter_map(continues).collect();

        // Split rows lie side by side, or else leave hardly anyone censored at a cut without a sequel.
        let adjacent = delayed.iter().filter(|&&row| {
            row > 0
                && !self.event[row - 1]
                && key(row - 1, self.exit[row - 1]) == key(row, entry[row])
        });
        let are_adjacent = 2 * adjacent.count() > delayed.len();
        let left = |&row: &usize| {
            censored
                .remove(&key(row, entry[row]))
                .map(|rows| rows.len())
        };
        let unmatched: usize = delayed.iter().filter_map(left).sum();
        let are_exhaustive = 2 * links.len() > delayed.len() && 10 * unmatched < links.len();
        if links.len() < FEWEST_CONTINUATIONS || !(are_adjacent || are_exhaustive) {
            return;
        }

        let mut episodes: Vec<Episode> = rows
            .map(|row| Episode {
                person: row as u32,
                is_first: true,
            })
            .collect();
        links.sort_by(|a, b| entry[a.1].total_cmp(&entry[b.1]));
        for &(before, row) in &links {
            episodes[row] = Episode {
                is_first: false,
                ..episodes[before]
            };
        }
        let problem = format!(
            "{} rows start where another is censored, so the {} rows seem to be of {} people. Counts and averages go by that guess",
            links.len(),
            episodes.len(),
            episodes.len() - links.len()
        );
        self.episodes = Some(episodes);
        let warning = Diagnostic::warning(Code::SplitRows, problem);
        self.diagnostics.push(warning.with_remedy(
            "name the column that identifies each person, with id = \"...\" under [data]",
        ));
    }
}
