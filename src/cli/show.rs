//! What the command prints of each result.

use std::path::Path;

use super::terminal::{Result, Terminal, line};
use crate::Diagnostic;
use crate::api::{Entry, Keywords, ResultTable, Task, check, fit, merge, simulate};

pub(super) fn run(
    task: &Entry,
    mut keywords: Keywords,
    csv: bool,
    terminal: &Terminal,
) -> Result<()> {
    let out = (keywords.get("out")).and_then(|out| Some(out.as_str()?.to_owned()));
    match task.name {
        "fit" => {
            keywords.entry("effects").or_insert((!csv).into());
            return fitted(
                &terminal.run::<fit::Request>(keywords)?.output,
                csv,
                terminal,
            );
        }
        "merge" => {
            return describe(
                &terminal.run::<merge::Request>(keywords)?.output,
                csv,
                terminal,
            );
        }
        "check" if !keywords.contains_key("patient") => return checked(keywords, terminal),
        "simulate" => return simulated(keywords, csv, terminal),
        _ => {}
    }
    let answer = terminal.within(|context| (task.run)(keywords, context))?;
    let view = &answer.output;
    let text = answer.output.text.as_deref().unwrap_or_default();
    let wrote = answer
        .written
        .iter()
        .map(|path| format!("Wrote {}", path.display()));
    let remarks: Vec<String> = match (task.name, &out) {
        ("example", _) => vec![
            format!("The example is in {text}, and its README.md has the whole analysis."),
            next_step(Path::new(text)),
        ],
        ("draft", None) => return terminal.print(text),
        ("draft", Some(out)) => vec![format!(
            "Wrote {out}. Settle each CHECK in it, then run: graunt check {out}"
        )],
        ("select", Some(out)) => vec![format!("Wrote {out}, with the formula: {text}")],
        ("assess", Some(out)) => vec![format!("The page, tables and figures are in {out}")],
        ("figures", _) => (wrote
            .zip(&view.figures)
            .map(|(wrote, figure)| format!("{wrote}: {}", figure.caption)))
        .collect(),
        ("reconstruct" | "counts", Some(_)) => return Ok(()),
        ("reconstruct" | "counts", None) => return terminal.table(&view.tables["table"], true),
        (_, Some(_)) => wrote.collect(),
        (_, None) => Vec::new(),
    };
    remarks.iter().for_each(|remark| terminal.say(remark));
    let table = (view.tables.get("brief").filter(|_| !csv)).or(view.tables.get("table"));
    table.map_or(Ok(()), |table| terminal.table(table, csv))
}

/// The command that fits a folder's `model.toml`.
fn next_step(folder: &Path) -> String {
    let [model, fit] =
        ["model.toml", "fit"].map(|name| match folder.join(name).display().to_string() {
            path if path.contains(' ') => format!("\"{path}\""),
            path => path,
        });
    format!("Next: graunt fit {model} --out {fit} --times 1,3,5")
}

fn simulated(keywords: Keywords, csv: bool, terminal: &Terminal) -> Result<()> {
    let request = simulate::Request::from_keywords(keywords)?;
    let truth = terminal.within(|context| request.run(context))?.output;
    terminal.table(&truth.table(), csv)?;
    let (patients, events, folder) = (truth.patients, truth.events, request.out.display());
    terminal.say(&format!(
        "{patients} patients with {events} deaths are in {folder}; truth.json has the true values."
    ));
    terminal.say(&next_step(&request.out));
    Ok(())
}

fn checked(keywords: Keywords, terminal: &Terminal) -> Result<()> {
    let section = |heading: &str, lines: &[String]| {
        let plain = |line: &String| format!("  {}\n", line.replace(char::is_control, " "));
        format!(
            "{heading}\n{}\n",
            String::from_iter(lines.iter().map(plain))
        )
    };
    let answer = terminal.run_quietly::<check::Request>(keywords)?;
    let mut sections = Vec::from_iter(
        answer
            .output
            .sections
            .iter()
            .map(|entry| section(&entry.0, &entry.1)),
    );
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

fn fitted(output: &fit::Output, csv: bool, terminal: &Terminal) -> Result<()> {
    describe(output, csv, terminal)?;
    if output.fit.record().interrupted {
        let remedy = "run the same command with --resume to finish the fit";
        return Err(Diagnostic::cancelled().with_remedy(remedy));
    }
    if let Some(effects) = output.effects.as_ref().map(ToString::to_string) {
        terminal.say(&format!(
            "\nFor a typical patient, with 95% intervals:\n{}",
            effects.trim_end()
        ));
    }
    if let Some(survival) = &output.survival {
        let mut unnamed = survival.clone();
        let name = std::mem::take(&mut unnamed.name);
        terminal.print(format!(
            "\n{name}\n{}",
            ResultTable::of_prediction(&unnamed)
        ))?;
    }
    terminal.say(&format!("\n{}", output.verdict()));
    Ok(())
}

/// Prints a fit's priors, summary and facts.
fn describe(output: &fit::Output, csv: bool, terminal: &Terminal) -> Result<()> {
    output.setup().iter().for_each(|line| terminal.say(line));
    let table = if csv {
        output.summary()
    } else {
        output.brief_summary()
    };
    terminal.table(&table, csv)?;
    terminal.say(&output.facts());
    if let Some(folder) = &output.folder {
        let is_cut = table.rows().len() < output.fit.summary().len();
        let more = is_cut.then_some("; its summary.csv lists every parameter");
        terminal.say(&format!(
            "The fit is in {}{}.",
            folder.display(),
            more.unwrap_or_default()
        ));
    }
    Ok(())
}
