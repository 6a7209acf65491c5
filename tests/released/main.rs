//! What the manual of each release shows must go on working. The guide from Stan runs as a doctest.

mod command;
mod library;

fn here(name: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/released")
        .join(name)
}
