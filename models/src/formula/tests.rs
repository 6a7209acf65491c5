//! What formulas multiply out to.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;

fn parse(text: &str) -> Result<Formula, String> {
    Formula::parse(text, &|name| name == "sex")
}

fn names(formula: &Formula) -> Vec<String> {
    let name = |term: &Term| match (term.constant, term.varying) {
        (true, true) => format!("{}+t", term.name()),
        (false, _) => format!("{}*t", term.name()),
        (true, false) => term.name(),
    };
    formula.terms.iter().map(name).collect()
}

#[test]
fn terms_multiply_out_and_the_linear_effect_is_kept_once() {
    for (text, expected) in [
        (
            "tv(age) + s(age, knots = [43, 71]) + sex",
            "age+t s(age) sex",
        ),
        ("~ a*b + b:a", "a b a:b"),
        ("(a + b):sex + factor(sex)", "sex a:sex b:sex"),
        ("tv(rcs(age)):sex", "age:sex+t rcs(age):sex+t"),
        (
            "tv(sex, intercept = false) + `year of birth`",
            "sex*t year of birth",
        ),
        ("1", ""),
    ] {
        assert_eq!(names(&parse(text).unwrap()).join(" "), expected, "{text}");
    }
    let nested = parse("(1 | trust/hospital)").unwrap();
    assert_eq!(nested.to_string(), "(1 | trust) + (1 | trust:hospital)");
}

#[test]
fn mistakes_say_what_to_write() {
    for (text, expected) in [
        ("age +", "expected a column's name at the end"),
        ("sin(age)", "there is no function sin()"),
        ("poly(age, 2)", "there is no function poly()"),
        ("splines::ns(age, 2)", "there is no function splines::ns()"),
        ("I(age / 10)", "to the data as a column"),
        ("log(nodes + 1)", "to the data as a column"),
        ("sex + (age > 65)", "to the data as a column"),
        ("rcs(age, 4)", "name each option"),
        ("cut(age, c(45, 65))", "name each option"),
        ("age^2", "to the data as a column"),
        ("(s(age) | area)", "cannot have a random slope"),
        ("s(age, knots = [70, 40])", "increasing knots"),
        ("s(age, df = 3) + tv(s(age, df = 4))", "two sets of knots"),
        ("age:(1 | area)", "cannot be part of"),
        ("bym2(area)", "needs its map"),
        ("y ~ age", "the outcome is set in [data]"),
        (&"(".repeat(100), "limit of 16"),
        (
            "(a+b+c+d+e)*(f+g+h+i+j)*(k+l+m+n+o)*(p+q+r+s+t)",
            "limit of 500",
        ),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn simplification_keeps_margins_and_main_effects() {
    let steps = |text| -> Vec<String> {
        parse(text)
            .unwrap()
            .simplifications()
            .into_iter()
            .map(|(name, _)| name)
            .collect()
    };
    assert_eq!(
        steps("tv(rcs(age)) + tv(sex) + age:sex"),
        ["tv(rcs(age))", "tv(sex)", "age:sex"]
    );
    assert_eq!(steps("rcs(age)*sex"), ["rcs(age):sex"]);
    assert_eq!(steps("tv(age) + rcs(age) + sex"), ["tv(age)", "rcs(age)"]);
    assert!(steps("age + sex").is_empty());
}

#[test]
fn any_text_is_refused_or_survives_being_written_out() {
    let pieces = [
        "a",
        "sex",
        "`b c`",
        "+",
        "+",
        "*",
        ":",
        "(",
        ")",
        "tv(",
        "s(x)",
        "rcs(y, df = 3)",
        ",",
        "1",
        "|",
        "intercept = false",
        "factor(d, shrink = true)",
        "(1 | g)",
        "icar(h, graph = \"it's\")",
    ];
    let mut random = StdRng::seed_from_u64(1);
    let mut accepted = 0;
    for _ in 0..20_000 {
        let length = random.random_range(1..8);
        let words: Vec<&str> = (0..length)
            .map(|_| *pieces.choose(&mut random).unwrap())
            .collect();
        if let Ok(formula) = parse(&words.join(" ")) {
            let again = parse(&formula.to_string()).unwrap();
            assert_eq!(again.terms.len(), formula.terms.len(), "{formula}");
            assert_eq!(again.groupings, formula.groupings);
            accepted += 1;
        }
    }
    assert!(accepted > 500);
}
