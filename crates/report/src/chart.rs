//! Line charts for the terminal. Each series has its own symbol, so colour is only a help.

use std::fmt;

use console::{Color, measure_text_width, style};

use crate::{number, safe};

const COLUMNS: usize = 61;
const ROWS: usize = 13;
const ROWS_BETWEEN_LABELS: usize = 3;
const SYMBOLS: [char; 12] = ['o', 'x', '+', '#', '@', '%', '=', '&', '$', 'v', 's', 'z'];
const COLORS: [Color; 5] = [
    Color::Cyan,
    Color::Yellow,
    Color::Magenta,
    Color::Green,
    Color::Red,
];
const BETWEEN_POINTS: char = '·';
const SHARED_POINT: char = '*';

/// A bar that is `width` columns long at a `share` of 1.
pub(crate) fn bar(share: f64, width: usize) -> String {
    "█".repeat((share.clamp(0.0, 1.0) * width as f64).round() as usize)
}

/// How values map to one direction of a chart.
#[derive(Clone, Debug)]
pub struct Axis {
    name: String,
    label: fn(f64) -> String,
    logarithmic: bool,
    reaches: Option<f64>,
}

impl Axis {
    /// An evenly spaced axis, labelled with plain numbers. Upward, it starts at 0.
    pub fn new(name: &str) -> Self {
        Self {
            name: safe::terminal(name),
            label: |value| number::significant(value, 3),
            logarithmic: false,
            reaches: None,
        }
    }

    /// Labels the axis with a function such as [`number::time`].
    #[must_use]
    pub fn labelled(self, label: fn(f64) -> String) -> Self {
        Self { label, ..self }
    }

    /// Gives equal room to equal ratios, if every value is above 0.
    #[must_use]
    pub fn logarithmic(self, logarithmic: bool) -> Self {
        Self {
            logarithmic,
            ..self
        }
    }

    /// Stretches the axis to `value`, even if no point lies there.
    #[must_use]
    pub fn reaching(self, value: f64) -> Self {
        Self {
            reaches: Some(value),
            ..self
        }
    }
}

/// An axis fitted to its values and to the cells that it has.
struct Scale {
    least: f64,
    most: f64,
    logarithmic: bool,
    last_cell: f64,
}

impl Scale {
    fn fit(axis: &Axis, values: impl Iterator<Item = f64>, cells: usize) -> Self {
        let (least, most) = (values.chain(axis.reaches))
            .fold((f64::MAX, f64::MIN), |(least, most), value| {
                (least.min(value), most.max(value))
            });
        let logarithmic = axis.logarithmic && least > 0.0;
        Self {
            least,
            most,
            logarithmic,
            last_cell: (cells - 1) as f64,
        }
    }

    fn position(&self, value: f64) -> f64 {
        let share = match self.logarithmic {
            _ if self.most <= self.least => 0.0,
            true => (value / self.least).ln() / (self.most / self.least).ln(),
            false => (value - self.least) / (self.most - self.least),
        };
        share * self.last_cell
    }

    fn cell(&self, value: f64) -> usize {
        self.position(value).round() as usize
    }

    fn value(&self, cell: usize) -> f64 {
        let share = cell as f64 / self.last_cell;
        if self.logarithmic {
            self.least * (self.most / self.least).powf(share)
        } else {
            self.least + (self.most - self.least) * share
        }
    }

    fn note(&self) -> &'static str {
        if self.logarithmic { " (log scale)" } else { "" }
    }
}

/// A symbol, and the series whose colour it takes.
type Cell = Option<(char, usize)>;

/// Several series against one pair of axes, in under 80 columns. It prints nothing without points.
#[derive(Clone, Debug)]
pub struct Chart {
    across: Axis,
    upward: Axis,
    series: Vec<(String, Vec<(f64, f64)>)>,
    marks: Vec<(f64, String)>,
}

impl Chart {
    /// The most series that are drawn; the legend says how many more there were.
    pub const MAX_SERIES: usize = SYMBOLS.len();

    /// An empty chart.
    pub fn new(across: Axis, upward: Axis) -> Self {
        Self {
            across,
            upward,
            series: Vec::new(),
            marks: Vec::new(),
        }
    }

    /// Adds a line through `(across, upward)` points.
    pub fn series(&mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let mut points: Vec<_> = points
            .into_iter()
            .filter(|(x, y)| x.is_finite() && y.is_finite())
            .collect();
        points.sort_by(|left, right| left.0.total_cmp(&right.0));
        self.series.push((safe::terminal(name), points));
    }

    /// Puts a `^` on the lower axis. The legend explains it with `meaning`.
    pub fn mark(&mut self, across: f64, meaning: &str) {
        self.marks.push((across, safe::terminal(meaning)));
    }

    fn drawn(&self) -> impl Iterator<Item = &(String, Vec<(f64, f64)>)> {
        self.series.iter().take(Self::MAX_SERIES)
    }

    fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.drawn().flat_map(|(_, points)| points).copied()
    }

    fn plot(&self, across: &Scale, upward: &Scale) -> [[Cell; COLUMNS]; ROWS] {
        let mut grid = [[None; COLUMNS]; ROWS];
        for (series, (_, points)) in self.drawn().enumerate() {
            for pair in points.windows(2) {
                let (left, right) = (across.cell(pair[0].0), across.cell(pair[1].0));
                let (from, to) = (upward.position(pair[0].1), upward.position(pair[1].1));
                let rows = (left + 1..right).map(|column| {
                    let share = (column - left) as f64 / (right - left) as f64;
                    ((from + (to - from) * share).round() as usize, column)
                });
                for (row, column) in rows {
                    grid[row][column].get_or_insert((BETWEEN_POINTS, series));
                }
            }
            for &(x, y) in points {
                let cell = &mut grid[upward.cell(y)][across.cell(x)];
                *cell = match *cell {
                    Some((symbol, other)) if symbol != BETWEEN_POINTS && other != series => {
                        Some((SHARED_POINT, other))
                    }
                    _ => Some((SYMBOLS[series], series)),
                };
            }
        }
        grid
    }

    /// The labels under the lower axis: as many of the points' own values as have room.
    fn lower_labels(&self, across: &Scale) -> String {
        let mut values: Vec<f64> = self.points().map(|(x, _)| x).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let mut line = String::new();
        for value in values {
            let label = (self.across.label)(value);
            let start = across
                .cell(value)
                .saturating_sub(measure_text_width(&label) / 2);
            let used = measure_text_width(&line);
            if line.is_empty() || start >= used + 2 {
                line += &" ".repeat(start - used);
                line += &label;
            }
        }
        line
    }

    fn legend(&self, has_shared_points: bool) -> Vec<String> {
        let mut entries: Vec<_> = (self.drawn().enumerate())
            .filter(|(_, (name, _))| !name.is_empty())
            .map(|(series, (name, _))| format!("{} {name}", paint(Some((SYMBOLS[series], series)))))
            .collect();
        if has_shared_points {
            entries.push(format!("{SHARED_POINT} several"));
        }
        for (_, meaning) in &self.marks {
            let entry = format!("^ {meaning}");
            if !entries.contains(&entry) {
                entries.push(entry);
            }
        }
        if self.series.len() > Self::MAX_SERIES {
            entries.push(format!(
                "({} more not drawn)",
                self.series.len() - Self::MAX_SERIES
            ));
        }
        let mut lines: Vec<String> = Vec::new();
        for entry in entries {
            match lines.last_mut() {
                Some(line) if measure_text_width(line) + measure_text_width(&entry) < COLUMNS => {
                    *line += &format!("   {entry}");
                }
                _ => lines.push(entry),
            }
        }
        lines
    }
}

fn paint(cell: Cell) -> String {
    match cell {
        None => " ".to_owned(),
        Some((SHARED_POINT, _)) => SHARED_POINT.to_string(),
        Some((symbol, series)) => style(symbol).fg(COLORS[series % COLORS.len()]).to_string(),
    }
}

impl fmt::Display for Chart {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.points().next().is_none() {
            return Ok(());
        }
        let across = Scale::fit(&self.across, self.points().map(|(x, _)| x), COLUMNS);
        let mut upward = Scale::fit(&self.upward, self.points().map(|(_, y)| y), ROWS);
        if !upward.logarithmic {
            upward.least = upward.least.min(0.0);
        }
        let grid = self.plot(&across, &upward);
        let labels: [String; ROWS] = std::array::from_fn(|row| match row % ROWS_BETWEEN_LABELS {
            0 if row == 0 || upward.most > upward.least => (self.upward.label)(upward.value(row)),
            _ => String::new(),
        });
        let margin = labels
            .iter()
            .map(|label| measure_text_width(label))
            .fold(8, usize::max);

        writeln!(
            formatter,
            "{}{}",
            style(&self.upward.name).bold(),
            upward.note()
        )?;
        for (label, cells) in labels.iter().zip(&grid).rev() {
            let edge = if label.is_empty() { '│' } else { '┤' };
            let line: String = cells.iter().map(|&cell| paint(cell)).collect();
            writeln!(formatter, "{label:>margin$} {edge}{}", line.trim_end())?;
        }
        let mut rule = ['─'; COLUMNS];
        for (value, _) in &self.marks {
            if (across.least..=across.most).contains(value) {
                rule[across.cell(*value)] = '^';
            }
        }
        writeln!(formatter, "{:margin$} └{}", "", String::from_iter(rule))?;
        let name = format!(
            "{:^COLUMNS$}",
            format!("{}{}", self.across.name, across.note())
        );
        let shared = grid
            .as_flattened()
            .iter()
            .flatten()
            .any(|&(symbol, _)| symbol == SHARED_POINT);
        for line in [self.lower_labels(&across), name]
            .iter()
            .chain(&self.legend(shared))
        {
            writeln!(formatter, "{:margin$}  {}", "", line.trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(chart: &Chart) -> Vec<String> {
        console::strip_ansi_codes(&chart.to_string())
            .lines()
            .map(str::to_owned)
            .collect()
    }

    fn column_of(line: &str, symbol: char) -> Option<usize> {
        line.chars()
            .skip(10)
            .position(|character| character == symbol)
    }

    #[test]
    fn points_land_where_their_values_say() {
        let mut chart = Chart::new(Axis::new("frames"), Axis::new("time").logarithmic(true));
        chart.series("one", [(0.0, 1.0), (5.0, 100.0), (10.0, 10_000.0)]);
        chart.series("two", [(0.0, 1.0)]);
        chart.mark(5.0, "knee");
        let lines = lines(&chart);
        assert_eq!(lines[0], "time (log scale)");
        assert_eq!(column_of(&lines[1], 'o'), Some(60));
        assert!(lines[7].starts_with("     100 ┤"));
        assert_eq!(column_of(&lines[7], 'o'), Some(30));
        assert_eq!(column_of(&lines[13], '*'), Some(0));
        assert_eq!(column_of(&lines[14], '^'), Some(30));
        assert_eq!(lines[17].trim(), "o one   x two   * several   ^ knee");
    }

    #[test]
    fn no_points_draw_nothing_and_one_draws_itself() {
        let mut chart = Chart::new(Axis::new("x"), Axis::new("y").logarithmic(true));
        chart.series("none", [(f64::NAN, 1.0)]);
        assert_eq!(chart.to_string(), "");
        chart.series("zero", [(3.0, 0.0)]);
        assert_eq!(column_of(&lines(&chart)[13], 'x'), Some(0));
    }
}
