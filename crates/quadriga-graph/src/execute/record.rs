//! Turns a batch's steps into commands.

use std::ops::{Deref, DerefMut};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use quadriga_gpu::{Access, Attachment, Barrier, Buffer, Commands, Completion, Gpu, Image, Rect};

use super::frame::Frame;
use super::pool::Memory;
use super::raw::record_raw;
use crate::pass::{Action, PassDecl, Use};
use crate::schedule::{Batch, Op, Step};
use crate::{BufferId, Error, ImageId, ResourceId, Result, Span, SpanKind};

/// What a pass's closure records with: the [`Commands`] of one GPU, and the resources that the
/// pass declared as they exist there. Their barriers are in place.
pub struct Pass<'a> {
    pub(super) commands: &'a mut Commands,
    pub(super) frame: &'a Frame,
    pub(super) declared: &'a PassDecl,
    pub(super) step: &'a Step,
}

impl<'a> Pass<'a> {
    /// An image that the pass declared. It is this pass's only until the closure returns.
    pub fn image(&self, image: ImageId) -> Result<&'a Image> {
        self.memory(image.into())?.image()
    }

    /// A buffer that the pass declared. It is this pass's only until the closure returns.
    pub fn buffer(&self, buffer: BufferId) -> Result<&'a Buffer> {
        self.memory(buffer.into())?.buffer()
    }

    /// Records `pieces` of its drawing on so many `threads`.
    pub(crate) fn in_parallel(
        &mut self,
        pieces: usize,
        threads: usize,
        draw: impl Fn(usize, &mut Pass<'_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let Self { frame, declared, step, .. } = *self;
        self.commands.draw_in_parallel(pieces, threads, |piece, commands| {
            draw(piece, &mut Pass { commands, frame, declared, step })
        })
    }

    fn memory(&self, resource: ResourceId) -> Result<&'a Memory> {
        let index = self.declared.uses.iter().position(|used| used.resource == resource);
        Ok(memory_of(self.frame, self.step, index.ok_or(Error::Undeclared)?))
    }
}

impl Deref for Pass<'_> {
    type Target = Commands;
    fn deref(&self) -> &Commands {
        self.commands
    }
}

impl DerefMut for Pass<'_> {
    fn deref_mut(&mut self) -> &mut Commands {
        self.commands
    }
}

impl Memory {
    fn image(&self) -> Result<&Image> {
        match self {
            Self::Image(image) => Ok(image),
            Self::Buffer(_) => Err(Error::Undeclared),
        }
    }

    fn buffer(&self) -> Result<&Buffer> {
        match self {
            Self::Buffer(buffer) => Ok(buffer),
            Self::Image(_) => Err(Error::Undeclared),
        }
    }
}

pub(super) fn memory_of<'a>(frame: &'a Frame, step: &Step, used: usize) -> &'a Memory {
    &frame.resources.slots[step.uses[used].slot].1
}

/// Records a batch, with a timestamp before its first step and after each.
pub(super) fn record_batch(gpu: &Gpu, frame: &Frame, batch: usize) -> Result<Commands> {
    let (start, batch) = (Instant::now(), &frame.schedule.batches[batch]);
    let mut commands = gpu.commands(batch.queue.kind)?;
    commands.timestamp()?;
    for (index, step) in batch.steps.iter().enumerate() {
        let record =
            || commands.labelled(&step.name, |commands| record_step(commands, frame, step));
        let outcome = catch_unwind(AssertUnwindSafe(record)).unwrap_or_else(|panic| {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref().copied());
            Err(Error::Panicked(text.unwrap_or("no message").to_owned()))
        });
        let outcome = outcome.and_then(|()| match commands.timestamp()? {
            Some(position) if position != index + 1 => {
                Err(quadriga_gpu::Error::Misuse("the graph writes the timestamps".into()).into())
            }
            _ => Ok(()),
        });
        outcome.map_err(|cause| Error::Recording {
            pass: step.name.to_string(),
            gpu: gpu.index(),
            cause: Box::new(cause),
        })?;
    }
    let (name, kind, duration) = ("record".into(), SpanKind::Record, start.elapsed());
    frame.add_span(Span { name, task: None, kind, gpu: gpu.index(), queue: None, start, duration });
    Ok(commands)
}

/// The steps of a finished batch. On a queue without a clock they share the time since `earliest`.
pub(super) fn spans(
    batch: &Batch,
    completion: &Completion,
    earliest: Instant,
) -> impl Iterator<Item = Span> {
    let each =
        completion.finished.saturating_duration_since(earliest) / batch.steps.len().max(1) as u32;
    let time =
        move |step: usize| completion.timestamps.get(step).copied().unwrap_or(each * step as u32);
    let began = completion.finished.checked_sub(time(batch.steps.len())).unwrap_or(earliest);
    batch.steps.iter().enumerate().map(move |(index, step)| Span {
        name: step.name.clone(),
        task: step.task.clone(),
        kind: match step.op {
            Op::Pass(_) => SpanKind::Pass,
            Op::Pack(_) | Op::Send(_) => SpanKind::Send,
            Op::Receive(_) | Op::Unpack(_) => SpanKind::Receive,
        },
        gpu: batch.queue.gpu,
        queue: Some(batch.queue.kind),
        start: began + time(index),
        duration: time(index + 1).saturating_sub(time(index)),
    })
}

fn record_step(commands: &mut Commands, frame: &Frame, step: &Step) -> Result<()> {
    let (memory, transfers) = (|used| memory_of(frame, step, used), &frame.schedule.transfers);
    place_barriers(commands, frame, &step.before)?;
    match step.op {
        Op::Pass(index) => {
            record_pass(Pass { commands, frame, declared: &frame.graph.passes[index], step })?
        }
        Op::Pack(transfer) => {
            commands.copy_image_to_buffer(
                memory(0).image()?,
                memory(1).buffer()?,
                &transfers[transfer].packed(),
            )?;
        }
        Op::Unpack(transfer) => {
            commands.copy_buffer_to_image(
                memory(0).buffer()?,
                memory(1).image()?,
                &transfers[transfer].packed(),
            )?;
        }
        Op::Send(transfer) => {
            let (inlet, transfer) = (frame.inlet(transfer)?, &transfers[transfer]);
            match memory(0) {
                Memory::Image(image) => {
                    commands.copy_image_to_buffer(image, inlet, &transfer.on_link())?
                }
                Memory::Buffer(buffer) => commands.copy_buffer(buffer, inlet, &transfer.runs())?,
            }
            // Another download may follow into the same host image.
            let next = Access::HOST_READ | Access::COPY_DESTINATION;
            commands.buffer_barrier(inlet, Barrier::new(Access::COPY_DESTINATION, next))?;
        }
        Op::Receive(transfer) => {
            let (outlet, transfer) = (frame.channel(transfer)?.outlet(), &transfers[transfer]);
            match memory(0) {
                Memory::Image(image) => {
                    commands.copy_buffer_to_image(outlet, image, &transfer.on_link())?
                }
                Memory::Buffer(buffer) => commands.copy_buffer(outlet, buffer, &transfer.runs())?,
            }
        }
    }
    place_barriers(commands, frame, &step.after)
}

fn record_pass(mut pass: Pass<'_>) -> Result<()> {
    let Pass { frame, declared, step, .. } = pass;
    if declared.waits {
        pass.barrier_for_all()?;
    }
    let (mut attachments, mut area) = (Vec::new(), None::<Rect>);
    for (index, used) in step.uses.iter().enumerate() {
        if used.access.intersects(Access::COLOR_TARGET | Access::DEPTH_TARGET) {
            let mut attachment = Attachment::new(memory_of(frame, step, index).image()?, used.load);
            attachment.store = used.store || declared.stores;
            attachments.push(attachment);
            let Use { resource, region, .. } = &declared.uses[index];
            let whole = frame.graph.resources[resource.index].region.bounds();
            let bounds = region.as_ref().map_or(whole, |read| read.bounds().intersection(whole));
            area = Some(area.map_or(bounds, |area| area.hull(bounds)));
        }
    }
    match (&declared.action, area) {
        (_, Some(area)) if area.is_empty() => Ok(()),
        (Action::RecordRaw(record), _) => {
            record_raw(pass, &attachments, area.unwrap_or_default(), record)
        }
        (Action::Record(record), None) => record(&mut pass),
        (Action::Record(record), Some(area)) => {
            pass.begin_drawing(&attachments, area)?;
            record(&mut pass)?;
            Ok(pass.end_drawing()?)
        }
        _ => Ok(()),
    }
}

fn place_barriers(
    commands: &mut Commands,
    frame: &Frame,
    barriers: &[(usize, Barrier)],
) -> Result<()> {
    let (mut images, mut buffers) = (Vec::new(), Vec::new());
    for &(slot, barrier) in barriers {
        match &frame.resources.slots[slot].1 {
            Memory::Image(image) => images.push((image, barrier)),
            Memory::Buffer(buffer) => buffers.push((buffer, barrier)),
        }
    }
    Ok(commands.barriers(&images, &buffers)?)
}
