//! The engine and the sampler, on models of the caller's own.

use std::sync::Arc;

use graunt::engine::sampler::diagnostics::{
    Assessment, Loo, Summary, Waic, assess, pareto_k_limit, psis_loo, summarise, waic,
};
use graunt::engine::sampler::{
    self, Algorithm, Approximation, Chain, Checkpoint, Density, DensityError, Draw, DrawStats,
    GaussianBlock, Maximum, Observer, Phase, Refit, Run, Saved, Settings, Target, Weights,
};
use graunt::engine::{
    self, Adapter, Backend, Bool, Device, Draws, GaussianPrior, Int, Model, Parameter, Posterior,
    Program, Runner, Tensor, Values, special,
};

struct Normals;

impl Model for Normals {
    type Data = (Tensor<1>, Tensor<1, Int>);

    fn parameters(&self) -> Vec<Parameter> {
        let x = Parameter::real("x", 2)
            .starting_at(vec![0.1, 0.2])
            .labelled(vec!["a".into(), "b".into()]);
        vec![
            x,
            Parameter::positive("s", 1),
            Parameter::interval("u", 1, 0.0, 1.0),
            Parameter::simplex("p", 2),
            Parameter::sum_to_zero("z", 2),
        ]
    }

    fn load(&self, device: &Device) -> Self::Data {
        (
            engine::column(&[1.0, 2.0], device),
            engine::indices(&[1, 0], device),
        )
    }

    fn log_density(&self, (y, order): &Self::Data, values: &Values) -> Tensor<1> {
        let (x, s) = (values.get("x"), values.get("s"));
        let prior = (x.clone() / s.clone()).square().sum() + s.clone().log() * 4.0 + s.square();
        let misfit = (x.select(0, order.clone()) - engine::detach(y.clone()))
            .square()
            .sum();
        (prior + misfit + values.get("z").square().sum() + engine::column(&[0.0], values.device()))
            * -0.5
    }

    fn gaussian_priors(&self) -> Vec<GaussianPrior> {
        vec![GaussianPrior::independent("x", "s").with_levels(vec![(0, 0, 1.0), (1, 1, 1.0)])]
    }
}

#[test]
fn a_model_of_tensors() -> Result<(), graunt::Error> {
    let posterior = Posterior::new(Normals, "fused".parse::<Backend>()?)?;
    let notices: &[String] = posterior.notices();
    assert!(
        notices.is_empty()
            && posterior.dispatches().is_none()
            && posterior.backend() == Backend::Fused
    );
    assert_eq!(posterior.constrain(&posterior.initial())[..2], [0.1, 0.2]);
    assert_eq!(
        posterior
            .without_jacobian()
            .log_jacobian(&posterior.initial()),
        0.0
    );
    let draws: Draws = posterior.sample(&Settings::default())?;
    let uniform: &Summary = draws.summary("u").unwrap();
    assert!((uniform.mean - 0.5).abs() < 5.0 * uniform.mcse);
    let assessment: &Assessment = draws.assessment();
    assert!(
        draws.names()[0] == "a"
            && draws.get("a").unwrap().len() >= 4000
            && draws.to_string().contains("R-hat")
    );
    let _: (bool, usize, usize, &Vec<f64>, &Vec<String>) = (
        assessment.converged,
        assessment.divergences,
        assessment.deepest_trees,
        &assessment.ebfmi,
        &assessment.warnings,
    );

    let parameter = &Normals.parameters()[1];
    assert_eq!([parameter.name()], *parameter.labels());
    let _ = GaussianPrior::structured("x", vec!["s".into()], vec![vec![(0, 0, 1.0)]], |s| {
        vec![s[0].powi(-2)]
    });
    let _ = |device: &engine::burn::Device| Posterior::on_device(Normals, device);
    let _ = || {
        engine::devices().map(|found: Vec<Adapter>| {
            (
                found[0].name.clone(),
                found[0].device.clone(),
                engine::gpu(0),
            )
        })
    };
    for backend in [
        Backend::Fused,
        Backend::Flex,
        Backend::Ndarray,
        Backend::Wgpu,
    ] {
        let is_absent = matches!(
            backend.check(),
            Err(engine::Error::NotBuilt {
                backend: _,
                feature: _
            })
        );
        assert_eq!(
            Backend::available().contains(&backend),
            !is_absent,
            "{backend}"
        );
    }
    let _ = [
        engine::Error::Model(String::new()),
        engine::Error::UnknownBackend(String::new()),
        engine::Error::Device(String::new()),
        engine::Error::Parameter {
            name: String::new(),
            problem: String::new(),
        },
    ];

    let program = Program::compile(1, |device, x| {
        let x = || Values::new([("x".to_owned(), x.clone())], device).get("x");
        let _: Tensor<1, Bool> = x().lower_elem(0.0);
        let all = vec![
            special::exprel(x()),
            special::expm1(x()),
            special::softplus(x()),
            special::log_add_exp(x(), x()),
            special::log1m_exp(-x()),
            special::log_gamma(x()),
            special::log_gamma_tail(x(), x()),
            special::log_normal_tail(x()),
            special::generalised_gamma_log_density(x(), x()),
            special::generalised_gamma_log_tail(x(), x()),
        ];
        Tensor::cat(all, 0)
    })?;
    let (mut runner, mut output): (Runner, _) = (program.runner(), vec![0.0; program.outputs()]);
    runner.run(&[1.0], &mut output);
    assert!((output[1] - 1_f64.exp_m1()).abs() < 1e-12 && (output[6] + 1.0).abs() < 1e-9);
    Ok(())
}

/// A standard normal in two dimensions, with every method of each trait written out.
struct Round;

impl Density for Round {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        if x.len() != 2 {
            return Err(DensityError::new("two are needed"));
        }
        gradient.copy_from_slice(&[-x[0], -x[1]]);
        Ok(-0.5 * (x[0] * x[0] + x[1] * x[1]))
    }
}

impl Target for Round {
    fn dimension(&self) -> usize {
        2
    }

    fn density(&self) -> Box<dyn Density + '_> {
        Box::new(Round)
    }

    fn exact_density(&self) -> Box<dyn Density + '_> {
        Box::new(Round)
    }

    fn initial(&self) -> Vec<f64> {
        vec![0.5; 2]
    }

    fn names(&self) -> Vec<String> {
        vec!["a".into(), "b".into()]
    }

    fn constrain(&self, position: &[f64]) -> Vec<f64> {
        position.to_vec()
    }

    fn gaussian_blocks(&self) -> Vec<GaussianBlock> {
        let weights: Weights = Arc::new(|_| vec![1.0]);
        let _ = GaussianBlock {
            coefficients: 0..1,
            scales: vec![1],
            structures: vec![vec![(0, 0, 1.0)]],
            weights,
            levels: None,
        };
        Vec::new()
    }

    fn batches_chains(&self) -> bool {
        false
    }
}

impl Observer for Round {
    fn phase(&self, phase: Phase) {
        assert!(matches!(
            phase,
            Phase::Preparing
                | Phase::Sampling {
                    warmup: _,
                    draws: 100
                }
        ));
    }

    fn draw(&self, draw: &Draw<'_>) {
        let stats: &DrawStats = draw.stats;
        let _: (usize, usize, bool, &[f64]) = (draw.chain, draw.index, draw.warmup, draw.position);
        let _: [f64; 4] = [
            stats.log_density,
            stats.step_size,
            stats.energy,
            stats.acceptance,
        ];
        let _: ([bool; 3], u32, u64) = (
            [stats.diverging, stats.reached_edge, stats.halved],
            stats.tree_depth,
            stats.steps,
        );
    }

    fn checkpoint(&self, checkpoint: &Checkpoint) {
        assert!(checkpoint.chain() >= 1 && checkpoint.draws() <= 100);
    }

    fn should_stop(&self) -> bool {
        false
    }
}

#[test]
fn a_density_of_the_callers_own() -> Result<(), sampler::Error> {
    let mut settings = Settings::default();
    (
        settings.algorithm,
        settings.chains,
        settings.draws,
        settings.warmup,
    ) = (Algorithm::Hmc, 2, 100, Some(50));
    (settings.seed, settings.target_accept, settings.first_chain) = (3, Some(0.8), 1);
    (settings.target_ess, settings.max_draws) = (None, 100);
    settings.validate()?;
    assert_eq!(Settings::default().algorithm, Algorithm::Nuts);
    let run: Run = sampler::sample(&Round, &settings, &Round)?;
    let empty = || Saved {
        chain: Chain {
            positions: Vec::new(),
            stats: Vec::new(),
        },
        checkpoint: None,
    };
    let again = sampler::resume(&Round, &settings, vec![empty(), empty()], &())?;
    assert_eq!(again.chains[0].positions, run.chains[0].positions);
    let run = Run::new(run.chains, run.gradients, run.interrupted);
    let summaries = run.summaries(&Round);
    assert_eq!(
        (
            run.draws(),
            assess(&Round.names(), &summaries, &run, &<[f64]>::to_vec).divergences
        ),
        (100, run.divergences())
    );
    let s = summarise(&[&run.chains[0].positions]);
    assert!(
        [
            s.mean, s.sd, s.q2_5, s.q50, s.q97_5, s.mcse, s.ess_bulk, s.ess_tail, s.rhat
        ]
        .iter()
        .all(|x| x.is_finite())
    );
    let (criterion, loo): (Waic, Loo) = (
        waic(&run.chains[0].positions),
        psis_loo(&run.chains[0].positions),
    );
    assert!(
        [
            criterion.elpd,
            criterion.p,
            loo.elpd,
            loo.p,
            loo.pareto_k,
            pareto_k_limit(200)
        ]
        .iter()
        .all(|x| x.is_finite())
    );

    let approximation: Approximation = sampler::laplace(&Round, 10, 1)?;
    assert!(
        approximation.converged
            && approximation.gradients > 0
            && approximation.positions.len() == 20
            && approximation.mode[0].abs() < 1e-3
    );
    let maximum: Maximum = sampler::maximise(&Round, Some(&[1.0, 1.0]))?;
    assert!(
        maximum.converged
            && maximum.flat.is_empty()
            && maximum.gradients > 0
            && (maximum.covariance[0] - 1.0).abs() < 1e-3
    );
    let refit: Refit = maximum.refit(&Round)?;
    assert!(
        refit.converged
            && refit.gradients > 0
            && (refit.log_density - maximum.log_density).abs() < 1e-6
    );
    assert_eq!(
        maximum.draws(3, 1).len(),
        3 * maximum.position.len().max(refit.position.len())
    );
    use sampler::Error::{Block, Density, Input, Interrupted, NoStart, Numerical};
    let _ = [
        Input(String::new()),
        Block {
            index: 0,
            reason: "",
        },
        NoStart,
        Density(DensityError::new("")),
        Numerical(String::new()),
        Interrupted,
    ];
    Ok(())
}
