use std::num::NonZero;
use std::sync::Arc;

use super::CommandList;
use super::replay::Replay;
use crate::{Pass, PassBuilder, Result};

/// Fewer draws are recorded sooner than a thread starts.
const DRAWS_PER_THREAD: usize = 1024;
/// Each thread's piece loads and stores the targets, which a tiling GPU pays for.
const MOST_THREADS: usize = 8;

/// The commands of several lists in the order of their keys, for a pass to
/// [broadcast](PassBuilder::broadcast). Clones are cheap, and can serve in any number of frames
/// unless they name resources of a graph.
#[derive(Clone)]
pub struct SortedCommands {
    lists: Arc<[CommandList]>,
    /// Each command's key, list and position.
    order: Arc<Vec<(u64, u32, u32)>>,
    threads: Option<usize>,
}

impl SortedCommands {
    /// Merges lists. Commands with one key keep the order of the lists, and within each their own.
    pub fn new(lists: impl IntoIterator<Item = CommandList>) -> Self {
        let lists: Arc<[CommandList]> = lists.into_iter().collect();
        let mut order = Vec::with_capacity(lists.iter().map(|list| list.order.len()).sum());
        for (list, CommandList { order: own, .. }) in (0..).zip(&*lists) {
            order.extend(own.iter().map(|&(key, position)| (key, list, position)));
        }
        // A stable sort finds the runs that are sorted already.
        order.sort_by_key(|&(key, ..)| key);
        Self { lists, order: Arc::new(order), threads: None }
    }

    /// Limits the threads that turn the draws into one GPU's own commands. By default the GPUs of
    /// the pass share the cores, up to 8 each.
    #[must_use]
    pub fn threads(self, most: usize) -> Self {
        Self { threads: Some(most), ..self }
    }

    /// How many threads are worth starting for each of so many GPUs.
    fn pieces(&self, gpus: usize) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        match self.order.len() / DRAWS_PER_THREAD {
            0 | 1 => 1,
            most => self
                .threads
                .unwrap_or_else(|| (cores() / gpus.max(1)).min(MOST_THREADS))
                .clamp(1, most),
        }
    }

    fn record(&self, piece: usize, pieces: usize, pass: &mut Pass<'_>) -> Result<()> {
        let [start, end] = [piece, piece + 1].map(|cut| self.order.len() * cut / pieces);
        let mut replay = Replay::default();
        self.order[start..end].iter().try_for_each(|&(_, list, position)| {
            let list = &self.lists[list as usize];
            replay.run(pass, list, &list.commands[position as usize])
        })
    }
}

impl From<CommandList> for SortedCommands {
    fn from(list: CommandList) -> Self {
        Self::new([list])
    }
}

impl PassBuilder<'_> {
    /// Adds the pass to its graph, with commands that every GPU of its mask runs on its own
    /// resources.
    pub fn broadcast(mut self, commands: impl Into<SortedCommands>) {
        let commands = commands.into();
        let pieces = if self.draws() { commands.pieces(self.declared.gpus.len()) } else { 1 };
        self.declared.stores = pieces > 1;
        self.record(move |pass| match pieces {
            1 => commands.record(0, 1, pass),
            _ => pass.in_parallel(pieces, |piece, pass| commands.record(piece, pieces, pass)),
        });
    }
}
