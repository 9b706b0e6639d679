use quadriga_gpu::{
    Access, Binding, Filter, Format, Gpu, Image, ImageDesc, QueueKind, Result, SamplerDesc, Shader,
    Wrap,
};

use crate::support::{compute, noise, on_each_driver, read_image};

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
    assert!(found.abs_diff(red) <= 2, "{gpu} samples {found} at {at:?}, not {red}");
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
        let (mut uploader, desc) = (gpu.uploader()?, ImageDesc::cube(Format::R8Unorm, 8));
        assert!(uploader.texture_levels("short", desc, &[&level(8, 0), &level(2, 0)]).is_err());
        let cube = uploader.texture_levels("cube", desc, &[&level(8, 10), &level(4, 20)])?;
        uploader.finish()?;
        let (shader, sampler) = (Shader::wgsl("cube", source)?, gpu.sampler(Default::default())?);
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
