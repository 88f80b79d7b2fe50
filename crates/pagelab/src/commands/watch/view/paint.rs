//! What the panels share: the owners' marks and colours, titles, and columns.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Borders, Widget};

/// The nearest of the 256 terminal colours to the Okabe-Ito set, which colour-blind readers can
/// tell apart. They go behind black text, to suit light and dark terminals alike.
const COLOURS: [u8; 7] = [117, 214, 36, 227, 175, 33, 166];
const BLACK: u8 = 16;
const MARKS: &[u8] = b"123456789abcdefghijklmnopqrstuvwxyz";
const COLUMN_GAP: usize = 2;

/// The character that stands for a process, so that nothing depends on colour.
pub(super) fn mark(pid: u32) -> char {
    MARKS[pid.saturating_sub(1) as usize % MARKS.len()].into()
}

#[derive(Clone, Copy)]
pub(super) struct Palette {
    pub has_colour: bool,
}

impl Palette {
    pub(super) fn owner(self, pid: u32) -> Style {
        if !self.has_colour {
            return Style::new();
        }
        let colour = COLOURS[pid.saturating_sub(1) as usize % COLOURS.len()];
        Style::new()
            .fg(Color::Indexed(BLACK))
            .bg(Color::Indexed(colour))
    }

    pub(super) fn badge(self, pid: u32) -> Span<'static> {
        Span::styled(mark(pid).to_string(), self.owner(pid))
    }
}

/// Draws a rule with a title, and returns the room below it.
pub(super) fn panel<'text>(
    area: Rect,
    buffer: &mut Buffer,
    name: &'text str,
    detail: impl Into<Line<'text>>,
) -> Rect {
    let mut title = Line::from(vec![name.bold(), " ".into()]);
    let detail = detail.into();
    if detail.width() > 0 {
        title.extend(detail.spans.into_iter().chain([" ".into()]));
    }
    let block = Block::new().borders(Borders::TOP).title(title);
    let inner = block.inner(area);
    block.render(area, buffer);
    inner
}

fn column_width(items: &[Line]) -> usize {
    items.iter().map(Line::width).max().unwrap_or(0) + COLUMN_GAP
}

/// How many of `items` [`columns`] has room for.
pub(super) fn room_for(area: Rect, items: &[Line]) -> usize {
    let columns = (usize::from(area.width) + COLUMN_GAP) / column_width(items);
    columns.max(1) * usize::from(area.height)
}

/// Lists `items` down and then across. If not all fit, the last place says how many are left.
pub(super) fn columns(area: Rect, buffer: &mut Buffer, mut items: Vec<Line>) {
    let (width, room) = (column_width(&items), room_for(area, &items));
    if items.len() > room {
        let left_out = items.drain(room.saturating_sub(1)..).count();
        items.push(format!("+{left_out} more").into());
    }
    let rows = usize::from(area.height);
    for (index, item) in items.into_iter().take(room).enumerate() {
        let (x, y) = ((index / rows * width) as u16, (index % rows) as u16);
        buffer.set_line(area.x + x, area.y + y, &item, area.width - x);
    }
}
