//! Writes an estimator as a manifest and tensors, and reads it back.

use std::sync::Arc;

use super::convert::{each, profile_of, scales_of};
use super::schema::{self, Manifest, Signature};
use crate::estimate::{Part, Plan, TargetAware, Trained};
use crate::model::Spec;
use crate::proposal::{Network, Profile, Wiring};
use crate::store::container::{Tensor, Unpacked, damaged};
use crate::store::{Fingerprint, LoadError};
use crate::train::{History, Snapshot};

/// The start of the names of one proposal's tensors.
fn prefix(spec: &Spec, aim: Option<(usize, Part)>) -> String {
    let Some((target, part)) = aim else { return "q2".to_owned() };
    let sign = match part {
        Part::Positive => "+",
        Part::Negative => "-",
        Part::Whole => "",
    };
    format!("q1{sign} {}", spec.targets[target].name)
}

/// The names and shapes of a proposal's tensors, in the order of its weights.
fn tensor_shapes(network: &Network, prefix: &str) -> Vec<(String, Vec<usize>)> {
    let layers = network.architecture.layers();
    layers
        .flat_map(|(name, layer)| {
            [
                (format!("{prefix}/{name}/weight"), vec![layer.outputs, layer.inputs]),
                (format!("{prefix}/{name}/bias"), vec![layer.outputs]),
            ]
        })
        .collect()
}

/// The manifest and the tensors.
pub(in crate::store) fn contents<'a>(
    spec: &Spec,
    Snapshot { trained, history }: &'a Snapshot,
    fingerprint: &Fingerprint,
) -> (impl serde::Serialize, Vec<Tensor<'a>>) {
    let parts = trained.targets.iter().enumerate().flat_map(|(target, target_aware)| {
        target_aware.parts.iter().map(move |(part, network)| (Some((target, *part)), network))
    });
    let mut tensors: Vec<Tensor<'_>> = Vec::new();
    for (aim, network) in parts.chain([(None, &trained.posterior)]) {
        let mut rest = &network.weights[..];
        for (name, shape) in tensor_shapes(network, &prefix(spec, aim)) {
            let values;
            (values, rest) = rest.split_at(shape.iter().product());
            tensors.push((name, shape, values));
        }
    }
    let target = |target_aware: &TargetAware| schema::Target {
        parts: target_aware
            .parts
            .iter()
            .map(|(part, network)| ((*part).into(), network.wiring.clone().into()))
            .collect(),
        sobol: target_aware.sobol.clone().into(),
        iid: target_aware.iid.clone().into(),
        misses_mass: target_aware.misses_mass,
    };
    let manifest = Manifest {
        written_by: concat!("amci-runtime ", env!("CARGO_PKG_VERSION")).to_owned(),
        model: spec.name.to_owned(),
        signature: Signature::of(spec),
        fingerprint: each(fingerprint.0.clone()),
        scaling: scales_of(&trained.posterior.profile),
        posterior: trained.posterior.wiring.clone().into(),
        targets: trained.targets.iter().map(target).collect(),
        least_samples: trained.least_samples,
        history: history.clone().into(),
    };
    (manifest, tensors)
}

/// Says so if a file could not hold this fingerprint, the only part of a manifest that grows with a query.
pub(crate) fn check_size(fingerprint: &Fingerprint) -> Result<(), String> {
    /// safetensors refuses a header of 100 MB. The rest of a manifest gets what is left.
    const MAX_BYTES: usize = 80_000_000;
    let probes: Vec<schema::Probe> = each(fingerprint.0.clone());
    match serde_json::to_string(&probes).map_or(0, |json| json.len()) {
        ..=MAX_BYTES => Ok(()),
        bytes => Err(format!(
            "its queries are too large for an estimator file: one for each target takes {} MB, and the limit is {} MB; \
             use smaller arrays, or adapt to each query",
            bytes / 1_000_000,
            MAX_BYTES / 1_000_000
        )),
    }
}

/// A checksum shows only that a file is as it was written, so every size and index is checked too.
pub(in crate::store) fn decode(
    spec: &Spec,
    file: &Unpacked<'_>,
) -> Result<(Snapshot, Fingerprint), LoadError> {
    let manifest: Manifest = serde_json::from_str(&file.manifest).map_err(damaged)?;
    if let Some(difference) = manifest.signature.difference(&Signature::of(spec)) {
        return Err(LoadError::OtherModel(difference));
    }
    let (profile, history) = (profile_of(manifest.scaling), History::from(manifest.history));
    if !profile.fits(spec) || manifest.targets.len() != spec.targets.len() || !history.fits(spec) {
        return Err(damaged("its manifest contradicts itself"));
    }
    let reader = Reader { spec, file, profile: Arc::new(profile) };
    let posterior = reader.network(manifest.posterior.into(), None)?;
    let targets = manifest
        .targets
        .into_iter()
        .enumerate()
        .map(|(target, stored)| reader.target(target, stored));
    let trained = Trained {
        posterior,
        targets: targets.collect::<Result<_, _>>()?,
        least_samples: manifest.least_samples,
    };
    Ok((Snapshot { trained, history }, Fingerprint(each(manifest.fingerprint))))
}

struct Reader<'a> {
    spec: &'a Spec,
    file: &'a Unpacked<'a>,
    profile: Arc<Profile>,
}

impl Reader<'_> {
    fn target(
        &self,
        target: usize,
        schema::Target { parts, sobol, iid, misses_mass }: schema::Target,
    ) -> Result<TargetAware, LoadError> {
        let parts: Vec<(Part, Wiring)> =
            parts.into_iter().map(|(part, wiring)| (part.into(), wiring.into())).collect();
        let (sobol, iid) = (Plan::from(sobol), Plan::from(iid));
        let covers_target = matches!(
            parts[..],
            [] | [(Part::Whole, _)] | [(Part::Positive, _), (Part::Negative, _)]
        );
        let overdispersions = [&sobol, &iid]
            .map(|plan| [plan.target_aware_overdispersion, plan.posterior_overdispersion]);
        if !covers_target
            || !overdispersions.as_flattened().iter().all(|factor| (1.0..=4.0).contains(factor))
        {
            return Err(damaged(format!(
                "its plan for `{}` makes no sense",
                self.spec.targets[target].name
            )));
        }
        let parts = parts
            .into_iter()
            .map(|(part, wiring)| Ok((part, self.network(wiring, Some((target, part)))?)));
        Ok(TargetAware { parts: parts.collect::<Result<_, LoadError>>()?, sobol, iid, misses_mass })
    }

    fn network(&self, wiring: Wiring, aim: Option<(usize, Part)>) -> Result<Network, LoadError> {
        let prefix = prefix(self.spec, aim);
        if !wiring.fits(self.spec) || wiring.target != aim.map(|(target, _)| target) {
            return Err(damaged(format!("the wiring of `{prefix}` does not fit the model")));
        }
        let mut network = Network::new(self.spec, Arc::clone(&self.profile), wiring);
        let mut weights = Vec::new();
        for (name, shape) in tensor_shapes(&network, &prefix) {
            weights.extend(self.file.read(&name, &shape)?);
        }
        network.weights = Arc::new(weights);
        Ok(network)
    }
}
