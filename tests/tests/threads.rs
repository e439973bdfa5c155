//! One estimator serves many threads.

use amci_runtime::prelude::*;
use examples::tail_1d::Tail;
use tests::trained;

#[test]
fn estimators_can_be_shared_between_threads() {
    let estimator = trained::<Tail>(50);
    let queries = [0.0, 1.0, 2.0].map(|y| Tail { y }.exceeds(2.0));
    let alone = std::thread::scope(|scope| {
        let threads =
            queries.each_ref().map(|it| scope.spawn(|| estimator.estimate(it, &Sampling::new())));
        threads.map(|thread| thread.join().unwrap())
    });
    assert_eq!(estimator.estimate_many(&queries, &Sampling::new()), alone);
}
