//! Draws saved as they come, so that a run that is killed or runs out of disk loses nothing.
//!
//! Each chain has one file that only grows. An entry is its length, a checksum, a tag and a body:
//! a draw's statistics and position, or a checkpoint in JSON. Reading stops at the first torn entry.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use feedback::{Code, Diagnostic, Progress, option, text};
use models::fit::FitOptions;
use parking_lot::Mutex;
use sampler::{Checkpoint, Draw, Saved};
use xxhash_rust::xxh3::xxh3_64;

use super::bytes::{STATS, from_bytes, json, stat_numbers, stats_from, to_bytes};
use super::folder::Lock;
use super::identity::Run;
use super::output::Drafts;
use crate::error::{Result, refuse, writing};

const FOLDER: &str = "unfinished-draws";
const IDENTITY: &str = "run.json";
const DRAW: u8 = 0;
const CHECKPOINT: u8 = 1;
/// Checkpoints are larger than draws, and the draws after the last one are simply replayed.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(2);

pub(crate) struct Journal {
    folder: PathBuf,
    chains: Vec<Mutex<ChainFile>>,
    saved: Mutex<Vec<Saved>>,
    failure: OnceLock<Diagnostic>,
}

struct ChainFile {
    file: File,
    last_checkpoint: Option<Instant>,
}

impl ChainFile {
    fn take_turn_at_checkpoint(&mut self) -> bool {
        let is_due = self
            .last_checkpoint
            .is_none_or(|last| last.elapsed() >= CHECKPOINT_INTERVAL);
        if is_due {
            self.last_checkpoint = Some(Instant::now());
        }
        is_due
    }
}

fn run_in(folder: &Path) -> Option<Run> {
    serde_json::from_slice(&fs::read(folder.join(IDENTITY)).ok()?).ok()
}

/// An earlier release's run, or one whose identity is lost, is never taken for this one.
fn identity_in(folder: &Path) -> Option<String> {
    let has_draws = folder.join("chain-1").exists();
    (run_in(folder).map(|run| run.draws_from)).or(has_draws.then(String::new))
}

/// Whether a fit's folder holds an unfinished run.
pub(crate) fn exists(fit_folder: &Path) -> bool {
    identity_in(&fit_folder.join(FOLDER)).is_some()
}

/// The unfinished run in a fit's folder.
pub(crate) fn unfinished(fit_folder: &Path) -> Option<Run> {
    run_in(&fit_folder.join(FOLDER))
}

/// Removes the draws of a run that has finished. Those of any other run stay, with a notice.
pub(crate) fn finish(lock: &Lock, run: Option<&Run>, progress: &dyn Progress) -> Result<()> {
    let folder = lock.folder().join(FOLDER);
    match identity_in(&folder) {
        Some(identity) if run.is_some_and(|run| run.draws_from == identity) => {
            fs::remove_dir_all(&folder).map_err(|cause| writing(&folder, cause))?
        }
        Some(_) => progress.diagnostic(&spared(&folder)),
        None => {}
    }
    Ok(())
}

fn spared(folder: &Path) -> Diagnostic {
    let problem = format!(
        "The unfinished draws of another run are kept in {}",
        folder.display()
    );
    Diagnostic::notice(Code::Resuming, problem).with_remedy(text![
        "repeat that run with ",
        option("resume"),
        " to finish it, or remove them"
    ])
}

/// Makes the journal's folder that of this run: any other run's is set aside, and this run's own
/// is brought back if it was.
fn make_current(
    fit_folder: &Path,
    identity: &str,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<()> {
    let folder = fit_folder.join(FOLDER);
    let failed = |cause| writing(&folder, cause);
    let aside =
        |identity: &str| fit_folder.join(format!("{FOLDER}-{:016x}", xxh3_64(identity.as_bytes())));
    let candidate = aside(identity);
    match identity_in(&folder) {
        Some(other) if other == identity => return Ok(()),
        Some(_) if options.resume && !candidate.exists() => {
            return Err(refuse(
                Code::BadOption,
                fit_folder.display(),
                "its unfinished run has other data, another model or other settings",
                text![
                    "repeat the original run, or leave out ",
                    option("resume"),
                    " to start another"
                ],
            ));
        }
        Some(other) => {
            fs::rename(&folder, aside(&other)).map_err(failed)?;
            progress.diagnostic(&spared(&aside(&other)));
        }
        // The identity is written before any draws, so there are none here.
        None => _ = fs::remove_dir_all(&folder),
    }
    if candidate.exists() {
        return fs::rename(candidate, &folder).map_err(failed);
    }
    fs::create_dir_all(&folder).map_err(failed)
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
        lock: &Lock,
        run: &Run,
        dimension: usize,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<Self> {
        make_current(lock.folder(), &run.draws_from, options, progress)?;
        let folder = lock.folder().join(FOLDER);
        let failed = |cause| writing(&folder, cause);
        let bytes = json(run)?;
        let mut identity = Drafts::default();
        identity.add(&folder.join(IDENTITY), |file| file.write_all(&bytes))?;
        identity.commit()?;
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
        let notice =
            |words: String| progress.diagnostic(&Diagnostic::notice(Code::Resuming, words));
        match saved.iter().map(|saved| saved.chain.stats.len()).sum() {
            0 if options.resume => {
                notice("There are no saved draws to resume from, so the run starts afresh".into())
            }
            0 => {}
            count => notice(format!("Resuming from {count} saved draws")),
        }
        Ok(Self {
            folder,
            chains,
            saved: Mutex::new(saved),
            failure: OnceLock::new(),
        })
    }

    fn append(&self, chain: usize, tag: u8, body: &[u8]) {
        let content = [&[tag], body].concat();
        let entry = [
            &(content.len() as u64).to_le_bytes()[..],
            &xxh3_64(&content).to_le_bytes(),
            &content,
        ]
        .concat();
        if self.failure.get().is_none()
            && let Err(cause) = self.chains[chain].lock().file.write_all(&entry)
        {
            let remedy = text![
                "the draws so far are safe: make room, and run it again with ",
                option("resume")
            ];
            self.failure
                .get_or_init(|| writing(&self.folder, cause).with_remedy(remedy));
        }
    }
}

impl models::fit::Journal for Journal {
    fn take_saved(&self) -> Vec<Saved> {
        std::mem::take(&mut *self.saved.lock())
    }

    fn add_draw(&self, chain: usize, draw: &Draw) {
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
    fn add_checkpoint(&self, chain: usize, checkpoint: &Checkpoint) {
        let is_due = self.chains[chain].lock().take_turn_at_checkpoint();
        if is_due && let Ok(body) = json(checkpoint) {
            self.append(chain, CHECKPOINT, &body);
        }
    }

    fn failure(&self) -> Option<&Diagnostic> {
        self.failure.get()
    }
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
