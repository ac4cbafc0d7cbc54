"""Show someone at a terminal or in a notebook that a long call is still at work."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from epigraph.display import someone_is_watching
from epigraph.progress import ProgressDisplay, is_showing

_PATIENCE = 2.0  # seconds
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_current = threading.local()


class _Display:
    """The function's name, its present step and the time so far, from `_PATIENCE` on."""

    def __init__(self, name: str) -> None:
        self.name = f"theory.{name}"
        self.bar = ProgressDisplay(self.name, total=None, transient=True)
        self.timer = threading.Timer(_PATIENCE, self.bar.start)
        self.timer.start()

    def close(self) -> None:
        self.timer.cancel()
        self.timer.join()
        self.bar.stop()


def report(step: str) -> None:
    """Say which step the present call has reached."""
    if display := getattr(_current, "display", None):
        display.bar.update(f"{display.name}: {step}")


def tell(news: str) -> None:
    """Leave a line about the present call, for someone who is watching it."""
    if display := getattr(_current, "display", None):
        display.bar.print(f"{display.name}: {news}")


def shows_progress(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Give a public function that display, unless it is called under another or a progress bar."""

    @wraps(function)
    def watched(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        shown = getattr(_current, "display", None) or is_showing()
        if shown or not someone_is_watching():
            return function(*arguments, **keywords)
        _current.display = _Display(function.__name__)
        try:
            return function(*arguments, **keywords)
        finally:
            _current.display.close()
            _current.display = None

    return watched
