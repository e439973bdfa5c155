//! Finds the queries that are out of distribution for a network.

use super::scaling::{Scale, Scaling};
use crate::math::brief;
use crate::model::{Record, Spec};

/// An input is far outside training when it passes the values seen by this share of their range.
const RANGE_SLACK: f64 = 0.25;

impl Scaling {
    /// Names the first input of a query that training did not prepare for, if there is one.
    pub fn out_of_distribution(
        &self,
        spec: &Spec,
        query: &Record,
        target: Option<usize>,
    ) -> Option<String> {
        spec.inputs(target).find_map(|(id, variable)| {
            let (scale, mut numbers) = (self.of(id), query.numbers(id).iter().enumerate());
            let (index, &number) = numbers.find(|&(index, &it)| !scale.is_familiar(index, it))?;
            let label = variable.label(query.shape(id), index);
            Some(if number.is_nan() {
                let advice = "`#[missing(…)]` on its statement trains for that";
                format!("`{label}` is missing, which training never saw ({advice})")
            } else {
                let ([least, most], number) = (scale.slot(index).range.map(brief), brief(number));
                format!("`{label}` = {number} is far outside the training range, {least} to {most}")
            })
        })
    }
}

impl Scale {
    fn is_familiar(&self, index: usize, number: f64) -> bool {
        if number.is_nan() {
            return self.gaps;
        }
        let slot = self.slot(index);
        let [least, most] = slot.range;
        let place =
            |number: f64| if self.compressed { slot.knee.apply(number).asinh() } else { number };
        (least..=most).contains(&number) || {
            let slack = RANGE_SLACK * (place(most) - place(least)) + 1e-9 * place(most).abs();
            (place(least) - slack..=place(most) + slack).contains(&place(number))
        }
    }
}
