//! Scales, and the layers of a chart as SVG, by plotters.
//!
//! A layer is far wider than a screen, and the page looks at it through a window that zooming
//! moves. Labels lie outside that window, so they never stretch. The style sheet gives the colours.

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use serde::Serialize;

use super::unit::Unit;

const LAYER_WIDTH: u32 = 100_000;
/// The height of a plot in pixels, and a layer's units in each of them.
pub(super) const HEIGHT: u32 = 170;
const UNITS_IN_PIXEL: u32 = 10;
const MOST_TICKS: usize = 6;
/// Values that span a smaller ratio are easier to read on a linear scale.
const LEAST_LOGARITHMIC_SPAN: f64 = 30.0;

/// One direction of a chart.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Scale {
    pub title: String,
    pub unit: Unit,
    pub logarithmic: bool,
    pub least: f64,
    pub most: f64,
}

impl Scale {
    /// A scale that just holds `values`.
    pub(super) fn fitting(
        title: &str,
        unit: Unit,
        logarithmic: bool,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        let ends = values.into_iter().map(|value| (value, value));
        let ends = ends.reduce(|(least, most), (value, _)| (least.min(value), most.max(value)));
        let (least, most) = ends.unwrap_or_default();
        Self {
            title: title.to_owned(),
            unit,
            logarithmic: logarithmic && least > 0.0,
            least,
            most: if most > least {
                most
            } else {
                least + least.max(1.0)
            },
        }
    }

    /// Widens the scale to round ends, from 0 if it is linear, and gives its ticks.
    pub(super) fn round_off(&mut self) -> Vec<f64> {
        self.logarithmic &= self.most >= LEAST_LOGARITHMIC_SPAN * self.least;
        let ticks = |from: f64, to: f64| RangedCoordf64::from(from..to).key_points(MOST_TICKS);
        if self.logarithmic {
            let (low, high) = (self.least.log10().floor(), self.most.log10().ceil());
            (self.least, self.most) = (10_f64.powf(low), 10_f64.powf(high));
            let powers = ticks(low, high)
                .into_iter()
                .filter(|power| power.fract() == 0.0);
            return powers.map(|power| 10_f64.powf(power)).collect();
        }
        let mut ticks = ticks(0.0, self.most);
        if let [.., before, last] = ticks[..]
            && last < self.most * (1.0 - 1e-9)
        {
            self.most = 2.0 * last - before;
            ticks.push(self.most);
        }
        self.least = 0.0;
        ticks
    }

    /// Where `value` lies, from 0 to 1.
    pub(super) fn place(&self, value: f64) -> f64 {
        let drawn = |value: f64| if self.logarithmic { value.ln() } else { value };
        (drawn(value) - drawn(self.least)) / (drawn(self.most) - drawn(self.least))
    }
}

/// A point, by its places on the two scales.
pub(super) type Place = (f64, f64);

pub(super) enum Shape {
    Line(Vec<Place>),
    /// A line, and all that lies below it.
    Area(Vec<Place>),
    /// Stretches of the lower axis, at full height.
    Spans(Vec<(f64, f64)>),
}

impl Shape {
    pub(super) fn layer(self) -> String {
        let mut svg = String::new();
        let size = (LAYER_WIDTH, HEIGHT * UNITS_IN_PIXEL);
        self.draw(&SVGBackend::with_string(&mut svg, size).into_drawing_area())
            .expect("drawing into a string cannot fail");
        svg
    }

    fn draw(
        self,
        area: &DrawingArea<SVGBackend<'_>, Shift>,
    ) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let mut chart = ChartBuilder::on(area).build_cartesian_2d(0.0..1.0, 0.0..1.0)?;
        match self {
            Self::Line(places) => chart.draw_series(LineSeries::new(places, BLACK))?,
            Self::Area(places) => {
                chart.draw_series(AreaSeries::new(places, 0.0, BLACK).border_style(BLACK))?
            }
            Self::Spans(spans) => {
                chart
                    .draw_series((spans.into_iter()).map(|(from, to)| {
                        Rectangle::new([(from, 1.0), (to, 0.0)], BLACK.filled())
                    }))?
            }
        };
        area.present()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(logarithmic: bool, values: &[f64]) -> Vec<f64> {
        Scale::fitting("", Unit::Number, logarithmic, values.iter().copied()).round_off()
    }

    #[test]
    fn ticks_are_round_and_hold_every_value() {
        assert_eq!(ticks(false, &[3.0, 9.0]), [0.0, 2.0, 4.0, 6.0, 8.0, 10.0]);
        assert_eq!(ticks(true, &[3.0, 900.0]), [1.0, 10.0, 100.0, 1000.0]);
    }

    #[test]
    fn zeros_and_narrow_spans_get_a_linear_scale() {
        assert_eq!(ticks(true, &[0.0, 900.0])[..2], [0.0, 200.0]);
        assert_eq!(ticks(true, &[500.0, 900.0])[..2], [0.0, 200.0]);
        assert_eq!(ticks(true, &[]).last(), Some(&1.0));
    }
}
