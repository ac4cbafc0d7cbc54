"""Analyses of many runs: sweeps, scenarios, vaccination, key people and known outcomes."""

from epigraph.studies.campaigns import Vaccination
from epigraph.studies.conditioning import Conditioned, condition
from epigraph.studies.percolation_runs import Percolation, percolation
from epigraph.studies.rewiring import compare_with_configuration
from epigraph.studies.scenarios import compare_scenarios
from epigraph.studies.spreaders_and_sentinels import (
    check_number_to_choose as check_number_to_choose,
)
from epigraph.studies.spreaders_and_sentinels import sentinels, spreaders
from epigraph.studies.susceptibility_sets import PersonSets, clump, susceptibility_set
from epigraph.studies.sweep_folder import SweepFolder as SweepFolder
from epigraph.studies.sweep_folder import write_atomically as write_atomically
from epigraph.studies.sweeps import read_sweep, sweep
from epigraph.studies.table_columns import theory_results as theory_results
from epigraph.studies.vaccination_strategies import EVERY_STRATEGY as EVERY_STRATEGY
from epigraph.studies.vaccination_strategies import check_doses as check_doses
from epigraph.studies.vaccination_strategies import check_strategy as check_strategy
from epigraph.studies.vaccination_strategies import compare_vaccination, vaccination_order

# The names imported `as` themselves are for the other subpackages, and are not public.
__all__ = [
    "Conditioned",
    "Percolation",
    "PersonSets",
    "Vaccination",
    "clump",
    "compare_scenarios",
    "compare_vaccination",
    "compare_with_configuration",
    "condition",
    "percolation",
    "read_sweep",
    "sentinels",
    "spreaders",
    "susceptibility_set",
    "sweep",
    "vaccination_order",
]
