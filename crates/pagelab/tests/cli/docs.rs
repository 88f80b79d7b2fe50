//! Every line of every `sh` block in the README and the docs runs, a page to a folder.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::harness::{Finished, PAGELAB, Scratch, repository};

/// A line that is meant to fail ends with this and its status.
const STATUS_COMMENT: &str = "# exits with ";

fn commands(page: &str) -> Vec<String> {
    let page = page.replace("\r\n", "\n").replace("\\\n", " ");
    let blocks = page
        .split("```sh\n")
        .skip(1)
        .filter_map(|rest| rest.split("```").next());
    let lines = blocks.flat_map(str::lines).map(str::trim);
    lines
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .map(str::to_owned)
        .collect()
}

fn follow(page: &Path) -> usize {
    let scratch = Scratch::new();
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    let ours = Path::new(PAGELAB).parent().map(Path::to_owned);
    let path =
        std::env::join_paths(ours.into_iter().chain(std::env::split_paths(&inherited))).unwrap();
    let commands = commands(&fs::read_to_string(page).unwrap());
    for line in &commands {
        assert!(
            line.contains("pagelab "),
            "{}: `{line}` belongs in a console block",
            page.display()
        );
        let status = line
            .split_once(STATUS_COMMENT)
            .map_or(0, |(_, status)| status.parse().unwrap());
        let mut shell = Command::new("sh");
        shell
            .args(["-c", line])
            .env("PATH", &path)
            .current_dir(scratch.path("."))
            .stdin(Stdio::null());
        let finished = Finished::from(shell.output().unwrap());
        assert_eq!(
            finished.status,
            Some(status),
            "{}: {line}\n{}",
            page.display(),
            finished.stderr
        );
    }
    commands.len()
}

#[test]
fn every_documented_command_runs() {
    let folders = [repository(), repository().join("docs")];
    let files = folders
        .iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    let pages = files
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension() == Some("md".as_ref()));
    let followed: usize = std::thread::scope(|scope| {
        let readers: Vec<_> = pages
            .map(|page| scope.spawn(move || follow(&page)))
            .collect();
        readers
            .into_iter()
            .map(|reader| reader.join().unwrap())
            .sum()
    });
    assert!(followed >= 20, "only {followed} commands were found");
}
