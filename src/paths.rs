//! Paths as they are compared and stored.

use std::path::{Component, Path, PathBuf};

/// A path from the root, without `..`, and without links in the part of it that exists.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let mut resolved = std::env::current_dir().unwrap_or_default();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => _ = resolved.pop(),
            _ => resolved.push(component),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    resolved
}

/// The way from `folder` to `path`, with the forward slashes that every system reads. `None` if
/// they lie on different drives.
pub(crate) fn way(path: &Path, folder: &Path) -> Option<PathBuf> {
    let (path, folder) = (resolved(path), resolved(folder));
    let mut ancestors = folder.ancestors().enumerate();
    let (steps, rest) =
        ancestors.find_map(|(steps, ancestor)| Some((steps, path.strip_prefix(ancestor).ok()?)))?;
    let down = rest.iter().map(|name| name.to_string_lossy());
    let names: Vec<_> = std::iter::repeat_n("..".into(), steps)
        .chain(down)
        .collect();
    Some(names.join("/").into())
}

/// Whether two paths have more than the root in common.
pub(crate) fn are_related(first: &Path, second: &Path) -> bool {
    let top = |path| {
        resolved(path)
            .ancestors()
            .filter(|ancestor| ancestor.parent().is_some())
            .last()
            .map(Path::to_owned)
    };
    top(first) == top(second)
}

/// A path that starts at `folder`, and that may have been written on Windows.
pub(crate) fn starting_at(folder: &Path, path: &Path) -> PathBuf {
    let as_written = resolved(&folder.join(path));
    let with_slashes = resolved(&folder.join(path.to_string_lossy().replace('\\', "/")));
    if !as_written.exists() && with_slashes.exists() {
        with_slashes
    } else {
        as_written
    }
}

/// A file's name without its folders.
pub(crate) fn file_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// A column's name as part of a file's.
pub(crate) fn stem(column: &str) -> String {
    column.replace(
        |letter: char| !letter.is_alphanumeric() && letter != '_',
        "-",
    )
}

/// A formula with its maps named without their folders, for a page that travels.
pub(crate) fn without_folders(formula: &str) -> String {
    models::spec::move_maps(formula, &|path| file_name(path).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_way_leads_back_with_either_slash() {
        let scratch = tempfile::tempdir().unwrap();
        let file = scratch.path().join("data").join("a.csv");
        let folder = scratch.path().join("fits").join("one");
        std::fs::create_dir(scratch.path().join("data")).unwrap();
        std::fs::write(&file, "").unwrap();
        assert_eq!(
            way(&file, &folder).unwrap().to_str(),
            Some("../../data/a.csv")
        );
        for written in ["../../data/a.csv", r"..\..\data\a.csv"] {
            assert_eq!(starting_at(&folder, Path::new(written)), resolved(&file));
        }
    }
}
