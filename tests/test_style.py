"""Rules of style that a reader relies on, and that ruff does not know."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

import epigraph

PACKAGE = Path(epigraph.__file__).parent
TREES = {
    path.relative_to(PACKAGE): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}
SUBPACKAGES = sorted({path.parts[0] if path.parts[1:] else "top" for path in TREES})
each_subpackage = pytest.mark.parametrize("subpackage", SUBPACKAGES)
each_but_the_command_line = pytest.mark.parametrize("subpackage", sorted({*SUBPACKAGES} - {"cli"}))


def nodes(subpackage):
    for path, tree in TREES.items():
        if (path.parts[0] if path.parts[1:] else "top") == subpackage:
            for node in ast.walk(tree):
                yield f"{path}:{getattr(node, 'lineno', 0)}", node


def called(node):
    function = node.func if isinstance(node, ast.Call) else None
    return getattr(function, "id", getattr(function, "attr", ""))


def plain_texts(node):
    """The pieces of a message that every front end shows as they are, with {} for each value."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(x.value if isinstance(x, ast.Constant) else "{}" for x in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif called(node) == "InPython":
        for keyword in node.keywords:
            yield from plain_texts(keyword.value)
    elif called(node) not in ("Caller", "Argument", "Value", "Call", "About", "Placeholder"):
        for child in ast.iter_child_nodes(node):
            yield from plain_texts(child)


_MAKES_MESSAGES = re.compile(r"(Model|Input|NoTheory|Study|Epigraph)Error|warn|Message|_?error")
_ONLY_FOR_PYTHON = re.compile(
    r"(?<![\w-])[a-z_]{1,}=|\{\}=\{\}"  # an argument
    r"|\b(eg|theory|exact|fit|plot|compare|runs|model)\.[a-z]|[uU]se simulate"  # a call
    r"|(?<!\w)laws?\b|\bsurvivors?\b|initial infective"  # words that mislead on a ward
)


@each_but_the_command_line
def test_messages_keep_arguments_and_calls_in_typed_parts(subpackage):
    found = {
        (place, text)
        for place, node in nodes(subpackage)
        if _MAKES_MESSAGES.fullmatch(called(node))
        for argument in node.args
        for text in plain_texts(argument)
        if _ONLY_FOR_PYTHON.search(text)
    }
    assert sorted(found) == []


@each_but_the_command_line
def test_only_the_command_line_spells_its_flags(subpackage):
    found = [
        place
        for place, node in nodes(subpackage)
        if isinstance(node, ast.Constant) and re.search(r"(?<![\w<!-])--[a-z]", str(node.value))
    ]
    assert found == []


def _is_text_or_list(node):
    text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return text or isinstance(node, ast.JoinedStr | ast.List)


@each_subpackage
def test_a_condition_is_written_with_if(subpackage):
    found = []
    for place, node in nodes(subpackage):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            truth = isinstance(node.right, ast.Compare | ast.BoolOp) or (
                called(node.right) in ("bool", "any", "all", "isinstance")
                or isinstance(getattr(node.right, "op", None), ast.Not)
            )
            if truth and _is_text_or_list(node.left):
                found.append(place)
        if isinstance(node, ast.For) and isinstance(node.body[-1], ast.Raise):
            found.append(place)
    assert found == []


def test_no_two_files_or_classes_share_a_name():
    files = Counter(path.name for path in TREES if path.name != "__init__.py")
    classes = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    # Both summaries were released under that name.
    assert [name for name, count in (files + classes).items() if count > 1] == ["Summary"]
