//! Every task, run from Rust on tables in memory, gives the command's numbers.

use std::sync::atomic::{AtomicUsize, Ordering};

use graunt::api::*;
use graunt::{
    Analysis, Code, Fit, Format, Method, Progress, Quantity, Query, Scenarios, Table, spatial,
};

use crate::support::Scratch;

const SCENARIOS: &str = "[[scenario]]\nname = 'later'\nmove = [{ column = 'stage', from = 'I', to = 'II', share = 0.3 }]\n";
const CURVE: &str = "time,survival\n0,1\n1,0.8\n2,0.5\n3,0.4\n";
const PEOPLE: &str = "age,stage,area\n60,I,A01\n70,III,A02\n";
const COUNTS: &str = "start,stop,n,r\n1,2,200,160\n2,3,150,125\n";

/// Runs a request as another language would: through JSON, and back.
fn run<T: Task>(fill: impl FnOnce(&mut T)) -> T::Output {
    let mut request = T::default();
    fill(&mut request);
    let request: T = serde_json::from_str(&serde_json::to_string(&request).unwrap()).unwrap();
    let output = request.run(&Context::default()).unwrap().output;
    serde_json::to_string(&output).unwrap();
    output
}

fn table(name: &str, text: &str) -> Input<Table> {
    Table::from_bytes(name, text.as_bytes(), &Format::default())
        .unwrap()
        .into()
}

struct Both {
    scratch: Scratch,
    /// The same model, none of whose files exists.
    model: ModelInput,
}

impl Both {
    fn new() -> Self {
        let scratch = Scratch::new();
        scratch.run(
            "simulate --out . --patients 500 --areas 9 --spatial-share 0.5 --missing-stage 0.2",
        );
        let mut file: toml::Table = scratch.read("model.toml").parse().unwrap();
        let own = "baseline = 'weibull'\nformula = 'age + stage + icar(area, graph = \"edges.csv\")'\nmissing = { stage = 'age' }";
        file["model"] = toml::Value::Table(own.parse().unwrap());
        let external = "[[external]]\nname = 'registry'\nkind = 'conditional-survival'\nfor = { stage = 'III' }\nfile = 'counts.csv'\n";
        let text = format!("{file}\n{external}");
        for (name, content) in [
            ("model.toml", &*text),
            ("s.toml", SCENARIOS),
            ("curve.csv", CURVE),
            ("counts.csv", COUNTS),
        ] {
            scratch.write(name, content);
        }
        let mut model = ModelInput::from(toml::from_str::<Analysis>(&text).unwrap());
        let [data, life_table] =
            ["cohort.csv", "life-table.csv"].map(|name| Some(table(name, &scratch.read(name))));
        (model.inputs.data, model.inputs.life_table) = (data, life_table);
        let graph =
            spatial::Graph::read(scratch.path("edges.csv"), &spatial::ReadOptions::default())
                .unwrap();
        model.inputs.graphs.insert("area".into(), graph.into());
        model
            .inputs
            .external
            .insert("registry".into(), table("counts.csv", COUNTS));
        Self { scratch, model }
    }

    fn fit(&self, first_chain: usize) -> fit::Output {
        self.scratch.run(&format!("fit model.toml --out fit{first_chain} --chains 1 --draws 60 --first-chain {first_chain}"));
        run::<fit::Request>(|request| {
            request.model = self.model.clone();
            (
                request.options.chains,
                request.options.draws,
                request.options.first_chain,
            ) = (Some(1), Some(60), Some(first_chain));
        })
    }

    /// A fit that has been through JSON holds no patients.
    fn input(&self, fit: &Fit) -> FitInput {
        let mut input = FitInput::from(fit.clone());
        input.inputs = self.model.inputs.clone();
        input
    }

    #[track_caller]
    fn agree(&self, table: &ResultTable, command: &str) {
        assert!(!table.rows().is_empty());
        assert_eq!(
            table.to_csv(),
            self.scratch.run(&format!("{command} --csv"))
        );
    }
}

#[test]
fn tasks_on_a_fit_give_the_commands_numbers() {
    let both = Both::new();
    let [first, second] = [1, 2].map(|chain| both.fit(chain));
    assert_eq!(
        first.summary().to_csv(),
        both.scratch.read("fit1/summary.csv")
    );
    let fit = both.input(&first.fit);
    let query = Query::new(Quantity::Survival, [1.0, 4.0]);

    let predicted = run::<predict::Request>(|request| {
        (request.fit, request.query) = (fit.clone(), query.clone())
    });
    both.agree(&predicted.table(), "predict fit1 survival --times 1,4");
    let area = both
        .scratch
        .read("edges.csv")
        .lines()
        .nth(1)
        .unwrap()
        .split(',')
        .next()
        .unwrap()
        .to_owned();
    let people = PEOPLE.replace("A01", &area).replace("A02", &area);
    both.scratch.write("people.csv", &people);
    let for_others = run::<predict::Request>(|request| {
        (request.fit, request.query.times, request.newdata) =
            (fit.clone(), vec![2.0], Some(table("people.csv", &people)));
    });
    both.agree(
        &for_others.table(),
        "predict fit1 net-survival --times 2 --newdata people.csv",
    );
    let moved = run::<scenario::Request>(|request| {
        (request.fit, request.query.times, request.scenarios) = (
            fit.clone(),
            query.times.clone(),
            toml::from_str::<Scenarios>(SCENARIOS).unwrap().into(),
        );
    });
    both.agree(&moved.table(), "scenario fit1 s.toml --times 1,4");
    both.agree(
        &run::<standings::Request>(|request| request.fit = fit.clone()).table(),
        "funnel fit1",
    );
    // Rows are numbered differently, since a file has a line for its header.
    let chances = run::<probabilities::Request>(|request| request.fit = fit.clone());
    assert_eq!(
        chances.numbers("probability").unwrap(),
        both.scratch.column("probabilities fit1", "probability")
    );

    let compared = run::<compare::Request>(|request| request.fits = vec![fit.clone()]);
    assert_eq!(
        compared.numbers("looic").unwrap(),
        both.scratch.column("compare fit1", "looic")
    );
    let merged =
        run::<merge::Request>(|request| request.fits = vec![fit.clone(), both.input(&second.fit)]);
    both.scratch.run("merge fit1 fit2 --out merged");
    assert_eq!(
        merged.summary().to_csv(),
        both.scratch.read("merged/summary.csv")
    );

    both.scratch.run("plot fit1");
    both.scratch.run("report fit1");
    let [own, commands] = [
        run::<report::Request>(|request| request.fit = fit.clone()).html,
        both.scratch.read("fit1/report.html"),
    ];
    let figures = run::<figures::Request>(|request| request.fit = fit.clone());
    assert!(figures.len() > 2);
    for figure in figures {
        assert_eq!(
            figure.svg,
            both.scratch.read(&format!("fit1/{}.svg", figure.name))
        );
    }
    let survival = |page: &str| {
        page.split("<table")
            .find(|table| table.contains("averaged over"))
            .unwrap()
            .split("</table>")
            .next()
            .unwrap()
            .to_owned()
    };
    assert_eq!(survival(&own), survival(&commands));
}

#[test]
fn tasks_on_data_give_the_commands_numbers() {
    let both = Both::new();
    let (model, scratch) = (&both.model, &both.scratch);
    let checked = run::<check::Request>(|request| request.model = model.clone());
    let printed = scratch.run("check model.toml");
    let words: Vec<&str> = printed.split_whitespace().collect();
    for count in checked.table.numbers("events").unwrap() {
        assert!(
            count.is_nan() || words.contains(&&*count.to_string()),
            "{count} in {printed}"
        );
    }
    assert_eq!(
        checked.events,
        crate::support::rows(&scratch.read("cohort.csv"))
            .iter()
            .filter(|row| row["dead"] == "1")
            .count() as f64
    );
    let estimated = run::<estimate::Request>(|request| {
        (request.model, request.times) = (model.clone(), vec![1.0, 3.0])
    });
    both.agree(&estimated, "estimate model.toml pohar-perme --times 1,3");

    let keys = [
        "model.formula=rcs(age) * sex",
        "model.missing={}",
        "external=[]",
    ];
    let selected = run::<select::Request>(|request| {
        request.model = model.clone();
        request.model.overrides = keys.map(str::to_owned).into();
        request.model.inputs.graphs.clear();
        request.model.inputs.external.clear();
    });
    both.agree(
        &selected.steps,
        &format!(
            "select model.toml --out chosen.toml --with '{}'",
            keys.join("' --with '")
        ),
    );

    let mut trial = families::Questions::default();
    (trial.model, trial.horizon, trial.options.method) =
        (both.model.clone(), Some(10.0), Some(Method::Laplace));
    trial.model.overrides = vec![
        "model.formula=sex".into(),
        "model.missing={}".into(),
        "external=[]".into(),
    ];
    trial.model.inputs.graphs.clear();
    trial.model.inputs.external.clear();
    let flags = "model.toml --horizon 10 --method laplace --with model.formula=sex --with model.missing={} --with external=[] --out trial --csv";
    let compared = run::<families::Request>(|request| {
        (request.trial, request.only) = (trial.clone(), vec!["gompertz".into()])
    });
    assert_eq!(
        compared.table.to_csv(),
        scratch.run(&format!("families {flags} --only gompertz"))
    );
    let swept = run::<sweep::Request>(|request| {
        (request.trial, request.vary) = (trial.clone(), vec!["model.baseline=log-normal".into()])
    });
    assert_eq!(
        swept.table.to_csv(),
        scratch.run(&format!("sweep {flags} --vary model.baseline=log-normal"))
    );
    let states = run::<partition::Request>(|request| {
        (request.progression_free, request.overall, request.horizon) = (
            scratch.path("trial/fits/gompertz").into(),
            scratch.path("trial/fits/as-written").into(),
            Some(5.0),
        );
    });
    assert_eq!(
        states.table().to_csv(),
        scratch.run("partition trial/fits/gompertz trial/fits/as-written --horizon 5 --csv")
    );
    let rows = run::<reconstruct::Request>(|request| {
        (request.curve, request.patients) = (table("curve.csv", CURVE), vec![50])
    });
    assert_eq!(
        rows.to_csv(),
        scratch.run("reconstruct curve.csv --patients 50")
    );
    let rates = format!(
        "age,rate\n{}",
        (0..=100)
            .map(|age| format!("{age},{}\n", 1e-4 * (0.08 * f64::from(age)).exp()))
            .collect::<String>()
    );
    scratch.write("rates.csv", &rates);
    let counted = run::<counts::Request>(|request| {
        (request.life_table, request.times, request.age) =
            (Some(table("rates.csv", &rates)), vec![1.0, 2.0], vec![60.0]);
        request.size = Some(1000.0);
    });
    assert_eq!(
        counted.to_csv(),
        scratch.run("counts rates.csv --times 1,2 --age 60 --size 1000")
    );
    let draft = run::<draft::Request>(|request| request.data = model.inputs.data.clone().unwrap());
    assert_eq!(draft, scratch.run("init cohort.csv"));

    let truth = run::<simulate::Request>(|request| {
        (request.patients, request.out) = (Some(300), scratch.path("own"))
    });
    scratch.run("simulate --out commands --patients 300");
    assert_eq!(
        scratch.read("own/cohort.csv"),
        scratch.read("commands/cohort.csv")
    );
    assert!(!truth.table().rows().is_empty());
    run::<example::Request>(|request| {
        (request.name, request.out) = (Some("trial".into()), Some(scratch.path("trial")))
    });
    scratch.run("example trial --out again");
    assert_eq!(
        scratch.read("trial/model.toml"),
        scratch.read("again/model.toml")
    );
    let timed = run::<bench::Request>(|request| {
        (request.model, request.backend, request.seconds) = (
            Some(scratch.path("model.toml").into()),
            vec![graunt::Backend::Fused],
            Some(0.0),
        );
    });
    assert_eq!(
        timed.numbers("rows").unwrap(),
        scratch.column("bench model.toml --backend fused --seconds 0", "rows")
    );
    let has_adapters = devices::Request::default().run(&Context::default()).is_ok();
    assert_eq!(
        has_adapters,
        scratch
            .command("devices")
            .output()
            .unwrap()
            .status
            .success()
    );
}

/// Stops a task once it has reported a step.
#[derive(Default)]
struct Impatient(AtomicUsize);

impl Progress for Impatient {
    fn step(&self, _: usize, _: usize) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }

    fn should_stop(&self) -> bool {
        self.0.load(Ordering::Relaxed) > 0
    }
}

#[test]
fn a_caller_hears_what_was_left_out_and_can_stop_a_prediction() {
    let mut request = fit::Request::default();
    request.model = Both::new().model;
    (request.complete_cases, request.options.method) = (true, Some(Method::Laplace));
    let answer = request.run(&Context::default()).unwrap();
    let left_out = answer
        .diagnostics
        .iter()
        .find(|found| found.code == Code::RowsLeftOut)
        .unwrap();
    assert!(answer.output.fit.record().diagnostics.contains(left_out));

    let mut request = predict::Request::default();
    (request.fit, request.query.times) = (answer.output.fit.into(), vec![1.0]);
    let (impatient, mut context) = (Impatient::default(), Context::default());
    context.progress = &impatient;
    assert_eq!(request.run(&context).unwrap_err().code, Code::Cancelled);
}
