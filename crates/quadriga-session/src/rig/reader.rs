//! Reads a described machine, with the workloads that it brings.

use std::fmt::Display;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use quadriga::gpu::{GpuMask, QueueKind};
use quadriga::planner::{Compute, Cost, Post, Rig, RigGpu, Shadows, Workload};
use serde::de::DeserializeOwned;

use super::schema::{self, Link, Queue, Times};
use crate::{Error, Result};

const VERSION: u32 = 1;
const MOST_BYTES: u64 = 1 << 20;
const GIB: f64 = (1u64 << 30) as f64;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// Where a fault of the whole file is reported.
const FILE_START: Range<usize> = 0..0;

/// A described machine, as `docs/planner.md` in the repository defines its TOML file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RigFile {
    /// The machine's name, or the file's path if it gives none.
    pub name: String,
    /// The machine.
    pub rig: Rig,
    /// The workloads that the file describes, each with its name.
    pub workloads: Vec<(String, Workload)>,
}

impl RigFile {
    /// Reads and checks a rig file. An error names its line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|cause| Error::Read { path: path.to_owned(), cause })?;
        RigText { path, bytes: bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&bytes) }.rig_file()
    }
}

/// The text of a rig file, from which errors get their line numbers.
struct RigText<'a> {
    path: &'a Path,
    bytes: &'a [u8],
}

/// Sets `target` if the file gives a value.
fn set<T>(target: &mut T, given: Option<T>) {
    if let Some(value) = given {
        *target = value;
    }
}

impl RigText<'_> {
    fn fault(&self, at: Range<usize>, cause: impl Display) -> Error {
        let line = self.bytes.iter().take(at.start).filter(|&&byte| byte == b'\n').count() + 1;
        Error::RigFile { path: self.path.to_owned(), line, cause: cause.to_string() }
    }

    fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        const NOT_UTF_8: &str = "this is not UTF-8 text; save the file as UTF-8";
        if (self.bytes.len() + BYTE_ORDER_MARK.len()) as u64 > MOST_BYTES {
            return Err(
                self.fault(FILE_START, "this is too large for a rig file, which is TOML text")
            );
        }
        let text = str::from_utf8(self.bytes)
            .map_err(|error| self.fault(error.valid_up_to()..self.bytes.len(), NOT_UTF_8))?;
        if let Some(at) = text.find('\0') {
            return Err(self.fault(at..at, NOT_UTF_8));
        }
        toml::from_str(text).map_err(|error| {
            let at = error.span().unwrap_or_default();
            let is_one_table = text.get(at.start..).is_some_and(|rest| rest.starts_with("[gpu]"));
            self.fault(
                at,
                if is_one_table { "write [[gpu]], in two brackets" } else { error.message() },
            )
        })
    }

    fn rig_file(&self) -> Result<RigFile> {
        // A newer file has keys that this version lacks, so its version is the better complaint.
        let version = self.parse::<schema::Header>()?.version;
        let version = version.ok_or_else(|| {
            self.fault(FILE_START, format!("a rig file must begin with `version = {VERSION}`"))
        })?;
        if let newer @ 2.. = version.get_ref().0 {
            let cause = format!("this is version {newer}, and this Quadriga reads only {VERSION}");
            return Err(self.fault(version.span(), cause));
        }

        let file: schema::File = self.parse()?;
        let mut rig = Rig::default();
        rig.frames_in_flight = file.frames_in_flight.map(|frames| frames.0 as usize);
        set(&mut rig.host.cores, file.host.cores.map(|cores| cores.0.into()));
        set(&mut rig.host.copy, file.host.copy_gb_per_s.map(|rate| rate.0 * 1e9));
        for table in &file.gpu {
            let gpu = described(table.get_ref());
            let count = table.get_ref().count.as_ref();
            rig.gpus.extend(vec![gpu; count.map_or(1, |count| count.get_ref().0 as usize)]);
            if rig.gpus.len() > GpuMask::CAPACITY {
                let at = count.map_or(table.span(), |count| count.span());
                return Err(self.fault(at, "a rig can have at most 32 GPUs"));
            }
        }
        if rig.gpus.is_empty() {
            return Err(self.fault(version.span(), "a rig needs at least one [[gpu]] table"));
        }

        let workloads =
            file.workload.iter().flat_map(|all| &all.0).zip(1..).map(|(given, number)| {
                let name = given.name.clone().unwrap_or_else(|| format!("workload {number}"));
                Ok((name, self.workload(given, rig.gpus.len())?))
            });
        let workloads = workloads.collect::<Result<_>>()?;
        let name = file.name.unwrap_or_else(|| self.path.display().to_string());
        Ok(RigFile { name, rig, workloads })
    }

    fn cost(&self, times: &Times, gpus: usize) -> Result<Cost> {
        let Some(times) = times else { return Ok(Cost::default()) };
        let seconds: Vec<f64> = times.get_ref().0.iter().map(|ms| ms.0 / 1000.0).collect();
        let is_list = self.bytes.get(times.span().start) == Some(&b'[');
        match seconds.len() {
            1 if !is_list => Ok(Cost::Scaled(seconds[0])),
            count if count == gpus => Ok(Cost::Measured(seconds)),
            count => Err(self.fault(
                times.span(),
                format!("a list needs one time for each of the {gpus} GPUs, not {count}"),
            )),
        }
    }

    fn workload(&self, given: &schema::Workload, gpus: usize) -> Result<Workload> {
        let cost = |times| self.cost(times, gpus);
        let mut work = Workload::default();
        work.size = [given.width.0, given.height.0];
        work.geometry = cost(&given.geometry_ms)?;
        work.fill = cost(&given.fill_ms)?;
        work.shading = cost(&given.shading_ms)?;
        work.fixed = cost(&given.fixed_ms)?;
        set(&mut work.repeated_by_screen, given.repeated_by_screen.map(|part| part.0));
        set(&mut work.repeated_by_data, given.repeated_by_data.map(|part| part.0));
        set(&mut work.covered, given.covered.map(|part| part.0));
        set(&mut work.build, given.build_ms.map(|ms| ms.0 / 1000.0));
        set(&mut work.record, given.record_ms.map(|ms| ms.0 / 1000.0));
        set(&mut work.data_bytes, given.data_gib.map(|gib| (gib.0 * GIB) as u64));
        if let Some(bytes) = &given.layer_bytes {
            work.layer_bytes = Some(bytes.get_ref().0)
                .filter(|bytes| bytes.is_power_of_two())
                .ok_or_else(|| self.fault(bytes.span(), "a layer has 4, 8 or 16 bytes a pixel"))?;
        }
        if let Some(gpu) = &given.shown_on {
            let missing = || format!("the rig's GPUs are numbered from 0 to {}", gpus - 1);
            let index = Some(gpu.get_ref().0 as usize).filter(|&index| index < gpus);
            work.shown_on = Some(index.ok_or_else(|| self.fault(gpu.span(), missing()))?);
        }
        if let Some(given) = &given.shadows {
            let shadows = work.shadows.insert(Shadows::default());
            shadows.lights = given.lights.0 as usize;
            shadows.map = cost(&given.map_ms)?;
            shadows.mask = cost(&given.mask_ms)?;
            set(&mut shadows.mask_bits, given.mask_bits.map(|bits| bits.0));
        }
        if let Some(given) = &given.post {
            let post = work.post.insert(Post::default());
            post.cost = cost(&given.ms)?;
            set(&mut post.input_bytes, given.input_bytes.map(|bytes| bytes.0));
            set(&mut post.reach, given.reach.map(|pixels| pixels.0));
        }
        if let Some(given) = &given.compute {
            let compute = work.compute.insert(Compute::default());
            compute.cost = cost(&given.ms)?;
            set(&mut compute.output_bytes, given.output_bytes.map(|bytes| bytes.0.into()));
        }
        Ok(work)
    }
}

fn described(given: &schema::Gpu) -> RigGpu {
    let mut gpu = RigGpu::default();
    set(&mut gpu.name, given.name.clone());
    [gpu.geometry, gpu.pixels, gpu.compute] =
        [given.geometry_speed, given.pixel_speed, given.compute_speed]
            .map(|own| own.or(given.speed).map_or(1.0, |speed| speed.0));
    gpu.memory = given.memory_gib.map(|gib| (gib.0 * GIB) as u64);
    let kind = |queue: &Queue| match queue {
        Queue::Graphics => QueueKind::Graphics,
        Queue::Compute => QueueKind::Compute,
        Queue::Transfer => QueueKind::Transfer,
    };
    let rates = &mut gpu.rates;
    set(&mut rates.queues, given.queues.as_ref().map(|all| all.iter().map(kind).collect()));
    set(&mut rates.bus, given.bus_gb_per_s.map(|rate| rate.0 * 1e9));
    set(&mut rates.memory, given.memory_gb_per_s.map(|rate| rate.0 * 1e9));
    set(&mut rates.latency, given.latency_ms.map(|ms| ms.0 / 1000.0));
    set(&mut rates.cores, given.cores.map(|cores| cores.0));
    rates.staged = given.link == Some(Link::Staged);
    gpu
}
