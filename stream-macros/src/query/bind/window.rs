//! `TUMBLE`, `HOP`, `CUMULATE` and `SESSION`, in `FROM` or in `GROUP BY`.

use super::coerce::amount;
use super::scope::Field;
use super::{Binder, Relation};
use crate::query::ast::{self, Call, Name, WindowCall};
use crate::query::diagnostic::Result;
use crate::query::plan::{Amount, Column, Operator, Shape, Window};
use crate::query::types::Kind;

impl Binder<'_> {
    /// A windowing table function: the input with the columns of its window.
    pub(super) fn windowed(&mut self, mut input: Relation, call: &WindowCall) -> Result<Relation> {
        if let Some(key) = call.partition.first().filter(|_| call.function.upper() != "SESSION") {
            return key.at.fail("only SESSION takes PARTITION BY");
        }
        let partition = self.columns_for(&call.partition, &mut input.scope("PARTITION BY"))?;
        let window = self.window(call, partition, &mut input)?;
        let added = [&window.start, &window.end, &window.instant].map(Field::of);
        input.fields.retain(|field| added.iter().all(|new| new.name != field.name));
        input.fields.extend(added);
        Ok(input)
    }

    pub(super) fn window(
        &mut self,
        call: &WindowCall,
        partition: Vec<Column>,
        input: &mut Relation,
    ) -> Result<Window> {
        let time = self.expression(&call.time, &mut input.scope("a window"))?;
        let time = self.column_for(&mut input.plan, time, None)?;
        let shape = self.shape(&call.function, &call.lengths, partition)?;
        let [start, end, instant] = ["window_start", "window_end", "window_time"]
            .map(|name| self.new_column(name, Kind::Timestamp.required()));
        let window = Window { shape, time, start, end, instant };
        input.plan.wrap(Operator::Windows(window.clone()), call.time.at);
        Ok(window)
    }

    fn shape(
        &mut self,
        function: &Name,
        written: &[ast::Expr],
        partition: Vec<Column>,
    ) -> Result<Shape> {
        let name = function.upper();
        let name = name.split('_').next().unwrap_or_default();
        let (count, usage) = match name {
            "TUMBLE" => (1, "a size, and perhaps an offset"),
            "HOP" => (2, "a slide, a size, and perhaps an offset"),
            "CUMULATE" => (2, "a step, a size, and perhaps an offset"),
            _ => (1, "a gap"),
        };
        if written.len() != count && (written.len() != count + 1 || name == "SESSION") {
            return function.at.fail(format!("after the time column, {name} takes {usage}"));
        }
        let mut lengths = Vec::new();
        for (place, length) in written.iter().enumerate() {
            let value = self.constant(length, "a window's length")?;
            lengths.push(match amount(&value, &Kind::Interval, "a window's length", length.at)? {
                Amount::Fixed(..=0) if place < count => {
                    return length.at.fail("a window's length must be positive");
                }
                length => length,
            });
        }
        let offset = lengths.get(count).cloned().unwrap_or(Amount::Fixed(0));
        let (first, size) = (lengths[0].clone(), lengths[count - 1].clone());
        Ok(match (name, &first, &size) {
            ("CUMULATE", Amount::Fixed(step), Amount::Fixed(size)) if size % step != 0 => {
                return written[1].at.fail("the size of CUMULATE must be a multiple of its step");
            }
            ("TUMBLE", ..) => Shape::Tumble { size, offset },
            ("HOP", ..) => Shape::Hop { slide: first, size, offset },
            ("CUMULATE", ..) => Shape::Cumulate { step: first, size, offset },
            _ => Shape::Session { gap: first, partition },
        })
    }

    /// `TUMBLE_START` and its kin repeat the arguments of their window.
    pub(super) fn check_same_window(&mut self, call: &Call, window: &Window) -> Result<()> {
        let partition = window.partition().unwrap_or_default().into();
        match call.arguments.split_first() {
            Some((_, lengths)) if self.shape(&call.name, lengths, partition)? != window.shape => {
                call.name.at.fail(format!(
                    "{} must have the arguments of the window in GROUP BY",
                    call.name.upper()
                ))
            }
            _ => Ok(()),
        }
    }
}
