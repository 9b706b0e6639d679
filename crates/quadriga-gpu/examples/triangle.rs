//! The GPU layer alone, with no graph and no team: each GPU draws a band of one triangle.
//!
//! ```sh
//! cargo run --example triangle -- out.png
//! ```

use std::error::Error;
use std::fs::File;

use quadriga_gpu::{
    Access, Attachment, Barrier, Blend, Buffer, Direction, Format, Gpu, Gpus, GraphicsDesc,
    ImageCopy, ImageDesc, Load, QueueKind, Rect, Selection, Shader, Submission,
};

const PICTURE: ImageDesc = ImageDesc::new(Format::Rgba8Srgb, 640, 480);

const SHADER: &str = "
    struct Corner { @builtin(position) at: vec4f, @location(0) color: vec3f }

    @vertex fn corner(@builtin(vertex_index) nth: u32) -> Corner {
        let at = array(vec2f(0, 0.8), vec2f(-0.7, -0.8), vec2f(0.7, -0.8))[nth];
        return Corner(vec4f(at, 0, 1), vec3f(vec3u(nth) == vec3u(0, 1, 2)));
    }
    @fragment fn paint(corner: Corner) -> @location(0) vec4f { return vec4f(corner.color, 1); }";

/// Starts to draw `band`. The buffer holds its pixels once the submission has finished.
fn draw(gpu: &Gpu, desc: &GraphicsDesc, band: Rect) -> quadriga_gpu::Result<(Buffer, Submission)> {
    let image = gpu.image("picture", PICTURE, Access::COLOR_TARGET | Access::COPY_SOURCE)?;
    let pixels = gpu.host_buffer("band", band.area() * 4, Direction::Download)?;

    let mut commands = gpu.commands(QueueKind::Graphics)?;
    commands.image_barrier(&image, Barrier::first(Access::COLOR_TARGET))?;
    commands.begin_drawing(&[Attachment::new(&image, Load::Clear([0.0, 0.0, 0.0, 1.0]))], band)?;
    commands.set_pipeline(&gpu.graphics_pipeline(desc)?)?;
    commands.draw(0..3, 0..1)?;
    commands.end_drawing()?;

    commands.image_barrier(&image, Barrier::new(Access::COLOR_TARGET, Access::COPY_SOURCE))?;
    commands.copy_image_to_buffer(&image, &pixels, &[ImageCopy::packed(band, 0)])?;
    commands.buffer_barrier(&pixels, Barrier::new(Access::COPY_DESTINATION, Access::HOST_READ))?;
    // The commands keep the image and the pipeline alive.
    Ok((pixels, commands.submit(&[])?))
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("give the path of a PNG file to write")?;
    let gpus = Gpus::open(Selection::All)?;
    let shader = Shader::wgsl("triangle", SHADER)?;
    let desc = GraphicsDesc::new(&shader, "corner")
        .fragment(&shader, "paint")
        .color(PICTURE.format, Blend::Replace);

    let mut bands = Vec::new();
    for gpu in gpus.iter() {
        let [top, bottom] = [gpu.index(), gpu.index() + 1]
            .map(|cut| PICTURE.height * cut as u32 / gpus.len() as u32);
        println!("{gpu} draws rows {top} to {bottom}");
        bands.push(draw(gpu, &desc, Rect::new(0, top, PICTURE.width, bottom - top))?);
    }
    let mut picture = Vec::new();
    for (pixels, submission) in bands {
        submission.wait()?;
        pixels.read(|bytes| picture.extend_from_slice(bytes))?;
    }

    let mut encoder = png::Encoder::new(File::create(path)?, PICTURE.width, PICTURE.height);
    encoder.set_color(png::ColorType::Rgba);
    Ok(encoder.write_header()?.write_image_data(&picture)?)
}
