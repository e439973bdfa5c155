//! The settings of the paper's training, and its schedule.

use std::sync::Arc;

use super::Proposals;
use super::chains::Chains;
use super::data::{Aim, DataSet, Term, simulate};
use super::density::Density;
use super::flat::{Column, Flat, Flow, Sizes, columns};
use super::heads::Heads;
use super::maf::Maf;
use super::radial::Radial;
use crate::estimate::Part;
use crate::math::{Rng, mix_seed, parallel};
use crate::model::{Kind, Program, Record, Role, Spec};
use crate::net::{Architecture, Soap, Weights};
use crate::proposal::{Coordinates, Network, Profile, Wiring};
use crate::train::{Queries, Survey};
use crate::{Model, TrainError};

const BATCH: usize = 512;
const TRAINING_RUNS: usize = 32 * BATCH;
const VALIDATION_RUNS: usize = 8 * BATCH;
/// The paper's appendix C.4 draws new data sets after this many rises of the validation loss, or
/// this many epochs.
const MAX_MISSTEPS: usize = 2;
const MAX_EPOCHS: usize = 30;
/// Over this last share of the steps, the learning rate falls to zero.
const COOLING: f64 = 0.3;
const MAX_LAYERS: usize = 64;
const MAX_WIDTH: usize = 8192;

/// The form of each proposal. All but `Mixtures` need continuous unknowns, and arrays of fixed length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// 10 radial flows, set by a network with three hidden layers. The paper uses it for one dimension.
    Radial,
    /// A conditional masked autoregressive flow of 16 layers. The paper uses it for five dimensions.
    Maf,
    /// An independent Gamma, Beta or normal for each unknown, whichever has its support, set by a
    /// network with three hidden layers. The paper uses it for the tumour.
    Heads,
    /// What the default training uses. It chooses its own layers and width.
    Mixtures,
}

/// Settings for the paper's training.
#[derive(Clone, Debug)]
#[must_use]
pub struct Recipe {
    family: Family,
    layers: usize,
    width: usize,
    steps: u64,
    learning_rate: f64,
    mcmc: bool,
    seed: u64,
}

/// What all of a model's proposals are built from.
struct Setting<'a> {
    program: &'a Program,
    profile: Arc<Profile>,
    /// Simulations from the prior.
    runs: Vec<&'a Record>,
    unknowns: Vec<Column>,
}

impl Recipe {
    /// With hidden layers of 128 units, and 4,000 steps at a learning rate of 0.003.
    pub fn new(family: Family) -> Self {
        let layers = match family {
            Family::Radial => 10,
            Family::Maf => 16,
            Family::Heads | Family::Mixtures => 3,
        };
        Self { family, layers, width: 128, steps: 4000, learning_rate: 3e-3, mcmc: false, seed: 0 }
    }

    /// How many layers the flow has, or for [`Family::Heads`] the network.
    pub fn layers(self, layers: usize) -> Self {
        Self { layers, ..self }
    }

    /// How many units each hidden layer has.
    pub fn width(self, width: usize) -> Self {
        Self { width, ..self }
    }

    /// How many batches of 512 runs each proposal is trained on.
    pub fn steps(self, steps: u64) -> Self {
        Self { steps, ..self }
    }

    /// Adam's learning rate. It falls to zero over the last 30% of the steps.
    pub fn learning_rate(self, learning_rate: f64) -> Self {
        Self { learning_rate, ..self }
    }

    /// Draws each target's runs by Markov chains, with the weight `|f|` built in.
    pub fn mcmc(self) -> Self {
        Self { mcmc: true, ..self }
    }

    /// Seeds the training. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Trains a proposal for the posterior, and one for each sign of each target that is not an array.
    pub fn train<M: Model>(&self) -> Result<Proposals<M>, TrainError> {
        let (program, mut rng) = (M::program(), Rng::new(self.seed));
        self.check(&program.spec).map_err(TrainError::BadSetting)?;
        let profile = Arc::new(Survey::new(&Queries::simulated(&program), &mut rng)?.profile);
        let runs = simulate(&program, None, VALIDATION_RUNS, &mut rng)?;
        let runs: Vec<&Record> = runs.iter().collect();
        let ids = program.spec.with_role(Role::Unknown).map(|(id, _)| id);
        let unknowns = columns(&program.spec, ids, &runs);
        let setting = Setting { program: &program, profile: Arc::clone(&profile), runs, unknowns };

        let mut aims = vec![None];
        for (target, _) in
            program.spec.targets.iter().enumerate().filter(|(_, it)| it.len.is_none())
        {
            let whole = Aim { program: &program, target, part: Part::Whole };
            let terms = whole.simulate(VALIDATION_RUNS, &mut rng)?;
            let has = |sign: f64| terms.iter().any(|term| term.value * sign > 0.0);
            let signed = [Part::Positive, Part::Negative];
            let parts = if has(1.0) && has(-1.0) { &signed[..] } else { &[Part::Whole] };
            aims.extend(parts.iter().map(|&part| Some(Aim { part, ..whole })));
        }
        let train = |(index, &aim): (usize, &Option<Aim<'_>>)| {
            let mut rng = Rng::new(mix_seed(self.seed, index as u64));
            let mut density = self.untrained(&setting, aim.map(|aim| aim.target), &mut rng);
            self.fit(&mut *density, &setting, aim, &mut rng)?;
            Ok((aim.map(|aim| (aim.target, aim.part)), Arc::from(density)))
        };
        let densities = parallel::map(aims.iter().enumerate(), train)
            .into_iter()
            .collect::<Result<_, TrainError>>()?;
        Ok(Proposals::new(program.clone(), profile, densities))
    }

    fn check(&self, spec: &Spec) -> Result<(), String> {
        let Self { layers, width, steps, learning_rate, .. } = *self;
        if !((1..=MAX_LAYERS).contains(&layers) && (1..=MAX_WIDTH).contains(&width)) {
            return Err(format!(
                "`layers` is {layers} and `width` is {width}, but they must be from 1 to \
                 {MAX_LAYERS} and to {MAX_WIDTH}"
            ));
        }
        if !(steps > 0 && learning_rate > 0.0 && learning_rate.is_finite()) {
            return Err(format!(
                "`steps` is {steps} and `learning_rate` is {learning_rate}, but both must be positive"
            ));
        }
        if !spec.factors.is_empty() {
            return Err(
                "the paper's objectives learn from simulations, which ignore `factor`".into()
            );
        }
        let is_flat = self.family != Family::Mixtures;
        let is_drawn =
            |id: usize| matches!(spec.variables[id].role, Role::Unknown | Role::Observed);
        let is_redrawn = self.mcmc || spec.targets.iter().any(|it| it.training_proposal.is_some());
        for variable in &spec.variables {
            let is_moved = variable.role == Role::Unknown && (is_flat || self.mcmc);
            let cause = if is_moved && variable.kind != Kind::Real {
                "is discrete, but this recipe needs continuous unknowns"
            } else if (is_moved || is_flat) && variable.fixed_size().is_none() {
                "varies in length, but this recipe needs arrays of fixed length"
            } else if variable.role == Role::Parameter
                && is_redrawn
                && variable.reads.iter().any(|read| is_drawn(read.variable))
            {
                "reads an unknown or an observation, but this recipe draws parameters first"
            } else {
                continue;
            };
            return Err(format!("`{}` {cause}", variable.name));
        }
        Ok(())
    }

    fn untrained(
        &self,
        setting: &Setting<'_>,
        target: Option<usize>,
        rng: &mut Rng,
    ) -> Box<dyn Density> {
        let Setting { program, profile, runs, unknowns } = setting;
        let spec = &program.spec;
        let inputs = columns(spec, spec.inputs(target).map(|(id, _)| id), runs);
        let (mut architecture, layers, width) = (Architecture::default(), self.layers, self.width);
        let sizes = Sizes { inputs: inputs.len() + 1, dimensions: unknowns.len(), layers, width };
        let flow: Box<dyn Flow> = match self.family {
            Family::Radial => Box::new(Radial::new(&mut architecture, sizes)),
            Family::Maf => Box::new(Maf::new(&mut architecture, sizes)),
            Family::Heads => {
                let (seen, _) = Coordinates::of(program, runs);
                let range = |at: &Column| seen.fixed_range(at.id).map(|end| at.standardise(end));
                Box::new(Heads::new(&mut architecture, sizes, unknowns.iter().map(range).collect()))
            }
            Family::Mixtures => {
                let proposal =
                    Network::new(spec, Arc::clone(profile), Wiring::derive(spec, target));
                return Box::new(proposal.initialised(None, rng));
            }
        };
        let weights = Weights::new(architecture.initial_weights(rng));
        Box::new(Flat { inputs, unknowns: unknowns.clone(), flow, architecture, weights })
    }

    fn fit(
        &self,
        density: &mut dyn Density,
        setting: &Setting<'_>,
        aim: Option<Aim<'_>>,
        rng: &mut Rng,
    ) -> Result<(), TrainError> {
        let program = setting.program;
        let start = |aim| Chains::new(aim, &setting.unknowns, rng);
        let mut chains = aim.filter(|_| self.mcmc).map(start).transpose()?;
        let mut data_set = |size: usize, rng: &mut Rng| match (aim, &mut chains) {
            // Equation 6.
            (None, _) => {
                Ok(DataSet { runs: simulate(program, None, size, rng)?, weights: vec![1.0; size] })
            }
            (Some(aim), Some(chains)) => aim.data_set(chains.draw(size, rng), vec![0.0; size]),
            (Some(aim), None) => {
                let terms = aim.simulate(size, rng)?;
                let log_weights = terms.iter().map(Term::log_weight).collect();
                aim.data_set(terms.into_iter().map(|term| term.run).collect(), log_weights)
            }
        };
        let (mut adam, mut steps) = (Soap::plain(density.network().0), 0_u64);
        while steps < self.steps {
            let (training, validation) =
                (data_set(TRAINING_RUNS, rng)?, data_set(VALIDATION_RUNS, rng)?);
            let (mut loss, mut missteps) = (loss_on(&validation, program, density), 0);
            for _ in 0..MAX_EPOCHS {
                let order = shuffled(training.runs.len(), rng);
                for batch in order.chunks(BATCH).take((self.steps - steps) as usize) {
                    let (runs, weights): (Vec<&Record>, Vec<f32>) =
                        batch.iter().map(|&at| (&training.runs[at], training.weights[at])).unzip();
                    let gradient = density.score(program, &runs, Some(&weights)).gradient;
                    let cooled = ((1.0 - steps as f64 / self.steps as f64) / COOLING).min(1.0);
                    let rate = self.learning_rate * cooled;
                    adam.step(density.network().1, gradient.as_deref(), rate);
                    steps += 1;
                }
                let before = std::mem::replace(&mut loss, loss_on(&validation, program, density));
                missteps += usize::from(loss >= before);
                if missteps > MAX_MISSTEPS || steps >= self.steps {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// `0..count` in a random order.
fn shuffled(count: usize, rng: &mut Rng) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    (1..count).for_each(|last| order.swap(last, rng.below(last + 1)));
    order
}

fn loss_on(data: &DataSet, program: &Program, density: &dyn Density) -> f64 {
    let batch = |(runs, weights): (&[Record], &[f32])| {
        let scores = density.score(program, &runs.iter().collect::<Vec<_>>(), None);
        let terms = scores.log_densities.into_iter().zip(weights);
        terms.map(|(log, &weight)| -log * f64::from(weight)).sum::<f64>()
    };
    data.runs.chunks(BATCH).zip(data.weights.chunks(BATCH)).map(batch).sum()
}
