//! Every file format, well formed and not.

use graunt_spatial::{Contiguity, Field, Graph, Map, ReadOptions};

use crate::{Random, ids, parse, shared};

/// One graph as an edge list, INLA, one-word-per-line INLA, GeoDa, BayesX and WinBUGS.
fn written(graph: &Graph) -> [String; 6] {
    let areas = graph.labels().len();
    let mut lists = vec![Vec::new(); areas];
    for &(a, b) in graph.edges() {
        lists[a].push(b);
        lists[b].push(a);
    }
    let each = |first: usize, after_id: &str, after_count: &str| -> String {
        let record = |(id, list): (usize, &Vec<usize>)| {
            format!(
                "{id}{after_id}{}{after_count}{}\n",
                list.len(),
                ids(list.iter().map(|area| area + first)).join(" ")
            )
        };
        (1..).zip(&lists).map(record).collect()
    };
    let pairs = graph
        .edges()
        .iter()
        .map(|(a, b)| format!("{},{}\r\n", a + 1, b + 1));
    let alone = (1..=areas).map(|id| format!("{id},\r\n"));
    [
        format!(
            "\u{feff}from,to\r\n{}",
            pairs.chain(alone).collect::<String>()
        ),
        format!("{areas}\n{}", each(1, " ", " ")),
        format!("{areas}\n{}", each(1, " ", " ").replace(' ', "\n")),
        format!("0 {areas} layer key\n{}", each(1, " ", "\n")),
        format!("{areas}\n{}", each(0, "\n", "\n")),
        format!(
            "list(num = c({}),\nadj = c(\n{}),\nsumNumNeigh = {})",
            ids(lists.iter().map(Vec::len)).join(", "),
            ids(lists.iter().flatten().map(|area| area + 1)).join(",\n"),
            2 * graph.edges().len()
        ),
    ]
}

fn rectangles(areas: &[(&str, [f64; 4])]) -> String {
    let feature = |(properties, [w, s, e, n]): &(&str, [f64; 4])| {
        format!(
            r#"{{"type":"Feature","properties":{{{properties}}},"geometry":{{"type":"Polygon",
            "coordinates":[[[{w},{s}],[{e},{s}],[{e},{n}],[{w},{n}],[{w},{s}]]]}}}}"#
        )
    };
    format!(
        r#"{{"type":"FeatureCollection","features":[{}]}}"#,
        areas.iter().map(feature).collect::<Vec<_>>().join(",")
    )
}

fn bricks() -> String {
    rectangles(&[
        (r#""code":1,"name":"base""#, [0.0, 0.0, 3.0, 1.0]),
        (r#""code":2,"name":"on top""#, [1.0, 1.0, 2.0, 2.0]),
        (r#""code":3,"name":"corner""#, [3.0, 1.0, 4.0, 2.0]),
        (r#""code":4,"name":"apart""#, [0.0, 2.001, 4.0, 3.0]),
    ])
}

fn named_edges(graph: &Graph) -> Vec<[String; 2]> {
    let mut edges: Vec<_> = graph
        .edges()
        .iter()
        .map(|&(a, b)| [a, b].map(|area| graph.labels()[area].clone()))
        .collect();
    edges.iter_mut().for_each(|edge| edge.sort());
    edges.sort();
    edges
}

#[test]
fn every_format_returns_the_graph_written() {
    let mut random = Random(3);
    for _ in 0..200 {
        let graph = random.graph();
        for text in written(&graph) {
            let read = parse(&text);
            assert_eq!(
                (read.labels(), read.edges()),
                (graph.labels(), graph.edges()),
                "{text}"
            );
        }
    }
}

#[test]
fn edge_lists_come_in_many_spellings() {
    for text in [
        "1 2\n2   3\n",
        "# map\ni\tj\n1\t2\n\n3\t2\n",
        "from;to;weight\n1;2;1\n2;3;1.0\n",
        "\"\",\"from\",\"to\"\n\"1\",2,3\n\"2\",1,2\n",
        "V1,V2\n1,2\n2,1\n2,3\n3,2",
    ] {
        let graph = parse(text);
        assert_eq!(
            (graph.labels(), graph.edges()),
            (&ids(1..=3)[..], &[(0, 1), (1, 2)][..]),
            "{text}"
        );
    }
    assert_eq!(
        parse("\"Hull, East\",York\nYork,Leeds\n").labels(),
        ["Hull, East", "Leeds", "York"]
    );
    assert_eq!(parse("A01,A02\nA03,A04\n").edges().len(), 2);
}

#[test]
fn oddities_are_reported() {
    let notices = parse("5\n0 1 1\n1 0\n2 1 3\n3 1 2\n4 0\n")
        .notices()
        .join("\n");
    for expected in [
        "\"0\" lists \"1\"",
        "start at 0",
        "2 separate groups",
        "independent effects: \"4\"",
    ] {
        assert!(notices.contains(expected), "{notices}");
    }
    assert!(parse("from,to\n1,2\n2,3\n").notices().is_empty());
}

#[test]
fn errors_name_the_file_line_and_value() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("map.txt");
    for (text, expected) in [
        ("2\n1 1 2\n2 1 7\n", "line 3: neighbour \"7\" of area \"2\""),
        (
            "3\n1 2 2\n2 1 1\n3 0\n",
            "line 2: area \"1\" does not list the 2",
        ),
        ("2\n1 x 2\n", "line 2: area \"1\" has the count \"x\""),
        ("2\n1 999999999999 2\n", "the file ends after 1"),
        ("99999999999999999999999\n", "more than 2000000 areas"),
        ("3\n1 0\n", "3 areas are declared but 1"),
        ("2\n1 0\n1 0\n", "\"1\" is listed twice"),
        (
            "from,to\r\n1,2\r\n\r\n2,3,0.5\r\n",
            "line 4: \"0.5\" follows",
        ),
        ("1,2\n,3", "line 2: \",3\" lacks an id"),
        ("list(num=c(1,1),\nadj=c(2,\n3))", "line 3: `adj` holds 3"),
        ("list(num=c(1e18,1), adj=c(2,1))", "`num` adds up to"),
        ("\"a\",9\n0,0\n", "1 of its 9 points"),
        ("{\"type\":", "not valid GeoJSON"),
        ("\0\0'\n", "not a text file"),
        ("", "no areas"),
    ] {
        std::fs::write(&path, text).unwrap();
        let error = Graph::read(&path, &ReadOptions::default())
            .unwrap_err()
            .to_string();
        assert!(
            error.contains("map.txt") && error.contains(expected),
            "{text:?}: {error}"
        );
    }
}

#[test]
fn polygons_touch_without_sharing_vertices() {
    let read = |id: &str, contiguity| {
        Graph::parse(
            &bricks(),
            &ReadOptions {
                id: Some(id.into()),
                contiguity,
            },
        )
    };
    assert_eq!(
        read("code", Contiguity::Queen).unwrap().edges(),
        [(0, 1), (0, 2)]
    );
    assert_eq!(read("name", Contiguity::Rook).unwrap().edges(), [(0, 1)]);
    assert!(
        read("nome", Contiguity::Rook)
            .unwrap_err()
            .to_string()
            .contains("one of \"code\", \"name\"")
    );
    let error = Graph::parse(&bricks(), &ReadOptions::default())
        .unwrap_err()
        .to_string();
    assert!(error.contains("\"code\", \"name\" could name"), "{error}");
    assert_eq!(Map::parse("1,2\n", &ReadOptions::default()).unwrap(), None);
}

#[test]
fn an_enclave_neighbours_its_host() {
    let graph = parse("\"in\",3\nis.in,\"out\"\n1,1\n2,1\n1,2\n\"out\",3\n0,0\n9,0\n0,9\n");
    assert_eq!(graph.edges(), [(0, 1)]);
}

#[test]
#[ignore = "needs ../shared"]
fn london_has_82_queen_edges() {
    let path = shared("maps/london_boroughs.geojson");
    let graph = Graph::read(path, &ReadOptions::default()).unwrap();
    assert_eq!((graph.labels().len(), graph.edges().len()), (33, 82));
    assert_eq!(graph.labels()[1], "Barnet");
}

#[test]
#[ignore = "needs ../shared"]
fn three_forms_of_one_map_agree() {
    let read = |name| named_edges(&Graph::read(shared(name), &ReadOptions::default()).unwrap());
    assert_eq!(read("leuksurv/Leuk.graph"), read("leuksurv/edges.csv"));
    assert_eq!(read("leuksurv/Leuk.graph"), read("leuksurv/nwengland.bnd"));
}

#[test]
fn damaged_files_give_an_error_or_a_usable_graph() {
    const PIECES: [&str; 14] = [
        "",
        "\n",
        "\r",
        " ",
        ",",
        "\"",
        "0",
        "7",
        "-1",
        "1e308",
        "99999999999",
        "é",
        ")",
        "#",
    ];
    let mut random = Random(4);
    let options = ReadOptions {
        id: Some("code".into()),
        ..ReadOptions::default()
    };
    for _ in 0..400 {
        let boundary = "\"a\",3\n0,0\n1,0\n0,1\n\"b\",3\n1,1\n1,0\n0,1\n".to_owned();
        for mut text in written(&random.graph())
            .into_iter()
            .chain([bricks(), boundary])
        {
            for _ in 0..=random.below(3) {
                let start = text.floor_char_boundary(random.below(text.len() + 1));
                let end = text.ceil_char_boundary(start + random.below(3));
                text.replace_range(start..end, PIECES[random.below(PIECES.len())]);
            }
            if let Ok(graph) = Graph::parse(&text, &options) {
                assert!(Field::icar(&graph).unwrap().coefficients() <= graph.labels().len());
            }
        }
    }
}

#[test]
fn titles_and_notes_of_an_edge_list_are_no_areas() {
    for separator in [",", ";", "\t", " "] {
        let edges = "A1,A2\nA2,A3\nA3,A4\nA4,A1\n".replace(',', separator);
        for top in [
            "sep=|\nfrom|to\n",
            "Neighbours\nfrom|to\n",
            "Table 3: neighbours, by district; 2020\n\nExported today|\nfrom|to\n",
            "Neighbours of the districts\ndistrict|borders\n",
            "Neighbours of the districts\n",
        ] {
            let text = top.replace('|', separator) + &edges + "Source: the national survey\n";
            let graph = parse(&text);
            assert_eq!(graph.labels(), ["A1", "A2", "A3", "A4"], "{text}");
            assert_eq!(graph.edges().len(), 4);
            assert!(
                graph
                    .notices()
                    .iter()
                    .any(|notice| notice.contains("national survey"))
            );
        }
    }
    let named = parse("Counties that touch\nfrom,to\nKent,East Sussex\nIsle of Wight\n");
    assert_eq!(named.labels(), ["East Sussex", "Isle of Wight", "Kent"]);
    assert_eq!(parse("Orkney,1\nSkye,2\n1,2\n2,3\n").edges().len(), 4);
}
