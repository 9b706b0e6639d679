//! Turns a frame's orders into passes: the renderer's for each part, and those that put the parts
//! together. The graph's compiler finds the transfers between them.

mod average;
mod eyes;
mod gather;
mod merge;
mod pipelines;

use quadriga_gpu::{Format, Gpu, Rect};
use quadriga_graph::{Graph, ImageId};

pub(crate) use average::PASS as AVERAGE_PASS;
pub(crate) use gather::gather;
pub(crate) use merge::PASS as MERGE_PASS;
pub(crate) use pipelines::Compositor;

use crate::division::Orders;
use crate::split::{Piece, Screen};
use crate::{Error, Eye, Layer, Part, Portion, Renderer, Result, Stack, Task};
use average::{Average, SUM_FORMAT, jitter};
use pipelines::Step;

fn format_of(graph: &Graph, image: ImageId) -> Result<Format> {
    let desc = graph.desc(image).ok_or_else(|| Error::renderer("a layer is of another graph"))?;
    Ok(desc.format)
}

impl Compositor {
    /// Builds what plain layers need on a GPU ahead of the first frame.
    pub fn prepare(&self, gpu: &Gpu, merges: bool, averages: bool) -> Result<()> {
        let steps = [
            (merges, Step::Merge(Layer::COLOR_FORMAT)),
            (averages, Step::Add(SUM_FORMAT)),
            (averages, Step::Resolve(Layer::COLOR_FORMAT)),
        ];
        for (_, step) in steps.into_iter().filter(|&(needed, _)| needed) {
            self.pipeline(gpu, step)?;
        }
        Ok(())
    }

    /// Adds one eye's picture to `graph`, and returns where its pixels end up.
    fn assemble_eye<R: Renderer + ?Sized>(
        &self,
        graph: &mut Graph,
        orders: &Orders,
        eye: Option<Eye>,
        renderer: &mut R,
        view: &R::View,
    ) -> Result<Vec<Portion>> {
        let is_drawn = |it: &&Screen| !it.region.is_empty() && (it.eye.is_none() || it.eye == eye);
        let screens: Vec<&Screen> = orders.deal.screens.iter().filter(is_drawn).collect();
        let samples = screens.first().map_or(0, |screen| screen.samples.len());
        let mut averages: Vec<Average> = screens.iter().map(|_| Average::new(samples)).collect();
        for sample in 0..samples {
            let stacks = screens.iter().map(|screen| {
                let pieces = &screen.samples[sample];
                let part = |&Piece { gpu, ref data }: &Piece| Part {
                    frame: orders.frame,
                    gpu,
                    size: orders.framing.size(),
                    eye,
                    framing: orders.framing.clone(),
                    region: screen.region.clone(),
                    data: data.clone(),
                    sample: sample as u32,
                    jitter: jitter(sample as u32, samples),
                    is_sent: gpu != pieces[0].gpu,
                    placed: orders.placed.clone(),
                    compositor: self.clone(),
                };
                // The first piece is drawn even with no data, since it holds the background.
                let others = pieces[1..].iter().filter(|piece| !piece.data.is_empty());
                draw_stack(graph, [&pieces[0]].into_iter().chain(others).map(part), renderer, view)
            });
            let mut stacks = stacks.collect::<Result<Vec<_>>>()?;
            renderer.shade(graph, &mut stacks, view)?;
            for (average, stack) in averages.iter_mut().zip(&stacks) {
                average.add(graph, stack.part(), stack.layer())?;
            }
        }
        let regions: Vec<(Part, Layer)> =
            averages.into_iter().filter_map(|average| average.finish(graph)).collect();
        let portions = match renderer.post_reach(view, orders.framing.window.picture) {
            Some(reach) => {
                graph.in_task(Task::POST, |graph| post(graph, &regions, reach, renderer, view))?
            }
            None => regions.iter().map(|(part, layer)| portion(part, layer.color())).collect(),
        };
        for Portion { color, .. } in &portions {
            let (format, needed) = (format_of(graph, *color)?, Layer::COLOR_FORMAT);
            if format != needed {
                let problem = format!("the renderer left a {format:?} picture, not {needed:?}");
                return Err(Error::renderer(problem));
            }
        }
        Ok(portions)
    }
}

fn portion(part: &Part, color: ImageId) -> Portion {
    Portion { gpu: part.gpu, region: part.region.clone(), color }
}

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

/// Finishes each region where it is, with a border from its neighbours; or all on one GPU.
fn post<R: Renderer + ?Sized>(
    graph: &mut Graph,
    regions: &[(Part, Layer)],
    reach: u32,
    renderer: &mut R,
    view: &R::View,
) -> Result<Vec<Portion>> {
    let mut parts: Vec<Part> = regions.iter().map(|(part, _)| part.clone()).collect();
    let Some(first) = parts.first().cloned() else { return Ok(Vec::new()) };
    let (whole, placement) = (Rect::sized(first.size[0], first.size[1]), first.task(Task::POST, 0));
    if placement.is_offloaded {
        parts = vec![Part { gpu: placement.gpu, region: whole.into(), ..first }];
    }
    let finished = parts.iter().map(|part| {
        let wanted = part.surroundings(reach);
        // The graph drops the depth's gathering if no effect reads it.
        let [color, depth] = [Layer::color, Layer::depth].map(|image| {
            let pieces = regions.iter().map(|(part, layer)| (image(layer), &part.region));
            gather(graph, pieces, part.gpu, &wanted)
        });
        let (color, depth) =
            color.zip(depth).ok_or_else(|| Error::renderer("a layer is of another graph"))?;
        let layer = Layer::of_depth(depth, wanted).with_color(color);
        Ok(portion(part, renderer.post(graph, part, &layer, view)?))
    });
    finished.collect()
}
