//! The options of `quadriga bench`.

use std::path::PathBuf;

use clap::{Args, value_parser};
use quadriga::Tiling;

use crate::args::values::{self, Resolutions};
use crate::args::{SessionArgs, Strategy, strategy_parser, tiling_parser};

#[derive(Args)]
pub struct BenchArgs {
    /// One size or several, as 1024x768,1920x1080
    #[arg(short, long, value_name = "WxH", default_value = "1024x768", value_parser = values::resolutions)]
    pub resolution: Vec<Resolutions>,
    /// The strategies to compare [default: auto, and all that differ on these GPUs]
    #[arg(short, long, value_name = "S,…", value_delimiter = ',', ignore_case = true, value_parser = strategy_parser())]
    pub strategy: Vec<Strategy>,
    /// The tilings to compare [default: bands, with grid and checker if no strategy is given]
    #[arg(long, value_name = "T,…", value_delimiter = ',', ignore_case = true, value_parser = tiling_parser())]
    pub tiles: Vec<Tiling>,
    /// About how long to take in all; it says so first if it needs longer
    #[arg(long, value_name = "S", default_value_t = 50, value_parser = value_parser!(u32).range(1..))]
    pub seconds: u32,
    /// How often each case is measured; a short --seconds lowers the default [default: 5]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=10_000))]
    pub rounds: Option<u32>,
    /// Then let auto and the best other case take turns for so many more rounds
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = value_parser!(u32).range(..=10_000))]
    pub rematch: u32,
    /// The frames that are timed in each round [default: as many as --seconds allows]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000))]
    pub frames: Option<u32>,
    /// Turn the camera by so many degrees in each frame
    #[arg(long, value_name = "DEG", default_value_t = 1.0, value_parser = values::number, allow_negative_numbers = true)]
    pub orbit: f64,
    /// Print JSON in place of the table
    #[arg(long)]
    pub json: bool,
    /// Write a row for each case
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// Write a self-contained page with charts and timelines
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Write some frames of each case as a timeline that Perfetto opens
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    #[command(flatten)]
    pub session: SessionArgs,
}
