//! The purposes for which geometry is drawn, and the formats of their targets.

use quadriga::gpu::Format;

/// The G-buffer holds a surface in one texel, as `deferred.wgsl` packs it.
pub(crate) const GBUFFER_FORMAT: Format = Format::Rgba32Uint;
pub(crate) const TRANSPARENT_FORMAT: Format = Format::Rgba16Float;
/// How many transparent layers depth peeling keeps apart. Those behind them are summed.
pub(crate) const PEELED_LAYERS: usize = 3;

/// What a pass draws geometry for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum DrawPhase {
    /// Writes shaded colour and depth.
    Forward,
    /// Writes depth alone, from which shadow masks are made before anything is shaded.
    DepthPrepass,
    /// Writes shaded colour where the depth prepass found the nearest surface.
    ForwardAfterPrepass,
    /// Writes depth and the G-buffer, for deferred lighting.
    GBuffer,
    /// Writes the depth that a light sees.
    Shadow,
    /// Finds the nearest transparent surface.
    FirstPeel,
    /// Finds the nearest transparent surface behind the layer that was peeled last.
    NextPeel,
    /// Sums all transparent surfaces behind the layer that was peeled last.
    RemainingLayers,
}
