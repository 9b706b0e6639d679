//! Turns listed commands into one GPU's own, and sets only the state that differs from the last.

use std::ptr;
use std::sync::Arc;

use quadriga_gpu::Pipeline;

use super::{
    Bindings, BoundGroup, Command, CommandList, Facing, IndexBuffer, Input, ListedCopy, Operation,
    part,
};
use crate::{Pass, Result};

/// What is in force on the GPU.
#[derive(Default)]
pub(super) struct Replay<'a> {
    pipeline: Option<&'a Pipeline>,
    groups: Vec<(u32, &'a Bindings)>,
    vertex_buffers: &'a [(Input, u64)],
    index_buffer: Option<&'a IndexBuffer>,
    facing: Facing,
    has_pushed: bool,
    has_begun: bool,
}

impl<'a> Replay<'a> {
    pub fn run(
        &mut self,
        pass: &mut Pass<'_>,
        list: &'a CommandList,
        command: &Command,
    ) -> Result<()> {
        let operation = &command.operation;
        let has_begun = std::mem::replace(&mut self.has_begun, true);
        if has_begun && matches!(operation, Operation::Dispatch(_) | Operation::Copy(_)) {
            pass.barrier_for_all()?;
        }
        match *operation {
            Operation::Draw { ref vertices, ref instances } => {
                self.set_for_drawing(pass, list, command)?;
                Ok(pass.draw(vertices.clone(), instances.clone())?)
            }
            Operation::DrawIndexed(draw) => {
                self.set_for_drawing(pass, list, command)?;
                Ok(pass.draw_indexed(draw)?)
            }
            Operation::Dispatch([x, y, z]) => {
                self.set_shaders(pass, list, command)?;
                Ok(pass.dispatch(x, y, z)?)
            }
            Operation::Copy(copy) => {
                let ListedCopy { from, to, run } = &list.copies[copy as usize];
                let from = pass.find_buffer(from)?;
                let to = pass.find_buffer(to)?;
                Ok(pass.copy_buffer(from, to, &[*run])?)
            }
        }
    }

    fn set_shaders(
        &mut self,
        pass: &mut Pass<'_>,
        list: &'a CommandList,
        command: &Command,
    ) -> Result<()> {
        let state = &list.states[command.state as usize];
        let unset = || quadriga_gpu::Error::Misuse("a list sets no pipeline".into());
        let pipeline = list.pipelines[state.pipeline.ok_or_else(unset)? as usize].on(pass.gpu())?;
        let groups = part(&list.groups, &state.groups);
        // What a command's own list left unset must not come from another's.
        let is_bound = |set: u32| groups.iter().any(|group| group.set == set);
        let has_leftovers = !self.groups.iter().all(|&(set, _)| is_bound(set))
            || self.has_pushed && command.pushed.is_empty();
        if has_leftovers || self.pipeline.is_none_or(|last| !ptr::eq(last, pipeline)) {
            pass.set_pipeline(pipeline)?;
            self.pipeline = Some(pipeline);
            self.groups.clear();
        }
        for &BoundGroup { set, bindings } in groups {
            let bindings = &list.bindings[bindings as usize];
            let is_same = |&(bound_set, bound): &(u32, &Bindings)| {
                bound_set == set && Arc::ptr_eq(&bound.0, &bindings.0)
            };
            if !self.groups.iter().any(is_same) {
                pass.bind_inputs(set, bindings)?;
                self.groups.retain(|&(bound_set, _)| bound_set != set);
                self.groups.push((set, bindings));
            }
        }
        self.has_pushed = !command.pushed.is_empty();
        if self.has_pushed {
            pass.push_bytes(part(&list.pushed, &command.pushed))?;
        }
        Ok(())
    }

    fn set_for_drawing(
        &mut self,
        pass: &mut Pass<'_>,
        list: &'a CommandList,
        command: &Command,
    ) -> Result<()> {
        let state = &list.states[command.state as usize];
        self.set_shaders(pass, list, command)?;
        let vertex_buffers = part(&list.vertex_buffers, &state.vertex_buffers);
        if !vertex_buffers.is_empty() && !ptr::eq(vertex_buffers, self.vertex_buffers) {
            let found = vertex_buffers
                .iter()
                .map(|(input, offset)| Ok((pass.find_buffer(input)?, *offset)));
            let found = found.collect::<Result<Vec<_>>>()?;
            pass.set_vertex_buffers(&found)?;
            self.vertex_buffers = vertex_buffers;
        }
        if let Some(new @ IndexBuffer { buffer: input, offset, index }) =
            state.index_buffer.map(|at| &list.index_buffers[at as usize])
            && self.index_buffer.is_none_or(|last| !ptr::eq(last, new))
        {
            let buffer = pass.find_buffer(input)?;
            pass.set_index_buffer(buffer, *offset, *index)?;
            self.index_buffer = Some(new);
        }
        if std::mem::replace(&mut self.facing, state.facing) != state.facing {
            pass.set_facing(state.facing.cull, state.facing.mirrored)?;
        }
        Ok(())
    }
}
