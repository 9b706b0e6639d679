//! Recording one drawing on several threads. Each piece has command buffers of its own, in which
//! it draws over what the piece before has stored.

use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;

use super::{Attachment, Commands, Cull, Load};
use crate::error::require;
use crate::thread_pool::LazyThreadPool;
use crate::{Access, Barrier, Error, Image, Rect, Result};

/// The result of `work` for each piece, in order. The caller's thread is one of the `threads`.
fn on_threads<T: Send>(pieces: usize, threads: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    const MOST_THREADS: usize = 32;
    static HELPERS: LazyThreadPool = LazyThreadPool::new("record", MOST_THREADS);
    let results: Vec<_> = (0..pieces).map(|_| Mutex::new(None)).collect();
    let taken = AtomicUsize::new(0);
    let take_pieces = || {
        while let piece = taken.fetch_add(1, Ordering::Relaxed)
            && let Some(result) = results.get(piece)
        {
            *result.lock() = Some(work(piece));
        }
    };
    match HELPERS.pool() {
        Some(pool) => pool.in_place_scope(|scope| {
            (1..threads.min(pieces)).for_each(|_| scope.spawn(|_| take_pieces()));
            take_pieces();
        }),
        None => take_pieces(),
    }
    results.into_iter().filter_map(Mutex::into_inner).collect()
}

impl Commands {
    /// Calls `draw` with each number below `pieces`, on up to so many `threads`, each of which
    /// takes the next piece when it is free. The GPU runs the pieces in the order of their numbers,
    /// whichever is recorded first.
    ///
    /// Drawing must have begun. Each piece, and what follows them, starts as a drawing does: with
    /// nothing bound, and the first scissor and facing. If a target is not
    /// [stored](Attachment::store), the pieces may be recorded in turn on this thread.
    #[doc(alias("secondary command buffer", "multithreaded recording"))]
    pub fn draw_in_parallel<E: From<Error> + Send>(
        &mut self,
        pieces: usize,
        threads: usize,
        draw: impl Fn(usize, &mut Self) -> std::result::Result<(), E> + Sync,
    ) -> std::result::Result<(), E> {
        let drawing = self.drawing()?;
        let area = drawing.area;
        let targets = match &drawing.stored {
            Some(targets) if pieces > 1 => targets.clone(),
            _ => {
                for piece in 0..pieces {
                    self.reset_drawing()?;
                    draw(piece, self)?;
                }
                return Ok(self.reset_drawing()?);
            }
        };
        let gpu = self.gpu.clone();
        let queue = self.queue;
        let action = self.action;
        let record = |piece| {
            let mut commands = gpu.commands(queue)?;
            commands.resume_drawing(&targets, area)?;
            draw(piece, &mut commands)?;
            commands.end_drawing()?;
            commands.end()?;
            Ok(commands)
        };
        let recorded = on_threads(pieces, threads, record);
        let recorded = recorded.into_iter().collect::<std::result::Result<Vec<Self>, E>>()?;
        self.end_drawing()?;
        self.split()?;
        self.action = action;
        recorded.into_iter().try_for_each(|piece| self.append(piece))?;
        Ok(self.resume_drawing(&targets, area)?)
    }

    fn append(&mut self, piece: Self) -> Result<()> {
        // The caller's closure could have swapped in any other commands.
        self.check_owner(piece.gpu.device(), "a piece of the drawing")?;
        require!(piece.presentation.is_none(), "a piece of a drawing cannot present");
        require!(piece.recording.interludes.is_empty(), "a piece cannot have an interlude");
        self.host_buffers.extend(piece.host_buffers);
        self.uses_indirect_buffers |= piece.uses_indirect_buffers;
        self.recording.append(piece.recording, self.action)
    }

    fn resume_drawing(&mut self, targets: &[Image], area: Rect) -> Result<()> {
        let again = |image: &Image| match image.desc().format.is_depth() {
            true => Barrier::new(Access::DEPTH_TARGET, Access::DEPTH_TARGET),
            false => Barrier::new(Access::COLOR_TARGET, Access::COLOR_TARGET),
        };
        let barriers: Vec<_> = targets.iter().map(|image| (image, again(image))).collect();
        self.barriers(&barriers, &[])?;
        let kept: Vec<_> = targets.iter().map(|image| Attachment::new(image, Load::Keep)).collect();
        self.begin_drawing(&kept, area)
    }

    /// Leaves the drawing as it was when it began.
    pub(super) fn reset_drawing(&mut self) -> Result<()> {
        let drawing = self.drawing()?;
        drawing.vertex_buffers = 0;
        drawing.indices = None;
        let area = drawing.area;
        self.bound = Default::default();
        self.set_scissor(area)?;
        self.set_facing(Cull::None, false)
    }
}
