// Puts transparent layers together.

@group(0) @binding(0) var behind: texture_2d<f32>;
@group(0) @binding(1) var remaining: texture_2d<f32>;
@group(0) @binding(2) var first: texture_2d<f32>;
@group(0) @binding(3) var second: texture_2d<f32>;
@group(0) @binding(4) var third: texture_2d<f32>;

@fragment
fn add_layer(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return textureLoad(behind, vec2i(position.xy), 0);
}

// Only `under` and the result are premultiplied.
fn over(top: vec4f, under: vec4f) -> vec4f {
    return mix(under, vec4f(top.rgb, 1.0), top.a);
}

@fragment
fn blend_layers(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = vec2i(position.xy);
    let sum = textureLoad(remaining, pixel, 0);
    var color = over(textureLoad(behind, pixel, 0), vec4f(0.0));
    color = over(vec4f(sum.rgb / max(sum.a, 1e-6), 1.0 - exp2(-sum.a)), color);
    color = over(textureLoad(third, pixel, 0), color);
    color = over(textureLoad(second, pixel, 0), color);
    color = over(textureLoad(first, pixel, 0), color);
    return vec4f(color.rgb / max(color.a, 1e-6), color.a);
}
