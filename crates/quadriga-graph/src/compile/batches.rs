//! Cuts each queue's steps into submissions: after a step that another queue waits for, and
//! before a step that waits, so that nothing is held up by work that it does not need.

use std::collections::{HashMap, HashSet};

use crate::Graph;
use crate::machine::Queue;
use crate::pass::Action;
use crate::schedule::{Batch, Lifetime, Op, Slot, Step};

/// A queue's latest batch.
#[derive(Clone, Copy, PartialEq)]
struct LatestBatch {
    batch: usize,
    /// Whether it should take no more steps.
    ended: bool,
}

pub(super) fn cut(graph: &Graph, steps: Vec<Step>, slots: &[Slot]) -> Vec<Batch> {
    let mut awaited = vec![false; steps.len()];
    steps.iter().flat_map(|step| &step.needs).for_each(|&step| awaited[step] = true);

    let mut batches: Vec<Batch> = Vec::new();
    let mut batch_of: Vec<usize> = Vec::with_capacity(steps.len());
    let mut latest: HashMap<Queue, LatestBatch> = HashMap::new();
    // For each pair of queues, the latest batch of the second that the first has waited for.
    let mut waited: HashMap<(Queue, Queue), usize> = HashMap::new();
    // The recalling passes that each queue has waited for.
    let mut recalled: HashSet<(Queue, usize)> = HashSet::new();
    for (index, step) in steps.into_iter().enumerate() {
        let queue = step.queue;
        let mut needs: Vec<usize> = step.needs.iter().map(|&step| batch_of[step]).collect();
        needs.sort_unstable_by(|a, b| b.cmp(a));
        needs.retain(|&batch| {
            let pair = (queue, batches[batch].queue);
            let is_new = waited.get(&pair).is_none_or(|&earlier| earlier < batch);
            if is_new {
                waited.insert(pair, batch);
            }
            is_new
        });

        let unfinished = step.uses.iter().filter_map(|used| match slots[used.slot].lifetime {
            Lifetime::Recalled(pass) => {
                matches!(graph.passes[pass].action, Action::Recall { is_ready: false, .. })
                    .then_some(pass)
            }
            _ => None,
        });
        let recalls: Vec<usize> =
            unfinished.filter(|&pass| recalled.insert((queue, pass))).collect();
        let joins = |batch: &Batch| {
            needs.is_empty() && recalls.is_empty() && batch.is_background == step.is_background
        };

        // One pass's results leave together, which saves the receiver a wake-up for each.
        let sends = |step: &Step| matches!(step.op, Op::Send(_) | Op::Pack(_));
        let follows_send = |batch: usize| {
            sends(&step)
                && batch_of.last() == Some(&batch)
                && batches[batch].steps.last().is_some_and(sends)
        };
        let batch = match latest.get(&queue) {
            Some(&LatestBatch { batch, ended })
                if joins(&batches[batch]) && (!ended || follows_send(batch)) =>
            {
                batch
            }
            _ => {
                batches.push(Batch {
                    queue,
                    steps: Vec::new(),
                    waits: needs,
                    recalls,
                    is_background: step.is_background,
                });
                batches.len() - 1
            }
        };
        let was_ended = latest.get(&queue) == Some(&LatestBatch { batch, ended: true });
        let submit_after = matches!(step.op, Op::Pass(pass) if graph.passes[pass].submit_after);
        let ended = was_ended || awaited[index] || submit_after;
        latest.insert(queue, LatestBatch { batch, ended });
        batches[batch].steps.push(step);
        batch_of.push(batch);
    }
    batches
}
