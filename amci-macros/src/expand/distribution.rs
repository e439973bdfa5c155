//! Builds each distribution, as seldom as what it reads allows.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, ExprRange, Ident, LitFloat, RangeLimits, UnOp};

use crate::analyse::{Analysis, Binding, Declaration};
use crate::names;
use crate::syntax::{as_integer, bare};
use crate::tree::{Call, Distribution, Parameter};

/// Values that are built ahead of the code that uses them.
#[derive(Default)]
pub struct Hoisted(Vec<(Ident, TokenStream)>);

/// One statement's distribution.
pub struct Prepared {
    /// The parts that all its elements share.
    shared: Hoisted,
    /// An expression for the runtime's `Site`.
    pub site: TokenStream,
}

/// How often a value has to be built.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Frequency {
    Once,
    EachRun,
    EachElement,
}

impl Hoisted {
    /// `code`, with the values in scope. A `match` keeps alive any temporaries that they borrow.
    pub fn around(&self, code: &TokenStream) -> TokenStream {
        self.0.iter().rev().fold(
            code.clone(),
            |inner, (name, value)| quote!(match (#value) { #name => { #inner } }),
        )
    }
}

impl Prepared {
    /// Adds the parts that read nothing of the model to `constants`.
    pub fn new(
        analysis: &Analysis<'_>,
        declaration: &Declaration<'_>,
        distribution: &Distribution,
        constants: &mut Hoisted,
    ) -> Self {
        let span = declaration.variable.source.span();
        let mut builder = Builder { analysis, declaration, constants, shared: Hoisted::default() };
        let frequency = builder.frequency(&distribution.expressions());
        let value = builder.value(distribution, frequency);
        let value = builder.hoist(quote_spanned!(span=> &(#value)), frequency, span);
        let element = declaration.element_type();
        let site = quote_spanned!(span=> __amci::site::<#element, _>(#value));
        Self { shared: builder.shared, site }
    }

    pub fn around(&self, code: &TokenStream) -> TokenStream {
        self.shared.around(code)
    }
}

/// An expression for a distribution, with nothing built ahead.
pub fn in_place(
    analysis: &Analysis<'_>,
    declaration: &Declaration<'_>,
    distribution: &Distribution,
) -> TokenStream {
    let (constants, shared) = (&mut Hoisted::default(), Hoisted::default());
    Builder { analysis, declaration, constants, shared }.value(distribution, Frequency::Once)
}

struct Builder<'a> {
    analysis: &'a Analysis<'a>,
    declaration: &'a Declaration<'a>,
    constants: &'a mut Hoisted,
    shared: Hoisted,
}

impl Builder<'_> {
    fn frequency(&self, expressions: &[&Expr]) -> Frequency {
        let of_name = |name: &Ident| match self.declaration.resolve(name) {
            _ if self.declaration.variable.index_named(name).is_some() => Frequency::EachElement,
            None => Frequency::Once,
            Some(it) if it == Binding::Variable(self.declaration.id) => Frequency::EachElement,
            Some(it) if self.analysis.is_mutable(it) => Frequency::EachElement,
            Some(_) => Frequency::EachRun,
        };
        let mentions = expressions.iter().flat_map(|expr| names::in_expr(expr));
        mentions.map(|mention| of_name(&mention.name)).max().unwrap_or(Frequency::Once)
    }

    fn hoist(&mut self, value: TokenStream, frequency: Frequency, span: Span) -> TokenStream {
        let (list, prefix) = match frequency {
            Frequency::Once => (&mut self.constants.0, "constant"),
            Frequency::EachRun => (&mut self.shared.0, "shared"),
            Frequency::EachElement => return value,
        };
        let name = Ident::new(&format!("__{prefix}{}", list.len()), span);
        list.push((name.clone(), value));
        name.into_token_stream()
    }

    /// An expression for a distribution that is built with this frequency.
    fn value(&mut self, distribution: &Distribution, frequency: Frequency) -> TokenStream {
        match distribution {
            Distribution::Plain(expr) => expr.to_token_stream(),
            Distribution::Call(call) => self.call(call, frequency),
            Distribution::Mixture { path, components } => {
                let weights = components.iter().map(|(weight, _)| real(weight));
                let parts = components.iter().map(|(_, part)| self.value(part, frequency));
                quote_spanned!(path.span()=> #path::new([#(#weights),*], (#(#parts,)*)))
            }
            Distribution::Truncated { inner, range } => {
                let inner = self.value(inner, frequency);
                let span = range.span();
                let Expr::Range(range) = bare(range) else {
                    return quote_spanned!(span=> __dist::Truncated::new(#inner, #range));
                };
                let ends = ends(range);
                quote_spanned! {span=>
                    match __amci::with_range(#inner, #ends) {
                        (__inner, __range) => __dist::Truncated::new(__inner, __range),
                    }
                }
            }
        }
    }

    fn call(&mut self, call: &Call, frequency: Frequency) -> TokenStream {
        let span = call.constructor.span();
        if call.is_builtin("MvNormal")
            && let [(_, mean), (_, covariance)] = &call.arguments[..]
            && let own_frequency = self.frequency(&[covariance])
            && own_frequency < frequency
        {
            let (both, mean, covariance) = (beside_builtin(call), real(mean), real(covariance));
            let prepared = quote_spanned! {span=>
                match #both { __both => (&__both).__compare().prepare(__both, #covariance) }
            };
            let prepared = self.hoist(quote!(&#prepared), own_frequency, span);
            return quote_spanned!(span=> #prepared.around(#mean));
        }
        let constructor = if call.is_ordered_by_names {
            let both = beside_builtin(call);
            quote_spanned! {span=>
                (match #both { __both => { (&__both).__compare().named_arguments(); __both.0 } })
            }
        } else {
            constructor(call)
        };
        let arguments = arguments(call);
        quote_spanned!(span=> #constructor(#(#arguments),*))
    }
}

/// The runtime's `Constructors`, for a call that is spelt like a built-in.
fn beside_builtin(Call { path, constructor, .. }: &Call) -> TokenStream {
    quote_spanned! {constructor.span()=>
        __amci::Constructors(#path::#constructor, __dist::#path::#constructor)
    }
}

pub fn arguments(call: &Call) -> impl Iterator<Item = TokenStream> {
    call.arguments.iter().map(|(parameter, value)| argument(*parameter, value))
}

pub fn constructor(Call { path, constructor, .. }: &Call) -> TokenStream {
    quote_spanned!(constructor.span()=> #path::#constructor)
}

fn argument(parameter: Parameter, value: &Expr) -> TokenStream {
    let span = value.span();
    match (parameter, bare(value)) {
        (Parameter::Real, _) => real(value),
        (Parameter::Weights, _) => {
            let weights = real(value);
            quote_spanned!(span=> &(#weights))
        }
        (Parameter::Count, _) if as_integer(value).is_none() => {
            quote_spanned!(span=> __amci::convert::<u64, _>(#value))
        }
        (Parameter::CountRange, Expr::Range(range)) => {
            let ends = ends(range);
            quote_spanned!(span=> __amci::count_range(#ends))
        }
        (Parameter::Count | Parameter::CountRange, _) => value.to_token_stream(),
        (Parameter::Inferred, _) => with_literals(value, &inferred).into_token_stream(),
    }
}

/// A range's two `Bound`s, each converted to the type that the context wants.
fn ends(range: &ExprRange) -> TokenStream {
    let end = |end: Option<&Expr>, kind: TokenStream| {
        let Some(end) = end else { return quote!(::core::ops::Bound::Unbounded) };
        let value = match signed_integer(end) {
            Some(integer) => inferred(&integer, end.span()),
            None => quote_spanned!(end.span()=> __amci::convert(#end)),
        };
        quote!(::core::ops::Bound::#kind(#value))
    };
    let is_closed = matches!(range.limits, RangeLimits::Closed(_));
    let lower = end(range.start.as_deref(), quote!(Included));
    let upper =
        end(range.end.as_deref(), if is_closed { quote!(Included) } else { quote!(Excluded) });
    quote!(#lower, #upper)
}

/// `value`, with its bare integer literals made real.
pub fn real(value: &Expr) -> TokenStream {
    let float = |integer: &str, span| match integer.strip_prefix('-') {
        Some(digits) => {
            let float = LitFloat::new(&format!("{digits}.0"), span);
            quote_spanned!(span=> -#float)
        }
        None => LitFloat::new(&format!("{integer}.0"), span).into_token_stream(),
    };
    with_literals(value, &float).into_token_stream()
}

fn inferred(integer: &str, span: Span) -> TokenStream {
    let sign = integer.starts_with('-').then(|| quote_spanned!(span=> -));
    let digits = syn::LitInt::new(integer.trim_start_matches('-'), span);
    quote_spanned!(span=> __amci::literal::<_, { #sign #digits }>())
}

/// The digits and sign of a bare or negated integer literal.
fn signed_integer(value: &Expr) -> Option<String> {
    match bare(value) {
        Expr::Unary(negated) if matches!(negated.op, UnOp::Neg(_)) => {
            Some(format!("-{}", as_integer(&negated.expr)?.base10_digits()))
        }
        _ => Some(as_integer(value)?.base10_digits().to_owned()),
    }
}

/// Replaces the integer literals that stand alone, in array literals or at the ends of ranges.
fn with_literals(value: &Expr, replace: &dyn Fn(&str, Span) -> TokenStream) -> Expr {
    if let Some(integer) = signed_integer(value) {
        return Expr::Verbatim(replace(&integer, value.span()));
    }
    let mut value = value.clone();
    let parts: Vec<&mut Expr> = match &mut value {
        Expr::Array(array) => array.elems.iter_mut().collect(),
        Expr::Repeat(repeat) => vec![&mut repeat.expr],
        Expr::Reference(reference) => vec![&mut reference.expr],
        Expr::Group(group) => vec![&mut group.expr],
        Expr::Range(range) => {
            range.start.iter_mut().chain(&mut range.end).map(|it| &mut **it).collect()
        }
        _ => Vec::new(),
    };
    for part in parts {
        *part = with_literals(part, replace);
    }
    value
}
