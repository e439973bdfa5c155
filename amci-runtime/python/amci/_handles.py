"""A model, and an estimator that has been trained for it."""

import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self, Unpack

from . import _files, _options, _tables
from ._build import build
from ._errors import EstimatorError, FileError, UsageError
from ._files import StrPath
from ._process import Server
from ._wire import Results

Library = Literal["pandas", "polars", "dict"]


def compile(
    source: StrPath,
    *,
    model: str | None = None,
    dependencies: Mapping[str, str] | None = None,
    progress: bool | None = None,
) -> "Model":
    """Builds a Rust file, or source text, that has a `model!`. It needs no `main`.

    `model` picks one of several. `dependencies` has any other crates that it uses, with their
    versions. The program is cached by its contents, in `AMCI_CACHE` or the user's cache folder.
    """
    if isinstance(source, str) and ("\n" in source or "model!" in source):
        text, file = source, None
    elif isinstance(source, str | os.PathLike):
        text, file = _files.read(source).decode("utf-8-sig", errors="replace"), Path(source)
    else:
        raise UsageError(f"the source must be a path or text, not a {type(source).__name__}")
    return Model(build(text, file, model, dependencies or {}, progress))


def open(program: StrPath) -> "Model":
    """Uses a program that was built elsewhere, by its path or its name on the PATH."""
    found = Path(program if os.path.exists(program) else shutil.which(program) or program)
    model = Model(found.absolute())
    model._server.greeting()
    return model


class _Asker:
    """The questions, which a model answers with no training and an estimator from its networks.

    `data` is a data frame, a dict of columns or of one query's values, a list of such dicts, a
    structured array, or a file's path. Results are of the same kind, with a line for each row and
    target. Each line keeps its row's columns and index.
    """

    _server: Server

    def estimate(self, data: Any = None, **options: Unpack[_options.Estimating]) -> Any:
        """The expectation of each target, or with `quantile`, its posterior quantiles."""
        return self._ask("estimate", data, options)

    def solve(
        self, data: Any = None, *, parameter: str, **options: Unpack[_options.Solving]
    ) -> Any:
        """The value of `parameter` at which the expectation `equals` a level, or is best."""
        return self._ask("solve", data, {"for": parameter, **options})

    def draw(
        self,
        data: Any = None,
        *,
        draws: int,
        given: str | None = None,
        **options: Unpack[_options.Asking],
    ) -> Any:
        """Equally weighted posterior draws for each row, perhaps `given` an event."""
        return self._ask("draw", data, {"draws": draws, "given": given, **options})

    def check(
        self,
        on: Any = None,
        *,
        library: Library | None = None,
        **options: Unpack[_options.Checking],
    ) -> Any:
        """How good the estimator is, on simulated queries or `on` these rows."""
        table = self._take(on, options)
        words = ["check", "--format=columns", *self._estimator_flags()]
        output = self._run(words, {"on": table.path, **options}, table.frame)
        return _tables.as_frame(Results(output), library)

    def simulate(
        self, rows: int, *, library: Library | None = None, **options: Unpack[_options.Common]
    ) -> Any:
        """Queries that are drawn from the model."""
        output = self._run(["simulate", "--format=columns"], {"rows": rows, **options})
        return _tables.as_frame(Results(output), library)

    def describe(self, format: Literal["text", "dot"] = "text") -> str:
        """The unknowns, networks and objectives that were derived from the model."""
        return self._run(["describe", f"--format={format}"], {}).decode()

    def close(self) -> None:
        """Ends the model's process now. A later call starts another."""
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _estimator_flags(self) -> list[str]:
        return []

    def _take(self, data: Any, options: Mapping[str, Any]) -> _tables.Table:
        ranks = self._server.greeting()["ranks"]
        if isinstance(aliases := options.get("column"), Mapping):
            ranks = ranks | {header: ranks.get(name, 0) for name, header in aliases.items()}
        return _tables.take(data, ranks, options.get("group_by") is not None)

    def _ask(self, command: str, data: Any, options: Mapping[str, Any]) -> Any:
        table = self._take(data, options)
        words = [command, *filter(None, [table.path]), "--format=columns", *self._estimator_flags()]
        return table.rebuild(Results(self._run(words, options, table.frame)))

    def _run(self, words: list[str], options: Mapping[str, Any], frame: str = "null") -> bytes:
        arguments = json.dumps(words + _options.flags(options))
        request = f'{{"arguments":{arguments},"frame":{frame}}}'
        return self._server.run(request, options.get("progress"))


class Model(_Asker):
    """A compiled model, from `compile` or `open`. Its pickle holds the whole program."""

    def __init__(self, program: Path) -> None:
        self._server = Server(program)

    @property
    def program(self) -> Path:
        """The command-line program. A copy of it serves `open` on a machine with no Rust."""
        return self._server.program

    def train(
        self,
        *,
        on: Any = None,
        out: StrPath | None = None,
        resume: bool = False,
        **options: Unpack[_options.Training],
    ) -> "Estimator":
        """Trains for simulated queries, or `on` these rows.

        With `out`, checkpoints and the result are also saved there, and `resume` goes on from them.
        """
        if resume and out is None:
            raise UsageError("`resume` goes on from the file at `out`, so it needs one")
        table, scratch = self._take(on, options), _files.Scratch("trained.amci")
        own = {"on": table.path, "out": out or scratch.path, "resume": resume}
        self._run(["train"], {**own, **options}, table.frame)
        return Estimator(self, _files.read(out or scratch.path))

    def load(self, path: StrPath) -> "Estimator":
        """Reads a file that `save` or the `train` command wrote."""
        try:
            estimator = Estimator(self, _files.read(path))
        except FileError as error:
            raise EstimatorError(str(error)) from error
        copy = str(estimator._path())
        try:
            self._server.run(json.dumps({"arguments": [], "load": copy}))
        except EstimatorError as error:
            raise EstimatorError(str(error).replace(copy, str(path))) from None
        return estimator

    def __getstate__(self) -> bytes:
        return _files.read(self.program)

    def __setstate__(self, program: bytes) -> None:
        path = _files.cache_folder() / "programs" / (_files.digest(program) + _files.PROGRAM_SUFFIX)
        try:
            if not path.is_file():
                path.parent.mkdir(parents=True, exist_ok=True)
                _files.write_whole(path, program, 0o755)
        except OSError:
            # A cluster's workers often have no home folder.
            self._scratch = _files.Scratch(path.name)
            path = self._scratch.path
            _files.write_whole(path, program, 0o755)
        self._server = Server(path)

    def __repr__(self) -> str:
        return f"<amci.Model {self._server.greeting()['model']}>"


class Estimator(_Asker):
    """A trained model, from `Model.train` or `Model.load`. It can be pickled."""

    def __init__(self, model: Model, contents: bytes) -> None:
        self.model = model
        self._server = model._server
        self._contents = contents
        self._copy: _files.Scratch | None = None

    def save(self, path: StrPath) -> None:
        """Writes the file that `Model.load` and the command line's `--from` read."""
        _files.write_whole(path, self._contents)

    def _path(self) -> Path:
        """A private copy, which the program may keep loaded because it never changes."""
        copy = self._copy
        if copy is None or copy.is_inherited() or not copy.path.exists():
            copy = _files.Scratch("estimator.amci")
            copy.path.write_bytes(self._contents)
            self._copy = copy
        return copy.path

    def _estimator_flags(self) -> list[str]:
        return [f"--from={self._path()}"]

    def __reduce__(self) -> tuple[type["Estimator"], tuple[Model, bytes]]:
        return Estimator, (self.model, self._contents)

    def __repr__(self) -> str:
        return f"<amci.Estimator {self._server.greeting()['model']}>"
