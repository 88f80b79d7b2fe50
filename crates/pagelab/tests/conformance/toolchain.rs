//! Builds RISC-V programs into cargo's scratch folder, where they stay for a look after a failure.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex, OnceLock};

use crate::harness::repository;

const COMPILER: &str = "riscv64-linux-gnu-gcc";

/// A path in the scratch folder.
pub(crate) fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("conformance");
    std::fs::create_dir_all(&folder).unwrap();
    folder.join(name)
}

/// Runs a tool that must succeed, and gives its standard output.
pub(crate) fn run_tool(command: &mut Command) -> String {
    let finished = command.output().unwrap_or_else(|error| {
        panic!(
            "cannot run {:?}: {error}; `make conformance` installs the tools",
            command.get_program()
        )
    });
    assert!(
        finished.status.success(),
        "{command:?}\n{}",
        String::from_utf8_lossy(&finished.stderr)
    );
    String::from_utf8_lossy(&finished.stdout).into_owned()
}

/// Compiles C, C++ (`.cc`) or assembly with `-O2` and `flags`. A relative `source` starts at the
/// top of the checkout. Tests that ask for the same file share one build.
pub(crate) fn compile(source: impl AsRef<Path>, flags: &str) -> PathBuf {
    let source = repository().join(source);
    let is_cpp = source
        .extension()
        .is_some_and(|extension| extension == "cc");
    build_once(&source, flags, |output| {
        let mut compiler = Command::new(if is_cpp {
            "riscv64-linux-gnu-g++"
        } else {
            COMPILER
        });
        compiler
            .args(["-O2", "-Wall", "-o"])
            .arg(output)
            .arg(&source);
        run_tool(compiler.args(flags.split_whitespace()));
    })
}

/// Links a C file as a static PIE. Debian 12's cross glibc cannot do that, and its linker cannot
/// read the newer glibc that `make conformance` fetches, so the linker is the one that Rust brings.
pub(crate) fn compile_static_pie(source: impl AsRef<Path>) -> PathBuf {
    let root = repository().join("target/static-pie-libc");
    let libc = root.join("usr/lib/riscv64-linux-gnu");
    assert!(
        libc.join("rcrt1.o").exists(),
        "{} is missing; `make conformance` fetches it",
        libc.display()
    );
    let ask = |tool, question| PathBuf::from(run_tool(Command::new(tool).arg(question)).trim());
    let object = compile(&source, "-c -fPIE");
    build_once(source.as_ref(), "-static-pie", |output| {
        let libgcc = ask(COMPILER, "-print-libgcc-file-name").with_file_name("");
        let mut linker =
            Command::new(ask("rustc", "--print=target-libdir").with_file_name("bin/rust-lld"));
        linker.args([
            "-flavor",
            "gnu",
            "-static",
            "-pie",
            "--no-dynamic-linker",
            "--eh-frame-hdr",
        ]);
        linker
            .arg("--sysroot")
            .arg(&root)
            .arg("-L")
            .arg(&libc)
            .arg("-L")
            .arg(&libgcc);
        linker.args([
            libc.join("rcrt1.o"),
            libc.join("crti.o"),
            libgcc.join("crtbeginS.o"),
            object,
        ]);
        linker.args(["-lm", "-lc", "-lgcc", "-lgcc_eh"]);
        run_tool(
            linker
                .args([libgcc.join("crtendS.o"), libc.join("crtn.o")])
                .arg("-o")
                .arg(output),
        );
    })
}

fn build_once(source: &Path, flags: &str, build: impl FnOnce(&Path)) -> PathBuf {
    static BUILDS: Mutex<BTreeMap<PathBuf, Arc<OnceLock<()>>>> = Mutex::new(BTreeMap::new());
    let [folder, stem] = [
        source.parent().and_then(Path::file_name),
        source.file_stem(),
    ]
    .map(|name| name.unwrap().display());
    let output = scratch(&format!("{folder}-{stem}{flags}").replace([' ', '/', ',', '='], ""));
    let built = BUILDS
        .lock()
        .unwrap()
        .entry(output.clone())
        .or_default()
        .clone();
    built.get_or_init(|| build(&output));
    output
}
