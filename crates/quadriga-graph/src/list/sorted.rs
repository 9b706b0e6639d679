use std::iter;
use std::num::NonZero;
use std::ops::Range;
use std::sync::Arc;

use super::CommandList;
use super::replay::Replay;
use crate::{Pass, PassBuilder, Result};

/// Recording fewer draws than this takes less time than waking a thread for them.
const DRAWS_PER_THREAD: usize = 1024;
/// Each piece loads and stores the targets, which a tiling GPU pays for.
const MOST_THREADS: usize = 8;
/// Each thread adds one piece of each of these relative lengths. Cores differ in speed, and short
/// pieces at the end let a fast one take over from a slow one.
const PIECE_LENGTHS: [usize; 3] = [6, 3, 1];

/// A sorted render queue: the commands of several lists in the order of their keys.
///
/// A pass can [broadcast](PassBuilder::broadcast) them. Clones are cheap, and can serve in any
/// number of frames unless they name resources of a graph.
#[derive(Clone)]
#[doc(alias = "render queue")]
pub struct SortedCommands {
    lists: Arc<Vec<CommandList>>,
    order: Arc<Vec<SortEntry>>,
    threads: Option<usize>,
}

/// A command's sort key, and where the command is.
struct SortEntry {
    key: u64,
    list: u32,
    position: u32,
}

impl SortedCommands {
    /// Merges lists. Commands with one key keep the order of the lists, and within each their own.
    pub fn new(lists: impl IntoIterator<Item = CommandList>) -> Self {
        let lists = Arc::new(Vec::from_iter(lists));
        let mut order = Vec::with_capacity(lists.iter().map(|list| list.order.len()).sum());
        for (list, CommandList { order: own, .. }) in (0..).zip(&*lists) {
            order.extend(own.iter().map(|&(key, position)| SortEntry { key, list, position }));
        }
        // A stable sort finds the runs that are sorted already.
        order.sort_by_key(|entry| entry.key);
        Self { lists, order: Arc::new(order), threads: None }
    }

    /// Limits the threads that turn the draws into one GPU's own commands. By default the GPUs of
    /// the pass share the cores, up to 8 each.
    #[must_use]
    pub fn threads(self, most: usize) -> Self {
        Self { threads: Some(most), ..self }
    }

    /// Gives the lists back, [cleared](CommandList::clear), for another frame to fill. There are
    /// none while a clone lives, as one does in a frame that is in flight, and for a moment after.
    pub fn recycle(self) -> Vec<CommandList> {
        let mut lists = Arc::into_inner(self.lists).unwrap_or_default();
        lists.iter_mut().for_each(CommandList::clear);
        lists
    }

    /// How many threads are worth having for each of so many GPUs.
    fn threads_for(&self, gpus: usize) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        match self.order.len() / DRAWS_PER_THREAD {
            0 | 1 => 1,
            most => self
                .threads
                .unwrap_or_else(|| (cores() / gpus.max(1)).min(MOST_THREADS))
                .clamp(1, most),
        }
    }

    /// The positions in the order of the pieces that so many threads share.
    fn pieces(&self, threads: usize) -> Vec<Range<usize>> {
        let lengths = PIECE_LENGTHS.iter().flat_map(|&length| iter::repeat_n(length, threads));
        let whole = lengths.clone().sum::<usize>();
        let mut done = 0;
        let cut = |done: usize| self.order.len() * done / whole;
        let piece = |length| {
            done += length;
            cut(done - length)..cut(done)
        };
        lengths.map(piece).collect()
    }

    fn record(&self, piece: Range<usize>, pass: &mut Pass<'_>) -> Result<()> {
        let mut replay = Replay::default();
        self.order[piece].iter().try_for_each(|&SortEntry { list, position, .. }| {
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
        let gpus = self.declared.gpus.len();
        let threads = if self.draws() { commands.threads_for(gpus) } else { 1 };
        self.declared.always_stores = threads > 1;
        self.record(move |pass| {
            if threads == 1 {
                return commands.record(0..commands.order.len(), pass);
            }
            let pieces = commands.pieces(threads);
            let record =
                |nth: usize, pass: &mut Pass<'_>| commands.record(pieces[nth].clone(), pass);
            pass.in_parallel(pieces.len(), threads, record)
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draws(count: u64) -> SortedCommands {
        let mut list = CommandList::new();
        list.push(&7u32);
        (0..count).for_each(|key| list.draw(key, 0..3, 0..1));
        list.into()
    }

    #[test]
    fn pieces_hold_each_draw_once_and_the_last_are_the_shortest() {
        for (count, threads) in [(2048, 2), (5003, 3), (9999, 8)] {
            let pieces = draws(count).pieces(threads);
            assert!(pieces.iter().cloned().flatten().eq(0..count as usize));
            assert!(pieces[0].len() > 5 * pieces[pieces.len() - 1].len());
        }
    }

    #[test]
    fn lists_come_back_empty_with_their_memory_once_nothing_else_has_them() {
        let commands = draws(100);
        assert!(commands.clone().recycle().is_empty());
        let mut list = commands.recycle().pop().unwrap();
        assert!(list.commands.is_empty() && list.commands.capacity() >= 100);
        list.draw(5, 0..3, 0..1);
        assert_eq!((&list.order[..], list.commands[0].pushed.len()), (&[(5, 0)][..], 0));
    }
}
