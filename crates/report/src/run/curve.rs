//! The memory that a run needs, as text.

use pagelab_kernel::{MemoryCurve, Outcome};

use crate::chart::{Axis, Chart};
use crate::number::{bytes, count, significant, time};
use crate::table::Table;

const WIDTH: usize = 80;
/// The terminal's chart has about this many columns.
const CHARTED_SIZES: u64 = 61;

/// A slowdown as `--slowdown` takes it.
pub(crate) fn slowdown(share: f64) -> String {
    format!("{}%", significant(share * 100.0, 3))
}

/// How the slowdowns were reckoned, and how far to trust them.
pub(crate) fn method(outcome: &Outcome, curve: &MemoryCurve) -> String {
    let [ample, fault, writeback] = [
        curve.ample_cycles,
        curve.fault_cycles,
        curve.writeback_cycles,
    ]
    .map(|cycles| time(cycles as f64));
    let mut text = format!(
        "The faults are counted from this run's references. A slowdown is an estimate: extra time \
         over the {ample} in ample memory, at {fault} for each further fault and {writeback} for \
         each write-back."
    );
    if outcome.processes.len() > 1 {
        text += " With several processes the faults are estimates too: in another memory they \
                 would take turns differently, and one would run while another waits.";
    }
    text
}

/// The faults of lru against memory, and the memory for each slowdown; empty without a curve.
pub fn memory_needed(outcome: &Outcome) -> String {
    let Some(curve) = &outcome.curve else {
        return String::new();
    };
    let mut text = String::new();
    if let [first, .., last] = curve.points[..] {
        let upward = Axis::new("Faults of lru").logarithmic(true);
        let mut chart = Chart::new(Axis::new("frames"), upward);
        let points = (0..CHARTED_SIZES).map(|column| {
            let frames = first.frames + (last.frames - first.frames) * column / (CHARTED_SIZES - 1);
            let reached = curve.points.partition_point(|point| point.frames <= frames);
            (frames as f64, curve.points[reached - 1].faults as f64)
        });
        chart.series("", points);
        text = format!("{chart}\n");
    }
    let mut table =
        Table::new(["for a slowdown of", "frames", "memory", "faults of lru"]).left([0]);
    for need in &curve.needs {
        table.row([
            format!("at most {}", slowdown(need.slowdown)),
            count(need.frames),
            bytes(need.bytes),
            count(need.faults),
        ]);
    }
    format!(
        "\n{text}{table}{}\n",
        textwrap::fill(&method(outcome, curve), WIDTH)
    )
}
