"""Describe an epidemic: periods, layers and people. Immutable, validated and picklable."""

from epigraph.model import checks
from epigraph.model.configuration import Configuration, is_graphical
from epigraph.model.edges import Edges, merge_pairs, number_people, to_igraph
from epigraph.model.frozen import digest
from epigraph.model.grouping import Grouping
from epigraph.model.lattices import Circle, Lattice, Torus
from epigraph.model.law_arguments import as_frozen
from epigraph.model.layer import Layer, common_value, find_layer
from epigraph.model.major_outbreaks import critical_outbreak_size
from epigraph.model.memory import available_memory
from epigraph.model.mixing import Global, Mixing
from epigraph.model.model import Model, require_model
from epigraph.model.network import Network
from epigraph.model.pair_multipliers import PairMultipliers
from epigraph.model.partitions import Groups, Households, Partition
from epigraph.model.people import People, is_keyed, plain, renumber
from epigraph.model.periods import (
    UNIT_PERIOD,
    Constant,
    Exponential,
    Gamma,
    Period,
    ScipyPeriod,
    as_period,
    exposure,
)
from epigraph.model.person_array import PersonArray
from epigraph.model.quantiles import Atoms, Quantiles
from epigraph.model.read_only import ReadOnly, read_only
from epigraph.model.release_0_3 import as_in_release_0_3
from epigraph.model.scipy_laws import (
    describe_law,
    is_builtin_scipy_law,
    is_discrete,
    is_law,
    law_content,
    tail_index,
)
from epigraph.model.tallies import is_tally
from epigraph.model.thresholds import Thresholds

__all__ = [
    "UNIT_PERIOD",
    "Atoms",
    "Circle",
    "Configuration",
    "Constant",
    "Edges",
    "Exponential",
    "Gamma",
    "Global",
    "Grouping",
    "Groups",
    "Households",
    "Lattice",
    "Layer",
    "Mixing",
    "Model",
    "Network",
    "PairMultipliers",
    "Partition",
    "People",
    "Period",
    "PersonArray",
    "Quantiles",
    "ReadOnly",
    "ScipyPeriod",
    "Thresholds",
    "Torus",
    "as_frozen",
    "as_in_release_0_3",
    "as_period",
    "available_memory",
    "checks",
    "common_value",
    "critical_outbreak_size",
    "describe_law",
    "digest",
    "exposure",
    "find_layer",
    "is_builtin_scipy_law",
    "is_discrete",
    "is_graphical",
    "is_keyed",
    "is_law",
    "is_tally",
    "law_content",
    "merge_pairs",
    "number_people",
    "plain",
    "read_only",
    "renumber",
    "require_model",
    "tail_index",
    "to_igraph",
]
