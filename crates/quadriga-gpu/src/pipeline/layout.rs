//! Pipeline layouts, reflected from what the entry points use.

use std::sync::Arc;

use ash::vk;
use naga::valid::GlobalUse;
use naga::{AddressSpace, ImageClass, ImageDimension, TypeInner};

use super::shader::{Parsed, Stage, failure};
use crate::Result;
use crate::device::Device;

/// One binding that a pipeline uses.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slot {
    pub binding: u32,
    pub kind: vk::DescriptorType,
    /// The kind of texture, if it is one.
    pub image: Option<ImageClass>,
    pub is_cube: bool,
    /// The variable's name in the shader.
    pub name: String,
    pub stages: vk::ShaderStageFlags,
    pub writable_in: vk::ShaderStageFlags,
    /// Whether an entry point does write it.
    pub is_written: bool,
}

impl Slot {
    pub fn is_writable(&self) -> bool {
        !self.writable_in.is_empty()
    }
}

pub(crate) struct Layout {
    pub raw: vk::PipelineLayout,
    /// By set number. A set that no stage uses has no slots.
    pub sets: Vec<(vk::DescriptorSetLayout, Vec<Slot>)>,
    /// Its size is 0 if no stage has push constants.
    pub push: vk::PushConstantRange,
    device: Arc<Device>,
}

impl Layout {
    pub fn new(device: &Arc<Device>, stages: &[Stage<'_>]) -> Result<Self> {
        let (sets, push) = reflect(stages)?;
        let limits = device.adapter.limits;
        if sets.len() > limits.binding_sets as usize || push.size > limits.push_constant_bytes {
            let (sets, bytes, entry) = (sets.len(), push.size, stages[0].entry);
            return Err(device.unsupported(format!(
                "{sets} binding sets with {bytes} bytes of push constants ({entry})"
            )));
        }
        for stage in stages {
            let used = sets.iter().flatten().filter(|slot| slot.stages.contains(stage.flags()));
            (limits.pipelines.bindings(stage.flags(), used))
                .map_err(|what| device.unsupported(format!("{what} ({})", stage.entry)))?;
        }
        let mut layout = Self {
            raw: vk::PipelineLayout::null(),
            sets: Vec::new(),
            push,
            device: device.clone(),
        };
        for slots in sets {
            let binding = |slot: &Slot| {
                vk::DescriptorSetLayoutBinding::default()
                    .binding(slot.binding)
                    .descriptor_type(slot.kind)
                    .descriptor_count(1)
                    .stage_flags(slot.stages)
            };
            let bindings: Vec<_> = slots.iter().map(binding).collect();
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            // SAFETY: reflection gives each binding number once.
            let call = || unsafe { device.raw.create_descriptor_set_layout(&info, None) };
            layout.sets.push((device.call("vkCreateDescriptorSetLayout", call)?, slots));
        }
        let sets: Vec<_> = layout.sets.iter().map(|(raw, _)| *raw).collect();
        let ranges = if push.size > 0 { &[push][..] } else { &[] };
        let info =
            vk::PipelineLayoutCreateInfo::default().set_layouts(&sets).push_constant_ranges(ranges);
        // SAFETY: the sets and the range are within the device's limits.
        let call = || unsafe { device.raw.create_pipeline_layout(&info, None) };
        layout.raw = device.call("vkCreatePipelineLayout", call)?;
        Ok(layout)
    }
}

/// More sets than any GPU has; bounds what a shader can make us allocate.
const MOST_SETS: u32 = 32;

fn reflect(stages: &[Stage<'_>]) -> Result<(Vec<Vec<Slot>>, vk::PushConstantRange)> {
    let mut sets: Vec<Vec<Slot>> = Vec::new();
    let mut push = vk::PushConstantRange::default();
    for stage in stages {
        let Parsed { name: shader, module, info, .. } = &*stage.shader.0;
        let uses = info.get_entry_point(stage.index()?);
        for (handle, variable) in
            module.global_variables.iter().filter(|(handle, _)| !uses[*handle].is_empty())
        {
            let shape = &module.types[variable.ty].inner;
            if variable.space == AddressSpace::Immediate {
                push.size = push.size.max(shape.size(module.to_ctx()));
                push.stage_flags |= stage.flags();
            }
            let Some(naga::ResourceBinding { group, binding }) = variable.binding else { continue };
            let name = variable.name.clone().unwrap_or_else(|| format!("binding {binding}"));
            let Some((kind, writable)) =
                descriptor(variable.space, shape).filter(|_| group < MOST_SETS)
            else {
                return Err(failure(shader, format!("{name} cannot be bound")));
            };
            let image = match *shape {
                TypeInner::Image { class, .. } => Some(class),
                _ => None,
            };
            let is_cube = matches!(shape, TypeInner::Image { dim: ImageDimension::Cube, .. });
            let stages = stage.flags();
            let writable_in = if writable { stages } else { vk::ShaderStageFlags::empty() };
            let is_written = uses[handle].intersects(GlobalUse::WRITE | GlobalUse::ATOMIC);
            sets.resize(sets.len().max(group as usize + 1), Vec::new());
            let slots = &mut sets[group as usize];
            match slots.iter_mut().find(|slot| slot.binding == binding) {
                None => slots.push(Slot {
                    binding,
                    kind,
                    image,
                    is_cube,
                    name,
                    stages,
                    writable_in,
                    is_written,
                }),
                Some(slot) if (slot.kind, slot.image, slot.is_cube) == (kind, image, is_cube) => {
                    slot.stages |= stages;
                    slot.writable_in |= writable_in;
                    slot.is_written |= is_written;
                }
                Some(slot) => {
                    return Err(failure(
                        shader,
                        format!("{name} and {} share a binding but not a type", slot.name),
                    ));
                }
            }
        }
    }
    Ok((sets, push))
}

/// A variable's descriptor type, and whether the shader may write it.
fn descriptor(space: AddressSpace, shape: &TypeInner) -> Option<(vk::DescriptorType, bool)> {
    use vk::DescriptorType as Type;
    let stores = |access: naga::StorageAccess| access.contains(naga::StorageAccess::STORE);
    match (space, shape) {
        (AddressSpace::Uniform, _) => Some((Type::UNIFORM_BUFFER, false)),
        (AddressSpace::Storage { access }, _) => Some((Type::STORAGE_BUFFER, stores(access))),
        // No `Sampler` compares depths.
        (_, TypeInner::Sampler { comparison: false }) => Some((Type::SAMPLER, false)),
        (
            _,
            TypeInner::Image {
                dim: ImageDimension::D2 | ImageDimension::Cube,
                arrayed: false,
                class,
            },
        ) => match *class {
            ImageClass::Storage { access, .. } => Some((Type::STORAGE_IMAGE, stores(access))),
            _ => (!class.is_multisampled()).then_some((Type::SAMPLED_IMAGE, false)),
        },
        _ => None,
    }
}

impl Drop for Layout {
    fn drop(&mut self) {
        let Some(device) = self.device.answering() else { return };
        // SAFETY: its pipeline is gone, and with it every command that used these. Null is allowed.
        unsafe {
            device.destroy_pipeline_layout(self.raw, None);
            for (set, _) in &self.sets {
                device.destroy_descriptor_set_layout(*set, None);
            }
        }
    }
}
