pub use base as low;
pub use base::Device;
pub use shapes::Size;

mod shapes {
    #[derive(Clone, Copy)] pub struct Size { pub width: u32 }
}

pub const LIMIT: u32 = 8;

#[repr(C)]
pub struct Vertex { pub x: f32, pub y: f32 }

#[non_exhaustive]
pub struct Options { pub fast: bool }

pub enum Split { Screen, Data }

pub struct Team<R> { renderer: R, count: usize }

impl<R: Clone> Team<R> {
    pub fn resize(&mut self, size: Size) -> base::Result<()> { todo!() }
    pub fn name<'a>(&self, given: &'a str) -> &'a str { given }
}

pub trait Renderer {
    fn draw(&self);
    fn rest(&self) {}
}

impl Renderer for Size { fn draw(&self) {} }

pub const fn open(index: u32) -> Device { Device }

pub fn show<T: ?Sized>(value: &T) {}
