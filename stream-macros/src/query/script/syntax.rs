//! The statements of a script, as written.

use super::cursor::Cursor;
use super::lexer::{Token, TokenKind};
use super::row::{Declared, Field};
use crate::query::ast::{Alias, Expr, ExprKind, Literal, Name, Query};
use crate::query::diagnostic::{MAX_DEPTH, Result};
use crate::query::types::Kind;

pub(super) enum Statement {
    Table { table: CreateTable, if_absent: bool },
    View { alias: Alias, query: Query, if_absent: bool },
    Insert(Insert),
    Set(Setting),
}

pub(super) struct CreateTable {
    pub(super) name: Name,
    pub(super) columns: Vec<Column>,
    pub(super) key: Vec<Name>,
    pub(super) watermark: Option<Watermark>,
    pub(super) partitions: Vec<Name>,
    pub(super) options: Vec<Setting>,
}

pub(super) enum Column {
    Physical(Field),
    Metadata(Metadata),
    Computed(Name, Expr),
}

/// A column that a connector keeps beside each record.
#[derive(Clone)]
pub(super) struct Metadata {
    pub(super) field: Field,
    pub(super) key: Name,
    /// Whether it is only read.
    pub(super) is_virtual: bool,
}

pub(super) struct Watermark {
    pub(super) column: Name,
    pub(super) delay_millis: u64,
}

pub(super) struct Setting {
    pub(super) key: Name,
    pub(super) value: Given,
}

pub(super) enum Given {
    Text(Name),
    Parameter(Name),
}

pub(super) struct Insert {
    pub(super) table: Name,
    pub(super) columns: Option<Vec<Name>>,
    pub(super) query: Query,
}

impl Column {
    pub(super) fn name(&self) -> &Name {
        match self {
            Self::Physical(Field { name, .. }) | Self::Computed(name, _) => name,
            Self::Metadata(metadata) => &metadata.field.name,
        }
    }
}

pub(super) fn statements(script: &str, tokens: &[Token]) -> Result<Vec<Statement>> {
    if let Some(token) = tokens.iter().find(|token| token.kind == TokenKind::Unclosed) {
        return token.name.at.fail("SQL syntax: this quote or comment is never closed");
    }
    if let Some(hint) = tokens.iter().find(|token| sets_options(script, token)) {
        return hint.name.at.unsupported("the hint OPTIONS");
    }
    let mut cursor = Cursor { script, rest: tokens };
    let (mut statements, mut open_set) = (Vec::new(), None);
    while !cursor.rest.is_empty() {
        let at = cursor.at();
        if cursor.eat(";") {
            continue;
        }
        if open_set.is_none()
            && (cursor.eat("EXECUTE STATEMENT SET BEGIN") || cursor.eat("BEGIN STATEMENT SET"))
        {
            open_set = Some(at);
            continue;
        }
        if open_set.is_some() && cursor.eat("END") {
            open_set = None;
        } else if cursor.eat("INSERT") || cursor.eat("EXECUTE INSERT") {
            statements.push(Statement::Insert(cursor.insert()?));
        } else if open_set.is_some() {
            return Err(cursor.expected("INSERT or END in a statement set"));
        } else if cursor.eat("CREATE") {
            statements.push(cursor.create()?);
        } else if cursor.eat("SET") {
            statements.push(Statement::Set(cursor.setting()?));
        } else if cursor.sees("SELECT") {
            return at
                .fail("a script has no result; INSERT this into a table, such as a `print` one");
        } else {
            return Err(
                cursor.expected("CREATE TABLE, CREATE VIEW, INSERT INTO or a statement set")
            );
        }
        if !cursor.rest.is_empty() {
            cursor.expect(";")?;
        }
    }
    open_set.map_or(Ok(statements), |at| at.fail("this statement set has no END"))
}

/// The names after a colon, but for those that are the values of options.
pub(super) fn parameters_of_queries<'a>(
    tokens: &'a [Token],
    statements: &[Statement],
) -> Vec<&'a str> {
    let settings = statements.iter().flat_map(|statement| match statement {
        Statement::Table { table, .. } => &table.options[..],
        _ => &[],
    });
    let is_option = |name: &Name| {
        settings
            .clone()
            .any(|setting| matches!(&setting.value, Given::Parameter(own) if own.at == name.at))
    };
    let names = tokens.windows(2).filter(|pair| pair[0].is_mark(":")).map(|pair| &pair[1].name);
    names.filter(|name| !is_option(name)).map(|name| name.text.as_str()).collect()
}

/// Other hints do not change a result.
fn sets_options(script: &str, hint: &Token) -> bool {
    let text = || script.chars().take(hint.end).skip(hint.name.at.0).collect::<String>();
    hint.is_mark("/*+") && text().to_uppercase().contains("OPTIONS")
}

impl Cursor<'_> {
    fn insert(&mut self) -> Result<Insert> {
        self.refuse(&["OVERWRITE"])?;
        self.expect("INTO")?;
        let table = self.table_name()?;
        self.refuse(&["PARTITION"])?;
        let opens_query = ["( SELECT", "( WITH", "( VALUES", "( ("].iter().any(|s| self.sees(s));
        let columns = (self.sees("(") && !opens_query).then(|| self.columns()).transpose()?;
        Ok(Insert { table, columns, query: self.query()? })
    }

    fn table_name(&mut self) -> Result<Name> {
        let name = self.name("a table's name")?;
        if self.sees(".") {
            name.at.unsupported("a name with a catalog or database")
        } else {
            Ok(name)
        }
    }

    fn create(&mut self) -> Result<Statement> {
        self.eat("TEMPORARY");
        let is_view = self.eat("VIEW");
        if !is_view && !self.eat("TABLE") {
            return Err(self.expected("TABLE or VIEW; a function needs only to be in Rust's scope"));
        }
        let (if_absent, name) = (self.eat("IF NOT EXISTS"), self.table_name()?);
        if !is_view {
            return Ok(Statement::Table { table: self.table(name)?, if_absent });
        }
        let columns = if self.sees("(") { self.columns()? } else { Vec::new() };
        self.comment()?;
        self.expect("AS")?;
        Ok(Statement::View { alias: Alias { name, columns }, query: self.query()?, if_absent })
    }

    fn comment(&mut self) -> Result<()> {
        if self.eat("COMMENT") {
            self.text("a comment in single quotes")?;
        }
        Ok(())
    }

    fn table(&mut self, name: Name) -> Result<CreateTable> {
        let mut table = CreateTable {
            name,
            columns: Vec::new(),
            key: Vec::new(),
            watermark: None,
            partitions: Vec::new(),
            options: Vec::new(),
        };
        if !self.eat("(") {
            return Err(self.expected("the table's columns; LIKE and AS are not supported"));
        }
        self.element(&mut table)?;
        while !self.eat(")") {
            if !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
            self.element(&mut table)?;
        }
        self.comment()?;
        self.refuse(&["DISTRIBUTED"])?;
        if self.eat("PARTITIONED BY") {
            table.partitions = self.columns()?;
        }
        self.expect("WITH")?;
        table.options = self.list(Self::setting)?;
        self.refuse(&["LIKE", "AS"])?;
        Ok(table)
    }

    fn element(&mut self, table: &mut CreateTable) -> Result<()> {
        let at = self.at();
        if self.eat("WATERMARK FOR") {
            let earlier = table.watermark.replace(self.watermark()?);
            return earlier.map_or(Ok(()), |_| at.fail("a table can have only one WATERMARK"));
        }
        if self.sees("CONSTRAINT") || self.sees("PRIMARY KEY") {
            return self.key(table, None);
        }
        let name = self.name("a column's name")?;
        if self.eat("AS") {
            table.columns.push(Column::Computed(name, self.expression()?));
            return self.comment();
        }
        let field = Field::new(name.clone(), self.declared(0)?, table.columns.len());
        if self.eat("METADATA") {
            let key = if self.eat("FROM") { self.text("a key in single quotes")? } else { name };
            let is_virtual = self.eat("VIRTUAL");
            table.columns.push(Column::Metadata(Metadata { field, key, is_virtual }));
            return self.comment();
        }
        if self.sees("CONSTRAINT") || self.sees("PRIMARY KEY") {
            self.key(table, Some(&name))?;
        }
        table.columns.push(Column::Physical(field));
        self.comment()
    }

    fn key(&mut self, table: &mut CreateTable, column: Option<&Name>) -> Result<()> {
        if !table.key.is_empty() {
            return self.at().fail("a table can have only one PRIMARY KEY");
        }
        if self.eat("CONSTRAINT") {
            self.name("the constraint's name")?;
        }
        self.expect("PRIMARY KEY")?;
        table.key = column.map_or_else(|| self.columns(), |column| Ok(vec![column.clone()]))?;
        self.expect("NOT ENFORCED")
    }

    fn watermark(&mut self) -> Result<Watermark> {
        let column = self.name("a column's name")?;
        self.expect("AS")?;
        let (at, time) = (self.at(), &column.text);
        let other = || at.mistake(format!("a watermark is `{time}`, or `{time} - INTERVAL ...`"));
        if !self.name("").is_ok_and(|first| first.text == *time) {
            return Err(other());
        }
        if self.sees(",") || self.sees(")") {
            return Ok(Watermark { column, delay_millis: 0 });
        }
        if self.eat("-")
            && let ExprKind::Literal(Literal::Millis(millis)) = self.expression()?.kind
            && let Ok(delay_millis) = millis.try_into()
        {
            return Ok(Watermark { column, delay_millis });
        }
        Err(other())
    }

    fn setting(&mut self) -> Result<Setting> {
        let key = self.text("an option's name in single quotes")?;
        self.expect("=")?;
        let value = if self.eat(":") {
            Given::Parameter(self.name("a parameter's name")?)
        } else {
            Given::Text(self.text("a value in single quotes, or `:parameter`")?)
        };
        Ok(Setting { key, value })
    }

    fn declared(&mut self, depth: usize) -> Result<Declared> {
        const TYPES: [&str; 14] = [
            "BOOLEAN",
            "TINYINT",
            "SMALLINT",
            "INT",
            "BIGINT",
            "FLOAT",
            "DOUBLE",
            "DECIMAL",
            "STRING",
            "VARCHAR",
            "CHAR",
            "TIMESTAMP",
            "DATE",
            "ARRAY",
        ];
        self.refuse(&[
            "ROW",
            "MAP",
            "MULTISET",
            "TIME",
            "BYTES",
            "BINARY",
            "VARBINARY",
            "INTERVAL",
        ])?;
        let name = self.name("a type")?;
        let mut declared = if name.upper() == "ARRAY" && depth < MAX_DEPTH {
            self.expect("<")?;
            let item = self.declared(depth + 1)?;
            self.expect(">")?;
            Declared { is_instant: item.is_instant, ..Declared::of(Kind::Array(Box::new(item.ty))) }
        } else {
            let kind = Kind::named(&name.text);
            Declared::of(kind.ok_or_else(|| name.at.unknown("type", &name.text, TYPES))?)
        };
        self.eat("PRECISION");
        let sizes = if self.sees("(") { self.list(Self::size)? } else { Vec::new() };
        match (&declared.ty.kind, &sizes[..]) {
            (Kind::Decimal, []) => declared.digits = Some((10, 0)),
            (Kind::Decimal, &[all @ 1..=38]) => declared.digits = Some((all, 0)),
            (Kind::Decimal, &[all @ 1..=38, after]) if after <= all => {
                declared.digits = Some((all, after));
            }
            (Kind::Text, []) if name.upper() == "CHAR" => declared.length = Some(1),
            (Kind::Text, &[length @ 1..=u32::MAX]) => declared.length = Some(length),
            (Kind::Timestamp, [0..=9]) | (_, []) => {}
            _ => return name.at.fail(format!("{} cannot have that size", name.upper())),
        }
        declared.is_instant |= self.eat("WITH LOCAL TIME ZONE") || name.upper() == "TIMESTAMP_LTZ";
        self.eat("WITHOUT TIME ZONE");
        declared.ty.nullable = self.eat("NULL") || !self.eat("NOT NULL");
        Ok(declared)
    }

    fn size(&mut self) -> Result<u32> {
        let digits = self.name("a number")?;
        digits.text.parse().map_err(|_| digits.at.mistake("SQL syntax: expected a number"))
    }
}
