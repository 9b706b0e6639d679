//! Movable work, as a renderer describes it.

/// Work that a renderer lets a plan move; see [`Renderer::tasks`](crate::Renderer::tasks).
///
/// A task describes itself, so that the [planner](crate::planner) can predict what moving it
/// gains and [`Split::Auto`](crate::Split::Auto) can move it. The description says what the work
/// divides by, what it sends and when its result is needed. Its cost is measured. A description
/// changes only predictions: it is the renderer that declares the passes, where
/// [`Part::task`](crate::Part::task) says.
///
/// ```
/// use quadriga::Task;
///
/// // Each frame draws the particles that the frame before it computed.
/// let particles = Task::new("particles", 1).sends_bytes(4096 * 32).runs_ahead();
///
/// // Each of three lamps draws the scene to a map, and makes a mask of the screen from that.
/// let lamps = Task::new("lamps", 3)
///     .divides_by_data()
///     .screen_passes(&["lamp mask"])
///     .sends_bits_per_pixel(8)
///     .may_be_late();
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Task {
    /// What an [`Offload`](crate::Offload) calls it.
    pub name: String,
    /// How many pieces it has that can each run on a GPU of their own, such as lights.
    pub items: usize,
    /// `None` until the renderer has described anything.
    pub(crate) description: Option<TaskDescription>,
}

/// What the builder methods of [`Task`] have said.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct TaskDescription {
    pub divides_by: DivisionAxis,
    pub screen_passes: &'static [&'static str],
    pub bytes: u64,
    pub bits_per_pixel: u32,
    pub runs_ahead: bool,
    pub may_be_late: bool,
}

/// What some work divides by while it is not offloaded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum DivisionAxis {
    #[default]
    Nothing,
    Data,
    Screen,
}

impl Task {
    /// The name of the task that [`Renderer::post`](crate::Renderer::post) is. The team adds it.
    pub const POST: &str = "post";

    /// A task of so many items, which may be none in this frame.
    ///
    /// Unless the methods below say otherwise, it divides by nothing: each GPU that draws does all
    /// of it, before the drawing that needs it. Its result is small, and is never late. A task
    /// named `shadows` or `compute` on which none of them is called is taken to be like
    /// [`Shadows`](crate::planner::Shadows) or [`Compute`](crate::planner::Compute).
    pub fn new(name: impl Into<String>, items: usize) -> Self {
        Self { name: name.into(), items, description: None }
    }

    /// Says that it draws the renderer's data, as a shadow map does, and that shading needs the
    /// result. GPUs that divide the data each do their share of it, and GPUs that divide the
    /// screen each do all of it. A GPU to which it is offloaded must hold all of the data.
    #[must_use]
    pub fn divides_by_data(self) -> Self {
        self.describe(|it| it.divides_by = DivisionAxis::Data)
    }

    /// Says that it works on each pixel from the picture's depth, as ambient occlusion does, and
    /// that shading needs the result. Each GPU does it for its own region. A GPU to which it is
    /// offloaded is sent the depth.
    #[must_use]
    pub fn divides_by_screen(self) -> Self {
        self.describe(|it| it.divides_by = DivisionAxis::Screen)
    }

    /// Says that it ends with the passes of these names, which
    /// [divide by screen](Self::divides_by_screen) whatever its other passes do. They read the
    /// result of those others, and it is their own result that is sent.
    #[must_use]
    pub fn screen_passes(self, names: &'static [&'static str]) -> Self {
        self.describe(|it| it.screen_passes = names)
    }

    /// Says how many bytes one offloaded item sends in a frame to the GPUs that draw.
    #[must_use]
    pub fn sends_bytes(self, bytes: u64) -> Self {
        self.describe(|it| it.bytes = bytes)
    }

    /// Says how many bits one offloaded item sends for each pixel of the picture.
    #[must_use]
    pub fn sends_bits_per_pixel(self, bits: u32) -> Self {
        self.describe(|it| it.bits_per_pixel = bits)
    }

    /// Says that, once offloaded, each frame [keeps](quadriga_graph::Graph::keep) the result that
    /// the next one needs, so that no frame waits for it. The picture stays the same.
    #[must_use]
    pub fn runs_ahead(self) -> Self {
        self.describe(|it| it.runs_ahead = true)
    }

    /// Says that the renderer uses the result of the frame before when a
    /// [placement is late](crate::Placement::is_late). That changes the picture, so the planner
    /// lists such plans but a team never takes one by itself.
    #[must_use]
    pub fn may_be_late(self) -> Self {
        self.describe(|it| it.may_be_late = true)
    }

    fn describe(mut self, change: impl FnOnce(&mut TaskDescription)) -> Self {
        change(self.description.get_or_insert_default());
        self
    }
}
