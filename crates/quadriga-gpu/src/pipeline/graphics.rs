//! Graphics pipelines.

use std::collections::BTreeSet;
use std::time::Instant;

use ash::vk;

use super::entry_point::{EntryPoint, PointSize};
use super::shader::failure;
use super::state::{MOST_COLOR_TARGETS, MOST_VERTEX_INPUTS};
use super::{Blend, Compare, Layout, Pipeline, Shader, Targets, Topology, VertexFormat, interface};
use crate::error::require;
use crate::{Format, Gpu, Result};

/// The description of a graphics pipeline. It belongs to no GPU, so one serves them all.
#[derive(Clone)]
#[must_use]
pub struct GraphicsDesc<'a> {
    vertex: EntryPoint<'a>,
    fragment: Option<EntryPoint<'a>>,
    constants: Vec<(&'a str, f64)>,
    buffers: Vec<vk::VertexInputBindingDescription>,
    attributes: Vec<vk::VertexInputAttributeDescription>,
    topology: Topology,
    point_size: Option<f32>,
    colors: Vec<(Format, Blend)>,
    depth: Option<DepthState>,
    slope_bias: f32,
}

#[derive(Clone, Copy)]
struct DepthState {
    compare: Compare,
    write: bool,
}

impl<'a> GraphicsDesc<'a> {
    /// Starts from a vertex entry point: triangles, with no inputs and no targets.
    pub fn new(shader: &'a Shader, vertex_entry: &'a str) -> Self {
        Self {
            vertex: EntryPoint { shader, entry: vertex_entry, kind: naga::ShaderStage::Vertex },
            fragment: None,
            constants: Vec::new(),
            buffers: Vec::new(),
            attributes: Vec::new(),
            topology: Topology::Triangles,
            point_size: None,
            colors: Vec::new(),
            depth: None,
            slope_bias: 0.0,
        }
    }

    /// Sets the fragment entry point.
    pub fn fragment(self, shader: &'a Shader, entry: &'a str) -> Self {
        Self {
            fragment: Some(EntryPoint { shader, entry, kind: naga::ShaderStage::Fragment }),
            ..self
        }
    }

    /// Gives a value to an `override` of the shaders. For a `bool`, 0 is false. It is an error
    /// if neither shader declares it.
    pub fn constant(mut self, name: &'a str, value: impl Into<f64>) -> Self {
        self.constants.push((name, value.into()));
        self
    }

    /// Adds a buffer of tightly packed vertices, with each attribute's `@location` and format.
    pub fn vertex_buffer(self, attributes: &[(u32, VertexFormat)]) -> Self {
        self.buffer(attributes, vk::VertexInputRate::VERTEX)
    }

    /// Adds a buffer of tightly packed attributes that advances once per instance.
    pub fn instance_buffer(self, attributes: &[(u32, VertexFormat)]) -> Self {
        self.buffer(attributes, vk::VertexInputRate::INSTANCE)
    }

    /// Sets what the vertices form.
    pub fn topology(self, topology: Topology) -> Self {
        Self { topology, ..self }
    }

    /// Sets the side of the squares that [`Topology::Points`] draws, one pixel by default. Each
    /// GPU keeps it between 1 and its [`Limits::point_size`](crate::Limits::point_size).
    pub fn point_size(self, pixels: f32) -> Self {
        Self { point_size: Some(pixels), ..self }
    }

    /// Adds a colour target.
    pub fn color(mut self, format: Format, blend: Blend) -> Self {
        self.colors.push((format, blend));
        self
    }

    /// Tests and writes a [`Format::Depth32Float`] target.
    pub fn depth(self, compare: Compare) -> Self {
        Self { depth: Some(DepthState { compare, write: true }), ..self }
    }

    /// Tests a [`Format::Depth32Float`] target and leaves it unchanged.
    pub fn depth_test(self, compare: Compare) -> Self {
        Self { depth: Some(DepthState { compare, write: false }), ..self }
    }

    /// Moves each triangle's depth away by as much as it changes over so many pixels, as a shadow
    /// map needs.
    pub fn depth_bias(self, pixels: f32) -> Self {
        // Depth is reversed, so further is less.
        Self { slope_bias: -pixels, ..self }
    }

    fn buffer(
        mut self,
        attributes: &[(u32, VertexFormat)],
        input_rate: vk::VertexInputRate,
    ) -> Self {
        let binding = self.buffers.len() as u32;
        let mut offset = 0;
        for &(location, format) in attributes {
            self.attributes.push(vk::VertexInputAttributeDescription {
                location,
                binding,
                format: format.to_vk(),
                offset,
            });
            offset += format.bytes();
        }
        self.buffers.push(vk::VertexInputBindingDescription {
            binding,
            stride: offset,
            input_rate,
        });
        self
    }

    pub(crate) fn name(&self) -> &'a str {
        self.fragment.unwrap_or(self.vertex).entry
    }

    /// Checks what drivers assume without checking.
    fn check(&self) -> Result<()> {
        let name = self.vertex.entry;
        let overrides = || {
            let stages = [self.vertex].into_iter().chain(self.fragment);
            stages
                .flat_map(|stage| stage.shader.0.module.overrides.iter())
                .filter_map(|(_, known)| known.name.as_deref())
        };
        if let Some((unknown, _)) =
            self.constants.iter().find(|(given, _)| !overrides().any(|known| known == *given))
        {
            let known = Vec::from_iter(BTreeSet::from_iter(overrides())).join(", ");
            let known = if known.is_empty() { "none" } else { &known };
            let message = format!("it has no override {unknown}; it has {known}");
            return Err(failure(&self.vertex.shader.0.name, message));
        }
        interface::check_vertex_inputs(self.vertex, &self.attributes)?;
        if let Some(fragment) = self.fragment {
            interface::check_fragment(self.vertex, fragment, &self.targets().colors)?;
        }
        require!(
            self.colors.len() <= MOST_COLOR_TARGETS,
            "{name} has more than {MOST_COLOR_TARGETS} colour targets"
        );
        let is_allowed = |location: u32| (location as usize) < MOST_VERTEX_INPUTS;
        require!(
            self.buffers.len() <= MOST_VERTEX_INPUTS
                && self.attributes.iter().all(|attribute| is_allowed(attribute.location)),
            "{name} has more than {MOST_VERTEX_INPUTS} vertex inputs"
        );
        for &(format, blend) in &self.colors {
            require!(!format.is_depth(), "{name} has a depth format as a colour target");
            require!(blend == Blend::Replace || !format.is_integer(), "{name} blends {format:?}");
        }
        Ok(())
    }

    fn targets(&self) -> Targets {
        Targets {
            colors: self.colors.iter().map(|&(format, _)| format).collect(),
            depth: self.depth.map(|_| Format::Depth32Float),
        }
    }

    fn depth_state(&self) -> vk::PipelineDepthStencilStateCreateInfo<'static> {
        let DepthState { compare, write } =
            self.depth.unwrap_or(DepthState { compare: Compare::Always, write: false });
        vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(self.depth.is_some())
            .depth_write_enable(write)
            .depth_compare_op(match compare {
                Compare::Greater => vk::CompareOp::GREATER,
                Compare::GreaterOrEqual => vk::CompareOp::GREATER_OR_EQUAL,
                Compare::Equal => vk::CompareOp::EQUAL,
                Compare::Always => vk::CompareOp::ALWAYS,
            })
    }
}

fn blend_state(blend: Blend) -> vk::PipelineColorBlendAttachmentState {
    let kept = match blend {
        Blend::Replace => vk::BlendFactor::ZERO,
        Blend::Over => vk::BlendFactor::ONE_MINUS_SRC_ALPHA,
        Blend::Add => vk::BlendFactor::ONE,
    };
    vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(vk::ColorComponentFlags::RGBA)
        .blend_enable(blend != Blend::Replace)
        .src_color_blend_factor(vk::BlendFactor::ONE)
        .src_alpha_blend_factor(vk::BlendFactor::ONE)
        .dst_color_blend_factor(kept)
        .dst_alpha_blend_factor(kept)
}

impl Gpu {
    /// Builds a graphics pipeline. This is slow: do it before the first frame.
    pub fn graphics_pipeline(&self, desc: &GraphicsDesc<'_>) -> Result<Pipeline> {
        let start = Instant::now();
        desc.check()?;
        let device = self.device();
        (self.limits().pipelines.targets(&desc.colors, |format| device.format_features(format)))
            .map_err(|what| device.unsupported(format!("{what} ({})", desc.vertex.entry)))?;
        let stages: Vec<EntryPoint<'_>> = [desc.vertex].into_iter().chain(desc.fragment).collect();
        let layout = Layout::new(device, &stages)?;
        let point_size = match (desc.topology, desc.point_size) {
            // `max` also turns NaN into 1.
            (Topology::Points, Some(pixels)) => {
                PointSize::Pixels(pixels.max(1.0).min(self.limits().point_size))
            }
            (Topology::Points, None) => PointSize::Own,
            _ => PointSize::Unused,
        };
        let modules = (stages.iter())
            .map(|stage| stage.compile(device, &desc.constants, point_size))
            .collect::<Result<Vec<_>>>()?;
        let stage_infos: Vec<_> = modules.iter().map(|module| module.info()).collect();

        let targets = desc.targets();
        let color_formats: Vec<_> = targets.colors.iter().map(|format| format.to_vk()).collect();
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&color_formats)
            .depth_attachment_format(targets.depth.map_or(vk::Format::UNDEFINED, Format::to_vk));
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&desc.buffers)
            .vertex_attribute_descriptions(&desc.attributes);
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(match desc.topology {
                Topology::Triangles => vk::PrimitiveTopology::TRIANGLE_LIST,
                Topology::Lines => vk::PrimitiveTopology::LINE_LIST,
                Topology::Points => vk::PrimitiveTopology::POINT_LIST,
            });
        let viewport =
            vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let raster = vk::PipelineRasterizationStateCreateInfo::default()
            .line_width(1.0)
            .depth_bias_enable(desc.slope_bias != 0.0)
            .depth_bias_slope_factor(desc.slope_bias);
        let samples = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let depth = desc.depth_state();
        let blends: Vec<_> = desc.colors.iter().map(|&(_, blend)| blend_state(blend)).collect();
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&[
            vk::DynamicState::VIEWPORT,
            vk::DynamicState::SCISSOR,
            vk::DynamicState::CULL_MODE,
            vk::DynamicState::FRONT_FACE,
        ]);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stage_infos)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&raster)
            .multisample_state(&samples)
            .depth_stencil_state(&depth)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(layout.raw)
            .push_next(&mut rendering);
        let create = || {
            // SAFETY: the modules are valid SPIR-V, the layout was reflected from them, and `check`
            // has matched their inputs and outputs.
            unsafe {
                device.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None)
            }
            .map_err(|(_, result)| result)
        };
        let raw = device.call("vkCreateGraphicsPipelines", create)?[0];
        tracing::debug!("{self}: built the pipeline {} in {:.1?}", desc.name(), start.elapsed());
        Ok(Pipeline::new(device, raw, desc.name(), layout, Some(targets), desc.buffers.len()))
    }
}
