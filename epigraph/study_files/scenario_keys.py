"""The [[scenarios]] of a study. Each changes the baseline as it stands, after any calibration."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from epigraph.display import count, nearest, show
from epigraph.errors import ModelError, held_warnings
from epigraph.model import Model, checks
from epigraph.study_files.people_columns import Columns, Group
from epigraph.study_files.values import STRENGTHS, StudyError, checked_keys

BASELINE = "Baseline"
SCENARIO_KEYS = ("name", "contacts", "immune", "vaccinate")

_SIDES = ("within", "between", "of", "across")
_VACCINE = ("doses", "share", "among", "efficacy", "leaky")
_HOMES = {
    **dict.fromkeys(("scale", "layer", *_SIDES), "contacts = { scale = 0.5 }"),
    **dict.fromkeys(STRENGTHS, 'contacts = { layer = "school", p = 0.01 }'),
    **dict.fromkeys(_VACCINE, "vaccinate = { doses = 10 }"),
}


class Scenario(NamedTuple):
    """A changed baseline."""

    model: Any
    """A `Model` or a `Vaccination`."""
    words: str
    """What is changed, in sentences."""
    doubts: list[str]


def read_scenarios(tables: Any, model: Model, columns: Columns) -> dict[str, Scenario]:
    """The baseline and each scenario, by name."""
    if not (isinstance(tables, list) and tables and all(isinstance(x, dict) for x in tables)):
        raise StudyError("each scenario must stand under its own line [[scenarios]].")
    found = {BASELINE: Scenario(model, "The model as it is.", [])}
    for number, table in enumerate(tables, 1):
        name = table.get("name", f"Scenario {number}")
        if not (isinstance(name, str) and name.strip()):
            raise StudyError(f"scenario {number}: name={show(name)} must be text in quotes.")
        if name in found:
            other = "the unchanged model" if name == BASELINE else "an earlier scenario"
            raise StudyError(f"scenario {number}: name={name!r} is that of {other}; change it.")
        where = f"scenario {name!r}" if "name" in table else f"scenario {number}"
        with held_warnings() as warned:
            changed, sentences = _changed(where, table, model, columns)
        doubts = []
        if changed == model:
            doubts.append(f"S{where[1:]} changes nothing in the model.")
        elif warned:
            doubts.append(f"S{where[1:]} names contacts that these people do not have.")
        found[name] = Scenario(changed, " ".join(sentences), doubts)
    return found


@contextmanager
def _blaming(where: str) -> Iterator[None]:
    """Put a key in the place of the function's name, in the library's messages."""
    try:
        yield
    except ModelError as error:
        raise StudyError(f"{where}: {str(error).partition(': ')[2] or error}") from None


def _changed(
    where: str, table: dict[str, Any], model: Model, columns: Columns
) -> tuple[Any, list[str]]:
    from epigraph.studies import Vaccination

    for key in (x for x in table if x in _HOMES):
        raise StudyError(f"{where}: {key!r} belongs inside a change, as in {_HOMES[key]}.")
    checked_keys(where, table, SCENARIO_KEYS)
    if not table.keys() - {"name"}:
        raise StudyError(f"{where} changes nothing; give it contacts, immune or vaccinate.")
    sentences, changes = [], table.get("contacts", [])
    changes = [
        checked_keys(f"{where}: contacts", x, ["scale", "layer", *_SIDES, *STRENGTHS])
        for x in (changes if isinstance(changes, list) else [changes])
    ]
    # New strengths come first: they would undo any scaling of their layer.
    for change in sorted(changes, key=lambda x: "scale" in x):
        with _blaming(f"{where}: contacts"):
            model, words = _contacts(f"{where}: contacts", change, model, columns)
        sentences.append(words)
    changed: Any = model
    if "immune" in table:
        if checks.is_real(table["immune"]):
            raise StudyError(
                f"{where}: immune must name a group. For so many people at random, write "
                f"vaccinate = {{ doses = {table['immune']} }}."
            )
        group = columns.group(f"{where}: immune", table["immune"], model.population)
        with _blaming(f"{where}: immune"):
            changed = Vaccination(model, share=1.0, among=group.ids)
        sentences.append(f"Immunity is given to {_eligible(changed, group)}.")
        if not changed.random:
            changed = model = changed.draw(0)
        elif "vaccinate" in table:
            raise StudyError(
                f"{where} cannot have both immune and vaccinate while the study's own immune are "
                "drawn at random; name those as a group."
            )
    if "vaccinate" in table:
        where = f"{where}: vaccinate"
        vaccine, among = checked_keys(where, table["vaccinate"], _VACCINE), None
        if "among" in vaccine:
            among = columns.group(f"{where}.among", vaccine["among"], model.population)
            vaccine["among"] = among.ids
        with _blaming(where):
            changed = Vaccination(model, **vaccine)
        sentences.append(_campaign(changed, _eligible(changed, among) if among else "everyone"))
        changed = changed if changed.doses and changed.efficacy else model
    return changed, sentences


def _eligible(vaccine: Any, group: Group) -> str:
    passed_over = len(group.ids) - vaccine.n_eligible
    less = f", less {passed_over:,} listed as immune or index cases"
    return group.words + less * bool(passed_over)


def _campaign(vaccine: Any, whom: str) -> str:
    effect = "protects fully"
    if vaccine.leaky:
        effect = f"lowers susceptibility by {100 * vaccine.efficacy:.4g}%"
    elif vaccine.efficacy < 1:
        effect = f"protects {100 * vaccine.efficacy:.4g}% fully, and the rest not at all"
    doses = count(vaccine.doses, "dose goes", "doses go")
    return f"{doses} at random among {whom}; the vaccine {effect}."


def _contacts(
    where: str, change: dict[str, Any], model: Model, columns: Columns
) -> tuple[Model, str]:
    """The model after one change of its contacts, and that change in words."""
    amounts = [key for key in ("scale", *STRENGTHS) if key in change]
    sides = [key for key in _SIDES if key in change]
    if len(amounts) != 1:
        raise StudyError(f"{where} needs exactly one of scale, rate, pair_rate and p.")
    if len(sides) > 1:
        raise StudyError(
            f"{where} takes one of within, between, of and across. For several changes, give a "
            "list."
        )
    [amount], layer = amounts, None
    if "layer" in change:
        layer = model.layer_names[_layer_number(where, change["layer"], model)]
    place = "" if layer is None else f" in the layer {layer}"

    if amount != "scale":
        if sides or (layer is None and len(model.layers) > 1):
            raise StudyError(
                f"{where}: {amount} is the new strength of one whole layer, so give layer and no "
                "group; or use scale."
            )
        changed = _with_strength(where, model, layer, amount, change[amount])
        return changed, f"Contacts{place} have {amount.replace('_', ' ')} {change[amount]:g}."

    factor = checks.non_negative("contacts", "scale", change["scale"])
    fate = f"have their rates multiplied by {factor:g}" if factor else "are cut"
    if not sides:
        changed = model.scale_contacts(factor, layer=layer) if layer else model.scaled(factor)
        return changed, f"All contacts{place} {fate}."
    [side] = sides
    people, whose = _chosen_contacts(f"{where}.{side}", side, change[side], model, columns)
    changed = model.scale_contacts(factor, **{side: people}, layer=layer)
    return changed, f"All contacts{place} {whose} {fate}."


def _with_strength(where: str, model: Model, name: str | None, key: str, value: Any) -> Model:
    """The model with another strength for the layer of that name, or for its only one."""
    layers = list(model.layers)
    number = 0 if name is None else model.layer_names.index(name)
    if not layers[number].strength:
        raise StudyError(f"{where}: this layer has no one {key}; use scale.")
    layers[number] = layers[number].with_strength(**{key: value})
    return model.replace(layers=layers, people=model.population)


def _chosen_contacts(
    where: str, side: str, value: Any, model: Model, columns: Columns
) -> tuple[Any, str]:
    """The argument `side` of `scale_contacts`, and those contacts in words."""
    if side == "across":
        groups, name = columns.classes(where, value, model.population)
        words = f"between people who differ in {name}"
        if ungrouped := groups.count(None):
            words += f" (not those of the {count(ungrouped, 'person', 'people')} with none)"
        return groups, words
    if side == "between":
        if not (isinstance(value, list) and len(value) == 2):
            raise StudyError(
                f'{where} must be two groups, as in [{{ role = "nurse" }}, ["Ann", "Bo"]].'
            )
        first, second = (columns.group(where, each, model.population) for each in value)
        return [first.ids, second.ids], f"between {first.words} and {second.words}"
    group = columns.group(where, value, model.population)
    return group.ids, f"{'among' if side == 'within' else 'of'} {group.words}"


def _layer_number(where: str, wanted: Any, model: Model) -> int:
    names = [name.casefold() for name in model.layer_names]
    if str(wanted).casefold() not in names:
        raise StudyError(
            f"{where} has no layer {show(wanted)}; {nearest(wanted, model.layer_names)}"
        )
    return names.index(str(wanted).casefold())
