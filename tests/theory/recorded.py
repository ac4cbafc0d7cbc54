"""Every theory function's values on a wide set of models, to hold a change of the code against.

The other tests show that the values are right. After a change that is meant to alter some,
`python -m tests.theory.recorded` lists the differences and writes the record anew.
"""

import json
import warnings
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import stats

import epigraph as eg
from epigraph import theory
from tests.theory.families import FAMILIES, with_listed_start

RECORD = Path(__file__).with_name("recorded.json")
SAMPLING = {"rng": 1, "samples": 2000}
N = 600


def _club(**options):
    return eg.Model(eg.Network(nx.karate_club_graph(), "weight", pair_rate=0.15), **options)


def _severe(*layers, **options):
    return eg.Model(*layers, eg.Global(rate=5), period=eg.Gamma(3), **options)


MODELS = {name: partial(family, N) for name, family in FAMILIES.items()}
MODELS |= {
    f"{name}; listed start": lambda family=family: with_listed_start(family(N), 2)
    for name, family in FAMILIES.items()
}
MODELS |= {
    f"{name}; subcritical": lambda name=name: FAMILIES[name](N).scaled(0.3).replace(initial=12)
    for name in ("homogeneous", "mixing", "households", "circle", "configuration", "lattice")
}
MODELS |= {
    "Reed-Frost": lambda: eg.Model(eg.Global(p=0.002), n=1001, initial=3),
    "heavy-tailed period": lambda: eg.Model(eg.Global(rate=1), n=N, period=stats.pareto(1.5)),
    "power-law degrees": lambda: eg.Model(eg.Configuration(stats.zipf(2.5), 10**6, p=0.6)),
    "large households": lambda: eg.Model(eg.Households({20: 500}, rate=0.8), eg.Global(rate=0.6)),
    "households alone": lambda: eg.Model(eg.Households({3: 50, 5: 30}, p=0.3), initial=[0, 1]),
    "more people than samples": lambda: FAMILIES["overlapping groups"](6000),
    "severe": lambda: _severe(n=300, immune=30),
    "severe, households": lambda: _severe(eg.Households({2: 60, 3: 60}, rate=1)),
    "severe, circle, immune": lambda: _severe(eg.Circle(120, rate=1), immune=10),
    "severe, unequal": lambda: _severe(
        eg.Households({3: 100}, rate=1), susceptibility=[0.8, 1.2] * 150, initial=[4]
    ),
    "network": _club,
    "network, listed": lambda: _club(initial=[0], immune=[33], period=eg.Exponential()),
    "tree": lambda: eg.Model(eg.Network(nx.balanced_tree(2, 3), p=0.6), initial=2, immune=3),
}

_SAMPLED = (
    "attack_rate attack_rate_by_type clump_size critical_p critical_vaccination giant_component "
    "local_normal_limit normal_limit outbreak_probability poisson_limit r0 r_after r_star summary "
    "susceptibility_set_size final_size"
)
_PLAIN = (
    "compound_poisson_limit degree_law generations localities poisson_conditions "
    "r0_mean_degree r_global risk survivor_profile"
)
CALLS = {name: partial(getattr(theory, name), **SAMPLING) for name in _SAMPLED.split()}
CALLS |= {name: getattr(theory, name) for name in _PLAIN.split()}
CALLS |= {
    "calibrate": lambda model: theory.r_global(theory.calibrate(model, r0=1.4, **SAMPLING)),
    "crossover_p": lambda model: theory.crossover_p(4),
    "generation_size": partial(theory.generation_size, t=2, largest=200),
    "global_rate_for_survivors": partial(theory.global_rate_for_survivors, survivors=0.5),
    "isolated": lambda model: [
        getattr(theory.isolated(model, runs=5, rng=1), name)
        for name in ("mean", "variance", "bound", "coupling")
    ],
    "minor_outbreak": partial(theory.minor_outbreak, largest=20, **SAMPLING),
    "offspring": partial(theory.offspring, largest=20),
    "offspring, index case": partial(theory.offspring, index_case=True, largest=20),
    "risk_function": partial(theory.risk_function, pressure=[0, 0.4]),
    "vaccinate": lambda model: theory.r_global(theory.vaccinate(model, 0.3, efficacy=0.8, rng=1)),
    "degree_law, size-biased": partial(theory.degree_law, size_biased=True),
    "normal_limit, independent": partial(theory.normal_limit, independent=True, **SAMPLING),
    "poisson_limit, strong": partial(theory.poisson_limit, mean="strong"),
    "poisson_limit, general": partial(theory.poisson_limit, mean="general"),
    "critical_vaccination, leaky": partial(CALLS["critical_vaccination"], efficacy=0.9, leaky=True),
}
CALLS |= {
    f"critical_vaccination, {name}": partial(CALLS["critical_vaccination"], strategy=name)
    for name in ("households", "equalising", "degree")
}


def _numbers(result):
    """A result as a flat list; a long array stands there by its two ends and its mean."""
    if isinstance(result, theory.Estimate):
        return [result, result.stderr]
    if np.isscalar(result):
        return [result]
    if hasattr(result, "probabilities"):
        table = result.probabilities
        return [result.start, table.max(), table.sum(), result.values @ table]
    if hasattr(result, "cdf"):
        return [result.mean(), result.var()]
    if hasattr(result, "tail_term"):
        return _numbers([result.slow_variation, result.tail_term, result.strong_term])
    if isinstance(result, np.ndarray):
        return [result[0], result[-1], result.mean()]
    items = result.values() if hasattr(result, "values") else result
    return [number for item in items for number in _numbers(item)]


def outcome(call, model):
    """The numbers that a call gives, after "warns" if it does; or the name of its error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", eg.EpigraphWarning)
        try:
            numbers = [float(f"{x:.11g}") for x in _numbers(call(model))]
        except eg.EpigraphError as error:
            return ["refuses" if isinstance(error, eg.NoTheoryError) else "rejects"]
    values = [x if np.isfinite(x) else str(x) for x in numbers]
    return ["warns", *values] if caught else values


def outcomes(name):
    """The outcome of every call on one of the models."""
    model = MODELS[name]()
    return {label: outcome(call, model) for label, call in CALLS.items()}


def differences(found, recorded):
    """The calls whose outcomes differ by more than rounding errors."""

    def same(a, b):
        words = isinstance(a, str) or isinstance(b, str)
        return a == b if words else np.isclose(a, b, rtol=1e-8, atol=1e-11)

    return {
        label: (new, old)
        for label, new in found.items()
        if len(old := recorded.get(label, [])) != len(new) or not all(map(same, new, old))
    }


if __name__ == "__main__":
    before = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    lines = []
    for name in MODELS:
        found = outcomes(name)
        for label, (new, old) in differences(found, before.get(name, found)).items():
            print(f"{name}: {label}: {old} -> {new}")
        lines.append(f"{json.dumps(name)}:{json.dumps(found, separators=(',', ':'))}")
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
