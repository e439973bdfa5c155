//! Models on the families that engineers, hydrologists and survey analysts use.

use std::f64::consts::PI;

use amci_runtime::dist::{
    GeneralizedExtremeValue, GeneralizedPareto, HalfCauchy, HalfNormal, HalfStudentT,
    InverseGaussian, LogLogistic, Ordered, OrderedLogistic, SkewNormal,
};
use amci_runtime::prelude::*;

use super::uniform;
use crate::exact::{Truth, bisect, log_integral, log_normal, log_tail, tail};
use crate::measure::Case;

model! {
    /// Twelve yearly floods, whose tail may be heavy or may end.
    Floods {
        prior { shape ~ Normal(0, 0.15) in -0.4..0.4; }
        likelihood { worst[i in 0..12] ~ GeneralizedExtremeValue(10, 2, shape); }
        /// The chance that next year's overtops a wall.
        target overtops(wall ~ Uniform(15, 40)) {
            GeneralizedExtremeValue::new(10.0, 2.0, shape).log_mass(wall, f64::INFINITY).exp()
        }
    }

    /// Eight losses above a threshold.
    Losses {
        prior { scale ~ HalfCauchy(1); }
        likelihood { loss[i in 0..8] ~ GeneralizedPareto(5, scale, 0.2); }
        target wide(limit ~ Uniform(1, 8)) { scale > limit }
    }

    /// A load and a strength by their means, as a design code gives them.
    Beam {
        prior {
            load ~ Gumbel(mean = 50, sd = 8);
            strength ~ Weibull(mean = 200, sd = 20);
        }
        target fails(factor ~ Uniform(1, 3)) { strength * factor < load }
    }

    /// One positive unknown, seen through four families.
    Delays {
        prior { typical ~ HalfStudentT(df = 4, scale = 1) in 0.2..; }
        likelihood {
            repair ~ LogLogistic(scale = typical, shape = 3);
            transit ~ InverseGaussian(typical, 4);
            error ~ HalfNormal(typical);
            reading ~ SkewNormal(typical, 1, 3);
        }
        target slow(limit ~ Uniform(1, 6)) { typical > limit }
    }

    /// Ten answers in three grades, with unknown cutpoints.
    Survey {
        prior { cuts: [f64; 2] ~ Ordered(Normal(0, 2)); }
        likelihood { grade[i in 0..10]: usize ~ OrderedLogistic(0, cuts); }
        target middle_width { cuts[1] - cuts[0] }
    }

    /// Three returns that crash together.
    Portfolio {
        prior { returns: [f64; 3] ~ MvStudentT(4, [0, 0, 0], [[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]]); }
        target crash(loss ~ Uniform(5, 100)) { returns[0] + returns[1] + returns[2] < -loss }
    }

    // ANCHOR: copula
    /// A storm's wind and waves, each with its own margin.
    Storm {
        prior {
            sea: [f64; 2] ~ GaussianCopula(
                [[1, 0.7], [0.7, 1]],
                (Gumbel(20, 4), Weibull(shape = 2, scale = 3)),
            );
        }
        likelihood { gauge ~ Normal(sea[0], 3); }
        target swamped(deck ~ Uniform(4, 12)) { sea[1] > deck }
    }
    // ANCHOR_END: copula

    // ANCHOR: lkj
    /// Ten pairs of scores, with an unknown correlation.
    Pairs {
        prior { r: [f64; 1] ~ Lkj(2); }
        likelihood { pair[i in 0..10]: [f64; 2] ~ MvNormal([0, 0], Lkj::correlation(r)); }
        target strong(limit ~ Uniform(0, 0.9)) { r[0] > limit }
    }
    // ANCHOR_END: lkj
}

/// `(1 + shape × score)^(-1 / shape)`, as a log.
fn log_power(score: f64, shape: f64) -> f64 {
    -(shape * score).max(-1.0).ln_1p() / shape
}

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("floods", |rng| {
            let shape = Truncated::new(Normal::new(0.0, 0.15), -0.4..0.4).draw(rng);
            let (worst, wall) = (
                [(); 12].map(|()| GeneralizedExtremeValue::new(10.0, 2.0, shape).draw(rng)),
                uniform(rng, 15.0, 40.0),
            );
            let term = |value: f64, shape: f64| {
                let log = log_power((value - 10.0) / 2.0, shape);
                if log.is_finite() { (1.0 + shape) * log - log.exp() } else { f64::NEG_INFINITY }
            };
            let log_density = |shape| {
                log_normal(shape, 0.0, 0.15) + worst.iter().map(|&it| term(it, shape)).sum::<f64>()
            };
            let chance = |shape| -(-log_power((wall - 10.0) / 2.0, shape).exp()).exp_m1();
            (
                Floods { worst }.overtops(wall),
                Truth::integrate(&[-0.4, 0.0, 0.4], log_density, chance),
            )
        }),
        Case::new("losses", |rng| {
            let scale = HalfCauchy::new(1.0).draw(rng);
            let (loss, limit) = (
                [(); 8].map(|()| GeneralizedPareto::new(5.0, scale, 0.2).draw(rng)),
                uniform(rng, 1.0, 8.0),
            );
            let log_density = |log: f64| {
                let data: f64 =
                    loss.iter().map(|it| 1.2 * log_power((it - 5.0) / log.exp(), 0.2) - log).sum();
                data + log - (2.0 * log).exp().ln_1p()
            };
            (
                Losses { loss }.wide(limit),
                Truth::rare_event(-20.0..25.0, limit.ln()..25.0, log_density, |_| 0.0),
            )
        }),
        Case::new("beam", |rng| {
            let (factor, spread) = (uniform(rng, 1.0, 3.0), 8.0 * 6_f64.sqrt() / PI);
            let gamma = |shape: f64, power: f64| libm::tgamma(1.0 + power / shape);
            let shape =
                bisect([1.0, 100.0], |shape| gamma(shape, 2.0) / gamma(shape, 1.0).powi(2) < 1.01);
            let load = |score: f64| 50.0 + spread * (score - 0.577_215_664_901_532_9);
            let log_weak = |score| {
                (-(-(load(score) / factor * gamma(shape, 1.0) / 200.0).powf(shape)).exp_m1()).ln()
            };
            (
                Beam {}.fails(factor),
                Truth::rare_event(-5.0..150.0, -5.0..150.0, |it| -it - (-it).exp(), log_weak),
            )
        }),
        Case::new("delays", |rng| {
            let typical = Truncated::new(HalfStudentT::new(4.0, 1.0), 0.2..).draw(rng);
            let (repair, transit) = (
                LogLogistic::with_shape_scale(3.0, typical).draw(rng),
                InverseGaussian::new(typical, 4.0).draw(rng),
            );
            let (error, reading) =
                (HalfNormal::new(typical).draw(rng), SkewNormal::new(typical, 1.0, 3.0).draw(rng));
            let log_density = |it: f64| {
                let (prior, odds) = (-2.5 * (it * it / 4.0).ln_1p(), (repair / it).powi(3));
                let times =
                    odds.ln() - 2.0 * odds.ln_1p() - 2.0 * (transit / it - 1.0).powi(2) / transit;
                prior
                    + times
                    + log_normal(error, 0.0, it)
                    + log_normal(reading, it, 1.0)
                    + log_tail(0.0, 1.0, 3.0 * (it - reading))
            };
            let limit = uniform(rng, 1.0, 6.0);
            (
                Delays { repair, transit, error, reading }.slow(limit),
                Truth::rare_event(0.2..80.0, limit..80.0, log_density, |_| 0.0),
            )
        }),
        Case::new("survey", |rng| {
            let cuts: [f64; 2] = Ordered::new(Normal::new(0.0, 2.0)).draw(rng);
            let grade = [(); 10].map(|()| OrderedLogistic::new(0.0, cuts).draw(rng));
            let (count, below) = (
                |own| grade.iter().filter(|&&it| it == own).count() as f64,
                |cut: f64| 1.0 / (1.0 + (-cut).exp()),
            );
            let (counts, rule) = ([0, 1, 2].map(count), crate::exact::Rule::new(12));
            let term = |(low, weight): (f64, f64), (width, other): (f64, f64)| {
                let chances = [
                    below(low),
                    below(low) * below(-low - width) * width.exp_m1(),
                    below(-low - width),
                ];
                let data: f64 =
                    chances.iter().zip(counts).map(|(chance, count)| count * chance.ln()).sum();
                (
                    data + log_normal(low, 0.0, 2.0)
                        + log_normal(low + width, 0.0, 2.0)
                        + (weight * other).ln(),
                    width,
                )
            };
            let terms = rule
                .panels(-16.0, 16.0, 24)
                .flat_map(|low| rule.panels(0.0, 24.0, 24).map(move |width| term(low, width)));
            (Survey { grade }.middle_width(), Truth::weighted(terms))
        }),
        Case::new("portfolio", |rng| {
            let loss = uniform(rng, 5.0, 100.0);
            // The sum has a t distribution with 4 degrees of freedom, whose tail is algebraic.
            let sine = loss / (24.0 + loss * loss).sqrt();
            (Portfolio {}.crash(loss), Truth::event(0.25 * (1.0 - sine).powi(2) * (2.0 + sine)))
        }),
        Case::new("storm", |rng| {
            let (gauge, deck) =
                (Gumbel::new(20.0, 4.0).draw(rng) + 3.0 * rng.normal(), uniform(rng, 4.0, 12.0));
            let wind = |score: f64| {
                20.0 - 4.0
                    * (-if score < 0.0 {
                        log_tail(0.0, 1.0, -score)
                    } else {
                        (-tail(0.0, 1.0, score)).ln_1p()
                    })
                    .ln()
            };
            let log_density =
                |score| log_normal(score, 0.0, 1.0) + log_normal(gauge, wind(score), 3.0);
            let least =
                bisect([-10.0, 30.0], |score| log_tail(0.0, 1.0, score) <= -(deck / 3.0).powi(2));
            let log_part = log_integral(-10.0..12.0, |score| {
                log_density(score) + log_tail(0.7 * score, 0.51_f64.sqrt(), least)
            });
            (
                Storm { gauge }.swamped(deck),
                Truth::event((log_part - log_integral(-10.0..12.0, log_density)).exp()),
            )
        }),
        Case::new("pairs", |rng| {
            let (r, limit) = (2.0 * Beta::new(2.0, 2.0).draw(rng) - 1.0, uniform(rng, 0.0, 0.9));
            let pair = [(); 10].map(|()| MvNormal::new([0.0; 2], [[1.0, r], [r, 1.0]]).draw(rng));
            let log_density = |r: f64| {
                (1.0 - r * r).ln()
                    + pair
                        .iter()
                        .map(|it| log_normal(it[1], r * it[0], (1.0 - r * r).sqrt()))
                        .sum::<f64>()
            };
            (
                Pairs { pair }.strong(limit),
                Truth::rare_event(-1.0..1.0, limit..1.0, log_density, |_| 0.0),
            )
        }),
    ]
}
