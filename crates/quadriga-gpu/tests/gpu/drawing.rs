use bytemuck::cast_slice;
use quadriga_gpu::{
    Access, Attachment, Barrier, Blend, Compare, Cull, DrawIndexed, Format, GraphicsDesc,
    ImageDesc, IndexType, Load, QueueKind, Rect, Shader, Topology, VertexFormat,
};
use quadriga_testing::Picture;

use crate::support::{
    CLEAR, COVER, GREEN, RED, draw, on_each_driver, read_image, target, to_rgba, upload, words,
};

const FLAT: &str = "
    var<immediate> color: vec4f;
    @vertex fn place(@location(0) at: vec3f) -> @builtin(position) vec4f { return vec4f(at, 1); }
    @fragment fn paint() -> @location(0) vec4f { return color; }";
const POSITION: &[(u32, VertexFormat)] = &[(0, VertexFormat::Float3)];

fn as_floats(color: [u8; 4]) -> [f32; 4] {
    color.map(|part| f32::from(part) / 255.0)
}

#[test]
fn y_points_up_and_counter_clockwise_faces_the_viewer() {
    on_each_driver(|gpu| {
        let shader = Shader::wgsl("flat", FLAT)?;
        let pipeline =
            gpu.graphics_pipeline(&to_rgba(&shader, "place", "paint").vertex_buffer(POSITION))?;
        let top_left = [[-1.0f32, 1.0, 0.5], [-1.0, 0.0, 0.5], [0.0, 1.0, 0.5]];
        let vertices = upload(gpu, cast_slice(&top_left), Access::GEOMETRY)?;
        for (cull, mirrored, corner) in
            [(Cull::Back, false, RED), (Cull::Front, false, CLEAR), (Cull::Back, true, CLEAR)]
        {
            let picture = draw(gpu, 8, &pipeline, |commands| {
                commands.set_facing(cull, mirrored)?;
                commands.set_vertex_buffers(&[(&vertices, 0)])?;
                commands.push(&as_floats(RED))?;
                commands.draw(0..3, 0..1)
            })?;
            assert_eq!(
                [picture.at(0, 0), picture.at(0, 7), picture.at(7, 0)],
                [corner, CLEAR, CLEAR]
            );
        }
        Ok(())
    });
}

#[test]
fn blending_scissors_and_overrides_apply() {
    let source = format!(
        "{COVER}
        override red: f32;
        @id(7) override alpha: f32;
        @fragment fn paint() -> @location(0) vec4f {{ return vec4f(red, 0, 0, alpha); }}"
    );
    on_each_driver(|gpu| {
        let shader = Shader::wgsl("blend", &source)?;
        for (blend, twice) in [(Blend::Add, [102, 0, 0, 255]), (Blend::Over, [51, 0, 0, 255])] {
            let desc = GraphicsDesc::new(&shader, "cover").fragment(&shader, "paint");
            let desc =
                desc.color(Format::Rgba8Unorm, blend).constant("red", 0.2).constant("alpha", 1);
            let picture = draw(gpu, 4, &gpu.graphics_pipeline(&desc)?, |commands| {
                commands.set_scissor(Rect::new(2, 0, 99, 99))?;
                commands.draw(0..3, 0..2)
            })?;
            assert_eq!([picture.at(1, 0), picture.at(2, 0)], [CLEAR, twice]);
        }
        Ok(())
    });
}

/// Lavapipe's render pass is restarted every few thousand primitives, and nothing may be lost by
/// that.
#[test]
fn long_draws_keep_their_state_and_their_depth() {
    const SIDE: u32 = 128;
    let corner = |x: u32, y: u32, z| [x, y].map(|n| n as f32 / 64.0 - 1.0).into_iter().chain([z]);
    let layer = |z: f32| {
        (0..SIDE * SIDE).flat_map(move |pixel| {
            let x = pixel % SIDE;
            let y = pixel / SIDE;
            [(0, 0), (1, 0), (0, 1), (1, 0), (1, 1), (0, 1)]
                .map(|(dx, dy)| corner(x + dx, y + dy, z))
        })
    };
    let positions: Vec<f32> = layer(0.75).chain(layer(0.25)).flatten().collect();
    let count = SIDE * SIDE * 6;
    let indices: Vec<u32> = (0..count).collect();
    let near = DrawIndexed { index_count: count, instance_count: 1, ..DrawIndexed::default() };
    let far: Vec<_> = (0..SIDE)
        .map(|row| DrawIndexed {
            index_count: SIDE * 6,
            first_index: row * SIDE * 6,
            vertex_offset: count as i32,
            ..near
        })
        .collect();
    on_each_driver(|gpu| {
        let shader = Shader::wgsl("flat", FLAT)?;
        let desc =
            to_rgba(&shader, "place", "paint").vertex_buffer(POSITION).depth(Compare::Greater);
        let depth_desc = ImageDesc::new(Format::Depth32Float, SIDE, SIDE);
        let depth = gpu.image("depth", depth_desc, Access::DEPTH_TARGET | Access::COPY_SOURCE)?;
        let color = target(gpu, SIDE)?;
        let mut commands = gpu.commands(QueueKind::Graphics)?;
        commands.image_barrier(&color, Barrier::first(Access::COLOR_TARGET))?;
        commands.image_barrier(&depth, Barrier::first(Access::DEPTH_TARGET))?;
        let targets = [&color, &depth].map(|image| Attachment::new(image, Load::Clear([0.0; 4])));
        commands.begin_drawing(&targets, depth_desc.rect())?;
        commands.set_pipeline(&gpu.graphics_pipeline(&desc)?)?;
        commands
            .set_vertex_buffers(&[(&upload(gpu, cast_slice(&positions), Access::GEOMETRY)?, 0)])?;
        commands.set_index_buffer(
            &upload(gpu, cast_slice(&indices), Access::GEOMETRY)?,
            0,
            IndexType::U32,
        )?;
        commands.set_scissor(Rect::sized(96, SIDE))?;
        commands.push(&as_floats(RED))?;
        commands.draw_indexed(near)?;
        commands.clear_depth(0.0, &[Rect::sized(32, SIDE)])?;
        commands.push(&as_floats(GREEN))?;
        commands
            .draw_indexed_indirect(&upload(gpu, cast_slice(&far), Access::INDIRECT)?, 0..SIDE)?;
        commands.end_drawing()?;

        let picture = Picture::new([SIDE; 2], &read_image(commands, &color, Access::COLOR_TARGET)?);
        let depths =
            words(&read_image(gpu.commands(QueueKind::Graphics)?, &depth, Access::DEPTH_TARGET)?);
        for (at, (&color, &depth)) in picture.pixels.iter().zip(&depths).enumerate() {
            let expected = [(GREEN, 0.25), (RED, 0.75), (RED, 0.75), (CLEAR, 0.0)][at % 128 / 32];
            assert_eq!((color, f32::from_bits(depth)), expected, "pixel {at} on {gpu}");
        }
        Ok(())
    });
}

#[test]
fn points_are_squares_of_the_size_asked_for_within_the_gpus_range() {
    let source = "
        struct Point { @builtin(position) at: vec4f, @location(0) @interpolate(linear) one: f32 }
        @vertex fn place() -> Point { return Point(vec4f(1.0 / 16, -1.0 / 16, 0.5, 1), 1); }
        @fragment fn paint(point: Point) -> @location(0) vec4f { return vec4f(point.one, 0, 0, 1); }";
    on_each_driver(|gpu| {
        assert!(gpu.limits().point_size >= 32.0);
        let shader = Shader::wgsl("point", source)?;
        let points = to_rgba(&shader, "place", "paint").topology(Topology::Points);
        let sized = [(5.0, 5), (-3.0, 1), (f32::NAN, 1), (f32::INFINITY, 16)]
            .map(|(pixels, side)| (points.clone().point_size(pixels), side));
        for (desc, side) in sized.into_iter().chain([(points, 1)]) {
            let picture = draw(gpu, 16, &gpu.graphics_pipeline(&desc)?, |c| c.draw(0..1, 0..1))?;
            let square = Rect::new(8 - side / 2, 8 - side / 2, side, side);
            for (x, y) in (0..256).map(|at| (at % 16, at / 16)) {
                let expected = if square.contains(Rect::new(x, y, 1, 1)) { RED } else { CLEAR };
                assert_eq!(picture.at(x, y), expected, "{x},{y} of a side of {side} on {gpu}");
            }
        }
        Ok(())
    });
}
