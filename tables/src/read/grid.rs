//! From the rows of a text file or a sheet to a table: titles, header, data, blank rows and notes.

use rayon::prelude::*;

use super::names::Names;
use super::record::Record;
use super::{Request, header};
use crate::column::Staged;
use crate::values::is_value;
use crate::{Error, Result, Table};

/// More rows than this are data, whatever they look like.
const MOST_NOTES: usize = 100;

/// Takes a file's rows in order and fills a table.
pub(super) struct Grid<'a> {
    table: &'a mut Table,
    header: Record,
    /// The number of the header's last row.
    header_end: usize,
    /// The number of cells in most rows, which may end in empty ones that the header lacks.
    usual_width: usize,
    /// Rows that are notes if no data follows them.
    held: Vec<Record>,
    after_blank: bool,
    last_number: usize,
    repeated_headers: usize,
}

impl<'a> Grid<'a> {
    /// Finds the header and the file's conventions in its first rows.
    pub fn new(table: &'a mut Table, sample: &[Record], request: Request) -> Result<Self> {
        let mut numbered = Record::default();
        (1..=header::usual_width(sample).max(1))
            .for_each(|column| numbered.push(&format!("column{column}")));
        let (above, header, below) = match request.format.header_row {
            Some(0) => (&sample[..0], &numbered, sample),
            stated => header::find(table, sample, stated)
                .map(|at| (&sample[..at], &sample[at], &sample[at + 1..]))?,
        };
        let found = Names::of(above, header, if header.number == 0 { &[] } else { below });
        let lower_rows = usize::from(found.takes_next_row);
        let (below, header_end) = (&below[lower_rows..], header.number + lower_rows);
        let usual_width = header::usual_width(below);
        if found.takes_next_row {
            table.notices.push(format!(
                "{}: rows {} and {header_end} together name the columns.",
                table.source, header.number
            ));
        }
        (table.second_names, table.headings) = (found.second_names, found.headings);

        let mut names = Vec::from_iter(
            found
                .names
                .iter()
                .map(|name| feedback::unguarded(name).to_owned()),
        );
        if let Some(name) = names[0].strip_prefix('#').filter(|name| !name.is_empty()) {
            names[0] = name.to_owned();
        }
        // R's write.table starts each row with a quoted row name, which the header leaves out.
        let row_named = |row: &Record| row.starts_quoted && !row.cell(usual_width - 1).is_empty();
        if usual_width == names.len() + 1
            && below.iter().all(|row| row.starts_quoted)
            && below.iter().any(row_named)
        {
            names.insert(0, String::new());
            (table.second_names, table.headings) = Default::default();
        }
        while names.len() > usual_width.max(1) && names.last().is_some_and(String::is_empty) {
            names.pop();
        }
        table.set_names(names, request.wanted)?;

        table.titles = above
            .iter()
            .filter(|row| !row.is_blank())
            .map(joined)
            .collect();
        if !table.titles.is_empty() && request.format.header_row.is_none() {
            let (source, number) = (&table.source, header.number);
            table.notices.push(format!(
                "{source}: the column names are in row {number}; the rows above are not data."
            ));
        }
        for row in below.iter().filter(|row| row.len() == usual_width) {
            let texts = (0..usual_width).filter(|&index| row.stored_number(index).is_none());
            texts.for_each(|index| table.conventions.observe(row.cell(index)));
        }
        Ok(Self {
            table,
            header: header.clone(),
            header_end,
            usual_width,
            held: Vec::new(),
            after_blank: false,
            last_number: header_end,
            repeated_headers: 0,
        })
    }

    pub fn width(&self) -> usize {
        self.table.names.len()
    }

    pub fn error(&self, number: usize, problem: impl std::fmt::Display, remedy: &str) -> Error {
        Error::new(
            format!("{}, row {number}", self.table.source),
            problem,
            remedy,
        )
    }

    pub fn push(&mut self, record: &Record) -> Result<()> {
        if record.number <= self.header_end {
            return Ok(());
        }
        // A sheet leaves out its blank rows.
        self.after_blank |= record.number > self.last_number + 1 && self.table.sheet.is_some();
        self.last_number = record.number;
        if record.is_blank() {
            self.after_blank = true;
        } else if self.width() > 1 && record.cells().eq(self.header.cells()) {
            self.repeated_headers += 1;
        } else if self.may_be_note(record) && self.held.len() < MOST_NOTES {
            self.held.push(record.clone());
        } else {
            for held in std::mem::take(&mut self.held) {
                if held.cell(0).starts_with('#') && held.len() != self.width() {
                    self.pass_over(&held, "a comment");
                } else {
                    self.store(&held)?;
                }
            }
            self.after_blank = false;
            self.store(record)?;
        }
        Ok(())
    }

    /// An empty stage for each column.
    pub fn stage(&self) -> Vec<Staged> {
        vec![Staged::default(); self.width()]
    }

    /// Stages a row that is data wherever it stands. Any other needs its neighbours, and gives `None`.
    pub fn stage_plain_row(&self, record: &Record, staged: &mut [Staged]) -> Option<()> {
        let mut filled = record.filled();
        let is_plain = !record.open
            && self.fits(record)
            && !is_total(filled.next()?)
            && filled.next().is_some()
            && (record.len() == self.width() || record.len() == self.usual_width)
            && !record.cells().eq(self.header.cells());
        is_plain.then(|| {
            for (index, (column, staged)) in self.table.columns.iter().zip(staged).enumerate() {
                if let Some(column) = column {
                    column.stage_text(feedback::unguarded(record.cell(index)), staged);
                }
            }
        })
    }

    /// Whether staged rows may follow, which they may not while earlier ones wait to be judged.
    pub fn is_settled(&self) -> bool {
        self.held.is_empty()
    }

    /// Adds the staged `blocks`, which hold so many `rows` from the one of this `number`.
    pub fn append(&mut self, blocks: &[&[Staged]], number: usize, rows: usize) -> Result<()> {
        let columns = self.table.columns.par_iter_mut().enumerate();
        columns.with_max_len(1).for_each(|(index, column)| {
            if let Some(column) = column {
                blocks
                    .iter()
                    .for_each(|staged| column.append(&staged[index]));
            }
        });
        self.table.count_row(number);
        self.table.rows += rows - 1;
        (self.last_number, self.after_blank) = (number + rows - 1, false);
        self.table.check_rows(self.table.rows as u64)
    }

    /// Whether a row would be a footnote or a row of totals if it came last.
    fn may_be_note(&self, record: &Record) -> bool {
        let first = record.filled().next().unwrap_or("");
        if is_total(first) {
            // A life table may have "Total" as a sex, but then in more rows than one.
            return self.held.is_empty() && !self.has_text(record.cell(0));
        }
        let alone = self.width() > 1 && record.filled().nth(1).is_none();
        let irregular = record.len() != self.width() && record.len() != self.usual_width;
        let set_apart = self.after_blank || !self.held.is_empty() || first.starts_with('#');
        ((alone && (first.contains(' ') || !first.contains(char::is_alphanumeric)))
            || ((alone || irregular) && set_apart))
            && !is_value(first)
    }

    fn has_text(&self, text: &str) -> bool {
        let first = self.table.columns[0].as_ref();
        first.is_some_and(|column| column.texts().take(MOST_NOTES).any(|known| known == text))
    }

    /// Whether a row has a cell for each column, and beyond those only the usual empty ones.
    fn fits(&self, record: &Record) -> bool {
        let (width, len) = (self.width(), record.len());
        len == width
            || ((len == self.usual_width || len == self.header.len())
                && len > width
                && record.cells().skip(width).all(str::is_empty))
    }

    fn store(&mut self, record: &Record) -> Result<()> {
        let width = self.width();
        if !self.fits(record) {
            return Err(self.error(
                record.number,
                format!(
                    "the row has {} cells, but the header has {width}",
                    record.len()
                ),
                "look for a missing cell or for a separator inside an unquoted one, or state \
                     format = { separator = \";\", header_row = 1 } as the file needs",
            ));
        }
        let table = &mut *self.table;
        for (index, column) in table.columns.iter_mut().enumerate() {
            if let Some(column) = column {
                match record.stored_number(index) {
                    Some(number) => column.push_number(number),
                    None => column.push_text(feedback::unguarded(record.cell(index))),
                }
            }
        }
        table.count_row(record.number);
        table.check_rows(table.rows as u64)
    }

    fn pass_over(&mut self, record: &Record, kind: &str) {
        if self.table.notices.len() < MOST_NOTES {
            let source = &self.table.source;
            self.table.notices.push(format!(
                "{source}: row {} is {kind}, not data.",
                record.number
            ));
        }
    }

    pub fn finish(mut self) {
        for note in std::mem::take(&mut self.held) {
            self.pass_over(&note, "a footer");
        }
        if self.repeated_headers > 0 {
            let (source, count) = (&self.table.source, self.repeated_headers);
            self.table.notices.push(format!(
                "{source}: rows that repeat the header are not data ({count} of them)."
            ));
        }
    }
}

fn is_total(cell: &str) -> bool {
    let words = ["total", "totals", "grand total", "sum"];
    (words.iter()).any(|word| cell.trim_end_matches(':').eq_ignore_ascii_case(word))
}

fn joined(record: &Record) -> String {
    record.filled().collect::<Vec<_>>().join(" ")
}
