//! Linear regressions.

use graunt_engine::{Parameter, Tensor, column};

use super::{Case, as_named, cauchy, normal};
use crate::support::Formula;

impl Case {
    /// `y ~ N(Xθ, sigma)`, where θ is the parameters in `coefficients`, end to end.
    fn check_regression(
        &self,
        coefficients: &'static [(&str, usize)],
        rows: Vec<Vec<f64>>,
        y: Vec<f64>,
        prior: impl Fn(Tensor<1>, Tensor<1>) -> Tensor<1> + Send + Sync + 'static,
    ) {
        let mut parameters: Vec<_> = coefficients
            .iter()
            .map(|&(name, len)| Parameter::real(name, len))
            .collect();
        parameters.push(Parameter::positive("sigma", 1));
        let model = Formula::new(parameters, move |values| {
            let (device, sigma) = (values.device(), values.get("sigma"));
            let theta = Tensor::cat(
                coefficients
                    .iter()
                    .map(|(name, _)| values.get(name))
                    .collect(),
                0,
            );
            let design = column(&rows.concat(), device).reshape([y.len(), rows[0].len()]);
            let residual = column(&y, device)
                - design
                    .matmul(theta.clone().unsqueeze_dim(1))
                    .reshape([y.len()]);
            normal(residual / sigma.clone(), 1.0) - sigma.clone().log() * y.len() as f64
                + prior(theta, sigma)
        });
        self.check(&model, as_named);
    }
}

fn with_intercept(x: Vec<f64>) -> Vec<Vec<f64>> {
    x.into_iter().map(|x| vec![1.0, x]).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn correlated_regression() {
    let case = Case::read("sblrc-blr");
    let rows = serde_json::from_value(case.data["X"].clone()).unwrap();
    case.check_regression(&[("beta", 5)], rows, case.numbers("y"), |beta, sigma| {
        normal(beta, 10.0) + normal(sigma, 10.0)
    });
}

#[test]
#[ignore = "needs ../shared"]
fn test_scores() {
    let case = Case::read("kidiq-kidscore_momiq");
    let rows = with_intercept(case.numbers("mom_iq"));
    case.check_regression(
        &[("beta", 2)],
        rows,
        case.numbers("kid_score"),
        |_, sigma| cauchy(sigma, 2.5),
    );
}

#[test]
#[ignore = "needs ../shared"]
fn summer_temperatures() {
    let case = Case::read("kilpisjarvi_mod-kilpisjarvi");
    let [means, sds] = [["pmualpha", "pmubeta"], ["psalpha", "psbeta"]]
        .map(|keys| keys.map(|key| case.data[key].as_f64().unwrap()));
    let rows = with_intercept(case.numbers("x"));
    case.check_regression(
        &[("alpha", 1), ("beta", 1)],
        rows,
        case.numbers("y"),
        move |theta, _| {
            let device = theta.device();
            normal(
                (theta - column(&means, &device)) / column(&sds, &device),
                1.0,
            )
        },
    );
}

#[test]
#[ignore = "needs ../shared"]
fn earnings() {
    let case = Case::read("earnings-logearn_interaction");
    let people = case.numbers("height").into_iter().zip(case.numbers("male"));
    let rows = people
        .map(|(height, male)| vec![1.0, height, male, height * male])
        .collect();
    let y = case.numbers("earn").into_iter().map(f64::ln).collect();
    case.check_regression(&[("beta", 4)], rows, y, |_, sigma| sigma.zeros_like());
}

#[test]
#[ignore = "needs ../shared"]
fn autoregression() {
    let case = Case::read("arK-arK");
    let y = case.numbers("y");
    let rows = y[..y.len() - 1]
        .windows(5)
        .map(|past| [1.0].iter().chain(past.iter().rev()).copied().collect())
        .collect();
    let prior = |theta, sigma| normal(theta, 10.0) + cauchy(sigma, 2.5);
    case.check_regression(&[("alpha", 1), ("beta", 5)], rows, y[5..].to_vec(), prior);
}
