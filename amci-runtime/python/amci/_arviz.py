"""Draws, as ArviZ's data."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import AmciWarning, DataError

# The draws come in random order, so any split into chains is as good as another.
CHAINS = [4, 2, 3, 1]


def to_arviz(draws: Any) -> Any:
    """Converts what `draw` gave. The draws of several rows get a dimension `row`."""
    import arviz

    columns = _columns_of(draws)
    names = list(columns)
    if not {"row", "draw", "status"} <= set(names):
        raise DataError(
            "these are not the results of `draw`, which have `row`, `draw` and `status`"
        )
    if doubted := sorted(set(columns["row"][columns["status"] != "ok"].tolist())):
        message = f"these rows are not `ok`, and any with no draws are left out: {doubted[:20]}"
        warnings.warn(message, AmciWarning, stacklevel=2)
    kept = np.flatnonzero(np.isin(columns["status"], ["ok", "unreliable"]))
    kept = kept[np.argsort(columns["row"][kept], kind="stable")]
    rows, counts = np.unique(columns["row"][kept], return_counts=True)
    if len(set(counts)) != 1:
        raise DataError("there must be draws, and as many for each row")
    chains = next(it for it in CHAINS if counts[0] % it == 0)

    elements: dict[str, dict[tuple[int, ...], Any]] = {}
    for name in names[names.index("draw") + 1 : names.index("status")]:
        stem, *subscripts = name.replace("]", "").split("[")
        values = columns[name][kept].astype(float).reshape(len(rows), chains, -1)
        elements.setdefault(stem, {})[tuple(map(int, subscripts))] = np.moveaxis(values, 0, -1)
    posterior = {stem: _stacked(own) for stem, own in elements.items()}
    labels: dict[str, Any] = {"coords": {"row": rows}, "dims": {it: ["row"] for it in posterior}}
    if len(rows) == 1:
        posterior, labels = {stem: values[:, :, 0] for stem, values in posterior.items()}, {}
    from_dict: Any = arviz.from_dict
    if arviz.__version__.startswith("0."):
        return from_dict(posterior=posterior, **labels)
    return from_dict({"posterior": posterior}, **labels)


def _columns_of(draws: Any) -> dict[str, Any]:
    if isinstance(draws, np.ndarray):
        return {name: draws[name] for name in draws.dtype.names or []}
    if isinstance(draws, list):
        draws = {name: [line[name] for line in draws] for name in (draws[0] if draws else [])}
    if isinstance(draws, Mapping):
        lists = {name: it if np.ndim(draws.get("row", 0)) else [it] for name, it in draws.items()}
        return {name: np.fromiter(values, dtype=object) for name, values in lists.items()}
    import narwhals as nw

    frame = nw.from_native(draws, eager_only=True)
    return {it.name: it.to_numpy() for it in frame.iter_columns()}


def _stacked(elements: dict[tuple[int, ...], Any]) -> Any:
    """One array of chains, draws, rows and then the unknown's own dimensions."""
    shape = tuple(last + 1 for last in max(elements))
    values = np.stack([elements[subscripts] for subscripts in sorted(elements)], axis=-1)
    values = values.reshape(values.shape[:3] + shape)
    is_whole = np.isfinite(values).all() and (values == values.round()).all()
    return values.astype(int) if is_whole and np.abs(values).max() < 2**53 else values
