//! Watches a renderer declare a frame, so that its timings can be sorted into stages.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use quadriga_graph::{Graph, ImageId, Span, SpanKind, Timings};

use super::sample::{Piece, Sample, Spent, Stage};
use super::synthetic::{COMPUTE, SHADOWS};
use super::{Compute, Post, Shadows, Workload};
use crate::composite::{AVERAGE_PASS, MERGE_PASS};
use crate::{Layer, Part, Plan, Renderer, Result, Stack, Task};

/// What was seen of one frame before it ran.
pub(crate) struct FrameProfile {
    began: Instant,
    submitted: Instant,
    overlap: usize,
    is_shown: bool,
    outline: Workload,
    pieces: Vec<Piece>,
    border: f64,
    /// The names of the passes of each step.
    drawing: Vec<Arc<str>>,
    shading: Vec<Arc<str>>,
}

/// Passes everything on to a renderer.
pub(crate) struct Profiler<'a, R> {
    renderer: &'a mut R,
    seen: &'a mut FrameProfile,
}

impl FrameProfile {
    /// Call it just before a frame of this size is declared.
    pub fn begin(size: [u32; 2]) -> Self {
        let (now, outline) = (Instant::now(), Workload { size, ..Workload::default() });
        let (pieces, border, drawing, shading) = Default::default();
        Self {
            began: now,
            submitted: now,
            overlap: 1,
            is_shown: false,
            outline,
            pieces,
            border,
            drawing,
            shading,
        }
    }

    /// Returns the renderer through which the frame must be declared. It has these tasks.
    #[allow(dead_code)] // TRANSITION
    pub fn profiler<'a, R>(&'a mut self, renderer: &'a mut R, tasks: Vec<Task>) -> Profiler<'a, R> {
        self.watch(renderer, &tasks)
    }

    // TRANSITION
    pub fn watch<'a, R>(&'a mut self, renderer: &'a mut R, tasks: &[Task]) -> Profiler<'a, R> {
        let items = |name: &str| tasks.iter().find(|task| task.name == name && task.items > 0);
        self.outline.shadows =
            items(SHADOWS).map(|task| Shadows { lights: task.items, ..Shadows::default() });
        self.outline.compute = items(COMPUTE).map(|_| Compute::default());
        Profiler { renderer, seen: self }
    }

    /// Call it once the frame has been submitted, with the number that are then in flight.
    pub fn end(self, overlap: usize, is_shown: bool) -> Self {
        Self { submitted: Instant::now(), overlap, is_shown, ..self }
    }

    fn stage(&self, span: &Span) -> Option<Stage> {
        let is_among = |names: &[Arc<str>]| names.contains(&span.name);
        match (span.task.as_deref(), &*span.name) {
            // The model finds for itself what the compositor adds, but for the cost of merging.
            (None | Some(SHADOWS), MERGE_PASS)
                if self.pieces.iter().any(|piece| piece.covered.is_some()) =>
            {
                Some(Stage::Merge)
            }
            (_, MERGE_PASS | AVERAGE_PASS) => None,
            (Some(SHADOWS), name) if name.contains("mask") => Some(Stage::Masks),
            (Some(SHADOWS), _) => Some(Stage::Maps),
            (Some(COMPUTE), _) => Some(Stage::Compute),
            (Some(Task::POST), _) => Some(Stage::Post),
            _ if is_among(&self.drawing) => Some(Stage::Draw),
            _ if is_among(&self.shading) => Some(Stage::Shade),
            _ => self.is_shown.then_some(Stage::Show),
        }
    }

    /// The frame with this number, of a team of so many GPUs, with times counted from `origin`.
    pub(super) fn sample(
        &self,
        number: u64,
        plan: &Plan,
        timings: &Timings,
        gpus: usize,
        origin: Instant,
    ) -> Sample {
        let spent = |gpu| Spent { busy: timings.busy(gpu).as_secs_f64(), ..Spent::default() };
        let mut gpus: Vec<Spent> = (0..gpus).map(spent).collect();
        let (mut outline, mut collecting) = (self.outline.clone(), 0.0);
        for span in &timings.spans {
            let (spent, seconds) = (&mut gpus[span.gpu], span.duration.as_secs_f64());
            match span.kind {
                SpanKind::Send | SpanKind::Receive => spent.moved.1 += seconds,
                SpanKind::Record => spent.record += seconds,
                SpanKind::Forward => {
                    spent.staged.1 += seconds;
                    collecting += if span.start >= timings.finished { seconds } else { 0.0 };
                }
                _ => {
                    let Some(stage) = self.stage(span) else { continue };
                    spent.stages[stage as usize] += seconds;
                    if stage == Stage::Show {
                        outline.shown_on.get_or_insert(span.gpu);
                    }
                }
            }
        }
        for traffic in &timings.traffic {
            for gpu in [traffic.from].into_iter().chain(traffic.to) {
                gpus[gpu].moved.0 += traffic.bytes as f64;
            }
            // Between GPUs it is the receiver's thread that copies, whichever needs the staging.
            gpus[traffic.to.unwrap_or(traffic.from)].staged.0 += traffic.copied_by_cpu as f64;
        }
        let since = |moment: Instant| moment.saturating_duration_since(origin).as_secs_f64();
        Sample {
            number,
            outline,
            tiling: plan.tiling,
            samples: plan.samples.into(),
            began: since(self.began),
            finished: since(timings.finished) + collecting,
            build: (self.submitted - self.began).as_secs_f64(),
            overlap: self.overlap,
            pieces: self.pieces.clone(),
            border: self.border,
            gpus,
        }
    }
}

/// Adds the names of the passes that `declare` adds.
fn noting<T>(
    names: &mut Vec<Arc<str>>,
    graph: &mut Graph,
    declare: impl FnOnce(&mut Graph) -> T,
) -> T {
    let before = graph.pass_names().len();
    let result = declare(graph);
    note(names, graph, before..graph.pass_names().len());
    result
}

fn note(names: &mut Vec<Arc<str>>, graph: &Graph, passes: Range<usize>) {
    for name in graph.pass_names().take(passes.end).skip(passes.start) {
        if !names.contains(name) {
            names.push(name.clone());
        }
    }
}

fn color_bytes(graph: &Graph, layer: &Layer) -> u32 {
    graph.desc(layer.color()).map_or(4, |desc| desc.format.bytes_per_pixel().max(4) as u32)
}

impl<R: Renderer> Renderer for Profiler<'_, R> {
    type View = R::View;

    fn draw(&mut self, graph: &mut Graph, part: &Part, view: &R::View) -> Result<Layer> {
        // A probe merges layers on one GPU, and must see what they would have sent.
        let part = &Part { is_sent: part.is_sent || part.data.start > 0.0, ..part.clone() };
        let layer =
            noting(&mut self.seen.drawing, graph, |graph| self.renderer.draw(graph, part, view))?;
        let pixels = part.region.area() as f64;
        self.seen.outline.layer_bytes = color_bytes(graph, &layer);
        self.seen.pieces.push(Piece {
            gpu: part.gpu,
            area: pixels / (f64::from(part.size[0]) * f64::from(part.size[1])),
            data: part.data.end - part.data.start,
            covered: part.is_sent.then(|| layer.coverage().area() as f64 / pixels),
        });
        Ok(layer)
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], view: &R::View) -> Result<()> {
        noting(&mut self.seen.shading, graph, |graph| self.renderer.shade(graph, stacks, view))?;
        for passes in stacks.iter().flat_map(|stack| stack.redrawn.lock().clone()) {
            note(&mut self.seen.drawing, graph, passes);
        }
        Ok(())
    }

    fn post_reach(&self, view: &R::View, size: [u32; 2]) -> Option<u32> {
        self.renderer.post_reach(view, size)
    }

    fn post(
        &mut self,
        graph: &mut Graph,
        part: &Part,
        layer: &Layer,
        view: &R::View,
    ) -> Result<ImageId> {
        let reach = self.post_reach(view, part.size).unwrap_or(0);
        self.seen.outline.post =
            Some(Post { input_bytes: color_bytes(graph, layer), reach, ..Post::default() });
        let border = layer.coverage().area().saturating_sub(part.region.area());
        self.seen.border += border as f64 / (f64::from(part.size[0]) * f64::from(part.size[1]));
        self.renderer.post(graph, part, layer, view)
    }
}
