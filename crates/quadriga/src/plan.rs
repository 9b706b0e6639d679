//! How a team divides its frames, as plain data.

use std::fmt;
use std::str::FromStr;

use quadriga_gpu::{GpuMask, Gpus};

use crate::{Error, Offload, Result};

/// How the drawing of a frame is divided. None changes the picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Split {
    /// Left to the team. It starts with sort-first on several GPUs, and in a sequence goes on to
    /// whatever it [predicts](crate::planner) and measures to be best. The GPUs, the primary, the
    /// offloads and the shares are its choice too, unless the plan gives them.
    #[default]
    Auto,
    /// Not at all: the primary GPU draws everything.
    Single,
    /// By screen: each GPU draws some of the pixels.
    SortFirst,
    /// By data: each GPU draws some of the geometry, and the nearest surface wins.
    SortLast,
    /// By time: each GPU draws whole frames.
    Alternate,
    /// By screen between groups of GPUs, and by data within each group.
    Hybrid,
    /// By sample: each GPU draws some of the samples of every pixel.
    Subpixel,
    /// By view: each GPU draws whole [eyes](Plan::stereo), or whole displays of a
    /// [wall](Plan::wall). With only one view, the GPUs take turns.
    Views,
}

impl Split {
    /// Every split.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Single,
        Self::SortFirst,
        Self::SortLast,
        Self::Alternate,
        Self::Hybrid,
        Self::Subpixel,
        Self::Views,
    ];
}

/// How the screen is cut for [`Split::SortFirst`] and [`Split::Hybrid`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tiling {
    /// A band of whole rows each.
    #[default]
    Bands,
    /// A band of whole columns each, which suits a wide picture.
    Columns,
    /// A compact patch of small tiles each, which has the shortest borders on many GPUs.
    Grid,
    /// Interleaved tiles, which spread any load evenly but repeat the most geometry.
    Checker,
}

/// A split with its settings.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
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
}

impl Plan {
    /// The most samples per pixel.
    pub const MAX_SAMPLES: u32 = 64;
    /// The most columns, and the most rows, of a wall.
    pub const MAX_WALL_SIDE: u32 = 32;

    /// This split on all GPUs, balanced, with one sample per pixel.
    pub fn new(split: Split) -> Self {
        let (tiling, gpus, primary, offloads, shares) = Default::default();
        Self {
            split,
            tiling,
            gpus,
            primary,
            offloads,
            shares,
            samples: 1,
            stereo: false,
            wall: [1, 1],
        }
    }

    /// The same with one more task moved.
    #[must_use]
    pub fn offload(mut self, offload: Offload) -> Self {
        self.offloads.push(offload);
        self
    }

    /// Whether its picture may differ from a single GPU's, because a task is late.
    pub fn changes_picture(&self) -> bool {
        self.offloads.iter().any(|offload| offload.late)
    }

    pub(crate) fn mask(&self) -> GpuMask {
        self.gpus.unwrap_or_default()
    }

    pub(crate) fn primary_gpu(&self) -> usize {
        self.primary.unwrap_or(0)
    }

    pub(crate) fn divides_data(&self) -> bool {
        matches!(self.split, Split::SortLast | Split::Hybrid)
    }

    pub(crate) fn takes_turns(&self) -> bool {
        matches!(self.split, Split::Alternate | Split::Subpixel)
    }

    /// The GPUs of a settled plan, the primary first.
    pub(crate) fn members(&self) -> Vec<usize> {
        let mut members: Vec<usize> = self.mask().iter().collect();
        members.sort_by_key(|&gpu| Some(gpu) != self.primary);
        members
    }

    /// Checks that a team of these GPUs would accept the plan and the size, which is worth knowing
    /// before a long load.
    pub fn check(&self, gpus: &Gpus, width: u32, height: u32) -> Result<()> {
        self.clone().settled(gpus.mask())?;
        check_size(gpus, width, height)
    }

    /// A settled plan on those of its GPUs that work, or on the others if none of its own does.
    pub(crate) fn within(&self, working: GpuMask) -> Self {
        let members = self.gpus.unwrap_or(working);
        if members & working == members {
            return self.clone();
        }
        let gpus = Some(members & working).filter(|left| !left.is_empty()).unwrap_or(working);
        let shares = self.shares.as_ref().map(|shares| {
            let left = members.iter().zip(shares).filter(|&(gpu, _)| gpus.contains(gpu));
            let left: Vec<f64> = left.map(|(_, &share)| share).collect();
            if left.iter().sum::<f64>().is_normal() { left } else { vec![1.0; gpus.len()] }
        });
        Self {
            gpus: Some(gpus),
            primary: self.primary.filter(|&primary| gpus.contains(primary)),
            offloads: if gpus.len() > 1 { self.offloads.clone() } else { Vec::new() },
            shares,
            ..self.clone()
        }
    }

    /// The plan with nothing left open, for a machine with these GPUs.
    pub(crate) fn settled(mut self, available: GpuMask) -> Result<Self> {
        let refuse = |cause: String| Err(Error::Setting(cause));
        let gpus = self.gpus.unwrap_or(available);
        let members: Vec<usize> = gpus.iter().collect();
        if members.is_empty() || gpus & available != gpus {
            let open = available.iter().count();
            return refuse(format!("the plan names GPUs {members:?}, but {open} are open"));
        }
        if !(1..=Self::MAX_SAMPLES).contains(&self.samples) {
            let (asked, most) = (self.samples, Self::MAX_SAMPLES);
            return refuse(format!("{asked} samples were asked for; choose from 1 to {most}"));
        }
        if !self.wall.iter().all(|side| (1..=Self::MAX_WALL_SIDE).contains(side)) {
            return refuse(format!("a wall has from 1 to {} displays a side", Self::MAX_WALL_SIDE));
        }
        if let Some(shares) = &self.shares {
            if shares.len() != members.len() {
                let (given, needed) = (shares.len(), members.len());
                return refuse(format!(
                    "give one share for each of the {needed} GPUs, not {given}"
                ));
            }
            let total: f64 = shares.iter().sum();
            if shares.iter().any(|&share| share < 0.0) || !total.is_normal() {
                return refuse("shares must be finite, not negative, and not all zero".into());
            }
        }
        let primary = self.primary.unwrap_or(members[0]);
        if !gpus.contains(primary) {
            return refuse(format!("the primary, GPU {primary}, is not among {members:?}"));
        }
        for (index, Offload { task, count, .. }) in self.offloads.iter().enumerate() {
            if self.offloads[..index].iter().any(|earlier| earlier.task == *task) {
                return refuse(format!("{task} is offloaded twice; name it once"));
            } else if *count == Some(0) {
                return refuse(format!("an offload of {task} needs a count of at least 1"));
            }
        }
        (self.gpus, self.primary) = (Some(gpus), Some(primary));
        if self.split == Split::Auto {
            self.split = if members.len() > 1 { Split::SortFirst } else { Split::Single };
        }
        if self.split == Split::Single {
            self.gpus = Some(if self.offloads.is_empty() { primary.into() } else { gpus });
            self.shares = None;
        }
        Ok(self)
    }
}

pub(crate) fn check_size(gpus: &Gpus, width: u32, height: u32) -> Result<()> {
    let most = gpus.image_side();
    if width.min(height) == 0 || width.max(height) > most {
        return Err(Error::Setting(format!(
            "a picture of {width}×{height} cannot be drawn; on these GPUs each side must be \
                 from 1 to {most} pixels"
        )));
    }
    Ok(())
}

impl Default for Plan {
    fn default() -> Self {
        Self::new(Split::default())
    }
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Single => "single",
            Self::SortFirst => "sort-first",
            Self::SortLast => "sort-last",
            Self::Alternate => "alternate",
            Self::Hybrid => "hybrid",
            Self::Subpixel => "subpixel",
            Self::Views => "views",
        })
    }
}

/// From its name as it is displayed, such as `sort-first`.
impl FromStr for Split {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|split| split.to_string() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(Self::to_string).collect();
            Error::Setting(format!("no split is called {name}; choose from {}", names.join(", ")))
        })
    }
}

impl fmt::Display for Tiling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bands => "bands",
            Self::Columns => "columns",
            Self::Grid => "grid",
            Self::Checker => "checker",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_gpu_takes_its_share_and_its_offices_with_it() {
        let (shares, primary) = (Some(vec![0.0, 2.0, 3.0]), Some(1));
        let plan =
            Plan { shares, primary, ..Plan::new(Split::SortLast) }.offload(Offload::new("post"));
        let on = |plan: &Plan, bits| {
            let settled = |plan: Plan| plan.settled(GpuMask::first(3)).unwrap();
            let plan = settled(settled(plan.clone()).within(GpuMask::from_bits(bits)));
            (plan.members(), plan.shares, plan.offloads.len())
        };
        assert_eq!(on(&plan, 0b110), (vec![1, 2], Some(vec![2.0, 3.0]), 1));
        assert_eq!(on(&plan, 0b101), (vec![0, 2], Some(vec![0.0, 3.0]), 1));
        assert_eq!(on(&plan, 0b001), (vec![0], Some(vec![1.0]), 0));
        assert_eq!(on(&Plan::new(Split::Single), 0b110), (vec![1], None, 0));
    }

    #[test]
    fn faulty_plans_are_refused_with_their_cause() {
        let refusal = |plan: Plan| plan.settled(GpuMask::first(2)).unwrap_err().to_string();
        let shares = |shares: &[f64]| Plan { shares: Some(shares.to_vec()), ..Plan::default() };
        assert_eq!(refusal(shares(&[1.0; 3])), "give one share for each of the 2 GPUs, not 3");
        for faulty in [[0.0, 0.0], [2.0, -1.0], [1.0, f64::NAN], [1.0, f64::INFINITY]] {
            assert!(refusal(shares(&faulty)).starts_with("shares must be"));
        }
        assert!(refusal(Plan { primary: Some(2), ..Plan::default() }).contains("not among [0, 1]"));
        let post = Plan::default().offload(Offload::new("post"));
        assert!(refusal(post.offload(Offload::new("post").late())).contains("twice"));
        assert!(refusal(Plan { samples: 0, ..Plan::default() }).contains("from 1 to 64"));
        assert!(refusal(Plan { gpus: Some(2.into()), ..Plan::default() }).contains("2 are open"));
    }
}
