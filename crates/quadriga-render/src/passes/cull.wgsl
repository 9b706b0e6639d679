// Each thread tests one cluster and writes its draw. Neighbours that pass share the first one's.

struct Draw {
    index_count: u32,
    instance_count: u32,
    first_index: u32,
    vertex_offset: i32,
    first_instance: u32,
}

struct Item {
    clip_x: vec4f,
    clip_y: vec4f,
    clip_w: vec4f,
    eye: vec3f,
    corners: u32,
    first_cluster: u32,
    first_draw: u32,
    whole: Draw,
}

// A bit of `starts` is set for each thread that has the first cluster of an item.
struct Group {
    items_before: u32,
    starts: u32,
}

struct Cluster {
    min: vec3f,
    cone_axis: u32,
    max: vec3f,
    cone_sine: f32,
}

struct Wave {
    first_pixel: vec2f,
    last_pixel: vec2f,
    size: vec2f,
    has_occluders: u32,
    draw_count: u32,
    drops_backs: u32,
}

var<immediate> wave: Wave;
@group(0) @binding(0) var<storage> items: array<Item>;
@group(0) @binding(1) var<storage> clusters: array<Cluster>;
@group(0) @binding(2) var<storage, read_write> draws: array<Draw>;
@group(0) @binding(3) var fine: texture_2d<f32>;
@group(0) @binding(4) var coarse: texture_2d<f32>;
@group(0) @binding(5) var<storage> groups: array<Group>;

// A bit for each thread whose cluster passes.
var<workgroup> passed: atomic<u32>;

// Whether every face within the cone, anywhere in the box, turns its back to the eye.
fn faces_away(cluster: Cluster, eye: vec3f) -> bool {
    let axis = normalize(unpack4x8snorm(cluster.cone_axis).xyz);
    let sight = (cluster.min + cluster.max) / 2.0 - eye;
    let cosine = sqrt(saturate(1.0 - cluster.cone_sine * cluster.cone_sine));
    let least = dot(sight, axis) * cosine - length(cross(sight, axis)) * cluster.cone_sine;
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

fn may_be_seen(item: Item, cluster: Cluster) -> bool {
    if wave.drops_backs != 0u && faces_away(cluster, item.eye) {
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
    // The pixels whose centres it can reach, allowing for snapping and for the width of lines.
    let margin = select(1.75, 0.125, item.corners == 3u);
    let first = max(ceil(vec2f(1.0 + low.x, 1.0 - high.y) * wave.size / 2.0 - 0.5 - margin), wave.first_pixel);
    let last = min(floor(vec2f(1.0 + high.x, 1.0 - low.y) * wave.size / 2.0 - 0.5 + margin), wave.last_pixel);
    if any(first > last) {
        return false;
    }
    if wave.has_occluders == 0u {
        return true;
    }

    // A little nearer than it can be, since the rasteriser rounds differently.
    let depth = NEAR / nearest * 1.0001;
    let cells = vec4u(vec4f(first, last)) / CELL;
    if all(cells.zw - cells.xy < vec2u(CELL)) {
        return shows_through(fine, cells.xy, cells.zw, depth);
    }
    return shows_through(coarse, cells.xy / CELL, cells.zw / CELL, depth);
}

@compute @workgroup_size(THREADS)
fn cull(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
    let group = groups[id.x / THREADS];
    let item = items[group.items_before + countOneBits(group.starts << (31u - thread)) - 1u];
    let cluster = id.x - item.first_draw;
    if id.x < wave.draw_count && may_be_seen(item, clusters[item.first_cluster + cluster]) {
        atomicOr(&passed, 1u << thread);
    }
    workgroupBarrier();

    if id.x < wave.draw_count {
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
