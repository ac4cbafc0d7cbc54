"""Exact distributions in finite populations.

Ball (1986) gives the final size as the solution of a triangular system, whose terms alternate in
sign and soon cancel every digit of a double. The recursions here find the same distribution by
letting infectives act one at a time, so that every term is positive.

The public functions choose among three recursions:

    final_sizes      `final_size`, `survivors` and `is_cheap`, for a `Model`
    one_household    `household`, for one group that is open to infection from outside

    chain            homogeneous mixing, for up to 200,000 people
    subsets          any pair rates, for up to 15 people
    members          a few types of people, with derivatives for `fit.line_list`; `states` numbers
                     its states, and `recursion` is its kernel

The other modules support them:

    contact_counts   quadrature over the infectious period, and one infective's number of contacts
    discrete_law     `DiscreteLaw`, the class of the results
    chain_binomial   helpers for likelihoods of generation sizes
"""

from epigraph.exact.chain import COARSE as COARSE
from epigraph.exact.chain import chain as chain
from epigraph.exact.chain import effort as effort
from epigraph.exact.chain_binomial import generation_counts as generation_counts
from epigraph.exact.chain_binomial import log_rising as log_rising
from epigraph.exact.contact_counts import period_rule as period_rule
from epigraph.exact.discrete_law import DiscreteLaw
from epigraph.exact.final_sizes import MOST_HOMOGENEOUS as MOST_HOMOGENEOUS
from epigraph.exact.final_sizes import affordable as affordable
from epigraph.exact.final_sizes import common_pair_rate as common_pair_rate
from epigraph.exact.final_sizes import final_size, is_cheap, survivors
from epigraph.exact.members import HouseholdOutcome as HouseholdOutcome
from epigraph.exact.members import LogChances as LogChances
from epigraph.exact.members import Outcomes as Outcomes
from epigraph.exact.one_household import household
from epigraph.exact.states import MOST_MOVES as MOST_MOVES
from epigraph.exact.states import moves_needed as moves_needed

# The names imported `as` themselves are for the other subpackages, and are not public.
__all__ = ["DiscreteLaw", "final_size", "household", "is_cheap", "survivors"]
