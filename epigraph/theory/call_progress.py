"""Show someone at a terminal or in a notebook that a long call is still at work."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from epigraph.display import someone_is_watching
from epigraph.progress import ProgressDisplay, is_showing

_DELAY_SECONDS = 2.0
"""A call that ends sooner shows nothing."""
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_current = threading.local()


class _CallDisplay:
    """The function's name, its present step and the time so far, shown after a delay."""

    def __init__(self, name: str) -> None:
        self.name = f"theory.{name}"
        self.bar = ProgressDisplay(self.name, total=None, transient=True)
        self.timer = threading.Timer(_DELAY_SECONDS, self.bar.start)
        self.timer.start()

    def close(self) -> None:
        self.timer.cancel()
        self.timer.join()
        self.bar.stop()


def report_step(step: str) -> None:
    """Say which step the present call has reached."""
    if display := getattr(_current, "display", None):
        display.bar.update(f"{display.name}: {step}")


def print_note(news: str) -> None:
    """Print a line about the present call, if someone is watching it."""
    if display := getattr(_current, "display", None):
        display.bar.print(f"{display.name}: {news}")


def shows_progress(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Show a public function's progress, unless its caller shows progress already."""

    @wraps(function)
    def watched(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        shown = getattr(_current, "display", None) or is_showing()
        if shown or not someone_is_watching():
            return function(*arguments, **keywords)
        _current.display = _CallDisplay(function.__name__)
        try:
            return function(*arguments, **keywords)
        finally:
            _current.display.close()
            _current.display = None

    return watched
