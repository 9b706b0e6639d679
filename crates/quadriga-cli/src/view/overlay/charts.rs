use std::ops::Range;

use egui::{Align2, Color32, FontId, Mesh, Rect, Sense, Ui, pos2, vec2};
use quadriga::graph::SpanKind;

use super::panel::{FAINT, color_of};
use super::statistics::{FRAMES_PLOTTED, Statistics};
use quadriga_session::internal::{milliseconds, tracks};

pub const TROUGH: Color32 = Color32::from_gray(44);
const SMALL: f32 = 10.0;

/// A bar for each of the latest frames' times.
pub fn frame_times(ui: &mut Ui, statistics: &Statistics) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 34.0), Sense::hover());
    let (area, longest) = (response.rect, statistics.frame_seconds().fold(1e-4, f64::max));
    let (step, count) = (area.width() / FRAMES_PLOTTED as f32, statistics.frame_seconds().len());
    painter.rect_filled(area, 0, TROUGH);
    for (index, seconds) in statistics.frame_seconds().enumerate() {
        let left = area.right() - (count - index) as f32 * step;
        let top = area.bottom() - (seconds / longest) as f32 * area.height();
        painter.add(bar(
            Rect::from_min_max(pos2(left, top), pos2(left + step, area.bottom())),
            Color32::from_rgb(88, 110, 140),
        ));
    }
    let scale = format!("{:.0} ms", longest * 1000.0);
    painter.text(
        area.left_top() + vec2(3.0, 1.0),
        Align2::LEFT_TOP,
        scale,
        FontId::proportional(SMALL),
        Color32::LIGHT_GRAY,
    );
}

/// A row for each queue: its passes in its GPU's colour, transfers in white, and waits as gaps.
pub fn queues(ui: &mut Ui, statistics: &Statistics) {
    const LABEL: f32 = 78.0;
    let tracks = tracks(&statistics.slices());
    let Some(Range { start, end }) = statistics.shown() else { return };
    let length = end - start;
    for track in &tracks {
        let (response, painter) =
            ui.allocate_painter(vec2(ui.available_width(), 11.0), Sense::hover());
        let lane = response.rect.with_min_x(response.rect.left() + LABEL);
        painter.text(
            response.rect.left_center(),
            Align2::LEFT_CENTER,
            &track[0].track,
            FontId::proportional(SMALL),
            FAINT,
        );
        painter.rect_filled(lane, 0, TROUGH);
        let x = |time: std::time::Duration| {
            lane.left() + lane.width() * time.div_duration_f32(length).min(1.0)
        };
        let mut pointed_at = None;
        for slice in
            track.iter().filter(|slice| slice.start < end && slice.start + slice.duration > start)
        {
            let (left, right) = (
                x(slice.start.saturating_duration_since(start)),
                x(slice.start + slice.duration - start),
            );
            let own = color_of(slice.gpu.unwrap_or(0));
            let (color, least) = match (slice.kind, slice.frame.unwrap_or(0) % 2) {
                (Some(SpanKind::Pass), 0) => (own, 0.0),
                (Some(SpanKind::Pass), _) => (own.lerp_to_gamma(Color32::BLACK, 0.3), 0.0),
                _ => (Color32::WHITE, 1.0),
            };
            let rect = lane.with_min_x(left).with_max_x(right.max(left + least));
            painter.add(bar(rect, color));
            pointed_at = pointed_at
                .or(response.hover_pos().filter(|&pointer| rect.contains(pointer)).map(|_| slice));
        }
        if let Some(slice) = pointed_at {
            response.on_hover_text_at_pointer(format!(
                "{}: {:.2} ms",
                slice.name,
                milliseconds(slice.duration)
            ));
        }
    }
    let key = format!("{:.0} ms. White is transfer, and grey is waiting.", milliseconds(length));
    ui.label(egui::RichText::new(key).size(SMALL).color(FAINT));
}

/// Unlike a shape it has no soft edge, so bars that meet show no seam.
fn bar(rect: Rect, color: Color32) -> Mesh {
    let mut mesh = Mesh::default();
    mesh.add_colored_rect(rect, color);
    mesh
}
