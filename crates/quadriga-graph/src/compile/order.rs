//! Finds whose results each pass reads, an order for the passes, and where each is needed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use quadriga_gpu::GpuMask;

use crate::pass::Action;
use crate::resource::UseKind;
use crate::{Error, Graph, Result};

/// The data flow among a graph's passes.
pub(super) struct Flow {
    /// For each pass and each of its uses, the pass whose result that needs.
    pub writers: Vec<Vec<Option<usize>>>,
    /// Every pass after those that it depends on, and otherwise as declared, with background work
    /// last.
    pub order: Vec<usize>,
    /// For each pass, the GPUs on which anything needs it.
    pub needed: Vec<GpuMask>,
    /// For each pass, whether only later frames need it.
    pub is_background: Vec<bool>,
}

impl Flow {
    pub fn of(graph: &Graph) -> Result<Self> {
        let Dependencies { writers, before } = Dependencies::of(graph)?;
        let name = |pass: usize| graph.passes[pass].name.to_string();
        let sorted = |rank: &dyn Fn(usize) -> u8| {
            sort(&before, rank).map_err(|cycle| Error::Cycle(cycle.into_iter().map(name).collect()))
        };
        let is_keep = |pass: usize| matches!(graph.passes[pass].action, Action::Keep(_));
        let mut order = sorted(&|_| 0)?;
        let mut is_background = vec![true; graph.passes.len()];
        let mut needed = vec![GpuMask::NONE; graph.passes.len()];
        for &index in order.iter().rev() {
            let pass = &graph.passes[index];
            let inputs = writers[index].iter().flatten().copied();
            if let Action::Download(_) = pass.action {
                let source = |writer| source_gpu(graph, writer, first_gpu(graph, index));
                needed[index] = inputs.clone().map(source).collect();
                is_background[index] = false;
            } else if pass.always || is_keep(index) {
                needed[index] = pass.gpus;
                is_background[index] = is_keep(index);
            }
            for writer in inputs {
                is_background[writer] &= is_background[index];
                let sources = needed[index].iter().map(|gpu| source_gpu(graph, writer, gpu));
                needed[writer] = needed[writer] | sources.collect();
            }
        }
        if (0..graph.passes.len()).any(is_keep) {
            // Keeping comes last of all, since it leaves an image in the layout that others expect.
            order = sorted(&|pass| u8::from(is_background[pass]) + u8::from(is_keep(pass)))?;
        }
        Ok(Self { writers, order, needed, is_background })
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
            for used in pass.uses.iter().filter(|used| used.effect != UseKind::Read) {
                final_writer[used.resource.index] = Some(index);
            }
        }
        let mut last_writer = vec![None; graph.resources.len()];
        let mut readers: Vec<Vec<usize>> = vec![Vec::new(); graph.resources.len()];
        let mut found = Self { writers: Vec::new(), before: Vec::new() };
        for (index, pass) in graph.passes.iter().enumerate() {
            let mut writers = Vec::new();
            let mut before = Vec::new();
            for used in &pass.uses {
                let resource = used.resource.index;
                let last = last_writer[resource];
                let writer = match used.effect {
                    UseKind::Read => last.or(final_writer[resource]),
                    UseKind::Modify | UseKind::Draw => last,
                    UseKind::Replace => None,
                };
                if writer.is_none() && matches!(used.effect, UseKind::Read | UseKind::Modify) {
                    let resource = graph.resources[resource].name.to_string();
                    return Err(Error::Unwritten { pass: pass.name.to_string(), resource });
                }
                writers.push(writer);
                before.extend(writer.or(last));
                if used.effect != UseKind::Read {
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

/// Kahn's algorithm, taking the earliest declared of the ready passes of the lowest rank. The
/// error is a cycle.
fn sort(
    before: &[Vec<usize>],
    rank: &dyn Fn(usize) -> u8,
) -> std::result::Result<Vec<usize>, Vec<usize>> {
    let mut waiting: Vec<usize> = before.iter().map(Vec::len).collect();
    let mut after = vec![Vec::new(); before.len()];
    for (pass, earlier) in before.iter().enumerate() {
        earlier.iter().for_each(|&other| after[other].push(pass));
    }
    let ranked = |pass: usize| Reverse((rank(pass), pass));
    let mut ready: BinaryHeap<_> =
        (0..before.len()).filter(|&pass| waiting[pass] == 0).map(ranked).collect();
    let mut order = Vec::with_capacity(before.len());
    while let Some(Reverse((_, pass))) = ready.pop() {
        order.push(pass);
        for &later in &after[pass] {
            waiting[later] -= 1;
            if waiting[later] == 0 {
                ready.push(ranked(later));
            }
        }
    }

    // Each pass left waits for another that is left, so walking back must close a cycle.
    let stuck = |pass: &usize| waiting[*pass] > 0;
    let mut path = Vec::new();
    let mut next = (0..before.len()).find(stuck);
    while let Some(pass) = next {
        if let Some(start) = path.iter().position(|&seen| seen == pass) {
            return Err(path.drain(start..).rev().collect());
        }
        path.push(pass);
        next = before[pass].iter().copied().find(stuck);
    }
    Ok(order)
}
