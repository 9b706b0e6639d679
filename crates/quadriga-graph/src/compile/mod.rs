//! Turns a graph into a schedule, one stage per file. Nothing here touches a GPU.

mod barriers;
mod batches;
mod check;
mod lower;
mod order;
mod reuse;
#[cfg(test)]
mod tests;

use crate::{Graph, Machine, Result, Schedule};

impl Graph {
    /// Works out how `machine` would run the graph. This needs no GPU.
    pub fn compile(&self, machine: &Machine) -> Result<Schedule> {
        check::declarations(self, machine)?;
        let flow = order::Flow::of(self)?;
        let lower::Lowered { mut steps, slots, transfers } = lower::lower(self, machine, &flow);
        let slots = reuse::share_slots(&mut steps, slots);
        barriers::derive(&mut steps, &slots);
        Ok(Schedule { batches: batches::cut(self, steps, &slots), slots, transfers })
    }
}
