// A thin lens. Radii are in texels of half the picture's size.

struct ThinLens {
    focus_depth: f32,
    depth_scale: f32,
    at_infinity: f32,
    largest: f32,
}

// The radius of the circle of confusion, which is negative before the focal plane.
fn circle_of_confusion(lens: ThinLens, depth: f32) -> f32 {
    let defocus = clamp(lens.depth_scale * (lens.focus_depth - depth) / lens.focus_depth, -1e6, 1.0);
    return clamp(lens.at_infinity * defocus, -lens.largest, lens.largest);
}

// How far the blurred picture replaces the sharp one.
fn blurriness(radius: f32) -> f32 {
    return smoothstep(0.25, 1.0, abs(radius));
}
