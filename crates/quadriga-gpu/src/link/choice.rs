//! The kinds of link, and how one is chosen.

use std::fmt;
use std::time::Instant;

use tracing::{debug, info};

use crate::{Error, Gpu, Result};

/// How a link moves bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkKind {
    /// Zero-copy: both ends use one host allocation, so the CPU copies nothing.
    #[doc(alias("zero-copy", "external memory"))]
    Shared,
    /// Each end has a buffer of its own, and the CPU copies between them.
    Staged,
    /// The sender copies straight into the memory of another GPU of its device group.
    Peer,
}

/// Which kind of link to open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkChoice {
    /// Peer copies within a device group, shared where the drivers promise it and it works, and
    /// otherwise staged.
    #[default]
    Auto,
    /// Shared, or an error.
    Shared,
    /// Staged.
    Staged,
}

impl fmt::Display for LinkKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Shared => "shared",
            Self::Staged => "staged",
            Self::Peer => "peer",
        })
    }
}

/// A kind of link that has passed its self-test.
struct Chosen {
    kind: LinkKind,
    /// Why it is this kind, as a clause that follows "because".
    reason: String,
}

impl LinkChoice {
    /// The best kind of link that this choice allows and that passes `self_test`. The link leads to
    /// the host if `to` is `None`.
    pub(super) fn choose_kind(
        self,
        from: &Gpu,
        to: Option<&Gpu>,
        self_test: impl Fn(LinkKind) -> Result<bool>,
    ) -> Result<LinkKind> {
        let start = Instant::now();
        let receiver = to.map_or("the host".into(), Gpu::to_string);
        let attempt = |kind, reason: &str| {
            let cause = match self_test(kind) {
                Ok(true) => return Ok(Chosen { kind, reason: reason.to_owned() }),
                Ok(false) => format!("a test pattern came through the {kind} link changed"),
                Err(error) if error.is_loss() || error.is_out_of_memory() => return Err(error),
                Err(error) => error.to_string(),
            };
            Err(Error::Link { from: from.to_string(), to: receiver.clone(), cause })
        };
        let fall_back = |error| match error {
            Error::Link { cause, .. } => attempt(LinkKind::Staged, &cause),
            other => attempt(LinkKind::Staged, &other.to_string()),
        };
        let unconfirmed = |gpu: &Gpu| gpu.adapter().workarounds.import_unconfirmed;
        let Chosen { kind, reason } = match self {
            Self::Auto if to.is_some_and(|to| from.is_linked_with(to)) => {
                attempt(LinkKind::Peer, "both are in one device group").or_else(fall_back)
            }
            Self::Auto if unconfirmed(from) || to.is_some_and(unconfirmed) => attempt(
                LinkKind::Staged,
                "a driver does not confirm that its buffers can use imported host memory",
            ),
            Self::Auto => {
                attempt(LinkKind::Shared, "importing host memory is supported and passed its test")
                    .or_else(fall_back)
            }
            Self::Shared => attempt(LinkKind::Shared, "that was asked for"),
            Self::Staged => attempt(LinkKind::Staged, "that was asked for"),
        }?;

        // Each executor opens links of its own, and the user needs to hear of a choice only once.
        let sentence = format!("The link from {from} to {receiver} is {kind}, because {reason}.");
        if from.note_logged_link(&sentence) {
            info!("{sentence}");
        }
        debug!("testing the link from {from} to {receiver} took {:.1?}", start.elapsed());
        Ok(kind)
    }
}
