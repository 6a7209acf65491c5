//! `graunt check`

use super::arguments::ModelFile;
use super::terminal::{Result, Terminal, line};
use crate::api::check;

/// Report what a model file reads, without fitting it
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelFile,
    /// Show one patient's path through the life table, by their row in the data file as an editor
    /// or spreadsheet numbers it
    #[arg(long, value_name = "ROW")]
    patient: Option<usize>,
    /// Print the patient's path as CSV at full precision
    #[arg(long, requires = "patient")]
    csv: bool,
}

/// A heading and its indented lines.
fn section(heading: &str, lines: &[String]) -> String {
    let plain = |line: &String| format!("  {}\n", line.replace(char::is_control, " "));
    format!(
        "{heading}\n{}\n",
        lines.iter().map(plain).collect::<String>()
    )
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = check::Request {
            model: self.model.input(),
            patient: self.patient,
        };
        if self.patient.is_some() {
            return terminal.table(&terminal.run(&request)?.output.table, self.csv);
        }
        let answer = terminal.run_quietly(&request)?;
        let mut sections: Vec<String> = answer
            .output
            .sections
            .iter()
            .map(|(heading, lines)| section(heading, lines))
            .collect();
        let mut after_data = section(
            "How it was read",
            &Vec::from_iter(answer.diagnostics.iter().map(line)),
        );
        if !answer.output.table.rows().is_empty() {
            after_data += &format!("{}\n", answer.output.table);
        }
        sections.insert(1, after_data);
        terminal.print(sections.concat())
    }
}
