//! Keeps what a step drew, for the bounds and the heads of later numbers.

use super::earlier::number_size;
use super::scaling::{Standard, feature};
use super::site::Site;
use super::split::Places;
use super::step::{State, Step};
use crate::dist::Domain;

impl Step<'_> {
    pub fn remember(&self, state: &mut State, usual: Standard) {
        let (spec, scaling) = (&self.program.spec, &*self.proposal.scaling);
        state.trace.push(self.variable, &state.values);
        let State { history, sites, values, mixture, .. } = &mut *state;
        let size = number_size(scaling, self.variable);
        if self.proposal.wiring.reads_scores {
            let score =
                |(site, &score): (&Site, _)| if site.is_number() { feature(score) } else { 0.0 };
            history.push_score(self.variable, sites.iter().zip(&mixture.score).map(score));
        }
        if let Some(cut) = self.batch.conditioned.cut(self.variable) {
            return self.remember_places(state, &cut.places, usual);
        }
        history.push(spec, scaling, self.variable, |offset, lane| {
            match sites[lane].support.domain {
                Domain::Point => 0.0,
                Domain::Categories => f32::from(values[lane] as usize % size == offset),
                _ => feature(usual.apply(mixture.coordinate[lane])),
            }
        });
    }

    fn remember_places(&self, state: &mut State, places: &Places, usual: Standard) {
        let (spec, scaling) = (&self.program.spec, &*self.proposal.scaling);
        let Some(split) = &scaling.of(self.variable).split else { return };
        if !split.is_real() {
            let place = |&value: &f64| {
                (value as usize).saturating_sub(split.first_value).min(places.count - 1)
            };
            state.places[self.variable] = state.values.iter().map(place).collect();
        }
        let (own, sides) = (&state.places[self.variable], places.features.matrix());
        let mut rest = Vec::new();
        for (lane, &place) in own.iter().enumerate() {
            let query = lane / self.per_query;
            for &earlier in &split.follows {
                let ends = [self.rows_before(state, earlier, lane), places.row(query, place)];
                places.series(query).push_stretch(scaling, ends, &mut rest);
            }
            if split.is_real() {
                rest.push(feature(usual.apply(state.mixture.coordinate[lane])));
            }
        }
        let rest_size = rest.len() / own.len();
        state.history.push(spec, scaling, self.variable, |offset, lane| {
            match offset.checked_sub(sides.rows()) {
                None => sides.row(offset)[lane / self.per_query * places.count + own[lane]],
                Some(offset) => rest[lane * rest_size + offset],
            }
        });
    }

    /// For each lane, the rows before the last cut of this unknown's series. Empty if there was none.
    pub fn stretch_starts(&self, state: &State) -> Vec<usize> {
        let split = self.proposal.scaling.of(self.variable).split.as_ref();
        let starts =
            |&id| (0..self.lanes.len()).map(|lane| self.rows_before(state, id, lane)).collect();
        split.and_then(|split| split.follows.last()).map(starts).unwrap_or_default()
    }

    fn rows_before(&self, state: &State, earlier: usize, lane: usize) -> usize {
        let found = self.batch.conditioned.cut(earlier).zip(state.places[earlier].get(lane));
        found.map_or(0, |(cut, &place)| cut.places.row(lane / self.per_query, place))
    }
}
