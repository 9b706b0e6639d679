//! Refuses passes that could not run, with an error that names the pass.

use quadriga_gpu::{Access, GpuMask, QueueKind};

use crate::pass::{Action, PassDecl};
use crate::resource::{Shape, Use, UseKind};
use crate::{Error, Graph, Machine, Result};

pub(super) fn declarations(graph: &Graph, machine: &Machine) -> Result<()> {
    graph.passes.iter().try_for_each(|pass| match problem(graph, machine, pass) {
        Some(problem) => Err(Error::Invalid { pass: pass.name.to_string(), problem }),
        None => Ok(()),
    })?;
    (0..graph.passes.len()).filter(|&pass| graph.persistent(pass).is_some()).try_for_each(|pass| {
        misuse_of_kept(graph, pass).map_or(Ok(()), |(later, problem)| {
            Err(Error::Invalid { pass: later.name.to_string(), problem })
        })
    })
}

/// A later pass that misuses what the pass at `index` keeps or recalls.
fn misuse_of_kept(graph: &Graph, index: usize) -> Option<(&PassDecl, String)> {
    let holder = &graph.passes[index];
    let resource = holder.uses[0].resource;
    let is_recall = matches!(holder.action, Action::Recall { .. });
    let declared = graph.resource(resource)?;
    graph.passes[index + 1..].iter().find_map(|pass| {
        let used = pass.uses.iter().find(|used| used.resource == resource)?;
        let shares_a_gpu = !(pass.gpus & holder.gpus).is_empty();
        let problem = if used.effect != UseKind::Read {
            "writes"
        } else if shares_a_gpu && matches!(pass.action, Action::Keep(_)) {
            "keeps again"
        } else if shares_a_gpu
            && is_recall
            && !declared.shape.reads_when_kept().contains(used.access)
        {
            "binds as storage or a target"
        } else if shares_a_gpu
            && is_recall
            && declared.shape.is_image()
            && pass.queue != QueueKind::Graphics
        {
            "reads, outside the graphics queue,"
        } else {
            return None;
        };
        Some((pass, format!("{problem} \"{}\", which is kept", declared.name)))
    })
}

fn problem(graph: &Graph, machine: &Machine, pass: &PassDecl) -> Option<String> {
    let count = machine.gpu_count();
    if pass.gpus.is_empty() || pass.gpus & GpuMask::first(count) != pass.gpus {
        return Some(format!("runs on GPUs {:?}, but the machine has {count}", pass.gpus));
    }
    if let Action::Recall { .. } = pass.action {
        return None;
    }
    for (index, used) in pass.uses.iter().enumerate() {
        let Some(resource) = graph.resource(used.resource) else {
            return Some("uses a resource of another graph".into());
        };
        let name = &resource.name;
        if pass.uses[..index].iter().any(|other| other.resource == used.resource) {
            return Some(format!("declares \"{name}\" twice"));
        }
        if matches!(resource.shape, Shape::Image(desc) if desc.mip_levels != 1 || desc.is_cube) {
            return Some(format!(
                "uses \"{name}\", but a graph's images have one level and one face"
            ));
        }
        if !suits(used, resource.shape, pass.queue) {
            let verb = if used.effect == UseKind::Read { "read" } else { "write" };
            let queue = pass.queue.name();
            return Some(format!(
                "cannot {verb} \"{name}\" as {:?} on a {queue} queue",
                used.access
            ));
        }
        if let Action::Download(target) = pass.action
            && !(graph.owns(target.0) && graph.readbacks[target.0.index] == resource.shape)
        {
            return Some(format!("copies \"{name}\" to host memory of another shape or graph"));
        }
    }
    None
}

fn suits(used: &Use, shape: Shape, queue: QueueKind) -> bool {
    let copies = Access::COPY_SOURCE | Access::COPY_DESTINATION;
    let storage = Access::STORAGE_READ | Access::STORAGE_WRITE;
    let allowed = match shape {
        Shape::Buffer(_) => {
            copies | storage | Access::UNIFORM | Access::GEOMETRY | Access::INDIRECT
        }
        // A transfer queue may copy only coarse blocks of an image.
        Shape::Image(_) if queue == QueueKind::Transfer => Access::empty(),
        // An image is in one layout at a time.
        Shape::Image(_) if used.access.iter().count() > 1 => storage,
        Shape::Image(desc) if !desc.format.is_depth() => {
            copies | storage | Access::SAMPLED | Access::COLOR_TARGET
        }
        Shape::Image(_) if queue == QueueKind::Graphics => {
            copies | Access::SAMPLED | Access::DEPTH_TARGET
        }
        Shape::Image(_) => Access::SAMPLED,
    };
    !used.access.is_empty()
        && (allowed & Access::possible_on(queue)).contains(used.access)
        && (used.access.writes() == (used.effect != UseKind::Read)
            || used.access == Access::DEPTH_TARGET)
}
