//! Gives colour to opaque surfaces whose depth is known, and to the sky between them.

use std::sync::Arc;

use quadriga::gpu::{Access, Blend, Compare, Gpu, GraphicsDesc, Pipeline};
use quadriga::graph::{Graph, ImageId, PassBuilder};
use quadriga::{Layer, Part, Result, Stack};

use super::{Inputs, Job, Stage, geometry, waves};
use crate::full_screen;
use crate::look::Look;
use crate::programs::Program;
use crate::shaders::Shaders;

fn full_screen_desc<'a>(shaders: &'a Shaders, look: &Look, entry: &'a str) -> GraphicsDesc<'a> {
    let shader = shaders.full_screen();
    let desc = GraphicsDesc::new(shader, "full_screen").fragment(shader, entry);
    look.constants(desc.color(look.format, Blend::Replace))
}

pub(crate) fn deferred_pipeline(gpu: &Gpu, shaders: &Shaders, look: &Look) -> Result<Pipeline> {
    Ok(gpu.graphics_pipeline(&full_screen_desc(shaders, look, "shade_deferred"))?)
}

pub(crate) fn sky_pipeline(gpu: &Gpu, shaders: &Shaders, look: &Look) -> Result<Pipeline> {
    let desc = full_screen_desc(shaders, look, "show_sky").depth_test(Compare::Greater);
    Ok(gpu.graphics_pipeline(&desc)?)
}

/// Declares the image of a part's shaded colour.
pub(crate) fn canvas(graph: &mut Graph, job: &Job, part: &Part) -> ImageId {
    let color = part.image(graph, "color", job.shot.look.format);
    graph.clear_to(color, job.shot.view.clear_color(part));
    color
}

/// Gives a stack its colour. `jobs` are the opaque ones of its parts.
pub(crate) fn add(
    graph: &mut Graph,
    stack: &mut Stack,
    jobs: &[Arc<Job>],
    inputs: &Inputs,
) -> Result<()> {
    let (look, mut each) = (jobs[0].shot.look, jobs.iter().cycle());
    let color = match look.opaque {
        Stage::Surfaces => deferred(graph, &jobs[0], (stack.part(), stack.layer()), inputs),
        Stage::Depth => {
            let redrawn = stack.redraw(graph, |graph, part, layer| {
                Ok(forward(graph, each.next().unwrap_or(&jobs[0]), (part, layer), inputs))
            });
            redrawn?.color()
        }
        _ => stack.layer().color(),
    };
    stack.set_color(color);
    if look.shows_sky {
        sky(graph, &jobs[0], stack.part(), stack.layer());
    }
    Ok(())
}

/// Lights the stored surfaces of `layer` in the region of `inputs`.
fn deferred(
    graph: &mut Graph,
    job: &Arc<Job>,
    (part, layer): (&Part, &Layer),
    inputs: &Inputs,
) -> ImageId {
    let color = canvas(graph, job, part);
    let inputs = Inputs { stored: Some([layer.color(), layer.depth()]), ..inputs.clone() };
    cover(graph.pass("lighting").draw_to(color), job, Program::Deferred, inputs);
    color
}

/// Draws a job again, now with colour, where its layer has its depth.
fn forward(
    graph: &mut Graph,
    job: &Arc<Job>,
    (part, layer): (&Part, &Layer),
    inputs: &Inputs,
) -> Layer {
    let color = canvas(graph, job, part);
    let inputs = Inputs { region: inputs.region.intersection(layer.coverage()), ..inputs.clone() };
    for wave in waves::sift(graph, job, Some(layer.depth())) {
        let pass = graph.pass("forward").draw_to(color);
        let pass = pass.read_region_as(layer.depth(), part.region(), Access::DEPTH_TARGET);
        geometry::add(pass, job, &wave, Stage::AfterDepth, &inputs);
    }
    layer.clone().with_color(color)
}

/// Draws the environment wherever `layer` has no surface.
fn sky(graph: &mut Graph, job: &Arc<Job>, part: &Part, layer: &Layer) {
    let pass = graph.pass("sky").draw_to(layer.color());
    let pass = pass.read_region_as(layer.depth(), part.region(), Access::DEPTH_TARGET);
    cover(pass, job, Program::Sky, Inputs { region: part.region().clone(), ..Inputs::default() });
}

/// Runs a full-screen program on the region of `inputs`.
fn cover(pass: PassBuilder<'_>, job: &Arc<Job>, program: Program, inputs: Inputs) {
    let job = job.clone();
    inputs.declare(pass.on(job.gpu()), &job).record(move |pass| {
        pass.set_pipeline(job.programs.get(program))?;
        inputs.bind(pass, &job)?;
        full_screen::draw(pass, &inputs.region)
    });
}
