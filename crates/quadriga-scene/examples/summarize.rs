//! Loads the models named on the command line, and prints what they hold and how long that took.
//!
//! It measures the loading times in `docs/benchmarks.md`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use quadriga_scene::{LoadOptions, find_models, load};

fn main() -> ExitCode {
    let paths: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let start = Instant::now();
    match find_models(&paths).and_then(|files| load(&files, &LoadOptions::default(), &|_, _| {})) {
        Ok(scene) => {
            eprintln!("loaded in {:.2?}", start.elapsed());
            scene.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            println!("{:?}", scene.summary());
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
