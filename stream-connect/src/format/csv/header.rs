//! Works out a file's layout: its delimiter, its header, and which column feeds which field.

use std::borrow::Cow;

use super::Csv;
use super::split::{Cells, Dialect};
use crate::dead_letter::shorten;
use crate::format::contract::Frame;
use crate::format::flaw::Flaw;
use crate::format::lines::frame_line;
use crate::format::shape::{ALLOW_MISSING, Field, Kind};
use crate::format::value::{Mark, find_name};
use crate::text::encoding::to_text;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// How many lines with text may come above the header.
const MAX_TITLE_LINES: usize = 32;

/// How many rows are looked at for their width and their decimal mark.
const SAMPLE_ROWS: usize = 200;

pub(super) struct Table {
    pub(super) dialect: Dialect,
    /// The header's cells, or else the fields' names. Empty if there are neither.
    pub(super) names: Vec<String>,
    /// The columns that are read.
    pub(super) columns: Vec<Column>,
    /// How many cells a row may have, if those past the named ones are empty.
    pub(super) max_width: usize,
    /// Whether the header is in quotes, a sign of a writer that quotes regardless of need.
    pub(super) quotes_freely: bool,
    pub(super) has_number_for_name: bool,
}

pub(super) struct Column {
    pub(super) index: usize,
    pub(super) key: Cow<'static, str>,
    pub(super) mark: Mark,
}

/// A line that may be the header.
struct Candidate {
    dialect: Dialect,
    names: Vec<String>,
    quoted: bool,
    /// How many of its cells name fields, and then how many it has.
    score: (usize, usize),
    /// The input up to its end.
    through: Frame,
}

impl Table {
    /// The layout of rows that have no header.
    pub(super) fn positional(csv: &Csv, fields: Option<&[Field]>) -> Self {
        let dialect = Dialect { delimiter: csv.delimiter.unwrap_or(b','), quote: csv.quote };
        let fields = fields.unwrap_or_default().iter();
        let names: Vec<_> = fields.map(|field| field.names[0].to_owned()).collect();
        let mark = csv.spelling.mark.unwrap_or(Mark::LikelyPoint);
        let columns = all_columns(&names, mark);
        Self {
            dialect,
            max_width: names.len(),
            names,
            columns,
            quotes_freely: false,
            has_number_for_name: false,
        }
    }

    /// Finds the header and what it spans, unless more input is needed for that.
    pub(super) fn find(
        csv: &Csv,
        fields: Option<&[Field]>,
        bytes: &[u8],
        at_end: bool,
    ) -> Result<Option<(Self, Frame)>, Flaw> {
        let Some(best) = search(csv, fields, bytes, at_end)? else { return Ok(None) };
        let Candidate { dialect, mut names, quoted, through, .. } = best;
        let max_width = names.len();
        while names.last().is_some_and(String::is_empty) {
            names.pop();
        }
        let columns = match fields {
            // Nothing but blank lines: there are no rows to read.
            _ if names.is_empty() => Vec::new(),
            Some(fields) => bind(csv, fields, &names)?,
            None => all_columns(&names, Mark::Unknown),
        };
        let is_number = |name: &String| name.parse::<f64>().is_ok_and(f64::is_finite);
        let has_number_for_name = names.iter().any(is_number);
        let mut table =
            Self { dialect, names, columns, max_width, quotes_freely: quoted, has_number_for_name };
        table.learn_from_rows(csv, fields, &bytes[through.next..], at_end);
        Ok(Some((table, through)))
    }

    fn learn_from_rows(
        &mut self,
        csv: &Csv,
        fields: Option<&[Field]>,
        mut rest: &[u8],
        at_end: bool,
    ) {
        let numeric = |column: &&Column| {
            let field = fields.and_then(|all| all.iter().find(|f| f.names.contains(&&*column.key)));
            field.is_none_or(|field| field.kind != Kind::Text)
        };
        let (mut cells, mut narrowest) = (Cells::default(), None::<usize>);
        let (mut points, mut commas) = (false, false);
        for _ in 0..SAMPLE_ROWS {
            let Some(frame) = self.dialect.frame(rest, at_end).filter(|_| !rest.is_empty()) else {
                break;
            };
            let row = String::from_utf8_lossy(&rest[..frame.len]);
            rest = &rest[frame.next..];
            if cells.split(&row, self.dialect).is_err() || cells.are_empty_from(0) {
                continue;
            }
            narrowest = Some(narrowest.map_or(cells.len(), |width| width.min(cells.len())));
            for column in self.columns.iter().filter(numeric).filter(|c| c.index < cells.len()) {
                let shown = Mark::shown_by(cells.text(&row, column.index));
                points |= shown == Mark::LikelyPoint;
                commas |= shown == Mark::LikelyComma;
            }
        }
        // A delimiter that ends every row is a habit. In one row, it may be a stray one in a cell.
        self.max_width = self.max_width.max(narrowest.unwrap_or(0));
        let mark = csv.spelling.mark.unwrap_or(match (points, commas, self.dialect.delimiter) {
            (false, true, _) => Mark::LikelyComma,
            // Spreadsheets use semicolons where the comma is taken for fractions.
            (true, true, _) | (false, false, b';') => Mark::Unknown,
            _ => Mark::LikelyPoint,
        });
        self.columns.iter_mut().for_each(|column| column.mark = mark);
    }
}

fn all_columns(names: &[String], mark: Mark) -> Vec<Column> {
    let column = |(index, name): (usize, &String)| Column { index, key: name.clone().into(), mark };
    names.iter().enumerate().map(column).collect()
}

/// The first line that names most of the fields, or failing that the one that names the most.
fn search(
    csv: &Csv,
    fields: Option<&[Field]>,
    bytes: &[u8],
    at_end: bool,
) -> Result<Option<Candidate>, Flaw> {
    let mut delimiters = csv.delimiter.map_or(DELIMITERS.to_vec(), |delimiter| vec![delimiter]);
    let known: Vec<_> = fields.unwrap_or_default().iter().flat_map(|f| f.names.clone()).collect();
    let (mut best, mut tried) = (None::<Candidate>, 0);
    let mut before = Frame { len: 0, next: 0, lines: 0 };
    while before.next < bytes.len() && tried <= MAX_TITLE_LINES {
        let rest = &bytes[before.next..];
        let Some(line) = frame_line(rest, at_end) else {
            return Ok(None);
        };
        match rest[..line.len].trim_ascii_start() {
            [] => {}
            [b'#', ..] if csv.comments => {}
            // Excel's way to name the delimiter.
            [b's', b'e', b'p', b'=', named, after @ ..]
                if named.is_ascii() && after.trim_ascii().is_empty() =>
            {
                delimiters = vec![csv.delimiter.unwrap_or(*named)];
            }
            _ => {
                for &delimiter in &delimiters {
                    let dialect = Dialect { delimiter, quote: csv.quote };
                    let candidate = Candidate::read(dialect, rest, before, at_end, &known)?;
                    let to_beat = best.as_ref().map(|best| best.score);
                    // A later line wins only by its names, not by being wider.
                    let wins = |new: &Candidate| match to_beat {
                        Some(old) if tried > 0 => new.score.0 > old.0,
                        old => Some(new.score) > old,
                    };
                    best = candidate.filter(wins).or(best);
                }
                tried += 1;
                let enough = |best: &Candidate| fields.is_none_or(|f| best.score.0 * 2 > f.len());
                if best.as_ref().is_some_and(enough) {
                    return Ok(best);
                }
            }
        }
        (before.next, before.lines) = (before.next + line.next, before.lines + 1);
    }
    match best {
        _ if !at_end && tried <= MAX_TITLE_LINES => Ok(None),
        None if tried > 0 => Err(Flaw::new("the header's quotes do not pair up")),
        None => {
            let dialect = Dialect { delimiter: delimiters[0], quote: csv.quote };
            let (names, score) = (Vec::new(), (0, 0));
            Ok(Some(Candidate { dialect, names, quoted: false, score, through: before }))
        }
        best => Ok(best),
    }
}

impl Candidate {
    fn read(
        dialect: Dialect,
        rest: &[u8],
        before: Frame,
        at_end: bool,
        known: &[&'static str],
    ) -> Result<Option<Self>, Flaw> {
        let Some(frame) = dialect.frame(rest, at_end) else { return Ok(None) };
        let (row, mut cells) = (to_text(&rest[..frame.len], true)?, Cells::default());
        if cells.split(&row, dialect).is_err() || cells.are_empty_from(0) {
            return Ok(None);
        }
        let names: Vec<_> = cells.texts(&row).map(|name| name.trim().to_owned()).collect();
        let found = names.iter().filter(|name| find_name(known, name).is_some()).count();
        let next = before.next + frame.next;
        let through = Frame { len: next, next, lines: before.lines + frame.lines };
        let (quoted, score) = (cells.is_quoted(0), (found, names.len()));
        Ok(Some(Self { dialect, names, quoted, score, through }))
    }
}

fn bind(csv: &Csv, fields: &[Field], names: &[String]) -> Result<Vec<Column>, Flaw> {
    let known: Vec<_> = fields.iter().flat_map(|field| field.names.clone()).collect();
    if let Some(first) = known.first()
        && names.iter().all(|name| find_name(&known, name).is_none())
    {
        let advice = "; if that is a row of data, choose `without_header()`";
        return Err(missing_column(first, names, advice));
    }
    let mut columns = Vec::new();
    for field in fields {
        let feeds = |(index, name): (usize, &String)| {
            let key = find_name(&known, name).filter(|key| field.names.contains(key))?;
            Some((index, key))
        };
        let mut found: Vec<_> = names.iter().enumerate().filter_map(feeds).collect();
        if found.iter().any(|&(index, key)| names[index] == key) {
            found.retain(|&(index, key)| names[index] == key);
        }
        match found[..] {
            [(index, key)] => columns.push(Column { index, key: key.into(), mark: Mark::Unknown }),
            // Only serde knows whether another kind of field has a default, so the first row tells.
            [] if !field.optional || csv.allow_missing_columns => {}
            [] => return Err(missing_column(field.names[0], names, ALLOW_MISSING)),
            [(first, key), (second, _), ..] => {
                let (first, second) = (first + 1, second + 1);
                return Err(Flaw::new(format!("columns {first} and {second} are both `{key}`")));
            }
        }
    }
    Ok(columns)
}

pub(super) fn missing_column(field: &str, names: &[String], advice: &str) -> Flaw {
    let names: Vec<_> = names.iter().take(50).map(|name| format!("`{}`", shorten(name))).collect();
    let names = names.join(", ");
    Flaw::new(format!("there is no column `{field}`: the header has {names}{advice}")).fatal()
}
