//! Hand-written densities.

use std::sync::Arc;

use feedback::Code;

use crate::verdict::{Assessment, assess};
use crate::{
    Density, DensityError, GaussianBlock, LargeData, Run, SearchHints, Settings, Target, sample,
};

type LogDensity = Box<dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync>;

/// A target from a closure, which finds its gradient zeroed.
pub struct Model {
    pub initial: Vec<f64>,
    pub blocks: Vec<GaussianBlock>,
    pub nested: Vec<Vec<(usize, f64)>>,
    pub loadings: Vec<usize>,
    /// For each block, the level of each data row, if the sampler is to know them.
    pub memberships: Vec<Vec<usize>>,
    /// The same model without data, if it is to pass for one of many rows.
    pub prior: Option<Box<Model>>,
    log_density: LogDensity,
}

impl Model {
    pub fn new(
        dimension: usize,
        log_density: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self {
            initial: vec![0.0; dimension],
            blocks: Vec::new(),
            nested: Vec::new(),
            loadings: Vec::new(),
            memberships: Vec::new(),
            prior: None,
            log_density: Box::new(log_density),
        }
    }
}

impl Density for &Model {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        gradient.fill(0.0);
        Ok((self.log_density)(position, gradient))
    }
}

impl Target for Model {
    fn dimension(&self) -> usize {
        self.initial.len()
    }
    fn density(&self) -> Box<dyn Density + '_> {
        Box::new(self)
    }
    fn initial(&self) -> Vec<f64> {
        self.initial.clone()
    }
    fn names(&self) -> Vec<String> {
        (0..self.dimension())
            .map(|index| format!("x{index}"))
            .collect()
    }
    fn constrain(&self, position: &[f64]) -> Vec<f64> {
        position.to_vec()
    }
    fn gaussian_blocks(&self) -> Vec<GaussianBlock> {
        self.blocks.clone()
    }
    fn meetings(&self, first: usize, second: usize) -> Option<Vec<(usize, usize)>> {
        let levels = |block: usize| Some(self.memberships.get(block)?.iter().copied());
        Some(levels(first)?.zip(levels(second)?).collect())
    }
    fn search_hints(&self) -> SearchHints<'_> {
        SearchHints {
            nested: self.nested.clone(),
            loadings: self.loadings.clone(),
            large_data: (self.prior.as_deref()).map(|prior| LargeData::new(1_000_000, self, prior)),
            ..SearchHints::default()
        }
    }
}

/// A run with default settings, and the verdict on it.
pub fn judged(model: &Model, seed: u64) -> (Run, Assessment) {
    let settings = Settings {
        seed,
        ..Settings::default()
    };
    let run = sample(model, &settings, &()).unwrap();
    let verdict = assess(
        &model.names(),
        &run.summaries(model),
        &run,
        &<[f64]>::to_vec,
    );
    (run, verdict)
}

pub fn says(verdict: &Assessment, code: Code) -> bool {
    verdict.diagnostics.iter().any(|found| found.code == code)
}

pub fn identity(members: std::ops::Range<usize>) -> Vec<(usize, usize, f64)> {
    members.map(|index| (index, index, 1.0)).collect()
}

/// Independent effects whose standard deviation is the exponential of coordinate `scale`.
pub fn independent(coefficients: std::ops::Range<usize>, scale: usize) -> GaussianBlock {
    GaussianBlock {
        structures: vec![identity(0..coefficients.len())],
        levels: Some(identity(0..coefficients.len())),
        coefficients,
        scales: vec![scale],
        weights: Arc::new(|scales| vec![(-2.0 * scales[0]).exp()]),
    }
}

/// The logarithms of independent gamma variables of unit rate: as skewed as `shape` events make a log rate.
pub fn log_gammas(shapes: &'static [f64]) -> Model {
    Model::new(shapes.len(), |x, gradient| {
        (0..x.len())
            .map(|i| {
                gradient[i] = shapes[i] - x[i].exp();
                shapes[i] * x[i] - x[i].exp()
            })
            .sum()
    })
}

pub const SCHOOL_EFFECTS: [f64; 8] = [28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0];
pub const SCHOOL_ERRORS: [f64; 8] = [15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0];

/// Rubin's eight schools over (mean, log sd, deviations), with N(0, 5) and half-Cauchy(0, 5) priors.
pub fn eight_schools(centred: bool) -> Model {
    let mut model = Model::new(10, move |x, gradient| {
        let sd = x[1].exp();
        let mut value = -x[0] * x[0] / 50.0 - (sd * sd / 25.0).ln_1p() + x[1];
        gradient[0] = -x[0] / 25.0;
        gradient[1] = 1.0 - 2.0 * sd * sd / (25.0 + sd * sd);
        for school in 0..8 {
            let own = x[2 + school];
            let (deviation, standard) = if centred {
                (own, own / sd)
            } else {
                (own * sd, own)
            };
            let residual = (SCHOOL_EFFECTS[school] - x[0] - deviation) / SCHOOL_ERRORS[school];
            let pull = residual / SCHOOL_ERRORS[school];
            value -= 0.5 * (residual * residual + standard * standard);
            gradient[0] += pull;
            if centred {
                value -= x[1];
                gradient[1] += standard * standard - 1.0;
                gradient[2 + school] = pull - standard / sd;
            } else {
                gradient[1] += pull * deviation;
                gradient[2 + school] = pull * sd - standard;
            }
        }
        value
    });
    if centred {
        model.blocks.push(independent(2..10, 1));
    }
    model
}

/// A line through 60 yearly values, over (intercept, slope, log sd). Years near 4,000 correlate
/// intercept and slope by −0.99999.
pub fn distant_line() -> (Model, Vec<(f64, f64)>) {
    let data: Vec<(f64, f64)> = (0..60)
        .map(f64::from)
        .map(|i| (3950.0 + i, 9.0 + 0.02 * i + (i * i).sin()))
        .collect();
    let rows = data.clone();
    let model = Model::new(3, move |x, gradient| {
        let precision = (-2.0 * x[2]).exp();
        let mut value = 0.0;
        for (year, y) in &rows {
            let residual = y - x[0] - x[1] * year;
            value -= 0.5 * precision * residual * residual + x[2];
            gradient[0] += precision * residual;
            gradient[1] += precision * residual * year;
            gradient[2] += precision * residual * residual - 1.0;
        }
        value
    });
    (model, data)
}

/// The least-squares slope, the sum of squares of the years, and the residual sum of squares.
pub fn least_squares(data: &[(f64, f64)]) -> [f64; 3] {
    let mean =
        |part: fn(&(f64, f64)) -> f64| data.iter().map(part).sum::<f64>() / data.len() as f64;
    let (x, y) = (mean(|row| row.0), mean(|row| row.1));
    let moment = |p, q| {
        data.iter()
            .map(|row| (row.0 - x).powi(p) * (row.1 - y).powi(q))
            .sum::<f64>()
    };
    let slope = moment(1, 1) / moment(2, 0);
    [slope, moment(2, 0), moment(0, 2) - slope * moment(1, 1)]
}
