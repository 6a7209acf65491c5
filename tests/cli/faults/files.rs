use super::{case, outcome, simulated};
use crate::support::{Scratch, assert_near, rows};

#[test]
#[ignore = "needs ../shared"]
fn ordinary_files_give_the_value_that_was_found_without_graunt() {
    let net = "pohar-perme --times 5";
    let by_file = "'background.life_table=[{file=\"mxM.txt\",sex=\"male\"},{file=\"mxF.txt\",sex=\"female\"}]'";
    let entry = |number, sex| {
        format!("{{file=\"sterbetafeln.xlsx\",rate=\"qx ({number})\",sex=\"{sex}\"}}")
    };
    let by_column = format!(
        "'background.life_table=[{},{}]'",
        entry(1, "male"),
        entry(2, "female")
    );
    for (name, arguments, expected) in [
        (
            "guesses/completed-years-of-age",
            format!("{net} --with data.age.column=whole"),
            0.8506,
        ),
        ("files/daily-rates-with-long-history", net.into(), 0.5984),
        (
            "files/file-per-sex-by-letter",
            format!("{net} --with {by_file}"),
            0.5461,
        ),
        (
            "files/sexes-above-a-deep-header",
            format!("{net} --with {by_column}"),
            0.5418,
        ),
        (
            "files/two-digit-birth-years",
            "kaplan-meier --times 5".into(),
            0.3033,
        ),
    ] {
        assert_near(
            case(name).column(&format!("estimate m.toml {arguments}"), "mean")[0],
            expected,
            5e-5,
        );
    }
    let scratch = case("files/infinite-upper-bound");
    scratch.run("fit m.toml --out fit --method mle");
    assert_near(
        scratch.column("predict fit --times 12", "mean")[0],
        0.3688,
        5e-5,
    );
    let scratch = case("guesses/gdc-two-time-columns");
    scratch.run("init clinical.tsv --event vital_status=dead --out m.toml");
    assert_near(
        scratch.column("estimate m.toml kaplan-meier --times 5", "mean")[0],
        0.435,
        5e-4,
    );
}

#[test]
fn a_draft_pairs_each_event_with_its_own_time() {
    let scratch = simulated((1, 200), "rtime,recur,dtime,death", "", |_, uniform| {
        let (relapse, recur) = outcome(0.3, uniform());
        let (after, dies) = outcome(0.5, uniform());
        let death = u8::from(relapse + after < 5.0) * dies;
        format!(
            "x,y,{:.0},{recur},{:.0},{death}",
            365.0 * relapse + 1.0,
            365.0 * (relapse + after).min(5.0) + 1.0
        )
    });
    scratch.write(
        "c.csv",
        scratch
            .read("c.csv")
            .replace("t,d,", "")
            .replace("x,y,", ""),
    );
    for (event, time) in [("death", "dtime"), ("recur", "rtime")] {
        let draft = scratch.run(&format!("init c.csv --event {event}=1"));
        assert!(
            draft.contains(&format!("\ntime = {{ column = \"{time}\"")),
            "{draft}"
        );
    }
}

#[test]
fn curves_are_read_side_by_side_and_their_rows_are_read_back_exactly() {
    let scratch = Scratch::new();
    scratch.write(
        "long.csv",
        "arm,time,survival\n-a,0,1\n-a,2,0.8\n-a,4,0.6\n+b,0,1\n+b,3,0.9\n",
    );
    scratch.write(
        "pairs.csv",
        "-a,,+b,\nX,Y,X,Y\n0,1,0,1\n2,0.8,3,0.9\n4,0.6,,\n",
    );
    scratch.write("risk.csv", "time,-a,+b\n0,\"1,200\",\"1,100\"\n");
    let long = scratch.run("reconstruct long.csv --patients 1200,1100");
    assert_eq!(rows(&long).len(), 2300);
    scratch.run("reconstruct pairs.csv --at-risk risk.csv --out c.csv");
    assert_eq!(long, scratch.read("c.csv"));
    let data = "file = 'c.csv'\ntime = { column = 'time', unit = 'years' }\nevent = { column = 'event', values = [1] }";
    scratch.write(
        "m.toml",
        format!("[data]\n{data}\nreference = {{ arm = '-a' }}\n[model]\nformula = 'arm'"),
    );
    assert!(scratch.run("check m.toml").contains("arm[+b]"));
    scratch.write("empty.csv", "arm,time,survival\n");
    scratch.refuses("reconstruct empty.csv --at-risk risk.csv", &["no rows"]);
}
