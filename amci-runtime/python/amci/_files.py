"""Where programs are cached, and files that appear whole or not at all."""

import hashlib
import os
import shutil
import tempfile
import uuid
import weakref
from pathlib import Path

from ._errors import FileError

StrPath = str | os.PathLike[str]
PROGRAM_SUFFIX = ".exe" if os.name == "nt" else ""


def cache_folder() -> Path:
    if chosen := os.environ.get("AMCI_CACHE"):
        return Path(chosen).absolute()
    import platformdirs

    return platformdirs.user_cache_path("amci", appauthor=False)


def digest(*parts: bytes) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        hasher.update(b"%d:" % len(part) + part)
    return hasher.hexdigest()[:32]


def read(path: StrPath) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error


def write_whole(path: StrPath, contents: bytes, mode: int | None = None) -> None:
    """Writes through any link. A failure leaves an old file as it was."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".amci-{uuid.uuid4().hex}"
    try:
        # A device or a pipe cannot be replaced.
        if target.exists() and not target.is_file():
            target.write_bytes(contents)
            return
        with draft.open("xb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        if mode is not None or target.exists():
            draft.chmod(mode or target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if draft.exists():
            draft.unlink()


class Scratch:
    """A path in a private folder, which goes when this object does."""

    def __init__(self, name: str) -> None:
        folder = tempfile.mkdtemp(prefix="amci-")
        self.path = Path(folder, name)
        self._owner = os.getpid()
        weakref.finalize(self, _remove, folder, self._owner)

    def is_inherited(self) -> bool:
        """Whether a fork's parent made it, and so may remove it at any time."""
        return self._owner != os.getpid()


def _remove(folder: str, owner: int) -> None:
    if owner == os.getpid():
        shutil.rmtree(folder, ignore_errors=True)
