//! The short names by which a plan chooses the common splits.

/// The split strategy: how the drawing of a frame is divided. None changes the picture.
///
/// Each variant stands for one of the [built-in strategies](crate::split::STRATEGIES). Any other
/// strategy, such as one of your own, is chosen with
/// [`Plan::from_strategy`](crate::Plan::from_strategy).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "decomposition")]
pub enum Split {
    /// Left to the team's auto-tuner. It starts with sort-first on several GPUs, and in a sequence
    /// goes on to whatever it [predicts](crate::planner) and measures to be best. The GPUs, the
    /// primary, the offloads and the shares are its choice too, unless the plan gives them.
    #[default]
    #[doc(alias = "auto-tuning")]
    Auto,
    /// Not at all: the primary GPU draws everything.
    Single,
    /// Split-frame rendering, by screen: each GPU draws some of the pixels.
    #[doc(alias("SFR", "split-frame rendering", "image-space decomposition"))]
    SortFirst,
    /// Depth compositing, by data: each GPU draws some of the geometry, and the nearest surface wins.
    #[doc(alias("depth compositing", "database decomposition", "object-space decomposition"))]
    SortLast,
    /// Alternate-frame rendering, by time: each GPU draws whole frames.
    #[doc(alias("AFR", "alternate-frame rendering", "DPlex"))]
    Alternate,
    /// Sort-first between groups of GPUs, and sort-last within each group.
    Hybrid,
    /// Supersampling across GPUs, by sample: each GPU draws some of the samples of every pixel.
    #[doc(alias("supersampling", "SSAA"))]
    Subpixel,
    /// Multi-view rendering: each GPU draws whole [eyes](crate::Plan::stereo), or whole displays of
    /// a [wall](crate::Plan::wall). With only one view, the GPUs take turns.
    #[doc(alias("multi-view", "stereo decomposition", "display wall"))]
    Views,
    /// The strategy that the plan was [made from](crate::Plan::from_strategy), which has no variant
    /// of its own. A team refuses a plan that says this and was made from no such strategy.
    Custom,
}

impl Split {
    /// Every variant that stands for a strategy by itself, which is all but [`Split::Custom`].
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Single,
        Self::SortFirst,
        Self::SortLast,
        Self::Alternate,
        Self::Hybrid,
        Self::Subpixel,
        Self::Views,
    ];
}
