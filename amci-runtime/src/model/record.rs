//! The values of a model's variables, untyped.

use super::Data;

/// The most dimensions that a variable can have.
pub const MAX_RANK: usize = 4;

/// Values for some of a model's variables, by id: a query, or a whole simulated run.
///
/// Each is a row-major list of numbers with a shape. NaN marks a missing number.
#[derive(Clone, Debug, Default)]
pub struct Record {
    numbers: Vec<f64>,
    spans: Vec<Option<Span>>,
    /// The first variable that was inserted with inner lists of unequal lengths.
    pub(crate) ragged: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
struct Span {
    start: usize,
    end: usize,
    rank: usize,
    shape: [usize; MAX_RANK],
}

impl Record {
    /// Sets a variable from a typed value.
    pub fn insert<T: Data>(&mut self, variable: usize, value: &T) {
        let (mut shape, mut numbers) = ([None; MAX_RANK], Vec::new());
        if !value.write(&mut shape[..T::RANK], &mut numbers) {
            self.ragged.get_or_insert(variable);
        }
        self.set(variable, &shape.map(|len| len.unwrap_or(0))[..T::RANK], &numbers);
    }

    /// A variable as a typed value. Numbers that are absent read as NaN, 0 or `false`.
    #[inline]
    pub fn get<T: Data>(&self, variable: usize) -> T {
        T::read(self.shape(variable), self.numbers(variable))
    }

    /// A variable's numbers. Empty if it is absent.
    #[inline]
    pub fn numbers(&self, variable: usize) -> &[f64] {
        self.span(variable).map_or(&[], |span| &self.numbers[span.start..span.end])
    }

    /// One of a variable's numbers. NaN if it is absent.
    #[inline]
    pub(crate) fn number(&self, variable: usize, index: usize) -> f64 {
        self.numbers(variable).get(index).copied().unwrap_or(f64::NAN)
    }

    #[inline]
    pub(crate) fn shape(&self, variable: usize) -> &[usize] {
        self.span(variable).map_or(&[], |span| &span.shape[..span.rank])
    }

    pub(crate) fn has(&self, variable: usize) -> bool {
        self.span(variable).is_some()
    }

    pub(crate) fn numbers_mut(&mut self, variable: usize) -> &mut [f64] {
        let range = self.span(variable).map_or(0..0, |span| span.start..span.end);
        &mut self.numbers[range]
    }

    pub(crate) fn set(&mut self, variable: usize, shape: &[usize], numbers: &[f64]) {
        self.begin(variable, shape);
        self.extend(variable, numbers);
    }

    /// Starts a variable with no numbers yet.
    pub(super) fn begin(&mut self, variable: usize, shape: &[usize]) {
        if self.spans.len() <= variable {
            self.spans.resize(variable + 1, None);
        }
        let start = self.numbers.len();
        let mut span = Span { start, end: start, rank: shape.len(), shape: [0; MAX_RANK] };
        span.shape[..shape.len()].copy_from_slice(shape);
        self.spans[variable] = Some(span);
    }

    /// Appends to the variable that was begun last.
    pub(super) fn extend(&mut self, variable: usize, numbers: &[f64]) {
        self.numbers.extend_from_slice(numbers);
        if let Some(span) = &mut self.spans[variable] {
            span.end = self.numbers.len();
        }
    }

    #[inline]
    fn span(&self, variable: usize) -> Option<&Span> {
        self.spans.get(variable)?.as_ref()
    }
}
