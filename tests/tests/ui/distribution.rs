use amci_runtime::prelude::*;

model! {
    Misspelt {
        prior { x ~ Normall(0.0, 1.0); }
        target mean { x }
    }
}

model! {
    Abbreviated {
        prior { x ~ GEV(0.0, 1.0, 0.1); }
        likelihood {
            #[censored(0.2)]
            heads: bool ~ Bernoulli(0.5);
        }
        target mean { x }
    }
}

fn main() {}
