"""Study files: a model, how to simulate it and what to ask of it, in TOML."""

from epigraph.study_files.model_keys import starting_strength
from epigraph.study_files.people_columns import Columns, as_label
from epigraph.study_files.question_keys import Questions, read_questions
from epigraph.study_files.study import Study, read_study
from epigraph.study_files.values import PERIODS, law

__all__ = [
    "PERIODS",
    "Columns",
    "Questions",
    "Study",
    "as_label",
    "law",
    "read_questions",
    "read_study",
    "starting_strength",
]
