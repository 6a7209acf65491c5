//! Tests of a fit's residuals: for effects that change over follow-up, for curves, and of the life table.

use crate::likelihood::scores;
use linalg::Matrix;
use linalg::dot;
use survival::normal_limit;
use survival::spline::NaturalSpline;

use super::residuals::{Band, Piece, Residuals};
use super::scores::Directions;
use crate::cohort::Covariate;
use crate::design::{Encoded, Rows};
use crate::error::Result;

/// How seldom a right model draws any finding.
const FALSE_ALARMS: f64 = 0.02;
/// The most columns of the model, or levels of a factor, that are taken into account.
const MOST_COLUMNS: usize = 80;
const MOST_LEVELS: usize = 20;
const BINS: usize = 12;

/// What may be wrong with a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suspicion {
    /// The baseline is too stiff.
    Baseline,
    /// An effect changes over follow-up, other than as the model has it.
    Proportionality,
    /// A number acts along a curve that the model lacks.
    Linearity,
    /// Other causes of death are not as the life table has them.
    LifeTable,
}

/// One test.
#[derive(Clone, Debug)]
pub struct Finding {
    /// What was tested.
    pub suspicion: Suspicion,
    /// For which column, if any.
    pub column: String,
    /// The score statistic.
    pub statistic: f64,
    /// Its degrees of freedom.
    pub freedom: usize,
    /// Its p-value.
    pub p: f64,
    /// Whether that is too small for chance, among all the tests.
    pub is_suspect: bool,
    /// The residuals that show it, as named series.
    pub series: Vec<(String, Vec<Band>)>,
}

/// One person's rows.
struct People {
    /// Each row's person, and what its scores are multiplied by.
    rows: Vec<(usize, f64)>,
    roots: Vec<f64>,
}

impl Residuals<'_> {
    fn people(&self) -> People {
        let (cohort, weights) = (&*self.cohort, self.weights());
        let mut people = People {
            rows: vec![(0, 0.0); self.pieces.len()],
            roots: Vec::new(),
        };
        for rows in cohort
            .rows_by_person()
            .chunk_by(|&a, &b| cohort.person(a) == cohort.person(b))
        {
            let root = cohort.weight_of(rows[0] as usize).sqrt();
            rows.iter().for_each(|&row| {
                people.rows[row as usize] = (people.roots.len(), weights[row as usize] / root)
            });
            people.roots.push(root);
        }
        people
    }

    /// A trend over the intervals, from −1 to 1.
    fn trend(&self, interval: usize) -> f64 {
        (2 * interval + 1) as f64 / (self.ends.len() - 1) as f64 - 1.0
    }

    /// Each column of the hazard's predictor, and whether its effect changes over follow-up.
    fn modelled_columns(&self) -> Result<Vec<(Vec<f64>, bool)>> {
        let data = Encoded::whole(self.design, &self.cohort.frame)?;
        let rows = Vec::from_iter(0..self.pieces.len() as u32);
        let mut columns = Vec::new();
        for feature in self
            .design
            .outcome_predictors()
            .flat_map(|linear| &linear.features)
        {
            let (cells, values) = feature.evaluate(Rows::new(&data, &rows));
            for cell in (1..=feature.cells() as u32).take(MOST_COLUMNS - columns.len()) {
                let column = cells
                    .iter()
                    .zip(&values)
                    .map(|(&code, value)| f64::from(code == cell) * value);
                columns.push((column.collect(), !feature.varying.is_empty()));
            }
        }
        Ok(columns)
    }

    /// A covariate as centred columns: itself, or its levels after the first.
    fn contrasts(&self, name: &str) -> Result<Vec<(String, Vec<f64>)>> {
        let covariate = self.cohort.frame.get(name)?;
        let mut columns = match (self.design.levels(name), covariate) {
            (None, Covariate::Numeric(values)) => vec![(String::new(), values.clone())],
            (Some(_), _) if self.design.levels.contains_key(name) => {
                let (levels, codes) = covariate.to_categorical();
                let column = |level: usize| {
                    codes
                        .iter()
                        .map(|&code| f64::from(code as usize == level))
                        .collect()
                };
                (1..levels.len().min(MOST_LEVELS))
                    .map(|level| (levels[level].clone(), column(level)))
                    .collect()
            }
            _ => Vec::new(),
        };
        for (_, values) in &mut columns {
            let mean = linalg::mean(values);
            values.iter_mut().for_each(|value| *value -= mean);
        }
        Ok(columns)
    }

    /// One Newton step for a further effect of `column` in some pieces, with its limits.
    fn step<'p>(&self, pieces: impl Iterator<Item = (&'p Piece, f64, f64)>) -> [f64; 3] {
        let (mut score, mut information) = (0.0, 0.0);
        for (piece, weight, value) in pieces {
            score += weight * value * (piece.share - piece.modelled);
            information += weight * (value * piece.share).powi(2);
        }
        [0.0, -1.0, 1.0]
            .map(|side| (score + side * normal_limit(0.95) * information.sqrt()) / information)
    }

    fn over_time(&self, column: &[f64], weights: &[f64]) -> Vec<Band> {
        let band = |at: usize| {
            let rows = || {
                (self.pieces.iter().zip(weights).zip(column))
                    .map(move |((pieces, &weight), &value)| (&pieces[at], weight, value))
            };
            let [mass, moment] = [0, 1].map(|power| {
                rows()
                    .map(|(piece, weight, value)| weight * piece.modelled * value.powi(power))
                    .sum::<f64>()
            });
            // The baseline's own column is the only one that is the same for all.
            let centre = if column.iter().all(|value| *value == 1.0) {
                0.0
            } else {
                moment / mass
            };
            Band {
                at: (self.ends[at] + self.ends[at + 1]) / 2.0,
                values: self
                    .step(rows().map(|(piece, weight, value)| (piece, weight, value - centre))),
            }
        };
        (0..self.ends.len() - 1).map(band).collect()
    }

    /// The mean of some `residuals` in bins of equal size along a number.
    fn binned(values: &[f64], residuals: &[f64], weights: &[f64]) -> Vec<Band> {
        let mut order = Vec::from_iter(0..values.len());
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let size = values.len().div_ceil(BINS);
        let mut bins: Vec<Vec<usize>> = Vec::new();
        for ties in order.chunk_by(|&a, &b| values[a] == values[b]) {
            match bins.last_mut().filter(|bin| bin.len() < size) {
                Some(bin) => bin.extend(ties),
                None => bins.push(ties.to_vec()),
            }
        }
        let band = |bin: &Vec<usize>| {
            let sum = |of: &dyn Fn(usize) -> f64| {
                bin.iter().map(|&row| weights[row] * of(row)).sum::<f64>()
            };
            let total = sum(&|_| 1.0);
            let error = normal_limit(0.95) * sum(&|row| residuals[row].powi(2)).sqrt();
            Band {
                at: sum(&|row| values[row]) / total,
                values: [0.0, -1.0, 1.0]
                    .map(|side| (sum(&|row| residuals[row]) + side * error) / total),
            }
        };
        bins.iter().map(band).collect()
    }

    /// A natural spline's curves of a number, unless it has too few values.
    fn curves(values: &[f64]) -> Vec<Vec<f64>> {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let mut knots = Vec::from(
            [0.02, 0.25, 0.5, 0.75, 0.98]
                .map(|share| sorted[(share * sorted.len() as f64) as usize]),
        );
        knots.dedup();
        let [lower, ref inner @ .., upper] = knots[..] else {
            return Vec::new();
        };
        let spline = NaturalSpline::new(inner.to_vec(), lower, upper);
        let bases = Vec::from_iter(values.iter().map(|&x| spline.basis(0, x)));
        let curve = |(weights, mean): (Vec<f64>, f64)| {
            bases
                .iter()
                .map(|basis| dot(&weights, basis) - mean)
                .collect()
        };
        spline
            .orthonormal()
            .into_iter()
            .skip(1)
            .map(curve)
            .collect()
    }

    /// Each level of a factor, with its mean martingale residual.
    pub fn by_level(&self, column: &str) -> Result<Vec<(String, [f64; 3])>> {
        let groups = self.cohort.frame.groups(&[column.to_owned()])?;
        let residuals = Vec::from_iter((0..self.pieces.len()).map(|row| self.residual(row)));
        let weights = self.weights();
        let level = |(code, labels): (u32, Vec<String>)| {
            let in_group = |values: &[f64]| {
                Vec::from_iter(
                    (values.iter().zip(&groups.codes))
                        .filter(|(_, group)| **group == code)
                        .map(|(value, _)| *value),
                )
            };
            let (residuals, weights) = (in_group(&residuals), in_group(&weights));
            (
                labels.concat(),
                Self::binned(&vec![0.0; weights.len()], &residuals, &weights)[0].values,
            )
        };
        Ok((0..)
            .zip(groups.labels.clone())
            .take(MOST_LEVELS)
            .map(level)
            .collect())
    }

    /// Each person's score along each coefficient of the regressions of factors with gaps.
    fn scores_of_gaps(&self, roots: &[f64]) -> Result<Vec<Vec<f64>>> {
        let slots = self.design.slots_of_gaps();
        if slots.is_empty() {
            return Ok(Vec::new());
        }
        let units = Matrix::from_fn(self.design.slots, slots.len(), |slot, at| {
            f64::from(slot == slots[at])
        });
        let (_, scores) = scores(self.design, &self.sample, &self.fit.draws.centre(), &units)?;
        let along = |at| {
            Vec::from_iter(
                (roots.iter().enumerate()).map(|(person, root)| root * scores[(person, at)]),
            )
        };
        Ok((0..slots.len()).map(along).collect())
    }

    /// Every test that the model leaves room for.
    pub fn findings(&self) -> Result<Vec<Finding>> {
        let (people, weights, intervals) = (self.people(), self.weights(), self.ends.len() - 1);
        let of_pieces = |score: &dyn Fn(usize, usize, &Piece) -> f64| {
            let mut scores = vec![0.0; people.roots.len()];
            for (row, (pieces, &(person, factor))) in
                self.pieces.iter().zip(&people.rows).enumerate()
            {
                scores[person] += factor
                    * pieces
                        .iter()
                        .enumerate()
                        .map(|(at, piece)| score(row, at, piece))
                        .sum::<f64>();
            }
            scores
        };
        let along = |column: &[f64], power: i32| {
            of_pieces(&|row, at, piece| {
                column[row] * self.trend(at).powi(power) * (piece.share - piece.modelled)
            })
        };
        let steps = || {
            (0..intervals).map(|interval| {
                of_pieces(&|_, at, piece| {
                    f64::from(at == interval) * (piece.share - piece.modelled)
                })
            })
        };
        let mut known = Directions::default();
        for (column, varies) in self.modelled_columns()? {
            (0..if varies { 3 } else { 1 }).for_each(|power| known.add(along(&column, power)));
        }
        self.scores_of_gaps(&people.roots)?
            .into_iter()
            .for_each(|scores| known.add(scores));
        let mut findings = Vec::new();
        let mut test =
            |known: &Directions, suspicion, column: &str, tested: Vec<Vec<f64>>, series| {
                findings.extend(known.test(tested, &people.roots).map(
                    |(statistic, freedom, p)| Finding {
                        suspicion,
                        column: column.into(),
                        statistic,
                        freedom,
                        p,
                        is_suspect: false,
                        series,
                    },
                ));
            };
        let ones = vec![1.0; self.pieces.len()];
        test(
            &known,
            Suspicion::Baseline,
            "",
            steps().collect(),
            vec![(String::new(), self.over_time(&ones, &weights))],
        );
        // A stiff baseline must not pass for any other fault.
        steps().for_each(|scores| known.add(scores));
        let residuals = Vec::from_iter((0..self.pieces.len()).map(|row| self.residual(row)));
        for name in self.design.covariates() {
            let contrasts = self.contrasts(&name)?;
            let series = contrasts
                .iter()
                .map(|(level, column)| (level.clone(), self.over_time(column, &weights)))
                .collect();
            let trends = contrasts.iter().flat_map(|(_, column)| {
                (1..intervals.min(3) as i32).map(|power| along(column, power))
            });
            test(
                &known,
                Suspicion::Proportionality,
                &name,
                trends.collect(),
                series,
            );
            if let (None, Ok(values)) =
                (self.design.levels(&name), self.cohort.frame.numbers(&name))
            {
                let series = vec![(String::new(), Self::binned(values, &residuals, &weights))];
                test(
                    &known,
                    Suspicion::Linearity,
                    &name,
                    Self::curves(values)
                        .iter()
                        .map(|curve| along(curve, 0))
                        .collect(),
                    series,
                );
            }
        }
        if self.cohort.background.is_some() {
            let multiple = of_pieces(&|_, _, piece| piece.death - piece.share - piece.background);
            let rates = Vec::from_iter(self.pieces.iter().map(|pieces| {
                pieces.iter().map(|piece| piece.background).sum::<f64>()
                    / pieces
                        .iter()
                        .map(|piece| piece.time)
                        .sum::<f64>()
                        .max(f64::MIN_POSITIVE)
            }));
            let ages = self
                .cohort
                .frame
                .numbers(crate::cohort::AGE)
                .unwrap_or(&rates);
            test(
                &known,
                Suspicion::LifeTable,
                "",
                vec![multiple],
                vec![(String::new(), Self::binned(ages, &residuals, &weights))],
            );
        }
        let limit = FALSE_ALARMS / findings.len() as f64;
        findings
            .iter_mut()
            .for_each(|finding| finding.is_suspect = finding.p < limit);
        Ok(findings)
    }
}
