//! Draws the one triangle of a full-screen pass.

use quadriga::graph::{Pass, Region, Result};

/// Runs the bound full-screen pipeline on each rectangle of a region.
pub(crate) fn draw(pass: &mut Pass<'_>, region: &Region) -> Result<()> {
    for &rect in region.rects() {
        pass.set_scissor(rect)?;
        pass.draw(0..3, 0..1)?;
    }
    Ok(())
}
