//! What each name in scope stands for. Generated code uses none of the user's own variable names,
//! so a `let` can be expanded anywhere without being captured.

use std::collections::BTreeMap;
use std::rc::Rc;

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, Local, Pat, Type};

use super::{Compiler, plain, unknown};
use crate::analyse::Declaration;
use crate::names::bound_by;
use crate::syntax::{as_name, bare, name};
use crate::tree::Role;

#[derive(Clone, Default)]
pub struct Names<'a> {
    meanings: BTreeMap<String, Meaning<'a>>,
    /// Whether this is the scope of a `let`'s value, which the model computes only once.
    pub is_in_let: bool,
}

#[derive(Clone)]
pub enum Meaning<'a> {
    Variable(usize),
    /// A name that a `let` binds: its private name, and the part of the value that it is.
    Let(Rc<Definition<'a>>, Ident, Box<Meaning<'a>>),
    /// A Rust value under this private name, such as a loop's counter.
    Item(Ident),
    /// A `Term` under this private name.
    Term(Ident),
    Part(Part),
    Expression(&'a Expr, Names<'a>),
    Pair(Box<[Meaning<'a>; 2]>),
    Opaque,
}

pub struct Definition<'a> {
    pub pattern: &'a Pat,
    pub value: &'a Expr,
    /// The names around the value.
    pub names: Names<'a>,
    pub private: plain::Renaming,
}

/// An unknown, or some of it.
#[derive(Clone)]
pub struct Part {
    pub id: usize,
    /// Expressions for the leading indices.
    pub indices: Vec<TokenStream>,
    /// The start and length of a slice of the next dimension.
    pub slice: Option<(TokenStream, TokenStream)>,
    /// The unknowns that the indices read.
    pub reads: Vec<usize>,
}

impl<'a> Names<'a> {
    pub fn get(&self, ident: &Ident) -> Option<&Meaning<'a>> {
        self.meanings.get(&name(ident))
    }

    pub fn insert(&mut self, ident: &Ident, meaning: Meaning<'a>) {
        self.meanings.insert(name(ident), meaning);
    }

    pub fn declare(&mut self, declaration: &Declaration<'_>) {
        self.insert(&declaration.variable.name, Meaning::Variable(declaration.id));
    }

    pub fn hide(&mut self, pattern: &Pat) {
        bound_by(pattern).iter().for_each(|binder| self.insert(&binder.ident, Meaning::Opaque));
    }
}

impl Part {
    /// The length of its next dimension.
    pub fn len(&self) -> TokenStream {
        let (unknown, depth) = (unknown(self.id), self.indices.len());
        self.slice.as_ref().map_or(quote!(#unknown.shape[#depth]), |(_, len)| len.clone())
    }

    pub fn element(&self, index: &TokenStream) -> Self {
        let indices = [self.indices.clone(), vec![self.offset(index)]].concat();
        Self { indices, slice: None, ..self.clone() }
    }

    pub fn sliced(&self, start: &TokenStream, len: TokenStream) -> Self {
        Self { slice: Some((self.offset(start), len)), ..self.clone() }
    }

    fn offset(&self, index: &TokenStream) -> TokenStream {
        match &self.slice {
            Some((start, _)) => quote!(<usize>::saturating_add(#start, #index)),
            None => index.clone(),
        }
    }
}

impl<'a> Compiler<'a> {
    /// The names after a `let`.
    pub fn define(&mut self, local: &'a Local, names: &Names<'a>) -> Names<'a> {
        let mut after = names.clone();
        after.hide(&local.pat);
        let binders = bound_by(&local.pat);
        let is_fixed = binders.iter().all(|binder| binder.mutability.is_none());
        let Some(init) = local.init.as_ref().filter(|init| init.diverge.is_none()) else {
            return after;
        };
        if !is_fixed || !local.attrs.is_empty() {
            return after;
        }
        let around = Names { is_in_let: true, ..names.clone() };
        let mut parts = Names::default();
        self.destructure(&local.pat, Meaning::Expression(&init.expr, around.clone()), &mut parts);
        let private = binders.iter().map(|it| (name(&it.ident), self.fresh("local"))).collect();
        let definition =
            Rc::new(Definition { pattern: &local.pat, value: &init.expr, names: around, private });
        for (name, private) in &definition.private {
            let part = parts.meanings.remove(name).unwrap_or(Meaning::Opaque);
            let meaning = Meaning::Let(definition.clone(), private.clone(), Box::new(part));
            after.meanings.insert(name.clone(), meaning);
        }
        after
    }

    /// Binds a pattern's names to the parts of a value, and gives the statements that this takes.
    pub fn destructure(
        &mut self,
        pattern: &Pat,
        value: Meaning<'a>,
        names: &mut Names<'a>,
    ) -> TokenStream {
        names.hide(pattern);
        if bound_by(pattern).iter().any(|binder| binder.mutability.is_some()) {
            return TokenStream::new();
        }
        let patterns = match (pattern, &value) {
            (_, Meaning::Item(item)) => {
                let binders = bound_by(pattern);
                let private: plain::Renaming =
                    binders.iter().map(|it| (name(&it.ident), self.fresh("item"))).collect();
                let Some(pattern) = plain::renamed_pattern(pattern, &private) else {
                    return TokenStream::new();
                };
                names
                    .meanings
                    .extend(private.into_iter().map(|(name, it)| (name, Meaning::Item(it))));
                return quote!(let #pattern = #item;);
            }
            (Pat::Ident(binder), _) => {
                names.insert(&binder.ident, value);
                return TokenStream::new();
            }
            (Pat::Reference(inner), _) => return self.destructure(&inner.pat, value, names),
            (Pat::Type(typed), _) if is_transparent(&typed.ty) => {
                return self.destructure(&typed.pat, value, names);
            }
            (Pat::Tuple(tuple), _) => &tuple.elems,
            (Pat::Slice(slice), _) => &slice.elems,
            _ => return TokenStream::new(),
        };
        let is_rest = |pattern: &Pat| match pattern {
            Pat::Ident(binder) => binder.subpat.is_some(),
            other => matches!(other, Pat::Rest(_)),
        };
        let leading = patterns.iter().take_while(|pattern| !is_rest(pattern)).enumerate();
        let mut statements = TokenStream::new();
        for (position, pattern) in leading {
            let component = self.component(&value, position);
            statements.extend(self.destructure(pattern, component, names));
        }
        statements
    }

    fn component(&mut self, value: &Meaning<'a>, position: usize) -> Meaning<'a> {
        let component = match self.follow(value) {
            Meaning::Pair(pair) => pair.get(position).cloned(),
            Meaning::Part(part) if self.is_array(&part) => {
                Some(Meaning::Part(part.element(&quote!(#position))))
            }
            Meaning::Expression(expr, names) => match bare(expr) {
                Expr::Tuple(syn::ExprTuple { elems, .. })
                | Expr::Array(syn::ExprArray { elems, .. }) => {
                    elems.iter().nth(position).map(|element| Meaning::Expression(element, names))
                }
                _ => None,
            },
            _ => None,
        };
        component.unwrap_or(Meaning::Opaque)
    }

    /// Looks through names, references and subscripts, to what they lead to.
    pub fn follow(&mut self, meaning: &Meaning<'a>) -> Meaning<'a> {
        let followed = match meaning {
            &Meaning::Variable(id) if self.analysis.role(id) == Role::Unknown => {
                Some(Meaning::Part(Part {
                    id,
                    indices: Vec::new(),
                    slice: None,
                    reads: Vec::new(),
                }))
            }
            Meaning::Let(_, _, part) => Some(self.follow(part)),
            Meaning::Expression(expr, names) => self.follow_expression(expr, names),
            _ => None,
        };
        followed.unwrap_or_else(|| meaning.clone())
    }

    /// `None` if the expression leads to nothing that says more than it does.
    pub fn follow_expression(&mut self, expr: &'a Expr, names: &Names<'a>) -> Option<Meaning<'a>> {
        let followed = match bare(expr) {
            Expr::Reference(syn::ExprReference { expr, mutability: None, .. })
            | Expr::Unary(syn::ExprUnary { expr, op: syn::UnOp::Deref(_), .. }) => {
                self.follow_expression(expr, names)?
            }
            Expr::Index(element) => match self.follow_expression(&element.expr, names)? {
                Meaning::Part(part) if self.is_array(&part) => {
                    Meaning::Part(self.subscript(&part, &element.index, names)?)
                }
                array @ Meaning::Expression(..) => self.component_at(
                    &array,
                    crate::syntax::as_integer(&element.index)?.base10_parse().ok()?,
                ),
                _ => return None,
            },
            Expr::Field(syn::ExprField { base, member: syn::Member::Unnamed(field), .. }) => {
                let tuple = self.follow_expression(base, names)?;
                self.component_at(&tuple, field.index as usize)
            }
            other => self.follow(names.get(as_name(other)?)?),
        };
        (!matches!(followed, Meaning::Opaque | Meaning::Variable(_))).then_some(followed)
    }

    fn component_at(&mut self, value: &Meaning<'a>, position: usize) -> Meaning<'a> {
        let component = self.component(value, position);
        self.follow(&component)
    }

    fn subscript(&mut self, part: &Part, index: &'a Expr, names: &Names<'a>) -> Option<Part> {
        if let Expr::Range(range) = bare(index) {
            let mut end = |end: &'a Option<Box<Expr>>, default| match end {
                Some(end) => self.fixed_index(end, names),
                None => Some(default),
            };
            let (start, end) = (end(&range.start, quote!(0))?, end(&range.end, part.len())?);
            let extra = usize::from(matches!(range.limits, syn::RangeLimits::Closed(_)));
            return Some(
                part.sliced(&start, quote!(<usize>::saturating_sub(#end + #extra, #start))),
            );
        }
        // A name for a range would be a slice, not an element.
        if let Some(Meaning::Expression(value, _)) = self.follow_expression(index, names)
            && matches!(bare(value), Expr::Range(_))
        {
            return None;
        }
        let index = self.plain(index, names).filter(|index| !index.is_costly)?;
        let code = index.guarded(
            |value| quote!({ let __index: usize = #value; __index }),
            &quote!(<usize>::MAX),
        );
        let mut element = part.element(&code);
        element.reads.extend(index.reads);
        Some(element)
    }

    /// A `usize` that reads no unknown.
    pub fn fixed_index(&mut self, index: &'a Expr, names: &Names<'a>) -> Option<TokenStream> {
        let index = self.plain(index, names).filter(|it| it.reads.is_empty() && !it.is_costly)?;
        Some(index.guarded(|value| quote!({ let __index: usize = #value; __index }), &quote!(0)))
    }

    pub fn is_array(&self, part: &Part) -> bool {
        part.indices.len() < self.analysis.variables[part.id].variable.rank()
    }
}

/// Whether a written type leaves arithmetic as the runtime's `Term` does it.
pub fn is_transparent(written: &Type) -> bool {
    match written {
        Type::Array(array) => is_transparent(&array.elem),
        Type::Reference(reference) => is_transparent(&reference.elem),
        Type::Group(group) => is_transparent(&group.elem),
        Type::Tuple(tuple) => tuple.elems.iter().all(is_transparent),
        Type::Path(path) => ["f64", "bool", "u64", "usize", "i64", "u32", "i32"]
            .iter()
            .any(|it| path.path.is_ident(it)),
        _ => false,
    }
}
