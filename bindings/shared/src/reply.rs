//! A task's result as plain values: JSON, whose columns of numbers lie beside it.

use std::sync::Arc;

use graunt::api::held::hold;
use graunt::api::{Cell, ResultTable, View, draws};
use graunt::{Diagnostic, Fit, ParameterSummary, Spelling};
use serde_json::{Value, json};

/// JSON has no infinity and no NaN, so `{"numbers": 2}` stands for the third of these.
pub(crate) struct Reply {
    pub(crate) numbers: Vec<Vec<f64>>,
    pub(crate) spelling: Spelling,
}

pub(crate) fn diagnostic(found: &Diagnostic, spelling: Spelling) -> Value {
    json!({"code": found.code, "severity": found.severity, "message": found.spelt(spelling)})
}

impl Reply {
    fn column(&mut self, name: &str, values: Vec<f64>) -> Value {
        self.numbers.push(values);
        json!({"name": name, "numbers": self.numbers.len() - 1})
    }

    /// Each part under its name.
    pub(crate) fn view(&mut self, view: View) -> Value {
        let mut parts =
            Value::from_iter((view.tables.iter()).map(|(name, table)| (*name, self.table(table))));
        let figures = (!view.figures.is_empty()).then(|| json!(view.figures));
        let [text, html] = [view.text, view.html].map(|words| words.map(Value::from));
        let fit = view.fit.map(|fit| self.fit(fit));
        for (name, part) in [
            ("text", text),
            ("html", html),
            ("figures", figures),
            ("fit", fit),
        ] {
            part.into_iter().for_each(|part| parts[name] = part);
        }
        parts
    }

    /// `{"columns": [{"name": "sex", "texts": ["male", null]}, {"name": "mean", "numbers": 0}]}`
    fn table(&mut self, table: &ResultTable) -> Value {
        let column = |(at, name): (usize, &String)| {
            let cells = || table.rows().iter().map(|row| row.get(at));
            let number = |cell: Option<&Cell>| match cell {
                Some(Cell::Number(number) | Cell::Exact(number)) => Some(*number),
                _ => None,
            };
            if !cells().any(|cell| matches!(cell, Some(Cell::Text(_)))) {
                return self.column(
                    name,
                    cells()
                        .map(|cell| number(cell).unwrap_or(f64::NAN))
                        .collect(),
                );
            }
            let text = |cell: Option<&Cell>| match cell {
                Some(Cell::Text(text)) => Some(text.clone()),
                other => number(other).map(|number| number.to_string()),
            };
            json!({"name": name, "texts": Vec::from_iter(cells().map(text))})
        };
        json!({"columns": Vec::from_iter(table.header().iter().enumerate().map(column))})
    }

    /// A fit's handle, which the face must release, and all that it shows without another call.
    fn fit(&mut self, fit: Fit) -> Value {
        let names = Vec::from_iter(fit.summary().iter().map(|parameter| &parameter.name));
        let mut columns = vec![json!({"name": ParameterSummary::COLUMNS[0], "texts": names})];
        for (at, name) in ParameterSummary::COLUMNS[1..].iter().enumerate() {
            let values = fit
                .summary()
                .iter()
                .map(|parameter| parameter.numbers()[at].unwrap_or(f64::NAN));
            columns.push(self.column(name, values.collect()));
        }
        let mut record = json!(fit.record());
        let stored = fit.record().diagnostics.iter();
        record["diagnostics"] = stored
            .map(|found| diagnostic(found, self.spelling))
            .collect();
        json!({
            "summary": {"columns": columns},
            "record": record,
            "verdict": fit.record().verdict(),
            "model": fit.analysis().model,
            "last_time": fit.last_time(),
        "used": fit.columns().unwrap_or_default(),
            "native": {"handle": hold(Arc::new(fit))},
        })
    }

    fn columns(&mut self, columns: Vec<(String, Vec<f64>)>) -> Value {
        let column = |(name, values): (String, _)| self.column(&name, values);
        json!({"columns": Vec::from_iter(columns.into_iter().map(column))})
    }

    /// The `log_likelihood` is one column, which holds one person after another.
    pub(crate) fn draws(&mut self, output: draws::Output) -> Value {
        let rows = output.people.iter().map(|(row, _)| *row as f64).collect();
        let size = output.people.iter().map(|(_, person)| person.len()).sum();
        let mut values = Vec::with_capacity(size);
        values.extend(output.people.into_iter().flat_map(|(_, person)| person));
        json!({
            "chains": output.chains,
            "draws": self.columns(output.parameters),
            "statistics": self.columns(output.statistics),
            "people": self.columns(vec![("row".into(), rows)]),
            "log_likelihood": self.columns(vec![("value".into(), values)]),
        })
    }
}
