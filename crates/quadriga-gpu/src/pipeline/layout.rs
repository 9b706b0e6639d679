//! Pipeline layouts, made for what the entry points use.

use std::sync::Arc;

use ash::vk;

use super::BindingSlot;
use super::entry_point::EntryPoint;
use super::reflect::{Reflection, reflect};
use crate::Result;
use crate::device::Device;

pub(crate) struct Layout {
    pub raw: vk::PipelineLayout,
    /// The descriptor sets, by number.
    pub sets: Vec<SetLayout>,
    /// The push constants. The size is 0 if no stage has push constants.
    pub push: vk::PushConstantRange,
    device: Arc<Device>,
}

pub(crate) struct SetLayout {
    pub raw: vk::DescriptorSetLayout,
    /// It is empty for a set that no stage uses.
    pub slots: Vec<BindingSlot>,
}

impl Layout {
    pub fn new(device: &Arc<Device>, stages: &[EntryPoint<'_>]) -> Result<Self> {
        let Reflection { sets, push } = reflect(stages)?;
        let limits = device.adapter.limits;
        if sets.len() > limits.binding_sets as usize || push.size > limits.push_constant_bytes {
            let sets = sets.len();
            let bytes = push.size;
            let entry = stages[0].entry;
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
            let binding = |slot: &BindingSlot| {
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
            let raw = device.call("vkCreateDescriptorSetLayout", call)?;
            layout.sets.push(SetLayout { raw, slots });
        }
        let sets: Vec<_> = layout.sets.iter().map(|set| set.raw).collect();
        let ranges = if push.size > 0 { &[push][..] } else { &[] };
        let info =
            vk::PipelineLayoutCreateInfo::default().set_layouts(&sets).push_constant_ranges(ranges);
        // SAFETY: the sets and the range are within the device's limits.
        let call = || unsafe { device.raw.create_pipeline_layout(&info, None) };
        layout.raw = device.call("vkCreatePipelineLayout", call)?;
        Ok(layout)
    }
}

impl Drop for Layout {
    fn drop(&mut self) {
        let Some(device) = self.device.if_responsive() else { return };
        // SAFETY: its pipeline is gone, and with it every command that used these. Null is allowed.
        unsafe {
            device.destroy_pipeline_layout(self.raw, None);
            for set in &self.sets {
                device.destroy_descriptor_set_layout(set.raw, None);
            }
        }
    }
}
