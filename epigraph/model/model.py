"""The model: layers, a period, and who starts infected or immune."""

import difflib
import textwrap
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from epigraph.errors import ModelError
from epigraph.messages import Argument, Caller, InPython, Message, Placeholder, Value
from epigraph.model import checks
from epigraph.model.frozen import Frozen
from epigraph.model.layer import Layer
from epigraph.model.mixing import warn_if_households_hold_one_type
from epigraph.model.network import Network
from epigraph.model.people import People
from epigraph.model.periods import UNIT_PERIOD, Period, as_period
from epigraph.model.population import (
    carried_over,
    count_and_positions,
    multipliers,
    named_people,
    population_of,
    refuse_unsupported_features,
)
from epigraph.model.rescaling import rescaled_layers
from epigraph.model.thresholds import Thresholds

_CALLER = Caller("Model")


class Model(Frozen):
    """A stochastic SIR epidemic.

    Person i, with infectious period Q_i, contacts j with probability
    1 − exp(−Q_i · infectivity_i · susceptibility_j · β_ij), where β_ij is summed over the layers.

    Parameters
    ----------
    *layers
        The ways in which people meet, in any combination.
    n
        The number of people, if no layer gives it.
    period
        The distribution of Q: `Constant`, `Exponential`, `Gamma` or a SciPy distribution.
    initial, immune
        Each a count, drawn uniformly anew for every run; a list of people; or a mask, such as
        `people.age == "65+"`. They never overlap.
    susceptibility, infectivity
        Multipliers of the rates to and from each person: a sequence in the order of `people`,
        a mapping from people, or one number for everyone.
    latent
        The distribution of the delay from infection to infectiousness. It changes times only.
    people
        Everyone's label, in order. By default those of a layer's graph or mapping, or 0 … n − 1.
        A `Groups` or `Network` layer that names its people may cover only some of them.

    Examples
    --------
    >>> import epigraph as eg
    >>> eg.Model(eg.Households({4: 250}, rate=2.0), eg.Global(rate=1.2), period=eg.Exponential())
    Model(
        Households({4: 250}, rate=2.0),
        Global(rate=1.2),
        n=1000,
        period=Exponential(mean=1.0),
        initial=1,
    )
    """

    layers: tuple[Layer, ...]
    n: int
    period: Period
    latent: Period | None
    population: People
    n_initial: int
    """The number of index cases."""
    n_immune: int
    """The number of immune people."""
    initial_positions: np.ndarray | None
    """Where the index cases are in `people`; None if they are drawn at random."""
    immune_positions: np.ndarray | None
    """Where the immune are in `people`; None if they are drawn at random."""
    susceptibility: np.ndarray | None
    infectivity: np.ndarray | None
    _given: tuple[tuple[Layer, ...], int | None, People | None]
    """The layers, `n` and `people` as they were passed in, from which `replace` starts again."""

    def __init__(
        self,
        *layers: Layer,
        n: int | None = None,
        period: Any = UNIT_PERIOD,
        initial: int | Iterable[Hashable] = 1,
        immune: int | Iterable[Hashable] = 0,
        susceptibility: Any = None,
        infectivity: Any = None,
        latent: Any = None,
        people: Iterable[Hashable] | People | None = None,
        **unknown: Any,
    ) -> None:
        refuse_unsupported_features(period, unknown)
        if unknown:
            raise TypeError(f"Model() got an unexpected keyword argument {next(iter(unknown))!r}")
        _check_layers(layers)
        layers = warn_if_households_hold_one_type(layers)
        named = named_people(people)
        population = population_of(layers, n, named)
        self._set(
            _given=(layers, n, named),
            layers=tuple(layer._placed(population) for layer in layers),
            n=len(population),
            population=population,
            period=as_period(period),
            latent=None if latent is None else as_period(latent, name="latent"),
            susceptibility=multipliers("susceptibility", susceptibility, population),
            infectivity=multipliers("infectivity", infectivity, population),
        )
        n_initial, initial_positions = count_and_positions("initial", initial, population, least=1)
        n_immune, immune_positions = count_and_positions("immune", immune, population, least=0)
        self._set(n_initial=n_initial, initial_positions=initial_positions)
        self._set(n_immune=n_immune, immune_positions=immune_positions)
        self._check_initial_and_immune()
        for layer in self.layers:
            if layer.p is not None:
                self.period.pair_rate(layer.p)  # which raises if no rate gives that probability

    def _check_initial_and_immune(self) -> None:
        if self.initial_positions is not None and self.immune_positions is not None:
            both = self.population.at(np.intersect1d(self.initial_positions, self.immune_positions))
            if both:
                raise ModelError(
                    _CALLER,
                    Value(both),
                    " cannot be both ",
                    Argument("initial"),
                    " and ",
                    Argument("immune"),
                    ".",
                )
        if self.n_susceptible < 0:
            raise ModelError(
                _CALLER,
                Argument("initial", self.n_initial),
                " and ",
                Argument("immune", self.n_immune),
                f" need {self.n_initial + self.n_immune:,} different people, but ",
                Argument("n", self.n),
                ".",
            )

    @property
    def people(self) -> Sequence[Hashable]:
        """Everyone's label, in the order that arrays follow."""
        return self.population.labels

    @property
    def n_susceptible(self) -> int:
        """The number of initial susceptibles."""
        return self.n - self.n_initial - self.n_immune

    @property
    def initial(self) -> int | tuple[Hashable, ...]:
        """The index cases: a count, or their labels."""
        listed = self.initial_positions
        return self.n_initial if listed is None else tuple(self.population.at(listed))

    @property
    def immune(self) -> int | tuple[Hashable, ...]:
        """The immune: a count, or their labels."""
        listed = self.immune_positions
        return self.n_immune if listed is None else tuple(self.population.at(listed))

    @cached_property
    def layer_names(self) -> tuple[str, ...]:
        """What each layer's arcs are called: its `name`, or its kind, numbered if need be."""
        names = list(map(_name, self.layers))
        distinct = []
        for k, name in enumerate(names):
            occurrence = names[: k + 1].count(name)
            distinct.append(f"{name} {occurrence}" if names.count(name) > 1 else name)
        return tuple(distinct)

    @property
    def networks(self) -> tuple[Network, ...]:
        """The layers that are fixed networks."""
        return tuple(layer for layer in self.layers if isinstance(layer, Network))

    @property
    def timed(self) -> bool:
        """Whether infections have times, as they do unless thresholds decide them."""
        return all(layer.timed for layer in self.layers)

    def replace(self, *layers: Layer, **changes: Any) -> "Model":
        """A copy with some arguments changed.

        Each layer given takes the place of the one with its name, or else of its kind. To add or
        remove layers, give all of them as `layers=[...]`.

        Parameters
        ----------
        *layers
            New layers, each in place of an old one.
        **changes
            New values for the other arguments of `Model`, or `layers`.

        Returns
        -------
        Model
            The changed copy.

        Examples
        --------
        >>> import epigraph as eg
        >>> model = eg.Model(eg.Circle(rate=2.0), eg.Global(rate=1.0), n=100)
        >>> model.replace(eg.Global(rate=0.5), n=500, immune=50).layers
        (Circle(500, rate=2.0), Global(rate=0.5))
        """
        given_layers, given_n, given_people = self._given
        base = changes.pop("layers", given_layers)
        layers = _with_replacements(list(base) if checks.is_collection(base) else [base], layers)
        names = ("period", "initial", "immune", "susceptibility", "infectivity", "latent")
        arguments: dict[str, Any] = {name: getattr(self, name) for name in names}
        arguments |= {"n": given_n, "people": given_people}
        if unknown := [name for name in changes if name not in arguments]:
            _refuse_unknown_change(unknown[0], changes[unknown[0]], arguments)
        if "n" not in changes and "people" not in changes:
            arguments |= self._arguments_to_keep_people(layers)
        arguments |= changes
        arguments["people"] = named_people(arguments["people"])
        people = population_of(layers, arguments["n"], arguments["people"])
        for name in ("susceptibility", "infectivity"):
            if name not in changes:
                arguments[name] = carried_over(arguments[name], self.population, people)
        return Model(*layers, **arguments)

    def _arguments_to_keep_people(self, layers: tuple[Layer, ...]) -> dict[str, Any]:
        """The `n` or `people` that keeps this population, unless the new layers bring another.

        It is needed because the layer that gave the size or the labels may have been replaced.
        """

        def fits_any_labels(layer: Layer) -> bool:
            return layer._people is None and layer.n in (0, self.n)

        if all(map(fits_any_labels, layers)):
            if not self.population.numbered:
                return {"people": self.population}
            return {} if any(layer.n for layer in layers) else {"n": self.n}
        # A layer that names only some of the people, as one did before, brings no new population.
        subsets = [layer._people for layer in self._given[0] if 0 < layer.n < self.n]
        if all(
            layer._people in subsets if layer._people else fits_any_labels(layer)
            for layer in layers
        ):
            return {"people": self.population}
        return {}

    def scaled(self, factor: float) -> "Model":
        """A copy with the pair rates of every layer multiplied by `factor`.

        Parameters
        ----------
        factor
            A number, zero or more. It multiplies β, not `p`.

        Returns
        -------
        Model
            The scaled copy.
        """
        factor = checks.non_negative("Model.scaled", "factor", factor)
        return self.replace(layers=[layer.scaled(factor, self.period) for layer in self._given[0]])

    def scale_contacts(
        self,
        factor: float,
        *,
        within: Any = None,
        between: Any = None,
        of: Any = None,
        across: Any = None,
        layer: Any = None,
    ) -> "Model":
        """A copy in which the contacts of some people are weaker, stronger or cut.

        Nobody makes up for lost contacts elsewhere. Under one seed, weaker contacts leave all the
        others as they were, which makes comparisons precise.

        Parameters
        ----------
        factor
            Multiplies the pair rates, in both directions; 0 cuts the contacts.
        within, between, of
            Which contacts: those within a group, between a pair of groups, or all those of a
            group. A group is a list of people or a mask; for a `Mixing` layer, of whole types.
            `Global` and `Configuration` have no pairs to choose among.
        across
            Or each person's group, as a sequence or a mapping from people, to scale every contact
            between two different groups. Someone with no group keeps all their contacts.
        layer
            The one layer to change, by name or kind; by default all. With no group, the whole of
            that layer is scaled.

        Returns
        -------
        Model
            The changed copy. A layer that is changed in part keeps its kind, name and strength,
            and carries the multipliers, which also hold at any later strength or period.

        Examples
        --------
        >>> import epigraph as eg
        >>> school = eg.Model(eg.Groups(["school"] * 4, p=0.2))
        >>> apart = school.scale_contacts(0, across=["1A", "1A", "1B", "1B"])
        >>> apart.layers
        (Groups(<4 people in 1 group>, p=0.2, <some contacts scaled by 0>),)
        >>> apart.rate_matrix().nnz
        4
        """
        selection = {"within": within, "between": between, "of": of, "across": across}
        layers = rescaled_layers(
            self.layers, self.layer_names, self.population, self.period, factor, selection, layer
        )
        return self.replace(layers=layers, people=self.population)

    def rate_matrix(self, local: bool = False) -> sparse.csr_array:
        """infectivity_i · susceptibility_j · β_ij for all pairs, in the order of `people`.

        A layer with p = 1 gives infinite rates.

        Parameters
        ----------
        local
            Whether only the local layers count.

        Returns
        -------
        scipy.sparse.csr_array
            With a row for each infective.
        """
        total = sparse.csr_array((self.n, self.n))
        for layer in self.layers:
            if layer.local or not local:
                total = total + layer.rate_matrix(self.period)
        entries = total.tocoo()
        entries.data = self.weighted(entries.data, entries.row, entries.col)
        entries.eliminate_zeros()
        return entries.tocsr()

    def weighted(self, rates: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Pair rates times the sources' infectivity and the targets' susceptibility.

        Parameters
        ----------
        rates
            β for some pairs.
        sources, targets
            The positions of each pair's people.

        Returns
        -------
        numpy.ndarray
            The rates; 0 wherever a multiplier is 0, even if β is infinite.
        """
        for factors, people in ((self.infectivity, sources), (self.susceptibility, targets)):
            if factors is not None:
                rates = np.where(factors[people] > 0, rates, 0) * factors[people]
        return rates

    def __repr__(self) -> str:
        parts = [*map(repr, self.layers), f"n={self.n}", f"period={self.period!r}"]
        if self.latent is not None:
            parts.append(f"latent={self.latent!r}")
        for name, start in (("initial", self.initial), ("immune", self.immune)):
            if start:
                parts.append(f"{name}={checks.show(start if isinstance(start, int) else [*start])}")
        for name in ("susceptibility", "infectivity"):
            if (values := getattr(self, name)) is not None:
                parts.append(f"{name}=<{values.min():.4g} to {values.max():.4g}>")
        return "Model(\n" + textwrap.indent("".join(f"{part},\n" for part in parts), "    ") + ")"


def require_model(caller: str, model: Any) -> Model:
    """Check a function's `model` argument."""
    if isinstance(model, Model):
        return model
    advice = ""
    if hasattr(model, "draw"):
        advice = "; take its draw(rng)"
    elif isinstance(model, Layer):
        advice = f"; write Model({model!r}, ...)"
    raise ModelError(
        Caller(caller), Argument("model", model), " must be a Model", InPython(advice), "."
    )


def _refuse_unknown_change(name: str, value: Any, known: Iterable[str]) -> NoReturn:
    refuse_unsupported_features(None, {name: value})
    advice: str = "to change a layer, give a new one."
    if near := difflib.get_close_matches(name, known, n=1, cutoff=0.7):
        advice = Message("did you mean ", Argument(near[0]), "?")
    raise ModelError(Caller("Model.replace"), f"a model has no argument {name!r}; ", advice)


def _check_layers(layers: tuple[Any, ...]) -> None:
    if not layers:
        raise ModelError(
            _CALLER,
            "give at least one layer",
            InPython(", as in Model(Global(rate=2.0), n=1000)"),
            ".",
        )
    for layer in layers:
        if not isinstance(layer, Layer):
            advice = InPython(
                " List the layers one by one, wrap a graph as Network(graph, p=...), and give n, "
                "period and the rest by keyword."
            )
            raise ModelError(_CALLER, Value(layer), " is not a layer.", advice)
    if len(layers) > 1 and any(isinstance(layer, Thresholds) for layer in layers):
        raise ModelError(_CALLER, "Thresholds stands alone; it cannot be joined with other layers.")


def _name(layer: Layer) -> str:
    return layer.name or type(layer).__name__.lower()


def _with_replacements(old: list[Layer], new: tuple[Layer, ...]) -> tuple[Layer, ...]:
    """The old layers, with each new one in place of the one that has its name or kind."""
    _check_layers(tuple(old))
    replacements: dict[int, Layer] = {}
    for layer in new:
        _check_layers((layer,))
        matches = [k for k, other in enumerate(old) if _name(other) == _name(layer)]
        if len(matches) != 1 or matches[0] in replacements:
            raise ModelError(
                Caller("Model.replace"),
                f"{layer!r} must match exactly one of the layers "
                f"{list(map(_name, old))} by its name or kind. Otherwise give all as ",
                Argument("layers", Placeholder("[...]")),
                ".",
            )
        replacements[matches[0]] = layer
    return tuple(replacements.get(k, layer) for k, layer in enumerate(old))
