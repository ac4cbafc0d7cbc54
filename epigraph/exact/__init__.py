"""Exact distributions in finite populations."""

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
from epigraph.exact.members import Outcome as Outcome
from epigraph.exact.members import Outcomes as Outcomes
from epigraph.exact.one_household import household
from epigraph.exact.states import MOST_MOVES as MOST_MOVES
from epigraph.exact.states import moves_needed as moves_needed

# The names imported `as` themselves are for the other rooms, and are not public.
__all__ = ["DiscreteLaw", "final_size", "household", "is_cheap", "survivors"]
