//! Fallback to eager burn, and the errors of a badly written model.

use graunt_engine::{Backend, Parameter, Posterior, Program, Tensor, indices};

use crate::support::{Formula, evaluate};

fn refusal(model: Formula) -> String {
    Posterior::new(model, Backend::Fused)
        .unwrap_err()
        .to_string()
}

#[test]
fn an_unsupported_operation_runs_on_flex_and_is_named() {
    let least = |x: Tensor<1>| x.sort(0).narrow(0, 0, 1);
    let posterior = Posterior::new(Formula::of(2, least), Backend::Fused).unwrap();
    assert_eq!(posterior.backend(), Backend::Flex);
    assert!(
        posterior.notices()[0].contains("`Sort"),
        "{:?}",
        posterior.notices()
    );
    assert_eq!(evaluate(&posterior, &[0.75, 0.25]), (0.25, vec![0.0, 1.0]));
    let error = Program::compile(2, |_, x| least(x)).unwrap_err();
    assert!(error.to_string().contains("`Sort"));
}

/// Runs the next test in a process of its own, to see all that it prints.
#[test]
fn a_fall_back_prints_nothing() {
    let output = std::process::Command::new(std::env::current_exe().unwrap())
        .args(["a_model_that_reads_its_values", "--nocapture"])
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}

#[test]
fn a_model_that_reads_its_values_runs_on_flex() {
    let model = Formula::of(1, |x| {
        if x.clone().into_scalar::<f64>() > 0.0 {
            x * 2.0
        } else {
            x * 3.0
        }
    });
    let posterior = Posterior::new(model, Backend::Fused).unwrap();
    assert_eq!(posterior.backend(), Backend::Flex);
    assert_eq!(evaluate(&posterior, &[1.0]), (2.0, vec![2.0]));
    assert_eq!(evaluate(&posterior, &[-1.0]), (-3.0, vec![3.0]));
}

#[test]
fn faults_in_a_model_are_errors() {
    assert!(refusal(Formula::of(3, |x| x)).contains("has 3 values"));
    let past_the_end = |x: Tensor<1>| x.clone().select(0, indices(&[0, 3], &x.device())).sum();
    assert!(refusal(Formula::of(3, past_the_end)).contains("index 3 is past the end"));
    assert!(
        refusal(Formula::new(vec![Parameter::real("x", 1)], |values| values.get("y")))
            .contains("`y`")
    );
    let declared = |parameters| refusal(Formula::new(parameters, |values| values.get("x").sum()));
    assert!(declared(vec![Parameter::real("x", 1); 2]).contains("declared twice"));
    assert!(declared(vec![Parameter::interval("x", 1, 1.0, 0.0)]).contains("in order"));
    assert!(
        declared(vec![Parameter::positive("x", 1).starting_at(vec![-1.0])])
            .contains("break its constraint")
    );
}

#[test]
fn backends_are_known_by_name() {
    for backend in [
        Backend::Fused,
        Backend::Flex,
        Backend::Ndarray,
        Backend::Wgpu,
    ] {
        assert_eq!(backend.to_string().parse(), Ok(backend));
        if !Backend::available().contains(&backend) {
            let error = Posterior::new(Formula::of(1, |x| x), backend).unwrap_err();
            assert!(error.to_string().contains("--features"));
        }
    }
    assert!("cuda".parse::<Backend>().is_err());
}
