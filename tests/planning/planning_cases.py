"""Planning cases small enough to try every plan."""

import itertools

import numpy as np
from random_networks import random_network

import tnep


def tiny_case(seed, **options):
    """A random network with four corridors that may grow."""
    net = random_network(seed, buses=4 + seed % 4, **options)
    rng = np.random.default_rng(seed)
    chosen = rng.permutation(net.n_corridors)[:4]
    max_new = np.zeros(net.n_corridors, int)
    max_new[chosen] = rng.integers(1, 3, len(chosen))
    return net.replace(max_new=max_new)


def every_plan(net):
    return np.array(list(itertools.product(*(range(most + 1) for most in net.max_new))), dtype=int)


def two_buses(*, demand=150.0, generation=500.0, **columns):
    """A generator, a load, and one corridor of 100 MW circuits that cost 10 each."""
    defaults = {"capacity_mw": 100.0, "cost": 10.0, "existing": 1, "max_new": 3}
    return tnep.Network(
        bus=["plant", "town"],
        demand_mw=[0, demand],
        gen_max_mw=[generation, 0],
        from_bus=["plant"],
        to_bus=["town"],
        reactance_pu=0.1,
        **defaults | columns,
    )
