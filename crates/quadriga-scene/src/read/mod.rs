//! Loading model files. `formats` has the readers, and each other module is something they share.

mod blocks;
mod context;
mod cursor;
mod error;
mod find;
mod formats;
mod input;
mod limits;
mod load;
mod merge;
mod model;
mod options;
mod parallel;
mod repeats;
mod shares;
mod side_files;
mod warnings;

pub use find::{find_models, has_model_extension, read_list};
pub use formats::ModelFormat;
pub use load::load;
pub use options::LoadOptions;
