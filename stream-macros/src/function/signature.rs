//! Reading the signatures of functions and accumulators, and naming their types for queries.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{
    Error, FnArg, GenericArgument, GenericParam, Generics, Lifetime, Pat, PathArguments,
    PathSegment, ReturnType, Safety, Signature, Type, parse_quote,
};

use crate::description::Parameter;
use crate::paths::Member;

/// The parameters other than `self`, if generated code can make the call.
pub(crate) fn parameters(signature: &Signature) -> syn::Result<Vec<Parameter>> {
    let name = &signature.ident;
    if let Some(token) = &signature.asyncness {
        return Err(Error::new(token.span, format!("`{name}` cannot be `async`")));
    }
    if let Safety::Unsafe(token) = &signature.safety {
        return Err(Error::new(token.span, format!("`{name}` cannot be `unsafe`")));
    }
    let generic = format!("`{name}` cannot be generic: a query must know each parameter's type");
    let mut generics = signature.generics.params.iter();
    if let Some(parameter) = generics.find(|p| !matches!(p, GenericParam::Lifetime(_))) {
        return Err(Error::new_spanned(parameter, generic));
    }
    let typed = signature.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(typed) => Some(typed),
        FnArg::Receiver(_) => None,
    });
    let parameters = typed.enumerate().map(|(index, typed)| {
        match bare(&typed.ty) {
            Type::ImplTrait(_) => return Err(Error::new_spanned(&typed.ty, &generic)),
            Type::Reference(reference) if reference.mutability.is_some() => {
                let message = "an argument cannot be changed: take it by value or by `&`";
                return Err(Error::new_spanned(&typed.ty, message));
            }
            _ => {}
        }
        let name = match &*typed.pat {
            Pat::Ident(binding) => binding.ident.clone(),
            _ => format_ident!("argument_{}", index + 1),
        };
        Ok(Parameter { name, ty: (*typed.ty).clone() })
    });
    parameters.collect()
}

pub(crate) fn output(signature: &Signature) -> syn::Result<&Type> {
    match &signature.output {
        ReturnType::Type(_, ty) => Ok(ty),
        ReturnType::Default => {
            let name = &signature.ident;
            Err(Error::new(name.span(), format!("`{name}` must return a value")))
        }
    }
}

/// `ty` without parentheses, or the invisible ones that a `macro_rules!` puts around it.
pub(crate) fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare(&group.elem),
        Type::Paren(paren) => bare(&paren.elem),
        _ => ty,
    }
}

pub(crate) fn last_segment(ty: &Type) -> Option<&PathSegment> {
    match bare(ty) {
        Type::Path(path) if path.qself.is_none() => path.path.segments.last(),
        _ => None,
    }
}

pub(crate) fn is_named(ty: &Type, names: &[&str]) -> bool {
    last_segment(ty).is_some_and(|last| names.iter().any(|name| last.ident == name))
}

pub(crate) fn generic_arguments(segment: &PathSegment) -> impl Iterator<Item = &GenericArgument> {
    let arguments = match &segment.arguments {
        PathArguments::AngleBracketed(angled) => Some(&angled.args),
        _ => None,
    };
    arguments.into_iter().flatten()
}

/// The `T` of `wrapper<T, ..>`.
pub(crate) fn inside<'a>(ty: &'a Type, wrapper: &str) -> Option<&'a Type> {
    match generic_arguments(last_segment(ty).filter(|last| last.ident == wrapper)?).next()? {
        GenericArgument::Type(inner) => Some(inner),
        _ => None,
    }
}

/// Whether `ty` is written as one of the `Copy` types that every query knows.
pub(crate) fn is_scalar(ty: &Type) -> bool {
    const INTEGERS: &[&str] =
        &["i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize"];
    const OTHERS: &[&str] = &["f32", "f64", "bool", "char", "Timestamp", "Date", "Decimal"];
    is_named(ty, INTEGERS) || is_named(ty, OTHERS)
}

pub(crate) fn is_text(ty: &Type) -> bool {
    is_named(ty, &["String", "str"])
}

/// `ty` without the `Option`s and references around it.
pub(crate) fn peeled(ty: &Type) -> &Type {
    match (bare(ty), inside(ty, "Option")) {
        (Type::Reference(reference), _) => peeled(&reference.elem),
        (_, Some(inner)) => peeled(inner),
        (ty, None) => ty,
    }
}

/// `ty` with every lifetime but `'static`, written or not, replaced by `lifetime`.
pub(crate) fn with_lifetime(ty: &Type, lifetime: &str) -> Type {
    struct Replace<'a>(&'a str);

    impl VisitMut for Replace<'_> {
        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            if lifetime.ident != "static" {
                *lifetime = Lifetime::new(self.0, lifetime.span());
            }
        }

        fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
            let span = reference.and_token.span;
            reference.lifetime.get_or_insert_with(|| Lifetime::new("'_", span));
            visit_mut::visit_type_reference_mut(self, reference);
        }
    }

    let mut ty = ty.clone();
    Replace(lifetime).visit_type_mut(&mut ty);
    ty
}

/// Implements `Parameter<i>` and `Returns` for `owner`.
pub(crate) fn name_types(
    owner: &Type,
    generics: &Generics,
    parameters: &[Parameter],
    output: &Type,
) -> TokenStream {
    let name =
        |through, ty| name_type(owner, generics, &through, &with_lifetime(peeled(ty), "'static"));
    let parameters = parameters.iter().enumerate();
    let parameters = parameters.map(|(index, p)| name(quote!(Parameter<#index>), &p.ty));
    parameters.chain([name(quote!(Returns), output)]).collect()
}

/// Makes `<owner as through>::Type` be `ty`, even if `ty` is less visible than `owner`.
pub(crate) fn name_type(
    owner: &Type,
    generics: &Generics,
    through: &TokenStream,
    ty: &Type,
) -> TokenStream {
    let core = Member::Core.path();
    let mut generics = generics.clone();
    generics.params.push(parse_quote!(__Named: ?::core::marker::Sized));
    // A bound on the bare `ty` would hide the impl that `ty` resolves through, if it is such a name itself.
    let marker = quote!(::core::marker::PhantomData);
    let same = parse_quote!(#marker<(#owner, #ty)>: #core::__private::Same<Type = #marker<(#owner, __Named)>>);
    generics.make_where_clause().predicates.push(same);
    let (parameters, _, bounds) = generics.split_for_impl();
    quote! {
        #[doc(hidden)]
        #[automatically_derived]
        #[allow(private_bounds)]
        impl #parameters #core::__private::#through for #owner #bounds {
            type Type = __Named;
        }
    }
}
