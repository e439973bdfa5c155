"""The keywords of each call, which are the command line's flags."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from ._errors import UsageError
from ._files import StrPath
from ._wire import is_sequence, listed, plain

PATHS = ["on", "out", "report"]
# The package decides where results go.
RESERVED = ["format", "from", "help", "output"]


class Common(TypedDict, total=False):
    seed: int
    threads: int
    # Whether to show a bar. By default one shows in a terminal or a notebook.
    progress: bool


class Reading(Common, total=False):
    group_by: str
    decimal: Literal["point", "comma"]
    column: Mapping[str, str]
    set: Mapping[str, Any]
    one_based: bool
    sheet: str


class Training(Reading, total=False):
    seconds: float
    steps: int


class Asking(Training, total=False):
    samples: int
    max_evaluations: int
    method: str
    sampler: Literal["sobol", "iid"]


class Answering(Asking, total=False):
    rel_error: float
    report: StrPath


class Estimating(Answering, total=False):
    target: str | Sequence[str]
    quantile: float | str | Sequence[float | str]


class Solving(Answering, total=False):
    target: str
    equals: float | str
    minimise: bool
    maximise: bool
    between: tuple[float, float]


class Checking(Reading, total=False):
    report: StrPath


def flags(options: Mapping[str, Any]) -> list[str]:
    """The program checks their names and values."""
    words = []
    for keyword, value in options.items():
        flag = "--" + keyword.replace("_", "-")
        if keyword in RESERVED:
            raise UsageError(f"`{keyword}` is not a keyword in Python, where results are returned")
        if value is None or value is False or keyword == "progress":
            continue
        if value is True:
            words.append(flag)
        elif isinstance(value, Mapping):
            words += [f"{flag}={name}={_cell(item)}" for name, item in value.items()]
        elif is_sequence(value):
            words.append(f"{flag}={','.join(map(str, listed(value)))}")
        elif keyword in PATHS and value != "-" and isinstance(value, str | os.PathLike):
            # The program keeps the folder that it was started in.
            words.append(f"{flag}={os.path.abspath(value)}")
        else:
            words.append(f"{flag}={value}")
    return words


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(plain(value))
