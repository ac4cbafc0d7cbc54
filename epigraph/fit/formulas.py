"""Turn a formula into columns of covariates.

formulaic expands the terms and codes the categories. It would evaluate a term as Python, so it
never sees the user's text: only operators, and the names x0, x1, … of variables worked out here.
That rewritten formula is the *skeleton*: that of "child * log(age)" is "x0 * x1".

An `effect` is the argument that holds the formula: susceptibility, infectivity or community.
"""

import operator
import re
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epigraph.errors import InputError
from epigraph.fit.columns import (
    BLANK,
    CALLER,
    UNKNOWN,
    column,
    distinct_values,
    read_number,
    refuse_rows,
    yes_or_no,
)
from epigraph.messages import (
    Argument,
    Caller,
    Part,
    Value,
    joined,
)

if TYPE_CHECKING:
    import pandas as pd
    from formulaic import ModelMatrix

NOT_EXPOSED = {"no", "none", "never", "unvaccinated", "not vaccinated", "no vaccine", "0", "0.0"}
"""A category with one of these names is the reference, unless another is asked for."""

# Limits that stop a formula from expanding without bound: each * can double its terms.
_MOST_TOKENS = 100
_MOST_PRODUCTS = 6
_MOST_LEVELS = 50
_MOST_COLUMNS = 100

_OPERATIONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "!=": operator.ne,
    "/": operator.truediv,
}
_NUMBER = r"-?\d+(?:\.\d+)?"
_OPERATION = f"(?P<operation>{'|'.join(_OPERATIONS)})"
_LEVEL = rf"""(?P<level>'[^']*'|"[^"]*"|{_NUMBER})"""
# The ways in which patsy, formulaic and R let a reference category be written
_TREATMENT = r"(?P<call>(?:Treatment|contr\.treatment)\(\s*)?(?:(?:reference|base)\s*=\s*)?"
# The ways to write a variable. NAME is replaced by a pattern for the table's headings.
_FORMS = {
    "categories": rf"C\(\s*NAME\s*(?:,\s*{_TREATMENT}{_LEVEL}\s*(?(call)\)\s*))?\)",
    "log": r"log\(\s*NAME\s*\)",
    "arithmetic": rf"I\(\s*NAME\s*{_OPERATION}\s*(?P<number>{_NUMBER})\s*\)",
    "level test": r"""I\(\s*NAME\s*(?P<operation>[=!]=)\s*(?P<level>'[^']*'|"[^"]*")\s*\)""",
    "plain": r"NAME(?=\s*(?:[-+*:)]|$))",
}
_OPERATOR = re.compile(r"[+:()]|\*(?!\*)|-(?!\s*\d)|1(?![\w.])")
"""What may stand between variables. It leaves out ** and "- 1", which drops the intercept."""
_SYNTAX = (
    "A formula joins columns with +, : and *. It may also hold C(column, reference='level'), "
    "log(column), I(column < 18), I(column == 'level') and I(column / 10). Put an odd name in "
    "`backticks`."
)
_CANNOT_BE_MISSING = (
    "A covariate cannot be missing. Fill it in, give it a category of its own, or remove the whole "
    "household."
)


class Variable(NamedTuple):
    """A column as a formula uses it."""

    name: str
    source: Hashable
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


def _formula_error(effect: str, formula: object, *fault: Part) -> InputError:
    return InputError(Caller(CALLER), Argument(effect, formula), " ", *fault)


def design(effect: str, formula: str | None, people: "pd.DataFrame", needed: np.ndarray) -> Design:
    """The covariates of a formula. Rows that are not `needed` may lack them, and get zeros."""
    skeleton, variables = parse(effect, formula, people, needed)
    if formula is None or not variables:
        return Design(np.zeros((len(people), 0)), [], [])
    expanded = _expand(effect, formula, skeleton, variables, needed)
    if expanded.shape[1] > _MOST_COLUMNS:
        raise _formula_error(
            effect,
            formula,
            f"has {expanded.shape[1] - 1:,} coefficients, and the limit is {_MOST_COLUMNS - 1}. "
            "Use fewer categories or interactions.",
        )

    def label(factor: str) -> str:
        """formulaic's name for a factor, such as "x1[T.2]", in the user's own words."""
        k, *level = map(int, re.findall(r"\d+", factor))
        levels = variables[k].levels
        return f"{variables[k].name}[{levels[level[0]]}]" if levels else variables[k].name

    # The first column and the first term are the intercept, which the likelihood has already.
    names = [":".join(map(label, name.split(":"))) for name in expanded.columns[1:]]
    terms = []
    for term, columns in list(expanded.model_spec.term_indices.items())[1:]:
        factors = tuple(variables[int(factor.expr[1:])] for factor in term.factors)
        terms.append(Term(":".join(x.name for x in factors), factors, [k - 1 for k in columns]))
    matrix = np.zeros((len(people), len(names)))
    matrix[needed] = expanded.to_numpy(dtype=float)[:, 1:]
    _check_rank(effect, matrix[needed], names, terms)
    return Design(matrix, names, terms)


def parse(
    effect: str, formula: str | None, people: "pd.DataFrame", needed: np.ndarray
) -> tuple[str, list[Variable]]:
    """The formula's skeleton, and its variables x0, x1, …. Any other text is refused."""
    if formula is None:
        return "1", []
    if not isinstance(formula, str):
        raise _formula_error(effect, formula, "must be a formula, such as 'child + vaccinated'.")
    forms = _variable_patterns(people)
    rest = formula.strip().removeprefix("~").lstrip()
    tokens = []
    variables: dict[str, Variable] = {}
    while rest:
        matches = [(form, pattern.match(rest)) for form, pattern in forms.items()]
        form, found = next((x for x in matches if x[1]), ("", None))
        if found:
            variable = _variable(effect, form, found, people, needed)
            before = variables.setdefault(variable.name, variable)
            # A bare column of text takes whatever coding it was given earlier in the formula.
            inherits = form == "plain" and variable.levels
            if before.levels != variable.levels and not inherits:
                raise _formula_error(
                    effect,
                    formula,
                    "codes ",
                    Value(variable.name),
                    " in two ways; write it the same way each time.",
                )
            tokens.append(f"x{list(variables).index(variable.name)}")
        elif found := _OPERATOR.match(rest):
            tokens.append(found[0])
        else:
            raise _formula_error(
                effect, formula, "is not understood from ", Value(rest), ". ", _SYNTAX
            )
        rest = rest[found.end() :].lstrip()
        if len(tokens) > _MOST_TOKENS or tokens.count("*") > _MOST_PRODUCTS:
            raise _formula_error(effect, formula, "is too long; use fewer terms.")
    skeleton = " ".join(tokens)
    if re.search(r"[\d)] [x1(]", skeleton):  # formulaic would take some of these for a call
        raise _formula_error(effect, formula, "lacks an operator. ", _SYNTAX)
    return skeleton, list(variables.values())


def _variable_patterns(people: "pd.DataFrame") -> dict[str, re.Pattern[str]]:
    """`_FORMS` for this table.

    A name is in backticks; or is a heading, the longest first, since headings may hold operators;
    or else is any run of words, which is then looked up loosely or reported as unknown.
    """
    headings = sorted({str(x).strip() for x in people.columns} - {"", "0", "1"}, key=len)
    names = ["`[^`]+`", *map(re.escape, reversed(headings)), r"[^\W\d][\w.]*(?: +[\w.]+)*"]
    name = f"(?P<name>(?i:{'|'.join(names)}))"
    return {form: re.compile(pattern.replace("NAME", name)) for form, pattern in _FORMS.items()}


def _variable(
    effect: str, form: str, found: re.Match[str], people: "pd.DataFrame", needed: np.ndarray
) -> Variable:
    """Work out a variable from the text that matched one of `_FORMS`."""
    written = found["name"]
    values = column(people, effect, written[1:-1] if re.fullmatch("`.+`", written) else written)
    name = str(values.name).strip()
    if form == "categories":
        return _as_categories(values, needed, found["level"])
    if form == "level test":
        categories = _as_categories(values, needed, found["level"])  # which puts that level first
        marks = np.where(needed, _OPERATIONS[found["operation"]](categories.values, 0), np.nan)
        return Variable(f"{name}{found['operation']}{found['level'][1:-1]}", values.name, marks)
    variable = _as_numbers(values, needed) or _as_categories(values, needed)
    if form == "plain":
        return variable
    if variable.levels:
        raise InputError(
            Caller(CALLER), Value(found[0]), " needs numbers, but ", Value(name), " has text."
        )
    if form == "log":
        refuse_rows(values, needed & (variable.values <= 0), "Its log needs a number above 0.")
        logs = np.log(np.where(needed, variable.values, np.nan))
        return variable._replace(name=f"log({name})", values=logs)
    operation, operand = found["operation"], float(found["number"])
    if operation == "/" and not operand:
        raise InputError(Caller(CALLER), Value(found[0]), " divides by zero.")
    result = np.where(needed, _OPERATIONS[operation](variable.values, operand), np.nan)
    return variable._replace(name=f"{name}{operation}{found['number']}", values=result)


def _as_numbers(values: "pd.Series", needed: np.ndarray) -> Variable | None:
    """A column of yes and no, or of numbers; None if it holds categories."""
    if values.dtype.name == "category":
        return None
    codes, _, words = distinct_values(values)
    name = str(values.name).strip()
    known = [k for k in np.unique(codes[needed]).tolist() if words[k] not in UNKNOWN]
    for read in (yes_or_no, read_number):
        numbers = np.array([read(word) for word in words])
        if not np.isnan(numbers[known]).any():
            refuse_rows(values, needed & np.isnan(numbers[codes]), _CANNOT_BE_MISSING)
            return Variable(name, values.name, numbers[codes])
    # Text among many numbers is more likely a slip than a category.
    if np.isfinite(numbers[known]).sum() > max(4, len(known) / 2):
        rule = f"Most values are numbers: correct it, or write C({name}) for categories."
        refuse_rows(values, needed & np.isnan(numbers[codes]), rule)
    return None


def _as_categories(
    values: "pd.Series", needed: np.ndarray, reference: str | None = None
) -> Variable:
    """A column as categories. Any `reference` is as the formula has it, with its quotes."""
    codes, found, words = distinct_values(values)
    name = str(values.name).strip()
    refuse_rows(values, needed & np.isin(words, list(BLANK))[codes], _CANNOT_BE_MISSING)

    texts = [str(int(x) if isinstance(x, float) and x.is_integer() else x) for x in found]
    used = np.unique(codes[needed]).tolist()
    if values.dtype.name == "category":  # in pandas' own order
        used.sort(key=lambda k: values.cat.codes.iloc[int(np.argmax(codes == k))])
    else:  # numbers by size, and then words by the alphabet
        used.sort(key=lambda k: (np.nan_to_num(read_number(words[k]), nan=np.inf), words[k]))
    spellings: dict[str, str] = {}  # "Male" and "male" are one category
    for k in used:
        spellings.setdefault(texts[k].casefold(), texts[k])
    keys = list(spellings)
    if len(keys) > _MOST_LEVELS:
        raise InputError(
            Caller(CALLER),
            Value(name),
            f" has {len(keys):,} categories, and the limit is {_MOST_LEVELS}. Group them.",
        )

    if reference is not None:
        first = [(reference[1:-1] if reference[0] in "'\"" else reference).strip().casefold()]
        if first[0] not in keys:
            raise InputError(
                Caller(CALLER),
                f"{reference} is not among the categories of ",
                Value(name),
                ": ",
                joined(", ", map(Value, spellings.values())),
                ".",
            )
    elif values.dtype.name == "category" and values.cat.ordered:
        first = keys[:1]
    else:
        first = [key for key in keys if key in NOT_EXPOSED][:1]
    keys = list(dict.fromkeys(first + keys))
    places = [keys.index(x.casefold()) if x.casefold() in keys else np.nan for x in texts]
    levels = [spellings[key] for key in keys]
    return Variable(name, values.name, np.array(places, float)[codes], levels, chosen=bool(first))


def _expand(
    effect: str, formula: str, skeleton: str, variables: list[Variable], needed: np.ndarray
) -> "ModelMatrix":
    """formulaic's model matrix, whose first column is the intercept."""
    import formulaic
    import pandas as pd

    data = {}
    for k, variable in enumerate(variables):
        values = variable.values[needed]
        if not values.size or not np.ptp(values):
            raise InputError(
                Caller(CALLER),
                Value(variable.name),
                " in ",
                Argument(effect),
                " is constant among the people whom it applies to, so its effect cannot be "
                "estimated. Leave it out.",
            )
        data[f"x{k}"] = pd.Categorical(values.astype(int)) if variable.levels else values
    try:
        found = formulaic.model_matrix(skeleton, pd.DataFrame(data), context={})
    except formulaic.errors.FormulaicError:
        found = None
    if found is None or list(found.columns[:1]) != ["Intercept"]:
        raise _formula_error(effect, formula, "is not a valid formula. ", _SYNTAX)
    return found


def _check_rank(effect: str, matrix: np.ndarray, names: list[str], terms: list[Term]) -> None:
    """Refuse constant and collinear columns. An interaction's empty cell is only unidentified."""

    def cannot_estimate(k: int, *fault: Part) -> InputError:
        return InputError(
            Caller(CALLER),
            Value(names[k]),
            " in ",
            Argument(effect),
            " ",
            *fault,
            ", so its effect cannot be estimated. Leave it out, or merge categories.",
        )

    centred = matrix - matrix.mean(axis=0)
    kept: list[int] = []  # the independent columns so far, on which each new one is regressed
    for term in terms:
        for k in term.columns:
            if not matrix[:, k].any() and matrix[:, term.columns].any():
                continue
            if not np.ptp(matrix[:, k]):
                raise cannot_estimate(k, "is constant among the people whom it applies to")
            centred[:, k] /= np.linalg.norm(centred[:, k])
            weights = np.linalg.lstsq(centred[:, kept], centred[:, k], rcond=None)[0]
            residual = np.linalg.norm(centred[:, kept] @ weights - centred[:, k])
            if not residual > 1e-7:
                others = [names[j] for j, x in zip(kept, weights, strict=True) if abs(x) > 1e-6]
                raise cannot_estimate(k, "is collinear with ", joined(", ", map(Value, others)))
            kept.append(k)
