//! The native part of the R package: `graunt-faces`, with R's types.

// savvy writes an `unsafe extern "C"` entry point for each function, which `../init.c` registers.
#![allow(unsafe_code, missing_docs)]

use faces::{Face, Values};
use savvy::{ListSexp, OwnedRealSexp, Result, Sexp, StringSexp, TypedSexp, savvy};

/// A column from doubles, a `Date` or a factor, with the factor's levels.
fn values((column, levels): (Sexp, Sexp)) -> Values {
    match (column.into_typed(), levels.into_typed()) {
        (TypedSexp::Real(numbers), TypedSexp::Null(_)) => Values::Numbers(numbers.to_vec()),
        (TypedSexp::Real(days), _) => Values::Dates(days.to_vec()),
        // NA is the least integer, and so wraps past every level.
        (TypedSexp::Integer(codes), TypedSexp::String(levels)) => Values::Coded {
            codes: codes
                .iter()
                .map(|code| code.wrapping_sub(1) as u32)
                .collect(),
            levels: levels.iter().map(str::to_owned).collect(),
        },
        _ => Values::Numbers(Vec::new()),
    }
}

/// Beside each column are its levels, `NULL` for numbers, or anything else for dates.
#[savvy]
fn table(source: &str, names: StringSexp, columns: ListSexp, levels: ListSexp) -> Result<Sexp> {
    let mut each = columns.values_iter().zip(levels.values_iter()).map(values);
    let table = faces::table(source, names.iter().map(str::to_owned).collect(), &mut each);
    table.map_err(savvy::Error::new)?.try_into()
}

#[savvy]
fn start(task: &str, keywords: &str) -> Result<Sexp> {
    faces::start(Face::R, task, keywords).try_into()
}

#[savvy]
fn poll(run: &str) -> Result<Sexp> {
    faces::poll(run).try_into()
}

#[savvy]
fn numbers(run: &str, number: i32) -> Result<Sexp> {
    Ok(OwnedRealSexp::try_from_slice(faces::numbers(run, number.try_into()?))?.into())
}

#[savvy]
fn cancel(run: &str) -> Result<()> {
    faces::cancel(run);
    Ok(())
}

#[savvy]
fn release(handle: &str) -> Result<()> {
    faces::release(handle);
    Ok(())
}
