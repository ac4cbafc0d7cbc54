"""Towns of homes, schools and workplaces, and independent values of their R0."""

import networkx as nx
import numpy as np
from scipy import optimize, stats

import epigraph as eg


def random_groups(n, size, seed):
    return np.random.default_rng(seed).permutation(n) // size


def overlapping(n, groups, r_global=0.0, **arguments):
    """Partitions that overlap at random, from `{size: p}`."""
    layers = [
        eg.Groups(random_groups(n, size, k), p=p, name=f"groups of {size}")
        for k, (size, p) in enumerate(groups.items())
    ]
    global_layers = [eg.Global(rate=r_global)] if r_global else []
    return eg.Model(*layers, *global_layers, **arguments)


def reed_frost_generations(size, p):
    """The mean number in generations 1, 2, … of one group, from the chain of binomials."""
    left, chances, means = np.arange(size), np.zeros((size, size + 1)), []
    chances[size - 1, 1] = 1  # by susceptibles and infectives
    while chances[:, 1:].sum() > 1e-9 and len(means) < 40:
        after = np.zeros_like(chances)
        for s in left[chances[:, 1:].sum(axis=1) > 1e-13]:
            cases = np.flatnonzero(chances[s] > 1e-15)
            new = left[: s + 1]
            law = stats.binom.pmf(new, s, 1 - (1 - p) ** cases[:, None])
            after[s - new, new] += chances[s, cases] @ law
        chances = after * (np.arange(size + 1) > 0)
        means.append(chances.sum(axis=0) @ np.arange(size + 1))
    return means


def overlapping_r0(groups, r_global=0.0):
    """1/x, where Σ G(x)/(1 + G(x)) + R_G·x = 1 and G generates one group's generations."""
    series = [np.polynomial.Polynomial([0, *reed_frost_generations(*x)]) for x in groups.items()]
    root = optimize.brentq(
        lambda x: sum(g(x) / (1 + g(x)) for g in series) + r_global * x - 1, 0, 9
    )
    return 1 / root


def town(n, home=1.0, school=1.4, work=0.8, outside=0.2, pupils=500, friends=0.0, **arguments):
    """Children go to their district's school and to a class in it; adults work, anywhere."""
    generator = np.random.default_rng(0)
    sizes = generator.choice([1, 2, 3, 4, 5], n, p=[0.25, 0.3, 0.18, 0.18, 0.09])
    homes = np.arange(n).repeat(sizes)[:n]
    child = np.arange(n) - np.searchsorted(homes, homes) >= 2
    children, adults = np.flatnonzero(child), np.flatnonzero(~child)
    schools, classes, jobs = np.full((3, n), np.nan)
    schools[children] = np.arange(children.size) // pupils
    shuffled = children[np.lexsort((generator.random(children.size), schools[children]))]
    classes[shuffled] = np.arange(children.size) // 25
    firms = np.arange(n).repeat(generator.choice([3, 10, 50], n, p=[0.6, 0.3, 0.1]))
    jobs[generator.permutation(adults)] = firms[: adults.size]
    layers = [
        eg.Groups(homes, rate=home, name="home"),
        eg.Groups(schools, rate=0.3 * school, name="school"),
        eg.Groups(classes, rate=0.7 * school, name="class"),
        eg.Groups(jobs, rate=work, name="work"),
    ]
    if friends:
        layers.append(eg.Network(nx.fast_gnp_random_graph(n, 4 / n, seed=0), pair_rate=friends))
    global_layers = [eg.Global(rate=outside)] if outside else []
    return eg.Model(*layers, *global_layers, **arguments)


def _generations_among_adults(part, adults, graphs):
    """Σ μ_k·x^k for the adults at distance k ≥ 1 from a random adult, by igraph's searches."""
    counts, roots = np.zeros(100), np.flatnonzero(adults)
    for run in range(graphs):
        graph = eg.contact_graph(part, rng=run).igraph
        for component in graph.connected_components("weak"):
            if len(inside := [x for x in component if adults[x]]) > 1:
                inner = np.searchsorted(component, inside).tolist()
                distances = np.ravel(graph.induced_subgraph(component).distances(inner, inner))
                counts += np.bincount(distances[distances < 100].astype(int), minlength=100)
    return np.polynomial.Polynomial(np.append(0, counts[1:]) / (roots.size * graphs))


def town_r0(model, graphs=3):
    """R0 of a `town` without a global layer, among people who are alike.

    A large one is a tree of districts and workplaces, joined at adults. So x = 1/R0 solves
    G(x)·H(x) = 1, where G and H generate the adults of each generation within one of each.
    """
    *district, work = model.layers
    adults = district[1].group_sizes[district[1].group_of] == 1
    g, h = (
        _generations_among_adults(model.replace(layers=layers), adults, graphs)
        for layers in (district, [work])
    )
    return 1 / optimize.brentq(lambda x: g(x) * h(x) - 1, 0, 2)
