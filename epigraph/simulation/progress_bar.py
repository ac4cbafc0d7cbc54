"""A progress bar that appears only once work has proved to be long."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from epigraph.display import someone_is_watching
from epigraph.model import checks
from epigraph.progress import ProgressDisplay

_DELAY_SECONDS = 1.0


@contextmanager
def progress_bar(label: str, total: int, progress: bool | None) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the amount done so far.

    With `progress=None` the bar shows on a terminal or in a notebook, after a second.
    """
    wanted = someone_is_watching() if progress is None else checks.flag(label, "progress", progress)
    show_at = time.monotonic() + (_DELAY_SECONDS if progress is None else 0)
    display: ProgressDisplay | None = None

    def report(done: int) -> None:
        nonlocal display
        if display is not None:
            display.update(label, done)
        elif wanted and time.monotonic() >= show_at:
            display = ProgressDisplay(label, total, transient=progress is None)
            display.update(label, done)
            display.start()

    try:
        yield report
    finally:
        if display is not None:
            display.stop()
