//! Finds the queries that are out of distribution for a network.

use super::scaling::{Scale, Scaling};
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
            let scale = self.of(id);
            query.numbers(id).iter().enumerate().find_map(|(index, &number)| {
                let label = || variable.label(query.shape(id), index);
                let [least, most] = scale.slot(index).range;
                if number.is_nan() {
                    let advice = "`#[missing(…)]` on its statement trains for that";
                    (!scale.gaps).then(|| {
                        format!("`{}` is missing, which training never saw ({advice})", label())
                    })
                } else {
                    (!scale.is_familiar(index, number)).then(|| {
                        let [number, least, most] = [number, least, most].map(crate::math::brief);
                        format!(
                            "`{}` = {number} is far outside the training range, {least} to {most}",
                            label()
                        )
                    })
                }
            })
        })
    }
}

impl Scale {
    fn is_familiar(&self, index: usize, number: f64) -> bool {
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
