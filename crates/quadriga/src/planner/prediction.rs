//! What the cost model says of one plan.

use quadriga_graph::simulate::Forecast;

use crate::Plan;

/// How a long sequence of frames would go under one plan. Times are in seconds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction {
    /// The plan, with its GPUs and its primary named.
    pub plan: Plan,
    /// The mean time between frames.
    pub frame_time: f64,
    /// From a frame's submission to its delivery, with all frames in flight.
    pub latency: f64,
    /// Against the fastest GPU alone.
    pub speed_up: f64,
    /// Each GPU's share of the drawing, by GPU index.
    pub shares: Vec<f64>,
    /// Each GPU's work in a frame.
    pub busy: Vec<f64>,
    /// The bytes that each GPU would hold.
    pub memory: Vec<u64>,
    /// Whether each GPU can hold them.
    pub fits: bool,
    /// Why it is as fast as it is, in plain words.
    pub reason: String,
    pub(super) forecast: Forecast,
}
