//! The times of the first table, as dots on a logarithmic scale.

use std::path::Path;

use plotters::{
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use crate::{Fallible, table::time};

const SERIES: [(&str, RGBColor); 3] = [
    ("reading the file", RGBColor(130, 130, 130)),
    ("linmon", RGBColor(0, 114, 178)),
    ("fastlin", RGBColor(213, 94, 0)),
];

/// The times for one log, in the order of [`SERIES`].
pub(crate) struct Bar {
    pub(crate) name: String,
    pub(crate) seconds: Vec<f64>,
}

pub(crate) fn draw(path: &Path, bars: &[Bar]) -> Fallible<()> {
    let page = SVGBackend::new(path, (900, 130 + 44 * bars.len() as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    let times = || bars.iter().flat_map(|bar| bar.seconds.iter().copied());
    let (least, most) = (times().fold(f64::MAX, f64::min), times().fold(0.0, f64::max));
    let mut chart = ChartBuilder::on(&page)
        .caption("Time to check a million operations, whole process", ("sans-serif", 22))
        .margin(12)
        .margin_left(240)
        .x_label_area_size(30)
        .build_cartesian_2d((least / 2.0..most * 2.0).log_scale(), bars.len() as f64 - 0.6..-1.2)?;
    let label = |seconds: &f64| {
        if *seconds < 1.0 { format!("{:.0} ms", seconds * 1e3) } else { format!("{seconds:.0} s") }
    };
    let mut mesh = chart.configure_mesh();
    mesh.disable_y_mesh().x_labels(6).x_label_formatter(&label).label_style(("sans-serif", 15));
    mesh.light_line_style(TRANSPARENT).bold_line_style(BLACK.mix(0.12)).draw()?;

    let text = |size, colour: &RGBColor, side| {
        ("sans-serif", size).into_font().color(colour).pos(Pos::new(side, VPos::Center))
    };
    for (row, bar) in (0..).map(f64::from).zip(bars) {
        let (left, y) = chart.backend_coord(&(least / 2.0, row));
        page.draw_text(&bar.name, &text(16, &BLACK, HPos::Right), (left - 8, y))?;
        chart.draw_series(LineSeries::new(
            bar.seconds.iter().map(|&at| (at, row)),
            BLACK.mix(0.25),
        ))?;
        for (&seconds, (name, colour)) in bar.seconds.iter().zip(&SERIES) {
            let (x, y) = chart.backend_coord(&(seconds, row));
            page.draw(&Circle::new((x, y), 6, colour.filled()))?;
            page.draw_text(&time(seconds), &text(14, colour, HPos::Center), (x, y - 14))?;
            if row == 0.0 {
                page.draw_text(name, &text(17, colour, HPos::Center), (x, y - 36))?;
            }
        }
    }
    Ok(page.present()?)
}
