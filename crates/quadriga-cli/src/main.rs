//! The `quadriga` program.

mod args;
mod bench;
mod comparison;
mod console;
mod devices;
mod errors;
mod events;
mod info;
mod logging;
mod manual;
mod output;
mod plan;
mod render;
mod signals;
mod view;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{ArgAction, CommandFactory, Parser, Subcommand};

/// Makes every GPU in a machine draw one picture.
#[derive(Parser)]
#[command(name = "quadriga", version, max_term_width = 100, after_help = EXAMPLES)]
struct Program {
    #[command(subcommand)]
    command: Command,
    /// Say which GPUs, links and plan are chosen, and why; -vv says more
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "Logging")]
    verbose: u8,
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
    View(view::ViewerArgs),
    /// Render models, or a built-in scene, to image files
    Render(render::RenderArgs),
    /// Describe models; needs no GPU
    Info(info::Info),
    /// List the GPUs with their queues, memory and links, or test them
    Devices(devices::Devices),
    /// Compare the ways of dividing a frame on this machine
    Bench(bench::BenchArgs),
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
    let is_verbosity =
        |word: &&OsString| match word.to_str().and_then(|word| word.strip_prefix('-')) {
            Some(letters) => {
                letters == "-verbose"
                    || !letters.is_empty() && letters.bytes().all(|letter| letter == b'v')
            }
            None => false,
        };
    // `-v` may stand before the command.
    let position = 1 + arguments.iter().skip(1).take_while(is_verbosity).count();
    if !arguments.get(position).and_then(|word| word.to_str()).is_some_and(is_known) {
        arguments.insert(arguments.len().min(1), "view".into());
    }
    arguments
}

fn main() -> ExitCode {
    let program = Program::parse_from(arguments());
    logging::start(program.verbose);
    let outcome = match program.command {
        Command::View(args) => view::run(&args),
        Command::Render(args) => render::run(&args),
        Command::Info(command) => command.run(),
        Command::Devices(command) => command.run(),
        Command::Bench(args) => bench::run(&args),
        Command::Plan(command) => command.run(),
        Command::Manual(command) => command.run(Program::command()),
        Command::Completions(command) => command.run(Program::command()),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    console::error(errors::message(&error));
    ExitCode::from(errors::exit_status(&error))
}
