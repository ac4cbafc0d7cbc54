"""Every Python block of the README and the manual runs, and the manual covers the product."""

import inspect
import pkgutil
import re
import tomllib
import warnings

import pytest

import epigraph as eg
from docs.make_figures import BLOCK, FIGURES, PAGES, ROOT, run, shown, sources
from epigraph.cli import main

TEXTS = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
FOR_CONTRIBUTORS = ("architecture.md", "CONTRIBUTING.md")
MANUAL = "\n".join(text for name, text in TEXTS.items() if name not in FOR_CONTRIBUTORS)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(TEXTS[page.name])], ids=lambda page: page.name
)
def test_the_blocks_of_a_page_run_in_order(page, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", eg.EpigraphWarning)
        run(page, tmp_path)
    figures = {name for name, source in sources().items() if source == page}
    assert {path.name for path in tmp_path.glob("*.png")} == figures


def test_the_images_shown_are_those_that_the_script_makes():
    assert shown() <= set(sources())
    assert shown() == {path.name for path in FIGURES.iterdir()}
    assert max(path.stat().st_size for path in FIGURES.iterdir()) < 80_000


def test_the_study_files_shown_are_toml():
    blocks = re.findall(r"^```toml\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE)
    assert blocks and all(map(tomllib.loads, blocks))


def test_the_page_on_commands_has_every_option():
    options = {x for command in main.commands.values() for p in command.params for x in p.opts}
    named = set(re.findall(r"--[\w-]+", TEXTS["commands.md"].replace("--no-theory", "--theory")))
    assert {x for x in options if x.startswith("--")} <= named


def test_the_page_on_plots_has_every_figure():
    assert set(re.findall(r"^\| \[?`(\w+)\(", TEXTS["plots.md"], re.M)) == set(eg.plot.__all__)


def test_the_reference_shows_only_methods_that_the_manual_gives_to_users():
    """A new method belongs on a page of the manual, or among the `filters` of mkdocs.yml."""
    hidden = "|".join(re.findall(r'"!(.*)"', (ROOT / "mkdocs.yml").read_text(encoding="utf-8")))
    paths = re.findall(r"^::: (\S+)$(?!\n +options)", TEXTS["api.md"], re.M)
    methods = {
        name
        for owner in filter(inspect.isclass, map(pkgutil.resolve_name, paths))
        for name, member in vars(owner).items()
        if inspect.isfunction(member) and member.__doc__ and not re.search(hidden, name)
    }
    assert (
        len(methods) > 20 and {x for x in methods if not re.search(rf"[.`]{x}\b", MANUAL)} == set()
    )


def test_the_reference_gives_true_defaults():
    griffe = pytest.importorskip("griffe", reason="needs the docs extra")
    extensions = griffe.load_extensions(str(ROOT / "docs" / "reference.py"))
    package = griffe.load(
        "epigraph", search_paths=[ROOT], extensions=extensions, docstring_parser="numpy"
    )
    described = package["Model"].docstring.parsed[1].value
    defaults = {x.name: str(x.value) for x in described}
    assert [defaults[x] for x in ("period", "initial", "immune")] == ["Constant(1.0)", "1", "0"]


def test_the_reference_lists_every_public_name():
    text = TEXTS["api.md"]
    listed = {path.rpartition(".")[2] for path in re.findall(r"^::: (\S+)", text, re.MULTILINE)}
    assert set(eg.__all__) <= listed


def public_functions():
    packages = [eg, eg.theory, eg.exact, eg.compare, eg.fit, eg.plot]
    found = {
        f"{package.__name__}.{x}": getattr(package, x)
        for package in packages
        for x in package.__all__
    }
    return {name: x for name, x in found.items() if inspect.isfunction(x)}


def section(function, heading):
    found = re.search(
        rf"^{heading}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", inspect.getdoc(function), re.M | re.S
    )
    return found[1] if found else ""


@pytest.mark.parametrize("name", public_functions())
def test_a_public_function_documents_its_parameters_and_result(name):
    function = public_functions()[name]
    headings = re.findall(r"^\S.*", section(function, "Parameters"), re.M)
    assert set(re.findall(r"\w+", " ".join(headings))) == set(
        inspect.signature(function).parameters
    )
    assert section(function, "Returns")


def test_every_work_under_references_is_in_the_bibliography():
    listed = TEXTS["references.md"]
    texts = "\n".join(section(function, "References") for function in public_functions().values())
    cited = set(re.findall(r"^\S.*? \(\d{4}\)", texts, re.M))
    assert len(cited) > 10 and {work for work in cited if f"\n- {work}." not in listed} == set()


def test_the_page_on_the_papers_names_real_modules_and_calls():
    text = TEXTS["papers.md"]
    modules = re.findall(r"`([\w/]+\.py)`", text)
    assert modules and [x for x in modules if not (ROOT / "epigraph" / x).exists()] == []
    calls = re.findall(r"`(theory|exact|compare)\.(\w+)`", text)
    assert calls and [x for package, x in calls if x not in getattr(eg, package).__all__] == []
