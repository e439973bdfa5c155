//! A variable's types, and the loops over its elements.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::Ident;
use syn::spanned::Spanned;

use super::distribution::Prepared;
use crate::analyse::{Analysis, Binding, Declaration, Scope};
use crate::syntax::as_integer;
use crate::tree::{Index, Scalar};

/// The length of an index whose range reads a `given`.
fn varying_length(index: &Index) -> TokenStream {
    let end = &index.end;
    let length = quote_spanned!(end.span()=> __amci::convert::<usize, _>(#end));
    if index.inclusive { quote!((#length + 1)) } else { length }
}

/// The same, for code that has only `__record`.
pub fn length_in_record(analysis: &Analysis<'_>, index: &Index, scope: &Scope) -> TokenStream {
    let givens = scope.uses(&index.end).into_iter().filter_map(|binding| {
        let Binding::Variable(id) = binding else { return None };
        let given = &analysis.variables[id];
        let (name, value) = (&given.variable.name, given.decode());
        Some(quote!(let #name = #value;))
    });
    let length = varying_length(index);
    quote!({ #(#givens)* #length })
}

fn fixed_length(index: &Index) -> TokenStream {
    let end = &index.end;
    let length = if as_integer(end).is_some() { quote!(#end) } else { quote!((#end) as usize) };
    if index.inclusive { quote!(#length + 1) } else { length }
}

impl Declaration<'_> {
    /// The length of each dimension, or `None` where it varies.
    pub fn fixed_lengths(&self) -> Vec<Option<TokenStream>> {
        let variable = self.variable;
        let ranges = (variable.indices.iter())
            .map(|index| (!self.is_varying(index)).then(|| fixed_length(index)));
        let written = (variable.element.lengths.iter())
            .map(|len| self.scope.uses(len).is_empty().then(|| quote!(#len)));
        ranges.chain(written).collect()
    }

    /// The length of each dimension, for code in which the `given`s have their own names.
    pub fn shape(&self) -> Vec<TokenStream> {
        let length = |(position, fixed): (usize, Option<_>)| {
            fixed.unwrap_or_else(|| varying_length(&self.variable.indices[position]))
        };
        self.fixed_lengths().into_iter().enumerate().map(length).collect()
    }

    /// An array of the same, for code that has only `__record`.
    pub fn shape_in_record(&self, analysis: &Analysis<'_>) -> TokenStream {
        let lengths = self.fixed_lengths().into_iter().enumerate().map(|(position, fixed)| {
            let index = || &self.variable.indices[position];
            fixed.unwrap_or_else(|| length_in_record(analysis, index(), &self.scope))
        });
        quote!([#(#lengths),*])
    }

    /// The runtime's name for the type of its numbers.
    pub fn kind(&self) -> TokenStream {
        match self.variable.element.scalar {
            Scalar::F64 => quote!(__amci::Kind::Real),
            Scalar::U64 | Scalar::Usize => quote!(__amci::Kind::Count),
            Scalar::Bool => quote!(__amci::Kind::Bool),
        }
    }

    /// The type of one draw.
    pub fn element_type(&self) -> TokenStream {
        let scalar = self.variable.element.scalar.ident(self.variable.name.span());
        nest(quote!(#scalar), &self.fixed_lengths()[self.variable.indices.len()..])
    }

    /// The type that holds the whole variable inside the model.
    pub fn stored_type(&self) -> TokenStream {
        nest(self.element_type(), &self.fixed_lengths()[..self.variable.indices.len()])
    }

    /// The type of its field.
    pub fn field_type(&self, runtime: &TokenStream) -> TokenStream {
        let mut element = self.element_type();
        if self.variable.censored.is_some() {
            element = quote!(#runtime::Censored<#element>);
        }
        if self.variable.missing.is_some() {
            element = quote!(::core::option::Option<#element>);
        }
        nest(element, &self.fixed_lengths()[..self.variable.indices.len()])
    }

    /// An array of its id and those of its lower and upper limits, if it may be censored.
    pub fn censored_ids(&self, analysis: &Analysis<'_>) -> Option<TokenStream> {
        let earlier =
            analysis.variables[..self.id].iter().filter(|it| it.variable.censored.is_some());
        let (id, lower) = (self.id, analysis.variables.len() + 2 * earlier.count());
        self.variable.censored.as_ref().map(|_| quote!([#id, #lower, #lower + 1]))
    }

    /// Reads the whole variable from `__record`.
    pub fn decode(&self) -> TokenStream {
        let (id, stored) = (self.id, self.stored_type());
        quote!(__record.get::<#stored>(#id))
    }

    /// Gives the variable its own name: a copy of `stored`, or a slice of it if its length varies.
    pub fn bind(&self, stored: impl quote::ToTokens) -> TokenStream {
        let name = &self.variable.name;
        match self.has_varying_length() {
            true => quote!(let #name = &#stored[..];),
            false => quote!(let #name = #stored;),
        }
    }

    /// An expression for the whole variable, where `draw` turns a site into one element.
    ///
    /// `draw` can use `__element`, the element's place in row-major order, and `__position`s.
    pub fn build(
        &self,
        prepared: &Prepared,
        draw: impl Fn(&TokenStream) -> TokenStream,
    ) -> TokenStream {
        let variable = self.variable;
        if variable.indices.is_empty() {
            return self.for_each(prepared, &draw(&prepared.site));
        }
        let (stored, shape, positions) = (self.stored_type(), self.shape(), self.positions());
        // A fixed array goes by its own name all along, which saves a copy for each element.
        let (array, earlier) = match self.has_varying_length() {
            true => {
                (format_ident!("__array"), self.reads_itself().then(|| self.bind(quote!(__array))))
            }
            false if self.reads_itself() => (variable.name.clone(), None),
            false => (format_ident!("__array"), None),
        };
        let draw = draw(&prepared.site);
        let step = quote! {
            let __value = { #earlier let __value = #draw; __value };
            #array #([#positions])* = __value;
        };
        let loops = self.for_each(prepared, &step);
        quote!({
            let mut #array: #stored = __amci::blank(&[#(#shape),*]);
            #loops;
            #array
        })
    }

    /// Runs `step` for each element, with the indices and the distribution's parts in scope.
    pub fn for_each(&self, prepared: &Prepared, step: &TokenStream) -> TokenStream {
        let indices = &self.variable.indices;
        if indices.is_empty() {
            return prepared.around(&quote!({ let __element = 0; #step }));
        }
        let positions = self.positions();
        let names = indices.iter().zip(&positions).filter_map(|(index, position)| {
            index.name.as_ref().map(|name| quote!(let #name: usize = #position;))
        });
        let innermost = quote!(#(#names)* #step; __element += 1;);
        let loops = (positions.iter().zip(self.shape()).rev())
            .fold(innermost, |inner, (position, len)| quote!(for #position in 0..#len { #inner }));
        prepared.around(&quote!({ let mut __element = 0_usize; #loops }))
    }

    /// The loop counters.
    pub fn positions(&self) -> Vec<Ident> {
        (0..self.variable.indices.len()).map(|depth| format_ident!("__position{depth}")).collect()
    }
}

fn nest(inner: TokenStream, lengths: &[Option<TokenStream>]) -> TokenStream {
    lengths.iter().rev().fold(inner, |inner, length| match length {
        Some(length) => quote!([#inner; #length]),
        None => quote!(::std::vec::Vec<#inner>),
    })
}
