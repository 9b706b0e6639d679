//! Merges this rank's sheets with the others'.

use std::sync::Arc;

use anyhow::{Result, bail};
use bytemuck::{Pod, cast_slice};
use quadriga_mpi::{Compositor, Delivery};
use quadriga_render::share::{Glass, Sheet};
use serde_json::{Value, json};

use super::Rank;
use crate::report::milliseconds;
use crate::statistics::Times;

/// The nearest opaque surfaces. Each is empty on a rank that has no use for it.
#[derive(Default)]
pub struct Opaque {
    pub depth: Arc<[f32]>,
    pub color: Arc<[u8]>,
}

pub struct Merger<'a> {
    rank: &'a Rank<'a>,
    needs_finish: bool,
    plain: Compositor<u32>,
    bright: Compositor<u64>,
    glass: Compositor<Glass>,
    /// For each frame, from when all ranks were ready.
    milliseconds: Vec<f64>,
    sent_bytes: u64,
}

impl<'a> Merger<'a> {
    pub fn new(rank: &'a Rank<'a>, needs_finish: bool) -> Self {
        let (plain, bright, glass, milliseconds, sent_bytes) = Default::default();
        Self { rank, needs_finish, plain, bright, glass, milliseconds, sent_bytes }
    }

    pub fn opaque(&mut self, sheet: Sheet, all_need_depth: bool) -> Result<Opaque> {
        let Sheet::Opaque { depth, color, .. } = sheet else {
            bail!("a step gave the wrong sheet")
        };
        let (rank, wants) = (self.rank, [self.needs_finish, all_need_depth]);
        let (opaque, sent, took) = match color.len() == depth.len() {
            true => nearest(rank, &mut self.plain, (&depth, &color), wants)?,
            false => nearest(rank, &mut self.bright, (&depth, &color), wants)?,
        };
        self.sent_bytes += sent;
        self.milliseconds.push(took);
        Ok(opaque)
    }

    pub fn blended(&mut self, sheet: Sheet) -> Result<Option<Arc<[Glass]>>> {
        let Sheet::Blended { depth, glass, .. } = sheet else {
            bail!("a step gave the wrong sheet")
        };
        self.glass.composite_with(self.rank.job, &depth, &glass, Delivery::Color, Glass::merge)?;
        self.sent_bytes += self.glass.sent_bytes();
        self.milliseconds
            .last_mut()
            .into_iter()
            .for_each(|it| *it += milliseconds(self.glass.took()));
        Ok(self.rank.is_root().then(|| self.glass.color().into()))
    }

    pub fn figures(&self) -> Result<Value> {
        let sent: u64 = self.rank.job.exchange(&self.sent_bytes)?.iter().sum();
        Ok(json!({
            "dealing": "data",
            "composite_ms": Times::of(&self.milliseconds),
            "sent_bytes_per_frame": sent / self.rank.options.frames,
        }))
    }
}

/// Returns the bytes that this rank sent and the milliseconds that it took, too.
fn nearest<C: Pod>(
    rank: &Rank<'_>,
    compositor: &mut Compositor<C>,
    (depth, color): (&[u8], &[u8]),
    [root_needs_depth, all_need_depth]: [bool; 2],
) -> Result<(Opaque, u64, f64)> {
    let delivery = if root_needs_depth { Delivery::ColorAndDepth } else { Delivery::Color };
    compositor.composite(rank.job, cast_slice(depth), cast_slice(color), delivery)?;
    let mut opaque = Opaque::default();
    if all_need_depth {
        compositor.spread_depth(rank.job)?;
    }
    if all_need_depth || root_needs_depth && rank.is_root() {
        opaque.depth = compositor.depth().into();
    }
    if rank.is_root() {
        opaque.color = cast_slice(compositor.color()).into();
    }
    Ok((opaque, compositor.sent_bytes(), milliseconds(compositor.took())))
}
