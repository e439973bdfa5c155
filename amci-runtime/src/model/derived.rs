//! Targets that a model does not declare: an unknown itself, or the event that a quantity is in its tail.

use super::{Access, Block, Kind, Lane, Program, Quantity, Read, Target};
use crate::dist::Distribution;

/// How the last of a program's targets is made from what the model computes.
#[derive(Clone, Copy, Debug)]
pub struct Derivation {
    quantity: Quantity,
    tail: Option<TailEvent>,
}

/// The event that `sign` times one element of a quantity is at least `threshold`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TailEvent {
    pub element: usize,
    pub sign: f64,
    pub threshold: f64,
}

/// That signed element in one run, and the most that its support allows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ranked {
    pub value: f64,
    pub end: f64,
}

impl Program {
    /// This model with one more target, which has the `len` values of an unknown.
    pub(crate) fn with_unknown(&self, id: usize, len: usize) -> Self {
        self.with(Derivation { quantity: Quantity::Unknown(id), tail: None }, Some(len))
    }

    /// This model with one more target, which is the event.
    pub(crate) fn with_tail(&self, quantity: Quantity, tail: TailEvent) -> Self {
        self.with(Derivation { quantity, tail: Some(tail) }, None)
    }

    pub(crate) fn last_target(&self) -> usize {
        self.spec.targets.len() - 1
    }

    fn with(&self, derivation: Derivation, len: Option<usize>) -> Self {
        let (parameters, reads) = match derivation.quantity {
            Quantity::Unknown(variable) => {
                (Vec::new(), vec![Read { variable, access: Access::Whole }])
            }
            Quantity::Target(target) => {
                let Target { parameters, reads, .. } = &self.spec.targets[target];
                (parameters.clone(), reads.clone())
            }
        };
        let (name, mut program) = (derivation.quantity.name(&self.spec), self.clone());
        program.spec.targets.push(Target {
            name,
            doc: "",
            source: name,
            parameters,
            len,
            shift: 0.0,
            reads,
            comparisons: 0,
            bounded: Vec::new(),
            training_proposal: None,
            training_weight: None,
        });
        Self { derived: Some(derivation), ..program }
    }

    /// Has `run` run the block. For a derived target it runs what that is made from instead.
    #[inline]
    pub(super) fn deriving(&self, block: &Block<'_>, run: impl FnOnce(&Block<'_>)) {
        let derived = self.derived.filter(|_| block.target == Some(self.last_target()));
        let Some(Derivation { quantity, tail }) = derived else { return run(block) };
        let (mut is_event, target) = (tail.is_some(), quantity.target());
        if let Quantity::Unknown(id) = quantity {
            is_event |= self.spec.variables[id].kind == Kind::Bool;
            block.lanes.iter().for_each(|lane| lane.watched.set(Some((id, tail))));
        }
        run(&Block { target, margin_units: &self.spec.no_margins(target), ..*block });
        block.lanes.iter().for_each(|lane| lane.derive(tail, is_event));
    }
}

impl Lane {
    /// Keeps the numbers of one draw of the watched unknown.
    #[cold]
    pub(super) fn watch(
        &self,
        distribution: &impl Distribution,
        numbers: &[f64],
        tail: Option<TailEvent>,
    ) {
        let mut outputs = self.outputs.borrow_mut();
        if let Some(TailEvent { element, sign, .. }) = tail
            && let Some(component) =
                element.checked_sub(outputs.len()).filter(|&it| it < numbers.len())
        {
            let support = distribution.support(&numbers[..component]);
            let end = if sign > 0.0 { support.upper } else { -support.lower };
            self.ranked.set(Some(Ranked { value: sign * numbers[component], end }));
        }
        outputs.extend_from_slice(numbers);
    }

    fn derive(&self, tail: Option<TailEvent>, is_event: bool) {
        let (mut outputs, watched) = (self.outputs.borrow_mut(), self.ranked.take());
        self.watched.set(None);
        self.margin.set(None);
        if self.fault.borrow().is_some() {
            return outputs.clear();
        }
        self.is_event.set(is_event);
        let Some(TailEvent { element, sign, threshold }) = tail else { return };
        let Some(value) = outputs.get(element).map(|value| sign * value) else {
            return outputs.clear();
        };
        self.ranked.set(watched.or(Some(Ranked { value, end: f64::INFINITY })));
        self.margin.set(Some(value - threshold).filter(|margin| margin.is_finite()));
        outputs.clear();
        outputs.push(f64::from(value >= threshold));
    }
}
