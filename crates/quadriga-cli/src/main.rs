//! The `quadriga` program.

mod args;
mod bench;
mod comparison;
mod console;
mod devices;
mod info;
mod manual;
mod memory_advice;
mod output;
mod plan;
mod render;
mod report;
mod statistics;
mod timeline;
mod view;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// Makes every GPU in a machine draw one picture.
#[derive(Parser)]
#[command(name = "quadriga", version, max_term_width = 100, after_help = EXAMPLES)]
struct Program {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  quadriga model.obj
  quadriga render -o demo.png
  quadriga render scan.ply -s sort-last --tint-gpus -o scan.png
  quadriga render tiles/ -z --frames 360 --orbit 1 -o frame%04d.png
  quadriga bench scan.ply --html bench.html";

#[derive(Subcommand)]
enum Command {
    /// Show models, or a built-in scene, in a window; the word `view` may be left out
    View(view::Viewer),
    /// Render models, or a built-in scene, to image files
    Render(render::Render),
    /// Describe models; needs no GPU
    Info(info::Info),
    /// List the GPUs with their queues, memory and links, or test them
    Devices(devices::Devices),
    /// Compare the ways of dividing a frame on this machine
    Bench(bench::Bench),
    /// Predict each plan's frame time, on this machine or a described one, and say why
    Plan(plan::Predict),
    /// Write the manual pages
    Manual(manual::Manual),
    /// Print a script that completes these commands in a shell
    Completions(manual::Completions),
}

/// The command line, with `view` put in where it names no command.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let is_known = |word: &str| {
        Command::has_subcommand(word) || ["help", "-h", "--help", "-V", "--version"].contains(&word)
    };
    if !arguments.get(1).and_then(|first| first.to_str()).is_some_and(is_known) {
        arguments.insert(arguments.len().min(1), "view".into());
    }
    arguments
}

fn main() -> ExitCode {
    let outcome = match Program::parse_from(arguments()).command {
        Command::View(command) => command.run(),
        Command::Render(command) => command.run(),
        Command::Info(command) => command.run(),
        Command::Devices(command) => command.run(),
        Command::Bench(command) => command.run(),
        Command::Plan(command) => command.run(),
        Command::Manual(command) => command.run(Program::command()),
        Command::Completions(command) => command.run(Program::command()),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    // The libraries' messages hold their causes, so the chain is not printed.
    console::error(&error);
    ExitCode::from(args::exit_status(&error))
}
