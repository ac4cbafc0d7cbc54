"""`draw_contacts` against the same definition in plain Python, one person and pair at a time."""

import math
from bisect import bisect_right
from itertools import accumulate, count

import numba
import numpy as np
import pytest
from scipy import sparse, special

import epigraph as eg
from epigraph.sampling import Sampler
from epigraph.sampling.contacts import ContactBuffer, draw_contacts

N = 90
RANDOM = np.random.default_rng(0)


def output(stream, k):
    """SplitMix64."""
    z = (stream + (k + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def uniform(stream, k):
    return ((output(stream, k) >> 12) + 0.5) / 2**52


def plain_contacts(layer_stream, person, row, hazard, weights, thinning, long):
    """Whom a person contacts, of the people in their row."""
    bernoulli, poisson = (output(output(layer_stream, purpose), person) for purpose in (2, 3))
    found, sums = [], [0, *accumulate(weights)]
    if long:
        poisson_hazard = min(hazard, len(row) / sums[-1])
        mean = poisson_hazard * sums[-1]
        hazard -= poisson_hazard
        number = sum(  # a Poisson count, in pieces of mean 8
            next(
                j
                for j in count()
                if special.pdtr(j, min(mean - 8 * k, 8)) >= uniform(poisson, 3 * k)
            )
            for k in range(math.ceil(mean / 8))
        )
        for j in range(number):
            place = bisect_right(sums, sums[-1] * uniform(poisson, 3 * j + 1)) - 1
            if uniform(poisson, 3 * j + 2) < thinning[place]:
                found.append(row[place])
    for place, other in enumerate(row):
        coin = output(bernoulli, place // 2) >> 32 * (place % 2) & 2**32 - 1
        chance = -math.expm1(-hazard * weights[place] * thinning[place])
        if coin < round(chance * 2**32):
            found.append(other)
    return found


@numba.njit(error_model="numpy")  # not cached, for Numba would miss a change to what it calls
def compiled_contacts(plan, run, people, infectiousness, out):
    return draw_contacts(plan, 0, run, people, infectiousness, out)


GROUPS = RANDOM.choice(4, N, p=[0.6, 0.25, 0.1, 0.05])
WEIGHTS = RANDOM.exponential(size=(N, N)) * (RANDOM.random((N, N)) < 0.25) * (1 - np.eye(N))
STEPS = {k: 1 / k for k in range(1, 41)}
# Each layer, with the row of person i as {person: weight}.
LAYERS = {
    "global": (lambda **x: eg.Global(**x), lambda i: dict.fromkeys(range(N), 1)),
    "households": (
        lambda **x: eg.Households({5: N // 5}, **x),
        lambda i: dict.fromkeys(range(i - i % 5, i - i % 5 + 5), 1),
    ),
    "groups": (
        lambda **x: eg.Groups(GROUPS, **x),
        lambda i: dict.fromkeys(np.flatnonzero(GROUPS[i] == GROUPS).tolist(), 1),
    ),
    "network": (
        lambda **x: eg.Network(sparse.csr_array(WEIGHTS), **x),
        lambda i: {j: weight for j, weight in enumerate(WEIGHTS[i]) if weight},
    ),
    "circle": (lambda **x: eg.Circle(N, **x), lambda i: {(i + 1) % N: 1, (i - 1) % N: 1}),
    "wide circle": (
        lambda **x: eg.Circle(N, STEPS, **x),
        lambda i: {(i + k) % N: weight for k, weight in STEPS.items()},
    ),
}


@pytest.mark.parametrize("varied", [False, True], ids=["equal people", "varied people"])
@pytest.mark.parametrize("pair_rate", [0.05, 2.0])
@pytest.mark.parametrize("kind", LAYERS)
def test_the_compiled_contacts_are_those_of_the_plain_definition(kind, pair_rate, varied):
    make, row_of = LAYERS[kind]
    random = np.random.default_rng(1)
    susceptibility = random.choice([0, 0.2, 0.7, 1], N) if varied else np.ones(N)
    plan = Sampler(eg.Model(make(pair_rate=pair_rate), n=N, susceptibility=susceptibility), 0).plan
    people, infectiousness = random.permutation(N).astype(np.uint32), random.exponential(2, N)
    out, run = ContactBuffer.for_plan(plan), 2**63 + 12345
    done = compiled_contacts(plan, np.uint64(run), people, infectiousness, out)
    assert done > N / 2 and out.bounds[done] > 0
    for k, person in enumerate(people[:done].tolist()):
        row, weights = map(list, zip(*row_of(person).items(), strict=True))
        own, thinning = susceptibility[row] * weights, np.ones(len(row))
        if "circle" in kind:  # where a position is a different person for everyone
            own, thinning = weights, susceptibility[row]
        long = len(row) > 32 and kind != "network"
        expected = plain_contacts(
            output(run, 3), person, row, infectiousness[k] * pair_rate, own, thinning, long
        )
        assert out.targets[out.bounds[k] : out.bounds[k + 1]].tolist() == expected


def test_single_precision_never_decides_a_coin_wrongly():
    # Each weight is a hair to one side of where its coin turns.
    run, size = 99, 4000
    stream = output(output(output(run, 3), 2), 0)
    coins = np.array([output(stream, k // 2) >> 32 * (k % 2) & 2**32 - 1 for k in range(size)])
    hits = RANDOM.random(size) < 0.5
    weights = -np.log1p(-(coins + 0.5 + np.where(hits, 0.01, -0.01)) / 2**32)
    matrix = sparse.csr_array((weights, (np.zeros(size), np.arange(1, size + 1))), (size + 1,) * 2)
    plan = Sampler(eg.Model(eg.Network(matrix, pair_rate=1.0)), 0).plan
    out = ContactBuffer.for_plan(plan)
    compiled_contacts(plan, np.uint64(run), np.zeros(1, np.uint32), np.ones(1), out)
    assert np.array_equal(out.targets[: out.bounds[1]], 1 + np.flatnonzero(hits))
