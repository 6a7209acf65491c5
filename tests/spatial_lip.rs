//! Lip cancer in Scotland: a Poisson BYM2 model on the public `engine` and `spatial` APIs, against
//! the posterior means published for Stan's model and those of a long NumPyro run.

use std::path::Path;

use engine::sampler::Settings;
use engine::{
    Backend, Device, GaussianPrior, Model, Parameter, Posterior, Tensor, Values, column, indices,
};
use spatial::{Entry, Field, Graph, ReadOptions};

struct Lip {
    field: Field,
    /// For each area: observed cases, expected cases, and the percentage who work outdoors.
    rows: Vec<[f64; 3]>,
}

/// The weights of BYM2's two structures, given sd and rho.
fn weights(scales: &[f64]) -> Vec<f64> {
    [scales[1], 1.0 - scales[1]]
        .map(|share| 1.0 / (scales[0].powi(2) * share))
        .to_vec()
}

/// A sparse matrix times a vector.
fn product(entries: &[Entry], rows: usize, vector: Tensor<1>) -> Tensor<1> {
    let device = vector.device();
    let positions = |part: fn(&Entry) -> usize| {
        indices(
            &entries
                .iter()
                .map(|entry| part(entry) as u32)
                .collect::<Vec<_>>(),
            &device,
        )
    };
    let values = column(
        &entries.iter().map(|entry| entry.2).collect::<Vec<_>>(),
        &device,
    );
    let terms = vector.select(0, positions(|entry| entry.1)) * values;
    Tensor::zeros([rows], &device).select_assign(
        0,
        positions(|entry| entry.0),
        terms,
        engine::burn::IndexingUpdateOp::Add,
    )
}

impl Model for Lip {
    type Data = [Tensor<1>; 3];

    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::real("intercept", 1),
            Parameter::real("slope", 1),
            Parameter::real("field", self.field.coefficients()),
            Parameter::positive("sd", 1),
            Parameter::interval("rho", 1, 0.0, 1.0),
        ]
    }

    fn load(&self, device: &Device) -> Self::Data {
        [0, 1, 2].map(|index| {
            column(
                &self.rows.iter().map(|row| row[index]).collect::<Vec<_>>(),
                device,
            )
        })
    }

    fn log_density(&self, data: &Self::Data, values: &Values) -> Tensor<1> {
        let [cases, expected, outdoors] = data.clone();
        let [intercept, slope, field, sd, rho] =
            ["intercept", "slope", "field", "sd", "rho"].map(|name| values.get(name));
        let effects = product(self.field.basis(), self.rows.len(), field.clone());
        let log_risk = effects + intercept.clone() + outdoors * slope.clone() * 0.1;
        let mut total = (cases * log_risk.clone() - expected * log_risk.exp()).sum();

        let shares = [rho.clone(), -rho + 1.0];
        for ((share, structure), (rank, _)) in shares
            .into_iter()
            .zip(self.field.structures())
            .zip(self.field.spectrum())
        {
            let variance = sd.clone() * sd.clone() * share.clone();
            let form = (product(structure, self.field.coefficients(), field.clone())
                * field.clone())
            .sum();
            // The last term is half of rho's Beta(½, ½) prior.
            total = total - (form / variance.clone() + variance.log() * *rank + share.log()) * 0.5;
        }
        [intercept, slope, sd]
            .into_iter()
            .fold(total, |total, value| {
                total - value.clone() * value * (0.5 / 25.0)
            })
    }

    fn gaussian_priors(&self) -> Vec<GaussianPrior> {
        let (scales, structures) = (
            vec!["sd".into(), "rho".into()],
            self.field.structures().to_vec(),
        );
        vec![
            GaussianPrior::structured("field", scales, structures, weights)
                .with_levels(self.field.basis().to_vec()),
        ]
    }
}

#[test]
#[ignore = "needs ../shared"]
fn bym2_matches_the_published_means() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/scotland-lip");
    let table = std::fs::read_to_string(folder.join("lip.csv")).expect("../shared is absent");
    let graph = Graph::read(folder.join("edges_connected.csv"), &ReadOptions::default()).unwrap();
    let mut rows = vec![[0.0; 3]; graph.labels().len()];
    for line in table.lines().skip(1) {
        let cells: Vec<String> = line.split(',').map(str::to_owned).collect();
        rows[graph.locate(&cells[..1]).unwrap()[0]] =
            [1, 2, 3].map(|index| cells[index].parse().unwrap());
    }
    let model = Lip {
        field: Field::bym2(&graph).unwrap(),
        rows,
    };
    let draws = Posterior::new(model, Backend::Fused)
        .unwrap()
        .sample(&Settings::default())
        .unwrap();
    assert!(draws.assessment().converged, "{:?}", draws.assessment());

    // The published means have unstated Monte Carlo error: that of sd is 0.007 below a long run's.
    // So they are allowed a tenth of a posterior standard deviation for it. The close comparison is
    // with 40,000 NumPyro draws of the same model in the graph's eigenbasis, given with their errors.
    for (name, published, long_run, error) in [
        ("intercept", -0.217, -0.2211, 0.0008),
        ("slope", 0.365, 0.3702, 0.0009),
        ("sd", 0.514, 0.5212, 0.0007),
        ("rho", 0.878, 0.8806, 0.0018),
    ] {
        let summary = draws.summary(name).unwrap();
        println!("{name}: {summary:?}");
        assert!((summary.mean - long_run).abs() < 4.0 * summary.mcse.hypot(error));
        assert!((summary.mean - published).abs() < 0.1 * summary.sd + 2.0 * summary.mcse);
    }
}
