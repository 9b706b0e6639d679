//! Watches a renderer declare a frame, so that its timings can be sorted into classes of passes.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use quadriga_graph::{Graph, ImageId, SpanKind, Timings};

use super::sample::{DrawnPart, FrameSample, GpuUsage, PassClass};
use super::shorthand::describe_by_name;
use super::workload::{Post, Workload};
use crate::balance::length;
use crate::composite::{AVERAGE_PASS, MERGE_PASS};
use crate::offload::{DivisionAxis, Task};
use crate::{Layer, Part, Plan, Renderer, Result, Stack};

/// What was seen of one frame before it ran.
pub(crate) struct FrameProfile {
    began: Instant,
    submitted: Instant,
    in_flight: usize,
    /// Whether the picture stays on the GPUs.
    is_shown: bool,
    shape: Workload,
    tasks: Vec<Task>,
    parts: Vec<DrawnPart>,
    border: f64,
    /// The names of the passes that were declared while drawing or shading, each with its class.
    passes: Vec<(Arc<str>, PassClass)>,
}

/// Passes every call on to a renderer, and notes in a profile what that declares.
pub(crate) struct Profiler<'a, R> {
    renderer: &'a mut R,
    profile: &'a mut FrameProfile,
}

impl FrameProfile {
    /// Call it just before a frame of this size is declared.
    pub fn begin(size: [u32; 2]) -> Self {
        let now = Instant::now();
        Self {
            began: now,
            submitted: now,
            in_flight: 1,
            is_shown: false,
            shape: Workload { size, ..Workload::default() },
            tasks: Vec::new(),
            parts: Vec::new(),
            border: 0.0,
            passes: Vec::new(),
        }
    }

    /// Returns the renderer through which the frame must be declared. The frame has these tasks.
    pub fn profiler<'a, R>(&'a mut self, renderer: &'a mut R, tasks: Vec<Task>) -> Profiler<'a, R> {
        self.tasks = tasks;
        self.tasks.iter_mut().for_each(describe_by_name);
        Profiler { renderer, profile: self }
    }

    /// Call it once the frame has been submitted, with the number that are then in flight.
    pub fn end(self, in_flight: usize, is_shown: bool) -> Self {
        Self { submitted: Instant::now(), in_flight, is_shown, ..self }
    }

    pub(super) fn tasks(&self) -> &[Task] {
        &self.tasks
    }

    /// The class of a pass that was declared in the name of `task`, unless the model ignores it.
    pub(super) fn class_of(&self, task: Option<&Arc<str>>, pass: &str) -> Option<PassClass> {
        let is_this = |known: &&Task| known.items > 0 && task.is_some_and(|it| **it == known.name);
        let description =
            self.tasks.iter().find(is_this).map(|task| task.description.unwrap_or_default());

        // The model finds for itself what the compositor adds, but for the cost of merging.
        if pass == MERGE_PASS || pass == AVERAGE_PASS {
            let is_by_data = description.is_none_or(|it| it.divides_by == DivisionAxis::Data);
            let has_layers = self.parts.iter().any(|part| part.covered.is_some());
            return (pass == MERGE_PASS && is_by_data && has_layers).then_some(PassClass::Merge);
        }
        match (task, description) {
            (Some(task), _) if **task == *Task::POST => Some(PassClass::Post),
            (Some(task), Some(it)) if it.screen_passes.contains(&pass) => {
                Some(PassClass::TaskScreen(task.clone()))
            }
            (Some(task), Some(_)) => Some(PassClass::Task(task.clone())),
            _ => match self.passes.iter().find(|(name, _)| **name == *pass) {
                Some((_, class)) => Some(class.clone()),
                None => self.is_shown.then_some(PassClass::Show),
            },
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
    ) -> FrameSample {
        let since = |moment: Instant| moment.saturating_duration_since(origin).as_secs_f64();
        let usage = |gpu| GpuUsage { busy: timings.busy(gpu).as_secs_f64(), ..GpuUsage::default() };
        let mut sample = FrameSample {
            number,
            shape: self.shape.clone(),
            tiling: plan.tiling,
            samples_per_pixel: plan.samples.into(),
            began: since(self.began),
            finished: since(timings.finished),
            build: (self.submitted - self.began).as_secs_f64(),
            in_flight: self.in_flight,
            parts: self.parts.clone(),
            border: self.border,
            gpus: (0..gpus).map(usage).collect(),
            pass_times: Vec::with_capacity(timings.spans.len()),
        };
        for span in &timings.spans {
            let usage = &mut sample.gpus[span.gpu];
            let seconds = span.duration.as_secs_f64();
            match span.kind {
                SpanKind::Send | SpanKind::Receive => usage.transfers.seconds += seconds,
                SpanKind::Record => usage.record += seconds,
                SpanKind::Forward => {
                    usage.staging.seconds += seconds;
                    // The CPU copies into the host's picture after the last GPU has finished.
                    if span.start >= timings.finished {
                        sample.finished += seconds;
                    }
                }
                _ => {
                    let Some(class) = self.class_of(span.task.as_ref(), &span.name) else {
                        continue;
                    };
                    if class == PassClass::Show {
                        sample.shape.shown_on.get_or_insert(span.gpu);
                    }
                    sample.add_time(span.gpu, class, seconds);
                }
            }
        }
        for traffic in &timings.traffic {
            for gpu in [traffic.from].into_iter().chain(traffic.to) {
                sample.gpus[gpu].transfers.bytes += traffic.bytes as f64;
            }
            // Between GPUs it is the receiver's thread that copies, whichever needs the staging.
            let copier = traffic.to.unwrap_or(traffic.from);
            sample.gpus[copier].staging.bytes += traffic.copied_by_cpu as f64;
        }
        sample
    }

    /// Notes the class of the graph's passes at these indices. A name that is used both in drawing
    /// and in shading counts as drawing.
    fn note(&mut self, graph: &Graph, passes: Range<usize>, class: &PassClass) {
        for name in graph.pass_names().take(passes.end).skip(passes.start) {
            match self.passes.iter_mut().find(|(known, _)| known == name) {
                None => self.passes.push((name.clone(), class.clone())),
                Some((_, known)) if *class == PassClass::Draw => *known = PassClass::Draw,
                Some(_) => {}
            }
        }
    }
}

fn color_bytes(graph: &Graph, layer: &Layer) -> u32 {
    graph.desc(layer.color()).map_or(4, |desc| desc.format.bytes_per_pixel().max(4) as u32)
}

fn picture_area(part: &Part) -> f64 {
    f64::from(part.size[0]) * f64::from(part.size[1])
}

impl<R: Renderer> Renderer for Profiler<'_, R> {
    type View = R::View;

    fn draw(&mut self, graph: &mut Graph, part: &Part, view: &R::View) -> Result<Layer> {
        // A probe merges layers on one GPU, and must see what they would have sent.
        let part = &Part { is_sent: part.is_sent || part.data.start > 0.0, ..part.clone() };
        let first_pass = graph.pass_names().len();
        let layer = self.renderer.draw(graph, part, view)?;
        self.profile.note(graph, first_pass..graph.pass_names().len(), &PassClass::Draw);

        let pixels = part.region.area() as f64;
        self.profile.shape.layer_bytes = color_bytes(graph, &layer);
        self.profile.parts.push(DrawnPart {
            gpu: part.gpu,
            area: pixels / picture_area(part),
            data: length(&part.data),
            covered: part.is_sent.then(|| layer.coverage().area() as f64 / pixels),
        });
        Ok(layer)
    }

    fn shade(&mut self, graph: &mut Graph, stacks: &mut [Stack], view: &R::View) -> Result<()> {
        let first_pass = graph.pass_names().len();
        self.renderer.shade(graph, stacks, view)?;
        self.profile.note(graph, first_pass..graph.pass_names().len(), &PassClass::Shade);
        for passes in stacks.iter().flat_map(|stack| stack.redrawn.lock().clone()) {
            self.profile.note(graph, passes, &PassClass::Draw);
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
        self.profile.shape.post =
            Some(Post { input_bytes: color_bytes(graph, layer), reach, ..Post::default() });
        let border = layer.coverage().area().saturating_sub(part.region.area());
        self.profile.border += border as f64 / picture_area(part);
        self.renderer.post(graph, part, layer, view)
    }
}
