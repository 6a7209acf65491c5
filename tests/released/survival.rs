//! Analyses, fits and predictions.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use graunt::simulate::{self, Settings};
use graunt::{
    Analysis, Backend, BackgroundSpec, Baseline, Counts, DataSpec, Destination, Deviance,
    Distribution, Error, Estimate, EventColumn, ExternalKind, ExternalSpec, Fit, FitOptions,
    Format, Frame, LevelProbability, Method, ModelSpec, Move, ParameterSummary, Prediction, Priors,
    Progress, Quantity, Query, RateScale, Record, Report, Scenario, Scenarios, Setting, Standard,
    Standing, Standings, Table, TimeColumn, TimeScale, TimeUnit,
};

use crate::here;

type Lists = BTreeMap<String, Vec<String>>;
type Names = BTreeMap<String, String>;

/// Names the type of each of some fields.
macro_rules! fields {
    ($value:expr; $($field:ident: $type:ty),+) => {
        $(let _: &$type = &$value.$field;)+
    };
}

#[test]
fn the_parts_of_an_analysis() -> Result<(), Error> {
    let read = Analysis::read_with(here("keys.toml"), &["model.nodes=9".to_owned()])?;
    fields!(read; data: DataSpec, background: Option<BackgroundSpec>, model: ModelSpec, external: Vec<ExternalSpec>);
    fields!(read.data; file: PathBuf, format: Format, time: Option<TimeColumn>, exit: Option<String>, event: EventColumn,
        event_after: Option<TimeColumn>, age: Option<TimeColumn>, birth: Option<String>, diagnosis: Option<String>,
        entry: Option<TimeColumn>, period: Option<[String; 2]>, weight: Option<String>, keep: Lists, missing: Lists,
        reference: Names, max_follow_up: Option<f64>, complete_cases: bool, zero_time: Option<f64>);
    fields!(read.data.event; column: String, values: Vec<String>);
    fields!(TimeColumn::new("t", TimeUnit::Days); column: String, unit: TimeUnit);
    fields!(BackgroundSpec::from_rate("rate"); life_table: Option<PathBuf>, rate: Option<String>, by: Vec<String>,
        columns: Names, levels: BTreeMap<String, Names>, scale: Option<RateScale>, format: Format);
    fields!(read.model; unit: TimeUnit, baseline: Baseline, knots: Option<Vec<f64>>, boundary: Option<[f64; 2]>,
        scale: Option<TimeScale>, nodes: Option<usize>, formula: String, missing: Names, shape: Option<String>,
        cure: Option<String>, priors: Priors);
    fields!(read.model.priors; published: bool, own: BTreeMap<String, Distribution>);
    fields!(ExternalSpec::new("a", ExternalKind::SurvivalBound); name: String, kind: ExternalKind, setting: Names,
        versus: Names, unit: Option<TimeUnit>, file: Option<PathBuf>, format: Format, rows: Vec<Counts>, times: Vec<f64>,
        value: Option<f64>, sd: Option<f64>, mix: Vec<Names>);
    fields!(Counts::new(0.0, 1.0, 2.0, 1.0); start: f64, stop: f64, n: f64, r: f64, expected: Option<f64>);
    assert_eq!(
        (read.model.nodes, read.data.reference("Stage")),
        (Some(9), Some("I"))
    );
    assert!(read.to_toml(here(""))?.contains("\"cohort.csv\""));
    let dated = Analysis::new(DataSpec::with_dates(
        "a.csv",
        "dx",
        "ex",
        EventColumn::new("d", ["dead"]),
    ));
    assert_eq!(
        (dated.model, dated.background),
        (ModelSpec::default(), None)
    );

    use Distribution::{Beta, Flat, Gamma, LogNormal, Normal, StudentT, Uniform};
    for prior in [
        Flat,
        Normal(0.0, 1.0),
        StudentT(3.0, 0.0, 1.0),
        Gamma(1.0, 2.0),
        LogNormal(0.0, 1.0),
        Beta(1.0, 2.0),
        Uniform(0.0, 2.0),
    ] {
        assert!(read.model.priors.own.values().any(|own| *own == prior));
        assert_eq!(prior.to_string().parse(), Ok(prior));
    }
    let _ = [
        Baseline::ThinPlate,
        Baseline::Piecewise,
        Baseline::Rcs,
        Baseline::RoystonParmar,
        Baseline::Exponential,
        Baseline::Weibull,
        Baseline::Gamma,
        Baseline::LogLogistic,
        Baseline::LogNormal,
        Baseline::GeneralisedGamma,
    ];
    let _ = [
        RateScale::PerYear,
        RateScale::PerDay,
        RateScale::PerThousand,
        RateScale::PerHundredThousand,
        RateScale::DeathProbability,
        RateScale::BandDeathProbability,
        RateScale::SurvivalProbability,
    ];
    let _ = [TimeScale::LogTime, TimeScale::Time];
    let _ = [ExternalKind::ConditionalSurvival, ExternalKind::HazardRatio];
    let _ = [Method::Nuts, Method::Hmc, Method::Laplace, Method::Mle];
    assert!(
        matches!(Analysis::read("absent.toml"), Err(Error::Input(message)) if message.contains("absent.toml"))
    );
    Ok(())
}

#[derive(Default)]
struct Calls([AtomicUsize; 3]);

impl Progress for Calls {
    fn notice(&self, _: &str) {
        self.0[0].fetch_add(1, Ordering::Relaxed);
    }

    fn stage(&self, _: &str, _: usize, _: usize) {
        self.0[1].fetch_add(1, Ordering::Relaxed);
    }

    fn step(&self, _: usize, _: usize) {
        self.0[2].fetch_add(1, Ordering::Relaxed);
    }

    fn should_stop(&self) -> bool {
        false
    }
}

#[test]
fn a_fit_and_its_answers() -> Result<(), Error> {
    let scratch = tempfile::tempdir().unwrap();
    let path = |name: &str| scratch.path().join(name);
    let mut settings = Settings::default();
    (settings.patients, settings.routes, settings.missing_stage) = (400, true, 0.2);
    (settings.areas, settings.spatial_share) = (4, Some(0.5));
    simulate::write(&settings, scratch.path())?;
    let analysis = Analysis::read(path("model.toml"))?;
    let mut options = FitOptions::default();
    fields!(options; method: Method, backend: Backend, device: Option<graunt::engine::Device>, chains: usize, draws: usize,
        warmup: Option<usize>, seed: u64, target_accept: Option<f64>, target_ess: Option<f64>, first_chain: usize,
        bootstrap: Option<usize>, journal: Option<PathBuf>, resume: bool);
    (
        options.chains,
        options.draws,
        options.warmup,
        options.journal,
    ) = (1, 20, Some(20), Some(path("fit")));
    let calls = Calls::default();
    let first = analysis.fit_watched(&options, &calls)?;
    assert!(
        calls
            .0
            .iter()
            .all(|count| count.load(Ordering::Relaxed) > 0)
    );
    first.save(path("fit"))?;
    options.journal = None;
    let table = Table::read(path("cohort.csv"), &Format::default())?;
    assert_eq!(
        analysis.fit_table(table, &options)?.draws("age"),
        first.draws("age")
    );
    options.first_chain = 2;
    let mut fit = Fit::merge(&[Fit::open(path("fit"))?, analysis.fit(&options)?])?;
    fit.relocate(Some(path("cohort.csv")), Some(path("life-table.csv")));
    assert_eq!(fit.analysis().model.baseline, analysis.model.baseline);

    let record: &Record = fit.record();
    fields!(record; format: u32, version: String, method: Method, backend: Backend, patients: f64, events: f64, seconds: f64,
        converged: bool, interrupted: bool, seed: u64, chains: Vec<usize>, draws: usize, gradients: u64,
        divergences: Option<usize>, deepest_trees: Option<usize>, ebfmi: Vec<Option<f64>>, log_likelihood: Option<f64>,
        aic: Option<f64>, bootstrap: Option<usize>, deviance: BTreeMap<String, Deviance>, quadrature_error: Option<f64>,
        warnings: Vec<String>);
    fields!(record.deviance["data"]; mean: f64, dic: Option<f64>);
    assert!(record.chains == [1, 2] && !record.converged && !record.warnings.is_empty());
    let age: &ParameterSummary = fit.parameter("age").unwrap();
    fields!(age; name: String, mean: Option<f64>, sd: Option<f64>, lower: Option<f64>, median: Option<f64>, upper: Option<f64>,
        mcse: Option<f64>, ess_bulk: Option<f64>, ess_tail: Option<f64>, rhat: Option<f64>);
    let priors: &[(String, String)] = fit.priors();
    assert!(fit.summary().contains(age) && !priors.is_empty());

    let mut query = Query::new(Quantity::NetSurvival, [1.0]);
    fields!(query; quantity: Quantity, times: Vec<f64>, by: Vec<String>, set: Setting, versus: Setting,
        standard: Option<Standard>, net: bool, given: Option<f64>, discount: f64, waning: Option<([f64; 2], Setting)>,
        average_over: Vec<String>, conditional_expectancy: bool, draws: Option<usize>);
    use Quantity::*;
    let all = [
        NetSurvival,
        Survival,
        ConditionalSurvival,
        ExcessHazard,
        Hazard,
        HazardRatio,
        RestrictedMean,
        Mean,
        Median,
        Quantile,
        CrudeCancer,
        CrudeOther,
        Deaths,
        YearsLost,
        LifeExpectancyLost,
    ];
    assert!(all.iter().all(|one| one.to_string().parse() == Ok(*one)
        && Quantity::names().any(|name| name == one.to_string())));
    let prediction: Prediction = fit.predict(&query)?;
    fields!(prediction; by: Vec<String>, estimates: Vec<Estimate>, notices: Vec<String>);
    fields!(prediction.estimates[0]; labels: Vec<String>, time: f64, mean: f64, sd: f64, lower: f64, upper: f64, draws: Vec<f64>);
    let people: Frame = fit.read_people(path("cohort.csv"), &[])?;
    assert!(
        (fit.predict_for(&people, &query)?.estimates[0].mean - prediction.estimates[0].mean).abs()
            < 0.02
    );
    assert_eq!(fit.predict_each_level("area", &query)?.estimates.len(), 4);
    let probability: &LevelProbability = &fit.level_probabilities()?[0];
    fields!(probability; row: usize, column: String, level: String, probability: f64);

    let (mut scenarios, mut scenario) = (Scenarios::default(), Scenario::default());
    let step = Move::new(
        "route",
        vec!["routine".into()],
        Destination::Observed(vec!["emergency".into()]),
    );
    fields!(step; column: String, from: Vec<String>, to: Destination, share: f64, subgroup: Lists, diagnosed: Option<[String; 2]>);
    assert_ne!(step.to, Destination::Given(BTreeMap::new()));
    (scenario.name, scenario.moves) = ("delay".into(), vec![step]);
    (scenarios.scenarios, scenarios.seed) = (vec![scenario], Some(1));
    assert_eq!(scenarios.columns(), ["route"]);
    query.draws = Some(10);
    assert_eq!(
        fit.scenarios(&scenarios, &query, None)?.by,
        ["scenario", "measure"]
    );

    let standings: Standings = fit.standings("area", Some(1.0))?;
    fields!(standings; column: String, time: f64, overall: f64, levels: Vec<Standing>, notices: Vec<String>);
    fields!(standings.levels[0]; label: String, patients: f64, survival: Estimate, probability_below: f64, rank: usize, rank_interval: [usize; 2]);
    let map = graunt::spatial::Map::read(path("map.geojson"), &Default::default())?.unwrap();
    assert!(standings.funnel().contains("<svg") && standings.map(&map)?.contains("<svg"));
    let report: Report = fit.report();
    fields!(report; html: String, omissions: Vec<String>);
    assert!(report.html.contains("Net survival") && report.omissions.is_empty());
    assert!(matches!(
        fit.save(path("cohort.csv/fit")),
        Err(Error::Failed(_))
    ));
    Ok(())
}
