//! Figures hold their data, keep labels as text, and survive any numbers.
//!
//! Set `GRAUNT_FIGURES` to a folder to keep the figures and look at them.

use super::*;

fn around(value: f64, half: f64) -> Interval {
    Interval::new(value, value - half, value + half)
}

fn map() -> spatial::Map {
    let text = "\"a\",4\n0,50\n4,50\n4,53\n0,53\n\"b\",3\nis.in,\"a\"\n1,51\n2,51\n1,52\n\"c\",3\n4,50\n6,52\n4,53\n";
    spatial::Map::parse(text, &Default::default())
        .unwrap()
        .unwrap()
}

/// One figure of each kind, with `label` for all text and each number passed through `change`.
fn gallery(label: &str, change: impl Fn(f64) -> f64) -> Vec<(&'static str, String)> {
    let text = || label.to_owned();
    let axis = || Axis::new(label);
    let noise = |index: u32| change((f64::from(index * index % 1009) * 12.9898).sin());
    let series = |mark, colour, step: f64, count: u32| {
        let point = |time: f64| {
            (
                time,
                around(
                    change((-time / (6.0 + 4.0 * colour as f64)).exp()),
                    0.015 * time.sqrt(),
                ),
            )
        };
        Series {
            label: text(),
            colour,
            mark,
            points: (0..count)
                .map(|index| point(f64::from(index) * step))
                .collect(),
        }
    };
    let series = vec![
        series(Mark::Line, 0, 0.1, 151),
        series(Mark::Line, 1, 0.1, 151),
        series(Mark::Steps, 2, 0.5, 12),
        series(Mark::Points, 0, 2.0, 8),
    ];
    let curves = |y| {
        Curves {
            title: text(),
            x: axis(),
            y,
            series: series.clone(),
            reference: Some(0.5),
        }
        .svg()
        .to_string()
    };
    let units = (1..37)
        .map(|index| {
            (
                text(),
                0.5 + 0.06 * noise(index),
                change(0.015 + 0.001 * f64::from(index)),
            )
        })
        .collect();
    let rows = (1..6)
        .map(|index| (text(), around(noise(index).exp(), 0.09 * f64::from(index))))
        .collect();
    let columns: Vec<f64> = (0..40)
        .map(|index| 0.125 * (f64::from(index) + 0.5))
        .collect();
    let row = |age: f64| {
        (
            age,
            columns
                .iter()
                .map(|time| change((age / 30.0 - time).exp() / 20.0))
                .collect(),
        )
    };
    let surface = (20..45).map(|age| row(f64::from(2 * age))).collect();
    let bars = |scale: f64| {
        (
            text(),
            (1..4)
                .map(|index| around(change(scale * f64::from(index)), 3000.0))
                .collect(),
        )
    };
    let chains = (0..4)
        .map(|chain| {
            (0..600)
                .map(|draw| noise(draw + 700 * chain) + noise(3 * draw + chain))
                .collect()
        })
        .collect();
    let values = vec![change(0.41), f64::NAN, change(0.52)];
    vec![
        (
            "curves",
            curves(axis().percent().including(0.0).including(1.0)),
        ),
        ("log-curves", curves(axis().log())),
        (
            "funnel",
            Funnel {
                reach: 0.0,
                title: text(),
                y: axis().percent(),
                target: change(0.5),
                units,
            }
            .svg()
            .to_string(),
        ),
        (
            "forest",
            Forest {
                x: axis().log(),
                reference: Some(1.0),
                rows,
            }
            .svg()
            .to_string(),
        ),
        (
            "heat-map",
            HeatMap {
                title: text(),
                x: axis(),
                y: axis(),
                scale: axis().log(),
                columns,
                rows: surface,
            }
            .svg()
            .to_string(),
        ),
        (
            "bars",
            Bars {
                title: text(),
                x: axis(),
                y: axis(),
                groups: vec![text(); 3],
                series: vec![bars(2e3), bars(7e3)],
            }
            .svg()
            .to_string(),
        ),
        (
            "chains",
            Chains {
                title: text(),
                chains,
            }
            .svg()
            .to_string(),
        ),
        (
            "map",
            Choropleth {
                title: text(),
                scale: axis().percent(),
                map: &map(),
                values,
            }
            .svg()
            .to_string(),
        ),
    ]
}

#[test]
fn every_figure_is_a_small_svg() {
    for (name, svg) in gallery("Net survival", |value| value) {
        assert!(
            svg.starts_with("<svg ") && svg.ends_with("</svg>") && svg.len() < 150_000,
            "{name}"
        );
        if let Some(folder) = std::env::var_os("GRAUNT_FIGURES") {
            std::fs::write(
                std::path::Path::new(&folder).join(format!("{name}.svg")),
                svg,
            )
            .unwrap();
        }
    }
}

#[test]
fn labels_stay_text() {
    for (name, svg) in gallery("<script>&\"\u{1}\u{ffff}", |value| value) {
        assert!(svg.contains("&lt;script&gt;&amp;\""), "{name}");
        assert!(
            !svg.contains("<script") && !svg.contains(['\u{1}', '\u{ffff}']),
            "{name}"
        );
    }
}

#[test]
fn no_number_breaks_a_figure() {
    let changes: [fn(f64) -> f64; 8] = [
        |_| f64::NAN,
        |_| f64::INFINITY,
        |_| 0.0,
        |_| 7.0,
        |value| -value,
        |value| value * 1e99,
        |value| 1.0 + value * 1e-15,
        |value| {
            if value > 0.5 {
                f64::NAN
            } else {
                value * 1e-300
            }
        },
    ];
    let empty = [
        Curves::default().svg().to_string(),
        Funnel::default().svg().to_string(),
        Forest::default().svg().to_string(),
        HeatMap::default().svg().to_string(),
        Bars::default().svg().to_string(),
        Chains::default().svg().to_string(),
    ];
    for svg in changes
        .into_iter()
        .flat_map(|change| gallery("x", change))
        .map(|figure| figure.1)
        .chain(empty)
    {
        assert!(!svg.contains("NaN") && !svg.contains("inf") && !svg.contains("2147483"));
    }
}

#[test]
fn ticks_are_round() {
    let labels = |axis: Axis, ends: [f64; 2]| {
        axis.tight(ends)
            .ticks(6)
            .into_iter()
            .map(|tick| tick.1)
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(labels(Axis::default(), [-0.25, 0.6]), "−0.2 0 0.2 0.4 0.6");
    assert_eq!(
        labels(Axis::default().percent(), [0.0, 1.0]),
        "0% 20% 40% 60% 80% 100%"
    );
    assert_eq!(
        labels(Axis::default().log(), [0.1, 6.0]),
        "0.1 0.2 0.5 1 2 5"
    );
    assert_eq!(number(-1_234_567.0, 1.0), "−1,234,567");
}

#[test]
fn a_funnel_labels_only_its_outliers() {
    let units = vec![
        ("within".into(), 0.519, 0.01),
        ("beyond".into(), 0.48, 0.01),
    ];
    let svg = Funnel {
        reach: 0.0,
        target: 0.5,
        units,
        ..Funnel::default()
    }
    .svg()
    .to_string();
    assert!(svg.contains("beyond") && !svg.contains("within"));
}

#[test]
fn a_dense_step_curve_is_thinned() {
    let points = (0..200_000)
        .map(f64::from)
        .map(|time| (time, Interval::exact(1.0 - time / 3e5)))
        .collect();
    let series = vec![Series {
        label: String::new(),
        colour: 0,
        mark: Mark::Steps,
        points,
    }];
    assert!(
        Curves {
            series,
            ..Curves::default()
        }
        .svg()
        .to_string()
        .len()
            < 50_000
    );
}
