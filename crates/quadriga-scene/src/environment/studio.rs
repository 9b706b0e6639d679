//! A grey room with soft boxes.

use glam::{DVec2, DVec3, Vec3, dvec2, dvec3};

use crate::noise::smoothstep;

/// A rectangle of light that faces the origin from one unit away.
struct SoftBox {
    towards: DVec3,
    across: DVec3,
    half_size: DVec2,
    radiance: f64,
}

impl SoftBox {
    fn new(towards: DVec3, half_size: DVec2, radiance: f64) -> Self {
        let towards = towards.normalize();
        Self { towards, across: DVec3::Y.cross(towards).normalize(), half_size, radiance }
    }

    fn light(&self, direction: DVec3) -> f64 {
        let depth = direction.dot(self.towards);
        if depth < 0.5 {
            return 0.0;
        }
        let up = self.towards.cross(self.across);
        let place = dvec2(direction.dot(self.across), direction.dot(up)) / depth;
        let inside = (self.half_size - place.abs()).map(|margin| smoothstep(-0.04, 0.04, margin));
        // The cloth is brightest in front of the lamp.
        let falloff = 1.0 - 0.15 * (place / self.half_size).length_squared();
        self.radiance * inside.element_product() * falloff
    }
}

pub(super) fn radiance() -> impl Fn(Vec3) -> Vec3 + Sync {
    let boxes = [
        // Key, fill, overhead, and two strips behind that outline the model.
        SoftBox::new(dvec3(-0.6, 0.6, 0.8), dvec2(0.34, 0.27), 7.5),
        SoftBox::new(dvec3(0.85, 0.22, 0.65), dvec2(0.24, 0.36), 3.8),
        SoftBox::new(dvec3(0.1, 1.0, -0.12), dvec2(0.42, 0.3), 4.2),
        SoftBox::new(dvec3(0.7, 0.3, -0.8), dvec2(0.12, 0.42), 5.0),
        SoftBox::new(dvec3(-0.9, 0.25, -0.55), dvec2(0.12, 0.42), 4.5),
    ];
    move |direction| {
        let direction = direction.as_dvec3();
        let walls = 0.52 + 0.16 * direction.y + 0.1 * direction.z;
        let floor = 0.26 + 0.18 * smoothstep(-0.1, -0.9, direction.y);
        let room = floor + (walls - floor) * smoothstep(-0.16, 0.04, direction.y);
        let lamps: f64 = boxes.iter().map(|soft_box| soft_box.light(direction)).sum();
        Vec3::splat((room + lamps) as f32)
    }
}
