//! A camera that moves by itself, along the spline of Catmull and Rom (1974).

use std::ops::{Add, Mul, Sub};

use crate::{Camera, Error, Result};

/// A keyframed camera animation: a smooth closed loop through key cameras, which it passes at equal
/// intervals.
#[doc(alias = "camera animation", alias = "keyframes")]
#[derive(Clone, Debug, PartialEq)]
pub struct CameraPath {
    cameras: Vec<Camera>,
    period: f64,
}

impl CameraPath {
    /// The loop through `cameras` that takes `period` seconds.
    ///
    /// # Errors
    /// If there is no camera, one defines no view, or `period` is not positive and finite.
    pub fn new(cameras: Vec<Camera>, period: f64) -> Result<Self> {
        if cameras.is_empty() {
            return Err(Error::InvalidCamera("its path has no key cameras"));
        }
        if !(period > 0.0 && period.is_finite()) {
            return Err(Error::InvalidCamera("its path must take a positive, finite time"));
        }
        cameras.iter().try_for_each(Camera::validate)?;
        Ok(Self { cameras, period })
    }

    /// The seconds that one round takes.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// The camera at any time, also a negative one. At 0 it is the first key camera.
    ///
    /// It always defines a view: where the curve would not, it is the key camera last passed.
    pub fn at(&self, seconds: f64) -> Camera {
        let count = self.cameras.len();
        let along = (seconds / self.period).rem_euclid(1.0) * count as f64;
        let keys = [count - 1, 0, 1, 2].map(|step| self.cameras[(along as usize + step) % count]);
        let t = along.fract();
        let camera = Camera {
            position: spline(keys.map(|key| key.position), t),
            focal_point: spline(keys.map(|key| key.focal_point), t),
            view_up: spline(keys.map(|key| key.view_up), t),
            view_angle: spline(keys.map(|key| key.view_angle), t),
            ..keys[1]
        };
        camera.validate().map_or(keys[1], |()| camera)
    }
}

/// The point a fraction `t` of the way from the second value to the third.
fn spline<T>([before, from, to, after]: [T; 4], t: f64) -> T
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    let leaving = (to - before) * 0.5;
    let arriving = (after - from) * 0.5;
    from + (to - from) * (t * t * (3.0 - 2.0 * t))
        + (leaving * (1.0 - t) - arriving * t) * (t * (1.0 - t))
}
