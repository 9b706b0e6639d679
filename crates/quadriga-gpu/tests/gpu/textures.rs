use quadriga_gpu::{
    Access, Binding, Filter, Format, Gpu, Image, ImageDesc, QueueKind, Result, SamplerDesc, Shader,
    Wrap,
};

use crate::support::{COVER, compute, draw, noise, on_each_driver, read_image, to_rgba};

fn texture(gpu: &Gpu, desc: ImageDesc, pixels: &[u8]) -> Result<Image> {
    let mut uploader = gpu.uploader()?;
    let image = uploader.texture("texture", desc, pixels)?;
    uploader.finish()?;
    Ok(image)
}

/// Checks the red that is sampled at `[u, v, level]`, in 255ths.
#[track_caller]
fn assert_samples(
    gpu: &Gpu,
    image: &Image,
    sampler: SamplerDesc,
    at: [f32; 3],
    red: u32,
) -> Result<()> {
    let source = "
        @group(0) @binding(0) var<storage, read_write> red: u32;
        @group(0) @binding(1) var image: texture_2d<f32>;
        @group(0) @binding(2) var filtering: sampler;
        @group(0) @binding(3) var<uniform> at: vec3f;
        @compute @workgroup_size(1) fn main() {
            red = u32(round(textureSampleLevel(image, filtering, at.xy, at.z).r * 255));
        }";
    let sampler = gpu.sampler(sampler)?;
    let inputs = [Binding::Image(image), Binding::Sampler(&sampler), Binding::value(&at)];
    let found = compute(gpu, &Shader::wgsl("sample", source)?, 1, &inputs)?[0];
    assert!(
        found.abs_diff(red) <= 2,
        "{gpu} samples {found} at {at:?} of {:?}, not {red}",
        image.desc()
    );
    Ok(())
}

#[test]
fn a_texture_larger_than_the_staging_buffers_keeps_its_rows() {
    on_each_driver(|gpu| {
        for desc in
            [ImageDesc::new(Format::Rgba8Srgb, 1201, 999), ImageDesc::new(Format::R8Unorm, 3, 5)]
        {
            let pixels = noise(desc.bytes() as usize, 5);
            let image = texture(gpu, desc.with_mipmaps(), &pixels)?;
            let commands = gpu.commands(QueueKind::Graphics)?;
            assert!(read_image(commands, &image, Access::SAMPLED)? == pixels);
        }
        Ok(())
    });
}

#[test]
fn each_mipmap_averages_the_one_before() {
    on_each_driver(|gpu| {
        let desc = ImageDesc::new(Format::R8Unorm, 4, 2).with_mipmaps();
        assert_eq!(desc.mip_levels, 3);
        let image = texture(gpu, desc, &[0, 40, 200, 200, 40, 80, 200, 200])?;
        let nearest = SamplerDesc::default().filter(Filter::Nearest);
        assert_samples(gpu, &image, nearest, [0.1, 0.1, 0.0], 0)?;
        assert_samples(gpu, &image, nearest, [0.1, 0.1, 1.0], 40)?;
        assert_samples(gpu, &image, nearest, [0.1, 0.1, 2.0], 120)?;
        assert_samples(gpu, &image, SamplerDesc::default(), [0.25, 0.5, 1.5], 80)
    });
}

#[test]
fn samplers_filter_and_wrap() {
    on_each_driver(|gpu| {
        let image = texture(gpu, ImageDesc::new(Format::R8Unorm, 4, 1), &[0, 80, 160, 240])?;
        assert_samples(gpu, &image, SamplerDesc::default(), [0.25, 0.5, 0.0], 40)?;
        for (wrap, red) in [(Wrap::Repeat, 80), (Wrap::Mirror, 160), (Wrap::Clamp, 240)] {
            let sampler = SamplerDesc::default().wrap(wrap, Wrap::Clamp);
            assert_samples(gpu, &image, sampler, [1.375, 0.5, 0.0], red)?;
        }
        let flat = texture(gpu, ImageDesc::new(Format::R8Unorm, 2, 2), &[90; 4])?;
        assert_samples(gpu, &flat, SamplerDesc::default().anisotropic(true), [0.5, 0.5, 0.0], 90)
    });
}

#[test]
fn a_cube_map_has_the_faces_and_levels_that_it_was_given() {
    let source = "
        @group(0) @binding(0) var<storage, read_write> red: u32;
        @group(0) @binding(1) var cube: texture_cube<f32>;
        @group(0) @binding(2) var filtering: sampler;
        @group(0) @binding(3) var<uniform> at: vec4f;
        @compute @workgroup_size(1) fn main() {
            red = u32(round(textureSampleLevel(cube, filtering, at.xyz, at.w).r * 255));
        }";
    on_each_driver(|gpu| {
        let level = |side: usize, first: u8| -> Vec<u8> {
            (0..6).flat_map(|face| vec![first + face; side * side]).collect()
        };
        let mut uploader = gpu.uploader()?;
        let desc = ImageDesc::cube(Format::R8Unorm, 8);
        assert!(uploader.texture_levels("short", desc, &[&level(8, 0), &level(2, 0)]).is_err());
        let cube = uploader.texture_levels("cube", desc, &[&level(8, 10), &level(4, 20)])?;
        uploader.finish()?;
        let shader = Shader::wgsl("cube", source)?;
        let sampler = gpu.sampler(Default::default())?;
        let red = |image, at: [f32; 4]| {
            let inputs = [Binding::Image(image), Binding::Sampler(&sampler), Binding::value(&at)];
            compute(gpu, &shader, 1, &inputs).map(|words| words[0])
        };
        assert_eq!(red(&cube, [0.0, -1.0, 0.0, 0.0])?, 13);
        assert_eq!(red(&cube, [0.0, 0.0, 1.0, 1.0])?, 24);
        let flat = texture(gpu, ImageDesc::new(Format::R8Unorm, 1, 1), &[0])?;
        assert!(red(&flat, [1.0; 4]).is_err());
        Ok(())
    });
}

#[test]
fn compressed_levels_of_any_size_are_sampled_block_by_block() {
    use Format::{Bc1Srgb, Bc1Unorm, Bc3Srgb, Bc4Unorm, Bc5Unorm, Bc7Srgb, Bc7Unorm};
    // A block whose pixels all take its first end point, where red is 0 or full.
    let block = |format, red: u8| -> Vec<u8> {
        let bc1 = [0, red & 0xF8, 0, 0, 0, 0, 0, 0];
        let bc4 = [red, 0, 0, 0, 0, 0, 0, 0];
        match format {
            Bc1Unorm | Bc1Srgb => bc1.into(),
            Bc4Unorm => bc4.into(),
            Bc3Srgb => [bc4, bc1].concat(),
            Bc5Unorm => [bc4, bc4].concat(),
            // Mode 6, with seven bits of red after the mode's seven.
            _ => (0x40 | u128::from(red >> 1) << 7).to_le_bytes().into(),
        }
    };
    // SwiftShader decodes a texture only for drawing, so a compute shader would see black.
    let source = format!(
        "{COVER} @group(0) @binding(0) var image: texture_2d<f32>;
        @fragment fn corner(@builtin(position) at: vec4f) -> @location(0) vec4f {{
            let level = u32(at.y);
            let size = textureDimensions(image) >> vec2u(level);
            return textureLoad(image, size - vec2u(1 + u32(at.x) * 4, 1), level);
        }}"
    );
    on_each_driver(|gpu| {
        assert!(gpu.limits().block_compression);
        let shader = Shader::wgsl("corner", &source)?;
        let pipeline = gpu.graphics_pipeline(&to_rgba(&shader, "cover", "corner"))?;
        for format in [Bc1Unorm, Bc1Srgb, Bc3Srgb, Bc4Unorm, Bc5Unorm, Bc7Unorm, Bc7Srgb] {
            // Each level is black but for its last block. The tall texture fills the staging buffer
            // twice.
            let height = if format == Bc4Unorm { 4401 } else { 9 };
            let levels = [(1002, height), (501, height / 2), (250, height / 4)].map(|(w, h)| {
                let mut blocks =
                    block(format, 0).repeat(usize::div_ceil(w, 4) * usize::div_ceil(h, 4) - 1);
                blocks.extend(block(format, 255));
                blocks
            });
            let desc = ImageDesc::new(format, 1002, height as u32);
            let mut uploader = gpu.uploader()?;
            let image =
                uploader.texture_levels("blocks", desc, &levels.each_ref().map(|l| &l[..]))?;
            uploader.finish()?;
            assert!(gpu.image_bytes(image.desc())? >= desc.bytes());
            let corners = draw(gpu, 3, &pipeline, |commands| {
                commands.bind(0, &[Binding::Image(&image)])?;
                commands.draw(0..3, 0..1)
            })?;
            let is_red: Vec<_> = corners.pixels.iter().map(|pixel| pixel[0] > 250).collect();
            assert_eq!(is_red, [true, false, false].repeat(3), "{format:?} on {gpu}");
        }
        Ok(())
    });
}
