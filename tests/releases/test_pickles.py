"""What a release pickled still loads, and gives the numbers that it gave then."""

import gzip
import pickle
from pathlib import Path

import pytest

from tests.releases import samples

FROZEN = {
    f"{path.name.removesuffix('.pickle.gz')}: {name}": sample
    for path in Path(__file__).parent.glob("*.pickle.gz")
    for name, sample in pickle.loads(gzip.decompress(path.read_bytes())).items()
}


@pytest.mark.parametrize("name", sorted(FROZEN))
def test_it_loads(name):
    fresh, used, _ = FROZEN[name]
    assert type(pickle.loads(fresh)) is type(pickle.loads(used))
    assert repr(pickle.loads(used))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::epigraph.EpigraphWarning")
@pytest.mark.parametrize("name", sorted(FROZEN))
def test_it_gives_the_same_numbers(name):
    *pickles, expected = FROZEN[name]
    for each in pickles:
        found = samples.use(pickle.loads(each), list(expected))
        for attribute, numbers in expected.items():
            assert found.get(attribute) == pytest.approx(numbers, nan_ok=True), attribute
