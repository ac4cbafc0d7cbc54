"""A line that shows the progress of long work, on a terminal or in a notebook."""

import sys
import threading
import time
from datetime import timedelta

from epigraph.display import in_notebook

_NOTEBOOK_REFRESH_SECONDS = 0.2

# Rich redirects the standard streams while it draws. Two displays that overlapped, on two threads,
# would restore them in the wrong order; so whichever starts second stays hidden.
_on_screen = threading.Lock()


def is_showing() -> bool:
    """Whether some progress display is on the screen."""
    return _on_screen.locked()


class ProgressDisplay:
    """Shows so much done of a `total`; or without one, the present step and the time so far.

    A `transient` display is wiped when it stops.
    """

    def __init__(self, label: str, total: int | None, transient: bool) -> None:
        # In a notebook Rich needs ipywidgets, and warns if it lacks them.
        self._line = (_NotebookLine if in_notebook() else _TerminalLine)(label, total, transient)
        self._showing = False

    def start(self) -> None:
        self._showing = _on_screen.acquire(blocking=False)
        if self._showing:
            self._line.start()

    def update(self, label: str, done: int = 0) -> None:
        self._line.update(label, done)

    def print(self, text: str) -> None:
        """Leave a line above the display."""
        self._line.print(text)

    def stop(self) -> None:
        if self._showing:
            self._showing = False
            try:
                self._line.stop()
            finally:
                _on_screen.release()


class _TerminalLine:
    def __init__(self, label: str, total: int | None, transient: bool) -> None:
        from rich import console, progress

        columns: tuple[str | progress.ProgressColumn, ...]
        if total is None:
            columns = (
                progress.SpinnerColumn("line"),
                "{task.description}",
                progress.TimeElapsedColumn(),
            )
        else:
            columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
        stderr = console.Console(stderr=True, force_jupyter=False)
        self._bar = progress.Progress(*columns, console=stderr, transient=transient)
        self._task = self._bar.add_task(label, total=total)

    def start(self) -> None:
        self._bar.start()

    def update(self, label: str, done: int) -> None:
        self._bar.update(self._task, description=label, completed=done)

    def print(self, text: str) -> None:
        self._bar.console.print(text, markup=False, highlight=False)

    def stop(self) -> None:
        self._bar.stop()


class _NotebookLine:
    """Plain text, redrawn after a carriage return, which every notebook understands."""

    def __init__(self, label: str, total: int | None, transient: bool) -> None:
        self._label, self._done, self._total, self._transient = label, 0, total, transient
        self._began = time.monotonic()
        self._drawn_at: float | None = None
        self._width = 0

    def start(self) -> None:
        self._draw()

    def update(self, label: str, done: int) -> None:
        self._label, self._done = label, done
        if self._drawn_at and time.monotonic() - self._drawn_at >= _NOTEBOOK_REFRESH_SECONDS:
            self._draw()

    def print(self, text: str) -> None:
        self._write(text, end="\n")
        self._width = 0

    def stop(self) -> None:
        if self._transient:
            self._write("", end="\r")
        else:
            self._draw(end="\n")
        self._drawn_at = None

    def _draw(self, end: str = "") -> None:
        self._drawn_at = time.monotonic()
        amount = "" if self._total is None else f" {self._done}/{self._total}"
        elapsed = timedelta(seconds=round(self._drawn_at - self._began))
        self._write(f"{self._label}{amount} {elapsed}", end)

    def _write(self, text: str, end: str) -> None:
        print("\r" + text.ljust(self._width), end=end, file=sys.stderr, flush=True)
        self._width = len(text)
