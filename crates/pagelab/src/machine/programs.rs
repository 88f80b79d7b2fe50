//! The flags that say what to run, and what it may see of the host.

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use pagelab_kernel::{Program, Workload};

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Guest")]
pub(crate) struct ProgramFlags {
    /// Run another program beside the first, quoted as in a shell; repeats
    #[arg(long, value_name = "'PROGRAM ARG...'", value_parser = program)]
    also: Vec<Program>,
    /// The guest's /, for its loader and libraries
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    sysroot: Option<PathBuf>,
    /// Let the guest read this folder, as well as the current one; repeats
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    dir: Vec<PathBuf>,
    /// Let the guest really write in this folder; other writes are discarded; repeats
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    write: Vec<PathBuf>,
    /// Add to the guest's environment, which starts empty; repeats
    #[arg(long, value_name = "K=V", value_parser = variable)]
    env: Vec<String>,
    /// A RISC-V 64 Linux program, or a built-in such as guest:matrix. All that follows goes to it
    #[arg(
        value_name = "PROGRAM",
        required = true,
        trailing_var_arg = true,
        value_hint = ValueHint::CommandWithArguments,
        help_heading = None
    )]
    command: Vec<String>,
}

impl ProgramFlags {
    pub(crate) fn workload(&self) -> Workload {
        let first = Program::new(&self.command[0]).with_arguments(&self.command[1..]);
        let mut workload = Workload::new(first);
        workload.programs.extend(self.also.iter().cloned());
        workload.env.clone_from(&self.env);
        workload.sysroot.clone_from(&self.sysroot);
        workload.dirs.clone_from(&self.dir);
        workload.write_dirs.clone_from(&self.write);
        workload
    }

    /// What no output may replace.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let programs = self.workload().programs;
        (programs.iter())
            .flat_map(|program| named_files(program, self.sysroot.as_deref()))
            .collect()
    }
}

/// The host's files that may be the program, and those that its arguments may name.
pub(crate) fn named_files(program: &Program, sysroot: Option<&Path>) -> Vec<PathBuf> {
    if program.name.starts_with("guest:") {
        return Vec::new();
    }
    let arguments = program.arguments.iter().map(String::as_str);
    let after_equals = (arguments.clone()).filter_map(|word| Some(word.split_once('=')?.1));
    let mut files = Vec::new();
    for name in arguments.chain(after_equals).chain([program.name.as_str()]) {
        files.push(PathBuf::from(name));
        files.extend((sysroot.zip(name.strip_prefix('/'))).map(|(root, name)| root.join(name)));
    }
    if let Some(root) = sysroot.filter(|_| !program.name.contains('/')) {
        files.extend(["usr/bin", "bin"].map(|folder| root.join(folder).join(&program.name)));
    }
    files.retain(|path| path.is_file());
    files
}

fn program(text: &str) -> Result<Program, String> {
    let words = shlex::split(text).ok_or("a quote is left open; close it")?;
    let (name, arguments) = words
        .split_first()
        .ok_or("name a program, such as guest:scan")?;
    Ok(Program::new(name).with_arguments(arguments))
}

fn variable(text: &str) -> Result<String, String> {
    match text.split_once('=') {
        Some((name, _)) if !name.is_empty() => Ok(text.to_owned()),
        _ => Err("write NAME=value".to_owned()),
    }
}
