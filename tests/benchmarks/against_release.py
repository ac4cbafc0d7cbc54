"""This checkout against another: `python -m tests.benchmarks.against_release FOLDER`.

FOLDER holds an earlier release, as from `git worktree add`. Each side runs in its own process, and
they take turns at each piece of work, so that a change in the machine's speed hits both alike.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

REPEATS, N = 5, 100_000


def workloads(folder):
    """Calls by name, in the public interface of the oldest release that is compared."""
    import networkx as nx
    import numpy as np
    import pandas as pd
    from scipy import sparse, stats

    import epigraph as eg

    random, people = np.random.default_rng(0), np.arange(N)
    ends = random.integers(N, size=(2, 5 * N))
    edges = sparse.csr_array((np.ones(5 * N), tuple(ends)), shape=(N, N))
    network = eg.Model(eg.Network(1.0 * (edges + edges.T > 0), p=0.2))
    homes = eg.Model(eg.Households({4: N // 4}, rate=2), eg.Global(rate=1.2))
    degrees = eg.Model(eg.Configuration(stats.poisson(10), N, p=0.2))
    child = people % 4 == 0
    town = eg.Model(
        eg.Households({4: N // 4}, p=0.3),
        eg.Groups(np.where(child, random.integers(100, size=N), None), rate=1.5, name="school"),
        eg.Groups(np.where(child, None, random.integers(7500, size=N)), p=0.1, name="work"),
    )
    closed = town.scale_contacts(0, of=child, layer="school")
    weaker = town.scale_contacts(0.5, of=people % 10 == 0)
    thinner = network.scale_contacts(0.5, of=people % 10 == 0)
    small = eg.Model(eg.Network(nx.gnm_random_graph(5000, 25_000, seed=1), p=0.2))
    club = eg.Model(eg.Network(nx.karate_club_graph(), p=0.3))
    line_list = pd.DataFrame({"household": people[:20_000] // 4, "index": child[:20_000]})
    line_list["age"] = random.integers(80, size=20_000)
    line_list["infected"] = line_list["index"] | (random.random(20_000) < 0.3)
    path = Path(folder, "contacts.csv")
    pd.DataFrame({"from": ends[0], "to": ends[1]}).to_csv(path, index=False)

    def runs(model):
        return lambda: eg.simulate(model, 100, rng=1, workers=1)

    return {
        "simulate, network": runs(network),
        "simulate, households": runs(homes),
        "simulate, configuration": runs(degrees),
        "simulate, town": runs(town),
        "simulate, schools closed": runs(closed),
        "simulate, town scaled in part": runs(weaker),
        "simulate, network scaled in part": runs(thinner),
        "scale_contacts, town": lambda: town.scale_contacts(0.5, of=people % 10 == 0),
        "contact_graph": lambda: eg.contact_graph(homes, rng=1).igraph,
        "percolation": lambda: eg.percolation(network, [0.1, 0.2], runs=20, rng=1, workers=1),
        "influence": lambda: eg.influence(town, 10, rng=1, workers=1),
        "theory.summary, households": lambda: eg.theory.summary(homes),
        "theory.r0, town": lambda: eg.theory.r0(town, rng=1),
        "theory.r0, network of 5,000": lambda: eg.theory.r0(small),
        "theory.r0, network of 34": lambda: eg.theory.r0(club),
        "theory.risk, network of 5,000": lambda: eg.theory.risk(small),
        "critical_vaccination, leaky": lambda: eg.theory.critical_vaccination(
            homes.replace(eg.Households({4: 1000}, rate=2)), efficacy=0.9, leaky=True, rng=1
        ),
        "exact.final_size": lambda: eg.exact.final_size(
            eg.Model(eg.Global(rate=2), n=5000, period=eg.Exponential())
        ),
        "fit.line_list": lambda: (
            eg.fit.line_list(line_list, index="index", susceptibility="age").intervals
        ),
        "read_edges": lambda: eg.read_edges(path),
    }


def serve():
    """Time each piece of work whose name comes on standard input."""
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        work = workloads(folder)
        print("\t".join(work), flush=True)
        for line in sys.stdin:
            began = time.perf_counter()
            work[line.strip()]()
            print(time.perf_counter() - began, flush=True)


def main(other):
    def start(root):
        environment = os.environ | {"PYTHONPATH": str(Path(root).resolve())}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, __file__], env=environment, **pipes)

    def seconds(side, name):
        print(name, file=side.stdin, flush=True)
        return float(side.stdout.readline())

    with start(Path(__file__).parents[2]) as here, start(other) as there:
        names, _ = (side.stdout.readline().strip().split("\t") for side in (here, there))
        for name in names:
            turns = [(seconds(here, name), seconds(there, name)) for _ in range(REPEATS + 1)][1:]
            now, before = map(statistics.median, zip(*turns, strict=True))
            print(f"{name:36}{now:8.3f} s{now / before:7.2f} times as long", flush=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        main(sys.argv[1])
    else:
        serve()
