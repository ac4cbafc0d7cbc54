"""The options that ask further questions, made from the questions' records."""

from collections.abc import Callable
from typing import Any

import click

from epigraph.cli.options import Count, together
from epigraph.study_files import QUESTIONS

_SETTINGS: dict[str, dict[str, Any]] = {
    "count": {"type": Count(1), "metavar": "N"},
    "column": {"metavar": "COLUMN"},
    "ids": {"metavar": "ID", "multiple": True},
}


def _question_options() -> Callable[[Any], Any]:
    options = [
        click.option(f"--{question.key}", help=option.help, **_SETTINGS[option.takes])
        for question in QUESTIONS
        if (option := question.option) is not None
    ]
    return together(*options)


QUESTION_OPTIONS = _question_options()
PEOPLE = together(
    click.option("--people", metavar="FILE", help="A table with a row for each person."),
    click.option("--people-id", metavar="COLUMN", help="Its column of ids, if that is unclear."),
)


def take_questions(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the questions from a command's options, and give those asked as a study's keys."""
    typed = {}
    for question in QUESTIONS:
        value = options.pop(question.key, None)
        if value not in (None, ()):
            typed[question.key] = list(value) if isinstance(value, tuple) else value
    return typed
