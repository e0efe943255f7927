//! `MATCH_RECOGNIZE`.

use sqlparser::ast as sql;

use super::Reader;
use super::rewrite::WITHIN;
use crate::query::ast::{Name, Recognize, Repeat, Skip, Table};
use crate::query::diagnostic::Result;

impl Reader {
    pub(super) fn recognize(&self, factor: &sql::TableFactor) -> Result<Table> {
        let sql::TableFactor::MatchRecognize {
            table,
            partition_by,
            order_by,
            measures,
            rows_per_match,
            after_match_skip,
            pattern,
            symbols,
            ..
        } = factor
        else {
            return self.table(factor);
        };
        let input = self.table(table)?;
        let at = self.keyword("MATCH_RECOGNIZE");
        let all_rows = matches!(rows_per_match, Some(sql::RowsPerMatch::AllRows(_)));
        self.refuse(&[(all_rows, "ALL ROWS PER MATCH")])?;
        let measure = |measure: &sql::Measure| {
            Ok((self.expression(&measure.expr)?, self.name(&measure.alias)))
        };
        let mut recognize = Recognize {
            input,
            partition: self.expressions(partition_by)?,
            order_by: self.sort_keys(order_by)?,
            measures: measures.iter().map(measure).collect::<Result<_>>()?,
            skip: match after_match_skip {
                Some(sql::AfterMatchSkip::PastLastRow) => Skip::PastLastRow,
                Some(sql::AfterMatchSkip::ToNextRow) | None => Skip::ToNextRow,
                Some(sql::AfterMatchSkip::ToFirst(variable)) => Skip::ToFirst(self.name(variable)),
                Some(sql::AfterMatchSkip::ToLast(variable)) => Skip::ToLast(self.name(variable)),
            },
            pattern: self.pattern(pattern)?,
            within: None,
            definitions: Vec::new(),
            at,
        };
        for sql::SymbolDefinition { symbol, definition } in symbols {
            let (variable, definition) = (self.name(symbol), self.expression(definition)?);
            if variable.text == WITHIN {
                recognize.within = Some(definition);
            } else {
                recognize.definitions.push((variable, definition));
            }
        }
        Ok(Table::Recognize(Box::new(recognize)))
    }

    fn pattern(&self, pattern: &sql::MatchRecognizePattern) -> Result<Vec<(Name, Repeat)>> {
        use sql::MatchRecognizePattern as Pattern;
        use sql::MatchRecognizeSymbol::Named;
        let what = match pattern {
            Pattern::Symbol(Named(variable)) => {
                let once = Repeat { min: 1, max: Some(1), greedy: false };
                return Ok(vec![(self.name(variable), once)]);
            }
            Pattern::Concat(parts) => {
                let parts = parts.iter().map(|part| self.pattern(part));
                return Ok(parts.collect::<Result<Vec<_>>>()?.concat());
            }
            Pattern::Group(inner) => return self.pattern(inner),
            Pattern::Repetition(inner, quantifier) => match &**inner {
                Pattern::Symbol(Named(variable)) => {
                    return Ok(vec![(self.name(variable), repeat(quantifier))]);
                }
                _ => "a quantifier on a group",
            },
            Pattern::Alternation(_) => "alternation with `|`",
            Pattern::Permute(_) => "PERMUTE",
            Pattern::Exclude(_) => "exclusion with `{- -}`",
            Pattern::Symbol(_) => "an anchor",
        };
        self.keyword("PATTERN").unsupported(format!("{what} in PATTERN"))
    }
}

fn repeat(quantifier: &sql::RepetitionQuantifier) -> Repeat {
    use sql::RepetitionQuantifier as Quantifier;
    let (min, max) = match *quantifier {
        Quantifier::ZeroOrMore => (0, None),
        Quantifier::OneOrMore => (1, None),
        Quantifier::AtMostOne => (0, Some(1)),
        Quantifier::Exactly(times) => (times, Some(times)),
        Quantifier::AtLeast(min) => (min, None),
        Quantifier::AtMost(max) => (0, Some(max)),
        Quantifier::Range(min, max) => (min, Some(max)),
        Quantifier::Reluctant(ref inner) => return Repeat { greedy: false, ..repeat(inner) },
    };
    Repeat { min, max, greedy: max != Some(min) && max != Some(1) }
}
