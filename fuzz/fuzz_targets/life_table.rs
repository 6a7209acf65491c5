//! Any text is refused, or gives a life table without negative or infinite rates.
#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../models/src/read/life_table/mod.rs"]
mod life_table_file;
#[allow(dead_code)]
#[path = "../../models/src/spec/rates.rs"]
mod spec;

use life_table_file::Options;
use tables::{Format, Table};

libfuzzer_sys::fuzz_target!(|file: &str| {
    let Ok(table) = Table::from_bytes("fuzz", file.as_bytes(), &Format::default()) else {
        return;
    };
    for by in [&[][..], &["sex".to_owned()]] {
        let Ok((table, _)) =
            life_table_file::from_files(vec![vec![table.clone()].into()], by, &Options::default())
        else {
            continue;
        };
        for (_, stratum) in table.strata() {
            assert!(
                !table
                    .rates(stratum, 2000)
                    .iter()
                    .any(|&rate| rate < 0.0 || rate.is_infinite())
            );
        }
    }
});
