//! How generated code names the runtime crates, whether the user depends on the facade or on the
//! members, and under whatever names.

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

/// A crate of the family that generated code calls into.
#[derive(Clone, Copy)]
pub(crate) enum Member {
    Core,
    Cep,
    #[cfg(feature = "sql")]
    Table,
    #[cfg(feature = "sql")]
    Connect,
    Macros,
}

impl Member {
    /// The absolute path of the crate's root.
    pub(crate) fn path(self) -> TokenStream {
        let package = match self {
            Self::Core => "stream-core",
            Self::Cep => "stream-cep",
            #[cfg(feature = "sql")]
            Self::Table => "stream-table",
            #[cfg(feature = "sql")]
            Self::Connect => "stream-connect",
            Self::Macros => "stream-macros",
        };
        let member = crate_ident(package);
        match (dependency(package), dependency("stream-dsl")) {
            (Some(direct), _) => quote!(::#direct),
            (None, Some(facade)) => quote!(::#facade::__private::#member),
            (None, None) => quote!(::stream_dsl::__private::#member),
        }
    }
}

/// The path of serde, so that generated derives work even if the user has renamed it.
pub(crate) fn serde() -> TokenStream {
    let core = Member::Core.path();
    quote!(#core::__private::serde)
}

/// Attributes that derive `Serialize` and `Deserialize`.
pub(crate) fn derive_serde() -> TokenStream {
    let serde = serde();
    let as_text = serde.to_string();
    quote! {
        #[derive(#serde::Serialize, #serde::Deserialize)]
        #[serde(crate = #as_text)]
    }
}

fn dependency(package: &str) -> Option<Ident> {
    match crate_name(package).ok()? {
        // The package's own examples and tests know it by name.
        FoundCrate::Itself => Some(crate_ident(package)),
        FoundCrate::Name(name) => Some(crate_ident(&name)),
    }
}

fn crate_ident(package: &str) -> Ident {
    Ident::new(&package.replace('-', "_"), Span::call_site())
}
