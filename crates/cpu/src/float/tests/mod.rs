//! Cases worked on paper, the host's path against the soft one, and both against Berkeley SoftFloat.

#[cfg(all(
    feature = "softfloat-judge",
    target_arch = "x86_64",
    target_os = "linux"
))]
mod berkeley;
mod host_path;
mod operands;
mod paper;
