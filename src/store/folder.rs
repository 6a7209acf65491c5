//! Replaces a set of files in a folder all at once, leaving any other files there alone.
//!
//! The new files are written to a staging folder, which is then renamed. That rename is the
//! moment of change: from then on readers prefer its files, which are moved into place one by one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use feedback::Code;

use crate::error::{Result, refuse, writing};

const STAGING: &str = ".writing";
const READY: &str = ".written";
/// It is never removed, since another process may have opened it and be about to lock it.
const LOCK: &str = ".lock";

/// The sole right to write to a folder, until it is dropped or its process ends.
pub(crate) struct Lock {
    folder: PathBuf,
    _file: File,
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self> {
        let file = fs::create_dir_all(folder)
            .and_then(|()| {
                File::options()
                    .create(true)
                    .append(true)
                    .open(folder.join(LOCK))
            })
            .map_err(|cause| writing(folder, cause))?;
        // Some network file systems have no locks, and must still be usable.
        if let Err(fs::TryLockError::WouldBlock) = file.try_lock() {
            return Err(refuse(
                Code::FolderInUse,
                folder.display(),
                "another process is fitting into this folder",
                "give each its own",
            ));
        }
        Ok(Self {
            folder: folder.to_owned(),
            _file: file,
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }
}

/// Where the current version of a file is.
pub(super) fn locate(folder: &Path, name: &str) -> PathBuf {
    let ready = folder.join(READY).join(name);
    if ready.exists() {
        ready
    } else {
        folder.join(name)
    }
}

pub(super) struct Update<'a> {
    folder: &'a Path,
}

impl<'a> Update<'a> {
    pub fn begin(lock: &'a Lock) -> Result<Self> {
        let folder = lock.folder();
        let staging = folder.join(STAGING);
        let prepare = || {
            move_into_place(folder)?;
            if staging.exists() {
                fs::remove_dir_all(&staging)?;
            }
            fs::create_dir_all(&staging)
        };
        prepare().map_err(|cause| writing(folder, cause))?;
        Ok(Self { folder })
    }

    pub fn write(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let write = || {
            let mut file = BufWriter::with_capacity(
                1 << 16,
                File::create(self.folder.join(STAGING).join(name))?,
            );
            content(&mut file)?;
            file.into_inner()?.sync_all()
        };
        write().map_err(|cause| writing(&self.folder.join(name), cause))
    }

    pub fn commit(self) -> Result<()> {
        let committed = fs::rename(self.folder.join(STAGING), self.folder.join(READY));
        committed
            .and_then(|()| move_into_place(self.folder))
            .map_err(|cause| writing(self.folder, cause))
    }
}

impl Drop for Update<'_> {
    /// An update that failed gives its space back. If that fails too, the next update clears it.
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(self.folder.join(STAGING));
    }
}

fn move_into_place(folder: &Path) -> io::Result<()> {
    let ready = folder.join(READY);
    if !ready.exists() {
        return Ok(());
    }
    for entry in fs::read_dir(&ready)? {
        let entry = entry?;
        fs::rename(entry.path(), folder.join(entry.file_name()))?;
    }
    fs::remove_dir(ready)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn readers_see_all_old_files_or_all_new_ones_wherever_an_update_stops() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        let lock = Lock::take(folder).unwrap();
        assert_eq!(Lock::take(folder).err().unwrap().code, Code::FolderInUse);
        let stage = |text: &str| {
            let update = Update::begin(&lock).unwrap();
            for name in ["a", "b"] {
                update
                    .write(name, |file| file.write_all(text.as_bytes()))
                    .unwrap();
            }
            update
        };
        let seen = || ["a", "b"].map(|name| fs::read_to_string(locate(folder, name)).unwrap());
        stage("old").commit().unwrap();

        std::mem::forget(stage("new"));
        assert_eq!(seen(), ["old", "old"]);
        fs::rename(folder.join(STAGING), folder.join(READY)).unwrap();
        assert_eq!(seen(), ["new", "new"]);
        fs::rename(folder.join(READY).join("a"), folder.join("a")).unwrap();
        assert_eq!(seen(), ["new", "new"]);

        drop(stage("abandoned"));
        assert_eq!(seen(), ["new", "new"]);
        assert_eq!(fs::read_dir(folder).unwrap().count(), 3);
    }
}
