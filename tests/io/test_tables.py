import numpy as np
import pytest

import epigraph as eg
from epigraph.io import read_table
from tests.support import public_data


def test_a_table_has_numbers_missing_values_and_its_lines(write):
    content = 'A survey\n\nhome;age;dose;note\nA;05;1,5;"two\nlines"\n# gone\n\nB;40;;NA\n;;;\n'
    frame = read_table(write(content))
    assert frame.index.tolist() == [4, 8]
    assert frame["home"].tolist() == ["A", "B"] and frame["age"].tolist() == [5, 40]
    np.testing.assert_array_equal(frame["dose"], [1.5, np.nan])
    assert frame["note"].isna().tolist() == [False, True]
    assert "A survey" in frame.attrs["notes"]


def test_whole_numbers_with_gaps_are_numeric_and_lose_no_digit(write):
    frame = read_table(write(f"age,id\n3,{2**53 + 1}\n,{2**53}\n4,\n"))
    np.testing.assert_array_equal(frame["age"], [3.0, np.nan, 4.0])
    assert frame["id"].dropna().tolist() == [2**53 + 1, 2**53]


@pytest.mark.parametrize("cells", [["1.1", "1.10"], ["007", "7"]])
def test_cells_that_would_merge_as_numbers_stay_text(write, cells):
    with pytest.warns(eg.EpigraphWarning, match="stays text"):
        frame = read_table(write("household,x\n{},1\n{},1\n".format(*cells)))
    assert frame["household"].tolist() == cells


def test_the_heading_of_a_single_column_may_have_spaces(write):
    assert read_table(write("outbreak size\n1\n12\n")).to_dict("list") == {"outbreak size": [1, 12]}
    assert read_table(write("size count\n1 5\n12 1\n")).shape == (2, 2)
    with pytest.raises(eg.InputError, match="line 3"):
        read_table(write("size count\n1 5\n12\n"))


def test_expected_headings_find_a_header_above_words(write):
    assert read_table(write("home,ill\nA,yes\nB,no\n"), expected=["home", "ill"]).shape == (2, 2)


@pytest.mark.parametrize(
    ("name", "rows"), [("vo_people.csv", 2900), ("uk_alpha_delta_people.xlsx", 559)]
)
def test_public_line_lists_have_their_published_rows(name, rows):
    assert len(read_table(public_data(name))) == rows
