"""The [[scenarios]] of a study. Each changes the baseline as it stands, after any calibration."""

from typing import Any, NamedTuple

from epigraph.display import count, nearest, show
from epigraph.errors import held_warnings
from epigraph.messages import Argument
from epigraph.model import Model, checks
from epigraph.studies import Vaccination
from epigraph.study_files.keys import STRENGTHS, StudyError, checked_keys, under_key
from epigraph.study_files.people_columns import Columns, PeopleGroup

BASELINE = "Baseline"
SCENARIO_KEYS = ("name", "contacts", "immune", "vaccinate")

_SIDES = ("within", "between", "of", "across")
_VACCINE = ("doses", "share", "among", "efficacy", "leaky")
_RIGHT_PLACES = {
    **dict.fromkeys(("scale", "layer", *_SIDES), "contacts = { scale = 0.5 }"),
    **dict.fromkeys(STRENGTHS, 'contacts = { layer = "school", p = 0.01 }'),
    **dict.fromkeys(_VACCINE, "vaccinate = { doses = 10 }"),
}
"""For each key that belongs one level deeper than a scenario's own, an example of its use."""


class Scenario(NamedTuple):
    """A changed baseline."""

    model: Model | Vaccination
    words: str
    """What is changed, in sentences."""
    warnings: list[str]


def read_scenarios(tables: Any, model: Model, columns: Columns) -> dict[str, Scenario]:
    """The baseline and each scenario, by name."""
    if not (isinstance(tables, list) and tables and all(isinstance(x, dict) for x in tables)):
        raise StudyError("each scenario must stand under its own line [[scenarios]].")
    found = {BASELINE: Scenario(model, "The model as it is.", [])}
    for number, table in enumerate(tables, 1):
        name = table.get("name", f"Scenario {number}")
        if not (isinstance(name, str) and name.strip()):
            raise StudyError(
                f"scenario {number}: ", Argument("name", name), " must be text in quotes."
            )
        if name in found:
            other = "the unchanged model" if name == BASELINE else "an earlier scenario"
            raise StudyError(
                f"scenario {number}: ", Argument("name", name), f" is that of {other}; change it."
            )
        label = repr(name) if "name" in table else number
        with held_warnings() as warned:  # the only one is that of scale_contacts
            changed, sentences = _changed(f"scenario {label}", table, model, columns)
        warnings = []
        if changed == model:
            warnings.append(f"Scenario {label} changes nothing in the model.")
        elif warned:
            warnings.append(f"Scenario {label} names contacts that these people do not have.")
        found[name] = Scenario(changed, " ".join(sentences), warnings)
    return found


def _changed(
    where: str, table: dict[str, Any], model: Model, columns: Columns
) -> tuple[Model | Vaccination, list[str]]:
    """The model after a scenario's contacts, immune and vaccinate, and a sentence on each."""
    if misplaced := [key for key in table if key in _RIGHT_PLACES]:
        key = misplaced[0]
        raise StudyError(f"{where}: {key!r} belongs inside a change, as in {_RIGHT_PLACES[key]}.")
    checked_keys(where, table, SCENARIO_KEYS)
    if not table.keys() - {"name"}:
        raise StudyError(f"{where} changes nothing; give it contacts, immune or vaccinate.")

    given = table.get("contacts", [])
    changes = [
        checked_keys(f"{where}: contacts", change, ["scale", "layer", *_SIDES, *STRENGTHS])
        for change in (given if isinstance(given, list) else [given])
    ]
    sentences = []
    # New strengths come first: they would undo any scaling of their whole layer.
    for change in sorted(changes, key=lambda change: "scale" in change):
        with under_key(f"{where}: contacts"):
            model, words = _contacts(f"{where}: contacts", change, model, columns)
        sentences.append(words)

    changed: Model | Vaccination = model
    if "immune" in table:
        changed, words = _immunised(where, table["immune"], model, columns)
        sentences.append(words)
    if "vaccinate" in table:
        if isinstance(changed, Vaccination):
            raise StudyError(
                f"{where} cannot have both immune and vaccinate while the study's own immune are "
                "drawn at random; name those as a group."
            )
        changed, words = _vaccinated(f"{where}: vaccinate", table["vaccinate"], changed, columns)
        sentences.append(words)
    return changed, sentences


def _immunised(
    where: str, value: Any, model: Model, columns: Columns
) -> tuple[Model | Vaccination, str]:
    """The model with a group immune. It stays a `Vaccination` if others are immune at random."""
    if checks.is_real(value):
        raise StudyError(
            f"{where}: immune must name a group. For so many people at random, write "
            f"vaccinate = {{ doses = {value} }}."
        )
    group = columns.group(f"{where}: immune", value, model.population)
    with under_key(f"{where}: immune"):
        everyone = Vaccination(model, share=1.0, among=group.ids)
    words = f"Immunity is given to {_recipients(everyone, group)}."
    return everyone if everyone.random else everyone.draw(0), words


def _vaccinated(
    where: str, table: Any, model: Model, columns: Columns
) -> tuple[Model | Vaccination, str]:
    arguments, group = checked_keys(where, table, _VACCINE), None
    if "among" in arguments:
        group = columns.group(f"{where}.among", arguments["among"], model.population)
        arguments["among"] = group.ids
    with under_key(where):
        vaccination = Vaccination(model, **arguments)
    effect = "protects fully"
    if vaccination.leaky:
        effect = f"lowers susceptibility by {100 * vaccination.efficacy:.4g}%"
    elif vaccination.efficacy < 1:
        effect = f"protects {100 * vaccination.efficacy:.4g}% fully, and the rest not at all"
    doses = count(vaccination.doses, "dose goes", "doses go")
    whom = _recipients(vaccination, group) if group else "everyone"
    words = f"{doses} at random among {whom}; the vaccine {effect}."
    return vaccination if vaccination.doses and vaccination.efficacy else model, words


def _recipients(vaccination: Vaccination, group: PeopleGroup) -> str:
    """Who of a group can be vaccinated, in words."""
    if passed_over := len(group.ids) - vaccination.n_eligible:
        return f"{group.words}, less {passed_over:,} listed as immune or index cases"
    return group.words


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
