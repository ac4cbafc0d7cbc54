"""One of every kind of object that a user may have pickled, and what to ask of each.

Run this file under a release to freeze its sample: `python samples.py FOLDER`. It pickles each
object twice, as it is made and after it has been used, since use fills its caches.
"""

import contextlib
import gzip
import inspect
import pickle
import sys
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats

import epigraph as eg
from epigraph import compare, exact, fit, theory

FILES = {
    "contacts.csv": "from,to,weight\nAnn,Bo,2\nBo,Cy,1\n",
    "people.csv": "id,role\nAnn,nurse\nBo,patient\nCy,patient\n",
    "matrix.csv": ",a,b\na,2,1\nb,1,3\n",
    "homes.csv": "size,cases,households\n3,1,34\n3,2,25\n3,3,275\n",
    "study.toml": 'people = "people.csv"\nby = "role"\n[[layers]]\nkind = "Network"\n'
    'graph = "contacts.csv"\nweight = "weight"\np = 0.5\n'
    '[[scenarios]]\ncontacts = { scale = 0.5, of = { role = "nurse" } }\n',
}


def _line_list():
    random = np.random.default_rng(1)
    people = pd.DataFrame({"household": np.arange(240) // 3, "index": np.arange(240) % 3 == 0})
    people["vaccinated"], people["age"] = random.random(240) < 0.5, random.choice(["a", "b"], 240)
    people["infected"] = people["index"] | (random.random(240) < 0.5 - 0.3 * people.vaccinated)
    return fit.line_list(
        people, index="index", susceptibility="vaccinated + age", vaccine="vaccinated"
    )


def make(folder):
    for name, content in FILES.items():
        (folder / name).write_text(content)
    homes = eg.Model(eg.Households({4: 50}, rate=2), eg.Global(rate=1.2), period=eg.Exponential())
    club = eg.Model(
        eg.Network(nx.karate_club_graph(), "weight", pair_rate=0.15), latent=eg.Gamma(2)
    )
    mixed = eg.Model(
        eg.Groups(np.arange(60) % 7, p=0.1),
        eg.Circle(60, {1: 1, -2: 2}, rate=0.5),
        eg.Lattice((6, 10), p=0.05),
        eg.Mixing(np.arange(60) % 2, [[0.4, 0.1], [0.1, 0.3]]),
        eg.Configuration(stats.poisson(2), p=0.1),
        period=stats.lognorm(0.5),
        immune=5,
        susceptibility=np.linspace(0.5, 1.5, 60),
    )
    plain, severe = (eg.Model(eg.Global(rate=rate), n=100) for rate in (2, 6))
    thresholds = eg.Model(eg.Thresholds(stats.gamma(2, scale=0.15)), n=50, initial=5)
    varied = eg.Model(eg.Global(rate=2), n=1000, susceptibility=[0.5, 1.5] * 500)
    circle = eg.Model(eg.Circle(2000, {-2: 1, 1: 1}, p=0.2), eg.Global(rate=2))
    runs, graph = eg.simulate(club, 20, rng=1), eg.contact_graph(club, rng=3)
    study = eg.read_study(folder / "study.toml")
    study.model()
    table = {(3, 0): 29, (3, 1): 9, (3, 2): 2, (3, 3): 2}
    models = {"homes": homes, "club": club, "mixed": mixed, "thresholds": thresholds}
    return {
        **{f"model, {name}": x for name, x in models.items()},
        **{f"runs, {name}": eg.simulate(x, 20, rng=1) for name, x in models.items()},
        **{f"graph, {name}": eg.contact_graph(x, rng=2) for name, x in models.items()},
        "local graph": eg.contact_graph(homes, rng=2).local(),
        "bow tie": graph.bow_tie(),
        "time course": graph.time_course(),
        "time courses": runs.time_courses(),
        "generations of runs": runs.generations(),
        "summary of runs": runs.summary(),
        "risk": runs.risk,
        "influence": eg.influence(club, 20, rng=1),
        "percolation": eg.percolation(club, scale=[0.5, 1, 2], runs=20, rng=1),
        "sets": eg.susceptibility_set(club, 0, 20, rng=1),
        "conditioned": eg.condition(club, [0], runs=200, rng=1),
        "vaccination": eg.Vaccination(club, doses=5, efficacy=0.5),
        "estimate": theory.r0(homes),
        "theory.summary": theory.summary(homes),
        "final_size": theory.final_size(homes),
        "normal_limit": theory.normal_limit(homes),
        "local_normal_limit": theory.local_normal_limit(plain),
        "minor_outbreak": theory.minor_outbreak(homes),
        "offspring": theory.offspring(plain),
        "theory.generations": theory.generations(plain),
        "generation_size": theory.generation_size(plain, 2),
        "clump_size": theory.clump_size(homes),
        "sampled clump_size": theory.clump_size(circle, rng=1, samples=1000),
        "isolated": theory.isolated(severe),
        "isolated in homes": theory.isolated(homes.scaled(4)),
        "poisson_limit": theory.poisson_limit(severe),
        "compound_poisson_limit": theory.compound_poisson_limit(homes.scaled(4)),
        "poisson_conditions": theory.poisson_conditions(eg.Exponential()),
        "localities": theory.localities(homes),
        "survivor_profile": theory.survivor_profile(varied),
        "exact": exact.final_size(plain),
        "exact household": exact.household(4, initial=1, p=0.3),
        "distance": compare.total_variation(exact.final_size(plain), eg.simulate(plain, rng=1)),
        "closeness": compare.relative_closeness(stats.poisson(2), stats.poisson(2.1), eta=0.01),
        "path closeness": compare.path_closeness(plain, cases=5, eta=0.1, runs=200, rng=1),
        "fit.households": fit.households(table),
        "fit.line_list": _line_list(),
        "fit.outbreak": fit.outbreak(30, n=120),
        "fit.minor_outbreaks": fit.minor_outbreaks(
            [1] * 30 + [2] * 8 + [3, 3, 5, 9], period="gamma"
        ),
        "fit.generations": fit.generations([[1, 3, 7, 9, 4, 1]], n=60),
        "edges": eg.read_edges(folder / "contacts.csv"),
        "dialect": eg.read_dialect(folder / "contacts.csv"),
        "mixing": eg.read_mixing(folder / "matrix.csv", {"a": 10, "b": 10}),
        "household table": eg.read_households(
            folder / "homes.csv", index_cases=1, index_counted="both"
        ),
        "study": study,
    }


def _needs_no_argument(method):
    parameters = inspect.signature(method).parameters.values()
    return all(x.default is not x.empty or x.kind >= x.VAR_KEYWORD for x in parameters)


def numbers_in(value):
    """Some of the numbers in a value, as a flat list."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, pd.DataFrame):
        value = value.select_dtypes("number").to_numpy(float)
    if isinstance(value, set | frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple):
        return [number for item in value[:40] for number in numbers_in(item)]
    if isinstance(value, eg.Model) and value.timed:
        return eg.simulate(value, 5, rng=1).final_size.tolist()
    if isinstance(value, np.ndarray | np.number | float | int):
        array = np.ravel(np.asarray(value))
        return array[:40].astype(float).tolist() if array.dtype.kind in "biuf" else []
    return []


def use(thing, names=()):
    """The numbers in each public attribute, and from each method that needs no argument."""
    found = {"itself": numbers_in(thing)}
    if isinstance(thing, np.ndarray | float):
        return found
    for name in names or [x for x in dir(thing) if x[0] != "_" and x not in ("rvs", "clear")]:
        try:
            value = getattr(thing, name) if name != "itself" else thing
            if inspect.ismethod(value) and _needs_no_argument(value):
                value = value()
        except (eg.EpigraphError, TypeError):  # it does not apply, or needs a keyword
            continue
        if numbers := numbers_in(value):
            found[name] = numbers
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", eg.EpigraphWarning)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        frozen = {}
        for name, thing in make(Path()).items():
            try:
                fresh = pickle.dumps(thing)
                numbers, again = use(thing), use(pickle.loads(fresh))
                # What is drawn without a seed differs from call to call, and is left out.
                stable = {k: x for k, x in numbers.items() if repr(x) == repr(again.get(k))}
                frozen[name] = fresh, pickle.dumps(thing), stable
            except (pickle.PicklingError, AttributeError) as error:
                print(f"{name} cannot be pickled in this release: {error}")
    path = Path(sys.argv[1], f"{eg.__version__}.pickle.gz")
    path.write_bytes(gzip.compress(pickle.dumps(frozen), mtime=0))
