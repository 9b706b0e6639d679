//! Radix-k compositing of sparse pictures.

use std::hint::select_unpredictable;
use std::iter::once;
use std::time::{Duration, Instant};

use bytemuck::Pod;
use mpi::traits::Communicator;

use crate::radix::{Round, Strips, rounds};
use crate::runs::Runs;
use crate::{Error, Job, Result};

/// What rank 0 gets of the merged picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Delivery {
    /// Its colour.
    Color,
    /// Its depth too.
    ColorAndDepth,
}

/// A sort-last compositor, which merges the ranks' pictures by depth with the radix-k algorithm. It
/// keeps its memory from frame to frame.
///
/// Depth is reversed: greater is nearer, and 0 is a pixel that is not covered and is never sent.
/// Of equal depths, the lower rank's wins. `C` is whatever else a pixel holds.
#[doc(alias("sort-last", "radix-k", "binary swap"))]
#[derive(Debug)]
pub struct Compositor<C> {
    merged: Planes<C>,
    /// What has arrived in a round, by the sender's place in its group.
    inboxes: Vec<Inbox<C>>,
    sent_bytes: u64,
    took: Duration,
}

#[derive(Debug)]
struct Planes<C> {
    depth: Vec<f32>,
    color: Vec<C>,
}

/// The pixels that one rank has sent, packed, and where they belong.
#[derive(Debug)]
struct Inbox<C> {
    runs: Runs,
    pixels: Planes<C>,
}

/// The depth and the colour of the same pixels.
#[derive(Clone, Copy)]
struct Pixels<'a, C> {
    depth: &'a [f32],
    color: &'a [C],
}

impl<C: Pod> Planes<C> {
    const EMPTY: Self = Self { depth: Vec::new(), color: Vec::new() };

    fn resize(&mut self, pixels: usize) {
        self.depth.resize(pixels, 0.0);
        self.color.resize(pixels, C::zeroed());
    }
}

impl<C: Pod> Default for Compositor<C> {
    fn default() -> Self {
        Self { merged: Planes::EMPTY, inboxes: Vec::new(), sent_bytes: 0, took: Duration::ZERO }
    }
}

impl<C: Pod> Compositor<C> {
    /// A compositor that has merged nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives rank 0 the nearest of each pixel. Where no rank covers one, its own stays, so only it
    /// needs a background.
    pub fn composite(
        &mut self,
        job: &Job,
        depth: &[f32],
        color: &[C],
        delivery: Delivery,
    ) -> Result<()> {
        self.composite_with(job, depth, color, delivery, |near, _| near)
    }

    /// Composites with a blend of the caller's: where two ranks cover a pixel, `over` is given the
    /// nearer and the farther.
    ///
    /// Ranks are paired in no order of depth, so its result must leave room for a third rank's
    /// pixel to come between the two.
    pub fn composite_with(
        &mut self,
        job: &Job,
        depth: &[f32],
        color: &[C],
        delivery: Delivery,
        over: impl Fn(C, C) -> C,
    ) -> Result<()> {
        let pixels = depth.len();
        if color.len() != pixels || pixels > i32::MAX as usize {
            let colors = color.len();
            let problem =
                format!("a picture of {pixels} depths and {colors} colours cannot be merged");
            return Err(Error::Misuse(problem));
        }
        job.synchronise((pixels, size_of::<C>(), delivery))?;
        let start = Instant::now();
        self.merged.resize(pixels);
        self.sent_bytes = 0;
        let picture = Strips::new(pixels, job.ranks());
        for round in rounds(job.rank(), job.ranks()) {
            let own = round.is_first().then_some(Pixels { depth, color });
            self.swap(job, round, picture, own);
            self.merge(round, picture, own, &over);
        }
        self.deliver(job, picture, color, delivery);
        self.took = start.elapsed();
        tracing::trace!(
            "rank {}: composited in {:.2?}, and sent {} bytes",
            job.rank(),
            self.took,
            self.sent_bytes
        );
        Ok(())
    }

    /// On rank 0, the colour of the last picture.
    pub fn color(&self) -> &[C] {
        &self.merged.color
    }

    /// On rank 0, the depth of the last picture, if that was [delivered](Delivery::ColorAndDepth).
    pub fn depth(&self) -> &[f32] {
        &self.merged.depth
    }

    /// Gives every rank the [depth](Self::depth) that rank 0 has.
    #[doc(alias = "broadcast")]
    pub fn spread_depth(&mut self, job: &Job) -> Result<()> {
        let depth = &mut self.merged.depth;
        let root = job.world.process_at_rank(0);
        job.synchronise(("spread", depth.len()))?;
        if job.rank() > 0 {
            depth.fill(0.0);
        }
        let mut runs = Runs::covered(depth, once(0..depth.len()));
        runs.broadcast(&root);
        runs.broadcast_pixels(depth, &root);
        Ok(())
    }

    /// How many bytes this rank sent to put the last picture together.
    pub fn sent_bytes(&self) -> u64 {
        self.sent_bytes
    }

    /// How long the last picture took this rank, from when all ranks were ready.
    pub fn took(&self) -> Duration {
        self.took
    }

    /// Sends each member of the group its pixels. They come from `own` in the first round, and from
    /// what has been merged in the others.
    fn swap(&mut self, job: &Job, round: Round, picture: Strips, own: Option<Pixels<'_, C>>) {
        let merged = Pixels { depth: &self.merged.depth, color: &self.merged.color };
        let Pixels { depth, color } = own.unwrap_or(merged);
        let places = self.inboxes.len().max(round.radix);
        self.inboxes.resize_with(places, || Inbox { runs: Runs::default(), pixels: Planes::EMPTY });
        for shift in 1..round.radix {
            let receiver = (round.place() + shift) % round.radix;
            let sender = (round.place() + round.radix - shift) % round.radix;
            let [to, from] =
                [receiver, sender].map(|at| job.world.process_at_rank(round.member(at) as i32));
            let runs = Runs::covered(depth, round.strips(receiver, picture));
            let Inbox { runs: arriving, pixels: inbox } = &mut self.inboxes[sender];
            *arriving = runs.swap(&to, &from);
            inbox.resize(arriving.pixels());
            runs.swap_pixels(depth, &to, &mut inbox.depth, &from);
            runs.swap_pixels(color, &to, &mut inbox.color, &from);
            self.sent_bytes += bytes(&runs, size_of::<f32>() + size_of::<C>());
        }
    }

    /// Goes strip by strip, so that each is merged with all senders while it is in the cache.
    fn merge(
        &mut self,
        round: Round,
        picture: Strips,
        own: Option<Pixels<'_, C>>,
        over: &impl Fn(C, C) -> C,
    ) {
        // Senders are taken outwards from this rank, so that each is below or above all the ranks
        // that have been merged, and one rule decides its ties.
        let senders = (0..round.place()).rev().chain(round.place() + 1..round.radix);
        let start = |place: usize| (place, self.inboxes[place].runs.iter().peekable(), 0);
        let mut senders = senders.map(start).collect::<Vec<_>>();
        let Planes { depth, color } = &mut self.merged;
        for strip in round.strips(round.place(), picture) {
            if let Some(own) = own {
                depth[strip.clone()].copy_from_slice(&own.depth[strip.clone()]);
                color[strip.clone()].copy_from_slice(&own.color[strip.clone()]);
            }
            for (place, runs, taken) in &mut senders {
                let inbox = &self.inboxes[*place].pixels;
                let wins_ties = *place < round.place();
                while let Some(run) = runs.next_if(|run| run.start < strip.end) {
                    let others =
                        Pixels { depth: &inbox.depth[*taken..], color: &inbox.color[*taken..] };
                    *taken += run.len();
                    merge_run(&mut depth[run.clone()], &mut color[run], others, wins_ties, over);
                }
            }
        }
    }

    fn deliver(&mut self, job: &Job, picture: Strips, background: &[C], delivery: Delivery) {
        let Planes { depth, color } = &mut self.merged;
        let has_depth = delivery == Delivery::ColorAndDepth;
        if job.rank() > 0 {
            let runs = Runs::covered(depth, picture.of(job.rank()));
            let root = job.world.process_at_rank(0);
            runs.send(&root);
            runs.send_pixels(color, &root);
            if has_depth {
                runs.send_pixels(depth, &root);
            }
            let depth_bytes = if has_depth { size_of::<f32>() } else { 0 };
            self.sent_bytes += bytes(&runs, size_of::<C>() + depth_bytes);
            return;
        }
        for rank in 1..job.ranks() {
            let from = job.world.process_at_rank(rank as i32);
            let runs = Runs::receive(&from);
            runs.receive_pixels(color, &from);
            if has_depth {
                runs.receive_pixels(depth, &from);
            }
            for gap in runs.gaps(picture.of(rank)) {
                color[gap.clone()].copy_from_slice(&background[gap.clone()]);
                depth[gap].fill(0.0);
            }
        }
    }
}

fn merge_run<C: Pod>(
    depth: &mut [f32],
    color: &mut [C],
    others: Pixels<'_, C>,
    wins_ties: bool,
    over: &impl Fn(C, C) -> C,
) {
    let others = others.depth.iter().zip(others.color);
    // Branches would be mispredicted, and keep the loop from doing several pixels at a time.
    for ((depth, color), (&other_depth, &other)) in depth.iter_mut().zip(color).zip(others) {
        let stays = (*depth > other_depth) | (!wins_ties & (*depth == other_depth));
        let near = select_unpredictable(stays, *color, other);
        let far = select_unpredictable(stays, other, *color);
        *color = if *depth > 0.0 { over(near, far) } else { near };
        *depth = select_unpredictable(stays, *depth, other_depth);
    }
}

fn bytes(runs: &Runs, each_pixel: usize) -> u64 {
    (size_of_val(&runs.0[..]) + runs.pixels() * each_pixel) as u64
}
