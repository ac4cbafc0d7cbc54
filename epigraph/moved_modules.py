"""The earlier names of modules, under which the pickles of earlier releases look for them.

A pickle records the module of each class and function in it. So a module that holds a result's
class, or a public function, gets a row here when it moves. A renamed class keeps its old name as an
alias in its module. `tests/releases` has the pickles that must load.
"""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_NEW_NAMES = {
    "exact.households": "exact.one_household",
    "exact.law": "exact.discrete_law",
    "exact.sizes": "exact.final_sizes",
    "fit.line_likelihood": "fit.line_list_likelihood",
    "fit.line_result": "fit.line_list_fit",
    "fit.people": "fit.line_list_people",
    "fit.profiles": "fit.profile_likelihood",
    "fit.result": "fit.fit_result",
    "fit.surface": "fit.likelihood_surface",
    "io.dialect": "io.tables.dialect",
    "io.households": "io.outbreaks.household_files",
    "io.matrices": "io.networks.mixing_files",
    "io.people": "io.tables.people_table",
    "io.rows": "io.tables.separators",
    "io.study": "study_files.study",
    "io.study_model": "study_files.model_keys",
    "io.study_people": "study_files.people_columns",
    "io.table": "io.tables.table",
    "io.text": "io.tables.text",
    "model.offsets": "model.lattices",
    "studies.choosing": "studies.spreaders_and_sentinels",
    "studies.curves": "studies.percolation_runs",
    "studies.sets": "studies.susceptibility_sets",
    "studies.targeting": "studies.vaccination_strategies",
    "theory.control.coverage": "theory.control.critical_coverage",
    "theory.local.laws": "theory.local.local_laws",
    "theory.local.sizes": "theory.local.set_sizes",
    "theory.population.thresholds": "theory.population.threshold_laws",
    "theory.crowd": "theory.pickles_0_1",
    "theory.isolation": "theory.pickles_0_1",
    "theory.outcome": "theory.pickles_0_1",
    "theory.sampled": "theory.pickles_0_1",
    "theory.tails": "theory.pickles_0_1",
}


class MovedModules(MetaPathFinder, Loader):
    """Answers an import of an old name with the module under its new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "epigraph" and rest in _NEW_NAMES else None

    def exec_module(self, module: ModuleType) -> None:
        new_name = _NEW_NAMES[module.__name__.removeprefix("epigraph.")]
        sys.modules[module.__name__] = importlib.import_module(f"epigraph.{new_name}")
