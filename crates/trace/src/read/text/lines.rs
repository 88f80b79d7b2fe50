//! The loop that every form with one record a line shares.

use super::chunks::{CHUNK_BYTES, Chunks};
use super::fields::{fields, has_word, is_blank_or_comment};
use crate::error::quote;
use crate::read::Sink;
use crate::{Error, Source};

/// Lines of prose allowed above the first record.
pub(super) const MOST_TITLE_LINES: usize = 5;

/// What became of a line.
pub(super) enum Line {
    Read,
    /// It is part of the form, but holds no reference.
    PassedOver,
    /// It is not of this form: a comment, a title or a mistake.
    Foreign,
}

pub(super) trait LineForm {
    /// A line of this form, for messages.
    const EXAMPLE: &'static str;

    /// An `Err` says what is wrong with a line that has the right shape.
    fn line(&mut self, line: &[u8], sink: &mut Sink) -> Result<Line, String>;

    /// Called at the end of the text.
    fn finish(&self, _source: &mut Source) -> Result<(), String> {
        Ok(())
    }
}

/// Prose, and not a record with a slip in it, which keeps its one-letter mark or its long number.
pub(super) fn could_be_title(line: &[u8]) -> bool {
    let like_record = |field: &[u8]| {
        matches!(field, [b'R' | b'W' | b'r' | b'w' | b'l' | b's'])
            || (field.len() >= 6
                && field[0].is_ascii_digit()
                && field.iter().all(u8::is_ascii_alphanumeric))
    };
    has_word(line) && (fields(line).count() > 2 || !fields(line).any(like_record))
}

pub(super) fn title_note(number: u64, line: &[u8]) -> String {
    format!("line {number}, {}, was taken as a title", quote(line))
}

pub(super) fn too_long(number: u64) -> Error {
    Error::Line {
        number,
        problem: format!(
            "it is longer than {CHUNK_BYTES} bytes; put each reference on a line of its own"
        ),
    }
}

pub(super) fn read<Form: LineForm>(
    mut form: Form,
    mut chunks: Chunks,
    sink: &mut Sink,
    source: &mut Source,
) -> Result<(), Error> {
    let mut titles = 0;
    loop {
        let chunk = chunks
            .next(|_| false)?
            .ok_or_else(|| too_long(source.lines + 1))?;
        if chunk.is_empty() {
            return form.finish(source).map_err(|problem| Error::Line {
                number: source.lines,
                problem,
            });
        }
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', chunk) {
            let line = &chunk[start..end];
            start = end + 1;
            source.lines += 1;
            let number = source.lines;
            match form
                .line(line, sink)
                .map_err(|problem| Error::Line { number, problem })?
            {
                Line::Read => sink.check()?,
                Line::PassedOver => source.lines_passed_over += 1,
                Line::Foreign if is_blank_or_comment(line) => source.lines_passed_over += 1,
                Line::Foreign
                    if sink.references() == 0
                        && titles < MOST_TITLE_LINES
                        && could_be_title(line) =>
                {
                    titles += 1;
                    source.lines_passed_over += 1;
                    source.notes.push(title_note(number, line));
                }
                Line::Foreign => {
                    let problem = format!(
                        "{} does not fit the form, {} such as \"{}\"; mend it, start it with #, \
                         or name another form with --format",
                        quote(line),
                        source.form,
                        Form::EXAMPLE
                    );
                    return Err(Error::Line { number, problem });
                }
            }
        }
    }
}
