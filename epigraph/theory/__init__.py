"""Limits as the population grows. Each function answers one question, whatever the model.

Where no result covers a model, the function raises `NoTheoryError` with the reason.

The code is arranged by construction. The manual's page "From the papers to the code" leads from
each theorem to its module.

| Where | What |
|---|---|
| `structure`, `limit` | From a model's layers to its types of people and its local distributions |
| `population` | Types of people, and their global contacts: mass action, thresholds, stubs |
| `local` | Clumps and susceptibility sets: households, the circle, sampled graphs |
| `branching` | The start: R0 and R*, extinction, total progeny, generations |
| `major` | A major outbreak: the final-size equation, the normal limit, risk |
| `poisson` | People never infected: isolated vertices, Stein–Chen, the Poisson limit's conditions |
| `networks` | Fixed networks: the non-backtracking matrix, message passing |
| `control` | Calibration and vaccination |
| `validity` | Whether a limit describes the model at its own n |
| `numerics` | Arithmetic on probabilities, fixed points, generating functions |
| `overview` | `summary`: all of these for one model |

A few words recur. A *law* is a probability distribution. Contacts are *local* if they stay within
small fixed sets such as households, and otherwise *global*. A person's *clump* is all whom they
would infect by local contacts alone, and their *susceptibility set* is all who would infect them
so. A *town* is a model whose groups overlap, so that local contacts alone can spread far. Index
cases and immune people are *listed* if the model names them, and otherwise drawn for each run.

Barbour and Utev's relative closeness, and their theorem on paths, are in `epigraph.compare`.
"""

from epigraph.theory.branching import dwass as dwass
from epigraph.theory.branching.generations import generation_size, generations, offspring
from epigraph.theory.branching.progeny import minor_outbreak
from epigraph.theory.branching.threshold import household_r_star as household_r_star
from epigraph.theory.branching.threshold import r0, r_global, r_star
from epigraph.theory.control.calibration import calibrate, critical_p
from epigraph.theory.control.critical_coverage import critical_vaccination
from epigraph.theory.control.strategies import strategy_named as strategy_named
from epigraph.theory.control.strategies import vaccination_scores as vaccination_scores
from epigraph.theory.control.vaccination import vaccinate
from epigraph.theory.estimate import Estimate
from epigraph.theory.local.set_sizes import clump_size, susceptibility_set_size
from epigraph.theory.major.final_size import homogeneous_final_size as homogeneous_final_size
from epigraph.theory.major.normal import local_normal_limit, normal_limit
from epigraph.theory.major.outbreak import (
    attack_rate,
    attack_rate_by_type,
    giant_component,
    outbreak_probability,
    r_after,
)
from epigraph.theory.major.risk import risk, risk_function, survivor_profile
from epigraph.theory.major.whole_law import final_size
from epigraph.theory.networks.degrees import crossover_p, degree_law, r0_mean_degree
from epigraph.theory.networks.non_backtracking import check_network_r0 as check_network_r0
from epigraph.theory.networks.non_backtracking import network_r0 as network_r0
from epigraph.theory.overview import Summary as Summary
from epigraph.theory.overview import ignores_short_cycles as ignores_short_cycles
from epigraph.theory.overview import summary
from epigraph.theory.poisson.localities import localities
from epigraph.theory.poisson.stein_chen import isolated
from epigraph.theory.poisson.survivors import (
    compound_poisson_limit,
    global_rate_for_survivors,
    poisson_limit,
)
from epigraph.theory.poisson.tails import poisson_conditions
from epigraph.theory.structure import has_listed_degrees as has_listed_degrees
from epigraph.theory.structure import people_are_alike as people_are_alike

# The names imported under their own name above serve the rest of epigraph, and are not public.
__all__ = [
    "Estimate",
    "attack_rate",
    "attack_rate_by_type",
    "calibrate",
    "clump_size",
    "compound_poisson_limit",
    "critical_p",
    "critical_vaccination",
    "crossover_p",
    "degree_law",
    "final_size",
    "generation_size",
    "generations",
    "giant_component",
    "global_rate_for_survivors",
    "isolated",
    "local_normal_limit",
    "localities",
    "minor_outbreak",
    "normal_limit",
    "offspring",
    "outbreak_probability",
    "poisson_conditions",
    "poisson_limit",
    "r0",
    "r0_mean_degree",
    "r_after",
    "r_global",
    "r_star",
    "risk",
    "risk_function",
    "summary",
    "survivor_profile",
    "susceptibility_set_size",
    "vaccinate",
]
