"""Tables as the program reads and writes them: a JSON list for each column."""

import json
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np


def encode(names: Sequence[str], columns: Sequence[Any], rows: int) -> str:
    items = ",".join(map(_encode_column, columns))
    return f'{{"names":{json.dumps(names)},"rows":{rows},"columns":[{items}]}}'


def _encode_column(column: Any) -> str:
    if isinstance(column, np.ndarray) and column.dtype.kind in "fiub":
        # Among plain numbers, these words can stand nowhere else.
        text = json.dumps(column.tolist()).replace("NaN", "null")
        return text.replace("-Infinity", '"-inf"').replace("Infinity", '"inf"')
    return json.dumps([plain(value) for value in column], ensure_ascii=False)


def plain(value: Any) -> Any:
    """What JSON can hold of a cell. Every library's missing value becomes `None`."""
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return None
    if is_sequence(value):
        return [plain(item) for item in listed(value)]
    return plain(value.item()) if isinstance(value, np.generic | np.ndarray) else str(value)


def is_sequence(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, list | tuple | range) or hasattr(value, "to_list")


def listed(sequence: Any) -> Any:
    """The items of a list, an array or any library's series, by position."""
    return sequence.to_list() if hasattr(sequence, "to_list") else sequence


class Results:
    """What a command wrote. A column is parsed only if it is asked for."""

    def __init__(self, output: bytes) -> None:
        header, lines, *self._columns = output.split(b"\n")
        described = json.loads(header)
        self.names: list[str] = described["names"]
        # Each is `real`, `whole`, `flag`, `text`, or `passed` for a column of the input.
        self.types: list[str] = described["types"]
        # The input's row behind each line, from 0.
        self.rows: list[int] = [line - 1 for line in json.loads(lines)]

    def column(self, index: int) -> list[Any]:
        parse_whole = float if self.types[index] == "real" else None
        values: list[Any] = json.loads(self._columns[index], parse_int=parse_whole)
        if self.types[index] == "real" and b"inf" in self._columns[index]:
            return [float(it) if isinstance(it, str) else it for it in values]
        return values
