//! Fit a model of your own: write its log-density as burn tensor code, and get draws.
//! A `Script` is shorter: see docs/from-stan.md.
//!
//! Here, deaths in ten districts are Poisson, with an effect of deprivation and a random effect
//! for each district. The counts are made up. Run it with `cargo run --release --example own_model`.

use std::error::Error;

use graunt::engine::distributions::{normal, poisson_log};
use graunt::engine::sampler::Settings;
use graunt::engine::{
    Backend, Device, GaussianPrior, Model, Parameter, Posterior, Tensor, Values, column,
};

struct Districts {
    deaths: Vec<f64>,
    expected: Vec<f64>,
    deprivation: Vec<f64>,
}

impl Model for Districts {
    type Data = [Tensor<1>; 3];

    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::real("intercept", 1),
            Parameter::real("deprivation", 1),
            Parameter::positive("sd", 1),
            Parameter::real("district", self.deaths.len()),
        ]
    }

    fn load(&self, device: &Device) -> Self::Data {
        [&self.deaths, &self.expected, &self.deprivation].map(|values| column(values, device))
    }

    fn log_density(&self, data: &Self::Data, values: &Values) -> Tensor<1> {
        let [deaths, expected, deprivation] = data.clone();
        let [intercept, slope, sd, district] =
            ["intercept", "deprivation", "sd", "district"].map(|name| values.get(name));

        let log_ratio = intercept.clone() + slope.clone() * deprivation + district.clone();
        let likelihood = poisson_log(log_ratio + expected.log()).log_density(deaths);
        let effects = normal(0, &sd).log_density(district);
        let others = normal(0, 1).log_density(Tensor::cat(vec![intercept, slope, sd], 0));
        likelihood.sum() + effects.sum() + others.sum()
    }

    /// With this hint the sampler removes the funnel between the effects and their scale.
    fn gaussian_priors(&self) -> Vec<GaussianPrior> {
        vec![GaussianPrior::independent("district", "sd")]
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let model = Districts {
        deaths: vec![31.0, 58.0, 17.0, 74.0, 40.0, 66.0, 29.0, 95.0, 52.0, 48.0],
        expected: vec![44.0, 61.0, 25.0, 70.0, 47.0, 52.0, 30.0, 68.0, 45.0, 33.0],
        deprivation: vec![-1.5, -1.1, -0.8, -0.3, -0.1, 0.2, 0.4, 0.8, 1.1, 1.3],
    };
    let posterior = Posterior::new(model, Backend::Fused)?;
    println!("{}", posterior.sample(&Settings::default())?);
    Ok(())
}
