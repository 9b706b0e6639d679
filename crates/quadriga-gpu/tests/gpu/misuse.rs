//! Each wrong call is an error, and the layer's silence shows that none reached the driver.

use quadriga_gpu::{
    Access, Attachment, Barrier, Binding, Direction, DrawIndexed, Format, Gpus, ImageCopy,
    ImageDesc, IndexType, Load, QueueKind, Rect, Result, Selection, Shader, VertexFormat,
};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::support::{assert_fails, begin, compute, on_each_driver, target, to_rgba, whole};

#[test]
fn impossible_resources_are_refused() {
    on_each_driver(|gpu| {
        assert_fails(gpu.buffer("b", 0, Access::UNIFORM), "size of 0");
        assert_fails(gpu.buffer("b", 4, Access::SAMPLED), "no use");
        assert_fails(gpu.buffer("b", u64::MAX, Access::UNIFORM), "does not support");
        assert_fails(gpu.buffer("b", 4, Access::UNIFORM)?.read(|_| ()), "not in host memory");
        let image =
            |format, width, access| gpu.image("i", ImageDesc::new(format, width, 1), access);
        assert_fails(image(Format::R8Unorm, 0, Access::SAMPLED), "0×1");
        assert_fails(image(Format::R8Unorm, u32::MAX, Access::SAMPLED), "pixels a side");
        assert_fails(image(Format::R8Unorm, 1, Access::DEPTH_TARGET), "does not support");
        let desc = ImageDesc::new(Format::Rgba8Unorm, 2, 2);
        assert_fails(gpu.uploader()?.texture("t", desc, &[0; 15]), "needs 16 bytes, not 15");
        Ok(())
    });
    assert_fails(Gpus::open(Selection::named(["no such card"])), "no GPU matches");
}

#[test]
fn copies_stay_inside_their_resources() {
    on_each_driver(|gpu| {
        let host = gpu.host_buffer("host", 16, Direction::Download)?;
        let source = gpu.buffer("source", 32, Access::COPY_SOURCE)?;
        let image = target(gpu, 4)?;
        let mut commands = gpu.commands(QueueKind::Graphics)?;
        assert_fails(commands.copy_buffer(&source, &host, &whole(17)), "do not fit");
        assert_fails(commands.copy_buffer(&host, &host, &whole(4)), "onto itself");
        assert_fails(commands.copy_buffer(&host, &source, &whole(4)), "not created for");
        let pixel = Rect::sized(1, 1);
        for (copy, message) in [
            (ImageCopy::packed(Rect::new(4, 0, 1, 1), 0), "no part of"),
            (ImageCopy::packed(Rect::sized(4, 2), 0), "do not fit"),
            (ImageCopy::packed(pixel, 2), "bad offset"),
            (ImageCopy { rect: pixel, offset: 0, row_pixels: 1 << 29 }, "row length"),
        ] {
            assert_fails(commands.copy_image_to_buffer(&image, &host, &[copy]), message);
        }
        assert_fails(
            commands.image_barrier(&image, Barrier::first(Access::SAMPLED)),
            "not created",
        );
        assert_fails(host.read(|_| host.write(|_| ()))?, "the CPU still uses host");
        commands.submit(&[])?.wait()
    });
}

#[test]
fn a_draw_needs_all_its_inputs() {
    let source = "
        var<immediate> shift: vec4f;
        @group(0) @binding(0) var<uniform> color: vec4f;
        @vertex fn place(@location(0) at: vec4f) -> @builtin(position) vec4f { return at + shift; }
        @fragment fn paint() -> @location(0) vec4f { return color; }";
    on_each_driver(|gpu| {
        let shader = Shader::wgsl("needy", source)?;
        let desc = to_rgba(&shader, "place", "paint").vertex_buffer(&[(0, VertexFormat::Float4)]);
        let pipeline = gpu.graphics_pipeline(&desc)?;
        let image = target(gpu, 4)?;
        let geometry = gpu.buffer("geometry", 48, Access::GEOMETRY)?;

        let mut outside = gpu.commands(QueueKind::Graphics)?;
        assert_fails(outside.draw(0..3, 0..1), "drawing has not begun");
        assert_fails(outside.set_pipeline(&pipeline), "draws to");
        let attachment = Attachment::new(&image, Load::Keep);
        assert_fails(outside.begin_drawing(&[attachment], Rect::sized(5, 4)), "no part of");
        assert_fails(outside.begin_drawing(&[attachment; 2], Rect::sized(4, 4)), "a target twice");

        let mut commands = begin(gpu, &image)?;
        assert_fails(commands.draw(0..3, 0..1), "no pipeline");
        commands.set_pipeline(&pipeline)?;
        assert_fails(commands.draw(0..3, 0..1), "@group(0)");
        assert_fails(commands.bind(0, &[Binding::Image(&image)]), "needs a UNIFORM_BUFFER");
        commands.bind(0, &[Binding::value(&[0u32; 4])])?;
        assert_fails(commands.draw(0..3, 0..1), "no push constants");
        assert_fails(commands.push(&0u32), "takes 16 bytes");
        commands.push(&[0u32; 4])?;
        assert_fails(commands.draw(0..3, 0..1), "needs 1 vertex buffers");
        commands.set_vertex_buffers(&[(&geometry, 0)])?;
        commands.set_index_buffer(&geometry, 0, IndexType::U32)?;
        let draw = DrawIndexed { index_count: 13, instance_count: 1, ..DrawIndexed::default() };
        assert_fails(commands.draw_indexed(draw), "past the end");
        assert_fails(commands.dispatch(1, 1, 1), "while drawing");
        assert_fails(commands.submit(&[]), "cannot submit while drawing");
        Ok(())
    });
}

#[test]
fn an_image_must_have_the_type_that_its_shader_declares() {
    on_each_driver(|gpu| {
        let access = Access::SAMPLED | Access::STORAGE_READ;
        let image = gpu.image("floats", ImageDesc::new(Format::R32Float, 1, 1), access)?;
        for texture in ["texture_2d<u32>", "texture_depth_2d", "texture_storage_2d<r32uint, read>"]
        {
            let source = format!(
                "@group(0) @binding(0) var<storage, read_write> width: u32;
                @group(0) @binding(1) var image: {texture};
                @compute @workgroup_size(1) fn main() {{ width = textureDimensions(image).x; }}"
            );
            let result =
                compute(gpu, &Shader::wgsl("width", &source)?, 1, &[Binding::Image(&image)]);
            assert_fails(result, "does not suit image floats");
        }
        Ok(())
    });
}

#[test]
fn what_one_gpu_made_is_refused_by_another() {
    on_devices(&[LAVAPIPE, LAVAPIPE], |gpus| -> Result<()> {
        let buffer = gpus[0].buffer("mine", 4, Access::COPY_DESTINATION)?;
        let submission = gpus[0].commands(QueueKind::Graphics)?.submit(&[])?;
        let mut commands = gpus[1].commands(QueueKind::Graphics)?;
        assert_fails(commands.fill_buffer(&buffer, 0), "mine exists on GPU 0");
        assert_fails(commands.submit(&[submission]), "not on GPU 1");
        Ok(())
    })
    .unwrap();
}
