//! Why a scene does not fit, and what would help.

use std::fmt;

use crate::Split;

pub(super) const MIB: u64 = 1 << 20;

/// An out-of-memory report: the figures of a plan that the GPUs have no room for.
///
/// It displays as the cause and the remedies, or with `{:#}` as the cause alone. With the built-in
/// renderer, each remedy is sure to be enough. Another renderer's frames are taken to hold only
/// colour and depth, so its remedies may fall short.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(alias("out of memory", "OOM"))]
pub struct Shortfall {
    /// The plan's split. For [`Split::Custom`], see [`split_name`](Self::split_name).
    pub split: Split,
    /// The picture's size, or that of its tiles.
    pub size: [u32; 2],
    /// What all of the renderer's data takes on one GPU.
    pub data_bytes: u64,
    /// About what one frame takes beside that, on the primary.
    pub frame_bytes: u64,
    /// Each of the plan's GPUs by its index, with the bytes that it can hold.
    pub available: Vec<(usize, u64)>,
    /// A budget for each of them that is enough, unless that cannot be told.
    pub enough_bytes: Option<u64>,
    /// Whether balanced [`Split::SortLast`] on all GPUs would fit.
    pub fits_divided: bool,
    /// The allocation that failed, if the estimate had let the plan through.
    pub failure: Option<quadriga_gpu::Error>,
    pub(super) split_name: &'static str,
    pub(super) divides_data: bool,
    pub(super) is_tile: bool,
    /// Whether a frame takes at most `frame_bytes`, and not at least that.
    pub(super) is_upper_bound: bool,
    pub(super) remedies: Remedies,
}

/// The changes that would each be enough, beside a larger budget and sort-last.
#[derive(Clone, Debug)]
pub(super) struct Remedies {
    /// So many GPUs like the one with the most memory.
    pub gpus: Option<u64>,
    /// Whether those help only if the plan changes to balanced sort-last.
    pub gpus_need_sort_last: bool,
    /// A picture of this size.
    pub size: Option<[u32; 2]>,
}

struct Bytes(u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            bytes if bytes < 100 * MIB => write!(f, "{:.1} MiB", bytes as f64 / MIB as f64),
            bytes => write!(f, "{} MiB", bytes / MIB),
        }
    }
}

impl Shortfall {
    /// The name of the plan's split, also if that is a [strategy](crate::split::Strategy) of your own.
    pub fn split_name(&self) -> &'static str {
        self.split_name
    }

    /// How many GPUs like the plan's would hold the data between them. It is `None` if no number
    /// would, as when one texture, or what a frame takes, is too large for each.
    pub fn gpus_needed(&self) -> Option<u64> {
        self.remedies.gpus
    }

    fn write_cause(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [width, height] = self.size;
        let has =
            self.available.iter().map(|&(gpu, bytes)| format!("GPU {gpu} has {}", Bytes(bytes)));
        write!(
            f,
            "not enough GPU memory: the scene needs {}, and a {} of {width}×{height} {} {} more, but {}",
            Bytes(self.data_bytes),
            if self.is_tile { "tile" } else { "frame" },
            if self.is_upper_bound { "up to" } else { "at least" },
            Bytes(self.frame_bytes),
            has.collect::<Vec<_>>().join(", ")
        )?;
        if self.available.len() > 1 && !self.divides_data {
            write!(f, ", and {} does not divide the scene", self.split_name)?;
        }
        match &self.failure {
            Some(failure) => write!(f, ", as an allocation showed ({failure})"),
            None => Ok(()),
        }
    }

    fn remedies(&self) -> Vec<String> {
        let Remedies { gpus, gpus_need_sort_last, size } = self.remedies;
        let dividing = match gpus {
            _ if self.fits_divided => {
                Some("sort-last with balanced shares on all GPUs, which divides it".to_owned())
            }
            Some(count) if gpus_need_sort_last => {
                Some(format!("sort-last with balanced shares on {count} GPUs like these"))
            }
            Some(count) => Some(format!("{count} such GPUs")),
            None => None,
        };
        let budget = match self.enough_bytes {
            Some(bytes) => format!("{} MiB on each GPU", bytes.div_ceil(MIB)),
            None => "more memory".to_owned(),
        };
        let smaller = size.map(|[width, height]| format!("a picture of {width}×{height}"));
        dividing.into_iter().chain([budget]).chain(smaller).collect()
    }
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_cause(f)?;
        if f.alternate() {
            return Ok(());
        }
        let verb = if self.is_upper_bound { "would" } else { "may" };
        write!(f, ". What {verb} help: {}", self.remedies().join("; or "))
    }
}
