//! Finds the bindings and push constants that entry points use.

use ash::vk;
use naga::valid::GlobalUse;
use naga::{AddressSpace, ImageClass, ImageDimension, TypeInner};

use super::BindingSlot;
use super::entry_point::EntryPoint;
use super::shader::{Parsed, failure};
use crate::Result;

/// No GPU has more sets than this. It bounds what a shader can have allocated for them.
const MOST_SETS: u32 = 32;

pub(super) struct Reflection {
    /// The bindings of each set, by its number.
    pub sets: Vec<Vec<BindingSlot>>,
    pub push: vk::PushConstantRange,
}

pub(super) fn reflect(stages: &[EntryPoint<'_>]) -> Result<Reflection> {
    let mut sets: Vec<Vec<BindingSlot>> = Vec::new();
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
                None => slots.push(BindingSlot {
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
    Ok(Reflection { sets, push })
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
