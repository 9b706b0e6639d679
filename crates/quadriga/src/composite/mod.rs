//! Turns a deal into passes: the renderer's for each part, and those that put the parts together.
//! The graph's compiler finds the transfers between them.

mod average;
mod merge;

use quadriga_gpu::{Gpus, GraphicsDesc, Pipeline, Shader};
use quadriga_graph::Graph;

pub(crate) use merge::PASS as MERGE_PASS;

use crate::split::{Deal, Piece};
use crate::{Layer, Part, Portion, Result};
use average::{Averager, jitter};

pub(crate) struct Compositor {
    gpus: Gpus,
    /// By GPU index, built when a plan first needs them.
    mergers: Vec<Option<Pipeline>>,
    averagers: Vec<Option<Averager>>,
}

fn shader() -> Result<Shader> {
    Ok(Shader::wgsl("composite.wgsl", include_str!("composite.wgsl"))?)
}

fn full_screen<'a>(shader: &'a Shader, fragment: &'a str) -> GraphicsDesc<'a> {
    GraphicsDesc::new(shader, "full_screen").fragment(shader, fragment)
}

impl Compositor {
    pub fn new(gpus: &Gpus) -> Self {
        let (mergers, averagers) = (vec![None; gpus.len()], vec![None; gpus.len()]);
        Self { gpus: gpus.clone(), mergers, averagers }
    }

    pub fn merger(&mut self, gpu: usize) -> Result<&Pipeline> {
        Ok(match &mut self.mergers[gpu] {
            Some(built) => built,
            missing => missing.insert(merge::pipeline(&self.gpus[gpu])?),
        })
    }

    pub fn averager(&mut self, gpu: usize) -> Result<&Averager> {
        Ok(match &mut self.averagers[gpu] {
            Some(built) => built,
            missing => missing.insert(Averager::new(&self.gpus[gpu])?),
        })
    }

    /// Adds all of a frame to `graph`, and returns where its pixels end up.
    pub fn assemble(
        &mut self,
        graph: &mut Graph,
        deal: &Deal,
        size: [u32; 2],
        mut draw: impl FnMut(&mut Graph, &Part) -> Result<Layer>,
    ) -> Result<Vec<Portion>> {
        let mut portions = Vec::new();
        for screen in deal.screens.iter().filter(|screen| !screen.region.is_empty()) {
            let mut average = average::Average::new(screen.samples.len());
            for (sample, pieces) in (0..).zip(&screen.samples) {
                let part = |&Piece { gpu, ref data }: &Piece| Part {
                    gpu,
                    size,
                    region: screen.region.clone(),
                    data: data.clone(),
                    sample,
                    jitter: jitter(sample, screen.samples.len()),
                    is_sent: gpu != pieces[0].gpu,
                };
                // The first piece is drawn even with no data, since it holds the background.
                let first = part(&pieces[0]);
                let base = draw(graph, &first)?;
                for piece in pieces[1..].iter().filter(|piece| !piece.data.is_empty()) {
                    let layer = draw(graph, &part(piece))?;
                    merge::add(graph, self.merger(first.gpu)?, first.gpu, &base, layer);
                }
                average.add(graph, self, first, base.color())?;
            }
            portions.extend(average.finish(graph, self)?);
        }
        Ok(portions)
    }
}
