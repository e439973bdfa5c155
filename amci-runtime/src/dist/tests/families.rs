//! One line for each form of each family. The figures are SciPy's, except where noted.

use std::ops::RangeBounds;

use super::*;

#[test]
fn real_numbers() {
    law(Normal::new(1.0, 2.0), -0.5, -1.89333571376462);
    law(StudentT::new(3.5, 1.0, 2.0), -4.0, -3.98775548397682);
    law(StudentT::new(0.3, 0.0, 1e-3), 4.0, -6.12973171720652);
    law(StudentT::new(200.0, -5.0, 2.0), 1.0, -6.03703269294231);
    law(Cauchy::new(1.0, 5.0), 30.0, -6.29917688197774);
    law(Laplace::new(1.0, 2.0), -3.0, -3.38629436111989);
    law(Logistic::new(1.0, 2.0), -3.0, -2.94700320264589);
    law(Gumbel::new(1.0, 2.0), -3.0, -6.0822032794906);
}

#[test]
fn positive_numbers() {
    law(LogNormal::new(1.0, 0.5), 2.0, -1.10725583880129);
    law(LogNormal::with_mean_sd(3.0, 2.0), 2.0, -1.17864790750311);
    law(LogNormal::with_median_sigma(3.0, 2.0), 2.0, -2.32578313856121);
    law(Exponential::with_rate(4.0), 2.0, -6.61370563888011);
    law(Exponential::with_mean(4.0), 2.0, -1.88629436111989);
    law(Exponential::with_scale(0.3), 0.0, 1.20397280432594);
    law(Gamma::with_shape_scale(25.0, 20.0), 400.0, -5.88288710637053);
    law(Gamma::with_shape_rate(0.5, 3.0), 2.0, -6.36963238887062);
    law(Gamma::with_shape_rate(1e-3, 1e-3), 1e-200, 453.142414939548);
    law(Gamma::with_mean_sd(6.0, 2.0), 5.0, -1.57991363029897);
    law(InverseGamma::with_shape_scale(3.0, 2.0), 0.4, 0.0514572886165104);
    law(InverseGamma::with_shape_scale(1e-3, 1e-3), 1000000000.0, -27.6580757434472);
    law(ChiSquared::new(3.0), 5.0, -2.61421957698762);
    law(Weibull::with_shape_scale(2.5, 3.0), 4.0, -1.80359940523495);
    law(Weibull::with_shape_scale(0.2, 3.0), 4.0, -3.99741970011245);
    law(Pareto::with_shape_scale(2.5, 3.0), 4.0, -1.18920881037519);
    law(Pareto::with_shape_scale(0.1, 3.0), 40.0, -6.25049126365256);
    law(Pareto::with_shape_scale(300.0, 3.0), 3.0, 4.60517018598809);
}

#[test]
fn bounded_numbers() {
    law(Uniform::new(-1.0, 4.0), 4.0, -1.6094379124341);
    law(Beta::new(5.0, 10.0), 0.2, 0.765296260744977);
    law(Beta::new(0.5, 0.4), 0.999, 2.84248689666433);
    law(Beta::new(0.01, 3.0), 1e-50, 109.387729789581);
    law(Beta::with_mean_sd(0.2, 0.1), 0.3, 0.664396164326921);
    law(Beta::with_mean_concentration(0.2, 5.0), 0.3, 0.316269529303693);
    law(Triangular::new(1.0, 2.0, 6.0), 3.0, -1.20397280432594);
    law(Triangular::new(1.0, 1.0, 6.0), 1.0, -0.916290731874155);
    law(Triangular::new(1.0, 6.0, 6.0), 2.0, -2.52572864430826);
    law(VonMises::new(1.0, 0.5), -2.0, -2.39442303389505);
    law(VonMises::new(9.0, 4.0), -2.0, -4.2451470699726);
    law(VonMises::new(-1.0, 26.0), -2.0, -11.246934405564);
    law(VonMises::new(0.5, 1e6), 0.501, 5.48881666244407);
    law(VonMises::new(0.5, 0.0), 3.0, -1.83787706640935);
}

#[test]
fn counts() {
    law(Binomial::new(20, 0.3), 4.0, -2.0369877959986);
    law(Binomial::new(5000, 0.999), 4990.0, -4.01153581872101);
    law(Binomial::with_n_logit(200, 1.5), 150.0, -5.54854120534182);
    law(BetaBinomial::new(30, 2.0, 5.0), 4.0, -2.65428831138862);
    law(BetaBinomial::new(1500, 0.5, 0.7), 0.0, -4.00300151452277);
    law(Poisson::new(0.2), 3.0, -6.82007320653036);
    law(Poisson::new(40.0), 31.0, -3.73696047578328);
    law(Poisson::new(2000.0), 2100.0, -7.20316928340617);
    law(NegativeBinomial::with_mean_dispersion(12.0, 0.5), 30.0, -5.11122785562721);
    law(NegativeBinomial::with_successes_p(20.5, 0.3), 30.0, -4.35217263948398);
    law(Geometric::new(0.1), 7.0, -3.04010870259883);
    law(DiscreteUniform::new(3..10), 9.0, -1.94591014905531);
    law(Categorical::new([1.0, 0.0, 5.0, 2.0]), 2.0, -0.470003629245736);
}

#[test]
fn extremes_halves_and_skews() {
    law(GeneralizedExtremeValue::new(1.0, 2.0, 0.3), 4.0, -2.593061449027);
    law(GeneralizedExtremeValue::new(1.0, 2.0, -0.3), 4.0, -2.224414758719);
    law(GeneralizedExtremeValue::new(1.0, 2.0, 0.0), 4.0, -2.416277340708);
    law(GeneralizedExtremeValue::new(1.0, 2.0, 1e-12), 4.0, -2.416277340709);
    law(GeneralizedPareto::new(0.0, 2.0, 0.5), 4.0, -2.77258872224);
    law(GeneralizedPareto::new(0.0, 2.0, -0.4), 4.0, -3.107304049211);
    law(GeneralizedPareto::new(0.0, 2.0, -1e-12), 4.0, -2.69314718056);
    law(HalfNormal::new(2.0), 3.0, -2.043938533205);
    law(HalfCauchy::new(2.0), 3.0, -2.323384882191);
    law(SkewNormal::new(1.0, 2.0, 4.0), 0.0, -4.827122866887);
    law(SkewNormal::new(1.0, 2.0, -0.5), 0.0, -1.556922608614);
    law(LogLogistic::with_shape_scale(2.5, 3.0), 4.0, -1.982917479703);
    law(InverseGaussian::new(2.0, 5.0), 3.0, -1.970471343323);
    law(InverseGaussian::new(2.0, 0.05), 3.0, -4.066806436317);
    law(Gumbel::with_mean_sd(10.0, 3.0), 12.0, -2.520782371135);
    law(Weibull::with_mean_sd(10.0, 3.0), 12.0, -2.221565000284);
    law(HalfStudentT::new(3.0, 2.0), 3.0, -2.120120425494);
    law(OrderedLogistic::new(0.5, [-1.0, 0.0, 2.0]), 2.0, -0.8209037200317);
}

#[test]
fn booleans() {
    for (bernoulli, p) in
        [(Bernoulli::new(0.3), 0.3), (Bernoulli::with_logit(-2.0), 0.119202922022118)]
    {
        assert_close(bernoulli.log_density(&true).exp(), p, 1e-12, bernoulli);
        obeys_laws(&bernoulli, DRAWS);
    }
}

#[test]
fn mixtures() {
    let heavy_tailed = Mixture::new([3.0, 7.0], (Normal::new(0.0, 1.0), Cauchy::new(5.0, 1.0)));
    law(heavy_tailed, 1.0, -2.45692468207197);
    let with_zero_weight =
        Mixture::new([0.5, 0.0, 0.5], [-3.0, 0.0, 4.0].map(|mean| Normal::new(mean, 1.0)));
    law(with_zero_weight, 1.0, -6.082335295492);
    let half_bounded =
        Mixture::new([0.5, 0.5], (Exponential::with_rate(1.0), Uniform::new(1.0, 3.0)));
    law(half_bounded, 3.0, -1.29137140469893);
    let real_and_positive =
        Mixture::new([0.5, 0.5], (Normal::new(0.0, 1.0), LogNormal::new(1.0, 1.0)));
    law(real_and_positive, 3.0, -2.6826193249421);
    let bounded = Mixture::new([0.2, 0.8], (Uniform::new(0.0, 1.0), Beta::new(0.5, 9.0)));
    law(bounded, 0.1, 0.702010931761);
    let zero_inflated = Mixture::new([0.3, 0.7], (DiscreteUniform::new(0..=0), Poisson::new(9.0)));
    law(zero_inflated, 0.0, -1.20368488956783);
}

/// These figures are from mpmath at 60 digits, since SciPy loses digits here.
#[test]
fn large_counts_and_shapes() {
    law(Poisson::new(1e9), 1000040000.0, -12.0805807849079);
    law(Binomial::new(4_000_000_000, 0.25), 1000040000.0, -12.2034009338376);
    law(Binomial::new(1 << 53, 1e-15), 7.0, -2.14619139244149);
    law(NegativeBinomial::with_mean_dispersion(1e9, 1e7), 1000400000.0, -14.3803987542127);
    law(NegativeBinomial::with_mean_dispersion(5.0, 1e15), 7.0, -2.25909597402671);
    law(NegativeBinomial::with_mean_dispersion(1e6, 2.0), 7.0, -24.1653032131108);
    law(BetaBinomial::new(100, 1e12, 3e12), 30.0, -3.08448026426251);
    law(Gamma::with_shape_rate(1e8, 4.0), 25003000.0, -9.46304694287838);
    law(Gamma::with_shape_rate(1e12, 1.0), 1000001000000.0, -15.2344497578354);
    law(Beta::new(1e9, 3e9), 0.25001, 9.90615541237672);
    law(Beta::new(2.0, 1e10), 1e-10, 22.0258509300905);
    law(StudentT::new(1e12, 0.0, 1.0), 3.0, -5.41893853318917);
}

#[test]
fn own_distributions_truncate_with_no_extra_code() {
    law(Own(Gamma::with_shape_rate(0.5, 3.0)), 2.0, -6.36963238887062);
    law(Own(Cauchy::new(1.0, 5.0)), 30.0, -6.29917688197774);
    law(Own(Poisson::new(40.0)), 31.0, -3.73696047578328);
}

/// Checks the log mass of a range, by formula and from the density, and the laws of the cut.
#[track_caller]
fn far<D: Distribution<Value: Scalar> + Copy + Debug>(
    distribution: D,
    range: impl RangeBounds<D::Value> + Clone,
    log_mass: f64,
) {
    let (lower, upper) = truncated::ends(range.clone());
    assert_close(distribution.log_mass(lower, upper), log_mass, 1e-8, distribution);
    assert_close(Own(distribution).log_mass(lower, upper), log_mass, 1e-8, Own(distribution));
    obeys_laws(&Truncated::new(distribution, range), 2000);
}

/// These figures are from mpmath, since most of the masses underflow.
#[test]
fn cuts_far_out_in_a_tail() {
    far(Normal::new(0.0, 1.0), 40.0.., -804.608442013754);
    far(Normal::new(0.0, 1.0), ..-1e3, -500007.826694812);
    far(Normal::new(0.0, 1.0), 30.0..30.000001, -464.734464090104);
    far(LogNormal::new(0.0, 0.1), 100.0.., -1065.12879632237);
    far(StudentT::new(50.0, 0.0, 1.0), 1e8.., -826.11341176466);
    far(Cauchy::new(0.0, 1.0), ..-1e100, -231.403239185254);
    far(Laplace::new(0.0, 1.0), 900.0..901.0, -901.151822325947);
    far(Logistic::new(0.0, 1.0), ..-900.0, -900.0);
    far(Gumbel::new(0.0, 1.0), 900.0.., -900.0);
    far(Gumbel::new(0.0, 1.0), ..-7.0, -1096.63315842846);
    far(Exponential::with_rate(2.0), 500.0.., -1000.0);
    far(Gamma::with_shape_rate(3.0, 1.0), 1e3.., -986.875636623927);
    far(Gamma::with_shape_rate(300.0, 1.0), ..2.0, -1208.95502923387);
    far(InverseGamma::with_shape_scale(3.0, 1.0), ..1e-3, -986.875636623927);
    far(Weibull::with_shape_scale(20.0, 1.0), ..1e-20, -921.034037197618);
    far(Pareto::with_shape_scale(40.0, 1.0), 1e10.., -921.034037197618);
    far(Beta::new(2.0, 500.0), 0.9.., -1145.18107915752);
    far(VonMises::new(0.0, 1e3), 2.0..3.0, -1420.4241895881);
    far(GeneralizedExtremeValue::new(1.0, 2.0, 0.3), 1e60.., -454.1932853159);
    far(GeneralizedExtremeValue::new(1.0, 2.0, -0.3), ..-30.0, -321.2389216658);
    far(GeneralizedPareto::new(0.0, 2.0, 0.1), 1e40.., -891.0767144621);
    far(HalfNormal::new(2.0), 70.0.., -616.2819540814);
    far(HalfCauchy::new(2.0), 1e100.., -230.0169448241);
    far(HalfStudentT::new(3.0, 2.0), 1e50.., -342.5174517878);
    far(LogLogistic::with_shape_scale(2.5, 3.0), ..1e-100, -578.3928039702);
    far(InverseGaussian::new(2.0, 5.0), 1500.0.., -945.6173084476);
    far(InverseGaussian::new(2.0, 5.0), ..0.003, -834.7708869967);
    far(SkewNormal::new(1.0, 2.0, 4.0), 60.0.., -438.7363274286);
    far(SkewNormal::new(1.0, 2.0, 4.0), ..-15.0, -553.5259262808);
    far(Poisson::new(3.0), 300.., -1088.31214690193);
    far(Poisson::new(1e3), ..20, -908.073370769137);
    far(Binomial::new(2000, 0.1), 1500.., -2385.73247941471);
    far(NegativeBinomial::with_successes_p(3.0, 0.1), 9000.., -935.330665495625);
    far(Geometric::new(0.5), 2000..2003, -1386.42789251252);
}

/// Checks the quantiles at 2⁻⁴⁰, a half, and 1 − 2⁻⁴⁰.
#[track_caller]
fn quantiles<D: Distribution + Debug>(distribution: D, expected: [f64; 3]) {
    let least = 0.5_f64.powi(40);
    for (share, expected) in [least, 0.5, 1.0 - least].into_iter().zip(expected) {
        assert_close(
            distribution.quantile(share),
            expected,
            1e-9 * expected.abs(),
            (share, &distribution),
        );
    }
}

/// The figures for `SkewNormal` are from mpmath, since SciPy loses digits here.
#[test]
fn quantiles_far_out() {
    quantiles(
        GeneralizedExtremeValue::new(1.0, 2.0, 0.3),
        [-3.206054850389, 1.774843897542, 27301.0],
    );
    quantiles(
        GeneralizedExtremeValue::new(1.0, 2.0, -0.3),
        [-10.39568845592, 1.694163629688, 7.6650390625],
    );
    quantiles(
        GeneralizedExtremeValue::new(1.0, 2.0, 0.0),
        [-5.644733067065, 1.733025841163, 56.45177444479],
    );
    quantiles(
        GeneralizedExtremeValue::new(1.0, 2.0, 1e-12),
        [-5.644733067054, 1.733025841163, 56.45177444556],
    );
    quantiles(
        GeneralizedPareto::new(0.0, 2.0, 0.5),
        [1.818989403547e-12, 1.656854249492, 4194300.0],
    );
    quantiles(
        GeneralizedPareto::new(0.0, 2.0, -0.4),
        [1.818989403546e-12, 1.210708583724, 4.999923706055],
    );
    quantiles(
        GeneralizedPareto::new(0.0, 2.0, -1e-12),
        [1.818989403547e-12, 1.386294361119, 55.45177444403],
    );
    quantiles(HalfNormal::new(2.0), [2.279765135091e-12, 1.348979500392, 14.2871040687]);
    quantiles(HalfCauchy::new(2.0), [2.857261873569e-12, 2.0, 1399941684381.0]);
    quantiles(SkewNormal::new(1.0, 2.0, 4.0), [-2.171427585027, 2.34847095313, 15.2871040687]);
    quantiles(SkewNormal::new(1.0, 2.0, -0.5), [-13.28706546513, 0.2938175720677, 13.21336845285]);
    quantiles(LogLogistic::with_shape_scale(2.5, 3.0), [4.577636718752e-05, 3.0, 196607.9999999]);
    quantiles(InverseGaussian::new(2.0, 5.0), [0.08954924009229, 1.673116539653, 39.89661518868]);
    quantiles(
        InverseGaussian::new(2.0, 0.05),
        [0.0009788682447953, 0.1038618823331, 2937.034165391],
    );
    quantiles(Gumbel::with_mean_sd(10.0, 3.0), [0.8785247012001, 9.507147232728, 73.50319711337]);
    quantiles(Weibull::with_mean_sd(10.0, 3.0), [0.006341277956238, 10.03750537704, 27.1024939314]);
    quantiles(Normal::new(1.0, 2.0), [-13.09540051333, 1.0, 15.09540051333]);
    quantiles(
        Gamma::with_shape_rate(0.5, 3.0),
        [2.165553779657e-25, 0.0758227371866, 8.505055944583],
    );
    quantiles(Beta::new(2.0, 5.0), [2.462377305205e-07, 0.2644499832957, 0.9972689623397]);
    quantiles(StudentT::new(3.5, 1.0, 2.0), [-6498.871679487, 1.0, 6500.871679487]);
    quantiles(Poisson::new(40.0), [5.0, 40.0, 92.0]);
    quantiles(Binomial::new(5, 0.5), [0.0, 2.0, 5.0]);
    quantiles(HalfStudentT::new(3.0, 2.0), [2.474461367775e-12, 1.529784656809, 26869.12457988]);
    assert_eq!([0.0, 1.0].map(|share| Uniform::new(2.0, 3.0).quantile(share)), [2.0, 3.0]);
    assert!(
        Normal::new(0.0, 1.0).quantile(1.5).is_nan()
            && Normal::new(0.0, -1.0).quantile(0.5).is_nan()
    );
}
