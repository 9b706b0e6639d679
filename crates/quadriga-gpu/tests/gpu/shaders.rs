use naga::back::spv;
use naga::valid::{Capabilities, ValidationFlags, Validator};
use quadriga_gpu::{Access, Binding, Blend, Format, GraphicsDesc, QueueKind, Shader, VertexFormat};

use crate::support::{
    CLEAR, COVER, GREEN, assert_fails, compute, draw, on_each_driver, read_buffer, to_rgba, upload,
    words,
};

const SCALE: &str = "
    @group(0) @binding(0) var<storage, read_write> products: array<u32>;
    @group(0) @binding(2) var<uniform> factor: u32;
    @compute @workgroup_size(4) fn main(@builtin(local_invocation_index) i: u32) {
        products[i] = i * factor;
    }";

/// Compiles with Vulkan's conventions.
fn to_spirv(wgsl: &str) -> Vec<u8> {
    let module = naga::front::wgsl::parse_str(wgsl).unwrap();
    let info =
        Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module).unwrap();
    let options = spv::Options { flags: spv::WriterFlags::empty(), ..Default::default() };
    bytemuck::cast_slice(&spv::write_vec(&module, &info, &options, None).unwrap()).to_vec()
}

#[test]
fn compute_layouts_are_reflected_from_wgsl_and_from_spirv() {
    on_each_driver(|gpu| {
        for shader in [Shader::wgsl("scale", SCALE)?, Shader::spirv("scale", &to_spirv(SCALE))?] {
            let inputs = [Binding::Unused, Binding::value(&7u32)];
            assert_eq!(compute(gpu, &shader, 4, &inputs)?, [0, 7, 14, 21]);
            assert_fails(compute(gpu, &shader, 4, &[]), "@binding(2) needs a UNIFORM_BUFFER");
        }
        Ok(())
    });
}

#[test]
fn spirv_draws_with_y_down_and_wgsl_with_y_up() {
    let source = "
        struct Push { height: f32 }
        var<immediate> push: Push;
        @group(1) @binding(0) var<uniform> color: vec4f;
        @vertex fn place(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
            return vec4f(f32(i & 1) * 8 - 2, f32(i >> 1) * push.height, 0.5, 1);
        }
        @fragment fn paint() -> @location(0) vec4f { return color; }";
    on_each_driver(|gpu| {
        let wgsl = (Shader::wgsl("half", source)?, [GREEN, CLEAR]);
        let spirv = (Shader::spirv("half", &to_spirv(source))?, [CLEAR, GREEN]);
        for (shader, top_and_bottom) in [wgsl, spirv] {
            let pipeline = gpu.graphics_pipeline(&to_rgba(&shader, "place", "paint"))?;
            let picture = draw(gpu, 4, &pipeline, |commands| {
                commands.bind(1, &[Binding::value(&[0.0f32, 1.0, 0.0, 1.0])])?;
                commands.push(&8.0f32)?;
                commands.draw(0..3, 0..1)
            })?;
            assert_eq!([picture.at(1, 0), picture.at(1, 3)], top_and_bottom);
        }
        Ok(())
    });
}

#[test]
fn wgsl_errors_show_their_line() {
    let unparsable = Shader::wgsl("broken.wgsl", "fn fine() {}\n\nfn f() { let a = missing; }");
    let invalid = Shader::wgsl("broken.wgsl", "\n@group(0) @binding(0) var<uniform> flag: bool;");
    for (result, place, line) in
        [(unparsable, "broken.wgsl:3", "let a = missing"), (invalid, "broken.wgsl:2", "flag: bool")]
    {
        assert_fails(result.clone(), place);
        assert_fails(result, line);
    }
}

#[test]
fn bad_spirv_is_an_error() {
    let bytes = to_spirv(SCALE);
    for length in [0, 3, 19, bytes.len() - 4, bytes.len() - 1] {
        assert_fails(Shader::spirv("cut", &bytes[..length]), "shader cut");
    }
    let doubles =
        "enable wgpu_f64; @compute @workgroup_size(1) fn main() { var a = f64(1); a += a; }";
    assert_fails(Shader::spirv("doubles", &to_spirv(doubles)), "FLOAT64");
}

#[test]
fn pipelines_beyond_the_gpu_are_refused() {
    let cases = [
        ("@workgroup_size(64, 64) fn main() {}", "workgroups of 64×64×1"),
        (
            "@workgroup_size(1) fn main() { big[0] = 1; } var<workgroup> big: array<u32, 100000>;",
            "400000 bytes of workgroup memory",
        ),
        (
            "@workgroup_size(1) fn main() { _ = p.a; } var<immediate> p: P;
            struct P { a: u32, @align(8192) b: u32 }",
            "16384 bytes of push constants",
        ),
        (
            "@workgroup_size(1) fn main() { _ = textureSampleCompareLevel(t, s, vec2f(), 0); }
            @group(0) @binding(0) var t: texture_depth_2d;
            @group(0) @binding(1) var s: sampler_comparison;",
            "s cannot be bound",
        ),
        ("@workgroup_size(1) fn other() {}", "no Compute entry point main"),
    ];
    on_each_driver(|gpu| {
        for (source, message) in cases {
            let shader = Shader::wgsl("greedy", &format!("@compute {source}"))?;
            assert_fails(gpu.compute_pipeline(&shader, "main"), message);
        }
        Ok(())
    });
}

#[test]
fn stages_that_do_not_fit_together_are_refused() {
    let source = format!(
        "{COVER}
        @vertex fn counted(@location(1) n: u32) -> @builtin(position) vec4f {{ return vec4f(f32(n)); }}
        @fragment fn tinted(@location(3) tint: vec4f) -> @location(0) vec4f {{ return tint; }}
        @fragment fn white() -> @location(0) vec4f {{ return vec4f(1); }}"
    );
    on_each_driver(|gpu| {
        let shader = Shader::wgsl("odd", &source)?;
        let at_one = [(1, VertexFormat::Float2)];
        let to = |format| {
            GraphicsDesc::new(&shader, "cover")
                .fragment(&shader, "white")
                .color(format, Blend::Replace)
        };
        for (desc, message) in [
            (to_rgba(&shader, "counted", "white"), "no vertex buffer supplies"),
            (to_rgba(&shader, "counted", "white").vertex_buffer(&at_one), "as integers"),
            (to(Format::R8Unorm).vertex_buffer(&at_one).instance_buffer(&at_one), "more than once"),
            (to_rgba(&shader, "cover", "tinted"), "@location(3), which cover does not write"),
            (to(Format::R32Uint), "R32Uint cannot hold"),
            (to(Format::Depth32Float), "depth format as a colour target"),
        ] {
            assert_fails(gpu.graphics_pipeline(&desc), message);
        }
        Ok(())
    });
}

#[test]
fn a_vertex_shader_may_write_storage_where_the_gpu_allows() {
    let source = "
        @group(0) @binding(0) var<storage, read_write> seen: array<u32, 3>;
        @vertex fn place(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
            seen[i] = i + 1;
            return vec4f(0, 0, 0, 1);
        }
        @fragment fn paint() -> @location(0) vec4f { return vec4f(1); }";
    on_each_driver(|gpu| {
        let shader = Shader::wgsl("seen", source)?;
        let pipeline = gpu.graphics_pipeline(&to_rgba(&shader, "place", "paint"))?;
        let seen = upload(gpu, &[0; 12], Access::STORAGE_WRITE | Access::COPY_SOURCE)?;
        draw(gpu, 1, &pipeline, |commands| {
            commands.bind(0, &[Binding::Buffer(&seen)])?;
            commands.draw(0..3, 0..1)
        })?;
        let commands = gpu.commands(QueueKind::Graphics)?;
        assert_eq!(words(&read_buffer(commands, &seen, Access::STORAGE_WRITE)?), [1, 2, 3]);
        Ok(())
    });
}
