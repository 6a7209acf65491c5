//! The thin-plate excess hazard, with effects of every kind.

use std::f64::consts::{PI, TAU};

use graunt::Values;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::run::{END, PATIENTS, Run, x};
use crate::support::Scratch;

const KNOTS: [f64; 2] = [0.5, 2.0];
const AREAS: usize = 12;

/// The coefficients of 1, t and the two knots' functions.
type Curve = [f64; 4];

fn value(c: Curve, knots: [f64; 2], t: f64) -> f64 {
    c[0] + c[1] * t
        + c[2] * ((t - knots[0]).abs() - knots[0])
        + c[3] * ((t - knots[1]).abs() - knots[1])
}

impl Run {
    /// With two knots a distance d apart, |Ω| = d I, so the knots' coefficients have variance σ²/d.
    fn curve(&mut self, constant: &str, term: &str, mean: f64, sd: f64) -> Curve {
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

    /// Every patient's hazard, before any effect.
    fn baseline(&mut self, formula: &str) -> Vec<Curve> {
        self.analysis.model.knots = Some(graunt::Knots::Times(KNOTS.to_vec()));
        self.analysis.model.formula = formula.into();
        vec![self.curve("(Intercept)", "baseline", -1.0, 0.4); PATIENTS]
    }

    fn clusters(
        &mut self,
        hazards: &mut [Curve],
        column: &'static str,
        effects: Vec<f64>,
        level: fn(usize) -> usize,
    ) {
        hazards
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
    fn cancer_death(&mut self, c: Curve) -> f64 {
        let log_hazard = |t: f64| value(c, KNOTS, t);
        let mut left = self.exponential();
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

    fn follow_curves(&mut self, hazards: &[Curve]) {
        self.follow(|run, patient| run.cancer_death(hazards[patient]));
    }
}

pub fn time_dependent_effect(run: &mut Run) {
    let mut hazards = run.baseline("tv(x)");
    let effect = run.curve("x", "tv(x)", 0.0, 0.15);
    for (patient, hazard) in hazards.iter_mut().enumerate() {
        for (sum, effect) in hazard.iter_mut().zip(effect) {
            *sum += effect * x(patient);
        }
    }
    run.follow_curves(&hazards);
}

/// One scale is near zero, and most of the other's clusters have one patient.
pub fn random_effects(run: &mut Run) {
    let mut hazards = run.baseline("(1 | hospital) + (1 | surgeon)");
    let (tiny, wide) = (run.scale("hospital", 0.02), run.scale("surgeon", 0.6));
    let effects = (0..6).map(|_| tiny * run.standard()).collect();
    run.clusters(&mut hazards, "hospital", effects, |patient| patient % 6);
    let effects = (0..34).map(|_| wide * run.standard()).collect();
    run.clusters(&mut hazards, "surgeon", effects, |patient| {
        if patient < 30 {
            patient
        } else {
            30 + patient % 4
        }
    });
    run.follow_curves(&hazards);
}

/// The term's knots are not the baseline's, so the hazard is inverted in small steps.
pub fn own_knots(run: &mut Run) {
    const OWN: [f64; 2] = [1.0, 2.5];
    const STEP: f64 = 0.01;
    let baseline = run.baseline("tv(x, knots = [1, 2.5])")[0];
    // The knots are as far apart as the baseline's, so the prior is the same.
    let effect = run.curve("x", "tv(x)", 0.0, 0.15);
    run.follow(|run, patient| {
        let mut left = run.exponential();
        for start in (0..(END / STEP) as u32).map(|step| STEP * f64::from(step)) {
            let middle = start + STEP / 2.0;
            let hazard =
                (value(baseline, KNOTS, middle) + x(patient) * value(effect, OWN, middle)).exp();
            if left < hazard * STEP {
                return start + left / hazard;
            }
            left -= hazard * STEP;
        }
        f64::INFINITY
    });
}

pub fn random_slopes(run: &mut Run) {
    let mut hazards = run.baseline("x + (1 + x | hospital)");
    let (effect, sd, own) = (
        run.normal("x", 0.0, 0.2),
        run.scale("hospital", 0.4),
        run.scale("own x|hospital", 0.2),
    );
    let loading = 0.5 * run.standard();
    let spread = own.hypot(loading * sd);
    run.effect("sd(x|hospital)".into(), spread);
    run.effect("cor(x|hospital, hospital)".into(), loading * sd / spread);
    let levels = Vec::from_iter((0..8).map(|_| sd * run.standard()));
    let slopes = Vec::from_iter(
        levels
            .iter()
            .map(|level| loading * level + own * run.standard()),
    );
    run.effect("x|hospital[1]".into(), slopes[0]);
    (hazards.iter_mut().enumerate())
        .for_each(|(patient, hazard)| hazard[0] += (effect + slopes[patient % 8]) * x(patient));
    run.clusters(&mut hazards, "hospital", levels, |patient| patient % 8);
    run.follow_curves(&hazards);
}

/// The trend is standardised over the times of death, so the same lots are followed until those settle.
pub fn cluster_trends(run: &mut Run) {
    let mut hazards = run.baseline("tv((1 | hospital))");
    let [sd, trend_sd] = ["hospital", "tv(hospital)"].map(|term| run.scale(term, 0.3));
    let [levels, trends] =
        [sd, trend_sd].map(|sd| Vec::from_iter((0..8).map(|_| sd * run.standard())));
    run.effect("tv(hospital)[1]".into(), trends[0]);
    run.clusters(&mut hazards, "hospital", levels, |patient| patient % 8);
    let (seed, mut centre, mut spread) = (run.random.random(), 1.5, 1.0);
    for _ in 0..6 {
        run.random = StdRng::seed_from_u64(seed);
        run.follow(|run, patient| {
            let ([level, slope, early, late], trend) =
                (hazards[patient], trends[patient % 8] / spread);
            run.cancer_death([level - trend * centre, slope + trend, early, late])
        });
        let deaths = Vec::from_iter(run.exits.iter().filter(|exit| **exit < END));
        let moment =
            |power| deaths.iter().map(|time| time.powi(power)).sum::<f64>() / deaths.len() as f64;
        (centre, spread) = (moment(1), (moment(2) - moment(1).powi(2)).sqrt());
    }
}

/// A folder whose `ring.csv` is the map of [`spatial_effects`].
pub fn ring() -> Scratch {
    let scratch = Scratch::new();
    let ring: String = (0..AREAS)
        .map(|area| format!("{},{}\n", area + 1, (area + 1) % AREAS + 1))
        .collect();
    scratch.write("ring.csv", format!("from,to\n{ring}"));
    scratch
}

pub fn spatial_effects(run: &mut Run, field: &str, map: &Scratch) {
    let graph = map.path("ring.csv");
    let mut hazards = run.baseline(&format!("{field}(area, graph = '{}')", graph.display()));
    // A ring's Laplacian has the Hartley basis as eigenvectors, and equal marginal variances.
    let eigenvalue = |k: usize| 2.0 - 2.0 * (TAU * k as f64 / AREAS as f64).cos();
    let wave = |k: usize, area: usize| {
        (TAU * (k * area) as f64 / AREAS as f64 - PI / 4.0).cos() * (2.0 / AREAS as f64).sqrt()
    };
    let scaling = (1..AREAS).map(|k| 1.0 / eigenvalue(k)).sum::<f64>() / AREAS as f64;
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
    run.clusters(&mut hazards, "area", effects, |patient| {
        patient % (AREAS - 1)
    });
    run.follow_curves(&hazards);
}

pub fn missing_stage(run: &mut Run) {
    let mut hazards = run.baseline("stage");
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
        hazards[patient][0] += effects[stage];
        if run.random.random_bool(0.3 + 0.1 * x(patient)) {
            f64::NAN
        } else {
            stage as f64 + 1.0
        }
    });
    let stages = Values::Numbers(stages.collect());
    run.columns.push(("stage", stages));
    run.follow_curves(&hazards);
}

/// The default priors as the manual states them, with cure.
///
/// Most of their draws give no usable data, and choosing among data sets leaves ranks uniform. The
/// intercept's default is of the hazard at the median death, which no simulation can copy, so it has a stated prior.
pub fn default_priors(run: &mut Run) {
    const FEWEST_IN_EACH_PART: usize = 8;
    run.analysis.model.priors.published = false;
    run.analysis.model.knots = Some(graunt::Knots::Times(KNOTS.to_vec()));
    (run.analysis.model.formula, run.analysis.model.cure) = ("x".into(), Some("1".into()));
    let is_usable = |exits: &[f64]| {
        let ends = [0.0, KNOTS[0], KNOTS[1], END, f64::INFINITY];
        let count = |part: &[f64]| {
            exits
                .iter()
                .filter(|exit| (part[0]..part[1]).contains(exit))
                .count()
        };
        ends.windows(2)
            .all(|part| count(part) >= FEWEST_IN_EACH_PART)
    };
    while !is_usable(&run.exits) {
        let scale = (0..4).map(|_| run.exponential()).sum::<f64>() / 3.3;
        run.effect("sd(baseline)".into(), scale);
        // The effect of x is for one of its standard deviations.
        let [effect, log_odds] =
            [("x", 2.5 / 2_f64.sqrt()), ("cure~(Intercept)", 1.5)].map(|(name, sd)| {
                let value = sd * run.standard();
                run.effect(name.into(), value)
            });
        // The default is centred on the log of the crude death rate. In usable data that is about −1.4, and
        // it varies by a tenth of the prior's standard deviation.
        let level = -1.4 + 5.0 * run.standard();
        run.effect("(Intercept)".into(), level);
        let lots = [0; 3].map(|_| scale * run.standard());
        // The clock is set by the median death, so the same lots are followed until that settles.
        let (seed, mut median) = (run.random.random(), 1.0);
        for _ in 0..8 {
            let [slope, early, late] = integrated_ornstein_uhlenbeck(lots, median);
            for (at, value) in [slope, early, late].into_iter().enumerate() {
                run.effect(format!("baseline[{}]", at + 1), value);
            }
            run.random = StdRng::seed_from_u64(seed);
            run.follow(|run, patient| match run.is_cured(log_odds) {
                true => f64::INFINITY,
                false => run.cancer_death([level + effect * x(patient), slope, early, late]),
            });
            let mut deaths = Vec::from_iter(run.exits.iter().copied().filter(|exit| *exit < END));
            deaths.sort_by(f64::total_cmp);
            median = deaths.get(deaths.len() / 2).copied().unwrap_or(median);
        }
    }
}

/// The coefficients of t and the knots' functions, for a curve drawn along the clock by some normal `lots`.
fn integrated_ornstein_uhlenbeck(lots: [f64; 3], median: f64) -> [f64; 3] {
    let offset = 0.02 * median;
    let clock = |t: f64| 3.0 * (t + offset).ln() - 2.0 * (t + 10.0 * offset).ln() + 1.5 * t / END;
    let half_variance = |distance: f64| distance.abs() - 1.0 + (-distance.abs()).exp();
    let times = [0.0, KNOTS[0], KNOTS[1], END];
    let places = [1, 2, 3].map(|at| clock(times[at]) - clock(0.0));
    // The Cholesky factor of the covariance of the changes from time 0.
    let (mut factor, mut values) = ([[0.0_f64; 3]; 3], [0.0; 4]);
    for (i, j) in (0..3).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let (a, b) = (places[i], places[j]);
        let known: f64 = (0..j).map(|k| factor[i][k] * factor[j][k]).sum();
        let rest = half_variance(a) + half_variance(b) - half_variance(a - b) - known;
        factor[i][j] = if i == j {
            rest.sqrt()
        } else {
            rest / factor[j][j]
        };
        values[i + 1] += factor[i][j] * lots[j];
    }
    let [first, second, third] =
        [0, 1, 2].map(|at| (values[at + 1] - values[at]) / (times[at + 1] - times[at]));
    [
        first.midpoint(third),
        (second - first) / 2.0,
        (third - second) / 2.0,
    ]
}
