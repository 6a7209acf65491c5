//! The native part of the R package: `graunt-faces`, with R's types.

// savvy writes an `unsafe extern "C"` entry point for each function, which `../init.c` registers.
#![allow(unsafe_code, missing_docs)]

use faces::{Face, Values};
use savvy::{OwnedRawSexp, OwnedRealSexp, RawSexp, Result, Sexp, StringSexp, TypedSexp, savvy};

#[savvy]
fn lend(source: &str, names: StringSexp) -> Result<Sexp> {
    faces::lend(source, names.iter().map(str::to_owned).collect()).try_into()
}

/// The column's position from 1, or 0 if none is wanted.
#[savvy]
fn wanted(frame: &str) -> Result<Sexp> {
    i32::try_from(faces::wanted(frame).map_or(0, |position| position + 1))?.try_into()
}

/// The `values` are doubles, or positions among the `levels`.
#[savvy]
fn supply(frame: &str, kind: &str, values: Sexp, levels: StringSexp) -> Result<()> {
    let column = match (kind, values.into_typed()) {
        ("days", TypedSexp::Real(days)) => Values::Days(days.to_vec()),
        ("dates", TypedSexp::Real(days)) => Values::Dates(days.to_vec()),
        (_, TypedSexp::Real(numbers)) => Values::Numbers(numbers.to_vec()),
        // NA is the least integer, and so wraps past every level.
        (_, TypedSexp::Integer(codes)) => Values::Coded {
            codes: codes
                .iter()
                .map(|code| code.wrapping_sub(1) as u32)
                .collect(),
            levels: levels.iter().map(str::to_owned).collect(),
            is_factor: kind == "factor",
        },
        _ => return Err(savvy::Error::new("a column must hold doubles or levels")),
    };
    faces::supply(frame, column);
    Ok(())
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
fn pack(fit: &str) -> Result<Sexp> {
    Ok(OwnedRawSexp::try_from_slice(faces::pack(fit)?)?.into())
}

#[savvy]
fn revive(fit: &str, packed: RawSexp) -> Result<Sexp> {
    faces::revive(fit, packed.as_slice())?.try_into()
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
