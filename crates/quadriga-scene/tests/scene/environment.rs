//! Environments against integrals summed by brute force.

use std::f32::consts::{PI, TAU};
use std::fs;

use half::f16;
use image::{Rgb, Rgb32FImage, RgbImage};
use quadriga_scene::glam::{Vec3, vec3};
use quadriga_scene::{BRDF_SIDE, Environment, brdf_table};

/// The direction of a place in an equirectangular image, and the solid angle of a pixel there.
fn pixel(x: u32, y: u32, rows: u32) -> (Vec3, f32) {
    let step = PI / rows as f32;
    let around = (x as f32 + 0.5) * step - PI;
    let down = (y as f32 + 0.5) * step;
    let direction = vec3(down.sin() * around.sin(), down.cos(), -down.sin() * around.cos());
    (direction, step * step * down.sin())
}

fn integral(rows: u32, value: impl Fn(Vec3) -> Vec3) -> Vec3 {
    let row = |y| (0..2 * rows).map(move |x| pixel(x, y, rows));
    (0..rows).map(|y| row(y).map(|(towards, angle)| value(towards) * angle).sum::<Vec3>()).sum()
}

fn irradiance(environment: &Environment, Vec3 { x, y, z }: Vec3) -> Vec3 {
    let terms = [1.0, x, y, z, x * y, y * z, z * x, x * x - y * y, 3.0 * z * z - 1.0];
    environment.irradiance().into_iter().zip(terms).map(|(factor, term)| factor * term).sum()
}

/// Each texel of a level with its direction, from the specification's table of sc, tc and rc.
fn texels(environment: &Environment, level: usize) -> Vec<(Vec3, Vec3)> {
    let x = Vec3::X;
    let y = Vec3::Y;
    let z = Vec3::Z;
    let table = [[-z, -y, x], [z, -y, -x], [x, z, y], [x, -z, -y], [x, -y, z], [-x, -y, -z]];
    let side = environment.side() as usize >> level;
    assert_eq!(environment.levels()[level].len(), 6 * side * side);
    let texel = |(nth, halves): (usize, &[u16; 4])| {
        let [sc, tc, rc] = table[nth / side / side];
        let at = |step: usize| (2 * (step % side) + 1) as f32 / side as f32 - 1.0;
        let radiance = Vec3::from_slice(&halves.map(|bits| f16::from_bits(bits).to_f32_const()));
        ((sc * at(nth) + tc * at(nth / side) + rc).normalize(), radiance)
    };
    environment.levels()[level].iter().enumerate().map(texel).collect()
}

fn ggx(n_dot_h: f32, roughness: f32) -> f32 {
    let squared = roughness.powi(4);
    squared / (PI * (n_dot_h * n_dot_h * (squared - 1.0) + 1.0).powi(2))
}

fn lobe(axis: Vec3, towards: Vec3, roughness: f32) -> f32 {
    ggx((axis + towards).normalize_or_zero().dot(axis), roughness) * axis.dot(towards).max(0.0)
}

fn patchy(towards: Vec3) -> Vec3 {
    let spot = |at: Vec3| (4.0 * (towards.dot(at.normalize()) - 1.0)).exp();
    0.2 + vec3(spot(vec3(1.0, 2.0, 3.0)), spot(vec3(-2.0, 1.0, -1.0)), spot(vec3(1.0, -1.0, 0.3)))
}

#[test]
fn uniform_light_stays_uniform() {
    let environment = Environment::from_fn(|_| Vec3::ONE);
    for level in environment.levels() {
        assert!(level.iter().all(|texel| *texel == [f16::ONE.to_bits(); 4]));
    }
    let [mean, rest @ ..] = environment.irradiance();
    assert_eq!(mean, Vec3::ONE);
    assert!(rest.iter().all(|factor| factor.abs().max_element() < 1e-6), "{rest:?}");
}

#[test]
fn levels_and_irradiance_equal_their_integrals() {
    let environment = Environment::from_fn(patchy);
    for (towards, radiance) in texels(&environment, 0) {
        assert!(radiance.abs_diff_eq(patchy(towards), 1e-3), "{towards}");
    }
    let last = environment.levels().len() - 1;
    for level in 1..=last {
        let roughness = level as f32 / last as f32;
        let texels = texels(&environment, level);
        for &(axis, radiance) in texels.iter().step_by(texels.len() / 17) {
            let expected = integral(64, |l| patchy(l) * lobe(axis, l, roughness))
                / integral(64, |l| Vec3::splat(lobe(axis, l, roughness)));
            let error = (radiance / expected - 1.0).abs().max_element();
            assert!(error < 0.04, "level {level} at {axis}: {radiance} for {expected}");

            let expected = integral(32, |l| patchy(l) * axis.dot(l).max(0.0)) / PI;
            assert!(irradiance(&environment, axis).abs_diff_eq(expected, 0.004), "{axis}");
        }
    }
}

#[test]
fn the_brdf_table_equals_its_integrals() {
    let entry = |column: u32, row: u32| brdf_table()[(row * BRDF_SIDE + column) as usize];
    let fraction = |step: u32| step as f32 / (BRDF_SIDE - 1) as f32;
    for (column, row) in [(31, 31), (3, 31), (16, 20), (5, 14), (28, 11), (31, 16)] {
        let nv = fraction(column);
        let roughness = fraction(row);
        let view = vec3((1.0 - nv * nv).sqrt(), nv, 0.0);
        let lambda =
            |cos: f32| ((1.0 + roughness.powi(4) * (cos.powi(-2) - 1.0)).sqrt() - 1.0) / 2.0;
        let expected = integral(256, |light| {
            if light.y <= 0.0 {
                return Vec3::ZERO;
            }
            let half = (view + light).normalize();
            let fresnel = (1.0 - view.dot(half)).powi(5);
            let masking = 1.0 / (1.0 + lambda(nv) + lambda(light.y));
            vec3(1.0 - fresnel, fresnel, 0.0) * ggx(half.y, roughness) * masking / (4.0 * nv)
        });
        let [scale, bias] = entry(column, row);
        assert!(vec3(scale, bias, 0.0).abs_diff_eq(expected, 0.005), "{scale} {bias} {expected}");
    }
    for column in 0..BRDF_SIDE {
        let [scale, bias] = entry(column, 0);
        let fresnel = (1.0 - fraction(column)).powi(5);
        assert!((scale + bias - 1.0).abs() < 1e-4 && (bias - fresnel).abs() < 0.006);
    }
    assert!(brdf_table().iter().all(|[scale, bias]| (0.3..1.0001).contains(&(scale + bias))));
}

#[test]
fn generated_environments_are_as_bright_as_promised() {
    let studio = Environment::studio();
    assert!(studio.irradiance()[0].abs_diff_eq(Vec3::ONE, 0.08), "{studio:?}");
    for axis in [Vec3::Y, Vec3::Z] {
        assert!(irradiance(&studio, axis).x > 1.3 * irradiance(&studio, -axis).x);
    }
    let sun = vec3(0.6, 0.48, -0.64);
    let sky = texels(&Environment::daylight(sun), 0);
    let (towards, peak) = sky.iter().max_by(|a, b| a.1.x.total_cmp(&b.1.x)).unwrap();
    assert!(towards.dot(sun) > 0.99 && peak.x < 4.0, "{peak} at {towards}");
}

#[test]
fn each_kind_of_file_is_read_the_right_way_round() {
    let folder = tempfile::tempdir().unwrap();
    let color = |x, y| 0.5 + 0.4 * pixel(x, y, 32).0;
    let srgb = |linear: f32| ((1.055 * linear.powf(1.0 / 2.4) - 0.055) * 255.0).round() as u8;
    let floats = Rgb32FImage::from_fn(64, 32, |x, y| Rgb(color(x, y).into()));
    let bytes = RgbImage::from_fn(64, 32, |x, y| Rgb(color(x, y).to_array().map(srgb)));
    for name in ["sky.hdr", "sky.png"] {
        let path = folder.path().join(name);
        if name.ends_with("png") { bytes.save(&path) } else { floats.save(&path) }.unwrap();
        let environment = Environment::load(&path).unwrap();
        for (towards, radiance) in texels(&environment, 2) {
            assert!((radiance - 0.5).normalize().dot(towards) > 0.998, "{name} at {towards}");
            let expected = 0.5 + 0.4 * towards * 2.0 / 3.0;
            assert!(irradiance(&environment, towards).abs_diff_eq(expected, 0.01), "{name}");
        }
    }
}

#[test]
fn a_tiny_sun_keeps_its_energy_and_bad_texels_have_none() {
    const ROWS: u32 = 128;
    let (sun, solid_angle) = pixel(77, 9, ROWS);
    let mut image = Rgb32FImage::new(2 * ROWS, ROWS);
    image.put_pixel(77, 9, Rgb([1e6; 3]));
    image.put_pixel(200, 70, Rgb([f32::NAN, f32::INFINITY, -1e9]));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sun.exr");
    image.save(&path).unwrap();

    let environment = Environment::load(&path).unwrap();
    let energy = 1e6 * solid_angle;
    let mean = environment.irradiance()[0];
    assert!((mean * 2.0 * TAU / energy).abs_diff_eq(Vec3::ONE, 0.002), "{mean}");
    assert!(texels(&environment, 0).iter().all(|(_, radiance)| radiance.is_finite()));
    let last = environment.levels().len() - 1;
    for level in 2..=last {
        let roughness = level as f32 / last as f32;
        let scale = energy / integral(128, |l| Vec3::splat(lobe(sun, l, roughness))).x;
        for (axis, radiance) in texels(&environment, level) {
            let expected = scale * lobe(axis, sun, roughness);
            let allowed = 0.05 * expected + 0.01 * mean.x;
            assert!((radiance.y - expected).abs() < allowed, "{level}: {radiance} for {expected}");
        }
    }
}

#[test]
fn bad_files_are_refused_by_name_and_cause() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sky");
    let refusal = || {
        let message = Environment::load(&path).unwrap_err().to_string();
        assert!(message.starts_with(path.to_str().unwrap()), "{message}");
        message
    };
    refusal();
    let header = |size| format!("#?RGBE\nFORMAT=32-bit_rle_rgbe\n\n{size}\n");
    for (content, cause) in [
        (String::new(), "empty"),
        ("a sky".into(), "not Radiance HDR or OpenEXR"),
        (header("-Y 0 +X 0"), "0×0"),
        (header("-Y 30000 +X 30000"), "scale it down"),
        (header("-Y 8 +X 16"), "cut short"),
    ] {
        fs::write(&path, content).unwrap();
        assert!(refusal().contains(cause), "{}", refusal());
    }
    let image = Rgb32FImage::from_fn(8, 4, |x, y| Rgb([x as f32, y as f32, 0.5]));
    for format in [image::ImageFormat::Hdr, image::ImageFormat::OpenExr] {
        image.save_with_format(&path, format).unwrap();
        let bytes = fs::read(&path).unwrap();
        for length in 0..bytes.len() {
            fs::write(&path, &bytes[..length]).unwrap();
            refusal();
        }
    }
    assert!(Environment::load(folder.path()).unwrap_err().to_string().contains("regular file"));
}
