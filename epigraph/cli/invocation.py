"""What was typed for the running command: to repeat it, and to word messages for it."""

import os
import re
import shlex
from typing import Any

import click

from epigraph.cli.wording import Wording

_NO_EFFECT = ("out", "as_json", "workers", "scheduler")
"""The options that change no result."""


class Command(click.Command):
    """A command that keeps its options as they were typed, before they become values."""

    def parse_args(self, context: click.Context, words: list[str]) -> list[str]:
        found = self.make_parser(context).parse_args(list(words))[0]
        context.meta["typed"] = {k: x for k, x in found.items() if isinstance(x, str | bool | list)}
        return super().parse_args(context, words)


def command_line(seed: int | None) -> list[str]:
    """The words that repeat the running command's result, with its seed."""
    context = click.get_current_context()
    typed: dict[str, Any] = context.meta["typed"] | ({} if seed is None else {"rng": str(seed)})
    words, files = [], []
    for parameter in context.command.params:
        value = typed.get(str(parameter.name))
        if value is None or parameter.name in _NO_EFFECT:
            continue
        if not isinstance(parameter, click.Option):
            files.append(value)
        elif parameter.is_flag:
            words += (parameter.opts if value else parameter.secondary_opts)[:1]
        else:
            for each in value if parameter.multiple else [value]:
                words += [parameter.opts[0], each]
    dashed = any(file.startswith("-") for file in files)
    rest = [*words, "--", *files] if dashed else [*files, *words]
    return ["epigraph", str(context.command.name), *rest]


def quoted(words: list[str]) -> str:
    """Words as one line for this system's shell."""
    return " ".join(map(quoted_for_windows, words)) if os.name == "nt" else shlex.join(words)


def quoted_for_windows(word: str) -> str:
    """A word as the Command Prompt must be given it.

    `subprocess.list2cmdline` quotes for a program but not for a shell, and leaves > and & bare.
    """
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    # The shell expands %NAME% even within quotes, so each % stands between them, escaped.
    return "^%".join(_in_double_quotes(piece) if piece else "" for piece in word.split("%")) or '""'


def _in_double_quotes(text: str) -> str:
    # Backslashes are special only before a quote, the closing one included. A quote is doubled,
    # since after \" the shell would take the rest of the word to be outside the quotes.
    text = re.sub(r'(\\+)(?="|\Z)', r"\1\1", text)
    return '"' + text.replace('"', '""') + '"'


def wording() -> Wording:
    """The running command's wording. What was not typed for a study comes from its file."""
    context = click.get_current_context()
    typed, study = context.meta["typed"], context.command.name == "run"
    options = {str(x.name): x for x in context.command.params if isinstance(x, click.Option)}
    files = [x for name, x in typed.items() if name not in options]
    if "initial" in options and "index_cases" in typed:  # the library has one argument for both
        options["initial"] = options["index_cases"]
    return Wording({k: x for k, x in options.items() if k in typed or not study}, study, files)
