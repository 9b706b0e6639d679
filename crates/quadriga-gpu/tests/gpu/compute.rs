use quadriga_gpu::{Access, Barrier, Binding, Format, ImageDesc, QueueKind, Shader};

use crate::support::{compute, on_each_driver, read_buffer, read_image, upload, words};

#[test]
fn a_storage_image_is_written_from_push_constants() {
    let source = "
        var<immediate> base: u32;
        @group(0) @binding(0) var image: texture_storage_2d<r32uint, write>;
        @compute @workgroup_size(1) fn main(@builtin(workgroup_id) at: vec3u) {
            textureStore(image, at.xy, vec4u(base + at.y * 10 + at.x));
        }";
    on_each_driver(|gpu| {
        let access = Access::STORAGE_WRITE | Access::COPY_SOURCE;
        let image = gpu.image("image", ImageDesc::new(Format::R32Uint, 3, 2), access)?;
        let mut commands = gpu.commands(QueueKind::Compute)?;
        commands.image_barrier(&image, Barrier::first(Access::STORAGE_WRITE))?;
        commands.set_pipeline(&gpu.compute_pipeline(&Shader::wgsl("store", source)?, "main")?)?;
        commands.bind(0, &[Binding::Image(&image)])?;
        commands.push(&100u32)?;
        commands.dispatch(3, 2, 1)?;
        let pixels = words(&read_image(commands, &image, Access::STORAGE_WRITE)?);
        assert_eq!(pixels, [100, 101, 102, 110, 111, 112]);
        Ok(())
    });
}

#[test]
fn more_bindings_than_one_pool_holds_each_keep_their_own_bytes() {
    let source = "
        @group(0) @binding(0) var<storage, read_write> sum: u32;
        @group(2) @binding(1) var<storage> terms: array<u32>;
        @group(1) @binding(0) var<uniform> never_used: u32;
        @compute @workgroup_size(1) fn main() { sum += terms[arrayLength(&terms) - 1]; }";
    on_each_driver(|gpu| {
        let sum = upload(gpu, &[0; 4], Access::STORAGE_WRITE | Access::COPY_SOURCE)?;
        let mut commands = gpu.commands(QueueKind::Compute)?;
        commands.set_pipeline(&gpu.compute_pipeline(&Shader::wgsl("sum", source)?, "main")?)?;
        commands.bind(0, &[Binding::Buffer(&sum)])?;
        for term in 1..=600u32 {
            commands.bind(2, &[Binding::Unused, Binding::value(&[term; 64])])?;
            commands.dispatch(1, 1, 1)?;
            commands
                .buffer_barrier(&sum, Barrier::new(Access::STORAGE_WRITE, Access::STORAGE_WRITE))?;
        }
        assert_eq!(words(&read_buffer(commands, &sum, Access::STORAGE_WRITE)?), [600 * 601 / 2]);
        Ok(())
    });
}

#[test]
fn workgroup_and_private_memory_can_hold_arrays_and_structs() {
    let source = "
        struct Pair { turn: mat2x2f, values: array<u32, 3> }
        @group(0) @binding(0) var<storage, read_write> totals: array<atomic<u32>, 2>;
        var<workgroup> counts: array<atomic<u32>, 2>;
        var<workgroup> pairs: array<Pair, 8>;
        var<private> weights: array<u32, 2> = array(1, 100);
        @compute @workgroup_size(8) fn main(@builtin(local_invocation_index) i: u32) {
            var own: Pair;
            own.values[i % 3] = i;
            pairs[i] = own;
            workgroupBarrier();
            let other = 7 - i;
            atomicAdd(&counts[other % 2], pairs[other].values[other % 3]);
            workgroupBarrier();
            if i < 2 { atomicAdd(&totals[i], atomicLoad(&counts[i]) * weights[i]); }
        }";
    on_each_driver(|gpu| {
        assert_eq!(compute(gpu, &Shader::wgsl("shared", source)?, 2, &[])?, [12, 1600]);
        Ok(())
    });
}

#[test]
fn nested_types_in_a_buffer_keep_their_layout() {
    let source = "
        struct Inner { tag: u32, turn: mat2x2f, far: vec4u }
        @group(0) @binding(0) var<storage, read_write> found: array<u32, 2>;
        @group(0) @binding(1) var<storage> items: array<array<Inner, 2>>;
        @compute @workgroup_size(1) fn main() {
            let item = items[1][1];
            found = array(item.far.y, bitcast<u32>(item.turn[1][0]));
        }";
    on_each_driver(|gpu| {
        let positions: Vec<u32> = (0..48).map(|at| 0x4000_0000 + at).collect();
        let inputs = [Binding::Bytes(bytemuck::cast_slice(&positions))];
        let found = compute(gpu, &Shader::wgsl("nested", source)?, 2, &inputs)?;
        assert_eq!(found, [positions[45], positions[40]]);
        Ok(())
    });
}

#[test]
fn packed_bytes_need_no_optional_feature() {
    let source = "
        @group(0) @binding(0) var<storage, read_write> found: array<u32, 2>;
        @group(0) @binding(1) var<uniform> packed: u32;
        @compute @workgroup_size(1) fn main() {
            found = array(pack4xU8(unpack4xU8(packed).wzyx), dot4U8Packed(packed, packed));
        }";
    on_each_driver(|gpu| {
        let inputs = [Binding::value(&0x0102_0304u32)];
        assert_eq!(compute(gpu, &Shader::wgsl("bytes", source)?, 2, &inputs)?, [0x0403_0201, 30]);
        Ok(())
    });
}
