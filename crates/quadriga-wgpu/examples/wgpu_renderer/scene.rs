//! A field of instanced knots with frustum culling, in plain wgpu. It knows nothing of Quadriga.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use glam::camera::rh::{proj::directx, view};
use glam::{Mat4, Vec3, Vec4, vec3};
use quadriga_wgpu::wgpu::{self, BufferUsages, util::DeviceExt};

const SIDE: usize = 15;
static FIELD: LazyLock<[Instance; SIDE * SIDE]> = LazyLock::new(|| std::array::from_fn(instance));
/// The colour of the distance.
pub const HAZE: [f32; 4] = [0.02, 0.03, 0.06, 1.0];

/// The rings of vertices along a knot.
const RINGS: u16 = 128;
/// The vertices around each ring.
const RING_VERTICES: u16 = 12;
const INDICES: u32 = RINGS as u32 * RING_VERTICES as u32 * 6;
/// The radius of a sphere around a knot.
const RADIUS: f32 = 1.0;

pub struct Camera {
    eye: Vec3,
    to_clip: Mat4,
    size: [u32; 2],
}

impl Camera {
    /// Looks from `angle`, with the picture moved by the opposite of `jitter` pixels.
    pub fn new(angle: f32, size: [u32; 2], jitter: [f32; 2]) -> Self {
        let [width, height] = size.map(|side| side as f32);
        let eye = vec3(15.0 * angle.sin(), 7.5, 15.0 * angle.cos());
        let to_clip =
            Mat4::from_translation(vec3(-jitter[0] / width, jitter[1] / height, 0.0) * 2.0)
                * directx::perspective_infinite_reverse(0.7, width / height, 0.1)
                * view::look_at_mat4(eye, vec3(0.0, -2.0, 0.0), Vec3::Y);
        Self { eye, to_clip, size }
    }

    /// The planes around these pixels (left, top, right, bottom), facing inwards.
    fn planes(&self, bounds: [u32; 4]) -> [Vec4; 4] {
        let edge = |nth: usize| bounds[nth] as f32 / self.size[nth % 2] as f32 * 2.0 - 1.0;
        let [x, y, w] = [0, 1, 3].map(|row| self.to_clip.row(row));
        [x - w * edge(0), -y - w * edge(1), w * edge(2) - x, w * edge(3) + y]
            .map(|plane| plane / plane.truncate().length())
    }

    /// The knots that it sees in these pixels, nearest first.
    pub fn sees(&self, bounds: [u32; 4]) -> Vec<Instance> {
        let planes = self.planes(bounds);
        let mut knots = FIELD.to_vec();
        knots.retain(|one| planes.iter().all(|plane| plane.dot(one.centre.extend(1.0)) > -RADIUS));
        knots.sort_by_key(|one| one.centre.distance(self.eye).to_bits());
        knots
    }

    /// Bounds around the pixels that a knot may touch.
    pub fn footprint(&self, knot: &Instance) -> [u32; 4] {
        let centre = self.to_clip * knot.centre.extend(1.0);
        if centre.w <= RADIUS {
            return [0, 0, self.size[0], self.size[1]];
        }
        // The corners of a cube around it that faces the camera.
        let span = |axis: usize, along: f32| {
            let reach = self.to_clip.row(axis).truncate().length();
            let half = self.size[axis] as f32 / 2.0;
            let edge = |side: f32| {
                [centre.w - RADIUS, centre.w + RADIUS]
                    .map(|w| ((along + side * reach * RADIUS) / w + 1.0) * half)
            };
            let [a, b] = edge(-1.0);
            let [c, d] = edge(1.0);
            [a.min(b) - 1.0, c.max(d) + 2.0].map(|at| (at as u32).min(self.size[axis]))
        };
        let [left, right] = span(0, centre.x);
        let [top, bottom] = span(1, -centre.y);
        [left, top, right, bottom]
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Instance {
    centre: Vec3,
    turn: f32,
    color: Vec3,
}

pub struct Scene {
    pipeline: wgpu::RenderPipeline,
    bindings: wgpu::BindGroup,
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    camera: wgpu::Buffer,
    visible: wgpu::Buffer,
}

impl Scene {
    pub fn new(
        device: &wgpu::Device,
        color: wgpu::TextureFormat,
        depth: wgpu::TextureFormat,
    ) -> Self {
        let buffer = |contents: &[u8], usage| {
            let usage = usage | BufferUsages::COPY_DST;
            device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents,
                usage,
            })
        };
        let pipeline = pipeline(device, color, depth);
        let (vertices, indices) = knot();
        let camera =
            buffer(&[0; size_of::<Mat4>() + size_of::<[Vec4; 2]>()], BufferUsages::UNIFORM);
        let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: camera.as_entire_binding() }],
        });
        Self {
            vertices: buffer(cast_slice(&vertices), BufferUsages::VERTEX),
            indices: buffer(cast_slice(&indices), BufferUsages::INDEX),
            visible: buffer(cast_slice(&FIELD[..]), BufferUsages::VERTEX),
            pipeline,
            bindings,
            camera,
        }
    }

    pub fn update(&self, queue: &wgpu::Queue, camera: &Camera, knots: &[Instance]) {
        queue.write_buffer(&self.visible, 0, cast_slice(knots));
        queue.write_buffer(&self.camera, 0, bytes_of(&camera.to_clip));
        let eye_and_haze = [camera.eye.extend(1.0), HAZE.into()];
        queue.write_buffer(&self.camera, size_of::<Mat4>() as u64, bytes_of(&eye_and_haze));
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>, count: u32) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.set_vertex_buffer(0, self.vertices.slice(..));
        pass.set_vertex_buffer(1, self.visible.slice(..));
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint16);
        pass.draw_indexed(0..INDICES, 0, 0..count);
    }
}

fn pipeline(
    device: &wgpu::Device,
    color: wgpu::TextureFormat,
    depth: wgpu::TextureFormat,
) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::include_wgsl!("scene.wgsl"));
    let vertices = wgpu::VertexBufferLayout {
        array_stride: size_of::<[Vec3; 2]>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3],
    };
    let instances = wgpu::VertexBufferLayout {
        array_stride: size_of::<Instance>() as u64,
        step_mode: wgpu::VertexStepMode::Instance,
        attributes: &wgpu::vertex_attr_array![2 => Float32x4, 3 => Float32x3],
    };
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("knots"),
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[Some(vertices), Some(instances)],
        },
        primitive: wgpu::PrimitiveState { cull_mode: Some(wgpu::Face::Back), ..Default::default() },
        depth_stencil: Some(wgpu::DepthStencilState {
            format: depth,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Greater),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(color.into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}

fn instance(index: usize) -> Instance {
    let [x, z] = [index % SIDE, index / SIDE].map(|step| (step as f32 - (SIDE / 2) as f32) * 2.1);
    let wave = x.hypot(z) * 0.45;
    let hue = vec3(0.0, 0.9, 1.9) + wave * 0.8 + x * 0.08;
    let color = hue.map(|phase| (0.55 + 0.42 * phase.cos()).powi(2));
    Instance { centre: vec3(x, wave.cos(), z), turn: index as f32 * 2.4, color }
}

/// A tube along a trefoil: positions with normals, and indices.
fn knot() -> (Vec<[Vec3; 2]>, Vec<u16>) {
    let rings = RINGS;
    let sides = RING_VERTICES;
    let curve = |t: f32| {
        let reach = 0.56 + 0.25 * (3.0 * t).cos();
        vec3(reach * (2.0 * t).cos(), reach * (2.0 * t).sin(), 0.3 * (3.0 * t).sin())
    };
    let mut vertices = Vec::new();
    let mut indices = Vec::new();
    for (ring, side) in (0..rings).flat_map(|ring| (0..sides).map(move |side| (ring, side))) {
        let [t, around] =
            [(ring, rings), (side, sides)].map(|(nth, of)| TAU * nth as f32 / of as f32);
        let along = (curve(t + 0.01) - curve(t - 0.01)).normalize();
        let across = along.cross(Vec3::Z).normalize();
        let normal = across * around.cos() + along.cross(across) * around.sin();
        vertices.push([curve(t) + normal * 0.16, normal]);
        let corner = |(on, round)| (ring + on) % rings * sides + (side + round) % sides;
        indices.extend([(0, 0), (0, 1), (1, 1), (0, 0), (1, 1), (1, 0)].map(corner));
    }
    (vertices, indices)
}
