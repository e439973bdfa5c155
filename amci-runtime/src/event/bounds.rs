//! The interval in which a comparison leaves the next number.
//!
//! Every interval holds all the values that can make its event happen. In doubt it is
//! [`Interval::ALL`], as one that is too tight would change the answer.

use super::curve::Goal;
use super::number::Class;
use super::term::{Chain, Form};
use super::{Known, Probe, Probes, Term};
use crate::dist::data::{Data, Kind};
use crate::math::Interval;
use crate::ode::take_failed_solve;

/// How the left side of a comparison stands to the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `<`.
    Less,
    /// `<=`.
    AtMost,
    /// `>`.
    Greater,
    /// `>=`.
    AtLeast,
    /// `==`.
    Equal,
    /// `!=`.
    Unequal,
}

impl Relation {
    #[inline]
    pub(super) fn is_strict(self) -> bool {
        matches!(self, Self::Less | Self::Greater)
    }

    #[inline]
    fn holds(self, left: f64, right: f64) -> bool {
        match self {
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
            Self::Equal => left == right,
            Self::Unequal => left != right,
        }
    }

    #[inline]
    fn opposite(self) -> Self {
        match self {
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::Greater => Self::AtMost,
            Self::AtLeast => Self::Less,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
        }
    }

    #[inline]
    fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Greater => Self::Less,
            Self::AtLeast => Self::AtMost,
            symmetric => symmetric,
        }
    }
}

/// Where the next number must lie for a comparison to come out as `wanted`.
#[inline(always)]
pub fn compare(left: Term, relation: Relation, right: Term, wanted: bool) -> Interval {
    let or_nan = wanted == (relation == Relation::Unequal);
    let relation = if wanted { relation } else { relation.opposite() };
    let is_whole = left.class.max(right.class) != Class::Real;
    let solve = |chain, relation, value| solve(chain, relation, value, is_whole, or_nan);
    match (&left.form, &right.form) {
        (&Form::Constant(left), &Form::Constant(right)) if !relation.holds(left, right) => {
            Interval::EMPTY
        }
        (&Form::Varying(chain), &Form::Constant(value)) => solve(chain, relation, value),
        (&Form::Constant(value), &Form::Varying(chain)) => solve(chain, relation.mirrored(), value),
        (Form::Varying(_), Form::Varying(_)) => match (left + -right).form {
            Form::Varying(difference) => solve(difference, relation, 0.0),
            _ => Interval::ALL,
        },
        _ => Interval::ALL,
    }
}

fn solve(chain: Chain, relation: Relation, value: f64, is_whole: bool, or_nan: bool) -> Interval {
    // The least value above another. A real unknown keeps its end, where a density may pile up.
    let above = |value: f64| match chain.kind {
        _ if is_whole => value + 1.0,
        Kind::Real => value,
        _ => value.next_up(),
    };
    let range = match relation {
        Relation::Less => Interval { upper: -above(-value), ..Interval::ALL },
        Relation::AtMost => Interval { upper: value, ..Interval::ALL },
        Relation::Greater => Interval { lower: above(value), ..Interval::ALL },
        Relation::AtLeast => Interval { lower: value, ..Interval::ALL },
        Relation::Equal => Interval { lower: value, upper: value },
        Relation::Unequal => {
            let side = |relation| solve(chain, relation, value, is_whole, or_nan);
            return side(Relation::Less).hull(side(Relation::Greater));
        }
    };
    let bound = chain.preimage(Goal { range, or_nan });
    let upper = match chain.kind {
        Kind::Real => return bound,
        Kind::Count => f64::INFINITY,
        Kind::Bool => 1.0,
    };
    Interval { lower: bound.lower.ceil(), upper: bound.upper.floor() }
        .intersection(Interval { lower: 0.0, upper })
}

impl Interval {
    /// `&&`. As in Rust, `other` does not run if this is surely false.
    #[inline]
    pub fn and(self, other: impl FnOnce() -> Self) -> Self {
        if self == Self::EMPTY { self } else { self.intersection(other()) }
    }

    /// `||`. As in Rust, `other` does not run if this is surely true.
    #[inline]
    pub fn or(self, other: impl FnOnce() -> Self) -> Self {
        if self == Self::ALL { self } else { self.hull(other()) }
    }
}

/// An unknown with `RANK` dimensions.
#[derive(Clone, Copy)]
pub struct Unknown<const RANK: usize> {
    /// Its id.
    pub variable: usize,
    /// The type of its numbers.
    pub kind: Kind,
    /// Its lengths in this query.
    pub shape: [usize; RANK],
}

impl<const RANK: usize> Unknown<RANK> {
    /// One of its numbers. Any index will do: beyond the array's end, nothing is known.
    #[inline(always)]
    pub fn at(&self, probe: Probe<'_>, indices: [usize; RANK]) -> Term {
        let class = if self.kind == Kind::Real { Class::Real } else { Class::Unsigned };
        let flat = (indices.iter().zip(&self.shape))
            .try_fold(0, |flat, (&index, &len)| (index < len).then(|| flat * len + index));
        match flat.map(|flat| probe.unknown(self.variable, flat)) {
            Some(Known::Drawn(value)) => Term::constant(value, class),
            Some(Known::Next) => Term { form: Form::Varying(Chain::identity(self.kind)), class },
            _ => Term { form: Form::Unknown, class },
        }
    }

    /// Its whole value, which means something only once it is drawn.
    #[inline]
    pub fn value<T: Data>(&self, probe: Probe<'_>) -> T {
        let number = |flat| match probe.unknown(self.variable, flat) {
            Known::Drawn(value) => value,
            _ => f64::NAN,
        };
        if RANK == 0 {
            T::read(&[], &[number(0)])
        } else if probe.is_drawn(self.variable) {
            T::read(&self.shape, &(0..self.shape.iter().product()).map(number).collect::<Vec<_>>())
        } else {
            T::read(&self.shape, &[])
        }
    }
}

/// Sets each lane's interval. A solve that fails on the way is not held against any lane.
#[inline]
pub fn bound_each(probes: &mut Probes<'_>, bounds: impl Fn(Probe<'_>) -> Interval) {
    probes.each(bounds);
    take_failed_solve();
}
