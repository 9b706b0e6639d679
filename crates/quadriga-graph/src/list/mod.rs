//! Commands that are recorded once, on any threads, and then run on every GPU of a mask.

mod input;
mod replay;
mod sorted;

use std::ops::Range;

use bytemuck::NoUninit;
use quadriga_gpu::{BufferCopy, Cull, DrawIndexed, IndexType, PerGpu, Pipeline};

pub use input::{Bindings, Input};
pub use sorted::SortedCommands;

/// One thread's commands for a pass, which belong to no GPU yet.
///
/// Each draw, dispatch or copy has a 64-bit key, and runs with the pipeline, bindings, geometry and
/// push constants that were last set in its own list. So [`SortedCommands`] can put the commands
/// of many lists in the order of their keys. Mistakes show when the pass runs.
#[derive(Default)]
pub struct CommandList {
    commands: Vec<Command>,
    /// Each command's key and position.
    order: Vec<(u64, u32)>,
    state: State,
    last_pushed: Range<u32>,
    /// Runs of commands share one, which keeps them small.
    states: Vec<State>,
    pipelines: Vec<PerGpu<Pipeline>>,
    /// Runs of `@group`s. A change to one copies the others, so that a state needs only a range.
    groups: Vec<(u32, u32)>,
    bindings: Vec<Bindings>,
    vertex_buffers: Vec<(Input, u64)>,
    index_buffers: Vec<(Input, u64, IndexType)>,
    pushed: Vec<u8>,
    copies: Vec<(Input, Input, BufferCopy)>,
}

/// Positions in a list's tables.
#[derive(Clone, Default, PartialEq)]
struct State {
    pipeline: Option<u32>,
    groups: Range<u32>,
    vertex_buffers: Range<u32>,
    index_buffer: Option<u32>,
    facing: (Cull, bool),
}

struct Command {
    state: u32,
    pushed: Range<u32>,
    work: Work,
}

enum Work {
    Draw(Range<u32>, Range<u32>),
    DrawIndexed(DrawIndexed),
    Dispatch([u32; 3]),
    Copy(u32),
}

/// Adds to a table, and returns where.
fn append<T>(table: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Range<u32> {
    let start = table.len() as u32;
    table.extend(items);
    start..table.len() as u32
}

fn part<'a, T>(table: &'a [T], range: &Range<u32>) -> &'a [T] {
    &table[range.start as usize..range.end as usize]
}

impl CommandList {
    /// An empty list.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes it as new, but keeps its memory, which is slow to come by.
    pub fn clear(&mut self) {
        let Self {
            commands,
            order,
            state,
            last_pushed,
            states,
            pipelines,
            groups,
            bindings,
            vertex_buffers,
            index_buffers,
            pushed,
            copies,
        } = self;
        (*state, *last_pushed) = Default::default();
        commands.clear();
        order.clear();
        states.clear();
        pipelines.clear();
        groups.clear();
        bindings.clear();
        vertex_buffers.clear();
        index_buffers.clear();
        pushed.clear();
        copies.clear();
    }

    /// Chooses the pipeline. All else stays as it was set.
    pub fn set_pipeline(&mut self, pipeline: &PerGpu<Pipeline>) {
        self.state.pipeline = Some(append(&mut self.pipelines, [pipeline.clone()]).start);
    }

    /// Binds `@group(set)`.
    pub fn bind(&mut self, set: u32, bindings: &Bindings) {
        let start = self.groups.len() as u32;
        for at in self.state.groups.clone() {
            let other = self.groups[at as usize];
            self.groups.extend((other.0 != set).then_some(other));
        }
        self.groups.push((set, append(&mut self.bindings, [bindings.clone()]).start));
        self.state.groups = start..self.groups.len() as u32;
    }

    /// Sets the push constants.
    pub fn push(&mut self, value: &impl NoUninit) {
        self.last_pushed = append(&mut self.pushed, bytemuck::bytes_of(value).iter().copied());
    }

    /// Sets the vertex buffers, in the pipeline's order, each from a byte offset.
    pub fn set_vertex_buffers(&mut self, buffers: impl IntoIterator<Item = (Input, u64)>) {
        self.state.vertex_buffers = append(&mut self.vertex_buffers, buffers);
    }

    /// Sets the index buffer, from a byte offset.
    pub fn set_index_buffer(&mut self, buffer: impl Into<Input>, offset: u64, index: IndexType) {
        let added = append(&mut self.index_buffers, [(buffer.into(), offset, index)]);
        self.state.index_buffer = Some(added.start);
    }

    /// Sets which triangles are culled, as [`Commands::set_facing`](quadriga_gpu::Commands::set_facing) does.
    pub fn set_facing(&mut self, cull: Cull, mirrored: bool) {
        self.state.facing = (cull, mirrored);
    }

    /// Draws `vertices` once for each of `instances`.
    pub fn draw(&mut self, key: u64, vertices: Range<u32>, instances: Range<u32>) {
        self.add(key, Work::Draw(vertices, instances));
    }

    /// Draws from the index buffer.
    pub fn draw_indexed(&mut self, key: u64, draw: DrawIndexed) {
        self.add(key, Work::DrawIndexed(draw));
    }

    /// Runs the compute pipeline on so many workgroups, once the command before it has finished.
    pub fn dispatch(&mut self, key: u64, x: u32, y: u32, z: u32) {
        self.add(key, Work::Dispatch([x, y, z]));
    }

    /// Copies bytes from one buffer to another, once the command before it has finished.
    pub fn copy_buffer(
        &mut self,
        key: u64,
        from: impl Into<Input>,
        to: impl Into<Input>,
        run: BufferCopy,
    ) {
        let added = append(&mut self.copies, [(from.into(), to.into(), run)]);
        self.add(key, Work::Copy(added.start));
    }

    /// Sorts it on this thread, which leaves [`SortedCommands::new`] only the merging.
    pub fn sort(&mut self) {
        self.order.sort_unstable();
    }

    fn add(&mut self, key: u64, work: Work) {
        self.order.push((key, self.commands.len() as u32));
        if self.states.last() != Some(&self.state) {
            self.states.push(self.state.clone());
        }
        let (state, pushed) = (self.states.len() as u32 - 1, self.last_pushed.clone());
        self.commands.push(Command { state, pushed, work });
    }
}
