//! The model's arithmetic, redone as a function of the number that is about to be drawn.

use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

use super::curve::{Curve, Goal, Line};
use super::number::{Class, Number};
use crate::dist::data::Kind;
use crate::math::Interval;

/// Up to this size, an `f64` holds every whole number.
const MAX_WHOLE: f64 = 9_007_199_254_740_991.0;
/// How many curves can be applied one after another.
const MAX_CURVES: usize = 2;

/// What is known of an expression's value.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub(super) form: Form,
    pub(super) class: Class,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Constant(f64),
    Varying(Chain),
    /// Some primitive number.
    Unknown,
    /// Perhaps a type of the user's, whose operators and methods can mean anything.
    Foreign,
}

/// Lines and curves, applied in turn to the next number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Chain {
    /// The type of the next number.
    pub kind: Kind,
    /// Innermost first.
    inner: [Option<(Line, Curve)>; MAX_CURVES],
    last: Line,
}

impl Chain {
    pub fn identity(kind: Kind) -> Self {
        Self { kind, inner: [None; MAX_CURVES], last: Line::IDENTITY }
    }

    /// An interval that holds every next number at which the chain meets `goal`.
    #[inline]
    pub fn preimage(&self, goal: Goal) -> Interval {
        let through = |line: Line, goal: Goal| Goal { range: line.preimage(goal.range), ..goal };
        let mut goal = through(self.last, goal);
        for (line, curve) in self.inner.iter().rev().flatten() {
            goal = through(*line, curve.preimage(goal));
        }
        goal.range
    }

    fn with_last(self, last: Line) -> Form {
        if last.is_finite() { Form::Varying(Self { last, ..self }) } else { Form::Unknown }
    }

    fn then(mut self, curve: Curve) -> Form {
        let Some(free) = self.inner.iter_mut().find(|layer| layer.is_none()) else {
            return Form::Unknown;
        };
        *free = Some((self.last, curve));
        self.with_last(Line::IDENTITY)
    }

    /// The greater of this and a number, which is `None` if it is not known.
    fn max(mut self, other: Option<f64>) -> Form {
        let (other, is_unknown) = (other.unwrap_or(f64::NEG_INFINITY), other.is_none());
        match self.inner.iter_mut().flatten().last() {
            Some((_, Curve::Max { floor, is_open })) if self.last == Line::IDENTITY => {
                (*floor, *is_open) = (floor.max(other), *is_open || is_unknown);
                Form::Varying(self)
            }
            _ => self.then(Curve::Max { floor: other, is_open: is_unknown }),
        }
    }
}

impl Term {
    /// An expression that could not be followed.
    pub const FOREIGN: Self = Self { form: Form::Foreign, class: Class::Real };

    /// A value that plain Rust computed.
    #[inline]
    pub fn of(number: Option<Number>) -> Self {
        number.map_or(Self::FOREIGN, |number| Self::constant(number.value, number.class))
    }

    /// An `f64`. NaN counts as unknown.
    #[inline]
    pub fn real(value: f64) -> Self {
        Self::constant(value, Class::Real)
    }

    /// An integer literal.
    #[inline]
    pub fn whole(value: f64) -> Self {
        Self::constant(value, Class::Signed)
    }

    #[inline]
    pub(super) fn constant(value: f64, class: Class) -> Self {
        let is_exact = match class {
            Class::Real => !value.is_nan(),
            _ => value.abs() <= MAX_WHOLE,
        };
        Self { form: if is_exact { Form::Constant(value) } else { Form::Unknown }, class }
    }

    /// Whether it is surely a primitive number.
    #[inline]
    pub fn is_number(&self) -> bool {
        !matches!(self.form, Form::Foreign)
    }

    /// Whether a sum or product that includes it can still bound anything.
    #[inline]
    pub fn is_followed(&self) -> bool {
        matches!(self.form, Form::Constant(_) | Form::Varying(_))
    }

    /// This, unless it could not be followed.
    #[inline]
    pub fn or_else(self, other: impl FnOnce() -> Self) -> Self {
        if self.is_number() { self } else { other() }
    }

    /// `self as f64`.
    #[inline]
    pub fn to_real(self) -> Self {
        Self { class: Class::Real, ..self }
    }

    /// `self as i64`, or `as u64` if not `signed`.
    #[inline]
    pub fn to_whole(self, signed: bool) -> Self {
        match self.class {
            Class::Unsigned | Class::Signed if signed => Self { class: Class::Signed, ..self },
            Class::Unsigned => self,
            _ => Self::FOREIGN,
        }
    }

    /// A method of `f64` that is followed only where its argument is known.
    #[inline]
    pub fn map(self, function: impl FnOnce(f64) -> f64) -> Self {
        match self.form {
            _ if self.class != Class::Real => Self::FOREIGN,
            Form::Constant(value) => Self::real(function(value)),
            Form::Varying(_) => Self { form: Form::Unknown, ..self },
            _ => self,
        }
    }

    /// `self.exp()`.
    #[inline]
    pub fn exp(self) -> Self {
        self.curve(Curve::Exp, f64::exp)
    }

    /// `self.ln()`.
    #[inline]
    pub fn ln(self) -> Self {
        self.curve(Curve::Ln, f64::ln)
    }

    /// `self.sqrt()`.
    #[inline]
    pub fn sqrt(self) -> Self {
        self.curve(Curve::Power(0.5), f64::sqrt)
    }

    /// `self.recip()`.
    #[inline]
    pub fn recip(self) -> Self {
        self.curve(Curve::Reciprocal, f64::recip)
    }

    /// `self.abs()`.
    #[inline]
    pub fn abs(self) -> Self {
        self.curve(Curve::Abs, f64::abs)
    }

    /// `self.powi(power)`, and an integer's `pow`.
    #[inline]
    pub fn powi(self, power: Self) -> Self {
        self.power(power, |base, power| base.powi(power as i32))
    }

    /// `self.powf(power)`.
    #[inline]
    pub fn powf(self, power: Self) -> Self {
        self.power(power, f64::powf)
    }

    /// `self.max(other)`.
    #[inline]
    pub fn max(self, other: Self) -> Self {
        let class = self.class.max(other.class);
        let form = match (self.form, other.form) {
            (Form::Foreign, _) => return self,
            (Form::Constant(own), Form::Constant(other)) => Form::Constant(own.max(other)),
            (Form::Varying(chain), Form::Constant(value))
            | (Form::Constant(value), Form::Varying(chain)) => chain.max(Some(value)),
            (Form::Varying(chain), _) | (_, Form::Varying(chain)) => chain.max(None),
            _ => Form::Unknown,
        };
        Self { form, class: if other.is_number() { class } else { self.class } }
    }

    /// `self.min(other)`.
    #[inline]
    pub fn min(self, other: Self) -> Self {
        -(-self).max(-other)
    }

    #[inline]
    fn power(self, power: Self, function: impl FnOnce(f64, f64) -> f64) -> Self {
        match (self.form, power.form) {
            (Form::Foreign, _) => self,
            (Form::Constant(base), Form::Constant(power)) => {
                Self::constant(function(base, power), self.class)
            }
            (Form::Varying(chain), Form::Constant(power)) if (0.01..=100.0).contains(&power) => {
                Self { form: chain.then(Curve::Power(power)), ..self }
            }
            _ => Self { form: Form::Unknown, ..self },
        }
    }

    #[inline]
    fn curve(self, curve: Curve, function: impl FnOnce(f64) -> f64) -> Self {
        match self.form {
            Form::Constant(value) => Self::constant(function(value), self.class),
            Form::Varying(chain) => Self { form: chain.then(curve), ..self },
            _ => self,
        }
    }

    /// An operator: `constants` if both sides are known, and `varying` if both are followed.
    #[inline(always)]
    fn combine(
        self,
        other: Self,
        constants: impl FnOnce(f64, f64) -> f64,
        varying: impl FnOnce(Form, Form) -> Form,
    ) -> Self {
        let class = self.class.max(other.class);
        // A form is large, so it is copied only where it varies.
        match (&self.form, &other.form) {
            (&Form::Constant(own), &Form::Constant(other)) => {
                Self::constant(constants(own, other), class)
            }
            (Form::Foreign, _) | (_, Form::Foreign) => Self::FOREIGN,
            (Form::Unknown, _) | (_, Form::Unknown) => Self { form: Form::Unknown, class },
            (&own, &other) => Self { form: varying(own, other), class },
        }
    }
}

impl Neg for Term {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        let form = match self.form {
            Form::Constant(value) => Form::Constant(-value),
            Form::Varying(chain) => chain.with_last(chain.last.negated()),
            other => other,
        };
        Self { form, ..self }
    }
}

impl Add for Term {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        self.combine(other, f64::add, |own, other| match (own, other) {
            (Form::Varying(chain), Form::Constant(value))
            | (Form::Constant(value), Form::Varying(chain)) => {
                chain.with_last(chain.last.plus(Line::flat(value)))
            }
            (Form::Varying(own), Form::Varying(other))
                if own.inner[0].is_none() && other.inner[0].is_none() =>
            {
                own.with_last(own.last.plus(other.last))
            }
            _ => Form::Unknown,
        })
    }
}

impl Sub for Term {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        let difference = self + -other;
        match (difference.class, difference.form) {
            // Below zero, an unsigned difference wraps round.
            (Class::Unsigned, Form::Varying(_) | Form::Constant(..0.0)) => {
                Self { form: Form::Unknown, ..difference }
            }
            _ => difference,
        }
    }
}

impl Mul for Term {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        self.combine(other, f64::mul, |own, other| match (own, other) {
            (Form::Varying(chain), Form::Constant(value))
            | (Form::Constant(value), Form::Varying(chain)) => {
                chain.with_last(chain.last.times(value))
            }
            (Form::Varying(own), Form::Varying(other))
                if own == other && own.inner[0].is_none() =>
            {
                own.then(Curve::Power(2.0))
            }
            _ => Form::Unknown,
        })
    }
}

impl Div for Term {
    type Output = Self;

    #[inline]
    #[expect(clippy::suspicious_arithmetic_impl, reason = "division is built from the others")]
    fn div(self, other: Self) -> Self {
        if self.class.max(other.class) != Class::Real {
            let quotient = |own: f64, other: f64| (own - own % other) / other;
            return self.combine(other, quotient, |_, _| Form::Unknown);
        }
        self.combine(other, f64::div, |_, _| (self * other.recip()).form)
    }
}

impl Rem for Term {
    type Output = Self;

    #[inline]
    fn rem(self, other: Self) -> Self {
        self.combine(other, f64::rem, |_, _| Form::Unknown)
    }
}
