//! `table_query!`: a compiler from SQL and the Table API to typed operators.
//!
//! 1. [`declaration`] reads the function around the query.
//! 2. [`sql`] or [`table_api`] reads the body into one [`ast`].
//! 3. [`bind`] resolves names and types, with what the [`catalog`] knows of other items.
//! 4. [`plan`] moves filters down, chooses the operators and prunes columns.
//! 5. [`emit`] writes the calls into `stream-table`.
//!
//! A function with no result is a [`script`], each of whose queries goes through the same steps.

mod ast;
mod bind;
mod catalog;
mod declaration;
mod diagnostic;
mod emit;
mod output;
mod plan;
mod script;
mod sql;
mod table_api;
#[cfg(test)]
mod tests;
mod types;

use proc_macro2::{TokenStream, TokenTree};

use self::bind::Binder;
use self::catalog::Catalog;
use self::declaration::Declaration;
use self::diagnostic::{Location, MAX_DEPTH, Result, Source, Stop};
use self::output::Output;
use self::sql::Statement;

pub(crate) fn expand(input: TokenStream) -> TokenStream {
    compile(&Catalog::new(input))
}

/// Goes on once one more item has described itself.
pub(crate) fn resume(input: TokenStream) -> TokenStream {
    syn::parse2(input).map_or_else(syn::Error::into_compile_error, |catalog| compile(&catalog))
}

fn compile(catalog: &Catalog) -> TokenStream {
    if let Some(script) = script::compile(catalog) {
        return script;
    }
    let declaration: Declaration = match syn::parse2(catalog.input.clone()) {
        Ok(declaration) => declaration,
        Err(error) => return error.into_compile_error(),
    };
    if let Some(row) = catalog.failed() {
        return emit::stub_of_unknown_rows(&declaration, row);
    }
    let (mut source, mut output) = (Source::Tokens(Vec::new()), None);
    let error = match compile_body(&declaration, catalog, &mut source, &mut output) {
        Ok(code) => return code,
        Err(Stop::Needs(question)) => return catalog.ask(&question),
        Err(Stop::Mistake(at, message)) => source.error(at, &message),
        Err(Stop::Declaration(error)) => error,
    };
    emit::stub(&declaration, output.as_ref(), error)
}

/// Leaves `source` and `output` as far as they are known, for reporting a mistake.
fn compile_body(
    declaration: &Declaration,
    catalog: &Catalog,
    source: &mut Source,
    output: &mut Option<Output>,
) -> Result<TokenStream> {
    let (query, is_table_api) = read_body(declaration, source)?;
    let relation = Binder::new(declaration, catalog, source, is_table_api).query(&query)?;
    let output =
        output.insert(Output::new(&relation, &declaration.returns.row, catalog, query.at())?);
    let plan = plan::optimise(relation.plan, &output.columns())?;
    output.settle(&plan.properties);
    if let Some((at, cause)) =
        plan.properties.updates.as_ref().filter(|_| !declaration.returns.is_table())
    {
        return at.fail(format!(
            "{cause} makes the result update, but a `Stream` only adds rows; return a `Table` instead"
        ));
    }
    emit::query(declaration, &plan, output)
}

/// The query, and whether it is written in the Table API.
fn read_body(declaration: &Declaration, source: &mut Source) -> Result<(ast::Query, bool)> {
    let body = declaration.body.clone();
    check_depth(body.clone(), 0)?;
    let text = if let Ok(literal) = syn::parse2::<syn::LitStr>(body.clone()) {
        *source = Source::Text(literal.clone());
        literal.value()
    } else if is_sql(body.clone()) {
        let text;
        (text, *source) = sql::from_tokens(body)?;
        text
    } else {
        let query;
        (query, *source) = table_api::parse(body, &declaration.name)?;
        return Ok((query, true));
    };
    let mut statements = sql::parse(&text)?.into_iter();
    match (statements.next(), statements.next()) {
        (Some(Statement::Query(query)), None) => Ok((query, false)),
        (_, Some(Statement::Query(second))) => second.at().fail("the body can hold only one query"),
        (None, _) => Location(0).fail("the body holds no query"),
    }
}

fn is_sql(body: TokenStream) -> bool {
    const VERBS: [&str; 8] =
        ["SELECT", "WITH", "VALUES", "CREATE", "INSERT", "UPDATE", "DELETE", "EXPLAIN"];
    let mut tokens = body.into_iter();
    match (tokens.next(), tokens.next()) {
        (Some(TokenTree::Ident(_)), Some(TokenTree::Punct(dot))) if dot.as_char() == '.' => false,
        // In the Table API two words in a row have `let` or `as`. Others start with a verb, misspelt or not.
        (Some(TokenTree::Ident(word)), Some(TokenTree::Ident(next))) => {
            word != "let" && next != "as"
        }
        (Some(TokenTree::Ident(_)), Some(TokenTree::Punct(star))) if star.as_char() == '*' => true,
        (Some(TokenTree::Ident(word)), _) => {
            VERBS.contains(&word.to_string().to_uppercase().as_str())
        }
        (Some(TokenTree::Group(group)), _) => is_sql(group.stream()),
        _ => false,
    }
}

fn check_depth(tokens: TokenStream, depth: usize) -> syn::Result<()> {
    tokens.into_iter().try_for_each(|token| match token {
        TokenTree::Group(group) if depth == MAX_DEPTH => {
            Err(syn::Error::new(group.span_open(), diagnostic::too_deep()))
        }
        TokenTree::Group(group) => check_depth(group.stream(), depth + 1),
        _ => Ok(()),
    })
}
