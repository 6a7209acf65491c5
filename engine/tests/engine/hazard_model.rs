//! A piecewise Gompertz model with two group effects: the kind of work the engine is built for.

use graunt_engine::special::exprel;
use graunt_engine::{Device, Int, Model, Parameter, Tensor, Values, column, indices};

const COVARIATES: usize = 7;
const INTERVALS: usize = 4;
const GROUPS: [(&str, usize); 2] = [("area", 32), ("hospital", 36)];

/// The model on `rows` made-up rows, in a block for each outcome and last interval.
#[derive(Clone)]
pub struct Hazards {
    pub rows: usize,
}

pub struct Block {
    died: bool,
    intervals: usize,
    covariates: Vec<Tensor<1>>,
    groups: [Tensor<1, Int>; 2],
    last_width: Tensor<1>,
    background: Tensor<1>,
}

/// A number from 0 to 1 that looks random.
fn scrambled(row: usize, stream: usize) -> f64 {
    let mix = |bits: u64| (bits ^ (bits >> 31)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mix(mix((row * 1000 + stream + 1) as u64)) >> 11) as f64 / (1u64 << 53) as f64
}

impl Model for Hazards {
    type Data = Vec<Block>;

    fn parameters(&self) -> Vec<Parameter> {
        let mut parameters = vec![
            Parameter::real("beta", COVARIATES + 1),
            Parameter::real("slope", 2 * INTERVALS),
            Parameter::positive("scale", 2),
        ];
        parameters.extend(GROUPS.map(|(name, len)| Parameter::real(name, len)));
        parameters
    }

    fn load(&self, device: &Device) -> Vec<Block> {
        // Block `k` has a share of the rows in proportion to `k + 4`.
        let edge = |block: usize| self.rows * (4..block + 4).sum::<usize>() / 60;
        let block = |number: usize| {
            let draws =
                |stream| (edge(number)..edge(number + 1)).map(move |row| scrambled(row, stream));
            let numbers = |stream, low: f64, width: f64| {
                column(
                    &draws(stream).map(|u| low + width * u).collect::<Vec<_>>(),
                    device,
                )
            };
            let labels = |k: usize| {
                draws(20 + k)
                    .map(|u| (u * GROUPS[k].1 as f64) as u32)
                    .collect::<Vec<_>>()
            };
            Block {
                died: number >= INTERVALS,
                intervals: number % INTERVALS + 1,
                covariates: (0..COVARIATES).map(|j| numbers(j, -1.0, 2.0)).collect(),
                groups: [0, 1].map(|k| indices(&labels(k), device)),
                last_width: numbers(10, 0.0, 1.0),
                background: numbers(11, 0.01, 0.1),
            }
        };
        (0..2 * INTERVALS)
            .filter(|&number| edge(number) < edge(number + 1))
            .map(block)
            .collect()
    }

    fn log_density(&self, blocks: &Vec<Block>, values: &Values) -> Tensor<1> {
        let one = |name: &str, i: usize| values.get(name).narrow(0, i, 1);
        let mut total = -(values.get("beta").square().sum()
            + values.get("slope").square().sum()
            + (values.get("scale").log() + 2.0).square().sum() * 50.0);
        for (k, (name, len)) in GROUPS.into_iter().enumerate() {
            total = total
                - (values.get(name) / one("scale", k)).square().sum() * 0.5
                - one("scale", k).log() * len as f64;
        }
        for block in blocks {
            let mut predictor = one("beta", COVARIATES);
            for (j, covariate) in block.covariates.iter().enumerate() {
                predictor = predictor + one("beta", j) * covariate.clone();
            }
            for ((name, _), labels) in GROUPS.iter().zip(&block.groups) {
                predictor = predictor + values.get(name).select(0, labels.clone());
            }
            let mut hazard = predictor.exp();
            let mut cumulative = hazard.zeros_like();
            for k in 0..block.intervals {
                let width = if k + 1 == block.intervals {
                    block.last_width.clone()
                } else {
                    Tensor::full([1], 0.8, values.device())
                };
                let rise = (one("slope", k)
                    + one("slope", INTERVALS + k) * block.covariates[0].clone())
                    * width.clone();
                cumulative = cumulative + hazard.clone() * width * exprel(rise.clone());
                hazard = hazard * rise.exp();
            }
            total = total - cumulative.sum();
            if block.died {
                total = total + (hazard + block.background.clone()).log().sum();
            }
        }
        total
    }
}
