use amci_runtime::prelude::*;

model! {
    pub Yield {
        given { n: usize ~ DiscreteUniform(0..=10); }
        prior { level ~ Normal(10.0, 2.0); }
        likelihood { reading[i in 0..n] ~ Normal(level, 1.0); }
        target below(limit ~ Uniform(5.0, 10.0)) { level < limit }
        target moments: [f64; 2] { [level, level * level] }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    Estimator::<Yield>::training().seconds(5.0).run()?.save("yield.amci")?;
    let estimator = Estimator::<Yield>::load("yield.amci")?;

    let batch = Yield { reading: vec![9.1, 10.4, 9.8] };
    let risk = estimator.estimate(&batch.below(7.0), &Sampling::new());
    assert_eq!(risk.status, Status::Ok);
    println!("risk: {risk}");

    let [mean, square] = estimator.estimate(&batch.moments(), &Sampling::new().rel_error(1e-4));
    println!("mean: {mean}, mean square: {square}");

    let queries = [6.0, 7.0, 8.0].map(|limit| batch.below(limit));
    for answer in estimator.estimate_many(&queries, &Sampling::new().samples(1024)) {
        println!("{answer}");
    }

    let posterior = estimator.posterior(&batch, &Sampling::new());
    println!("{:?}: worth {:.0} draws", posterior.names(), posterior.ess());

    // One odd batch needs no estimator.
    let odd = Yield { reading: vec![2.5; 400] };
    println!("odd: {}", Adaptive::new().estimate(&odd.below(2.4), &Sampling::new()));
    Ok(())
}
