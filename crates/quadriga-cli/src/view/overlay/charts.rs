//! The panel's charts: the latest frame times, and a timeline of the GPUs' queues.

use std::ops::Range;
use std::time::Instant;

use egui::{Align2, Color32, FontId, Mesh, Rect, RichText, Sense, Ui, pos2, vec2};
use quadriga::graph::SpanKind;
use quadriga_session::internal::{Slice, milliseconds, tracks};

use super::statistics::{FRAMES_PLOTTED, FrameStatistics};
use super::theme::{CHART_BACKGROUND, FRAME_TIME_BAR, SECONDARY_TEXT, gpu_color};

// These sizes are in points.
const FONT_SIZE: f32 = 10.0;
const FRAME_CHART_HEIGHT: f32 = 34.0;
const TRACK_HEIGHT: f32 = 11.0;
const TRACK_LABEL_WIDTH: f32 = 78.0;
/// A transfer is drawn at least this wide, so that a short one can be seen.
const MIN_TRANSFER_WIDTH: f32 = 1.0;

/// The chart of frame times spans at least so many seconds, so that its scale is never zero.
const MIN_CHART_SECONDS: f64 = 1e-4;
/// The passes of odd frames are darker by this fraction, so that frames can be told apart.
const ODD_FRAME_DARKENING: f32 = 0.3;

/// Shows a bar for each of the latest frames' times, with the newest on the right.
pub fn frame_times(ui: &mut Ui, statistics: &FrameStatistics) {
    let size = vec2(ui.available_width(), FRAME_CHART_HEIGHT);
    let (response, painter) = ui.allocate_painter(size, Sense::hover());
    let area = response.rect;
    let longest = statistics.frame_seconds().fold(MIN_CHART_SECONDS, f64::max);
    let bar_width = area.width() / FRAMES_PLOTTED as f32;
    let count = statistics.frame_seconds().len();
    painter.rect_filled(area, 0, CHART_BACKGROUND);
    for (index, seconds) in statistics.frame_seconds().enumerate() {
        let left = area.right() - (count - index) as f32 * bar_width;
        let top = area.bottom() - (seconds / longest) as f32 * area.height();
        let rect = Rect::from_min_max(pos2(left, top), pos2(left + bar_width, area.bottom()));
        painter.add(bar(rect, FRAME_TIME_BAR));
    }
    painter.text(
        area.left_top() + vec2(3.0, 1.0),
        Align2::LEFT_TOP,
        format!("{:.0} ms", longest * 1000.0),
        FontId::proportional(FONT_SIZE),
        Color32::LIGHT_GRAY,
    );
}

/// Shows a row for each queue, with passes in its GPU's colour, transfers in white and waits as gaps.
pub fn queue_timeline(ui: &mut Ui, statistics: &FrameStatistics) {
    let Some(range) = statistics.timeline_range() else { return };
    for track in tracks(&statistics.slices()) {
        queue_track(ui, &track, &range);
    }
    let length = milliseconds(range.end - range.start);
    let legend = format!("{length:.0} ms. White is transfer, and grey is waiting.");
    ui.label(RichText::new(legend).size(FONT_SIZE).color(SECONDARY_TEXT));
}

/// Shows those of one queue's slices that lie in `range`, and names the one under the cursor.
fn queue_track(ui: &mut Ui, slices: &[Slice], range: &Range<Instant>) {
    let size = vec2(ui.available_width(), TRACK_HEIGHT);
    let (response, painter) = ui.allocate_painter(size, Sense::hover());
    painter.text(
        response.rect.left_center(),
        Align2::LEFT_CENTER,
        &slices[0].track,
        FontId::proportional(FONT_SIZE),
        SECONDARY_TEXT,
    );
    let area = response.rect.with_min_x(response.rect.left() + TRACK_LABEL_WIDTH);
    painter.rect_filled(area, 0, CHART_BACKGROUND);
    let x_of = |time: Instant| {
        let elapsed = time.saturating_duration_since(range.start);
        area.left() + area.width() * elapsed.div_duration_f32(range.end - range.start).min(1.0)
    };

    let mut hovered = None;
    for slice in slices {
        let end = slice.start + slice.duration;
        if slice.start >= range.end || end <= range.start {
            continue;
        }
        let is_pass = slice.kind == Some(SpanKind::Pass);
        let min_width = if is_pass { 0.0 } else { MIN_TRANSFER_WIDTH };
        let left = x_of(slice.start);
        let rect = area.with_min_x(left).with_max_x(x_of(end).max(left + min_width));
        painter.add(bar(rect, if is_pass { pass_color(slice) } else { Color32::WHITE }));
        if response.hover_pos().is_some_and(|cursor| rect.contains(cursor)) {
            hovered.get_or_insert(slice);
        }
    }
    if let Some(slice) = hovered {
        let text = format!("{}: {:.2} ms", slice.name, milliseconds(slice.duration));
        response.on_hover_text_at_pointer(text);
    }
}

fn pass_color(slice: &Slice) -> Color32 {
    let color = gpu_color(slice.gpu.unwrap_or(0));
    let is_odd_frame = slice.frame.is_some_and(|frame| frame % 2 == 1);
    if is_odd_frame { color.lerp_to_gamma(Color32::BLACK, ODD_FRAME_DARKENING) } else { color }
}

/// A rectangle as a mesh. Unlike egui's shapes it has no soft edge, so bars that meet show no seam.
fn bar(rect: Rect, color: Color32) -> Mesh {
    let mut mesh = Mesh::default();
    mesh.add_colored_rect(rect, color);
    mesh
}
