//! Flags, keys and output columns.

use std::path::Path;
use std::process::Command;

use graunt::{Analysis, Baseline, ExternalKind, RateScale, Scenarios, TimeScale};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::here;

fn graunt(folder: &Path, arguments: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_graunt"));
    let output = command
        .args(arguments.split(' '))
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{arguments}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn every_flag_is_still_offered() {
    let list = std::fs::read_to_string(here("flags.txt")).unwrap();
    for line in list.lines().filter(|line| !line.starts_with('#')) {
        let (command, words) = line.split_once(' ').unwrap();
        let help = graunt(Path::new("."), &format!("{command} -h"));
        let offered: Vec<&str> = help.split([' ', ',', '\n', ']']).collect();
        for word in words.split(' ') {
            assert!(offered.contains(&word), "graunt {command} has lost {word}");
        }
    }
}

/// Every key must be read, and written back with its value.
fn survives<T: Serialize + DeserializeOwned>(name: &str) {
    let written: toml::Table = std::fs::read_to_string(here(name))
        .unwrap()
        .parse()
        .unwrap();
    let read: T = written.clone().try_into().unwrap();
    assert_eq!(toml::Table::try_from(read).unwrap(), written);
}

fn all_read<T: DeserializeOwned>(names: &str) {
    for name in names.split_whitespace() {
        assert!(toml::Value::from(name).try_into::<T>().is_ok(), "{name}");
    }
}

#[test]
fn every_key_and_value_is_still_read() {
    survives::<Analysis>("keys.toml");
    survives::<Scenarios>("scenarios.toml");
    all_read::<Baseline>(
        "thin-plate piecewise rcs royston-parmar exponential weibull gamma log-logistic log-normal \
         generalised-gamma generalized-gamma",
    );
    all_read::<RateScale>(
        "per-year per-day per-1000 per-100000 death-probability band-death-probability \
         survival-probability",
    );
    all_read::<ExternalKind>("conditional-survival survival-bound hazard-ratio");
    all_read::<TimeScale>("log-time time");
}

#[test]
fn every_table_still_starts_with_its_columns() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    std::fs::copy(here("scenarios.toml"), folder.join("scenarios.toml")).unwrap();
    std::fs::write(folder.join("curve.csv"), "time,survival\n0,1\n1,0.5\n").unwrap();
    let fit = "--method laplace --chains 1 --draws 50 --csv";
    for (arguments, columns) in [
        (
            "simulate --out . --patients 400 --routes --hospitals 4 --missing-stage 0.2 --csv",
            "time,true_net_survival",
        ),
        (
            &format!("fit model.toml --out fit {fit}"),
            "parameter,mean,sd,q2.5,q50,q97.5,mcse,ess_bulk,ess_tail,rhat",
        ),
        (
            "predict fit net-survival --times 1 --by sex --csv",
            "sex,time,mean,sd,lower,upper",
        ),
        (
            "predict fit median --csv",
            "probability,mean,sd,lower,upper",
        ),
        (
            "estimate model.toml pohar-perme --times 1 --csv",
            "time,mean,sd,lower,upper",
        ),
        (
            "scenario fit scenarios.toml --times 1 --csv",
            "scenario,measure,time,mean,sd,lower,upper",
        ),
        (
            "funnel fit --times 1 --csv",
            "hospital,patients,time,mean,sd,lower,upper,overall,p_below,rank,rank_lower,rank_upper,outside",
        ),
        (
            "compare fit --csv",
            "fit,data_deviance,data_dic,waic,looic,looic_se,p_loo,high_pareto_k",
        ),
        ("probabilities fit --csv", "row,column,level,probability"),
        (
            "check model.toml --patient 2 --csv",
            "start,end,start_date,table_age,table_year,yearly_rate,cumulative_hazard,expected_survival",
        ),
        (
            "select model.toml --with model.formula=age --with model.missing={} --out chosen.toml --csv",
            "step,dropped,parameters,log_likelihood,aic",
        ),
        (
            "counts life-table.csv --age 60 --share sex=male --year 2010 --size 9 --times 0,1",
            "start,stop,n,r",
        ),
        ("reconstruct curve.csv --patients 4", "time,event"),
        (
            "bench --rows 300 --backend fused --seconds 0 --csv",
            "backend,rows,threads,ns_per_row,ms_per_gradient,value_error,gradient_error,peak_mb,dispatches,ess_per_second",
        ),
    ] {
        let table = graunt(folder, arguments);
        let header = format!("{},", table.lines().next().unwrap());
        assert!(
            header.starts_with(&format!("{columns},")),
            "{arguments}: {header}"
        );
    }
    let record = std::fs::read_to_string(folder.join("fit/fit.json")).unwrap();
    let record: graunt::Record = serde_json::from_str(&record).unwrap();
    assert_eq!((record.patients, record.draws), (400.0, 50));
}
