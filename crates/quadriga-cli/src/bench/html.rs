//! The results as one page that needs no other file, no network and no script.

use std::time::Instant;

use quadriga::graph::SpanKind;
use quadriga_session::internal::{Slice, milliseconds, tracks};

use super::figures::{Case, Results, Run};
use super::tables;

/// The width of every chart.
const WIDTH: f64 = 960.0;
/// The width of the labels before the bars.
const LABELS: f64 = 170.0;
/// The width of the figures after the bars.
const FIGURES: f64 = 170.0;
/// The height of a row.
const ROW: f64 = 26.0;

fn escaped(text: &str) -> String {
    [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")]
        .iter()
        .fold(text.to_owned(), |text, (special, entity)| text.replace(special, entity))
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

fn table(rows: &[Vec<String>]) -> String {
    let row = |(index, cells): (usize, &Vec<String>)| {
        let cells: String =
            cells.iter().map(|cell| element(if index == 0 { "th" } else { "td" }, cell)).collect();
        format!("<tr>{cells}</tr>\n")
    };
    format!("<table>\n{}</table>\n", rows.iter().enumerate().map(row).collect::<String>())
}

fn chart(rows: usize, content: &str) -> String {
    format!("<svg viewBox=\"0 0 {WIDTH} {}\" role=\"img\">\n{content}</svg>\n", rows as f64 * ROW)
}

fn label(class: &str, x: f64, row: usize, text: &str) -> String {
    format!(
        "<text class=\"{class}\" x=\"{x:.1}\" y=\"{}\">{}</text>\n",
        (row as f64 + 0.66) * ROW,
        escaped(text)
    )
}

fn bar(class: &str, row: usize, x: f64, width: f64, tooltip: &str) -> String {
    let y = row as f64 * ROW + 3.0;
    let height = ROW - 6.0;
    let title = element("title", tooltip);
    format!(
        "<rect class=\"{class}\" x=\"{x:.2}\" y=\"{y}\" width=\"{width:.2}\" height=\"{height}\">{title}</rect>\n"
    )
}

/// A bar for each case's frame rate, with its range over the rounds.
fn rates(run: &Run) -> String {
    let most = run.cases.iter().map(|case| case.frames_per_second.max).fold(0.0, f64::max);
    let x = |rate: f64| LABELS + rate / most * (WIDTH - LABELS - FIGURES);
    let row = |(row, case): (usize, &Case)| {
        let rate = case.frames_per_second;
        let y = (row as f64 + 0.5) * ROW;
        let figures = format!("{:.1} frames/s, {:.2}×", rate.median, case.speed_up.median);
        label("name", LABELS - 8.0, row, &case.label.name)
            + &bar(case.label.kind, row, LABELS, x(rate.median) - LABELS, &figures)
            + &format!("<path d=\"M{:.1} {y}H{:.1}\"/>\n", x(rate.min), x(rate.max))
            + &label("figure", x(rate.max) + 8.0, row, &figures)
    };
    chart(run.cases.len(), &run.cases.iter().enumerate().map(row).collect::<String>())
}

fn timeline(slices: &[Slice]) -> String {
    let tracks = tracks(slices);
    let all = || tracks.iter().flatten();
    let start = all()
        .filter(|slice| slice.gpu.is_some())
        .map(|slice| slice.start)
        .min()
        .unwrap_or_else(Instant::now);
    let length = all().map(|slice| slice.start + slice.duration - start).max().unwrap_or_default();
    let pixels = |time| milliseconds(time) / milliseconds(length).max(1e-6) * (WIDTH - LABELS);
    let mut content = String::new();
    for (row, track) in tracks.iter().enumerate() {
        content += &label("name", LABELS - 8.0, row, &track[0].track);
        for slice in track.iter().filter(|slice| slice.start >= start) {
            let frame = slice.frame.unwrap_or(0);
            let class = match slice.kind {
                Some(SpanKind::Pass) => ["even", "odd"][frame as usize % 2],
                Some(SpanKind::Send | SpanKind::Receive) => "transfer",
                _ => "host",
            };
            let tooltip =
                format!("frame {frame}: {}, {:.2} ms", slice.name, milliseconds(slice.duration));
            content += &bar(
                class,
                row,
                LABELS + pixels(slice.start - start),
                pixels(slice.duration).max(0.5),
                &tooltip,
            );
        }
    }
    content += &label("figure", LABELS, tracks.len(), "0");
    content += &label("name", WIDTH, tracks.len(), &format!("{:.1} ms", milliseconds(length)));
    chart(tracks.len() + 1, &content)
}

const TIMELINE_KEY: &str = "<p class=\"key\"><i class=\"even\"></i><i class=\"odd\"></i> passes of \
    successive frames <i class=\"transfer\"></i> transfers <i class=\"host\"></i> work on the CPU. \
    Point at a bar for its name and time.</p>\n";

pub fn page(results: &Results) -> String {
    let mut body = element("h1", "Quadriga benchmark");
    body.extend(tables::setting(results).iter().map(|line| element("div", line)));
    for run in &results.runs {
        body += &element("h2", &tables::title(run));
        body.extend(tables::verdict(run).iter().map(|line| element("div", line)));
        body += &(rates(run) + &table(&tables::speeds(run)) + &element("p", tables::LEGEND));
        body.extend(tables::choices(run).iter().map(|line| element("p", line)));
        body += &(element("h3", "Where each GPU's time goes") + &table(&tables::breakdown(run)));
        body += &(element("h3", "Timelines") + TIMELINE_KEY);
        for case in run.cases.iter().filter(|case| case.label.kind != "alone") {
            body += &(element("h4", &case.label.name) + &timeline(&case.timeline));
        }
    }
    body += &(element("h2", "Links") + &table(&tables::links(results)));
    let title = element("title", &format!("Quadriga benchmark: {}", results.scene));
    let style = include_str!("page.css");
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n{title}\n<style>\n{style}</style>\n{body}</html>\n"
    )
}
