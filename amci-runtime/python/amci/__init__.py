"""Posterior expectations with error bars for a whole table, from a model written in amci.

```python
model = amci.compile("dose.rs")
estimator = model.train(seconds=10)
answers = estimator.estimate(patients)
```

Keywords are the command line's flags, and results have its columns.
"""

from ._arviz import to_arviz
from ._errors import (
    AmciError,
    AmciWarning,
    CompileError,
    CrashError,
    DataError,
    EstimatorError,
    FileError,
    ModelError,
    ToolchainError,
    UsageError,
)
from ._handles import Estimator, Model, compile, open

__all__ = [
    "AmciError",
    "AmciWarning",
    "CompileError",
    "CrashError",
    "DataError",
    "Estimator",
    "EstimatorError",
    "FileError",
    "Model",
    "ModelError",
    "ToolchainError",
    "UsageError",
    "compile",
    "open",
    "to_arviz",
]
