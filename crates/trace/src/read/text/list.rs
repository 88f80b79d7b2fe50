//! Page lists and reference strings: numbers or names, `*` after a write, `|` for a tick.

use super::chunks::Chunks;
use super::digits::leading_digits;
use super::fields::{address, has_word, is_decimal, number, parts_fields, starts_comment};
use super::lines::{MOST_TITLE_LINES, title_note, too_long};
use crate::error::quote;
use crate::read::Sink;
use crate::{Error, Radix, Source};

const LONGEST_NAME: usize = 4096;

/// Whether `byte` only parts pages. `>` is the head of an arrow.
#[inline]
fn separates(byte: u8) -> bool {
    parts_fields(byte)
        || matches!(
            byte,
            b'[' | b']' | b'(' | b')' | b'{' | b'}' | b'<' | b'>' | b'\''
        )
}

#[inline]
fn ends_token(byte: u8) -> bool {
    separates(byte) || matches!(byte, b'*' | b'|')
}

pub(super) fn tokens(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let pieces = line
        .split(|&byte| ends_token(byte))
        .filter(|token| !token.is_empty());
    pieces.take_while(|token| !starts_comment(token))
}

/// How many bytes at the start of `sample` are a title or a label such as `refs =`. Words count as
/// one only where the pages after them are plainly not words.
pub(super) fn title_length(sample: &[u8]) -> usize {
    let is_prose = |line: &[u8]| tokens(line).any(has_word);
    let (mut length, mut titles, mut position) = (0, 0, 0);
    for line in sample.split_inclusive(|&byte| byte == b'\n') {
        if is_prose(line) {
            titles += 1;
            if titles > MOST_TITLE_LINES || tokens(&sample[length..position]).next().is_some() {
                return 0;
            }
            let label = line
                .iter()
                .position(|byte| b":=".contains(byte))
                .map(|at| at + 1);
            let label =
                label.filter(|&end| !is_prose(&line[end..]) && tokens(&line[end..]).count() > 1);
            length = position + label.unwrap_or(line.len());
        } else if tokens(line).next().is_none() && length == position {
            length += line.len();
        }
        position += line.len();
    }
    let pages_follow = sample[length..]
        .split(|&byte| byte == b'\n')
        .any(|line| tokens(line).next().is_some());
    if titles > 0 && pages_follow {
        length
    } else {
        0
    }
}

pub(super) struct List {
    radix: Radix,
    /// Whether the numbers are addresses, so that a name is a mistake.
    addresses: bool,
    pub(super) title_length: usize,
    line: LineState,
}

/// What the current line has held; it can span several chunks.
#[derive(Default)]
struct LineState {
    content: bool,
    loose_star: bool,
    in_comment: bool,
}

impl List {
    pub(super) fn new(radix: Radix, addresses: bool, title_length: usize) -> Self {
        Self {
            radix,
            addresses,
            title_length,
            line: LineState::default(),
        }
    }

    pub(super) fn read(
        mut self,
        mut chunks: Chunks,
        sink: &mut Sink,
        source: &mut Source,
    ) -> Result<(), Error> {
        loop {
            let chunk = chunks
                .next(separates)?
                .ok_or_else(|| too_long(source.lines + 1))?;
            if chunk.is_empty() {
                return Ok(());
            }
            let (title, rest) =
                chunk.split_at(std::mem::take(&mut self.title_length).min(chunk.len()));
            for line in title.split_inclusive(|&byte| byte == b'\n') {
                if tokens(line).next().is_some() {
                    source.notes.push(title_note(source.lines + 1, line));
                }
                source.lines += u64::from(line.ends_with(b"\n"));
                source.lines_passed_over = source.lines;
            }
            self.scan(rest, sink, source)
                .map_err(|problem| Error::Line {
                    number: source.lines + 1,
                    problem,
                })?;
            sink.check()?;
        }
    }

    fn scan(
        &mut self,
        mut text: &[u8],
        sink: &mut Sink,
        source: &mut Source,
    ) -> Result<(), String> {
        loop {
            text = self.plain_numbers(text, sink, source);
            let Some(&byte) = text.first() else {
                return Ok(());
            };
            let mut length = 1;
            match byte {
                b'\n' => {
                    let line = std::mem::take(&mut self.line);
                    if line.loose_star && line.content {
                        return Err(
                            "a * belongs right after its page, as in 3*; remove the gap".to_owned()
                        );
                    }
                    source.lines += 1;
                    source.lines_passed_over += u64::from(!line.content);
                }
                _ if self.line.in_comment => {
                    length = memchr::memchr(b'\n', text).unwrap_or(text.len())
                }
                b'#' if starts_comment(text) => self.line.in_comment = true,
                b'*' => self.line.loose_star = true,
                b'|' => {
                    self.line.content = true;
                    sink.tick();
                }
                _ if separates(byte) => {}
                _ => length = self.token(text, sink)?,
            }
            text = &text[length..];
        }
    }

    /// The fast path: reads decimal numbers that each end in one space, comma or newline, and
    /// gives the rest of `text`.
    #[inline]
    fn plain_numbers<'a>(
        &mut self,
        mut text: &'a [u8],
        sink: &mut Sink,
        source: &mut Source,
    ) -> &'a [u8] {
        if self.radix != Radix::Decimal || self.line.in_comment || self.line.loose_star {
            return text;
        }
        while let (value, digits @ 1..) = leading_digits::<10>(text)
            && let [end @ (b' ' | b',' | b'\n'), rest @ ..] = &text[digits..]
        {
            sink.byte(0, value, false);
            self.line.content = *end != b'\n';
            source.lines += u64::from(*end == b'\n');
            text = rest;
        }
        text
    }

    /// Reads the token at the start of `text`, and gives its length.
    #[inline]
    fn token(&mut self, text: &[u8], sink: &mut Sink) -> Result<usize, String> {
        let length = text.iter().take_while(|&&byte| !ends_token(byte)).count();
        let write = text.get(length) == Some(&b'*');
        if let Some(value) = number(&text[..length], self.radix) {
            sink.byte(0, value, write);
        } else if text.starts_with(b"//") {
            self.line.in_comment = true;
            return Ok(length);
        } else {
            self.unusual_token(&text[..length], write, sink)?;
        }
        self.line.content = true;
        Ok(length + usize::from(write))
    }

    /// A token that may be a name, or several pages parted by something rarer than a comma.
    fn unusual_token(&self, token: &[u8], write: bool, sink: &mut Sink) -> Result<(), String> {
        let text = str::from_utf8(token)
            .ok()
            .filter(|text| !text.chars().any(|c| c.is_control() || c == '\u{fffd}'));
        let text = text
            .ok_or_else(|| format!("{} is not plain text; save the file as UTF-8", quote(token)))?;
        // A full stop ends a sentence, and a dash is the shaft of an arrow.
        let text = text.strip_suffix(['.', '-']).unwrap_or(text);
        let only_numbers =
            text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(char::is_alphabetic);
        let parts = |c: char| {
            c.is_whitespace()
                || "→，、；\u{feff}\u{200b}".contains(c)
                || (only_numbers && "-:/".contains(c))
        };
        let mut pieces = text
            .split(parts)
            .filter(|piece| !piece.is_empty())
            .peekable();
        while let Some(piece) = pieces.next() {
            let write = write && pieces.peek().is_none();
            let numeric = self.addresses
                || is_decimal(piece.as_bytes())
                || number(piece.as_bytes(), self.radix).is_some();
            if numeric {
                sink.byte(0, address(piece.as_bytes(), self.radix)?, write);
            } else if piece.contains(char::is_alphabetic)
                && !piece.starts_with('#')
                && piece.len() <= LONGEST_NAME
            {
                sink.named_page(piece.as_bytes(), write);
            } else {
                return Err(format!(
                    "{} is no page; write a whole number, or a name with a letter and at most \
                     {LONGEST_NAME} bytes",
                    quote(piece.as_bytes())
                ));
            }
        }
        Ok(())
    }
}
