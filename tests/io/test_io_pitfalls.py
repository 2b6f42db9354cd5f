"""Inputs that have tripped other power-system tools, from the file to the answer.

Each expected value is worked out in the comment beside it. The pitfalls of spelling are in
test_io_matpower.py and test_io_folders.py.
"""

import json
import math

import numpy as np
import pytest
from io_cases import CORRIDOR_HEADER, branch, bus, case_text, gen, matrix, read_text, write_folder

import tnep
from tnep.cli import main

METHODS = ["constructive", "search", "exact"]
MW_PER_DEGREE = 100 * math.pi / 180  # across a reactance of 1 per unit


def near(value):
    return pytest.approx(value, abs=1e-4)


@pytest.fixture
def folder(tmp_path):
    """Read a case from rows of bus, demand, generation, and rows of corridors.csv."""

    def read(buses, corridors):
        rows = ("\n".join(table.split()) + "\n" for table in (buses, corridors))
        return tnep.read(
            write_folder(tmp_path, "bus,demand,gmax\n" + next(rows), CORRIDOR_HEADER + next(rows))
        )

    return read


@pytest.fixture
def case(tmp_path):
    return lambda *tables, **options: read_text(tmp_path, case_text(*tables, **options))


@pytest.fixture
def pair(case):
    """A large generator at bus 1 and 100 MW of load at bus 2."""
    return lambda *branches, **options: case([bus(1), bus(2, 100)], [gen(1, 999)], branches, **options)


def test_load_with_no_path_to_generation_is_shed(folder):
    result = tnep.shed(folder("1,0,99 2,10,0 3,20,0 4,30,0 5,7,0", "1,2,.1,99,0,1,0 3,4,.1,99,0,1,0"))
    assert result.bus_shed_mw == near([0, 0, 20, 30, 7])


@pytest.mark.parametrize("kind", [1, 3])
def test_several_reference_buses_or_none(case, kind):
    net = case([bus(1, kind=kind), bus(2, 50, kind=kind)], [gen(1, 99)], [branch(1, 2, 0.1)])
    assert tnep.shed(net).flow_mw == near([50])


def test_a_candidate_that_joins_two_islands(folder):
    net = folder("1,0,99 2,10,0 3,20,0 4,30,0", "1,2,.1,99,0,1,0 3,4,.1,99,0,1,0 2,3,.5,99,7,0,1")
    assert len(set(tnep.shed(net).island)) == 2
    joined = tnep.shed(net, {(2, 3): 1})
    assert (joined.shed_mw, len(set(joined.island))) == (near(0), 1)
    assert joined.angle_deg[1] - joined.angle_deg[2] == near(50 * 0.5 / MW_PER_DEGREE)


def test_no_buses_left_no_corridors_no_demand(case, folder):
    with pytest.raises(tnep.InputError, match="no bus is left"):
        case([bus(1, 5, kind=4)], [], [])
    assert tnep.shed(case([bus(1, 5)], [], [])).shed_mw == near(5)
    assert tnep.shed(folder("1,30,20 2,5,0", "")).shed_mw == near(15)
    assert tnep.plan(folder("1,0,20 2,0,0", "1,2,.1,9,5,0,1")).cost == 0


def test_an_isolated_bus_goes_with_its_elements_and_a_warning(case):
    buses = [bus(1), bus(2, 10), bus(3, 12.5, kind=4)]
    with pytest.warns(tnep.InputWarning, match=r"12\.5 MW"):
        net = case(buses, [gen(1, 99), gen(3, -1, least=5)], [branch(1, 2, 0.1), branch(2, 3, "NaN")])
    assert (net.n_buses, net.n_corridors, tnep.shed(net).shed_mw) == (2, 1, near(0))


def test_unlimited_capacity(pair, folder):
    nets = [pair(branch(1, 2, 0.1, rating)) for rating in (0, 1e10)]
    nets += [folder("1,0,999 2,100,0", f"1,2,.1,{capacity},0,1,0") for capacity in ("", "inf")]
    for net in nets:
        assert (net.capacity_mw[0], tnep.shed(net).shed_mw) == (np.inf, near(0))


def test_reactance_zero(pair):
    # Equal angles leave the parallel line idle, so only 30 MW arrive.
    result = tnep.shed(pair(branch(1, 2, 0, 30), branch(1, 2, 0.1, 500)))
    assert (result.flow_mw, result.angle_deg[0]) == (near([30, 0]), near(result.angle_deg[1]))


def test_negative_reactance(pair):
    # Susceptances 10 and -5 carry 2 and -1 times the transfer; the first is full at a transfer of 60.
    result = tnep.shed(pair(branch(1, 2, 0.1, 120), branch(1, 2, -0.2, 500)))
    assert (result.shed_mw, result.flow_mw) == (near(40), near([120, -60]))


@pytest.mark.parametrize("method", ["search", "exact", "constructive"])
def test_negative_reactance_on_a_candidate(folder, method):
    # Through 1-3-2 the reactance is 0.3 - 0.2, so half of the 100 MW goes that way.
    net = folder("1,0,999 2,100,0 3,0,0", "1,2,.1,60,0,1,0 1,3,.3,60,0,1,0 3,2,-.2,60,5,0,1")
    result = tnep.plan(net, method=method)
    assert (result.cost, result.shed_mw) == (5, near(0))


def test_negative_demand_is_an_injection(folder):
    assert tnep.shed(folder("1,-30,0 2,50,0", "1,2,.1,99,0,1,0")).shed_mw == near(20)
    assert tnep.shed(folder("1,-80,0 2,50,0", "1,2,.1,99,0,1,0")).shed_mw == near(0)


def test_total_pmin_above_total_load(case):
    gens = [gen(1, 9, status=0), gen(1, 200, least=150)]
    result = tnep.shed(case([bus(1), bus(2, 100)], gens, [branch(1, 2, 0.1)]))
    assert (result.shed_mw, list(result.units_below_min)) == (near(0), ["2"])


def test_pmax_below_pmin(case):
    assert case([bus(1)], [gen(1, 5, least=9, status=0)], []).gen_max_mw[0] == 0
    with pytest.raises(tnep.InputError, match=r"mpc\.gen, row 2, column Pmax: is below Pmin"):
        case([bus(1)], [gen(1, 5), gen(1, 5, least=9)], [])


@pytest.mark.parametrize(("one", "other"), [(0, 7000), ("Río-Claro 2", "São-Paulo"), ("007", "=1+1")])
def test_buses_are_reported_as_written_and_usable_in_add(tmp_path, capsys, one, other):
    buses = f"bus,demand,gmax\n{one},0,99\n{other},50,0\n"
    path = str(write_folder(tmp_path, buses, f"{CORRIDOR_HEADER}{one},{other},.1,30,4,0,3\n", "cp1252"))
    assert main(["shed", path, "--add", f"{one}-{other}=1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["shed_mw"] == near(20)
    assert main(["plan", path, "--json"]) == 0
    (addition,) = json.loads(capsys.readouterr().out)["additions"]
    assert (addition["from_bus"], addition["to_bus"], addition["circuits"]) == (one, other, 2)


def test_tap_shift_and_shunt(pair, case):
    # A tap of 3 triples the reactance.
    assert tnep.shed(pair(branch(1, 2, 0.1), branch(1, 2, 0.1, tap=3))).flow_mw == near([75, 25])
    # One degree drives a loop flow through 0.2 per unit.
    loop = MW_PER_DEGREE / 0.2
    assert tnep.shed(pair(branch(1, 2, 0.1), branch(1, 2, 0.1, shift=1))).flow_mw == near(
        [50 + loop, 50 - loop]
    )
    turned = tnep.shed(pair(branch(1, 2, 0.1, shift=150)))
    assert turned.angle_deg[0] - turned.angle_deg[1] == near(150 + 100 * 0.1 / MW_PER_DEGREE)
    # Gs is demand that is not scaled: 2 * 10 + 5.
    assert tnep.shed(case([bus(1, 10, shunt=5)], [], []), load_scale=2).shed_mw == near(25)


def test_shifters_that_force_a_loop_flow_above_the_limits(pair):
    # 30 degrees through 0.2 per unit is 262 MW.
    result = tnep.shed(pair(branch(1, 2, 0.1, 50), branch(1, 2, 0.1, 50, shift=30)))
    assert result.status == "infeasible"
    assert "shift" in result.cause


@pytest.mark.parametrize(
    ("angles", "shed_mw"),
    [((0, 0), 0), ((-30, 0), 100), ((0, 30), 0), ((-360, 2), 100 - 2 * MW_PER_DEGREE / 0.1)],
)
def test_a_single_zero_angle_limit_is_a_bound(pair, angles, shed_mw):
    assert tnep.shed(pair(branch(1, 2, 0.1, angles=angles))).shed_mw == near(shed_mw)


def test_unequal_parallel_circuits(pair):
    # The first takes three quarters, so it is full when 40 MW arrive, not 30 + 90.
    assert tnep.shed(pair(branch(1, 2, 0.1, 30), branch(1, 2, 0.3, 90))).shed_mw == near(60)


@pytest.mark.parametrize("method", METHODS)
def test_an_expensive_candidate_changes_nothing(folder, method):
    # Unbuilt, its small rating and reactance must not tie the angles of buses 1 and 3 together.
    buses, corridors = "1,0,999 2,0,0 3,100,0", "1,2,.9,60,3,1,2 2,3,.9,60,4,1,2"
    assert tnep.plan(folder(buses, corridors), method=method).cost == 7
    assert tnep.plan(folder(buses, corridors + " 1,3,.001,1,1e6,0,1"), method=method).cost == 7


def test_angles_past_90_degrees(pair):
    result = tnep.shed(pair(branch(1, 2, 4)))
    assert (result.shed_mw, np.ptp(result.angle_deg)) == (near(0), near(math.degrees(4)))


def test_prices_in_a_congested_triangle_are_not_clipped(folder):
    # Line 1-2 is full. It carries 1/3 of what goes to bus 3, and 2/3 of what goes to bus 2.
    lines = "1,2,.1,10,0,1,0 2,3,.1,999,0,1,0 1,3,.1,999,0,1,0"
    assert tnep.shed(folder("1,0,999 2,0,0 3,100,0", lines)).price == near([0, 2, 1])
    # Now line 2-3 is full, and demand at bus 2 would relieve it.
    lines = "1,2,.1,999,0,1,0 2,3,.1,10,0,1,0 1,3,.1,999,0,1,0"
    assert tnep.shed(folder("1,0,999 2,0,0 3,100,0", lines)).price == near([0, -1, 1])


def test_an_outage_removes_one_circuit_of_three(folder):
    assert tnep.shed(folder("1,0,999 2,100,0", "1,2,.1,40,0,3,0"), n_1=True).shed_mw == near(20)


def test_the_outage_of_a_bridge_leaves_islands_that_are_solved(folder):
    assert tnep.shed(folder("1,10,999 2,100,70", "1,2,.1,40,0,1,0"), n_1=True).shed_mw == near(30)


def test_base_kv_zero_and_another_base_power(case):
    # 1 degree across 0.1 per unit on 50 MVA.
    net = case([bus(1, kv=0), bus(2, 100, kv=0)], [gen(1, 999)], [branch(1, 2, 0.1, angles=(-1, 1))], base=50)
    assert tnep.shed(net).flow_mw == near([50 * math.radians(1) / 0.1])


def test_dc_lines(pair):
    def dcline(least, most, loss=0):
        return matrix("dcline", [f"1 2 1 0 0 0 0 1 1 {least} {most} 0 0 0 0 {loss} 0"])

    with pytest.warns(tnep.InputWarning, match="losses"):
        assert tnep.shed(pair(then=dcline(10, 35, loss=1))).link_flow_mw == near([35])
    with pytest.raises(tnep.InputError, match=r"mpc\.dcline, row 1, column Pmax"):
        pair(then=dcline(20, 10))


@pytest.mark.parametrize(
    ("names", "rows"),
    [
        (
            "%column_names% construction_cost t_bus f_bus km br_status br_x rate_a\n",
            ["1 2 1 55 0 0.1 70", "8 2 1 55 1 0.1 70"],
        ),
        ("", ["1 2 0 0.1 0 70 0 0 0 0 0 1", "1 2 0 0.1 0 70 0 0 0 0 1 8"]),
    ],
)
def test_candidates_are_matched_by_name_and_status_zero_is_none(pair, names, rows):
    net = pair("1 2 0 0.1 0 60 0 0 0 0 1", then=names + matrix("ne_branch", rows))
    assert (net.max_new.tolist(), net.capacity_mw.tolist(), net.from_bus.tolist()) == (
        [0, 1],
        [60, 70],
        [1, 1],
    )
    assert tnep.plan(net).cost == 8


@pytest.mark.filterwarnings("ignore::tnep.InputWarning")
def test_the_planning_cases_of_powermodels(shared):
    costs = [tnep.plan(tnep.read(shared / "cases" / "matpower" / f"case{n}_tnep.m")).cost for n in (3, 5)]
    assert costs == [2, 1]
