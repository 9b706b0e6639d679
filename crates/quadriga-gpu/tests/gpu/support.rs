//! Short ways to set work up and see its results.

use std::fmt::Display;

use quadriga_gpu::{
    Access, Attachment, Barrier, Binding, Blend, Buffer, BufferCopy, Commands, Direction, Format,
    Gpu, GraphicsDesc, Image, ImageCopy, ImageDesc, Load, Pipeline, QueueKind, Result, Shader,
};
use quadriga_testing::{LAVAPIPE, Picture, SWIFTSHADER, on_devices};

pub const RED: [u8; 4] = [255, 0, 0, 255];
pub const GREEN: [u8; 4] = [0, 255, 0, 255];
pub const CLEAR: [u8; 4] = [0; 4];

/// The entry point `cover`, whose three vertices fill the target.
pub const COVER: &str = "
    @vertex fn cover(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        return vec4f(f32(i & 1) * 4 - 1, f32(i >> 1) * 4 - 1, 0.5, 1);
    }";

/// Runs `test` on lavapipe and on SwiftShader.
pub fn on_each_driver(test: impl Fn(&Gpu) -> Result<()>) {
    on_devices(&[LAVAPIPE, SWIFTSHADER], |gpus| {
        gpus.iter().for_each(|gpu| test(gpu).unwrap_or_else(|error| panic!("{gpu}: {error}")));
    });
}

/// Checks that `result` is an error whose message holds `words`.
#[track_caller]
pub fn assert_fails<T, E: Display>(result: std::result::Result<T, E>, words: &str) {
    let message = result.err().map(|error| error.to_string());
    assert!(message.as_ref().is_some_and(|text| text.contains(words)), "{words:?}: {message:?}");
}

/// Bytes with no short period.
pub fn noise(length: usize, seed: u32) -> Vec<u8> {
    (seed..).take(length).map(|at| (at.wrapping_mul(0x9E37_79B1) >> 23) as u8).collect()
}

pub fn whole(bytes: u64) -> [BufferCopy; 1] {
    [BufferCopy { from: 0, to: 0, bytes }]
}

pub fn upload(gpu: &Gpu, bytes: &[u8], access: Access) -> Result<Buffer> {
    let mut uploader = gpu.uploader()?;
    let buffer = uploader.buffer("uploaded", bytes, access)?;
    uploader.finish()?;
    Ok(buffer)
}

/// Submits `commands` and returns what they copied into `host`.
fn finish(mut commands: Commands, host: &Buffer) -> Result<Vec<u8>> {
    commands.buffer_barrier(host, Barrier::new(Access::COPY_DESTINATION, Access::HOST_READ))?;
    commands.submit(&[])?.wait()?;
    host.read(<[u8]>::to_vec)
}

/// Submits `commands` and returns a buffer whose last use was `last`.
pub fn read_buffer(mut commands: Commands, buffer: &Buffer, last: Access) -> Result<Vec<u8>> {
    let host = commands.gpu().host_buffer("read back", buffer.size(), Direction::Download)?;
    commands.buffer_barrier(buffer, Barrier::new(last, Access::COPY_SOURCE))?;
    commands.copy_buffer(buffer, &host, &whole(buffer.size()))?;
    finish(commands, &host)
}

/// Submits `commands` and returns an image whose last use was `last`.
pub fn read_image(mut commands: Commands, image: &Image, last: Access) -> Result<Vec<u8>> {
    let desc = image.desc();
    let host = commands.gpu().host_buffer("read back", desc.bytes(), Direction::Download)?;
    commands.image_barrier(image, Barrier::new(last, Access::COPY_SOURCE))?;
    commands.copy_image_to_buffer(image, &host, &[ImageCopy::packed(desc.rect(), 0)])?;
    finish(commands, &host)
}

pub fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)).collect()
}

/// Runs one workgroup of `main`, with `count` zeroed words at binding 0 and `inputs` after them.
pub fn compute(gpu: &Gpu, shader: &Shader, count: u64, inputs: &[Binding<'_>]) -> Result<Vec<u32>> {
    let access = Access::STORAGE_WRITE | Access::COPY_SOURCE | Access::COPY_DESTINATION;
    let output = gpu.buffer("output", count * 4, access)?;
    let mut commands = gpu.commands(QueueKind::Compute)?;
    commands.fill_buffer(&output, 0)?;
    commands
        .buffer_barrier(&output, Barrier::new(Access::COPY_DESTINATION, Access::STORAGE_WRITE))?;
    commands.set_pipeline(&gpu.compute_pipeline(shader, "main")?)?;
    commands.bind(0, &[&[Binding::Buffer(&output)], inputs].concat())?;
    commands.dispatch(1, 1, 1)?;
    Ok(words(&read_buffer(commands, &output, Access::STORAGE_WRITE)?))
}

/// A pipeline from these entry points to one RGBA target.
pub fn to_rgba<'a>(shader: &'a Shader, vertex: &'a str, fragment: &'a str) -> GraphicsDesc<'a> {
    GraphicsDesc::new(shader, vertex)
        .fragment(shader, fragment)
        .color(Format::Rgba8Unorm, Blend::Replace)
}

pub fn target(gpu: &Gpu, side: u32) -> Result<Image> {
    let desc = ImageDesc::new(Format::Rgba8Unorm, side, side);
    gpu.image("target", desc, Access::COLOR_TARGET | Access::COPY_SOURCE)
}

/// Commands that have begun to draw to a new, cleared `image`.
pub fn begin(gpu: &Gpu, image: &Image) -> Result<Commands> {
    let mut commands = gpu.commands(QueueKind::Graphics)?;
    commands.image_barrier(image, Barrier::first(Access::COLOR_TARGET))?;
    commands
        .begin_drawing(&[Attachment::new(image, Load::Clear([0.0; 4]))], image.desc().rect())?;
    Ok(commands)
}

/// The square picture that `record` draws with `pipeline`.
pub fn draw(
    gpu: &Gpu,
    side: u32,
    pipeline: &Pipeline,
    record: impl FnOnce(&mut Commands) -> Result<()>,
) -> Result<Picture> {
    let image = target(gpu, side)?;
    let mut commands = begin(gpu, &image)?;
    commands.set_pipeline(pipeline)?;
    record(&mut commands)?;
    commands.end_drawing()?;
    Ok(Picture::new([side; 2], &read_image(commands, &image, Access::COLOR_TARGET)?))
}
