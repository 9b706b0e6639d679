// Each thread tests one cluster and writes its draw. Neighbouring clusters that pass are all drawn
// by the draw of the first.

struct DrawIndexed {
    index_count: u32,
    instance_count: u32,
    first_index: u32,
    vertex_offset: i32,
    first_instance: u32,
}

struct DrawItem {
    clip_x: vec4f,
    clip_y: vec4f,
    clip_w: vec4f,
    eye: vec3f,
    corners: u32,
    first_cluster: u32,
    first_draw: u32,
    whole: DrawIndexed,
}

// A bit of `starts` is set for each thread that has the first cluster of an item.
struct Workgroup {
    items_before: u32,
    starts: u32,
}

struct Cluster {
    min: vec3f,
    cone_axis: u32,
    max: vec3f,
    cone_sine: f32,
}

struct CullConstants {
    first_pixel: vec2f,
    last_pixel: vec2f,
    size: vec2f,
    has_hi_z: u32,
    draw_count: u32,
    culls_back_faces: u32,
}

var<immediate> constants: CullConstants;
@group(0) @binding(0) var<storage> items: array<DrawItem>;
@group(0) @binding(1) var<storage> clusters: array<Cluster>;
@group(0) @binding(2) var<storage, read_write> draws: array<DrawIndexed>;
@group(0) @binding(3) var fine_hi_z: texture_2d<f32>;
@group(0) @binding(4) var coarse_hi_z: texture_2d<f32>;
@group(0) @binding(5) var<storage> groups: array<Workgroup>;

// It has a bit for each thread whose cluster passes.
var<workgroup> passed: atomic<u32>;

// Whether every face within the cone, anywhere in the box, turns its back to the eye.
fn faces_away(cluster: Cluster, eye: vec3f) -> bool {
    let axis = normalize(unpack4x8snorm(cluster.cone_axis).xyz);
    let to_cluster = (cluster.min + cluster.max) / 2.0 - eye;
    let cosine = sqrt(saturate(1.0 - cluster.cone_sine * cluster.cone_sine));
    let least = dot(to_cluster, axis) * cosine - length(cross(to_cluster, axis)) * cluster.cone_sine;
    return least > distance(cluster.min, cluster.max) / 2.0;
}

// Whether any cell from `first` to `last` has something further than `depth`.
fn shows_through(level: texture_2d<f32>, first: vec2u, last: vec2u, depth: f32) -> bool {
    var cell = first;
    while cell.y <= last.y {
        if textureLoad(level, cell, 0).r <= depth {
            return true;
        }
        cell = select(vec2u(first.x, cell.y + 1u), vec2u(cell.x + 1u, cell.y), cell.x < last.x);
    }
    return false;
}

fn may_be_seen(item: DrawItem, cluster: Cluster) -> bool {
    if constants.culls_back_faces != 0u && faces_away(cluster, item.eye) {
        return false;
    }
    let to_clip = transpose(mat3x4f(item.clip_x, item.clip_y, item.clip_w));
    let origin = to_clip * vec4f(cluster.min, 1.0);
    let sides = cluster.max - cluster.min;
    let edges = mat3x3f(to_clip[0] * sides.x, to_clip[1] * sides.y, to_clip[2] * sides.z);
    let depths = vec3f(edges[0].z, edges[1].z, edges[2].z);
    let nearest = origin.z + dot(min(depths, vec3f(0.0)), vec3f(1.0));
    if nearest < NEAR {
        return nearest + dot(abs(depths), vec3f(1.0)) > NEAR / 2.0;
    }

    var low = vec2f(1e30);
    var high = vec2f(-1e30);
    for (var corner = 0u; corner < 8u; corner++) {
        let clip = origin + edges * vec3f(vec3u(corner, corner >> 1u, corner >> 2u) & vec3u(1u));
        low = min(low, clip.xy / clip.z);
        high = max(high, clip.xy / clip.z);
    }
    // These are the pixels whose centres it can reach, allowing for snapping and for the width of lines.
    let margin = select(1.75, 0.125, item.corners == 3u);
    let first = max(ceil(vec2f(1.0 + low.x, 1.0 - high.y) * constants.size / 2.0 - 0.5 - margin), constants.first_pixel);
    let last = min(floor(vec2f(1.0 + high.x, 1.0 - low.y) * constants.size / 2.0 - 0.5 + margin), constants.last_pixel);
    if any(first > last) {
        return false;
    }
    if constants.has_hi_z == 0u {
        return true;
    }

    // This is a little nearer than it can be, since the rasteriser rounds differently.
    let depth = NEAR / nearest * 1.0001;
    let cells = vec4u(vec4f(first, last)) / HI_Z_CELL;
    if all(cells.zw - cells.xy < vec2u(HI_Z_CELL)) {
        return shows_through(fine_hi_z, cells.xy, cells.zw, depth);
    }
    return shows_through(coarse_hi_z, cells.xy / HI_Z_CELL, cells.zw / HI_Z_CELL, depth);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn cull(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
    let group = groups[id.x / WORKGROUP_SIZE];
    let item = items[group.items_before + countOneBits(group.starts << (31u - thread)) - 1u];
    let cluster = id.x - item.first_draw;
    if id.x < constants.draw_count && may_be_seen(item, clusters[item.first_cluster + cluster]) {
        atomicOr(&passed, 1u << thread);
    }
    workgroupBarrier();

    if id.x < constants.draw_count {
        let bits = atomicLoad(&passed);
        let is_continuation = cluster > 0u && (((bits << 1u) >> thread) & 1u) != 0u;
        let run = select(countTrailingZeros(~(bits >> thread)), 0u, is_continuation);
        let indices = CLUSTER_PRIMITIVES * item.corners;
        var draw = item.whole;
        draw.first_index += cluster * indices;
        draw.index_count = min(run * indices, draw.index_count - cluster * indices);
        draw.instance_count = min(run, 1u);
        draws[id.x] = draw;
    }
}
