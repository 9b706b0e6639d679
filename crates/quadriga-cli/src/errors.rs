//! Errors in the program's own words, which name its options, and their exit statuses.

use std::fmt::{Display, Write};

use quadriga_session::internal::shortfall_in;
use quadriga_session::{Error, OutOfMemory, Remedy};

/// An error for options that are each well formed, but cannot work.
pub fn usage(message: impl Display) -> anyhow::Error {
    Error::Usage(message.to_string()).into()
}

pub fn exit_status(error: &anyhow::Error) -> u8 {
    match error.downcast_ref() {
        Some(Error::Usage(_) | Error::TransparentJpeg) => 2,
        _ => 1,
    }
}

/// What the user is told. Where an option would mend a session's error, this names it.
///
/// The libraries' messages hold their causes, so the chain of sources is left out.
pub fn message(error: &anyhow::Error) -> String {
    match error.downcast_ref() {
        Some(Error::Strict(_)) => format!("{error}\n--strict makes this an error"),
        Some(Error::TransparentJpeg) => format!("{error}, or leave out --no-background"),
        Some(Error::EffectReach { is_side_given: true, .. }) => {
            format!("{error}; leave it out with --post, or raise --tile-size")
        }
        Some(Error::EffectReach { .. }) => {
            format!("{error}; leave it out with --post, or lower the picture's height")
        }
        Some(Error::Memory(memory)) => memory_message(memory),
        _ => error.to_string(),
    }
}

fn memory_message(memory: &OutOfMemory) -> String {
    let mut message = memory.message.clone();
    for remedy in &memory.remedies {
        let option = match remedy {
            Remedy::CompressTextures { scene_bytes } => {
                let mebibytes = scene_bytes.div_ceil(1 << 20);
                format!("--compress-textures, with which the scene needs {mebibytes} MiB")
            }
            Remedy::ShadowSide(side) => format!("--shadow-size {side}"),
            Remedy::NoShadows => "--shadows off".to_owned(),
            Remedy::NoEffects => "leaving out --post".to_owned(),
            other => other.to_string(),
        };
        let _ = write!(message, "; or {option}");
    }
    message
}

/// The error of a team or a GPU, whether it came through a session or not.
pub fn render_error(error: &anyhow::Error) -> Option<&quadriga::Error> {
    error.downcast_ref().and_then(Error::render_error).or_else(|| error.downcast_ref())
}

/// Takes the remedies out of a refusal for lack of memory, and says what the command `needs` instead.
/// It is for a command that holds more than one team does, so that a team's remedies would not work.
pub fn without_remedies(error: anyhow::Error, needs: &str) -> anyhow::Error {
    let Some(team_error) = render_error(&error) else { return error };
    let Some(refusal) = shortfall_in(team_error) else { return error };
    let cause = format!("{refusal:#}; {needs}");
    anyhow::Error::msg(team_error.to_string().replace(&refusal.to_string(), &cause))
}
