//! What the effects are told about the picture and the camera.

/// The radius of blur at infinity with an aperture of 1, in picture heights.
const BLUR_RADIUS_AT_INFINITY: f32 = 0.01;
/// The largest radius of blur, in picture heights.
const MAX_BLUR_RADIUS: f32 = 0.02;

#[derive(Clone, Copy)]
pub(crate) struct PostSettings {
    /// The size of the images, which may be a tile of the picture.
    pub size: [u32; 2],
    /// The height of the whole picture, which the effects grow with.
    pub height: u32,
    /// What the depth image holds at the focal plane.
    pub focus_depth: f32,
    /// At 1, a point at infinity becomes a disc whose radius is a hundredth of the height.
    pub aperture: f32,
    /// How many times longer than usual the lens is, and so relative changes of depth smaller.
    pub depth_scale: f32,
    pub tone_map: bool,
    /// Linear, with an alpha of 0 or 1.
    pub background: [f32; 4],
}

impl PostSettings {
    /// Settings under which the effects take every step that they take at any size.
    pub(super) const WITH_EVERY_STEP: Self = Self {
        size: [4096; 2],
        height: 4096,
        focus_depth: 1.0,
        aperture: 1.0,
        depth_scale: 1.0,
        tone_map: true,
        background: [0.0; 4],
    };

    /// The fields of `ThinLens` in `thin_lens.wgsl`.
    pub(super) fn thin_lens(&self) -> [f32; 4] {
        let half_height = self.height as f32 / 2.0;
        [
            self.focus_depth.max(1e-30),
            self.depth_scale,
            self.aperture.clamp(0.0, 1e6) * BLUR_RADIUS_AT_INFINITY * half_height,
            MAX_BLUR_RADIUS * half_height,
        ]
    }
}
