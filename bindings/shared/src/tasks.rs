//! Every task by its name: which of its fields are inputs, and what a face is given of its result.

use std::path::PathBuf;

use graunt::api::{self, Context, FitInput, Input, ResultTable, Task};
use graunt::{Code, Diagnostic, Fit};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::held::Resolve;
use crate::keywords::{accepted, request};
use crate::reply::Reply;
use crate::{Keywords, Result, fault};

/// The request of `open` and `save`, which the library has as methods of a fit.
#[derive(Default, Serialize, Deserialize)]
struct Stored {
    fit: FitInput,
    out: PathBuf,
}

impl Stored {
    fn of(keywords: Keywords) -> Result<(Fit, PathBuf)> {
        let Self {
            fit: FitInput { mut fit, .. },
            out,
        } = request(keywords)?;
        fit.resolve()?;
        match fit {
            Input::Path(folder) => Ok((
                Fit::open(folder).map_err(|error| Diagnostic::error(Code::NoFit, error))?,
                out,
            )),
            Input::Memory(fit) => Ok((Fit::clone(&fit), out)),
            _ => Err(fault("fit", "it is no fit", "give a fit, or its folder")),
        }
    }
}

fn fitted(output: api::fit::Output, reply: &mut Reply) -> Result<Value> {
    if output.fit.record().interrupted {
        return Err(Diagnostic::cancelled());
    }
    Ok(json!({
        "effects": output.effects.as_ref().map(|table| reply.table(table)),
        "survival": output.survival.as_ref().map(|own| reply.table(&own.table())),
        "fit": reply.fit(output.fit),
    }))
}

fn paged([table, brief]: [&ResultTable; 2], html: &str, reply: &mut Reply) -> Value {
    json!({"table": reply.table(table), "brief": reply.table(brief), "html": html})
}

fn standings(output: api::standings::Output, reply: &mut Reply) -> Value {
    let column = &output.standings.column;
    let funnel = format!(
        "Each {column} against its precision. Few should lie outside the limits by chance."
    );
    let mut figures = vec![json!({"name": "funnel", "svg": output.funnel, "caption": funnel})];
    let map =
        |svg| json!({"name": "map", "svg": svg, "caption": format!("Each {column} on the map.")});
    figures.extend(output.map.as_ref().map(map));
    json!({"table": reply.table(&output.table()), "figures": figures})
}

pub(crate) fn perform(
    task: &str,
    mut keywords: Keywords,
    context: &Context,
    reply: &mut Reply,
) -> Result<Value> {
    // The faces' tests hold their lists of options against this.
    let wants_keywords = keywords.contains_key("?");
    /// Runs a task, after putting the held values in place of the handles in some fields.
    macro_rules! run {
        ($task:ident $(, $($field:ident).+)*) => {{
            if wants_keywords {
                return Ok(json!({"keywords": accepted::<api::$task::Request>()}));
            }
            #[allow(unused_mut)]
            let mut request: api::$task::Request = request(keywords)?;
            $(request.$($field).+.resolve()?;)*
            request.run(context)?.output
        }};
    }
    let wants_draws = ["predict", "scenario", "partition"].contains(&task)
        && keywords.remove("each_draw") == Some(Value::Bool(true));
    let estimates = |output: api::predict::Output| {
        if wants_draws {
            output.draws()
        } else {
            output.table()
        }
    };
    let table = match task {
        "bench" => run!(bench, model),
        "compare" => run!(compare, fits),
        "counts" => run!(counts, life_table, sites, mix),
        "devices" => run!(devices),
        "estimate" => run!(estimate, model, standard),
        "partition" => estimates(run!(partition, progression_free, overall)),
        "predict" => estimates(run!(
            predict, fit, standard, newdata, all_cause, competing, background
        )),
        "probabilities" => run!(probabilities, fit),
        "reconstruct" => run!(reconstruct, curve, at_risk),
        "scenario" => estimates(run!(scenario, fit, standard, all_cause)),
        "simulate" => run!(simulate).table(),
        "fit" => return fitted(run!(fit, model), reply),
        "merge" => return fitted(run!(merge, fits), reply),
        "draft" => return Ok(json!({"text": run!(draft, data)})),
        "example" => return Ok(json!({"text": run!(example).to_string_lossy()})),
        "figures" => return Ok(json!({"figures": run!(figures, fit, others)})),
        "report" => return Ok(json!({"html": run!(report, fit).html})),
        "draws" => return Ok(reply.draws(run!(draws, fit))),
        "standings" => return Ok(standings(run!(standings, fit, standard, beside), reply)),
        "assess" => {
            let output = run!(assess, fit);
            let (tests, deaths) = (reply.table(&output.tests), reply.table(&output.deaths));
            return Ok(
                json!({"table": tests, "deaths": deaths, "figures": output.figures, "html": output.html}),
            );
        }
        "bulletin" => {
            let output = run!(bulletin, model, standard, standard_for);
            return Ok(paged([&output.table, &output.brief], &output.html, reply));
        }
        "families" | "sweep" => {
            let output = if task == "sweep" {
                run!(sweep, trial.model)
            } else {
                run!(families, trial.model)
            };
            return Ok(paged([&output.table, &output.brief], &output.html, reply));
        }
        "check" => {
            let output = run!(check, model);
            let section = |(heading, lines): &(String, Vec<String>)| {
                format!("{heading}\n  {}\n", lines.join("\n  "))
            };
            let text = String::from_iter(output.sections.iter().map(section));
            return Ok(json!({"table": reply.table(&output.table), "text": text}));
        }
        "select" => {
            let output = run!(select, model);
            return Ok(
                json!({"table": reply.table(&output.steps), "text": output.chosen.model.formula}),
            );
        }
        "open" => return Ok(json!({"fit": reply.fit(Stored::of(keywords)?.0)})),
        "save" => {
            let (fit, folder) = Stored::of(keywords)?;
            fit.save(folder)
                .map_err(|error| Diagnostic::error(Code::CannotWrite, error))?;
            return Ok(json!({}));
        }
        _ => {
            return Err(fault(
                task,
                "there is no such task",
                "see the list in docs/library.md",
            ));
        }
    };
    Ok(json!({"table": reply.table(&table)}))
}
