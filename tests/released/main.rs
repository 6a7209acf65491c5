//! A program written against each release. It must compile and pass unchanged in every later one,
//! so only ever add to it.

mod command;
mod files;
mod inference;
mod survival;

fn here(name: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/released")
        .join(name)
}
