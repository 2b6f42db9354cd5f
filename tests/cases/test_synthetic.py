import argparse

import numpy as np
import pytest
from oracle import oracle_shed
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import tnep
from tnep import read
from tnep.cases.synthetic import generate, generate_with_plan
from tnep.cli import generate as command

SMALL = [(buses, seed) for buses in (*range(10, 21), 37, 83, 84, 150, 500) for seed in range(3)]
COLUMNS = ("demand_mw", "gen_mw", "gen_max_mw", "x", "y", "from_bus", "to_bus", "reactance_pu", "capacity_mw")


@pytest.fixture(scope="module")
def large():
    return generate(5000, seed=1)


@pytest.mark.parametrize(("buses", "seed"), SMALL)
def test_the_grid_sheds_through_congestion_until_it_is_expanded(buses, seed):
    net, plan = generate_with_plan(buses, seed=seed)
    assert net.n_buses == buses
    assert 2.5 <= 2 * np.count_nonzero(net.existing) / buses <= 3
    assert oracle_shed(net) > 1
    assert oracle_shed(net, rating=1e3) == pytest.approx(0, abs=1e-6)
    assert np.all((plan >= 0) & (plan <= net.max_new))
    assert oracle_shed(net, plan) == pytest.approx(0, abs=1e-6)
    assert oracle_shed(net, plan, fixed_dispatch=True) == pytest.approx(0, abs=1e-6)


def test_a_large_case_sheds_until_it_is_expanded():
    net, plan = generate_with_plan(20_000)
    assert tnep.shed(net).shed_mw > 1
    assert tnep.shed(net, plan, fixed_dispatch=True).shed_mw == pytest.approx(0, abs=1e-3)


def test_the_seed_decides_the_case():
    one, again, other = (generate(200, seed=seed) for seed in (4, 4, 5))
    for column in COLUMNS:
        np.testing.assert_array_equal(getattr(one, column), getattr(again, column))
    assert not np.array_equal(one.x, other.x)


def test_only_new_plants_are_unconnected_and_each_has_routes(large):
    stands = large.existing > 0
    ends = (large.from_index[stands], large.to_index[stands])
    island = connected_components(sparse.coo_matrix((stands[stands], ends), shape=(5000, 5000)), False)[1]
    apart = np.flatnonzero(island != np.bincount(island).argmax())
    assert len(apart) > 0
    assert np.all(large.gen_mw[apart] > 0)
    assert np.all(large.demand_mw[apart] == 0)
    assert np.isin(apart, large.from_index[~stands & (large.max_new > 0)]).all()


def test_no_two_corridors_join_the_same_buses(large):
    pairs = np.sort(np.column_stack([large.from_index, large.to_index]), axis=1)
    assert len(np.unique(pairs, axis=0)) == large.n_corridors


def test_reactance_and_cost_grow_with_length(large):
    start, end = large.from_index, large.to_index
    length = np.hypot(large.x[start] - large.x[end], large.y[start] - large.y[end])
    lowest_voltage = large.capacity_mw <= 120
    for column in (large.reactance_pu, large.cost):
        assert np.corrcoef(length[lowest_voltage], column[lowest_voltage])[0, 1] > 0.99


def test_there_are_transit_buses_and_plants_stand_away_from_load(large):
    assert 0.2 < np.mean((large.demand_mw == 0) & (large.gen_mw == 0)) < 0.5
    sites = np.column_stack([large.x, large.y])
    nearby = np.array([large.demand_mw[near].sum() for near in KDTree(sites).query_ball_point(sites, 25)])
    assert np.average(nearby, weights=large.gen_mw) < 0.6 * np.average(nearby, weights=large.demand_mw)


@pytest.mark.parametrize("buses", [9, 0, -5, 1_000_001, 100.0, "100", None])
def test_a_bad_size_is_refused(buses):
    with pytest.raises(tnep.InputError, match="buses must be a whole number from 10 to 1,000,000"):
        generate(buses)


def test_a_bad_size_and_a_bad_seed_are_reported_together():
    with pytest.raises(tnep.InputError, match="seed must be") as caught:
        generate(3, seed=-1)
    assert len(caught.value.faults) == 2


def test_the_command_writes_a_folder_that_reads_back(tmp_path, capsys):
    parser = argparse.ArgumentParser()
    command.add_parser(parser.add_subparsers())
    args = parser.parse_args(["generate", "--buses", "60", "--seed", "2", "--out", str(tmp_path / "case")])
    assert args.run(args) == 0
    assert "60 buses" in capsys.readouterr().out
    written, expected = read(tmp_path / "case"), generate(60, seed=2)
    for column in COLUMNS:
        np.testing.assert_array_equal(getattr(written, column), getattr(expected, column))
