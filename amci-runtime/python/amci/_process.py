"""A model's program, kept running, and the messages of its `serve` command."""

import contextlib
import json
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
import weakref
from pathlib import Path
from typing import IO, Any, cast

from ._errors import BY_KIND, AmciError, AmciWarning, CrashError, FileError
from ._progress import Progress

PROTOCOL = 1
# It starts each message, and sets it apart from anything that the model prints.
MARK = b"\x1e{"
GREETING_SECONDS = 30
SHOWN_BYTES = 2000

_ALL: "weakref.WeakSet[Server]" = weakref.WeakSet()


class Server:
    """Starts the program when it is first needed, and again after a crash, Ctrl-C or a fork."""

    def __init__(self, program: Path) -> None:
        self.program = program
        self._lock = threading.Lock()
        self._child: _Child | None = None
        _ALL.add(self)

    def greeting(self) -> dict[str, Any]:
        with self._lock:
            return self._running().greeting

    def run(self, request: str, progress: bool | None = None) -> bytes:
        """Sends one request, and returns what its command wrote."""
        said: list[str] = []
        with self._lock:
            child = self._running()
            try:
                output, last = child.exchange(request, progress, said)
            except BaseException:
                child.stop()
                raise
        for message in said:
            if message.startswith("warning: "):
                warnings.warn(message.removeprefix("warning: "), AmciWarning, _caller_level())
            else:
                logging.getLogger("amci").info("%s", message)
        if "error" in last:
            raise BY_KIND.get(last["kind"], AmciError)(last["error"])
        return output

    def close(self) -> None:
        with self._lock:
            if self._child is not None:
                self._child.stop()

    def _running(self) -> "_Child":
        if self._child is None or self._child.process.poll() is not None:
            self._child = _Child(self.program)
        return self._child

    def forget(self) -> None:
        """Lets go of the process of a fork's parent."""
        if self._child is not None:
            self._child.stop()
        self._lock, self._child = threading.Lock(), None


class _Child:
    def __init__(self, program: Path) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        pipe = subprocess.PIPE
        try:
            # In a session of its own it hears no Ctrl-C, which only a call in progress should heed.
            self.process = subprocess.Popen(
                [program, "serve"],
                stdin=pipe,
                stdout=pipe,
                stderr=self._errors,
                start_new_session=True,
            )
        except OSError as error:
            self._errors.close()
            raise FileError(f"cannot start {program}: {error.strerror}") from error
        self._requests = cast(IO[bytes], self.process.stdin)
        self._replies = cast(IO[bytes], self.process.stdout)
        self.stop = weakref.finalize(self, _stop, self.process, self._errors, os.getpid())
        patience = threading.Timer(GREETING_SECONDS, self.process.kill)
        patience.start()
        try:
            self.greeting = self._next_message()
        except CrashError as error:
            self.stop()
            raise FileError(
                f"{program} is not an amci program, or is too old for Python and must be built "
                f"again ({error})"
            ) from None
        except BaseException:
            self.stop()
            raise
        finally:
            patience.cancel()
            patience.join()
        if self.greeting.get("protocol") != PROTOCOL:
            self.stop()
            raise FileError(f"{program} needs a newer release of this package")

    def exchange(
        self, request: str, progress: bool | None, said: list[str]
    ) -> tuple[bytes, dict[str, Any]]:
        """The command's output, and the message that ended it."""
        # A process that has ended is noticed when its reply is read.
        with contextlib.suppress(OSError):
            self._requests.write(request.encode(errors="replace") + b"\n")
            self._requests.flush()
        output = b""
        with contextlib.closing(Progress(progress)) as bar:
            while True:
                message = self._next_message()
                if "bytes" in message:
                    output += self._replies.read(message["bytes"])
                elif "message" in message:
                    said.append(message["message"])
                elif "task" in message:
                    bar.show(message["task"], message["fraction"], message["detail"])
                elif "done" in message or "error" in message:
                    return output, message

    def _next_message(self) -> dict[str, Any]:
        for line in self._replies:
            printed, mark, rest = line.rpartition(MARK)
            if mark and rest.endswith(b"}\n"):
                print(printed.decode(errors="replace"), end="")
                return cast(dict[str, Any], json.loads(b"{" + rest))
            print(line.decode(errors="replace"), end="")
        code = self.process.wait()
        self._errors.seek(max(0, self._errors.seek(0, os.SEEK_END) - SHOWN_BYTES))
        last_words = self._errors.read().decode(errors="replace").strip()
        ending = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        raise CrashError(f"the model's process ended: {ending}\n{last_words}".strip())


def _stop(process: "subprocess.Popen[bytes]", errors: IO[bytes], owner: int) -> None:
    pipes = [cast(Any, process.stdin), cast(Any, process.stdout)]
    if owner == os.getpid():
        process.kill()
        process.wait()
    else:
        # A fork must neither flush its parent's buffers nor wait for its parent's child.
        pipes, process.returncode = [pipe.raw for pipe in pipes], 0
    for file in [*pipes, errors]:
        with contextlib.suppress(OSError):
            file.close()


def _caller_level() -> int:
    """The `stacklevel` of the first frame outside this package."""
    frame, level = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level


def _forget_all() -> None:
    for server in list(_ALL):
        server.forget()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_all)
