//! The training loop.

use std::sync::Arc;

use super::annealing::Annealing;
use super::clock::Clock;
use super::fallback::Fallback;
use super::jobs::{FIRST_SHARE, Job, later_jobs, spread_from};
use super::judgement::Judge;
use super::learning_rate::LearningRate;
use super::minibatch::Minibatch;
use super::objective::SHARDS;
use super::running_fit::RunningFit;
use super::survey::TargetSurvey;
use super::{Queries, Settings, Survey, TrainError, edges, particles};
use crate::estimate::{Part, TargetAware, Trained};
use crate::math::{Rng, mix_seed};
use crate::model::Program;
use crate::net::{Soap, Weights};
use crate::proposal::{Draws, Network, Wiring};

const SECONDS_BETWEEN_CHECKPOINTS: f64 = 2.0;
const CURVE_POINTS_PER_JOB: f64 = 50.0;
/// If the first job leaves the weights with more variance than this, heads go on to read scores too.
const POOR_FIT: f64 = 0.4;

/// An estimator at any point of its training.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub trained: Trained,
    pub history: History,
}

/// What training has done, and what it still has to do.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub jobs: Vec<Job>,
    /// The share of the schedule that is done.
    pub fraction: f64,
    pub steps: u64,
    /// How many of the user's rows it was trained on. Zero for simulated queries.
    pub rows: usize,
    pub curve: Vec<CurvePoint>,
}

impl History {
    /// Whether a history read from a file can be resumed with `spec`.
    pub fn fits(&self, spec: &crate::model::Spec) -> bool {
        let is_sound = |job: &Job| {
            job.start < job.end && job.aim.is_none_or(|(target, _)| target < spec.targets.len())
        };
        (0.0..=1.0).contains(&self.fraction)
            && self.steps < 1 << 60
            && self.jobs.iter().all(is_sound)
    }
}

/// The efficiency of one proposal at one step.
#[derive(Clone, Debug)]
pub(crate) struct CurvePoint {
    pub step: u64,
    pub stage: String,
    pub relative_ess: f64,
}

pub(super) type Checkpoint<'a> = &'a mut dyn FnMut(&Snapshot) -> Result<(), TrainError>;

/// Goes through the schedule once, from nothing or from `start`. Returns warnings too.
pub(super) fn train(
    program: &Program,
    settings: &Settings,
    start: Option<Snapshot>,
    checkpoint: Checkpoint<'_>,
) -> Result<(Snapshot, Vec<String>), TrainError> {
    settings.check()?;
    let spec = &program.spec;
    // A finished estimator that is resumed goes through the schedule again, keeping its weights.
    let resumed_at = start.as_ref().map_or(0.0, |start| start.history.fraction % 1.0);
    let mut clock = Clock::new(settings, resumed_at);
    let mut rng =
        Rng::new(mix_seed(settings.seed, start.as_ref().map_or(0, |start| start.history.steps)));

    let (mut queries, rejected) = Queries::new(program, &settings.rows)?;
    let mut warnings: Vec<String> = (rejected.first().into_iter())
        .map(|(index, reason)| {
            format!(
                "{} of the rows to train on were left out; in row {}, {reason}",
                rejected.len(),
                index + 1
            )
        })
        .collect();
    warnings.extend(queries.failure_warning(settings.seed));
    queries.particles = particles::for_rows(&mut queries, settings, &mut clock, &mut rng)?;
    let Survey { profile, targets: surveys, .. } = Survey::new(&queries, &mut rng)?;
    let mut snapshot = start.unwrap_or_else(|| {
        let posterior = Network::new(spec, Arc::new(profile), Wiring::derive(spec, None))
            .initialised(None, &mut rng);
        Snapshot {
            trained: Trained {
                posterior,
                targets: vec![TargetAware::default(); spec.targets.len()],
                least_samples: 0,
            },
            history: History::default(),
        }
    });
    snapshot.history.rows = settings.rows.len();
    edges::confirm_edges(&queries, &mut snapshot.trained);
    let mut finished = Vec::new();
    if resumed_at == 0.0 {
        let sound = snapshot.trained.targets.iter().filter(|target| !target.misses_mass);
        let parts = sound.flat_map(|target| &target.parts);
        finished.extend(parts.map(|(_, network)| Arc::clone(&network.weights)));
        snapshot.history.jobs = vec![Job { aim: None, start: 0.0, end: FIRST_SHARE }];
    }

    clock.begin_steps();
    let mut trainer = Trainer {
        queries,
        surveys,
        settings,
        clock,
        rng,
        snapshot,
        finished,
        checkpoint,
        last_checkpoint: 0.0,
    };
    let judgement = trainer.run()?;
    if settings.is_stopped() {
        warnings.push(format!(
            "training was stopped at {:.0}%",
            100.0 * trainer.snapshot.history.fraction
        ));
    }
    warnings.extend(judgement);
    Ok((trainer.snapshot, warnings))
}

struct Trainer<'a> {
    queries: Queries<'a>,
    surveys: Vec<TargetSurvey>,
    settings: &'a Settings,
    clock: Clock<'a>,
    rng: Rng,
    snapshot: Snapshot,
    /// The weights of the target-aware proposals that an earlier schedule finished, and saw miss nothing.
    finished: Vec<Weights>,
    checkpoint: Checkpoint<'a>,
    last_checkpoint: f64,
}

impl Trainer<'_> {
    /// Returns warnings.
    fn run(&mut self) -> Result<Vec<String>, TrainError> {
        let (mut next, mut earlier) = (0, None);
        while let Some(&job) =
            self.snapshot.history.jobs.get(next).filter(|_| !self.settings.is_stopped())
        {
            next += 1;
            let is_last = next > 1 && next == self.snapshot.history.jobs.len();
            self.work(job, !is_last || self.settings.budget_is_ceiling())?;
            if self.settings.is_stopped() {
                break;
            }
            let Snapshot { trained, history } = &mut self.snapshot;
            if history.jobs.len() == 1 {
                earlier = Some(trained.posterior.clone());
                let weight_variance =
                    history.curve.last().map_or(1.0, |last| last.relative_ess.recip() - 1.0);
                let (queries, rng) = (&self.queries, &mut self.rng);
                if weight_variance > POOR_FIT && !trained.posterior.wiring.reads_scores {
                    let wiring = trained.posterior.wiring.clone().with_scores();
                    trained.posterior =
                        trained.posterior.rewired(&queries.program.spec, wiring, rng);
                }
                history.jobs.extend(later_jobs(
                    queries,
                    &trained.posterior,
                    weight_variance,
                    &self.surveys,
                    rng,
                )?);
            }
            // A job that ends early leaves its time to the rest.
            let now = self.clock.fraction().min(job.end);
            history.jobs[next - 1].end = now.max(job.start + f64::EPSILON);
            spread_from(now, &mut history.jobs[next..]);
        }
        if !self.settings.is_stopped() {
            self.snapshot.history.fraction = 1.0;
        }
        let (steps, settings) = (self.clock.steps_done as usize, self.settings);
        let judge = Judge { queries: &self.queries, settings, steps, earlier };
        judge.judge(&mut self.snapshot.trained, &mut self.clock, &mut self.rng)
    }

    /// Trains one proposal until its stretch of the schedule is over.
    fn work(&mut self, job: Job, may_end_early: bool) -> Result<(), TrainError> {
        let stage = job.name(&self.queries.program.spec);
        self.prepare(job);
        let mut optimiser = Soap::new(&network_mut(&mut self.snapshot.trained, job).architecture);
        let mut workspaces: [Draws; SHARDS] = Default::default();
        let survey = job.aim.map(|(target, _)| &self.surveys[target]);
        let weights = &network_mut(&mut self.snapshot.trained, job).weights;
        let earlier = self.finished.iter().find(|it| Arc::ptr_eq(it, weights)).cloned();
        let mut annealing =
            Annealing::new(&self.queries, job, survey, may_end_early, earlier.is_some());
        let (mut fit, mut rate) =
            (RunningFit::default(), LearningRate::new(self.queries.program.spec.dimensions()));
        let (mut next_point, mut previous, mut is_edge_confirmed) = (0.0, None, false);
        let mut fallback = Fallback::new(job.aim.is_some(), earlier);
        while annealing.advance(job.share_done(self.clock.fraction()))
            && !self.settings.is_stopped()
        {
            let objective = annealing.objective(&fit, survey, previous.as_ref());
            let network = network_mut(&mut self.snapshot.trained, job);
            // By now its draws reach the event, and there is still time to learn an edge instead.
            if annealing.progress > 0.5 && !std::mem::replace(&mut is_edge_confirmed, true) {
                edges::confirm_where_drawn(&self.queries, network);
            }
            let seed = mix_seed(self.settings.seed, self.snapshot.history.steps);
            let mut batch =
                Minibatch { objective, queries: &self.queries, workspaces: &mut workspaces, seed };
            let (counts, shards) = batch.run(network)?;
            // Part of the event lies behind its edge, though the survey saw none.
            if counts.has_cut_latent {
                network.edge = None;
            }
            fit.observe(counts);
            rate.observe(counts.movement, annealing.progress);
            annealing.observe(&fit);
            let measure = |weights: &Weights| batch.relative_ess(network, weights);
            let collapse = match fit.relative_ess.filter(|_| counts.queries > 0.0) {
                Some(relative_ess) => {
                    fallback.after_step(&network.weights, relative_ess, measure)?
                }
                None => None,
            };
            if let Some((weights, relative_ess)) = collapse {
                (network.weights, optimiser, previous) =
                    (weights, Soap::new(&network.architecture), None);
                (fit.relative_ess, fit.lost) = (Some(relative_ess), 0.0);
                rate.back_off();
            } else {
                previous = LearningRate::measures(fit.steps).then(|| Arc::clone(&network.weights));
                let gradients = shards.iter().map(|shard| &shard.gradient[..]);
                optimiser.step(&mut network.weights, gradients, rate.at(annealing.progress));
            }

            self.clock.steps_done += 1;
            let history = &mut self.snapshot.history;
            history.steps += 1;
            history.fraction = self.clock.fraction().min(1.0 - 1e-9);
            if let Some(relative_ess) =
                fit.relative_ess.filter(|_| annealing.progress >= next_point)
            {
                history.curve.push(CurvePoint {
                    step: history.steps,
                    stage: stage.clone(),
                    relative_ess,
                });
                next_point = ((annealing.progress * CURVE_POINTS_PER_JOB).floor() + 1.0)
                    / CURVE_POINTS_PER_JOB;
            }
            self.clock.report(&stage, fit.relative_ess);
            if self.clock.elapsed() - self.last_checkpoint > SECONDS_BETWEEN_CHECKPOINTS {
                (self.checkpoint)(&self.snapshot)?;
                self.last_checkpoint = self.clock.elapsed();
            }
        }
        if let Some(relative_ess) = fit.relative_ess {
            let (objective, seed) = (annealing.objective(&fit, survey, None), self.settings.seed);
            let mut batch =
                Minibatch { objective, queries: &self.queries, workspaces: &mut workspaces, seed };
            let network = network_mut(&mut self.snapshot.trained, job);
            let measure = |weights: &Weights| batch.relative_ess(network, weights);
            if let Some(earlier) = fallback.after_job(relative_ess, measure)? {
                network.weights = earlier;
            }
        }
        Ok(())
    }

    /// Makes sure that the job's proposal exists.
    fn prepare(&mut self, job: Job) {
        let Some((target, _)) = job.aim else { return };
        let (spec, Trained { posterior, targets, .. }) =
            (&self.queries.program.spec, &mut self.snapshot.trained);
        let parts = &mut targets[target].parts;
        let wanted = self
            .snapshot
            .history
            .jobs
            .iter()
            .filter_map(|job| job.aim)
            .filter(|aim| aim.0 == target);
        let wanted: Vec<Part> = wanted.map(|(_, part)| part).collect();
        // All of a target's parts appear together, or a checkpoint would leave one sign out.
        if !parts.iter().map(|(part, _)| part).eq(&wanted) {
            let start = |part| {
                let wiring = Wiring::derive(spec, Some(target));
                let wiring =
                    if posterior.wiring.reads_scores { wiring.with_scores() } else { wiring };
                let mut network = posterior.rewired(spec, wiring, &mut self.rng);
                network.edge = self.surveys[target].edge;
                (part, network)
            };
            *parts = wanted.into_iter().map(start).collect();
        }
    }
}

fn network_mut(trained: &mut Trained, job: Job) -> &mut Network {
    let Some((target, part)) = job.aim else { return &mut trained.posterior };
    let found = trained.targets[target].parts.iter_mut().find(|(own, _)| *own == part);
    &mut found.expect("a job's proposal is prepared first").1
}
