//! Draws saved as they come, so that a run that is killed or runs out of disk loses nothing.
//!
//! Each chain has one file that only grows. An entry is its length, a checksum, a tag and a body:
//! a draw's statistics and position, or a checkpoint in JSON. Reading stops at the first torn entry.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use sampler::{Checkpoint, Draw, Saved};
use xxhash_rust::xxh3::xxh3_64;

use super::store::{STATS, checksum, from_bytes, json, stat_numbers, stats_from, to_bytes};
use super::{Fit, FitOptions, Progress};
use crate::error::{Error, Result};

const FOLDER: &str = "unfinished-draws";
const IDENTITY: &str = "run";
const DRAW: u8 = 0;
const CHECKPOINT: u8 = 1;
/// Checkpoints are larger than draws, and the draws after the last one are simply replayed.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(2);

pub(super) struct Journal {
    folder: PathBuf,
    chains: Vec<Mutex<ChainFile>>,
    failure: OnceLock<io::Error>,
    /// Locked while the run lasts, so that no second process writes here.
    _identity: File,
}

struct ChainFile {
    file: File,
    last_checkpoint: Option<Instant>,
}

pub(super) fn exists(fit_folder: &Path) -> bool {
    fit_folder.join(FOLDER).join(IDENTITY).exists()
}

pub(super) fn discard(fit_folder: &Path) -> Result<()> {
    let folder = fit_folder.join(FOLDER);
    if exists(fit_folder) {
        fs::remove_dir_all(&folder).map_err(|cause| Error::writing(&folder, cause))
    } else {
        Ok(())
    }
}

impl Fit {
    /// A checksum of all that decides a chain's draws. More draws or chains leave it unchanged.
    pub(super) fn run_identity(&self, settings: &sampler::Settings) -> Result<String> {
        let sampler::Settings {
            algorithm,
            warmup,
            seed,
            target_accept,
            first_chain,
            ..
        } = settings;
        let record = &self.record;
        let run = (
            algorithm,
            warmup,
            seed,
            target_accept,
            first_chain,
            record.backend,
            &record.version,
        );
        Ok(checksum(&json(&(
            self.model_identity()?,
            &record.checksums,
            run,
        ))?))
    }
}

fn open_for_update(path: &Path) -> io::Result<File> {
    File::options()
        .read(true)
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
}

impl Journal {
    /// Opens the journal in a fit's folder, with whatever it holds of the same run.
    pub fn open(
        fit_folder: &Path,
        identity: &str,
        dimension: usize,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<(Self, Vec<Saved>)> {
        let folder = fit_folder.join(FOLDER);
        let failed = |cause| Error::writing(&folder, cause);
        let mut lock = fs::create_dir_all(&folder)
            .and_then(|()| open_for_update(&folder.join(IDENTITY)))
            .map_err(failed)?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::input(
                fit_folder.display(),
                "another process is sampling into this folder",
                "give each its own --out",
            ));
        }
        let mut earlier = Vec::new();
        lock.read_to_end(&mut earlier).map_err(failed)?;
        if earlier != identity.as_bytes() {
            if !earlier.is_empty() && options.resume {
                let problem = "its unfinished run has other data, another model or other settings";
                return Err(Error::input(
                    fit_folder.display(),
                    problem,
                    "repeat the original command, or leave out --resume to start again",
                ));
            }
            if !earlier.is_empty() {
                progress
                    .notice("The unfinished draws of a different run in this folder are replaced.");
            }
            restart(&folder, &mut lock, identity).map_err(failed)?;
        }
        let (mut chains, mut saved) = (Vec::new(), Vec::new());
        for chain in 1..=options.chains {
            let mut file =
                open_for_update(&folder.join(format!("chain-{chain}"))).map_err(failed)?;
            saved.push(recover(&mut file, dimension).map_err(failed)?);
            chains.push(Mutex::new(ChainFile {
                file,
                last_checkpoint: None,
            }));
        }
        match saved.iter().map(|saved| saved.chain.stats.len()).sum() {
            0 if options.resume => progress
                .notice("There are no saved draws to resume from, so the run starts afresh."),
            0 => {}
            count => progress.notice(&format!("Resuming from {count} saved draws.")),
        }
        Ok((
            Self {
                folder,
                chains,
                failure: OnceLock::new(),
                _identity: lock,
            },
            saved,
        ))
    }

    pub fn add_draw(&self, chain: usize, draw: &Draw) {
        self.append(
            chain,
            DRAW,
            &to_bytes(
                stat_numbers(draw.stats)
                    .into_iter()
                    .chain(draw.position.iter().copied()),
            ),
        );
    }

    /// A checkpoint only saves time, so one that cannot be written as JSON is left out.
    pub fn add_checkpoint(&self, chain: usize, checkpoint: &Checkpoint) {
        let is_due = self.chains[chain].lock().is_ok_and(|mut chain| {
            let is_due = chain
                .last_checkpoint
                .is_none_or(|last| last.elapsed() >= CHECKPOINT_INTERVAL);
            if is_due {
                chain.last_checkpoint = Some(Instant::now());
            }
            is_due
        });
        if is_due && let Ok(body) = json(checkpoint) {
            self.append(chain, CHECKPOINT, &body);
        }
    }

    fn append(&self, chain: usize, tag: u8, body: &[u8]) {
        let content = [&[tag], body].concat();
        let entry = [
            &(content.len() as u64).to_le_bytes()[..],
            &xxh3_64(&content).to_le_bytes(),
            &content,
        ]
        .concat();
        if let Some(mut chain) = self.chains[chain]
            .lock()
            .ok()
            .filter(|_| !self.has_failed())
            && let Err(cause) = chain.file.write_all(&entry)
        {
            self.failure.get_or_init(|| cause);
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.get().is_some()
    }

    pub fn close(self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |cause| {
            Err(Error::writing(&self.folder, format!("{cause}. The draws so far are safe: make room, and run the same command with --resume")))
        })
    }
}

/// The chains go before the identity changes, so that a crash between the two mixes no runs.
fn restart(folder: &Path, identity_file: &mut File, identity: &str) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name() != IDENTITY {
            fs::remove_file(entry.path())?;
        }
    }
    identity_file.set_len(0)?;
    identity_file.rewind()?;
    identity_file.write_all(identity.as_bytes())
}

/// The next whole entry's content, and what follows it.
fn next_entry(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (sum, rest) = rest.split_first_chunk()?;
    let (content, rest) =
        rest.split_at_checked(usize::try_from(u64::from_le_bytes(*length)).ok()?)?;
    (xxh3_64(content) == u64::from_le_bytes(*sum)).then_some((content, rest))
}

/// Reads a chain's whole entries, and leaves the file ready to continue after them.
fn recover(file: &mut File, dimension: usize) -> io::Result<Saved> {
    let (mut bytes, mut saved) = (Vec::new(), Saved::default());
    file.read_to_end(&mut bytes)?;
    let mut rest = &bytes[..];
    while let Some((content, after)) = next_entry(rest) {
        match content.split_first() {
            Some((&DRAW, body)) if body.len() == 8 * (STATS + dimension) => {
                let numbers = from_bytes(body);
                saved.chain.stats.push(stats_from(&numbers));
                saved.chain.positions.extend_from_slice(&numbers[STATS..]);
            }
            Some((&CHECKPOINT, body)) => {
                saved.checkpoint = serde_json::from_slice(body).ok().or(saved.checkpoint)
            }
            _ => break,
        }
        rest = after;
    }
    file.set_len((bytes.len() - rest.len()) as u64)?;
    file.seek(io::SeekFrom::End(0))?;
    Ok(saved)
}
