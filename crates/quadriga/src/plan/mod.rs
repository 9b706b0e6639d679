//! How a team divides its frames, as plain data.

mod describe;
mod resolve;

use quadriga_gpu::{GpuMask, Rect};

pub(crate) use describe::GpuList;
pub(crate) use resolve::check_size;

use crate::split::{Properties, Strategy, TestCase};
use crate::view_layout::displays;
use crate::{Eye, Offload, Split, Tiling};

/// A split with its settings. It displays as one plain line, such as `sort-last on GPUs 0 and 1,
/// merged on GPU 0`.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(alias = "configuration")]
pub struct Plan {
    /// How the drawing is divided.
    pub split: Split,
    /// How the screen is cut, where it is.
    pub tiling: Tiling,
    /// The GPUs that take part, or `None` for all.
    pub gpus: Option<GpuMask>,
    /// The index of the GPU that draws alone or puts the parts together, or `None` for the first.
    pub primary: Option<usize>,
    /// The tasks that move. With [`Split::Single`] the other GPUs do only these.
    pub offloads: Vec<Offload>,
    /// A weight for each GPU that takes part, in the order of their indices, or `None` to balance
    /// them from their timings.
    pub shares: Option<Vec<f64>>,
    /// The samples per pixel, from 1 to [`Plan::MAX_SAMPLES`].
    pub samples: u32,
    /// Whether a frame holds two eyes' pictures side by side, in any split. The renderer must
    /// follow [`Part::eye`](crate::Part::eye).
    pub stereo: bool,
    /// The columns and rows of displays that show each eye's picture, for [`Split::Views`].
    pub wall: [u32; 2],
    /// What [`Split::Custom`] stands for. It is ignored while the split is another.
    pub(crate) custom: Option<&'static dyn Strategy>,
}

impl Plan {
    /// The most samples per pixel.
    pub const MAX_SAMPLES: u32 = 64;
    /// The most columns, and the most rows, of a wall.
    pub const MAX_WALL_SIDE: u32 = 32;

    /// This split on all GPUs, balanced, with one sample per pixel.
    pub fn new(split: Split) -> Self {
        Self {
            split,
            tiling: Tiling::default(),
            gpus: None,
            primary: None,
            offloads: Vec::new(),
            shares: None,
            samples: 1,
            stereo: false,
            wall: [1, 1],
            custom: None,
        }
    }

    /// This strategy on all GPUs, balanced, with one sample per pixel. It may be one of the
    /// [built-in ones](crate::split::STRATEGIES) or your own.
    pub fn from_strategy(strategy: &'static dyn Strategy) -> Self {
        Self::default().with_strategy(strategy)
    }

    /// The plan for one of a strategy's [test cases](Strategy::test_cases).
    pub fn for_test(strategy: &'static dyn Strategy, case: &TestCase) -> Self {
        let &TestCase { tiling, samples, stereo, .. } = case;
        Self { tiling, samples, stereo, ..Self::from_strategy(strategy) }
    }

    /// The same settings with this strategy. Its [`split`](Self::split) becomes the strategy's
    /// variant, or [`Split::Custom`] if that has none.
    #[must_use]
    pub fn with_strategy(self, strategy: &'static dyn Strategy) -> Self {
        let split = Split::of(strategy);
        Self { split, custom: (split == Split::Custom).then_some(strategy), ..self }
    }

    /// The same with one more task moved.
    #[must_use]
    pub fn offload(mut self, offload: Offload) -> Self {
        self.offloads.push(offload);
        self
    }

    /// The strategy that its [`split`](Self::split) stands for. A plan that says [`Split::Custom`]
    /// and was given no strategy, which no team accepts, has that of [`Split::Auto`].
    pub fn strategy(&self) -> &'static dyn Strategy {
        self.split.strategy().or(self.custom).unwrap_or_else(|| Self::default().strategy())
    }

    /// The properties of its [strategy](Self::strategy).
    pub fn properties(&self) -> Properties {
        self.strategy().properties()
    }

    /// Whether it leaves the choice of a split to the team.
    pub fn is_auto(&self) -> bool {
        self.split == Split::Auto
    }

    /// Whether its picture may differ from a single GPU's, because a task is late.
    pub fn changes_picture(&self) -> bool {
        self.offloads.iter().any(|offload| offload.late)
    }

    /// Whether a frame has several views: two eyes, or the displays of a wall.
    pub fn has_views(&self) -> bool {
        self.stereo || self.wall != [1, 1]
    }

    /// The size of what one eye sees in a frame of this size: all of it, or in
    /// [stereo](Self::stereo) half. An odd width leaves out the right eye's last column.
    pub fn eye_size(&self, [width, height]: [u32; 2]) -> [u32; 2] {
        [if self.stereo { width.div_ceil(2) } else { width }, height]
    }

    /// Where each view lies in a frame of this size: eye by eye, and the wall's rows from the top.
    pub fn views(&self, size: [u32; 2]) -> Vec<Rect> {
        let eye = self.eye_size(size);
        let frame = Rect::sized(size[0], size[1]);
        let wall = self.wall.map(|side| side.min(Self::MAX_WALL_SIDE));
        let lefts = (0..self.eye_count()).map(|nth| nth * eye[0]);
        let of_eye = |left| displays(eye, wall).map(move |rect| Rect { x: rect.x + left, ..rect });
        lefts.flat_map(of_eye).map(|rect| rect.intersection(frame)).collect()
    }

    pub(crate) fn eye_count(&self) -> u32 {
        Eye::all(self.stereo).len() as u32
    }

    /// The GPUs of a resolved plan.
    pub(crate) fn mask(&self) -> GpuMask {
        self.gpus.unwrap_or_default()
    }

    /// The primary of a resolved plan.
    pub(crate) fn primary_gpu(&self) -> usize {
        self.primary.unwrap_or(0)
    }

    pub(crate) fn divides_data(&self) -> bool {
        self.properties().divides_data
    }

    pub(crate) fn takes_turns(&self) -> bool {
        self.properties().takes_turns
    }

    /// The GPUs of a resolved plan, the primary first.
    pub(crate) fn members(&self) -> Vec<usize> {
        let mut members: Vec<usize> = self.mask().iter().collect();
        members.sort_by_key(|&gpu| Some(gpu) != self.primary);
        members
    }

    /// The sets of GPUs that each hold one copy of the data between them, with the one that merges
    /// first in each. There are none unless the split divides the data.
    pub(crate) fn data_groups(&self) -> Vec<Vec<usize>> {
        if !self.divides_data() {
            return Vec::new();
        }
        let members = self.members();
        let size = self.strategy().group_size(members.len()).max(1);
        members.chunks(size).map(<[_]>::to_vec).collect()
    }
}

impl Default for Plan {
    fn default() -> Self {
        Self::new(Split::default())
    }
}

impl PartialEq for Plan {
    fn eq(&self, other: &Self) -> bool {
        let Self { split, tiling, gpus, primary, offloads, shares, samples, stereo, wall, custom } =
            self;
        *split == other.split
            && (*split != Split::Custom || *custom == other.custom)
            && *tiling == other.tiling
            && *gpus == other.gpus
            && *primary == other.primary
            && *offloads == other.offloads
            && *shares == other.shares
            && *samples == other.samples
            && *stereo == other.stereo
            && *wall == other.wall
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_views_make_up_the_frame() {
        let plan = Plan { stereo: true, wall: [1, 2], ..Plan::default() };
        let expected = [(0, 0, 4, 2), (0, 2, 4, 3), (4, 0, 3, 2), (4, 2, 3, 3)];
        assert_eq!(plan.views([7, 5]), expected.map(|(x, y, w, h)| Rect::new(x, y, w, h)));
    }
}
