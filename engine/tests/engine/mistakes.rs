//! What a script's author is told of a mistake.

use std::sync::Mutex;

use feedback::{Code, Diagnostic, Progress};
use graunt_engine::distributions::*;
use graunt_engine::linear::elements;
use graunt_engine::processes::squared_exponential;
use graunt_engine::sampler::Settings;
use graunt_engine::{Backend, Scope, Script, Tensor};

type Statements = fn(&mut Scope);

#[test]
fn faults_are_errors_that_name_their_cause() {
    type Fault = fn(&mut Scope, Tensor<1>);
    let faults: [(Fault, &str); 13] = [
        (
            |m, _| drop(m.sample("z", 1, normal(0, 1).below(f64::NAN))),
            "the bound of `normal` is NaN",
        ),
        (
            |m, x| m.observe("y", [1.0, 2.5], poisson(x)),
            "element 2 of `y` is 2.5, but its distribution needs a whole number of 0 or more",
        ),
        (
            |m, x| m.observe("y", [1, 9], binomial([5, 8], x)),
            "is 9, but its distribution needs a whole number from 0 to 8",
        ),
        (|m, x| m.observe("y", [f64::NAN], normal(x, 1)), "is NaN"),
        (
            |m, x| m.observe("y", [3], ordered_logistic(x, [0, 1])),
            "from 0 to 2",
        ),
        (
            |m, x| m.observe("y", [1, 2], normal(x, [1, -1])),
            "the sd of `normal` is -1 in element 2",
        ),
        (
            |m, x| m.observe("y", [1, 2, 3], normal(x, [1, 2])),
            "lengths [3, 1, 2]",
        ),
        (
            |m, x| m.observe("y", 1, normal(x, [1, 2])),
            "`y` has 1 values, but its distribution has 2",
        ),
        (
            |m, x| m.observe_rows("y", [0.5, 0.6], dirichlet(x)),
            "sum to 1.1",
        ),
        (|m, x| m.derive("x", &x), "`x` is declared twice"),
        (|m, x| drop(m.sample("k", 1, poisson(x))), "sum it out"),
        (
            |m, x| drop(m.sample("z", 1, normal([1, 2], x))),
            "`z` has 1 elements, but its prior has 2",
        ),
        (
            |m, _| drop(m.sample("z", 1, beta(1, 1).above(2))),
            "must be in order",
        ),
    ];
    for (fault, expected) in faults {
        let script = Script::new(move |m| {
            let x = m.sample("x", 1, beta(2, 2));
            fault(m, x);
        });
        let error = script
            .and_then(|script| script.posterior(Backend::Fused))
            .unwrap_err()
            .to_string();
        assert!(
            error.contains(expected) && error.contains("mistakes.rs:"),
            "{error}"
        );
    }
    assert!(
        Script::new(|_| ())
            .unwrap_err()
            .to_string()
            .contains("no unknowns")
    );
}

fn refusal(statements: Statements) -> String {
    let outcome = Script::new(statements).and_then(|script| script.sample(&Settings::default()));
    outcome.unwrap_err().to_string()
}

#[test]
fn an_error_names_its_statement() {
    let cases: [(Statements, &[&str]); 6] = [
        (
            |m| {
                let slope = m.sample("slope", 1, normal(0, 1));
                m.observe(
                    "y",
                    [1, 2, 3],
                    normal(slope * m.data([1.0, f64::NAN, 3.0]), 1),
                );
            },
            &["`observe(\"y\")` at ", "NaN in element 2"],
        ),
        (
            |m| {
                let effects = m
                    .sample("effects", 2, normal(0, 1))
                    .select(0, m.indices(&[1, 2, 2]));
                let sd = m.sample("sd", 1, exponential(1));
                m.observe("y", [1, 2, 3], normal(effects, sd));
            },
            &["`observe(\"y\")` at ", "indices count from 0"],
        ),
        (
            |m| {
                let effects = m.sample("effects", 2, normal(0, 1));
                m.likelihood(effects * m.data([1, 2, 3]));
            },
            &["the statement after `sample(\"effects\")` at ", "Mul"],
        ),
        (
            |m| {
                let mean = m.sample("mean", 2, normal(0, 1));
                m.observe("y", [1, 2, 3], normal(mean, 1));
            },
            &["`observe(\"y\")` at ", "lengths [3, 2, 1]"],
        ),
        (
            |m| {
                let mean = m.sample("slope", 1, normal(0, 1)) * m.data([1, 2, 3]);
                let residuals = m.data([2, 4, 6]).reshape([1, 3]) - mean.reshape([3, 1]);
                m.likelihood(normal(0, 1).log_density(residuals));
            },
            &["`likelihood` at ", "broadcast to 3 by 3"],
        ),
        (
            |m| {
                let mean = m.sample("slope", 1, normal(0, 1)) * m.data([1, 2, 3]);
                m.add(
                    (m.data([2, 4, 6]).reshape([3, 1]) - mean.unsqueeze())
                        .square()
                        .sum()
                        * -0.5,
                );
            },
            &["`add` at ", "broadcast to 3 by 3"],
        ),
    ];
    for (statements, words) in cases {
        let error = refusal(statements);
        assert!(words.iter().all(|word| error.contains(word)), "{error}");
    }
}

#[test]
fn a_square_that_is_meant_is_no_mistake() {
    let meant: [Statements; 3] = [
        |m| {
            let [rows, columns] = ["rows", "columns"].map(|name| m.sample(name, 3, normal(0, 1)));
            let log_odds = rows.reshape([3, 1]) - columns.reshape([1, 3]);
            m.observe("y", [1, 0, 0, 1, 1, 0, 1, 1, 1], bernoulli_logit(log_odds));
        },
        |m| {
            let [sd, length] = elements(&m.sample("theta", 2, exponential(1)));
            let covariance = squared_exponential([1, 2, 4], &sd, &length, 0.1);
            m.observe_rows("y", [0.5, 0.7, -1.0], multi_normal(0, covariance));
        },
        |m| {
            let x = m.sample("x", 3, normal(0, 1));
            m.add(
                -(x.clone().reshape([3, 1]) - x.reshape([1, 3]))
                    .square()
                    .sum_dim(1),
            );
        },
    ];
    for statements in meant {
        Script::new(statements)
            .unwrap()
            .posterior(Backend::Fused)
            .unwrap();
    }
}

#[test]
fn an_improper_posterior_is_called_so_and_a_vague_one_is_not() {
    let cases: [(Statements, Option<&str>); 8] = [
        (
            |m| {
                let [a, b] = elements(&m.sample("collinear", 2, flat()));
                m.observe("y", [1.0, 2.0, 0.5], normal(a + b * 2.0, 1));
            },
            Some("collinear"),
        ),
        (
            |m| {
                let [a, b] = elements(&m.sample("separated", 2, flat()));
                m.observe(
                    "y",
                    [0, 0, 1, 1],
                    bernoulli_logit(a + b * m.data([-2, -1, 1, 3])),
                );
            },
            Some("separated"),
        ),
        (
            |m| {
                let log_rates = m.sample("log_rate", 3, flat());
                m.observe("y", [4, 0, 7], poisson_log(log_rates));
            },
            Some("log_rate[2]"),
        ),
        (
            |m| drop(m.sample("unused", 1, flat().lower(0))),
            Some("unused"),
        ),
        (
            |m| {
                let sd = m.sample("log_sd", 1, flat()).exp();
                let effects = m.sample("effects", 5, normal(0, sd));
                m.observe("y", [1.0, 2.0, 0.0, -1.0, 0.4], normal(effects, 1));
            },
            Some("log_sd"),
        ),
        (
            |m| {
                let (mean, sd) = (
                    m.sample("mean", 1, flat()),
                    m.sample("tau", 1, flat().lower(0)),
                );
                let effects = m.sample("effects", 2, normal(mean, sd));
                m.observe("y", [1, 2], normal(effects, 1));
            },
            Some("tau"),
        ),
        (|m| drop(m.sample("vague", 3, normal(5e6, 1e6))), None),
        (|m| drop(m.sample("heavy", 3, cauchy(0, 100))), None),
    ];
    for (statements, unbounded) in cases {
        let draws = Script::new(statements)
            .unwrap()
            .sample(&Settings::default())
            .unwrap();
        let verdict = draws.assessment();
        let improper = verdict
            .diagnostics
            .iter()
            .find(|found| found.code == Code::Improper);
        assert_eq!(improper.is_some(), unbounded.is_some(), "{draws}");
        if let Some(name) = unbounded {
            assert!(!verdict.converged && verdict.warnings.len() == 1, "{draws}");
            assert!(
                verdict.warnings[0].contains(&format!("bound {name}")),
                "{draws}"
            );
        }
    }
}

#[derive(Default)]
struct Events(Mutex<Vec<String>>);

impl Progress for Events {
    fn diagnostic(&self, diagnostic: &Diagnostic) {
        self.0.lock().unwrap().push(diagnostic.to_string());
    }

    fn stage(&self, name: &str, tasks: usize, steps: usize) {
        self.0
            .lock()
            .unwrap()
            .push(format!("{name} {tasks} {steps}"));
    }

    fn step(&self, task: usize, done: usize) {
        self.0.lock().unwrap().push(format!("{task} {done}"));
    }
}

#[test]
fn a_fall_back_is_reported_before_the_run_and_its_progress() {
    let script = Script::new(|m| {
        let x = m.sample("x", 2, normal(0, 1));
        m.add(x.sort(0) * 0.0);
    });
    let (mut settings, events) = (Settings::default(), Events::default());
    (settings.chains, settings.warmup, settings.draws) = (1, Some(5), 7);
    script.unwrap().sample_with(&settings, &events).unwrap();
    let events = events.0.into_inner().unwrap();
    assert!(events[0].contains("much slower"), "{events:?}");
    assert_eq!(events[1..4], ["Preparing 0 0", "Chain 1 12", "0 1"]);
    assert_eq!(events.last().unwrap(), "0 12");
}
