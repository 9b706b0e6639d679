//! `quadriga render`

mod args;
#[cfg(feature = "mpi")]
mod cluster;
mod local;

use anyhow::Result;

pub use args::RenderArgs;

pub fn run(args: &RenderArgs) -> Result<()> {
    match args.cluster {
        None => local::run(args),
        #[cfg(feature = "mpi")]
        Some(division) => cluster::run(args, division),
        #[cfg(not(feature = "mpi"))]
        Some(_) => Err(crate::errors::usage(
            "this program was built without MPI, which --cluster needs; install an MPI library and \
             libclang (on Debian, libopenmpi-dev and libclang-dev), and then quadriga-cli with \
             `cargo install --features mpi`",
        )),
    }
}
