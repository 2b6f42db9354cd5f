"""Networks from and to pandapower, judged by its own DC power flow."""

import copy

import numpy as np
import pytest

import tnep
from tnep import corridor_elements, from_pandapower, read_candidates, to_pandapower

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def add_line(net, start, end, x_ohm, **more):
    return pp.create_line_from_parameters(net, start, end, 1.0, 0.1, x_ohm, 10.0, 0.5, **more)


def add_trafo(net, start, end, **more):
    return pp.create_transformer_from_parameters(net, start, end, 200, 225, 110, 0.3, 12, 60, 0.1, **more)


@pytest.fixture
def net():
    """A meshed grid with gaps in its indices, and one of nearly everything."""
    net = pp.create_empty_network(sn_mva=7.0)
    for index, kv in {10: 220, 11: 220, 12: 220, 20: 110, 21: 110, 22: 110, 23: 110, 30: 20}.items():
        pp.create_bus(net, kv, index=index, name=f"Sub {index}")
    pp.create_bus(net, 110, index=40, in_service=False)
    pp.create_ext_grid(net, 10)
    add_line(net, 10, 11, 20, parallel=2, index=5)
    add_line(net, 10, 11, 35)
    add_line(net, 11, 12, 15, df=0.8, max_loading_percent=50)
    add_line(net, 10, 12, 30, in_service=False)
    add_line(net, 20, 21, 8)
    add_line(net, 21, 22, 9)
    add_line(net, 22, 40, 9)
    pp.create_switch(net, 22, add_line(net, 20, 22, 5), "l", closed=False)
    pp.create_switch(net, 22, 23, "b")
    pp.create_switch(net, 20, 23, "b", z_ohm=30.0)
    pp.create_switch(net, 21, 23, "b", closed=False)
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 3, "tap_step_percent": 1.5}
    add_trafo(net, 11, 20, parallel=2, tap_changer_type="Ratio", **taps)
    add_trafo(net, 12, 21, shift_degree=4.0)
    pp.create_transformer3w_from_parameters(
        net, 12, 22, 30, 220, 110, 20, 150, 100, 60, 11, 9, 10, 0.3, 0.3, 0.3, 30, 0.1
    )
    pp.create_impedance(net, 10, 12, 0.01, 0.2, 300)
    pp.create_load(net, 21, 90, scaling=0.5)
    pp.create_load(net, 23, 60)
    pp.create_load(net, 30, 25)
    pp.create_load(net, 40, 999)
    pp.create_load(net, 20, 999, in_service=False)
    pp.create_gen(net, 12, 30, max_p_mw=80)
    pp.create_sgen(net, 20, 12, scaling=0.5)
    pp.create_sgen(net, 21, -4)
    pp.create_shunt(net, 20, q_mvar=1, p_mw=2)
    pp.create_ward(net, 22, 3, 0, 1, 0)
    pp.create_xward(net, 21, 2, 0, 1, 0, 1, 10, 1.0)
    pp.create_motor(net, 30, 0.9, 0.9, efficiency_percent=90)
    return net


def their_flows(net):
    flows = []
    windings = {}
    for table, index in corridor_elements(net):
        if table == "trafo3w":
            side = windings[index] = windings.get(index, -1) + 1
            flows.append(net.res_trafo3w.at[index, f"p_{'hml'[side]}v_mw"] * (-1 if side else 1))
        else:
            flows.append(net[f"res_{table}"].at[index, "p_hv_mw" if table == "trafo" else "p_from_mw"])
    return np.array(flows)


def assert_flows_agree(net, network, plan=None):
    """Solve at the injections of rundcpp, without limits."""
    pp.rundcpp(net)
    injected = np.zeros(network.n_buses)
    for name, bus in zip(network.unit_name, network.unit_index, strict=True):
        table, index = name.split()
        injected[bus] += net[f"res_{table}"].p_mw[int(index)] * (-1 if table == "storage" else 1)
    fixed = network.replace(
        demand_mw=network.demand_mw - injected, gen_mw=0, gen_max_mw=0, gen_min_mw=0, capacity_mw=np.inf
    )
    result = tnep.shed(fixed, plan)
    assert result.shed_mw == pytest.approx(0, abs=1e-4)
    if plan is None:
        theirs = their_flows(net)
        known = ~np.isnan(theirs)  # pandapower gives no flow for a switch without impedance
        np.testing.assert_allclose(result.flow_mw[known], theirs[known], atol=2e-3)
    buses = net.bus.index[net.bus.in_service]
    angles = result.angle_deg[: len(buses)] - net.res_bus.va_degree[buses].to_numpy()
    np.testing.assert_allclose(angles, angles[0], atol=1e-3)


def test_flows_equal_rundcpp_with_every_kind_of_element(net):
    network = from_pandapower(net)
    assert network.demand_mw.sum() == pytest.approx(45 + 60 + 25 + 4 + 3 + 2 + 1)
    assert network.shunt_mw.sum() == pytest.approx(2 + 1 + 1)
    assert_flows_agree(net, network)


@pytest.mark.parametrize("name", ["case300", "example_multivoltage"])
def test_flows_equal_rundcpp_on_its_own_networks(name):
    net = getattr(networks, name)()
    assert_flows_agree(net, from_pandapower(net))


def test_ratings_are_those_of_one_circuit(net):
    network = from_pandapower(net)
    rows = {element: row for row, element in enumerate(corridor_elements(net))}
    thermal = np.sqrt(3) * 220 * 0.5
    picked = [rows["line", 5], rows["line", 7], rows["trafo", 0]]
    assert network.capacity_mw[picked] == pytest.approx([thermal, thermal * 0.8 * 0.5, 200])
    assert network.existing[picked].tolist() == [2, 1, 2]


def test_the_network_is_not_changed(net):
    before = copy.deepcopy(net)
    to_pandapower(net, from_pandapower(net), {0: 1})
    assert pp.toolbox.nets_equal(net, before)


def test_buses_may_go_by_their_names(net):
    network = from_pandapower(net, use_names=True)
    assert network.bus[[0, -1]].tolist() == ["Sub 10", "trafo3w 0 star"]
    assert len(to_pandapower(net, network, {("Sub 20", "Sub 21"): 1}).line) == len(net.line) + 1


def test_an_island_without_a_slack_sheds_its_load(net):
    pp.create_load(net, pp.create_bus(net, 110), 17)
    assert tnep.shed(from_pandapower(net)).bus_shed_mw.max() == pytest.approx(17, abs=1e-5)


def test_what_cannot_be_held_is_named(net):
    pp.create_tcsc(net, 10, 11, 1, -10, 20, 140)
    pp.create_dcline(net, 10, 22, 10, 1, 0, 1, 1, max_p_mw=40)
    pp.create_storage(net, 20, 5, 10)
    with pytest.warns(tnep.InputWarning) as caught:
        network = from_pandapower(net)
    text = " ".join(str(warning.message) for warning in caught)
    assert all(element in text for element in ("tcsc 0", "dcline 0", "storage 0"))
    assert (network.link_min_mw[0], network.link_max_mw[0]) == (0, 40)


def test_a_fault_names_the_element(net):
    net.line.loc[6, "x_ohm_per_km"] = np.nan
    with pytest.raises(tnep.InputError, match="line 6"):
        from_pandapower(net)


def test_the_way_back_builds_the_plan(net, tmp_path):
    (tmp_path / "new.csv").write_text(
        "from,to,x,fmax,cost,nmax,shift\n10,12,0.004,90,1,3,0\n23,10,0.01,80,1,3,2\n20,23,-0.05,,1,1,1\n"
    )
    network = read_candidates(from_pandapower(net), tmp_path / "new.csv")
    last, trafo = network.n_corridors - 1, corridor_elements(net).index(("trafo", 0))
    plan = {0: 1, trafo: 2, last - 2: 2, last - 1: 3, last: 1}
    built = to_pandapower(net, network, plan)
    assert (len(built.line), len(built.trafo)) == (len(net.line) + 2, len(net.trafo) + 3)
    assert built.line.dtypes.equals(net.line.dtypes)
    assert_flows_agree(built, network, plan)
    again = from_pandapower(built)
    assert tnep.shed(again, load_scale=9).shed_mw == pytest.approx(
        tnep.shed(network, plan, load_scale=9).shed_mw
    )


def test_columns_of_the_line_table_make_candidates(net):
    net.line["cost"], net.line["max_new"] = 12.0, 2
    network = from_pandapower(net)
    trafo = corridor_elements(net).index(("trafo", 0))
    assert (network.cost[0], network.max_new[0], network.max_new[trafo]) == (12, 2, 0)
    assert from_pandapower(to_pandapower(net, network, {0: 2})).max_new[0] == 0


def test_the_way_back_refuses_another_network(net):
    with pytest.raises(tnep.InputError, match="does not come from"):
        to_pandapower(net, tnep.read("garver6"), None)
