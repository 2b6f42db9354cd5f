"""Outages and scenarios as ``tnep.shed`` and the planners see them."""

import pickle

import numpy as np
import pytest
from oracle import oracle_shed
from study_support import states_of

import tnep
from tnep import Scenario
from tnep.operation.state_table import INTACT, State, ranked_table

GARVER = tnep.read("garver6")
INTACT_PLAN = tnep.shed(GARVER, {(2, 6): 4, (3, 5): 1, (4, 6): 2}).added
FUTURES = (Scenario("low", load_scale=0.5, weight=3), Scenario("high", load_scale=1.1, demand_mw={2: 300}))


@pytest.mark.parametrize(
    ("plan", "fixed", "cost"),
    [
        ({(2, 6): 4, (3, 5): 2, (3, 6): 1, (4, 6): 3}, True, 298),
        ({(2, 3): 1, (2, 6): 1, (3, 5): 2, (4, 6): 3}, False, 180),
    ],
)
def test_garvers_secure_plans_need_every_circuit(plan, fixed, cost):
    result = tnep.shed(GARVER, plan, fixed_dispatch=fixed, n_1=True)
    assert (result.shed_mw, GARVER.cost @ result.added, result.binding) == (0, cost, "base, intact")
    for ends, circuits in plan.items():
        assert tnep.shed(GARVER, plan | {ends: circuits - 1}, fixed_dispatch=fixed, n_1=True).shed_mw > 1


def test_without_states_there_is_no_table():
    result = tnep.shed(GARVER)
    assert (result.states, result.binding) == (None, None)


def test_the_result_is_the_worst_states():
    result = tnep.shed(GARVER, INTACT_PLAN, n_1=True, scenarios=FUTURES, emergency_rating=1.1)
    table, outage = result.states, result.states.outage[0]
    assert table.scenario[0] == "high"
    assert f"high, one circuit of {GARVER.from_bus[outage]}-{GARVER.to_bus[outage]}" in result.binding
    assert (np.diff(table.shed_mw) < 1e-4).all()
    future = GARVER.replace(demand_mw=np.where(GARVER.bus == 2, 300, GARVER.demand_mw) * 1.1)
    circuits = GARVER.existing + INTACT_PLAN - (np.arange(GARVER.n_corridors) == outage)
    assert result.shed_mw == pytest.approx(oracle_shed(future, circuits=circuits, rating=1.1))
    assert result.demand_mw == pytest.approx(future.demand_mw)
    assert result.flow_mw == pytest.approx(
        np.sign(result.flow_mw) * result.loading * circuits * GARVER.capacity_mw * 1.1
    )
    assert result.network is GARVER
    assert not table.shed_mw.flags.writeable


def test_a_list_of_outages_takes_pairs_and_rows():
    table = tnep.shed(GARVER, INTACT_PLAN, outages=[(6, 2), 0, (1, 6)]).states
    assert sorted(table.outage) == [INTACT, 0, GARVER.corridor_index(2, 6)]


def test_generation_overrides():
    def ceilings(net, **columns):
        futures = [Scenario("s", **columns)]
        return tuple(
            states_of(net, scenarios=futures, fixed_dispatch=f).snapshots.bus_limits_mw(slice(1))[1][0, 0]
            for f in (True, False)
        )

    two = tnep.Network(demand_mw=[1], gen_mw=50, gen_max_mw=150)
    assert ceilings(two, gen_mw={0: 70}) == (70, 150)
    assert ceilings(two, gen_max_mw={0: 20}) == (20, 20)
    assert ceilings(two, gen_max_mw={0: 200}) == (50, 200)
    assert ceilings(tnep.Network(demand_mw=[1], gen_max_mw=150), gen_mw={0: 70}) == (70, 70)


def test_an_infeasible_outage_comes_first_and_is_named():
    net = tnep.Network(
        demand_mw=[0, 10],
        gen_mw=[10, 0],
        from_bus=[0, 0, 0],
        to_bus=[1, 1, 1],
        reactance_pu=0.1,
        shift_deg=[5, -5, 0],
        angle_min_deg=[-np.inf, -np.inf, -1],
    )
    result = tnep.shed(net, n_1=True)
    assert (result.status, result.shed_mw, result.states.outage[0]) == ("infeasible", np.inf, 0)
    assert result.cause.startswith("base, one circuit of 0-1 (#0) out: ")


def test_failed_states_rank_above_any_shedding():
    states = np.array([[0, row] for row in range(-1, 4)])
    table = ranked_table(
        states, np.array([0, 5, np.nan, 1e-6, np.inf]), np.zeros(5, bool), lambda rows: {"scenario": rows}
    )
    assert table.outage.tolist() == [3, 1, 0, 2, -1]
    assert table.status.tolist() == ["infeasible", "failed", "optimal", "optimal", "optimal"]


def test_solving_in_a_state():
    states, lost = states_of(GARVER, n_1=True, emergency_rating=1.2), State(0, GARVER.corridor_index(3, 5))
    plans = [INTACT_PLAN * 0, INTACT_PLAN]
    expected = [
        oracle_shed(GARVER, circuits=states.without(states.circuits(plan), lost.outage), rating=1.2)
        for plan in plans
    ]
    assert [states.solve(plan, lost).value for plan in plans] == pytest.approx(expected, abs=1e-4)
    assert states.lp_solves == 2


def test_all_faults_come_together():
    with pytest.raises(tnep.InputError) as raised:
        tnep.shed(
            GARVER,
            {(1, 9): 1},
            load_scale=-1,
            outages=[(1, 1), 99, "x"],
            emergency_rating=0.9,
            scenarios=[Scenario("a", demand_mw={77: 1}), Scenario("a")],
            workers=0,
            executor=3,
        )
    for part in (
        "'9'",
        "load_scale",
        "1 and 1",
        "99",
        "'x'",
        "emergency",
        "'77'",
        "named 'a'",
        "workers must",
    ):
        assert part in str(raised.value)
    assert len(raised.value.faults) == 11


@pytest.mark.parametrize(
    "options", [{"scenarios": []}, {"scenarios": 3}, {"outages": 3}, {"emergency_rating": 1.2}]
)
def test_bad_options(options):
    with pytest.raises(tnep.InputError, match=next(iter(options))):
        tnep.shed(GARVER, **options)


def test_a_scenario_checks_and_keeps_its_values():
    with pytest.raises(tnep.InputError) as raised:
        Scenario(
            "", load_scale=np.nan, weight=-1, demand_mw={1: np.inf, "1": 2}, gen_mw=[3], gen_max_mw={1: -1}
        )
    assert len(raised.value.faults) == 7
    demand = {2: 300}
    scenario = Scenario("high", load_scale=1.1, demand_mw=demand)
    demand[2] = 0
    assert pickle.loads(pickle.dumps(scenario)) == scenario == FUTURES[1]
