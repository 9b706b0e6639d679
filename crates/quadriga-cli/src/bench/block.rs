//! Times a short block of a session's frames.

use std::time::Instant;

use anyhow::Result;
use quadriga::graph::Timings;
use quadriga::{Frame, Plan};
use quadriga_session::internal::Slice;
use quadriga_session::{Session, ViewPath};

/// How many frames of a block are kept for its timeline.
const FRAMES_SHOWN: usize = 6;

/// Which frames of the camera's path a block times.
#[derive(Clone, Copy)]
pub struct PathSegment {
    pub start: f64,
    /// How far along the path each frame moves. It is above 1 for a slow GPU, which covers the same
    /// segment in fewer frames.
    pub stride: f64,
    pub frames: usize,
    /// Whether untimed frames keep the pipeline full around the timed ones.
    pub is_pipelined: bool,
}

pub struct Block {
    /// When the warm-up ended, or the block began if it has none; and then when each timed frame came.
    pub deliveries: Vec<Instant>,
    pub timings: Vec<Timings>,
    pub shares: Vec<f64>,
    /// The plan in force at its end.
    pub plan: Plan,
    pub timeline: Vec<Slice>,
    /// The first timed frame, until it has been compared.
    pub picture: Option<Frame>,
    is_pipelined: bool,
}

impl Block {
    /// If the segment is pipelined, `warm_up` frames before it fill the pipeline, and frames after
    /// it keep that full until the last timed one is delivered. Then more follow for as long as
    /// `keeps_drawing` says.
    pub fn run(
        session: &mut Session,
        path: &ViewPath,
        segment: PathSegment,
        warm_up: usize,
        mut keeps_drawing: impl FnMut() -> bool,
    ) -> Result<Self> {
        let mut block = Self {
            deliveries: Vec::new(),
            timings: Vec::new(),
            shares: Vec::new(),
            plan: session.plan().clone(),
            timeline: Vec::new(),
            picture: None,
            is_pipelined: segment.is_pipelined,
        };
        let warm_up = if segment.is_pipelined { warm_up } else { 0 };
        let timed = warm_up..warm_up + segment.frames;
        if warm_up == 0 {
            block.deliveries.push(Instant::now());
        }
        let mut submitted = 0;
        for index in 0.. {
            let goes_on = index < timed.end || keeps_drawing();
            let most = if segment.is_pipelined { usize::MAX } else { timed.end.max(index + 1) };
            while goes_on && submitted < most && session.has_room() {
                let step = submitted as f64 - warm_up as f64;
                session.submit(&path.at(segment.start + step * segment.stride))?;
                submitted += 1;
            }
            let Some(frame) = session.next_frame()? else { break };
            if (timed.start..=timed.end).contains(&(index + 1)) {
                block.deliveries.push(Instant::now());
            }
            if timed.contains(&index) {
                if index - timed.start < FRAMES_SHOWN {
                    block.timeline.extend(Slice::of(&frame));
                }
                block.timings.push(frame.timings().clone());
                frame.shares().clone_into(&mut block.shares);
                session.plan().clone_into(&mut block.plan);
                block.picture.get_or_insert(frame);
            }
        }
        Ok(block)
    }

    /// Frames per second: the slope of a line fitted to the deliveries, which unlike the first and
    /// the last alone is not thrown by frames that arrive in pairs. A block that is not pipelined
    /// counts whole.
    pub fn rate(&self) -> f64 {
        if let ([start, .., end], false) = (&self.deliveries[..], self.is_pipelined) {
            return self.timings.len() as f64 / (*end - *start).as_secs_f64().max(1e-9);
        }
        let middle = (self.deliveries.len() - 1) as f64 / 2.0;
        let mut moment = 0.0;
        let mut variance = 0.0;
        for (index, delivery) in self.deliveries.iter().enumerate() {
            moment += (index as f64 - middle) * (*delivery - self.deliveries[0]).as_secs_f64();
            variance += (index as f64 - middle).powi(2);
        }
        variance / moment.max(1e-9)
    }
}
