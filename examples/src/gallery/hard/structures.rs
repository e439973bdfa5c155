//! Dozens of coupled unknowns: a centred hierarchy and a series.

use std::sync::LazyLock;

use amci_runtime::Query;
use amci_runtime::prelude::*;

use crate::exact::{Truth, log_normal, log_share, tail};
use crate::gallery::uniform;
use crate::measure::{Case, Source};

const PERSISTENCE: f64 = 0.9;
const FIRST_SD: f64 = 0.7;
const WEEKLY_SD: f64 = 0.3;
const TRAPS: u64 = 20;

model! {
    /// Whether 60 laboratories agree closely. Their errors differ tenfold and more.
    Labs {
        given { error[j in 0..60] ~ LogNormal(median = 0.4, sigma = 0.8); }
        prior {
            centre ~ Normal(0, 2);
            spread ~ LogNormal(median = 0.5, sigma = 0.6);
            level[j in 0..60] ~ Normal(centre, spread);
        }
        likelihood { y[j in 0..60] ~ Normal(level[j], error[j]); }
        target agree(cut ~ LogNormal(median = 0.3, sigma = 0.7)) { spread < cut }
    }

    /// Whether moths swarm next week, from how many traps caught one in each of 50 weeks.
    Moths {
        prior {
            log_odds[t in 0..51] ~ Normal(
                if t == 0 { 0.0 } else { PERSISTENCE * log_odds[t - 1] },
                if t == 0 { FIRST_SD } else { WEEKLY_SD }
            );
        }
        likelihood { caught[t in 0..50]: u64 ~ Binomial(n = TRAPS, logit = log_odds[t]); }
        target swarm(level ~ Uniform(1.5, 4.0)) { log_odds[50] > level }
    }
}

pub fn cases() -> Vec<Case> {
    vec![Case::new("labs", labs), Case::new("moths", moths)]
}

/// Given the spread, all else is normal.
fn labs(rng: &mut Source) -> (Query<Labs>, Truth) {
    let error = [(); 60].map(|()| 0.4 * (0.8 * rng.normal()).exp());
    let (centre, spread) = (2.0 * rng.wide_normal(), 0.5 * (0.6 * rng.wide_normal()).exp());
    let y = error.map(|error| centre + spread * rng.wide_normal() + error * rng.normal());
    // Below the spread that the levels have, so that the event is in the tail.
    let cut = rng.width() * spread * uniform(rng, 0.35, 0.9);

    let log_density = |log_spread: f64| {
        let (mut mean, mut variance, mut log_evidence) = (0.0, 4.0, 0.0);
        let between = (2.0 * log_spread).exp();
        for (y, error) in y.iter().zip(error) {
            let noise = between + error * error;
            log_evidence += log_normal(*y, mean, (variance + noise).sqrt());
            mean += variance / (variance + noise) * (y - mean);
            variance *= noise / (variance + noise);
        }
        log_normal(log_spread, 0.5_f64.ln(), 0.6) + log_evidence
    };
    let below = cut.ln().min(0.0) - 10.0..cut.ln();
    (Labs { error, y }.agree(cut), Truth::rare_event(-10.0..16.0, below, log_density, |_| 0.0))
}

/// A filter on an even grid, which is spectrally accurate. Its sums of positive terms keep their
/// relative precision far into the tails.
fn moths(rng: &mut Source) -> (Query<Moths>, Truth) {
    const NODES: usize = 161;
    fn node(index: usize) -> f64 {
        -12.0 + 0.15 * index as f64
    }
    static MOVES_TO: LazyLock<Vec<[f64; NODES]>> = LazyLock::new(|| {
        let density = |from: usize, to: usize| {
            log_normal(node(to), PERSISTENCE * node(from), WEEKLY_SD).exp()
        };
        (0..NODES).map(|to| std::array::from_fn(|from| density(from, to))).collect()
    });

    let mut log_odds = 0.0;
    let caught: [u64; 50] = std::array::from_fn(|week| {
        let sd = if week == 0 { FIRST_SD } else { WEEKLY_SD };
        log_odds = PERSISTENCE * log_odds + sd * rng.wide_normal();
        Binomial::new(TRAPS, log_share(log_odds).exp()).draw(rng)
    });
    let level = uniform(rng, 1.5, 4.0);

    let observe = |belief: [f64; NODES], caught: u64| -> [f64; NODES] {
        let log_chance = |at: f64| caught as f64 * at + TRAPS as f64 * log_share(-at);
        let masses: [f64; NODES] =
            std::array::from_fn(|at| belief[at] * log_chance(node(at)).exp());
        let total: f64 = masses.iter().sum();
        masses.map(|mass| mass / total)
    };
    let advance = |belief: [f64; NODES]| -> [f64; NODES] {
        std::array::from_fn(|to| MOVES_TO[to].iter().zip(&belief).map(|(a, b)| a * b).sum())
    };
    let first =
        observe(std::array::from_fn(|at| log_normal(node(at), 0.0, FIRST_SD).exp()), caught[0]);
    let last = caught[1..].iter().fold(first, |belief, &caught| observe(advance(belief), caught));
    let chance =
        (0..NODES).map(|at| last[at] * tail(PERSISTENCE * node(at), WEEKLY_SD, level)).sum();
    (Moths { caught }.swarm(level), Truth::event(chance))
}
