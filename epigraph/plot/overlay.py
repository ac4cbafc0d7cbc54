"""Several models on one pair of axes, from one call or from several.

A model that is alone has a colour for each quantity. Among others, or once it has a name or a
colour, it has one colour and marker, and its quantities differ in their dashes.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from epigraph.errors import ModelError
from epigraph.model import checks
from epigraph.plot import canvas

_STYLES = [style for style in canvas.STYLES if style.color != canvas.GREY]


def named(caller: str, given: Any, label: Any, color: Any) -> dict[Any, Any]:
    """What is to be drawn, by name, from one thing or a mapping. An unnamed one is under None."""
    if color is not None and not colors.is_color_like(color):
        raise ModelError(f"plot.{caller}: color={checks.show(color)} must be a Matplotlib colour.")
    if not isinstance(given, Mapping):
        return {label: given}
    if label is not None or color is not None:
        raise ModelError(
            f"plot.{caller}: label and color are for one model. Named models get their own; to "
            "choose the colours, call once for each model with the same ax."
        )
    if not 0 < len(given) <= len(_STYLES):
        raise ModelError(
            f"plot.{caller}: {len(given)} named models cannot be told apart; give 1 to "
            f"{len(_STYLES)}."
        )
    return {"None" if name is None else name: each for name, each in given.items()}


@dataclass
class _Key:
    """What a legend holds, kept on it for the next call."""

    models: list[tuple[Any, str]] = field(default_factory=list)
    quantities: dict[str, Any] = field(default_factory=dict)
    drawn: int = 0
    alone: bool = False
    covered: list[Any] = field(default_factory=list)
    """The labelled artists for which those entries stand."""


class Overlay:
    """Axes with whatever they already show, to which models are added."""

    def __init__(self, ax: Axes | None, names: Iterable[Any], color: Any) -> None:
        self.ax = ax = canvas.axes(ax)
        self.key: _Key = getattr(ax.get_legend(), "_epigraph_key", None) or _Key()
        if self.key.alone:  # another model joins it, so its entries must say whose they are
            self.key.models += [(x, f"Model 1: {text}") for text, x in self.key.quantities.items()]
            self.key.quantities = {}
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True):
            if not any(handle is known for known in self.key.covered):
                self.key.models.append((handle, text))
        self._span = ax.get_xlim() if ax.has_data() or not ax.get_autoscalex_on() else ()
        fresh = not (self.key.models or self.key.drawn)
        self.alone = self.key.alone = fresh and color is None and list(names) == [None]
        self._color = color

    def shows_tails(self, plain: str, tail: str, long: bool) -> bool:
        """Whether laws go as tails: as an earlier call's y label has it, or else if `long`."""
        return {plain: False, tail: True}.get(self.ax.get_ylabel(), long)

    def pen(self, name: Any, detail: str = "") -> "Pen":
        """Begin another model; `detail` follows its name in the legend."""
        number = self.key.drawn
        self.key.drawn += 1
        if self.alone:
            return Pen(self, None, canvas.STYLES[0])
        taken = [line.get_color() for line in self.ax.lines]
        taken += [patch.get_edgecolor() for patch in self.ax.patches]
        free = (x for x in _STYLES if not any(colors.same_color(x.color, c) for c in taken))
        style = next(free, _STYLES[number % len(_STYLES)])
        if self._color is not None:
            style = _STYLES[number % len(_STYLES)]._replace(color=self._color)
        text = f"Model {number + 1}" if name is None else canvas.literal(name)
        sample = Line2D([], [], color=style.color, marker=style.marker, markerfacecolor="white")
        self.key.models.append((sample, text + f": {detail}" * bool(detail)))
        return Pen(self, text, style)

    def finish(self, span: Any = None, bottom: float | None = 0, top: float | None = None) -> None:
        """Show `span` and all earlier calls' ranges, under one legend. `top` is the largest y."""
        ax, key = self.ax, self.key
        ax.set_yscale(ax.get_yscale())  # an earlier legend may have fixed the ticks
        ax.autoscale(axis="both" if span is None else "y")
        if span is not None:
            ax.set_xlim(min([*span, *self._span]), max([*span, *self._span]))
        if bottom is not None:
            ax.set_ylim(bottom=bottom)
        entries = key.models + [(handle, text) for text, handle in key.quantities.items()]
        canvas.legend_inside(ax, entries, top)
        key.covered = ax.get_legend_handles_labels()[0]
        ax.get_legend()._epigraph_key = key  # type: ignore[union-attr]


class Pen:
    """Draws the quantities of one model."""

    def __init__(self, overlay: Overlay, name: str | None, style: canvas.Style) -> None:
        self.ax, self.alone, self._key = overlay.ax, overlay.alone, overlay.key
        self._name, self._style, self._first = name, style, True

    def style(self, number: int) -> canvas.Style:
        """The looks of the model's quantity with this number."""
        own = canvas.STYLES[number]
        return own if self.alone else self._style._replace(linestyle=own.linestyle)

    def label(self, quantity: str) -> str:
        """An artist's label. The first of a named model has just the name, as in Matplotlib."""
        first, self._first = self._first, False
        return quantity if self._name is None else self._name + f": {quantity}" * (not first)

    def explain(self, text: str, handle: Any, **looks: Any) -> None:
        """Put a quantity in the legend: as drawn, or in grey with `looks` if models share it."""
        shown = handle if self.alone else Line2D([], [], color=canvas.GREY, **looks)
        self._key.quantities.setdefault(text, shown)

    def curve(self, number: int, quantity: str, x: Any, y: Any, text: str = "", **more: Any) -> Any:
        """Draw a quantity as a line. `text` takes the place of its name in a legend of its own."""
        color, marker, dashes = self.style(number)
        looks: dict[str, Any] = {"color": color, "linestyle": dashes}
        if not (self.alone or number):
            looks |= {"marker": marker, "markevery": 0.2, "markerfacecolor": "white"}
            looks |= {"markersize": 5}
        [line] = self.ax.plot(x, y, label=self.label(quantity), **looks | more)
        sample = {"linestyle": dashes, "linewidth": line.get_linewidth()}
        self.explain((self.alone and text) or quantity, line, **sample)
        return line
