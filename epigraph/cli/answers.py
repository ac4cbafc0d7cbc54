"""Put a study's further questions to the library. One that fails does not lose the others."""

from epigraph.cli.result import Answer
from epigraph.cli.terminal import OUT_OF_MEMORY
from epigraph.errors import EpigraphError, held_warnings, warn
from epigraph.study_files import QUESTIONS, LibraryCall, Questions, Simulation


def answer(asked: Questions, simulation: Simulation) -> dict[str, Answer]:
    """The answers by name. Questions that name the same call share its answer."""
    calls = {
        call.name: call
        for question in QUESTIONS
        if question.key in asked.values
        for call in question.calls(asked.values[question.key], asked, simulation)
    }
    return {name: _attempt(call) for name, call in calls.items()}


def _attempt(call: LibraryCall) -> Answer:
    value = None
    with held_warnings() as cautions:
        try:
            value = call.function()
        except EpigraphError as error:
            warn(error.message)
        except MemoryError:
            warn(OUT_OF_MEMORY)
    for caution in cautions:
        warn(caution)
    return Answer(value, cautions, call.subject)
