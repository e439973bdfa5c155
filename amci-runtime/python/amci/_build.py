"""Builds a program with cargo, and keeps it by what it was made from."""

import contextlib
import functools
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from . import _files
from ._errors import CompileError, FileError, ToolchainError
from ._progress import Progress
from ._source import program_source, reads_other_files

NO_CARGO = (
    "`cargo` is not on the PATH, and compiling a model needs it. Install Rust from "
    "https://rustup.rs and open a new terminal, or use `amci.open` on a program built elsewhere."
)


def build(
    source: str,
    file: Path | None,
    model: str | None,
    dependencies: Mapping[str, str],
    progress: bool | None,
) -> Path:
    """`file` is where the source came from, if not from a string."""
    code = program_source(source, model)
    folder = file.absolute().parent if file and reads_other_files(source) else None
    made_from = json.dumps([code, str(folder), sorted(dependencies.items()), _crates_digest()])
    key, cache = _files.digest(made_from.encode()), _files.cache_folder()
    if program := _cached(cache, key):
        return program
    if (cargo := shutil.which("cargo")) is None:
        raise ToolchainError(NO_CARGO)
    import filelock

    try:
        (cache / "programs").mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(cache / "build.lock"):
            # Another process may have built it while this one waited.
            if program := _cached(cache, key):
                return program
            package, name = cache / "build", f"model_{key}"
            main = _lay_out(package, code, folder)
            if file and folder and code == source:
                main = file.absolute()
            (package / "Cargo.toml").write_text(_manifest(name, main, dependencies), "utf-8")
            built = _run_cargo(cargo, package, (main, str(file or "<source>")), progress)
            return _keep(cache, key, built, main)
    except OSError as error:
        raise FileError(f"cannot build in {cache}, which `AMCI_CACHE` sets: {error}") from error


@functools.cache
def _crates() -> Path:
    package = Path(__file__).resolve().parent
    return package / "crates" if (package / "crates").is_dir() else package.parents[2]


@functools.cache
def _crates_digest() -> str:
    patterns = ["Cargo.*", "amci-*/Cargo.toml", "amci-*/src/**/*.*"]
    files = sorted(file for pattern in patterns for file in _crates().glob(pattern))
    return _files.digest(*(file.read_bytes() for file in files))


def _place(cache: Path, key: str, other_files: list[str]) -> Path:
    contents = (Path(file).read_bytes() for file in other_files)
    return cache / "programs" / (_files.digest(key.encode(), *contents) + _files.PROGRAM_SUFFIX)


def _cached(cache: Path, key: str) -> Path | None:
    try:
        program = _place(cache, key, json.loads((cache / "programs" / f"{key}.json").read_text()))
    except (OSError, ValueError):
        return None
    return program if program.is_file() else None


def _lay_out(package: Path, code: str, folder: Path | None) -> Path:
    """Writes the source beside links to the files that lay beside the user's."""
    shutil.rmtree(package, ignore_errors=True)
    main = package / "src" / "amci_model.rs"
    main.parent.mkdir(parents=True)
    main.write_text(code, "utf-8")
    for sibling in folder.iterdir() if folder else []:
        if sibling.name != main.name:
            (main.parent / sibling.name).symlink_to(sibling)
    shutil.copyfile(_crates() / "Cargo.lock", package / "Cargo.lock")
    return main


def _manifest(name: str, main: Path, dependencies: Mapping[str, str]) -> str:
    def quoted(text: object) -> str:
        return json.dumps(str(text), ensure_ascii=False)

    lines = [
        '[package]\nname = "model"\nedition = "2024"\nautobins = false\nautolib = false',
        f"[[bin]]\nname = {quoted(name)}\npath = {quoted(main)}",
        "[workspace]",
        "[profile.release]\nstrip = true",
        f"[dependencies]\namci-runtime.path = {quoted(_crates() / 'amci-runtime')}",
        *(f"{quoted(crate)} = {quoted(version)}" for crate, version in dependencies.items()),
    ]
    return "\n".join(lines) + "\n"


def _run_cargo(cargo: str, package: Path, source: tuple[Path, str], progress: bool | None) -> Path:
    """`source` is the crate's root, and the user's name for it."""
    target = Path(os.environ.get("CARGO_TARGET_DIR") or package.parent / "target").absolute()
    command = [cargo, "build", "--release", "--message-format=json", f"--target-dir={target}"]
    errors, built, crates = [], None, 0
    with (
        tempfile.TemporaryFile() as log,
        contextlib.closing(Progress(progress)) as bar,
        subprocess.Popen(
            command, cwd=package, stdout=subprocess.PIPE, stderr=log, start_new_session=True
        ) as process,
    ):
        try:
            for line in process.stdout or []:
                event = json.loads(line) if line.startswith(b'{"reason"') else {}
                if event.get("message", {}).get("level") == "error":
                    errors.append(event["message"]["rendered"])
                if event.get("fresh") is False:
                    crates += 1
                    bar.show("compiling", None, f"{crates} crates done; the first build is slow")
                built = event.get("executable") or built
        except BaseException:
            _kill_with_children(process)
            raise
        if process.wait() == 0 and built:
            return Path(built)
        log.seek(0)
        report = "".join(errors) or log.read().decode(errors="replace")
    for spelling in [source[0], Path("src", source[0].name)]:
        report = report.replace(f" {spelling}:", f" {source[1]}:")
    raise CompileError(f"{source[1]} does not compile:\n\n{report.strip()}")


def _kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(ProcessLookupError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
    process.wait()


def _keep(cache: Path, key: str, built: Path, main: Path) -> Path:
    """Moves the program into the cache, with the list of the user's other files that went into it."""
    rule = built.with_suffix(".d").read_text("utf-8").partition(": ")[2].strip()
    files = (Path(it.replace("\\ ", " ")).resolve() for it in re.split(r"(?<!\\) ", rule))
    ours = [_crates() / "amci-runtime" / "src", _crates() / "amci-macros", main.resolve()]
    others = [str(it) for it in files if it.is_file() and not any(map(it.is_relative_to, ours))]
    program = _place(cache, key, others)
    _files.write_whole(program, built.read_bytes(), 0o755)
    _files.write_whole(cache / "programs" / f"{key}.json", json.dumps(others).encode())
    for leftover in [
        *built.parent.glob(f"{built.stem}*"),
        *built.parent.glob(f"deps/{built.stem}*"),
    ]:
        leftover.unlink()
    return program
