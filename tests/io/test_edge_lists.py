import bz2
import gzip
import io
import lzma
import re
import tarfile
import unicodedata
import zipfile
from collections import Counter

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epigraph as eg
from epigraph.io.tables import parsing, text
from tests.io.graphs import weights_of

pytestmark = pytest.mark.filterwarnings("error::epigraph.EpigraphWarning")

CLEAN = "source,target,weight\nZoë,Bo,1.5\nBo,Cy,2\nCy,Zoë,1200\n"
EDGES = {("Bo", "Zoë"): 1.5, ("Bo", "Cy"): 2, ("Cy", "Zoë"): 1200}
BODY = CLEAN.partition("\n")[2]


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        for name, data in (("net/README.net", b"About"), ("net/out.net", content)):
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(buffer)
    return buffer.getvalue()


ROWS = [["source", "target", "weight"], ["Zoë", "Bo", 1.5], ["Bo", "Cy", 2], ["Cy", "Zoë", 1200]]
SAME_AS_CLEAN = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "one accent decomposed": CLEAN.replace("ë", unicodedata.normalize("NFD", "ë"), 1),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"e.csv": CLEAN, "__MACOSX/._e.csv": "\0", "README.txt": "About"}),
    "tar": tarred(CLEAN.encode()),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas with tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas with spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("1.5", '"1,5"'),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "tabs": CLEAN.replace(",", "\t"),
    "a row with spaces for tabs": CLEAN.replace(",", "\t").replace("Bo\tCy", "Bo Cy"),
    "runs of spaces": CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "bars": CLEAN.replace(",", "|"),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "padded": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "Excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "xlsx": workbook(edges=ROWS),
    "xlsx with notes": workbook(about=[["Ward 3"], ["2020"]], edges=ROWS),
    "xlsx with a title": workbook(edges=[["Contacts"], [], *([None, *row] for row in ROWS)]),
    "comments": "# a, b\n% c\n" + CLEAN.replace("Bo,Cy", "# it's \"odd\n  % x,y,3\nBo,Cy"),
    "remark after a row": CLEAN.replace(",2\n", ",2  # twice\n"),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n\n \n,,\n"),
    "title": "Contacts on the ward, 2020\n\n" + CLEAN,
    "title as wide as the table": "Ward contact list\n" + CLEAN.replace(",", " "),
    "padded title": "Contacts,,\nSource:,survey,\n,,\n" + CLEAN,
    "link": "https://example.org/data?a=1,2\n" + CLEAN,
    "index": ",source,target,weight\n0,Zoë,Bo,1.5\n1,Bo,Cy,2\n2,Cy,Zoë,1200\n",
    "R's row names": '"from" "to" "weight"\n"1" Zoë Bo 1.5\n"2" Bo Cy 2\n"4" Cy Zoë 1200\n',
    "header in a comment": "# " + CLEAN,
    "header repeated": CLEAN.replace("Bo,Cy", "source,target,weight\nBo,Cy"),
    "totals": CLEAN + "Total,,1203.5\n",
    "other columns": "Weight,t,TO ,note, From\n1.5,20,Bo,,Zoë\n2,40,Cy,x,Bo\n1200,60,Zoë,,Cy\n",
    **{
        f"headed {ends}": f"{ends},weight\n{BODY}"
        for ends in ("Source,Target", "id1,id2", "i,j", "Node 1,Node 2", "person_a,person_b", "x,y")
    },
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_an_ordinary_file_reads_as_the_clean_one(write, form):
    graph = eg.read_network(write(SAME_AS_CLEAN[form]))
    assert (graph.vs["name"], weights_of(graph)) == (["Bo", "Cy", "Zoë"], EDGES)


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("1 5\n5 9\n", {(1, 5): 1, (5, 9): 1}),
        ("1,5", {(1, 5): 1}),
        ("-3 5\n5 900000000000\n", {(-3, 5): 1, (5, 900000000000): 1}),
        ("1.0,5\n5.0,9\n", {(1, 5): 1, (5, 9): 1}),
        ("1.000000000000000000e+00 2.000000000000000000e+01\n", {(1, 20): 1}),
        ("7,007\n007,08\n", {("007", "7"): 1, ("007", "08"): 1}),
        ("1.1 1.10\n", {("1.1", "1.10"): 1}),
        ("+7 7\n", {("+7", "7"): 1}),
        ("1e3 1000\n", {("1000", "1e3"): 1}),
        (f"{10**20} {10**20 + 1}\n", {(str(10**20), str(10**20 + 1)): 1}),
        ("NA,null\nnull,True\n", {("NA", "null"): 1, ("True", "null"): 1}),
        ("True,False\nFalse,TRUE1\n", {("False", "True"): 1, ("False", "TRUE1"): 1}),
        ("from,to\n=1+1,<b>\n", {("<b>", "=1+1"): 1}),
        ('from,to\n"Li, Bo",Ann Lee\n', {("Ann Lee", "Li, Bo"): 1}),
        ("Ann Lee,Bo Li\nBo Li,Cy Wu\n", {("Ann Lee", "Bo Li"): 1, ("Bo Li", "Cy Wu"): 1}),
        ("i j\nj k\n", {("i", "j"): 1, ("j", "k"): 1}),
        ("i j\na b\n", {("a", "b"): 1}),
        ("P1,P2\nP3,P4\n", {("P1", "P2"): 1, ("P3", "P4"): 1}),
        ("who,whom\n1,2\n", {(1, 2): 1}),
        ("who,whom\nP1,P2\n", {("P1", "P2"): 1}),
        ("Our network\nwho whom\n1 2\n", {(1, 2): 1}),
        ("A list of contacts\n1 2\n2 3\n", {(1, 2): 1, (2, 3): 1}),
        (",0,1\n0,5,6\n1,6,7\n", {(5, 6): 1, (6, 7): 1}),
        ("1 2\n1 2\n2 1\n2 3\n", {(1, 2): 3, (2, 3): 1}),
        ("i j weight\n1 2 2\n2 1 3\n", {(1, 2): 5}),
        ("1 2\n2 1\n2 3\n3 2\n3 3\n", {(1, 2): 1, (2, 3): 1}),
        ("i j weight\n1 2 .5\n2 1 .5\n2 3 4\n3 2 4\n", {(1, 2): 0.5, (2, 3): 4}),
        ("% sym positive\n% 3 3 3\n1 2 3 99\n1 2 1 98\n2 3 1 97\n", {(1, 2): 4, (2, 3): 1}),
        ("% asym unweighted\n2 1\n", {(2, 1): 1}),
        ("# Directed graph\n2 1\n1 2\n3 1\n", {(2, 1): 1, (1, 2): 1, (3, 1): 1}),
        ("Source,Target,Type\n2,1,Directed\n", {(2, 1): 1}),
        ("1 2 {'weight': 3}\n2 3 {'weight': 0.5, 'kind': 'a b'}\n", {(1, 2): 3, (2, 3): 0.5}),
        ("1 2 {}\n", {(1, 2): 1}),
    ],
)
def test_labels_headers_and_pairs_are_read_as_meant(write, content, edges):
    assert weights_of(eg.read_network(write(content))) == edges


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("20 1336 1337\n40 1336 1338\n", {}, r"(?s)columns=\(1, 2\).*\[0\].*20 +1336 +1337"),
        ("1 2 0,5\n2 3 1,5\n", {}, "which two columns"),
        ("time,id\n20,1\n", {}, "which two columns"),
        ("from,to,id1,id2\n1,2,3,4\n", {}, "which two columns"),
        ("g h\ni j\nk l\n", {}, "line 1: .* could be a header or a row"),
        ("P1\nP2,P3\nP3,P4\n", {}, "line 1: .* has 1 cell"),
        ("who,whom\nAnn,Bo\n", {}, "line 1: .* could be a header or a row"),
        (CLEAN.replace("1200", "-1"), {}, "line 4: column 'weight' holds '-1'"),
        (CLEAN.replace("1200", ""), {}, "line 4: column 'weight' is empty"),
        (CLEAN.replace("1200", "inf"), {}, "line 4: column 'weight' holds 'inf'"),
        ("# a\n\n" + CLEAN.replace("Cy,Zoë,1200", "\n#\n,,\nCy,Zoë,x"), {}, "line 9: .* 'x'"),
        (CLEAN.replace("1200", "NA"), {}, "line 4: .* 'NA'"),
        (workbook(a=[*ROWS, [], ["Bo", "Di", "?"]]), {}, r"row 6: .* '\?'"),
        (CLEAN.replace("Bo,Cy,2", "Bo,Cy"), {}, r"line 3: the row \['Bo', 'Cy'\] has 2 cells"),
        ("1 2\n3\n4 5\n", {}, "line 2: .* has 1 cell"),
        ("3\n1 2\n4 5\n", {}, "line 1: .* has 1 cell"),
        ("Bo\nBo,Cy\nCy,Di\n", {"header": False}, "line 1: .* has 1 cell"),
        ("1 2\n" * 300 + "1 2 3\n", {}, "line 301: .* has 3 cells"),
        (CLEAN.replace("1.5", "1,5"), {}, "line 2: .* has 4 cells"),
        (CLEAN.replace("Bo,Cy", ",Cy"), {}, "line 3: the id in column 'source' is empty"),
        (CLEAN.replace("Bo,Cy", '"Bo,Cy'), {}, "never closed"),
        ('i,j\n"a,b\nc",d\n', {}, "line 2: .* several lines"),
        ("i;j;weight\n1;2;1.200\n", {}, "line 2: .* decimal"),
        ('i,j,weight\n1,2,"1,200"\n', {}, "line 2: .* decimal"),
        ("i;j;weight\n1;2;1.5\n1;3;2,5\n", {}, "line 3: .* decimal"),
        ("i,j\na,#b\n#b,c\n", {}, "line 3: .* comment or a row"),
        ("#N/A,2\n2,3\n", {}, "line 1: the id in column 0 is '#N/A'"),
        ("% bip unweighted\n1 1\n", {}, "bipartite"),
        ("i,j\nИван,Пётр\n".encode("cp1251"), {}, "line 2: .* encoding"),
        (CLEAN.encode() + "Zoë,Di,1".encode("cp1252"), {}, "line 5: .* encoding"),
        (b"\x89PNG\r\n\x1a\n\0\0", {}, "not a text file"),
        (gzip.compress(CLEAN.encode())[:-9], {}, "damaged"),
        (zipped(a=CLEAN, b=CLEAN), {}, r"holds \['a', 'b'\]"),
        (workbook(a=ROWS, b=ROWS), {}, "choose one with sheet"),
        (" \n", {}, "empty"),
        ("# nothing\n", {}, "no rows"),
        ("source,target\n", {}, "no rows"),
        ('{"nodes": []}', {}, "JSON"),
        (CLEAN, {"columns": ("source", "to")}, "no column 'to'; the columns are 'source'"),
        (CLEAN, {"columns": (0, 3)}, "no column 3"),
        (CLEAN, {"columns": (1, 1)}, "different columns"),
        (CLEAN, {"columns": "source"}, "must be"),
        (CLEAN, {"columns": (0, 1, 2), "weight": False}, "names a weight column"),
        (CLEAN, {"directed": "yes"}, "True or False"),
        (CLEAN, {"sheet": "a"}, "not a spreadsheet"),
        (CLEAN, {"label": "name"}, "graph formats"),
        (CLEAN, {"encoding": "klingon"}, "unknown"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_faulty_or_ambiguous_file_gets_its_cause(write, content, options, message):
    with pytest.raises(
        eg.InputError,
        match=r"data\.txt(?s:.*)" + message.removeprefix("(?s)").replace(".*", "(?s:.*)"),
    ):
        eg.read_network(write(content), **options)


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("20 1 2\n40 1 2\n", {"columns": (1, 2)}, {(1, 2): 2}),
        ("20 1 2\n40 1 2\n", {"columns": (1, 2, 0)}, {(1, 2): 60}),
        ("20 1 2\n40 1 2\n", {"columns": (1, 2), "weight": False}, {(1, 2): 1}),
        ("i j secs\n1 2 20\n", {"weight": "Secs"}, {(1, 2): 20}),
        ("i j weight\n1 2 ?\n", {"weight": False}, {(1, 2): 1}),
        ("who,whom\nAnn,Bo\n", {"columns": ("whom", "who"), "directed": True}, {("Bo", "Ann"): 1}),
        ("who,whom\nAnn,Bo\n", {"header": True}, {("Ann", "Bo"): 1}),
        ("a,b\nc,d\n", {"header": False}, {("a", "b"): 1, ("c", "d"): 1}),
        ("0,1\n5,6\n", {"header": True}, {(5, 6): 1}),
        ("1 2\n2 1\n1 2\n", {"directed": True}, {(1, 2): 2, (2, 1): 1}),
        ("% asym unweighted\n2 1\n", {"directed": False}, {(1, 2): 1}),
        ("i;j;weight\n1;2;1.200\n", {"decimal": ","}, {(1, 2): 1200}),
        ("i;j;weight\n1;2;1.200\n", {"decimal": "."}, {(1, 2): 1.2}),
        ("1:2\n", {"separator": ":"}, {(1, 2): 1}),
        ("i,j\nИван,Пётр\n".encode("cp1251"), {"encoding": "cp1251"}, {("Иван", "Пётр"): 1}),
        (workbook(a=[[1, 2]], b=[[3, 4]]), {"sheet": "b"}, {(3, 4): 1}),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_each_option_settles_what_it_names(write, content, options, edges):
    assert weights_of(eg.read_network(write(content), **options)) == edges


def test_loops_are_counted_and_their_people_kept(write):
    graph = eg.read_network(write("i j weight\n1 2 1\n3 3 1\n1 1 1\n4 5 0\n"))
    assert graph.vs["name"] == [1, 2, 3, 4, 5] and graph.ecount() == 1
    for note in (
        "2 self-loops dropped",
        "1 row of weight 0 dropped",
        "3 people with no contacts kept",
    ):
        assert note in graph["notes"]


@pytest.mark.parametrize("piece", [50_000, 10**7])
def test_odd_cells_far_down_a_long_file_are_not_missed(write, monkeypatch, piece):
    monkeypatch.setattr(parsing, "PIECE_BYTES", piece)
    rows = "".join(f"{k} {k + 1}\n" for k in range(40_000))
    with pytest.warns(eg.EpigraphWarning, match=r"most labels are numbers, but not \['NA'\]"):
        assert eg.read_network(write(rows + "NA 7\n")).vcount() == 40_002
    assert {"7", "007"} <= set(eg.read_network(write(rows + "007 7\n")).vs["name"])
    graph = eg.read_network(write(rows + f"{2**40} 7\n"))
    assert weights_of(graph).keys() == {(k, k + 1) for k in range(40_000)} | {(7, 2**40)}


@pytest.mark.parametrize("length", [7, 8, 9, 16, 64, 300])
@pytest.mark.parametrize("piece", [500, 10**7])
def test_long_labels_that_differ_only_at_the_end_stay_apart(write, monkeypatch, length, piece):
    monkeypatch.setattr(parsing, "PIECE_BYTES", piece)
    first, second = "é" * (length // 2) + "a", "é" * (length // 2) + "b"
    graph = eg.read_network(write("from,to\n" + "a,b\n" * 400 + f"{first},{second}\n"))
    assert weights_of(graph) == {("a", "b"): 400, (first, second): 1}


def test_a_long_row_is_found_even_at_the_start_of_a_thread_s_piece(write, monkeypatch):
    monkeypatch.setattr(parsing, "PIECE_BYTES", 1000)
    for before in (250, 251, 252):
        with pytest.raises(eg.InputError, match=f"line {before + 1}: .* 3 cells"):
            eg.read_network(write("1 2\n" * before + "1 2 3\n" + "1 2\n" * 600))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('1,3000\n"3,000",1.23457E+11\n', r"'1.23457E\+11', '3,000'\] look like ids"),
        ("from,to\nAnn,Bo\n#tag,Bo\n", "line 3, '#tag,Bo', is skipped as a comment"),
        ("from,to\nAnn,Bo\nBo,ann\n", "differ only in case"),
        ("".join(f"{1000 + 20 * k} {k % 7}\n" for k in range(60)), "as times do"),
    ],
    ids=["reformatted", "hashtag", "case", "times"],
)
def test_likely_typing_errors_are_warned_of(write, content, message):
    with pytest.warns(eg.EpigraphWarning, match=message):
        eg.read_network(write(content))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda data: zipped(a=data)])
def test_an_archive_that_expands_too_far_is_refused(write, monkeypatch, pack):
    monkeypatch.setattr(text, "FREE_BYTES", 10**5)
    with pytest.raises(eg.InputError, match="over 200 times"):
        eg.read_network(write(pack(b"1 2\n" * 250_000)))


def test_a_file_over_the_limit_is_refused_unread(write):
    path = write("1 2\n")
    with path.open("r+b") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(eg.InputError, match="limit of 4 GB"):
        eg.read_network(path)


def test_a_missing_file_gets_the_nearest_name(write):
    with pytest.raises(eg.InputError, match=r"did you mean 'data\.txt'"):
        eg.read_network(write("1 2\n").with_name("date.txt"))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(1, 3)), min_size=1),
    separator=st.sampled_from(",;\t "),
    prefix=st.sampled_from(["", "p"]),
    directed=st.booleans(),
)
def test_merging_agrees_with_counting_by_hand(tmp_path_factory, rows, separator, prefix, directed):
    label = (lambda k: f"p{k}") if prefix else int
    arcs = Counter()
    for a, b, weight in rows:
        arcs[label(a), label(b)] += weight * (a != b)
    arcs = +arcs
    mirrored = all(arcs[b, a] == weight for (a, b), weight in arcs.items())
    pairs = {tuple(sorted(ab)): (arcs[ab] + arcs[ab[::-1]]) / (1 + mirrored) for ab in arcs}
    lines = [("i", "j", "weight"), *((label(a), label(b), weight) for a, b, weight in rows)]
    path = tmp_path_factory.getbasetemp() / "merging.txt"
    path.write_text("\n".join(separator.join(map(str, line)) for line in lines))
    assert weights_of(eg.read_network(path, directed=directed)) == (arcs if directed else pairs)
