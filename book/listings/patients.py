import arviz
import matplotlib.pyplot as plt
import pandas as pd

import amci

model = amci.compile("overdose.rs")
estimator = model.train(seconds=5)

# One row for each blood sample, so `group_by` makes one query for each patient.
samples = pd.read_csv("overdose_long.csv")
risks = estimator.estimate(samples, group_by="patient", rel_error=0.01)
print(risks[["patient", "estimate", "std_error", "status"]])

doses = estimator.solve(samples, group_by="patient", parameter="planned", equals=0.05)
print(doses[["patient", "estimate", "std_error", "status"]])

patient = {"dose": 300, "hours": [1, 8], "level": [7.1, 3.9]}
posterior = amci.to_arviz(estimator.draw(patient, draws=4000))
print(arviz.summary(posterior))
arviz.plot_pair(posterior)
plt.savefig("posterior.png")
