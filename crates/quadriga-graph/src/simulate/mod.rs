//! Predicts how the executor would run a sequence of frames on a described machine. Nothing here
//! touches a GPU or a clock. Times are in seconds, and rates in bytes a second.

mod forecast;
mod price;
mod rates;
mod run;
#[cfg(test)]
mod tests;

pub use forecast::{Forecast, GpuForecast};
pub use price::PricedFrame;
pub use rates::{GpuRates, HostRates, PassCost};

use crate::{Graph, Machine, Result};

/// A discrete-event simulator of a described machine, on which frames can be tried out.
#[doc(alias("cost model", "performance model"))]
#[derive(Clone, Debug)]
pub struct Simulator {
    machine: Machine,
    host: HostRates,
    gpus: Vec<GpuRates>,
}

impl Simulator {
    /// A machine of these GPUs. Rates must be above zero.
    pub fn new(host: HostRates, gpus: Vec<GpuRates>) -> Self {
        let machine = gpus.iter().fold(Machine::default(), |all, gpu| all.with_gpu(&gpu.queues));
        Self { machine, host, gpus }
    }

    /// Compiles a graph that takes `build` seconds to declare, and finds what each submission
    /// costs. `cost` is given each pass's name, its GPU and the pixels that it samples; the time
    /// for what a pass copies is added to the answer.
    ///
    /// What the graph recalls is taken to be what was last kept under that name on that GPU.
    #[doc(alias = "estimate")]
    pub fn price(
        &self,
        graph: &Graph,
        build: f64,
        cost: impl Fn(&str, usize, u64) -> PassCost,
    ) -> Result<PricedFrame> {
        let schedule = graph.compile(&self.machine)?;
        Ok(PricedFrame::new(&self.host, &self.gpus, graph, &schedule, build, cost))
    }

    /// Runs frames that this simulator priced, with so many in flight. The first and the last
    /// `in_flight` of them fill and drain the pipeline, so give several times as many.
    pub fn run(&self, frames: &[&PricedFrame], in_flight: usize) -> Forecast {
        let in_flight = in_flight.max(1);
        let history = run::run(&self.host, &self.gpus, frames, in_flight);
        forecast::forecast(&history, frames, in_flight, self.gpus.len())
    }
}
