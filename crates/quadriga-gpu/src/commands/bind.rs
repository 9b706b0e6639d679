//! Pipelines, their inputs, and dispatches.

use ash::vk::{self, DescriptorType as Type};
use bytemuck::NoUninit;

use super::Commands;
use super::state::{BoundState, BoundUse};
use crate::error::require;
use crate::pipeline::BindingSlot;
use crate::recording::ResourceKey;
use crate::{Access, Buffer, Error, Image, OnGpu, Pipeline, QueueKind, Result, Sampler};

/// What a shader's variable is bound to. Whether that is as uniform, storage or texture follows
/// from the shader.
#[derive(Clone, Copy)]
#[non_exhaustive]
#[doc(alias = "descriptor")]
pub enum Binding<'a> {
    /// A copy of these bytes, as a uniform or read-only storage buffer.
    Bytes(&'a [u8]),
    /// A whole buffer.
    Buffer(&'a Buffer),
    /// An image that a barrier has prepared for [`Access::SAMPLED`] alone, or for storage.
    Image(&'a Image),
    /// A sampler.
    Sampler(&'a Sampler),
    /// Fills the place of a binding number that the pipeline does not use.
    Unused,
}

impl<'a> Binding<'a> {
    /// A copy of one value.
    pub fn value(value: &'a impl NoUninit) -> Self {
        Self::Bytes(bytemuck::bytes_of(value))
    }
}

enum Descriptor {
    Buffer([vk::DescriptorBufferInfo; 1]),
    Image([vk::DescriptorImageInfo; 1]),
}

impl Commands {
    /// Chooses the pipeline for the draws or dispatches that follow. Its sets and push constants
    /// must be given anew.
    pub fn set_pipeline(&mut self, pipeline: &impl OnGpu<Pipeline>) -> Result<()> {
        let pipeline = pipeline.on(&self.gpu)?;
        let inner = &pipeline.0;
        self.check_owner(&inner.device, &inner.name)?;
        require!(self.queue != QueueKind::Transfer, "a transfer queue cannot run {}", inner.name);
        let made_for = inner.targets.as_ref();
        let drawing_to = self.drawing.as_ref().map(|d| &d.targets);
        require!(
            made_for == drawing_to,
            "{} draws to {made_for:?}, but the targets are {drawing_to:?}",
            inner.name
        );
        self.recording.hold(inner);
        // SAFETY: the buffer is recording on a queue that runs this kind of pipeline.
        unsafe { self.device().raw.cmd_bind_pipeline(self.raw(), inner.bind_point(), inner.raw) };
        let used_sets =
            inner.layout.sets.iter().enumerate().filter(|(_, set)| !set.slots.is_empty());
        self.bound = BoundState {
            pipeline: Some(pipeline.clone()),
            missing_sets: used_sets.fold(0, |mask, (set, _)| mask | 1 << set),
            missing_push: inner.layout.push.size > 0,
            uses: Vec::new(),
        };
        Ok(())
    }

    /// Binds `@group(set)`: `bindings[n]` goes to `@binding(n)`. What the pipeline does not use
    /// is ignored, so variants of a shader can share one call.
    #[doc(alias("descriptor set", "bind group"))]
    pub fn bind(&mut self, set: u32, bindings: &[Binding<'_>]) -> Result<()> {
        let pipeline = self.pipeline()?.clone();
        let layout = &pipeline.0.layout;
        let Some(set_layout) = layout.sets.get(set as usize).filter(|set| !set.slots.is_empty())
        else {
            return Ok(());
        };
        let slots = &set_layout.slots;
        let mut uses = Vec::new();
        let descriptors = (slots.iter())
            .map(|slot| {
                self.describe(
                    slot,
                    bindings.get(slot.binding as usize).unwrap_or(&Binding::Unused),
                    &mut uses,
                )
            })
            .collect::<Result<Vec<_>>>()?;
        let raw = self.recording.pools.descriptor_set(set_layout.raw)?;
        // Barriers can come between a binding and a dispatch, but not within a drawing.
        if self.drawing.is_some() {
            uses.into_iter().try_for_each(|(key, access)| self.note(key, access))?;
        } else {
            self.bound.uses.retain(|bound| bound.set != set);
            self.bound.uses.extend(uses.into_iter().map(|(key, access)| BoundUse {
                set,
                key,
                access,
            }));
        }
        let writes: Vec<_> = (slots.iter().zip(&descriptors))
            .map(|(slot, descriptor)| {
                let write = vk::WriteDescriptorSet::default()
                    .dst_set(raw)
                    .dst_binding(slot.binding)
                    .descriptor_type(slot.kind);
                match descriptor {
                    Descriptor::Buffer(info) => write.buffer_info(info),
                    Descriptor::Image(info) => write.image_info(info),
                }
            })
            .collect();
        let device = &self.device().raw;
        // SAFETY: the set is new, each write fits its slot, and the recording holds the resources.
        unsafe {
            device.update_descriptor_sets(&writes, &[]);
            device.cmd_bind_descriptor_sets(
                self.raw(),
                pipeline.0.bind_point(),
                layout.raw,
                set,
                &[raw],
                &[],
            );
        }
        self.bound.missing_sets &= !(1 << set);
        Ok(())
    }

    /// Sets the push constants. Ignored if the pipeline uses none.
    pub fn push(&mut self, value: &impl NoUninit) -> Result<()> {
        self.push_bytes(bytemuck::bytes_of(value))
    }

    /// Sets the push constants from bytes. Ignored if the pipeline uses none.
    pub fn push_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        let pipeline = &self.pipeline()?.0;
        let range = pipeline.layout.push;
        let size = range.size as usize;
        if size > 0 {
            require!(
                bytes.len() >= size,
                "{} takes {size} bytes of push constants, not {}",
                pipeline.name,
                bytes.len()
            );
            let device = &self.device().raw;
            let layout = pipeline.layout.raw;
            // SAFETY: stages and size are those of the layout's one range.
            unsafe {
                device.cmd_push_constants(self.raw(), layout, range.stage_flags, 0, &bytes[..size])
            };
        }
        self.bound.missing_push = false;
        Ok(())
    }

    /// Runs the compute pipeline on so many workgroups.
    pub fn dispatch(&mut self, x: u32, y: u32, z: u32) -> Result<()> {
        self.outside_drawing("dispatch")?;
        self.ready_pipeline()?;
        let most = self.gpu.limits().workgroups;
        if [x, y, z].iter().zip(most).any(|(&count, most)| count > most) {
            return Err(self.device().unsupported(format!("a dispatch of {x}×{y}×{z} workgroups")));
        }
        for &BoundUse { key, access, .. } in &self.bound.uses {
            self.recording.change(key, |tracker| tracker.note(access, self.action))?;
        }
        self.action += 1;
        // SAFETY: outside drawing only a compute pipeline can be bound, and it has its inputs.
        unsafe { self.device().raw.cmd_dispatch(self.raw(), x, y, z) };
        Ok(())
    }

    fn pipeline(&self) -> Result<&Pipeline> {
        self.bound.pipeline.as_ref().ok_or_else(|| Error::Misuse("no pipeline is set".into()))
    }

    /// The pipeline in force, if it has all its sets and push constants.
    pub(super) fn ready_pipeline(&self) -> Result<&Pipeline> {
        let pipeline = self.pipeline()?;
        let missing = self.bound.missing_sets;
        require!(
            missing == 0,
            "@group({}) of {} is not bound",
            missing.trailing_zeros(),
            pipeline.0.name
        );
        require!(!self.bound.missing_push, "{} has no push constants", pipeline.0.name);
        Ok(pipeline)
    }

    fn describe(
        &mut self,
        slot: &BindingSlot,
        binding: &Binding<'_>,
        uses: &mut Vec<(ResourceKey, Access)>,
    ) -> Result<Descriptor> {
        let limits = *self.gpu.limits();
        let storage = if slot.is_writable() { Access::STORAGE_WRITE } else { Access::STORAGE_READ };
        let (access, most_bytes) = match slot.kind {
            Type::UNIFORM_BUFFER => (Access::UNIFORM, limits.uniform_binding_bytes),
            Type::SAMPLED_IMAGE => (Access::SAMPLED, 0),
            _ => (storage, limits.storage_binding_bytes),
        };
        let used_as = match access {
            Access::STORAGE_WRITE if !slot.is_written => Access::STORAGE_READ,
            _ => access,
        };
        let check_size = |size: u64| {
            require!(
                (1..=most_bytes).contains(&size),
                "{} takes 1 to {most_bytes} bytes, not {size}",
                slot.name
            );
            Ok(())
        };
        match (slot.kind, *binding) {
            (Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER, Binding::Bytes(bytes))
                if !slot.is_writable() =>
            {
                check_size(bytes.len() as u64)?;
                Ok(Descriptor::Buffer([self.recording.pools.scratch(bytes)?]))
            }
            (Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER, Binding::Buffer(buffer)) => {
                check_size(buffer.size())?;
                uses.push((self.hold_buffer(buffer, access)?, used_as));
                Ok(Descriptor::Buffer([vk::DescriptorBufferInfo {
                    buffer: buffer.0.raw,
                    offset: 0,
                    range: buffer.size(),
                }]))
            }
            (Type::SAMPLED_IMAGE | Type::STORAGE_IMAGE, Binding::Image(image)) => {
                let format = image.desc().format;
                require!(
                    slot.image.is_some_and(|class| format.suits(class))
                        && slot.is_cube == image.desc().is_cube,
                    "the type of {} does not suit {image:?}, which is {format:?}",
                    slot.name
                );
                uses.push((self.hold_image(image, access)?, used_as));
                let info = vk::DescriptorImageInfo::default().image_view(image.0.view);
                Ok(Descriptor::Image([info.image_layout(access.layout())]))
            }
            (Type::SAMPLER, Binding::Sampler(sampler)) => {
                self.check_owner(&sampler.0.device, "the sampler")?;
                self.recording.hold(&sampler.0);
                Ok(Descriptor::Image([vk::DescriptorImageInfo::default().sampler(sampler.0.raw)]))
            }
            _ => Err(Error::Misuse(format!(
                "{} at @binding({}) needs a {:?}",
                slot.name, slot.binding, slot.kind
            ))),
        }
    }
}
