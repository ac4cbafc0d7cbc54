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
from numpy.typing import ArrayLike

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython
from epigraph.plot import canvas

_STYLES = [style for style in canvas.STYLES if style.color != canvas.GREY]


def sources_by_name(caller: str, given: Any, label: Any, color: Any) -> dict[Any, Any]:
    """What is to be drawn, by name, from one thing or a mapping. An unnamed one is under None."""
    if color is not None and not colors.is_color_like(color):
        raise ModelError(Caller(caller), Argument("color", color), " must be a Matplotlib colour.")
    if not isinstance(given, Mapping):
        return {label: given}
    if label is not None or color is not None:
        raise ModelError(
            Caller(caller),
            Argument("label"),
            " and ",
            Argument("color"),
            " are for one model. Named models get their own",
            InPython("; to choose the colours, call once for each model with the same ax"),
            ".",
        )
    if not 0 < len(given) <= len(_STYLES):
        raise ModelError(
            Caller(caller),
            f"{len(given)} named models cannot be told apart; give 1 to {len(_STYLES)}.",
        )
    return {"None" if name is None else name: each for name, each in given.items()}


@dataclass
class _LegendState:
    """What a legend holds. It is kept on the legend, for the next call with the same axes."""

    models: list[canvas.LegendEntry] = field(default_factory=list)
    """An entry for each model, and for anything that the user drew with a label."""
    quantities: dict[str, Any] = field(default_factory=dict)
    """The handle for each quantity's text."""
    drawn: int = 0
    """The number of models so far."""
    alone: bool = False
    """Whether there is only one model, with no name or colour."""
    covered: list[Any] = field(default_factory=list)
    """The labelled artists for which those entries stand."""


class Overlay:
    """Axes with whatever they already show, to which models are added."""

    def __init__(self, ax: Axes | None, names: Iterable[Any], color: Any) -> None:
        self.ax = ax = canvas.axes(ax)
        self.state: _LegendState = getattr(ax.get_legend(), "_epigraph_key", None) or _LegendState()
        if self.state.alone:  # another model joins it, so its entries must say whose they are
            self.state.models += [
                (x, f"Model 1: {text}") for text, x in self.state.quantities.items()
            ]
            self.state.quantities = {}
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True):
            if not any(handle is known for known in self.state.covered):
                self.state.models.append((handle, text))
        has_limits = ax.has_data() or not ax.get_autoscalex_on()
        self._earlier_span = ax.get_xlim() if has_limits else ()
        empty = not (self.state.models or self.state.drawn)
        self.alone = self.state.alone = empty and color is None and list(names) == [None]
        self._color = color

    def shows_tails(self, plain_label: str, tail_label: str, default: bool) -> bool:
        """Whether to draw distributions as tails. An earlier call's y label settles it, if any."""
        earlier = self.ax.get_ylabel()
        return earlier == tail_label if earlier in (plain_label, tail_label) else default

    def pen(self, name: Any, detail: str = "") -> "Pen":
        """Begin another model; `detail` follows its name in the legend."""
        number = self.state.drawn
        self.state.drawn += 1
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
        self.state.models.append((sample, f"{text}: {detail}" if detail else text))
        return Pen(self, text, style)

    def finish(
        self,
        span: Iterable[float] | None = None,
        bottom: float | None = 0,
        top: float | None = None,
    ) -> None:
        """Show `span` and all earlier calls' ranges, under one legend. `top` is the largest y."""
        ax, state = self.ax, self.state
        ax.set_yscale(ax.get_yscale())  # an earlier legend may have fixed the ticks
        ax.autoscale(axis="both" if span is None else "y")
        if span is not None:
            ax.set_xlim(min([*span, *self._earlier_span]), max([*span, *self._earlier_span]))
        if bottom is not None:
            ax.set_ylim(bottom=bottom)
        entries = state.models + [(handle, text) for text, handle in state.quantities.items()]
        canvas.legend_inside(ax, entries, top)
        state.covered = ax.get_legend_handles_labels()[0]
        ax.get_legend()._epigraph_key = state  # type: ignore[union-attr]


class Pen:
    """Draws the quantities of one model."""

    def __init__(self, overlay: Overlay, name: str | None, style: canvas.Style) -> None:
        self.ax = overlay.ax
        self.alone = overlay.alone
        self._state = overlay.state
        self._name = name
        self._style = style
        self._first = True

    def style(self, number: int) -> canvas.Style:
        """The style of the model's quantity with this number."""
        own = canvas.STYLES[number]
        return own if self.alone else self._style._replace(linestyle=own.linestyle)

    def label(self, quantity: str) -> str:
        """An artist's label. The first of a named model has just the name, as in Matplotlib."""
        if self._name is None:
            return quantity
        if self._first:
            self._first = False
            return self._name
        return f"{self._name}: {quantity}"

    def add_to_legend(self, text: str, handle: Any, **styling: Any) -> None:
        """Put a quantity in the legend: as drawn, or in grey with `styling` if models share it."""
        shown = handle if self.alone else Line2D([], [], color=canvas.GREY, **styling)
        self._state.quantities.setdefault(text, shown)

    def curve(
        self, number: int, quantity: str, x: ArrayLike, y: ArrayLike, text: str = "", **more: Any
    ) -> Line2D:
        """Draw a quantity as a line. `text` takes the place of its name in a legend of its own."""
        color, marker, dashes = self.style(number)
        styling: dict[str, Any] = {"color": color, "linestyle": dashes}
        if not self.alone and number == 0:  # a model's first curve carries its marker
            styling |= {"marker": marker, "markevery": 0.2, "markerfacecolor": "white"}
            styling |= {"markersize": 5}
        [line] = self.ax.plot(x, y, label=self.label(quantity), **styling | more)
        sample = {"linestyle": dashes, "linewidth": line.get_linewidth()}
        self.add_to_legend(text if self.alone and text else quantity, line, **sample)
        return line
