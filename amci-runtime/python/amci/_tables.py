"""Takes a table of any kind, and gives results back as the same kind."""

import importlib.util
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._errors import DataError, UsageError
from ._wire import Results, encode, is_sequence, listed, plain


@dataclass
class Table:
    # The command line's `DATA`, if any, and the frame that `-` stands for.
    path: str | None
    frame: str
    rebuild: Callable[[Results], Any]


def take(data: Any, ranks: Mapping[str, int], is_grouped: bool) -> Table:
    """`ranks` has the number of dimensions of each of the model's inputs."""
    if data is None:
        return Table(None, "null", lambda results: _unwrap(_as_dict(results)))
    if isinstance(data, str | os.PathLike):
        return Table(os.path.abspath(data), "null", as_frame)
    if isinstance(data, Mapping):
        return _take_mapping(data, ranks, is_grouped)
    if isinstance(data, np.ndarray):
        return _take_array(data, is_grouped)
    if isinstance(data, list | tuple) and all(isinstance(row, Mapping) for row in data):
        keys = dict.fromkeys(key for row in data for key in row)
        columns = {key: [row.get(key) for row in data] for key in keys}
        return _take_columns(columns, len(data), is_grouped, _as_records)
    return _take_frame(data, is_grouped)


def _take_mapping(data: Mapping[Any, Any], ranks: Mapping[str, int], is_grouped: bool) -> Table:
    """A value with more dimensions than its input has is a column. With none, this is one query."""
    lowered = {name.lower(): rank for name, rank in ranks.items()}

    def rank(key: Any) -> int | None:
        name = str(key)
        found = ranks.get(name, lowered.get(name.lower(), lowered.get(name.split(".")[0].lower())))
        is_element = name.partition("[")[0].lower() in lowered and "[" in name
        return 0 if is_grouped or is_element else found

    is_column = {key: _depth(value) > (rank(key) or 0) for key, value in data.items()}
    known = [is_column[key] for key in data if rank(key) is not None]
    if not any(known or is_column.values()):
        one_row = {key: [value] for key, value in data.items()}
        return _take_columns(one_row, 1, is_grouped, _unwrap)
    lengths = {key: len(value) for key, value in data.items() if is_column[key]}
    if len(set(lengths.values())) > 1:
        raise DataError(f"the columns differ in length: {lengths}")
    rows = next(iter(lengths.values()))
    columns = {key: listed(it) if is_column[key] else [it] * rows for key, it in data.items()}
    has_arrays = any(isinstance(column, np.ndarray) for column in columns.values())
    return _take_columns(columns, rows, is_grouped, _as_arrays if has_arrays else dict)


def _depth(value: Any) -> int:
    if isinstance(value, np.ndarray) and value.dtype != object:
        return int(value.ndim)
    return 1 + max(map(_depth, listed(value)), default=0) if is_sequence(value) else 0


def _take_array(data: Any, is_grouped: bool) -> Table:
    if data.dtype.names is None:
        raise DataError('an array must name its columns: pass {"y": array}, or a structured array')

    def structure(columns: dict[str, Any]) -> Any:
        arrays = _as_arrays(columns)
        fields = [(name, array.dtype, array.shape[1:]) for name, array in arrays.items()]
        return np.array(np.rec.fromarrays(list(arrays.values()), dtype=fields), dtype=fields)

    rows = data.reshape(-1)
    return _take_columns(
        {it: rows[it] for it in data.dtype.names}, len(rows), is_grouped, structure
    )


def _take_columns(
    columns: Mapping[Any, Any], rows: int, is_grouped: bool, finish: Callable[[dict[str, Any]], Any]
) -> Table:
    def rebuild(results: Results) -> Any:
        inputs, rebuilt = iter(columns.values()), {}
        for index, (name, kind) in enumerate(zip(results.names, results.types, strict=True)):
            if kind != "passed" or is_grouped:
                rebuilt[name] = results.column(index)
            else:
                own = next(inputs)
                is_array = isinstance(own, np.ndarray)
                rebuilt[name] = own[results.rows] if is_array else [own[it] for it in results.rows]
        return finish(rebuilt)

    return Table("-", encode(list(map(str, columns)), list(columns.values()), rows), rebuild)


def _as_dict(results: Results) -> dict[str, Any]:
    return {name: results.column(index) for index, name in enumerate(results.names)}


def _unwrap(columns: dict[str, Any]) -> dict[str, Any]:
    is_one_line = all(len(column) == 1 for column in columns.values())
    return {name: column[0] for name, column in columns.items()} if is_one_line else columns


def _as_records(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _as_arrays(columns: dict[str, Any]) -> dict[str, Any]:
    def array(column: Any) -> Any:
        if isinstance(column, np.ndarray):
            return column
        kinds = set(map(type, column))
        if type(None) in kinds and kinds <= {int, float, type(None)}:
            return np.array(column, dtype=float)
        is_flat = len(kinds) == 1 and kinds <= {int, float, bool, str}
        return np.array(column) if is_flat else np.fromiter(column, dtype=object)

    return {name: array(column) for name, column in columns.items()}


def _take_frame(data: Any, is_grouped: bool) -> Table:
    import narwhals as nw

    try:
        frame = nw.from_native(data, eager_only=True)
    except nw.exceptions.DuplicateError as error:
        raise DataError(f"the table's columns need different names: {error}") from None
    except TypeError:
        kind = type(data).__name__
        raise DataError(
            f"a {kind} is no table: pass an eager data frame, a dict, a structured array or a path"
        ) from None
    labels = list(frame.columns)
    series = [frame.get_column(label) for label in labels]
    # Whole numbers with gaps would turn into floats in an array.
    columns = [it.to_numpy() if it.dtype.is_float() else it.to_list() for it in series]

    def rebuild(results: Results) -> Any:
        passed = [index for index, kind in enumerate(results.types) if kind == "passed"]
        renamed = {own: results.names[index] for own, index in zip(labels, passed, strict=True)}
        taken = frame[np.array(results.rows, dtype=np.int64), :].rename(renamed)
        fresh = [index for index in range(len(results.names)) if index not in passed]
        for column, index in zip(columns, passed, strict=True) if is_grouped else []:
            # A group's cell is that of its first row, unless later rows add to it.
            pairs = zip(results.rows, results.column(index), strict=True)
            if any(plain(column[row]) != merged for row, merged in pairs):
                fresh.append(index)
        added = [_series(results, index, frame.implementation) for index in fresh]
        if not labels:
            return nw.concat([it.to_frame() for it in added], how="horizontal").to_native()
        return taken.with_columns(added).select(results.names).to_native()

    return Table("-", encode(list(map(str, labels)), columns, len(frame)), rebuild)


def as_frame(results: Results, library: str | None = None) -> Any:
    """Results with no table behind them, in pandas or else Polars, or as a dict with neither."""
    installed = [name for name in ["pandas", "polars"] if importlib.util.find_spec(name)]
    if library not in [None, "dict", *installed]:
        raise UsageError(f"`library` is {library!r}, but must be one of {['dict', *installed]}")
    if library == "dict" or not installed:
        return _as_dict(results)
    import narwhals as nw

    backend: Any = nw.Implementation.from_backend(importlib.import_module(library or installed[0]))
    columns = [_series(results, index, backend) for index in range(len(results.names))]
    return nw.from_dict({it.name: it.to_native() for it in columns}, backend=backend).to_native()


def _series(results: Results, index: int, backend: Any) -> Any:
    import narwhals as nw

    name, kind, values = results.names[index], results.types[index], results.column(index)
    if kind == "passed":
        values = _of_one_type(values)
    if backend.is_pandas_like():
        nullable = (
            {"whole": "Int64", "flag": "boolean"} if kind != "real" and None in values else {}
        )
        usual = {"real": "float64", "whole": "int64", "flag": "bool"}
        dtype = nullable.get(kind, usual.get(kind))
        series = backend.to_native_namespace().Series(values, name=name, dtype=dtype)
        return nw.from_native(series, series_only=True)
    types: dict[str, Any] = {
        "real": nw.Float64,
        "whole": nw.Int64,
        "flag": nw.Boolean,
        "text": nw.String,
    }
    return nw.new_series(name, values, types.get(kind), backend=backend)


def _of_one_type(cells: list[Any]) -> list[Any]:
    """Makes lists of all cells if any is one, and then floats or text of all items if they differ."""
    if has_lists := any(isinstance(cell, list) for cell in cells):
        cells = [cell if cell is None or isinstance(cell, list) else [cell] for cell in cells]
    items = [item for cell in cells for item in cell or []] if has_lists else cells
    kinds = {type(item) for item in items if item is not None}
    if len(kinds) < 2:
        return cells
    convert = float if kinds == {int, float} else str

    def converted(cell: Any) -> Any:
        return None if cell is None else convert(cell)

    return [it and list(map(converted, it)) if has_lists else converted(it) for it in cells]
