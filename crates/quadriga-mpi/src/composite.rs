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

/// Merges the ranks' pictures by depth. It keeps its memory from frame to frame.
///
/// Depth is reversed: greater is nearer, and 0 is a pixel that is not covered and is never sent.
/// Of equal depths, the lower rank's wins. `C` is whatever else a pixel holds.
#[derive(Debug)]
pub struct Compositor<C> {
    merged: Planes<C>,
    /// By the sender's place in its group.
    inboxes: Vec<(Runs, Planes<C>)>,
    sent_bytes: u64,
    took: Duration,
}

#[derive(Debug)]
struct Planes<C> {
    depth: Vec<f32>,
    color: Vec<C>,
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
    /// One that has merged nothing yet.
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

    /// The same, but where two ranks cover a pixel, `over` is given the nearer and the farther. Ranks
    /// are paired in no order of depth, so it must keep what a third may have to come between.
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
        job.meet((pixels, size_of::<C>(), delivery))?;
        let start = Instant::now();
        self.merged.resize(pixels);
        self.sent_bytes = 0;
        let picture = Strips::new(pixels, job.ranks());
        for round in rounds(job.rank(), job.ranks()) {
            let own = round.is_first().then_some((depth, color));
            self.swap(job, round, picture, own);
            self.merge(round, picture, own, &over);
        }
        self.deliver(job, picture, color, delivery);
        self.took = start.elapsed();
        Ok(())
    }

    /// On rank 0, the colour of the last picture.
    pub fn color(&self) -> &[C] {
        &self.merged.color
    }

    /// On rank 0, its depth, if that was [delivered](Delivery::ColorAndDepth).
    pub fn depth(&self) -> &[f32] {
        &self.merged.depth
    }

    /// Gives every rank the [depth](Self::depth) that rank 0 has.
    pub fn spread_depth(&mut self, job: &Job) -> Result<()> {
        let (depth, root) = (&mut self.merged.depth, job.world.process_at_rank(0));
        job.meet(("spread", depth.len()))?;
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

    /// How long that took this rank, from when all were ready.
    pub fn took(&self) -> Duration {
        self.took
    }

    /// Sends each of the group its pixels. Before the first round they are the rank's `own`.
    fn swap(&mut self, job: &Job, round: Round, picture: Strips, own: Option<(&[f32], &[C])>) {
        let (depth, color) = own.unwrap_or((&self.merged.depth, &self.merged.color));
        let places = self.inboxes.len().max(round.radix);
        self.inboxes.resize_with(places, || (Runs::default(), Planes::EMPTY));
        for shift in 1..round.radix {
            let places = [shift, round.radix - shift].map(|by| (round.place() + by) % round.radix);
            let [to, from] = places.map(|at| job.world.process_at_rank(round.member(at) as i32));
            let (runs, (arriving, inbox)) = (
                Runs::covered(depth, round.strips(places[0], picture)),
                &mut self.inboxes[places[1]],
            );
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
        own: Option<(&[f32], &[C])>,
        over: &impl Fn(C, C) -> C,
    ) {
        // Outwards from this rank, so that what has been merged is all above or all below the next.
        let senders = (0..round.place()).rev().chain(round.place() + 1..round.radix);
        let start = |place: usize| (place, self.inboxes[place].0.iter().peekable(), 0);
        let (mut senders, Planes { depth, color }) =
            (senders.map(start).collect::<Vec<_>>(), &mut self.merged);
        for strip in round.strips(round.place(), picture) {
            if let Some(own) = own {
                depth[strip.clone()].copy_from_slice(&own.0[strip.clone()]);
                color[strip.clone()].copy_from_slice(&own.1[strip.clone()]);
            }
            for (place, runs, taken) in &mut senders {
                let (inbox, wins_ties) = (&self.inboxes[*place].1, *place < round.place());
                while let Some(run) = runs.next_if(|run| run.start < strip.end) {
                    let others = (&inbox.depth[*taken..], &inbox.color[*taken..]);
                    *taken += run.len();
                    merge_run((&mut depth[run.clone()], &mut color[run]), others, wins_ties, over);
                }
            }
        }
    }

    fn deliver(&mut self, job: &Job, picture: Strips, background: &[C], delivery: Delivery) {
        let (Planes { depth, color }, has_depth) =
            (&mut self.merged, delivery == Delivery::ColorAndDepth);
        if job.rank() > 0 {
            let (runs, root) =
                (Runs::covered(depth, picture.of(job.rank())), job.world.process_at_rank(0));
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
    own: (&mut [f32], &mut [C]),
    others: (&[f32], &[C]),
    wins_ties: bool,
    over: &impl Fn(C, C) -> C,
) {
    let others = others.0.iter().zip(others.1);
    // Branches would be mispredicted, and keep the loop from doing several pixels at a time.
    for ((depth, color), (&other_depth, &other)) in own.0.iter_mut().zip(own.1).zip(others) {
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
