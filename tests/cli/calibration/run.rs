//! One simulated data set with its true parameters, and their ranks in its fit.

use std::collections::BTreeMap;

use graunt::{
    Analysis, BackgroundSpec, DataSpec, EventColumn, FitOptions, Table, TimeColumn, TimeUnit,
    Values,
};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

use super::ranks::Ranks;

pub const PATIENTS: usize = 120;
pub const BACKGROUND: f64 = 0.05;
pub const END: f64 = 4.0;
/// Enough that a rank's own noise is far below what the long run can see.
const DRAWS: usize = 300;

pub struct Run {
    pub random: StdRng,
    pub truth: BTreeMap<String, f64>,
    pub analysis: Analysis,
    pub columns: Vec<(&'static str, Values)>,
    /// When each patient leaves the study.
    pub exits: Vec<f64>,
}

/// A covariate with mean zero, so that centring leaves it alone.
pub fn x(patient: usize) -> f64 {
    (patient % 5) as f64 - 2.0
}

impl Run {
    pub fn new(seed: u64) -> Self {
        let data = DataSpec::new(
            "simulated",
            TimeColumn::new("t", TimeUnit::Years),
            EventColumn::new("d", [1]),
        );
        let mut analysis = Analysis::new(data);
        analysis.background = Some(BackgroundSpec::from_rate("rate"));
        analysis.model.priors.published = true;
        Self {
            random: StdRng::seed_from_u64(seed),
            truth: BTreeMap::new(),
            analysis,
            columns: vec![("x", Values::Numbers((0..PATIENTS).map(x).collect()))],
            exits: Vec::new(),
        }
    }

    pub fn prior(&mut self, name: &str, prior: String, value: f64) -> f64 {
        self.analysis
            .model
            .priors
            .own
            .insert(name.into(), prior.parse().unwrap());
        self.effect(name.into(), value)
    }

    pub fn effect(&mut self, name: String, value: f64) -> f64 {
        self.truth.insert(name, value);
        value
    }

    pub fn standard(&mut self) -> f64 {
        self.random.sample(StandardNormal)
    }

    pub fn normal(&mut self, name: &str, mean: f64, sd: f64) -> f64 {
        let value = mean + sd * self.standard();
        self.prior(name, format!("normal({mean}, {sd})"), value)
    }

    pub fn scale(&mut self, term: &str, sd: f64) -> f64 {
        let value = sd * self.standard().abs();
        self.prior(&format!("sd({term})"), format!("half-normal({sd})"), value)
    }

    pub fn log_normal(&mut self, name: &str, mean: f64, sd: f64) -> f64 {
        let value = (mean + sd * self.standard()).exp();
        self.prior(name, format!("log-normal({mean}, {sd})"), value)
    }

    pub fn exponential(&mut self) -> f64 {
        self.random.sample(Exp1)
    }

    pub fn is_cured(&mut self, log_odds: f64) -> bool {
        self.random.random_bool(1.0 / (1.0 + (-log_odds).exp()))
    }

    /// Follows each patient to a `cancer_death`, a death from another cause, or the end.
    pub fn follow(&mut self, cancer_death: impl Fn(&mut Self, usize) -> f64) {
        let exit = |patient| {
            cancer_death(self, patient)
                .min(self.exponential() / BACKGROUND)
                .min(END)
        };
        self.exits = (0..PATIENTS).map(exit).collect();
    }

    /// Each true value's rank among the draws, and among draws shrunk to `width` about their mean.
    pub fn ranks(mut self, seed: u64, width: f64) -> [Ranks; 2] {
        let died = self.exits.iter().map(|exit| f64::from(*exit < END));
        self.columns.extend([
            ("d", Values::Numbers(died.collect())),
            ("t", Values::Numbers(self.exits)),
            ("rate", Values::Numbers(vec![BACKGROUND; PATIENTS])),
        ]);
        let mut options = FitOptions::default();
        (options.chains, options.draws, options.seed) = (1, DRAWS, seed);
        let table = Table::from_columns("simulated", self.columns).unwrap();
        let fit = self.analysis.fit_table(table, &options).unwrap();
        [1.0, width].map(|width| {
            let rank = |(name, truth): (&String, &f64)| {
                let draws = &fit.draws(name).unwrap()[0];
                let centre = draws.iter().sum::<f64>() / DRAWS as f64;
                let below =
                    (draws.iter()).filter(|draw| centre + width * (*draw - centre) < *truth);
                (
                    name.clone(),
                    (below.count() as f64 + 0.5) / (DRAWS + 1) as f64,
                )
            };
            self.truth.iter().map(rank).collect()
        })
    }
}
