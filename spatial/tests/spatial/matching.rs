//! Matching data to maps.

use crate::{ids, parse};

const FROM_ZERO: &str = "4\n0 1 1\n1 2 0 2\n2 2 1 3\n3 1 2\n";

fn labels(text: &str) -> Vec<String> {
    text.split(' ').map(str::to_owned).collect()
}

#[test]
fn an_area_off_the_map_is_named_once() {
    let error = parse("from,to\nA,B\n")
        .locate(&labels("A Z B Z"))
        .unwrap_err()
        .to_string();
    assert!(
        error.starts_with("not on the map: \"Z\" (1 in all)"),
        "{error}"
    );
}

#[test]
fn other_spellings_match_only_when_unique() {
    assert_eq!(
        parse("01,02\n02,03\n").locate(&labels("3 1.0 02")).unwrap(),
        [2, 0, 1]
    );
    assert_eq!(
        parse("from,to\nKent,Essex\n")
            .locate(&labels("KENT"))
            .unwrap(),
        [1]
    );
    assert!(parse("from,to\nab,AB\n").locate(&labels("Ab")).is_err());
}

#[test]
fn ids_shift_only_when_certain_and_reported() {
    let error = parse(FROM_ZERO)
        .locate(&ids(1..=4))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("from 0") && error.contains("from 1"),
        "{error}"
    );

    let aligned = parse(FROM_ZERO).aligned_with(&ids(1..=4));
    assert_eq!(aligned.locate(&ids([4, 1])).unwrap(), [3, 0]);
    assert!(aligned.notices()[0].contains("area 0 is the data's area 1"));
    assert_eq!(aligned.aligned_with(&ids(0..4)).labels(), ids(0..4));

    assert!(
        parse(FROM_ZERO)
            .aligned_with(&ids([1, 4]))
            .locate(&ids([1, 4]))
            .is_err()
    );
    let doubtful = parse(FROM_ZERO).aligned_with(&ids(1..4));
    assert_eq!(doubtful.labels(), ids(0..4));
    assert!(
        doubtful
            .notices()
            .iter()
            .any(|notice| notice.contains("if the data count from 1"))
    );
}

#[test]
fn gaps_in_a_numbered_edge_list_are_islands() {
    let graph = parse("1,2\n2,4\n").aligned_with(&ids(1..=5));
    assert_eq!(graph.labels(), ids([1, 2, 4, 3]));
    assert!(
        graph
            .notices()
            .iter()
            .any(|notice| notice.ends_with("independent effects: \"3\"."))
    );
    assert!(
        graph
            .locate(&ids([5]))
            .unwrap_err()
            .to_string()
            .contains("line of its own")
    );
    assert!(
        parse("100,200\n")
            .aligned_with(&ids([150]))
            .locate(&ids([150]))
            .is_err()
    );
}
