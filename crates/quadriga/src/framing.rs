//! What a frame's images show: all of one picture, a window of it, or one for each eye.

use std::sync::atomic::{AtomicBool, Ordering};

use quadriga_gpu::Rect;

use crate::{Error, Result};

/// The piece of the whole picture that a [`Part`](crate::Part)'s images show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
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

/// What all parts of a frame share. It notes what the renderer asks of it, because one that never
/// asks would draw a wrong picture.
#[derive(Debug)]
pub(crate) struct Framing {
    pub window: Window,
    pub is_stereo: bool,
    asked_window: AtomicBool,
    asked_eye: AtomicBool,
}

impl Framing {
    pub fn new(window: Window, is_stereo: bool) -> Self {
        Self { window, is_stereo, asked_window: false.into(), asked_eye: false.into() }
    }

    /// Of one eye's images.
    pub fn size(&self) -> [u32; 2] {
        [self.window.area.width, self.window.area.height]
    }

    pub fn note_window(&self) {
        self.asked_window.store(true, Ordering::Relaxed);
    }

    pub fn note_eye(&self) {
        self.asked_eye.store(true, Ordering::Relaxed);
    }

    /// Call it once the frame has been declared.
    pub fn check_heeded(&self) -> Result<()> {
        let ignores = |what, method| {
            let cause = format!("the renderer cannot draw {what}: it never calls Part::{method}");
            Err(Error::Setting(cause))
        };
        if !self.window.is_whole() && !self.asked_window.load(Ordering::Relaxed) {
            ignores("a picture in tiles", "window")
        } else if self.is_stereo && !self.asked_eye.load(Ordering::Relaxed) {
            ignores("in stereo", "eye")
        } else {
            Ok(())
        }
    }
}
