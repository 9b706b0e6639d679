//! What a frame's images show: all of one picture, a window of it, or one for each eye.

use std::sync::atomic::{AtomicBool, Ordering};

use quadriga_gpu::Rect;

use crate::{Error, Result};

/// A tile's sub-viewport: the piece of the whole picture that a [`Part`](crate::Part)'s images show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias("sub-viewport", "tile", "crop window"))]
pub struct Window {
    /// The width and height of the whole picture; in stereo, of one eye's.
    pub picture: [u32; 2],
    /// Where the images lie in it. The corner is a multiple of 8, and of the largest power of two
    /// within the [reach](crate::Renderer::post_reach), so dithers and halved images line up.
    pub area: Rect,
}

/// One of the two views of a [stereo](crate::Plan::stereo) picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Eye {
    /// Shown in the left half.
    Left,
    /// Shown in the right half.
    Right,
}

impl Window {
    /// All of a picture of this size.
    pub fn whole(picture: [u32; 2]) -> Self {
        Self { picture, area: Rect::sized(picture[0], picture[1]) }
    }

    pub(crate) fn is_whole(&self) -> bool {
        *self == Self::whole(self.picture)
    }
}

impl Eye {
    /// Which way it lies from the middle of the head: -1 or 1 along the camera's right.
    pub fn side(self) -> f64 {
        if self == Self::Left { -1.0 } else { 1.0 }
    }

    /// The views of a frame, from the left.
    pub(crate) fn all(is_stereo: bool) -> &'static [Option<Self>] {
        if is_stereo { &[Some(Self::Left), Some(Self::Right)] } else { &[None] }
    }
}

/// The window and the eyes that all parts of a frame share. It notes whether the renderer queries
/// them, because one that never does would draw a wrong picture.
#[derive(Debug)]
pub(crate) struct ViewLayout {
    pub window: Window,
    pub is_stereo: bool,
    window_queried: AtomicBool,
    eye_queried: AtomicBool,
}

impl ViewLayout {
    pub fn new(window: Window, is_stereo: bool) -> Self {
        Self { window, is_stereo, window_queried: false.into(), eye_queried: false.into() }
    }

    /// The size of one eye's images.
    pub fn size(&self) -> [u32; 2] {
        [self.window.area.width, self.window.area.height]
    }

    pub fn note_window(&self) {
        self.window_queried.store(true, Ordering::Relaxed);
    }

    pub fn note_eye(&self) {
        self.eye_queried.store(true, Ordering::Relaxed);
    }

    /// Fails if the renderer has declared the whole frame without a query that it needed.
    pub fn check_queried(&self) -> Result<()> {
        let ignores = |what, method| {
            let cause = format!("the renderer cannot draw {what}: it never calls Part::{method}");
            Err(Error::Setting(cause))
        };
        if !self.window.is_whole() && !self.window_queried.load(Ordering::Relaxed) {
            ignores("a picture in tiles", "window")
        } else if self.is_stereo && !self.eye_queried.load(Ordering::Relaxed) {
            ignores("in stereo", "eye")
        } else {
            Ok(())
        }
    }
}

/// The displays of a wall that shows a picture of this size, row by row.
pub(crate) fn displays(size: [u32; 2], wall: [u32; 2]) -> impl Iterator<Item = Rect> {
    (0..wall[0] * wall[1]).map(move |index| {
        let edge = |axis: usize, nth: u32| {
            (u64::from(size[axis]) * u64::from(nth) / u64::from(wall[axis])) as u32
        };
        let column = index % wall[0];
        let row = index / wall[0];
        let x = edge(0, column);
        let y = edge(1, row);
        Rect::new(x, y, edge(0, column + 1) - x, edge(1, row + 1) - y)
    })
}
