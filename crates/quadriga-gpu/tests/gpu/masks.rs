use quadriga_gpu::{
    Access, DrawIndexed, Error, Format, GpuMask, ImageDesc, IndexType, QueueKind, Result,
    SamplerDesc, Shader, VertexFormat,
};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices};

use crate::support::{COVER, GREEN, RED, assert_fails, draw, read_buffer, read_image, to_rgba};

#[test]
fn resources_exist_only_on_their_mask_and_are_updated_by_mask() {
    on_devices(&[LAVAPIPE, LAVAPIPE, SWIFTSHADER], |gpus| -> Result<()> {
        let eyes = GpuMask::from_iter([0, 2]);
        let camera = gpus.buffer("camera", eyes, &[1, 2, 3, 4], Access::COPY_SOURCE)?;
        let texture = gpus.texture("tint", eyes, ImageDesc::new(Format::Rgba8Unorm, 1, 1), &RED)?;
        let sampler = gpus.sampler("smooth", 2, SamplerDesc::default())?;
        assert!(gpus[0].memory_usage().bytes > 0 && gpus[1].memory_usage().peak_bytes == 0);

        let desc = ImageDesc::new(Format::Rgba8Unorm, 8, 8);
        assert_eq!(gpus.image("target", eyes, desc, Access::COLOR_TARGET)?.mask(), eyes);
        camera.update(2, 1, &[8, 9])?;
        texture.update(0, &GREEN)?;
        assert_fails(camera.update(gpus.mask(), 0, &[0; 4]), "camera does not exist on GPU 1;");
        assert_fails(camera.update(0, 3, &[0; 2]), "do not fit");
        assert_fails(texture.update(0, &[0; 8]), "needs 4 bytes");
        for (gpu, bytes, color) in [(&gpus[0], [1, 2, 3, 4], GREEN), (&gpus[2], [1, 8, 9, 4], RED)]
        {
            let commands = || gpu.commands(QueueKind::Graphics);
            assert_eq!(read_buffer(commands()?, camera.on(gpu)?, Access::COPY_DESTINATION)?, bytes);
            assert_eq!(read_image(commands()?, texture.on(gpu)?, Access::SAMPLED)?, color);
        }
        assert_fails(
            sampler.on(&gpus[0]),
            "smooth does not exist on GPU 0 (llvmpipe); it was made on GPUs {2}",
        );
        assert_fails(gpus.sampler("stray", 3, SamplerDesc::default()), "but 3 are open");
        Ok(())
    })
    .unwrap();
}

#[test]
fn commands_take_their_own_gpus_pipeline_and_geometry() {
    let source = "
        @vertex fn corner(@location(0) at: vec2f) -> @builtin(position) vec4f { return vec4f(at, 0, 1); }
        @fragment fn paint() -> @location(0) vec4f { return vec4f(1, 0, 0, 1); }";
    on_devices(&[LAVAPIPE, SWIFTSHADER], |gpus| -> Result<()> {
        let shader = Shader::wgsl("red", source)?;
        let desc = to_rgba(&shader, "corner", "paint").vertex_buffer(&[(0, VertexFormat::Float2)]);
        let pipeline = gpus.graphics_pipeline(gpus.mask(), &desc)?;
        let corners: [f32; 6] = [-1.0, -1.0, 3.0, -1.0, -1.0, 3.0];
        let corners = gpus.buffer("corners", 1, bytemuck::bytes_of(&corners), Access::GEOMETRY)?;
        let indices = gpus.buffer("indices", 1, &[0, 0, 1, 0, 2, 0], Access::GEOMETRY)?;
        let drawn = |gpu| {
            draw(gpu, 2, pipeline.on(gpu)?, |commands| {
                commands.set_pipeline(&pipeline)?;
                commands.set_vertex_buffers(&[(&corners, 0)])?;
                commands.set_index_buffer(&indices, 0, IndexType::U16)?;
                let whole = DrawIndexed { index_count: 3, instance_count: 1, ..Default::default() };
                commands.draw_indexed(whole)
            })
        };
        assert_eq!(drawn(&gpus[1])?.pixels, [RED; 4]);
        assert_fails(drawn(&gpus[0]), "corners does not exist on GPU 0");
        Ok(())
    })
    .unwrap();
}

#[test]
fn a_misspelt_constant_is_refused_with_the_right_names() {
    let source = format!(
        "{COVER} override RED = 0.0; override ALPHA = 1.0;
        @fragment fn paint() -> @location(0) vec4f {{ return vec4f(RED, 0, 0, ALPHA); }}"
    );
    on_devices(&[LAVAPIPE], |gpus| {
        let shader = Shader::wgsl("tinted", &source).unwrap();
        let desc = to_rgba(&shader, "cover", "paint").constant("RED", 1);
        assert!(gpus.graphics_pipeline(0, &desc).is_ok());
        let error = gpus.graphics_pipeline(0, &desc.constant("ALHPA", 0)).unwrap_err();
        assert!(matches!(error, Error::Shader { .. }));
        assert_eq!(error.to_string(), "shader tinted: it has no override ALHPA; it has ALPHA, RED");
    });
}
