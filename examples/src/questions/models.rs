//! Models whose posteriors have closed forms. Each can simulate a data set, ask a plain question of it, and
//! give the tails of one quantity: up to a value, and above it.

#![allow(missing_docs)]

use std::f64::consts::FRAC_1_SQRT_2 as POSTERIOR_SD;

use amci_runtime::Query;
use amci_runtime::prelude::*;

use crate::exact::{bisect, log_normal, tail};

model! {
    pub Level {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        target exceeds(limit ~ Uniform(-4, 7)) { x > limit }
    }

    /// The mean life has a tail like a power.
    pub Lifetime {
        prior { rate ~ Gamma(shape = 3, rate = 3); }
        likelihood { years[i in 0..4] ~ Exponential(rate = rate); }
        target mean_life { 1.0 / rate }
        target exceeds(limit ~ LogNormal(2, 1.5)) { 1.0 / rate > limit }
    }

    pub Modes {
        prior { x ~ Mixture(0.3 => Normal(-4, 1), 0.7 => Normal(4, 1)); }
        likelihood { y ~ Normal(x, 5); }
        target exceeds(limit ~ Uniform(-8, 11)) { x > limit }
        target nearness(aim ~ Uniform(-8, 8)) { (-0.5 * (x - aim).powi(2)).exp() }
    }

    pub Share {
        prior { p ~ Beta(2, 3); }
        likelihood { wins: u64 ~ Binomial(10, p); }
        target exceeds(limit ~ Uniform(0, 1)) { p > limit }
    }

    /// A count, of which each item was seen with a chance of a half.
    pub Stock {
        prior { total: u64 ~ Poisson(20); }
        likelihood { seen: u64 ~ Binomial(total, 0.5); }
        target exceeds(limit ~ Uniform(0, 80)) { total as f64 > limit }
        target cost(order ~ Uniform(0, 60)) { (order - total as f64).max(3.0 * (total as f64 - order)) }
    }

    /// The far tail of the largest of four values has four separate parts.
    pub Strongest {
        prior { x[i in 0..4] ~ Normal(0, 1); }
        likelihood { y ~ Normal(x[0], 1); }
        target largest { x.into_iter().fold(f64::MIN, f64::max) }
        target exceeds(limit ~ Uniform(-3, 8)) { x.iter().any(|&it| it > limit) }
    }

    /// Too little costs three times what too much does.
    pub Order {
        prior { demand ~ Normal(0, 1); }
        likelihood { y ~ Normal(demand, 1); }
        target cost(order ~ Uniform(-4, 5)) { (order - demand).max(3.0 * (demand - order)) }
    }

    /// The cost jumps when a wall is overtopped, which is rare at its best height.
    pub Wall {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        target cost(height ~ Uniform(0, 7)) { height + if x > height { DAMAGE } else { 0.0 } }
    }
}

const DAMAGE: f64 = 1000.0;

fn reading(rng: &mut Rng) -> f64 {
    rng.normal() + rng.normal()
}

fn normal_tails(mean: f64, sd: f64, value: f64) -> [f64; 2] {
    [tail(-mean, sd, -value), tail(mean, sd, value)]
}

/// The chances of a Poisson count up to `count`, and above it.
fn poisson_tails(rate: f64, count: f64) -> [f64; 2] {
    let term = |k: f64| (k * rate.ln() - rate - libm::lgamma(k + 1.0)).exp();
    let sum = |is_above: bool| {
        (0..400).map(f64::from).filter(|&k| (k > count) == is_above).map(term).sum::<f64>()
    };
    [sum(false), if rate > 100.0 { 1.0 - sum(false) } else { sum(true) }]
}

impl Level {
    pub fn simulate(rng: &mut Rng) -> Self {
        Self { y: reading(rng) }
    }

    pub fn plain(&self, rng: &mut Rng) -> Query<Self> {
        self.exceeds(5.0 * rng.uniform())
    }

    pub fn tails(&self, value: f64) -> [f64; 2] {
        normal_tails(0.5 * self.y, POSTERIOR_SD, value)
    }
}

impl Lifetime {
    pub fn simulate(rng: &mut Rng) -> Self {
        let life = Exponential::with_rate(Gamma::with_shape_rate(3.0, 3.0).draw(rng));
        Self { years: [(); 4].map(|()| life.draw(rng)) }
    }

    pub fn plain(&self, rng: &mut Rng) -> Query<Self> {
        self.exceeds(1.0 + 30.0 * rng.uniform())
    }

    /// The rate is the time of the seventh event of a Poisson process.
    pub fn tails(&self, value: f64) -> [f64; 2] {
        poisson_tails((3.0 + self.years.iter().sum::<f64>()) / value, 6.0)
    }
}

impl Modes {
    pub fn simulate(rng: &mut Rng) -> Self {
        Self { y: if rng.uniform() < 0.3 { -4.0 } else { 4.0 } + 26_f64.sqrt() * rng.normal() }
    }

    pub fn plain(&self, rng: &mut Rng) -> Query<Self> {
        self.exceeds(9.0 * rng.uniform())
    }

    /// Each mode's share and mean. Their variance is 25 / 26.
    fn modes(&self) -> [(f64, f64); 2] {
        let modes = [(0.3, -4.0), (0.7, 4.0)].map(|(share, mean)| {
            (share * log_normal(self.y, mean, 26_f64.sqrt()).exp(), (25.0 * mean + self.y) / 26.0)
        });
        modes.map(|(mass, mean)| (mass / (modes[0].0 + modes[1].0), mean))
    }

    pub fn tails(&self, value: f64) -> [f64; 2] {
        [0, 1].map(|side| {
            self.modes()
                .iter()
                .map(|&(share, mean)| share * normal_tails(mean, 5.0 / 26_f64.sqrt(), value)[side])
                .sum()
        })
    }

    /// The modes are so far apart that the lighter one moves this by under 1e-5.
    pub fn best_aim(&self) -> f64 {
        let [low, high] = self.modes();
        if low.0 > high.0 { low.1 } else { high.1 }
    }
}

impl Share {
    pub fn simulate(rng: &mut Rng) -> Self {
        Self { wins: BetaBinomial::new(10, 2.0, 3.0).draw(rng) }
    }

    pub fn plain(&self, rng: &mut Rng) -> Query<Self> {
        self.exceeds(rng.uniform())
    }

    /// The share is one of 14 uniform values, by its rank.
    pub fn tails(&self, value: f64) -> [f64; 2] {
        let orders = |k: i32| (1..=k).map(|j| f64::from(15 - j) / f64::from(j)).product::<f64>();
        let term = |k: i32| orders(k) * value.powi(k) * (1.0 - value).powi(14 - k);
        let rank = 2 + self.wins as i32;
        [(rank..=14).map(term).sum(), (0..rank).map(term).sum()]
    }
}

impl Stock {
    pub fn simulate(rng: &mut Rng) -> Self {
        Self { seen: Poisson::new(10.0).draw(rng) }
    }

    pub fn plain(&self, rng: &mut Rng) -> Query<Self> {
        self.exceeds(20.0 + 20.0 * rng.uniform())
    }

    pub fn tails(&self, value: f64) -> [f64; 2] {
        poisson_tails(10.0, value.floor() - self.seen as f64)
    }

    pub fn best_order(&self) -> f64 {
        bisect([0.0, 100.0], |order| self.tails(order)[0] >= 0.75)
    }
}

impl Strongest {
    pub fn simulate(rng: &mut Rng) -> Self {
        Self { y: reading(rng) }
    }

    pub fn plain(&self, rng: &mut Rng) -> Query<Self> {
        self.exceeds(5.0 * rng.uniform())
    }

    pub fn tails(&self, value: f64) -> [f64; 2] {
        let [first, other] =
            [normal_tails(0.5 * self.y, POSTERIOR_SD, value), normal_tails(0.0, 1.0, value)];
        [first[0] * other[0].powi(3), -((-first[1]).ln_1p() + 3.0 * (-other[1]).ln_1p()).exp_m1()]
    }
}

impl Order {
    pub fn simulate(rng: &mut Rng) -> Self {
        Self { y: reading(rng) }
    }

    pub fn plain(&self, rng: &mut Rng) -> Query<Self> {
        self.cost(rng.normal())
    }

    pub fn best_order(&self) -> f64 {
        bisect([-20.0, 20.0], |order| tail(0.5 * self.y, POSTERIOR_SD, order) <= 0.25)
    }
}

impl Wall {
    pub fn simulate(rng: &mut Rng) -> Self {
        Self { y: reading(rng) }
    }

    pub fn plain(&self, rng: &mut Rng) -> Query<Self> {
        self.cost(7.0 * rng.uniform())
    }

    /// Where the damage that one more unit saves is 1.
    pub fn best_height(&self) -> f64 {
        bisect([0.5 * self.y, 20.0], |height| {
            DAMAGE * log_normal(height, 0.5 * self.y, POSTERIOR_SD).exp() <= 1.0
        })
    }
}
