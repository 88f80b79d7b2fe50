//! The text forms.

mod chunks;
mod detect;
mod digits;
mod fields;
mod lackey;
mod lines;
mod list;
mod records;
mod table;

use encoding_rs::{Encoding, UTF_8};

use self::chunks::Chunks;
pub(super) use self::chunks::encoding;
use self::fields::{is_blank_or_comment, is_decimal, is_numeral, tell_radix};
use self::lackey::Lackey;
use self::list::List;
use self::records::{AddressRw, Arc, Dinero, LoadStore, Pin};
use self::table::{Layout, Table};
use super::{Input, Pages, Sink};
use crate::event::Event;
use crate::{Error, Format, Radix, ReadOptions, Source, ThirdColumn};

const DEFAULT_PAGE_SIZE: u64 = 4096;
const SAMPLE_LINES: usize = 2000;

pub(super) struct Reader<'a> {
    chunks: Chunks<'a>,
    form: Form,
}

enum Form {
    List(List),
    AddressRw(AddressRw),
    LoadStore(LoadStore),
    Lackey,
    Pin,
    Dinero(Dinero),
    Arc,
    Table(Box<Table>),
}

impl<'a> Reader<'a> {
    /// Settles the form and its details, and puts them in `source`.
    pub(super) fn open(
        input: Input<'a>,
        encoding: Option<&'static Encoding>,
        options: &ReadOptions,
        source: &mut Source,
    ) -> Result<Self, Error> {
        let encoding = encoding.unwrap_or(UTF_8);
        source.encoding = Some(encoding.name());
        let chunks = Chunks::new(input, encoding)?;
        let form = Form::settle(chunks.sample(), options, source)?;
        Ok(Self { chunks, form })
    }

    pub(super) fn expect_no_title(&mut self) {
        if let Form::List(list) = &mut self.form {
            list.title_length = 0;
        }
    }

    pub(super) fn read(self, sink: &mut Sink, source: &mut Source) -> Result<(), Error> {
        match self.form {
            Form::List(list) => list.read(self.chunks, sink, source),
            Form::AddressRw(form) => lines::read(form, self.chunks, sink, source),
            Form::LoadStore(form) => lines::read(form, self.chunks, sink, source),
            Form::Lackey => lines::read(Lackey, self.chunks, sink, source),
            Form::Pin => lines::read(Pin::default(), self.chunks, sink, source),
            Form::Dinero(form) => lines::read(form, self.chunks, sink, source),
            Form::Arc => lines::read(Arc, self.chunks, sink, source),
            Form::Table(form) => lines::read(*form, self.chunks, sink, source),
        }
    }
}

impl Form {
    fn settle(sample: &[u8], options: &ReadOptions, source: &mut Source) -> Result<Self, Error> {
        let lines = sample
            .split(|&byte| byte == b'\n')
            .filter(|line| !is_blank_or_comment(line));
        let lines: Vec<&[u8]> = lines.take(SAMPLE_LINES).collect();
        let above = sample
            .split(|&byte| byte == b'\n')
            .take_while(|line| is_blank_or_comment(line));
        let comment = above.filter_map(|line| line.strip_prefix(b"#")).last();
        let layout = Layout::of(&lines, comment, options);
        let chose_a_column = options.column.is_some() || options.write_column.is_some();
        let given = options.format.or(chose_a_column.then_some(Format::Csv));
        source.form = given.unwrap_or_else(|| detect::form(&lines, &layout, &mut source.notes));

        let notes = &mut source.notes;
        let (form, radix) = match source.form {
            Format::AddressRw => {
                let addresses = lines
                    .iter()
                    .filter_map(|line| Some(AddressRw::shape(line)?.address));
                let radix = options
                    .radix
                    .unwrap_or_else(|| tell_radix(addresses, notes));
                (Self::AddressRw(AddressRw(radix)), radix)
            }
            Format::LoadStore => {
                let records: Vec<_> = lines
                    .iter()
                    .filter_map(|line| LoadStore::shape(line))
                    .collect();
                let addresses = records.iter().map(|(access, _)| access.address);
                let radix = options
                    .radix
                    .unwrap_or_else(|| tell_radix(addresses, notes));
                let thirds: Vec<_> = records.iter().map(|&(_, third)| third).collect();
                let third = options
                    .third_column
                    .unwrap_or_else(|| tell_third_column(&thirds, notes));
                (Self::LoadStore(LoadStore(radix, third)), radix)
            }
            Format::Lackey => (Self::Lackey, Radix::Hexadecimal),
            Format::Pin => (Self::Pin, Radix::Hexadecimal),
            Format::Dinero => {
                let radix = options.radix.unwrap_or(Radix::Hexadecimal);
                (Self::Dinero(Dinero(radix)), radix)
            }
            Format::Arc => return Ok(Self::Arc),
            Format::Csv => return Ok(Self::Table(Box::new(Table::new(&layout, options, source)?))),
            _ => return Ok(Self::List(settle_list(sample, options, source))),
        };
        source.radix = Some(radix);
        source.page_size = Some(options.page_size.unwrap_or(DEFAULT_PAGE_SIZE));
        Ok(form)
    }
}

/// The course that uses process ids has two processes, 0 and 1; gaps soon exceed that.
fn tell_third_column(thirds: &[Option<&[u8]>], notes: &mut Vec<String>) -> ThirdColumn {
    if thirds.iter().all(Option::is_none) {
        return ThirdColumn::Gap;
    }
    let (meaning, wording) = match thirds
        .iter()
        .all(|third| matches!(third, Some(b"0" | b"1")))
    {
        true => (
            ThirdColumn::Process,
            "a process id, each with its own pages",
        ),
        false => (ThirdColumn::Gap, "a gap in instructions, and ignored"),
    };
    notes.push(format!(
        "the third column was taken as {wording}; --third-column process or gap settles it"
    ));
    meaning
}

fn settle_list(sample: &[u8], options: &ReadOptions, source: &mut Source) -> List {
    let title_length = list::title_length(sample);
    let tokens = sample[title_length..]
        .split(|&byte| byte == b'\n')
        .flat_map(list::tokens);
    let tokens: Vec<&[u8]> = tokens.take(SAMPLE_LINES).collect();
    // `a b c` are names, but `0041f7a0` and `0x1f` are numbers.
    let is_hexadecimal = |token: &&[u8]| {
        !is_decimal(token) && token.len() > 2 && token.iter().any(u8::is_ascii_digit)
    };
    let hexadecimal =
        tokens.iter().all(|token| is_numeral(token)) && tokens.iter().any(is_hexadecimal);
    let radix = options.radix.unwrap_or_else(|| match options.page_size {
        Some(size @ 2..) if size.is_power_of_two() || hexadecimal => {
            tell_radix(tokens.iter().copied(), &mut source.notes)
        }
        _ if hexadecimal
            && tokens
                .iter()
                .all(|token| token.len() <= 16 || token.starts_with(b"0x")) =>
        {
            Radix::Hexadecimal
        }
        _ => Radix::Decimal,
    });
    let long_numbers = 2 * tokens
        .iter()
        .filter(|token| is_decimal(token) && token.len() >= 8)
        .count()
        > tokens.len();
    if options.page_size.is_none() && (hexadecimal || long_numbers) {
        let note = "the numbers were taken as pages; if they are addresses, give --page-size 4K \
            (--page-size 1 confirms pages)";
        source.notes.push(note.to_owned());
    }
    source.page_size = options.page_size;
    source.radix = Some(radix);
    List::new(radix, options.page_size > Some(1), title_length)
}

/// The pages of a `--preload` string, which are never addresses.
pub(crate) fn read_preload(text: &str, pages: &mut Pages) -> Result<Vec<Event>, Error> {
    let mut events = Vec::new();
    let mut sink = Sink::new(pages, 1, &mut events);
    let chunks = Chunks::new(Box::new(text.as_bytes()), UTF_8)?;
    let outcome =
        List::new(Radix::Decimal, false, 0).read(chunks, &mut sink, &mut Source::new(None));
    outcome.map_err(|error| Error::Plan(format!("--preload, {error}")))?;
    sink.finish()?;
    Ok(events)
}
