//! How fast bytes cross the links, beside a plain copy in host memory.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Context, Result};
use quadriga::gpu::{Access, Gpus, LinkChoice};
use quadriga::graph::{Executor, Graph, SpanKind};
use quadriga_session::internal::quantile;
use serde::Serialize;

/// About a 4K picture, and larger than most caches.
const BYTES: u64 = 32 << 20;
const REPEATS: usize = 7;

#[derive(Serialize)]
pub struct Bandwidth {
    pub from: usize,
    /// `None` for host memory.
    pub to: Option<usize>,
    pub kind: String,
    /// With the steps of one transfer counted one after another.
    pub gb_per_s: f64,
}

/// The median rate of a copy that returns its seconds. It is repeated unless `end` has come.
fn gigabytes_per_second(
    bytes: u64,
    end: Instant,
    mut copy: impl FnMut() -> Result<f64>,
) -> Result<f64> {
    // The first copy touches the memory for the first time, which is slow.
    copy()?;
    let mut seconds = vec![copy()?];
    while seconds.len() < REPEATS && Instant::now() < end {
        seconds.push(copy()?);
    }
    Ok(bytes as f64 / 1e9 / quantile(&seconds, 0.5).max(1e-9))
}

pub fn memory_copy(end: Instant) -> Result<f64> {
    let from = vec![1u8; BYTES as usize];
    let mut to = vec![0; BYTES as usize];
    gigabytes_per_second(BYTES, end, || {
        let start = Instant::now();
        black_box(&mut to).copy_from_slice(black_box(&from));
        Ok(start.elapsed().as_secs_f64())
    })
}

/// The links that frames use: from each GPU to the host, and to the primary.
pub fn measure(gpus: &Gpus, choice: LinkChoice, end: Instant) -> Result<Vec<Bandwidth>> {
    // A GPU holds the bytes and its end of the link, each rounded up to a power of two.
    let bytes = gpus.iter().map(|gpu| gpu.memory_usage().budget_bytes / 8).fold(BYTES, u64::min);
    let bytes = 1 << bytes.ilog2();
    let to_host = (0..gpus.len()).map(|from| (from, None));
    let links = to_host.chain((1..gpus.len()).map(|from| (from, Some(0))));
    let measure = |(from, to)| {
        let mut executor = Executor::new(gpus, choice)?;
        let kind = executor.open_link(from, to)?.to_string();
        let gb_per_s =
            gigabytes_per_second(bytes, end, || transfer(&mut executor, bytes, from, to))?;
        Ok(Bandwidth { from, to, kind, gb_per_s })
    };
    links.map(measure).collect()
}

fn transfer(executor: &mut Executor, size: u64, from: usize, to: Option<usize>) -> Result<f64> {
    let mut graph = Graph::new();
    let bytes = graph.buffer("bytes", size);
    graph.pass("fill").on(from).write_as(bytes, Access::COPY_DESTINATION).record(move |pass| {
        let buffer = pass.buffer(bytes)?;
        Ok(pass.fill_buffer(buffer, 1)?)
    });
    match to {
        Some(to) => graph.pass("use").on(to).read(bytes).always().record(|_| Ok(())),
        None => _ = graph.read_back(bytes),
    }
    executor.submit(graph)?;
    let spans = executor.wait()?.context("the transfer was lost")?.timings.spans;
    let moving = spans
        .iter()
        .filter(|span| matches!(span.kind, SpanKind::Send | SpanKind::Receive | SpanKind::Forward));
    Ok(moving.map(|span| span.duration.as_secs_f64()).sum())
}
