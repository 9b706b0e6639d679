//! Re-centring: positions arrive as f64 and are kept as f32 relative to an origin.

use glam::{DVec3, Vec3};

/// How many positions are seen before the origin is chosen.
const ORIGIN_SAMPLE: usize = 1024;
/// A model nearer to zero than this many times its size keeps its coordinates as they are.
const FAR_RATIO: f64 = 16.0;

/// A growing list of positions. Call [`finish`](Self::finish) before reading them.
#[derive(Default)]
pub(crate) struct Positions {
    origin: Option<DVec3>,
    /// Positions that wait for the origin to be chosen.
    pending: Vec<DVec3>,
    pub stored: Vec<Vec3>,
}

impl Positions {
    pub fn len(&self) -> usize {
        self.pending.len() + self.stored.len()
    }

    pub fn origin(&self) -> DVec3 {
        self.origin.unwrap_or_default()
    }

    #[inline]
    pub fn push(&mut self, position: DVec3) {
        if let Some(origin) = self.origin {
            self.stored.push((position - origin).as_vec3());
        } else {
            self.pending.push(position);
            if self.pending.len() == ORIGIN_SAMPLE {
                self.finish();
            }
        }
    }

    /// Chooses the origin, if that is still open, and stores the pending positions.
    pub fn finish(&mut self) {
        self.origin.get_or_insert_with(|| choose_origin(&self.pending));
        let pending = std::mem::take(&mut self.pending);
        self.extend(pending);
    }
}

impl Extend<DVec3> for Positions {
    fn extend<I: IntoIterator<Item = DVec3>>(&mut self, positions: I) {
        let mut positions = positions.into_iter();
        while self.origin.is_none() {
            let Some(position) = positions.next() else { return };
            self.push(position);
        }
        let origin = self.origin();
        self.stored.extend(positions.map(|position| (position - origin).as_vec3()));
    }
}

impl FromIterator<DVec3> for Positions {
    fn from_iter<I: IntoIterator<Item = DVec3>>(iter: I) -> Self {
        let mut positions = Self::default();
        positions.extend(iter);
        positions
    }
}

/// Uses quartiles, so that a stray vertex at zero does not cost a surveyed model its precision.
fn choose_origin(sample: &[DVec3]) -> DVec3 {
    let mut finite: Vec<DVec3> = sample.iter().copied().filter(|point| point.is_finite()).collect();
    let Some(last) = finite.len().checked_sub(1) else { return DVec3::ZERO };
    let mut median = DVec3::ZERO;
    let mut spread = 0.0f64;
    for axis in 0..3 {
        finite.sort_unstable_by(|a, b| a[axis].total_cmp(&b[axis]));
        let quartile = finite.len() / 4;
        median[axis] = finite[last / 2][axis];
        spread = spread.max(finite[last - quartile][axis] - finite[quartile][axis]);
    }
    if median.abs().max_element() > FAR_RATIO * spread { median } else { DVec3::ZERO }
}
