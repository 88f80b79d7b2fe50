//! A shell in a tmux server of its own.

use std::fs;
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(60);
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// Runs its arguments, and notes the terminal's modes around them, their process and their status.
const SCRIPT: &str = r#"
trap : HUP INT
stty -g > modes-before
sh -c 'echo $$ > pid; eval "exec $0"' "$1"
status=$?
stty -g > modes-after
echo $status > status
read -r line
"#;

pub(crate) struct Tmux(TempDir);

/// Polls until `look` gives `Ok`; if it never does, fails with its last complaint.
#[track_caller]
fn eventually<T>(look: impl Fn() -> Result<T, String>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match look() {
            Ok(found) => return found,
            Err(complaint) => assert!(Instant::now() < deadline, "{complaint}"),
        }
        sleep(BETWEEN_LOOKS);
    }
}

impl Tmux {
    /// Runs the shell command `command` in a window of 80x24.
    pub(crate) fn start(command: &str) -> Self {
        let tmux = Self(TempDir::new().unwrap());
        fs::write(tmux.0.path().join("script"), SCRIPT).unwrap();
        let window = ["new-session", "-d", "-x", "80", "-y", "24"];
        tmux.run(&[&window[..], &["sh", "script", command]].concat());
        tmux
    }

    fn command(&self) -> Command {
        let mut command = Command::new("tmux");
        command.args(["-u", "-f", "/dev/null", "-S"]);
        command.arg(self.0.path().join("socket"));
        command.current_dir(self.0.path());
        command.env_remove("TMUX").env_remove("NO_COLOR");
        command
    }

    pub(crate) fn run(&self, arguments: &[&str]) -> String {
        let output = self.command().args(arguments).output();
        let output = output.expect("tmux is needed; `make check-watch` installs it");
        assert!(output.status.success(), "{arguments:?}: {output:?}");
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    pub(crate) fn press(&self, key: &str) {
        self.run(&["send-keys", key]);
    }

    pub(crate) fn resize(&self, width: &str, height: &str) {
        self.run(&["resize-window", "-x", width, "-y", height]);
    }

    pub(crate) fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.file("pid"));
        let status = Command::new("sh").args(["-c", &kill]).status();
        assert!(status.unwrap().success());
    }

    /// Waits until `phrase` is on the screen, or has scrolled off it.
    #[track_caller]
    pub(crate) fn shows(&self, phrase: &str) {
        eventually(
            || match self.run(&["capture-pane", "-p", "-J", "-S", "-"]) {
                screen if screen.contains(phrase) => Ok(()),
                screen => Err(format!("no {phrase:?} in\n{screen}")),
            },
        );
    }

    /// Waits for a file of one line.
    #[track_caller]
    pub(crate) fn file(&self, name: &str) -> String {
        eventually(|| {
            let text = fs::read_to_string(self.0.path().join(name)).unwrap_or_default();
            let line = text.strip_suffix('\n').map(str::to_owned);
            line.ok_or(format!("{name} was never written"))
        })
    }

    /// Waits for the command's end, and checks that it left the terminal as it found it.
    #[track_caller]
    pub(crate) fn is_restored_with_status(&self, status: u8) {
        assert_eq!(self.file("status"), status.to_string());
        assert_eq!(self.file("modes-after"), self.file("modes-before"));
        let flags = "alternate screen #{alternate_on}, cursor #{cursor_flag}";
        eventually(|| match self.run(&["display-message", "-p", flags]) {
            state if state.trim() == "alternate screen 0, cursor 1" => Ok(()),
            state => Err(state),
        });
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        // It may be gone already.
        drop(self.command().arg("kill-server").output());
    }
}
