//! Simulation-based calibration (Talts and others, 2018): when parameters are drawn from the prior
//! and data from the model, each parameter's rank among its posterior draws is uniform.
//!
//! The data come from the formulas below, and share no code with the model. For the long run, set
//! `GRAUNT_CALIBRATION_RUNS=2000`.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use graunt::{
    Analysis, BackgroundSpec, DataSpec, EventColumn, FitOptions, Table, TimeColumn, TimeUnit,
    Values,
};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::support::Scratch;

const PATIENTS: usize = 120;
const KNOTS: [f64; 2] = [0.5, 2.0];
const BACKGROUND: f64 = 0.05;
const END: f64 = 4.0;
const AREAS: usize = 12;

struct Run {
    random: StdRng,
    truth: BTreeMap<String, f64>,
    analysis: Analysis,
    columns: Vec<(&'static str, Values)>,
    /// Each patient's coefficients of 1, t and the two knots' functions.
    hazards: Vec<[f64; 4]>,
}

/// A covariate with mean zero, so that centring leaves it alone.
fn x(patient: usize) -> f64 {
    (patient % 5) as f64 - 2.0
}

impl Run {
    fn new(seed: u64) -> Self {
        let data = DataSpec::new(
            "simulated",
            TimeColumn::new("t", TimeUnit::Years),
            EventColumn::new("d", [1]),
        );
        let mut analysis = Analysis::new(data);
        analysis.background = Some(BackgroundSpec::from_rate("rate"));
        analysis.model.knots = Some(KNOTS.to_vec());
        analysis.model.priors.published = true;
        let columns = vec![("x", Values::Numbers((0..PATIENTS).map(x).collect()))];
        let mut run = Self {
            random: StdRng::seed_from_u64(seed),
            truth: BTreeMap::new(),
            analysis,
            columns,
            hazards: Vec::new(),
        };
        run.hazards = vec![run.curve("(Intercept)", "baseline", -1.0, 0.4); PATIENTS];
        run
    }

    fn prior(&mut self, name: &str, prior: String, value: f64) -> f64 {
        self.analysis
            .model
            .priors
            .own
            .insert(name.into(), prior.parse().unwrap());
        self.effect(name.into(), value)
    }

    fn effect(&mut self, name: String, value: f64) -> f64 {
        self.truth.insert(name, value);
        value
    }

    fn standard(&mut self) -> f64 {
        self.random.sample(StandardNormal)
    }

    fn normal(&mut self, name: &str, mean: f64, sd: f64) -> f64 {
        let value = mean + sd * self.standard();
        self.prior(name, format!("normal({mean}, {sd})"), value)
    }

    fn scale(&mut self, term: &str, sd: f64) -> f64 {
        let value = sd * self.standard().abs();
        self.prior(&format!("sd({term})"), format!("half-normal({sd})"), value)
    }

    /// With two knots a distance d apart, |Ω| = d I, so the knots' coefficients have variance σ²/d.
    fn curve(&mut self, constant: &str, term: &str, mean: f64, sd: f64) -> [f64; 4] {
        let spread = self.scale(term, sd / 2.0) / (KNOTS[1] - KNOTS[0]).sqrt();
        let bends = [2, 3].map(|j| {
            let value = spread * self.standard();
            self.effect(format!("{term}[{j}]"), value)
        });
        [
            self.normal(constant, mean, sd),
            self.normal(&format!("{term}[1]"), 0.0, sd / 2.0),
            bends[0],
            bends[1],
        ]
    }

    fn clusters(&mut self, column: &'static str, effects: Vec<f64>, level: fn(usize) -> usize) {
        self.hazards
            .iter_mut()
            .enumerate()
            .for_each(|(patient, hazard)| hazard[0] += effects[level(patient)]);
        for at in [0, effects.len() - 1] {
            self.effect(format!("{column}[{}]", at + 1), effects[at]);
        }
        self.columns.push((
            column,
            Values::Numbers(
                (0..PATIENTS)
                    .map(|patient| level(patient) as f64 + 1.0)
                    .collect(),
            ),
        ));
    }

    /// Inverts the cumulative hazard, one straight piece of the log hazard at a time.
    fn cancer_death(&mut self, c: [f64; 4]) -> f64 {
        let log_hazard = |t: f64| {
            c[0] + c[1] * t
                + c[2] * ((t - KNOTS[0]).abs() - KNOTS[0])
                + c[3] * ((t - KNOTS[1]).abs() - KNOTS[1])
        };
        let mut left = -self.random.random::<f64>().ln();
        for (from, to) in [(0.0, KNOTS[0]), (KNOTS[0], KNOTS[1]), (KNOTS[1], END)] {
            let (start, slope) = (
                log_hazard(from).exp(),
                (log_hazard(to) - log_hazard(from)) / (to - from),
            );
            let whole = start * (slope * (to - from)).exp_m1() / slope;
            if left < whole {
                return from + (left * slope / start).ln_1p() / slope;
            }
            left -= whole;
        }
        f64::INFINITY
    }

    /// Each true value's rank, from 0 to 9, among nine well separated draws.
    fn ranks(mut self, seed: u64) -> BTreeMap<String, usize> {
        let hazards = self.hazards.clone();
        let exit = |hazard| {
            self.cancer_death(hazard)
                .min(-self.random.random::<f64>().ln() / BACKGROUND)
                .min(END)
        };
        let exits: Vec<f64> = hazards.into_iter().map(exit).collect();
        self.columns.push((
            "d",
            Values::Numbers(exits.iter().map(|exit| f64::from(*exit < END)).collect()),
        ));
        self.columns.extend([
            ("t", Values::Numbers(exits)),
            ("rate", Values::Numbers(vec![BACKGROUND; PATIENTS])),
        ]);
        let mut options = FitOptions::default();
        (options.chains, options.draws, options.seed) = (1, 90, seed);
        let fit = self
            .analysis
            .fit_table(
                Table::from_columns("simulated", self.columns).unwrap(),
                &options,
            )
            .unwrap();
        let rank = |(name, truth): (String, f64)| {
            let below = fit.draws(&name).unwrap()[0]
                .iter()
                .step_by(10)
                .filter(|draw| **draw < truth)
                .count();
            (name, below)
        };
        self.truth.into_iter().map(rank).collect()
    }
}

fn assert_uniform_ranks(describe: impl Fn(&mut Run) + Sync) {
    let runs: u64 =
        std::env::var("GRAUNT_CALIBRATION_RUNS").map_or(100, |runs| runs.parse().unwrap());
    let ranks: Vec<_> = (0..runs)
        .into_par_iter()
        .map(|seed| {
            let mut run = Run::new(seed);
            describe(&mut run);
            run.ranks(seed)
        })
        .collect();
    for name in ranks[0].keys() {
        let counts: Vec<usize> = (0..10)
            .map(|rank| ranks.iter().filter(|run| run[name] == rank).count())
            .collect();
        let expected = runs as f64 / 10.0;
        let statistic: f64 = counts
            .iter()
            .map(|&count| (count as f64 - expected).powi(2) / expected)
            .sum();
        println!("{name}: χ² {statistic:.1} from {counts:?}");
        // The 99.99% point of χ² on 9 degrees of freedom, since about 40 parameters are tested.
        assert!(statistic < 33.72, "{name} has ranks {counts:?}");
    }
}

#[test]
fn the_excess_hazard_model_is_calibrated() {
    assert_uniform_ranks(|run| {
        run.analysis.model.formula = "tv(x)".into();
        let effect = run.curve("x", "tv(x)", 0.0, 0.15);
        for (patient, hazard) in run.hazards.iter_mut().enumerate() {
            hazard
                .iter_mut()
                .zip(effect)
                .for_each(|(sum, effect)| *sum += effect * x(patient));
        }
    });
}

#[test]
fn random_effects_are_calibrated_with_a_scale_near_zero_and_clusters_of_one() {
    assert_uniform_ranks(|run| {
        run.analysis.model.formula = "(1 | hospital) + (1 | surgeon)".into();
        let (tiny, wide) = (run.scale("hospital", 0.02), run.scale("surgeon", 0.6));
        let effects = (0..6).map(|_| tiny * run.standard()).collect();
        run.clusters("hospital", effects, |patient| patient % 6);
        let effects = (0..34).map(|_| wide * run.standard()).collect();
        run.clusters("surgeon", effects, |patient| {
            if patient < 30 {
                patient
            } else {
                30 + patient % 4
            }
        });
    });
}

#[test]
fn spatial_effects_are_calibrated() {
    let scratch = Scratch::new();
    let ring: String = (0..AREAS)
        .map(|area| format!("{},{}\n", area + 1, (area + 1) % AREAS + 1))
        .collect();
    scratch.write("ring.csv", format!("from,to\n{ring}"));
    // A ring's Laplacian has the Hartley basis as eigenvectors, and equal marginal variances.
    let eigenvalue = |k: usize| 2.0 - 2.0 * (TAU * k as f64 / AREAS as f64).cos();
    let wave = |k: usize, area: usize| {
        (TAU * (k * area) as f64 / AREAS as f64 - PI / 4.0).cos() * (2.0 / AREAS as f64).sqrt()
    };
    let scaling = (1..AREAS).map(|k| 1.0 / eigenvalue(k)).sum::<f64>() / AREAS as f64;
    for field in ["bym2", "leroux"] {
        assert_uniform_ranks(|run| {
            run.analysis.model.formula = format!(
                "{field}(area, graph = '{}')",
                scratch.path("ring.csv").display()
            );
            let arcsine = (run.random.random::<f64>() * PI / 2.0).sin().powi(2);
            let (sd, rho) = (
                run.scale("area", 0.6),
                run.prior("rho(area)", "beta(0.5, 0.5)".into(), arcsine),
            );
            let variance = |k: usize| match (field, k) {
                ("bym2", 0) => 1.0 - rho,
                ("bym2", _) => 1.0 - rho + rho / (scaling * eigenvalue(k)),
                (_, 0) => 0.0,
                _ => 1.0 / (1.0 - rho + rho * scaling * eigenvalue(k)),
            };
            let sizes: Vec<f64> = (0..AREAS)
                .map(|k| sd * variance(k).sqrt() * run.standard())
                .collect();
            let effects = (0..AREAS)
                .map(|area| (0..AREAS).map(|k| sizes[k] * wave(k, area)).sum())
                .collect();
            // The last area has no patients.
            run.clusters("area", effects, |patient| patient % (AREAS - 1));
        });
    }
}

#[test]
fn a_missing_stage_is_calibrated() {
    assert_uniform_ranks(|run| {
        run.analysis.model.formula = "stage".into();
        run.analysis
            .model
            .missing
            .insert("stage".into(), "x".into());
        let effects = [
            0.0,
            run.normal("stage[2]", 0.4, 0.4),
            run.normal("stage[3]", 1.0, 0.4),
        ];
        let odds = [2, 3].map(|level| {
            ["(Intercept)", "x"].map(|name| run.normal(&format!("stage[{level}]~{name}"), 0.0, 0.3))
        });
        let stages = (0..PATIENTS).map(|patient| {
            let [second, third] = odds.map(|[level, slope]| (level + slope * x(patient)).exp());
            let lot = run.random.random::<f64>() * (1.0 + second + third);
            let stage = usize::from(lot > 1.0) + usize::from(lot > 1.0 + second);
            run.hazards[patient][0] += effects[stage];
            if run.random.random_bool(0.3 + 0.1 * x(patient)) {
                f64::NAN
            } else {
                stage as f64 + 1.0
            }
        });
        let stages = Values::Numbers(stages.collect());
        run.columns.push(("stage", stages));
    });
}
