"""The options of each command, and what all commands do about output, mistakes and Ctrl-C."""

import _thread
import atexit
import errno
import gc
import json
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

import epigraph
from epigraph.cli import file_options, fit_options, invocation, question_options, terminal
from epigraph.cli.options import PERIOD, Count, column, together
from epigraph.errors import EpigraphError, warnings_sent_to

if TYPE_CHECKING:
    from epigraph.cli.result import Result

_INTERRUPTED = 130
_SECONDS_TO_LEAVE_A_CALLBACK = 0.01
_STREAM_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)


class _UserError(click.ClickException):
    exit_code = 2


class _Program(click.Group):
    command_class = invocation.Command

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        terminal.prepare()
        # On Windows, Click would expand ~, ? and * in every argument: in ids and formulas too.
        keywords.setdefault("windows_expand_args", False)
        try:
            return super().main(*arguments, **keywords)
        except OSError as error:  # from printing the help, the version or a mistake
            if error.errno not in _STREAM_FAULTS or error.filename:
                raise
            terminal.abandon(sys.stdout)
            terminal.echo(f"Error: {_cannot_print(error)}", err=True)
            sys.exit(_UserError.exit_code)


def _cannot_print(error: OSError) -> str:
    return f"Cannot write the output: {error.strerror}."


_OUTPUT = together(
    click.option(
        "--out",
        metavar="DIR",
        callback=lambda context, parameter, path: path and os.path.expanduser(path),
        help="Write tables, figures and report.html here.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else."),
)
_SIMULATION = together(
    click.option("--r0", type=float, help="Scale all rates to this R0, before any immunity."),
    click.option(
        "--runs",
        type=Count(1),
        metavar="N",
        help="The number of runs.  [default: 1000]",
    ),
    click.option(
        "--seed",
        "--rng",
        "rng",
        type=Count(0),
        metavar="N",
        help="The seed; by default a new one.",
    ),
    click.option(
        "--major",
        type=float,
        metavar="SIZE",
        help="The least major outbreak: a count, or a fraction of n.",
    ),
    click.option(
        "--workers",
        type=Count(1),
        metavar="N",
        help="Threads; by default one for each core.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
    click.option(
        "--theory/--no-theory", default=True, help="Whether to show theory and exact results."
    ),
)


@click.group(
    cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(epigraph.__version__, prog_name="epigraph")
def main() -> None:
    """The final outcome of stochastic SIR epidemics: simulation, theory and estimation."""


@main.command()
@click.argument("study")
@_SIMULATION
@question_options.QUESTION_OPTIONS
@_OUTPUT
def run(**options: Any) -> None:
    """Simulate the model in a STUDY file, beside its theory.

    The options override the file's keys. A study with a [grid] gives a row for each point;
    with --out, the same command resumes it. One without may hold [[scenarios]] to compare.

    \b
    Example:
      epigraph run examples/households.toml --runs 2000
    """
    _carry_out("run", **options)


@main.command()
@click.argument("file")
@click.option("--p", type=float, help="The chance of contact along an edge of weight 1.")
@click.option("--pair-rate", type=float, help="The contact rate along an edge of weight 1.")
@click.option("--rate", type=float, help="A person's contact rate, shared among their edges.")
@PERIOD
@click.option(
    "--initial",
    type=Count(1, "For a person by id, use --index-case."),
    metavar="N",
    help="Index cases, drawn at random.  [default: 1]",
)
@click.option(
    "--index-case",
    "index_cases",
    metavar="ID",
    multiple=True,
    help="An index case by id; repeat for more.",
)
@click.option(
    "--immune",
    type=Count(0),
    metavar="N",
    default=0,
    help="Immune people, drawn at random.",
)
@_SIMULATION
@question_options.PEOPLE
@question_options.QUESTION_OPTIONS
@file_options.NETWORK
@_OUTPUT
def network(**options: Any) -> None:
    """Simulate outbreaks on the network in a FILE.

    FILE is an edge list, GraphML, GEXF, GML, Pajek or Matrix Market, packed or not. Give one of
    --p, --pair-rate, --rate and --r0. Weights multiply the rate, and a pair on several rows has
    their sum, or their number. --by also takes two columns of an edge list, with the groups of the
    source and of the target.

    \b
    Examples:
      epigraph network contacts.csv.gz --columns 1,2 --unweighted --p 0.05
      epigraph network ward.dat --columns 1,2 --r0 2 --by 3,4 --doses 5
      epigraph network school.csv --r0 2 --people pupils.csv --by class
    """
    strengths = {key: options.pop(key) for key in ("p", "pair_rate", "rate", "r0")}
    given = {key: value for key, value in strengths.items() if value is not None}
    if len(given) != 1:
        raise click.UsageError("Give exactly one of --p, --pair-rate, --rate and --r0.")
    if options["initial"] and options["index_cases"]:
        raise click.UsageError("Give --initial or --index-case, not both.")
    if options["people_id"] is not None and options["people"] is None:
        raise click.UsageError("--people-id is a column of the table that --people gives.")
    weight, unweighted = options.pop("weight"), options.pop("unweighted")
    if unweighted and (weight is not None or len(options["columns"] or ()) == 3):
        raise click.UsageError("Give --unweighted or a column of weights, not both.")
    if unweighted:
        weight = False
    elif weight is not None:
        weight = column(weight)
    _carry_out("network", strength=given, weight=weight, **options)


@main.command(help=fit_options.HELP)
@fit_options.FIT
@_OUTPUT
def fit(**options: Any) -> None:
    _carry_out("fit", **options)


def _carry_out(command: str, as_json: bool, **options: Any) -> None:
    """Do a command's work and print its result."""
    issued: list[str] = []
    render = invocation.renderer()

    def record(warning: Warning | str, *place: Any, quiet: bool = as_json) -> None:
        text = render(warning if isinstance(warning, str) else str(warning))
        if text not in issued:
            issued.append(text)
            if not quiet:
                terminal.echo(f"Warning: {text}", err=True)

    try:
        with _process_set_up(record):
            result = _work_of(command)(**options)
            for warning in () if result.theory is None else result.theory.warnings:
                # On one screen, they are about to stand beside their numbers.
                record(warning, quiet=as_json or terminal.one_screen())
            result.warnings = issued  # the same list, which drawing the figures may add to
            result.options, result.render = options, render
            result.command_line = invocation.command_line(result.seed)
            _deliver(result, as_json)
    except EpigraphError as error:
        raise _UserError(terminal.printable(render(error.message))) from None
    except MemoryError:
        raise _UserError(terminal.OUT_OF_MEMORY) from None
    except KeyboardInterrupt:
        points = options["out"] and os.path.exists(os.path.join(options["out"], "sweep.json"))
        saved = " The same command resumes from the saved points." if points else ""
        terminal.echo(f"\nStopped.{saved}", err=True)
        sys.exit(_INTERRUPTED)


def _work_of(command: str) -> Callable[..., "Result"]:
    """The function that does a command's work. Importing it loads the numerical libraries."""
    if command == "fit":
        from epigraph.cli import fit_command

        return fit_command.fit
    from epigraph.cli import simulation_commands

    return simulation_commands.run if command == "run" else simulation_commands.network


@contextmanager
def _process_set_up(record: Callable[..., None]) -> Iterator[None]:
    """The settings of the whole process that a command, unlike the library, is free to change."""
    thresholds, show_warning = gc.get_threshold(), warnings.showwarning
    show_unraisable = sys.unraisablehook

    def interrupt_again(unraisable: Any) -> None:
        """Python drops a Ctrl-C that lands in a finaliser or a callback, as during imports."""
        if issubclass(unraisable.exc_type, KeyboardInterrupt):
            threading.Timer(_SECONDS_TO_LEAVE_A_CALLBACK, _thread.interrupt_main).start()
        else:
            show_unraisable(unraisable)

    # The libraries make a million lasting objects as they load. Searching those for garbage, again
    # and again and once more on exit, would take a good part of a small study's time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    sys.unraisablehook = interrupt_again
    warnings.showwarning = record  # for other libraries' warnings
    try:
        with warnings_sent_to(record):
            yield
    finally:
        gc.set_threshold(*thresholds)
        sys.unraisablehook, warnings.showwarning = show_unraisable, show_warning


def _deliver(result: "Result", as_json: bool) -> None:
    """Print the result and write the report; each is done even if the other fails."""
    from epigraph.cli import plain_text
    from epigraph.cli.description import Description

    description, out, page = Description(result), result.options["out"], None
    failure = None if as_json else terminal.echo(plain_text.render(description))
    try:
        if out is not None:
            from epigraph.cli import report

            page = report.write(out, description)
    finally:
        if as_json:  # last, so that it has the figures' warnings
            failure = terminal.echo(json.dumps(description.to_dict(), indent=2, allow_nan=False))
    if page and not as_json:
        failure = failure or terminal.echo(f"\nWrote {page}")
    # A reader who has seen enough, as head has, is no fault. Windows reports that as EINVAL.
    if failure and failure.errno not in (errno.EPIPE, errno.EINVAL):
        saved = f" The report is in {page}." if page else ""
        raise _UserError(_cannot_print(failure) + saved)
