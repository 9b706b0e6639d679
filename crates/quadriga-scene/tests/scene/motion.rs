//! Lights and cameras that move.

use std::f64::consts::FRAC_PI_2;

use quadriga_scene::glam::{DVec3, dvec3};
use quadriga_scene::{Camera, CameraPath, Light, LightKind, Orbit};

fn looking_from(position: DVec3) -> Camera {
    Camera::new(position, DVec3::ZERO, DVec3::Y, 40.0)
}

#[test]
fn a_light_turns_about_its_orbit_or_stays() {
    let mut light = Light::new(LightKind::Point, dvec3(1.0, 5.0, 2.0), DVec3::Z);
    assert_eq!(light.at(3.7), light);
    light.orbit = Some(Orbit::new(DVec3::X, DVec3::Y * 3.0, FRAC_PI_2 / 2.0));
    let later = light.at(2.0);
    assert!(later.position.abs_diff_eq(dvec3(3.0, 5.0, 0.0), 1e-12), "{later:?}");
    assert!(later.direction.abs_diff_eq(DVec3::X, 1e-12), "{later:?}");
}

#[test]
fn a_camera_path_is_a_smooth_loop_through_its_keys() {
    let keys = [DVec3::X, dvec3(0.0, 1.0, 3.0), DVec3::NEG_X, DVec3::NEG_Z].map(looking_from);
    let path = CameraPath::new(keys.to_vec(), 8.0).unwrap();
    for nth in -8..8_i32 {
        let seconds = 2.0 * f64::from(nth);
        let key = keys[nth.rem_euclid(4) as usize];
        assert_eq!(path.at(seconds), key);
        let arriving = (key.position - path.at(seconds - 1e-6).position) * 1e6;
        let leaving = (path.at(seconds + 1e-6).position - key.position) * 1e6;
        assert!(arriving.abs_diff_eq(leaving, 1e-4) && leaving.length() > 0.1);
    }
    assert_eq!(path.at(-1e-300), keys[0]);
}

#[test]
fn a_camera_path_always_gives_a_view() {
    let keys = [DVec3::X, DVec3::NEG_X].map(looking_from).to_vec();
    let through_its_focus = CameraPath::new(keys.clone(), 4.0).unwrap();
    for seconds in [1.0, f64::NAN, f64::INFINITY] {
        through_its_focus.at(seconds).validate().unwrap();
    }
    assert!(CameraPath::new(Vec::new(), 1.0).is_err());
    assert!(CameraPath::new(keys, 0.0).is_err());
    assert!(CameraPath::new(vec![looking_from(DVec3::ZERO)], 1.0).is_err());
}
