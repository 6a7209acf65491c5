//! Tables, frames, maps, examples and simulated registries.

use graunt::simulate::{self, Settings, Stages, Truth};
use graunt::spatial::{self, Area, Contiguity, Entry, Field, Graph, Map, Point, ReadOptions};
use graunt::{
    BackgroundSpec, Covariate, DataSpec, Error, EventColumn, Format, Frame, Standard, Table,
    TimeColumn, TimeUnit, Values,
};

const FILE: &str = "age;sex;dx;weight\n61,5;male;1970-01-31;1\n70;female;1970-01-02;3\n";

#[test]
fn tables_and_frames() -> Result<(), Error> {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("people.csv");
    std::fs::write(&path, FILE).unwrap();
    let mut format = Format::default();
    assert!(format.is_empty());
    (format.separator, format.decimal) = (Some(";".to_owned()), Some(','));
    (
        format.encoding,
        format.sheet,
        format.header_row,
        format.dates,
    ) = (None, None, Some(1), None);
    let table = Table::read(&path, &format)?;
    assert_eq!(
        Table::from_bytes("x", FILE.as_bytes(), &format)?.fingerprint(),
        table.fingerprint()
    );
    assert_eq!(
        Table::read_columns(&path, &format, &["age"])?.numbers("age", &[])?,
        [61.5, 70.0]
    );
    assert_eq!(Table::read_sheets(&path, &format)?[0].sheet(), None);
    assert_eq!(
        (table.rows(), table.names().len(), table.row_number(0)),
        (2, 4, 2)
    );
    assert!(table.has("Sex") && table.is_numeric("age")? && table.source().ends_with("people.csv"));
    let words: [&[String]; 2] = [table.titles(), table.notices()];
    assert!(words[0].is_empty());
    assert_eq!(table.dates("dx", &[])?, [30.0, 1.0]);
    let sex = table.categories("sex", &[])?;
    assert_eq!(
        (
            sex.levels.len(),
            sex.codes,
            sex.label_codes.iter().flatten().count()
        ),
        (2, vec![1, 0], 0)
    );
    for error in [
        table.error("odd", "mend it"),
        table.cell_error(0, "age", "odd", 1),
        table.rows_error(&[0], "age", format!("{}dd", 'o'), ""),
    ] {
        assert!(matches!(Error::from(error), Error::Input(message) if message.contains("odd")));
    }
    let columns = [
        Values::Numbers(vec![0.0]),
        Values::Dates(vec![0.0]),
        Values::Texts(vec!["a".into()]),
    ];
    let made = Table::from_columns(
        "made",
        ["age_from", "weight_date", "note"].into_iter().zip(columns),
    )?;
    assert!(Standard::from_table(&made).is_err());

    let mut spec = DataSpec::new(
        &path,
        TimeColumn::new("t", TimeUnit::Days),
        EventColumn::new("d", [1]),
    );
    spec.age = Some(TimeColumn::new("age", "years".parse().unwrap()));
    spec.diagnosis = Some("dx".into());
    let mut frame = Frame::read(
        &path,
        &spec,
        Some(&BackgroundSpec::from_life_table("x", ["sex"])),
        &[],
    )?;
    assert_eq!(
        (frame.rows(), frame.names().count(), frame.row_number(1)),
        (2, 3, 3)
    );
    assert_eq!(frame.level("sex", "MALE").as_deref(), Some("male"));
    assert!(frame.has("age") && frame.source().ends_with("csv") && frame.diagnosis()?[0] > 1970.0);
    frame.take_diagnosis_from("age");
    frame.set_weights(Some(vec![1.0, 3.0]));
    frame.set("arm", "a");
    frame.insert("x", Covariate::Numeric(vec![f64::NAN, 1.0]));
    frame.insert(
        "y",
        Covariate::Categorical {
            levels: vec!["a".into()],
            codes: vec![0, 0],
        },
    );
    let x = frame.get("x")?;
    assert_eq!(
        (x.rows(), x.is_missing(0), x.missing_rows(), x.label(1)),
        (2, true, vec![0], Some("1".into()))
    );
    assert_eq!(x.to_categorical().0.len(), 1);
    assert_eq!(frame.select(&[1]).weights(), Some(&[3.0][..]));
    assert!(
        frame
            .rows_error(&[0], "x", "odd", "")
            .to_string()
            .contains("row 2")
    );
    let groups = frame.groups(&["sex".into()])?;
    assert_eq!((groups.labels.len(), &groups.codes[..]), (2, &[1, 0][..]));
    let standard = Standard::named_or_file("icss1")?;
    assert!(
        standard.group_weights(&frame, &groups).is_err()
            && standard.weights(&frame, &[0, 0]).is_err()
    );
    assert_eq!(
        Frame::of_settings(&[("age".into(), "3".into())]).numbers("age")?,
        [3.0]
    );
    assert_eq!(
        Frame::grid(&[("a".into(), vec!["1".into(), "2".into()])]).rows(),
        Frame::new(2).rows()
    );
    assert_eq!(
        TimeUnit::Months.convert(12.0, TimeUnit::Years) * TimeUnit::Weeks.days(),
        7.0
    );
    assert_eq!(TimeUnit::Days.name(), TimeUnit::Days.to_string());
    Ok(())
}

#[test]
fn simulations_examples_and_maps() -> Result<(), Error> {
    let scratch = tempfile::tempdir().unwrap();
    let mut settings = Settings::hospital_model(Settings::route_model(200).patients);
    (settings.seed, settings.stages, settings.missing_stage) = (2, Stages::Two, 0.1);
    (settings.areas, settings.area_sd, settings.spatial_share) = (9, 0.2, Some(0.5));
    (
        settings.hospitals,
        settings.hospital_sd,
        settings.routes,
        settings.rate_column,
    ) = (3, 0.1, true, false);
    (
        settings.sex_effect,
        settings.early_sex_effect,
        settings.early_emergency_effect,
    ) = (0.1, 0.1, 0.1);
    assert!([Stages::None, Stages::Four].contains(&Settings::default().stages));
    let truth: Truth = simulate::write(&settings, scratch.path())?;
    assert!(
        truth.events > 0
            && truth.extra_deaths.is_some()
            && truth.times.len() == truth.net_survival.len()
    );
    assert_eq!(truth.parameters["sd(hospital)"], 0.1);
    assert_eq!(
        Vec::from_iter(graunt::example::names().take(4)),
        ["registry", "hospitals", "routes", "trial"]
    );
    graunt::example::write("trial", &scratch.path().join("trial"))?;

    let options = ReadOptions {
        id: None,
        contiguity: Contiguity::Rook,
    };
    let map: Map = Map::read(scratch.path().join("map.geojson"), &options)?.unwrap();
    let area: &Area = &map.areas()[0];
    let corner: Point = area.rings[0][0];
    assert!(corner[0].is_finite() && !area.label.is_empty());
    assert!(Map::parse("a,b\nx,y\n", &ReadOptions::default())?.is_none());
    let graph = Graph::read(scratch.path().join("edges.csv"), &options)?;
    assert!(graph.edges().len() <= map.graph(Contiguity::Queen)?.edges().len());
    let pair = Graph::parse("from,to\nx,y\n", &options)?
        .with_islands(["z"])
        .aligned_with(&["x".into()]);
    assert_eq!(
        pair.labels(),
        Graph::from_edges(["x", "y", "z"], [(0, 1)])?.labels()
    );
    assert_eq!(
        (pair.components().len(), pair.locate(&["z".into()])?),
        (2, vec![2])
    );
    assert_eq!(pair.scaling_factors()?.iter().flatten().count(), 1);
    let notices: Vec<String> = pair.notices();
    let precision: Vec<Entry> = pair.precision()?;
    assert!(!notices.is_empty() && !precision.is_empty());
    for field in [
        Field::icar(&graph)?,
        Field::bym2(&graph)?,
        Field::leroux(&graph)?,
    ] {
        let weights = vec![1.0; field.structures().len()];
        assert!(
            spatial::log_determinant(field.coefficients(), &field.precision(&weights))?.is_finite()
        );
        assert!(!field.basis().is_empty() && !field.spectrum().is_empty());
    }
    assert!(matches!(
        pair.locate(&["q".into(), "r".into(), "s".into()]),
        Ok(_) | Err(spatial::Error::NotOnMap { .. })
    ));
    assert!(matches!(
        Graph::read("absent", &options),
        Err(spatial::Error::Io { file: _, source: _ })
    ));
    assert!(matches!(
        Graph::from_edges(["a", "a"], []),
        Err(spatial::Error::Invalid {
            file: _,
            line: _,
            problem: _,
            remedy: _
        })
    ));
    assert!(matches!(
        spatial::log_determinant(1, &[(0, 0, -1.0)]),
        Err(spatial::Error::NotPositiveDefinite)
    ));
    Ok(())
}
