//! The calls that docs/library.md lists.

use std::sync::atomic::{AtomicUsize, Ordering};

use graunt::api::{Context, Task, simulate};
use graunt::{
    Analysis, Code, Diagnostic, Error, Fit, FitOptions, Format, Progress, Quantity, Query,
    Scenarios, Table, Verdict,
};

struct Notices(AtomicUsize);

impl Progress for Notices {
    fn diagnostic(&self, _: &Diagnostic) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

#[test]
fn a_fit_and_its_answers() -> Result<(), Error> {
    let scratch = tempfile::tempdir().unwrap();
    let path = |name: &str| scratch.path().join(name);
    let mut request = simulate::Request::default();
    (request.out, request.patients, request.routes) = (path("."), Some(400), true);
    request.run(&Context::default())?;

    let (analysis, mut options) = (Analysis::read(path("model.toml"))?, FitOptions::default());
    (options.chains, options.draws, options.device) = (1, 20, None);
    let notices = Notices(AtomicUsize::new(0));
    let first = analysis.fit_watched(&options, &notices)?;
    assert!(notices.0.into_inner() > 0);
    let table = Table::read(path("cohort.csv"), &Format::default())?;
    assert_eq!(
        analysis.fit_table(table, &options)?.draws("age"),
        first.draws("age")
    );
    first.save(path("fit"))?;
    options.first_chain = 2;
    let fit = Fit::merge(&[Fit::open(path("fit"))?, analysis.fit(&options)?])?;
    assert_eq!(fit.record().verdict(), Verdict::NotConverged);
    assert!(!fit.record().warnings.is_empty() && !fit.record().diagnostics.is_empty());
    assert!(fit.summary().iter().any(|own| own.name == "age"));

    let query = Query::new(Quantity::NetSurvival, [1.0]);
    let estimate = &fit.predict(&query)?.estimates[0];
    assert_eq!(estimate.draws.len(), 40);
    let people = fit.read_people(path("cohort.csv"), &[])?;
    assert!((fit.predict_for(&people, &query)?.estimates[0].mean - estimate.mean).abs() < 1e-3);
    assert_eq!(fit.predict_each_level("route", &query)?.estimates.len(), 4);
    let text = "[[scenario]]\nname = 'late'\n[[scenario.move]]\ncolumn = 'route'\nfrom = ['routine']\nto = ['emergency']";
    let scenarios: Scenarios = toml::from_str(text).unwrap();
    assert_eq!(
        fit.scenarios(&scenarios, &query, None)?.by,
        ["scenario", "measure"]
    );
    assert_eq!(
        fit.save(path("cohort.csv/fit")).unwrap_err().code,
        Code::CannotWrite
    );
    Ok(())
}
