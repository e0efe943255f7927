//! A table's changes in a box of text.

use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};

use serde::Serialize;
use serde_json::value::RawValue;
use stream_core::engine::{NodeBuilder, Operator, Output};
use stream_core::sink::SinkHandle;
use stream_core::time::Timestamp;
use stream_core::{Data, Error, Result};

use super::Table;
use crate::operators::OrderedMap;
use crate::{Change, non_finite};

/// The first rows are held back, for this many milliseconds or up to this many, to size the columns.
const PATIENCE: i64 = 200;
const SAMPLE: usize = 1000;

/// A line's cells, each under its column's name.
type Cells = Vec<(String, String)>;

impl<T: Data + Serialize> Table<T> {
    /// Prints each change on standard output as it happens, in a box with the column `op` first,
    /// and at the end how many there were. A batch job prints the final rows, without `op`.
    pub fn print(self) -> SinkHandle {
        self.print_to(std::io::stdout())
    }

    /// Like [`print`](Self::print), to any writer.
    pub fn print_to(self, writer: impl Write + Send + 'static) -> SinkHandle {
        let shows_kind = !self.env().is_batch();
        let lines = self.changes.try_map(move |change| cells(&change, shows_kind)).global();
        let writer: Arc<Mutex<dyn Write + Send>> = Arc::new(Mutex::new(writer));
        SinkHandle::new(NodeBuilder::new("print", lines.into_input()).sink().build(move |cx| {
            let writer = (cx.worker().index() == 0).then(|| Arc::clone(&writer));
            Ok(Printer { writer, widths: Vec::new(), waiting: Vec::new(), due: None, rows: 0 })
        }))
    }

    /// Prints the [`schema`](Self::schema) on standard output, if the table has one.
    pub fn print_schema(&self) {
        self.schema().inspect(|schema| println!("{schema}"));
    }
}

fn cells<T: Serialize>(change: &Change<T>, shows_kind: bool) -> serde_json::Result<Cells> {
    let json = non_finite::to_json(&change.row)?;
    let fields = serde_json::from_str::<OrderedMap<String, &RawValue>>(&json);
    let fields = fields.or_else(|_| {
        serde_json::from_str(&json).map(|whole| [("value".to_owned(), whole)].into_iter().collect())
    })?;
    let shown = |json: &str| match serde_json::from_str::<Option<String>>(json) {
        // Control characters would break the box, or steer the terminal.
        Ok(Some(text)) if text.contains(char::is_control) => text.escape_debug().to_string(),
        Ok(Some(text)) => text,
        Ok(None) => "<NULL>".to_owned(),
        Err(_) => json.to_owned(),
    };
    let kind = shows_kind.then(|| ("op".to_owned(), change.kind.to_string()));
    Ok(kind
        .into_iter()
        .chain(fields.into_iter().map(|(name, value)| (name, shown(value.get()))))
        .collect())
}

struct Printer {
    /// Only the first worker has rows to print.
    writer: Option<Arc<Mutex<dyn Write + Send>>>,
    /// Empty until the header is out. A later cell that is wider sticks out, rather than being cut.
    widths: Vec<usize>,
    waiting: Vec<Cells>,
    due: Option<Timestamp>,
    rows: u64,
}

impl Printer {
    fn rule(&self) -> String {
        self.widths
            .iter()
            .map(|width| format!("+{}", "-".repeat(width + 2)))
            .chain(["+\n".to_owned()])
            .collect()
    }

    fn line<'a>(&self, cells: impl Iterator<Item = &'a String>) -> String {
        let widths = self.widths.iter().chain(std::iter::repeat(&0));
        cells
            .zip(widths)
            .map(|(cell, width)| {
                format!("| {}{cell} ", " ".repeat(width.saturating_sub(cell.chars().count())))
            })
            .chain(["|\n".to_owned()])
            .collect()
    }

    fn write_waiting(&mut self) -> Result<()> {
        let (rows, mut text) = (std::mem::take(&mut self.waiting), String::new());
        self.due = None;
        if let Some(first) = rows.first().filter(|_| self.widths.is_empty()) {
            let width = |column| {
                let texts = rows
                    .iter()
                    .filter_map(|row| row.get(column))
                    .flat_map(|(name, cell): &(String, String)| [name, cell]);
                texts.map(|text| text.chars().count()).max().unwrap_or(0)
            };
            self.widths = (0..first.len()).map(width).collect();
            text.extend([self.rule(), self.line(first.iter().map(|(name, _)| name)), self.rule()]);
        }
        text.extend(rows.iter().map(|row| self.line(row.iter().map(|(_, cell)| cell))));
        self.write(&text)
    }

    fn write(&self, text: &str) -> Result<()> {
        let Some(writer) = self.writer.as_ref().filter(|_| !text.is_empty()) else { return Ok(()) };
        let mut writer = writer.lock().unwrap_or_else(PoisonError::into_inner);
        writer
            .write_all(text.as_bytes())
            .and_then(|()| writer.flush())
            .map_err(|cause| Error::io("cannot print", cause))
    }
}

impl Operator for Printer {
    type In = Cells;
    type Out = ();

    fn on_record(&mut self, cells: Cells, _: Timestamp, out: &mut Output<()>) -> Result<()> {
        self.rows += 1;
        self.waiting.push(cells);
        self.due.get_or_insert(out.processing_time().add_millis(PATIENCE));
        Ok(())
    }

    fn after_batch(&mut self, _: &mut Output<()>) -> Result<()> {
        if self.widths.is_empty() && self.waiting.len() < SAMPLE {
            Ok(())
        } else {
            self.write_waiting()
        }
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.due
    }

    fn on_wakeup(&mut self, _: &mut Output<()>) -> Result<()> {
        self.write_waiting()
    }

    fn snapshot(&mut self, _: &mut stream_core::engine::StateWriter) -> Result<()> {
        self.write_waiting()
    }

    fn finish(&mut self, _: &mut Output<()>) -> Result<()> {
        self.write_waiting()?;
        self.write(&match self.rows {
            0 => "Empty set\n".to_owned(),
            1 => format!("{}1 row in set\n", self.rule()),
            rows => format!("{}{rows} rows in set\n", self.rule()),
        })
    }
}
