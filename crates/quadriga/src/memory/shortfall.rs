//! Why a scene does not fit, and what would help.

use std::fmt;

use crate::Split;

/// The figures of a plan that the GPUs have no room for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Shortfall {
    /// The plan's split.
    pub split: Split,
    /// The picture's size.
    pub size: [u32; 2],
    /// What all of the renderer's data takes on one GPU.
    pub data_bytes: u64,
    /// About what one frame takes beside that, on the primary.
    pub frame_bytes: u64,
    /// Each of the plan's GPUs by its index, with the bytes that it can hold.
    pub available: Vec<(usize, u64)>,
    /// A budget for each of them that should be enough, unless an allocation has failed.
    pub enough_bytes: Option<u64>,
    /// Whether balanced [`Split::SortLast`] on all GPUs would fit.
    pub fits_divided: bool,
    /// The allocation that failed, if the estimate had let the plan through.
    pub failure: Option<quadriga_gpu::Error>,
}

struct Bytes(u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            ..0x640_0000 => write!(f, "{:.1} MiB", self.0 as f64 / f64::from(1 << 20)),
            bytes => write!(f, "{} MiB", bytes >> 20),
        }
    }
}

impl Shortfall {
    /// About how many GPUs like the plan's would hold the data between them.
    pub fn gpus_needed(&self) -> Option<u64> {
        let each = self.available.iter().map(|&(_, bytes)| bytes).max()?;
        let free = each.checked_sub(self.frame_bytes).filter(|&free| free > 0)?;
        Some(self.data_bytes.div_ceil(free).max(self.available.len() as u64 + 1))
    }
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (data, frame, [width, height]) =
            (Bytes(self.data_bytes), Bytes(self.frame_bytes), self.size);
        let has =
            self.available.iter().map(|&(gpu, bytes)| format!("GPU {gpu} has {}", Bytes(bytes)));
        write!(
            f,
            "not enough GPU memory: the scene needs {data}, and a frame of {width}×{height} at least \
             {frame} more, but {}",
            has.collect::<Vec<_>>().join(", ")
        )?;
        if self.available.len() > 1 && !matches!(self.split, Split::SortLast | Split::Hybrid) {
            write!(f, ", and {} does not divide the scene", self.split)?;
        }
        if let Some(failure) = &self.failure {
            write!(f, ", as an allocation showed ({failure})")?;
        }
        let mut remedies = Vec::new();
        if self.fits_divided {
            remedies
                .push("sort-last with balanced shares on all GPUs, which divides it".to_owned());
        } else if let Some(count) = self.gpus_needed().filter(|&count| count <= 32) {
            remedies.push(format!("at least {count} such GPUs"));
        }
        // Rounded up, so that the figure that is printed is enough too.
        let enough = self.enough_bytes.map(|bytes| bytes.div_ceil(1 << 20));
        remedies.push(enough.map_or("more memory".into(), |mib| format!("{mib} MiB on each GPU")));
        if self.failure.is_some() || self.frame_bytes > self.data_bytes / 8 {
            remedies.push("a smaller picture".into());
        }
        write!(f, ". What would help: {}", remedies.join("; or "))
    }
}
