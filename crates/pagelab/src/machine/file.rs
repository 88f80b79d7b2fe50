//! The settings file: TOML, with a `format` and any of the settings.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use clap::{Args, Command};
use pagelab_kernel::Settings;
use serde_json::Value;

use super::MachineFlags;
use super::draft::{Draft, OFF};

const FORMAT: i64 = 1;
const MAX_BYTES: u64 = 1 << 20;

/// Applies the settings in the file at `path`.
pub(super) fn apply(path: &Path, draft: &mut Draft) -> Result<()> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| anyhow!("{error}; `pagelab machine > FILE` makes a settings file"))?;
    if bytes.len() as u64 > MAX_BYTES {
        bail!("a settings file holds at most 1M; `pagelab machine > FILE` makes one");
    }
    // A byte-order mark overrules UTF-8: Windows PowerShell's `>` writes UTF-16.
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
    if is_malformed {
        bail!("this is not UTF-8; save it as that");
    }
    apply_text(&text, draft)
}

pub(super) fn apply_text(text: &str, draft: &mut Draft) -> Result<()> {
    let mut table: toml::Table = text.parse().map_err(|error: toml::de::Error| {
        let before = text.bytes().take(error.span().map_or(0, |span| span.start));
        let line = 1 + before.filter(|&byte| byte == b'\n').count();
        anyhow!(
            "line {line} is not TOML: {}; `pagelab machine` shows the form",
            error.message()
        )
    })?;
    match table.remove("format").map(|format| format.as_integer()) {
        None | Some(Some(FORMAT)) => {}
        Some(Some(newer)) if newer > FORMAT => {
            bail!("it has format {newer}, and this pagelab reads up to {FORMAT}; upgrade pagelab")
        }
        Some(_) => bail!("its format is no version; write format = {FORMAT}"),
    }
    if table.contains_key("frames") && table.contains_key("memory") {
        bail!("it has both frames and memory; keep one");
    }
    for (name, value) in table {
        let settings = match value {
            toml::Value::Table(group) if name != "free_pool" => group
                .into_iter()
                .map(|(key, value)| (format!("{name}.{key}"), value))
                .collect(),
            value => vec![(name, value)],
        };
        for (key, value) in settings {
            draft
                .set(&key, serde_json::to_value(value)?)
                .with_context(|| format!("at {key}"))?;
        }
    }
    Ok(())
}

/// Every setting, each under the help of its flag.
pub(crate) fn to_toml(settings: &Settings) -> Result<String> {
    let flags = MachineFlags::augment_args(Command::new(""));
    let mut text = format!(
        "# pagelab settings, for --machine FILE. Any may be left out.\nformat = {FORMAT}\n"
    );
    let mut groups = String::new();
    for (key, value) in serde_json::to_value(settings)?
        .as_object()
        .into_iter()
        .flatten()
    {
        if let Some(group) = value.as_object().filter(|_| key != "free_pool") {
            groups += &format!("\n# In cycles, which are nanoseconds\n[{key}]\n");
            for (key, value) in group {
                groups += &format!("{key} = {}\n", toml_value(value)?);
            }
            continue;
        }
        let flag = flags.get_arguments().find(|flag| flag.get_id() == key);
        if let Some(help) = flag
            .and_then(|flag| flag.get_help())
            .map(ToString::to_string)
        {
            text += &format!("\n# {}\n", help.split(" [default").next().unwrap_or(&help));
        }
        text += &format!("{key} = {}\n", toml_value(value)?);
    }
    Ok(text + &groups)
}

fn toml_value(value: &Value) -> Result<toml::Value> {
    Ok(match value {
        Value::Null => OFF.into(),
        // TOML's integers stop at 2^63.
        Value::Number(number) if !number.is_i64() => number.to_string().into(),
        value => toml::Value::try_from(value)?,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn parse(text: &str) -> Result<Settings> {
        let mut draft = Draft::new()?;
        apply_text(text, &mut draft)?;
        draft.finish()
    }

    proptest! {
        #[test]
        fn whatever_is_accepted_prints_as_itself(
            key in "frames|memory|page_size|tlb|l2_tlb|seed|tick|free_pool|weights|cpu_costs(.base)?",
            value in r#"-?[0-9]{1,20}|"[0-9]{1,20}(K|ms|x4|:9|,2)?"|"off"|true|1\.5|\[[0-9]?\]|\{\}"#,
        ) {
            if let Ok(settings) = parse(&format!("{key} = {value}")) {
                prop_assert_eq!(parse(&to_toml(&settings).unwrap()).unwrap(), settings);
            }
        }
    }
}
