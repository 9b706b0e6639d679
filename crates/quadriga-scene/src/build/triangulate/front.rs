//! The triangles that a plane sweep leaves behind it, and the fronts where they end.

use glam::DVec2;

/// An index into the points, which are in the order of the sweep.
pub(super) type Point = u32;

const DOWN: usize = 0;
const UP: usize = 1;

/// The chain of points behind which a region between two edges is filled. It runs from the start of
/// the lower edge to that of the upper. Its fields are indices of links.
#[derive(Clone, Copy)]
pub(super) struct Front {
    /// The lowest link and the highest.
    ends: [u32; 2],
    /// The link of the point that was swept last, which the next point of the region can see.
    newest: u32,
}

#[derive(Clone, Copy)]
struct Link {
    point: Point,
    /// The links below and above. At an end of a front, the outer one means nothing.
    neighbours: [u32; 2],
}

pub(super) struct Triangulation<'a> {
    points: &'a [DVec2],
    links: Vec<Link>,
    pub triangles: Vec<[Point; 3]>,
}

impl<'a> Triangulation<'a> {
    pub fn new(points: &'a [DVec2]) -> Self {
        Self { points, links: Vec::new(), triangles: Vec::with_capacity(points.len()) }
    }

    /// Twice the area of a triangle, positive if it is counter-clockwise.
    pub fn area(&self, triangle: [Point; 3]) -> f64 {
        let [a, b, c] = triangle.map(|point| self.points[point as usize]);
        (b - a).perp_dot(c - a)
    }

    /// The front of a region whose two edges start at `point`.
    pub fn open(&mut self, point: Point) -> Front {
        let link = self.add(Link { point, neighbours: [0; 2] });
        Front { ends: [link; 2], newest: link }
    }

    /// Fills the rest of a region whose two edges end at `point`.
    pub fn close(&mut self, front: Front, point: Point) {
        self.advance(Front { newest: front.ends[UP], ..front }, DOWN, point);
    }

    /// Moves a front on to `point`, where its lower edge ends.
    pub fn advance_lower(&mut self, front: Front, point: Point) -> Front {
        self.advance(front, DOWN, point)
    }

    /// Moves a front on to `point`, where its upper edge ends.
    pub fn advance_upper(&mut self, front: Front, point: Point) -> Front {
        self.advance(front, UP, point)
    }

    /// Cuts a front in two at its newest point, and returns the lower part and the upper.
    pub fn split(&mut self, front: Front) -> (Front, Front) {
        let Front { ends: [lowest, highest], newest } = front;
        let link = self.links[newest as usize];
        let copy = self.add(link);
        let mut upper = Front { ends: [copy; 2], newest: copy };
        if newest != highest {
            self.connect(copy, UP, link.neighbours[UP]);
            upper.ends[UP] = highest;
        }
        (Front { ends: [lowest, newest], newest }, upper)
    }

    /// Joins two fronts that have both just advanced to the point between them.
    pub fn merge(&mut self, lower: Front, upper: Front) -> Front {
        let above = self.links[upper.ends[DOWN] as usize].neighbours[UP];
        self.connect(lower.newest, UP, above);
        Front { ends: [lower.ends[DOWN], upper.ends[UP]], newest: lower.newest }
    }

    /// Makes `point` the front's end on one side, and fills in all that it can see of the front.
    fn advance(&mut self, mut front: Front, side: usize, point: Point) -> Front {
        let inward = 1 - side;
        let mut end = front.ends[side];
        let mut is_past_newest = false;
        while end != front.ends[inward] {
            is_past_newest |= end == front.newest;
            let link = self.links[end as usize];
            let next = link.neighbours[inward];
            let outer = link.point;
            let inner = self.links[next as usize].point;
            let triangle = if side == DOWN { [outer, point, inner] } else { [inner, point, outer] };
            if is_past_newest && self.area(triangle) <= 0.0 {
                break;
            }
            self.triangles.push(triangle);
            end = next;
        }
        front.newest = self.open(point).newest;
        front.ends[side] = front.newest;
        self.connect(end, side, front.newest);
        front
    }

    fn add(&mut self, link: Link) -> u32 {
        self.links.push(link);
        self.links.len() as u32 - 1
    }

    fn connect(&mut self, link: u32, side: usize, neighbour: u32) {
        self.links[link as usize].neighbours[side] = neighbour;
        self.links[neighbour as usize].neighbours[1 - side] = link;
    }
}
