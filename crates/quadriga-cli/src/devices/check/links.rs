//! The self-test of a link.

use anyhow::{Context, Result, ensure};
use quadriga::gpu::{Access, BufferCopy, Gpus, LinkChoice};
use quadriga::graph::{Executor, Graph};

/// The link that a team would take, and the one that it falls back to.
pub const LINKS: [LinkChoice; 2] = [LinkChoice::Auto, LinkChoice::Staged];
const PATTERN_WORDS: u32 = 1 << 20;

/// Sends words that all differ through each kind of link, and names the kinds. With no `to`,
/// they go to the host.
pub fn send_pattern(gpus: &Gpus, from: usize, to: Option<usize>) -> Result<String> {
    let mut kinds = Vec::new();
    for (choice, nth) in LINKS.into_iter().zip(0..) {
        // Each transfer has its own pattern, since memory that is used again could hold an earlier one.
        let salt = (from << 16 | to.unwrap_or(0xff) << 8 | nth) as u32;
        let words = (0..PATTERN_WORDS).map(|word| word.wrapping_mul(0x9e37_79b9) ^ salt);
        let pattern: Vec<u8> = words.flat_map(u32::to_le_bytes).collect();
        let mut uploader = gpus[from].uploader()?;
        let source = uploader.buffer("pattern", &pattern, Access::COPY_SOURCE)?;
        uploader.finish()?;
        let all = [BufferCopy { from: 0, to: 0, bytes: pattern.len() as u64 }];
        let mut executor = Executor::new(gpus, choice)?;
        let mut graph = Graph::new();
        let kind = executor.open_link(from, to)?.to_string();
        let [sent, received] = ["sent", "received"].map(|name| graph.buffer(name, all[0].bytes));
        graph.pass("send").on(from).write_as(sent, Access::COPY_DESTINATION).record(move |pass| {
            let sent = pass.buffer(sent)?;
            Ok(pass.copy_buffer(&source, sent, &all)?)
        });
        let pass = graph.pass("receive").on(to.unwrap_or(from)).read_as(sent, Access::COPY_SOURCE);
        pass.write_as(received, Access::COPY_DESTINATION).record(move |pass| {
            let sent = pass.buffer(sent)?;
            let received = pass.buffer(received)?;
            Ok(pass.copy_buffer(sent, received, &all)?)
        });
        let readback = graph.read_back(received);
        executor.submit(graph)?;
        let arrived = executor.wait()?.and_then(|mut finished| finished.take(readback));
        ensure!(
            arrived.context("nothing arrived")?.starts_with(&pattern),
            "{kind} changed the bytes"
        );
        kinds.push(kind);
    }
    kinds.dedup();
    Ok(kinds.join(" and "))
}
