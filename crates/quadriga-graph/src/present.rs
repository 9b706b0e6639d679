//! Presenting as passes of a graph.

use quadriga_gpu::{Access, Rect, Swapchain};

use crate::signal::WORD_BYTES;
use crate::{Graph, ImageId};

impl Graph {
    /// Shows `area` of an image in a window, wherever the image was drawn. Successive frames reach
    /// the window in order.
    pub fn present(&mut self, image: ImageId, area: Rect, swapchain: &Swapchain) {
        self.present_in_step(&[(image, area, swapchain)]);
    }

    /// Presents to several windows with a swap barrier: none shows its image before all are ready.
    #[doc(alias("swap barrier", "swap lock", "frame lock"))]
    pub fn present_in_step(&mut self, windows: &[(ImageId, Rect, &Swapchain)]) {
        // A GPU waits for another only by reading from it, so each writes a word when it is ready.
        let mut signals = Vec::new();
        for &(image, _, swapchain) in windows.iter().filter(|_| windows.len() > 1) {
            let signal = self.buffer("ready", WORD_BYTES);
            (self.pass("ready").on(swapchain.gpu().index()))
                .read_as(image, Access::COPY_SOURCE)
                .write_as(signal, Access::COPY_DESTINATION)
                .record(move |pass| {
                    let signal = pass.buffer(signal)?;
                    Ok(pass.fill_buffer(signal, 1)?)
                });
            signals.push(signal);
        }
        for &(image, area, swapchain) in windows {
            let pass = self.pass("present").on(swapchain.gpu().index());
            let pass = signals
                .iter()
                .fold(pass, |pass, &signal| pass.read_as(signal, Access::COPY_SOURCE));
            let swapchain = swapchain.clone();
            pass.read_as(image, Access::COPY_SOURCE).always().in_order().submit_after().record(
                move |pass| {
                    let image = pass.image(image)?;
                    Ok(pass.present(image, area, &swapchain)?)
                },
            );
        }
    }
}
