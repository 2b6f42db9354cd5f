"""The benchmarks pose the same problem as the oracle, and judge and record it rightly."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path
from signal import pause

import highspy
import pytest
from oracle import oracle_shed
from random_networks import random_network, random_plan

import tnep
from benchmarks.angle_lp import angle_lp
from benchmarks.isolation import within
from benchmarks.peers import PEERS, time_peer
from benchmarks.reduced_lp import race_on_reduced_lp
from benchmarks.warm_highs import WarmHighs

# HiGHS keeps one pool of threads a process, and these tests ask for a pool of one.
pytestmark = pytest.mark.usefixtures("fresh_highs_threads")


@pytest.fixture
def fresh_highs_threads():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("peer", ["PIQP", "Clarabel", "HiGHS simplex", "HiGHS IPX"])
def test_every_setup_of_a_peer_solves_the_shedding_problem(peer, seed):
    features = {
        "shifts",
        "angle_limits",
        "links",
        "negative_demand",
        "gen_min",
        "negative_reactance",
        "islands",
    }
    net = random_network(seed, buses=12, features=features | {"zero_reactance", "shunts", "unlimited_lines"})
    net = net.replace(
        shift_deg=net.shift_deg / 20, angle_min_deg=net.angle_min_deg.clip(max=-1), base_mva=100
    )
    expected = oracle_shed(net, load_scale=1.5)
    assert expected is not None
    for setup in PEERS[peer]:
        solve = setup.prepare(angle_lp(net, flow_columns=setup.flow_columns, load_scale=1.5))
        assert solve() == pytest.approx(expected, abs=1e-3)


def test_warm_highs_follows_a_sequence_of_plans():
    net = random_network(3, buses=20, features={"candidates", "islands", "unlimited_lines"})
    warm = WarmHighs(net, fixed_dispatch=True)
    for plan in (random_plan(net, seed) for seed in range(12)):
        assert warm.shed_mw(plan) == pytest.approx(oracle_shed(net, plan, fixed_dispatch=True), abs=1e-3)


def test_a_peer_counts_only_if_its_value_agrees():
    net = tnep.read("garver6")
    race = partial(time_peer, "PIQP", net, 1.0, limit=60, to_beat=0)
    assert race(expected_mw=oracle_shed(net))["verdict"] == "agrees"
    assert race(expected_mw=oracle_shed(net) + 0.01)["verdict"] == "differs"


def test_a_run_that_reaches_its_iteration_limit_has_no_value():
    lp, setup = angle_lp(tnep.read("garver6"), flow_columns=True), PEERS["PIQP"][-1]
    assert setup.prepare(lp)() is not None
    assert setup.prepare(lp, max_iter=4)() is None


def test_both_methods_solve_the_same_reduced_lp():
    net = tnep.generate(300)
    for run in race_on_reduced_lp(net, 1.0).values():
        assert run["shed_mw"] == pytest.approx(oracle_shed(net), abs=1e-3)


def test_a_run_that_never_ends_is_stopped():
    assert within(0.05, pause).ending == "stopped"


def test_the_command_saves_results_and_shows_them_again(tmp_path):
    command = [sys.executable, "-m", "benchmarks", "structure", "claims", "profile", "--out", tmp_path]
    run = partial(subprocess.check_output, cwd=Path(__file__).parent.parent, text=True)
    measured = run([*command, "--cases", "case118_ieee"])
    assert measured.count("| case118_ieee |") >= 3
    assert run([*command, "--show"]) == measured
    saved = json.loads((tmp_path / "structure.json").read_text())
    assert saved["complete"]
    assert saved["versions"]["tnep"] == tnep.__version__
    assert [row["buses"] for row in saved["rows"]] == [118]
