//! Vertex cache optimisation: orders the triangles of each cluster so that a GPU shades few
//! vertices twice.
//!
//! A front sweeps the cluster breadth first, finishing all the triangles around one vertex at a
//! time, as in Sander, Nehab and Barczak, "Fast Triangle Reordering for Vertex Locality and Reduced
//! Overdraw", 2007. Across a cluster the front is short enough for any cache, so none is modelled.

use crate::Cluster;

/// A bit for each triangle of a cluster.
type Triangles = u128;
const _: () = assert!(Cluster::MAX_PRIMITIVES <= Triangles::BITS as usize);

/// Reorders the triangles within each cluster, starting at its first, and renumbers `vertices` in
/// order of first use.
pub(super) fn reorder<T: Copy>(indices: &mut [u16], vertices: &mut Vec<T>) {
    let mut around: Vec<Triangles> = vec![0; vertices.len()];
    for cluster in indices.as_chunks_mut().0.chunks_mut(Cluster::MAX_PRIMITIVES) {
        sweep(cluster, &mut around);
    }

    const UNSEEN: u16 = u16::MAX;
    let mut numbers = vec![UNSEEN; vertices.len()];
    let mut ordered = vertices.clone();
    ordered.extend(vertices.first());
    // The loop is free of branches, since whether a vertex is new cannot be predicted.
    let mut seen = 0;
    for index in indices {
        let number = &mut numbers[usize::from(*index)];
        ordered[usize::from(seen)] = vertices[usize::from(*index)];
        *number = seen.min(*number);
        seen += u16::from(*number == seen);
        *index = *number;
    }
    ordered.truncate(vertices.len());
    *vertices = ordered;
}

/// `around` is all zeros before and after.
fn sweep(cluster: &mut [[u16; 3]], around: &mut [Triangles]) {
    let mut original = [[0; 3]; Cluster::MAX_PRIMITIVES];
    original[..cluster.len()].copy_from_slice(cluster);
    for (nth, triangle) in cluster.iter().enumerate() {
        triangle.iter().for_each(|&vertex| around[usize::from(vertex)] |= 1 << nth);
    }

    // The corners of the finished triangles are the queue of the breadth-first search.
    let mut left = Triangles::MAX >> (Triangles::BITS as usize - cluster.len());
    let mut finished = 0;
    let mut visited = 0;
    while visited < cluster.len() {
        let mut next = if visited < finished {
            visited += 1;
            cluster[visited - 1].map(|vertex| std::mem::take(&mut around[usize::from(vertex)]))
        } else {
            [left & left.wrapping_neg(), 0, 0]
        };
        if (next[0] | next[1] | next[2]) & left == 0 {
            continue;
        }
        for fan in &mut next {
            *fan &= left;
            left &= !*fan;
            while *fan != 0 {
                cluster[finished] = original[fan.trailing_zeros() as usize];
                finished += 1;
                *fan &= *fan - 1;
            }
        }
    }
}
