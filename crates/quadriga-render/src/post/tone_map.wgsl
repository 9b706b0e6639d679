// Khronos PBR Neutral: colours up to about 0.8 keep their hue and strength, less the 4% that a
// dielectric reflects, and brighter ones are compressed below 1 as they pale towards white.
fn tone_map(color: vec3f) -> vec3f {
    let reflectance = 0.04;
    let knee = 0.8 - reflectance;
    let paling = 0.15;

    let least = min(min(color.r, color.g), min(color.b, 2.0 * reflectance));
    let lowered = color - (least - least * least / (4.0 * reflectance));
    // Below the knee this leaves the colour as it is, so no branch is needed.
    let peak = max(max(lowered.r, lowered.g), max(lowered.b, knee));
    let compressed = 1.0 - (1.0 - knee) * (1.0 - knee) / (peak + 1.0 - 2.0 * knee);
    let kept = 1.0 / (paling * (peak - compressed) + 1.0);
    return mix(vec3f(compressed), lowered * (compressed / peak), kept);
}
