"""The same epidemic gets the same answer, however it is described: every structure, twice."""

import pytest

from tests import invariance

pytestmark = pytest.mark.parametrize(
    ("seed", "n"),
    [(seed, 12) for seed in range(len(invariance.STRUCTURES))]
    + [(seed, 1200) for seed in range(2 * len(invariance.STRUCTURES))],
)


def test_no_answer_depends_on_the_description(seed, n):
    found = {change: invariance.disagreements(seed, n, change) for change in invariance.CHANGES}
    assert not any(found.values()), found


def test_less_contact_never_raises_r0_or_the_final_size(seed, n):
    invariance.assert_less_contact_never_spreads_further(seed, n)


def test_python_a_study_file_and_a_command_agree(seed, n, tmp_path):
    invariance.assert_python_a_study_and_a_command_agree(seed, n, tmp_path)
