//! The scalar functions whose result is NULL if any argument is. docs/sql-functions.md lists them.

use self::Takes::{
    Date, Double, Format, FormatOr, Long, LongOr, Number, Regex, Text, TextOr, Time,
};
use super::coerce::{assign, convert};
use super::{aggregates, operators, time};
use crate::query::ast::{Literal, Name};
use crate::query::diagnostic::{Location, Result};
use crate::query::plan::{Expr, Function, Op, Prepare};
use crate::query::types::{BIGINT, INT, Kind};

/// A parameter. One that ends in `Or` can be left out.
#[derive(Clone, Copy)]
enum Takes {
    Text,
    TextOr(&'static str),
    Long,
    LongOr(i64),
    Double,
    /// Any number, whose type the result keeps.
    Number,
    Time,
    Date,
    Regex,
    Format,
    FormatOr(&'static str),
}

/// Its names, its parameters, the runtime's function, and its result unless that is a `Number`'s.
struct Signature(&'static str, &'static [Takes], Function, Option<fn() -> Kind>);

const TEXT: Option<fn() -> Kind> = Some(|| Kind::Text);
const BOOL: Option<fn() -> Kind> = Some(|| Kind::Bool);
const SMALL: Option<fn() -> Kind> = Some(|| INT);
const LONG: Option<fn() -> Kind> = Some(|| BIGINT);
const DOUBLE: Option<fn() -> Kind> = Some(|| Kind::Double);
const TIME: Option<fn() -> Kind> = Some(|| Kind::Timestamp);
const DATE: Option<fn() -> Kind> = Some(|| Kind::Date);
const SAME: Option<fn() -> Kind> = None;

const FULL_TIME: &str = "yyyy-MM-dd HH:mm:ss";

const fn total(name: &'static str) -> Function {
    Function::new(name)
}

const fn fallible(name: &'static str) -> Function {
    Function::fallible(name)
}

const fn partial(function: Function) -> Function {
    Function { partial: true, ..function }
}

const fn slice(name: &'static str) -> Function {
    Function { borrows: true, ..Function::new(name) }
}

/// Signatures of one name differ in how many arguments they take.
#[rustfmt::skip]
const SIGNATURES: &[Signature] = &[
    Signature("ABS", &[Number], fallible("abs"), SAME),
    Signature("SIGN", &[Number], total("sign"), SAME),
    Signature("FLOOR", &[Number], total("floor"), SAME),
    Signature("CEIL CEILING", &[Number], total("ceil"), SAME),
    Signature("ROUND", &[Number, LongOr(0)], fallible("round"), SAME),
    Signature("TRUNCATE", &[Number, LongOr(0)], fallible("truncate"), SAME),
    Signature("POWER POW", &[Double, Double], total("power"), DOUBLE),
    Signature("SQRT", &[Double], total("sqrt"), DOUBLE),
    Signature("EXP", &[Double], total("exp"), DOUBLE),
    Signature("LN LOG", &[Double], total("ln"), DOUBLE),
    Signature("LOG", &[Double, Double], total("log"), DOUBLE),
    Signature("LOG2", &[Double], total("log2"), DOUBLE),
    Signature("LOG10", &[Double], total("log10"), DOUBLE),
    Signature("SIN", &[Double], total("sin"), DOUBLE),
    Signature("COS", &[Double], total("cos"), DOUBLE),
    Signature("TAN", &[Double], total("tan"), DOUBLE),
    Signature("COT", &[Double], total("cot"), DOUBLE),
    Signature("ASIN", &[Double], total("asin"), DOUBLE),
    Signature("ACOS", &[Double], total("acos"), DOUBLE),
    Signature("ATAN", &[Double], total("atan"), DOUBLE),
    Signature("ATAN2", &[Double, Double], total("atan2"), DOUBLE),
    Signature("SINH", &[Double], total("sinh"), DOUBLE),
    Signature("COSH", &[Double], total("cosh"), DOUBLE),
    Signature("TANH", &[Double], total("tanh"), DOUBLE),
    Signature("DEGREES", &[Double], total("degrees"), DOUBLE),
    Signature("RADIANS", &[Double], total("radians"), DOUBLE),
    Signature("PI", &[], total("pi"), DOUBLE),
    Signature("E", &[], total("e"), DOUBLE),
    Signature("BIN", &[Long], total("bin"), TEXT),
    Signature("HEX", &[Long], total("hex"), TEXT),

    Signature("UPPER", &[Text], total("upper"), TEXT),
    Signature("LOWER", &[Text], total("lower"), TEXT),
    Signature("INITCAP", &[Text], total("initcap"), TEXT),
    Signature("CHAR_LENGTH CHARACTER_LENGTH", &[Text], fallible("char_length"), SMALL),
    Signature("SUBSTRING SUBSTR", &[Text, Long, LongOr(i64::MAX)], slice("substring"), TEXT),
    Signature("LEFT", &[Text, Long], slice("left"), TEXT),
    Signature("RIGHT", &[Text, Long], slice("right"), TEXT),
    Signature("TRIM BTRIM", &[Text, TextOr(" ")], slice("trim"), TEXT),
    Signature("LTRIM", &[Text, TextOr(" ")], slice("ltrim"), TEXT),
    Signature("RTRIM", &[Text, TextOr(" ")], slice("rtrim"), TEXT),
    Signature("LPAD", &[Text, Long, Text], partial(fallible("lpad")), TEXT),
    Signature("RPAD", &[Text, Long, Text], partial(fallible("rpad")), TEXT),
    Signature("LOCATE", &[Text, Text, LongOr(1)], fallible("locate"), SMALL),
    Signature("INSTR", &[Text, Text], fallible("instr"), SMALL),
    Signature("REPLACE", &[Text, Text, Text], total("replace"), TEXT),
    Signature("TRANSLATE", &[Text, Text, Text], total("translate"), TEXT),
    Signature("OVERLAY", &[Text, Text, Long], total("overlay"), TEXT),
    Signature("OVERLAY", &[Text, Text, Long, Long], total("overlay_for"), TEXT),
    Signature("REPEAT", &[Text, Long], fallible("repeat"), TEXT),
    Signature("REVERSE", &[Text], total("reverse"), TEXT),
    Signature("STARTSWITH", &[Text, Text], total("starts_with"), BOOL),
    Signature("ENDSWITH", &[Text, Text], total("ends_with"), BOOL),
    Signature("SPLIT_INDEX", &[Text, Text, Long], partial(slice("split_index")), TEXT),
    Signature("SPLIT", &[Text, Text], total("split"), Some(|| Kind::Array(Box::new(Kind::Text.required())))),
    Signature("ASCII", &[Text], total("ascii"), SMALL),
    Signature("CHR", &[Long], total("chr"), TEXT),
    Signature("IS_ALPHA", &[Text], total("is_alpha"), BOOL),
    Signature("IS_DIGIT", &[Text], total("is_digit"), BOOL),
    Signature("IS_DECIMAL", &[Text], total("is_decimal"), BOOL),

    Signature("REGEXP", &[Text, Regex], total("regexp"), BOOL),
    Signature("REGEXP_EXTRACT", &[Text, Regex, LongOr(0)], partial(slice("regexp_extract")), TEXT),
    Signature("REGEXP_SUBSTR", &[Text, Regex], partial(slice("regexp_substr")), TEXT),
    Signature("REGEXP_REPLACE", &[Text, Regex, Text], total("regexp_replace"), TEXT),
    Signature("REGEXP_COUNT", &[Text, Regex], fallible("regexp_count"), SMALL),
    Signature("REGEXP_INSTR", &[Text, Regex], fallible("regexp_instr"), SMALL),

    Signature("DATE_FORMAT", &[Time, Format], fallible("date_format"), TEXT),
    Signature("TO_TIMESTAMP", &[Text], partial(total("to_timestamp")), TIME),
    Signature("TO_TIMESTAMP", &[Text, Format], partial(total("parse_time")), TIME),
    Signature("TO_DATE", &[Text, FormatOr("yyyy-MM-dd")], partial(total("parse_date")), DATE),
    Signature("TO_TIMESTAMP_LTZ", &[Long, LongOr(3)], fallible("from_epoch"), TIME),
    Signature("FROM_UNIXTIME", &[Long, FormatOr(FULL_TIME)], fallible("from_unixtime"), TEXT),
    Signature("UNIX_TIMESTAMP", &[Text, FormatOr(FULL_TIME)], partial(total("unix_timestamp")), LONG),
    Signature("LAST_DAY", &[Date], fallible("last_day"), DATE),
];

/// Flink's functions that are left out, so that a query that uses one is told so.
const UNSUPPORTED: [&str; 26] = [
    "LEAD",
    "CLASSIFIER",
    "NTILE",
    "PERCENT_RANK",
    "CUME_DIST",
    "COLLECT",
    "PERCENTILE",
    "RAND",
    "RAND_INTEGER",
    "UUID",
    "MD5",
    "SHA1",
    "SHA256",
    "SHA2",
    "TO_BASE64",
    "FROM_BASE64",
    "PARSE_URL",
    "CONVERT_TZ",
    "CURRENT_WATERMARK",
    "JSON_VALUE",
    "JSON_QUERY",
    "JSON_EXISTS",
    "JSON_OBJECT",
    "STR_TO_MAP",
    "ROW",
    "PREV",
];

pub(super) fn is_unsupported(name: &str) -> bool {
    UNSUPPORTED.contains(&name)
}

/// Where a function belongs, if that is not among scalar functions.
pub(super) fn misplaced(name: &str) -> Option<&'static str> {
    Some(match name.split_once('_').unwrap_or((name, "")) {
        ("ROW", "NUMBER") | ("DENSE", "RANK") | ("LAG" | "RANK", "") => "needs an OVER clause",
        ("GROUPING", "" | "ID") => "needs a GROUP BY",
        ("TUMBLE" | "HOP" | "SESSION", "") => {
            "belongs in GROUP BY, or in FROM with a TABLE argument"
        }
        ("TUMBLE" | "HOP" | "SESSION", "START" | "END" | "ROWTIME" | "PROCTIME") => {
            "needs that window in GROUP BY"
        }
        ("MATCH", "ROWTIME" | "PROCTIME") => "belongs in the MEASURES of MATCH_RECOGNIZE",
        _ => return None,
    })
}

pub(super) fn is_function(name: &str) -> bool {
    SIGNATURES.iter().any(|signature| signature.is_named(name)) || time::part_named(name).is_some()
}

/// The name of every function and aggregate that is built in.
pub(super) fn all_names() -> impl Iterator<Item = &'static str> {
    let scalar = SIGNATURES.iter().flat_map(|signature| signature.0.split(' '));
    let of_time =
        time::PARTS.into_iter().map(|(name, _)| name).chain(time::TAKE_A_UNIT).chain(time::CLOCKS);
    scalar.chain(of_time).chain(operators::NAMED).chain(aggregates::NAMES).chain([
        "ROW_NUMBER",
        "RANK",
        "DENSE_RANK",
        "LAG",
    ])
}

pub(super) fn bind(name: &Name, mut arguments: Vec<Expr>, places: &[Location]) -> Result<Expr> {
    let (upper, given) = (name.upper(), arguments.len());
    if let (Some(unit), 1) = (time::part_named(&upper), given) {
        return time::extract(unit, arguments.remove(0), places[0]);
    }
    let candidates = SIGNATURES.iter().filter(|signature| signature.is_named(&upper));
    let Some(Signature(_, parameters, function, returns)) =
        candidates.clone().find(|signature| signature.arity().contains(&given))
    else {
        let counts: Vec<String> =
            candidates.flat_map(Signature::arity).map(|count| count.to_string()).collect();
        let counts = if counts.is_empty() { "1".to_owned() } else { counts.join(" or ") };
        let noun = if counts == "1" { "argument" } else { "arguments" };
        return name.at.fail(format!("{upper} takes {counts} {noun}, not {given}"));
    };
    let (mut arguments, mut passed) = (arguments.into_iter(), Vec::new());
    for (place, takes) in parameters.iter().enumerate() {
        let at = places.get(place).copied().unwrap_or(name.at);
        passed.extend(
            arguments
                .next()
                .or(takes.default())
                .map(|value| takes.pass(value, &upper, at))
                .transpose()?,
        );
    }
    // A length that may be negative makes the result nullable.
    let is_doubtful = function.name == "substring"
        && !matches!(passed[2].as_literal(), Some(Literal::Integer(0..)));
    let function = if is_doubtful { partial(slice("substring_or_null")) } else { *function };
    let kind = returns.map_or_else(|| passed[0].ty.kind.clone(), |kind| kind());
    Ok(function.call(passed, kind))
}

impl Signature {
    fn is_named(&self, name: &str) -> bool {
        self.0.split(' ').any(|own| own == name)
    }

    fn arity(&self) -> std::ops::RangeInclusive<usize> {
        self.1.iter().filter(|takes| takes.default().is_none()).count()..=self.1.len()
    }
}

impl Takes {
    fn default(self) -> Option<Expr> {
        match self {
            TextOr(text) | FormatOr(text) => {
                Some(Expr::literal(Literal::Text(text.into()), Kind::Text))
            }
            LongOr(number) => Some(Expr::bigint(number)),
            _ => None,
        }
    }

    fn pass(self, value: Expr, function: &str, at: Location) -> Result<Expr> {
        let kind = match self {
            Number if value.ty.kind.is_number() => return Ok(value),
            Time if value.ty.kind == Kind::Text => return Ok(convert(value, &Kind::Timestamp)),
            Date if value.ty.kind == Kind::Timestamp => return Ok(convert(value, &Kind::Date)),
            Text | TextOr(_) | Regex | Format | FormatOr(_) => Kind::Text,
            Long | LongOr(_) => BIGINT,
            Double | Number => Kind::Double,
            Time => Kind::Timestamp,
            Date => Kind::Date,
        };
        let value = assign(value, &kind, function, at)?;
        match self {
            Regex => prepared(Prepare::Regex, value, at),
            Format | FormatOr(_) => prepared(Prepare::Format, value, at),
            _ => Ok(value),
        }
    }
}

/// Text as a pattern or a format. A literal one is checked now.
pub(super) fn prepared(prepare: Prepare, text: Expr, at: Location) -> Result<Expr> {
    if let Some(Literal::Text(literal)) = text.as_literal() {
        let fault = match prepare {
            Prepare::Regex => regex_syntax::parse(literal).err().map(|error| {
                let error = error.to_string();
                let cause = error.rsplit("error: ").next().unwrap_or_default();
                format!("invalid regular expression: {cause}")
            }),
            Prepare::Format => time::format_fault(literal),
            Prepare::Like { escape: Some(escape) } | Prepare::Similar { escape: Some(escape) } => {
                let trailing = literal.chars().rev().take_while(|&c| c == escape).count();
                (trailing % 2 == 1).then(|| "the pattern ends with its escape character".to_owned())
            }
            Prepare::Like { .. } | Prepare::Similar { .. } => None,
        };
        fault.map_or(Ok(()), |fault| at.fail(fault))?;
    }
    Ok(Expr::strict(Op::Prepare(prepare), vec![text], Kind::Null))
}
