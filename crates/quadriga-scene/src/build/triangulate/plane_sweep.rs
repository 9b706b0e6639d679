//! Triangulates a polygon in O(n log n) with one sweep from left to right, after Hertel and
//! Mehlhorn, "Fast Triangulation of Simple Polygons", 1983.
//!
//! Real outlines are not always simple. Corners in one place are swept together, the inside is
//! found by the even-odd rule, and an edge that touches a corner or has crossed to the wrong side
//! of it is bent through that corner. A small crossing so stays a small error.

use std::cmp::Ordering;

use glam::DVec2;

use super::front::{Front, Point, Triangulation};
use super::treap::{Handle, Treap};

/// How many edges may be passed over or bent for each corner. A simple polygon needs none.
const DETOURS_PER_CORNER: usize = 8;

/// The place in the sequence of edges that is below them all.
const FLOOR: Handle = Treap::<Edge>::HEAD;

/// Returns three indices into `outline` for each triangle, of which there are at most two fewer
/// than corners, or `None` if the outline crosses itself too often to have an inside.
pub(super) fn triangulate(outline: &[DVec2]) -> Option<Vec<usize>> {
    // Adding zero turns -0 into 0, so that equal positions sort together.
    let corner = |(index, &at): (usize, &DVec2)| Corner { at: at + 0.0, index };
    let mut corners: Vec<Corner> = outline.iter().enumerate().map(corner).collect();
    corners.sort_unstable_by(|a, b| {
        a.at.x.total_cmp(&b.at.x).then(a.at.y.total_cmp(&b.at.y)).then(a.index.cmp(&b.index))
    });
    let places: Vec<&[Corner]> = corners.chunk_by(|a, b| a.at == b.at).collect();
    let points: Vec<DVec2> = places.iter().map(|place| place[0].at).collect();
    let mut point_of_corner = vec![0; outline.len()];
    for (point, place) in (0..).zip(&places) {
        place.iter().for_each(|corner| point_of_corner[corner.index] = point);
    }

    let mut sweep = Sweep::new(&points, DETOURS_PER_CORNER * outline.len());
    let mut ends = Vec::new();
    for (point, place) in (0..).zip(&places) {
        let steps = [1, outline.len() - 1];
        let neighbours = place.iter().flat_map(|corner| steps.map(|step| corner.index + step));
        let mut arrivals = 0;
        ends.clear();
        for other in neighbours.map(|corner| point_of_corner[corner % outline.len()]) {
            match other.cmp(&point) {
                Ordering::Less => arrivals += 1,
                Ordering::Equal => {}
                Ordering::Greater => ends.push(other),
            }
        }
        sweep.visit(point, arrivals, &mut ends)?;
    }

    let mut triangles = std::mem::take(&mut sweep.triangulation.triangles);
    let room = outline.len() - 2;
    if triangles.len() > room {
        // Bent edges add triangles, mostly with no area.
        let size = |triangle: &[Point; 3]| sweep.triangulation.area(*triangle).abs();
        triangles.select_nth_unstable_by(room, |a, b| size(b).total_cmp(&size(a)));
        triangles.truncate(room);
    }
    Some(triangles.as_flattened().iter().map(|&point| places[point as usize][0].index).collect())
}

struct Corner {
    at: DVec2,
    /// Its index in the outline.
    index: usize,
}

/// An edge that the sweep line crosses.
#[derive(Clone, Copy, Default)]
struct Edge {
    start: Point,
    end: Point,
    /// The front of the region above the edge, if it is inside the polygon.
    front: Option<Front>,
}

struct Sweep<'a> {
    points: &'a [DVec2],
    /// These are in order from the bottom up.
    edges: Treap<Edge>,
    /// For each point, one of the edges that end there.
    arriving: Vec<Handle>,
    triangulation: Triangulation<'a>,
    detours_left: usize,
}

impl<'a> Sweep<'a> {
    fn new(points: &'a [DVec2], detours_left: usize) -> Self {
        Self {
            points,
            edges: Treap::new(Edge::default()),
            arriving: vec![FLOOR; points.len()],
            triangulation: Triangulation::new(points),
            detours_left,
        }
    }

    /// Sweeps over a point at which `arrivals` edges end, and from which edges lead to `ends`.
    fn visit(&mut self, point: Point, arrivals: usize, ends: &mut Vec<Point>) -> Option<()> {
        let (below, last) = self.edges_at(point, arrivals)?;
        let mut lower = self.edges[below].front;
        let mut upper = self.edges[last].front;
        if below == last {
            if ends.is_empty() {
                return Some(());
            }
            (lower, upper) = lower.map(|front| self.triangulation.split(front)).unzip();
        }
        self.end_edges(point, below, last, ends)?;
        lower = lower.map(|front| self.triangulation.advance_upper(front, point));
        upper = upper.map(|front| self.triangulation.advance_lower(front, point));
        if let (Some(bottom), Some(top), []) = (lower, upper, &ends[..]) {
            lower = Some(self.triangulation.merge(bottom, top));
        }
        self.edges[below].front = lower;
        self.start_edges(point, below, ends, upper);
        Some(())
    }

    /// The run of edges that meet `point`, as the edge below it and its last edge. They are the
    /// same if the run is empty.
    fn edges_at(&mut self, point: Point, arrivals: usize) -> Option<(Handle, Handle)> {
        let (mut below, mut last) = if arrivals == 0 {
            let below = self.edges.last_where(|edge| self.height(point, edge) > 0.0);
            (below, below)
        } else {
            self.edges_ending_at(point, arrivals)?
        };
        while below != FLOOR && self.height(point, &self.edges[below]) <= 0.0 {
            below = self.edges.previous(below);
        }
        while let Some(next) = self.edges.next(last)
            && self.height(point, &self.edges[next]) >= 0.0
        {
            last = next;
        }
        Some((below, last))
    }

    /// The shortest run that holds all the edges that end at `point`, in the form of `edges_at`.
    fn edges_ending_at(&mut self, point: Point, arrivals: usize) -> Option<(Handle, Handle)> {
        let known = self.arriving[point as usize];
        let mut first = known;
        let mut last = known;
        let mut down = known;
        let mut up = Some(known);
        let mut found = 1;
        while found < arrivals {
            let found_before = found;
            down = self.edges.previous(down);
            if down != FLOOR && self.edges[down].end == point {
                first = down;
                found += 1;
            }
            up = up.and_then(|edge| self.edges.next(edge));
            if let Some(edge) = up.filter(|&edge| self.edges[edge].end == point) {
                last = edge;
                found += 1;
            }
            if found == found_before {
                self.detour()?;
            }
        }
        Some((self.edges.previous(first), last))
    }

    /// Removes the edges after `below` up to `last`, and closes the regions between them. Those
    /// that go on beyond `point` are added to `ends`, to start again from there.
    fn end_edges(
        &mut self,
        point: Point,
        below: Handle,
        last: Handle,
        ends: &mut Vec<Point>,
    ) -> Option<()> {
        let mut handle = last;
        while handle != below {
            let Edge { end, front, .. } = self.edges[handle];
            if let Some(front) = front.filter(|_| handle != last) {
                self.triangulation.close(front, point);
            }
            if end != point {
                self.detour()?;
                ends.push(end);
            }
            let previous = self.edges.previous(handle);
            self.edges.remove(handle);
            handle = previous;
        }
        Some(())
    }

    /// Inserts edges from `point` above `below`. The region above them all gets the front `top`.
    fn start_edges(&mut self, point: Point, below: Handle, ends: &mut [Point], top: Option<Front>) {
        let slope = |end: &Point| {
            let direction = self.points[*end as usize] - self.points[point as usize];
            direction.y / direction.x
        };
        ends.sort_unstable_by(|a, b| slope(a).total_cmp(&slope(b)).then(a.cmp(b)));
        let mut previous = below;
        for (nth, &end) in ends.iter().enumerate() {
            let front = if nth + 1 == ends.len() {
                top
            } else {
                self.edges[previous].front.is_none().then(|| self.triangulation.open(point))
            };
            previous = self.edges.insert_after(previous, Edge { start: point, end, front });
            self.arriving[end as usize] = previous;
        }
    }

    /// Positive if the point is above the edge, and zero if it is on it.
    fn height(&self, point: Point, edge: &Edge) -> f64 {
        self.triangulation.area([edge.start, edge.end, point])
    }

    fn detour(&mut self) -> Option<()> {
        self.detours_left = self.detours_left.checked_sub(1)?;
        Some(())
    }
}
