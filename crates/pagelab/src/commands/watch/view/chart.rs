//! The effective access time over the run so far.

use pagelab_report::number::{counted, time};
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Sparkline, Widget};

use super::paint::panel;
use crate::commands::watch::session::Session;

const AXIS_WIDTH: u16 = 6;
/// A character cell shows a bar's height in eighths.
const STEPS_A_ROW: u64 = 8;

pub(super) fn draw(area: Rect, buffer: &mut Buffer, session: &Session) {
    let references = counted(session.snapshot().references, "reference");
    let area = panel(area, buffer, "Access time", format!("over {references}"));
    let [axis, plot] = Layout::horizontal([Length(AXIS_WIDTH), Fill(1)])
        .spacing(1)
        .areas(area);
    let times = session.history.access_times(plot.width);
    if times.is_empty() {
        return;
    }
    // Whole powers of ten, from 1 ns up.
    let decades = times.iter().copied().fold(10.0, f64::max).log10().ceil();
    let steps = u64::from(plot.height) * STEPS_A_ROW;
    let heights = times
        .iter()
        .map(|time| ((time.log10() / decades * steps as f64).round() as u64).max(1));
    Sparkline::default()
        .data(heights)
        .max(steps)
        .render(plot, buffer);
    let ends = [
        (axis.rows().next(), 10_f64.powf(decades)),
        (axis.rows().next_back(), 1.0),
    ];
    for (row, nanoseconds) in ends {
        let label = Line::from(time(nanoseconds)).right_aligned();
        label.render(row.unwrap_or_default(), buffer);
    }
}
