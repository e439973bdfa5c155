//! A first look at a model: the units of its variables and margins, and the kind of its targets.

use super::{Queries, TrainError};
use crate::math::{Rng, unit_of};
use crate::model::{Fault, Place, Record, Role};
use crate::proposal::{Coordinates, Profile, SolvedEdge, replay};

/// How many queries fix the units, for a small model and for the largest.
const MOST_QUERIES: usize = 8192;
const FEWEST_QUERIES: usize = 256;
const NUMBERS: usize = 1_000_000;
pub(super) const TARGET_QUERIES: usize = 512;

pub(crate) struct Survey {
    pub profile: Profile,
    /// The support of each unknown in words, by id.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub supports: Vec<Option<String>>,
    pub(super) targets: Vec<TargetSurvey>,
}

pub(super) struct TargetSurvey {
    /// The usual spread of the gap in each of its comparisons.
    pub margin_units: Vec<f64>,
    /// The share of posterior draws on which its body failed.
    pub fault_share: f64,
    /// Whether it is a `bool` with no shift.
    pub is_event: bool,
    /// Where its edge can be solved for, if it is such an event.
    pub edge: Option<SolvedEdge>,
}

impl Survey {
    pub fn new(queries: &Queries<'_>, rng: &mut Rng) -> Result<Self, TrainError> {
        let (program, spec) = (queries.program, &queries.program.spec);
        let mut examples = queries.draw_known(FEWEST_QUERIES, None, rng)?;
        let size =
            |run: &Record| (0..spec.variables.len()).map(|id| run.numbers(id).len()).sum::<usize>();
        let largest = examples.iter().map(|example| size(&example.run)).max().unwrap_or(0);
        examples.extend(queries.draw_known(
            (NUMBERS / largest.max(1)).min(MOST_QUERIES),
            None,
            rng,
        )?);
        let runs: Vec<&Record> = examples.iter().map(|example| &example.run).collect();

        let (coordinates, lanes) = Coordinates::of(program, &runs);
        if lanes.iter().all(|lane| !lane.log_joint().is_finite()) {
            let fault = lanes[0].fault.borrow().as_ref().map(|fault| fault.describe(spec));
            return Err(TrainError::BadModel(format!(
                "no run has any density: {}",
                fault.unwrap_or_default()
            )));
        }

        // Targets that share a parameter may each ask for another range of it.
        let mut own_examples = Vec::new();
        let mut targets = Vec::new();
        for target in 0..spec.targets.len() {
            let shares = |other: &crate::model::Target| {
                other.parameters.iter().any(|id| spec.targets[target].parameters.contains(id))
            };
            let count = if spec.targets[..target].iter().any(shares) {
                runs.len()
            } else {
                TARGET_QUERIES.min(runs.len())
            };
            let examples = queries.draw_known(count, Some(target), rng)?;
            let runs: Vec<&Record> =
                examples.iter().take(TARGET_QUERIES).map(|example| &example.run).collect();
            targets.push(TargetSurvey::new(queries, &runs, target)?);
            own_examples.extend(examples);
        }
        let mut inputs = runs.clone();
        if spec.with_role(Role::Parameter).next().is_some() {
            inputs.extend(own_examples.iter().map(|example| &example.run));
        }
        inputs.extend(&queries.rows);
        Ok(Self {
            profile: Profile::fit(program, &runs, &inputs, &coordinates),
            supports: coordinates.supports(),
            targets,
        })
    }

    /// Where a target's edge can be solved for, if it is such an event.
    #[cfg(feature = "cli")]
    pub fn edge(&self, target: usize) -> Option<SolvedEdge> {
        self.targets[target].edge
    }
}

impl TargetSurvey {
    fn new(queries: &Queries<'_>, runs: &[&Record], target: usize) -> Result<Self, TrainError> {
        let spec = &queries.program.spec;
        let mut lanes = replay(queries.program, runs, Some(target));
        let mut gaps = vec![Vec::new(); spec.targets[target].comparisons];
        let (mut finished, mut faults) = (0, Vec::new());
        for lane in &mut lanes {
            lane.gaps.get_mut().iter().for_each(|&(comparison, gap)| gaps[comparison].push(gap));
            match lane.fault.take() {
                None => finished += 1,
                Some(fault @ Fault { place: Place::Target(_) | Place::Code, .. }) => {
                    faults.push(fault)
                }
                Some(_) => {}
            }
        }
        if let Some(fault) = faults.first().filter(|_| finished == 0) {
            let name = spec.targets[target].name;
            return Err(TrainError::BadModel(format!(
                "target `{name}` fails on every run: {}",
                fault.describe(spec)
            )));
        }
        let own = &spec.targets[target];
        let is_event = lanes.iter().any(|lane| lane.is_event.get()) && own.shift == 0.0;
        let detect = || SolvedEdge::detect(queries.program, target, runs);
        Ok(Self {
            margin_units: gaps.into_iter().map(unit_of).collect(),
            is_event,
            edge: (is_event && own.comparisons > 0).then(detect).flatten(),
            fault_share: faults.len() as f64 / runs.len() as f64,
        })
    }
}
