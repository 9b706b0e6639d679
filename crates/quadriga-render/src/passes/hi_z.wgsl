// Each pixel becomes the furthest depth of a cell of the finer level.

@group(0) @binding(0) var finer: texture_2d<f32>;

// The first and the last texel that hold anything.
var<immediate> limits: vec4u;

@fragment
fn reduce(@builtin(position) position: vec4f) -> @location(0) f32 {
    let corner = vec2u(position.xy) * HI_Z_CELL;
    var furthest = 1.0;
    for (var y = 0u; y < HI_Z_CELL; y++) {
        for (var x = 0u; x < HI_Z_CELL; x++) {
            let texel = clamp(corner + vec2u(x, y), limits.xy, limits.zw);
            furthest = min(furthest, textureLoad(finer, texel, 0).r);
        }
    }
    return furthest;
}
