//! `graunt completions`

use clap_complete::Shell;

use super::terminal::{Result, Terminal};

/// Print a completion script for a shell
#[derive(clap::Args)]
pub(super) struct Args {
    /// The shell
    shell: Shell,
}

impl Args {
    pub fn run(self, command: &mut clap::Command, terminal: &Terminal) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, command, "graunt", &mut script);
        terminal.print(script)
    }
}
