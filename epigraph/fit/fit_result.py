"""A maximum-likelihood fit: estimates, their uncertainty, and the model that they make."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import special

from epigraph.display import as_html, for_json
from epigraph.errors import InputError, ModelError, warn
from epigraph.fit import printing
from epigraph.fit.goodness import Goodness, chi_square, pearson
from epigraph.fit.likelihood import Cells, Columns, Likelihood, estimate_names
from epigraph.fit.likelihood_surface import Surface
from epigraph.fit.renamed_attributes import renamed
from epigraph.messages import (
    Argument,
    Caller,
    InPython,
    Message,
)
from epigraph.model import Model, ReadOnly, checks

if TYPE_CHECKING:
    import pandas as pd

_LOGLIK_SLACK = 1e-3
"""A special case may seem to fit better by this much, as each maximum is only found numerically."""

_CAPTIONS = {
    "secondary_attack": "The crude secondary attack rate, and the fitted probability that a case "
    "infects one given housemate, by household size:",
    "tests": "Likelihood-ratio tests, each of the fit against one without the term:",
    "groups": "Cases by group, leaving out known index cases:",
}


class Fit(ReadOnly):
    """What the functions of `fit` return. It prints as a report."""

    kind: str
    """The name of the function in `fit` that made it, such as "households"."""
    method: str
    """Which likelihood was used."""
    loglik: float
    """The largest log-likelihood, without multinomial constants."""
    params: dict[str, float]
    """The estimates, by name; NaN for what the data cannot identify."""
    unidentified: tuple[str, ...]
    """The names about which the data say nothing."""
    on_boundary: tuple[str, ...]
    """The names whose estimate is at an end of its range, so that the interval is one-sided."""

    def __init__(self, likelihood: Likelihood) -> None:
        surface = Surface(likelihood, likelihood.start)
        self._likelihood = likelihood
        self._surface = surface
        self.kind = likelihood.kind
        self.method = likelihood.method
        self.loglik = surface.max_loglik
        self._n_parameters = surface.flat.count(False)
        quantities = likelihood.quantities()
        if not 0 < self._n_parameters <= likelihood.freedom:
            names = [name for name, x in quantities.items() if x.parameter is not None]
            raise InputError(
                Caller(f"fit.{self.kind}"),
                f"the data ({likelihood.data}) cannot identify ",
                estimate_names(names, " or "),
                ": different values fit equally well. It takes more varied data, such as larger "
                "groups, or fewer parameters.",
            )
        params = {}
        unidentified = []
        on_boundary = []
        for name, (value, k) in quantities.items():
            if any(surface.flat) if k is None else surface.flat[k]:
                unidentified.append(name)
                params[name] = math.nan
                continue
            params[name] = float(value(surface.peak))
            # A quantity that depends on both parameters is at an end of its range if the first is.
            if surface.peak[0 if k is None else k] in (0, math.inf):
                on_boundary.append(name)
        self.unidentified = tuple(unidentified)
        self.on_boundary = tuple(on_boundary)
        self.params = params
        self._issue([*likelihood.warnings(surface.peak), *self._unidentified_warnings()])

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Releases up to 0.3.1 pickled these under other names.
        new_names = {"_doubts": "_warnings", "_parameters": "_n_parameters"}
        super().__setstate__(renamed(state, new_names))

    def _unidentified_warnings(self) -> list[Message]:
        if not self.unidentified:
            return []
        return [Message("The data cannot identify ", estimate_names(self.unidentified), ".")]

    def _issue(self, warnings: list[Message]) -> None:
        """Issue the fit's warnings, and keep them for `notes`."""
        self._warnings = tuple(warnings)
        for warning in warnings:
            warn(Caller(f"fit.{self.kind}"), warning)

    @cached_property
    def stderr(self) -> dict[str, float]:
        """Standard errors, from the observed information; NaN on a boundary."""
        quantities = self._likelihood.quantities()
        return {name: self._surface.stderr(*quantity) for name, quantity in quantities.items()}

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% profile-likelihood intervals, by name."""
        return {name: self.interval(name) for name in self.params}

    def interval(self, name: str, confidence: float = 0.95) -> tuple[float, float]:
        """The values of one of `params` that a likelihood-ratio test does not reject.

        Where the estimate makes the data certain, as when nobody is infected, the bound is exact
        instead: beyond it, the data have a probability under 1 − `confidence`.

        Parameters
        ----------
        name
            A key of `params`.
        confidence
            The level, between 0 and 1.

        Returns
        -------
        tuple of float
            The two ends. A quantity that the data cannot identify gets the range that they allow,
            often its whole range; or NaN, if it depends on both parameters of a fit with two.
        """
        if name not in self.params:
            raise ModelError(
                Caller("Fit.interval"),
                Argument("name", name),
                f" must be one of {', '.join(self.params)}.",
            )
        if not (checks.is_real(confidence) and 0 < confidence < 1):
            raise ModelError(
                Caller("Fit.interval"),
                Argument("confidence", confidence),
                " must be between 0 and 1, such as 0.95.",
            )
        return self._profile_interval(name, self._loglik_drop(confidence))

    def _loglik_drop(self, confidence: float) -> float:
        """How far the log-likelihood falls to the ends of an interval."""
        if self._certain:  # the exact bound, where the data have the probability 1 − confidence
            return -math.log1p(-confidence)
        return special.chdtri(1, 1 - confidence) / 2  # by Wilks's theorem

    @property
    def _certain(self) -> bool:
        """Whether the estimate gives the data a probability of 1."""
        return bool(self.on_boundary) and abs(self.loglik) < 1e-9

    def _profile_interval(self, name: str, drop: float) -> tuple[float, float]:
        value, k = self._likelihood.quantities()[name]
        if k is None and name in self.unidentified:
            return math.nan, math.nan
        low, high = self._surface.profile_interval(value, k, drop)
        return float(low), float(high)

    @property
    def aic(self) -> float:
        """Akaike's criterion, to choose between fits to the same data: lower is better."""
        return 2 * self._n_parameters - 2 * self.loglik

    def likelihood_ratio(self, smaller: "Fit") -> Goodness:
        """Test this fit against a special case of it, fitted to the same data.

        Where the special case lies at the end of a range, as no outside infection or a constant
        period do, the p-value is on the safe side: about twice too large for one parameter.

        Parameters
        ----------
        smaller
            The fit with fewer parameters.

        Returns
        -------
        Goodness
            The `statistic`, twice the gain in log-likelihood; its `degrees_of_freedom`; and the
            `p_value`.
        """
        caller = Caller("Fit.likelihood_ratio")
        if not isinstance(smaller, Fit) or smaller.kind != self.kind:
            raise ModelError(
                caller,
                Argument("smaller"),
                " must be another ",
                InPython(f"result of fit.{self.kind}", otherwise="fit to the same kind of data"),
                ".",
            )
        if not self._same_data(smaller):
            raise ModelError(
                caller, "the two fits must have the same data, index cases and truncation."
            )
        freedom = self._n_parameters - smaller._n_parameters
        gain = self.loglik - smaller.loglik
        if freedom <= 0 or gain < -_LOGLIK_SLACK or not self._contains(smaller):
            raise ModelError(
                caller,
                Argument("smaller"),
                " must be a special case of this fit, with fewer parameters; it has "
                f"{smaller._n_parameters} against {self._n_parameters}.",
                InPython(" Call this on the larger fit, or else compare their aic."),
            )
        return chi_square(2 * max(gain, 0.0), freedom)

    def _same_data(self, other: Self) -> bool:
        mine, theirs = (x.table.drop(columns="expected") for x in (self, other))
        return bool(mine.equals(theirs))

    def _contains(self, other: Self) -> bool:
        """Whether another fit to the same data is a special case of this one."""
        return self._likelihood.contains(other._likelihood)

    @cached_property
    def model(self) -> Model:
        """The fitted epidemic, ready for `simulate`, `theory` or `exact`."""
        self._require_identified()
        return self._likelihood.model(self._surface.peak)

    def _require_identified(self) -> None:
        if self.unidentified:
            raise InputError(
                Caller(f"fit.{self.kind}"),
                "the data cannot identify ",
                estimate_names(self.unidentified),
                ", so they give no model",
                InPython("; see .params and .intervals for what they do say"),
                ".",
            )

    @cached_property
    def law(self) -> Any:
        """The final size's fitted distribution, for `outbreak` and `minor_outbreaks`; else None."""
        return self._likelihood.law(self._surface.peak)

    @cached_property
    def _cells(self) -> Cells:
        return self._likelihood.cells(self._surface.peak)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each cell of the data, ending with the columns `observed` and `expected`."""
        import pandas as pd

        return pd.DataFrame(self._cells.columns)

    @property
    def secondary_attack(self) -> "pd.DataFrame | None":
        """For `households` and `line_list`, a row for each household `size`; else None.

        `crude_rate` is the share of `contacts` who were `infected`, in the `households` with a
        case. It counts later generations and outside infection too. `probability`, with its 95%
        interval from `low` to `high`, is the fitted chance that a case infects one given housemate.
        """
        import pandas as pd

        return None if self._secondary is None else pd.DataFrame(self._secondary)

    @cached_property
    def _secondary(self) -> Columns | None:
        crude = self._likelihood.crude_attack_rates()
        if crude is None:
            return None
        fitted = [self._transmission_probability(size) for size in crude["size"].tolist()]
        probability, low, high = np.array(fitted).reshape(-1, 3).T
        return crude | {"probability": probability, "low": low, "high": high}

    def _transmission_probability(self, size: int) -> tuple[float, float, float]:
        """The chance of infecting one housemate, and the ends of its interval."""
        low, high = self.intervals["household_escape"]
        return 1 - self.params["household_escape"], 1 - high, 1 - low

    @property
    def _extra_tables(self) -> dict[str, Columns]:
        found = self._secondary
        return {"secondary_attack": found} if found and found["size"].size else {}

    @property
    def tables(self) -> "dict[str, pd.DataFrame]":
        """The report's tables after `table`: those of `secondary_attack`, `tests` and `groups`."""
        import pandas as pd

        return {name: pd.DataFrame(columns) for name, columns in self._extra_tables.items()}

    @cached_property
    def goodness(self) -> Goodness:
        """Pearson's test of `table`, with neighbouring cells pooled until five are expected."""
        return pearson(self._cells, self._n_parameters)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the estimates should know."""
        notes = list(self._warnings)
        if self.on_boundary:
            names = estimate_names(self.on_boundary)
            notes.append(Message("On the boundary, so with a one-sided interval: ", names, "."))
        return (*notes, *self._likelihood.notes)

    def to_dict(self) -> dict[str, Any]:
        """Everything in the report, safe for JSON: NaN and infinity become None."""
        estimates = {
            name: {
                "estimate": value,
                "stderr": self.stderr[name],
                "interval": self.intervals[name],
                "identified": name not in self.unidentified,
                "on_boundary": name in self.on_boundary,
            }
            for name, value in self.params.items()
        }
        found = {
            "kind": self.kind,
            "method": self.method,
            "data": self._likelihood.data,
            "params": estimates,
            "confidence": 0.95,
            "loglik": self.loglik,
            "aic": self.aic,
            "goodness": self.goodness,
            "table": _records(self._cells.columns),
            **{name: _records(columns) for name, columns in self._extra_tables.items()},
            "notes": [str(note) for note in self.notes],
        }
        return for_json(found)

    def _report(self) -> list[printing.ReportBlock]:
        """Paragraphs and tables, in order."""
        estimates = [["", "estimate", "std. error", "95% interval"]]
        for name, value in self.params.items():
            low, high = self.intervals[name]
            interval = "" if math.isnan(low) else f"{low:.5g} to {high:.5g}"
            error = "" if math.isnan(self.stderr[name]) else f"{self.stderr[name]:#.2g}"
            estimate = "unknown" if math.isnan(value) else f"{value:.5g}"
            estimates.append([name, estimate, error, interval])
        blocks = [
            f"Fit to {self._likelihood.data}: {self.method}.",
            estimates,
            f"Log-likelihood {self.loglik:.4f}; AIC {self.aic:.2f}; {self.goodness}.",
            *printing.table(self._cells.columns, ".table"),
        ]
        for name, columns in self._extra_tables.items():
            blocks += [_CAPTIONS[name], *printing.table(columns, f".tables[{name!r}]")]
        return [*blocks, *self.notes]

    def __repr__(self) -> str:
        return printing.as_text(self._report())

    def _repr_html_(self) -> str:
        return as_html(self._report())


def _records(columns: Columns) -> list[dict[str, Any]]:
    rows = zip(*(x.tolist() for x in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
