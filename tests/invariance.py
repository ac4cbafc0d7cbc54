"""One epidemic in several descriptions, and every public question put to each.

`Epidemic.random` makes a description. Each of `CHANGES` rewrites it in a way that should not
matter, and `disagreements` lists the questions whose answers then differ beyond their errors.
"""

import contextlib
import dataclasses
import itertools
import json
from functools import cache
from typing import NamedTuple

import networkx as nx
import numpy as np
from click.testing import CliRunner

import epigraph as eg
from epigraph import theory
from epigraph.cli import main
from epigraph.errors import held_warnings
from tests.support import SIGMAS

STRUCTURES = [
    ("homes", "global"),
    ("homes", "work"),
    ("network",),
    ("homes", "mixing"),
    ("homes", "work", "global"),
    ("circle", "global"),
    ("homes", "network"),
    ("network", "global"),
    ("homes", "configuration"),
    ("configuration",),
    ("mixing",),
    ("homes",),
]
RUNS, SAMPLES = 400, 10_000


@dataclasses.dataclass(frozen=True)
class Epidemic:
    """A model as plain data. Person k of the description stands at `places[k]` in the model."""

    layers: tuple  # (kind, name, structure, keyword of the strength, its value)
    shape: float  # of the period; infinite for a constant one
    initial: object
    immune: object
    susceptibility: object
    places: np.ndarray
    mean_period: float = 1.0
    named: bool = False
    homes_as_groups: bool = False
    nudged: bool = False

    @classmethod
    def random(cls, seed, n=1200):
        random = np.random.default_rng(seed)
        kinds = STRUCTURES[seed % len(STRUCTURES)]
        layers = tuple(_random_layer(kind, n, random, 2.6 / len(kinds)) for kind in kinds)
        order = random.permutation(n)
        return cls(
            layers=layers,
            shape=random.choice([np.inf, 1.0, 3.0]),
            initial=[1, 1, order[:2]][random.integers(3)],
            immune=[0, 0, n // 10, order[2 : 2 + n // 10]][random.integers(4)],
            susceptibility=[None, None, random.choice([0.6, 1.4], n)][random.integers(3)],
            places=np.arange(n),
        )

    @property
    def n(self):
        return self.places.size

    def labels(self, people):
        """What the model calls some people of the description."""
        places = self.places[people].tolist()
        return [f"p{self.n - k}" for k in places] if self.named else places

    def each(self, values):
        """A per-person argument: a list, or if people are named a dict in another order."""
        if self.named:
            backwards = np.arange(self.n)[::-1]
            return dict(zip(self.labels(backwards), values[backwards].tolist(), strict=True))
        return values[np.argsort(self.places)]

    def model(self):
        mean = self.mean_period
        model = eg.Model(
            *(self._layer(*layer) for layer in self.layers),
            period=eg.Constant(mean) if self.shape == np.inf else eg.Gamma(self.shape, mean),
            initial=self.initial if np.isscalar(self.initial) else self.labels(self.initial),
            immune=self.immune if np.isscalar(self.immune) else self.labels(self.immune),
            susceptibility=None if self.susceptibility is None else self.each(self.susceptibility),
            people=self.labels(np.argsort(self.places)),
        )
        return self.with_less_contact(model, 0.999) if self.nudged else model

    def with_less_contact(self, model, factor):
        """The model with the contacts of a third of the people scaled, in every local layer."""
        for layer in model.layers:
            if layer.local:
                people = self.labels(np.arange(0, self.n, 3))
                model = model.scale_contacts(factor, of=people, layer=layer.name)
        return model

    def _layer(self, kind, name, structure, keyword, value):
        strength = {keyword: value if keyword == "p" else value / self.mean_period, "name": name}
        if kind == "homes" and not self.homes_as_groups:
            return eg.Households(np.bincount(structure), **strength)
        if kind in ("homes", "work"):
            return eg.Groups(self.each(structure), **strength)
        if kind == "circle":
            return eg.Circle(self.n, **strength)
        if kind == "global":
            return eg.Global(**strength)
        if kind == "configuration":
            return eg.Configuration(structure[np.argsort(self.places)], **strength)
        if kind == "mixing":
            types, matrix = structure
            return eg.Mixing(self.each(types), matrix * strength["rate"], name=name)
        graph = nx.empty_graph(self.labels(np.argsort(self.places)))
        ends, weights = structure
        graph.add_weighted_edges_from(zip(*map(self.labels, ends), weights, strict=True))
        return eg.Network(graph, "weight", **strength)


def _random_layer(kind, n, random, contacts):
    """A layer in which a case makes about so many contacts."""
    keyword = str(random.choice(["rate", "pair_rate", "p"]))
    structure, neighbours = None, {"homes": 2.5, "work": 7, "circle": 2, "global": n}.get(kind, 4)
    if kind == "homes":
        structure = np.arange(n).repeat(random.integers(1, 6, n))[:n]
    elif kind == "work":
        structure = random.permutation(n) // min(8, n // 2)
    elif kind == "network":
        edges = np.transpose(nx.gnm_random_graph(n, 2 * n, seed=random).edges)
        structure = edges, random.choice([0.5, 1.5] if random.random() < 0.5 else [1.0], 2 * n)
    elif kind == "configuration":
        structure, keyword = 2 * random.integers(1, 4, n), "p" if keyword == "p" else "pair_rate"
    elif kind == "mixing":
        structure, keyword = (np.arange(n) % 2, np.array([[0.9, 0.3], [0.3, 0.5]])), "rate"
    value = contacts if keyword == "rate" else contacts / neighbours
    return kind, kind, structure, keyword, -np.expm1(-value) if keyword == "p" else value


def _reordered(epidemic):
    places = np.random.default_rng(1).permutation(epidemic.n)
    if any(kind == "circle" for kind, *_ in epidemic.layers):
        places = np.roll(np.arange(epidemic.n)[::-1], 7)
    return dataclasses.replace(epidemic, places=places, homes_as_groups=True)


def _split(epidemic):
    """The first layer as two, whose rates add up to its own."""
    kind, name, structure, keyword, value = epidemic.layers[0]
    if kind == "configuration":  # two of those are two graphs
        return epidemic
    if keyword == "p":
        keyword, value = "pair_rate", epidemic.model().period.pair_rate(value)
    first = kind, name, structure, keyword, 0.3 * value
    second = kind, f"more {name}", structure, keyword, 0.7 * value
    return dataclasses.replace(epidemic, layers=(first, *epidemic.layers[1:], second))


class Change(NamedTuple):
    apply: object
    tolerance: float = 1e-6
    """How far the true answers may differ, as a share."""
    may_refuse: bool = False
    """Whether a formula may cover only one of the two descriptions."""


CHANGES = {
    "relabelled": Change(lambda x: dataclasses.replace(x, named=True)),
    "reordered": Change(_reordered),
    "another unit of time": Change(lambda x: dataclasses.replace(x, mean_period=7.0)),
    "households as groups": Change(lambda x: dataclasses.replace(x, homes_as_groups=True)),
    "a factor of 0.999": Change(lambda x: dataclasses.replace(x, nudged=True), 0.01, True),
    "a layer split in two": Change(_split, may_refuse=True),
}


# A question takes the model and its description, and gives values and their standard errors.


def _estimate(function, **options):
    def ask(model, epidemic):
        value = function(model, **options)
        return value, value.stderr

    return ask


def _sampled(function, **options):
    return _estimate(function, rng=1, samples=SAMPLES, **options)


def _distribution(function, **options):
    """The first probabilities of a distribution that may rest on sampled graphs."""

    def ask(model, epidemic):
        found = function(model, rng=1, samples=SAMPLES, **options).pmf(np.arange(1, 5))
        sampled = theory.clump_size(model, rng=1, samples=1000).method.startswith("local laws me")
        # People in one clump are not independent, which doubles the binomial error at most.
        return found, 2 * np.sqrt(found * (1 - found) / SAMPLES) if sampled else 0

    return ask


def _from_intervals(table, name):
    return table[name].to_numpy(), (table[f"{name}_high"] - table[f"{name}_low"]).to_numpy() / 3.92


def _mean(samples):
    return samples.mean(axis=0), samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def _of_some_people(values, epidemic):
    places = epidemic.places[:: max(epidemic.n // 6, 1)]
    stderr = getattr(values, "stderr", None)
    return np.asarray(values)[places], 0 if stderr is None else stderr[places]


def _groups(epidemic):
    return epidemic.each(np.arange(epidemic.n) * 3 // epidemic.n)


def _person(epidemic):
    listed = [x for x in (epidemic.initial, epidemic.immune) if not np.isscalar(x)]
    return epidemic.labels(np.setdiff1d(np.arange(epidemic.n), np.concatenate([[], *listed]))[:1])


def _calibrated(model, epidemic):
    """R0 on fresh samples, after calibration to it and then a weakening."""
    calibrated = theory.calibrate(model, r0=2.0, rng=1, samples=SAMPLES)
    value = theory.r0(calibrated.scaled(0.8), rng=2, samples=SAMPLES)
    return value, np.hypot(value.stderr, value.stderr) + 1e-4 * bool(value.stderr)


def _normal_limit(model, epidemic):
    found = theory.summary(model, rng=1, samples=SAMPLES)
    if "final_size_std" not in found:
        raise eg.NoTheoryError(found.not_applicable["final_size_std"])
    values = [found["final_size_mean"], found["final_size_std"]]
    return values, np.array([x.stderr for x in values])


def _percolation_in_p(model, epidemic):
    layer = model.layers[-1 if "more" not in model.layers[-1].name else -2]
    if not layer.strength or f"more {layer.name}" in model.layer_names:
        raise eg.NoTheoryError("No one p stands for this layer.")
    p = 1.5 / epidemic.n if layer.name == "global" else 0.3
    return _mean(eg.percolation(model, [p / 2, p], layer=layer.name, runs=RUNS, rng=1).final_size)


def _routes(model, epidemic):
    routes = eg.simulate(model, RUNS // 4, rng=1).routes(by=_groups(epidemic))
    return _from_intervals(routes, "share")


def _scenarios(model, epidemic):
    scenarios = {
        "now": model,
        "less": epidemic.with_less_contact(model, 0.5),
        "doses": eg.Vaccination(model, share=0.2, efficacy=0.6, leaky=True),
    }
    return _from_intervals(eg.compare_scenarios(scenarios, RUNS, rng=1), "mean_final_size")


def _choice(function):
    """What some chosen people are worth. Which people is chance, where several are as good."""

    def ask(model, epidemic):
        among = epidemic.labels(np.arange(epidemic.n))
        among = [x for x in among if np.isscalar(model.immune) or x not in model.immune][:3]
        return _from_intervals(function(model, 3, RUNS, among=among, rng=1).tail(1), "value")

    return ask


def _doses(model, epidemic):
    strategies = ["random", "degree", "acquaintance"] if model.networks else ["random"]
    table = eg.compare_vaccination(
        model, doses=epidemic.n // 5, strategies=strategies, runs=RUNS, rng=1
    )
    return _from_intervals(table, "mean_final_size")


def _known_case(model, epidemic):
    found = eg.condition(model, _person(epidemic), runs=RUNS, rng=1).probability
    return found.estimate, (found.high - found.low) / 3.92


def _sizes(function, **options):
    return lambda model, x: _mean(function(model, *_person(x), RUNS, rng=1, **options).sizes)


LIMITS = {
    "r0": _sampled(theory.r0),
    "r_star": _sampled(theory.r_star),
    "r_global": _estimate(theory.r_global),
    "r0_mean_degree": _estimate(theory.r0_mean_degree),
    "r_after": _sampled(theory.r_after),
    "outbreak_probability": _sampled(theory.outbreak_probability),
    "attack_rate": _sampled(theory.attack_rate),
    "giant_component": _sampled(theory.giant_component),
    "critical_p": _sampled(theory.critical_p),
    "critical_vaccination": _sampled(theory.critical_vaccination),
    "equalising": _sampled(theory.critical_vaccination, strategy="equalising", layer="homes"),
    "calibrate": _calibrated,
    "normal limit": _normal_limit,
    "clump_size": _distribution(theory.clump_size),
    "susceptibility_set_size": _distribution(theory.susceptibility_set_size),
    "minor_outbreak": _distribution(theory.minor_outbreak),
}
QUESTIONS = LIMITS | {
    "degree_law": lambda model, x: (theory.degree_law(model).pmf(np.arange(6)), 0),
    "isolated": lambda model, x: (theory.isolated(model).mean, 0),
    "poisson_limit": lambda model, x: (theory.poisson_limit(model).mean(), 0),
    "theory.risk": lambda model, x: _of_some_people(theory.risk(model), x),
    "exact": lambda model, x: (eg.exact.final_size(model).pmf(np.arange(1, 13)), 0),
    "simulate": lambda model, x: _mean(eg.simulate(model, RUNS, rng=1).final_size),
    "risk": lambda model, x: _of_some_people(eg.simulate(model, RUNS, rng=1).risk, x),
    "by": lambda model, x: _from_intervals(
        eg.simulate(model, RUNS, rng=1).by(_groups(x)), "attack_rate"
    ),
    "another period": lambda model, x: _mean(
        eg.simulate(model.replace(period=eg.Gamma(0.5, x.mean_period)), RUNS, rng=1).final_size
    ),
    "routes": _routes,
    "percolation in scale": lambda model, x: _mean(
        eg.percolation(model, scale=[0.5, 1, 1.5], runs=RUNS, rng=1).final_size
    ),
    "percolation in p": _percolation_in_p,
    "compare_scenarios": _scenarios,
    "influence": lambda model, x: _of_some_people(eg.influence(model, RUNS // 4, rng=1), x),
    "spreaders": _choice(eg.spreaders),
    "sentinels": _choice(eg.sentinels),
    "compare_vaccination": _doses,
    "condition": _known_case,
    "susceptibility_set": _sizes(eg.susceptibility_set),
    "local clump": _sizes(eg.clump, local=True),
}


class Answer(NamedTuple):
    values: object = None
    stderr: object = None
    warnings: tuple = ()
    refusal: str = ""


@cache
def answers_for(seed, n):
    return answers(Epidemic.random(seed, n))


def answers(epidemic):
    """The answer to every question; among a few people, to all but those about limits."""
    model, found = epidemic.model(), {}
    for name, ask in QUESTIONS.items():
        if epidemic.n < 100 and name in LIMITS:
            continue
        with held_warnings() as warnings:
            try:
                values, stderr = ask(model, epidemic)
                found[name] = Answer(np.asarray(values, float), stderr, tuple(warnings))
            except (eg.NoTheoryError, eg.ModelError) as error:
                found[name] = Answer(refusal=str(error))
    return found


def disagreements(seed, n, change):
    """The answers that a change moves in silence, or turns into refusals without cause."""
    before, changed = answers_for(seed, n), CHANGES[change].apply(Epidemic.random(seed, n))
    assert sum(not answer.refusal for answer in before.values()) >= 14
    found = {}
    for name, new in answers(changed).items():
        old = before[name]
        if name == "another period" and change == "a layer split in two":
            continue  # a p that was split has become rates, which another period treats otherwise
        if old.refusal or new.refusal:
            agree = CHANGES[change].may_refuse or bool(old.refusal and new.refusal)
        else:
            allowed = SIGMAS * np.hypot(old.stderr, new.stderr) + 1e-9
            agree = np.isclose(new.values, old.values, CHANGES[change].tolerance, allowed).all()
            agree |= np.isnan(old.values).any() and np.isnan(new.values).any()
            agree |= bool(old.warnings or new.warnings) and CHANGES[change].may_refuse
        if not agree:
            found[name] = old, new
    return found


def assert_less_contact_never_spreads_further(seed, n):
    epidemic = Epidemic.random(seed, n)
    model = epidemic.model()
    if any(layer.local for layer in model.layers):
        models = [epidemic.with_less_contact(model, factor) for factor in (1, 0.999, 0.5, 0)]
    else:
        models = [model.scaled(factor) for factor in (1, 0.999, 0.5, 0)]
    sizes = [eg.simulate(x, RUNS, rng=1).final_size for x in models]
    assert (np.diff(sizes, axis=0) <= 0).all()  # in every run, since they share their randomness
    assert sizes[-1].mean() < sizes[0].mean()
    r0 = []
    for each in models:
        with held_warnings(), contextlib.suppress(eg.NoTheoryError):
            r0.append(theory.r0(each, rng=1, samples=SAMPLES))
    for more, less in itertools.pairwise(r0):
        assert less <= more + SIGMAS * np.hypot(more.stderr, less.stderr) + 1e-9


def _as_study(epidemic, folder):
    """The text of a study file for an epidemic whose people are numbered."""

    def value(x):
        return json.dumps(np.asarray(x).tolist())

    period = f'kind = "Gamma", shape = {epidemic.shape}, mean = 1'
    lines = [f"n = {epidemic.n}", f"runs = {RUNS}", "rng = 1"]
    lines += [f"period = {{ {period} }}"] if epidemic.shape < np.inf else []
    for name in ("initial", "immune", "susceptibility"):
        if getattr(epidemic, name) is not None:
            lines.append(f"{name} = {value(getattr(epidemic, name))}")
    for kind, name, structure, keyword, strength in epidemic.layers:
        table = {keyword: strength, "name": name, "kind": kind}
        if kind == "homes":
            table |= {"kind": "Households", "sizes": np.bincount(structure)}
        elif kind == "work":
            table |= {"kind": "Groups", "labels": structure}
        elif kind == "configuration":
            table |= {"degrees": structure}
        elif kind == "mixing":
            table |= {"types": structure[0], "rates": structure[1] * table.pop(keyword)}
        elif kind == "network":
            graph = nx.empty_graph(epidemic.n)
            graph.add_weighted_edges_from(zip(*structure[0].tolist(), structure[1], strict=True))
            nx.write_graphml(graph, folder / "contacts.graphml")
            table |= {"graph": "contacts.graphml", "weight": True}
        lines += ["[[layers]]", *(f"{key} = {value(x)}" for key, x in table.items())]
    return "\n".join(lines)


def assert_python_a_study_and_a_command_agree(seed, n, folder):
    epidemic, path = Epidemic.random(seed, n), folder / "study.toml"
    path.write_text(_as_study(epidemic, folder))
    model, study = epidemic.model(), eg.read_study(path)
    runs = eg.simulate(model, RUNS, rng=1)
    assert np.array_equal(eg.simulate(study.model(), **study.options).final_size, runs.final_size)
    printed = json.loads(CliRunner().invoke(main, ["run", str(path), "--json"]).output)
    assert printed["simulation"] == runs.summary().to_dict()
    assert printed["theory"]["results"] == theory.summary(model, rng=1).to_dict()["results"]
