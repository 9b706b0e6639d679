//! Commands that are recorded once, on any threads, and then run on every GPU of a mask.

mod input;
mod replay;
mod sorted;

use std::ops::Range;

use bytemuck::NoUninit;
use quadriga_gpu::{BufferCopy, Cull, DrawIndexed, IndexType, PerGpu, Pipeline};

pub use input::{Bindings, Input};
pub use sorted::SortedCommands;

/// A deferred command list: one thread's commands for a pass, which belong to no GPU yet.
///
/// Each draw, dispatch or copy has a 64-bit key, and runs with the pipeline, bindings, geometry and
/// push constants that were last set in its own list. So [`SortedCommands`] can put the commands
/// of many lists in the order of their keys. Mistakes show when the pass runs.
#[doc(alias("command bucket", "render bundle", "draw list"))]
#[derive(Default)]
pub struct CommandList {
    commands: Vec<Command>,
    /// Each command's key and position.
    order: Vec<(u64, u32)>,
    state: DrawState,
    last_pushed: Range<u32>,
    /// Consecutive commands with the same state share an entry, which keeps commands small.
    states: Vec<DrawState>,
    pipelines: Vec<PerGpu<Pipeline>>,
    /// The bound `@group`s of each state. Binding one copies the others, so that a state needs only
    /// a range of this table.
    groups: Vec<BoundGroup>,
    bindings: Vec<Bindings>,
    vertex_buffers: Vec<(Input, u64)>,
    index_buffers: Vec<IndexBuffer>,
    pushed: Vec<u8>,
    copies: Vec<ListedCopy>,
}

#[derive(Clone, Copy)]
struct BoundGroup {
    set: u32,
    /// The position of its bindings in their table.
    bindings: u32,
}

struct IndexBuffer {
    buffer: Input,
    offset: u64,
    index: IndexType,
}

struct ListedCopy {
    from: Input,
    to: Input,
    run: BufferCopy,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Facing {
    cull: Cull,
    mirrored: bool,
}

/// The state that a command runs with, mostly as positions in its list's tables.
#[derive(Clone, Default, PartialEq)]
struct DrawState {
    pipeline: Option<u32>,
    groups: Range<u32>,
    vertex_buffers: Range<u32>,
    index_buffer: Option<u32>,
    facing: Facing,
}

struct Command {
    state: u32,
    pushed: Range<u32>,
    operation: Operation,
}

enum Operation {
    Draw { vertices: Range<u32>, instances: Range<u32> },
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

    /// Empties it but keeps its memory, which is slow to allocate again.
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
        *state = DrawState::default();
        *last_pushed = Range::default();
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
            if other.set != set {
                self.groups.push(other);
            }
        }
        let bindings = append(&mut self.bindings, [bindings.clone()]).start;
        self.groups.push(BoundGroup { set, bindings });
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
        let added =
            append(&mut self.index_buffers, [IndexBuffer { buffer: buffer.into(), offset, index }]);
        self.state.index_buffer = Some(added.start);
    }

    /// Sets which triangles are culled, as
    /// [`Commands::set_facing`](quadriga_gpu::Commands::set_facing) does.
    pub fn set_facing(&mut self, cull: Cull, mirrored: bool) {
        self.state.facing = Facing { cull, mirrored };
    }

    /// Draws `vertices` once for each of `instances`.
    pub fn draw(&mut self, key: u64, vertices: Range<u32>, instances: Range<u32>) {
        self.add(key, Operation::Draw { vertices, instances });
    }

    /// Draws from the index buffer.
    pub fn draw_indexed(&mut self, key: u64, draw: DrawIndexed) {
        self.add(key, Operation::DrawIndexed(draw));
    }

    /// Runs the compute pipeline on so many workgroups, once the command before it has finished.
    pub fn dispatch(&mut self, key: u64, x: u32, y: u32, z: u32) {
        self.add(key, Operation::Dispatch([x, y, z]));
    }

    /// Copies bytes from one buffer to another, once the command before it has finished.
    pub fn copy_buffer(
        &mut self,
        key: u64,
        from: impl Into<Input>,
        to: impl Into<Input>,
        run: BufferCopy,
    ) {
        let added =
            append(&mut self.copies, [ListedCopy { from: from.into(), to: to.into(), run }]);
        self.add(key, Operation::Copy(added.start));
    }

    /// Sorts it on this thread, which leaves [`SortedCommands::new`] only the merging.
    pub fn sort(&mut self) {
        self.order.sort_unstable();
    }

    fn add(&mut self, key: u64, operation: Operation) {
        self.order.push((key, self.commands.len() as u32));
        if self.states.last() != Some(&self.state) {
            self.states.push(self.state.clone());
        }
        let state = self.states.len() as u32 - 1;
        let pushed = self.last_pushed.clone();
        self.commands.push(Command { state, pushed, operation });
    }
}
