//! Declares passes that do nothing, and remembers what each would cost.

use quadriga_graph::{Graph, PassBuilder};

/// The simulator asks for a pass's cost by its name and GPU, so passes that share both are each
/// given their mean.
pub(super) struct PassCosts {
    /// By GPU index.
    totals: Vec<Vec<Total>>,
}

struct Total {
    name: String,
    seconds: f64,
    passes: f64,
}

impl PassCosts {
    pub fn new(gpus: usize) -> Self {
        Self { totals: (0..gpus).map(|_| Vec::new()).collect() }
    }

    /// Starts a pass that takes so many seconds on the GPU at this index.
    pub fn pass<'g>(
        &mut self,
        graph: &'g mut Graph,
        name: &str,
        gpu: usize,
        seconds: f64,
    ) -> PassBuilder<'g> {
        match self.totals[gpu].iter_mut().find(|total| total.name == name) {
            Some(total) => {
                total.seconds += seconds;
                total.passes += 1.0;
            }
            None => self.totals[gpu].push(Total { name: name.to_owned(), seconds, passes: 1.0 }),
        }
        graph.pass(name).on(gpu)
    }

    /// What a pass costs, unless it was declared elsewhere.
    pub fn seconds(&self, name: &str, gpu: usize) -> Option<f64> {
        let total = self.totals[gpu].iter().find(|total| total.name == name)?;
        Some(total.seconds / total.passes)
    }
}

/// Adds a pass without commands to its graph.
pub(super) fn finish(pass: PassBuilder<'_>) {
    pass.record(|_| Ok(()));
}
