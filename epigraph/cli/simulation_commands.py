"""The work of `epigraph run` and `network`: from their input to a `Result`."""

import logging
import re
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

import epigraph as eg
from epigraph.cli import answers, network_input
from epigraph.cli.option_values import parse_period
from epigraph.cli.options import column
from epigraph.cli.output_folder import check_folder
from epigraph.cli.question_options import take_questions
from epigraph.cli.result import Result
from epigraph.errors import InputError
from epigraph.study_files import Simulation, as_label, read_questions, starting_strength

CONNECT_SECONDS = 10.0
_SIMULATION = ("runs", "rng", "major", "workers")


def run(
    study: str,
    r0: float | None,
    out: str | None,
    theory: bool,
    scheduler: str | None,
    **options: Any,
) -> Result:
    """`epigraph run`."""
    declared = eg.read_study(study)
    typed = take_questions(options)
    if "by" in typed:
        typed["by"] = column(typed["by"])
    settings = dict(declared.options)
    if scheduler is not None:
        settings.pop("workers", None)
    settings |= _given(options)
    changes = _given({"r0": r0})
    result = Result("run", study, {}, declared.title, declared.text)
    check_folder(out, "sweep" if declared.grid else "simulation", [*declared.asked, *typed])
    if declared.grid:
        if typed:
            raise InputError(
                f"--{next(iter(typed))} cannot be combined with a grid; run one of its points."
            )
        result.parameters = list(declared.grid[0])
        if changes and {"r0", "r_star"} & set(result.parameters):
            raise InputError("The study's grid already sets R0 or R*; leave out --r0.")

        def make_model(**point: Any) -> eg.Model:
            model = declared.model(**point, **changes)
            result.first_model = result.first_model or model
            return model

        result.model_at = lambda number: make_model(**declared.grid[number])
        with _cluster(scheduler) as executor:
            result.sweep = eg.sweep(
                make_model,
                declared.grid,
                **settings,
                executor=executor,
                theory=theory,
                out=out,
            )
    else:
        model, result.questions = declared.prepare(changes, typed)
        _simulate(result, model, theory, scheduler, settings)
    result.inputs = declared.inputs
    return result


def network(
    file: str,
    strength: dict[str, float],
    period: str,
    initial: int | None,
    index_cases: tuple[str, ...],
    immune: int,
    out: str | None,
    theory: bool,
    scheduler: str | None,
    **options: Any,
) -> Result:
    """`epigraph network`. The options that do not concern simulation go to the reader."""
    typed = take_questions(options)
    check_folder(out, "simulation", typed)
    settings = _given({key: options.pop(key) for key in _SIMULATION})
    infectious, r0 = parse_period(period), strength.get("r0")
    edges, columns, by = network_input.read(file, by=typed.get("by"), **options)
    weight = None if options["weight"] is False or (edges.weights == 1).all() else edges.weight_name
    start: dict[str, Any] = strength if r0 is None else starting_strength(infectious, edges)
    model = eg.Model(eg.Network(edges, weight, **start), period=infectious)
    listed = [as_label(case, model.population) for case in index_cases]
    model = model.replace(initial=listed or initial or 1, immune=immune)
    asked = read_questions({}, typed | _given({"by": by}), model, columns)
    if r0 is not None:
        model = eg.theory.calibrate(model, r0=r0, before_immunity=True, rng=0)
        asked = replace(asked, model=model)
    notes = list(edges.notes)
    if weight and "p" in strength and edges.weights.size:
        rates = infectious.pair_rate(strength["p"]) * np.quantile(edges.weights, [0, 1])
        low, high = infectious.contact_probability(rates)
        notes.append(
            f"p = {strength['p']:g} holds at weight 1, so the pairs have p from {low:.3g} to "
            f"{high:.3g}; --unweighted gives all the same"
        )
    result = Result("network", file, {file: notes} | columns.notes(), questions=asked)
    _simulate(result, model, theory, scheduler, settings)
    return result


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _simulate(
    result: Result, model: eg.Model, theory: bool, scheduler: str | None, settings: dict[str, Any]
) -> None:
    with _cluster(scheduler) as executor:
        result.outbreaks = runs = eg.simulate(model, **settings, executor=executor)
        if result.questions is not None:
            machine = {"workers": settings.get("workers"), "executor": executor}
            simulation = Simulation(runs, settings.get("major"), machine)
            result.answers = answers.answer(result.questions, simulation)
    result.model = model
    if theory:
        result.theory = eg.theory.summary(model, rng=result.outbreaks.seed)
        if eg.exact.is_cheap(model):
            result.exact = eg.exact.final_size(model)


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    """A Dask client for `--scheduler`, or None."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; install epigraph[cluster].") from None
    if not re.fullmatch(r"(\w+://)?\S+:\d+/?", address):
        raise InputError(f"--scheduler {address!r} must be an address, as in tcp://HOST:8786.")
    # Dask logs each failed attempt with a traceback; one message is enough.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    try:
        with client:
            yield client
    except (OSError, CancelledError, distributed.KilledWorker) as error:
        raise InputError(f"The cluster at {address} did not finish the work: {error!r}") from None
