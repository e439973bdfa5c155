"""Shows long work in a terminal or a notebook."""

import sys
import warnings
from typing import Any


class Progress:
    """A bar that appears with its first update. By default it shows only if someone can watch."""

    def __init__(self, is_wanted: bool | None) -> None:
        self._is_wanted = is_wanted
        self._bar: Any = None
        self._task = ""

    def show(self, task: str, fraction: float | None, detail: str) -> None:
        if not (_is_watched() if self._is_wanted is None else self._is_wanted):
            return
        if task != self._task:
            self.close()
            with warnings.catch_warnings():
                # Without widgets, a notebook gets a bar of text, which needs no remark.
                warnings.simplefilter("ignore")
                from tqdm.auto import tqdm
            layout = "{desc}{postfix}" if fraction is None else "{l_bar}{bar}|{postfix}"
            self._bar = tqdm(desc=task, total=1.0, leave=False, bar_format=layout)
            self._task = task
        self._bar.n = fraction or 0.0
        self._bar.set_postfix_str(detail)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar, self._task = None, ""


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
