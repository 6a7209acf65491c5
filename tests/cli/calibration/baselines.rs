//! The other baselines, with cure and external evidence.

use graunt::{Baseline, Counts, ExternalKind, ExternalSpec};
use rand::RngExt;
use rand_distr::Gamma;

use super::run::{BACKGROUND, END, Run, x};

const STEPS: [f64; 2] = [0.5, 2.0];
/// A natural spline's first, interior and last knots.
const SPLINE: [f64; 3] = [0.1, 1.0, END];
/// The interval of the external counts, and the number alive at its start.
const LATE: [f64; 2] = [2.0, 6.0];
const PEOPLE: usize = 60;

/// Draws the time to a cancer death at a linear predictor.
type Lifetime = Box<dyn Fn(&mut Run, f64) -> f64>;

/// What a model has besides its baseline and one covariate.
#[derive(Clone, Copy, PartialEq)]
pub enum Extra {
    Cure,
    Counts,
    /// It needs proportional hazards.
    HazardRatio,
}

/// The spline's part of the predictor, at the logarithm of a time.
fn spline(run: &mut Run, slope: f64, bend_sd: f64) -> impl Fn(f64) -> f64 + use<> {
    run.analysis.model.knots = Some(graunt::Knots::Times(vec![SPLINE[1]]));
    run.analysis.model.boundary = Some([SPLINE[0], SPLINE[2]]);
    let slope = run.normal("baseline[1]", slope, 0.12);
    let bend = run.normal("baseline[2]", 0.0, bend_sd);
    let [first, knot, last] = SPLINE.map(f64::ln);
    let share = (last - knot) / (last - first);
    move |u| {
        let cube = |from: f64| (u - from).max(0.0).powi(3);
        slope * u + bend * (cube(knot) - share * cube(first) - (1.0 - share) * cube(last))
    }
}

/// Inverts a cumulative hazard that is proportional to `increase`, its derivative in log time.
fn by_integration(increase: impl Fn(f64) -> f64) -> Lifetime {
    const EARLIEST: f64 = -30.0;
    const STEP: f64 = 0.005;
    let mut cumulative = vec![0.0];
    for step in 0..((LATE[1].ln() - EARLIEST) / STEP) as usize + 1 {
        cumulative.push(cumulative[step] + STEP * increase(EARLIEST + STEP * (step as f64 + 0.5)));
    }
    Box::new(move |run, predictor| {
        let wanted = run.exponential() * (-predictor).exp();
        let after = cumulative.partition_point(|sum| *sum <= wanted);
        cumulative.get(after).map_or(f64::INFINITY, |above| {
            let short = (above - wanted) / (above - cumulative[after - 1]);
            (EARLIEST + STEP * (after as f64 - short)).exp()
        })
    })
}

fn gamma(run: &mut Run, shape: f64) -> f64 {
    run.random.sample(Gamma::new(shape, 1.0).unwrap())
}

/// Draws the baseline's own parameters. Also returns the centre of its intercept's prior.
fn lifetime(run: &mut Run, baseline: Baseline) -> (f64, Lifetime) {
    match baseline {
        Baseline::Exponential => (-1.0, Box::new(|run, eta| run.exponential() * (-eta).exp())),
        Baseline::Piecewise => {
            run.analysis.model.knots = Some(graunt::Knots::Times(STEPS.to_vec()));
            let [second, third] = [1, 2].map(|j| run.normal(&format!("baseline[{j}]"), 0.0, 0.4));
            let level = move |time: f64| [0.0, second, third][STEPS.partition_point(|k| *k < time)];
            (-1.0, by_integration(move |u| (u + level(u.exp())).exp()))
        }
        Baseline::Rcs => {
            let log_hazard = spline(run, 0.0, 0.03);
            (-1.0, by_integration(move |u| (u + log_hazard(u)).exp()))
        }
        Baseline::RoystonParmar => {
            // The hazard is negative only six standard deviations out.
            let log_cumulative = spline(run, 1.2, 0.015);
            let cumulative = move |u: f64| log_cumulative(u).exp();
            (
                -1.0,
                by_integration(move |u| (cumulative(u + 1e-5) - cumulative(u - 1e-5)) / 2e-5),
            )
        }
        Baseline::Weibull => {
            let shape = run.log_normal("shape", 0.0, 0.3);
            (
                -1.0,
                Box::new(move |run, eta| (run.exponential() * (-eta).exp()).powf(1.0 / shape)),
            )
        }
        Baseline::Gompertz => {
            let shape = run.normal("shape", 0.0, 0.3);
            (-1.0, by_integration(move |u| (u + shape * u.exp()).exp()))
        }
        Baseline::MSpline => {
            // With one knot in the middle, the first B-spline is (1 − 2v)³₊ and the second a known cubic.
            (run.analysis.model.knots, run.analysis.model.boundary) = (
                Some(graunt::Knots::Times(vec![END / 2.0])),
                Some([0.0, END]),
            );
            let sd = run.scale("baseline", 0.7);
            let early = sd * run.standard();
            let late = early + sd * run.standard();
            let [early, late] = [("baseline[1]", early), ("baseline[2]", late)]
                .map(|(name, value)| run.effect(name.into(), value).exp());
            let hazard = move |time: f64| {
                let (first, tail) = (
                    (1.0 - 2.0 * time / END).max(0.0).powi(3),
                    2.0 * (1.0 - time / END).max(0.0).powi(3),
                );
                first + early * (tail - 2.0 * first) + late * (1.0 + first - tail)
            };
            (-1.0, by_integration(move |u| u.exp() * hazard(u.exp())))
        }
        Baseline::Gamma => {
            let shape = run.log_normal("shape", 0.0, 0.3);
            (1.0, Box::new(move |run, eta| eta.exp() * gamma(run, shape)))
        }
        Baseline::LogLogistic => {
            let shape = run.log_normal("shape", 0.3, 0.3);
            (
                0.7,
                Box::new(move |run, eta| eta.exp() * run.exponential().exp_m1().powf(1.0 / shape)),
            )
        }
        Baseline::LogNormal => {
            let sigma = run.log_normal("sigma", 0.0, 0.3);
            (
                0.7,
                Box::new(move |run, eta| (eta + sigma * run.standard()).exp()),
            )
        }
        Baseline::GeneralisedGamma => {
            let (sigma, q) = (run.log_normal("sigma", 0.0, 0.3), run.normal("Q", 0.3, 0.6));
            let error = move |run: &mut Run| (q * q * gamma(run, q.powi(-2))).ln() / q;
            (
                0.7,
                Box::new(move |run, eta| (eta + sigma * error(run)).exp()),
            )
        }
        other => panic!("{other:?} is simulated elsewhere"),
    }
}

fn source(name: &str, kind: ExternalKind, x: f64) -> ExternalSpec {
    let mut source = ExternalSpec::new(name, kind);
    source.setting.insert("x".into(), x.to_string());
    source
}

pub fn model(run: &mut Run, baseline: Baseline, extras: &[Extra]) {
    (run.analysis.model.baseline, run.analysis.model.formula) = (baseline, "x".into());
    let (centre, lifetime) = lifetime(run, baseline);
    let (level, effect) = (
        run.normal("(Intercept)", centre, 0.4),
        run.normal("x", 0.0, 0.2),
    );
    let mut cure = [f64::NEG_INFINITY, 0.0];
    if extras.contains(&Extra::Cure) {
        run.analysis.model.cure = Some("x".into());
        cure = [
            run.normal("cure~(Intercept)", -1.0, 1.0),
            run.normal("cure~x", 0.0, 0.3),
        ];
    }
    let cancer_death = |run: &mut Run, x: f64| match run.is_cured(cure[0] + cure[1] * x) {
        true => f64::INFINITY,
        false => lifetime(run, level + effect * x),
    };
    run.follow(|run, patient| cancer_death(run, x(patient)));
    // Where no patient lives so long, the search for survivors need never end. A rule that reads
    // only the data leaves the posterior as it is.
    if extras.contains(&Extra::Counts) && run.exits.iter().any(|exit| *exit > LATE[0]) {
        let death = || cancer_death(run, 0.0).min(run.exponential() / BACKGROUND);
        let alive = std::iter::repeat_with(death).filter(|death| *death > LATE[0]);
        let survivors = alive.take(PEOPLE).filter(|death| *death > LATE[1]).count();
        let mut counts = Counts::new(LATE[0], LATE[1], PEOPLE as f64, survivors as f64);
        counts.expected = Some((-BACKGROUND * (LATE[1] - LATE[0])).exp());
        let mut registry = source("registry", ExternalKind::ConditionalSurvival, 0.0);
        registry.rows.push(counts);
        run.analysis.external.push(registry);
    }
    if extras.contains(&Extra::HazardRatio) {
        const SD: f64 = 0.08;
        let mut expert = source("expert", ExternalKind::HazardRatio, 1.0);
        expert.versus.insert("x".into(), "0".into());
        expert.times.push(LATE[1]);
        (expert.value, expert.sd) = (Some(effect.exp() + SD * run.standard()), Some(SD));
        run.analysis.external.push(expert);
    }
}
