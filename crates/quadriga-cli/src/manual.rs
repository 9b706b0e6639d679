//! `quadriga manual` and `quadriga completions`, which are made from the options themselves.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use clap::{Args, Command};
use clap_complete::Shell;

use crate::console;

#[derive(Args)]
pub struct Manual {
    /// The folder to write them to, such as ~/.local/share/man/man1
    folder: PathBuf,
}

#[derive(Args)]
pub struct Completions {
    /// The shell that is to read them
    shell: Shell,
}

impl Manual {
    pub fn run(self, program: Command) -> Result<()> {
        let written = std::fs::create_dir_all(&self.folder)
            .and_then(|()| clap_mangen::generate_to(program, &self.folder));
        written.map_err(|cause| anyhow!("cannot write to {}: {cause}", self.folder.display()))
    }
}

impl Completions {
    pub fn run(self, mut program: Command) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut program, "quadriga", &mut script);
        console::print(&String::from_utf8_lossy(&script))
    }
}
