"""A sweep over scaled contacts. Release 0.3.1 made `sweep_scaled_0_3` from it, less one point."""

import networkx as nx
import numpy as np

import epigraph as eg

GRID = {"case": ["weaker", "closed", "network", "shared rate", "unfinished"]}
OPTIONS = {"runs": 20, "rng": 1}


def make_model(case):
    if case in ("network", "shared rate"):
        strength = {"p": 0.3} if case == "network" else {"rate": 2.0}
        club = eg.Model(eg.Network(nx.karate_club_graph(), **strength))
        return club.scale_contacts(0, of=[0]).scale_contacts(0.5, within=range(20))
    people = np.arange(2400)
    work = np.argsort(np.random.PCG64(0).random_raw(2400)) // 10  # whose bits never change
    town = eg.Model(eg.Households({4: 600}, p=0.4), eg.Groups(work, p=0.12))
    if case == "closed":
        return town.scale_contacts(0, within=people < 400, layer="households")
    return town.scale_contacts(0.999 if case == "weaker" else 0.5, of=people % 10 == 0)
