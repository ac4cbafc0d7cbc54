"""The pattern of contacts, and what other strengths of contact would do."""

from collections.abc import Iterator
from functools import partial

from epigraph.cli.blocks import Figure
from epigraph.cli.number_formats import format_number
from epigraph.cli.sections.outbreak_results import FOLLOWED_RUNS
from epigraph.cli.sections.section import Section

_LARGEST_DRAWING = 300
"""People. With more, their markers can no longer be told apart."""
_MOST_ARCS, _MOST_MEASURED_ARCS = 20_000, 200_000
"""For the figure of R0, and for that of the giant component: each then takes some seconds."""
_MOST_COLOURS = 20


class ContactPattern(Section):
    heading = "The pattern of contacts"
    figure_names = (
        *("set_sizes", "threshold", "degree_laws", "giant_component", "r0"),
        *("bow_tie", "contact_graph"),
    )

    def figures(self) -> Iterator[Figure]:
        yield from self._close_contacts()
        if sum(layer.has_degrees for layer in self.runs.model.layers) == 1:
            yield from self._degrees()
        yield from self._one_run()

    def _close_contacts(self) -> Iterator[Figure]:
        from epigraph import plot

        model, theory, seed = self.runs.model, self.result.theory, self.runs.seed
        if theory is None:
            return
        if "mean_clump_size" in theory:
            yield Figure(
                "set_sizes",
                "By close contacts alone: how many people could pass infection to a person (their "
                "susceptibility set), and how many that person would infect (their clump).",
                partial(plot.set_sizes, model, rng=seed),
            )
        strangers = [layer.homogeneous for layer in model.layers if not layer.local]
        if "r_star" in theory and theory.seed is None and strangers == [True]:
            yield Figure(
                "threshold",
                "The rates of close (local) and wider (global) contact at which major outbreaks "
                "become possible.",
                partial(plot.threshold, model, rng=seed),
            )

    def _degrees(self) -> Iterator[Figure]:
        from epigraph import plot

        model, seed = self.runs.model, self.runs.seed
        yield Figure(
            "degree_laws",
            "The degree, or number of neighbours, of a random person and of one found along a "
            "link (an edge). Cases are found in the second way, so they tend to have more.",
            partial(plot.degree_laws, model),
        )
        if "r0_mean_degree" not in (self.result.theory or ()):
            return
        [layer], arcs = model.layers, sum(network.adjacency.nnz for network in model.networks)
        axis = "against the chance p of contact along a link"
        if any((network.adjacency.data != 1).any() for network in model.networks):
            axis += " of weight 1"
        if layer.rate is None:
            p = model.period.contact_probability(layer.beta(model.period))
            axis += f"; in this model p is {format_number(p, 3)}"
        if model.networks and arcs <= _MOST_MEASURED_ARCS:
            yield Figure(
                "giant_component",
                f"The chance of a major outbreak, and the share that it infects, {axis}. Major "
                "outbreaks begin at the measured threshold.",
                partial(
                    plot.giant_component,
                    model,
                    rng=seed,
                    workers=self.result.options.get("workers"),
                    progress=False,
                ),
            )
        if arcs <= _MOST_ARCS:
            yield Figure("r0", f"R0 {axis}.", partial(plot.r0, model, rng=seed))

    def _one_run(self) -> Iterator[Figure]:
        from epigraph import plot

        model = self.runs.model
        if plot.affordable_runs(model) < FOLLOWED_RUNS:  # igraph takes as long as so many searches
            return
        run = int(self.runs.major.argmax())  # the first major outbreak, if there is one
        graph = self.runs.graph(run)
        if model.timed:  # the graph of thresholds is a forest
            yield Figure(
                "bow_tie",
                f"In run {run}: who would start the largest outbreak (the in-component), and whom "
                "it would infect (the out-component). Areas are to scale.",
                partial(plot.bow_tie, graph),
            )
        by = self.result.questions.by if self.result.questions else None
        by = by if by and len(set(by) - {None}) <= _MOST_COLOURS else None
        most_arcs = (2 if by is None else 5) * _LARGEST_DRAWING  # colours still show in a tangle
        if model.n <= _LARGEST_DRAWING and graph.igraph.ecount() <= most_arcs:
            caption = f"Run {run}. An arrow shows whom a person would contact, if infected."
            draw = partial(plot.contact_graph, graph, by=by)
            yield Figure("contact_graph", caption, draw, square=True)
