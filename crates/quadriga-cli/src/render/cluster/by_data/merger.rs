//! Merges this rank's layers with those of the other ranks.

use std::sync::Arc;

use anyhow::{Result, bail};
use bytemuck::{Pod, cast_slice};
use quadriga_mpi::{Compositor, Delivery};
use quadriga_render::share::{Glass, Sheet};
use quadriga_session::Times;
use quadriga_session::internal::milliseconds;
use serde_json::{Value, json};

use crate::render::cluster::rank::Rank;

/// The nearest opaque surfaces. Each is empty on a rank that has no use for it.
#[derive(Default)]
pub struct Opaque {
    pub depth: Arc<[f32]>,
    pub color: Arc<[u8]>,
}

pub struct Merger<'a> {
    rank: &'a Rank<'a>,
    needs_finish: bool,
    /// For colour of 8 bits a channel.
    srgb: Compositor<u32>,
    /// For colour in half floats.
    hdr: Compositor<u64>,
    glass: Compositor<Glass>,
    /// What merging took in each frame, from when all ranks were ready.
    milliseconds: Vec<f64>,
    sent_bytes: u64,
}

impl<'a> Merger<'a> {
    pub fn new(rank: &'a Rank<'a>, needs_finish: bool) -> Self {
        Self {
            rank,
            needs_finish,
            srgb: Compositor::default(),
            hdr: Compositor::default(),
            glass: Compositor::default(),
            milliseconds: Vec::new(),
            sent_bytes: 0,
        }
    }

    pub fn opaque(&mut self, sheet: Sheet, all_need_depth: bool) -> Result<Opaque> {
        let Sheet::Opaque { depth, color, .. } = sheet else {
            bail!("a step gave the wrong sheet")
        };
        let needs = DepthNeeds { root: self.needs_finish, all: all_need_depth };
        let merge = match color.len() == depth.len() {
            true => nearest(self.rank, &mut self.srgb, &depth, &color, needs)?,
            false => nearest(self.rank, &mut self.hdr, &depth, &color, needs)?,
        };
        self.sent_bytes += merge.sent_bytes;
        self.milliseconds.push(merge.milliseconds);
        Ok(merge.opaque)
    }

    pub fn blended(&mut self, sheet: Sheet) -> Result<Option<Arc<[Glass]>>> {
        let Sheet::Blended { depth, glass, .. } = sheet else {
            bail!("a step gave the wrong sheet")
        };
        self.glass.composite_with(self.rank.job, &depth, &glass, Delivery::Color, Glass::merge)?;
        self.sent_bytes += self.glass.sent_bytes();
        if let Some(frame_total) = self.milliseconds.last_mut() {
            *frame_total += milliseconds(self.glass.took());
        }
        Ok(self.rank.is_root().then(|| self.glass.color().into()))
    }

    pub fn figures(&self) -> Result<Value> {
        let sent: u64 = self.rank.job.exchange(&self.sent_bytes)?.iter().sum();
        Ok(json!({
            "dealing": "data",
            "composite_ms": Times::of(&self.milliseconds),
            "sent_bytes_per_frame": sent / self.rank.args.frames,
        }))
    }
}

/// Which ranks need the merged depth.
#[derive(Clone, Copy)]
struct DepthNeeds {
    root: bool,
    all: bool,
}

/// The result of one merge, with what it cost this rank.
struct Merge {
    opaque: Opaque,
    sent_bytes: u64,
    milliseconds: f64,
}

fn nearest<C: Pod>(
    rank: &Rank<'_>,
    compositor: &mut Compositor<C>,
    depth: &[u8],
    color: &[u8],
    needs: DepthNeeds,
) -> Result<Merge> {
    let delivery = if needs.root { Delivery::ColorAndDepth } else { Delivery::Color };
    compositor.composite(rank.job, cast_slice(depth), cast_slice(color), delivery)?;
    let mut opaque = Opaque::default();
    if needs.all {
        compositor.spread_depth(rank.job)?;
    }
    if needs.all || needs.root && rank.is_root() {
        opaque.depth = compositor.depth().into();
    }
    if rank.is_root() {
        opaque.color = cast_slice(compositor.color()).into();
    }
    Ok(Merge {
        opaque,
        sent_bytes: compositor.sent_bytes(),
        milliseconds: milliseconds(compositor.took()),
    })
}
