"""The same epidemic gets the same answer, however it is described: a few cases of many."""

import pytest

from tests import invariance

CASES = [(0, 1200), (1, 1200), (2, 12)]  # homes with global contacts; a town; a small network


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "n"), CASES)
def test_no_answer_depends_on_the_description(seed, n):
    found = {change: invariance.disagreements(seed, n, change) for change in invariance.CHANGES}
    assert not any(found.values()), found


@pytest.mark.parametrize(("seed", "n"), CASES)
def test_less_contact_never_raises_r0_or_the_final_size(seed, n):
    invariance.assert_less_contact_never_spreads_further(seed, n)


@pytest.mark.parametrize(("seed", "n"), CASES)
def test_python_a_study_file_and_a_command_agree(seed, n, tmp_path):
    invariance.assert_python_a_study_and_a_command_agree(seed, n, tmp_path)
