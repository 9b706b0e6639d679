//! The steps of one eye's picture: draw, merge, shade, average and post-process.

use quadriga_gpu::Rect;
use quadriga_graph::{Graph, ImageId};

use super::average::Average;
use super::jitter::jitter;
use crate::active_plan::FrameAssignment;
use crate::composite::{Compositor, format_of, gather};
use crate::split::{DataShare, RegionAssignment};
use crate::{Error, Eye, Layer, Part, Portion, Renderer, Result, Stack, Task};

/// One eye's picture of a frame, or its only picture.
pub(super) struct Picture<'a> {
    pub compositor: &'a Compositor,
    pub assignment: &'a FrameAssignment,
    pub eye: Option<Eye>,
}

impl Picture<'_> {
    /// Adds its passes to `graph`, and returns where its pixels end up.
    pub fn assemble<R: Renderer + ?Sized>(
        &self,
        graph: &mut Graph,
        renderer: &mut R,
        view: &R::View,
    ) -> Result<Vec<Portion>> {
        let regions = self.regions();
        let samples = regions.first().map_or(0, |region| region.samples.len());
        let mut averages: Vec<Average> = regions.iter().map(|_| Average::new(samples)).collect();
        for sample in 0..samples {
            let stacks = (regions.iter())
                .map(|region| draw_stack(graph, self.parts(region, sample), renderer, view));
            let mut stacks = stacks.collect::<Result<Vec<_>>>()?;
            renderer.shade(graph, &mut stacks, view)?;
            for (average, stack) in averages.iter_mut().zip(&stacks) {
                average.add(graph, stack.part(), stack.layer())?;
            }
        }
        let averaged: Vec<(Part, Layer)> =
            averages.into_iter().filter_map(|average| average.finish(graph)).collect();
        let portions = match renderer.post_reach(view, self.assignment.layout.window.picture) {
            Some(reach) => {
                graph.in_task(Task::POST, |graph| post(graph, &averaged, reach, renderer, view))?
            }
            None => averaged.iter().map(|(part, layer)| portion(part, layer.color())).collect(),
        };
        check_formats(graph, &portions)?;
        Ok(portions)
    }

    /// The regions of this eye that have any pixels.
    fn regions(&self) -> Vec<&RegionAssignment> {
        let is_drawn = |assigned: &&RegionAssignment| {
            !assigned.region.is_empty() && (assigned.eye.is_none() || assigned.eye == self.eye)
        };
        self.assignment.drawing().regions().iter().filter(is_drawn).collect()
    }

    /// The parts that make up one sample of one region.
    fn parts(&self, assigned: &RegionAssignment, sample: usize) -> impl Iterator<Item = Part> {
        let shares = &assigned.samples[sample];
        let part = move |share: &DataShare| Part {
            frame: self.assignment.frame,
            gpu: share.gpu,
            size: self.assignment.layout.size(),
            eye: self.eye,
            layout: self.assignment.layout.clone(),
            region: assigned.region.clone(),
            data: share.data.clone(),
            sample: sample as u32,
            jitter: jitter(sample as u32, assigned.samples.len()),
            is_sent: share.gpu != shares[0].gpu,
            placements: self.assignment.placements.clone(),
            compositor: self.compositor.clone(),
        };
        // The first part is drawn even with no data, since it holds the background.
        let others = shares[1..].iter().filter(|share| !share.data.is_empty());
        [&shares[0]].into_iter().chain(others).map(part)
    }
}

/// Draws the parts, and merges their layers into that of the first.
fn draw_stack<R: Renderer + ?Sized>(
    graph: &mut Graph,
    parts: impl Iterator<Item = Part>,
    renderer: &mut R,
    view: &R::View,
) -> Result<Stack> {
    let drawn = parts.map(|part| renderer.draw(graph, &part, view).map(|layer| (part, layer)));
    let stack = Stack { parts: drawn.collect::<Result<_>>()?, redrawn: Default::default() };
    for (_, layer) in &stack.parts[1..] {
        stack.part().merge(graph, stack.layer(), layer)?;
    }
    Ok(stack)
}

/// Post-processes each region where it is, with a border from its neighbours. If the plan offloads
/// that task, one GPU does the whole picture instead.
fn post<R: Renderer + ?Sized>(
    graph: &mut Graph,
    regions: &[(Part, Layer)],
    reach: u32,
    renderer: &mut R,
    view: &R::View,
) -> Result<Vec<Portion>> {
    let mut parts: Vec<Part> = regions.iter().map(|(part, _)| part.clone()).collect();
    let Some(first) = parts.first().cloned() else { return Ok(Vec::new()) };
    let placement = first.task(Task::POST, 0);
    if placement.is_offloaded {
        let whole = Rect::sized(first.size[0], first.size[1]);
        parts = vec![Part { gpu: placement.gpu, region: whole.into(), ..first }];
    }
    let finished = parts.iter().map(|part| {
        let wanted = part.region_with_border(reach);
        // The graph drops the depth's gathering if no effect reads it.
        let [color, depth] = [Layer::color, Layer::depth].map(|image| {
            let sources = regions.iter().map(|(part, layer)| (image(layer), &part.region));
            gather(graph, sources, part.gpu, &wanted)
        });
        let (Some(color), Some(depth)) = (color, depth) else {
            return Err(Error::renderer("a layer is of another graph"));
        };
        let layer = Layer::of_depth(depth, wanted).with_color(color);
        Ok(portion(part, renderer.post(graph, part, &layer, view)?))
    });
    finished.collect()
}

fn portion(part: &Part, color: ImageId) -> Portion {
    Portion { gpu: part.gpu, region: part.region.clone(), color }
}

fn check_formats(graph: &Graph, portions: &[Portion]) -> Result<()> {
    let needed = Layer::COLOR_FORMAT;
    for portion in portions {
        let format = format_of(graph, portion.color)?;
        if format != needed {
            let problem = format!("the renderer left a {format:?} picture, not {needed:?}");
            return Err(Error::renderer(problem));
        }
    }
    Ok(())
}
