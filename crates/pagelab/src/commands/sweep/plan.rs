//! What a sweep will run, checked before any of it does.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result};
use pagelab_kernel::{RunError, Settings, Workload};
use pagelab_report::sweep::Position;
use serde_json::json;
use xxhash_rust::xxh3::Xxh3;

use crate::machine::{Grid, named_files};

/// Of a longer file only the length counts beyond this, so that a sweep starts at once.
const MAX_FINGERPRINTED_BYTES: u64 = 1 << 30;

/// One of several equal parts of a sweep.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shard {
    number: usize,
    out_of: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text
            .split_once('/')
            .map(|(number, out_of)| (number.parse(), out_of.parse()))
        {
            Some((Ok(number), Ok(out_of))) if (1..=out_of).contains(&number) => {
                Ok(Self { number, out_of })
            }
            _ => Err("write K/N with K from 1 to N, such as 2/8"),
        }
    }
}

pub(super) struct Plan {
    grid: Grid,
    pub(super) workload: Workload,
    id: String,
    files: Option<String>,
}

impl Plan {
    /// Checks the settings of every run, and fingerprints them with the programs and the files
    /// that their arguments name.
    pub(super) fn new(grid: Grid, workload: Workload) -> Result<Self> {
        let mut plan = Self {
            grid,
            workload,
            id: String::new(),
            files: None,
        };
        let mut digest = Xxh3::new();
        for index in 0..plan.grid.len() {
            let settings = plan.about(index, plan.settings(index))?;
            serde_json::to_writer(&mut digest, &(settings, plan.grid.point(index)))?;
        }
        let Workload {
            programs,
            env,
            sysroot,
            dirs,
            write_dirs,
            ..
        } = &plan.workload;
        let folders = [sysroot.as_slice(), dirs, write_dirs].map(|paths| {
            paths
                .iter()
                .map(|path| path.to_string_lossy())
                .collect::<Vec<_>>()
        });
        serde_json::to_writer(
            &mut digest,
            &json!([env!("CARGO_PKG_VERSION"), env, folders]),
        )?;
        let mut files = None;
        for program in programs {
            serde_json::to_writer(&mut digest, &(&program.name, &program.arguments))?;
            fingerprint(Path::new(&program.name), u64::MAX, &mut digest)?;
            // Apart from the id, which stored sweeps without `files` must still match.
            for path in named_files(program, sysroot.as_deref()) {
                fingerprint(
                    &path,
                    MAX_FINGERPRINTED_BYTES,
                    files.get_or_insert_with(Xxh3::new),
                )?;
            }
        }
        let text_of = |digest: Xxh3| format!("{:016x}", digest.digest());
        (plan.id, plan.files) = (text_of(digest), files.map(text_of));
        Ok(plan)
    }

    /// The numbers of the runs in a shard. Neighbours cost about the same, so they are dealt out
    /// in turn.
    pub(super) fn share(&self, shard: Option<Shard>) -> Vec<usize> {
        let Shard { number, out_of } = shard.unwrap_or(Shard {
            number: 1,
            out_of: 1,
        });
        (number - 1..self.grid.len()).step_by(out_of).collect()
    }

    pub(super) fn settings(&self, index: usize) -> Result<Settings> {
        self.grid.settings(index)
    }

    pub(super) fn position(&self, index: usize) -> Position {
        let mut position = Position::default();
        position.id.clone_from(&self.id);
        position.files.clone_from(&self.files);
        position.index = index;
        position.runs = self.grid.len();
        position.point = self.grid.point(index);
        position
    }

    /// Adds to an error which run it is about, unless it would befall every run.
    pub(super) fn about<T>(&self, index: usize, result: Result<T>) -> Result<T> {
        let cause = result.as_ref().err().and_then(anyhow::Error::downcast_ref);
        if self.grid.len() == 1 || matches!(cause, Some(RunError::Start(_))) {
            return result;
        }
        result.with_context(|| format!("in the run with {}", self.position(index).describe()))
    }
}

/// Adds at most `limit` bytes of a file, and then its length. One that cannot be opened gets a
/// better message once it is needed.
fn fingerprint(path: &Path, limit: u64, digest: &mut Xxh3) -> Result<()> {
    let Some(Ok(file)) = path.is_file().then(|| File::open(path)) else {
        return Ok(());
    };
    let copied = io::copy(&mut (&file).take(limit), digest);
    if copied.with_context(|| format!("cannot read {}", path.display()))? == limit {
        digest.update(&file.metadata()?.len().to_le_bytes());
    }
    Ok(())
}
