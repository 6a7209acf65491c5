//! An HTML page, built from text that is always escaped.

use feedback::{Code, Diagnostic, Spelling, text};

use models::assess::Disclosure;

use super::Figure;
use crate::error::Result;

/// Tables up to this long are kept on one printed page.
const SHORT_TABLE: usize = 20;

fn escaped(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

pub(super) struct Page {
    body: String,
    figures: usize,
    tables: usize,
    pub omissions: Vec<Diagnostic>,
    spelling: Spelling,
    /// Which counts the page may show.
    pub disclosure: Disclosure,
}

impl Page {
    pub fn new(spelling: Spelling, disclosure: Disclosure) -> Self {
        Self {
            body: String::new(),
            figures: 0,
            tables: 0,
            omissions: Vec::new(),
            spelling,
            disclosure,
        }
    }

    pub fn warning(&mut self, warning: &Diagnostic) {
        self.verdict(false, &self.disclosure.words(warning, self.spelling));
    }

    /// Diagnostics under a line that introduces them. An empty list is left out.
    pub fn list(&mut self, introduction: &str, diagnostics: &[Diagnostic]) {
        if diagnostics.is_empty() {
            return;
        }
        self.paragraph(introduction);
        self.body += "<ul>\n";
        let mut items = Vec::from_iter(
            diagnostics
                .iter()
                .map(|found| self.disclosure.words(found, self.spelling)),
        );
        items.dedup();
        items.iter().for_each(|words| self.element("li", "", words));
        self.body += "</ul>\n";
    }

    fn element(&mut self, tag: &str, class: &str, text: &str) {
        let class = if class.is_empty() {
            String::new()
        } else {
            format!(" class=\"{class}\"")
        };
        self.body += &format!("<{tag}{class}>{}</{tag}>\n", escaped(text));
    }

    pub fn heading(&mut self, text: &str) {
        self.element("h2", "", text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.element("p", "", text);
    }

    pub fn note(&mut self, text: &str) {
        self.element("p", "note", text);
    }

    pub fn verdict(&mut self, is_good: bool, text: &str) {
        let class = ["verdict warning", "verdict"][usize::from(is_good)];
        self.element("p", class, text);
    }

    /// The result, or else a note on the page that says what is left out and why.
    pub fn or_omit<'r, T>(&mut self, what: &str, result: &'r Result<T>) -> Option<&'r T> {
        let omit = |error: &Diagnostic| {
            let problem = text!["The report leaves out ", what, ": ", error.account()];
            let notice =
                Diagnostic::notice(Code::Omitted, problem).with_remedy(error.remedy.clone());
            match self.disclosure.least > 0.0 {
                true => self.note(&format!("The report leaves out {what}.")),
                false => self.note(&notice.spelt(self.spelling)),
            }
            self.omissions.push(notice);
        };
        result.as_ref().map_err(omit).ok()
    }

    /// A numbered table whose columns after the first `text_columns` hold numbers. An empty one is left out.
    pub fn table(
        &mut self,
        caption: &str,
        headings: &[impl AsRef<str>],
        text_columns: usize,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        let rows = Vec::from_iter(rows);
        if rows.is_empty() {
            return;
        }
        self.tables += 1;
        let class = |column: usize| if column < text_columns { "" } else { "number" };
        let length = ["", " short"][usize::from(rows.len() <= SHORT_TABLE)];
        let (number, caption) = (self.tables, escaped(caption));
        self.body += &format!(
            "<div class=\"table{length}\"><table>\n<caption><b>Table {number}.</b> {caption}</caption>\n<thead><tr>"
        );
        for (column, heading) in headings.iter().enumerate() {
            self.element("th", class(column), heading.as_ref());
        }
        self.body += "</tr></thead>\n<tbody>\n";
        for row in rows {
            self.body += "<tr>";
            (row.iter().enumerate()).for_each(|(at, cell)| self.element("td", class(at), cell));
            self.body += "</tr>\n";
        }
        self.body += "</tbody></table></div>\n";
    }

    pub fn figures<'f>(&mut self, figures: impl IntoIterator<Item = &'f Figure>) {
        figures.into_iter().for_each(|figure| self.figure(figure));
    }

    pub fn figure(&mut self, figure: &Figure) {
        self.figures += 1;
        let (number, caption) = (self.figures, escaped(&figure.caption));
        self.body += &format!(
            "<figure id=\"figure-{number}\"><div role=\"img\" aria-label=\"{caption}\">\n{}</div>\n\
             <figcaption><b>Figure {number}.</b> {caption}</figcaption></figure>\n",
            figure.svg
        );
    }

    pub fn finish(self, title: &str) -> String {
        let (title, style, body) = (escaped(title), include_str!("style.css"), self.body);
        format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
{body}</body>
</html>
"#
        )
    }
}

/// A count, or a mark if it is suppressed.
pub(super) fn count(count: Option<f64>) -> String {
    count.map_or("*".into(), |count| super::plot::number(count, 1.0))
}
