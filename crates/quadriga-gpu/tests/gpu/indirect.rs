use quadriga_gpu::{
    Access, Attachment, Barrier, Commands, DrawIndexed, Error, IndexType, Load, QueueKind, Shader,
};

use crate::support::{CLEAR, RED, on_each_driver, read_image, target, to_rgba, upload};

/// Vertices 3n to 3n + 2 cover the pixels of column n of 4.
const COLUMNS: &str = "
    @vertex fn column(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        let corner = array(vec2f(0, -1), vec2f(1, -1), vec2f(0.5, 9))[i % 3];
        return vec4f((f32(i / 3) + corner.x) / 2 - 1, corner.y, 0.5, 1);
    }
    @fragment fn paint() -> @location(0) vec4f { return vec4f(1, 0, 0, 1); }";

#[test]
fn indirect_draws_that_leave_their_index_buffer_harm_nothing_in_any_piece_of_a_drawing() {
    let draw = |first_index, index_count| DrawIndexed {
        first_index,
        index_count,
        instance_count: 1,
        ..Default::default()
    };
    on_each_driver(|gpu| {
        let shader = Shader::wgsl("columns", COLUMNS)?;
        let pipeline = gpu.graphics_pipeline(&to_rgba(&shader, "column", "paint"))?;
        let indices: Vec<u32> = (0..9).chain([0; 3]).collect();
        let indices = upload(gpu, bytemuck::cast_slice(&indices), Access::GEOMETRY)?;
        // There are more draws than are checked at once, with those that matter at both ends.
        let mut draws = vec![draw(0, 0); 5000];
        draws[..3].copy_from_slice(&[draw(0, 3), draw(9, 3_000_000), draw(u32::MAX - 1, 3)]);
        draws[4998..].copy_from_slice(&[draw(1 << 30, 3), draw(6, 3)]);
        let buffer = upload(gpu, &vec![0; 100_000], Access::INDIRECT)?;
        for pieces in [1, 2] {
            let image = target(gpu, 4)?;
            let mut commands = gpu.commands(QueueKind::Graphics)?;
            commands.fill_buffer(&buffer, 0)?;
            commands.update_buffer(&buffer, 0, bytemuck::cast_slice(&draws))?;
            commands.image_barrier(&image, Barrier::first(Access::COLOR_TARGET))?;
            commands.begin_drawing(
                &[Attachment::new(&image, Load::Clear([0.0; 4]))],
                image.desc().rect(),
            )?;
            commands.draw_in_parallel::<Error>(pieces, 2, |piece, commands: &mut Commands| {
                let [first, end] = [piece, piece + 1].map(|cut| (cut * 5000 / pieces) as u32);
                commands.set_pipeline(&pipeline)?;
                commands.set_index_buffer(&indices, 0, IndexType::U32)?;
                commands.draw_indexed_indirect(&buffer, first..first + 2)?;
                commands.draw_indexed_indirect(&buffer, first + 2..end)
            })?;
            commands.end_drawing()?;
            let pixels = read_image(commands, &image, Access::COLOR_TARGET)?;
            assert_eq!(pixels, [RED, CLEAR, RED, CLEAR].as_flattened().repeat(4), "{gpu}");
        }
        Ok(())
    });
}
