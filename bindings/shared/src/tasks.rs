//! Runs a task by its name.

use graunt::api::{Context, TASKS, Task, View, draws, held};
use graunt::{Diagnostic, Fit};
use serde_json::{Value, json};

use crate::keywords::Prepared;
use crate::reply::Reply;
use crate::{Keywords, Result, fault};

/// `open` and `save`, which the library has as methods of a fit.
fn stored(keywords: &Keywords) -> Result<Fit> {
    let named = keywords.get("fit").map(|fit| fit.get("fit").unwrap_or(fit));
    let name = named
        .and_then(Value::as_str)
        .ok_or_else(|| fault("fit", "it is no fit", "give a fit, or its folder"))?;
    held::find::<Fit>(name).map_or_else(|| Fit::open(name), |fit| Ok(Fit::clone(&fit)))
}

pub(crate) fn perform(
    task: &str,
    keywords: Keywords,
    context: &Context,
    reply: &mut Reply,
) -> Result<Value> {
    let mut view = View::default();
    match (task, TASKS.iter().find(|entry| entry.name == task)) {
        (_, Some(entry)) => {
            let prepared = Prepared::new((entry.schema)(), keywords)?;
            view = (entry.run)(prepared.keywords.clone(), context)?.output;
            if task == "fit" && view.fit.iter().any(|fit| fit.record().interrupted) {
                return Err(Diagnostic::cancelled());
            }
        }
        ("draws", _) => {
            let prepared = Prepared::new(draws::Request::schema(), keywords)?;
            let request = draws::Request::from_keywords(prepared.keywords.clone())?;
            return Ok(reply.draws(request.run(context)?.output));
        }
        ("open", _) => view.fit = Some(stored(&keywords)?),
        ("save", _) => {
            let folder = keywords.get("out").and_then(Value::as_str);
            stored(&keywords)?
                .save(folder.ok_or_else(|| fault("folder", "it is no path", "name a folder"))?)?;
            return Ok(json!({}));
        }
        _ => {
            return Err(fault(
                task,
                "there is no such task",
                "see the list in docs/library.md",
            ));
        }
    }
    Ok(reply.view(view))
}
