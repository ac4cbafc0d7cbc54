"""Turn a formula into columns of covariates.

formulaic expands the terms and codes the categories. It would evaluate a term as Python, so it
never sees the user's text: only operators, and the names x0, x1, … of variables worked out here.
"""

import operator
import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epigraph.display import show
from epigraph.errors import InputError
from epigraph.fit.columns import (
    BLANK,
    CALLER,
    UNKNOWN,
    column,
    distinct,
    number,
    refuse_rows,
    yes_or_no,
)

if TYPE_CHECKING:
    import pandas as pd

NOT_EXPOSED = {"no", "none", "never", "unvaccinated", "not vaccinated", "no vaccine", "0", "0.0"}
"""A category with one of these names is the reference, unless another is asked for."""

_MOST_PARTS, _MOST_PRODUCTS, _MOST_LEVELS, _MOST_COLUMNS = 100, 6, 50, 100
_OPERATIONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq, "<": operator.lt}
_OPERATIONS |= {">": operator.gt, "!=": operator.ne, "/": operator.truediv}
_NUMBER = r"-?\d+(?:\.\d+)?"
_LEVEL = rf"""(?P<level>'[^']*'|"[^"]*"|{_NUMBER})"""
_TREATMENT = r"(?P<call>(?:Treatment|contr\.treatment)\(\s*)?(?:(?:reference|base)\s*=\s*)?"
_FORMS = {
    "C": rf"C\(\s*NAME\s*(?:,\s*{_TREATMENT}{_LEVEL}\s*(?(call)\)\s*))?\)",
    "log": r"log\(\s*NAME\s*\)",
    "I": rf"I\(\s*NAME\s*(?P<operation>{'|'.join(_OPERATIONS)})\s*(?P<number>{_NUMBER})\s*\)",
    "is": r"""I\(\s*NAME\s*(?P<operation>[=!]=)\s*(?P<level>'[^']*'|"[^"]*")\s*\)""",
    "": r"NAME(?=\s*(?:[-+*:)]|$))",
}
_ALLOWED = (
    "A formula joins columns with +, : and *. It may also hold C(column, reference='level'), "
    "log(column), I(column < 18), I(column == 'level') and I(column / 10). Put an odd name in "
    "`backticks`."
)


class Variable(NamedTuple):
    """A column as a formula uses it."""

    name: str
    source: Any
    """The heading of the column that it is made from."""
    values: np.ndarray
    """Numbers, or the positions in `levels`; NaN where missing."""
    levels: list[str] | None = None
    """The categories, with the reference first."""
    chosen: bool = False
    """Whether the reference was asked for, or has a name that marks it."""


class Term(NamedTuple):
    """A main effect or an interaction."""

    name: str
    variables: tuple[Variable, ...]
    columns: list[int]


class Design(NamedTuple):
    """The covariates of one effect, without an intercept."""

    matrix: np.ndarray
    names: list[str]
    terms: list[Term]


def design(effect: str, formula: Any, people: "pd.DataFrame", needed: np.ndarray) -> Design:
    """The covariates of a formula. Rows that are not `needed` may lack them, and get zeros."""
    skeleton, variables = parse(effect, formula, people, needed)
    if not variables:
        return Design(np.zeros((len(people), 0)), [], [])
    expanded = _expand(effect, formula, skeleton, variables, needed)
    if expanded.shape[1] > _MOST_COLUMNS:
        raise InputError(
            f"{CALLER}: {effect}={show(formula)} has {expanded.shape[1] - 1:,} coefficients, and "
            f"the limit is {_MOST_COLUMNS - 1}. Use fewer categories or interactions."
        )

    def label(part: str) -> str:
        k, *level = map(int, re.findall(r"\d+", part))
        return variables[k].name + "".join(f"[{(variables[k].levels or [])[j]}]" for j in level)

    names = [":".join(map(label, name.split(":"))) for name in expanded.columns[1:]]
    terms = []
    for term, columns in list(expanded.model_spec.term_indices.items())[1:]:
        parts = tuple(variables[int(factor.expr[1:])] for factor in term.factors)
        terms.append(Term(":".join(x.name for x in parts), parts, [k - 1 for k in columns]))
    matrix = np.zeros((len(people), len(names)))
    matrix[needed] = expanded.to_numpy(dtype=float)[:, 1:]
    _check_rank(effect, matrix[needed], names, terms)
    return Design(matrix, names, terms)


def parse(
    effect: str, formula: Any, people: "pd.DataFrame", needed: np.ndarray
) -> tuple[str, list[Variable]]:
    """The formula with x0, x1, … for its variables, and those. Any other text is refused."""
    if formula is None:
        return "1", []
    if not isinstance(formula, str):
        raise InputError(
            f"{CALLER}: {effect}={show(formula)} must be a formula, such as 'child + vaccinated'."
        )
    headings = sorted({str(x).strip() for x in people.columns} - {"", "0", "1"}, key=len)
    names = ["`[^`]+`", *map(re.escape, reversed(headings)), r"[^\W\d][\w.]*(?: +[\w.]+)*"]
    name = f"(?P<name>(?i:{'|'.join(names)}))"
    forms = {kind: re.compile(form.replace("NAME", name)) for kind, form in _FORMS.items()}
    rest, parts = formula.strip().removeprefix("~").lstrip(), []
    variables: dict[str, Variable] = {}
    while rest:
        matches = [(kind, form.match(rest)) for kind, form in forms.items()]
        kind, found = next((x for x in matches if x[1]), ("", None))
        if found:
            variable = _variable(effect, kind, found, people, needed)
            before = variables.setdefault(variable.name, variable)
            if before.levels != variable.levels and (kind or not variable.levels):
                raise InputError(
                    f"{CALLER}: {effect}={show(formula)} codes {show(variable.name)} in two ways; "
                    "write it the same way each time."
                )
            parts.append(f"x{list(variables).index(variable.name)}")
        elif found := re.match(r"[+:()]|\*(?!\*)|-(?!\s*\d)|1(?![\w.])", rest):
            parts.append(found[0])
        else:
            raise InputError(
                f"{CALLER}: {effect}={show(formula)} is not understood from {show(rest)}. {_ALLOWED}"
            )
        rest = rest[found.end() :].lstrip()
        if len(parts) > _MOST_PARTS or parts.count("*") > _MOST_PRODUCTS:
            raise InputError(f"{CALLER}: {effect}={show(formula)} is too long; use fewer terms.")
    skeleton = " ".join(parts)
    if re.search(r"[\d)] [x1(]", skeleton):  # formulaic would take some of these for a call
        raise InputError(f"{CALLER}: {effect}={show(formula)} lacks an operator. {_ALLOWED}")
    return skeleton, list(variables.values())


def _variable(
    effect: str, kind: str, found: re.Match[str], people: "pd.DataFrame", needed: np.ndarray
) -> Variable:
    written = found["name"]
    values = column(people, effect, written[1:-1] if re.fullmatch("`.+`", written) else written)
    name = str(values.name).strip()
    if kind == "C":
        return covariate(values, needed, True, found["level"])
    if kind == "is":
        categories = covariate(values, needed, True, found["level"])  # which puts that level first
        marks = np.where(needed, _OPERATIONS[found["operation"]](categories.values, 0), np.nan)
        return Variable(f"{name}{found['operation']}{found['level'][1:-1]}", values.name, marks)
    variable = covariate(values, needed)
    if not kind:
        return variable
    if variable.levels:
        raise InputError(f"{CALLER}: {show(found[0])} needs numbers, but {show(name)} has text.")
    if kind == "log":
        refuse_rows(values, needed & (variable.values <= 0), "Its log needs a number above 0.")
        logs = np.log(np.where(needed, variable.values, np.nan))
        return variable._replace(name=f"log({name})", values=logs)
    operation, operand = found["operation"], float(found["number"])
    if operation == "/" and not operand:
        raise InputError(f"{CALLER}: {show(found[0])} divides by zero.")
    result = np.where(needed, _OPERATIONS[operation](variable.values, operand), np.nan)
    return variable._replace(name=f"{name}{operation}{found['number']}", values=result)


def covariate(
    values: "pd.Series", needed: np.ndarray, categories: bool = False, reference: str | None = None
) -> Variable:
    """A column as yes and no, numbers, or categories. No `needed` row may lack a value."""
    codes, found, words = distinct(values)
    name, used = str(values.name).strip(), np.unique(codes[needed]).tolist()
    missing = (
        "A covariate cannot be missing. Fill it in, give it a category of its own, or remove the "
        "whole household."
    )
    known = [k for k in used if words[k] not in UNKNOWN]
    if not categories and values.dtype.name != "category":
        for read in (yes_or_no, number):
            numbers = np.array([read(word) for word in words])
            if not np.isnan(numbers[known]).any():
                refuse_rows(values, needed & np.isnan(numbers[codes]), missing)
                return Variable(name, values.name, numbers[codes])
        if np.isfinite(numbers[known]).sum() > max(4, len(known) / 2):
            rule = f"Most values are numbers: correct it, or write C({name}) for categories."
            refuse_rows(values, needed & np.isnan(numbers[codes]), rule)
    refuse_rows(values, needed & np.isin(words, list(BLANK))[codes], missing)

    texts = [str(int(x) if isinstance(x, float) and x.is_integer() else x) for x in found]
    if values.dtype.name == "category":
        used.sort(key=lambda k: values.cat.codes.iloc[int(np.argmax(codes == k))])
    else:
        used.sort(key=lambda k: (np.nan_to_num(number(words[k]), nan=np.inf), words[k]))
    spellings: dict[str, str] = {}  # "Male" and "male" are one category
    for k in used:
        spellings.setdefault(texts[k].casefold(), texts[k])
    keys = list(spellings)
    if len(keys) > _MOST_LEVELS:
        raise InputError(
            f"{CALLER}: {show(name)} has {len(keys):,} categories, and the limit is "
            f"{_MOST_LEVELS}. Group them."
        )
    first = [key for key in keys if key in NOT_EXPOSED][:1]
    if values.dtype.name == "category" and values.cat.ordered:
        first = keys[:1]
    if reference is not None:
        first = [(reference[1:-1] if reference[0] in "'\"" else reference).strip().casefold()]
        if first[0] not in keys:
            raise InputError(
                f"{CALLER}: {reference} is not among the categories of {show(name)}: "
                f"{', '.join(map(show, spellings.values()))}."
            )
    keys = list(dict.fromkeys(first + keys))
    places = [keys.index(x.casefold()) if x.casefold() in keys else np.nan for x in texts]
    levels = [spellings[key] for key in keys]
    return Variable(name, values.name, np.array(places, float)[codes], levels, bool(first))


def _expand(
    effect: str, formula: str, skeleton: str, variables: list[Variable], needed: np.ndarray
) -> Any:
    """formulaic's model matrix, whose first column is the intercept."""
    import formulaic
    import pandas as pd

    data = {}
    for k, variable in enumerate(variables):
        values = variable.values[needed]
        if not values.size or not np.ptp(values):
            raise InputError(
                f"{CALLER}: {show(variable.name)} in {effect} is constant among the people whom it "
                "applies to, so its effect cannot be estimated. Leave it out."
            )
        data[f"x{k}"] = pd.Categorical(values.astype(int)) if variable.levels else values
    try:
        found = formulaic.model_matrix(skeleton, pd.DataFrame(data), context={})
    except formulaic.errors.FormulaicError:
        found = None
    if found is None or list(found.columns[:1]) != ["Intercept"]:
        raise InputError(f"{CALLER}: {effect}={show(formula)} is not a valid formula. {_ALLOWED}")
    return found


def _check_rank(effect: str, matrix: np.ndarray, names: list[str], terms: list[Term]) -> None:
    """Refuse constant and collinear columns. An interaction's empty cell is only unidentified."""
    centred = matrix - matrix.mean(axis=0)
    kept: list[int] = []
    for term in terms:
        for k in term.columns:
            if not matrix[:, k].any() and matrix[:, term.columns].any():
                continue
            fault = "is constant among the people whom it applies to"
            if np.ptp(matrix[:, k]):
                centred[:, k] /= np.linalg.norm(centred[:, k])
                weights = np.linalg.lstsq(centred[:, kept], centred[:, k], rcond=None)[0]
                if np.linalg.norm(centred[:, kept] @ weights - centred[:, k]) > 1e-7:
                    kept.append(k)
                    continue
                others = [names[j] for j, x in zip(kept, weights, strict=True) if abs(x) > 1e-6]
                fault = f"is collinear with {', '.join(map(show, others))}"
            raise InputError(
                f"{CALLER}: {show(names[k])} in {effect} {fault}, so its effect cannot be "
                "estimated. Leave it out, or merge categories."
            )
