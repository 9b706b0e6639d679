//! What can be wrong with an image, and how messages say it.

use image::ImageError;

use crate::Error;

pub(super) const MAX_SIDE: u32 = 32_768;
pub(super) const DAMAGED: &str = "it is cut short or damaged";

/// Why a file cannot be a texture.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum TextureError {
    /// It may be sound, but is of a kind that is not read.
    #[error("{0}")]
    Unsupported(String),
    #[error("{0}")]
    Damaged(String),
}

pub(crate) fn check_sides([width, height]: [u32; 2]) -> Result<(), String> {
    if width.min(height) == 0 || width.max(height) > MAX_SIDE {
        return Err(format!("it is {width}×{height}; sides go from 1 to {MAX_SIDE}"));
    }
    Ok(())
}

pub(crate) fn unusable(name: &str, cause: impl ToString) -> Error {
    Error::Image { name: name.to_owned(), cause: cause.to_string() }
}

pub(crate) fn describe(error: &ImageError) -> String {
    match error {
        ImageError::IoError(_) => DAMAGED.into(),
        ImageError::Limits(_) => "it claims to be too large".into(),
        _ => error.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
    }
}
