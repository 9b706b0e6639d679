//! Finds whose results each pass reads, an order for the passes, and where each is needed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use quadriga_gpu::GpuMask;

use crate::pass::{Action, Effect};
use crate::{Error, Graph, Result};

pub(super) struct Flow {
    /// For each pass and each of its uses, the pass whose result that needs.
    pub writers: Vec<Vec<Option<usize>>>,
    /// Every pass after those that it depends on, and otherwise as declared.
    pub order: Vec<usize>,
    /// For each pass, the GPUs on which anything needs it.
    pub needed: Vec<GpuMask>,
}

impl Flow {
    pub fn of(graph: &Graph) -> Result<Self> {
        let Dependencies { writers, before } = Dependencies::of(graph)?;
        let order = sort(&before).map_err(|cycle| {
            Error::Cycle(
                cycle.into_iter().map(|pass| graph.passes[pass].name.to_string()).collect(),
            )
        })?;
        let mut needed = vec![GpuMask::NONE; graph.passes.len()];
        for &index in order.iter().rev() {
            let pass = &graph.passes[index];
            let inputs = writers[index].iter().flatten().copied();
            if let Action::Download(_) = pass.action {
                needed[index] = inputs.clone().map(|writer| first_gpu(graph, writer)).collect();
            } else if pass.keep {
                needed[index] = pass.gpus;
            }
            for writer in inputs {
                let sources = needed[index].iter().map(|gpu| source_gpu(graph, writer, gpu));
                needed[writer] = needed[writer] | sources.collect();
            }
        }
        Ok(Self { writers, order, needed })
    }
}

fn first_gpu(graph: &Graph, pass: usize) -> usize {
    graph.passes[pass].gpus.iter().next().unwrap_or(0)
}

/// The GPU from which a reader on `gpu` gets what `writer` wrote.
pub(super) fn source_gpu(graph: &Graph, writer: usize, gpu: usize) -> usize {
    if graph.passes[writer].gpus.contains(gpu) { gpu } else { first_gpu(graph, writer) }
}

struct Dependencies {
    writers: Vec<Vec<Option<usize>>>,
    /// For each pass, those that must come before it.
    before: Vec<Vec<usize>>,
}

impl Dependencies {
    fn of(graph: &Graph) -> Result<Self> {
        let mut final_writer = vec![None; graph.resources.len()];
        for (index, pass) in graph.passes.iter().enumerate() {
            for used in pass.uses.iter().filter(|used| used.effect != Effect::Read) {
                final_writer[used.resource.index] = Some(index);
            }
        }
        let mut last_writer = vec![None; graph.resources.len()];
        let mut readers: Vec<Vec<usize>> = vec![Vec::new(); graph.resources.len()];
        let mut found = Self { writers: Vec::new(), before: Vec::new() };
        for (index, pass) in graph.passes.iter().enumerate() {
            let (mut writers, mut before) = (Vec::new(), Vec::new());
            for used in &pass.uses {
                let resource = used.resource.index;
                let last = last_writer[resource];
                let writer = match used.effect {
                    Effect::Read => last.or(final_writer[resource]),
                    Effect::Modify | Effect::Draw => last,
                    Effect::Replace => None,
                };
                if writer.is_none() && matches!(used.effect, Effect::Read | Effect::Modify) {
                    let resource = graph.resources[resource].name.to_string();
                    return Err(Error::Unwritten { pass: pass.name.to_string(), resource });
                }
                writers.push(writer);
                before.extend(writer.or(last));
                if used.effect != Effect::Read {
                    before.append(&mut readers[resource]);
                    last_writer[resource] = Some(index);
                } else if last.is_some() {
                    readers[resource].push(index);
                }
            }
            found.writers.push(writers);
            found.before.push(before);
        }
        Ok(found)
    }
}

/// Kahn's algorithm, taking the earliest declared of the ready passes. The error is a cycle.
fn sort(before: &[Vec<usize>]) -> std::result::Result<Vec<usize>, Vec<usize>> {
    let mut waiting: Vec<usize> = before.iter().map(Vec::len).collect();
    let mut after = vec![Vec::new(); before.len()];
    for (pass, earlier) in before.iter().enumerate() {
        earlier.iter().for_each(|&other| after[other].push(pass));
    }
    let mut ready: BinaryHeap<_> =
        (0..before.len()).filter(|&pass| waiting[pass] == 0).map(Reverse).collect();
    let mut order = Vec::with_capacity(before.len());
    while let Some(Reverse(pass)) = ready.pop() {
        order.push(pass);
        for &later in &after[pass] {
            waiting[later] -= 1;
            if waiting[later] == 0 {
                ready.push(Reverse(later));
            }
        }
    }

    // Each pass left waits for another that is left, so walking back must come round.
    let stuck = |pass: &usize| waiting[*pass] > 0;
    let (mut path, mut next) = (Vec::new(), (0..before.len()).find(stuck));
    while let Some(pass) = next {
        if let Some(start) = path.iter().position(|&seen| seen == pass) {
            return Err(path.drain(start..).rev().collect());
        }
        path.push(pass);
        next = before[pass].iter().copied().find(stuck);
    }
    Ok(order)
}
