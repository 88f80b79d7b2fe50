//! The list of requests and frees that `buddy` and `slab` take, and how their memory is drawn.

use anyhow::{Context, Result, anyhow, ensure};

use super::input::{items, positive_size};

/// Each step is drawn, so the output grows as the square of this.
const MOST_REQUESTS: usize = 200;
const LONGEST_NAME: usize = 32;
const DRAWING_WIDTH: usize = 76;

pub(super) enum Request {
    Allocate { name: String, bytes: u64 },
    Free { name: String },
}

/// Reads `NAME=SIZE`, `SIZE` (named A, B and so on by its place) and `free:NAME`.
pub(super) fn parse(arguments: &[String]) -> Result<Vec<Request>> {
    let items = items(arguments, "requests")?;
    ensure!(
        items.len() <= MOST_REQUESTS,
        "there are {} requests: give at most {MOST_REQUESTS}",
        items.len()
    );
    let mut requests = Vec::new();
    let mut allocations = 0;
    for item in items {
        if let Some(name) = item.strip_prefix("free:") {
            requests.push(Request::Free {
                name: checked_name(name)?,
            });
            continue;
        }
        let (name, size) = match item.split_once('=') {
            Some((name, size)) => (checked_name(name)?, size),
            None => (letter_name(allocations), item),
        };
        let bytes = positive_size(size).map_err(|_| {
            anyhow!("{item:?} is no request: write a size above 0 such as 11K, or A=11K, or free:A")
        })?;
        requests.push(Request::Allocate { name, bytes });
        allocations += 1;
    }
    Ok(requests)
}

fn checked_name(name: &str) -> Result<String> {
    let is_word = name
        .chars()
        .all(|character| character.is_ascii_alphanumeric() || character == '_');
    ensure!(
        is_word && (1..=LONGEST_NAME).contains(&name.len()),
        "{name:?} is no name: use 1 to {LONGEST_NAME} letters and digits"
    );
    Ok(name.to_owned())
}

/// A to Z, then A2 to Z2, and so on.
fn letter_name(index: usize) -> String {
    let letter = char::from(b'A' + (index % 26) as u8);
    if index < 26 {
        letter.to_string()
    } else {
        format!("{letter}{}", index / 26 + 1)
    }
}

/// What is allocated, by name.
#[derive(Default)]
pub(super) struct Owners(Vec<Owner>);

pub(super) struct Owner {
    pub(super) name: String,
    pub(super) offset: u64,
    pub(super) bytes: u64,
}

impl Owners {
    /// Records a request and the offset that it got, if any.
    pub(super) fn add(&mut self, name: &str, bytes: u64, offset: Option<u64>) -> Result<()> {
        ensure!(
            self.0.iter().all(|owner| owner.name != name),
            "{name} is allocated already: free it first, or use another name"
        );
        self.0.extend(offset.map(|offset| Owner {
            name: name.to_owned(),
            offset,
            bytes,
        }));
        Ok(())
    }

    pub(super) fn remove(&mut self, name: &str) -> Result<Owner> {
        let index = self.0.iter().position(|owner| owner.name == name);
        let index = index.with_context(|| {
            format!(
                "free:{name} frees nothing, as {name} was never granted or is free already: drop it"
            )
        })?;
        Ok(self.0.remove(index))
    }

    pub(super) fn name_at(&self, offset: u64) -> Option<&str> {
        self.0
            .iter()
            .find(|owner| owner.offset == offset)
            .map(|owner| owner.name.as_str())
    }

    /// The sum of the sizes asked for.
    pub(super) fn bytes(&self) -> u64 {
        self.0.iter().map(|owner| owner.bytes).sum()
    }
}

/// Cells side by side between bars, indented and wrapped.
pub(super) fn draw(cells: impl IntoIterator<Item = String>) -> String {
    let (mut drawing, mut line) = (String::new(), String::from("  |"));
    for cell in cells {
        if line.len() + cell.len() > DRAWING_WIDTH {
            drawing += &(std::mem::replace(&mut line, "  |".into()) + "\n");
        }
        line += &format!(" {cell} |");
    }
    drawing + &line
}
