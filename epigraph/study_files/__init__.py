"""Study files: a model, how to simulate it and what to ask of it, in TOML.

The path from a file to its results:

| Where | What |
|---|---|
| `study` | `read_study` parses the TOML and checks its outline; `Study.prepare` does the rest |
| `grid_keys` | The points of a `[grid]`, each a set of changes to the keys |
| `model_keys` | From the keys to a `Model`, reading each data file once |
| `people_columns` | What is known of each person, and how a study names a group of people |
| `scenario_keys` | Each of the `[[scenarios]]` as a changed model |
| `questions` | One record for each further question: its key, parser, check and call |
| `keys`, `values` | Checks on tables of keys; distributions and other compound values |

`epigraph.cli` then simulates the model, makes the questions' calls, and writes the report.
"""

import lazy_loader

# The names are listed in __init__.pyi and load on first use: the command line builds its options
# from QUESTIONS, and must show its help without importing the numerical libraries.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
