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

pub(crate) fn compile(graph: &Graph, machine: &Machine) -> Result<Schedule> {
    check::declarations(graph, machine)?;
    let flow = order::Flow::of(graph)?;
    let lower::Lowered { mut steps, slots, transfers } = lower::lower(graph, machine, &flow);
    let slots = reuse::share_slots(&mut steps, slots);
    barriers::derive(&mut steps, &slots);
    Ok(Schedule { batches: batches::cut(graph, steps, &slots), slots, transfers })
}
