"""Estimate a model from outbreak data, by maximum likelihood.

There is one function for each kind of data. Each checks its data, builds a log-likelihood, hands it
to a maximiser, and returns a `Fit`. The estimates are found at once; most intervals, the tables and
the fitted `Model` wait until they are asked for. There are two paths from data to a `Fit`.

**One or two parameters.** The function builds a subclass of `Likelihood`, which gives the
log-likelihood at a point, the quantities to report, the expected counts and the model:

    households       household_tables   final sizes in households, counted by household_counts
    outbreak         one_outbreak       the final size of one outbreak
    minor_outbreaks  outbreak_sizes     the sizes of many small outbreaks
    generations      generation_counts  the cases in each generation

`Fit(likelihood)` then makes a `Surface` (likelihood_surface), which finds the maximum and the
profile-likelihood intervals without derivatives. Start with generation_counts, the shortest.

**Many parameters.** `line_list` takes a row for each person, with covariates, through these steps:

    line_lists            checks the arguments, and calls the rest
    line_list_people      reads who lives with whom, who was infected, and who came first
    formulas              turns each formula into a matrix of covariates
    patterns              merges equal households, and lists the outcomes that each may have had
    line_list_likelihood  gives the log-likelihood and its gradient, by `exact.Outcomes`
    profile_likelihood    finds the maximum and the intervals from that gradient (`Profiles`)
    quantities            turns coefficients into the rates, ratios and efficacies reported
    predictions           gives the expected counts, and the fitted `Model`
    line_list_fit         holds the result, a `LineListFit`, and tests each term

The other modules serve these:

    likelihood            the base class `Likelihood`, and what the likelihoods share
    fit_result            `Fit`
    goodness              Pearson's test of observed against expected counts
    columns               the cells of a line list as yes or no, numbers or categories
    models                estimates as layers and models
    printing              a fit as text
    renamed_attributes    loading the fits that earlier releases pickled
"""

from epigraph.fit.fit_result import Fit
from epigraph.fit.generation_counts import generations
from epigraph.fit.goodness import Goodness
from epigraph.fit.household_tables import households
from epigraph.fit.line_lists import line_list
from epigraph.fit.one_outbreak import outbreak
from epigraph.fit.outbreak_sizes import minor_outbreaks

__all__ = [
    "Fit",
    "Goodness",
    "generations",
    "households",
    "line_list",
    "minor_outbreaks",
    "outbreak",
]
