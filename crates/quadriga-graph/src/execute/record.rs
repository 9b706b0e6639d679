//! Turns a batch's steps into commands.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use quadriga_gpu::{Access, Attachment, Barrier, Commands, Completion, Gpu, Rect};

use super::frame::RunningGraph;
use crate::pass::{Action, Pass, PassDecl, PassResources, record_raw};
use crate::physical::PhysicalResource;
use crate::resource::Use;
use crate::schedule::{Batch, Op, SlotBarrier, Step};
use crate::{Error, Result, Span, SpanKind};

/// Records a batch, with a timestamp before its first step and after each.
pub(super) fn record_batch(gpu: &Gpu, frame: &RunningGraph, batch: usize) -> Result<Commands> {
    let start = Instant::now();
    let batch = &frame.schedule.batches[batch];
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
    frame.add_span(Span::on_cpu("record", SpanKind::Record, gpu.index(), start));
    Ok(commands)
}

/// The spans of a finished batch's steps. On a queue without timestamps, the steps get equal parts
/// of the time since `earliest`.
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

fn record_step(commands: &mut Commands, frame: &RunningGraph, step: &Step) -> Result<()> {
    let memory = |used: usize| &frame.resources.slots[step.uses[used].slot].physical;
    let transfers = &frame.schedule.transfers;
    place_barriers(commands, frame, &step.before)?;
    match step.op {
        Op::Pass(index) => record_pass(commands, frame, &frame.graph.passes[index], step)?,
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
            let inlet = frame.inlet(transfer)?;
            let transfer = &transfers[transfer];
            match memory(0) {
                PhysicalResource::Image(image) => {
                    commands.copy_image_to_buffer(image, inlet, &transfer.on_link())?
                }
                PhysicalResource::Buffer(buffer) => {
                    commands.copy_buffer(buffer, inlet, &transfer.runs())?
                }
            }
            // Another download may follow into the same host image.
            let next = Access::HOST_READ | Access::COPY_DESTINATION;
            commands.buffer_barrier(inlet, Barrier::new(Access::COPY_DESTINATION, next))?;
        }
        Op::Receive(transfer) => {
            let outlet = frame.channel(transfer)?.outlet();
            let transfer = &transfers[transfer];
            match memory(0) {
                PhysicalResource::Image(image) => {
                    commands.copy_buffer_to_image(outlet, image, &transfer.on_link())?
                }
                PhysicalResource::Buffer(buffer) => {
                    commands.copy_buffer(outlet, buffer, &transfer.runs())?
                }
            }
        }
    }
    place_barriers(commands, frame, &step.after)
}

fn record_pass(
    commands: &mut Commands,
    frame: &RunningGraph,
    declared: &PassDecl,
    step: &Step,
) -> Result<()> {
    let resources = PassResources { uses: &declared.uses, step, slots: &frame.resources.slots };
    let mut pass = Pass { commands, resources };
    if declared.waits_for_signal {
        pass.barrier_for_all()?;
    }
    let mut attachments = Vec::new();
    let mut area: Option<Rect> = None;
    for (index, used) in step.uses.iter().enumerate() {
        if used.access.intersects(Access::COLOR_TARGET | Access::DEPTH_TARGET) {
            let mut attachment = Attachment::new(resources.physical(index).image()?, used.load);
            attachment.store = used.store || declared.always_stores;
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
    frame: &RunningGraph,
    barriers: &[SlotBarrier],
) -> Result<()> {
    let mut images = Vec::new();
    let mut buffers = Vec::new();
    for &SlotBarrier { slot, barrier } in barriers {
        match &frame.resources.slots[slot].physical {
            PhysicalResource::Image(image) => images.push((image, barrier)),
            PhysicalResource::Buffer(buffer) => buffers.push((buffer, barrier)),
        }
    }
    Ok(commands.barriers(&images, &buffers)?)
}
