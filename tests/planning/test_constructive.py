import numpy as np
import pytest
from oracle import oracle_shed
from planning_cases import tiny_case, two_buses

import tnep

GARVER = tnep.read("garver6")


def construct(net, **options):
    return tnep.plan(net, method="constructive", **options)


@pytest.mark.parametrize("options", [{}, {"solver": "paper", "shed_penalty": 1}, {"solver": "paper-wide"}])
def test_garver_gives_the_plan_of_the_paper(options):
    result = construct(GARVER, fixed_dispatch=True, **options)
    built = {(each.from_bus, each.to_bus): each.circuits for each in result.additions}
    assert built == {(2, 6): 4, (3, 5): 1, (4, 6): 2}
    assert (result.status, result.cost, result.shed_mw) == ("feasible", 200, 0)
    before_each = [step.shed_mw for step in result.steps]
    assert before_each == pytest.approx([545, 445, 345, 258.2, 158.2, 99.8, 49.2], abs=0.05)
    assert result.initial_shed_mw == pytest.approx(545)


def test_each_step_holds_the_shedding_before_it():
    added = np.zeros(GARVER.n_corridors, int)
    steps = construct(GARVER).steps
    assert steps
    for step in steps:
        assert step.shed_mw == pytest.approx(oracle_shed(GARVER, added), abs=1e-4)
        added[step.corridor] += 1


def test_no_circuit_of_the_plan_is_needless(shared):
    net = tnep.read(shared / "cases" / "south_brazil46")
    result = construct(net, fixed_dispatch=True)
    assert len(result.steps) > result.added.sum()
    assert oracle_shed(net, result.added, fixed_dispatch=True) == pytest.approx(0, abs=1e-5)
    for one in np.eye(net.n_corridors, dtype=int)[result.added > 0]:
        assert oracle_shed(net, result.added - one, fixed_dispatch=True) > 1e-4


def test_it_ends_when_candidates_run_out():
    result = construct(two_buses(demand=450, max_new=2))
    assert (result.status, result.cost, len(result.steps)) == ("sheds_load", 20, 2)
    assert result.shed_mw == pytest.approx(150)


def test_a_penalty_leaves_out_the_circuit_that_does_not_pay():
    result = construct(two_buses(demand=210), shed_penalty=0.5)
    assert (result.status, result.cost) == ("feasible", 10)
    assert result.objective == pytest.approx(15)


def test_the_plan_survives_every_outage():
    result = construct(GARVER, n_1=True)
    circuits = GARVER.existing + result.added
    for lost in np.eye(GARVER.n_corridors, dtype=int)[circuits > 0]:
        assert oracle_shed(GARVER, circuits=circuits - lost) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_awkward_networks_are_reported_truly(seed):
    net = tiny_case(seed)
    result = construct(net)
    shed = oracle_shed(net, result.added)
    assert result.shed_mw == pytest.approx(np.inf if shed is None else shed, abs=1e-3)
    assert (result.added <= net.max_new).all()
