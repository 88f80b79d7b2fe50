//! `pagelab policies`: the replacement and allocation policies, and their options.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use pagelab_policy::allocation::AllocationSpec;
use pagelab_policy::{About, Spec};
use pagelab_report::replay::{allocator_list, policy_list};
use serde_json::json;

use crate::output::Outputs;
use crate::terminal::text_width;

const EXAMPLES: &str = "\
Examples:
  pagelab policies
  pagelab policies aging wsclock
  pagelab policies --json -";

/// The version of the JSON's layout.
const FORMAT: u32 = 1;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Flags {
    /// Describe only these
    #[arg(value_name = "POLICY")]
    policies: Vec<Spec>,
    /// Write the list as JSON instead; - is standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

pub(crate) fn execute(flags: &Flags) -> Result<ExitCode> {
    let wanted = |spec: &Spec| {
        flags.policies.is_empty()
            || flags
                .policies
                .iter()
                .any(|named| named.name() == spec.name())
    };
    let policies: Vec<About> = Spec::all()
        .filter(wanted)
        .map(|spec| spec.about())
        .collect();
    let allocators: Vec<_> = AllocationSpec::all()
        .filter(|_| flags.policies.is_empty())
        .collect();
    let mut outputs = Outputs::protecting(None::<&Path>);
    if let Some(file) = outputs.open("--json", flags.json.as_deref())? {
        let list = json!({"format": FORMAT, "policies": policies, "allocators": allocators});
        file.write_json(&list)?;
    } else {
        outputs.print(policy_list(&policies, text_width()))?;
        if !allocators.is_empty() {
            outputs.print(allocator_list(&allocators, text_width()))?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
