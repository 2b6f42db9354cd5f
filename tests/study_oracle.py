"""DC corridors, rebuilds and preventive N-1 for the oracles, and tiny cases that mix every option."""

import highspy
import numpy as np
from dispatch_oracle import _cost_lines, _scaled, _with_units
from oracle import _matrix, _minimum, _model
from random_networks import random_network
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import tnep


def in_service(net, added):
    pairs = [frozenset(pair) for pair in zip(net.from_index, net.to_index, strict=True)]
    rebuilt = {
        pair for pair, replaces, count in zip(pairs, net.replaces, added, strict=True) if replaces and count
    }
    return net.existing * [pair not in rebuilt for pair in pairs] + added


def splits(net, circuits, outage):
    def islands(counts):
        live = (counts > 0) & ~net.is_dc
        joins = (np.ones(live.sum()), (net.from_index[live], net.to_index[live]))
        return connected_components(sparse.coo_matrix(joins, (net.n_buses,) * 2), directed=False)[0]

    return net.is_dc[outage] or islands(circuits - (np.arange(len(circuits)) == outage)) > islands(circuits)


def hour_cost(
    net, circuits, hour, *, voll=1e4, priced=True, secured=(), rating=1.0, emergency=1.0, must_run=False
):
    """The least cost of an hour, or with ``priced`` false its least shedding. None if it is infeasible."""
    capacity = _scaled(net, hour, net.capacity_mw, net.capacity_profile)
    dc = net.is_dc & (circuits > 0)
    limit = capacity[dc] * circuits[dc] * rating
    grid = net.replace(
        demand_mw=_scaled(net, hour, net.demand_mw, net.profile),
        capacity_mw=capacity,
        link_from_bus=np.r_[net.link_from_bus, net.from_bus[dc]],
        link_to_bus=np.r_[net.link_to_bus, net.to_bus[dc]],
        link_min_mw=np.r_[net.link_min_mw, -limit],
        link_max_mw=np.r_[net.link_max_mw, limit],
        **dict.fromkeys(("gen_mw", "gen_max_mw", "gen_min_mw"), 0.0),
    )
    lines = np.where(net.is_dc, 0.0, circuits)
    if not priced:
        net, voll = net.replace(unit_price=0, unit_quadratic_cost=0, unit_fixed_cost=0), 1.0
    curves = [_cost_lines(net, unit, 10) for unit in range(len(net.unit_index))]
    lp = _with_units(_model(grid, lines, False, 1.0, rating), net, hour, curves, voll, must_run)
    for outage in secured:
        lp = _with_outage(lp, grid, lines, lines - (np.arange(len(lines)) == outage), emergency)
    least = _minimum(lp)
    return None if least is None else least + net.unit_fixed_cost.sum()


def _with_outage(lp, grid, lines, left, rating):
    """A second set of flows and angles, whose flows leave each bus as the first set's do."""
    buses, after = grid.n_buses, _model(grid, left, False, 1.0, rating)
    own = np.r_[3 * buses + np.arange(np.count_nonzero(left)), after.num_col_ - buses + np.arange(buses)]
    is_flow = np.isin(np.arange(lp.num_col_), 3 * buses + np.arange(np.count_nonzero(lines)))
    before = sparse.vstack(
        [-_matrix(lp)[:buses].multiply(is_flow), sparse.csr_matrix((after.num_row_ - buses, lp.num_col_))]
    )
    matrix = sparse.bmat([[_matrix(lp), None], [before, _matrix(after)[:, own]]], format="csc")
    matrix.eliminate_zeros()
    both = highspy.HighsLp()
    both.num_row_, both.num_col_ = matrix.shape
    both.col_cost_ = np.r_[lp.col_cost_, np.zeros(len(own))]
    both.col_lower_ = np.r_[lp.col_lower_, np.asarray(after.col_lower_)[own]]
    both.col_upper_ = np.r_[lp.col_upper_, np.asarray(after.col_upper_)[own]]
    both.row_lower_ = np.r_[lp.row_lower_, np.zeros(buses), after.row_lower_[buses:]]
    both.row_upper_ = np.r_[lp.row_upper_, np.zeros(buses), after.row_upper_[buses:]]
    both.a_matrix_.start_, both.a_matrix_.index_, both.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    return both


def market(seed, *, hours=4, buses=None, must_run=False, **options):
    """A random network with priced units, some of them negative or curved, and profiles on everything."""
    net, rng = random_network(seed, buses=buses, **options), np.random.default_rng([seed, 2])
    count = int(rng.integers(2, 4 + net.n_buses // 2))
    most, curved = rng.uniform(40, 300, count).round(), rng.random(count) < 0.2
    names = ["", "a", "b"]
    profiles = {
        "a": rng.uniform(0.3, 1, hours),
        "b": rng.uniform(-0.3, 1, hours).clip(0),
        "c": rng.uniform(0.6, 1.2, hours),
    }
    units = {
        "unit_bus": rng.integers(net.n_buses, size=count),
        "unit_max_mw": most,
        "unit_min_mw": np.where(rng.random(count) < 0.15, -20, 0),
        "unit_price": rng.uniform(-15, 80, count).round(1),
        "unit_quadratic_cost": 0.05 * curved,
        "unit_fixed_cost": 7.0,
        "unit_profile": ["a", *rng.choice(names, count - 2), "b"],
        "unit_price_profile": np.where(~curved & (rng.random(count) < 0.3), "c", ""),
        "unit_must_run_mw": most * 0.15 * (must_run & (rng.random(count) < 0.4)),
    }
    return net.replace(
        **units | dict.fromkeys(("gen_mw", "gen_max_mw", "gen_min_mw")),
        unit_name=None,
        unit_mw=0,
        profile=["c", *rng.choice(names, net.n_buses - 1)],
        capacity_profile=np.where(rng.random(net.n_corridors) < 0.2, "c", ""),
        hours=tnep.Hours(profiles, weight=rng.integers(1, 50, hours)),
    )


def with_options(net, seed, candidates=4):
    """A few candidates, among them DC links, rebuilds and alternatives that exclude each other."""
    if not net.n_corridors:
        net = net.replace(
            from_bus=[0],
            to_bus=[1],
            reactance_pu=0.1,
            capacity_mw=50,
            existing=1,
            cost=0,
            max_new=0,
            shift_deg=0,
            angle_min_deg=-np.inf,
            angle_max_deg=np.inf,
        )
    rng, count = np.random.default_rng([seed, 3]), net.n_corridors
    parallel = rng.integers(count, size=candidates)
    start = net.from_index[parallel]
    end = np.where(
        rng.random(candidates) < 0.5,
        net.to_index[parallel],
        (start + rng.integers(1, net.n_buses, candidates)) % net.n_buses,
    )
    is_dc = rng.random(candidates) < 0.3

    def more(column, values):
        return np.r_[
            getattr(net, column) if isinstance(column, str) else np.full(count, column),
            np.broadcast_to(values, candidates),
        ]

    return net.replace(
        from_bus=more("from_index", start),
        to_bus=more("to_index", end),
        reactance_pu=more("reactance_pu", rng.uniform(0.03, 0.3, candidates)),
        capacity_mw=more("capacity_mw", rng.uniform(60, 250, candidates).round()),
        cost=more("cost", rng.integers(10, 100, candidates)),
        existing=more("existing", 0),
        max_new=more(0, np.where(np.arange(candidates) == 0, 2, 1)),
        shift_deg=more("shift_deg", 0),
        angle_min_deg=more("angle_min_deg", -np.inf),
        angle_max_deg=more("angle_max_deg", np.inf),
        capacity_profile=(*net.capacity_profile, *[""] * candidates),
        kind=np.where(more(False, is_dc), "dc", "ac"),
        replaces=more(False, rng.random(candidates) < 0.35),
        group=np.where(more(False, rng.random(candidates) < 0.4), "either", ""),
    )
