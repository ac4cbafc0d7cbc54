import pytest

import epigraph as eg

TABLE = {(1, 0): 11, (1, 1): 2, (2, 0): 14, (2, 2): 3, (3, 0): 7, (3, 1): 2, (3, 2): 6, (3, 3): 1}
CELLS = "".join(f"{size},{infected},{number}\n" for (size, infected), number in TABLE.items())
EACH = [cell for cell, number in TABLE.items() for _ in range(number)]
SIZES_DOWN = "size,0,1,2,3\n1,11,2,,\n2,14,0,3,\n3,7,2,6,1\n"
SIZES_ACROSS = "infected,1,2,3\n0,11,14,7\n1,2,0,2\n2,,3,6\n3,,,1\n"
PRINTED = """\
Table 1. Households by number of susceptibles and number infected

               Susceptibles per household
No. infected    1    2    3   Total
0              11   14    7     32
1               2    0    2      4
2                    3    6      9
3                         1      1
Total          13   17   16     46
"""
FORMS = {
    "cells": "susceptibles,infected,households\n" + CELLS,
    "cells with other headings": "Household size,No. of cases,n\n" + CELLS,
    "cells as floats": "size,infected,count\n" + CELLS.replace(",", ".0,"),
    "households with names": "home size cases\nh1 2 2\n"
    + "".join(f"h{k} {s} {i}\n" for k, (s, i) in enumerate(EACH) if k != EACH.index((2, 2))),
    "cells with totals": "size,infected,count\n" + CELLS + "Total,,46\n",
    "households": "id;Infected;Size\n" + "".join(f"{k};{i};{s}\n" for k, (s, i) in enumerate(EACH)),
    "sizes down": SIZES_DOWN,
    "sizes down, ragged": SIZES_DOWN.replace(",,\n", "\n").replace(",\n", "\n"),
    "sizes down, spaces": SIZES_DOWN.replace(",", " "),
    "sizes down, no corner": SIZES_DOWN.replace("size", "").replace(",", " "),
    "sizes down, zeros": "size,0,1,2,3\n1,11,2,0,0\n2,14,0,3,0\n3,7,2,6,1\n",
    "sizes down, R": '"","X0","X1","X2","X3"\n"1",11,2,NA,NA\n"2",14,0,3,NA\n"3",7,2,6,1\n',
    "sizes across": SIZES_ACROSS,
    "sizes across, tabs": SIZES_ACROSS.replace(",", "\t").replace("infected", ""),
    "sizes across, dashes": "j 1 2 3\n0 11 14 7\n1 2 - 2\n2 – 3 6\n3 – – 1\n",
    "sizes across, with a margin": "," + SIZES_ACROSS.replace("\n", "\n,"),
    "printed": PRINTED,
    "no header": "1: 11, 2\n2: 14, 0, 3\n3: 7, 2, 6, 1\n",
    "Windows": SIZES_ACROSS.replace("\n", "\r\n").replace(",", ";").encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(write, form):
    assert eg.read_households(write(FORMS[form])) == TABLE


def test_unnamed_columns_can_be_chosen(write):
    assert eg.read_households(write(CELLS), columns=(0, 1, 2)) == TABLE


@pytest.mark.parametrize("content", ["x,1,2\n1,5,3\n2,,4\n", "x,1,2\n1,5,\n2,3,4\n"])
def test_a_triangle_without_zeros_is_told_by_its_shape(write, content):
    assert eg.read_households(write(content)) == {(1, 1): 5, (2, 1): 3, (2, 2): 4}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CELLS, "not clear which columns"),
        ("1 2 3\n2 2 5\n", "not clear which columns"),
        ("size,infected,tally\n" + CELLS, "not clear which columns"),
        ("size,infected,count\nNaN,0,11\n1,1,2\n", "line 2: column 'size' holds 'NaN'"),
        ("size,infected\n2,1\n2,3\n", "line 3: 3 infected among only 2"),
        ("size,infected\n2,1\n2,0.5\n", "line 3: .* '0.5'; it needs a whole number"),
        ("size,infected,households\n2,1,0\n", "no households"),
        (SIZES_DOWN.replace("2,,", "2,5,"), "line 2: 5 households have 2 infected of 1"),
        (SIZES_DOWN.replace("14,0", "14,"), "line 3: no count for 1 infected of 2"),
        (SIZES_DOWN.replace("14", "1.4"), "line 3: '1.4' must be a whole number"),
        (SIZES_DOWN.replace("\n3,", "\n3+,"), r"line 4: .* not '3\+'"),
        (SIZES_DOWN.replace("\n3,", "\n2,"), "line 4: .* different whole number"),
        (PRINTED.replace("17", "18"), "line 9: the totals are"),
        (PRINTED.replace("32", "33"), "line 5: the total is 33"),
        (PRINTED.replace("    0    2", "         2"), "line 6: the row has 2 counts"),
    ],
)
def test_a_faulty_table_gets_its_cause(write, content, message):
    with pytest.raises(eg.InputError, match=message):
        eg.read_households(write(content))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("susceptibles,infected\n2,0\n2,2\n2,2\n", {"index_cases": 1}),
        ("susceptibles,infected,index cases\n2,0,1\n2,2,1\n2,2,1\n", {}),
        ("size,cases\n3,1\n3,3\n3,3\n", {"index_cases": 1, "index_counted": "both"}),
        ("size,secondary cases\n3,0\n3,2\n3,2\n", {"index_cases": 1, "index_counted": "size"}),
        ("size,1,2,3\n3,1,0,2\n", {"index_cases": 1, "index_counted": "both"}),
    ],
)
def test_index_cases_end_up_in_neither_number(write, content, options):
    assert eg.read_households(write(content), **options) == {(2, 0, 1): 1, (2, 2, 1): 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"index_cases": 1}, "say which"),
        ({"index_cases": 1, "index_counted": "both"}, "0 infected of 3 cannot"),
        ({"index_counted": "both"}, "needs index_cases"),
    ],
)
def test_whether_a_size_counts_the_index_case_is_never_guessed(write, options, message):
    with pytest.raises(eg.InputError, match=message):
        eg.read_households(write("size,cases\n3,0\n"), **options)


@pytest.mark.parametrize(
    "content",
    [
        'size,infected,count\n1,0,"1,100"\n1,1,20\n2,0,5\n2,1,4\n2,2,3\n',
        "size;infected;count\n1;0;1.100\n1;1;20\n2;0;5\n2;1;4\n2;2;3\n",
        "size infected count\n1 0 1,100\n1 1 20\n2 0 5\n2 1 4\n2 2 3\n",
        "size\t0\t1\t2\n1\t1,100\t20\t\n2\t5\t4\t3\n",
        "size 0 1 2\n1 1,100 20\n2 5 4 3\n",
        "size;0;1;2\n1;1.100;20;\n2;5;4;3\n",
        "1 1,100 20\n2 5 4 3\n",
    ],
)
def test_a_count_may_have_a_thousands_mark(write, content):
    table = {(1, 0): 1100, (1, 1): 20, (2, 0): 5, (2, 1): 4, (2, 2): 3}
    assert eg.read_households(write(content)) == table


PEOPLE = "A,3,1\nA,3,1\nA,3,0\nB,2,0\nB,2,1\nC,2,0\nC,2,0\n"


@pytest.mark.parametrize(
    ("content", "options", "table"),
    [
        ("HH id,ill\nA,yes\nB,No\nA,no\n", {}, {(2, 1): 1, (1, 0): 1}),
        ("household,index,infected\nA,1,1\nA,0,1\nA,0,0\n", {}, {(2, 1, 1): 1}),
        ("index,family,case\n0,A,1\n1,A,1\n2,A,0\n", {}, {(3, 2): 1}),
        ("home,case\nA,1\nA,0\n", {"index_cases": 1, "index_counted": "both"}, {(1, 0, 1): 1}),
        (
            "household,year,size,infected\nA,1,3,2\nA,2,3,0\nB,1,2,1\n",
            {},
            {(3, 2): 1, (3, 0): 1, (2, 1): 1},
        ),
    ],
)
def test_a_row_is_a_person_only_where_it_says_yes_or_no(write, content, options, table):
    assert eg.read_households(write(content), **options) == table


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("household,size,infected\n" + PEOPLE, {"columns": (1, 2)}, "a row is a person"),
        ("dwelling,size,infected\n" + PEOPLE, {}, "a row is a person"),
        ("household,size,cases\nA,2,2\nA,2,2\nB,1,0\n", {}, "a row is a person"),
        ("household,size,cases\nA,2,1\nA,2,1\nB,1,0\n", {}, "the household's total"),
        ("household,size,infected\n" + PEOPLE[6:], {}, "line 2, column 'size' is 3 .* 2 rows"),
        ("household,infected\nA,1\nA,\n", {}, "line 3: .* no answer"),
        ("household,infected\nA,1\nA,0\nNA,1\n", {}, "line 4: the household is 'NA'"),
        ("household,swab\nA,1\nA,0\n", {}, "household=COLUMN and infected=COLUMN"),
        ("household,index,primary,infected\nA,1,0,1\nA,0,1,1\n", {}, "who the index cases are"),
    ],
)
def test_a_line_list_is_never_taken_for_households(write, content, options, message):
    with pytest.raises(eg.InputError, match=message):
        eg.read_households(write(content), **options)


def test_a_line_list_without_households_is_warned_of(write):
    rows = "".join(row[2:] + "\n" for row in PEOPLE.split())
    with pytest.warns(eg.EpigraphWarning, match="may be a person"):
        eg.read_households(write("size,infected\n" + rows))
