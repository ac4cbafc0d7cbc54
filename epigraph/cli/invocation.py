"""What was typed for the running command: to repeat it, and to render messages for it."""

import os
import re
import shlex
from typing import Any

import click

from epigraph.cli.rendering import Renderer

_NO_EFFECT = ("out", "as_json", "workers", "scheduler")
"""The options that change no result."""
_OPTION_FOR_ARGUMENT = {
    "executor": "scheduler",
    "initial": "index_cases",
    "attributes": "by",
    "id": "people_id",
}
"""The options that give an argument of the library under another name."""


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


def renderer() -> Renderer:
    """The renderer for the running command."""
    context = click.get_current_context()
    typed, is_study = context.meta["typed"], context.command.name == "run"
    options = {str(x.name): x for x in context.command.params if isinstance(x, click.Option)}
    for argument, name in _OPTION_FOR_ARGUMENT.items():
        # `epigraph network` has both --initial and --index-case for the library's one argument.
        if name in options and (argument not in options or name in typed):
            options[argument] = options[name]
    if is_study:  # what was not typed comes from the study's file
        in_command = {*typed, "executor"}
        options = {name: option for name, option in options.items() if name in in_command}
    return Renderer(options, is_study)
