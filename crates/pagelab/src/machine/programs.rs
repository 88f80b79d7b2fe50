//! The flags that say what to run, and what it may see of the host.

use std::path::PathBuf;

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

    /// What no output may replace: the programs, and whatever file an argument may name.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let mut inputs = Vec::new();
        for program in self.workload().programs {
            if program.name.starts_with("guest:") {
                continue;
            }
            let after_equals = program
                .arguments
                .iter()
                .filter_map(|word| word.split_once('='));
            inputs.extend(after_equals.map(|(_, value)| PathBuf::from(value)));
            inputs.extend(
                program
                    .arguments
                    .iter()
                    .chain([&program.name])
                    .map(PathBuf::from),
            );
        }
        inputs
    }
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
