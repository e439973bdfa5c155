//! The attributes on sections, statements and targets.

use syn::{Attribute, Expr};

use crate::errors::{Errors, alternatives, nearest};
use crate::syntax::text;

pub const ON_TARGETS: &[&str] = &["shift", "weight", "propose"];
pub const ON_OBSERVATIONS: &[&str] = &["missing", "censored"];

pub struct Attributes {
    pub docs: Vec<Attribute>,
    ours: Vec<Attribute>,
}

impl Attributes {
    pub fn read(attributes: Vec<Attribute>, allowed: &[&str], errors: &mut Errors) -> Self {
        let mut read = Self { docs: Vec::new(), ours: Vec::new() };
        for attribute in attributes {
            let name = text(attribute.path());
            match name.as_str() {
                "doc" => read.docs.push(attribute),
                // No lint is raised inside a model, so there is nothing left to allow.
                "allow" | "expect" | "rustfmt::skip" => {}
                name if !allowed.contains(&name) => errors.add(attribute.path(), misplaced(name)),
                name if read.find(name).is_some() => {
                    errors.add(attribute.path(), format!("`#[{name}]` is repeated: remove one"));
                }
                _ => read.ours.push(attribute),
            }
        }
        read
    }

    pub fn find(&self, name: &str) -> Option<&Attribute> {
        self.ours.iter().find(|attribute| attribute.path().is_ident(name))
    }

    /// The argument of the attribute with this name.
    pub fn number(&self, name: &str, errors: &mut Errors) -> Option<Expr> {
        let attribute = self.find(name)?;
        Some(attribute.parse_args().unwrap_or_else(|_| {
            errors.add(&attribute.meta, format!("`{name}` takes one number: `#[{name}(0.2)]`"));
            syn::parse_quote!(0.0)
        }))
    }
}

fn misplaced(name: &str) -> String {
    let known = [ON_OBSERVATIONS, ON_TARGETS].concat();
    match nearest(name, &known) {
        Some(meant) if meant != name => {
            format!("unknown attribute `{name}`: did you mean `{meant}`?")
        }
        Some("missing" | "censored") => {
            format!("`#[{name}]` goes on a `~` statement in `likelihood`")
        }
        Some(_) => format!("`#[{name}]` goes on a target"),
        None => format!("unknown attribute `{name}`: write {}", alternatives(known)),
    }
}
