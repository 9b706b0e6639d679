use quadriga_gpu::{Access, Error, Format, Gpu, ImageDesc, Link, LinkChoice, Result};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices_with};

use crate::support::assert_fails;

const BUDGET: u64 = 24 << 20;

fn on_small_gpus(test: impl Fn(&[Gpu]) -> Result<()>) {
    let names = [LAVAPIPE, SWIFTSHADER];
    on_devices_with(&names, |builder| builder.memory_budget(BUDGET), |gpus| test(gpus)).unwrap();
}

#[test]
fn a_small_budget_fills_almost_wholly_with_what_was_predicted() {
    on_small_gpus(|gpus| {
        for (gpu, largest) in gpus.iter().flat_map(|gpu| [(gpu, 150), (gpu, 300)]) {
            let mut random = fastrand::Rng::with_seed(largest.into());
            let mut buffers = Vec::new();
            let mut images = Vec::new();
            let mut predicted = 0;
            let error = loop {
                let [width, height] = [(); 2].map(|()| random.u32(1..largest));
                let desc = ImageDesc::new(Format::Rgba8Srgb, width, height).with_mipmaps();
                let outcome = match random.bool() {
                    true => gpu.image("tile", desc, Access::SAMPLED).and_then(|image| {
                        images.push(image);
                        gpu.image_bytes(desc)
                    }),
                    false => gpu.buffer("tile", desc.bytes(), Access::GEOMETRY).map(|buffer| {
                        buffers.push(buffer);
                        gpu.buffer_bytes(desc.bytes())
                    }),
                };
                match outcome {
                    Ok(bytes) => predicted += bytes,
                    Err(error) => break error,
                }
            };
            let usage = gpu.memory_usage();
            assert!(usage.peak_bytes <= BUDGET && usage.budget_bytes == BUDGET);
            assert!((96..102).contains(&(predicted * 100 / BUDGET)), "{gpu} holds {predicted}");
            let Error::OutOfMemory { shortage: Some(shortage), .. } = error else {
                panic!("{error}")
            };
            assert_eq!(shortage.held_bytes, usage.bytes);
            assert!(shortage.wanted_bytes + 4096 > BUDGET - usage.bytes);
            drop((buffers, images));
            assert_eq!(gpu.memory_usage().bytes, 0);
        }
        Ok(())
    });
}

#[test]
fn links_of_either_kind_count_on_both_gpus_and_a_refusal_gives_the_figures() {
    on_small_gpus(|gpus| {
        for choice in [LinkChoice::Shared, LinkChoice::Staged] {
            let link = Link::open(&gpus[0], &gpus[1], choice)?;
            let _channel = link.channel(20 << 20)?;
            assert!(gpus.iter().all(|gpu| gpu.memory_usage().bytes == 20 << 20));
            assert_fails(
                link.channel(5 << 20),
                "GPU 0 (llvmpipe) ran out of memory for link inlet: it needs 5.0 MiB more, and \
                 holds 20.0 MiB of a budget of 24.0 MiB",
            );
        }
        Ok(())
    });
}

#[test]
fn an_upload_needs_little_beside_its_data() {
    on_small_gpus(|gpus| {
        let mut uploader = gpus[0].uploader()?;
        uploader.buffer("data", &vec![1; 23 << 20], Access::GEOMETRY)?;
        uploader.finish()
    });
}
