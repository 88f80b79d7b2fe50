//! Runs the built command in a scratch folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub(crate) const PAGELAB: &str = env!("CARGO_BIN_EXE_pagelab");
/// A guest that runs for hours, for tests that must not wait for its end.
pub(crate) const ENDLESS: &str = "guest:scan write 8 1000000000";

/// The top of the checkout.
pub(crate) fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The ways in which Windows programs save text: with CR LF, as marked UTF-8 and as UTF-16.
pub(crate) fn saved_on_windows(text: &str) -> [Vec<u8>; 2] {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    [marked.into_bytes(), wide]
}

/// An empty folder that commands run in.
pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The JSON values in a file, one a line.
    pub(crate) fn json_lines(&self, name: &str) -> Vec<Value> {
        self.read(name)
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// `pagelab` with these arguments, quoted as in a shell.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(PAGELAB);
        command.args(shlex::split(arguments).expect("the quotes are balanced"));
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command
            .env_remove("RUST_LOG")
            .env_remove("CLICOLOR_FORCE")
            .env_remove("COLUMNS");
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Finished {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs a shell script, in which `$0` is `pagelab`, with so little address space.
    #[cfg(target_os = "linux")]
    pub(crate) fn run_in_kilobytes(&self, kilobytes: u32, script: &str) -> Finished {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("ulimit -v {kilobytes}; {script}"), PAGELAB]);
        shell.current_dir(self.0.path()).output().unwrap().into()
    }
}

/// Runs `pagelab` in a folder of its own.
pub(crate) fn pagelab(arguments: &str) -> Finished {
    Scratch::new().run(arguments)
}

/// What a command left.
#[derive(Debug)]
pub(crate) struct Finished {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

impl Finished {
    #[track_caller]
    pub(crate) fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{self:#?}");
        self
    }

    /// Asserts status 2 and one line of error, which holds `cause`.
    #[track_caller]
    pub(crate) fn is_refused(&self, cause: &str) {
        assert_eq!(self.status, Some(2), "{self:#?}");
        assert_eq!(self.stderr.lines().count(), 1, "{self:#?}");
        assert!(self.stderr.contains(cause), "no {cause:?} in {self:#?}");
    }

    /// The result of `run --json -`, which follows the guest's output.
    #[track_caller]
    pub(crate) fn last_json(&self) -> Value {
        let line = self.stdout.lines().last().unwrap_or_default();
        serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }

    /// Standard output as JSON.
    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }
}
